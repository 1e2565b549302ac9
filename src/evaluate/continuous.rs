//! The runner's view of a system in continuous time.

use super::curves::curve;
use super::engine::{Clock, Engine, Prepared, Solved};
use crate::findings::Failure;
use crate::numeric::square;
use crate::output::TableId;
use crate::policy::continuous::Regulator;
use crate::scenario::{Background, ContinuousSystem, Entry};
use crate::simulate::continuous::{Continuous, reachable};
use crate::solve::family::Account;
use crate::solve::regulator::Design;
use std::sync::Arc;

impl Engine for ContinuousSystem {
    type Simulator = Continuous;
    type Plan = Design;

    fn simulator(&self) -> &Continuous {
        &self.simulator
    }

    fn entries(&self) -> &[Entry<Design>] {
        &self.policies
    }

    fn clock(&self) -> Clock {
        Clock::Times(self.simulator.times())
    }

    fn play_work(&self, _: &Design) -> f64 {
        100.0 * (self.simulator.steps * self.simulator.worlds.len() * self.simulator.design.ode.states.len()) as f64
    }

    fn is_designed(&self, plan: &Design) -> bool {
        plan.is_optimal
    }

    fn policy(&self, plan: &Design, _: Option<&Solved>) -> Option<Arc<Regulator>> {
        Some(plan.regulator.clone())
    }

    fn in_words(&self, policy: &Arc<Regulator>) -> String {
        policy.words.clone()
    }

    fn account_of_world(&self, world: usize, _: &Background, details: bool) -> Account {
        let (mut account, at) = (Account::default(), &self.simulator.design.equilibrium);
        if !self.draws_reachable || world > 0 {
            return account;
        }
        let paths = reachable(&self.simulator);
        let distance = |states: &Vec<f64>| {
            states
                .iter()
                .zip(&at.values)
                .zip(&at.scales)
                .map(|((state, centre), scale)| square((state - centre) / scale))
                .sum::<f64>()
                .sqrt()
        };
        account
            .findings
            .number("reachable.distance", paths.iter().flatten().map(distance).fold(f64::INFINITY, f64::min));
        for (path, number) in paths.iter().zip(1..).filter(|_| details) {
            account.tables.add(
                TableId::Curves,
                curve(
                    &format!("reachable.{number}"),
                    &path.iter().map(|states| (states[0], states[1])).collect::<Vec<_>>(),
                ),
            );
        }
        account
    }

    fn account_of_policy(&self, prepared: Prepared<'_, Self>, _: bool) -> Result<Account, Failure> {
        Ok(Account { findings: prepared.plan.findings.clone(), ..Account::default() })
    }
}
