//! The curves that can be fitted, as functions for ln(R/S).

use super::Pairs;
use crate::keys::Invalid;
use crate::numeric::{Matrix, exp, ln};
use schemars::JsonSchema;
use serde::Deserialize;

const RICKER: [&str; 5] = ["log_alpha", "beta", "beta_1", "beta_2", "beta_3"];

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Shape {
    Ricker,
    BevertonHolt,
    HockeyStick,
}

impl Shape {
    pub const ALL: [Self; 3] = [Self::Ricker, Self::BevertonHolt, Self::HockeyStick];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ricker => "ricker",
            Self::BevertonHolt => "beverton_holt",
            Self::HockeyStick => "hockey_stick",
        }
    }

    /// Its parameters' keys under `[model]`. Every list of `values` is in this order.
    pub(super) fn names(self, lags: usize) -> &'static [&'static str] {
        match self {
            Self::Ricker => &RICKER[..2 + lags],
            Self::BevertonHolt => &["alpha", "beta"],
            Self::HockeyStick => &["productivity", "breakpoint"],
        }
    }

    /// Recruits per spawner at low stock.
    pub(super) fn productivity(self, values: &[f64]) -> f64 {
        match self {
            Self::Ricker => exp(values[0]),
            Self::BevertonHolt => 1.0 / values[0],
            Self::HockeyStick => values[0],
        }
    }

    /// ln(R/S) in each row.
    pub(super) fn predict(self, values: &[f64], pairs: &Pairs) -> Vec<f64> {
        let spawners = pairs.spawners[0].iter();
        match self {
            Self::Ricker => pairs.line(values.len()).apply(values),
            Self::BevertonHolt => spawners.map(|s| -ln(values[0] + values[1] * s)).collect(),
            Self::HockeyStick => spawners.map(|s| ln(values[0] * (values[1] / s).min(1.0))).collect(),
        }
    }

    pub(super) fn residuals(self, values: &[f64], pairs: &Pairs) -> Vec<f64> {
        pairs.per_spawner.iter().zip(self.predict(values, pairs)).map(|(observed, fitted)| observed - fitted).collect()
    }

    /// The slopes of [`Self::predict`] in the first `count` parameters.
    pub(super) fn slopes(self, values: &[f64], count: usize, pairs: &Pairs) -> Matrix {
        let s = &pairs.spawners[0];
        match self {
            Self::Ricker => pairs.line(count),
            Self::BevertonHolt => {
                Matrix::from_fn(s.len(), count, |row, k| -[1.0, s[row]][k] / (values[0] + values[1] * s[row]))
            }
            Self::HockeyStick => {
                // A breakpoint at the most spawners has a slope only on its left.
                let most = s.iter().copied().fold(0.0, f64::max);
                let is_flat = |row: usize| s[row] > values[1] || s[row] == most;
                Matrix::from_fn(s.len(), count, |row, k| f64::from(k == 0 || is_flat(row)) / values[k])
            }
        }
    }

    /// The last resort, which ends a mend.
    pub(super) fn by_hand(self) -> String {
        let names = self.names(0);
        format!("or give `model.{} = ...` and `model.{} = ...` in place of `[data]` and `[fit]`", names[0], names[1])
    }

    pub(super) fn no_contrast(self) -> Invalid {
        Invalid::new("the spawners hardly vary, so the data cannot show a curve")
            .help(format!("add years with other escapements, {}", self.by_hand()))
    }

    pub(super) fn no_density_dependence(self) -> Invalid {
        Invalid::new(
            "the data show no density dependence: recruits per spawner do not fall as spawners rise, so there is no Smsy",
        )
        .help(format!("add years with larger escapements, check the columns, {}", self.by_hand()))
    }
}
