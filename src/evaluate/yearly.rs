//! The runner's view of a yearly system: its costs, its solves and the tables that describe it.

use super::engine::{Clock, Engine, Prepared, Solved};
use crate::findings::{Failure, Progress};
use crate::model::{Structure, World, reference_point};
use crate::numeric::linspace;
use crate::output::{Frame, TableId};
use crate::policy::{Limits, Policy};
use crate::scenario::{Background, Cell, Entry, YearlySystem};
use crate::simulate::yearly::{Situation, Yearly, control_law};
use crate::solve::family::{Account, Cost, Plan, Sampling, Solution, law_rows};

impl Engine for YearlySystem {
    type Simulator = Yearly;
    type Plan = (Plan, Limits);

    fn simulator(&self) -> &Yearly {
        &self.simulator
    }

    fn entries(&self) -> &[Entry<Self::Plan>] {
        &self.policies
    }

    fn clock(&self) -> Clock {
        Clock::Years { first: self.first_year, count: self.simulator.years, burn_in: self.simulator.burn_in }
    }

    fn play_work(&self, (plan, _): &Self::Plan) -> f64 {
        let of_model = |world: &World| match world.model.structure() {
            Structure::Ages(ages) => 3.0 * ages as f64,
            Structure::Stocks(count) => 2.0 * count as f64,
            _ => 1.0,
        };
        let of_rule = plan.solver().map_or(0.0, |solver| solver.play_work());
        self.simulator.years as f64 * self.simulator.worlds.iter().map(|world| of_model(world) + of_rule).sum::<f64>()
    }

    fn solve_cost(&self, (plan, _): &Self::Plan) -> Option<Cost> {
        Some(plan.solver()?.cost())
    }

    fn solve(&self, (plan, _): &Self::Plan, sampling: Sampling, progress: Progress) -> Option<Result<Solved, Failure>> {
        Some(plan.solver()?.solve(sampling, progress).map(Solved::Family))
    }

    fn restore(&self, (plan, _): &Self::Plan, bytes: &[u8]) -> Option<Box<dyn Solution>> {
        plan.solver()?.restore(bytes)
    }

    fn policy(&self, (plan, limits): &Self::Plan, solved: Option<&Solved>) -> Option<Policy> {
        let rule = match (plan, solved) {
            (Plan::Fixed(rule), _) => rule.clone(),
            (_, Some(Solved::Family(solution))) => solution.rule(self.simulator.years),
            _ => return None,
        };
        Some(Policy { rule, limits: limits.clone() })
    }

    fn knows_truth(&self, (plan, _): &Self::Plan) -> bool {
        plan.solver().is_some_and(|solver| solver.knows_truth())
    }

    fn in_words(&self, policy: &Policy) -> String {
        policy.rule.in_words() + &policy.limits.in_words()
    }

    fn account_of_world(&self, world: usize, background: &Background, details: bool) -> Account {
        super::world::account(self, world, background, details)
    }

    fn account_of_whole(&self, cell: &Cell) -> Account {
        super::world::of_whole(self, cell)
    }

    fn account_of_policy(
        &self,
        Prepared { plan, solved, policy }: Prepared<'_, Self>,
        details: bool,
    ) -> Result<Account, Failure> {
        let mut account = Account { findings: self.review(plan), ..Account::default() };
        if let (Some(solver), Some(Solved::Family(solution))) = (plan.0.solver(), solved) {
            let Account { findings, tables } = solver.account(&**solution, details);
            account.findings.extend(&findings);
            account.tables = tables;
        } else if details && policy.rule.has_control_law() {
            account.tables.add(TableId::ControlLaw, self.fixed_law(policy));
        }
        Ok(account)
    }
}

impl YearlySystem {
    /// A rule's decision in an ordinary year, free of agreed catches and limits on change.
    fn fixed_law(&self, policy: &Policy) -> Frame {
        let worlds = &self.simulator.worlds;
        let reach = |world: &World| {
            world.initial_stock().max(reference_point(&*world.model, "unfished_spawners", &world.nominal())[0])
        };
        let stocks = linspace(0.0, 2.5 * worlds.iter().map(reach).fold(f64::MIN_POSITIVE, f64::max), 201);
        let free = Policy {
            rule: policy.rule.clone(),
            limits: Limits { change: None, first_catches: Vec::new(), ..policy.limits.clone() },
        };
        let decide = |stocks: &[f64]| control_law(worlds, &free, Situation::default(), stocks);
        // A formula may be undefined at stocks that the simulation never reaches. Those rows are null.
        let one_by_one = || {
            stocks
                .iter()
                .map(|stock| decide(&[*stock]).map_or((f64::NAN, f64::NAN), |decisions| decisions[0]))
                .collect()
        };
        let (catches, spawners): (Vec<f64>, Vec<f64>) =
            decide(&stocks).unwrap_or_else(|_| one_by_one()).into_iter().unzip();
        law_rows(&stocks, catches, spawners).label("hypothesis", World::ALL)
    }
}
