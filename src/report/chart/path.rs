//! SVG path data, thinned to what can be seen.

use std::fmt::Write;

pub type Spot = (i32, i32);

/// Drawing units that share a column of pixels.
const COLUMN: i32 = 3;

/// A line through the spots. Of each run within one column, it keeps the ends and the extremes.
pub fn trace(spots: &[Spot]) -> String {
    let mut kept: Vec<Spot> = Vec::new();
    for run in spots.chunk_by(|a, b| a.0 / COLUMN == b.0 / COLUMN) {
        let (low, high) = (0..run.len()).fold((0, 0), |(low, high), at| {
            (if run[at].1 < run[low].1 { at } else { low }, if run[at].1 > run[high].1 { at } else { high })
        });
        kept.extend([0, low.min(high), low.max(high), run.len() - 1].map(|at| run[at]));
    }
    kept.dedup();
    let Some(first) = kept.first() else { return String::new() };
    let mut path = format!("M{} {}l0 0", first.0, first.1);
    for pair in kept.windows(2) {
        // Writing to a string cannot fail.
        write!(path, " {} {}", pair[1].0 - pair[0].0, pair[1].1 - pair[0].1).ok();
    }
    path
}

/// A rectangle between two corners, at least `least` wide.
pub fn rectangle((left, top): Spot, (right, bottom): Spot, least: i32) -> String {
    format!("M{left} {top}h{}V{bottom}H{left}z", (right - left).max(least))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_spike() {
        let spots: Vec<Spot> = (0..1000).map(|at| (at / 500, if at == 300 { 90 } else { 10 })).collect();
        assert_eq!(trace(&spots), "M0 10l0 0 0 80 1 -80");
    }
}
