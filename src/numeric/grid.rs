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
    /// Between positive points below this, a share of the way is measured in the logarithm.
    linear_from: f64,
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
        Self {
            buckets: buckets.collect(),
            buckets_per_unit: super::ratio(count as f64, span),
            points,
            linear_from: f64::NEG_INFINITY,
        }
    }

    /// The same axis, on which values are linear in ln x between its positive points up to `point`.
    pub fn logarithmic_below(self, point: f64) -> Self {
        Self { linear_from: point, ..self }
    }

    /// Whether `x` is on the logarithmic part of the axis.
    pub fn is_logarithmic_at(&self, x: f64) -> bool {
        0.0 < x && x < self.linear_from
    }

    pub fn last(&self) -> f64 {
        self.points[self.points.len() - 1]
    }

    /// The point at or before `x`, and the share of the way to the next. Both are clamped to the ends.
    #[inline]
    pub fn locate(&self, x: f64) -> (usize, f64) {
        let points = &self.points;
        if x < self.linear_from || points.len() < 2 {
            return self.locate_by_logarithm(x);
        }
        let bucket = (((x - points[0]) * self.buckets_per_unit) as usize).min(self.buckets.len() - 1);
        let mut low = self.buckets[bucket] as usize;
        while low + 2 < points.len() && points[low + 1] <= x {
            low += 1;
        }
        (low, ((x - points[low]) / (points[low + 1] - points[low])).clamp(0.0, 1.0))
    }

    #[inline(never)]
    fn locate_by_logarithm(&self, x: f64) -> (usize, f64) {
        let (points, (low, share)) = (&self.points, locate(&self.points, x));
        if share == 0.0 || points[low] <= 0.0 {
            return (low, share);
        }
        (low, (super::ln(x / points[low]) / super::ln(points[low + 1] / points[low])).clamp(0.0, 1.0))
    }

    /// Interpolates `values`, one for each point. It is flat outside the axis.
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
    fn a_logarithmic_start_is_linear_in_the_logarithm() {
        let axis = Axis::new(vec![0.0, 1e-200, 1e-100, 1.0, 3.0]).logarithmic_below(1.0);
        for (x, want) in [(0.0, 0.0), (5e-201, 0.5), (1e-175, 1.25), (1e-10, 2.9), (2.0, 3.5)] {
            crate::numeric::assert_close(axis.interpolate(&[0.0, 1.0, 2.0, 3.0, 4.0], x), want, 1e-12);
        }
    }

    #[test]
    fn interpolation_is_linear_inside_and_flat_outside() {
        let at = |x| interpolate(&[1.0, 2.0, 4.0], &[0.0, 1.0, 0.0], x);
        assert_eq!([at(0.0), at(1.5), at(3.0), at(9.0)], [0.0, 0.5, 0.5, 0.0]);
    }
}
