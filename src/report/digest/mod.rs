//! What the report knows of a run: the rows of its first cells, and summaries of all the others.
//!
//! Every part has a fixed greatest size, and is filled in one pass over its table.

mod cell;
mod dimension;
mod notes;
mod outcomes;
mod stocks;
mod sweep;

pub use cell::{ALL, Cell, at, grouped, points};
pub use dimension::Dimension;
pub use notes::Notes;
pub use outcomes::Outcomes;
pub use stocks::StockNames;
pub use sweep::{Layout, Series, Sweep};

use super::chart::Pen;
use super::vocabulary::Term;
use crate::Error;
use crate::output::{Frame, Manifest, Results, Row, TableId};
use indexmap::IndexSet;
use std::ops::ControlFlow;

/// A run of up to this many cells gets a table across them.
pub const MOST_LISTED: usize = 48;
/// A run of up to this many cells gets its control laws overlaid.
pub const MOST_OVERLAID: usize = 12;
/// How many single futures are drawn.
pub const FUTURES: usize = 3;
const MOST_DETAILED: usize = 6;
/// With many policies, fewer cells are shown in detail, so that the page stays small.
const MOST_DETAILED_POLICIES: usize = 30;
const MOST_FAILURES: usize = 8;

pub struct Run<'a> {
    pub manifest: &'a Manifest,
    /// The first cells.
    pub cells: Vec<Cell>,
    /// The title and the message of the first cells that failed.
    pub failures: Vec<(String, String)>,
    pub notes: Notes,
    pub outcomes: Outcomes,
    pub sweep: Sweep,
    /// The tables that were too long to read for all the cells that are shown.
    pub cut_short: Vec<TableId>,
    policies: IndexSet<String>,
    detailed: usize,
}

impl<'a> Run<'a> {
    pub fn read(results: &'a Results) -> Result<Self, Error> {
        let manifest = &results.manifest;
        let listed = if manifest.cells <= MOST_LISTED { manifest.cells } else { MOST_DETAILED };
        let (mut cells, mut failures, mut survey) = (Vec::new(), Vec::new(), dimension::Survey::new(manifest));
        each_batch(results, TableId::Cells, |frame| {
            cells.extend(frame.rows().take(listed - cells.len()).map(|row| Cell::new(row, manifest)));
            let failed = frame.rows().filter(|row| manifest.failed_cells > 0 && row.text("status") == "failed");
            let told = |row: Row| (Cell::new(row, manifest).title(), row.text("message").to_string());
            failures.extend(failed.take(MOST_FAILURES - failures.len()).map(told));
            survey.add(frame);
        })?;
        let mut run = Self {
            manifest,
            cells,
            failures,
            notes: Notes::default(),
            outcomes: Outcomes::new(manifest.cells),
            sweep: Sweep::new(survey, manifest),
            cut_short: Vec::new(),
            policies: IndexSet::new(),
            detailed: 0,
        };
        run.read_first_cells(results)?;
        run.read_across_cells(results)?;
        Ok(run)
    }

    fn read_first_cells(&mut self, results: &Results) -> Result<(), Error> {
        use TableId::*;
        let listed = self.cells.len();
        cell::fill(results, Policies, &mut self.cells, |_| true)?;
        let names = self.cells.iter().flat_map(|cell| cell.rows(Policies)).map(|row| row.text("policy").to_string());
        self.policies = names.collect();
        self.detailed = (MOST_DETAILED_POLICIES / self.policies.len().max(1)).clamp(1, MOST_DETAILED).min(listed);
        let (detailed, overlaid) = (self.detailed, self.manifest.cells <= MOST_OVERLAID);
        let every: fn(Row) -> bool = |_| true;
        let whole: fn(Row) -> bool = |row| row.text("hypothesis") == ALL;
        let first_futures: fn(Row) -> bool = |row| at(row, "replicate") < FUTURES as f64;
        let wanted = [
            (Summary, listed, every),
            (Quantities, listed, every),
            (ControlLaw, if overlaid { listed } else { detailed }, every),
            (Data, detailed, every),
            (Curves, detailed, every),
            (Tuning, detailed, every),
            (Season, listed, every),
            (SeasonThresholds, detailed, every),
            (Bands, detailed, whole),
            (Distributions, detailed, whole),
            (Outlook, detailed, whole),
            (Trajectories, detailed, first_futures),
        ];
        for (table, count, keep) in wanted {
            if !cell::fill(results, table, &mut self.cells[..count], keep)? && table != Trajectories {
                self.cut_short.push(table);
            }
        }
        self.cells.iter_mut().for_each(Cell::part_stocks);
        Ok(())
    }

    fn read_across_cells(&mut self, results: &Results) -> Result<(), Error> {
        each_batch(results, TableId::Notes, |frame| self.notes.add(frame))?;
        each_batch(results, TableId::Summary, |frame| {
            self.outcomes.add(frame);
            self.sweep.add_metrics(frame);
        })?;
        if self.sweep.layout.is_some() {
            let is_simulated = !self.sweep.series.is_empty();
            each_batch(results, TableId::Quantities, |frame| self.sweep.add_quantities(frame, is_simulated))?;
        }
        // A later case may have policies that the first cells lack.
        let swept = self.sweep.series.iter().map(|series| &series.policy).filter(|name| !name.is_empty());
        self.policies.extend(self.outcomes.points.keys().chain(swept).cloned());
        Ok(())
    }

    /// The cells whose figures are shown.
    pub fn detailed(&self) -> &[Cell] {
        &self.cells[..self.detailed]
    }

    /// A policy's pen, which is the same in every figure.
    pub fn pen(&self, policy: &str) -> Pen {
        self.policies.get_index_of(policy).map_or(Pen::INK, Pen::series)
    }

    /// A space and the unit, or nothing.
    pub fn unit_after_number(&self) -> String {
        self.manifest.unit.as_ref().map_or(String::new(), |unit| format!(" {unit}"))
    }

    pub fn term<'b>(&'b self, name: &'b str) -> Term<'b> {
        Term::of(name, self.manifest)
    }
}

fn each_batch(results: &Results, table: TableId, mut take: impl FnMut(&Frame)) -> Result<(), Error> {
    results.scan(table, |frame| {
        take(&frame);
        Ok(ControlFlow::Continue(()))
    })
}

/// Whether a cell is in an even sample of about `most` of the cells.
/// Steps of the golden ratio follow no axis of a sweep.
fn is_sampled(cell: usize, cells: usize, most: usize) -> bool {
    (cell as f64 * 0.618_033_988_749_895).fract() * (cells as f64) < most as f64
}
