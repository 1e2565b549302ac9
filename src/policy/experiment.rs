//! An experiment that reveals the truth (Walters and Hilborn 1975, section III).

use super::{Fault, Fixed, Rule, Seen, Setting, Truth, fixed};
use crate::keys::{Checked, Keys, check};
use crate::model::{Control, World};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, max, show};
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// One escapement for some years, and then the true curve's Smsy.
#[derive(Deserialize, JsonSchema)]
pub struct ExperimentKeys {
    /// The escapement goal during the experiment.
    escapement: f64,
    /// How long it lasts.
    years: usize,
}

struct Experiment {
    keys: ExperimentKeys,
    worlds: Arc<[World]>,
    /// Each world's Smsy, where no prior makes it differ between replicates.
    known: Vec<Option<f64>>,
}

impl Keys<Setting, Fixed> for ExperimentKeys {
    fn build(self, setting: &Setting) -> Checked<Fixed> {
        setting.require_escapement()?;
        check::not_negative("escapement", self.escapement)?;
        let known = |world: &World| {
            (world.unknown().is_empty() && world.prior.noise.is_none()).then(|| world.reference_point("smsy"))
        };
        fixed(Experiment {
            keys: self,
            known: setting.worlds.iter().map(known).collect(),
            worlds: setting.worlds.clone(),
        })
    }
}

impl Rule for Experiment {
    fn control(&self) -> Control {
        Control::Quota
    }

    /// Remembers the goal for after the experiment. Where the true curve has no Smsy, the experiment goes on.
    fn start(&self, truth: &Truth) -> Vec<Lanes> {
        let drawn = || {
            let world = &self.worlds[truth.world];
            let points = world.reference_points(truth.parameters, world.prior.rows_drawn(truth.streams, truth.block));
            points.into_iter().find(|(name, _)| *name == "smsy").map_or(Lanes::splat(f64::NAN), |(_, smsy)| smsy)
        };
        let smsy = self.known[truth.world].map_or_else(drawn, Lanes::splat);
        vec![lanes!(i => if smsy[i].is_nan() { self.keys.escapement } else { smsy[i] })]
    }

    fn decide(&self, seen: &Seen, _: &Truth, memory: &mut [Lanes], quota: &mut Lanes) -> Result<(), Fault> {
        let (stock, goal) =
            (seen.stock(), if seen.year < self.keys.years { &Lanes::splat(self.keys.escapement) } else { &memory[0] });
        each_lane!(quota; i => quota[i] = max(stock[i] - goal[i], 0.0));
        Ok(())
    }

    fn in_words(&self) -> String {
        format!(
            "Leave {} spawners for {} years, which is taken to reveal the truth; then leave the true Smsy.",
            show(self.keys.escapement),
            self.keys.years
        )
    }
}
