//! What a cell checks of its system, whichever kind of model that has.

use super::entry::Entry;
use crate::keys::{At, Checked, Invalid};
use crate::objective::Constraint;
use crate::simulate::{Metric, Simulator};
use crate::solve::search::Aim;

/// What the rest of a cell needs to know of its system.
pub struct Outline {
    /// Each policy's name, and how many of its numbers are tuned.
    pub policies: Vec<(String, usize)>,
    /// What each is tuned for.
    pub aims: Vec<Aim>,
    pub metrics: Vec<Metric>,
    /// Years, or recorded moments.
    pub times: usize,
    pub default_replicates: usize,
    pub constraints: Vec<Constraint>,
}

impl Outline {
    pub fn new<S: Simulator, P>(simulator: &S, entries: &[Entry<P>], times: usize) -> Self {
        let policies = entries.iter().map(|entry| (entry.name.clone(), entry.ranges.len())).collect();
        let aims = entries.iter().map(|entry| entry.aim.clone()).collect();
        Self { policies, aims, metrics: simulator.metrics(), times, default_replicates: 1000, constraints: Vec::new() }
    }

    pub fn require_policy(&self, name: &str) -> Checked<()> {
        let names: Vec<&str> = self.policies.iter().map(|(name, _)| name.as_str()).collect();
        if names.contains(&name) { Ok(()) } else { Err(Invalid::unknown("policy", name, &names)) }
    }

    /// As given, or else each tuned policy against the last one before it that has fewer tuned numbers.
    pub fn comparisons(&self, given: Option<Vec<[String; 2]>>) -> Checked<Vec<[String; 2]>> {
        let Some(given) = given else {
            let simpler =
                |at: usize| self.policies[..at].iter().rfind(|(_, tuned)| (1..self.policies[at].1).contains(tuned));
            return Ok((0..self.policies.len())
                .filter_map(|at| Some([self.policies[at].0.clone(), simpler(at)?.0.clone()]))
                .collect());
        };
        for (index, pair) in given.iter().enumerate() {
            pair.iter().try_for_each(|name| self.require_policy(name)).at(index)?;
        }
        Ok(given)
    }

    /// Refuses a constraint or an aim whose metric is not measured.
    pub fn check_constraints(&self) -> Checked<()> {
        for (index, bound) in self.constraints.iter().enumerate() {
            self.require_metric(&bound.metric).at(index).under("objective.constraints")?;
        }
        for ((policy, _), aim) in self.policies.iter().zip(&self.aims) {
            let named = aim.metric.iter().try_for_each(|metric| self.require_metric(metric));
            named.at(aim.key()).at("tune").at(policy).at("policies")?;
        }
        Ok(())
    }

    fn require_metric(&self, metric: &str) -> Checked<()> {
        let names: Vec<&str> = self.metrics.iter().map(|metric| metric.name.as_str()).collect();
        let needs = |key: &str| {
            Invalid::new(format!("`{metric}` is not measured in this scenario"))
                .help(format!("set `{key}` under `[metrics]`"))
        };
        match metric {
            _ if names.contains(&metric) => Ok(()),
            "risk1" | "risk2" | "risk3" => Err(needs("limit")),
            "p_low_catch" => Err(needs("catch_limit")),
            _ => Err(Invalid::unknown("metric", metric, &names)),
        }
    }
}
