//! Stochastic dynamic programming (Walters 1975).
//!
//! The state is a stock x and a context b, such as a belief, which may be empty. With y the
//! post-decision state (the escapement) and γ the discount,
//!
//! ```text
//! W(b, y) = E[ V(b′, x′) | b, y ]                     the expectation: a `Future`
//! V(b, x) = max over y of reward(x − y) + γ·W(b, y)   the `Choice`
//! ```
//!
//! V and W are linear between the levels of their grids, so the error falls as the square of the spacing.
//! It is estimated by solving again with every spacing doubled. Where a decision does not settle y, as in a production
//! model whose growth is in doubt, the choice averages W over the `Branch`es that it may lead to.
//!
//! A [`Problem`] is the papers' own, in which the manager sees and takes exactly. A [`Whole`] adds the manager's errors.

mod assumptions;
mod belief;
mod chooser;
mod clairvoyant;
mod grid;
mod iterate;
mod kernel;
mod law;
mod production;
mod stages;
mod start;
mod tail;
#[cfg(test)]
mod tests;
mod weights;
mod whole;

pub use grid::Fineness;
pub use law::{LawTable, Solution};
pub use whole::{Charge, Planned, Span, Whole, is_one_number};

use crate::findings::{Failure, Findings, Progress, piece_of};
use crate::keys::{At, Checked, Invalid};
use crate::model::{State, Structure, World};
use crate::numeric::{Axis, Lanes, show, show_count};
use crate::objective::Objective;
use crate::policy::{DynamicProgram, Learning, Limits, Seen, Truth};
use chooser::{Branch, Chooser};
use grid::Layout;
use iterate::Iteration;
use law::Law;
use std::sync::Arc;

/// Well above real use: the paper's largest problem has a million states.
const MOST_STATES: f64 = 5e7;
const MOST_BYTES: f64 = 8e9;

/// About how much of the work is on the full grid. The rest is on the one with every spacing doubled.
const FULL_GRID_SHARE: f64 = 0.85;

/// The expectation over next year.
trait Future: Send + Sync {
    /// From V by context and stock, W by context and post-decision state.
    fn expect(&self, value: &[f64], expected: &mut [f64]);
}

/// The best decision in every state.
trait Choice: Sync {
    /// From W, fills in every state's value and catch. With `refine`, a catch may fall between the grid's levels.
    fn choose(&self, expected: &[f64], value: &mut [f64], catch: &mut [f64], refine: bool) -> Result<(), Failure>;
}

/// The part of the state beside the stock: its grid, its future, and how a manager keeps track of it.
trait Context: Send + Sync {
    /// The grid is every combination of these, the last varying fastest.
    fn axes(&self, _problem: &Problem, _fineness: Fineness) -> Vec<Axis> {
        Vec::new()
    }

    fn future(&self, problem: &Problem, layout: &Layout) -> Result<Box<dyn Future>, Failure>;

    /// Levels at which the value jumps, which the grids of stock must include.
    fn knots(&self) -> Vec<f64> {
        Vec::new()
    }

    /// How many rows of W each context has.
    fn expectations(&self) -> usize {
        1
    }

    /// For each stock, what the catch may be taken out of.
    fn branches(&self, layout: &Layout) -> Vec<Vec<Branch>> {
        layout.stocks.iter().map(|stock| vec![Branch { carry: *stock, probability: 1.0, expectation: 0 }]).collect()
    }

    /// The bytes that the future keeps for each context and post-decision state, given the values for each noise.
    fn stored_bytes(&self, _outcomes: usize) -> usize {
        0
    }

    /// Whether the expectation costs so much that grids must be coarse.
    fn is_costly(&self) -> bool {
        false
    }

    /// The place on each axis in the first year, given the true parameters and state.
    fn start(&self, _parameters: &[Lanes], _state: &State) -> Vec<f64> {
        Vec::new()
    }

    /// The same with probabilities, for a context that chance decides.
    fn starts(&self, parameters: &[Lanes], state: &State) -> Vec<(Vec<f64>, f64)> {
        vec![(self.start(parameters, state), 1.0)]
    }

    /// What a point of the grid means, as named columns of the control law.
    fn columns(&self, _point: &[f64]) -> Vec<(String, f64)> {
        Vec::new()
    }

    fn memory(&self) -> Vec<(String, f64)> {
        Vec::new()
    }

    /// Takes in the year's news, and gives the place on each axis.
    fn track(&self, _seen: &Seen, _truth: &Truth, _memory: &mut [Lanes]) -> Vec<Lanes> {
        Vec::new()
    }
}

#[derive(Clone)]
pub struct Problem {
    pub worlds: Arc<[World]>,
    pub objective: Objective,
    pub settings: Arc<DynamicProgram>,
    pub limits: Limits,
}

