//! One sample of futures, and the best values on it.

use super::climb::{Climb, Futures, Top};
use super::cost::Cost;
use super::{Search, Settings};
use crate::findings::{Failure, Findings, Progress};
use crate::formula::describe_inputs;
use crate::numeric::LANES;
use crate::random::{Block, Streams};
use crate::simulate::{Detail, Estimate, Estimator, Metric, Scores, Simulator, Tally};
use rayon::prelude::*;
use std::sync::OnceLock;

/// The blocks of the first futures, which are enough to find the hill. The edge of a constraint needs more.
const FIRST_BLOCKS: usize = 512 / LANES;
const CONSTRAINED_FIRST_BLOCKS: usize = 2048 / LANES;

/// Blocks are played this many at a time, which bounds the memory of their tallies.
const BATCH: usize = 1024;
/// The same where the tallies hold the bins of a quantile.
const BATCH_WITH_QUANTILES: usize = 16;

/// The trials of a usual search on the first blocks and on all of them, for each square of the count of numbers.
const USUAL_TRIALS: (usize, usize) = (150, 15);

/// As many of its blocks are stored as memory allows.
pub struct Sample<'a, S: Simulator> {
    search: &'a Search<'a, S>,
    streams: Streams,
    stored: Vec<Vec<S::Futures>>,
    /// The metric that is tuned for, then each that is constrained.
    pub metrics: Vec<Metric>,
    /// The first values that could not be played, and why.
    first_fault: OnceLock<(Vec<f64>, Failure)>,
}

pub struct Best {
    pub top: Top,
    /// Those of the sample's metrics.
    pub estimates: Vec<Estimate>,
    pub trials: usize,
}

impl<'a, S: Simulator> Sample<'a, S> {
    pub fn new(search: &'a Search<'a, S>, streams: Streams) -> Self {
        let (all, Settings { replicates, memory_bytes, constraints, .. }) =
            (search.simulator.metrics(), search.settings);
        let named = |name: &String| all.iter().find(|metric| metric.name == *name);
        let aimed = search.aim.metric.as_ref().and_then(named).unwrap_or(&all[0]);
        let metrics = [aimed].into_iter().chain(constraints.iter().filter_map(|bound| named(&bound.metric)));
        let mut sample = Self {
            search,
            streams,
            stored: Vec::new(),
            metrics: metrics.cloned().collect(),
            first_fault: OnceLock::new(),
        };
        let room = memory_bytes / search.simulator.futures_bytes().max(1);
        sample.stored =
            (0..replicates.div_ceil(LANES).min(room)).into_par_iter().map(|block| sample.draw(block)).collect();
        sample
    }

    fn block(&self, index: usize) -> Block {
        Block::new(index, self.search.settings.replicates)
    }

    fn draw(&self, block: usize) -> Vec<S::Futures> {
        (0..self.search.simulator.weights().len())
            .map(|world| self.search.simulator.draw(world, self.streams, self.block(block)))
            .collect()
    }

    /// The metrics of each policy on the first `blocks` blocks. Each block is read once for all of them.
    fn estimates(
        &self,
        policies: &[&S::Policy],
        blocks: usize,
        metrics: &[Metric],
    ) -> Vec<Result<Vec<Estimate>, Failure>> {
        let (simulator, is_objective) = (self.search.simulator, metrics.len() == 1 && self.search.aim.metric.is_none());
        let (weights, detail) = (simulator.weights(), if is_objective { Detail::Objective } else { Detail::Scores });
        let of_block = |block: usize| {
            let drawn = if block < self.stored.len() { Vec::new() } else { self.draw(block) };
            let futures = self.stored.get(block).unwrap_or(&drawn);
            let tally = |policy: &&S::Policy| {
                let play =
                    |(world, futures)| simulator.play(world, futures, policy, detail).map(|played| played.scores);
                let mut each = futures.iter().enumerate().map(play).collect::<Result<Vec<Scores>, Failure>>()?;
                let whole = if each.len() == 1 {
                    each.remove(0)
                } else {
                    Scores::weighted(&each.iter().collect::<Vec<_>>(), &weights, metrics)
                };
                Ok(Tally::of(metrics, &whole, &[], self.block(block).live))
            };
            match blocks < FIRST_BLOCKS {
                true => policies.par_iter().map(tally).collect::<Vec<Result<Tally, Failure>>>(),
                false => policies.iter().map(tally).collect(),
            }
        };
        let mut totals: Vec<Result<Tally, Failure>> = Vec::new();
        let has_quantile = metrics.iter().any(|metric| matches!(metric.estimator, Estimator::Quantile { .. }));
        let batch = if has_quantile { BATCH_WITH_QUANTILES } else { BATCH };
        for first in (0..blocks).step_by(batch) {
            for tallies in (first..blocks.min(first + batch)).into_par_iter().map(of_block).collect::<Vec<_>>() {
                if totals.is_empty() {
                    totals = tallies;
                    continue;
                }
                for (total, tally) in totals.iter_mut().zip(tallies) {
                    match (&mut *total, tally) {
                        (Ok(total), Ok(tally)) => total.merge(&tally),
                        (Ok(_), failure) => *total = failure,
                        (Err(_), _) => {}
                    }
                }
            }
        }
        let estimates = |total: Tally| (0..metrics.len()).map(|index| total.fair_estimate(metrics, index)).collect();
        totals
            .into_iter()
            .map(|total| total.map(estimates).map_err(|failure| format!("while tuning, {failure}")))
            .collect()
    }

