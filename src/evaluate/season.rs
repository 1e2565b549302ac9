//! The tables of an in-season policy.

use crate::model::World;
use crate::output::{Column, Frame, TableId, Tables};
use crate::solve::season::{Period, Season, SolvedSeason, sequence_of};

pub fn tables(solved: &SolvedSeason, season: &Season, details: bool) -> Tables {
    let (mut tables, periods) = (Tables::default(), &solved.periods);
    let of_periods =
        |frame: Frame, name: &str, value: &dyn Fn(&Period) -> f64| frame.numbers(name, periods.iter().map(value));
    let plan = |period: &Period| {
        let later = period.choices[period.decision].later.as_ref()?;
        Some(season.in_words(period.history.iter().chain([&period.decision]).chain(later).copied()))
    };
    let mut frame = Frame::new(periods.len())
        .integers("period", 1..=periods.len() as i64)
        .texts("decision", periods.iter().map(|period| season.in_words([period.decision])))
        .with("plan", Column::of_texts(periods.iter().map(plan)));
    frame = of_periods(frame, "risk", &|period| period.choices[period.decision].risk);
    frame = of_periods(frame, "run_mean", &|period| period.run.mean());
    frame = of_periods(frame, "run_sd", &|period| period.run.sd());
    frame = of_periods(frame, "run_low", &|period| period.run.quantile(0.05));
    frame = of_periods(frame, "run_high", &|period| period.run.quantile(0.95));
    frame = of_periods(frame, "count", &|period| period.count);
    for (decision, (name, _)) in season.decisions.iter().enumerate() {
        frame = of_periods(frame, &format!("risk_{name}"), &|period| period.choices[decision].risk);
    }
    tables.add(TableId::Season, frame);
    for (period, risks) in solved.hindsight.iter().enumerate() {
        let sequences = (0..risks.len())
            .map(|number| season.in_words(sequence_of(number, season.decisions.len(), season.periods())));
        tables.add(
            TableId::SeasonOptions,
            Frame::new(risks.len())
                .count("period", period + 1)
                .texts("sequence", sequences)
                .numbers("risk", risks.iter().copied()),
        );
    }
    let thresholds = if details { &solved.thresholds[..] } else { &[] };
    let frame = Frame::new(thresholds.len())
        .integers("period", thresholds.iter().map(|threshold| threshold.history.len() as i64 + 1))
        .texts("history", thresholds.iter().map(|threshold| season.in_words(threshold.history.iter().copied())))
        .integers("from_count", thresholds.iter().map(|threshold| threshold.from_count as i64))
        .texts("decision", thresholds.iter().map(|threshold| season.in_words([threshold.decision])));
    tables.add(TableId::SeasonThresholds, frame);
    tables.map(|frame| frame.label("hypothesis", World::ALL))
}
