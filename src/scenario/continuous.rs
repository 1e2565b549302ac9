//! The worlds, goal and policies of a cell with an `ode` model.

use super::entry::Entry;
use super::files::Files;
use super::nature::{Filled, Hypothesis, Unknowns};
use super::outline::Outline;
use super::settings::{MetricKeys, SimulationKeys};
use super::tree::{self, read_section, section};
use super::world::Background;
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, Table, Value, check, fields, read_known, refuse_unknown};
use crate::model::ode::{EquilibriumKeys, Ode};
use crate::numeric::{show, square};
use crate::objective::{self, Constraint};
use crate::policy::continuous::{Amount, Amounts, WeightKeys};
use crate::simulate::continuous::{Continuous, Goal, OdeNoise, OdeWorld};
use crate::solve::regulator::{Design, Designer};
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

const MOST_REVIEWS: f64 = 1e5;

/// White noise in an `ode` model. Each intensity is an sd over one unit of time: a number, or a percentage of the current value.
#[derive(Default, Deserialize, JsonSchema)]
#[schemars(rename = "ode_noise")]
pub struct OdeNoiseKeys {
    /// Added to the rate of each named state.
    #[serde(default)]
    process: Amounts,
    /// Added to each named state or output as it is measured.
    #[serde(default)]
    observation: Amounts,
}

#[derive(Deserialize, JsonSchema)]
pub struct GoalKeys {
    /// For an `ode` model: an output whose integral is the objective. By default it is minus the cost.
    maximize: Option<String>,
}

pub struct ContinuousSystem {
    pub simulator: Continuous,
    pub policies: Vec<Entry<Design>>,
    pub draws_reachable: bool,
    constraints: Vec<Constraint>,
}

/// Whether the cell's model runs in continuous time.
pub fn is_continuous(hypotheses: &[Hypothesis]) -> bool {
    hypotheses
        .iter()
        .all(|hypothesis| tree::get(&hypothesis.tree, &["model", "kind"]).and_then(Value::as_str) == Some("ode"))
}

impl ContinuousSystem {
    pub(super) fn build(
        cell: &Table,
        hypotheses: &[Hypothesis],
        files: &Files,
        findings: &mut Findings,
    ) -> Checked<(Self, Vec<Background>)> {
        let simulation: SimulationKeys = read_section(cell, "simulation")?.unwrap_or_default();
        refuse_yearly_keys(cell, &simulation)?;
        let (worlds, backgrounds) =
            Hypothesis::build_each(hypotheses, |hypothesis| world(&hypothesis.tree, hypothesis.weight, files))?;
        let design = design_world(cell, hypotheses, &worlds, files, findings)?;
        let mut cell = cell.clone();
        if cell.contains_key("simulation") {
            add_constant_policy(&mut cell);
        }
        let for_policies = design.clone();
        let policies = Entry::read_all(&cell, move |table| Designer::new(&for_policies).design(table))?;
        let (goal, constraints) = goal(
            &*section(&cell, "objective")?,
            &design,
            &policies,
            cell.contains_key("simulation").then_some(findings),
        )
        .at("objective")?;
        let missing =
            || Invalid::missing("duration").help("give the length of time to simulate, in the unit of the rates");
        let duration = if cell.contains_key("simulation") {
            simulation
                .duration
                .ok_or_else(missing)
                .and_then(|duration| check::positive("duration", duration))
                .at("simulation")?
        } else {
            1.0
        };
        let simulator = Continuous {
            steps: check::count("steps", simulation.steps.unwrap_or(400), 1, 100_000).at("simulation")?,
            worlds,
            design,
            goal,
            duration,
        };
        let system = Self { simulator, policies, constraints, draws_reachable: simulation.reachable.unwrap_or(false) };
        system.check(findings)?;
        Ok((system, backgrounds))
    }

