//! In-season management by Bayes risk (Lord 1976).
//!
//! A run of unknown size N passes in periods, a share ρ in each. A decision lets a random share η of a
//! period's fish escape. The risk of a sequence of decisions is the expected loss of yield from the
//! escapement N·Σρη (eq. 15).

mod closed_loop;
mod feedback;
mod loss;
mod open_loop;
mod replay;
mod shares;
#[cfg(test)]
mod tests;

pub use open_loop::{least, sequence_of};
pub use replay::Period;

use crate::belief::RunSize;
use crate::findings::{Findings, Progress, piece_of};
use crate::keys::{Checked, Invalid, check};
use crate::model::World;
use crate::numeric::{pow, show};
use crate::policy::{InSeason, Limits, Method, Planning, Rule, Sets};
use crate::random::Distribution;
use closed_loop::SeasonRule;
use feedback::{Accuracy, Feedback, Origin};
use loss::Loss;
use open_loop::{Enumeration, Frontier};
use std::ops::Range;
use std::sync::Arc;

/// The most sequences that are worked through by default, and on request. With Dirichlet fractions, an eighth as many.
const USUAL_SEQUENCES: f64 = 1024.0;
const MOST_SEQUENCES: f64 = 65_536.0;

pub struct Season {
    pub fractions: Vec<f64>,
    /// The sum of the Dirichlet parameters, if the fractions vary.
    pub concentration: Option<f64>,
    pub timing_sd: f64,
    /// Each decision's name, and the share that it lets escape.
    pub decisions: Vec<(String, Distribution)>,
    pub forecast: RunSize,
    /// Whether each simulated year's forecast is centred on the curve's prediction.
    pub follows_curve: bool,
    pub sampling_fraction: f64,
    /// What has happened so far, by period.
    pub samples: Vec<f64>,
    pub taken: Vec<usize>,
    pub escaped: Vec<f64>,
    pub beliefs: Option<Vec<RunSize>>,
}

impl Season {
    pub fn periods(&self) -> usize {
        self.fractions.len()
    }

    /// The share of the run that the test fishery is expected to catch in these periods.
    fn exposure(&self, periods: Range<usize>) -> f64 {
        self.sampling_fraction * self.fractions[periods].iter().sum::<f64>()
    }

    /// For each period, the decisions to try: none where it is counted, the one made, or all.
    fn options(&self, counted: usize, made: &[usize]) -> Vec<Vec<Option<usize>>> {
        let of_period = |period: usize| match made.get(period) {
            _ if period < counted => vec![None],
            Some(decision) => vec![Some(*decision)],
            None => (0..self.decisions.len()).map(Some).collect(),
        };
        (0..self.periods()).map(of_period).collect()
    }

    /// "open close open".
    pub fn in_words(&self, decisions: impl IntoIterator<Item = usize>) -> String {
        decisions.into_iter().map(|decision| self.decisions[decision].0.as_str()).collect::<Vec<_>>().join(" ")
    }
}

/// What is known at the start of a period.
#[derive(Clone, Copy)]
struct Position<'a> {
    decisions: &'a [usize],
    run: RunSize,
    /// The escapement of this many first periods is known to be `counted`.
    counted_periods: usize,
    counted: f64,
}

/// One decision for the coming period.
pub struct Choice {
    pub risk: f64,
    /// The best decisions for the later periods, if the plan fixes them.
    pub later: Option<Vec<usize>>,
}

trait Planner: Send + Sync {
    /// One for each decision.
    fn choices(&self, position: &Position) -> Vec<Choice>;
}

/// After some decisions, the best next one from a total sample upwards.
pub struct Threshold {
    pub history: Vec<usize>,
    pub from_count: f64,
    pub decision: usize,
}

pub struct SolvedSeason {
    pub rule: Arc<dyn Rule>,
    pub periods: Vec<Period>,
    /// For each period, the risk of every sequence, if that was asked for.
    pub hindsight: Vec<Vec<f64>>,
    pub thresholds: Vec<Threshold>,
    pub findings: Findings,
    pub bytes: usize,
}

