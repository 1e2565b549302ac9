//! From ranges and a way to cost their values, to the best values.
//!
//! A global stage finds the right hill on the first futures. Rounds of a local stage then climb it, each in a fresh
//! chart around the best values so far, until one gains nothing. Last, the same is done on all the futures.

use super::Range;
use super::chart::{NUDGE, Scale, probes};
use super::cost::{Cost, FAR_WORSE};
use crate::findings::Failure;
use crate::numeric::optimize::{Simplex, Trial, adapt, evolve, latin_hypercube};
use crate::random::Stream;

/// The share of the objective by which two tunings of one rule may differ.
pub const PRECISION: f64 = 1e-4;
/// The same along the edge of a constraint, where the objective still slopes.
pub const PRECISION_AT_EDGE: f64 = 5e-4;

/// For each number: the points of the scan that lie near zero, and the generations that then breed.
/// The edge of a constraint makes more hills, and so needs more.
const SMALL_POINTS: usize = 40;
const GENERATIONS: usize = 5;
const CONSTRAINED_GENERATIONS: usize = 10;

/// For each number: the most steps of one simplex, and the most generations of one evolution strategy.
const MOST_STEPS: usize = 200;
const MOST_GENERATIONS: usize = 40;

/// A search that still gains after this many rounds has not converged. Two or three are usual.
const MOST_ROUNDS: usize = 12;

/// A round that gains this share of the objective started far from the top, so the next one explores again.
const LARGE_GAIN: f64 = 0.01;

/// At the edge of a constraint the objective still slopes, so a ridge is narrow only if a nudge loses this share.
const NARROW_AT_EDGE: f64 = 0.1;

/// The futures on which values are costed.
#[derive(Clone, Copy, PartialEq)]
pub enum Futures {
    First,
    All,
}

/// How closely to climb. Steps are shares of each number's span.
#[derive(Clone, Copy)]
struct Stage {
    futures: Futures,
    first_step: f64,
    tolerance: f64,
    /// Another round follows one that gains this share of the objective.
    least_gain: f64,
}

/// Close enough to follow a ridge a hundredth of a span wide.
const ROUGH: Stage = Stage { futures: Futures::First, first_step: 0.05, tolerance: 1e-4, least_gain: 0.2 * PRECISION };
/// Where the first futures are all that there are, trials are cheap and the top can be found closely.
const ONLY: Stage = Stage { tolerance: 1e-6, least_gain: 0.01 * PRECISION, ..ROUGH };
/// These trials are the costly ones, and they start near the top.
const FINAL: Stage = Stage { futures: Futures::All, first_step: NUDGE, tolerance: 5e-4, ..ROUGH };
/// A simplex in one or two free numbers seldom stalls, so it is run again only if the first futures misled.
const SIMPLE_FINAL: Stage = Stage { least_gain: 10.0 * PRECISION, ..FINAL };

/// Costs a batch of values, in order.
pub type Costs<'a> = dyn FnMut(&[Vec<f64>], Futures) -> Result<Vec<Cost>, Failure> + 'a;

pub struct Climb<'a> {
    pub ranges: &'a [Range],
    pub is_constrained: bool,
    /// Whether there are futures beyond the first.
    pub has_more: bool,
    pub costs: &'a mut Costs<'a>,
    pub stream: Stream,
}

pub struct Top {
    pub values: Vec<f64>,
    /// The width of each number's useful values.
    pub spans: Vec<f64>,
    /// Whether moving each number changes nothing.
    pub is_idle: Vec<bool>,
    pub converged: bool,
}

/// Where a stage ends. Its trial's point holds the values themselves.
struct Reached {
    best: Trial<Cost>,
    chart: Vec<Scale>,
    converged: bool,
}

