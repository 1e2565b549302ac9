//! What a cell checks of its system, whichever kind of model that has.

use super::entry::Entry;
use crate::keys::{At, Checked, Invalid};
use crate::objective::Constraint;
use crate::simulate::{Metric, Simulator};

/// What the rest of a cell needs to know of its system.
pub struct Outline {
    /// Each policy's name, and how many of its numbers are tuned.
    pub policies: Vec<(String, usize)>,
    pub metrics: Vec<Metric>,
    /// Years, or recorded moments.
    pub times: usize,
    pub default_replicates: usize,
    pub constraints: Vec<Constraint>,
}

impl Outline {
    pub fn new<S: Simulator, P>(simulator: &S, entries: &[Entry<P>], times: usize) -> Self {
        let policies = entries.iter().map(|entry| (entry.name.clone(), entry.ranges.len())).collect();
        Self { policies, metrics: simulator.metrics(), times, default_replicates: 1000, constraints: Vec::new() }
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

    pub fn check_constraints(&self) -> Checked<()> {
        let names: Vec<&str> = self.metrics.iter().map(|metric| metric.name.as_str()).collect();
        let Some((index, Constraint { metric, .. })) =
            self.constraints.iter().enumerate().find(|(_, bound)| !names.contains(&bound.metric.as_str()))
        else {
            return Ok(());
        };
        let needs = |key: &str| {
            Invalid::new(format!("`{metric}` is not measured in this scenario"))
                .help(format!("set `{key}` under `[metrics]`"))
        };
        Err(match metric.as_str() {
            "risk1" | "risk2" | "risk3" => needs("limit"),
            "p_low_catch" => needs("catch_limit"),
            _ => Invalid::unknown("metric", metric, &names),
        }
        .at(index)
        .under("objective.constraints"))
    }
}
