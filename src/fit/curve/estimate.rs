//! The least-squares estimates of one curve, for the data or for a resample of them.

use super::whitening::MOST_RHO;
use super::{Goal, Pairs, Shape, Whitening, beverton_holt, hockey_stick};
use crate::fit::keys::{Found, Span};
use crate::fit::least_squares::{solve, unscaled_covariance};
use crate::fit::sample::mean;
use crate::fit::search::lowest;
use crate::keys::Checked;
use crate::numeric::{linspace, ln, square};

const RHO_SCAN: usize = 13;
/// A smaller fall in ln(R/S) over all the spawners together is rounding.
const LEAST_CROWDING: f64 = 1e-9;

pub struct Estimate {
    /// With a breakpoint that was held.
    pub values: Vec<f64>,
    pub rho: f64,
    /// Of the whitened residuals.
    pub squares: f64,
    /// −2 ln of the likelihood at the best sd, up to a constant.
    pub deviance: f64,
}

impl Span {
    /// As a range for rho.
    pub fn stationary(self) -> [f64; 2] {
        [self.min, self.max].map(|rho| rho.clamp(-MOST_RHO, MOST_RHO))
    }
}

impl Estimate {
    /// A `rho` that is to be found maximises the restricted likelihood, with the correction of a Ricker curve.
    pub fn new(goal: Goal, pairs: &Pairs, rows: &[usize], rho: Option<&Found>) -> Checked<Self> {
        let [min, max] = match rho {
            None => return Self::at(goal, pairs, rows, 0.0),
            Some(Found::Plain(rho)) => return Self::at(goal, pairs, rows, *rho),
            Some(Found::Table(span)) => span.stationary(),
        };
        let count = goal.estimated(pairs).len();
        let line = pairs.line(count);
        let restricted = |rho: f64| {
            let estimate = Self::at(goal, pairs, rows, rho).ok()?;
            let design = Whitening::new(&pairs.years, rows, rho).design(&line);
            let root = (&design.transposed() * &design).cholesky()?;
            let of_design: f64 = (0..count).map(|k| 2.0 * ln(root[(k, k)])).sum();
            Some(estimate.deviance - count as f64 * ln(estimate.squares) + of_design)
        };
        let best = lowest(&linspace(min, max, RHO_SCAN), |rho| restricted(rho).unwrap_or(f64::INFINITY));
        Self::at(goal, pairs, rows, best)
    }

    fn at(goal: Goal, pairs: &Pairs, rows: &[usize], rho: f64) -> Checked<Self> {
        let (shape, whitening) = (goal.shape, Whitening::new(&pairs.years, rows, rho));
        let line = whitening.design(&pairs.line(goal.estimated(pairs).len()));
        let values = match shape {
            Shape::Ricker => solve(&line, &whitening.values(&pairs.per_spawner)).ok_or_else(|| shape.no_contrast())?,
            _ if unscaled_covariance(&line).is_none() => return Err(shape.no_contrast()),
            Shape::BevertonHolt => beverton_holt::solve(pairs, &whitening)?,
            Shape::HockeyStick => hockey_stick::solve(pairs, &whitening, goal.breakpoint),
        };
        let squares: f64 = whitening.values(&shape.residuals(&values, pairs)).into_iter().map(square).sum();
        let deviance = rows.len() as f64 * ln(squares) + whitening.log_determinant();
        Ok(Self { values, rho, squares, deviance })
    }
}

/// Whether recruits per spawner fall as this year's spawners rise, and as a steady stock does.
pub fn is_crowded(shape: Shape, values: &[f64], pairs: &Pairs) -> bool {
    let least = LEAST_CROWDING / (mean(&pairs.spawners[0]) * pairs.len() as f64);
    shape != Shape::Ricker || (values[1] > least && values[1..].iter().sum::<f64>() > least)
}
