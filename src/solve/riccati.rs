//! The stabilising solution of AᵀP + P·A − P·G·P + Q = 0 (Palm 1975, eq. A-9 at steady state).
//!
//! The states are first rescaled to balance the Hamiltonian matrix H = [A, −G; −Q, −Aᵀ], so that their units do
//! not matter. The sign of H gives P, and Newton steps on the residual then polish it.

use crate::model::ode::is_stable;
use crate::numeric::Matrix;
use crate::numeric::eigen::eigenvalues;

pub struct Riccati {
    pub p: Matrix,
    /// The largest entry of the residual, relative to the largest of its terms, after balancing.
    pub residual: f64,
}

/// `None` unless A − G·P is stable and the residual is small.
pub fn solve(a: &Matrix, g: &Matrix, q: &Matrix) -> Option<Riccati> {
    let (n, (d, [a, g, q])) = (a.rows, balanced(a, g, q));
    let sign = sign(blocks([&a, &g.scaled(-1.0), &q.scaled(-1.0), &a.transposed().scaled(-1.0)]))?;
    // The stable subspace is spanned by [I; P], and the sign is −1 on it.
    let shifted = &sign + &Matrix::identity(2 * n);
    let (left, right) =
        (Matrix::from_fn(2 * n, n, |i, j| shifted[(i, n + j)]), Matrix::from_fn(2 * n, n, |i, j| -shifted[(i, j)]));
    let mut p = symmetric(&(&left.transposed() * &left).solve(&(&left.transposed() * &right))?);
    let residual = |p: &Matrix| {
        let (drift, control) = (p * &a, &(p * &g) * p);
        let total = &(&(&drift + &drift.transposed()) - &control) + &q;
        // Without weights or unstable roots P is zero, and its rounding is all that is left to measure.
        let size = drift.largest().max(control.largest()).max(q.largest()).max(
            1e-14 * a.largest() * a.largest() / g.largest().max(f64::MIN_POSITIVE) * f64::from(q.largest() == 0.0),
        );
        (crate::numeric::ratio(total.largest(), size), total)
    };
    for _ in 0..8 {
        let (size, defect) = residual(&p);
        match lyapunov(&(&a - &(&g * &p)), &defect).map(|correction| symmetric(&(&p + &correction))) {
            Some(better) if residual(&better).0 < size => p = better,
            _ => break,
        }
    }
    let residual = residual(&p).0;
    (residual < 1e-7 && is_stable(&eigenvalues(&(&a - &(&g * &p)))?))
        .then(|| Riccati { p: rescaled(&p, |i, j| 1.0 / (d[i] * d[j])), residual })
}

/// P with `horizon` left to go and none at the end: dP/dτ = AᵀP + P·A − P·G·P + Q (eq. A-9).
///
/// P = Y·X⁻¹ where [X; Y] follows the linear system −H, so each step is exact. Short steps keep X well conditioned.
pub fn over_horizon(a: &Matrix, g: &Matrix, q: &Matrix, horizon: f64) -> Option<Matrix> {
    let (n, (d, [a, g, q])) = (a.rows, balanced(a, g, q));
    let backwards = blocks([&a.scaled(-1.0), &g, &q, &a.transposed()]);
    let steps = Some((horizon * backwards.largest() * n as f64).ceil().max(1.0)).filter(|steps| *steps <= 1e5)?;
    let flow = backwards.scaled(horizon / steps).exponential();
    let part = |row: usize, column: usize| Matrix::from_fn(n, n, |i, j| flow[(row * n + i, column * n + j)]);
    let p = (0..steps as usize).try_fold(Matrix::zeros(n, n), |p, _| {
        let [x, y] = [0, 1].map(|row| &part(row, 0) + &(&part(row, 1) * &p));
        Some(symmetric(&(&y * &x.inverse()?)))
    })?;
    p.largest().is_finite().then(|| rescaled(&p, |i, j| 1.0 / (d[i] * d[j])))
}

fn rescaled(matrix: &Matrix, factor: impl Fn(usize, usize) -> f64) -> Matrix {
    Matrix::from_fn(matrix.rows, matrix.columns, |i, j| matrix[(i, j)] * factor(i, j))
}

/// A unit for each state, and the three matrices in those units.
fn balanced(a: &Matrix, g: &Matrix, q: &Matrix) -> (Vec<f64>, [Matrix; 3]) {
    let d = balancing(a, g, q);
    let matrices =
        [rescaled(a, |i, j| d[j] / d[i]), rescaled(g, |i, j| 1.0 / (d[i] * d[j])), rescaled(q, |i, j| d[i] * d[j])];
    (d, matrices)
}

fn symmetric(matrix: &Matrix) -> Matrix {
    (matrix + &matrix.transposed()).scaled(0.5)
}

fn blocks(parts: [&Matrix; 4]) -> Matrix {
    let n = parts[0].rows;
    Matrix::from_fn(2 * n, 2 * n, |i, j| parts[2 * (i / n) + j / n][(i % n, j % n)])
}

