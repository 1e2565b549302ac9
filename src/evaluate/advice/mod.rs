//! What each policy would do now.

mod today;
mod yearly;

pub use today::Today;

use super::engine::{Engine, Solved};
use super::prepare::{Lineup, Solutions, needs, solve};
use crate::Error;
use crate::findings::{Failure, NoteKind};
use crate::keys::quoted_list;
use crate::model::{Control, World};
use crate::output::{Row, TableId, Tables};
use crate::policy::{Expression, Input, Limits};
use crate::scenario::{Cell, Entry, Scenario, System, YearlySystem};
use crate::simulate::yearly::Yearly;
use crate::solve::family::Plan;
use crate::solve::season::{Season, SolvedSeason, least};
use indexmap::IndexMap;
use serde::Serialize;
use today::Known;

const MOST_CELLS: usize = 100;

#[derive(Serialize)]
pub struct Advice {
    pub cell: usize,
    /// The case and swept values, if there are any.
    pub label: String,
    pub policy: String,
    #[serde(flatten)]
    pub decision: Decision,
    /// Warnings, and remarks on what was given.
    pub notes: Vec<String>,
    /// What the decision takes for granted.
    pub assumptions: Vec<String>,
    /// Why the policy could not be prepared or could not decide.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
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
    /// The notes or the failure say why.
    None {},
}

/// Prepares every policy of every cell, and asks it. Yearly policies need the stock, or a history of it.
pub fn advise(scenario: &Scenario, today: &Today) -> Result<Vec<Advice>, Error> {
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
        let (Yearly { worlds, histories, .. }, today) = (&system.simulator, &today.in_plan(system)?);
        let known: Option<Vec<Known>> =
            worlds.iter().zip(histories).map(|(world, own)| today.under(world, own)).collect();
        if known.is_none() && system.season.is_none() {
            let others = if system.simulator.has_ages() { "`--spawners X`" } else { "`--index X`" };
            return Err(
                Error::input("a yearly policy needs this year's stock").help(format!("add `--stock X` or {others}"))
            );
        }
        if let (None, Some(flag)) = (&known, today.yearly_flag()) {
            return Err(Error::input(format!("`{flag}` is for a yearly policy, which needs this year's stock"))
                .help("add `--stock X`"));
        }
        for need in needs(system, cell) {
            solutions.entry(need.key).or_insert_with(|| solve(system, cell, need.policy, &|_| {}));
        }
        let (label, lineup) = (scenario.sweep.describe(index), Lineup::new(system, cell, &solutions));
        let adviser = Adviser { system, cell, solutions: &solutions, lineup: &lineup, today, known };
        all.extend(system.entries().iter().map(|entry| adviser.advise(entry, index, &label)));
    }
    Ok(all)
}

/// One cell with its policies prepared, and what is known today.
struct Adviser<'a> {
    system: &'a YearlySystem,
    cell: &'a Cell,
    solutions: &'a Solutions,
    lineup: &'a Lineup<YearlySystem>,
    today: &'a Today,
    /// Under each hypothesis, if the stock is known.
    known: Option<Vec<Known>>,
}