pub struct SeasonProblem {
    pub worlds: Arc<[World]>,
    pub season: Arc<Season>,
    pub settings: InSeason,
    pub is_simulated: bool,
}

impl SeasonProblem {
    /// The number of sequences, weighted by what each costs.
    fn size(&self) -> f64 {
        pow(self.season.decisions.len() as f64, self.season.periods() as f64).round()
            * if self.season.concentration.is_some() { 8.0 } else { 1.0 }
    }

    fn is_exact(&self) -> bool {
        self.settings.method.map_or(self.size() <= USUAL_SEQUENCES, |method| method == Method::Exact)
    }

    pub fn check(&self, limits: &Limits) -> Checked<()> {
        let (season, InSeason { planning, method, all_sequences, counts_escapement }) = (&self.season, self.settings);
        let refuse = |key: &str, cause: &str, help: &str| Err(Invalid::new(cause).help(help).at(key));
        let is_feedback = planning == Planning::Feedback;
        if Loss::new(&self.worlds).msy.is_nan() {
            return refuse(
                "family",
                "the loss is measured from MSY, and this model has none",
                "check the curve's parameters",
            );
        }
        if (method == Some(Method::Exact) || all_sequences)
            && self.size() > if is_feedback { MOST_SEQUENCES / 8.0 } else { MOST_SEQUENCES }
        {
            let cause = format!(
                "{} decisions in {} periods make too many sequences to work through",
                season.decisions.len(),
                season.periods()
            );
            return refuse(
                if all_sequences { "all_sequences" } else { "method" },
                &cause,
                "remove this key, or use fewer periods",
            );
        }
        if season.beliefs.is_some() && (is_feedback || self.is_simulated) {
            return refuse(
                "family",
                "prescribed `beliefs` do not say what samples will come",
                "for feedback or a simulation, give a `sampling_fraction` in their place",
            );
        }
        if is_feedback
            && season.sampling_fraction > 0.0
            && season.samples.len() < season.elapsed().min(season.periods() - 1)
        {
            return refuse(
                "planning",
                "feedback needs the sample of every period that is over",
                "complete `season.samples`, or plan with `open_loop`",
            );
        }
        if counts_escapement && is_feedback {
            return refuse(
                "counts_escapement",
                "feedback planning would have to be solved again for every simulated count",
                "use `planning = \"open_loop\"`",
            );
        }
        if self.is_simulated && season.follows_curve && self.worlds.iter().any(|world| world.noise.lag > 0) {
            return refuse(
                "family",
                "a forecast from the curve needs last year's escapement, which `lag` withholds",
                "remove the lag, or give the forecast a `mean`",
            );
        }
        check::unused(
            &[("counts_escapement", counts_escapement && !self.is_simulated)],
            "without `[simulation]`; this season's counts go in `season.escaped`",
        )?;
        for (key, is_given) in [("sets", limits.sets == Some(Sets::Quota)), ("review", limits.review > 1)] {
            if is_given {
                return refuse(
                    key,
                    "an in-season policy decides period by period, and sets no yearly quota or rate",
                    "remove it",
                );
            }
        }
        match limits.change {
            Some(change) => refuse(
                if change.increase.is_finite() { "max_increase" } else { "max_decrease" },
                "an in-season policy sets no yearly rate or quota to limit",
                "remove it",
            ),
            None => Ok(()),
        }
    }

