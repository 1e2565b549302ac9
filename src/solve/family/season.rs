//! `family = "in_season"`, and its tables.

use super::{Account, Context, Cost, Sampling, Solution, Solver};
use crate::findings::{Failure, Progress};
use crate::keys::{Checked, Invalid, Keys};
use crate::model::World;
use crate::output::{Column, Frame, TableId, Tables};
use crate::policy::{InSeason, Input, Limits, Planning, Rule};
use crate::solve::season::{Period, Season, SeasonProblem, SolvedSeason, sequence_of};
use std::sync::Arc;

struct Seasonal {
    problem: SeasonProblem,
    limits: Limits,
}

impl Keys<Context, Arc<dyn Solver>> for InSeason {
    fn build(self, (setup, limits): &Context) -> Checked<Arc<dyn Solver>> {
        let season = setup.season.clone().ok_or_else(|| {
            Invalid::new("an `in_season` policy needs a `[season]`")
                .help("add one, with `run_fractions`, `forecast` and `decisions`")
                .at("family")
        })?;
        let worlds = setup.simulator.worlds.clone();
        let problem = SeasonProblem { worlds, season, settings: self, is_simulated: setup.is_simulated };
        Ok(Arc::new(Seasonal { problem, limits: limits.clone() }))
    }
}

impl Solver for Seasonal {
    fn check(&self) -> Checked<()> {
        self.problem.check(&self.limits)
    }

    fn cost(&self) -> Cost {
        match self.problem.settings.planning {
            Planning::Feedback => Cost { work: 3e8, bytes: 1e7 },
            Planning::OpenLoop => Cost { work: 1e7, bytes: 1e6 },
        }
    }

    fn play_work(&self) -> f64 {
        500.0 * self.problem.season.periods() as f64
    }

    fn reads(&self, input: Input) -> bool {
        input == Input::Residual && self.problem.season.follows_curve
    }

    fn solve(&self, _: Sampling, progress: Progress) -> Result<Box<dyn Solution>, Failure> {
        Ok(Box::new(self.problem.solve(progress)))
    }

    fn account(&self, solution: &dyn Solution, details: bool) -> Account {
        let Some(solved) = solution.of_type::<SolvedSeason>() else { return Account::default() };
        Account { findings: solved.findings.clone(), tables: tables(solved, &self.problem.season, details) }
    }
}

impl Solution for SolvedSeason {
    fn bytes(&self) -> usize {
        self.bytes
    }

    fn rule(&self, _: usize) -> Arc<dyn Rule> {
        self.rule.clone()
    }
}

fn tables(solved: &SolvedSeason, season: &Season, details: bool) -> Tables {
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
