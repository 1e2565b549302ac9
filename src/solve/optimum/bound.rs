//! What no policy can exceed: the optimum of this world or of an easier one.

use super::priced::allowance;
use crate::findings::Failure;
use crate::model::{Factor, Noise, Structure, World};
use crate::numeric::exp;
use crate::objective::Constraint;
use crate::policy::{DynamicProgram, Learning, Limits};
use crate::simulate::yearly::Yearly;
use crate::solve::dynamic::{Fineness, Planned, Problem, Span, Whole, is_one_number};
use std::sync::Arc;

/// A simulation stands for all years to come after this much burn-in, or if its later years would weigh this little.
const SETTLING_YEARS: usize = 10;
const SLIGHT_WEIGHT: f64 = 0.005;

/// The grid of a manager who knows what the prior drew: levels of stock, and of each of 1, 2 or 3 parameters.
const KNOWING_STOCKS: usize = 121;
const KNOWING_LEVELS: [usize; 3] = [41, 15, 7];

pub struct Bound {
    /// In the units of the objective.
    pub objective: f64,
    /// The change when every spacing of the grid is doubled.
    pub grid_error: f64,
    /// Whether it is for a fishery that goes on, and not for the simulated years alone.
    pub is_endless: bool,
    /// How its problem is easier than the true one.
    pub eased: Vec<&'static str>,
}

/// The objective for each unit of the solver's value, which without a discount is a yearly mean.
pub fn objective_per_value(simulator: &Yearly) -> f64 {
    if simulator.objective.discount_rate > 0.0 { 1.0 } else { (simulator.years - simulator.burn_in) as f64 }
}

fn is_settled(simulator: &Yearly) -> bool {
    match simulator.objective.discount_rate {
        0.0 => simulator.burn_in >= SETTLING_YEARS,
        rate => exp(-rate * simulator.years as f64) <= SLIGHT_WEIGHT,
    }
}

