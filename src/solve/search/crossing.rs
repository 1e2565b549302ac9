//! Where a costly function of one number changes sign.

use super::Range;
use crate::findings::Failure;
use crate::simulate::Estimate;

/// A gap of this share of its own sampling error is as good as none.
const NEGLIGIBLE: f64 = 0.02;

/// How closely the two sides are brought together, as a share of the number: where there is sampling error, and where not.
const CLOSE_IF_NOISY: f64 = 1e-4;
const CLOSE_IF_EXACT: f64 = 1e-9;
/// The same near zero, as a share of the range.
const CLOSE_AT_ZERO: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub at: f64,
    /// At or above 0 on the inside. An undefined one is outside.
    pub gap: Estimate,
}

impl Point {
    pub fn is_inside(&self) -> bool {
        self.gap.value >= 0.0
    }
}

/// Brings an inside and an outside point together by the Illinois method, and halves where that is slow.
/// They come back the same if a point is found that has no gap to speak of.
pub fn close_in(
    range: &Range,
    mut sides: [Point; 2],
    mut gap: impl FnMut(f64) -> Result<Estimate, Failure>,
) -> Result<[Point; 2], Failure> {
    let (mut heights, mut last_moved) = (sides.map(|side| side.gap.value), None);
    let mut widths = [f64::INFINITY; 3];
    loop {
        let [inside, outside] = sides.map(|side| side.at);
        let width = (outside - inside).abs();
        let close = if sides.iter().any(|side| side.gap.se > 0.0) { CLOSE_IF_NOISY } else { CLOSE_IF_EXACT };
        let share = heights[0] / (heights[0] - heights[1]);
        let is_promising = share > 0.0 && share < 1.0 && width < 0.5 * widths[0] && !range.is_whole;
        let secant =
            Some(inside + share * (outside - inside)).filter(|at| is_promising && *at != inside && *at != outside);
        let at = secant.unwrap_or(range.nearest(0.5 * (inside + outside)));
        if width <= (close * at.abs()).max(CLOSE_AT_ZERO * range.width()) || at == inside || at == outside {
            return Ok(sides);
        }
        let point = Point { at, gap: gap(at)? };
        if point.gap.value.abs() < NEGLIGIBLE * point.gap.se {
            return Ok([point; 2]);
        }
        let moved = usize::from(!point.is_inside());
        (sides[moved], heights[moved], widths) = (point, point.gap.value, [widths[1], widths[2], width]);
        if last_moved.replace(moved) == Some(moved) {
            heights[1 - moved] *= 0.5;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, pow, seeded};
    use proptest::prelude::*;

    fn crossing(max: f64, is_whole: bool, gap: impl Fn(f64) -> f64) -> (f64, usize) {
        let (range, mut trials) = (Range { name: String::new(), min: 0.0, max, is_whole }, 0);
        let exact = |at: f64| Estimate { value: gap(at), se: 0.0 };
        let sides = close_in(&range, [0.0, max].map(|at| Point { at, gap: exact(at) }), |at| {
            trials += 1;
            Ok(exact(at))
        });
        (sides.unwrap()[0].at, trials)
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn curves_steps_and_plateaus_are_crossed_in_any_units(decades in -6.0..9.0f64, share in 0.01..0.99f64, power in 0.3..6.0f64) {
            let (max, root) = (pow(10.0, decades), share * pow(10.0, decades));
            let gaps: [&dyn Fn(f64) -> f64; 3] =
                [&|at| 1.0 - pow(at / root, power), &|at| if at <= root { 0.3 } else { -0.7 }, &|at| (root - at).min(0.0)];
            for gap in gaps {
                let (found, trials) = crossing(max, false, gap);
                assert_close(found, root, 2e-9);
                prop_assert!(trials < 120, "{trials}");
            }
        }
    }

    #[test]
    fn a_whole_number_ends_on_the_inside() {
        assert_eq!(crossing(20.0, true, |at| 7.9 - at).0, 7.0);
    }
}