impl Climb<'_> {
    pub fn run(mut self) -> Result<Top, Failure> {
        let hill = self.find_hill()?;
        let mut reached = self.climb_first(hill, if self.has_more { ROUGH } else { ONLY })?;
        if self.has_more {
            let is_simple = !self.is_constrained && self.ranges.len() <= 2 && reached.converged;
            reached = self.climb_all(reached, if is_simple { SIMPLE_FINAL } else { FINAL })?;
        }
        let (values, spans): (_, Vec<f64>) =
            (reached.best.point, reached.chart.iter().map(|scale| scale.span).collect());
        Ok(Top { is_idle: self.idle(&values, &spans)?, values, spans, converged: reached.converged })
    }

    fn find_hill(&mut self) -> Result<Trial<Cost>, Failure> {
        let Self { ranges, stream, costs, .. } = self;
        let count = ranges.len();
        let near_origin = |point: Vec<f64>| ranges.iter().zip(point).map(|(range, u)| range.near_origin(u)).collect();
        let small = latin_hypercube(SMALL_POINTS * count, count, &mut || stream.uniform());
        let generations = count * if self.is_constrained { CONSTRAINED_GENERATIONS } else { GENERATIONS };
        let values_at = |point: &Vec<f64>| ranges.iter().zip(point).map(|(range, share)| range.at(*share)).collect();
        let mut judge = |points: &[Vec<f64>]| costs(&points.iter().map(values_at).collect::<Vec<_>>(), Futures::First);
        let small = small.into_iter().map(near_origin).collect();
        let best = evolve(count, generations, small, || stream.uniform(), &mut judge)?.swap_remove(0);
        Ok(Trial { point: values_at(&best.point), cost: best.cost })
    }

    /// Tries each number over its whole range, with the others held. Gives a chart around the best values, to which it
    /// moves `best` if some number was on a plateau or on a lower hill.
    fn survey(&mut self, best: &mut Trial<Cost>) -> Result<Vec<Scale>, Failure> {
        let mut chart = Vec::new();
        for (at, range) in self.ranges.iter().enumerate() {
            for _ in 0..2 {
                let tried: Vec<Vec<f64>> =
                    probes(range, best.point[at]).into_iter().map(|value| with(&best.point, at, value)).collect();
                let (costs, here) = ((self.costs)(&tried, Futures::First)?, best.cost);
                chart.truncate(at);
                chart.push(Scale::new(range, best.point[at], here, &costs));
                for (point, cost) in tried.into_iter().zip(costs) {
                    if cost < best.cost && here.is_worse_than(cost, PRECISION) {
                        *best = Trial { point, cost };
                    }
                }
                if best.cost == here {
                    break;
                }
            }
        }
        Ok(chart)
    }

    fn climb_first(&mut self, mut best: Trial<Cost>, stage: Stage) -> Result<Reached, Failure> {
        let (mut rounds, mut may_be_far) = (0, true);
        loop {
            let (before, chart) = (best.cost, self.survey(&mut best)?);
            // An edge and a narrow ridge each need a cloud, and the two together need one of twice the size.
            let narrow = if self.is_constrained { NARROW_AT_EDGE } else { FAR_WORSE };
            let size =
                usize::from(self.is_constrained) + usize::from(chart.iter().any(|scale| scale.steepness > narrow));
            if may_be_far && size > 0 && self.ranges.len() > 1 {
                best = better(self.follow_ridge(&chart, &best.point, size, stage)?, best);
            }
            let (found, _, settled) = self.descend(&chart, &best.point, stage)?;
            (best, rounds) = (better(found, best), rounds + 1);
            may_be_far = before.is_worse_than(best.cost, LARGE_GAIN);
            // The first round proves nothing, as its simplex may have stalled at once.
            if (rounds > 1 && !before.is_worse_than(best.cost, stage.least_gain)) || rounds == MOST_ROUNDS {
                return Ok(Reached { converged: settled && !before.is_worse_than(best.cost, PRECISION), best, chart });
            }
        }
    }

    fn climb_all(&mut self, Reached { mut best, chart, .. }: Reached, stage: Stage) -> Result<Reached, Failure> {
        let mut rounds = 0;
        loop {
            let (found, before, settled) = self.descend(&chart, &best.point, stage)?;
            (best, rounds) = (if rounds == 0 { found } else { better(found, best) }, rounds + 1);
            let is_done = !before.is_worse_than(best.cost, stage.least_gain);
            if is_done || rounds == MOST_ROUNDS {
                let converged = settled && (is_done || !before.is_worse_than(best.cost, PRECISION));
                return Ok(Reached { converged, best, chart });
            }
        }
    }

    /// One simplex. Gives the best that it found, the cost at its start, and whether it shrank to the tolerance.
    fn descend(&mut self, chart: &[Scale], from: &[f64], stage: Stage) -> Result<(Trial<Cost>, Cost, bool), Failure> {
        let simplex = Simplex {
            first_step: stage.first_step,
            tolerance: stage.tolerance,
            most_steps: MOST_STEPS * from.len(),
            is_level: if self.has_more && !self.is_constrained { Cost::is_level } else { |_, _| false },
        };
        let ((start, strides), mut at_start) = (place(chart, from), None);
        let (found, settled) = simplex.descend_by(&start, &strides, &mut |points: &[Vec<f64>]| {
            let costs =
                (self.costs)(&points.iter().map(|point| values_at(chart, point)).collect::<Vec<_>>(), stage.futures)?;
            at_start.get_or_insert(costs[0]);
            Ok::<_, Failure>(costs)
        })?;
        Ok((Trial { point: values_at(chart, &found.point), cost: found.cost }, at_start.unwrap_or(found.cost), settled))
    }

    /// A simplex stops against the edge of a constraint, or at one of the small teeth that a ridge has where single
    /// futures lose their stock. A cloud of trials slides along both.
    fn follow_ridge(
        &mut self,
        chart: &[Scale],
        from: &[f64],
        size: usize,
        stage: Stage,
    ) -> Result<Trial<Cost>, Failure> {
        let (Self { stream, costs, .. }, start) = (self, place(chart, from).0);
        let steps: Vec<f64> =
            chart.iter().zip(from).map(|(scale, value)| stage.first_step * scale.long_stride(*value)).collect();
        let found =
            adapt(&start, &steps, size, MOST_GENERATIONS * from.len(), || stream.normal(), &mut |points: &[Vec<
                f64,
            >]| {
                costs(&points.iter().map(|point| values_at(chart, point)).collect::<Vec<_>>(), stage.futures)
            })?;
        Ok(Trial { point: values_at(chart, &found.point), cost: found.cost })
    }

    fn idle(&mut self, values: &[f64], spans: &[f64]) -> Result<Vec<bool>, Failure> {
        let mut tried = vec![values.to_vec()];
        for (at, (range, span)) in self.ranges.iter().zip(spans).enumerate() {
            tried.extend([-NUDGE, NUDGE].map(|nudge| with(values, at, range.nearest(values[at] + nudge * span))));
        }
        let costs = (self.costs)(&tried, Futures::First)?;
        Ok(costs[1..]
            .chunks(2)
            .zip(self.ranges)
            .map(|(nearby, range)| nearby == [costs[0]; 2] && !range.is_whole)
            .collect())
    }
}

