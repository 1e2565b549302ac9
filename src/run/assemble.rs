//! Streaming the parts, in order, into one Parquet file for each table.

use super::conclude::conclude;
use super::contest::{Tallies, merge};
use super::engine::with_engine;
use super::part::{CellFailure, Store};
use super::plan::Plan;
use crate::Error;
use crate::keys::Value;
use crate::output::{Column, ColumnType, Frame, TableId, TableWriter, Tables};
use crate::scenario::{Scenario, Sweep};
use indexmap::IndexMap;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

/// The tables that hold simulated rows, which go if any slice of their cell fails.
const SIMULATED: [TableId; 4] = [TableId::Replicates, TableId::Trajectories, TableId::Bands, TableId::Distributions];

/// Tables of more rows than this are worth waiting for the disk to confirm.
const DURABLE_ROWS: f64 = 1e6;

pub struct Assembled {
    /// The checksum of each file.
    pub tables: IndexMap<String, u32>,
    pub failed_cells: usize,
}

type Failures = BTreeMap<usize, Vec<CellFailure>>;

pub fn assemble(scenario: &Scenario, plan: &Plan, store: &Store, folder: &Path) -> Result<Assembled, Error> {
    let labels = Labels::new(&scenario.sweep);
    let (mut writers, failures) = open(plan, store, &labels, folder)?;
    let mut branches: Vec<(usize, Tallies)> = Vec::new();
    for (index, task) in plan.tasks.iter().enumerate() {
        let (mut part, cell) = (store.load(index)?, task.cells.start);
        let is_last = plan.tasks.get(index + 1).is_none_or(|next| next.cells.start != cell);
        if task.blocks.is_some()
            && failures.get(&cell).is_some_and(|failures| failures.iter().any(|failure| failure.loses_simulation))
        {
            part.tables.0.retain(|table, _| !SIMULATED.contains(table));
        } else if let Some(slice) = part.slice {
            // Branches of equal height join, as in binary counting, and at the end all that are left join from the right.
            let (mut height, mut tallies) = (0, slice.tallies);
            while let Some((_, mut left)) = branches.pop_if(|(left, _)| is_last || *left == height) {
                merge(&mut left, &tallies);
                (height, tallies) = (height + 1, left);
            }
            if is_last {
                let built = scenario.cell(cell)?;
                part.tables.append(
                    with_engine!(built, engine => conclude(engine, &built, &slice.policies, &tallies))
                        .map(|frame| frame.count("cell", cell)),
                );
            } else {
                branches.push((height, tallies));
            }
        }
        if is_last {
            part.tables.add(TableId::Cells, statuses(task.cells.clone(), &failures));
        }
        write(&mut writers, part.tables, &labels)?;
    }
    let durable = plan.rows > DURABLE_ROWS || plan.tasks.iter().map(|task| task.work).sum::<f64>() > 1e10;
    let finished = writers
        .into_par_iter()
        .map(|(table, writer)| Ok((table, writer.finish(durable)?)))
        .collect::<Result<Vec<_>, Error>>()?;
    Ok(Assembled {
        tables: finished.into_iter().map(|(table, checksum)| (table.file(), checksum)).collect(),
        failed_cells: failures.len(),
    })
}

/// Reads every outline, and opens each table with all the columns that any part has.
fn open(
    plan: &Plan,
    store: &Store,
    labels: &Labels,
    folder: &Path,
) -> Result<(BTreeMap<TableId, TableWriter>, Failures), Error> {
    let fixed = |table: TableId| {
        let own = table.fixed_columns().iter().map(|(name, kind)| (name.to_string(), (*kind, None)));
        labels.columns().chain(own).collect::<IndexMap<_, _>>()
    };
    let mut columns: BTreeMap<_, _> =
        TableId::ALL.into_iter().filter(|table| table.is_always_written()).map(|table| (table, fixed(table))).collect();
    let mut failures = Failures::new();
    for task in 0..plan.tasks.len() {
        let outline = store.required_outline(task)?;
        for (table, name, kind) in outline.columns {
            columns.entry(table).or_insert_with(|| fixed(table)).entry(name).or_insert((kind, None));
        }
        outline.failures.into_iter().for_each(|failure| failures.entry(failure.cell).or_default().push(failure));
    }
    let writers = columns.into_iter().map(|(table, columns)| Ok((table, TableWriter::create(folder, table, columns)?)));
    Ok((writers.collect::<Result<_, Error>>()?, failures))
}

