//! Spawner-recruit curves. A new curve is one file and one line in [`KINDS`].

mod beverton_holt;
mod floor;
mod formula;
mod hockey_stick;
mod ricker;
mod steepness;
mod table;
mod transitions;

pub use transitions::Transitions;

use super::{Parameter, Shock};
use crate::keys::{Checked, Kind, Table, choose};
use crate::numeric::Lanes;
use crate::numeric::lanes::each_lane;
use std::sync::Arc;

pub const KINDS: &[Kind<Context, Box<dyn Curve>>] = &[
    Kind::of::<ricker::RickerKeys>("ricker"),
    Kind::of::<beverton_holt::BevertonHoltKeys>("beverton_holt"),
    Kind::of::<hockey_stick::HockeyStickKeys>("hockey_stick"),
    Kind::of::<table::FreeHand>("table"),
    Kind::of::<Transitions>("transitions"),
    Kind::of::<formula::FormulaKeys>("formula"),
];

/// The spawners that one recruit gives without fishing, from the parameters that follow the curve's.
pub type PerRecruit = Arc<dyn Fn(&[Lanes]) -> Lanes + Send + Sync>;

/// What a curve needs to know of the model around it.
pub struct Context {
    /// Whether `max_stock` bounds the stock, which makes a curve that rises without limit harmless.
    pub is_capped: bool,
    pub per_recruit: PerRecruit,
}

pub fn keys(model: &Table) -> Checked<&'static [&'static str]> {
    Ok((choose(KINDS, model, "curve")?.keys)())
}

pub fn read(model: &Table, per_recruit: PerRecruit, extinct_below: Option<f64>) -> Checked<Box<dyn Curve>> {
    let context = Context { is_capped: model.contains_key("max_stock"), per_recruit };
    floor::with_floor((choose(KINDS, model, "curve")?.build)(model, &context)?, extinct_below)
}

pub trait Curve: Send + Sync {
    fn parameters(&self) -> Vec<Parameter>;

    /// Recruits, times the process noise `factor`. `p` starts with the curve's own parameters.
    fn recruits(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes, recruits: &mut Lanes);

    /// Spawner levels at which the curve bends sharply, which a solver's grid should include.
    fn knots(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The probabilities, where recruitment is drawn from a table. `recruits` is then their mean.
    fn lottery(&self) -> Option<&Transitions> {
        None
    }

    /// Whether the curve can give NaN, and so must be watched.
    fn may_fail(&self) -> bool {
        false
    }

    /// Fewer spawners than this have no brood, whatever `recruits` gives.
    fn extinct_below(&self) -> f64 {
        0.0
    }
}

impl dyn Curve + '_ {
    pub fn at(&self, spawners: &Lanes, p: &[Lanes]) -> Lanes {
        let mut recruits = Lanes::ZERO;
        self.recruits(spawners, p, &Lanes::ONE, &mut recruits);
        recruits
    }

    /// Recruits after a year's luck.
    #[inline]
    pub fn spawn(&self, spawners: &Lanes, p: &[Lanes], shock: Shock, recruits: &mut Lanes) {
        let factor = shock.factor.unwrap_or(&Lanes::ONE);
        match shock.chance.and_then(|chance| self.lottery().zip(Some(chance))) {
            Some((lottery, chance)) => {
                *recruits = Lanes(std::array::from_fn(|i| factor[i] * lottery.draw(spawners[i], chance[i])))
            }
            None => self.recruits(spawners, p, factor, recruits),
        }
        let floor = self.extinct_below();
        if floor > 0.0 {
            each_lane!(recruits; i => recruits[i] = if spawners[i] < floor { 0.0 } else { recruits[i] });
        }
    }
}
