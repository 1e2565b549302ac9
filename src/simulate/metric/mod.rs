//! From each replicate's scores to metrics with Monte Carlo errors.
//!
//! Replicates are independent and years are not, so every error is taken over replicates, by the delta
//! method where a metric is not a plain mean. Hypotheses share their random numbers, so the weighted
//! whole is formed replicate by replicate.

mod events;
mod quantile;
mod worst_year;

pub use events::Occurrence;
pub use quantile::Pool;

use super::moments::Moments;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, ln, square};
use events::Count;
use quantile::Summary;
use serde::{Deserialize, Serialize};

/// What one policy achieved in each replicate of a block.
#[derive(Clone, Default)]
pub struct Scores {
    /// The objective comes first.
    pub values: Vec<Lanes>,
    /// For each event, the replicates in which it happened in each year.
    pub events: Vec<Vec<Occurrence>>,
    /// The values of each quantity that has a quantile.
    pub pools: Vec<Pool>,
}

/// How a metric is made from scores, which are named by their place.
#[derive(Clone, Copy, Debug)]
pub enum Estimator {
    Mean(usize),
    /// The ratio of two means.
    Ratio(usize, usize),
    /// Over years and replicates together, from each replicate's own mean and variance.
    PooledSd {
        mean: usize,
        variance: usize,
    },
    /// The highest yearly probability of an event, from a year on. `share` is its share of those years.
    WorstYear {
        event: usize,
        from: usize,
        share: usize,
    },
    /// The highest among several stocks, whose scores follow each other from `share`: of their means, or else of their
    /// worst years, for events that follow each other from the first of `years`, and from its second on.
    WorstStock {
        count: usize,
        share: usize,
        years: Option<(usize, usize)>,
    },
    /// Over years and replicates together.
    Quantile {
        pool: usize,
        level: f64,
    },
    /// The objective less that of another policy, on the same futures.
    Gain {
        over: usize,
    },
    /// The objective as a share of another policy's, where neither is negative.
    Share {
        of: usize,
    },
}

impl Estimator {
    /// The same for the stock whose scores and events lie that many places later.
    pub fn shifted(self, by: usize) -> Self {
        match self {
            Self::Mean(a) => Self::Mean(a + by),
            Self::Ratio(a, b) => Self::Ratio(a + by, b + by),
            Self::PooledSd { mean, variance } => Self::PooledSd { mean: mean + by, variance: variance + by },
            Self::WorstYear { event, from, share } => Self::WorstYear { event: event + by, from, share: share + by },
            other => other,
        }
    }

    /// The estimators that it is the highest of, which for all but the worst stock is itself alone.
    fn parts(self) -> impl ExactSizeIterator<Item = Self> {
        let (first, count) = match self {
            Self::WorstStock { count, share, years: None } => (Self::Mean(share), count),
            Self::WorstStock { count, share, years: Some((event, from)) } => {
                (Self::WorstYear { event, from, share }, count)
            }
            other => (other, 1),
        };
        (0..count).map(move |place| first.shifted(place))
    }
}

#[derive(Clone, Debug)]
pub struct Metric {
    pub name: String,
    pub estimator: Estimator,
}

/// NaN stands for undefined.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Estimate {
    pub value: f64,
    pub se: f64,
}

impl Metric {
    pub fn new(name: &str, estimator: Estimator) -> Self {
        Self { name: name.into(), estimator }
    }

    /// The metric within each replicate, where it has one. `all` holds every policy's scores.
    pub fn by_replicate(&self, own: &Scores, all: &[Scores]) -> Option<Lanes> {
        let values = &own.values;
        match self.estimator {
            Estimator::Mean(a) => Some(values[a]),
            Estimator::Ratio(a, b) => Some(lanes!(i => values[a][i] / values[b][i])),
            Estimator::PooledSd { variance, .. } => Some(lanes!(i => values[variance][i].sqrt())),
            Estimator::Gain { over } => Some(lanes!(i => values[0][i] - all[over].values[0][i])),
            Estimator::WorstYear { .. }
            | Estimator::WorstStock { .. }
            | Estimator::Quantile { .. }
            | Estimator::Share { .. } => None,
        }
    }
}

