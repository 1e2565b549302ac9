//! The closed loop and its metrics.
//!
//! A [`Simulator`] draws the futures of one block of replicates and plays a policy on them.
//! All that follows from there (metrics, their errors, hypotheses, bands) is the same for every simulator.

pub mod continuous;
mod metric;
mod moments;
pub mod sample;
pub mod yearly;

pub use metric::{Estimate, Estimator, Metric, Occurrence, Pool, Scores, Tally};

use crate::findings::Failure;
use crate::numeric::{LANES, Lanes};
use crate::random::{Block, Streams};

/// How much a play must keep.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// Only the first score, which is the objective.
    Objective,
    Scores,
    /// The scores, and every variable at every time.
    Paths,
}

/// One variable at each time, in each lane.
pub struct Path {
    pub name: String,
    /// Plain arrays, since glibc seldom reuses a large aligned allocation and memory would grow with every play.
    pub values: Vec<[f64; LANES]>,
    /// Whether its quantiles are worth a place in the bands.
    pub is_banded: bool,
}

pub struct Played {
    pub scores: Scores,
    pub paths: Vec<Path>,
}

pub trait Simulator: Sync {
    type Policy: Send + Sync;
    /// All that is random in one block under one hypothesis. Every policy faces the same.
    type Futures: Send + Sync;

    /// The weight of each hypothesis.
    fn weights(&self) -> Vec<f64>;

    /// The objective comes first.
    fn metrics(&self) -> Vec<Metric>;

    /// The names of the events whose yearly probability is counted.
    fn events(&self) -> Vec<String> {
        Vec::new()
    }

    fn draw(&self, world: usize, streams: Streams, block: Block) -> Self::Futures;

    /// About how much memory one block's futures take, over all hypotheses.
    fn futures_bytes(&self) -> usize;

    /// The parameters that the prior drew.
    fn drawn(&self, world: usize, futures: &Self::Futures) -> Vec<(String, Lanes)>;

    fn play(
        &self,
        world: usize,
        futures: &Self::Futures,
        policy: &Self::Policy,
        detail: Detail,
    ) -> Result<Played, Failure>;
}
