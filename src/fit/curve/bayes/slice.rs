//! Slice sampling along one line, by stepping out and shrinking (Neal 2003, figures 3 and 5).

use crate::numeric::ln;
use crate::random::Stream;

/// The most widths that a slice may span.
const MOST_STEPS: usize = 64;
/// By then the interval is narrower than rounding.
const MOST_SHRINKS: usize = 100;
/// A normal's slices are about this many times as wide as the moves within them.
const WIDTH_PER_MOVE: f64 = 4.0;
/// The weight of the latest move in the width.
const LEARNING_RATE: f64 = 0.05;

/// Its width bears on speed alone.
#[derive(Clone, Copy)]
pub struct Slicer {
    width: f64,
    pub is_learning: bool,
}

impl Slicer {
    pub const NEW: Self = Self { width: 1.0, is_learning: true };

    /// The next point after `from`.
    pub fn step(&mut self, from: f64, stream: &mut Stream, mut log_density: impl FnMut(f64) -> f64) -> f64 {
        let level = log_density(from) + ln(stream.uniform());
        let mut left = from - self.width * stream.uniform();
        let (mut right, leftwards) = (left + self.width, stream.index(MOST_STEPS));
        for (end, step, most) in
            [(&mut left, -self.width, leftwards), (&mut right, self.width, MOST_STEPS - 1 - leftwards)]
        {
            for _ in 0..most {
                if log_density(*end) > level { *end += step } else { break }
            }
        }
        for _ in 0..MOST_SHRINKS {
            let to = left + (right - left) * stream.uniform();
            if log_density(to) > level {
                if self.is_learning {
                    self.width += LEARNING_RATE * (WIDTH_PER_MOVE * (to - from).abs() - self.width);
                }
                return to;
            }
            *(if to < from { &mut left } else { &mut right }) = to;
        }
        from
    }
}
