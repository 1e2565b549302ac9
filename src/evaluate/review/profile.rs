//! The share of the draws for which something holds at each escapement: a step function, known exactly.

/// Sums of weights that differ by less are the same probability.
const ROUNDING: f64 = 1e-9;

#[derive(Default)]
pub struct Profile {
    /// Each escapement at which it steps, rising, and its height from there on.
    steps: Vec<(f64, f64)>,
}

impl Profile {
    /// From the stretches of escapement over which it holds, each with the weight of its draw.
    pub fn new(stretches: impl Iterator<Item = ([f64; 2], f64)>) -> Self {
        let mut changes: Vec<(f64, f64)> =
            stretches.flat_map(|([from, to], weight)| [(from, weight), (to, -weight)]).collect();
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut steps, mut height) = (Vec::new(), 0.0);
        for together in changes.chunk_by(|a, b| a.0 == b.0) {
            height += together.iter().map(|(_, change)| change).sum::<f64>();
            steps.push((together[0].0, without_rounding(height)));
        }
        Self { steps }
    }

    pub fn at(&self, spawners: f64) -> f64 {
        let passed = self.steps.partition_point(|(place, _)| *place <= spawners);
        passed.checked_sub(1).map_or(0.0, |last| self.steps[last].1)
    }

    pub fn peak(&self) -> f64 {
        self.steps.iter().map(|(_, height)| *height).fold(0.0, f64::max)
    }

    /// Where it first reaches the probability and where it last leaves it.
    pub fn range(&self, probability: f64) -> Option<[f64; 2]> {
        let reaches = |(_, height): &(f64, f64)| *height > 0.0 && *height >= probability - ROUNDING;
        let (first, last) = (self.steps.iter().position(reaches)?, self.steps.iter().rposition(reaches)?);
        Some([self.steps[first].0, self.steps.get(last + 1)?.0])
    }

    /// Its least height inside a range.
    pub fn lowest_in(&self, [from, to]: [f64; 2]) -> f64 {
        let inside = self.steps.iter().filter(|(place, _)| (from..to).contains(place));
        inside.map(|(_, height)| *height).fold(1.0, f64::min)
    }
}

/// None of the draws is exactly 0, and all of them exactly 1.
fn without_rounding(height: f64) -> f64 {
    if (height - height.round()).abs() < ROUNDING { height.round().abs() } else { height }
}
