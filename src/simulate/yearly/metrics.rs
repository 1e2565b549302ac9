//! The metrics of a yearly simulation. A new one is one line in [`built_in`].

use super::identification::Identification;
use super::ledger::Totals;
use super::{Yearly, defined, stock_ledger};
use crate::numeric::Lanes;
use crate::numeric::lanes::lanes;
use crate::simulate::{Estimator, Metric, Scores};

/// What a metric can be made from.
struct Outcome<'a> {
    totals: &'a Totals,
    identification: Option<&'a Identification<'a>>,
}

impl Outcome<'_> {
    fn identified(&self, score: fn(&Identification) -> Lanes) -> Lanes {
        self.identification.map_or(Lanes::ZERO, score)
    }
}

/// How a metric is estimated, and from what in each replicate.
enum Definition {
    Mean(fn(&Outcome) -> Lanes),
    /// Of two means.
    Ratio(fn(&Outcome) -> [Lanes; 2]),
    /// From a mean and a variance.
    PooledSd(fn(&Outcome) -> [Lanes; 2]),
    /// Of the first event, from its share of the years.
    WorstYear(fn(&Outcome) -> Lanes),
}

/// Those that this simulation measures. The objective comes first.
fn definitions(simulator: &Yearly) -> impl Iterator<Item = (&'static str, Definition)> {
    built_in(simulator).filter(|(applies, ..)| *applies).map(|(_, name, definition)| (name, definition))
}

impl Yearly {
    /// Whether this is the name of a built-in metric, even of one that this simulation does not measure.
    pub fn is_built_in(&self, name: &str) -> bool {
        name == "p_any_below" || built_in(self).any(|(_, known, _)| known == name)
    }
}

/// Each with whether this simulation measures it.
fn built_in(simulator: &Yearly) -> impl Iterator<Item = (bool, &'static str, Definition)> {
    use Definition::*;
    let thresholds = &simulator.thresholds;
    let (has_limit, identifies) = (thresholds.limit.is_some(), thresholds.confidence.is_some());
    let all = [
        (true, "objective", Mean(|of| of.totals.objective)),
        (true, "mean_reward", Mean(|of| of.totals.reward)),
        (true, "mean_catch", Mean(|of| of.totals.catch[0])),
        (true, "sd_catch", PooledSd(|of| of.totals.catch)),
        (true, "mean_stock", Mean(|of| of.totals.stock[0])),
        (true, "sd_stock", PooledSd(|of| of.totals.stock)),
        (true, "mean_escapement", Mean(|of| of.totals.escapement)),
        (true, "mean_harvest_rate", Mean(|of| of.totals.harvest_rate)),
        (true, "aav", Ratio(|of| [of.totals.change_in_catch, of.totals.catch[0]])),
        (true, "p_closed", Mean(|of| of.totals.closed)),
        (has_limit, "risk1", Mean(|of| of.totals.below_limit)),
        (has_limit, "risk2", Mean(|of| ever(&of.totals.below_limit))),
        (has_limit, "risk3", WorstYear(|of| of.totals.below_limit)),
        (thresholds.catch_limit.is_some(), "p_low_catch", Mean(|of| of.totals.low_catch)),
        (simulator.has_ages(), "mean_discards", Mean(|of| of.totals.discards)),
        (
            identifies,
            "years_to_confidence",
            Ratio(|of| [of.identified(|by| by.years_taken()), of.identified(|by| by.reached())]),
        ),
        (identifies, "p_confident", Mean(|of| of.identified(|by| by.reached()))),
        (identifies, "p_misled", Mean(|of| of.identified(|by| by.misled))),
    ];
    all.into_iter()
}

pub fn ever(share_of_years: &Lanes) -> Lanes {
    lanes!(i => f64::from(share_of_years[i] > 0.0))
}

/// Each names its scores by their places in [`scores`].
pub fn metrics(simulator: &Yearly) -> Vec<Metric> {
    let (mut metrics, mut next) = (Vec::new(), 0);
    for (name, definition) in definitions(simulator) {
        let (estimator, scores) = match definition {
            Definition::Mean(_) => (Estimator::Mean(next), 1),
            Definition::Ratio(_) => (Estimator::Ratio(next, next + 1), 2),
            Definition::PooledSd(_) => (Estimator::PooledSd { mean: next, variance: next + 1 }, 2),
            Definition::WorstYear(_) => (Estimator::WorstYear { event: 0, from: simulator.burn_in, share: next }, 1),
        };
        metrics.push(Metric::new(name, estimator));
        next += scores;
    }
    let (of_stocks, next) = stock_ledger::metrics(simulator, next);
    metrics.extend(of_stocks);
    metrics.extend(defined::metrics(&simulator.defined, next));
    metrics
}

pub fn scores(simulator: &Yearly, totals: Totals, identification: Option<&Identification>) -> Scores {
    let outcome = Outcome { totals: &totals, identification };
    let mut values = Vec::with_capacity(2 * definitions(simulator).count());
    for (_, definition) in definitions(simulator) {
        match definition {
            Definition::Mean(score) | Definition::WorstYear(score) => values.push(score(&outcome)),
            Definition::Ratio(pair) | Definition::PooledSd(pair) => values.extend(pair(&outcome)),
        }
    }
    let identified = identification.map(|identification| identification.reached_by_year.clone());
    Scores { values, events: totals.events.into_iter().chain(identified).collect(), pools: Vec::new() }
}
