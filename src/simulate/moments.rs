//! Means, variances and the covariance of two quantities, which can be merged without loss of precision.

use crate::numeric::Lanes;
use crate::numeric::lanes::vectorized;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    pub count: f64,
    pub mean: [f64; 2],
    /// Sums of the products of deviations: aa, bb and ab.
    sums: [f64; 3],
}

impl Moments {
    /// Over the first `live` lanes. Equal lanes give a variance of exactly 0.
    pub fn of(a: &Lanes, b: &Lanes, live: usize) -> Self {
        vectorized(
            &mut Lanes::splat(0.0),
            &mut Lanes::splat(0.0),
            &mut [Lanes::ZERO; 3],
            #[inline(always)]
            |da, db, products| {
                let count = live as f64;
                for i in 0..live {
                    (da[i], db[i]) = (a[i] - a[0], b[i] - b[0]);
                }
                let (shift_a, shift_b) = (da.sum() / count, db.sum() / count);
                for i in 0..live {
                    let (da, db) = (da[i] - shift_a, db[i] - shift_b);
                    (products[0][i], products[1][i], products[2][i]) = (da * da, db * db, da * db);
                }
                let sums = [products[0].sum(), products[1].sum(), products[2].sum()];
                Self { count, mean: [a[0] + shift_a, b[0] + shift_b], sums }
            },
        )
    }

    /// Chan's pairwise update.
    pub fn merge(&mut self, other: &Self) {
        let count = self.count + other.count;
        let gap = [other.mean[0] - self.mean[0], other.mean[1] - self.mean[1]];
        for (k, (a, b)) in [(0, 0), (1, 1), (0, 1)].into_iter().enumerate() {
            self.sums[k] += other.sums[k] + gap[a] * gap[b] * (self.count * other.count / count);
        }
        self.mean.iter_mut().zip(gap).for_each(|(mean, gap)| *mean += gap * (other.count / count));
        self.count = count;
    }

    /// The variance of the first quantity, dividing by the count.
    pub fn spread(&self) -> f64 {
        self.sums[0] / self.count
    }

    /// The standard error of a function of the two means, from its gradient. NaN for one replicate.
    pub fn error(&self, [ga, gb]: [f64; 2]) -> f64 {
        let sum = ga * ga * self.sums[0] + gb * gb * self.sums[1] + 2.0 * ga * gb * self.sums[2];
        (sum.max(0.0) / (self.count * (self.count - 1.0))).sqrt()
    }
}
