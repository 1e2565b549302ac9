//! Quantiles over replicates and years together, from a summary that merges in any order.
//!
//! Values fall into bins a 1,024th of a power of two wide, and a bin keeps its least and greatest. So a quantile is
//! within 0.1% of the sample's, and exact where a bin holds one value. It is interpolated as R and NumPy do by default.
//!
//! The error is Woodruff's: that of the share of values below the quantile, read back through the distribution. Years
//! are not independent, so it comes from how that share differs between replicates. The square of a replicate's share
//! rises by a known step at each of its values, so bins can hold those steps too.

use super::Estimate;
use crate::numeric::lanes::each_lane;
use crate::numeric::{LANES, Lanes, max, min};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The bits of a number that do not choose its bin: all but 10 of the 52 after the point.
const FINE_BITS: u32 = 42;

/// The error is taken from an interval of this many errors either way, which smooths over single values.
const REACH: f64 = 1.96;

/// Every year's value in each replicate of a block, under each hypothesis with its weight.
#[derive(Clone)]
pub struct Pool(Vec<(Arc<Vec<[f64; LANES]>>, f64)>);

impl Pool {
    pub fn of(years: Vec<[f64; LANES]>) -> Self {
        Self(vec![(Arc::new(years), 1.0)])
    }

    /// The share of each replicate's values that are below `level`.
    pub fn share_below(&self, level: f64) -> Lanes {
        let share = &mut Lanes::splat(0.0);
        for (years, weight) in &self.0 {
            let each = weight / years.len() as f64;
            for year in years.iter() {
                each_lane!(share; i => share[i] += if year[i] < level { each } else { 0.0 });
            }
        }
        *share
    }

