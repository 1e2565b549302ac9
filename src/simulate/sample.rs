//! Quantiles and histograms of a sample of replicates.

use crate::numeric::lanes::each_lane;
use crate::numeric::{LANES, Lanes, max, min};

pub const QUANTILES: [(&str, f64); 5] = [("q05", 0.05), ("q25", 0.25), ("q50", 0.5), ("q75", 0.75), ("q95", 0.95)];
const BINS: usize = 40;

/// One variable in several replicates, laid out with times across the lanes so that sorting vectorises.
pub struct Sample {
    /// For each group of `LANES` times, the lanes of every replicate.
    groups: Vec<Vec<Lanes>>,
    times: usize,
}

/// The share of values from `lower` to `upper`.
pub struct Bin {
    pub lower: f64,
    pub upper: f64,
    pub share: f64,
}

impl Sample {
    /// Each replicate is given as its path and its lane.
    pub fn new(replicates: &[(&[[f64; LANES]], usize)]) -> Self {
        let times = replicates[0].0.len();
        let group = |first: usize| {
            let of_replicate = |(path, lane): &(&[[f64; LANES]], usize)| {
                let mut across = Lanes::ZERO;
                across.iter_mut().zip(&path[first..]).for_each(|(value, at_time)| *value = at_time[*lane]);
                across
            };
            let mut rows: Vec<Lanes> = replicates.iter().map(of_replicate).collect();
            sort_each_lane(&mut rows);
            rows
        };
        Self { groups: (0..times).step_by(LANES).map(group).collect(), times }
    }

    /// The quantile at each time, interpolated as R and NumPy do by default.
    pub fn quantile(&self, p: f64) -> Vec<f64> {
        let at_time = |time: usize| {
            let (rows, lane) = (&self.groups[time / LANES], time % LANES);
            let position = p * (rows.len() - 1) as f64;
            let (low, high) = (rows[position as usize][lane], rows[position.ceil() as usize][lane]);
            low + position.fract() * (high - low)
        };
        (0..self.times).map(at_time).collect()
    }

    /// A histogram of all times from `first` on. It runs from 0 to about the 99.5th percentile, and one more bin holds the rest.
    pub fn histogram(&self, first: usize) -> Vec<Bin> {
        let mut highs = self.quantile(0.995).split_off(first);
        highs.sort_by(f64::total_cmp);
        let top = 1.02 * highs[highs.len() * 9 / 10];
        let per_unit = crate::numeric::ratio(BINS as f64, top);
        let (mut counts, mut largest) = ([0u32; BINS + 1], top);
        for (group, rows) in self.groups.iter().enumerate() {
            let lanes = first.saturating_sub(group * LANES).min(LANES)..(self.times - group * LANES).min(LANES);
            for value in rows.iter().flat_map(|row| &row[lanes.clone()]) {
                counts[if *value > top { BINS } else { ((value * per_unit) as usize).min(BINS - 1) }] += 1;
            }
            largest = rows[rows.len() - 1][lanes].iter().copied().fold(largest, f64::max);
        }
        let total = f64::from(counts.iter().sum::<u32>());
        let edge = |bin: usize| if bin > BINS { largest } else { top * bin as f64 / BINS as f64 };
        let bins =
            (0..=BINS).map(|bin| Bin { lower: edge(bin), upper: edge(bin + 1), share: f64::from(counts[bin]) / total });
        bins.filter(|bin| bin.upper > bin.lower || bin.share > 0.0).collect()
    }
}

/// Batcher's odd-even merge sort, whose comparisons do not depend on the data.
fn sort_each_lane(rows: &mut [Lanes]) {
    let count = rows.len();
    let doublings = std::iter::successors(Some(1), |run| Some(run * 2)).take_while(|run| *run < count);
    for run in doublings {
        for gap in std::iter::successors(Some(run), |gap| (*gap > 1).then(|| gap / 2)) {
            let lows =
                (gap % run..count - gap).step_by(2 * gap).flat_map(|start| start..(start + gap).min(count - gap));
            for low in lows.filter(|low| low ^ (low + gap) < 2 * run) {
                let (before, after) = rows.split_at_mut(low + gap);
                let (a, b) = (&mut before[low], &mut after[0]);
                each_lane!(a, b; i => (a[i], b[i]) = (min(a[i], b[i]), max(b[i], a[i])));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn the_network_sorts_any_count(mut values in prop::collection::vec(0.0..9.0f64, 1..150)) {
            let paths: Vec<_> = values.iter().map(|value| vec![[*value; LANES]; LANES + 6]).collect();
            let sample = Sample::new(&paths.iter().map(|path| (&path[..], 3)).collect::<Vec<_>>());
            values.sort_by(f64::total_cmp);
            prop_assert_eq!(sample.groups[1].iter().map(|row| row[5]).collect::<Vec<_>>(), &values[..]);
            assert_close(sample.quantile(0.5)[LANES + 5], 0.5 * (values[(values.len() - 1) / 2] + values[values.len() / 2]), 1e-15);
            assert_close(sample.histogram(LANES + 2).iter().map(|bin| bin.share).sum(), 1.0, 1e-14);
        }
    }
}
