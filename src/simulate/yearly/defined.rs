//! The metrics that a user writes: a formula's mean or quantile over the replicates and a window of years.

use super::outcome::{Measure, Outcome};
use crate::model::Named;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{LANES, Lanes};
use crate::policy::Fault;
use crate::simulate::{Estimator, Metric, Pool, Scores};
use std::ops::Range;

#[derive(Clone)]
pub struct Defined {
    pub name: String,
    /// One for each world.
    pub measures: Vec<Measure>,
    /// From 0.
    pub years: Range<usize>,
    pub quantile: Option<f64>,
}

/// The means take their scores from place `first` on, in the order of [`Measurements::close`].
pub fn metrics(defined: &[Defined], first: usize) -> impl Iterator<Item = Metric> {
    defined.iter().enumerate().map(move |(place, metric)| {
        let pools = defined[..place].iter().filter(|earlier| earlier.quantile.is_some()).count();
        let estimator = match metric.quantile {
            Some(level) => Estimator::Quantile { pool: pools, level },
            None => Estimator::Mean(first + place - pools),
        };
        Metric::new(&metric.name, estimator)
    })
}

enum Kept {
    Sum(Box<Lanes>),
    Each(Vec<[f64; LANES]>),
}

/// What one play keeps of each defined metric.
pub struct Measurements<'a>(Vec<(&'a Defined, Kept)>);

impl<'a> Measurements<'a> {
    pub fn new(defined: &'a [Defined]) -> Self {
        let start = |metric: &'a Defined| match metric.quantile {
            Some(_) => (metric, Kept::Each(Vec::with_capacity(metric.years.len()))),
            None => (metric, Kept::Sum(Box::new(Lanes::ZERO))),
        };
        Self(defined.iter().map(start).collect())
    }

    /// `own` gives the replicates' own reference points.
    pub fn enter<'p>(
        &mut self,
        world: usize,
        outcome: &Outcome,
        own: impl Fn() -> &'p Named<Lanes>,
    ) -> Result<(), Fault> {
        for (metric, kept) in self.0.iter_mut().filter(|(metric, _)| metric.years.contains(&outcome.year)) {
            let named =
                |fault: Fault| Fault { cause: format!("the metric `{}` {}", metric.name, fault.cause), ..fault };
            let value = metric.measures[world].at(outcome, &own).map_err(named)?;
            match kept {
                Kept::Sum(sum) => {
                    let sum = &mut **sum;
                    each_lane!(sum; i => sum[i] += value[i]);
                }
                Kept::Each(values) => values.push(value.0),
            }
        }
        Ok(())
    }

    pub fn close(&mut self, scores: &mut Scores) {
        for (metric, kept) in self.0.drain(..) {
            let years = metric.years.len() as f64;
            match kept {
                Kept::Sum(sum) => scores.values.push(lanes!(i => sum[i] / years)),
                Kept::Each(values) => scores.pools.push(Pool::of(values)),
            }
        }
    }
}
