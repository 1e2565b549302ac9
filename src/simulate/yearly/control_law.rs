//! What a policy would do at given levels of stock, in one year and without error.

use super::manager::{Manager, News};
use super::observer::BLANK;
use crate::findings::Failure;
use crate::model::{Harvest, SurveyError, World};
use crate::numeric::lanes::lanes;
use crate::numeric::{LANES, Lanes, ratio};
use crate::policy::{Measure, Policy, Truth};
use crate::random::{Block, Streams};

/// What is known beside the stock. What is left out is as in the model's starting state.
#[derive(Clone, Copy, Debug, Default)]
pub struct Situation {
    pub year: usize,
    pub prerecruits: Option<f64>,
    pub residual: f64,
    pub last_catch: Option<f64>,
    pub last_rate: Option<f64>,
}

/// The catch and the spawners at each level of stock under nominal parameters, weighted over hypotheses.
/// Those differ in what an F or an effort takes.
pub fn control_law(
    worlds: &[World],
    policy: &Policy,
    situation: Situation,
    stocks: &[f64],
) -> Result<Vec<(f64, f64)>, Failure> {
    let each = worlds.iter().map(|world| law_in(world, policy, situation, stocks)).collect::<Result<Vec<_>, _>>()?;
    // As departures from the first, so that hypotheses that agree give its very numbers.
    let mut mean = each[0].clone();
    for (world, law) in worlds.iter().zip(&each) {
        for (sum, (own, first)) in mean.iter_mut().zip(law.iter().zip(&each[0])) {
            *sum = (sum.0 + world.weight * (own.0 - first.0), sum.1 + world.weight * (own.1 - first.1));
        }
    }
    Ok(mean)
}

/// The same under one hypothesis.
pub fn law_in(
    world: &World,
    policy: &Policy,
    situation: Situation,
    stocks: &[f64],
) -> Result<Vec<(f64, f64)>, Failure> {
    let (model, parameters) = (&*world.model, world.nominal());
    let (start, mut assessment) = (model.start(&parameters), BLANK);
    model.observe_details(&start, &parameters, &SurveyError::NONE, &mut assessment.survey);
    situation.prerecruits.into_iter().for_each(|prerecruits| assessment.survey.recruits.fill(prerecruits));
    assessment.residual.fill(situation.residual);
    let last_catch = Lanes::splat(situation.last_catch.or(policy.limits.previous_catch).unwrap_or(0.0));
    let by_catch = policy.limits.change.is_some_and(|change| change.measure == Measure::Catch);
    let mut decisions = Vec::new();
    for levels in stocks.chunks(LANES) {
        let (stock, mut state) = (Lanes::padded(levels), start.clone());
        state.parts = start.parts.iter().map(|part| lanes!(i => part[i] * ratio(stock[i], start.stock[i]))).collect();
        (state.stock, assessment.survey.stock) = (stock, stock);
        let truth = Truth {
            world: 0,
            parameters: &parameters,
            stock: &stock,
            streams: Streams::new(0),
            block: Block::new(0, LANES),
        };
        let mut manager = Manager::new(policy, &truth);
        if by_catch { situation.last_catch } else { situation.last_rate }
            .into_iter()
            .for_each(|last| manager.last.fill(last));
        let news = News { year: situation.year, assessment: &assessment, last_catch: &last_catch };
        let control = manager.decide(news, &truth, model, &state).map_err(|fault| fault.cause)?;
        let mut harvest = Harvest::NONE;
        model.harvest(&mut state, &manager.order(control), &parameters, &mut harvest);
        decisions.extend((0..levels.len()).map(|i| (harvest.catch[i], harvest.spawners[i])));
    }
    Ok(decisions)
}