    fn check(&self, findings: &mut Findings) -> Checked<()> {
        let Continuous { design, duration, steps, worlds, .. } = &self.simulator;
        if self.draws_reachable
            && !(design.ode.states.len() >= 2
                && matches!(&design.ode.controls[..], [control] if (control.max - control.min).is_finite()))
        {
            return Err(Invalid::new(
                "the reachable region is drawn for two or more states and one control with both bounds",
            )
            .help("bound the control, or remove `reachable`")
            .under("simulation.reachable"));
        }
        for entry in &self.policies {
            let every = entry.ranges.iter().find(|range| range.name == "review.every").map(|range| range.min).or(entry
                .sample
                .regulator
                .review
                .map(|review| review.every));
            every
                .map(|every| {
                    check::that(
                        duration / every <= MOST_REVIEWS,
                        "every",
                        every,
                        "at least a hundred-thousandth of `duration`",
                    )
                })
                .transpose()
                .at("review")
                .at(&entry.name)
                .at("policies")?;
        }
        let time_constants = self
            .policies
            .iter()
            .flat_map(|entry| ["time_constant", "filter.time_constant"].map(|name| entry.sample.findings.value(name)))
            .flatten();
        let (fastest, step) = (time_constants.fold(f64::INFINITY, f64::min), duration / *steps as f64);
        if worlds.iter().any(|world| world.has_noise()) && step > 0.3 * fastest {
            findings.warn(format!(
                "Noise is held for steps of {}, which is long beside a time constant of {}. Raise `simulation.steps`.",
                show(step),
                show(fastest)
            ));
        }
        Ok(())
    }

    pub fn outline(&self) -> Outline {
        let is_random = self.simulator.worlds.iter().any(|world| world.has_noise() || !world.prior.places().is_empty());
        Outline {
            constraints: self.constraints.clone(),
            default_replicates: if is_random { 200 } else { 1 },
            ..Outline::new(&self.simulator, &self.policies, self.simulator.steps + 1)
        }
    }
}

fn refuse_yearly_keys(cell: &Table, simulation: &SimulationKeys) -> Checked<()> {
    let (reason, metrics) = ("on an `ode` model", read_section::<MetricKeys>(cell, "metrics")?.unwrap_or_default());
    check::unused(&["data", "fit", "season", "history"].map(|key| (key, cell.contains_key(key))), reason)?;
    let yearly = [
        ("years", simulation.years.is_some()),
        ("burn_in", simulation.burn_in.is_some()),
        ("first_year", simulation.first_year.is_some()),
    ];
    check::unused(&yearly, "on an `ode` model, which takes a `duration`").at("simulation")?;
    check::unused(
        &[
            ("limit", metrics.limit.is_some()),
            ("catch_limit", metrics.catch_limit.is_some()),
            ("define", !metrics.define.is_empty()),
            ("confidence", metrics.confidence.is_some()),
        ],
        reason,
    )
    .at("metrics")
}

fn world(nature: &Table, weight: f64, files: &Files) -> Checked<(Arc<OdeWorld>, Background)> {
    let table = section(nature, "model")?.into_owned();
    let (keys, mut findings) = (crate::model::keys(&table).at("model")?, Findings::default());
    refuse_unknown(&table, &[&keys]).at("model")?;
    let states: Vec<String> = section(&table, "rates").at("model")?.keys().cloned().collect();
    let mut filled = Filled::new(table, keys);
    let unknowns =
        Unknowns::read(nature, &[filled.names(), states.iter().map(String::as_str).collect()].concat(), files)?;
    for (name, mean, origin) in unknowns.means() {
        filled.fill(
            &format!("{}.{name}", if states.contains(&name) { "states" } else { "parameters" }),
            mean,
            &origin,
        )?;
    }
    let ode = Ode::read(&filled.table).map_err(|invalid| filled.place(invalid))?;
    let wanted: EquilibriumKeys = read_section(nature, "equilibrium")?.unwrap_or_default();
    let equilibrium = files
        .once(format!("equilibrium {} {:?}", filled.table, nature.get("equilibrium")), || wanted.solve(&ode))
        .at("equilibrium")?;
    findings.extend(&equilibrium.findings);
    let noise = section(nature, "noise")?;
    let yearly = ["implementation", "parameters", "drift"].map(|key| (key, noise.contains_key(key)));
    check::unused(&yearly, "on an `ode` model, which has no yearly step").at("noise")?;
    let (keys, variables): (OdeNoiseKeys, _) = (read_section(nature, "noise")?.unwrap_or_default(), ode.variables());
    let intensities = |amounts: &Amounts, names: &[&str]| {
        Ok(Amount::by_name(amounts, names, check::not_negative)?
            .into_iter()
            .map(|amount| amount.filter(|amount| amount.value > 0.0))
            .collect())
    };
    let noise = OdeNoise {
        process: intensities(&keys.process, &variables[..ode.states.len()]).under("noise.process")?,
        observation: intensities(&keys.observation, &variables).under("noise.observation")?,
    };
    ode.controls
        .iter()
        .try_for_each(|control| {
            check::unused(&[(&control.name, keys.observation.contains_key(&control.name))], "on a control")
        })
        .under("noise.observation")?;
    let prior = unknowns.into_prior(&ode.parameters, &mut findings)?;
    Ok((
        Arc::new(OdeWorld { weight, ode, equilibrium, noise, prior }),
        Background { findings, ..Background::default() },
    ))
}

