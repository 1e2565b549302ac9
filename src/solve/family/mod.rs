//! The yearly families that need a solver. A new one is a [`Solver`] and one line in [`FAMILIES`].

mod dynamic;
mod optimum;
mod season;

pub use dynamic::law_rows;

use super::search::Settings;
use super::season::Season;
use crate::findings::{Failure, Findings, Progress};
use crate::keys::{Checked, Invalid, Kind, Table, choose_name, fields, names, read_known, refuse_unknown};
use crate::model::{Control, World};
use crate::output::Tables;
use crate::policy::{
    self, DynamicProgram, Expression, Fixed, InSeason, Input, LimitKeys, Limits, NameKeys, Rule, Setting, continuous,
};
use crate::random::Streams;
use crate::simulate::yearly::{Situation, Yearly};
use std::any::Any;
use std::sync::Arc;

pub const FAMILIES: &[Kind<Context, Arc<dyn Solver>>] = &[
    Kind::of::<optimum::Optimum>("optimum"),
    Kind::of::<DynamicProgram>("dynamic_program"),
    Kind::of::<InSeason>("in_season"),
];

/// The cell in which a policy is to be solved.
#[derive(Clone)]
pub struct Setup {
    pub simulator: Yearly,
    pub is_simulated: bool,
    pub season: Option<Arc<Season>>,
}

/// The futures on which a solver may try its policies.
#[derive(Clone, Copy)]
pub struct Sampling<'a> {
    pub settings: &'a Settings,
    pub streams: Streams,
}

/// What a solver is built from, beside its own keys.
type Context = (Setup, Limits);

/// A solved family in one cell, with its settings and its limits.
pub trait Solver: Send + Sync {
    /// Refuses what cannot be solved.
    fn check(&self) -> Checked<()>;

    fn cost(&self) -> Cost;

    /// The work that its rule adds to a simulated year.
    fn play_work(&self) -> f64;

    /// What its rule gives an amount of.
    fn control(&self) -> Control {
        Control::Rate
    }

    /// Whether its decision can depend on this.
    fn reads(&self, input: Input) -> bool;

    /// Whether it is told the truth, and so is no option for a manager.
    fn knows_truth(&self) -> bool {
        false
    }

    fn solve(&self, sampling: Sampling, progress: Progress) -> Result<Box<dyn Solution>, Failure>;

    /// From what [`Solution::save`] gave.
    fn restore(&self, _bytes: &[u8]) -> Option<Box<dyn Solution>> {
        None
    }

    /// The solution may be that of another cell, which differs only in what the solver leaves out.
    fn account(&self, solution: &dyn Solution, details: bool) -> Account;

    /// What someone who asks for its decision in this year should know.
    fn remark(&self, _year: usize) -> Option<String> {
        None
    }
}

/// What a solver found. Cells can share it.
pub trait Solution: Any + Send + Sync {
    fn bytes(&self) -> usize;

    /// The rule for a run of that many years.
    fn rule(&self, years: usize) -> Arc<dyn Rule>;

    /// `None` if it is quicker to solve again.
    fn save(&self) -> Option<Vec<u8>> {
        None
    }

    /// For a rule with a memory of its own: the rule after what is known `now`, before it sees this year's `stock`,
    /// and sentences on what it lacks.
    fn recall(&self, _world: &World, _now: Situation, _stock: f64) -> Option<(Arc<dyn Rule>, Vec<String>)> {
        None
    }
}

impl dyn Solution {
    pub fn of_type<S: Solution>(&self) -> Option<&S> {
        (self as &dyn Any).downcast_ref()
    }
}

/// An estimate of what something takes. Work is counted in simulated stock-years of the simplest kind.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub work: f64,
    pub bytes: f64,
}

/// What there is to tell about a world or a prepared policy.
#[derive(Default)]
pub struct Account {
    pub findings: Findings,
    pub tables: Tables,
}

/// A policy as the scenario states it: ready to run, or waiting for a solver.
#[derive(Clone)]
pub enum Plan {
    Fixed(Fixed),
    Solved(Arc<dyn Solver>),
}

impl Plan {
    pub fn solver(&self) -> Option<&dyn Solver> {
        if let Self::Solved(solver) = self { Some(&**solver) } else { None }
    }

    pub fn control(&self) -> Control {
        match self {
            Self::Fixed(rule) => rule.control(),
            Self::Solved(solver) => solver.control(),
        }
    }

    pub fn expression(&self) -> Option<&Expression> {
        if let Self::Fixed(rule) = self { rule.expression() } else { None }
    }

    pub fn reads(&self, input: Input) -> bool {
        match self {
            Self::Fixed(rule) => rule.reads(input),
            Self::Solved(solver) => solver.reads(input),
        }
    }
}

/// Reads a yearly policy of any family.
pub fn read(table: &Table, setup: &Setup) -> Checked<(Plan, Limits)> {
    refuse_misplaced(table, &yearly_names(), &names(continuous::FAMILIES), "an `ode`")?;
    let place = choose_name(&yearly_names(), table, "family")?;
    let fixed = policy::FAMILIES.get(place);
    let solved = || &FAMILIES[place - policy::FAMILIES.len()];
    let own_keys = fixed.map_or_else(|| (solved().keys)(), |family| (family.keys)());
    refuse_unknown(table, &[&["family"], own_keys, fields::<LimitKeys>(), fields::<NameKeys>(), &["tune"]])?;
    let Yearly { worlds, points, .. } = &setup.simulator;
    let setting = Setting { worlds: worlds.clone(), points: points.clone(), names: read_known(table)? };
    let rule = fixed.map(|family| (family.build)(table, &setting)).transpose()?;
    let control = rule.as_ref().map_or(Control::Rate, |rule| rule.control());
    let limits = read_known::<LimitKeys>(table)?.build(control, &setting)?;
    let plan = match rule {
        Some(rule) => Plan::Fixed(rule),
        None => Plan::Solved((solved().build)(table, &(setup.clone(), limits.clone()))?),
    };
    setting.names.refuse_unused(plan.expression().into_iter().chain(limits.free_when.as_deref()))?;
    Ok((plan, limits))
}

/// For a policy of an `ode` model.
pub fn refuse_yearly(table: &Table) -> Checked<()> {
    refuse_misplaced(table, &names(continuous::FAMILIES), &yearly_names(), "a yearly")
}

fn yearly_names() -> Vec<&'static str> {
    [names(policy::FAMILIES), names(FAMILIES)].concat()
}

/// Refuses a family that is not among the model's `own` but among `others`, which are for `model`.
fn refuse_misplaced(table: &Table, own: &[&str], others: &[&str], model: &str) -> Checked<()> {
    match (choose_name(own, table, "family"), choose_name(others, table, "family")) {
        (Err(invalid), Ok(place)) => {
            Err(Invalid { cause: format!("the family `{}` is for {model} model", others[place]), ..invalid })
        }
        _ => Ok(()),
    }
}