fn better(new: Trial<Cost>, old: Trial<Cost>) -> Trial<Cost> {
    if new.cost <= old.cost { new } else { old }
}

fn with(values: &[f64], at: usize, value: f64) -> Vec<f64> {
    [&values[..at], &[value], &values[at + 1..]].concat()
}

/// The coordinates of some values, and the stride of each.
fn place(chart: &[Scale], values: &[f64]) -> (Vec<f64>, Vec<f64>) {
    chart.iter().zip(values).map(|(scale, value)| (scale.coordinate_of(*value), scale.stride(*value))).unzip()
}

fn values_at(chart: &[Scale], point: &[f64]) -> Vec<f64> {
    chart.iter().zip(point).map(|(scale, coordinate)| scale.at(*coordinate)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, exp, pow, seeded, square};
    use crate::random::Streams;
    use proptest::prelude::*;

    fn top(ends: &[(f64, f64)], seed: u64, is_constrained: bool, mut cost: impl FnMut(&[f64]) -> Cost) -> Top {
        let range = |&(min, max): &(f64, f64)| Range { name: String::new(), min, max, is_whole: false };
        let costs: &mut Costs = &mut |values, _| Ok(values.iter().map(|values| cost(values)).collect());
        let (ranges, stream): (Vec<Range>, _) =
            (ends.iter().map(range).collect(), Streams::new(seed).source("test").stream(0));
        Climb { ranges: &ranges, is_constrained, has_more: seed.is_multiple_of(2), costs, stream }.run().unwrap()
    }

    proptest! {
        #![proptest_config(seeded(60))]

        /// A quota of slope·(stock − threshold)^power is scored against that of 0.3, 0.6 and 0.8 units, at several stocks.
        #[test]
        fn a_curved_ridge_is_climbed_in_any_units_and_ranges(
            decades in -3.0..9.0f64, widths in prop::array::uniform2(0.5..4.0f64), seed in 0..1000u64, is_constrained: bool,
        ) {
            let unit = pow(10.0, decades);
            let quota = |values: &[f64], stock: f64| values[1] * pow((stock * unit - values[0]).max(0.0), values[2]) / unit;
            let best = [0.3 * unit, 0.6 * pow(unit, 0.2), 0.8];
            let ends = [(0.0, unit * pow(10.0, widths[0])), (0.0, best[1] * pow(10.0, widths[1])), (0.3, 1.5)];
            let cost = |values: &[f64]| {
                let worth = |stock: f64| {
                    let share = (quota(values, stock) / quota(&best, stock)).min(50.0);
                    share * exp(1.0 - share)
                };
                // The best values are on this constraint's edge.
                let violation = if is_constrained { (quota(values, 3.0) / quota(&best, 3.0) - 1.0).max(0.0) } else { 0.0 };
                Cost { violation, loss: -[0.6, 1.0, 2.0, 4.0].map(worth).iter().sum::<f64>() / 4.0 }
            };
            let top = top(&ends, seed, is_constrained, cost);
            let reached = cost(&top.values);
            prop_assert!(top.converged && reached.violation == 0.0 && reached.loss < 2.0 * PRECISION - 1.0, "{reached:?} at {:?}", top.values);
        }

        /// The most of x·y·z on a sphere is where they are equal. An edge is found less closely than a smooth top.
        #[test]
        fn the_top_is_found_along_the_edge_of_a_constraint(decades in 0.0..4.0f64, seed in 0..1000u64) {
            let cost = |v: &[f64]| Cost { violation: (v.iter().map(|v| v * v).sum::<f64>() / 3.0 - 1.0).max(0.0), loss: -v[0] * v[1] * v[2] };
            let top = top(&[(0.0, 2.0 * pow(10.0, decades)), (0.0, 2.0), (0.0, 300.0)], seed, true, cost);
            assert_close(cost(&top.values).loss, -1.0, 5.0 * PRECISION);
        }
    }

    /// Each batch of trials finds the hill a little higher than the last did.
    #[test]
    fn a_search_that_still_gains_has_not_converged() {
        for seed in [0, 1] {
            let mut height = 1.0;
            let rising = |values: &[f64]| {
                height *= 1.0001;
                Cost { violation: 0.0, loss: square(values[0] - 0.4) - height }
            };
            assert!(!top(&[(0.0, 1.0)], seed, false, rising).converged);
        }
    }
}