/// Under hypotheses, policies are designed for `[model]` itself if that is complete, and otherwise for the heaviest.
fn design_world(
    cell: &Table,
    hypotheses: &[Hypothesis],
    worlds: &[Arc<OdeWorld>],
    files: &Files,
    findings: &mut Findings,
) -> Checked<Arc<OdeWorld>> {
    let heaviest = (0..worlds.len()).rev().max_by(|a, b| worlds[*a].weight.total_cmp(&worlds[*b].weight)).unwrap_or(0);
    if worlds.len() == 1 {
        return Ok(worlds[0].clone());
    }
    let (design, whose) = world(cell, 1.0, files).map_or_else(
        |_| (worlds[heaviest].clone(), format!("the hypothesis `{}`", hypotheses[heaviest].name)),
        |(world, _)| (world, "`[model]` as it stands".into()),
    );
    if let Some(other) = worlds.iter().position(|world| {
        world.ode.variables() != design.ode.variables() || world.ode.states.len() != design.ode.states.len()
    }) {
        return Err(Invalid::new("hypotheses must have the same states, controls and outputs")
            .help("list them all under `[model]`")
            .at(&hypotheses[other].name)
            .at("hypotheses"));
    }
    findings.extend(&design.equilibrium.findings);
    findings.assume(format!("Policies are designed for {whose}, and deviations are measured from its equilibrium."));
    Ok(design)
}

/// Every simulation shows what constant controls would do.
fn add_constant_policy(cell: &mut Table) {
    let Value::Table(policies) = cell.entry("policies").or_insert_with(|| Table::new().into()) else { return };
    if policies.values().all(|policy| policy.get("family").and_then(Value::as_str) != Some("constant")) {
        policies.entry("constant").or_insert_with(|| Table::from_iter([("family".into(), "constant".into())]).into());
    }
}

/// All policies are scored by the same weights: those given, or else the first that a policy states.
fn goal(
    table: &Table,
    design: &OdeWorld,
    policies: &[Entry<Design>],
    findings: Option<&mut Findings>,
) -> Checked<(Goal, Vec<Constraint>)> {
    refuse_unknown(table, &[fields::<objective::CommonKeys>(), fields::<WeightKeys>(), fields::<GoalKeys>()])?;
    let ((discount_rate, constraints), given) =
        (read_known::<objective::CommonKeys>(table)?.build()?, read_known::<WeightKeys>(table)?);
    let steered = design.ode.states.len() + design.ode.controls.len();
    let stated = policies
        .iter()
        .filter(|entry| entry.ranges.is_empty())
        .filter_map(|entry| Some((entry.sample.weights.clone()?, entry)));
    let (weights, whose) = match stated.min_by_key(|(_, entry)| !entry.sample.is_optimal) {
        _ if !given.weights.is_empty() || !given.max_deviation.is_empty() => {
            (Designer::new(design).weights(&given)?, "those of `[objective]`".into())
        }
        Some((weights, entry)) => (weights, format!("those of `{}`", entry.name)),
        None => (
            design.equilibrium.scales[..steered].iter().map(|scale| 1.0 / square(*scale)).collect(),
            "one over each equilibrium value squared".to_string(),
        ),
    };
    let (outputs, wanted) = (&design.ode.outputs, read_known::<GoalKeys>(table)?.maximize);
    let output = wanted
        .as_ref()
        .map(|name| {
            outputs
                .iter()
                .position(|known| known == name)
                .ok_or_else(|| Invalid::unknown("output", name, outputs).at("maximize"))
        })
        .transpose()?;
    let objective = wanted.map_or("minus the cost".into(), |name| format!("the integral of `{name}`"));
    findings.into_iter().for_each(|findings| findings.assume(format!("The cost is the integral of weighted squared deviations from equilibrium. For every policy, the weights are {whose}. The objective is {objective}.")));
    Ok((Goal { weights, output: output.map(|output| steered + output), discount_rate }, constraints))
}
