//! What each policy would do now.

use super::engine::{Engine, Solved};
use super::prepare::{Lineup, Solutions, needs, solve};
use crate::Error;
use crate::numeric::ratio;
use crate::output::TableId;
use crate::policy::{Limits, Measure, Plan, Policy};
use crate::scenario::{Cell, Entry, Scenario, System, YearlySystem};
use crate::simulate::yearly::{Situation, control_law};
use crate::solve::season::{Season, SolvedSeason, least};
use indexmap::IndexMap;
use serde::Serialize;

const MOST_CELLS: usize = 100;

#[derive(Serialize)]
pub struct Advice {
    pub cell: usize,
    /// The case and swept values, if there are any.
    pub label: String,
    pub policy: String,
    #[serde(flatten)]
    pub decision: Decision,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Decision {
    Yearly {
        stock: f64,
        catch: f64,
        harvest_rate: f64,
        escapement: f64,
    },
    InSeason {
        period: usize,
        decision: String,
        risks: IndexMap<String, f64>,
        run_mean: f64,
        run_sd: f64,
        run_low: f64,
        run_high: f64,
    },
    /// The notes say why.
    None {},
}

/// Prepares every policy of every cell, and asks it. Yearly policies need a `stock`.
pub fn advise(scenario: &Scenario, stock: Option<f64>, situation: Situation) -> Result<Vec<Advice>, Error> {
    if scenario.cells() > MOST_CELLS {
        return Err(Error::input(format!(
            "advice is given for at most {MOST_CELLS} cells, and this scenario has {}",
            scenario.cells()
        ))
        .help("fix its swept keys with `--set`"));
    }
    let cells = (0..scenario.cells()).map(|index| scenario.cell(index)).collect::<Result<Vec<_>, _>>()?;
    let (mut solutions, mut all) = (Solutions::new(), Vec::new());
    for (index, cell) in cells.iter().enumerate() {
        let system = match &cell.system {
            System::Yearly(system) if !system.policies.is_empty() => system,
            _ => {
                return Err(Error::input("advice needs a yearly model with policies")
                    .help("for an `ode` model, `run` reports the gains of each regulator"));
            }
        };
        if stock.is_none() && system.season.is_none() {
            return Err(Error::input("a yearly policy needs this year's stock").help("add `--stock X`"));
        }
        for need in needs(system, cell) {
            solutions.entry(need.key).or_insert_with(|| solve(system, cell, need.policy));
        }
        let label = scenario.sweep.describe(index);
        let each = advise_cell(system, cell, &solutions, stock.map(|stock| (stock, situation)))?.into_iter();
        all.extend(each.map(|(policy, decision, notes)| Advice {
            cell: index,
            label: label.clone(),
            policy,
            decision,
            notes,
        }));
    }
    Ok(all)
}

type Answer = (String, Decision, Vec<String>);

fn advise_cell(
    system: &YearlySystem,
    cell: &Cell,
    solutions: &Solutions,
    now: Option<(f64, Situation)>,
) -> Result<Vec<Answer>, Error> {
    let lineup = Lineup::new(system, cell, solutions);
    if let Some(failure) = lineup.failures.first() {
        return Err(Error::failed(failure));
    }
    let warnings = lineup
        .tables
        .0
        .get(&TableId::Notes)
        .into_iter()
        .flat_map(|notes| notes.rows())
        .filter(|note| note.text("kind") == "warning");
    let mut answers = Vec::new();
    for (entry, policy) in system.entries().iter().zip(&lineup.policies) {
        let mut notes: Vec<String> = warnings
            .clone()
            .filter(|note| ["", &entry.name].contains(&note.text("policy")))
            .map(|note| note.text("text").into())
            .collect();
        if let Some((_, situation)) = now {
            notes.extend(unused_flags(system, entry, &lineup.policies, situation));
        }
        let decision = match (solutions.get(&cell.solve_key(entry)), &system.season, now) {
            (Some(Ok(Solved::Season(solved))), Some(season), _) => in_season(solved, season, &mut notes),
            _ if system.knows_truth(&entry.sample) || entry.family == "experiment" => {
                none("It relies on being told the truth, so it gives no advice.", &mut notes)
            }
            (.., None) => none("Give `--stock` for its catch.", &mut notes),
            (.., Some((stock, situation))) => yearly(system, policy, stock, situation, &mut notes)
                .map_err(|failure| Error::failed(format!("policy `{}`: {failure}", entry.name)))?,
        };
        answers.push((entry.name.clone(), decision, notes));
    }
    Ok(answers)
}

/// A sentence for each thing that was given and cannot change the advice.
fn unused_flags(system: &YearlySystem, entry: &Entry<(Plan, Limits)>, all: &[Policy], now: Situation) -> Vec<String> {
    let sees_details = all.iter().any(|policy| policy.rule.needs_details());
    let limits_rate =
        all.iter().any(|policy| policy.limits.change.is_some_and(|change| change.measure == Measure::Rate));
    let flags = [
        ("--prerecruits", now.prerecruits.is_some() && !sees_details),
        ("--residual", now.residual != 0.0 && !sees_details),
        ("--last-rate", now.last_rate.is_some() && !limits_rate),
    ];
    let mut notes: Vec<String> = flags
        .iter()
        .filter(|(_, is_unused)| *is_unused)
        .map(|(flag, _)| format!("It does not use `{flag}`."))
        .collect();
    if let Plan::DynamicProgram(settings) = &entry.sample.0
        && now.year > 0
        && settings.horizon.is_some_and(|horizon| horizon < system.simulator.years)
    {
        notes.push("It uses its first year's law in every year, since `simulation.years` outlasts its horizon.".into());
    }
    notes
}

fn none(reason: &str, notes: &mut Vec<String>) -> Decision {
    notes.push(reason.into());
    Decision::None {}
}

fn yearly(
    system: &YearlySystem,
    policy: &Policy,
    stock: f64,
    situation: Situation,
    notes: &mut Vec<String>,
) -> Result<Decision, String> {
    if let Some(change) = policy.limits.change.filter(|change| change.previous.is_none() || situation.year > 0) {
        let (given, flag) = if change.measure == Measure::Catch {
            (situation.last_catch, "--last-catch")
        } else {
            (situation.last_rate, "--last-rate")
        };
        let fallback =
            if change.previous.is_some() { "start from the scenario's own previous value" } else { "do not bind" };
        notes.extend(given.is_none().then(|| format!("Without `{flag}`, its limits on change {fallback}.")));
    }
    if policy.rule.needs_details() || !policy.rule.memory_names().is_empty() {
        notes.push("What is not given on the command line is as at the scenario's start: its prerecruits, ages and beliefs, and a residual of 0.".into());
    }
    let (catch, escapement) = control_law(&system.simulator.worlds[0], policy, situation, &[stock])?[0];
    Ok(Decision::Yearly { stock, catch, harvest_rate: ratio(catch, stock), escapement })
}

fn in_season(solved: &SolvedSeason, season: &Season, notes: &mut Vec<String>) -> Decision {
    let Some(today) = solved.periods.get(season.elapsed()) else { return none("The season is over.", notes) };
    if season.taken.len() < season.elapsed() && season.escaped.len() < season.elapsed() {
        notes.push(format!(
            "The decisions so far are taken to be: {}. Give `--taken` if they were not.",
            season.in_words(today.history.iter().copied())
        ));
    }
    let (risks, run): (Vec<f64>, _) = (today.choices.iter().map(|choice| choice.risk).collect(), today.run);
    Decision::InSeason {
        period: season.elapsed() + 1,
        decision: season.in_words([least(&risks)]),
        risks: season.decisions.iter().map(|(name, _)| name.clone()).zip(risks).collect(),
        run_mean: run.mean(),
        run_sd: run.sd(),
        run_low: run.quantile(0.05),
        run_high: run.quantile(0.95),
    }
}
