//! What a fit hands on.

use super::recursive::Step;
use super::{Posterior, Sample};
use crate::data::{Brood, UnitClash};
use crate::findings::Findings;
use crate::model::Correlation;
use crate::numeric::{Matrix, show};
use crate::random::{Distribution, Shape};
use std::collections::BTreeMap;

/// One year of data, and what the fit makes of it.
#[derive(Clone, Debug)]
pub struct Observation {
    pub year: i64,
    /// By column name.
    pub values: Vec<(String, f64)>,
}

#[derive(Clone, Debug)]
pub struct Fitted {
    /// Each estimate by its key under `[model]`.
    pub estimates: Vec<(&'static str, f64)>,
    /// The estimates come first.
    pub covariance: Matrix,
    /// The source of noise that the residuals measure, and its log-scale sd.
    pub noise: (&'static str, f64),
    /// The stock at the end of the data.
    pub initial: f64,
    /// In order of year.
    pub observations: Vec<Observation>,
    /// For a production model, whose estimates are too far from normal for their covariance to stand for them.
    pub posterior: Option<Posterior>,
    /// Between the spawners and the recruits, where the model needs them in one unit.
    pub unit_clash: Option<UnitClash>,
    /// The residuals' autocorrelation, where the fit allows for it.
    pub rho: Option<f64>,
    /// Their autocorrelation, where it is marked and the fit takes them as independent.
    pub ignored_rho: Option<f64>,
    /// From a bootstrap or a Bayesian fit of a curve.
    pub sample: Option<Sample>,
    pub past: Past,
    pub findings: Findings,
}

/// What the data say of the years before a simulation.
#[derive(Clone, Debug)]
pub enum Past {
    /// By year, with the years that could not be fitted.
    Broods(BTreeMap<i64, Brood>),
    /// The biomass that the indices show in each year of catch.
    Seen(Vec<Option<f64>>),
}

impl Fitted {
    pub fn se(&self, index: usize) -> f64 {
        self.covariance[(index, index)].sqrt()
    }

    /// The normal approximation to the estimates in these places, less those that have no error.
    pub fn joint_normal(&self, places: &[usize]) -> (Vec<(String, Distribution)>, Vec<Correlation>) {
        let places: Vec<usize> = places.iter().copied().filter(|index| self.se(*index) > 0.0).collect();
        let name = |index: usize| self.estimates[index].0.to_string();
        let (mut marginals, mut correlations) = (Vec::new(), Vec::new());
        for (position, &a) in places.iter().enumerate() {
            marginals.push((name(a), Distribution::new(Shape::Normal { mean: self.estimates[a].1, sd: self.se(a) })));
            correlations.extend(places[..position].iter().map(|&b| Correlation {
                between: [name(b), name(a)],
                value: self.covariance[(a, b)] / (self.se(a) * self.se(b)),
            }));
        }
        (marginals, correlations)
    }

    /// `sd_se` is the standard error of the noise's sd, as a multiple of what independent errors would give it.
    pub(super) fn report_estimates(&mut self, rows: usize, sd_se: Option<f64>) {
        self.findings.number("fit.n", rows as f64);
        for (index, (name, value)) in self.estimates.clone().into_iter().enumerate() {
            let se = self.se(index);
            self.findings.estimate(format!("fit.{name}"), value, Some(se));
            if ["alpha", "beta", "breakpoint", "r", "k"].contains(&name) && value < 2.0 * se {
                let (value, se) = (show(value), show(se));
                self.findings.warn(format!("The data hardly determine `{name}`: it is {value} with a standard error of {se}. Smsy, MSY and all that rests on them are uncertain."));
            }
        }
        let if_independent = self.noise.1 / (2.0 * (rows - self.estimates.len()) as f64).sqrt();
        self.findings.estimate("fit.sd", self.noise.1, sd_se.map(|factor| factor * if_independent));
    }

    /// Adds each year's estimates and their standard errors to its observation, under names with these prefixes.
    pub(super) fn add_path(&mut self, prefixes: [&str; 2], path: impl Iterator<Item = (i64, Step)>) {
        for (year, (values, covariance)) in path.filter_map(|(year, step)| Some((year, step?))) {
            let of_estimate = |(k, (name, _)): (usize, &(&str, f64))| {
                let [value, se] = prefixes.map(|prefix| format!("{prefix}_{name}"));
                [(value, values[k]), (se, covariance[(k, k)].sqrt())]
            };
            let columns = self.estimates.iter().enumerate().flat_map(of_estimate);
            if let Ok(row) = self.observations.binary_search_by_key(&year, |observation| observation.year) {
                self.observations[row].values.extend(columns);
            }
        }
    }
}
