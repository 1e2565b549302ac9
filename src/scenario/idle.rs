//! Settings of a yearly cell that are valid but have no effect, or not the one that they seem to have.

use super::nature::Hypothesis;
use super::tree;
use super::yearly::YearlySystem;
use crate::findings::Findings;
use crate::keys::{Table, quoted_list};
use crate::model::{Control, Noise, NoiseKeys, Structure, World};
use crate::policy::{Change, Expression, Input, Limits, Measure, Policy, Rule};
use crate::simulate::yearly::{Situation, law_in};
use crate::solve::family::Plan;
use std::sync::Arc;

impl YearlySystem {
    pub(super) fn warn_of_idle_settings(&self, cell: &Table, hypotheses: &[Hypothesis], findings: &mut Findings) {
        let is_written = |key: &str| {
            let path = tree::split_path(key);
            let natures = || hypotheses.iter().map(|own| &own.tree);
            let stocks = natures().filter_map(|nature| nature.get("stocks")?.as_table()).flat_map(Table::values);
            let mut trees = natures().chain(stocks.filter_map(|own| own.as_table())).chain([cell]);
            trees.any(|tree| tree::get(tree, &path).is_some())
        };
        let mut idle = if self.is_simulated { self.idle_in_simulation() } else { self.idle_without_simulation() };
        if !is_written("model.retention") && !is_written("model.schedules") {
            idle.push(("model.discard_weight".into(), "without `retention`"));
        }
        let is_counted = self.policies.iter().any(|entry| self.reads(&entry.sample, Input::Spawners));
        if !is_counted && self.simulator.worlds.iter().flat_map(World::each_stock).all(|world| world.model.lags() == 0)
        {
            idle.push((
                "model.past_spawners".into(),
                "without `beta_1` to `beta_3`, or a curve's formula in `S1` to `S3`",
            ));
        }
        for (key, reason) in idle.into_iter().filter(|(key, _)| is_written(key)) {
            findings.warn(format!("`{key}` has no effect {reason}."));
        }
        if self.is_simulated {
            self.warn_of_unlike_powers(findings);
        }
        let catchability = |world: &World| world.model.catchability();
        let (worlds, plans) = (&self.simulator.worlds, self.policies.iter().map(|entry| &entry.sample));
        let differs = worlds.iter().any(|world| catchability(world) != catchability(&worlds[0]));
        let is_misled = |(plan, _): &(Plan, Limits)| plan.control() != Control::Effort && !plan.reads(Input::Index);
        if differs && is_written("model.q") && plans.into_iter().any(is_misled) {
            findings.warn(
                "The hypotheses differ in `q`, which has no effect on the stock that is seen: under each, the manager \
                 knows its `q`. For a catchability that misleads, give `q` a `[prior]`.",
            );
        }
    }

    /// A rate on the true stock corrects itself for the manager's error, and a quota does not. That alone can decide
    /// which policy wins.
    fn warn_of_unlike_powers(&self, findings: &mut Findings) {
        let is_misled = |world: &World| {
            let has_ages = matches!(world.model.structure(), Structure::Ages(_));
            let errs = !world.noise.observation.is_none()
                || (has_ages && world.noise.part_observation.iter().any(|own| !own.1.is_none()));
            let is_q = |place: usize| world.model.growth().is_some() && world.model.parameters()[place].name == "q";
            let varying = world.noise.drift.iter().map(|own| own.0).chain(world.noise.paths.iter().map(|own| own.0));
            let redrawn = world.noise.redrawn.iter().map(|own| own.0);
            errs || world.noise.lag > 0 || varying.chain(redrawn).chain(world.unknown()).any(is_q)
        };
        let setting = |quota: bool| {
            let sets = |(plan, limits): &(Plan, Limits)| (limits.control(plan.control()) == Control::Quota) == quota;
            let yearly = self.policies.iter().filter(|entry| entry.family != "in_season" && sets(&entry.sample));
            yearly.map(|entry| entry.name.as_str()).collect::<Vec<_>>()
        };
        let (rates, quotas) = (setting(false), setting(true));
        if !rates.is_empty() && !quotas.is_empty() && self.simulator.worlds.iter().any(is_misled) {
            findings.warn(format!(
                "The policies differ in what they set. Under {} a rate acts on the true stock, however that is seen; under \
                 {} a quota carries the error of observation into the catch. That favours the rate. To compare the \
                 rules alone, give them all `sets = \"quota\"`, or all `sets = \"rate\"`.",
                quoted_list(&rates, "and"),
                quoted_list(&quotas, "and")
            ));
        }
    }

