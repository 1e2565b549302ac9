//! Residuals that are a stationary AR(1), made independent (Prais and Winsten 1954).
//!
//! Rows k years apart have the correlation φ = rho^k, so (e − φ·e_before)/√(1 − φ²) has the marginal sd of e.

use crate::numeric::{Matrix, ln, pow};

/// A range for rho is cut here, as at ±1 there is no stationary distribution.
pub const MOST_RHO: f64 = 0.999;

/// own·v[row] − before·v[row − 1].
#[derive(Clone, Copy)]
pub struct Term {
    pub row: usize,
    pub own: f64,
    pub before: f64,
}

impl Term {
    /// The rows that it reads.
    pub fn rows(self) -> std::ops::RangeInclusive<usize> {
        self.row - usize::from(self.before != 0.0)..=self.row
    }

    pub fn of(self, value: impl Fn(usize) -> f64) -> f64 {
        self.own * value(self.row) - self.before * value(self.row.saturating_sub(1))
    }
}

pub struct Whitening {
    pub terms: Vec<Term>,
}

/// The correlation of each row's residual with that of the row before.
pub fn correlation(years: &[i64], row: usize, rho: f64) -> f64 {
    match years[row] - years[row.saturating_sub(1)] {
        1 => rho,
        gap if gap == 0 || rho == 0.0 => 0.0,
        gap => pow(rho.abs(), gap as f64) * if gap % 2 == 1 { rho.signum() } else { 1.0 },
    }
}

impl Whitening {
    /// `rows` may repeat, as in a resample. Each keeps the row before it in the data.
    pub fn new(years: &[i64], rows: &[usize], rho: f64) -> Self {
        let term = |&row: &usize| {
            let phi = correlation(years, row, rho);
            let own = 1.0 / (1.0 - phi * phi).sqrt();
            Term { row, own, before: phi * own }
        };
        Self { terms: rows.iter().map(term).collect() }
    }

    pub fn values(&self, values: &[f64]) -> Vec<f64> {
        self.terms.iter().map(|term| term.of(|row| values[row])).collect()
    }

    pub fn design(&self, design: &Matrix) -> Matrix {
        Matrix::from_fn(self.terms.len(), design.row(0).len(), |at, k| self.terms[at].of(|row| design[(row, k)]))
    }

    /// The constant that best gives `values`, and the whitened residuals from it.
    pub fn level(&self, values: &[f64]) -> (f64, Vec<f64>) {
        let (mut whitened, one) = (self.values(values), |term: &Term| term.own - term.before);
        let products: f64 = self.terms.iter().zip(&whitened).map(|(term, value)| one(term) * value).sum();
        let level = products / self.terms.iter().map(|term| one(term) * one(term)).sum::<f64>();
        whitened.iter_mut().zip(&self.terms).for_each(|(value, term)| *value -= one(term) * level);
        (level, whitened)
    }

    /// Of the residuals' correlation matrix.
    pub fn log_determinant(&self) -> f64 {
        self.terms.iter().map(|term| -2.0 * ln(term.own)).sum()
    }
}
