//! From a cell's plans to policies that can be played, and the rows that describe them.

use super::engine::{Engine, PolicyOf, Prepared, Solved};
use crate::findings::{Failure, Findings, Progress};
use crate::model::World;
use crate::output::{Column, Frame, TableId, Tables};
use crate::random::Streams;
use crate::scenario::{Cell, Entry, SolveKey};
use crate::simulate::Simulator;
use crate::solve::family::{Account, Cost, Sampling};
use crate::solve::search::Search;
use std::collections::BTreeMap;

pub type Solutions = BTreeMap<SolveKey, Result<Solved, Failure>>;

/// A solve or a search that one of a cell's policies needs.
pub struct Need {
    pub key: SolveKey,
    pub policy: usize,
    pub cost: Cost,
}

pub fn needs<E: Engine>(engine: &E, cell: &Cell) -> Vec<Need> {
    let need = |(policy, entry): (usize, &Entry<E::Plan>)| {
        let search = &cell.search;
        let of_search = || Cost {
            work: engine.play_work(&entry.sample)
                * (search.replicates.max(1000) * search.repeats * 30 * entry.ranges.len()) as f64,
            bytes: (engine.simulator().futures_bytes() * search.replicates.div_ceil(crate::numeric::LANES))
                .min(search.memory_bytes) as f64,
        };
        let cost = if entry.ranges.is_empty() { engine.solve_cost(&entry.sample)? } else { of_search() };
        Some(Need { key: cell.solve_key(entry), policy, cost })
    };
    engine.entries().iter().enumerate().filter_map(need).collect()
}

pub fn solve<E: Engine>(engine: &E, cell: &Cell, policy: usize, progress: Progress) -> Result<Solved, Failure> {
    let entry = &engine.entries()[policy];
    let sampling = Sampling { settings: &cell.search, streams: Streams::new(cell.seed) };
    engine.solve(&entry.sample, sampling, progress).unwrap_or_else(|| {
        let build = |values: &[f64]| engine.policy(&entry.with(values).ok()?, None);
        let search = Search {
            simulator: engine.simulator(),
            settings: &cell.search,
            ranges: &entry.ranges,
            aim: &entry.aim,
            build: &build,
            streams: sampling.streams,
        };
        search.run(progress).map(Solved::Tuned)
    })
}

/// What the first byte of a saved solve says of the rest.
const FAILED: u8 = 0;
const TUNED: u8 = 1;
const SOLVED: u8 = 2;

/// The outcome of [`solve`] as bytes, unless it is quicker to solve again.
pub fn save(solved: &Result<Solved, Failure>) -> Option<Vec<u8>> {
    let (kind, mut bytes) = match solved {
        Err(failure) => (FAILED, failure.clone().into_bytes()),
        Ok(Solved::Tuned(tuned)) => (TUNED, postcard::to_stdvec(tuned).ok()?),
        Ok(Solved::Family(solution)) => (SOLVED, solution.save()?),
    };
    bytes.insert(0, kind);
    Some(bytes)
}

/// From what [`save`] gave for this policy.
pub fn restore<E: Engine>(engine: &E, policy: usize, bytes: &[u8]) -> Option<Result<Solved, Failure>> {
    Some(match bytes.split_first()? {
        (&FAILED, failure) => Err(String::from_utf8_lossy(failure).into()),
        (&TUNED, tuned) => Ok(Solved::Tuned(postcard::from_bytes(tuned).ok()?)),
        (_, solution) => Ok(Solved::Family(engine.restore(&engine.entries()[policy].sample, solution)?)),
    })
}

/// The policies of a cell that could be prepared.
pub struct Lineup<E: Engine> {
    pub names: Vec<String>,
    pub policies: Vec<PolicyOf<E>>,
    /// Why each of the others could not.
    pub failures: Vec<Failure>,
    pub tables: Tables,
}

