//! R = productivity·min(S, breakpoint).

use super::{Context, Curve};
use crate::keys::{Checked, Invalid, Keys};
use crate::model::Parameter;
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, min};
use schemars::JsonSchema;
use serde::Deserialize;

/// Hockey stick: productivity·min(S, breakpoint).
#[derive(Deserialize, JsonSchema)]
pub struct HockeyStickKeys {
    /// Recruits per spawner below the breakpoint.
    productivity: f64,
    /// The spawners above which recruitment is flat.
    breakpoint: Option<f64>,
    /// The flat level of recruitment, in place of `breakpoint`.
    max_recruits: Option<f64>,
}

struct HockeyStick {
    parameters: [Parameter; 2],
    takes_breakpoint: bool,
}

impl Keys<Context, Box<dyn Curve>> for HockeyStickKeys {
    fn build(self, _: &Context) -> Checked<Box<dyn Curve>> {
        let corner = match (self.breakpoint, self.max_recruits) {
            (Some(value), None) => Parameter::positive("breakpoint", value)?,
            (None, Some(value)) => Parameter::positive("max_recruits", value)?,
            (None, None) => return Err(Invalid::missing("breakpoint").help("give `breakpoint` or `max_recruits`")),
            _ => return Err(Invalid::both("breakpoint", "max_recruits")),
        };
        let parameters = [Parameter::positive("productivity", self.productivity)?, corner];
        Ok(Box::new(HockeyStick { parameters, takes_breakpoint: self.breakpoint.is_some() }))
    }
}

impl Curve for HockeyStick {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.to_vec()
    }

    fn recruits(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        let (productivity, corner) = (&p[0], &p[1]);
        if self.takes_breakpoint {
            each_lane!(recruits; i => recruits[i] = factor[i] * productivity[i] * min(spawners[i], corner[i]));
        } else {
            each_lane!(recruits; i => recruits[i] = factor[i] * min(productivity[i] * spawners[i], corner[i]));
        }
    }

    fn knots(&self) -> Vec<f64> {
        let [productivity, corner] = &self.parameters;
        vec![if self.takes_breakpoint { corner.value } else { corner.value / productivity.value }]
    }
}
