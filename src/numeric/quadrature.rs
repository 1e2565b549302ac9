//! Gaussian quadrature for probability distributions.
//!
//! A distribution's orthonormal polynomials obey x·pₖ = bₖ₊₁·pₖ₊₁ + aₖ·pₖ + bₖ·pₖ₋₁. The nodes are the
//! eigenvalues of the tridiagonal matrix of a and b, and the weights the squared first components of its
//! eigenvectors (Golub and Welsch). A rule of n nodes is exact for polynomials of degree 2n − 1.

use super::special::normal_density;

/// A value and its probability.
pub type Node = (f64, f64);

/// The rule for a standard normal.
pub fn normal(count: usize) -> Vec<Node> {
    from_recurrence(vec![0.0; count], (1..count).map(|k| (k as f64).sqrt()).collect())
}

/// The trapezoid rule for a standard normal, which is not Gaussian but copes better with a kink.
pub fn even_normal(count: usize) -> Vec<Node> {
    let reach = (0.6 * count as f64).min(6.5);
    let scores = super::linspace(-reach, reach, count);
    let total: f64 = scores.iter().copied().map(normal_density).sum();
    scores.into_iter().map(|z| (z, normal_density(z) / total)).collect()
}

/// The rule for a beta distribution, from the recurrence of the Jacobi polynomials.
pub fn beta(a: f64, b: f64, count: usize) -> Vec<Node> {
    // The coefficients of the distribution's continued fraction.
    let term = |n: usize| {
        let (k, scale) = ((n / 2) as f64, (a + b + n as f64 - 2.0) * (a + b + n as f64 - 1.0));
        match n {
            0 => 0.0,
            1 => a / (a + b),
            _ if n.is_multiple_of(2) => k * (b + k - 1.0) / scale,
            _ => (a + k) * (a + b + k - 1.0) / scale,
        }
    };
    from_recurrence(
        (0..count).map(|k| term(2 * k) + term(2 * k + 1)).collect(),
        (1..count).map(|k| (term(2 * k - 1) * term(2 * k)).sqrt()).collect(),
    )
}

/// The rule for any distribution given as many weighted points, by the Lanczos process.
pub fn compress(points: &[Node], count: usize) -> Vec<Node> {
    if points.len() <= count {
        return points.to_vec();
    }
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let total: f64 = points.iter().map(|(_, weight)| weight).sum();
    let size = points.iter().map(|(x, weight)| x.abs() * weight / total).sum::<f64>();
    let mut basis = vec![points.iter().map(|(_, weight)| (weight / total).sqrt()).collect::<Vec<_>>()];
    let (mut diagonal, mut off_diagonal) = (Vec::new(), Vec::new());
    loop {
        let last = &basis[basis.len() - 1];
        let mut next: Vec<f64> = last.iter().zip(points).map(|(p, (x, _))| p * x).collect();
        diagonal.push(dot(&next, last));
        // Twice against every earlier vector, or rounding brings converged nodes back as copies.
        for earlier in basis.iter().chain(&basis) {
            let overlap = dot(&next, earlier);
            next.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= overlap * earlier);
        }
        let norm = dot(&next, &next).sqrt();
        if diagonal.len() == count || norm <= 1e-12 * size {
            return from_recurrence(diagonal, off_diagonal);
        }
        off_diagonal.push(norm);
        basis.push(next.iter().map(|value| value / norm).collect());
    }
}

/// Diagonalises by implicit QL steps, following only the first row of the eigenvectors.
fn from_recurrence(mut diagonal: Vec<f64>, mut off: Vec<f64>) -> Vec<Node> {
    let n = diagonal.len();
    off.push(0.0);
    let mut first = vec![0.0; n];
    first[0] = 1.0;
    for low in 0..n {
        for _ in 0..100 {
            let negligible = |i: usize| off[i].abs() <= f64::EPSILON * (diagonal[i].abs() + diagonal[i + 1].abs());
            let high = (low..n - 1).find(|&i| negligible(i)).unwrap_or(n - 1);
            if high == low {
                break;
            }
            let half_gap = (diagonal[low + 1] - diagonal[low]) / (2.0 * off[low]);
            let shift = diagonal[low] - off[low] / (half_gap + libm::hypot(half_gap, 1.0).copysign(half_gap));
            let (mut sin, mut cos, mut carried, mut lead) = (1.0, 1.0, 0.0, diagonal[high] - shift);
            for i in (low..high).rev() {
                let (bulge, kept) = (sin * off[i], cos * off[i]);
                let radius = libm::hypot(bulge, lead);
                off[i + 1] = radius;
                (sin, cos) = if radius == 0.0 { (0.0, 1.0) } else { (bulge / radius, lead / radius) };
                let lower = diagonal[i + 1] - carried;
                let mixed = (diagonal[i] - lower) * sin + 2.0 * cos * kept;
                carried = sin * mixed;
                diagonal[i + 1] = lower + carried;
                lead = cos * mixed - kept;
                (first[i], first[i + 1]) = (cos * first[i] - sin * first[i + 1], sin * first[i] + cos * first[i + 1]);
            }
            diagonal[low] -= carried;
            (off[low], off[high]) = (lead, 0.0);
        }
    }
    let mut nodes: Vec<Node> = diagonal.into_iter().zip(first).map(|(x, first)| (x, first * first)).collect();
    nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, exp, pow};

    fn moment(nodes: &[Node], power: f64) -> f64 {
        nodes.iter().map(|(x, weight)| weight * pow(*x, power)).sum()
    }

    #[test]
    fn rules_give_known_moments() {
        assert_close(moment(&normal(4), 6.0), 15.0, 1e-13);
        assert_close(moment(&beta(1.0, 1.0, 5), 9.0), 0.1, 1e-13);
        assert_close(moment(&beta(0.3, 0.7, 2), 3.0), 0.3 * 1.3 * 2.3 / 6.0, 1e-13);
        assert_eq!(normal(1), [(0.0, 1.0)]);
        assert_close(normal(201).iter().map(|(z, weight)| weight * exp(*z)).sum(), exp(0.5), 1e-12);
    }

    #[test]
    fn compression_keeps_the_moments() {
        let points: Vec<Node> = beta(1.0, 1.0, 60).into_iter().map(|(x, weight)| (1e6 * x * x, weight)).collect();
        let few = compress(&points, 4);
        assert_eq!(few.len(), 4);
        assert_close(moment(&few, 7.0), moment(&points, 7.0), 1e-11);
    }
}
