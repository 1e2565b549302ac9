//! The yearly closed loop. `play` has the steps of a year.

mod control_law;
mod defined;
mod futures;
mod history;
mod identification;
mod ledger;
mod manager;
mod metrics;
mod observer;
mod outcome;
mod play;
mod shortfalls;
mod stock_futures;
mod stock_ledger;

pub use control_law::{Situation, control_law, law_in, spawners_per_stock};
pub use defined::Defined;
pub use futures::Futures;
pub use history::History;
pub use identification::Confidence;
pub use ledger::Thresholds;
pub use outcome::{Level, Measure};

use super::{Detail, Metric, Played, Simulator};
use crate::findings::Failure;
use crate::model::{Points, Structure, World};
use crate::numeric::Lanes;
use crate::objective::Objective;
use crate::policy::{Fault, Policy};
use crate::random::{Block, Streams};
use play::Play;
use std::sync::Arc;
use stock_ledger::StockLedger;

#[derive(Clone)]
pub struct Yearly {
    pub worlds: Arc<[World]>,
    pub objective: Objective,
    /// Burn-in included.
    pub years: usize,
    pub burn_in: usize,
    pub thresholds: Thresholds,
    /// The metrics that the user wrote.
    pub defined: Vec<Defined>,
    /// One for each world.
    pub histories: Vec<History>,
    pub points: Arc<Points>,
}

impl Yearly {
    /// With no burn-in, no history, and only the usual metrics.
    pub fn plain(worlds: Arc<[World]>, objective: Objective, years: usize) -> Self {
        Self {
            points: Points::new(worlds.clone()),
            histories: vec![History::default(); worlds.len()],
            thresholds: Thresholds::default(),
            defined: Vec::new(),
            burn_in: 0,
            worlds,
            objective,
            years,
        }
    }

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

    fn events(&self) -> Vec<String> {
        self.thresholds.events().into_iter().map(String::from).chain(self.stock_events()).collect()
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
        let replicate = |lane: usize| futures.block.first + lane.min(futures.block.live - 1);
        let limit = self.thresholds.limit.as_ref().filter(|_| detail != Detail::Objective);
        let limit = limit.map(|levels| levels[world].in_lanes(|| futures.points(&self.points, world))).transpose();
        let at_outset = |Fault { lane, cause }| format!("in replicate {}, {cause}", replicate(lane));
        let limit = limit.map_err(at_outset)?;
        let mut play = Play::new(self, world, futures, policy, detail, limit.as_ref());
        if detail != Detail::Objective {
            play.stock_ledger = StockLedger::new(self, world, futures).map_err(at_outset)?;
        }
        for year in 0..self.years {
            play.year(year)
                .map_err(|Fault { lane, cause }| format!("in year {year} of replicate {}, {cause}", replicate(lane)))?;
        }
        let scores = play.scores();
        if scores.values.iter().any(|score| score.first_not_finite().is_some()) {
            return Err("the stock grew beyond any finite number; bound it with `max_stock`, or truncate the parameters' distributions".into());
        }
        Ok(Played { scores, paths: std::mem::take(&mut play.paths) })
    }
}
