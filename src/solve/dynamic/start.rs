//! The states in which the first year may lie. Hypotheses and priors may each move it.

use super::grid::Layout;
use super::kernel::parameter_values;
use super::{Context, Problem};
use crate::model::{Structure, World};
use crate::numeric::Lanes;
use crate::policy::Learning;

/// Values for each drawn parameter. They are used once, so they can be many.
const PARAMETER_VALUES: usize = 61;

pub struct Start {
    /// A layer and a context.
    pub row: usize,
    pub stock: f64,
    pub probability: f64,
}

pub fn starts(problem: &Problem, context: &dyn Context, layout: &Layout) -> Vec<Start> {
    let last_rate = problem.limits.change.and_then(|change| change.previous).unwrap_or(f64::NAN);
    let (mut starts, mut corners) = (Vec::new(), Vec::new());
    for world in problem.worlds.iter() {
        for (parameters, probability) in first_parameters(world, problem.settings.learning) {
            let parameters: Vec<Lanes> = parameters.into_iter().map(Lanes::splat).collect();
            let state = world.model.start(&parameters);
            for (point, chance) in context.starts(&parameters, &state) {
                layout.corners(last_rate, point.into_iter(), &mut corners);
                let (stock, probability) = (state.stock[0], world.weight * probability * chance);
                let start = |&(row, share): &(usize, f64)| Start { row, stock, probability: probability * share };
                starts.extend(corners.iter().map(start));
            }
        }
    }
    starts
}

/// The ways that the prior may set the parameters which bear on the first state, with their probabilities.
fn first_parameters(world: &World, learning: Learning) -> Vec<(Vec<f64>, f64)> {
    let parameters = world.model.parameters();
    // A production model starts at `k` unless it is told otherwise.
    let any_may_bear = learning == Learning::Clairvoyant || world.model.structure() == Structure::Biomass;
    let bears = |place: &usize| any_may_bear || parameters[*place].is_initial;
    let mut ways = vec![(parameters.iter().map(|parameter| parameter.value).collect::<Vec<f64>>(), 1.0)];
    let drawn = world.prior.places();
    if !drawn.iter().any(bears) {
        return ways;
    }
    for group in world.prior.settings(parameter_values(PARAMETER_VALUES, drawn.len())) {
        if !group.iter().any(|(values, _)| values.iter().any(|(place, _)| bears(place))) {
            continue;
        }
        for (earlier, so_far) in std::mem::take(&mut ways) {
            for (values, probability) in &group {
                let mut way = earlier.clone();
                values.iter().for_each(|(place, value)| way[*place] = *value);
                ways.push((way, so_far * probability));
            }
        }
    }
    ways
}
