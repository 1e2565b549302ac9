//! From data to parameters.

mod curve;
mod least_squares;

use crate::data::DataKeys;
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, Table, Value};
use crate::numeric::Matrix;
use schemars::JsonSchema;
use serde::Deserialize;

/// How the model is fitted to `[data]`.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "fit")]
pub struct FitKeys {
    /// Carry the fit's uncertainty into `[prior]`.
    #[serde(default)]
    pub as_prior: bool,
}

/// What is to be fitted.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub kind: String,
    pub curve: Option<String>,
}

impl Target {
    pub fn of(model: &Table) -> Self {
        let text = |key: &str| model.get(key).and_then(Value::as_str).map(String::from);
        Self { kind: text("kind").unwrap_or_default(), curve: text("curve") }
    }
}

/// One year of data, and what the fit makes of it.
#[derive(Clone, Debug)]
pub struct Observation {
    pub year: i64,
    /// By column name.
    pub values: Vec<(&'static str, f64)>,
}

#[derive(Clone, Debug)]
pub struct Fitted {
    /// Each estimate by its key under `[model]`.
    pub estimates: Vec<(&'static str, f64)>,
    pub covariance: Matrix,
    /// The log-scale sd of process noise, where the fit measures it.
    pub process_sd: Option<f64>,
    /// The stock at the end of the data.
    pub initial: f64,
    pub observations: Vec<Observation>,
    pub findings: Findings,
}

impl Fitted {
    pub fn se(&self, index: usize) -> f64 {
        self.covariance[(index, index)].sqrt()
    }

    fn report_estimates(&mut self, rows: usize) {
        self.findings.number("fit.n", rows as f64);
        for (index, (name, value)) in self.estimates.clone().into_iter().enumerate() {
            self.findings.estimate(format!("fit.{name}"), value, Some(self.se(index)));
        }
    }
}

/// Faults are placed under `data`, `fit` or `model`.
pub fn fit(data: &DataKeys, _keys: &FitKeys, target: &Target) -> Checked<Fitted> {
    let broods = crate::data::Broods::read(data).at("data")?;
    match target.curve.as_deref() {
        Some("ricker") => curve::fit(curve::Shape::Ricker, broods, target.kind == "stock_recruit").at("fit"),
        Some("beverton_holt") => {
            curve::fit(curve::Shape::BevertonHolt, broods, target.kind == "stock_recruit").at("fit")
        }
        _ => Err(Invalid::new("only a `ricker` or `beverton_holt` curve can be fitted")
            .help("choose one of them, or remove `[fit]`")
            .under("model.curve")),
    }
}