    pub fn solve(&self, progress: Progress) -> SolvedSeason {
        let (season, loss) = (&self.season, Loss::new(&self.worlds));
        let tightest = season
            .forecast
            .after(season.forecast.quantile(0.9999) * season.sampling_fraction, season.sampling_fraction);
        let recorded = (0..season.periods()).map(|period| season.position(&vec![0; period]).run);
        let nodes = loss.nodes_needed(
            &recorded
                .chain((self.is_simulated || self.settings.planning == Planning::Feedback).then_some(tightest))
                .collect::<Vec<_>>(),
        );
        let mut solved = if self.settings.planning == Planning::Feedback {
            self.with_feedback(&loss, nodes, progress)
        } else {
            self.open_loop(&loss, nodes)
        };
        if self.settings.all_sequences {
            let all = Enumeration::new(season, &loss, nodes, [0].into_iter());
            solved.hindsight = solved
                .periods
                .iter()
                .map(|period| {
                    all.risks(&Position { decisions: &[], run: period.run, counted_periods: 0, counted: 0.0 })
                })
                .collect();
        }
        self.assumptions(&loss, &mut solved.findings);
        let (escaped, latest) = (season.escaped.iter().sum::<f64>(), season.elapsed().min(season.periods() - 1));
        if escaped > season.position(&vec![0; latest]).run.quantile(0.99) {
            solved.findings.warn(format!(
                "The {} counted as escaped are more than the whole run is believed to be. Only `samples` update that \
                 belief, so check the units, the `forecast` and the `sampling_fraction`.",
                show(escaped)
            ));
        }
        progress(1.0);
        solved
    }

    fn solved(&self, periods: Vec<Period>, planners: Vec<(f64, Arc<dyn Planner>)>, how: &str) -> SolvedSeason {
        let (season, counts_escapement) = (self.season.clone(), self.settings.counts_escapement);
        let words =
            format!("In each of {} periods, take the decision with the least Bayes risk, {how}.", season.periods());
        let rule = Arc::new(SeasonRule { season, planners, counts_escapement, words });
        SolvedSeason {
            rule,
            periods,
            hindsight: Vec::new(),
            thresholds: Vec::new(),
            findings: Findings::default(),
            bytes: 1 << 20,
        }
    }

    fn open_loop(&self, loss: &Loss, nodes: usize) -> SolvedSeason {
        let season = &self.season;
        let counted = 0..if self.settings.counts_escapement { season.periods() } else { 1 };
        let planner: Arc<dyn Planner> = if self.is_exact() {
            Arc::new(Enumeration::new(season, loss, nodes, counted))
        } else {
            Arc::new(Frontier::new(season, loss))
        };
        let periods = season.replay(season.periods(), |position| planner.choices(position));
        let before_season = periods[0].choices.iter().map(|choice| choice.risk).fold(f64::INFINITY, f64::min);
        let mut solved = self.solved(
            periods,
            vec![(season.forecast.mean(), planner)],
            "planning the rest of the season as if no more would be learned",
        );
        solved.findings.number("preseason_risk", before_season);
        solved
    }