fn write(writers: &mut BTreeMap<TableId, TableWriter>, mut tables: Tables, labels: &Labels) -> Result<(), Error> {
    let jobs: Vec<(&mut TableWriter, Frame)> =
        writers.iter_mut().filter_map(|(table, writer)| Some((writer, tables.0.remove(table)?))).collect();
    jobs.into_par_iter().try_for_each(|(writer, frame)| writer.write(&labels.add_to(frame)))
}

fn statuses(cells: Range<usize>, failures: &Failures) -> Frame {
    let message = |cell: usize| {
        // Every slice of a cell may meet the same fault; the first tells it.
        let own = failures.get(&cell)?;
        let told = own.iter().position(|failure| failure.loses_simulation).map_or(own.len(), |first| first + 1);
        Some(own[..told].iter().map(|failure| failure.message.as_str()).collect::<Vec<_>>().join(". "))
    };
    Frame::new(cells.len())
        .integers("cell", cells.clone().map(|cell| cell as i64))
        .texts("status", cells.clone().map(|cell| if failures.contains_key(&cell) { "failed" } else { "ok" }))
        .with("message", Column::of_texts(cells.map(message)))
}

/// The columns that say which cell a row is from.
struct Labels<'a> {
    sweep: &'a Sweep,
    cases: Option<Column>,
    /// Each swept key's values.
    swept: Vec<Column>,
}

impl<'a> Labels<'a> {
    fn new(sweep: &'a Sweep) -> Self {
        let cases =
            sweep.cases[0].0.is_some().then(|| Column::of_texts(sweep.cases.iter().map(|(name, _)| name.as_ref())));
        Self { sweep, cases, swept: sweep.keys.iter().map(|swept| typed(&swept.values)).collect() }
    }

    fn columns(&self) -> impl Iterator<Item = (String, (ColumnType, Option<String>))> {
        let swept = self.sweep.keys.iter().zip(&self.swept).map(|(swept, values)| {
            (swept.column(), (values.kind(), Some(format!("The swept value of {}.", swept.key))))
        });
        let case = self.cases.as_ref().map(|_| ("case".to_string(), (ColumnType::Text, None)));
        [("cell".to_string(), (ColumnType::Integer, None))].into_iter().chain(case).chain(swept)
    }

    fn add_to(&self, mut frame: Frame) -> Frame {
        let Some(Column::Integer(cells)) = frame.columns.get("cell") else { return frame };
        let cells = || cells.iter().map(|cell| *cell as usize);
        let case = self
            .cases
            .as_ref()
            .map(|cases| ("case".to_string(), cases.take(cells().map(|cell| self.sweep.case_of(cell)))));
        let swept =
            self.sweep.keys.iter().zip(&self.swept).map(|(swept, values)| {
                (swept.column(), values.take(cells().map(|cell| self.sweep.step_of(swept, cell))))
            });
        let added: Vec<(String, Column)> = case.into_iter().chain(swept).collect();
        frame.columns.extend(added);
        frame
    }
}

/// The narrowest type that holds all the values. Lists and tables are kept as their TOML.
fn typed(values: &[Value]) -> Column {
    let number = |value: &Value| value.as_float().or(value.as_integer().map(|whole| whole as f64));
    let text = |value: &Value| Some(value.as_str().map_or_else(|| value.to_string(), String::from));
    (values.iter().map(Value::as_integer).collect::<Option<_>>().map(Column::Integer))
        .or_else(|| values.iter().map(number).collect::<Option<_>>().map(Column::Number))
        .or_else(|| {
            values.iter().all(Value::is_bool).then(|| Column::Flag(values.iter().map(Value::as_bool).collect()))
        })
        .unwrap_or_else(|| Column::of_texts(values.iter().map(text)))
}
