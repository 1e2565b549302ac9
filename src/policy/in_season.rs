//! The settings of the family that manages period by period within a year. `solve::season` prepares it.

use schemars::JsonSchema;
use serde::Deserialize;

/// The decisions of `[season]` that have the least Bayes risk.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
pub struct InSeason {
    /// Default `open_loop`.
    #[serde(default)]
    pub planning: Planning,
    /// By default `exact` where the season is short enough.
    pub method: Option<Method>,
    /// Report the risk of every sequence of decisions in every period.
    #[serde(default)]
    pub all_sequences: bool,
    /// In the simulation: the manager counts each period's escapement, and need not guess it.
    #[serde(default)]
    pub counts_escapement: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Planning {
    /// Plan the rest of the season as if no more would be learned, and plan again each period.
    #[default]
    OpenLoop,
    /// Allow for the samples still to come, and for the decisions that they will change.
    Feedback,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Method {
    /// Work through every sequence of decisions.
    Exact,
    /// Know a sequence only by the mean and variance of the share that it lets escape.
    Approximate,
}