impl Bound {
    /// A value that still rises as the grid is refined may rise by as much again.
    fn new([fine, coarse]: [f64; 2], is_endless: bool, eased: &[(bool, &'static str)]) -> Self {
        let eased = eased.iter().filter(|(applies, _)| *applies).map(|(_, what)| *what).collect();
        Self { objective: fine + (fine - coarse).max(0.0), grid_error: (fine - coarse).abs(), is_endless, eased }
    }

    /// From a plan for this very world. Only where `may_be_endless` can it be the plan's own value.
    pub fn of_plan(
        plan: &Planned,
        simulator: &Yearly,
        constraints: &[Constraint],
        may_be_endless: bool,
    ) -> Result<Option<Self>, Failure> {
        let (unfettered, per_value) = (plan.whole.unfettered(), objective_per_value(simulator));
        let whole = unfettered.as_ref().unwrap_or(&plan.whole);
        let allowed = per_value * allowance(whole.charge, constraints);
        let eased = &[
            (!whole.sees_stock(), "each year's true spawners revealed a year later"),
            (unfettered.is_some(), "orders above the whole stock"),
            (!constraints.is_empty() && simulator.objective.discount_rate > 0.0, "no constraints"),
        ];
        if may_be_endless && plan.span == Span::Endless && is_settled(simulator) {
            let fine = if unfettered.is_some() { whole.solve(plan.span, Fineness::Full)?.value } else { plan.value };
            let values = [fine, whole.solve(plan.span, Fineness::Half)?.value];
            return Ok(Some(Self::new(values.map(|value| per_value * value + allowed), true, eased)));
        }
        let values =
            on_both_grids(simulator, |scored, unscored, fineness| whole.best_over(scored, unscored, fineness))?;
        Ok(values.map(|values| Self::new(values.map(|value| value + allowed), false, eased)))
    }

    /// From easier worlds that the grid can hold, without the constraints.
    pub fn of_easier(simulator: &Yearly, limits: &Limits) -> Option<Self> {
        let mut sum = [0.0; 2];
        for world in simulator.worlds.iter().filter(|world| world.weight > 0.0) {
            // The grid may fail where the simulation never goes, and a bound is not worth the policy.
            let values = match eased(world, simulator, limits) {
                Some(whole) => {
                    on_both_grids(simulator, |scored, unscored, fineness| whole.best_over(scored, unscored, fineness))
                }
                None => {
                    let problem = knowing(world, simulator, limits)?;
                    on_both_grids(simulator, |scored, unscored, fineness| problem.best_over(scored, unscored, fineness))
                }
            };
            sum.iter_mut().zip(values.ok()??).for_each(|(sum, value)| *sum += world.weight * value);
        }
        let is_in_doubt = simulator.worlds.len() > 1 || simulator.worlds[0].is_uncertain();
        let eased = [
            (is_in_doubt, "the true parameters known"),
            (true, "only such errors and limits as the grid can hold"),
            (!simulator.objective.constraints.is_empty(), "no constraints"),
        ];
        Some(Self::new(sum, false, &eased))
    }
}

/// The best objective over the simulated years, on the full grid and on the coarse one.
fn on_both_grids(
    simulator: &Yearly,
    best_over: impl Fn(usize, usize, Fineness) -> Result<Option<f64>, Failure> + Sync,
) -> Result<Option<[f64; 2]>, Failure> {
    let on = |fineness: Fineness| best_over(simulator.years - simulator.burn_in, simulator.burn_in, fineness);
    let (fine, coarse) = rayon::join(|| on(Fineness::Full), || on(Fineness::Half));
    Ok(fine?.zip(coarse?).map(|(fine, coarse)| [fine, coarse]))
}

/// A manager who decides freely every year, up to the cap.
fn free(limits: &Limits) -> Limits {
    Limits { max_harvest_rate: limits.max_harvest_rate, is_capped: limits.is_capped, sets: limits.sets, ..Limits::NONE }
}

/// The hardest of a few easier problems that the grid can hold. An error can only harm, as a manager could add it.
fn eased(world: &World, simulator: &Yearly, limits: &Limits) -> Option<Whole> {
    let fresh = |factor: Factor| if factor.rho == 0.0 { factor } else { Factor::NONE };
    let Noise { observation, implementation, .. } = world.noise;
    let prompt =
        Noise { lag: 0, observation: fresh(observation), implementation: fresh(implementation), ..world.noise.clone() };
    let easier =
        [(world.noise.clone(), limits.clone()), (prompt, free(limits)), (world.noise.of_nature_alone(), free(limits))];
    let held = |(noise, limits)| Whole::new(&World { noise, ..world.clone() }, &simulator.objective, &limits).ok();
    easier.into_iter().find_map(held).map(|whole| whole.unfettered().unwrap_or(whole))
}

/// The problem of a manager who knows what the prior drew, and sees and takes exactly.
fn knowing(world: &World, simulator: &Yearly, limits: &Limits) -> Option<Problem> {
    let World { model, noise, prior, .. } = world;
    let is_steady =
        noise.process.rho == 0.0 && noise.drift.is_empty() && noise.paths.is_empty() && prior.noise.is_none();
    let has_floor = model.curve()?.extinct_below() > 0.0;
    let settings = match (model.structure(), world.unknown().len()) {
        (Structure::Stages, 0) if noise.redrawn.is_empty() => {
            DynamicProgram::on_grid(Learning::None, KNOWING_STOCKS, None)
        }
        (Structure::Recruits, unknown @ 1..) if is_one_number(world) => {
            DynamicProgram::on_grid(Learning::Clairvoyant, KNOWING_STOCKS, Some(*KNOWING_LEVELS.get(unknown - 1)?))
        }
        _ => return None,
    };
    let problem = Problem {
        worlds: [World { weight: 1.0, ..world.clone() }].into(),
        objective: simulator.objective.clone(),
        settings: Arc::new(settings),
        limits: free(limits),
    };
    (is_steady && !has_floor && problem.check().is_ok()).then_some(problem)
}
