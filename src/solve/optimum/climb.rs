//! Improving a rule's weights without gradients, by an evolution strategy.
//!
//! Each future is played twice, with a normal step added to the weights and taken from them. The difference in its
//! score, times the step, is on average the slope of the smoothed objective. Every lane has a step of its own, so a
//! pair of plays tries 128 directions. Each constraint has a multiplier that rises while it is broken.

use super::network::{Basis, CEILING, KEEP, Network, SIMPLE, SLOPE, THRESHOLD};
use super::trials::{Trials, effort};
use crate::findings::Failure;
use crate::model::Control;
use crate::numeric::lanes::lanes;
use crate::numeric::{LANES, Lanes, exp, pow, ratio, square};
use crate::objective::Constraint;
use crate::policy::Policy;
use crate::random::Source;
use crate::simulate::yearly::Yearly;
use crate::simulate::{Estimator, Scores};
use crate::solve::search::Cost;
use rayon::prelude::*;
use std::sync::Arc;

/// A generation plays blocks for about this many years in all, but a number of blocks in this range.
const YEARS_OF_BLOCKS: usize = 720;
const BLOCKS: (usize, usize) = (1, 12);

/// The weight of the past in the direction of a step, and in the sizes that slopes are measured against.
const MOMENTUM: f64 = 0.6;
const STEADINESS: f64 = 0.9;

/// The result is the mean of this last share of the generations, which removes most of their noise.
const AVERAGED: f64 = 0.3;

/// The constraints are measured on many futures once in this many generations, and follow their slopes in between.
const CHECK_EVERY: usize = 7;
const MOST_CHECKED_BLOCKS: usize = 32;

/// How far a constraint is broken is measured against the lesser of a share of its bound and the effect of a step.
const SHARE_OF_BOUND: f64 = 0.3;
const TELLING_STEP: f64 = 0.1;

/// A full breach raises the logarithm of a multiplier by the first for good, and by the second while it lasts.
const LASTING: f64 = 0.1;
const PASSING: f64 = 1.5;
/// The range of that logarithm. A multiplier of 1 makes a constraint's slope as long as the objective's.
const LOG_MULTIPLIERS: (f64, f64) = (-5.0, 4.0);

/// A slide to the edge of the constraints: its first step and its number of steps.
const FIRST_SLIDE: f64 = 0.1;
const SLIDES: usize = 12;

/// A run of generations. Both sizes are in strides, and fall in a constant ratio from the first to the second.
pub struct Stage {
    pub generations: usize,
    /// The sd of the trial steps.
    pub spread: (f64, f64),
    /// The root mean square of the steps that are taken.
    pub pace: (f64, f64),
}

/// A rule in the making.
#[derive(Clone)]
pub struct Climb<'a> {
    trials: &'a Trials<'a>,
    pub control: Control,
    pub basis: Arc<Basis>,
    pub weights: Vec<f64>,
    /// The pairs of plays so far, which number their steps and choose their futures.
    pairs: usize,
    log_multipliers: Vec<f64>,
    /// The way in which the constraints were lately eased the most.
    easing: Vec<f64>,
}

/// What a generation shows of one metric, for each stride.
struct Slope {
    by_weight: Vec<f64>,
    /// The mean square of a single future's slope.
    squared: f64,
}

impl<'a> Climb<'a> {
    pub fn new(trials: &'a Trials<'a>, control: Control, basis: Arc<Basis>, weights: Vec<f64>) -> Self {
        let (log_multipliers, easing) = (vec![-1.0; trials.constraints().len()], vec![0.0; weights.len()]);
        Self { trials, control, basis, weights, pairs: 0, log_multipliers, easing }
    }

    pub fn blocks_per_generation(simulator: &Yearly) -> usize {
        (YEARS_OF_BLOCKS / (simulator.years * effort(simulator))).clamp(BLOCKS.0, BLOCKS.1)
    }

    pub fn rule(&self) -> Network {
        Network::new(self.control, &self.basis, &self.weights)
    }

    pub fn policy(&self) -> Policy {
        self.trials.policy(self.rule())
    }

    /// The change in a weight that has about as much effect as 1 in any other.
    fn stride(&self, place: usize) -> f64 {
        if place == THRESHOLD {
            0.25 * self.basis.scale.stock
        } else if place < SIMPLE {
            0.5
        } else {
            1.0
        }
    }

    fn moved(&self, direction: &[f64], strides: f64) -> Vec<f64> {
        let step = |(place, (weight, way)): (usize, (&f64, &f64))| weight + strides * way * self.stride(place);
        let mut weights: Vec<f64> = self.weights.iter().zip(direction).enumerate().map(step).collect();
        (weights[THRESHOLD], weights[KEEP]) = (weights[THRESHOLD].max(0.0), weights[KEEP].clamp(0.0, 1.0));
        weights
    }

