//! A gamma belief about the size of a run, which Poisson samples keep gamma (Lord 1976, eqs. 7-14).

use crate::numeric::special::ln_gamma;
use crate::numeric::{exp, ln, square};
use crate::random::{Distribution, Shape};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RunSize {
    pub shape: f64,
    pub rate: f64,
}

impl RunSize {
    pub fn with_moments(mean: f64, sd: f64) -> Self {
        Self { shape: square(mean / sd), rate: mean / square(sd) }
    }

    pub fn mean(self) -> f64 {
        self.shape / self.rate
    }

    pub fn sd(self) -> f64 {
        self.shape.sqrt() / self.rate
    }

    pub fn quantile(self, p: f64) -> f64 {
        Distribution::new(Shape::Gamma { shape: self.shape, rate: self.rate }).quantile(p)
    }

    /// After a sample of `count` fish, taken from a share `exposure` of the run.
    pub fn after(self, count: f64, exposure: f64) -> Self {
        Self { shape: self.shape + count, rate: self.rate + exposure }
    }

    /// Calls `take` with counts of the next sample and their negative binomial probabilities, out to a negligible tail.
    /// Only every `stride`th count is given, and the probabilities are in proportion but not scaled to sum to 1.
    pub fn next_sample(self, exposure: f64, stride: usize, mut take: impl FnMut(usize, f64)) {
        let odds = exposure / (self.rate + exposure);
        if odds == 0.0 {
            return take(0, 1.0);
        }
        let mode = ((self.shape - 1.0).max(0.0) * exposure / self.rate) as usize;
        let log_chance = |count: f64| ln_gamma(self.shape + count) - ln_gamma(count + 1.0) + count * ln(odds);
        // The chance of the count a stride above `count`, relative to that of `count`.
        let step_up = |count: f64| {
            if stride == 1 {
                odds * (self.shape + count) / (count + 1.0)
            } else {
                exp(log_chance(count + stride as f64) - log_chance(count))
            }
        };
        let (mut count, mut chance) = (mode, 1.0);
        while chance > 1e-11 {
            take(count, chance);
            (count, chance) = (count + stride, chance * step_up(count as f64));
        }
        (count, chance) = (mode, 1.0);
        while count >= stride && chance > 1e-11 {
            (count, chance) = (count - stride, chance / step_up((count - stride) as f64));
            take(count, chance);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn the_next_sample_has_the_negative_binomial_moments() {
        for (shape, stride) in [(0.5, 1), (4.0, 1), (900.0, 7)] {
            let (belief, mut sums) = (RunSize { shape, rate: 2e-6 }, [0.0; 3]);
            belief.next_sample(1e-4, stride, |count, chance| {
                sums = [sums[0] + chance, sums[1] + chance * count as f64, sums[2] + chance * square(count as f64)]
            });
            assert_close(sums[1] / sums[0], 50.0 * shape, 1e-7);
            assert_close(sums[2] / sums[0] - square(sums[1] / sums[0]), 50.0 * shape * 51.0, 1e-6);
        }
    }
}