    /// Keys, each with the reason why it would have no effect.
    fn idle_without_simulation(&self) -> Vec<(String, &'static str)> {
        let mut keys: Vec<String> = NoiseKeys::OF_MANAGER.iter().map(|source| format!("noise.{source}")).collect();
        if self.season.is_some() || self.policies.iter().any(|entry| !matches!(entry.sample.0, Plan::Fixed(_))) {
            keys.extend(["objective.constraints", "noise.process.rho"].map(String::from));
        } else {
            keys.extend(
                ["objective", "noise.process", "noise.parameters", "noise.drift", "noise.path"].map(String::from),
            );
        }
        keys.into_iter().map(|key| (key, "without `[simulation]`")).collect()
    }

    fn idle_in_simulation(&self) -> Vec<(String, &'static str)> {
        use Input::*;
        let (worlds, plans) = (&self.simulator.worlds, || self.policies.iter().map(|entry| &entry.sample));
        let is_read = |inputs: &[Input]| {
            let by_onlooker = self.simulator.thresholds.confidence.is_some() && inputs.contains(&Residual);
            by_onlooker || plans().any(|plan| inputs.iter().any(|input| self.reads(plan, *input)))
        };
        let is_late = worlds.iter().any(|world| world.noise.lag > 0);
        let uses_q = is_read(&[Stock]) || plans().any(|(plan, _)| plan.control() == Control::Effort);
        let takes_quota = |(plan, limits): &(Plan, Limits)| {
            limits.control(plan.control()) != Control::FishingMortality || !limits.first_catches.is_empty()
        };
        let unseen = "on any decision, as no policy looks at the stock. A fixed rate, F or effort acts on the true \
                      stock; a quota family acts on the stock as it is seen, and so does any policy with \
                      `sets = \"quota\"`";
        let uses = [
            (
                "noise.observation",
                is_read(&[Stock, Spawners, Prerecruits, Residual]) || (is_late && is_read(&[GrowthPotential])),
                unseen,
            ),
            ("noise.age_observation", is_read(&[Stock, Spawners, Prerecruits, Residual, GrowthPotential]), unseen),
            (
                "noise.prerecruit_observation",
                is_read(&[Prerecruits, Residual]),
                "as no policy looks at `prerecruits` or `residual`",
            ),
            (
                "noise.spawner_observation",
                is_read(&[Spawners, Residual]),
                "as no policy learns, or looks at `spawners` or `residual`",
            ),
            ("model.max_f", plans().any(takes_quota), "as every policy sets F itself"),
        ];
        let mut idle: Vec<(String, &str)> =
            uses.into_iter().filter(|(_, is_used, _)| !is_used).map(|(key, _, reason)| (key.into(), reason)).collect();
        if !uses_q && worlds.iter().all(|world| world.model.structure() == Structure::Biomass) {
            let reason = "as no policy sets an effort or looks at the stock";
            idle.extend(
                ["prior.q", "noise.drift.q", "noise.path.q", "noise.parameters.q"].map(|key| (key.into(), reason)),
            );
        }
        let with_stocks = || worlds.iter().chain(worlds.iter().flat_map(World::each_stock));
        let has_spread = |source: fn(&Noise) -> f64| with_stocks().any(|world| source(&world.noise) > 0.0);
        let sources = [
            ("process", has_spread(|noise| noise.process.sd)),
            ("observation", has_spread(|noise| noise.observation.sd)),
            ("spawner_observation", has_spread(|noise| noise.spawner_observation.sd)),
            ("implementation", has_spread(|noise| noise.implementation.sd)),
        ];
        for (source, _) in sources.iter().filter(|(_, has_spread)| !has_spread) {
            let reason = "as that noise has no spread";
            idle.extend(["rho", "bias_correct"].map(|key| (format!("noise.{source}.{key}"), reason)));
        }
        idle
    }

    /// Whether a policy's catch can depend on this input, by its rule or by its limits.
    pub fn reads(&self, (plan, limits): &(Plan, Limits), input: Input) -> bool {
        let is_read = |input: Input| plan.reads(input) || limits.reads(plan.control(), input);
        let finds_quota = is_read(Input::LastQuota) && limits.control(plan.control()) != Control::Quota;
        is_read(input) || (input == Input::Stock && finds_quota)
    }

