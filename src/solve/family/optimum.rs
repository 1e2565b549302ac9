//! `family = "optimum"`.

use super::dynamic::solved_law;
use super::{Account, Context, Cost, Sampling, Solution, Solver, law_rows};
use crate::findings::{Failure, Progress};
use crate::keys::{Checked, Invalid, Keys};
use crate::model::{Control, Structure, World};
use crate::output::{Frame, TableId};
use crate::policy::{Input, Rule};
use crate::simulate::Simulator;
use crate::simulate::yearly::Situation;
use crate::solve::optimum::{self, Found, Habit, QUANTILES, Quest};
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// The work that a network or a filter adds to a simulated year.
const RULE_WORK: f64 = 8.0;

/// The largest grids take about this much, and the futures of a usual search are this many blocks.
const GRID_BYTES: f64 = 1e8;
const USUAL_BLOCKS: usize = 32;

/// The best policy in the world that is simulated, under the constraints. It takes only the keys that every family does.
#[derive(Deserialize, JsonSchema)]
pub struct Optimum {}

struct Seeking {
    quest: Quest,
    is_simulated: bool,
}

impl Keys<Context, Arc<dyn Solver>> for Optimum {
    fn build(self, (setup, limits): &Context) -> Checked<Arc<dyn Solver>> {
        let quest = Quest { simulator: setup.simulator.clone(), limits: limits.clone() };
        Ok(Arc::new(Seeking { quest, is_simulated: setup.is_simulated }))
    }
}

impl Solver for Seeking {
    fn check(&self) -> Checked<()> {
        if self.is_simulated {
            return Ok(());
        }
        Err(Invalid::new("`optimum` is the best policy in the world that is simulated, and there is no `[simulation]`")
            .help("add one, or use `dynamic_program` for a manager who sees and takes exactly")
            .at("family"))
    }

    fn cost(&self) -> Cost {
        let simulator = &self.quest.simulator;
        let of_world = |world: &World| match world.model.structure() {
            Structure::Ages(ages) => 3.0 * ages as f64 + RULE_WORK,
            _ => 1.0 + RULE_WORK,
        };
        let work = self.quest.years_played() * simulator.worlds.iter().map(of_world).sum::<f64>();
        Cost { work, bytes: GRID_BYTES.max((USUAL_BLOCKS * simulator.futures_bytes()) as f64) }
    }

    fn play_work(&self) -> f64 {
        RULE_WORK
    }

    fn control(&self) -> Control {
        optimum::control(&self.quest.simulator, &self.quest.limits)
    }

    fn reads(&self, input: Input) -> bool {
        self.quest.reads(input)
    }

    fn solve(&self, sampling: Sampling, progress: Progress) -> Result<Box<dyn Solution>, Failure> {
        Ok(Box::new(self.quest.seek(sampling.settings, sampling.streams, progress)?))
    }

    fn restore(&self, bytes: &[u8]) -> Option<Box<dyn Solution>> {
        Some(Box::new(self.quest.restore(bytes)?))
    }

    fn account(&self, solution: &dyn Solution, details: bool) -> Account {
        let Some(found) = solution.of_type::<Found>() else { return Account::default() };
        let mut account = Account { findings: found.findings.clone(), ..Account::default() };
        if details {
            let law = match found.method.plan().and_then(|plan| plan.table()) {
                Some(table) => solved_law(table),
                None => self.habitual_law(&found.habits),
            };
            account.tables.add(TableId::ControlLaw, law.label("hypothesis", World::ALL));
        }
        account
    }
}

impl Seeking {
    /// A law that depends on more than the stock, as quantiles of the decisions in simulated years.
    fn habitual_law(&self, habits: &[Habit]) -> Frame {
        let rows = || (0..QUANTILES.len()).flat_map(|level| habits.iter().map(move |habit| (level, habit)));
        let stocks: Vec<f64> = rows().map(|(_, habit)| habit.stock).collect();
        let has_ages = self.quest.simulator.has_ages();
        let decision = |(level, habit): (usize, &Habit)| {
            let [catch, spawners] = habit.shares[level];
            (catch * habit.stock, if has_ages { spawners } else { (1.0 - catch).max(0.0) } * habit.stock)
        };
        let (catches, spawners) = rows().map(decision).unzip();
        law_rows(&stocks, catches, spawners).numbers("quantile", rows().map(|(level, _)| QUANTILES[level]))
    }
}

impl Solution for Found {
    fn bytes(&self) -> usize {
        self.method.plan().map_or(1 << 18, |plan| 16 * plan.states())
    }

    fn rule(&self, _: usize) -> Arc<dyn Rule> {
        self.method.rule()
    }

    fn save(&self) -> Option<Vec<u8>> {
        Found::save(self)
    }

    fn recall(&self, world: &World, now: Situation, stock: f64) -> Option<(Arc<dyn Rule>, Vec<String>)> {
        Some(optimum::recall(&self.method, world, now, stock))
    }
}