    fn with_feedback(&self, loss: &Loss, nodes: usize, progress: Progress) -> SolvedSeason {
        let (season, is_exact) = (&self.season, self.is_exact());
        let most_counts = if is_exact {
            ((2e7 / self.size()) as usize / if loss.has_closed_form() { 1 } else { 40 }).clamp(500, 20_000)
        } else {
            800
        };
        let accuracy = Accuracy { nodes: is_exact.then_some(nodes), most_counts };
        let origin =
            Origin { period: 0, run: season.forecast, counted: 0.0, highest_count: season.samples.iter().sum() };
        let has_forecasts = self.is_simulated && season.follows_curve;
        let pieces = 1 + usize::from(has_forecasts);
        let whole = Arc::new(Feedback::new(season, loss, origin, accuracy, &piece_of(progress, 0, pieces)));
        let periods =
            season.replay((season.elapsed() + 1).min(season.periods()), |position| match position.counted_periods {
                0 => whole.choices(position),
                period => {
                    let origin = Origin {
                        period,
                        run: season.position(&position.decisions[..period]).run,
                        counted: position.counted,
                        ..origin
                    };
                    Feedback::new(
                        season,
                        loss,
                        origin,
                        Accuracy { most_counts: most_counts.min(3000) / 2, ..accuracy },
                        &|_| {},
                    )
                    .choices(position)
                }
            });
        let thresholds = self.thresholds(&whole, &periods);
        let (mut planners, mut bytes) =
            (vec![(season.forecast.mean(), whole.clone() as Arc<dyn Planner>)], whole.bytes());
        if has_forecasts {
            // Forecasts from a sixteenth of the usual run to five times it. Without samples, only the nearest tells.
            let usual = self
                .worlds
                .iter()
                .map(|world| world.weight * crate::model::reference_point(&*world.model, "smsy", &world.nominal())[0])
                .sum::<f64>()
                + loss.msy;
            let levels = if is_exact { 24 } else { 10 };
            for level in 0..levels {
                let mean = usual / 16.0 * pow(80.0, level as f64 / (levels - 1) as f64);
                let origin = Origin {
                    run: RunSize { shape: season.forecast.shape, rate: season.forecast.shape / mean },
                    highest_count: 0.0,
                    ..origin
                };
                let planner = Feedback::new(
                    season,
                    loss,
                    origin,
                    Accuracy { most_counts: if is_exact { 400 } else { 150 }, ..accuracy },
                    &piece_of(&piece_of(progress, 1, pieces), level, levels),
                );
                bytes += planner.bytes();
                planners.push((mean, Arc::new(planner)));
            }
        }
        let mut solved = SolvedSeason {
            thresholds,
            bytes,
            ..self.solved(periods, planners, "allowing for the samples still to come")
        };
        solved.findings.number("expected_risk", whole.risks(&[], 0.0).into_iter().fold(f64::INFINITY, f64::min));
        if is_exact && !whole.is_dense() {
            solved.findings.assume(format!(
                "Samples can total {}, so the risk is interpolated between {} levels of them.",
                show(whole.counts.last()),
                whole.counts.len()
            ));
        }
        progress(1.0);
        solved
    }

    /// After every history in a short season, and otherwise along the recorded one.
    fn thresholds(&self, planner: &Feedback, periods: &[Period]) -> Vec<Threshold> {
        let (options, mut thresholds) = (self.season.decisions.len(), Vec::<Threshold>::new());
        let every =
            |length: usize| (0..options.pow(length as u32)).map(move |number| sequence_of(number, options, length));
        let histories: Vec<Vec<usize>> = if self.size() <= 256.0 {
            (0..self.season.periods()).flat_map(every).collect()
        } else {
            periods.iter().map(|period| period.history.clone()).collect()
        };
        for history in histories {
            let highest = self.season.forecast.quantile(1.0 - 1e-6) * self.season.exposure(0..history.len());
            for count in planner.counts.iter().take_while(|count| **count <= highest + 4.0 * highest.sqrt()) {
                let decision = least(&planner.risks(&history, *count));
                if *count == 0.0 || thresholds.last().is_some_and(|last| last.decision != decision) {
                    thresholds.push(Threshold { history: history.clone(), from_count: *count, decision });
                }
            }
        }
        thresholds
    }

    fn assumptions(&self, loss: &Loss, findings: &mut Findings) {
        let season = &self.season;
        findings.assume("In-season risk is the expected loss of sustained yield against MSY, under the nominal curve without noise. It does not use `[objective]`.");
        if !self.is_exact() {
            findings.assume("The approximate method is used: a sequence of decisions is known only by the mean and variance of the share that it lets escape.");
        }
        if !loss.has_closed_form() {
            findings.assume("The curve is not a plain Ricker curve, so the risk is integrated numerically. A corner in it limits the accuracy to about 0.1% of MSY.");
        }
        if season.sampling_fraction > 0.0 && (season.concentration.is_some() || season.timing_sd > 0.0) {
            findings.assume("Samples are read as if the run kept its usual timing, so an early run is taken for a large one and the belief is too narrow.");
        }
        if self.is_simulated && !season.follows_curve {
            findings.assume("Every simulated year starts from the same forecast. With `forecast = { cv = ... }` it would follow the curve.");
        }
    }
}