    /// The slopes that one pair of plays shows: of the objective, and then of each constrained metric.
    fn probe(&self, source: &Source, pair: usize, spread: f64) -> Result<Vec<Slope>, Failure> {
        let (trials, mut stream) = (self.trials, source.stream(pair));
        let steps: Vec<Lanes> = self.weights.iter().map(|_| Lanes(std::array::from_fn(|_| stream.normal()))).collect();
        let [forth, back] = [spread, -spread].map(|size| {
            let by_lane = |(place, step): (usize, &Lanes)| {
                let (weight, size) = (self.weights[place], size * self.stride(place));
                lanes!(i => weight + size * step[i])
            };
            trials.policy(Network::by_lane(self.control, &self.basis, steps.iter().enumerate().map(by_lane).collect()))
        });
        // The spare lanes of a last block would repeat one future.
        let scores = trials.scores(&[&forth, &back], pair % (trials.settings.replicates / LANES))?;
        let bounds = [None].into_iter().chain(trials.constraints().iter().map(Some));
        let slope = |(estimator, bound): (Estimator, Option<&Constraint>)| {
            let change = difference(estimator, bound, &scores[0], &scores[1]);
            let own = lanes!(i => change[i] / (2.0 * spread));
            let mean_with = |other: &Lanes| lanes!(i => own[i] * other[i]).sum() / LANES as f64;
            Slope { by_weight: steps.iter().map(mean_with).collect(), squared: mean_with(&own) }
        };
        Ok(trials.metrics.iter().map(|metric| metric.estimator).zip(bounds).map(slope).collect())
    }

    fn generation(&mut self, spread: f64) -> Result<Vec<Slope>, Failure> {
        let source = self.trials.streams.for_search(0).source("optimum");
        let count = Self::blocks_per_generation(self.trials.simulator);
        let pairs = (self.pairs..self.pairs + count).into_par_iter();
        let probes: Vec<_> = pairs.map(|pair| self.probe(&source, pair, spread)).collect();
        self.pairs += count;
        let none = |_| Slope { by_weight: vec![0.0; self.weights.len()], squared: 0.0 };
        let mut means: Vec<Slope> = self.trials.metrics.iter().map(none).collect();
        for probe in probes {
            for (mean, slope) in means.iter_mut().zip(probe?) {
                add(&mut mean.by_weight, &slope.by_weight, 1.0 / count as f64);
                mean.squared += slope.squared / count as f64;
            }
        }
        Ok(means)
    }

    pub fn run(&mut self, stage: &Stage, progress: &dyn Fn(f64)) -> Result<(), Failure> {
        let (trials, count) = (self.trials, self.weights.len());
        let (mut direction, mut step, mut mean) = (vec![0.0; count], vec![0.0; count], vec![0.0; count]);
        let (mut sizes, mut size) = (vec![0.0; trials.metrics.len()], 0.0);
        let mut levels = vec![0.0; trials.constraints().len()];
        let averaged = (AVERAGED * stage.generations as f64).ceil() as usize;
        for generation in 0..stage.generations {
            let along =
                |(first, last): (f64, f64)| first * pow(last / first, generation as f64 / stage.generations as f64);
            let steady =
                |old: f64, new: f64| if generation == 0 { new } else { STEADINESS * old + (1.0 - STEADINESS) * new };
            let slopes = self.generation(along(stage.spread))?;
            sizes.iter_mut().zip(&slopes).for_each(|(size, slope)| *size = steady(*size, slope.squared));
            if generation % CHECK_EVERY == 0 && !levels.is_empty() {
                let estimates = trials.estimates(
                    &self.policy(),
                    trials.blocks().min(MOST_CHECKED_BLOCKS.div_ceil(effort(trials.simulator))),
                )?;
                levels = estimates[1..].iter().map(|estimate| estimate.value).collect();
                step.fill(0.0);
            }
            let mut uphill = vec![0.0; count];
            add(&mut uphill, &slopes[0].by_weight, ratio(1.0, sizes[0].sqrt()));
            self.easing.iter_mut().for_each(|way| *way *= STEADINESS);
            for (index, level) in levels.iter_mut().enumerate() {
                let (slope, length) = (&slopes[index + 1].by_weight, sizes[index + 1].sqrt());
                let pull = self.pull(index, level, dot(slope, &step), length);
                add(&mut uphill, slope, ratio(pull, length));
                add(&mut self.easing, slope, ratio(pull, length));
            }
            size = steady(size, dot(&uphill, &uphill) / count as f64);
            direction.iter_mut().for_each(|way| *way *= MOMENTUM);
            add(&mut direction, &uphill, ratio(1.0 - MOMENTUM, size.sqrt()));
            step = direction.iter().map(|way| along(stage.pace) * way).collect();
            self.weights = self.moved(&step, 1.0);
            if generation + averaged >= stage.generations {
                add(&mut mean, &self.weights, 1.0 / averaged as f64);
            }
            progress((generation + 1) as f64 / stage.generations as f64);
        }
        self.weights = mean;
        Ok(())
    }

