//! R = S·exp(log_alpha − beta·S), or S·exp(log_alpha·(1 − S/k)).

use super::steepness::{self, Shape};
use super::{Context, Curve, larkin};
use crate::keys::{Checked, Invalid, Keys, check};
use crate::model::Parameter;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, exp, ln};
use schemars::JsonSchema;
use serde::Deserialize;

/// Ricker: S·exp(log_alpha − beta·S).
#[derive(Deserialize, JsonSchema)]
pub struct RickerKeys {
    /// The logarithm of recruits per spawner at low stock.
    log_alpha: Option<f64>,
    /// Recruits per spawner at low stock, in place of `log_alpha`.
    productivity: Option<f64>,
    /// Density dependence, per spawner.
    beta: Option<f64>,
    /// Larkin's term: density dependence on the spawners of the year before. For a `stock_recruit` model.
    beta_1: Option<f64>,
    /// The same, on those of two years before.
    beta_2: Option<f64>,
    /// The same, on those of three years before.
    beta_3: Option<f64>,
    /// The unfished equilibrium, in place of `beta`: S·exp(log_alpha·(1 − S/k)).
    k: Option<f64>,
    /// With `unfished_recruits`, in place of the other keys: the share of those recruits that a fifth of the unfished spawners gives.
    steepness: Option<f64>,
    /// The recruits at the unfished equilibrium.
    unfished_recruits: Option<f64>,
    /// Known only so that it can be refused.
    #[schemars(skip)]
    alpha: Option<f64>,
}

struct Ricker {
    parameters: [Parameter; 2],
    takes_productivity: bool,
    takes_k: bool,
}

impl Keys<Context, Box<dyn Curve>> for RickerKeys {
    fn build(self, context: &Context) -> Checked<Box<dyn Curve>> {
        let choices = "write `productivity` (recruits per spawner) or `log_alpha` (its logarithm)";
        if self.alpha.is_some() {
            return Err(Invalid::new("`alpha` is ambiguous for a Ricker curve").help(choices).at("alpha"));
        }
        let terms = [self.beta_1, self.beta_2, self.beta_3];
        let first_term = terms.iter().position(Option::is_some).map(|place| larkin::TERMS[place]);
        if let Some(term) = first_term.filter(|_| self.k.is_some() || self.steepness.is_some()) {
            return Err(Invalid::new(format!(
                "`{term}` adds to `beta`, which this spelling of the curve does not have"
            ))
            .help("write the curve with `log_alpha` and `beta`")
            .at(term));
        }
        let own =
            [("log_alpha", self.log_alpha), ("productivity", self.productivity), ("beta", self.beta), ("k", self.k)];
        if let Some(curve) = steepness::read(Shape::Ricker, [self.steepness, self.unfished_recruits], &own, context)? {
            return Ok(curve);
        }
        let slope = match (self.log_alpha, self.productivity) {
            (Some(value), None) => {
                let need = "below 50; it is a logarithm, and `productivity` takes recruits per spawner";
                Parameter::free("log_alpha", check::that(value < 50.0, "log_alpha", value, need)?)
            }
            (None, Some(value)) => Parameter::positive("productivity", value)?,
            (None, None) => return Err(Invalid::missing("log_alpha").help(choices)),
            _ => return Err(Invalid::both("log_alpha", "productivity")),
        };
        let crowding = match (self.beta, self.k) {
            (Some(value), None) if first_term.is_some() => return larkin::read(slope, value, terms, context),
            (Some(value), None) if context.is_capped => Parameter::free("beta", check::not_negative("beta", value)?),
            (Some(value), None) => Parameter::positive("beta", value)?,
            (None, Some(value)) => Parameter::positive("k", value)?,
            (None, None) => return Err(Invalid::missing("beta").help("give `beta`, or the unfished equilibrium `k`")),
            _ => return Err(Invalid::both("beta", "k")),
        };
        let (takes_productivity, takes_k) = (self.productivity.is_some(), self.k.is_some());
        Ok(Box::new(Ricker { parameters: [slope, crowding], takes_productivity, takes_k }))
    }
}

impl Ricker {
    fn with_log_alpha(&self, s: &Lanes, log_alpha: &Lanes, crowding: &Lanes, factor: &Lanes, recruits: &mut Lanes) {
        if self.takes_k {
            each_lane!(recruits; i => recruits[i] = factor[i] * s[i] * exp(log_alpha[i] * (1.0 - s[i] / crowding[i])));
        } else {
            each_lane!(recruits; i => recruits[i] = factor[i] * s[i] * exp(log_alpha[i] - crowding[i] * s[i]));
        }
    }
}

impl Curve for Ricker {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.to_vec()
    }

    fn recruits(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        let (slope, crowding) = (&p[0], &p[1]);
        if self.takes_productivity {
            self.with_log_alpha(spawners, &lanes!(i => ln(slope[i])), crowding, factor, recruits);
        } else {
            self.with_log_alpha(spawners, slope, crowding, factor, recruits);
        }
    }
}