impl Scores {
    /// The scores of a world that is each hypothesis with the probability of its weight.
    pub fn weighted(each: &[&Self], weights: &[f64], metrics: &[Metric]) -> Self {
        let of_year = |event: usize, year: usize| {
            Occurrence::weighted(each.iter().map(|scores| scores.events[event][year]).zip(weights.iter().copied()))
        };
        let of_event = |event: usize| (0..each[0].events[event].len()).map(|year| of_year(event, year)).collect();
        let events = (0..each[0].events.len()).map(of_event).collect();
        let of_pool =
            |pool: usize| Pool::weighted(each.iter().map(|scores| &scores.pools[pool]).zip(weights.iter().copied()));
        let pools = (0..each[0].pools.len()).map(of_pool).collect();
        let mut whole = Self { values: vec![Lanes::ZERO; each[0].values.len()], events, pools };
        for (scores, weight) in each.iter().zip(weights) {
            for (sum, value) in whole.values.iter_mut().zip(&scores.values) {
                each_lane!(sum; i => sum[i] += weight * value[i]);
            }
        }
        for metric in metrics {
            let Estimator::PooledSd { mean, variance } = metric.estimator else { continue };
            for (scores, weight) in each.iter().zip(weights) {
                let (centre, sum) = (whole.values[mean], &mut whole.values[variance]);
                each_lane!(sum; i => sum[i] += weight * square(scores.values[mean][i] - centre[i]));
            }
        }
        whole
    }
}

/// All that is needed for one policy's metrics over some replicates.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tally {
    replicates: f64,
    /// For each part of each metric, the moments for its value and those for its error.
    moments: Vec<[Moments; 2]>,
    events: Vec<Vec<Count>>,
    /// One for each pool. It is empty unless a metric needs it.
    summaries: Vec<Summary>,
}

impl Tally {
    /// The tally of the first `live` lanes of `own`. `all` holds every policy's scores.
    pub fn of(metrics: &[Metric], own: &Scores, all: &[Scores], live: usize) -> Self {
        let values = &own.values;
        let of = |a: &Lanes, b: &Lanes| Moments::of(a, b, live);
        let moments = metrics.iter().flat_map(|metric| metric.estimator.parts()).map(|part| match part {
            Estimator::Mean(a) | Estimator::WorstYear { share: a, .. } | Estimator::WorstStock { share: a, .. } => {
                [of(&values[a], &values[a]); 2]
            }
            Estimator::Quantile { .. } => [Moments::default(); 2],
            Estimator::Ratio(a, b) => [of(&values[a], &values[b]); 2],
            Estimator::PooledSd { mean, variance } => {
                let (mean, variance) = (&values[mean], &values[variance]);
                [of(mean, variance), of(mean, &lanes!(i => variance[i] + mean[i] * mean[i]))]
            }
            Estimator::Gain { over: other } | Estimator::Share { of: other } => {
                let (own, other) = (&values[0], &all[other].values[0]);
                [of(&lanes!(i => own[i] - other[i]), other); 2]
            }
        });
        let events = own.events.iter().map(|years| years.iter().map(|year| year.count).collect()).collect();
        let mut summaries = vec![Summary::default(); own.pools.len()];
        for metric in metrics {
            if let Estimator::Quantile { pool, .. } = metric.estimator {
                summaries[pool] = Summary::of(&own.pools[pool], live);
            }
        }
        Self { replicates: live as f64, moments: moments.collect(), events, summaries }
    }

    pub fn merge(&mut self, other: &Self) {
        self.replicates += other.replicates;
        let pairs = self.moments.iter_mut().flatten().zip(other.moments.iter().flatten());
        pairs.filter(|(_, other)| other.count > 0.0).for_each(|(own, other)| own.merge(other));
        self.events.iter_mut().flatten().zip(other.events.iter().flatten()).for_each(|(own, other)| own.add(other));
        self.summaries.iter_mut().zip(&other.summaries).for_each(|(own, other)| own.merge(other));
    }

    /// The estimate of metric number `index`.
    pub fn estimate(&self, metrics: &[Metric], index: usize) -> Estimate {
        self.highest(metrics, index, Self::plain)
    }

    /// The highest estimate among the parts of a metric, with that part's error.
    fn highest(
        &self,
        metrics: &[Metric],
        index: usize,
        estimate: fn(&Self, Estimator, &[Moments; 2]) -> Estimate,
    ) -> Estimate {
        let first: usize = metrics[..index].iter().map(|metric| metric.estimator.parts().len()).sum();
        let each =
            metrics[index].estimator.parts().zip(&self.moments[first..]).map(|(part, own)| estimate(self, part, own));
        let highest = each.reduce(|highest, next| if next.value > highest.value { next } else { highest });
        highest.unwrap_or(Estimate { value: f64::NAN, se: f64::NAN })
    }

