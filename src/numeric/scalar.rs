//! Roots and maxima of functions of one variable, one problem in each lane.

use super::lanes::{each_lane, lanes};
use super::{Lanes, max, min};

/// The place between `low` and `high` where `is_before` turns false, to rounding.
pub fn bisect(mut low: f64, mut high: f64, is_before: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..200 {
        let middle = 0.5 * (low + high);
        if middle == low || middle == high {
            break;
        }
        *(if is_before(middle) { &mut low } else { &mut high }) = middle;
    }
    0.5 * (low + high)
}

/// In each lane, the place where `function` stops being positive on the way from `low` to `high`.
pub fn falling_root(mut low: Lanes, mut high: Lanes, function: impl Fn(&Lanes) -> Lanes) -> Lanes {
    let (low, high) = (&mut low, &mut high);
    for _ in 0..56 {
        let middle = lanes!(i => 0.5 * (low[i] + high[i]));
        let value = function(&middle);
        each_lane!(low, high; i => (low[i], high[i]) = if value[i] > 0.0 { (middle[i], high[i]) } else { (low[i], middle[i]) });
    }
    lanes!(i => 0.5 * (low[i] + high[i]))
}

/// In each lane, the highest point of `function` from 0 to `high`: a scan, then golden sections.
pub fn highest(high: &Lanes, function: impl Fn(&Lanes) -> Lanes) -> Lanes {
    const SCAN: f64 = 48.0;
    const GOLDEN: f64 = 0.381_966_011_250_105_1;
    let [best, best_value] = &mut [Lanes::ZERO, function(&Lanes::ZERO)];
    let try_out = |trial: &Lanes, best: &mut Lanes, best_value: &mut Lanes| {
        let value = function(trial);
        each_lane!(best, best_value; i => {
            (best[i], best_value[i]) = if value[i] > best_value[i] { (trial[i], value[i]) } else { (best[i], best_value[i]) };
        });
    };
    for step in 1..=SCAN as u32 {
        try_out(&lanes!(i => high[i] * f64::from(step) / SCAN), best, best_value);
    }
    let [left, right] =
        &mut [lanes!(i => max(best[i] - high[i] / SCAN, 0.0)), lanes!(i => min(best[i] + high[i] / SCAN, high[i]))];
    for _ in 0..60 {
        let before = *best;
        let trial = lanes!(i => best[i] + GOLDEN * (if right[i] - best[i] > best[i] - left[i] { right[i] } else { left[i] } - best[i]));
        try_out(&trial, best, best_value);
        each_lane!(left, right; i => {
            let loser = if best[i] == before[i] { trial[i] } else { before[i] };
            (left[i], right[i]) = if loser < best[i] { (loser, right[i]) } else { (left[i], loser) };
        });
    }
    *best
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, exp};

    #[test]
    fn each_lane_solves_its_own_problem() {
        let scale = lanes!(i => 1e5 * (1.0 + i as f64));
        let high = lanes!(i => 30.0 * scale[i]);
        let peak = highest(&high, |x| lanes!(i => x[i] * exp(-x[i] / scale[i])));
        let root = falling_root(Lanes::ZERO, high, |x| lanes!(i => scale[i] - x[i]));
        for i in [0, 17, 63] {
            assert_close(peak[i], scale[i], 1e-7);
            assert_close(root[i], scale[i], 1e-14);
        }
    }
}
