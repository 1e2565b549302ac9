//! The whole problem of one known stock: with the manager's errors, bounds on change, and a price on a constraint.
//!
//! With observation error it is solved as if each year's spawners were revealed a year later. The log stock then has a
//! normal posterior of constant variance, so the state is its mean. That problem is easier than the true one, which
//! makes its value a bound. A [`Filter`](filter::Filter) plays its law on what the manager does see.

mod filter;
mod fleet;
mod luck;
mod orders;
mod planned;

pub use planned::Planned;

use super::chooser::{CLEAR, Chooser};
use super::grid::{Fineness, Layout, recruit_reach, stretched};
use super::iterate::Iteration;
use super::kernel::NoContext;
use super::law::Law;
use super::{Choice, Context, Problem};
use crate::findings::Failure;
use crate::model::{Control, Factor, Structure, World, reference_point};
use crate::numeric::{Axis, exp, linspace, ln};
use crate::objective::Objective;
use crate::policy::{DynamicProgram, Learning, Limits, Measure};
use luck::Luck;
use orders::Orders;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// Beyond this, too few values of each fit in the expectation.
const MOST_REDRAWN: usize = 3;

/// The filter knows nothing of `max_stock`, so that must be this many sds above the best year's usual recruits.
const RARELY_CAPPED: f64 = 2.5;
/// The sds by which [`recruit_reach`] is above them.
const REACH: f64 = 4.0;

/// Tolerances, as shares of the largest reward. A long-run mean settles more slowly than its last step shows.
const LONG_RUN_TOLERANCE: f64 = 1e-6;
const DISCOUNTED_TOLERANCE: f64 = 1e-5;

/// As shares of MSY: where even levels of quota give way to a constant ratio, and the least that a bounded one may be.
const EVEN_QUOTAS: f64 = 0.5;
const LEAST_QUOTA: f64 = 0.01;

/// An order this many sds above the cap all but always reaches it. A few levels, alone, stand for such orders.
const SURE: f64 = 3.0;
const OVERORDERS: usize = 7;

/// What a year pays for the sake of a constraint, in the units of the reward.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Charge {
    None,
    /// The price, if the spawners are below the limit.
    Risk {
        limit: f64,
        price: f64,
    },
    /// The price for each unit by which the catch changes, less the share of the catch that is allowed.
    Change {
        allowed: f64,
        price: f64,
    },
}

/// How far ahead each year's decision looks.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Span {
    Endless,
    Years(usize),
}

#[derive(Clone)]
pub struct Whole {
    problem: Problem,
    pub charge: Charge,
    /// Whether it may order more than the whole stock, to be sure that an erring fleet reaches the cap.
    may_overorder: bool,
}

/// Whether the stock is all that a model carries from one year to the next.
pub fn is_one_number(world: &World) -> bool {
    let model = &world.model;
    matches!(model.structure(), Structure::Recruits | Structure::Biomass)
        && model.return_ages().len() == 1
        && model.lags() == 0
}

