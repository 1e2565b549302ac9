//! The highest yearly probability, without most of the bias that comes from taking the highest of noisy counts.
//!
//! The years are cut into the stretches that the counts can tell apart, by least squares with Schwarz's penalty for each cut.
//! A steady risk is then one stretch, whose mean has no bias. A true peak is a stretch of its own, however short.

use crate::numeric::{ln, square};
use std::ops::Range;

/// The mean of this many years has too little noise to matter, and a limit keeps the work in proportion to the years.
const LONGEST_STRETCH: usize = 200;

/// From the number of replicates in which an event happened in each year.
pub fn fair_count(counts: &[f64], replicates: f64) -> f64 {
    let of_stretch = |years: Range<usize>| {
        let (counts, length) = (&counts[years.clone()], years.len() as f64);
        let (mean, highest) = (counts.iter().sum::<f64>() / length, counts.iter().copied().fold(0.0, f64::max));
        // A mean understates a rounded peak, the more so the shorter it is, and that is the unsafe side.
        mean + (highest - mean) / length.sqrt()
    };
    stretches(counts, replicates).into_iter().map(of_stretch).fold(0.0, f64::max)
}

fn stretches(counts: &[f64], replicates: f64) -> Vec<Range<usize>> {
    // Anscombe's transform gives every count a variance of 1.
    let score =
        |count: f64| 2.0 * (replicates + 0.5).sqrt() * libm::asin(((count + 0.375) / (replicates + 0.75)).sqrt());
    let mut totals = vec![0.0];
    for count in counts {
        totals.push(totals[totals.len() - 1] + score(*count) - score(counts[0]));
    }
    // For each number of first years: their least cost, and where their last stretch then starts.
    let (penalty, mut best) = (2.0 * ln(counts.len() as f64), vec![(0.0, 0)]);
    for end in 1..=counts.len() {
        let cost = |start: usize| best[start].0 + penalty - square(totals[end] - totals[start]) / (end - start) as f64;
        let starts = (end.saturating_sub(LONGEST_STRETCH)..end).map(|start| (cost(start), start));
        best.push(starts.fold((f64::INFINITY, 0), |least, next| if next.0 < least.0 { next } else { least }));
    }
    let (mut stretches, mut end) = (Vec::new(), counts.len());
    while end > 0 {
        stretches.push(best[end].1..end);
        end = best[end].1;
    }
    stretches
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::exp;
    use crate::random::Streams;

    /// Every profile's highest risk is 0.05. The highest count of the steady one averages 0.059.
    #[test]
    fn steady_and_peaked_risks_are_both_estimated_fairly() {
        let profiles: [fn(f64) -> f64; 6] = [
            |_| 0.05,
            |year| if year == 0.0 { 0.05 } else { 0.01 },
            |year| if year == 40.0 { 0.05 } else { 0.02 },
            |year| 0.03 + 0.02 * exp(-year / 4.0),
            |year| 0.02 + 0.03 * exp(-square((year - 10.0) / 5.0)),
            |year| 0.05 * (year + 1.0) / 100.0,
        ];
        for (index, risk) in profiles.into_iter().enumerate() {
            let mut stream = Streams::new(0).source("counts").stream(index);
            let mut count = |year: i32| {
                let mean = 4000.0 * risk(f64::from(year));
                (mean + (mean * (1.0 - mean / 4000.0)).sqrt() * stream.normal()).round()
            };
            let runs = (0..200).map(|_| fair_count(&(0..100).map(&mut count).collect::<Vec<_>>(), 4000.0));
            let mean = runs.sum::<f64>() / 200.0 / 4000.0;
            assert!((mean - 0.05).abs() < 0.002, "profile {index} gives {mean}");
        }
    }

    #[test]
    fn exact_counts_are_kept() {
        assert_eq!(fair_count(&[7.0], 100.0), 7.0);
        assert_eq!(fair_count(&[0.0; 500], 100.0), 0.0);
        assert_eq!(fair_count(&[0.0, 0.0, 100.0, 0.0], 100.0), 100.0);
    }
}
