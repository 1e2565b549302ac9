//! What a policy would do at given levels of stock, in one year and without error.

use super::History;
use super::manager::{Briefing, Manager, News};
use super::observer::BLANK;
use crate::findings::Failure;
use crate::model::{Control, Harvest, Structure, SurveyError, World};
use crate::numeric::lanes::lanes;
use crate::numeric::{LANES, Lanes, ratio};
use crate::policy::{Measure, Policy, Truth};
use crate::random::{Block, Streams};

/// What is known beside the stock. What is left out is as in the model's starting state.
#[derive(Clone, Copy, Debug, Default)]
pub struct Situation<'a> {
    pub year: usize,
    pub prerecruits: Option<f64>,
    pub residual: f64,
    pub last_catch: Option<f64>,
    /// By default, the last catch.
    pub last_quota: Option<f64>,
    pub last_rate: Option<f64>,
    /// By default in proportion to the stock in an age model, and elsewhere equal to it.
    pub spawners: Option<f64>,
    /// What was seen before this stock. By default, the same every year.
    pub history: Option<&'a History>,
    /// How far before the history's end this stock lies.
    pub lag: usize,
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

/// As a survey of the starting ages would have it. It is 1 in a model without ages.
pub fn spawners_per_stock(world: &World) -> f64 {
    if !matches!(world.model.structure(), Structure::Ages(_)) {
        return 1.0;
    }
    let (parameters, mut survey) = (world.nominal(), BLANK.survey);
    let start = world.model.start(&parameters);
    world.model.observe_details(&start, &parameters, &SurveyError::NONE, &mut survey);
    ratio(survey.spawners[0], start.stock[0])
}

/// The catch and the spawners at each level of stock under one hypothesis.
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
    let (limits, last_quota) = (&policy.limits, situation.last_quota.or(situation.last_catch));
    let last = if limits.bounds(Measure::Catch) { last_quota } else { situation.last_rate };
    let held = if limits.control(policy.rule.control()) == Control::Quota { last_quota } else { situation.last_rate };
    let spawners_per_stock = spawners_per_stock(world);
    let no_history = History::default();
    let briefing = Briefing { model, history: situation.history.unwrap_or(&no_history), lag: situation.lag };
    let mut decisions = Vec::new();
    for levels in stocks.chunks(LANES) {
        let (stock, mut state) = (Lanes::padded(levels), start.clone());
        state.parts = start.parts.iter().map(|part| lanes!(i => part[i] * ratio(stock[i], start.stock[i]))).collect();
        (state.stock, assessment.survey.stock) = (stock, stock);
        assessment.survey.spawners = lanes!(i => spawners_per_stock * stock[i]);
        assessment.survey = briefing.history.survey(situation.lag, &assessment.survey);
        situation.spawners.into_iter().for_each(|spawners| assessment.survey.spawners.fill(spawners));
        let truth = Truth {
            world: 0,
            parameters: &parameters,
            stock: &stock,
            streams: Streams::new(0),
            block: Block::new(0, LANES),
        };
        let mut manager = Manager::new(policy, briefing, &truth);
        for (kept, given) in
            [(&mut manager.last, last), (&mut manager.held, held), (&mut manager.last_quota, last_quota)]
        {
            given.into_iter().for_each(|value| kept.fill(value));
        }
        let news = News { year: situation.year, assessment: &assessment, surveyed: &state, last_catch: &last_catch };
        let control = manager.decide(&news, &truth).map_err(|fault| fault.cause)?;
        let mut harvest = Harvest::NONE;
        model.harvest(&mut state, &manager.order(control), &parameters, &mut harvest);
        decisions.extend((0..levels.len()).map(|i| (harvest.catch[i], harvest.spawners[i])));
    }
    Ok(decisions)
}