impl<E: Engine> Lineup<E> {
    pub fn new(engine: &E, cell: &Cell, solutions: &Solutions) -> Self {
        let mut lineup = Self {
            names: Vec::new(),
            policies: Vec::new(),
            failures: Vec::new(),
            tables: rows(&cell.findings, None, World::ALL),
        };
        for (world, (name, background)) in cell.backgrounds.iter().enumerate() {
            let Account { findings, tables } = engine.account_of_world(world, background, cell.keep.details);
            lineup.tables.append(rows(&background.findings, None, name));
            lineup.tables.append(rows(&findings, None, name));
            lineup.tables.append(tables.map(|frame| frame.label("hypothesis", name.as_str())));
        }
        if cell.backgrounds.len() > 1 {
            let Account { findings, tables } = engine.account_of_whole(cell);
            lineup.tables.append(rows(&findings, None, World::ALL));
            lineup.tables.append(tables.map(|frame| frame.label("hypothesis", World::ALL)));
            for ((name, _), weight) in cell.backgrounds.iter().zip(engine.simulator().weights()) {
                let mut findings = Findings::default();
                findings.number("weight", weight);
                lineup.tables.append(rows(&findings, None, name));
            }
        }
        for entry in engine.entries() {
            if let Err(failure) = lineup.add(engine, cell, entry, solutions) {
                lineup.failures.push(format!("policy `{}`: {failure}", entry.name));
            }
        }
        lineup
    }

    fn add(&mut self, engine: &E, cell: &Cell, entry: &Entry<E::Plan>, solutions: &Solutions) -> Result<(), Failure> {
        let is_costly = !entry.ranges.is_empty() || engine.solve_cost(&entry.sample).is_some();
        let solved =
            is_costly.then(|| solutions.get(&cell.solve_key(entry))).flatten().map(Result::as_ref).transpose()?;
        let tuned = if let Some(Solved::Tuned(tuned)) = solved { Some(tuned) } else { None };
        let at_best =
            tuned.map(|tuned| entry.with(&tuned.values)).transpose().map_err(|invalid| invalid.to_string())?;
        let plan = at_best.as_ref().unwrap_or(&entry.sample);
        let policy = engine.policy(plan, solved).ok_or("its solution is missing")?;
        let prepared = Prepared { plan, solved, policy: &policy };
        let Account { findings, mut tables } = engine.account_of_policy(prepared, cell.keep.details)?;
        let is_solved = is_costly || engine.is_designed(plan);
        let about = Frame::new(1)
            .label("hypothesis", World::ALL)
            .label("family", entry.family.as_str())
            .label(
                "preparation",
                if tuned.is_some() {
                    "tuned"
                } else if is_solved {
                    "solved"
                } else {
                    "fixed"
                },
            )
            .with("knows_truth", Column::Flag(vec![Some(engine.knows_truth(&entry.sample))]))
            .texts("description", [engine.in_words(&policy)]);
        tables.add(TableId::Policies, about);
        if let Some(profile) = tuned.and_then(|tuned| tuned.profile.as_ref()).filter(|_| cell.keep.details) {
            tables.add(TableId::Tuning, profile.rows(&entry.ranges[0].name));
        }
        self.tables.append(tables.map(|frame| frame.label("policy", entry.name.as_str())));
        for findings in tuned.map(|tuned| &tuned.findings).into_iter().chain([&findings]) {
            self.tables.append(rows(findings, Some(&entry.name), World::ALL));
        }
        self.names.push(entry.name.clone());
        self.policies.push(policy);
        Ok(())
    }
}

/// Findings as rows of `quantities` and `notes`.
pub fn rows(Findings { quantities, notes }: &Findings, policy: Option<&str>, hypothesis: &str) -> Tables {
    let mut tables = Tables::default();
    if !quantities.is_empty() {
        let numbers = Frame::new(quantities.len())
            .texts("name", quantities.iter().map(|quantity| &quantity.name))
            .numbers("value", quantities.iter().map(|quantity| quantity.value))
            .numbers("se", quantities.iter().map(|quantity| quantity.se.unwrap_or(f64::NAN)));
        tables.add(TableId::Quantities, numbers);
    }
    if !notes.is_empty() {
        let sentences = Frame::new(notes.len())
            .texts("kind", notes.iter().map(|note| note.0.name()))
            .texts("text", notes.iter().map(|note| &note.1));
        tables.add(TableId::Notes, sentences);
    }
    tables.map(|frame| frame.label("policy", policy).label("hypothesis", hypothesis))
}
