//! From data to parameters.

mod curve;
mod drift;
mod fitted;
mod keys;
mod least_squares;
mod production;
mod recursive;
mod sample;
mod sampler;
mod search;

pub use curve::{Shape, mixture};
pub use fitted::{Fitted, Observation, Past};
pub use keys::FitKeys;
pub use production::{Held, Posterior};
pub use sample::Sample;

use crate::data::{Broods, CatchIndex, DataKeys, Pairing};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, Table, Value, check, read};
use crate::model::Growth;

/// What is to be fitted.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Curve(curve::Goal),
    Production(Growth),
}

/// What a model makes of a curve's recruits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recruits {
    /// They become spawners one for one, so the stock must replace itself.
    Spawn,
    /// They join the survivors of earlier years.
    JoinStock,
    /// They are numbers at this age.
    AtAge(usize),
}

impl Target {
    /// From a `[model]` table.
    pub fn of(model: &Table) -> Checked<Self> {
        let text = |key: &str| model.get(key).and_then(Value::as_str);
        let Some(curve) = text("curve") else { return Growth::read(model).map(Self::Production) };
        let shape = Shape::ALL.into_iter().find(|shape| shape.name() == curve).ok_or_else(|| {
            Invalid::new("only a `ricker`, `beverton_holt` or `hockey_stick` curve can be fitted")
                .help("choose one of them, or remove `[data]` and `[fit]`")
                .at("curve")
        })?;
        let recruits = match text("kind") {
            Some("stock_recruit") => Recruits::Spawn,
            Some("age") => Recruits::AtAge(model.get("first_age").and_then(|age| read(age).ok()).unwrap_or(1)),
            _ => Recruits::JoinStock,
        };
        let breakpoint = model.get("breakpoint").map(read).transpose().at("breakpoint")?;
        let breakpoint = check::optional("breakpoint", breakpoint, check::positive)?;
        Ok(Self::Curve(curve::Goal { shape, breakpoint, recruits }))
    }
}

/// Faults are placed under `data` or `fit`.
pub fn fit(data: &DataKeys, keys: &FitKeys, target: Target) -> Checked<Fitted> {
    match target {
        Target::Production(growth) => {
            keys.check_for_production().at("fit")?;
            production::fit(CatchIndex::read(data).at("data")?, keys, growth).at("fit")
        }
        Target::Curve(goal) => {
            keys.check_for_curve(goal).at("fit")?;
            let mut broods = Broods::read_with_cvs(data, keys.column_of_cvs()).map_err(|invalid| {
                if invalid.key == ["spawner_sd"] { invalid.at("fit") } else { invalid.at("data") }
            })?;
            if let Recruits::AtAge(first_age) = goal.recruits {
                broods.unit_clash = None;
                warn_of_pairing(broods.pairing, first_age, &mut broods.findings);
            }
            if let Some(doubt) = broods.unit_doubt.as_ref().filter(|_| goal.recruits == Recruits::Spawn) {
                broods.findings.warn(format!(
                    "One recruit is taken to become one spawner, but {doubt}. If their units differ, every yield and \
                     rate is wrong: use the age or production model, or convert with `data.recruit_scale`. \
                     `data.recruit_scale = 1` ends this warning."
                ));
            }
            curve::fit(goal, broods, keys).at("fit")
        }
    }
}

/// An assessment lists recruits by the year in which they reach `first_age`, and a table of pairs by their parents' year.
fn warn_of_pairing(pairing: Pairing, first_age: usize, findings: &mut Findings) {
    match pairing {
        Pairing::SameRow if first_age > 0 => findings.warn(format!(
            "Each row's recruits are paired with the same row's spawners. If they are listed in the year in which they \
             reach age {first_age}, as an assessment lists them, set `data.recruit_lag = {first_age}`. If not, set it to 0."
        )),
        Pairing::AtStatedAge(age) if age != first_age => findings.warn(format!(
            "The data's recruits are aged {age}, but the model's `first_age` is {first_age}. Make them agree, or say \
             which lag is meant with `data.recruit_lag`."
        )),
        _ => {}
    }
}
