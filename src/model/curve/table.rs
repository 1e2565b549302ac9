//! A free-hand curve: straight lines from the origin through the points, and flat after the last.

use super::{Context, Curve};
use crate::keys::{Checked, Keys, check};
use crate::model::Parameter;
use crate::numeric::{Lanes, interpolate};
use schemars::JsonSchema;
use serde::Deserialize;

/// A free-hand curve: straight from the origin through the points, and flat after the last.
#[derive(Deserialize, JsonSchema)]
pub struct FreeHand {
    /// Rising levels of spawners.
    spawners: Vec<f64>,
    /// The recruits at each level.
    recruits: Vec<f64>,
}

impl Keys<Context, Box<dyn Curve>> for FreeHand {
    fn build(mut self, _: &Context) -> Checked<Box<dyn Curve>> {
        check::increasing("spawners", &self.spawners)?;
        check::each("spawners", &self.spawners, check::not_negative)?;
        check::length("recruits", self.recruits.len(), self.spawners.len(), "level of `spawners`")?;
        check::each("recruits", &self.recruits, check::not_negative)?;
        if self.spawners[0] > 0.0 {
            self.spawners.insert(0, 0.0);
            self.recruits.insert(0, 0.0);
        }
        Ok(Box::new(self))
    }
}

impl Curve for FreeHand {
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    fn recruits(&self, spawners: &Lanes, _: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        *recruits =
            Lanes(std::array::from_fn(|i| factor[i] * interpolate(&self.spawners, &self.recruits, spawners[i])));
    }

    fn knots(&self) -> Vec<f64> {
        self.spawners.clone()
    }
}
