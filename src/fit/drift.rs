//! A regression whose coefficients take random steps: its restricted likelihood, and its smoother.
//!
//! What the rows say of the coefficients θ is a quadratic, θᵀJθ − 2hᵀθ + c, which is 0 at a diffuse start. A row adds
//! its squared error to it, and a step is integrated out of it. Integrating θ out at the end leaves the restricted
//! likelihood. A random walk looks the same backwards, so the smoother adds the quadratics from both directions.

use super::keys::Span;
use super::least_squares::{self, scaled_inverse};
use super::recursive::{Series, Step};
use super::search::lowest;
use crate::numeric::{Matrix, exp, linspace, ln, square};

/// The noise is sought between these multiples of the constant fit's. Below the first, rounding would show.
const NOISE_RANGE: [f64; 2] = [1e-3, 2.0];
const NOISE_SCAN: usize = 16;
/// A range for a step may be far wider than the answer, so it is scanned on a log scale, from this share of it.
const LEAST_SHARE: f64 = 1e-12;
const STEP_SCAN: usize = 80;
/// A fall in deviance that is smaller than this is rounding.
const NO_GAIN: f64 = 1e-8;

#[derive(Clone)]
struct Evidence {
    j: Matrix,
    h: Vec<f64>,
    /// With the logarithms of the densities' constants.
    c: f64,
}

impl Evidence {
    fn none(size: usize) -> Self {
        Self { j: Matrix::zeros(size, size), h: vec![0.0; size], c: 0.0 }
    }

    /// Adds weight·(y − x·θ)².
    fn add_square(&mut self, x: &[f64], y: f64, weight: f64) {
        for (a, own) in x.iter().enumerate() {
            self.h[a] += weight * own * y;
            x.iter().enumerate().for_each(|(b, other)| self.j[(a, b)] += weight * own * other);
        }
        self.c += weight * y * y;
    }

    fn observe(&mut self, series: Series, row: usize, sd: f64) {
        self.add_square(series.design.row(row), series.response[row], 1.0 / square(sd));
        self.c += 2.0 * ln(sd);
    }

    fn drift(&mut self, steps: &[f64], years: i64) {
        for (k, step) in steps.iter().enumerate().filter(|(_, step)| **step > 0.0) {
            let variance = square(*step) * years as f64;
            let (spread, column) = (1.0 + variance * self.j[(k, k)], self.j.row(k).to_vec());
            self.add_square(&column, self.h[k], -variance / spread);
            self.c += ln(spread);
        }
    }
}

/// The years from the row before.
fn gap(series: Series, row: usize) -> i64 {
    series.years[row] - series.years[row.saturating_sub(1)]
}

/// −2 ln of the restricted likelihood, up to a constant.
fn deviance(series: Series, steps: &[f64], sd: f64) -> f64 {
    let mut evidence = Evidence::none(steps.len());
    for row in 0..series.years.len() {
        evidence.drift(steps, gap(series, row));
        evidence.observe(series, row, sd);
    }
    for k in 0..steps.len() {
        let (pivot, column) = (evidence.j[(k, k)], evidence.j.row(k).to_vec());
        evidence.add_square(&column, evidence.h[k], -1.0 / pivot);
        evidence.c += if pivot > 0.0 { ln(pivot) } else { f64::INFINITY };
    }
    evidence.c
}

/// The noise's sd. The step in the `sought` place, if any, is estimated with it.
pub fn estimate(series: Series, steps: &mut [f64], sought: Option<(usize, Span)>, constant_sd: f64) -> f64 {
    // The likelihood is the same for the constant fit's residuals, whose sums cancel less.
    let constant = least_squares::solve(series.design, series.response).unwrap_or_else(|| vec![0.0; steps.len()]);
    let residuals: Vec<f64> = series.response.iter().zip(series.design.apply(&constant)).map(|(y, f)| y - f).collect();
    let series = Series { response: &residuals, ..series };
    let logs = linspace(ln(NOISE_RANGE[0]), ln(NOISE_RANGE[1]), NOISE_SCAN);
    let best_sd =
        |steps: &[f64]| constant_sd * exp(lowest(&logs, |log| deviance(series, steps, constant_sd * exp(log))));
    if let Some((place, Span { min, max })) = sought {
        let inside = linspace(ln(LEAST_SHARE), 0.0, STEP_SCAN).into_iter().map(|log| min + (max - min) * exp(log));
        let scan: Vec<f64> = [min].into_iter().chain(inside.take(STEP_SCAN - 1)).chain([max]).collect();
        let profile = |step: f64| {
            let mut steps = steps.to_vec();
            steps[place] = step;
            deviance(series, &steps, best_sd(&steps))
        };
        let best = lowest(&scan, profile);
        steps[place] = if profile(min) - profile(best) < NO_GAIN { min } else { best };
    }
    best_sd(steps)
}

/// The coefficients in each row's year, and their covariance, from all of the rows.
pub fn smooth(series: Series, steps: &[f64], sd: f64) -> Vec<Step> {
    let (rows, mut evidence) = (series.years.len(), Evidence::none(steps.len()));
    let mut from_later = Vec::with_capacity(rows);
    for row in (0..rows).rev() {
        from_later.push(evidence.clone());
        evidence.observe(series, row, sd);
        evidence.drift(steps, gap(series, row));
    }
    let mut so_far = Evidence::none(steps.len());
    let combine = |(row, later): (usize, &Evidence)| {
        so_far.drift(steps, gap(series, row));
        so_far.observe(series, row, sd);
        let covariance = scaled_inverse(&(&so_far.j + &later.j))?;
        let h: Vec<f64> = so_far.h.iter().zip(&later.h).map(|(a, b)| a + b).collect();
        Some((covariance.apply(&h), covariance))
    };
    from_later.iter().rev().enumerate().map(combine).collect()
}
