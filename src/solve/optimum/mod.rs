//! The best policy in the world that is simulated.
//!
//! One known stock is solved on a grid, with a price on any constraint. Everything else is searched, as is a world in
//! which the grid's policy breaks a constraint, loses to a simple rule or falls far short of its bound. Whatever is
//! found keeps the constraints on the search's futures, and is set against the best simple rule on fresh ones.

mod account;
mod bound;
mod climb;
mod clues;
mod network;
mod pilot;
mod priced;
mod recall;
mod search;
mod trials;

pub use pilot::{Habit, QUANTILES};
pub use recall::recall;
pub use search::control;

use super::dynamic::{Planned, Whole};
use super::search::Settings;
use crate::findings::{Failure, Findings, Progress, piece_of};
use crate::numeric::show;
use crate::policy::{Input, Limits, Policy, Rule};
use crate::random::Streams;
use crate::simulate::yearly::Yearly;
use bound::Bound;
use climb::Climb;
use clues::Clue;
use network::{Basis, Network};
use search::Seeker;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use trials::Trials;

/// The futures on which a simple rule is tuned, where it is only a check on the grid.
const CHECKING_REPLICATES: usize = 256;

/// The grid's policy has lost to a simple rule that earns this share more, beyond two standard errors.
const BEATEN: f64 = 0.001;
/// A search is worth trying beside a policy that is this share below its bound.
const FAR_SHORT: f64 = 0.06;

#[derive(Clone)]
pub enum Method {
    Grid(Box<Planned>),
    Search { rule: Network, weights: Vec<f64> },
}

pub struct Found {
    pub method: Method,
    pub findings: Findings,
    /// What it does in the years that it meets.
    pub habits: Vec<Habit>,
}

/// The same on a disk, with one of the two methods.
#[derive(Serialize, Deserialize)]
struct Saved {
    findings: Findings,
    habits: Vec<Habit>,
    plan: Option<Vec<u8>>,
    searched: Option<(Basis, Vec<f64>)>,
}

/// The world, and the powers of the policy that is sought.
#[derive(Clone)]
pub struct Quest {
    pub simulator: Yearly,
    pub limits: Limits,
}

impl Method {
    fn searched(climb: &Climb) -> Self {
        Self::Search { rule: climb.rule(), weights: climb.weights.clone() }
    }

    pub fn plan(&self) -> Option<&Planned> {
        if let Self::Grid(plan) = self { Some(plan) } else { None }
    }

    pub fn rule(&self) -> Arc<dyn Rule> {
        match self {
            Self::Grid(plan) => Arc::new((**plan).clone()),
            Self::Search { rule, .. } => Arc::new(rule.clone()),
        }
    }

    fn policy(&self, trials: &Trials) -> Policy {
        Policy { rule: self.rule(), limits: trials.limits.clone() }
    }

    /// What it looks at beside the stock.
    fn heeds(&self) -> Vec<&'static str> {
        match self {
            Self::Grid(plan) => plan.heeds(),
            Self::Search { rule, .. } => rule.basis.clues.iter().skip(1).map(|clue| clue.in_words()).collect(),
        }
    }
}

