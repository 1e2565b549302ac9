//! From data to parameters.

mod curve;
mod least_squares;
mod production;
mod recursive;
mod sampler;

pub use production::{Held, Posterior};

use crate::data::{Broods, CatchIndex, DataKeys, Pairing, UnitClash};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, Table, Value, check};
use crate::model::{Correlation, Growth};
use crate::numeric::{Matrix, show};
use crate::random::{Distribution, Shape};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// How the model is fitted to `[data]`. It fills in what `[model]` and `[noise]` leave out.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "fit")]
pub struct FitKeys {
    /// Carry the fit's uncertainty into `[prior]`.
    #[serde(default)]
    pub as_prior: bool,
    /// For a production model. Default `observation_error`.
    method: Option<Method>,
    /// With `observation_error`: estimate the first biomass, in place of taking it to be `k`.
    #[serde(default)]
    estimate_initial: bool,
    /// For a Ricker curve or a regression: the weight of each year relative to the next. Default 1.
    forgetting: Option<f64>,
    /// For a Ricker curve or a regression: the sd of each named parameter's yearly step.
    #[serde(default)]
    drift: IndexMap<String, f64>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
enum Method {
    /// All error is in the dynamics.
    Regression,
    /// All error is in the index.
    ObservationError,
}

/// What is to be fitted.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Curve(curve::Shape, Recruits),
    Production(Growth),
}

/// What a model makes of a curve's recruits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recruits {
    /// They become spawners one for one, so the stock must replace itself.
    Spawn,
    /// They join the survivors of earlier years.
    JoinStock,
    /// They are numbers at this age.
    AtAge(usize),
}

impl Target {
    /// From a `[model]` table.
    pub fn of(model: &Table) -> Checked<Self> {
        let text = |key: &str| model.get(key).and_then(Value::as_str);
        let recruits = match text("kind") {
            Some("stock_recruit") => Recruits::Spawn,
            Some("age") => {
                Recruits::AtAge(model.get("first_age").and_then(|age| crate::keys::read(age).ok()).unwrap_or(1))
            }
            _ => Recruits::JoinStock,
        };
        match text("curve") {
            None => Growth::read(model).map(Self::Production),
            Some("ricker") => Ok(Self::Curve(curve::Shape::Ricker, recruits)),
            Some("beverton_holt") => Ok(Self::Curve(curve::Shape::BevertonHolt, recruits)),
            Some(_) => Err(Invalid::new("only a `ricker` or `beverton_holt` curve can be fitted")
                .help("choose one of them, or remove `[data]` and `[fit]`")
                .at("curve")),
        }
    }
}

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
    pub findings: Findings,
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

    fn report_estimates(&mut self, rows: usize) {
        self.findings.number("fit.n", rows as f64);
        for (index, (name, value)) in self.estimates.clone().into_iter().enumerate() {
            let se = self.se(index);
            self.findings.estimate(format!("fit.{name}"), value, Some(se));
            if ["alpha", "beta", "r", "k"].contains(&name) && value < 2.0 * se {
                let (value, se) = (show(value), show(se));
                self.findings.warn(format!("The data hardly determine `{name}`: it is {value} with a standard error of {se}. Smsy, MSY and all that rests on them are uncertain."));
            }
        }
        self.findings.estimate(
            "fit.sd",
            self.noise.1,
            Some(self.noise.1 / (2.0 * (rows - self.estimates.len()) as f64).sqrt()),
        );
    }

    /// Adds to each year's observation the estimates from the data up to that year.
    fn add_path(&mut self, path: impl Iterator<Item = (i64, recursive::Step)>, keys: &FitKeys) {
        for (year, (values, covariance)) in path.filter_map(|(year, step)| Some((year, step?))) {
            let of_estimate = |(k, (name, _)): (usize, &(&str, f64))| {
                [(format!("estimate_{name}"), values[k]), (format!("se_{name}"), covariance[(k, k)].sqrt())]
            };
            let columns = self.estimates.iter().enumerate().flat_map(of_estimate);
            if let Ok(row) = self.observations.binary_search_by_key(&year, |observation| observation.year) {
                self.observations[row].values.extend(columns);
            }
        }
        if keys.forgetting.is_some() || !keys.drift.is_empty() {
            self.findings.assume("The fit lets the parameters change, and the model takes the last year's estimates. `fit.sd` is still that of the fit to all years alike.");
        }
    }
}

/// Faults are placed under `data` or `fit`.
pub fn fit(data: &DataKeys, keys: &FitKeys, target: Target) -> Checked<Fitted> {
    match target {
        Target::Production(growth) => production::fit(CatchIndex::read(data).at("data")?, keys, growth).at("fit"),
        Target::Curve(shape, recruits) => {
            check::unused(
                &[("method", keys.method.is_some()), ("estimate_initial", keys.estimate_initial)],
                "on a spawner-recruit curve",
            )
            .at("fit")?;
            let mut broods = Broods::read(data).at("data")?;
            if let Recruits::AtAge(first_age) = recruits {
                broods.unit_clash = None;
                warn_of_pairing(broods.pairing, first_age, &mut broods.findings);
            }
            if let Some(doubt) = broods.unit_doubt.as_ref().filter(|_| recruits == Recruits::Spawn) {
                broods.findings.warn(format!(
                    "One recruit is taken to become one spawner, but {doubt}. If their units differ, every yield and \
                     rate is wrong: use the age or production model, or convert with `data.recruit_scale`. \
                     `data.recruit_scale = 1` ends this warning."
                ));
            }
            let must_replace_itself = recruits == Recruits::Spawn && broods.unit_clash.is_none();
            curve::fit(shape, broods, keys, must_replace_itself).at("fit")
        }
    }
}

/// An assessment lists recruits by the year in which they reach `first_age`, and a table of pairs by their parents' year.
fn warn_of_pairing(pairing: Pairing, first_age: usize, findings: &mut Findings) {
    match pairing {
        Pairing::SameRow if first_age > 0 => findings.warn(format!(
            "Each row's recruits are paired with the same row's spawners. If they are listed in the year in which they \
             reach age {first_age}, as an assessment lists them, set `data.recruit_lag = {first_age}`. If not, set it to 0."
        )),
        Pairing::AtStatedAge(age) if age != first_age => findings.warn(format!(
            "The data's recruits are aged {age}, but the model's `first_age` is {first_age}. Make them agree, or say \
             which lag is meant with `data.recruit_lag`."
        )),
        _ => {}
    }
}
