//! `[reference]`: which curve the reference points are for, and what a review of the goal writes.

use super::files::Files;
use super::nature::Hypothesis;
use super::tree::read_section;
use crate::findings::Findings;
use crate::keys::{At, Checked, Points, Table, check};
use crate::model::Basis;
use crate::output::Frame;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::{Arc, OnceLock};

const USUAL_PROBABILITY: f64 = 0.9;
const MOST_SPAWNERS: usize = 10_000;

/// Reference points, yield profiles and the range of an escapement goal.
#[derive(Default, Deserialize, JsonSchema)]
#[schemars(rename = "reference")]
pub struct ReferenceKeys {
    /// Reference points are for the curve times this statistic of the process factor. By default, the curve as written.
    basis: Option<Basis>,
    /// The escapements at which profiles are written. By default 101, from 0 to the unfished level.
    spawners: Option<Points>,
    /// The goal range is where a yield profile is at least this high. Default 0.9.
    probability: Option<f64>,
}

#[derive(Default)]
pub struct Reference {
    pub basis: Option<Basis>,
    pub spawners: Option<Vec<f64>>,
    probability: Option<f64>,
    /// Whether the scenario has a `[reference]` table.
    pub is_written: bool,
    /// Whether the goal is what the run is about: the table is written, or there is no policy to compare.
    pub is_main: bool,
    /// The numbers and curves over the draws, kept for the other cells that have the same world.
    pub review: OnceLock<(Findings, Frame)>,
}

impl Reference {
    /// From the tables of a cell or of a state of nature.
    pub(super) fn read(tree: &Table) -> Checked<Self> {
        let Some(keys) = read_section::<ReferenceKeys>(tree, "reference")? else { return Ok(Self::default()) };
        keys.build().at("reference")
    }

    /// The one that every cell with this state of nature shares.
    pub(super) fn shared(hypothesis: &Hypothesis, files: &Files) -> Checked<Arc<Self>> {
        let Hypothesis { tree, is_managed, .. } = hypothesis;
        let read = || Self::read(tree).map(|own| Self { is_main: own.is_written || !is_managed, ..own });
        // A known model has no draws to keep, and a large sweep of one should not pay for their key.
        if !["prior", "fit"].iter().any(|key| tree.contains_key(*key)) {
            return read().map(Arc::new);
        }
        files.once(format!("reference {is_managed} {tree}"), read)
    }

    pub fn probability(&self) -> f64 {
        self.probability.unwrap_or(USUAL_PROBABILITY)
    }

    pub fn has_probability(&self) -> bool {
        self.probability.is_some()
    }
}

impl ReferenceKeys {
    fn build(self) -> Checked<Reference> {
        let Self { basis, spawners, probability } = self;
        let spawners = spawners.map(|points| points.rising("spawners")).transpose()?;
        if let Some(spawners) = &spawners {
            check::count("spawners", spawners.len(), 1, MOST_SPAWNERS)?;
            check::each("spawners", spawners, check::not_negative)?;
        }
        if let Some(level) = probability {
            check::that(level > 0.0 && level <= 1.0, "probability", level, "above 0 and at most 1, as 0.9 is for 90%")?;
        }
        Ok(Reference { basis, spawners, probability, is_written: true, ..Reference::default() })
    }
}
