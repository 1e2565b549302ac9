//! The highest yearly probability, without most of the bias that comes from taking the highest of noisy counts.
//!
//! The years are cut into the stretches that the counts can tell apart, by least squares with Schwarz's penalty for each cut.
//! A steady risk is then one stretch, whose mean has no bias. A true peak is a stretch of its own, however short.

use super::Estimate;
use super::events::Count;
use crate::numeric::{ln, square};
use std::ops::Range;

/// The mean of this many years has too little noise to matter, and a limit keeps the work in proportion to the years.
const LONGEST_STRETCH: usize = 200;

/// The first year with the highest count.
pub fn highest(years: &[Count]) -> Count {
    years.iter().fold(Count::default(), |highest, year| if year.sum > highest.sum { *year } else { highest })
}

/// `error_of_mean` is the standard error of the probability's mean over all these years.
pub fn fair(years: &[Count], replicates: f64, error_of_mean: f64) -> Estimate {
    let each = |year: &Count| year.probability(replicates);
    let noise = years.iter().map(|year| year.variance(replicates)).sum::<f64>();
    if noise == 0.0 {
        return each(&highest(years));
    }
    // Under hypotheses the counts are less noisy than binomial ones, as if there were more replicates.
    let gain = years.iter().map(|year| each(year).value * (1.0 - each(year).value)).sum::<f64>() / noise;
    let counts: Vec<f64> = years.iter().map(|year| gain * replicates * each(year).value).collect();
    let of_stretch = |stretch: Range<usize>| {
        let (own, length) = (&years[stretch.clone()], stretch.len() as f64);
        let mean = own.iter().map(|year| each(year).value).sum::<f64>() / length;
        let error_of_year = (own.iter().map(|year| square(each(year).se)).sum::<f64>() / length).sqrt();
        // The sum over a stretch varies no more than that over all the years.
        let error = error_of_mean * years.len() as f64 / length + error_of_year / length.sqrt();
        // A mean understates a rounded peak, the more so the shorter it is, and that is the unsafe side.
        let value = mean + (each(&highest(own)).value - mean) / length.sqrt();
        Estimate { value, se: error.min(error_of_year) }
    };
    // Pooling never explains away more than a year's own error could.
    let errors = 1.0 + (2.0 * ln(years.len() as f64)).sqrt();
    let floors = years.iter().map(each).map(|Estimate { value, se }| Estimate { value: value - errors * se, se });
    let all = stretches(&counts, gain * replicates).into_iter().map(of_stretch).chain(floors);
    all.fold(Estimate { value: 0.0, se: 0.0 }, |most, next| if next.value > most.value { next } else { most })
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

    fn fair_count(counts: &[f64], replicates: f64) -> f64 {
        let years: Vec<Count> = counts.iter().map(|count| Count { sum: *count, squares: *count }).collect();
        replicates * fair(&years, replicates, 0.0).value
    }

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
        assert_eq!(fair_count(&[7.0], 128.0), 7.0);
        assert_eq!(fair_count(&[0.0; 500], 100.0), 0.0);
        assert_eq!(fair_count(&[0.0, 0.0, 100.0, 0.0], 100.0), 100.0);
    }
}
