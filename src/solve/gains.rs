//! Feedback gains for the linear system dx/dt = A·x + B·u, with u = gains·x.

use super::riccati;
use crate::keys::{Checked, Invalid, check};
use crate::model::ode::Equilibrium;
use crate::numeric::scalar::bisect;
use crate::numeric::{Matrix, show, square};

/// The gains that minimise the cost with diagonal weights q and r.
pub fn least_cost(a: &Matrix, b: &Matrix, q: &[f64], r: &[f64]) -> Option<(Matrix, riccati::Riccati)> {
    let priced = priced(b, r);
    let solved = riccati::solve(a, &(b * &priced), &Matrix::diagonal(q))?;
    Some(((&priced * &solved.p).scaled(-1.0), solved))
}

/// The first gains of the plan that minimises that integral over `horizon`.
pub fn least_cost_within(a: &Matrix, b: &Matrix, (q, r): (&[f64], &[f64]), horizon: f64) -> Option<Matrix> {
    let priced = priced(b, r);
    Some((&priced * &riccati::over_horizon(a, &(b * &priced), &Matrix::diagonal(q), horizon)?).scaled(-1.0))
}

/// R⁻¹·Bᵀ.
fn priced(b: &Matrix, r: &[f64]) -> Matrix {
    Matrix::from_fn(b.columns, b.rows, |i, j| b[(j, i)] / r[i])
}

/// Gains whose dominant root is −1/`time_constant`. With several states, they are the cheapest that reflect every
/// slow root about a line, which is moved until the time constant is met.
pub fn with_time_constant(
    a: &Matrix,
    b: &Matrix,
    prices: &[f64],
    time_constant: f64,
    out_of_reach: fn() -> Invalid,
) -> Checked<Matrix> {
    let wanted = -1.0 / check::positive("time_constant", time_constant)?;
    let reach: f64 = (0..b.columns).map(|j| square(b[(0, j)]) / prices[j]).sum();
    if a.rows == 1 && reach > 0.0 {
        return Ok(Matrix::from_fn(b.columns, 1, |j, _| (wanted - a[(0, 0)]) * b[(0, j)] / (prices[j] * reach)));
    }
    let natural = Equilibrium::roots(a)?[0].re;
    check::that(
        natural > wanted,
        "time_constant",
        time_constant,
        &format!("below {}, which the system has by itself", show(-1.0 / natural)),
    )?;
    let gains = |line: f64| {
        least_cost(&(a - &Matrix::identity(a.rows).scaled(line)), b, &vec![0.0; a.rows], prices).map(|(gains, _)| gains)
    };
    let dominant = |line: f64| Some(Equilibrium::roots(&(a + &(b * &gains(line)?))).ok()?[0].re);
    // The cheapest gains turn a root at x into 2·line − x. A line on a root has no solution, and is nudged.
    let line = bisect(natural, wanted, |line| {
        dominant(line).or_else(|| dominant(line + 1e-4 * wanted)).is_some_and(|root| root > wanted)
    });
    gains(line)
        .filter(|_| dominant(line).is_some_and(|root| (root / wanted - 1.0).abs() < 1e-3))
        .ok_or_else(|| out_of_reach().at("time_constant"))
}
