//! The least value of a function of one number.

/// They narrow a bracket to 4e-9 of its width, which is as well as rounding lets a minimum be placed.
const SECTIONS: usize = 40;
const GOLDEN: f64 = 0.381_966_011_250_105_1;
/// A smaller relative gain is rounding, and does not move a minimum off the end of its range.
const LEAST_GAIN: f64 = 1e-11;

/// Where `misfit` is least: the best of the rising `scan`, improved by golden sections between its neighbours.
pub fn lowest(scan: &[f64], misfit: impl Fn(f64) -> f64) -> f64 {
    let misfit = |at: f64| Some(misfit(at)).filter(|value| !value.is_nan()).unwrap_or(f64::INFINITY);
    let values: Vec<f64> = scan.iter().map(|at| misfit(*at)).collect();
    let start = (0..scan.len()).min_by(|a, b| values[*a].total_cmp(&values[*b])).unwrap_or(0);
    let (mut left, mut right) = (scan[start.saturating_sub(1)], scan[(start + 1).min(scan.len() - 1)]);
    let (mut best, mut least) = (scan[start], values[start]);
    for _ in 0..SECTIONS {
        let trial = best + GOLDEN * (if right - best > best - left { right } else { left } - best);
        let (value, mut loser) = (misfit(trial), trial);
        if value < least {
            (loser, best, least) = (best, trial, value);
        }
        *(if loser < best { &mut left } else { &mut right }) = loser;
    }
    let is_end = start == 0 || start + 1 == scan.len();
    if is_end && values[start] - least < LEAST_GAIN * (1.0 + least.abs()) { scan[start] } else { best }
}
