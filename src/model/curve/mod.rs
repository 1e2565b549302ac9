//! Spawner-recruit curves. A new curve is one file and one line in [`KINDS`].

mod beverton_holt;
mod floor;
mod formula;
mod hockey_stick;
mod larkin;
mod ricker;
mod steepness;
mod table;
mod transitions;

pub use larkin::TERMS as LARKIN_TERMS;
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

/// The earlier years whose spawners a curve can depend on: those of a four-year cycle.
pub const MOST_LAGS: usize = 3;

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

    /// How many earlier years' spawners bear on a brood. With any, `recruits` is the steady state, in which those
    /// years had as many spawners as this one.
    fn lags(&self) -> usize {
        0
    }

    /// As `recruits`, after the spawners of `lags` earlier years, latest first.
    fn recruits_after(&self, spawners: &Lanes, _earlier: &[Lanes], p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        self.recruits(spawners, p, factor, recruits);
    }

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
        self.times(spawners, p, &Lanes::ONE)
    }

    pub fn times(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes) -> Lanes {
        let mut recruits = Lanes::ZERO;
        self.recruits(spawners, p, factor, &mut recruits);
        recruits
    }

    /// As [`Self::at`], after the spawners of earlier years as in [`Self::spawn_after`].
    pub fn after(&self, spawners: &Lanes, earlier: &[Lanes], p: &[Lanes]) -> Lanes {
        if earlier.is_empty() {
            return self.at(spawners, p);
        }
        let mut recruits = Lanes::ZERO;
        self.recruits_after(spawners, earlier, p, &Lanes::ONE, &mut recruits);
        recruits
    }

    /// Makes a year's spawners the latest of the earlier ones, which `memory` holds from `first` on. Where it holds
    /// none yet, they stand for every earlier year.
    pub fn remember(&self, spawners: &Lanes, memory: &mut Vec<Lanes>, first: usize) {
        memory.resize(first + self.lags(), *spawners);
        if memory.len() > first {
            memory[first..].rotate_right(1);
            memory[first] = *spawners;
        }
    }

    /// Recruits after a year's luck.
    #[inline]
    pub fn spawn(&self, spawners: &Lanes, p: &[Lanes], shock: Shock, recruits: &mut Lanes) {
        self.spawn_after(spawners, &[], p, shock, recruits);
    }

    /// The same after the spawners of earlier years, latest first. Without those, the spawners have been steady.
    #[inline]
    pub fn spawn_after(&self, spawners: &Lanes, earlier: &[Lanes], p: &[Lanes], shock: Shock, recruits: &mut Lanes) {
        let factor = shock.factor.unwrap_or(&Lanes::ONE);
        match shock.chance.and_then(|chance| self.lottery().zip(Some(chance))) {
            Some((lottery, chance)) => {
                *recruits = Lanes(std::array::from_fn(|i| factor[i] * lottery.draw(spawners[i], chance[i])))
            }
            None if earlier.is_empty() => self.recruits(spawners, p, factor, recruits),
            None => self.recruits_after(spawners, earlier, p, factor, recruits),
        }
        let floor = self.extinct_below();
        if floor > 0.0 {
            each_lane!(recruits; i => recruits[i] = if spawners[i] < floor { 0.0 } else { recruits[i] });
        }
    }
}
