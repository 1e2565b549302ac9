//! Coordinates for the local stage, which follow the scale of each number near the best values so far.
//!
//! A number that multiplies the others, such as a slope, lies along a ridge that is curved in its value and
//! nearly straight in its logarithm. It is known by what happens at zero: the rule stops working.

use super::Range;
use super::cost::Cost;
use crate::numeric::{exp, ln, pow, ratio};

/// A step that is small, as a share of a range or a span, but that a rule should notice.
pub const NUDGE: f64 = 0.02;

/// The rungs by which a number is tried between zero and the ends of its range: two to a factor of ten, for ten factors.
const RUNG: f64 = 0.316;
const RUNGS: usize = 20;

/// In a range that is far too wide, the local stage works on the scale of this many times the number.
const SPAN: f64 = 10.0;

/// How far a logarithmic scale goes towards zero, as a share of the number. The next chart can go further.
const NEAREST: f64 = 1e-6;

/// One number's coordinate, from 0 to 1.
#[derive(Clone)]
pub struct Scale {
    range: Range,
    /// The values at 0 and at 1, if the coordinate is even in the logarithm.
    log_ends: Option<(f64, f64)>,
    /// The width of the values that are worth trying. Steps and tolerances are shares of it.
    pub span: f64,
    /// The share of the objective that a nudge can lose, which is large across a narrow ridge.
    pub steepness: f64,
}

/// The values that show a number's scale: a nudge either way, the one nearest to zero, and the rungs out from there.
pub fn probes(range: &Range, value: f64) -> Vec<f64> {
    let (origin, width) = (range.nearest(0.0), range.width());
    let rungs = (0..=RUNGS).map(|rung| width * pow(RUNG, rung as f64)).flat_map(|far| [origin - far, origin + far]);
    let mut rungs: Vec<f64> =
        rungs.filter(|rung| (range.min..=range.max).contains(rung)).map(|rung| range.nearest(rung)).collect();
    rungs.dedup();
    [&[value - NUDGE * width, value + NUDGE * width, origin].map(|value| range.nearest(value))[..], &rungs].concat()
}

impl Scale {
    /// From the cost at `value`, and that at each of its [`probes`].
    pub fn new(range: &Range, value: f64, here: Cost, costs: &[Cost]) -> Self {
        let (origin, width) = (range.nearest(0.0), range.width());
        let falls = |cost: &Cost| cost.is_far_worse_than(here);
        let (nudged, fails_at_origin) = (if range.is_whole { &[] } else { &costs[..2] }, falls(&costs[2]));
        let steepness = nudged.iter().map(|cost| cost.shortfall_from(here)).fold(0.0, f64::max);
        let plain = Self { range: range.clone(), log_ends: None, span: width, steepness };
        let far_end = if value > 0.0 { range.max } else { range.min };
        if fails_at_origin && !range.is_whole && value != 0.0 && SPAN * origin.abs() < far_end.abs() {
            let near_end = origin.abs().max(NEAREST * value.abs()).copysign(value);
            return Self { log_ends: Some((near_end, far_end)), span: width.min(SPAN * value.abs()), ..plain };
        }
        if !nudged.iter().any(falls) {
            return plain;
        }
        // The span reaches the nearest value at which the rule is far worse, and well beyond.
        let fallen = probes(range, value).into_iter().zip(costs).filter(|(_, cost)| falls(cost));
        let nearest_fall = fallen.map(|(at, _)| (at - value).abs()).fold(width, f64::min);
        Self { span: width.min(SPAN * nearest_fall.max((value - origin).abs())), ..plain }
    }

    pub fn at(&self, coordinate: f64) -> f64 {
        match self.log_ends {
            Some((near, far)) => self.range.nearest(near * exp(coordinate * ln(far / near))),
            None => self.range.at(coordinate),
        }
    }

    pub fn coordinate_of(&self, value: f64) -> f64 {
        match self.log_ends {
            Some((near, far)) => (ln(value / near) / ln(far / near)).clamp(0.0, 1.0),
            None => self.range.share_of(value),
        }
    }

    /// A stride for exploring, which on a logarithmic scale is not shortened by a nearby end of the range.
    pub fn long_stride(&self, value: f64) -> f64 {
        self.log_ends.map_or(self.stride(value), |(near, far)| SPAN / ln(far / near))
    }

    /// The change in the coordinate that stands for the span, near `value`.
    pub fn stride(&self, value: f64) -> f64 {
        match self.log_ends {
            Some((near, far)) => (self.span / value.abs()).min(SPAN) / ln(far / near),
            None if self.range.is_whole => 1.0,
            None => ratio(self.span, self.range.width()),
        }
    }
}
