//! Distribution functions, built on `libm` alone so that they give the same bits on every processor.

use super::{exp, ln};
use std::f64::consts::{FRAC_1_SQRT_2, PI};

pub fn ln_gamma(x: f64) -> f64 {
    libm::lgamma(x)
}

pub fn normal_density(z: f64) -> f64 {
    exp(-0.5 * z * z) / (2.0 * PI).sqrt()
}

pub fn normal_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// ln [`normal_cdf`], which stays accurate where that underflows.
fn log_normal_cdf(z: f64) -> f64 {
    if z > -30.0 {
        return ln(normal_cdf(z));
    }
    // The asymptotic series of Mills' ratio, whose next term is below 2e-12 here.
    let w = 1.0 / (z * z);
    log_normal_density(z) + ln((1.0 - w * (1.0 - 3.0 * w * (1.0 - 5.0 * w * (1.0 - 7.0 * w)))) / -z)
}

fn log_normal_density(z: f64) -> f64 {
    -0.5 * (z * z + ln(2.0 * PI))
}

/// A standard normal between two bounds, which may be infinite or far in a tail.
pub struct NormalSlice {
    bounds: [f64; 2],
    pub log_probability: f64,
}

impl NormalSlice {
    pub fn new(low: f64, high: f64) -> Self {
        // Mirrored into the lower tail, where small probabilities keep their precision.
        let (far, near) = if low + high > 0.0 { (-high, -low) } else { (low, high) };
        let up_to_near = log_normal_cdf(near);
        let beyond = if far.is_finite() { libm::log1p(-exp(log_normal_cdf(far) - up_to_near)) } else { 0.0 };
        Self { bounds: [low, high], log_probability: up_to_near + beyond }
    }

    /// The mean and the variance within the bounds.
    pub fn moments(&self) -> (f64, f64) {
        let [low, high] = self.bounds.map(|z| {
            let density = if z.is_finite() { exp(log_normal_density(z) - self.log_probability) } else { 0.0 };
            (density, if z.is_finite() { z * density } else { 0.0 })
        });
        let mean = low.0 - high.0;
        (mean, (1.0 + low.1 - high.1 - mean * mean).clamp(0.0, 1.0))
    }
}

/// The inverse of [`normal_cdf`], by Halley's method from a logistic or a tail approximation.
pub fn normal_quantile(p: f64) -> f64 {
    if p > 0.5 {
        return -normal_quantile(1.0 - p);
    }
    let p = p.max(1e-300);
    let twice_log = -2.0 * ln(p);
    let mut z = if p > 0.05 { ln(p / (1.0 - p)) / 1.7 } else { -(twice_log - ln(2.0 * PI * twice_log)).sqrt() };
    for _ in 0..8 {
        let newton = (normal_cdf(z) - p) / normal_density(z);
        z -= newton / (1.0 + 0.5 * z * newton);
        if newton.abs() < 1e-6 {
            break;
        }
    }
    z
}

/// Evaluates a₁/(b₁ + a₂/(b₂ + …)) by Lentz's method. `term(n)` gives (aₙ, bₙ).
fn continued_fraction(term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let off_zero = |x: f64| if x.abs() < 1e-300 { 1e-300 } else { x };
    let (a, b) = term(1.0);
    let (mut c, mut d) = (f64::MAX, 1.0 / off_zero(b));
    let mut value = a * d;
    for n in 2..1_000_000 {
        let (a, b) = term(f64::from(n));
        d = 1.0 / off_zero(b + a * d);
        c = off_zero(b + a / c);
        value *= c * d;
        if (c * d - 1.0).abs() < 1e-15 {
            break;
        }
    }
    value
}

/// The regularised lower incomplete gamma function P(shape, x).
pub fn gamma_cdf(shape: f64, x: f64) -> f64 {
    if x <= 0.0 || x == f64::INFINITY {
        return f64::from(x > 0.0);
    }
    let front = exp(shape * ln(x) - x - ln_gamma(shape));
    if x >= shape + 1.0 {
        let term = |n: f64| (if n == 1.0 { 1.0 } else { (n - 1.0) * (shape + 1.0 - n) }, x + 2.0 * n - 1.0 - shape);
        return 1.0 - front * continued_fraction(term);
    }
    let (mut term, mut sum, mut n) = (1.0 / shape, 0.0, shape);
    while term > 1e-17 * sum {
        sum += term;
        n += 1.0;
        term *= x / n;
    }
    front * sum
}

/// The regularised incomplete beta function Iₓ(a, b).
pub fn beta_cdf(a: f64, b: f64, x: f64) -> f64 {
    if x <= 0.0 || x >= 1.0 {
        return f64::from(x > 0.0);
    }
    let tail = |a: f64, b: f64, x: f64| {
        let front = exp(ln_gamma(a + b) - ln_gamma(a) - ln_gamma(b) + a * ln(x) + b * libm::log1p(-x)) / a;
        front
            * continued_fraction(|n| {
                let m = ((n - 1.0) / 2.0).floor();
                let numerator = if n % 2.0 == 0.0 { -(a + m) * (a + b + m) } else { m * (b - m) };
                (if n == 1.0 { 1.0 } else { numerator * x / ((a + n - 2.0) * (a + n - 1.0)) }, 1.0)
            })
    };
    if x < (a + 1.0) / (a + b + 2.0) { tail(a, b, x) } else { 1.0 - tail(b, a, 1.0 - x) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn the_normal_quantile_inverts_the_distribution() {
        assert_close(normal_quantile(0.975), 1.959_963_984_540_054, 1e-14);
        for p in [1e-200, 1e-12, 0.001, 0.049, 0.051, 0.3, 0.5, 0.9] {
            assert_close(normal_cdf(normal_quantile(p)), p, 1e-12);
        }
    }

    #[test]
    fn a_slice_of_the_normal_matches_closed_forms_far_into_its_tail() {
        let half = NormalSlice::new(0.0, f64::INFINITY);
        assert_close(half.log_probability, ln(0.5), 1e-14);
        assert_close(half.moments().0, (2.0 / PI).sqrt(), 1e-14);
        assert_close(half.moments().1, 1.0 - 2.0 / PI, 1e-13);
        assert_close(exp(NormalSlice::new(-1.0, 2.0).log_probability), normal_cdf(2.0) - normal_cdf(-1.0), 1e-14);
        assert_close(NormalSlice::new(33.0, 50.0).log_probability, ln(normal_cdf(-33.0)), 1e-14);
        assert_close(NormalSlice::new(f64::NEG_INFINITY, -200.0).moments().0, -200.0 - 1.0 / 200.0, 1e-8);
    }

    #[test]
    fn incomplete_functions_match_closed_forms() {
        for x in [0.01, 0.9, 2.5, 3.5, 20.0] {
            assert_close(gamma_cdf(2.0, x), 1.0 - exp(-x) * (1.0 + x), 1e-10);
            assert_close(gamma_cdf(0.5, x), libm::erf(x.sqrt()), 1e-13);
        }
        for x in [0.01, 0.4, 0.6, 0.99] {
            assert_close(beta_cdf(2.0, 2.0, x), x * x * (3.0 - 2.0 * x), 1e-13);
            assert_close(beta_cdf(0.5, 0.5, x), 2.0 / PI * libm::asin(x.sqrt()), 1e-13);
        }
    }
}
