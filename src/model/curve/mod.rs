//! Spawner-recruit curves. A new curve is one file and one line in [`KINDS`].

mod beverton_holt;
mod formula;
mod hockey_stick;
mod ricker;
mod table;
mod transitions;

pub use transitions::Transitions;

use super::{Parameter, Shock};
use crate::keys::{Checked, Kind, Table, choose};
use crate::numeric::Lanes;

pub const KINDS: &[Kind<Context, Box<dyn Curve>>] = &[
    Kind::of::<ricker::RickerKeys>("ricker"),
    Kind::of::<beverton_holt::BevertonHoltKeys>("beverton_holt"),
    Kind::of::<hockey_stick::HockeyStickKeys>("hockey_stick"),
    Kind::of::<table::FreeHand>("table"),
    Kind::of::<Transitions>("transitions"),
    Kind::of::<formula::FormulaKeys>("formula"),
];

/// What a curve needs to know of the model around it.
pub struct Context {
    /// Whether `max_stock` bounds the stock, which makes a curve that rises without limit harmless.
    pub is_capped: bool,
}

pub fn keys(model: &Table) -> Checked<&'static [&'static str]> {
    Ok((choose(KINDS, model, "curve")?.keys)())
}

pub fn read(model: &Table) -> Checked<Box<dyn Curve>> {
    (choose(KINDS, model, "curve")?.build)(model, &Context { is_capped: model.contains_key("max_stock") })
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
    }
}
