//! Joint draws of a curve's parameters and its noise, from a bootstrap or a posterior.

use super::Shape;
use crate::findings::Findings;
use crate::numeric::square;

/// Each is reported as `fit.NAME.` and its name.
const LEVELS: [(&str, f64); 5] = [("q025", 0.025), ("q05", 0.05), ("q50", 0.5), ("q95", 0.95), ("q975", 0.975)];

#[derive(Clone, Debug)]
pub struct Sample {
    /// The parameters by their keys under `[model]`, then the noise's marginal `sd`, and its `rho` if that is drawn.
    pub columns: Vec<(&'static str, Vec<f64>)>,
    /// The curves that the rows choose among, or none. With some, the parameters are those of [`super::mixture`].
    pub curves: Vec<Shape>,
}

impl Sample {
    pub fn from_rows(names: &[&'static str], rows: &[Vec<f64>]) -> Self {
        let column = |(place, name): (usize, &&'static str)| (*name, rows.iter().map(|row| row[place]).collect());
        Self { columns: names.iter().enumerate().map(column).collect(), curves: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.columns[0].1.len()
    }

    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|(known, _)| *known == name).map(|(_, values)| &values[..])
    }

    /// The columns that are not the noise's.
    pub fn parameters(&self) -> impl Iterator<Item = &(&'static str, Vec<f64>)> {
        self.columns.iter().filter(|(name, _)| !["sd", "rho"].contains(name))
    }

    /// In proportion to the most recruits that a row's curve gives at a steady stock, without noise.
    pub fn size(&self, row: usize) -> f64 {
        if let Some(most) = self.column("max_recruits") {
            return most[row];
        }
        let betas = self.columns.iter().filter(|(name, _)| name.starts_with("beta"));
        match self.column("productivity") {
            Some(slope) => slope[row] * self.column("breakpoint").map_or(1.0, |breakpoint| breakpoint[row]),
            None => 1.0 / betas.map(|(_, values)| values[row]).sum::<f64>(),
        }
    }

    pub(super) fn report(&self, findings: &mut Findings) {
        findings.number("fit.draws", self.len() as f64);
        for (name, values) in self.columns.iter().filter(|(name, _)| *name != super::mixture::CHOICE) {
            for ((label, _), value) in LEVELS.iter().zip(quantiles(values, LEVELS.map(|(_, level)| level))) {
                findings.number(format!("fit.{name}.{label}"), value);
            }
        }
    }
}

/// By interpolation between the sorted values.
pub fn quantiles<const N: usize>(values: &[f64], levels: [f64; N]) -> [f64; N] {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    levels.map(|level| {
        let place = level * (sorted.len() - 1) as f64;
        let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
        below + (above - below) * place.fract()
    })
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// With n − 1 degrees of freedom.
pub fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|value| square(value - centre)).sum::<f64>() / (values.len() - 1) as f64
}
