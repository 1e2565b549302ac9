//! Finding where the rates are zero.
//!
//! Newton's method runs from the starting state and from points around it. Of the equilibria in which no
//! state has vanished or changed sign, the one nearest to the start is taken.

use super::Ode;
use crate::numeric::optimize::latin_hypercube;
use crate::numeric::{Matrix, max, pow, square};
use crate::random::Streams;

/// Finds equilibria of one model under its nominal parameters.
pub struct Finder<'a> {
    pub ode: &'a Ode,
    pub numbers: Vec<f64>,
    pub start: Vec<f64>,
    pub scales: Vec<f64>,
    pub is_linear: bool,
}

/// Damped Newton steps on `residual`. A step must shrink the next one, which does not depend on the equations' units.
pub fn newton(
    mut x: Vec<f64>,
    scales: &[f64],
    residual: impl Fn(&[f64]) -> Vec<f64>,
    jacobian: impl Fn(&[f64]) -> Matrix,
) -> Option<Vec<f64>> {
    let size = |step: &Matrix, x: &[f64]| {
        step.values()
            .iter()
            .zip(x)
            .zip(scales)
            .map(|((step, x), scale)| square(step / max(x.abs(), *scale)))
            .sum::<f64>()
            .sqrt()
    };
    for _ in 0..60 {
        let (slopes, now) = (jacobian(&x), residual(&x));
        if now.iter().all(|value| *value == 0.0) {
            return Some(x);
        }
        let scaled = Matrix::from_fn(x.len(), x.len(), |i, j| slopes[(i, j)] * scales[j]);
        let correction =
            |residual: &[f64]| scaled.solve(&Matrix::column(residual)).map(|step| &Matrix::diagonal(scales) * &step);
        let step = correction(&now)?;
        let moved = |share: f64| x.iter().zip(step.values()).map(|(x, step)| x - share * step).collect::<Vec<f64>>();
        if size(&step, &x) < 1e-11 {
            return Some(moved(1.0));
        }
        x = (0..12)
            .map(|halvings| moved(pow(0.5, f64::from(halvings))))
            .find(|next| correction(&residual(next)).is_some_and(|next| size(&next, &x) < size(&step, &x)))?;
    }
    None
}

impl<'a> Finder<'a> {
    pub fn new(ode: &'a Ode) -> Self {
        let (numbers, start) = ode.nominal();
        let scales: Vec<f64> = start.iter().map(|value| if *value == 0.0 { 1.0 } else { value.abs() }).collect();
        let slopes = |factor: f64| {
            let point: Vec<f64> = scales
                .iter()
                .map(|scale| factor * scale)
                .chain(ode.controls.iter().map(|_| factor))
                .chain(numbers.iter().copied())
                .collect();
            ode.jacobian(&point, start.len() + ode.controls.len()).values()
                [..start.len() * (start.len() + ode.controls.len())]
                .to_vec()
        };
        Self { is_linear: slopes(0.7) == slopes(1.9), ode, numbers, start, scales }
    }

    pub fn inputs(&self, states: &[f64], controls: &[f64]) -> Vec<f64> {
        [states, controls, &self.numbers].concat()
    }

    pub fn solve_from(&self, guess: Vec<f64>, controls: &[f64]) -> Option<Vec<f64>> {
        let n = guess.len();
        let found = newton(
            guess,
            &self.scales,
            |x| self.ode.evaluate(&self.inputs(x, controls))[..n].to_vec(),
            |x| self.ode.jacobian(&self.inputs(x, controls), n),
        )?;
        Some(
            found
                .into_iter()
                .zip(&self.scales)
                .map(|(x, scale)| if x.abs() < 1e-10 * scale { 0.0 } else { x })
                .collect(),
        )
    }

    /// The least sign of any state relative to its start: 1 if all keep theirs, 0 if one vanishes, −1 if one changes.
    pub fn kinship(&self, states: &[f64]) -> i8 {
        let watched = states
            .iter()
            .zip(&self.start)
            .zip(&self.ode.is_signed)
            .filter(|((_, start), is_signed)| **start > 0.0 && !**is_signed && !self.is_linear);
        watched.map(|((x, _), _)| i8::from(*x > 0.0) - i8::from(*x < 0.0)).min().unwrap_or(1)
    }

    /// The squared distance between two states, each in units of its usual size.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(&self.scales).map(|((a, b), scale)| square((a - b) / scale)).sum()
    }

    /// The distinct equilibria that keep their signs or vanish, the preferred one first.
    pub fn all(&self, controls: &[f64]) -> Vec<Vec<f64>> {
        let mut stream = Streams::new(0).source("equilibrium").stream(0);
        let around = |reach: f64, point: Vec<f64>| {
            point
                .iter()
                .zip(&self.scales)
                .zip(&self.start)
                .map(|((share, scale), start)| scale.copysign(*start) * pow(reach, 2.0 * share - 1.0))
                .collect()
        };
        let mut guesses: Vec<Vec<f64>> = vec![self.start.clone()];
        for reach in [1.5, 10.0, 1e4] {
            guesses.extend(
                latin_hypercube(16, self.start.len(), &mut || stream.uniform())
                    .into_iter()
                    .map(|point| around(reach, point)),
            );
        }
        let distance = |a: &[f64], b: &[f64]| self.distance(a, b);
        let mut found: Vec<Vec<f64>> = guesses
            .into_iter()
            .filter_map(|guess| self.solve_from(guess, controls))
            .filter(|x| self.kinship(x) >= 0)
            .collect();
        found.sort_by(|a, b| {
            self.kinship(b).cmp(&self.kinship(a)).then(distance(a, &self.start).total_cmp(&distance(b, &self.start)))
        });
        found.dedup_by(|a, b| distance(a, b) < 1e-12 * (1.0 + distance(b, &self.start)));
        found
    }
}
