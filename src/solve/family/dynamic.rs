//! `family = "dynamic_program"`.

use super::{Account, Context, Cost, Sampling, Setup, Solution, Solver};
use crate::findings::{Failure, Progress};
use crate::keys::{Checked, Keys};
use crate::model::{Structure, World};
use crate::numeric::ratio;
use crate::output::{Frame, TableId};
use crate::policy::{DynamicProgram, Input, Learning, Rule};
use crate::solve::dynamic::{self, LawTable, Problem};
use std::sync::Arc;

const MOST_LAW_ROWS: usize = 40_000;

struct Dynamic {
    problem: Problem,
    setup: Setup,
}

impl Keys<Context, Arc<dyn Solver>> for DynamicProgram {
    fn build(self, (setup, limits): &Context) -> Checked<Arc<dyn Solver>> {
        self.check()?;
        let (worlds, objective) = (setup.simulator.worlds.clone(), setup.simulator.objective.clone());
        let problem = Problem { worlds, objective, settings: Arc::new(self), limits: limits.clone() };
        Ok(Arc::new(Dynamic { problem, setup: setup.clone() }))
    }
}

impl Solver for Dynamic {
    fn check(&self) -> Checked<()> {
        self.problem.check().map(drop)
    }

    fn cost(&self) -> Cost {
        let (states, bytes) = self.problem.check().unwrap_or_default();
        Cost { work: 1e7 + 200.0 * states * self.problem.settings.horizon.unwrap_or(100) as f64, bytes }
    }

    fn play_work(&self) -> f64 {
        5.0
    }

    fn reads(&self, input: Input) -> bool {
        match input {
            Input::Stock => true,
            Input::Prerecruits => self.problem.worlds[0].model.structure() == Structure::Stages,
            Input::Residual => matches!(self.problem.settings.learning, Learning::Passive | Learning::Active),
            _ => false,
        }
    }

    fn knows_truth(&self) -> bool {
        self.problem.settings.learning == Learning::Clairvoyant
    }

    fn solve(&self, _: Sampling, progress: Progress) -> Result<Box<dyn Solution>, Failure> {
        Ok(Box::new(self.problem.solve(progress)?))
    }

    fn restore(&self, bytes: &[u8]) -> Option<Box<dyn Solution>> {
        Some(Box::new(dynamic::Solution::restore(&self.problem, bytes)?))
    }

    fn account(&self, solution: &dyn Solution, details: bool) -> Account {
        let Some(solution) = solution.of_type::<dynamic::Solution>() else { return Account::default() };
        let mut account = Account { findings: solution.findings.clone(), ..Account::default() };
        self.problem.assumptions(self.setup.is_simulated.then_some(&self.setup.simulator), &mut account.findings);
        for table in if details { solution.tables(MOST_LAW_ROWS) } else { Vec::new() } {
            let hypothesis = table.world.map_or(World::ALL, |world| &self.problem.worlds[world].name);
            account.tables.add(TableId::ControlLaw, solved_law(table).label("hypothesis", hypothesis));
        }
        account
    }

    fn remark(&self, year: usize) -> Option<String> {
        let is_outlasted = self.problem.settings.horizon.is_some_and(|horizon| horizon < self.setup.simulator.years);
        (year > 0 && is_outlasted).then(|| {
            "It uses its first year's law in every year, since `simulation.years` outlasts its horizon.".into()
        })
    }
}

impl Solution for dynamic::Solution {
    fn bytes(&self) -> usize {
        dynamic::Solution::bytes(self)
    }

    fn rule(&self, years: usize) -> Arc<dyn Rule> {
        dynamic::Solution::rule(self, years)
    }

    fn save(&self) -> Option<Vec<u8>> {
        dynamic::Solution::save(self)
    }
}

/// Rows of `control_law`.
pub fn law_rows(stocks: &[f64], catches: Vec<f64>, spawners: Vec<f64>) -> Frame {
    Frame::new(stocks.len())
        .numbers("stock", stocks.iter().copied())
        .numbers("harvest_rate", catches.iter().zip(stocks).map(|(catch, stock)| ratio(*catch, *stock)))
        .numbers("escapement", spawners)
        .numbers("catch", catches)
}

pub fn solved_law(LawTable { stock, context, catch, value, .. }: LawTable) -> Frame {
    let spawners = stock.iter().zip(&catch).map(|(stock, catch)| (stock - catch).max(0.0)).collect();
    context.into_iter().fold(law_rows(&stock, catch, spawners).numbers("value", value), |frame, (name, values)| {
        frame.numbers(&name, values)
    })
}
