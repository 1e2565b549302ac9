//! Validating every cell, and cutting the work into tasks.
//!
//! A task is a run of small cells or a slice of a large one. It is what is saved, resumed and handed to a
//! shard, so the cuts depend on the scenario alone and never on the machine.

use super::engine::{Engine, with_engine};
use super::prepare::{Need, needs};
use crate::Error;
use crate::keys::Invalid;
use crate::numeric::{LANES, show_count};
use crate::scenario::{Cell, Scenario, SolveKey};
use crate::simulate::Simulator;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// A task is an eighth of the run, within these bounds on its work: from milliseconds to a few seconds.
const TASK_WORK: Range<f64> = 4e6..2e9;
const TASK_ROWS: f64 = 400_000.0;
const MOST_ROWS_PER_BLOCK: usize = 4_000_000;
const BYTES_PER_ROW: f64 = 250.0;

/// The work of setting a cell up and describing it.
const CELL_WORK: f64 = 1e5;

#[derive(Clone, Debug)]
pub struct Task {
    pub cells: Range<usize>,
    /// For a slice of one cell, its blocks of replicates.
    pub blocks: Option<Range<usize>>,
    pub work: f64,
}

#[derive(Default)]
pub struct Plan {
    pub tasks: Vec<Task>,
    /// The last cell that needs each solve.
    pub last_need: BTreeMap<SolveKey, usize>,
    /// Replicates × years × policies × hypotheses, over all cells.
    pub steps: f64,
    /// About how many rows the tables will have.
    pub rows: f64,
    /// About the most memory that one thread needs.
    pub bytes_per_thread: f64,
}

#[derive(Clone, Copy)]
struct Size {
    blocks: usize,
    block_work: f64,
    /// The rows that the first block gives, and all the cell's rows.
    block_rows: f64,
    rows: f64,
    solve_work: f64,
    steps: f64,
    bytes: f64,
}

impl Size {
    fn of<E: Engine>(engine: &E, cell: &Cell) -> Result<Self, Invalid> {
        let (replicates, keep, times) = (cell.replicates.unwrap_or(0), cell.keep, engine.clock().len());
        let plays = engine.entries().len() * cell.backgrounds.len();
        let rows_of = |replicates: usize| {
            plays as f64
                * (keep.replicates.min(replicates) as f64 + keep.trajectories.min(replicates) as f64 * times as f64)
        };
        if rows_of(LANES) > MOST_ROWS_PER_BLOCK as f64 {
            return Err(Invalid::new(format!(
                "{LANES} replicates would give more than {} rows of trajectories, which are held together",
                show_count(MOST_ROWS_PER_BLOCK as u64)
            ))
            .help("keep fewer trajectories, or split the policies among cases")
            .under("output.trajectories"));
        }
        let described = 30 * (plays + 1)
            + if keep.details { 300 * (plays + 1) } else { 0 }
            + if keep.bands > 0 { 5 * plays * times } else { 0 };
        Ok(Self {
            blocks: replicates.div_ceil(LANES),
            block_work: LANES as f64
                * engine.entries().iter().map(|entry| engine.play_work(&entry.sample)).sum::<f64>(),
            block_rows: rows_of(LANES),
            rows: rows_of(replicates) + described as f64,
            solve_work: 0.0,
            steps: replicates as f64 * (plays * times) as f64,
            bytes: (engine.simulator().futures_bytes() * (1 + keep.bands.div_ceil(LANES))
                + 80 * keep.bands.max(LANES) * times * cell.backgrounds.len()) as f64,
        })
    }

    fn work(&self) -> f64 {
        CELL_WORK + self.solve_work + self.blocks as f64 * self.block_work
    }
}

impl Plan {
    /// Fails on the first cell that is invalid.
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let measure = |index: usize| {
            let cell = scenario.cell(index)?;
            let size = with_engine!(cell, engine => Size::of(engine, &cell))
                .map_err(|invalid| scenario.explain(index, &invalid))?;
            Ok((size, with_engine!(cell, engine => needs(engine, &cell))))
        };
        let (mut plan, mut sizes) = (Self::default(), Vec::with_capacity(scenario.cells()));
        for first in (0..scenario.cells()).step_by(4096) {
            let measured: Vec<Result<_, Error>> =
                (first..scenario.cells().min(first + 4096)).into_par_iter().map(measure).collect();
            for result in measured {
                let (mut size, needs) = result?;
                for Need { key, cost, .. } in needs {
                    size.solve_work += if plan.last_need.insert(key, sizes.len()).is_none() { cost.work } else { 0.0 };
                    size.bytes = size.bytes.max(cost.bytes);
                }
                plan.steps += size.steps;
                plan.rows += size.rows;
                plan.bytes_per_thread = plan.bytes_per_thread.max(size.bytes);
                sizes.push(size);
            }
        }
        plan.cut(&sizes);
        Ok(plan)
    }

    fn cut(&mut self, sizes: &[Size]) {
        let budget = (sizes.iter().map(Size::work).sum::<f64>() / 8.0).clamp(TASK_WORK.start, TASK_WORK.end);
        let mut open_rows = 0.0;
        for (cell, size) in sizes.iter().enumerate() {
            let by_rows = if size.rows > TASK_ROWS { TASK_ROWS / size.block_rows } else { f64::INFINITY };
            // A power of two, so that slices are whole branches of the tree in which blocks are merged.
            let slice = 1 << ((budget / size.block_work).min(by_rows) as usize).clamp(1, 1 << 30).ilog2();
            if size.blocks > slice {
                for first in (0..size.blocks).step_by(slice) {
                    let blocks = first..size.blocks.min(first + slice);
                    let work = blocks.len() as f64 * size.block_work
                        + if first == 0 { CELL_WORK + size.solve_work } else { 0.0 };
                    self.tasks.push(Task { cells: cell..cell + 1, blocks: Some(blocks), work });
                }
                continue;
            }
            open_rows += size.rows;
            match self
                .tasks
                .last_mut()
                .filter(|open| open.blocks.is_none() && open.work + size.work() <= budget && open_rows <= TASK_ROWS)
            {
                Some(open) => (open.cells.end, open.work) = (cell + 1, open.work + size.work()),
                None => {
                    open_rows = size.rows;
                    self.tasks.push(Task { cells: cell..cell + 1, blocks: None, work: size.work() });
                }
            }
        }
    }

    /// About the most memory that a run with this many threads needs.
    pub fn bytes(&self, threads: usize) -> f64 {
        2e7 + self.rows.min(TASK_ROWS) * BYTES_PER_ROW
            + self.bytes_per_thread * threads.min(self.last_need.len().max(2)) as f64
    }
}
