//! The yearly closed loop. `play` has the steps of a year.

mod control_law;
mod futures;
mod identification;
mod ledger;
mod manager;
mod metrics;
mod observer;
mod play;
mod shortfalls;

pub use control_law::{Situation, control_law, law_in};
pub use futures::Futures;
pub use identification::Confidence;
pub use ledger::Thresholds;

use super::{Detail, Metric, Played, Simulator};
use crate::findings::Failure;
use crate::model::{Structure, World};
use crate::numeric::Lanes;
use crate::objective::Objective;
use crate::policy::{Fault, Policy};
use crate::random::{Block, Streams};
use play::Play;
use std::sync::Arc;

#[derive(Clone)]
pub struct Yearly {
    pub worlds: Arc<[World]>,
    pub objective: Objective,
    /// Burn-in included.
    pub years: usize,
    pub burn_in: usize,
    pub thresholds: Thresholds,
}

impl Yearly {
    pub fn has_ages(&self) -> bool {
        self.worlds.iter().all(|world| matches!(world.model.structure(), Structure::Ages(_)))
    }
}

impl Simulator for Yearly {
    type Policy = Policy;
    type Futures = Futures;

    fn weights(&self) -> Vec<f64> {
        self.worlds.iter().map(|world| world.weight).collect()
    }

    fn metrics(&self) -> Vec<Metric> {
        metrics::metrics(self)
    }

    fn events(&self) -> Vec<&'static str> {
        self.thresholds.events()
    }

    fn draw(&self, world: usize, streams: Streams, block: Block) -> Futures {
        Futures::draw(&self.worlds[world], streams, block, self.years)
    }

    fn futures_bytes(&self) -> usize {
        self.worlds.iter().map(|world| Futures::series(world) * self.years * size_of::<Lanes>()).sum()
    }

    fn drawn(&self, world: usize, futures: &Futures) -> Vec<(String, Lanes)> {
        self.worlds[world].prior.drawn(self.worlds[world].model.parameters(), &futures.parameters)
    }

    fn play(&self, world: usize, futures: &Futures, policy: &Policy, detail: Detail) -> Result<Played, Failure> {
        let mut play = Play::new(self, world, futures, policy, detail);
        for year in 0..self.years {
            play.year(year).map_err(|Fault { lane, cause }| {
                format!(
                    "in year {year} of replicate {}, {cause}",
                    futures.block.first + lane.min(futures.block.live - 1)
                )
            })?;
        }
        let scores = play.scores();
        if scores.values.iter().any(|score| score.first_not_finite().is_some()) {
            return Err("the stock grew beyond any finite number; bound it with `max_stock`, or truncate the parameters' distributions".into());
        }
        Ok(Played { scores, paths: std::mem::take(&mut play.paths) })
    }
}
