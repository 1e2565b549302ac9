//! The optimum as it stands today, for advice: what it makes of the history so far, and what it lacks.

use super::Method;
use super::account::listed;
use super::clues::Clue;
use super::network::Network;
use crate::model::World;
use crate::numeric::{Lanes, ln};
use crate::policy::Rule;
use crate::simulate::yearly::Situation;
use crate::solve::dynamic::{Charge, Planned, is_one_number};
use std::sync::Arc;

/// What is known before this year's survey. Both series end with last year's.
struct Past<'a> {
    world: &'a World,
    now: Situation<'a>,
    stocks: Vec<f64>,
    counts: Vec<f64>,
}

/// The rule, and sentences on what it would have used and was not given. `stock` is this year's.
pub fn recall(method: &Method, world: &World, now: Situation, stock: f64) -> (Arc<dyn Rule>, Vec<String>) {
    let before = |series: &[f64]| series[..series.len().saturating_sub(now.lag)].to_vec();
    let (stocks, mut counts) =
        now.history.map(|history| (before(&history.stock), before(&history.spawners))).unwrap_or_default();
    counts.extend(now.spawners);
    let past = Past { world, now, stocks, counts };
    match method {
        Method::Grid(plan) => past.of_plan(plan),
        Method::Search { rule, .. } => past.of_network(rule.clone(), stock),
    }
}

impl Past<'_> {
    fn of_plan(&self, plan: &Planned) -> (Arc<dyn Rule>, Vec<String>) {
        let (now, mut notes) = (self.now, Vec::new());
        let after = plan.after(&self.stocks, &self.counts, now.last_catch);
        if plan.has_filter() && after.is_none() && now.residual == 0.0 {
            let count = if self.world.model.curve().is_some() { "last year's `--spawners`, or " } else { "" };
            notes.push(format!(
                "It has no forecast to set this survey against, so it takes the survey as it is. Give {count}`--history` \
                 with `--last-catch`."
            ));
        }
        if after.is_some() && now.residual != 0.0 {
            notes.push("It works the residual out from the history, and does not use `--residual`.".into());
        }
        if !plan.has_filter() && (!self.stocks.is_empty() || !self.counts.is_empty() || now.residual != 0.0) {
            notes.push("In this world, earlier surveys, counts and residuals add nothing to this year's stock.".into());
        }
        if matches!(plan.whole.charge, Charge::Change { .. }) && now.last_catch.is_none() {
            notes.push("It steadies the catch to keep `aav` down, and for that it needs `--last-catch`.".into());
        }
        (Arc::new(after.unwrap_or_else(|| plan.clone())), notes)
    }

    /// ln(stock / what the last count should give), where one brood makes the stock.
    fn residual(&self, stock: f64) -> Option<f64> {
        let curve = self.world.model.curve().filter(|_| is_one_number(self.world))?;
        let forecast = curve.at(&Lanes::splat(*self.counts.last()?), &self.world.nominal())[0];
        Some(ln(stock / forecast)).filter(|residual| residual.is_finite())
    }

    fn of_network(&self, mut rule: Network, stock: f64) -> (Arc<dyn Rule>, Vec<String>) {
        let (now, basis) = (self.now, rule.basis.clone());
        rule.first = Clue::recalled(&basis.clues, basis.scale, &self.stocks, &self.counts, self.residual(stock));
        let mut unknown = Vec::new();
        for (clue, first) in basis.clues.iter().zip(&mut rule.first) {
            let is_known = match clue {
                Clue::Stock | Clue::Year(_) | Clue::LastQuota | Clue::LastRate => true,
                Clue::LastCatch => now.last_catch.is_some(),
                Clue::Residual => !first.is_nan() || now.residual != 0.0,
                Clue::Recruits(_) => now.prerecruits.is_some(),
                Clue::Spawners(_) => now.spawners.is_some(),
                _ => !first.is_nan(),
            };
            unknown.extend((!is_known).then_some(clue.in_words()));
            match clue {
                // Otherwise a closure would pass for a catch that was not given.
                Clue::LastCatch if now.last_catch == Some(0.0) => *first = 0.0,
                // Otherwise the model's starting ages would stand in.
                Clue::Recruits(_) | Clue::Spawners(_) | Clue::Growth if !is_known => rule.unknown.push(*clue),
                _ => {}
            }
        }
        let note = format!("It takes what it is not told to be as usual: {}.", listed(&unknown));
        (Arc::new(rule), (!unknown.is_empty()).then_some(note).into_iter().collect())
    }
}