impl Problem {
    /// Refuses what cannot be solved. Otherwise gives the number of states and the memory needed, in bytes.
    pub fn check(&self) -> Checked<(f64, f64)> {
        assumptions::refuse_unsupported(self)?;
        let (mut states, mut bytes) = (0.0, 0.0);
        for part in self.parts() {
            let size = grid::size(&part, &*part.context().at("learning")?);
            states += size.states;
            bytes += size.bytes;
        }
        if states > MOST_STATES || bytes > MOST_BYTES {
            let (most, gigabytes) = (show_count(MOST_STATES as u64), show(bytes / 1e9));
            let states = if states < 1e15 { show_count(states as u64) } else { show(states) };
            return Err(Invalid::new(format!("this grid has {states} states and needs about {gigabytes} GB"))
                .help(format!(
                    "use fewer levels or a shorter `horizon`; the limits are {most} states and {} GB",
                    MOST_BYTES / 1e9
                ))
                .at("grid"));
        }
        Ok((states, bytes))
    }

    pub fn solve(&self, progress: Progress) -> Result<Solution, Failure> {
        let (parts, mut outcomes) = (self.parts(), Vec::new());
        for (index, part) in parts.iter().enumerate() {
            let progress = piece_of(progress, index, parts.len());
            let context = part.context().map_err(|invalid| invalid.to_string())?;
            let (fine, coarse) = rayon::join(
                || part.solve_on(&context, Fineness::Full, &|share| progress(FULL_GRID_SHARE * share)),
                || part.solve_on(&context, Fineness::Half, &|_| {}),
            );
            progress(1.0);
            outcomes.push((fine?, coarse?.1.value));
        }
        let weights: Vec<f64> =
            if outcomes.len() == 1 { vec![1.0] } else { self.worlds.iter().map(|world| world.weight).collect() };
        let ends: Vec<_> =
            outcomes.iter().zip(weights).map(|(((_, end), coarse), weight)| (*end, *coarse, weight)).collect();
        let laws: Vec<Law> = outcomes.into_iter().map(|((law, _), _)| law).collect();
        let mut findings = Findings::default();
        iterate::report(self, &ends, &mut findings);
        findings.number("states", laws.iter().map(Law::states).sum::<usize>() as f64);
        Solution::new(self, laws, findings)
    }

    /// The most that can be earned in the `scored` years that follow `unscored` ones, if that is quick to find.
    pub fn best_over(&self, scored: usize, unscored: usize, fineness: Fineness) -> Result<Option<f64>, Failure> {
        let context = self.context().map_err(|invalid| invalid.to_string())?;
        let layout = Layout::new(self, &*context, fineness);
        let (chooser, future) =
            (Chooser::new(self, &layout, context.branches(&layout)), context.future(self, &layout)?);
        Iteration::new(self, &layout, &*future, &chooser, &*context, &|_| {})?.best_over(scored, unscored)
    }

    /// The problems to solve: one for each hypothesis if the policy knows which is true.
    fn parts(&self) -> Vec<Self> {
        if self.settings.learning == Learning::None {
            // Rounding decides between choices of equal value, so it must not depend on how hypotheses were written.
            let mut worlds = self.worlds.to_vec();
            worlds.sort_by(|a, b| a.name.cmp(&b.name));
            return vec![Self { worlds: worlds.into(), ..self.clone() }];
        }
        if self.learns() {
            return vec![self.clone()];
        }
        self.worlds
            .iter()
            .map(|world| Self { worlds: [World { weight: 1.0, ..world.clone() }].into(), ..self.clone() })
            .collect()
    }

    fn context(&self) -> Checked<Arc<dyn Context>> {
        let world = &self.worlds[0];
        Ok(match self.settings.learning {
            Learning::Passive | Learning::Active if self.worlds.len() > 1 => Arc::new(weights::Weights::new(self)?),
            Learning::Passive | Learning::Active if world.is_uncertain() => Arc::new(belief::NormalBelief::new(self)?),
            Learning::Clairvoyant if world.is_uncertain() => Arc::new(clairvoyant::KnownParameters::new(self)?),
            _ if world.model.structure() == Structure::Stages => Arc::new(stages::Prerecruits),
            _ if world.model.structure() == Structure::Biomass => Arc::new(production::Production::new(self)),
            _ => Arc::new(kernel::NoContext::default()),
        })
    }

    fn solve_on(
        &self,
        context: &Arc<dyn Context>,
        fineness: Fineness,
        progress: Progress,
    ) -> Result<(Law, iterate::Ending), Failure> {
        let layout = Layout::new(self, &**context, fineness);
        let chooser = Chooser::new(self, &layout, context.branches(&layout));
        let future = context.future(self, &layout)?;
        let iteration = Iteration::new(self, &layout, &*future, &chooser, &**context, progress)?;
        let iterated = match self.settings.horizon {
            Some(horizon) => iteration.finite(horizon),
            None => iteration.endless(None),
        }?;
        Ok((
            Law { context: context.clone(), layout, catches: iterated.catches, values: iterated.values },
            iterated.ending,
        ))
    }

    /// The weight of the next decision's reward. With `return_ages`, that decision is a generation away.
    fn discount(&self) -> f64 {
        let yearly = self.objective.discount();
        if yearly == 1.0 {
            1.0
        } else {
            self.worlds[0].model.return_ages().iter().rev().fold(0.0, |later, share| yearly * (share + later))
        }
    }

    fn is_long_run(&self) -> bool {
        self.settings.horizon.is_none() && self.discount() == 1.0
    }
}
