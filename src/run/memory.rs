//! About the most memory that a run needs: that of its largest stage.

use super::size::{Demand, Load};

/// Larger solves go one at a time, each on every thread, so that their memory does not add up.
pub const LARGE_SOLVE_BYTES: f64 = 2e7;
/// Saving takes as much memory again, so a larger solution is not saved.
pub const MOST_SAVED_BYTES: usize = 500 << 20;
/// A task builds only this many cells at a time, since a cell takes more memory than its rows do.
pub const CELLS_AT_ONCE: usize = 512;

/// The program, with its stacks and buffers.
const PROGRAM_BYTES: f64 = 1.8e7;
/// A part is held twice while it is encoded or decoded, and compressed as well.
const COPIES_OF_A_PART: f64 = 2.3;
/// The tables' unwritten row groups, and later what the report reads, grow with the rows up to this.
const MOST_BUFFERED_BYTES: f64 = 5e7;
/// The plan's record of a cell, and its swept values.
const BYTES_PER_CELL: f64 = 200.0;

/// The most that any cell or task takes, in bytes.
#[derive(Default)]
pub struct Memory {
    cells: usize,
    built: f64,
    fitted: f64,
    /// The cells of a data file, while it is read.
    pub table: f64,
    block: Load,
    sample: f64,
    paths: Load,
    large_solve: f64,
    small_solves: Load,
    part: f64,
    all_rows: f64,
}

impl Memory {
    pub fn add_cell(&mut self, demand: &Demand, row_bytes: f64) {
        let larger = |a: Load, b: Load| if b.bytes > a.bytes { b } else { a };
        self.cells += 1;
        self.built = self.built.max(demand.built_bytes);
        self.fitted = self.fitted.max(demand.fitted_bytes);
        self.block = larger(self.block, demand.block);
        self.sample = self.sample.max(demand.sample_bytes);
        self.paths = larger(self.paths, demand.paths);
        self.all_rows += row_bytes;
    }

    pub fn add_solve(&mut self, bytes: f64) {
        if bytes > LARGE_SOLVE_BYTES {
            self.large_solve = self.large_solve.max(bytes + bytes.min(MOST_SAVED_BYTES as f64));
        } else {
            self.small_solves =
                Load { bytes: self.small_solves.bytes.max(bytes), threads: self.small_solves.threads + 1 };
        }
    }

    pub fn add_part(&mut self, row_bytes: f64) {
        self.part = self.part.max(row_bytes);
    }

    /// `cells` is the most that one task has, and `blocks` the most of one cell.
    pub fn peak(&self, threads: usize, cells: usize, blocks: usize) -> f64 {
        let at_once = |load: Load, most: usize| Load { threads: load.threads.min(most) * cells, ..load }.on(threads);
        let solving = self.large_solve.max(self.small_solves.on(threads));
        let playing = at_once(self.block, blocks);
        let sampling = self.sample * cells.min(threads) as f64 + at_once(self.paths, usize::MAX);
        // One thread plays and then samples; several may do both at once.
        let simulating = self.part + if threads == 1 { playing.max(sampling) } else { playing + sampling };
        let writing = COPIES_OF_A_PART * self.part + self.all_rows.min(MOST_BUFFERED_BYTES);
        let cells = self.built * cells.min(CELLS_AT_ONCE) as f64 + self.cells as f64 * BYTES_PER_CELL;
        PROGRAM_BYTES + self.table + self.fitted + cells + solving.max(simulating).max(writing)
    }
}
