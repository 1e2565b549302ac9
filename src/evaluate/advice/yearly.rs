//! A yearly policy's decision today, with what it lacks and what it leaves unused.

use super::today::Known;
use super::{Adviser, Decision, none};
use crate::evaluate::engine::Engine;
use crate::findings::Failure;
use crate::model::{Control, World};
use crate::numeric::{ratio, show};
use crate::policy::{Input, Limits, Measure, Policy};
use crate::scenario::looks_back;
use crate::simulate::yearly::law_in;
use crate::solve::family::{Plan, Solution};

const OF_STOCK: [Input; 2] = [Input::Stock, Input::Index];

impl Adviser<'_> {
    /// `known` is by hypothesis.
    pub(super) fn yearly(
        &self,
        plan: &(Plan, Limits),
        solution: Option<&dyn Solution>,
        policy: &Policy,
        known: &[Known],
        notes: &mut Vec<String>,
    ) -> Result<Decision, Failure> {
        let (now, limits) = (self.today.situation, &policy.limits);
        let recall = |world: &World, known: &Known| solution?.recall(world, known.situation(self.today), known.stock);
        if now.year < limits.first_catches.len() {
            notes
                .push(format!("This is the agreed catch of year {}. For the rule's, give a later `--year`.", now.year));
        } else if limits.is_review(now.year) {
            self.refuse_gaps(plan, known)?;
            let recalled = recall(&self.system.simulator.worlds[0], &known[0]);
            notes.extend(self.stand_ins(plan, policy, recalled.is_some()));
            notes.extend(recalled.into_iter().flat_map(|(_, lacking)| lacking));
            notes.extend(self.source_of_series(plan, &known[0]));
            notes.extend(self.source_of_last_f(plan));
        } else {
            let (held, flag) = match limits.control(policy.rule.control()) {
                Control::Quota => (now.last_quota.or(now.last_catch), "--last-quota"),
                _ => (now.last_rate, "--last-rate"),
            };
            let reason = format!("Year {} is not a review year, so the last decision stands", now.year);
            if held.is_none() {
                return Ok(none(&format!("{reason}. Give it with `{flag}`."), notes));
            }
            notes.push(reason + ".");
        }
        let (worlds, mut each) = (&self.system.simulator.worlds, Vec::new());
        for (world, known) in worlds.iter().zip(known) {
            let rule = recall(world, known).map_or_else(|| policy.rule.clone(), |(rule, _)| rule);
            let policy = &Policy { rule, limits: limits.clone() };
            let (catch, escapement) = law_in(world, policy, known.situation(self.today), &[known.stock])?[0];
            each.push([known.stock, catch, escapement]);
        }
        // As departures from the first, so that hypotheses that agree give its very numbers.
        let departure =
            |k: usize| worlds.iter().zip(&each).map(|(world, own)| world.weight * (own[k] - each[0][k])).sum::<f64>();
        let [stock, catch, escapement] = [0, 1, 2].map(|k| each[0][k] + departure(k));
        if each.iter().any(|own| show(own[1]) != show(catch)) {
            let under = worlds.iter().zip(&each).map(|(world, own)| format!("{} under `{}`", show(own[1]), world.name));
            notes.push(format!("Its catch is the weighted mean of {}.", under.collect::<Vec<_>>().join(", ")));
        }
        Ok(Decision::Yearly { stock, catch, harvest_rate: ratio(catch, stock), escapement })
    }

    /// Refuses to decide where nothing could stand in for what is missing.
    fn refuse_gaps(&self, plan: &(Plan, Limits), known: &[Known]) -> Result<(), Failure> {
        let now = self.today.situation;
        for Known { history, lag, .. } in known {
            let spawners = if history.spawners.is_empty() { &history.stock } else { &history.spawners };
            let stock = if history.stock_follows_spawners() { spawners } else { &history.stock };
            for (inputs, series) in [(&OF_STOCK[..], stock), (&[Input::Spawners], spawners)] {
                let (needed, given) = (looks_back(plan, inputs).unwrap_or(0), series.len().saturating_sub(*lag));
                if given < needed {
                    return Err(format!(
                        "it looks back {needed} years before the latest, and {given} are known; list them, latest last, \
                         with `--history` or under `[history]`"
                    ));
                }
            }
        }
        let last_quota = now.last_quota.or(now.last_catch).or(plan.1.previous_catch);
        if self.system.reads(plan, Input::LastQuota) && last_quota.is_none() {
            return Err("it needs `last_quota`; give it with `--last-quota`".into());
        }
        let has_count = now.spawners.is_some() || known.iter().all(|known| !known.history.spawners.is_empty());
        if self.system.reads(plan, Input::Spawners) && !self.system.simulator.has_ages() && !has_count {
            return Err("it needs the last count of spawners; give it with `--spawners`".into());
        }
        Ok(())
    }

    /// Says at which F the spawners are carried to spawning time, where that matters.
    fn source_of_last_f(&self, plan: &(Plan, Limits)) -> Option<String> {
        let spawns_late = self.system.simulator.worlds.iter().any(|world| world.model.spawns_late());
        let uses_spawners = self.today.situation.spawners.is_some() || self.system.reads(plan, Input::Spawners);
        (spawns_late && uses_spawners).then(|| {
            "The stock and the spawners are related by the F before the scenario's start, which `model.previous_f` or \
             `model.initial` sets, and not by `--last-rate`."
                .into()
        })
    }

    /// Says which of the scenario's own values the decision rests on.
    fn source_of_series(&self, plan: &(Plan, Limits), known: &Known) -> Option<String> {
        if known.lag > 0 {
            let which = match known.lag {
                1 => "the last value of the scenario's history".into(),
                lag => format!("the scenario's history without its last {}, which the lag holds back", lag - 1),
            };
            return Some(format!(
                "Without `--stock`, `--index` or `--spawners`, the latest that it sees is from {which}."
            ));
        }
        let back = looks_back(plan, &[Input::Stock, Input::Index, Input::Spawners]).unwrap_or(0);
        (back > 0 && self.today.history.is_none()).then(|| {
            "Without `--history`, the value that is given is taken to follow the last of the scenario's history.".into()
        })
    }

    /// A sentence for each thing that was given and cannot change any policy's advice.
    pub(super) fn unused_flags(&self, (plan, _): &(Plan, Limits)) -> Vec<String> {
        let (now, plans) = (self.today.situation, || self.system.entries().iter().map(|entry| &entry.sample));
        let is_read = |input: Input| plans().any(|plan| self.system.reads(plan, input));
        let is_bound = |measure: Measure| plans().any(|(_, limits)| limits.bounds(measure));
        let is_held = |quota: bool| {
            plans()
                .any(|(plan, limits)| limits.review > 1 && (limits.control(plan.control()) == Control::Quota) == quota)
        };
        let takes_quota = is_bound(Measure::Catch) || is_read(Input::LastQuota) || is_held(true);
        let takes_catch = is_read(Input::LastCatch) || (takes_quota && now.last_quota.is_none());
        let has_stock = self.today.stock.or(self.today.index).is_some();
        let takes_history =
            plans().any(|plan| looks_back(plan, &[Input::Stock, Input::Index, Input::Spawners]) > Some(0));
        // A learning policy reads residuals as they come, and one alone does not say what it has learned.
        let takes_residual = plans().any(|(plan, _)| matches!(plan, Plan::Fixed(rule) if rule.reads(Input::Residual)));
        let recalls = self.system.entries().iter().any(|entry| entry.family == "optimum");
        let flags = [
            ("--prerecruits", now.prerecruits.is_some() && !is_read(Input::Prerecruits)),
            ("--residual", now.residual != 0.0 && !takes_residual && !recalls),
            ("--spawners", now.spawners.is_some() && has_stock && !is_read(Input::Spawners) && !recalls),
            ("--history", self.today.history.is_some() && !takes_history && !recalls),
            ("--last-catch", now.last_catch.is_some() && !takes_catch),
            ("--last-quota", now.last_quota.is_some() && !takes_quota),
            ("--last-rate", now.last_rate.is_some() && !is_bound(Measure::Rate) && !is_held(false)),
        ];
        let unused = flags.iter().filter(|(_, is_unused)| *is_unused);
        let mut notes: Vec<String> = unused.map(|(flag, _)| format!("It does not use `{flag}`.")).collect();
        notes.extend(plan.solver().and_then(|solver| solver.remark(now.year)));
        notes
    }

    /// A sentence for each thing that the decision needs and was not given. A rule that `recalls` says the rest itself.
    fn stand_ins(&self, plan: &(Plan, Limits), Policy { rule, limits }: &Policy, recalls: bool) -> Vec<String> {
        let (now, mut notes) = (self.today.situation, Vec::new());
        if let Some(change) = limits.change.filter(|change| change.previous.is_none() || now.year > 0) {
            let (given, flag) = match change.measure {
                Measure::Catch => (now.last_quota.or(now.last_catch), "--last-quota"),
                Measure::Rate => (now.last_rate, "--last-rate"),
            };
            let fallback =
                if change.previous.is_some() { "start from the scenario's own previous value" } else { "do not bind" };
            notes.extend(given.is_none().then(|| format!("Without `{flag}`, its limits on change {fallback}.")));
        }
        let reads_quota = self.system.reads(plan, Input::LastQuota);
        match (now.last_quota, now.last_catch) {
            (None, Some(_)) if reads_quota || limits.bounds(Measure::Catch) => notes.push(
                "It takes `--last-catch` as last year's quota, before any cap or implementation error. If they differ, give `--last-quota`."
                    .into(),
            ),
            (None, None) if reads_quota => {
                notes.push("Without `--last-quota`, `last_quota` is the scenario's `previous_catch`.".into())
            }
            _ => {}
        }
        let others = [Input::LastCatch, Input::LastQuota, Input::Prerecruits, Input::Residual, Input::GrowthPotential];
        if looks_back(plan, &others) > Some(0) {
            notes.push("Only the stock and the spawners have a history. Earlier values of the rest are taken to equal the latest.".into());
        }
        let bounds_rate = limits.bounds(Measure::Rate);
        match rule.control() {
            _ if !bounds_rate || now.last_rate.is_none() => {}
            Control::FishingMortality => {
                notes.push("It takes `--last-rate` as last year's F, not as a harvest rate.".into())
            }
            Control::Effort => {
                notes.push("It takes `--last-rate` as last year's effort, not as a harvest rate.".into())
            }
            Control::Rate | Control::Quota => {}
        }
        if recalls {
            return notes;
        }
        if self.system.reads(plan, Input::LastCatch) && now.last_catch.is_none() {
            let taken = show(limits.previous_catch.unwrap_or(0.0));
            notes.push(format!("Without `--last-catch`, `last_catch` is taken to be {taken}."));
        }
        let has_ages = self.system.simulator.has_ages();
        if rule.needs_details() || !rule.memory_names().is_empty() || has_ages {
            notes.push("What is not given on the command line is as at the scenario's start: its prerecruits, ages and beliefs, and a residual of 0.".into());
        }
        notes
    }
}
