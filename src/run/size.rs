//! How much work, how many rows and how much memory a cell takes, before any of it is done.

use crate::evaluate::engine::Engine;
use crate::keys::Invalid;
use crate::numeric::{LANES, Lanes, show_count};
use crate::scenario::{Cell, System};
use crate::simulate::Simulator;
use std::iter::Sum;

const MOST_ROWS_PER_BLOCK: usize = 4_000_000;

/// The work of setting a cell up and describing it.
pub const CELL_WORK: f64 = 1e5;

const LANES_BYTES: f64 = size_of::<Lanes>() as f64;

/// About how many rows a policy or a hypothesis has in `quantities` and `notes`, in `control_law` or `curves`, and in
/// `distributions`.
const FINDING_ROWS: f64 = 10.0;
const DETAIL_ROWS: f64 = 220.0;
const BIN_ROWS: f64 = 82.0;

/// A built hypothesis or policy, with its keys.
const ENTRY_BYTES: f64 = 6e3;

/// One fitted row of data, with its named values.
const OBSERVATION_BYTES: f64 = 600.0;

/// A draw of a fit, with its copy in the prior.
const DRAW_BYTES: f64 = 150.0;

/// Rows of tables, and what they take in memory.
#[derive(Clone, Copy, Default)]
pub struct Rows {
    pub count: f64,
    pub bytes: f64,
}

impl Rows {
    /// Rows of that many numbers, beside the labels that all rows have.
    fn of(count: f64, numbers: f64) -> Self {
        const LABEL_BYTES: f64 = 28.0;
        Self { count, bytes: count * (LABEL_BYTES + 8.0 * numbers) }
    }
}

impl Sum for Rows {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, rows| Self { count: sum.count + rows.count, bytes: sum.bytes + rows.bytes })
    }
}

/// What decides how a cell is cut into tasks.
#[derive(Clone, Copy)]
pub struct Size {
    pub blocks: usize,
    pub block_work: f64,
    pub solve_work: f64,
    /// The rows that the first block gives, and all the cell's rows.
    pub block_rows: Rows,
    pub rows: Rows,
    /// The bytes of those rows that no block gives.
    pub described_bytes: f64,
}

/// Memory, in bytes, that `threads` threads can each hold at once.
#[derive(Clone, Copy, Default)]
pub struct Load {
    pub bytes: f64,
    pub threads: usize,
}

impl Load {
    pub fn on(self, threads: usize) -> f64 {
        self.bytes * self.threads.min(threads) as f64
    }
}

/// What a cell takes beside its rows.
#[derive(Clone, Copy, Default)]
pub struct Demand {
    /// Replicates × years × policies × hypotheses.
    pub steps: f64,
    /// The cell itself.
    pub built_bytes: f64,
    /// Its fits, which cells share.
    pub fitted_bytes: f64,
    /// Playing a block.
    pub block: Load,
    /// The futures that the bands are drawn from, and one policy's paths on them.
    pub sample_bytes: f64,
    pub paths: Load,
}

pub fn measure<E: Engine>(engine: &E, cell: &Cell) -> Result<(Size, Demand), Invalid> {
    let (simulator, keep, replicates) = (engine.simulator(), cell.keep, cell.replicates.unwrap_or(0));
    let [policies, worlds, times, metrics, events] = [
        engine.entries().len(),
        cell.backgrounds.len(),
        engine.clock().len(),
        simulator.metrics().len(),
        simulator.events().len(),
    ]
    .map(|count| count as f64);
    let stocks = if let System::Yearly(system) = &cell.system { system.simulator.stocks().len() as f64 } else { 0.0 };
    let described_entries = policies + worlds * (1.0 + stocks);
    // An `ode` keeps a list of values for each time of each replicate, before they are laid out in lanes.
    let (variables, banded, lists) = match &cell.system {
        System::Yearly(_) => (5.0 + 2.0 * stocks, 4.0 + stocks, 0.0),
        System::Continuous(system) => {
            let variables = system.simulator.design.ode.variables().len() as f64;
            (variables, variables, variables + 5.0)
        }
    };
    let plays = policies * worlds;
    let rows_of = |replicates: usize| -> Rows {
        let whole = Rows::of(plays * keep.replicates.min(replicates) as f64, metrics);
        [whole, Rows::of(plays * keep.trajectories.min(replicates) as f64 * times, 1.0 + variables)].into_iter().sum()
    };
    if rows_of(LANES).count > MOST_ROWS_PER_BLOCK as f64 {
        return Err(Invalid::new(format!(
            "{LANES} replicates would give more than {} rows of trajectories, which are held together",
            show_count(MOST_ROWS_PER_BLOCK as u64)
        ))
        .help("keep fewer trajectories, or split the policies among cases")
        .under("output.trajectories"));
    }
    // With hypotheses, the weighted whole has rows too.
    let summaries = if replicates == 0 { 0.0 } else { plays + if worlds > 1.0 { policies } else { 0.0 } };
    let (details, bands) = (f64::from(keep.details), f64::from(keep.bands > 0));
    let samples = cell.backgrounds.iter().filter_map(|(_, background)| background.fitted.as_ref()?.sample.as_ref());
    let draws = samples.map(|sample| sample.len() as f64).sum::<f64>();
    let described = [
        Rows::of(details * draws, 6.0),
        Rows::of(described_entries * (FINDING_ROWS + details * DETAIL_ROWS), 3.0),
        Rows::of(summaries * (metrics + details * events * times + bands * BIN_ROWS), 3.0),
        Rows::of(summaries * bands * banded * times, 6.0),
    ];
    let described: Rows = described.into_iter().sum();
    let size = Size {
        blocks: replicates.div_ceil(LANES),
        block_work: LANES as f64 * engine.entries().iter().map(|entry| engine.play_work(&entry.sample)).sum::<f64>(),
        solve_work: 0.0,
        block_rows: rows_of(replicates.min(LANES)),
        rows: [rows_of(replicates), described].into_iter().sum(),
        described_bytes: described.bytes,
    };
    let (futures, sample_blocks) = (simulator.futures_bytes() as f64, keep.bands.div_ceil(LANES) as f64);
    let path = times * LANES_BYTES;
    let recording = (variables + lists * replicates.min(LANES) as f64 / LANES as f64) * path;
    let scores = plays * (metrics * LANES_BYTES + 48.0 * events * times);
    let sorted = keep.bands as f64 * (times / LANES as f64).ceil() * LANES_BYTES;
    let fits = cell.backgrounds.iter().filter_map(|(_, background)| background.fitted.as_ref());
    let observations = fits.map(|fitted| fitted.observations.len()).max();
    let demand = Demand {
        steps: replicates as f64 * plays * times,
        built_bytes: described_entries * ENTRY_BYTES,
        fitted_bytes: observations.unwrap_or(0) as f64 * OBSERVATION_BYTES + draws * DRAW_BYTES,
        block: Load {
            bytes: futures / worlds + scores + f64::from(keep.trajectories > 0) * recording,
            threads: size.blocks,
        },
        sample_bytes: futures * sample_blocks,
        paths: Load {
            bytes: worlds * sample_blocks * banded * path + bands * (recording - banded * path) + sorted,
            threads: engine.entries().len(),
        },
    };
    Ok((size, demand))
}
