//! Validating every cell, and cutting the work into tasks.
//!
//! A task is a run of small cells or a slice of a large one. It is what is saved, resumed and handed to a
//! shard, so the cuts depend on the scenario alone and never on the machine.

use super::memory::Memory;
use super::size::{CELL_WORK, Rows, Size, measure};
use crate::Error;
use crate::evaluate::engine::with_engine;
use crate::evaluate::prepare::{Need, needs};
use crate::numeric::{show, show_count};
use crate::scenario::{Scenario, SolveKey};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// A task is an eighth of the run, within these bounds on its work: from milliseconds to a few seconds.
const TASK_WORK: Range<f64> = 4e6..2e9;
const TASK_ROWS: f64 = 400_000.0;
/// Each task is a file. This many would keep a core busy for a year.
const MOST_TASKS: usize = 5_000_000;
/// The work of writing one row.
const ROW_WORK: f64 = 50.0;

#[derive(Clone, Debug)]
pub struct Task {
    pub cells: Range<usize>,
    /// For a slice of one cell, its blocks of replicates.
    pub blocks: Option<Range<usize>>,
    pub work: f64,
    /// The part of the work that is solves which no earlier task needs.
    pub solve_work: f64,
}

#[derive(Default)]
pub struct WorkPlan {
    pub tasks: Vec<Task>,
    /// From the first cell that needs each solve to the last.
    pub needed_by: BTreeMap<SolveKey, Range<usize>>,
    /// Replicates × years × policies × hypotheses, over all cells.
    pub steps: f64,
    /// About how many rows the tables will have.
    pub rows: f64,
    memory: Memory,
}

impl Size {
    fn work(&self) -> f64 {
        CELL_WORK + self.solve_work + self.blocks as f64 * self.block_work
    }

    /// The most blocks in a task of about this much work.
    fn slice(&self, budget: f64) -> usize {
        let by_rows = if self.rows.count > TASK_ROWS { TASK_ROWS / self.block_rows.count } else { f64::INFINITY };
        // A power of two, so that slices are whole branches of the tree in which blocks are merged.
        1 << ((budget / self.block_work).min(by_rows) as usize).clamp(1, 1 << 30).ilog2()
    }
}

impl WorkPlan {
    /// Fails on the first cell that is invalid.
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let examine = |index: usize| {
            let cell = scenario.cell(index)?;
            let size = with_engine!(cell, engine => measure(engine, &cell))
                .map_err(|invalid| scenario.explain(index, &invalid))?;
            Ok((size, with_engine!(cell, engine => needs(engine, &cell))))
        };
        let (mut plan, mut sizes) = (Self::default(), Vec::with_capacity(scenario.cells()));
        for first in (0..scenario.cells()).step_by(4096) {
            let measured: Vec<Result<_, Error>> =
                (first..scenario.cells().min(first + 4096)).into_par_iter().map(examine).collect();
            for result in measured {
                let ((mut size, demand), needs) = result?;
                for Need { key, cost, .. } in needs {
                    let cells = plan.needed_by.entry(key).or_insert(sizes.len()..sizes.len());
                    if std::mem::replace(&mut cells.end, sizes.len() + 1) == cells.start {
                        size.solve_work += cost.work;
                        plan.memory.add_solve(cost.bytes);
                    }
                }
                plan.steps += demand.steps;
                plan.rows += size.rows.count;
                plan.memory.add_cell(&demand, size.rows.bytes);
                sizes.push(size);
            }
        }
        plan.memory.table = scenario.largest_table_bytes() as f64;
        plan.cut(&sizes)?;
        Ok(plan)
    }

    fn cut(&mut self, sizes: &[Size]) -> Result<(), Error> {
        let budget = (sizes.iter().map(Size::work).sum::<f64>() / 8.0).clamp(TASK_WORK.start, TASK_WORK.end);
        let most_tasks: u64 = sizes.iter().map(|size| size.blocks.div_ceil(size.slice(budget)) as u64).sum();
        if most_tasks > MOST_TASKS as u64 {
            let (steps, parts, limit) = (show(self.steps), show_count(most_tasks), show_count(MOST_TASKS as u64));
            return Err(Error::input(format!(
                "{steps} simulated steps would take {parts} parts, and the limit is {limit}"
            ))
            .help("use fewer replicates, years or cells, or keep fewer trajectories"));
        }
        let mut open_rows = Rows::default();
        for (cell, size) in sizes.iter().enumerate() {
            let slice = size.slice(budget);
            if size.blocks > slice {
                self.memory.add_part(size.rows.bytes.min(size.described_bytes + size.block_rows.bytes * slice as f64));
                for first in (0..size.blocks).step_by(slice) {
                    let blocks = first..size.blocks.min(first + slice);
                    let (setup, solve_work) = if first == 0 { (CELL_WORK, size.solve_work) } else { (0.0, 0.0) };
                    let work = blocks.len() as f64 * size.block_work + setup + solve_work;
                    self.tasks.push(Task { cells: cell..cell + 1, blocks: Some(blocks), work, solve_work });
                }
                continue;
            }
            open_rows = [open_rows, size.rows].into_iter().sum();
            match self.tasks.last_mut().filter(|open| {
                open.blocks.is_none() && open.work + size.work() <= budget && open_rows.count <= TASK_ROWS
            }) {
                Some(open) => {
                    open.cells.end = cell + 1;
                    open.work += size.work();
                    open.solve_work += size.solve_work;
                }
                None => {
                    open_rows = size.rows;
                    self.tasks.push(Task {
                        cells: cell..cell + 1,
                        blocks: None,
                        work: size.work(),
                        solve_work: size.solve_work,
                    });
                }
            }
            self.memory.add_part(open_rows.bytes);
        }
        Ok(())
    }

    /// The work of writing the tables from the parts.
    pub fn assembly_work(&self) -> f64 {
        self.rows * ROW_WORK
    }

    /// About the most memory that a run with this many threads needs.
    pub fn bytes(&self, threads: usize) -> f64 {
        let cells = self.tasks.iter().map(|task| task.cells.len()).max().unwrap_or(1);
        let blocks = self.tasks.iter().map(|task| task.blocks.as_ref().map_or(usize::MAX, Range::len)).max();
        self.memory.peak(threads, cells, blocks.unwrap_or(1))
    }
}
