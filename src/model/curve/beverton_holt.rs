//! R = S/(alpha + beta·S).

use super::steepness::{self, Shape};
use super::{Context, Curve};
use crate::keys::{Checked, Invalid, Keys};
use crate::model::Parameter;
use crate::numeric::Lanes;
use crate::numeric::lanes::each_lane;
use schemars::JsonSchema;
use serde::Deserialize;

/// Beverton-Holt: S/(alpha + beta·S).
#[derive(Deserialize, JsonSchema)]
pub struct BevertonHoltKeys {
    /// One over recruits per spawner at low stock.
    alpha: Option<f64>,
    /// One over the most recruits possible.
    beta: Option<f64>,
    /// With `unfished_recruits`, in place of the other keys: the share of those recruits that a fifth of the unfished spawners gives.
    steepness: Option<f64>,
    /// The recruits at the unfished equilibrium.
    unfished_recruits: Option<f64>,
}

struct BevertonHolt([Parameter; 2]);

impl Keys<Context, Box<dyn Curve>> for BevertonHoltKeys {
    fn build(self, context: &Context) -> Checked<Box<dyn Curve>> {
        let (own, rival) = ([("alpha", self.alpha), ("beta", self.beta)], [self.steepness, self.unfished_recruits]);
        if let Some(curve) = steepness::read(Shape::BevertonHolt, rival, &own, context)? {
            return Ok(curve);
        }
        let mend = "give `alpha` and `beta`, or `steepness` and `unfished_recruits`";
        let [alpha, beta] =
            own.map(|(key, value)| Parameter::positive(key, value.ok_or_else(|| Invalid::missing(key).help(mend))?));
        Ok(Box::new(BevertonHolt([alpha?, beta?])))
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