/// The unit for each state that makes its row and its column of H about equally large.
fn balancing(a: &Matrix, g: &Matrix, q: &Matrix) -> Vec<f64> {
    let (n, mut d) = (a.rows, vec![1.0; a.rows]);
    let speed = (0..n).map(|i| a[(i, i)].abs()).fold(0.0, f64::max);
    for i in (0..n).cycle().take(40 * n) {
        let off = |j: usize| f64::from(j != i);
        let growing: f64 = (0..n).map(|j| off(j) * a[(j, i)].abs() * d[i] / d[j] + q[(i, j)].abs() * d[i] * d[j]).sum();
        let shrinking: f64 =
            (0..n).map(|j| off(j) * a[(i, j)].abs() * d[j] / d[i] + g[(i, j)].abs() / (d[i] * d[j])).sum();
        // Where one side is empty, the other is brought to the size of the diagonal.
        let [growing, shrinking] = [growing, shrinking].map(|sum| if sum > 0.0 { sum } else { speed });
        if growing > 0.0 && shrinking > 0.0 {
            d[i] *= (shrinking / growing).sqrt().sqrt();
        }
    }
    d
}

/// The matrix sign function, by Newton's iteration with scaling. `None` if a root lies on the imaginary axis.
fn sign(mut z: Matrix) -> Option<Matrix> {
    for _ in 0..100 {
        let inverse = z.inverse()?;
        let scale = (inverse.largest() / z.largest()).sqrt();
        let next = (&z.scaled(scale) + &inverse.scaled(1.0 / scale)).scaled(0.5);
        if (&next - &z).largest() <= 1e-9 * next.largest() {
            return Some(next);
        }
        z = next;
    }
    None
}

/// The X of AᵀX + X·A + C = 0, for a stable A.
fn lyapunov(a: &Matrix, c: &Matrix) -> Option<Matrix> {
    let (n, size) = (a.rows, a.largest() / c.largest());
    let sign = sign(blocks([&a.transposed(), &c.scaled(size), &Matrix::zeros(n, n), &a.scaled(-1.0)]))?;
    Some(Matrix::from_fn(n, n, |i, j| 0.5 * sign[(i, n + j)] / size))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_finite_horizon_follows_the_closed_form() {
        // dP/dτ = q − g·P² gives √(q/g)·tanh(√(q·g)·τ).
        let [a, g, q] = [0.0, 4e12, 9e-12].map(|value| Matrix::column(&[value]));
        for horizon in [0.05, 30.0] {
            let p = over_horizon(&a, &g, &q, horizon).unwrap()[(0, 0)];
            crate::numeric::assert_close(p, 1.5e-12 * libm::tanh(6.0 * horizon), 1e-11);
        }
    }

    use crate::numeric::{assert_close, pow, seeded};
    use proptest::prelude::*;

    #[test]
    fn the_halibut_matches_the_scalar_closed_form() {
        let (a, g, q) = (-0.335, 4338.5 * 4338.5 * 424.0 * 424.0, 1.0 / (5.49e6 * 5.49e6));
        let one = |value: f64| Matrix::diagonal(&[value]);
        assert_close(solve(&one(a), &one(g), &one(q)).unwrap().p[(0, 0)], (a + (a * a + g * q).sqrt()) / g, 1e-14);
    }

    #[test]
    fn an_unstable_state_beyond_control_has_no_solution() {
        assert!(solve(&Matrix::diagonal(&[0.1, -1.0]), &Matrix::diagonal(&[0.0, 1.0]), &Matrix::identity(2)).is_none());
    }

    proptest! {
        #![proptest_config(seeded(300))]

        /// Random systems are stabilisable. The answer is checked in the system's own units, after solving in wild ones.
        #[test]
        fn random_systems_are_solved_and_stabilised_in_any_units(
            (n, m) in (1..6usize, 1..3usize), entries in prop::collection::vec(-1.0..1.0f64, 40), powers in prop::array::uniform5(-8.0..8.0f64)
        ) {
            let (a, b) = (Matrix::from_fn(n, n, |i, j| entries[5 * i + j]), Matrix::from_fn(n, m, |i, j| entries[25 + 2 * i + j]));
            let (g, q, unit) = (&b * &b.transposed(), Matrix::from_fn(n, n, |i, j| f64::from(i == j) * (1.1 + entries[35 + i])), powers.map(|power| pow(10.0, power)));
            let in_units = |matrix: &Matrix, [row, column]: [f64; 2]| Matrix::from_fn(n, n, |i, j| matrix[(i, j)] * pow(unit[i], row) * pow(unit[j], column));
            let solved = solve(&in_units(&a, [1.0, -1.0]), &in_units(&g, [1.0, 1.0]), &in_units(&q, [-1.0, -1.0])).unwrap();
            let p = in_units(&solved.p, [1.0, 1.0]);
            let (drift, control) = (&p * &a, &(&p * &g) * &p);
            prop_assert!((&(&(&drift + &drift.transposed()) - &control) + &q).largest() < 1e-9 * control.largest().max(1.0));
            prop_assert!(p.cholesky().is_some() && eigenvalues(&(&a - &(&g * &p))).unwrap()[0].re < 0.0);
        }
    }
}