    /// What there is to say about one policy's limits and its start.
    pub fn review(&self, policy: &(Plan, Limits)) -> Findings {
        let ((plan, limits), mut findings) = (policy, Findings::default());
        let (control, is_agreed) = (plan.control(), !limits.first_catches.is_empty());
        let measure = limits.change.map(|change| change.measure);
        let previous_rate = limits.change.and_then(|change| change.previous).filter(|_| measure == Some(Measure::Rate));
        for (key, value) in [("previous_catch", limits.previous_catch), ("previous_rate", previous_rate)] {
            if value.is_some() && is_agreed {
                findings.warn(format!("`{key}` has no effect, as `first_catches` sets the first year."));
            }
        }
        let reads_last = self.reads(policy, Input::LastCatch) || self.reads(policy, Input::LastQuota);
        if limits.previous_catch.is_some() && !is_agreed && !reads_last {
            match measure {
                Some(Measure::Catch) => {}
                Some(Measure::Rate) if !matches!(plan, Plan::Fixed(_)) => findings.warn(
                    "`previous_catch` has no effect, as the bounds on change are steps in the rate. Give `previous_rate`.",
                ),
                Some(Measure::Rate) => findings.warn(
                    "`previous_catch` has no effect, as the bounds on change are steps in the rate, F or effort. For \
                     shares of last year's quota, set `change_in = \"catch\"`; or else give `previous_rate`.",
                ),
                None => findings.warn(
                    "`previous_catch` has no effect without `max_increase`, `max_decrease` or a formula in `last_catch` or `last_quota`.",
                ),
            }
        }
        let never_changes = !Input::ALL.into_iter().any(|(_, input)| self.reads(policy, input));
        if matches!(plan, Plan::Fixed(_)) && never_changes && limits.review > 1 && limits.change.is_none() {
            findings.warn("`review` has no effect, as the decision is the same every year.");
        }
        if let Some(change) = limits.change {
            let has_start = if is_agreed { control == Control::Quota } else { change.previous.is_some() };
            if matches!(plan, Plan::Fixed(_)) && never_changes && !has_start {
                findings.warn(idle_bounds(change, is_agreed));
            }
            if control != Control::Quota && change.measure == Measure::Catch && limits.sets.is_none() {
                findings.assume(
                    "`change_in = \"catch\"` makes its decision a quota: what it would take from the stock as it is \
                     seen. Errors of observation and implementation act on that quota, whether or not a bound binds.",
                );
            }
        }
        if self.is_simulated && limits.first_catches.len() >= self.simulator.years {
            findings.warn("`first_catches` covers every simulated year, so the rule has no effect.");
        }
        if let Plan::Fixed(rule) = plan
            && limits.previous_catch.is_none()
            && !is_agreed
            && self.starts_from_last_catch(rule)
        {
            findings.warn(
                "Without `previous_catch`, `last_catch` and `last_quota` are 0 in the first year, and a rule that scales \
                 them never opens the fishery. Give the catch of the year before.",
            );
        }
        let expressions = || plan.expression().into_iter().chain(limits.free_when.as_deref());
        let worlds = &self.simulator.worlds;
        if expressions().any(Expression::uses_reference_points) && (worlds.len() > 1 || worlds[0].is_uncertain()) {
            findings.assume("Its reference points are those of the nominal parameters, weighted over any hypotheses.");
        }
        if let Some(date) =
            expressions().find_map(Expression::calendar_year).filter(|date| *date >= self.simulator.years as f64)
        {
            findings.warn(format!(
                "It seems to take {date} for a calendar year. A policy's `year` counts from 0, whatever \
                 `simulation.first_year` is."
            ));
        }
        if self.is_simulated {
            self.note_stand_ins(policy, &mut findings);
        }
        findings
    }

    /// Whether the first decision depends on last year's catch. A formula may guard against that by `year`.
    fn starts_from_last_catch(&self, rule: &Arc<dyn Rule>) -> bool {
        let policy = Policy { rule: rule.clone(), limits: Limits::NONE };
        let differs = |world: &World| {
            let start = world.initial_stock();
            let [without, with] = [0.0, 0.2 * start].map(|catch| {
                let situation = Situation { last_catch: Some(catch), ..Situation::default() };
                law_in(world, &policy, situation, &[0.5 * start, start, 2.0 * start]).ok()
            });
            without != with
        };
        (rule.reads(Input::LastCatch) || rule.reads(Input::LastQuota)) && self.simulator.worlds.iter().any(differs)
    }
}

/// For bounds on a decision that is the same every year, and has nothing to start from.
fn idle_bounds(Change { measure, increase, decrease, .. }: Change, is_agreed: bool) -> String {
    let keys = match (increase.is_finite(), decrease.is_finite()) {
        (true, true) => "`max_increase` and `max_decrease` have",
        (true, false) => "`max_increase` has",
        _ => "`max_decrease` has",
    };
    let mend = match measure {
        Measure::Rate if is_agreed => "To bound the quota from `first_catches` on, set `change_in = \"catch\"`",
        Measure::Rate => "To bound the quota, set `change_in = \"catch\"`; to phase the rate in, give `previous_rate`",
        Measure::Catch => "To phase it in, give `previous_catch`",
    };
    format!("{keys} no effect in a simulation, where the decision is the same every year. {mend}.")
}
