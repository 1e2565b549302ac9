//! Playing rules on the search's futures, under the limits of the policy that is sought.

use crate::findings::Failure;
use crate::model::{Structure, World};
use crate::numeric::LANES;
use crate::objective::Constraint;
use crate::policy::{Limits, Policy, Rule};
use crate::random::{Block, Streams};
use crate::simulate::yearly::{Futures, Yearly};
use crate::simulate::{Detail, Estimate, Estimator, Metric, Scores, Simulator, Tally};
use crate::solve::search::{Cost, Settings};
use rayon::prelude::*;
use std::sync::Arc;

/// A rich rule has many numbers, and would learn fewer scored years than this by heart.
const FEWEST_YEARS: usize = 100_000;
/// However few or many the years, that takes a number of futures in this range.
const FUTURES_FOR_YEARS: (usize, usize) = (2 * LANES, 32 * LANES);

/// The sample that judges what was found. `search.repeats` uses only those before it.
const FRESH_SAMPLE: usize = 1000;

/// This many ages take about as long to play as a rich rule does.
const AGES_PER_EFFORT: usize = 6;

/// Blocks are played this many at a time, which bounds the memory of their tallies.
const BATCH: usize = 64;

/// How many times as long as usual a year takes to play, roughly.
pub fn effort(simulator: &Yearly) -> usize {
    let of_world =
        |world: &World| if let Structure::Ages(ages) = world.model.structure() { ages / AGES_PER_EFFORT } else { 1 };
    simulator.worlds.iter().map(of_world).fold(1, usize::max)
}

pub struct Trials<'a> {
    pub simulator: &'a Yearly,
    pub limits: &'a Limits,
    pub settings: Settings,
    /// The objective, then each constrained metric.
    pub metrics: Vec<Metric>,
    /// Those of the scenario, from which the search's are made.
    pub streams: Streams,
    sample: usize,
    stored: Vec<Vec<Futures>>,
}

impl<'a> Trials<'a> {
    /// On the futures that tuned rules use, and more if those are few.
    pub fn new(simulator: &'a Yearly, limits: &'a Limits, settings: &Settings, streams: Streams) -> Self {
        let settings = Settings { replicates: Self::replicates(simulator, settings), repeats: 1, ..settings.clone() };
        let all = simulator.metrics();
        let named = |bound: &Constraint| all.iter().find(|metric| metric.name == bound.metric);
        let metrics = all[..1].iter().chain(settings.constraints.iter().filter_map(named)).cloned().collect();
        let mut trials = Self { simulator, limits, settings, metrics, streams, sample: 0, stored: Vec::new() };
        let room = trials.settings.memory_bytes / simulator.futures_bytes().max(1);
        trials.stored = (0..trials.blocks().min(room)).into_par_iter().map(|block| trials.draw(block)).collect();
        trials
    }

    pub fn replicates(simulator: &Yearly, settings: &Settings) -> usize {
        let enough = FEWEST_YEARS / (simulator.years - simulator.burn_in);
        settings.replicates.max(enough.clamp(FUTURES_FOR_YEARS.0, FUTURES_FOR_YEARS.1))
    }

    /// As many other futures, on which nothing was tuned.
    pub fn fresh(&self) -> Self {
        let (settings, metrics) = (self.settings.clone(), self.metrics.clone());
        Self { settings, metrics, sample: FRESH_SAMPLE, stored: Vec::new(), ..*self }
    }

    pub fn constraints(&self) -> &[Constraint] {
        &self.settings.constraints
    }

    pub fn blocks(&self) -> usize {
        self.settings.replicates.div_ceil(LANES)
    }

    pub fn block(&self, index: usize) -> Block {
        Block::new(index, self.settings.replicates)
    }

    pub fn policy(&self, rule: impl Rule + 'static) -> Policy {
        Policy { rule: Arc::new(rule), limits: self.limits.clone() }
    }

    fn draw(&self, block: usize) -> Vec<Futures> {
        let of_world =
            |world: usize| self.simulator.draw(world, self.streams.for_search(self.sample), self.block(block));
        (0..self.simulator.worlds.len()).map(of_world).collect()
    }

    /// Each policy's scores on one block, weighted over the hypotheses.
    pub fn scores(&self, policies: &[&Policy], block: usize) -> Result<Vec<Scores>, Failure> {
        let drawn = if block < self.stored.len() { Vec::new() } else { self.draw(block) };
        let (futures, simulator) = (self.stored.get(block).unwrap_or(&drawn), self.simulator);
        let detail = if self.metrics.len() > 1 { Detail::Scores } else { Detail::Objective };
        let mut all = Vec::new();
        for policy in policies {
            let play = |(world, futures)| simulator.play(world, futures, policy, detail).map(|played| played.scores);
            let each: Result<Vec<Scores>, Failure> = futures.iter().enumerate().map(play).collect();
            let mut each = each.map_err(|failure| format!("while seeking the optimum, {failure}"))?;
            all.push(match each.len() {
                1 => each.remove(0),
                _ => Scores::weighted(&each.iter().collect::<Vec<_>>(), &simulator.weights(), &self.metrics),
            });
        }
        Ok(all)
    }

    /// The first policy's metrics on the first `blocks` blocks. They may compare it with the others.
    fn measure(&self, policies: &[&Policy], metrics: &[Metric], blocks: usize) -> Result<Vec<Estimate>, Failure> {
        let of_block = |block: usize| {
            let scores = self.scores(policies, block)?;
            Ok(Tally::of(metrics, &scores[0], &scores, self.block(block).live))
        };
        let mut total: Option<Tally> = None;
        for first in (0..blocks).step_by(BATCH) {
            let batch: Vec<Result<Tally, Failure>> =
                (first..blocks.min(first + BATCH)).into_par_iter().map(of_block).collect();
            for tally in batch {
                match &mut total {
                    Some(total) => total.merge(&tally?),
                    None => total = Some(tally?),
                }
            }
        }
        let total = total.ok_or("the search has no futures")?;
        Ok((0..metrics.len()).map(|index| total.fair_estimate(metrics, index)).collect())
    }

    /// The objective, then each constrained metric.
    pub fn estimates(&self, policy: &Policy, blocks: usize) -> Result<Vec<Estimate>, Failure> {
        self.measure(&[policy], &self.metrics, blocks)
    }

    pub fn cost_of(&self, estimates: &[Estimate]) -> Cost {
        let bounded = self.constraints().iter().zip(&estimates[1..]);
        let violation = bounded.fold(0.0, |total, (bound, estimate)| total + bound.violation(estimate.value));
        Cost { violation, loss: -estimates[0].value }
    }

    /// A policy that cannot be played, as where the reward is undefined, is worse than any that can.
    pub fn costs(&self, policies: &[Policy], blocks: usize) -> Vec<Cost> {
        let cost = |policy: &Policy| self.estimates(policy, blocks).map_or(Cost::IMPOSSIBLE, |own| self.cost_of(&own));
        policies.par_iter().map(cost).collect()
    }

    /// The objective of one policy, and its paired gain over another.
    pub fn compare(&self, policy: &Policy, other: &Policy) -> Result<[Estimate; 2], Failure> {
        let metrics = [self.metrics[0].clone(), Metric::new("gain", Estimator::Gain { over: 1 })];
        self.measure(&[policy, other], &metrics, self.blocks()).map(|both| [both[0], both[1]])
    }
}