impl Adviser<'_> {
    fn advise(&self, entry: &Entry<(Plan, Limits)>, cell: usize, label: &str) -> Advice {
        let (tables, worlds) = (&self.lineup.tables, self.system.simulator.worlds.len());
        let mut notes = notes_about(tables, NoteKind::Warning, &["", &entry.name], worlds);
        let (decision, failure) = match self.decide(entry, &mut notes) {
            Ok(decision) => (decision, None),
            Err(failure) => (Decision::None {}, Some(failure)),
        };
        let about: &[&str] = match decision {
            Decision::None {} => &[],
            _ if self.rests_on_model(entry) => &["", &entry.name],
            _ => &[&entry.name],
        };
        let assumptions = notes_about(tables, NoteKind::Assumption, about, worlds);
        Advice { cell, label: label.into(), policy: entry.name.clone(), decision, notes, assumptions, failure }
    }

    /// A fixed rate or quota is arithmetic on the stock. Any other decision comes by way of the model.
    fn rests_on_model(&self, entry: &Entry<(Plan, Limits)>) -> bool {
        let Plan::Fixed(rule) = &entry.sample.0 else { return true };
        let uses_model = |formula: &Expression| {
            formula.uses_reference_points() || formula.calls_catch_at() || formula.reads(Input::Spawners)
        };
        !entry.ranges.is_empty()
            || rule.expression().is_some_and(uses_model)
            || matches!(rule.control(), Control::FishingMortality | Control::Effort)
    }

    fn decide(&self, entry: &Entry<(Plan, Limits)>, notes: &mut Vec<String>) -> Result<Decision, Failure> {
        let (Lineup { names, policies, failures, .. }, system) = (self.lineup, self.system);
        let own = format!("policy `{}`: ", entry.name);
        let Some(place) = names.iter().position(|name| *name == entry.name) else {
            return Err(failures.iter().find(|failure| failure.starts_with(&own)).unwrap_or(&own).clone());
        };
        if self.known.is_some() {
            notes.extend(self.unused_flags(&entry.sample));
        }
        if !entry.is_constrained() && !self.cell.search.constraints.is_empty() {
            notes.push(
                "It is not held to `objective.constraints`, and may break them; `run` shows whether it does.".into(),
            );
        }
        let solution = match self.solutions.get(&self.cell.solve_key(entry)) {
            Some(Ok(Solved::Family(solution))) => Some(&**solution),
            _ => None,
        };
        let season = solution.and_then(|solution| solution.of_type::<SolvedSeason>());
        Ok(match (season, &system.season, &self.known) {
            (Some(solved), Some(season), _) => {
                notes.extend(self.left_out_of_season(&policies[place].limits));
                in_season(solved, season, notes)
            }
            _ if system.knows_truth(&entry.sample) || entry.family == "experiment" => {
                none("It relies on being told the truth, so it gives no advice.", notes)
            }
            (.., None) => none("Give `--stock` for its catch.", notes),
            (.., Some(known)) => self
                .yearly(&entry.sample, solution, &policies[place], known, notes)
                .map_err(|failure| own + &failure)?,
        })
    }

    /// An in-season decision opens or closes a period, and names no catch that these could bind.
    fn left_out_of_season(&self, limits: &Limits) -> Option<String> {
        let given = [
            ("--stock", self.today.stock.is_some()),
            ("--index", self.today.index.is_some()),
            ("--spawners", self.today.situation.spawners.is_some()),
            ("first_catches", self.today.situation.year < limits.first_catches.len()),
            ("max_harvest_rate", limits.is_capped),
            ("max_increase", limits.change.is_some_and(|change| change.increase.is_finite())),
            ("max_decrease", limits.change.is_some_and(|change| change.decrease.is_finite())),
        ];
        let names: Vec<&str> = given.iter().filter(|(_, is_given)| *is_given).map(|(name, _)| *name).collect();
        (!names.is_empty()).then(|| format!("This period's decision does not allow for {}.", quoted_list(&names, "or")))
    }
}

/// The notes of one kind about these policies, where "" is the cell itself. One that holds under only some of the
/// hypotheses names them.
fn notes_about(tables: &Tables, kind: NoteKind, policies: &[&str], worlds: usize) -> Vec<String> {
    let is_wanted = |note: &Row| note.text("kind") == kind.name() && policies.contains(&note.text("policy"));
    let mut under: IndexMap<&str, Vec<&str>> = IndexMap::new();
    for note in tables.0.get(&TableId::Notes).into_iter().flat_map(|notes| notes.rows()).filter(is_wanted) {
        under.entry(note.text("text")).or_default().push(note.text("hypothesis"));
    }
    let sentence = |(text, hypotheses): (&str, Vec<&str>)| {
        if hypotheses.len() == worlds || hypotheses.contains(&World::ALL) {
            return text.into();
        }
        format!("Under {}: {text}", quoted_list(&hypotheses, "and"))
    };
    under.into_iter().map(sentence).collect()
}

fn none(reason: &str, notes: &mut Vec<String>) -> Decision {
    notes.push(reason.into());
    Decision::None {}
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
