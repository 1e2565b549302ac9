//! Points along a line, and linear interpolation between them.

/// `count` evenly spaced values from `from` to `to`, both included.
pub fn linspace(from: f64, to: f64, count: usize) -> Vec<f64> {
    let step = |i: usize| from + (to - from) * (i as f64 / (count - 1) as f64);
    (0..count)
        .map(|i| {
            if i == 0 {
                from
            } else if i + 1 == count {
                to
            } else {
                step(i)
            }
        })
        .collect()
}

/// The point at or before `x`, and the share of the way to the next. Both are clamped to the ends.
#[inline]
pub fn locate(points: &[f64], x: f64) -> (usize, f64) {
    if points.len() < 2 {
        return (0, 0.0);
    }
    let low = points[1..points.len() - 1].partition_point(|point| *point <= x);
    (low, ((x - points[low]) / (points[low + 1] - points[low])).clamp(0.0, 1.0))
}

/// Linear between the points and flat outside them.
#[inline]
pub fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    match locate(xs, x) {
        (low, 0.0) => ys[low],
        (low, share) => ys[low] + share * (ys[low + 1] - ys[low]),
    }
}

/// Strictly increasing points, with an index that finds a value's place in constant time.
#[derive(Clone, Debug)]
pub struct Axis {
    points: Vec<f64>,
    /// For each of many equal buckets, the last point at or before its start.
    buckets: Vec<u32>,
    buckets_per_unit: f64,
}

impl Axis {
    /// Sorts the points and drops those that differ only by rounding.
    pub fn new(mut points: Vec<f64>) -> Self {
        points.sort_by(f64::total_cmp);
        points.dedup_by(|later, earlier| *later - *earlier <= 1e-12 * earlier.abs());
        let (first, span) = (points[0], points[points.len() - 1] - points[0]);
        let count = 8 * points.len();
        let mut low = 0;
        let buckets = (0..count).map(|bucket| {
            let start = first + span * (bucket as f64 - 1e-6) / count as f64;
            while low + 2 < points.len() && points[low + 1] <= start {
                low += 1;
            }
            low as u32
        });
        Self { buckets: buckets.collect(), buckets_per_unit: super::ratio(count as f64, span), points }
    }

    pub fn last(&self) -> f64 {
        self.points[self.points.len() - 1]
    }

    /// The point at or before `x`, and the share of the way to the next. Both are clamped to the ends.
    #[inline]
    pub fn locate(&self, x: f64) -> (usize, f64) {
        let points = &self.points;
        if points.len() < 2 {
            return (0, 0.0);
        }
        let bucket = (((x - points[0]) * self.buckets_per_unit) as usize).min(self.buckets.len() - 1);
        let mut low = self.buckets[bucket] as usize;
        while low + 2 < points.len() && points[low + 1] <= x {
            low += 1;
        }
        (low, ((x - points[low]) / (points[low + 1] - points[low])).clamp(0.0, 1.0))
    }

    /// Interpolates `values`, one for each point, linearly. It is flat outside the axis.
    #[inline]
    pub fn interpolate(&self, values: &[f64], x: f64) -> f64 {
        match self.locate(x) {
            (low, 0.0) => values[low],
            (low, share) => values[low] + share * (values[low + 1] - values[low]),
        }
    }
}

impl std::ops::Deref for Axis {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.points
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_index_agrees_with_bisection(points in prop::collection::vec(-5.0..5.0f64, 1..40), x in -6.0..6.0f64) {
            let axis = Axis::new(points.iter().map(|point| point * point * point).collect());
            for x in axis.iter().copied().chain([x * x * x]) {
                prop_assert_eq!(axis.locate(x), locate(&axis, x));
            }
        }
    }

    #[test]
    fn interpolation_is_linear_inside_and_flat_outside() {
        let at = |x| interpolate(&[1.0, 2.0, 4.0], &[0.0, 1.0, 0.0], x);
        assert_eq!([at(0.0), at(1.5), at(3.0), at(9.0)], [0.0, 0.5, 0.5, 0.0]);
    }
}