    /// The same for the policy that each set of values makes, if it makes one that can be played.
    fn trials(&self, values: &[Vec<f64>], blocks: usize, metrics: &[Metric]) -> Vec<Option<Vec<Estimate>>> {
        let policies: Vec<Option<S::Policy>> = values.iter().map(|values| (self.search.build)(values)).collect();
        let mut estimates = self.estimates(&policies.iter().flatten().collect::<Vec<_>>(), blocks, metrics).into_iter();
        let of_trial = |(values, policy): (&Vec<f64>, &Option<S::Policy>)| {
            let remember = |failure: Failure| self.first_fault.get_or_init(|| (values.clone(), failure));
            policy.as_ref().and_then(|_| estimates.next())?.map_err(remember).ok()
        };
        values.iter().zip(&policies).map(of_trial).collect()
    }

    /// The same for values of the only number, on all the futures.
    pub fn along(&self, values: &[f64], metrics: &[Metric]) -> Vec<Option<Vec<Estimate>>> {
        let values: Vec<Vec<f64>> = values.iter().map(|value| vec![*value]).collect();
        self.trials(&values, self.search.settings.replicates.div_ceil(LANES), metrics)
    }

    fn costs(&self, values: &[Vec<f64>], blocks: usize) -> Vec<Cost> {
        let cost = |estimates: Vec<Estimate>| {
            let bounded = self.search.settings.constraints.iter().zip(&estimates[1..]);
            let violation = bounded.fold(0.0, |total, (bound, estimate)| total + bound.violation(estimate.value));
            if estimates[0].value.is_nan() { Cost::IMPOSSIBLE } else { Cost { violation, loss: -estimates[0].value } }
        };
        let trials = self.trials(values, blocks, &self.metrics);
        trials.into_iter().map(|estimates| estimates.map_or(Cost::IMPOSSIBLE, cost)).collect()
    }

    /// Why no trial gave a result.
    pub fn failure(&self) -> Failure {
        self.first_fault
            .get()
            .map_or("no values in the ranges make a valid policy".into(), |(_, failure)| failure.clone())
    }

    /// Values that cannot be played narrow the search, and the best may be among them.
    pub fn warn_of_faults(&self, findings: &mut Findings) {
        let Some((values, failure)) = self.first_fault.get() else { return };
        let named = self.search.ranges.iter().map(|range| range.name.as_str()).zip(values.iter().copied());
        findings.warn(format!(
            "The search passed over values that could not be played, and a better rule may be among them. With {}: {failure}.",
            describe_inputs(named)
        ));
    }

    pub fn best(&self, progress: Progress) -> Result<Best, Failure> {
        let Search { ranges, settings, build, .. } = self.search;
        let (all, is_constrained) = (settings.replicates.div_ceil(LANES), !settings.constraints.is_empty());
        let first = all.min(if is_constrained { CONSTRAINED_FIRST_BLOCKS } else { FIRST_BLOCKS });
        let usual = (USUAL_TRIALS.0 * first + USUAL_TRIALS.1 * all) * ranges.len() * ranges.len();
        let (mut trials, mut played, mut has_result) = (0, 0, false);
        let mut costs = |values: &[Vec<f64>], futures: Futures| {
            let blocks = if futures == Futures::First { first } else { all };
            progress(share_done(played as f64 / usual as f64));
            (trials, played) = (trials + values.len(), played + values.len() * blocks);
            let costs = self.costs(values, blocks);
            has_result |= costs.iter().any(|cost| *cost != Cost::IMPOSSIBLE);
            if has_result || self.first_fault.get().is_none() { Ok(costs) } else { Err(self.failure()) }
        };
        let stream = self.streams.source("search").stream(0);
        let top = Climb { ranges, is_constrained, has_more: first < all, costs: &mut costs, stream }.run()?;
        let policy = build(&top.values).ok_or_else(|| self.failure())?;
        Ok(Best { estimates: self.estimates(&[&policy], all, &self.metrics).remove(0)?, top, trials })
    }
}

/// The share of a search that is done after this multiple of the usual work. It slows as it nears 1.
fn share_done(work: f64) -> f64 {
    if work < 0.5 { work } else { 1.0 - 0.25 / work }
}