    fn plain(&self, estimator: Estimator, [moments, for_error]: &[Moments; 2]) -> Estimate {
        let [a, b] = moments.mean;
        let (value, gradient) = match estimator {
            Estimator::Mean(_) | Estimator::WorstStock { .. } | Estimator::Gain { .. } => (a, [1.0, 0.0]),
            Estimator::Ratio(..) => (a / b, [1.0 / b, -a / (b * b)]),
            Estimator::Share { .. } if b > 0.0 && a + b >= 0.0 => (1.0 + a / b, [1.0 / b, -a / (b * b)]),
            Estimator::Share { .. } => (f64::NAN, [0.0; 2]),
            Estimator::PooledSd { .. } => {
                let sd = (b + moments.spread()).sqrt();
                let error = for_error.error(if sd > 0.0 { [-a / sd, 0.5 / sd] } else { [0.0; 2] });
                // An sd that is only rounding would otherwise turn the rounding of the squares into a large error.
                return Estimate { value: sd, se: if error > sd { sd } else { error } };
            }
            Estimator::Quantile { pool, level } => return self.summaries[pool].estimate(level, self.replicates),
            Estimator::WorstYear { event, from, .. } => {
                return worst_year::highest(&self.events[event][from..]).probability(self.replicates);
            }
        };
        Estimate { value, se: if value.is_finite() { for_error.error(gradient) } else { f64::NAN } }
    }

    /// The estimate to hold against a bound. It differs only for the worst year, whose plain estimate is biased upward.
    pub fn fair_estimate(&self, metrics: &[Metric], index: usize) -> Estimate {
        self.highest(metrics, index, Self::fair)
    }

    fn fair(&self, estimator: Estimator, moments: &[Moments; 2]) -> Estimate {
        match estimator {
            Estimator::WorstYear { event, from, .. } => {
                let error_of_mean = moments[1].error([1.0, 0.0]);
                worst_year::fair(&self.events[event][from..], self.replicates, error_of_mean)
            }
            _ => self.plain(estimator, moments),
        }
    }

    /// How far above the truth the plain estimate may be on average. The mean of the highest of n normal errors is
    /// at most √(2 ln n) of their sd.
    pub fn most_bias(&self, metrics: &[Metric], index: usize) -> f64 {
        let Some(Estimator::WorstYear { event, from, .. }) = metrics[index].estimator.parts().next() else {
            return 0.0;
        };
        (2.0 * ln((self.events[event].len() - from) as f64)).sqrt() * self.estimate(metrics, index).se
    }

    /// The probability of event number `event` in each year.
    pub fn yearly(&self, event: usize) -> impl Iterator<Item = Estimate> + '_ {
        self.events[event].iter().map(|count| count.probability(self.replicates))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{LANES, assert_close};
    use crate::random::{Block, Stream, Streams};

    /// Each replicate has a random mean near 5, a variance near 2 and a second score tied to the first.
    fn tally(metrics: &[Metric], seed: u64, replicates: usize) -> Tally {
        let blocks = (0..replicates.div_ceil(LANES)).map(|index| {
            let block = Block::new(index, replicates);
            let z = Streams::new(seed).source("scores").draw(block, 2, Stream::normal);
            let values = vec![lanes!(i => 5.0 + z[0][i]), lanes!(i => 2.0 + 0.3 * z[0][i] + 0.2 * z[1][i])];
            let other = Scores { values: vec![lanes!(i => 4.0 + z[0][i] + 0.1 * z[1][i])], ..Scores::default() };
            Tally::of(metrics, &Scores { values, ..Scores::default() }, &[other], block.live)
        });
        blocks.reduce(|mut so_far, next| (so_far.merge(&next), so_far).1).unwrap()
    }

    #[test]
    fn each_reported_error_matches_the_spread_between_independent_runs() {
        let cases = [
            (Estimator::Mean(0), 5.0),
            (Estimator::Ratio(1, 0), 0.4),
            (Estimator::PooledSd { mean: 0, variance: 1 }, 3f64.sqrt()),
            (Estimator::Gain { over: 0 }, 1.0),
            (Estimator::Share { of: 0 }, 1.25),
        ];
        let metrics = cases.map(|(estimator, _)| Metric::new("", estimator));
        let runs: Vec<Tally> = (0..600).map(|seed| tally(&metrics, seed, 300)).collect();
        for (index, (_, truth)) in cases.into_iter().enumerate() {
            let mean = |of: &dyn Fn(Estimate) -> f64| {
                runs.iter().map(|run| of(run.estimate(&metrics, index))).sum::<f64>() / 600.0
            };
            assert_close(mean(&|estimate| estimate.value), truth, 0.002);
            assert_close(mean(&|estimate| square(estimate.value - truth)).sqrt(), mean(&|estimate| estimate.se), 0.1);
        }
    }
}
