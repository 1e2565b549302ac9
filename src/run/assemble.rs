//! Streaming the parts, in order, into one Parquet file for each table.

use super::labels::Labels;
use super::meter::Meter;
use super::part::{CellFailure, Store};
use super::plan::WorkPlan;
use crate::Error;
use crate::evaluate::engine::with_engine;
use crate::evaluate::prepare::rows;
use crate::evaluate::standings::{Standings, strike};
use crate::findings::Findings;
use crate::keys::quoted_list;
use crate::model::World;
use crate::output::{Column, ColumnType, Frame, TableId, TableWriter, Tables};
use crate::scenario::Scenario;
use indexmap::IndexMap;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

/// Rows are labelled and encoded this many at a time, since they then take several times their memory.
const BATCH_ROWS: usize = 1 << 15;

pub struct Assembled {
    /// The checksum of each file.
    pub tables: IndexMap<String, u32>,
    pub failed_cells: usize,
}

/// The first failure of each policy, by cell.
type Failures = BTreeMap<usize, Vec<CellFailure>>;

/// Each column's type, and its description unless the table knows it.
type Columns = IndexMap<String, (ColumnType, Option<String>)>;

pub fn assemble(
    scenario: &Scenario,
    plan: &WorkPlan,
    store: &Store,
    folder: &Path,
    meter: &Meter,
) -> Result<Assembled, Error> {
    let labels = Labels::new(scenario);
    let (columns, failures) = survey(plan, store, &labels)?;
    let warnings = rows(&warn_of_case(&columns), None, World::ALL).map(|frame| frame.count("cell", 0));
    let create = |(table, columns)| Ok((table, TableWriter::create(folder, table, columns)?));
    let mut writers = columns.into_iter().map(create).collect::<Result<BTreeMap<_, _>, Error>>()?;
    write(&mut writers, warnings, &labels)?;
    let mut branches: Vec<(usize, Standings)> = Vec::new();
    for (index, task) in plan.tasks.iter().enumerate() {
        let (mut part, cell) = (store.load(index)?, task.cells.start);
        let is_last = plan.tasks.get(index + 1).is_none_or(|next| next.cells.start != cell);
        if let Some(mut standings) = part.slice {
            // A slice cannot know of a policy that fails in another.
            let lost: Vec<&str> =
                failures.get(&cell).into_iter().flatten().filter_map(|failure| failure.lost.as_deref()).collect();
            if !lost.is_empty() {
                strike(&mut part.tables, &lost, &scenario.cell(cell)?);
            }
            // Branches of equal height join, as in binary counting, and at the end all that are left join from the right.
            let mut height = 0;
            while let Some((_, mut left)) = branches.pop_if(|(left, _)| is_last || *left == height) {
                left.merge(standings);
                (height, standings) = (height + 1, left);
            }
            if is_last {
                let built = scenario.cell(cell)?;
                let concluded = with_engine!(built, engine => standings.conclude(engine, &built));
                part.tables.append(concluded.map(|frame| frame.count("cell", cell)));
            } else {
                branches.push((height, standings));
            }
        }
        if is_last {
            part.tables.add(TableId::Cells, statuses(task.cells.clone(), &failures));
        }
        write(&mut writers, part.tables, &labels)?;
        meter.advance(plan.assembly_work() / plan.tasks.len() as f64);
    }
    let finish = |(table, writer): (TableId, TableWriter)| Ok((table.file(), writer.finish()?));
    let finished = writers.into_par_iter().map(finish).collect::<Result<Vec<_>, Error>>()?;
    Ok(Assembled { tables: finished.into_iter().collect(), failed_cells: failures.len() })
}

/// Reads every outline, for all the columns that any part has and all the failures.
fn survey(plan: &WorkPlan, store: &Store, labels: &Labels) -> Result<(BTreeMap<TableId, Columns>, Failures), Error> {
    let fixed = |table: TableId| {
        let own = table.fixed_columns().iter().map(|(name, kind)| (name.to_string(), (*kind, None)));
        labels.columns().chain(own).collect::<Columns>()
    };
    let mut columns: BTreeMap<_, _> =
        TableId::ALL.into_iter().filter(|table| table.is_always_written()).map(|table| (table, fixed(table))).collect();
    let mut failures = Failures::new();
    for task in 0..plan.tasks.len() {
        let outline = store.required_outline(task)?;
        for (table, name, kind) in outline.columns {
            columns.entry(table).or_insert_with(|| fixed(table)).entry(labels.clear_of(name)).or_insert((kind, None));
        }
        for failure in outline.failures {
            let known = failures.entry(failure.cell).or_default();
            if failure.lost.is_none() || known.iter().all(|earlier| earlier.lost != failure.lost) {
                known.push(failure);
            }
        }
    }
    Ok((columns, failures))
}

/// Names from the scenario become columns, and some readers match those without case.
fn warn_of_case(tables: &BTreeMap<TableId, Columns>) -> Findings {
    let mut clashes: IndexMap<Vec<&str>, Vec<&str>> = IndexMap::new();
    for (table, columns) in tables {
        let mut alike: IndexMap<String, Vec<&str>> = IndexMap::new();
        columns.keys().for_each(|name| alike.entry(name.to_lowercase()).or_default().push(name));
        for names in alike.into_values().filter(|names| names.len() > 1) {
            clashes.entry(names).or_default().push(table.name());
        }
    }
    let mut findings = Findings::default();
    for (names, tables) in clashes {
        findings.warn(format!(
            "The columns {} of {} differ only in case, so DuckDB gives the first whichever is asked for. Rename one in \
             the scenario.",
            quoted_list(&names, "and"),
            quoted_list(&tables, "and")
        ));
    }
    findings
}

fn write(writers: &mut BTreeMap<TableId, TableWriter>, mut tables: Tables, labels: &Labels) -> Result<(), Error> {
    let jobs: Vec<(&mut TableWriter, Frame)> =
        writers.iter_mut().filter_map(|(table, writer)| Some((writer, tables.0.remove(table)?))).collect();
    jobs.into_par_iter().try_for_each(|(writer, frame)| {
        let batch = |first: usize| frame.slice(first..frame.len().min(first + BATCH_ROWS));
        (0..frame.len()).step_by(BATCH_ROWS).try_for_each(|first| writer.write(&labels.add_to(batch(first))))
    })
}

fn statuses(cells: Range<usize>, failures: &Failures) -> Frame {
    let message = |cell: usize| {
        let mut own: Vec<&CellFailure> = failures.get(&cell)?.iter().collect();
        // Not in the order of their slices, which the size of the run decides.
        own.sort_by_key(|failure| &failure.lost);
        Some(own.iter().map(|failure| failure.message.as_str()).collect::<Vec<_>>().join(". "))
    };
    Frame::new(cells.len())
        .integers("cell", cells.clone().map(|cell| cell as i64))
        .texts("status", cells.clone().map(|cell| if failures.contains_key(&cell) { "failed" } else { "ok" }))
        .with("message", Column::of_texts(cells.map(message)))
}