impl Whole {
    /// Gives the first thing that the grid cannot hold, if there is one.
    pub fn new(world: &World, objective: &Objective, limits: &Limits) -> Result<Self, &'static str> {
        if !is_one_number(world) {
            return Err("a state of more than one number");
        }
        if !world.unknown().is_empty() || !world.prior.noise.is_none() {
            return Err("uncertain parameters");
        }
        let (World { model, noise, .. }, is_quota) = (world, limits.control(Control::Rate) == Control::Quota);
        let floor = model.curve().map_or(0.0, |curve| curve.extinct_below());
        let has_filter = Luck::needs_filter(noise);
        let is_redrawable = !has_filter && floor == 0.0 && model.curve().is_some();
        let is_often_capped = |cap: f64| cap < recruit_reach(world) * exp((RARELY_CAPPED - REACH) * noise.process.sd);
        let has_memory = |factor: Factor| factor.sd > 0.0 && factor.rho != 0.0;
        let obstacles = [
            (!noise.drift.is_empty() || !noise.paths.is_empty(), "parameters that change over time"),
            (noise.lag > 0, "a lag in the survey"),
            (has_memory(noise.observation) || has_memory(noise.implementation), "errors that persist"),
            (limits.review > 1, "years between reviews"),
            (!limits.first_catches.is_empty(), "agreed catches"),
            (limits.free_when.is_some(), "bounds that may be lifted"),
            (is_quota && limits.bounds(Measure::Rate) && !noise.observation.is_none(), "a bound on a quota's rate"),
            (
                is_redrawn(world) && !is_redrawable || noise.redrawn.len() > MOST_REDRAWN,
                "these kinds of noise together",
            ),
            (has_filter && model.max_stock().is_some_and(is_often_capped), "a stock that is often at `max_stock`"),
        ];
        if let Some((_, obstacle)) = obstacles.into_iter().find(|(applies, _)| *applies) {
            return Err(obstacle);
        }
        let stocks = match (Luck::has_axis(noise), limits.change.is_some()) {
            (false, false) => 201,
            (true, true) => 81,
            _ => 121,
        };
        let problem = Problem {
            worlds: [World { weight: 1.0, ..world.clone() }].into(),
            objective: objective.clone(),
            settings: Arc::new(DynamicProgram::on_grid(Learning::None, stocks, None)),
            limits: limits.clone(),
        };
        Ok(Self { problem, charge: Charge::None, may_overorder: false })
    }

    /// `None` if the grid cannot hold the last catch beside what it has.
    pub fn charging(&self, charge: Charge) -> Option<Self> {
        let mut problem = self.problem.clone();
        if let Charge::Change { .. } = charge {
            if problem.limits.change.is_some() || (!self.sees_stock() && self.control() == Control::Rate) {
                return None;
            }
            let stocks = if Luck::has_axis(&self.world().noise) { 81 } else { 121 };
            problem.settings = Arc::new(DynamicProgram::on_grid(Learning::None, stocks, None));
        }
        Some(Self { problem, charge, ..*self })
    }

    /// The problem of a manager who may order more than the whole stock, as a formula can, if that could help.
    pub fn unfettered(&self) -> Option<Self> {
        let may_help = !self.chooses_quotas() && self.surest_order() > 1.0;
        may_help.then(|| Self { may_overorder: true, ..self.clone() })
    }

    /// The mean rate at which the fleet all but always reaches the cap.
    fn surest_order(&self) -> f64 {
        self.problem.limits.max_harvest_rate * exp(SURE * self.world().noise.implementation.sd)
    }

    fn world(&self) -> &World {
        &self.problem.worlds[0]
    }

    fn control(&self) -> Control {
        self.problem.limits.control(Control::Rate)
    }

    /// Whether the survey has no error but its bias, so that the solver's problem is the true one.
    pub fn sees_stock(&self) -> bool {
        self.world().noise.observation.sd == 0.0
    }

    /// Whether any policy that fishes will lose the stock in the end.
    pub fn is_doomed(&self) -> bool {
        let (World { model, noise, .. }, limits) = (self.world(), &self.problem.limits);
        let may_overshoot = noise.implementation.sd > 0.0 || (self.control() == Control::Quota && !self.sees_stock());

        let may_take_all = limits.max_harvest_rate == 1.0;
        let is_slow = limits.change.is_some_and(|change| change.measure == Measure::Catch && change.decrease < 1.0);
        let has_floor = model.curve().is_some_and(|curve| curve.extinct_below() > 0.0);
        let is_random = noise.process.sd > 0.0 || is_redrawn(self.world());
        (may_overshoot && may_take_all) || ((is_slow || has_floor) && (is_random || may_overshoot))
    }

    fn has_layers(&self) -> bool {
        self.problem.limits.change.is_some() || matches!(self.charge, Charge::Change { .. })
    }

    /// Whether the manager decides the escapement itself, and is free to.
    fn aims_exactly(&self) -> bool {
        self.sees_stock() && self.world().noise.implementation.sd == 0.0 && !self.has_layers()
    }

    /// Whether the decisions on the grid are catches, and not rates.
    fn chooses_quotas(&self) -> bool {
        let is_blind = self.control() == Control::Quota && !self.sees_stock();
        is_blind || self.problem.limits.bounds(Measure::Catch) || matches!(self.charge, Charge::Change { .. })
    }

    fn context(&self) -> Arc<dyn Context> {
        let floor = self.world().model.curve().map_or(0.0, |curve| curve.extinct_below());
        let limit = if let Charge::Risk { limit, .. } = self.charge { limit } else { 0.0 };
        let jumps = [floor, limit].into_iter().filter(|level| *level > 0.0);
        let knots = jumps.flat_map(|level| [level / CLEAR, level * CLEAR * CLEAR]).collect();
        if is_redrawn(self.world()) {
            return Arc::new(NoContext { knots });
        }
        Arc::new(Luck::new(self.world(), self.has_layers(), knots))
    }

    fn layout(&self, context: &dyn Context, fineness: Fineness) -> Layout {
        let mut layout = Layout::new(&self.problem, context, fineness);
        if !self.aims_exactly() {
            layout.rates = Some(Axis::new(self.decisions(&layout, fineness)));
            (layout.posts, layout.has_layers) = (layout.stocks.clone(), self.has_layers());
        }
        layout
    }

    fn decisions(&self, layout: &Layout, fineness: Fineness) -> Vec<f64> {
        let (world, limits) = (self.world(), &self.problem.limits);
        let count = |alone: usize, beside_luck: usize| {
            fineness.levels(if layout.context.is_empty() { alone } else { beside_luck })
        };
        let fleet = world.noise.implementation;
        if !self.chooses_quotas() {
            let levels = if self.has_layers() { count(81, 41) } else { count(61, 41) };
            let mut rates = linspace(0.0, self.surest_order().min(1.0), levels);
            rates.extend(linspace(1.0, self.surest_order(), OVERORDERS).into_iter().filter(|_| self.may_overorder));
            // A bounded rate may start as high as the cap, whatever the fleet makes of it.
            return rates.into_iter().map(|rate| rate / fleet.bias).chain([limits.max_harvest_rate]).collect();
        }
        let (top, msy) =
            (layout.stocks.last() / fleet.bias, reference_point(&*world.model, "msy", &world.nominal())[0]);
        let usual = if msy > 0.0 { (msy / fleet.bias).min(top) } else { 0.1 * top };
        let Some(change) = limits.change.filter(|change| change.measure == Measure::Catch) else {
            return stretched(EVEN_QUOTAS * usual, top, count(101, 51));
        };
        // Bounds are shares of the last quota, so its levels are in a constant ratio.
        let previous = change.previous.filter(|previous| *previous > 0.0).unwrap_or(usual);
        let logs = linspace(ln(previous.min(LEAST_QUOTA * usual)), ln(previous.max(top)), count(161, 61));
        [0.0].into_iter().chain(logs.into_iter().map(exp)).collect()
    }

    /// Sets the problem out on a grid, and has `work` iterate it.
    fn iterate<T>(
        &self,
        fineness: Fineness,
        work: impl FnOnce(Iteration) -> Result<T, Failure>,
    ) -> Result<(T, Arc<dyn Context>, Layout), Failure> {
        let (problem, context) = (&self.problem, self.context());
        let layout = self.layout(&*context, fineness);
        let (future, branches) = (context.future(problem, &layout)?, context.branches(&layout));
        let choice: Box<dyn Choice + '_> = match (&layout.rates, self.charge) {
            (Some(decisions), _) => Box::new(Orders::new(self, &layout, decisions, &branches)?),
            (None, Charge::Risk { limit, price }) => {
                Box::new(Chooser::new(problem, &layout, branches).charging(limit, price))
            }
            (None, _) => Box::new(Chooser::new(problem, &layout, branches)),
        };
        let done = work(Iteration::new(problem, &layout, &*future, &*choice, &*context, &|_| {})?)?;
        drop(choice);
        Ok((done, context, layout))
    }

    pub fn solve(&self, span: Span, fineness: Fineness) -> Result<Planned, Failure> {
        let tolerance = if self.problem.is_long_run() { LONG_RUN_TOLERANCE } else { DISCOUNTED_TOLERANCE };
        let (iterated, context, layout) = self.iterate(fineness, |iteration| match span {
            Span::Endless => iteration.endless(Some(tolerance)),
            Span::Years(years) => iteration.receding(years),
        })?;
        let law = Law { context, layout, catches: iterated.catches, values: iterated.values };
        Ok(Planned::new(self, law, span, iterated.ending.value, iterated.ending.converged))
    }

    /// The most that can be earned in the `scored` years that follow `unscored` ones, if that is quick to find.
    pub fn best_over(&self, scored: usize, unscored: usize, fineness: Fineness) -> Result<Option<f64>, Failure> {
        Ok(self.iterate(fineness, |iteration| iteration.best_over(scored, unscored))?.0)
    }
}

/// Whether recruitment is random by more than its lognormal factor.
fn is_redrawn(world: &World) -> bool {
    !world.noise.redrawn.is_empty() || world.model.curve().is_some_and(|curve| curve.lottery().is_some())
}