    pub fn weighted<'a>(each: impl Iterator<Item = (&'a Self, f64)>) -> Self {
        let scaled =
            |(pool, by): (&'a Self, f64)| pool.0.iter().map(move |(years, weight)| (years.clone(), by * weight));
        Self(each.flat_map(scaled).filter(|(_, weight)| *weight > 0.0).collect())
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Bin {
    least: f64,
    most: f64,
    /// Each replicate weighs 1 in all.
    weight: f64,
    /// What it adds to the sum over replicates of the square of the weight so far.
    squares: f64,
}

/// A whole number that is in the order of the values.
#[inline]
fn rank(value: f64) -> i64 {
    let bits = (value + 0.0).to_bits() as i64;
    bits ^ ((bits >> 63) & i64::MAX)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Summary {
    /// Those that hold any value, in order.
    bins: Vec<Bin>,
    /// The values of each replicate.
    each: f64,
}

impl Summary {
    /// Of the first `live` lanes.
    pub fn of(Pool(pool): &Pool, live: usize) -> Self {
        let each: usize = pool.iter().map(|(years, _)| years.len()).sum();
        let mut values: Vec<(f64, u32, u32)> = Vec::with_capacity(each * live);
        for ((years, _), hypothesis) in pool.iter().zip(0..) {
            for year in years.iter() {
                values.extend(year[..live].iter().zip(0..).map(|(value, lane)| (*value, lane, hypothesis)));
            }
        }
        values.sort_unstable_by_key(|(value, ..)| rank(*value));
        let weights: Vec<f64> = pool.iter().map(|(years, weight)| weight / years.len() as f64).collect();
        let (mut summary, mut so_far) = (Self { bins: Vec::new(), each: each as f64 }, [0.0; LANES]);
        for (value, lane, hypothesis) in values {
            let (weight, before) = (weights[hypothesis as usize], &mut so_far[lane as usize]);
            summary.push(Bin { least: value, most: value, weight, squares: weight * (2.0 * *before + weight) });
            *before += weight;
        }
        summary
    }

    /// Adds a bin that comes no earlier than the last.
    #[inline]
    fn push(&mut self, bin: Bin) {
        match self.bins.last_mut().filter(|last| last.place() == bin.place()) {
            Some(last) => {
                (last.least, last.most) = (min(last.least, bin.least), max(last.most, bin.most));
                (last.weight, last.squares) = (last.weight + bin.weight, last.squares + bin.squares);
            }
            None => self.bins.push(bin),
        }
    }

    pub fn merge(&mut self, other: &Self) {
        let mut theirs = other.bins.iter().copied().peekable();
        let room = Vec::with_capacity(self.bins.len() + other.bins.len());
        for bin in std::mem::replace(&mut self.bins, room) {
            while let Some(earlier) = theirs.next_if(|next| next.place() < bin.place()) {
                self.push(earlier);
            }
            self.push(bin);
        }
        theirs.for_each(|bin| self.push(bin));
    }

    pub fn estimate(&self, level: f64, replicates: f64) -> Estimate {
        let at = |level: f64| self.quantile(level.clamp(0.0, 1.0), replicates);
        let variance = self.variance_of_share(level, replicates);
        // The least and the greatest value have no error that a sample could tell.
        let has_error = replicates > 1.0 && level > 0.0 && level < 1.0;
        let reach = REACH * (variance / (replicates - 1.0)).sqrt();
        let se = if has_error { (at(level + reach) - at(level - reach)) / (2.0 * REACH) } else { f64::NAN };
        Estimate { value: at(level), se }
    }

    /// The mean over one value's worth of weight, which slides from the first value to the last as the level rises.
    fn quantile(&self, level: f64, replicates: f64) -> f64 {
        let unit = 1.0 / self.each;
        let from = level * (replicates - unit);
        let (mut start, mut first, mut sum) = (0.0, None, 0.0);
        for bin in &self.bins {
            let (low, high) = (max(from, start), min(from + unit, start + bin.weight));
            // A sliver is the rounding of the weights.
            if high - low > 1e-6 * unit {
                let along = if bin.weight > 1.5 * unit {
                    (0.5 * (low + high - unit) - start) / (bin.weight - unit)
                } else {
                    0.5
                };
                let value = bin.least + along.clamp(0.0, 1.0) * (bin.most - bin.least);
                sum += (high - low) / unit * (value - *first.get_or_insert(value));
            }
            start += bin.weight;
        }
        first.or(self.bins.last().map(|bin| bin.most)).map_or(f64::NAN, |first| first + sum)
    }

    /// Between replicates, of the share of their values that lie below the quantile. Where many values equal it, this
    /// is the larger of that with them and without.
    fn variance_of_share(&self, level: f64, replicates: f64) -> f64 {
        let (mut mean, mut mean_square, mut before) = (0.0, 0.0, 0.0);
        for bin in &self.bins {
            (mean, mean_square) = (mean + bin.weight / replicates, mean_square + bin.squares / replicates);
            let after = mean_square - mean * mean;
            let after = if after > 1e-9 * mean_square { after } else { 0.0 };
            if mean >= level {
                return max(before, after);
            }
            before = after;
        }
        before
    }
}

impl Bin {
    fn place(&self) -> i64 {
        rank(self.least) >> FINE_BITS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, exp, seeded, square};
    use crate::random::{Block, Stream, Streams};
    use proptest::prelude::*;

    fn of_replicate(years: &[f64]) -> Summary {
        Summary::of(&Pool::of(years.iter().map(|value| [*value; LANES]).collect()), 1)
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn a_quantile_is_that_of_the_sorted_values_in_any_units_and_order(
            drawn in prop::collection::vec(-1.0..3.0f64, 6..300), log_unit in -20.0..20.0f64, spread in -9.0..0.0f64,
            level in 0.0..=1.0f64,
        ) {
            let mut values: Vec<f64> = drawn.iter().map(|x| exp(log_unit) * (1.0 + exp(spread) * x)).collect();
            values.truncate(values.len() / 3 * 3);
            let each: Vec<Summary> = values.chunks(3).map(of_replicate).collect();
            let merged = |order: &mut dyn Iterator<Item = &Summary>| {
                let whole = order.cloned().reduce(|mut whole, next| (whole.merge(&next), whole).1);
                whole.unwrap().estimate(level, each.len() as f64).value
            };
            let (forward, backward) = (merged(&mut each.iter()), merged(&mut each.iter().rev()));
            values.sort_by(f64::total_cmp);
            let position = level * (values.len() - 1) as f64;
            let (low, high) = (values[position as usize], values[position.ceil() as usize]);
            assert_close(forward, low + position.fract() * (high - low), 1e-3);
            assert_close(forward, backward, 1e-12);
        }
    }

    #[test]
    fn repeated_negative_and_weighted_values_are_exact() {
        let at = |years: &[f64], level: f64| of_replicate(years).estimate(level, 1.0).value;
        assert_eq!([0.0, 0.5, 1.0].map(|level| at(&[20.0, -3.0, 0.0, -0.0, 20.0], level)), [-3.0, 0.0, 20.0]);
        let pools = [1.0, 2.0].map(|value| Pool::of(vec![[value; LANES]; 10]));
        let whole = Summary::of(&Pool::weighted(pools.iter().zip([0.3, 0.7])), LANES);
        assert_eq!([0.29, 0.31].map(|level| whole.estimate(level, LANES as f64).value), [1.0, 2.0]);
    }

    /// Most of the spread lies between replicates, so an error that took the years as independent would be far too small.
    #[test]
    fn the_error_matches_the_spread_between_independent_runs() {
        let run = |seed: u64| {
            let z = Streams::new(seed).source("values").draw(Block::new(0, LANES), 11, Stream::normal);
            let years = z[1..].iter().map(|own| std::array::from_fn(|i| exp(0.8 * z[0][i] + 0.6 * own[i])));
            Summary::of(&Pool::of(years.collect()), LANES).estimate(0.25, LANES as f64)
        };
        let (runs, truth): (Vec<Estimate>, _) = ((0..500).map(run).collect(), exp(-0.674_489_75));
        let mean = |of: &dyn Fn(&Estimate) -> f64| runs.iter().map(of).sum::<f64>() / 500.0;
        assert_close(mean(&|run| run.value), truth, 0.015);
        assert_close(mean(&|run| square(run.value - truth)).sqrt(), mean(&|run| run.se), 0.1);
    }
}
