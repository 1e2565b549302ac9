//! `[reference]`: which curve the reference points are for, and what a goal review writes.

use crate::keys::OrList;
use schemars::JsonSchema;
use serde::Deserialize;

/// Reference points and the escapement goal.
#[derive(Default, Deserialize, JsonSchema)]
#[schemars(rename = "reference")]
#[allow(dead_code)]
pub struct ReferenceKeys {
    basis: Option<String>,
    spawners: Option<OrList<f64>>,
    probability: Option<f64>,
}
