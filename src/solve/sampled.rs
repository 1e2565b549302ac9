//! The linearised loop when controls are reset only at reviews, from delayed and averaged data.
//!
//! Between reviews dx/dt = A·x + B·u with u held. With M reviews spanning the oldest data, the vector
//! z = (x at M reviews ago, the M controls since) maps linearly onto its next value. The loop is stable when that
//! map's roots lie inside the unit circle, and its time constant is −every / ln(largest |root|).

use crate::numeric::Matrix;
use crate::numeric::eigen::eigenvalues;
use crate::policy::continuous::Review;

/// The largest z that is worked out.
const MOST_DIMENSIONS: usize = 120;

/// The factor by which the slowest motion changes from one review to the next, under u = `gains`·x.
pub fn growth_per_review(a: &Matrix, b: &Matrix, gains: &Matrix, review: Review) -> Option<f64> {
    let (Review { every, average, delay }, n, m) = (review, a.rows, b.columns);
    let reviews = ((delay + average) / every).ceil().clamp(1.0, MOST_DIMENSIONS as f64) as usize;
    let size = Some(n + reviews * m).filter(|size| *size <= MOST_DIMENSIONS)?;
    // The rates of w = (x, u, the integral of x).
    let rates = Matrix::from_fn(2 * n + m, 2 * n + m, |i, j| match (i < n, j < n) {
        (true, true) => a[(i, j)],
        (true, false) if j < n + m => b[(i, j - n)],
        _ => f64::from(i == j + n + m),
    });
    // w as a linear function of z, at a time after the oldest review.
    let after = |time: f64| {
        (0..reviews).fold(Matrix::from_fn(2 * n + m, size, |i, j| f64::from(i == j && i < n)), |w, review| {
            let held = |i, j| if (n..n + m).contains(&i) { f64::from(j == i + review * m) } else { w[(i, j)] };
            let span = (time - review as f64 * every).clamp(0.0, every);
            &rates.scaled(span).exponential() * &Matrix::from_fn(2 * n + m, size, held)
        })
    };
    let newest = reviews as f64 * every - delay;
    let (late, early, next) = (after(newest), after(newest - average), after(every));
    let seen = Matrix::from_fn(n, size, |i, j| match average > 0.0 {
        true => (late[(n + m + i, j)] - early[(n + m + i, j)]) / average,
        false => late[(i, j)],
    });
    let decided = gains * &seen;
    let map = Matrix::from_fn(size, size, |i, j| match i {
        _ if i < n => next[(i, j)],
        _ if i < size - m => f64::from(j == i + m),
        _ => decided[(i - (size - m), j)],
    });
    Some(eigenvalues(&map)?.iter().map(|root| root.size()).fold(0.0, f64::max))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, exp};

    fn growth(a: f64, gain: f64, average: f64, delay: f64) -> f64 {
        let [a, b, gain] = [a, 1.0, gain].map(|value| Matrix::column(&[value]));
        growth_per_review(&a, &b, &gain, Review { every: 1.0, average, delay }).unwrap()
    }

    #[test]
    fn scalar_loops_match_their_difference_equations() {
        // x′ = e^a·x + (e^a − 1)/a·u.
        assert_close(growth(-0.2, -0.5, 0.0, 0.0), exp(-0.2) - 0.5 * (1.0 - exp(-0.2)) / 0.2, 1e-12);
        // x′ = x − g·(x a review earlier): λ² − λ + g = 0, so |λ| = √g when g > 1/4.
        assert_close(growth(0.0, -1.21, 0.0, 1.0), 1.1, 1e-12);
        // With the mean of the last two values: λ² − (1 − g/2)·λ + g/2 = 0.
        assert_close(growth(0.0, -0.5, 1.0, 0.0), 0.5, 1e-12);
    }
}