impl Quest {
    /// The problem for the grid, or else what the grid cannot hold.
    fn whole(&self) -> Result<Whole, &'static str> {
        let Yearly { worlds, objective, burn_in, .. } = &self.simulator;
        match &worlds[..] {
            [_] if objective.discount_rate > 0.0 && *burn_in > 0 => Err("a discount that starts after a burn-in"),
            [world] => Whole::new(world, objective, &self.limits),
            _ => Err("rival hypotheses"),
        }
    }

    /// About how many years it simulates, or the like in work on the grid.
    pub fn years_played(&self) -> f64 {
        let searched = search::replicates_played(&self.simulator) * self.simulator.years as f64;
        let constrained = if self.simulator.objective.constraints.is_empty() { 1.0 } else { 3.0 };
        constrained * if self.whole().is_ok() { 0.3 * searched } else { searched }
    }

    /// Whether either method may look at this.
    pub fn reads(&self, input: Input) -> bool {
        let clues = Clue::all_for(&self.simulator, &self.limits);
        let has = |is_wanted: fn(&Clue) -> bool| clues.iter().any(is_wanted);
        match input {
            Input::Stock | Input::LastCatch => true,
            Input::Residual => has(|clue| matches!(clue, Clue::Residual | Clue::Count { .. })),
            Input::Prerecruits => has(|clue| matches!(clue, Clue::Recruits(_))),
            Input::GrowthPotential => has(|clue| matches!(clue, Clue::Growth)),
            Input::Year => has(|clue| matches!(clue, Clue::Year(_))),
            Input::Index | Input::Spawners | Input::LastQuota => false,
        }
    }

    pub fn seek(&self, settings: &Settings, streams: Streams, progress: Progress) -> Result<Found, Failure> {
        let (simulator, trials) = (&self.simulator, Trials::new(&self.simulator, &self.limits, settings, streams));
        let seeker = Seeker::new(&trials)?;
        let solve = |whole: Whole| priced::solve(&trials, &whole, &piece_of(progress, 0, 2));
        let priced = match self.whole().map(solve) {
            Ok(Ok(priced)) => priced,
            Ok(Err(failure)) => {
                return self.search(&trials, &seeker, None, None, format!("the grid failed ({failure})"), progress);
            }
            Err(obstacle) => {
                let bound = Bound::of_easier(simulator, &self.limits);
                return self.search(
                    &trials,
                    &seeker,
                    None,
                    bound,
                    format!("the grid cannot hold {obstacle}"),
                    progress,
                );
            }
        };
        let bound =
            |may_be_endless: bool| Bound::of_plan(&priced.bounding, simulator, trials.constraints(), may_be_endless);
        let Some(plan) = priced.plan.clone() else {
            let obstacle = "no price made the grid's policy keep the constraints".into();
            return self.search(&trials, &seeker, None, bound(false)?, obstacle, &piece_of(progress, 1, 2));
        };
        let is_exact = plan.is_exact();
        let (grid, own_bound) = (Method::Grid(Box::new(plan)), bound(true)?);
        let simple = seeker.simple(CHECKING_REPLICATES, &|_| {});
        let policy = grid.policy(&trials);
        let [objective, gain] =
            trials.compare(&policy, &simple.as_ref().map_or_else(|| policy.clone(), Climb::policy))?;
        let is_beaten = -gain.value > BEATEN * objective.value.abs() + 2.0 * gain.se;
        let is_short =
            |bound: &Bound| bound.objective - objective.value > FAR_SHORT * bound.objective.abs() + 2.0 * objective.se;
        if !is_beaten && (is_exact || !own_bound.as_ref().is_some_and(is_short)) {
            return account::describe(&trials, grid, simple.map(|simple| simple.rule()).as_ref(), own_bound, None);
        }
        let bound = if own_bound.as_ref().is_some_and(|bound| bound.is_endless) { bound(false)? } else { own_bound };
        let obstacle = "that did better than the grid's policy in the simulated years".into();
        self.search(&trials, &seeker, Some(grid), bound, obstacle, &piece_of(progress, 1, 2))
    }

    /// The best of a network, the simple rule and any policy from the `grid`.
    fn search(
        &self,
        trials: &Trials,
        seeker: &Seeker,
        grid: Option<Method>,
        bound: Option<Bound>,
        obstacle: String,
        progress: Progress,
    ) -> Result<Found, Failure> {
        let simple = seeker.simple(seeker.simple_replicates(), &piece_of(progress, 0, 5));
        let rich = seeker.best(simple.as_ref(), &|share| progress(0.2 + 0.8 * share));
        let keeper = rich.as_ref().ok().filter(|(_, cost)| cost.violation == 0.0).map(|(climb, _)| climb);
        let searched = simple.iter().chain(keeper).map(Method::searched);
        let (fresh, mut best, mut fault) = (trials.fresh(), None::<(Method, f64)>, None);
        for method in grid.into_iter().chain(searched) {
            let objective = match fresh.estimates(&method.policy(trials), fresh.blocks()) {
                Ok(estimates) => estimates[0].value,
                Err(failure) => {
                    fault = Some(failure);
                    continue;
                }
            };
            // The grid's policy has the better claim, and gives way only to a clear gain.
            let margin = |held: &Method| if held.plan().is_some() { 0.5 * BEATEN * objective.abs() } else { 0.0 };
            if best.as_ref().is_none_or(|(held, highest)| objective > highest + margin(held)) {
                best = Some((method, objective));
            }
        }
        let Some((method, _)) = best else { return Err(fault.map_or_else(|| infeasible(trials, &rich?.0), Ok)?) };
        account::describe(trials, method, simple.map(|simple| simple.rule()).as_ref(), bound, Some(obstacle))
    }

    /// From what [`Found::save`] gave for this quest.
    pub fn restore(&self, bytes: &[u8]) -> Option<Found> {
        let Saved { findings, habits, plan, searched } = postcard::from_bytes(bytes).ok()?;
        let method = match searched {
            Some((basis, weights)) => {
                let rule = Network::new(control(&self.simulator, &self.limits), &Arc::new(basis), &weights);
                Method::Search { rule, weights }
            }
            None => Method::Grid(Box::new(Planned::restore(&self.whole().ok()?, &plan?)?)),
        };
        Some(Found { method, findings, habits })
    }
}

impl Found {
    pub fn save(&self) -> Option<Vec<u8>> {
        let (plan, searched) = match &self.method {
            Method::Grid(plan) => (Some(plan.save()?), None),
            Method::Search { rule, weights } => (None, Some(((*rule.basis).clone(), weights.clone()))),
        };
        postcard::to_stdvec(&Saved { findings: self.findings.clone(), habits: self.habits.clone(), plan, searched })
            .ok()
    }
}

/// Says how near to the constraints the `nearest` rule came.
fn infeasible(trials: &Trials, nearest: &Climb) -> Result<Failure, Failure> {
    let estimates = trials.estimates(&nearest.policy(), trials.blocks())?;
    let broken = trials.constraints().iter().zip(&estimates[1..]).filter(|(bound, at)| bound.violation(at.value) > 0.0);
    let broken: Vec<String> = broken.map(|(bound, at)| format!("{bound} (it is {})", show(at.value))).collect();
    Ok(format!(
        "no policy can meet the constraints, as far as a search among a rich class of rules can tell. The nearest \
         breaks {}; relax the constraints or the policy's limits",
        broken.join(" and ")
    ))
}