    /// The signed multiplier of a constraint, whose metric was at `level` before the last step's `change` to it.
    /// `length` is the root mean square of a future's slope.
    fn pull(&mut self, index: usize, level: &mut f64, change: f64, length: f64) -> f64 {
        let (bound, estimator) = (&self.trials.constraints()[index], self.trials.metrics[index + 1].estimator);
        let mut telling = SHARE_OF_BOUND * bound.bound.abs();
        // A quantile's slope is that of a share, and so is in other units.
        if !matches!(estimator, Estimator::Quantile { .. }) {
            *level += change;
            telling = if telling > 0.0 { telling.min(TELLING_STEP * length) } else { TELLING_STEP * length };
        }
        let sign = if bound.is_upper { 1.0 } else { -1.0 };
        let breach = (sign * (*level - bound.bound) / telling).clamp(-1.0, 1.0);
        let (breach, own) = (if breach.is_nan() { 0.0 } else { breach }, &mut self.log_multipliers[index]);
        *own = (*own + LASTING * breach).clamp(LOG_MULTIPLIERS.0, LOG_MULTIPLIERS.1);
        -sign * exp(*own + PASSING * breach)
    }

    /// Moves to the edge of the constraints, as the first `blocks` blocks show it. Gives the cost there.
    pub fn settle(&mut self, blocks: usize) -> Cost {
        let mut cost = self.trials.costs(&[self.policy()], blocks)[0];
        if self.trials.constraints().is_empty() {
            return cost;
        }
        let (length, count) = (dot(&self.easing, &self.easing).sqrt(), self.weights.len());
        let only = |place: usize| (0..count).map(|other| f64::from(other == place)).collect();
        let easing = (length > 0.0).then(|| self.easing.iter().map(|way| way / length).collect::<Vec<f64>>());
        for (tried, direction) in easing.into_iter().chain([THRESHOLD, SLOPE, CEILING].map(only)).enumerate() {
            if tried == 0 || cost.violation > 0.0 {
                cost = self.slide(&direction, cost, blocks);
            }
        }
        cost
    }

    /// Steps either way along a line, by ever less once the constraints are kept.
    fn slide(&mut self, direction: &[f64], mut cost: Cost, blocks: usize) -> Cost {
        let mut step = FIRST_SLIDE;
        for _ in 0..SLIDES {
            let mut sides = [step, -step].map(|strides| self.moved(direction, strides));
            let policy = |weights: &Vec<f64>| self.trials.policy(Network::new(self.control, &self.basis, weights));
            let costs = self.trials.costs(&sides.each_ref().map(policy), blocks);
            let side = usize::from(costs[1] < costs[0]);
            let (is_better, is_no_worse) = (costs[side] < cost, costs[side].violation <= cost.violation);
            if is_better {
                (self.weights, cost) = (std::mem::take(&mut sides[side]), costs[side]);
            }
            step *= if cost.violation > 0.0 && is_no_worse { 2.0 } else { 0.5 };
        }
        cost
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(sum: &mut [f64], more: &[f64], times: f64) {
    sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += times * more);
}

/// What each future adds to a metric under one policy, less what it adds under another, to first order.
/// The mean year stands in for the worst, and the share of values above its bound for a quantile.
fn difference(estimator: Estimator, bound: Option<&Constraint>, one: &Scores, other: &Scores) -> Lanes {
    let change = |place: usize| lanes!(i => one.values[place][i] - other.values[place][i]);
    let mean = |place: usize| 0.5 * (one.values[place].sum() + other.values[place].sum()) / LANES as f64;
    match estimator {
        Estimator::Mean(place) | Estimator::WorstYear { share: place, .. } => change(place),
        Estimator::WorstStock { count, share, .. } => {
            change((share..share + count).max_by(|a, b| mean(*a).total_cmp(&mean(*b))).unwrap_or(share))
        }
        Estimator::Ratio(above, below) => {
            let (value, per_unit) = (ratio(mean(above), mean(below)), ratio(1.0, mean(below)));
            let (above, below) = (change(above), change(below));
            lanes!(i => per_unit * (above[i] - value * below[i]))
        }
        Estimator::PooledSd { mean: place, variance } => {
            let centre = mean(place);
            let pooled = |of: &Scores| lanes!(i => of.values[variance][i] + square(of.values[place][i] - centre));
            let (one, other) = (pooled(one), pooled(other));
            let sd = (0.5 * (one.sum() + other.sum()) / LANES as f64).sqrt();
            lanes!(i => ratio(one[i] - other[i], 2.0 * sd))
        }
        Estimator::Quantile { pool, .. } => {
            let [one, other] =
                [one, other].map(|of| of.pools[pool].share_below(bound.map_or(0.0, |bound| bound.bound)));
            lanes!(i => other[i] - one[i])
        }
        Estimator::Gain { .. } | Estimator::Share { .. } => Lanes::ZERO,
    }
}
