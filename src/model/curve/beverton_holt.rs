//! R = S/(alpha + beta·S).

use super::{Context, Curve};
use crate::keys::{Checked, Keys};
use crate::model::Parameter;
use crate::numeric::Lanes;
use crate::numeric::lanes::each_lane;
use schemars::JsonSchema;
use serde::Deserialize;

/// Beverton-Holt: S/(alpha + beta·S).
#[derive(Deserialize, JsonSchema)]
pub struct BevertonHoltKeys {
    /// One over recruits per spawner at low stock.
    alpha: f64,
    /// One over the most recruits possible.
    beta: f64,
}

struct BevertonHolt([Parameter; 2]);

impl Keys<Context, Box<dyn Curve>> for BevertonHoltKeys {
    fn build(self, _: &Context) -> Checked<Box<dyn Curve>> {
        Ok(Box::new(BevertonHolt([Parameter::positive("alpha", self.alpha)?, Parameter::positive("beta", self.beta)?])))
    }
}

impl Curve for BevertonHolt {
    fn parameters(&self) -> Vec<Parameter> {
        self.0.to_vec()
    }

    fn recruits(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        let (alpha, beta) = (&p[0], &p[1]);
        each_lane!(recruits; i => recruits[i] = factor[i] * spawners[i] / (alpha[i] + beta[i] * spawners[i]));
    }
}
