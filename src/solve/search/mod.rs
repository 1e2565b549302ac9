//! Tuning a rule's numbers (Myers 1990, section 3).
//!
//! The random draws are fixed, so the mean objective is a deterministic function of the numbers. A global
//! stage finds the right hill, scanning evenly and also near 0, and a local one finds its top. The draws are the search's own, so the simulation
//! that follows scores the result out of sample.

mod range;

pub use range::Range;

use crate::findings::{Failure, Findings, Progress, piece_of};
use crate::keys::{Checked, check};
use crate::numeric::optimize::{Judge, Simplex, Trial, evolve, latin_hypercube};
use crate::numeric::{LANES, show, show_digits, square};
use crate::objective::Constraint;
use crate::random::{Block, Streams};
use crate::simulate::{Detail, Estimate, Metric, Scores, Simulator, Tally};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

/// The global stage looks at no more than this many blocks, unless there are constraints.
const GLOBAL_BLOCKS: usize = 512 / LANES;
const CONSTRAINED_GLOBAL_BLOCKS: usize = 2048 / LANES;

/// The trials of a usual search on the first blocks and on all of them, for each square of the count of numbers.
const USUAL_TRIALS: (usize, usize) = (100, 15);

/// How policies with ranges are tuned.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "search")]
pub struct SearchKeys {
    /// The futures that the search uses. By default as many as the simulation, up to 50,000.
    replicates: Option<usize>,
    /// Tune on this many independent samples, to show whether one is large enough. Default 1.
    repeats: Option<usize>,
    /// Megabytes of random draws to store. The rest are drawn again for each trial, with the same result. Default 150.
    memory: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub replicates: usize,
    pub repeats: usize,
    pub memory_bytes: usize,
    pub constraints: Vec<Constraint>,
}

impl SearchKeys {
    pub fn build(self, simulated_replicates: usize, constraints: Vec<Constraint>) -> Checked<Settings> {
        Ok(Settings {
            replicates: check::count(
                "replicates",
                self.replicates.unwrap_or(simulated_replicates.min(50_000)),
                1,
                10_000_000,
            )?,
            repeats: check::count("repeats", self.repeats.unwrap_or(1), 1, 1000)?,
            memory_bytes: check::count("memory", self.memory.unwrap_or(150), 0, 1_000_000)? << 20,
            constraints,
        })
    }
}

pub struct Tuned {
    pub values: Vec<f64>,
    pub findings: Findings,
}

/// Feasibility comes first: the total violation of the constraints, then minus the objective.
type Cost = (f64, f64);

const IMPOSSIBLE: Cost = (f64::INFINITY, 0.0);

pub struct Search<'a, S: Simulator> {
    pub simulator: &'a S,
    pub settings: &'a Settings,
    pub ranges: &'a [Range],
    /// The policy with these values, or `None` if they make no policy.
    pub build: &'a (dyn Fn(&[f64]) -> Option<S::Policy> + Sync),
    pub streams: Streams,
}

/// One sample of futures, of which as many blocks are stored as memory allows.
struct Sample<'a, S: Simulator> {
    search: &'a Search<'a, S>,
    streams: Streams,
    stored: Vec<Vec<S::Futures>>,
    /// The objective, then each constrained metric.
    metrics: Vec<Metric>,
}

struct Best {
    values: Vec<f64>,
    /// The part of each range that the local stage searched.
    searched: Vec<Range>,
    /// Whether moving each number changes nothing.
    is_idle: Vec<bool>,
    estimates: Vec<Estimate>,
    trials: usize,
    settled: bool,
}

impl<S: Simulator> Search<'_, S> {
    pub fn run(&self, progress: Progress) -> Result<Tuned, Failure> {
        let samples = (0..self.settings.repeats).map(|sample| {
            Sample::new(self, self.streams.for_search(sample)).best(&piece_of(progress, sample, self.settings.repeats))
        });
        let found = samples.collect::<Result<Vec<Best>, Failure>>()?;
        progress(1.0);
        let Best { values, searched, is_idle, estimates, trials, settled } = &found[0];
        let broken = self
            .settings
            .constraints
            .iter()
            .zip(&estimates[1..])
            .filter(|(bound, estimate)| bound.violation(estimate.value) > 0.0);
        let broken: Vec<String> =
            broken.map(|(bound, estimate)| format!("{bound} (it is {})", show(estimate.value))).collect();
        if !broken.is_empty() {
            let nearest: Vec<String> = self
                .ranges
                .iter()
                .zip(values)
                .map(|(range, value)| format!("{} = {}", range.name, show(*value)))
                .collect();
            return Err(format!(
                "no parameters in the ranges satisfy the constraints. The nearest, {}, break {}; widen the ranges or relax the constraints",
                nearest.join(", "),
                broken.join(" and ")
            ));
        }
        let mut findings = Findings::default();
        for (index, range) in self.ranges.iter().enumerate() {
            let values: Vec<f64> = found.iter().map(|best| best.values[index]).collect();
            report_value(range, searched[index].max - searched[index].min, &values, &mut findings);
            if is_idle[index] {
                findings.warn(format!(
                    "Moving `{}` from its tuned value changes nothing, so that value is arbitrary. Either it does not \
                     bind, or its range is far from the useful values.",
                    range.name
                ));
            }
        }
        findings.estimate("search.in_sample", estimates[0].value, Some(estimates[0].se));
        for (bound, estimate) in self.settings.constraints.iter().zip(&estimates[1..]) {
            if findings.value(&format!("search.{}", bound.metric)).is_none() {
                findings.estimate(format!("search.{}", bound.metric), estimate.value, Some(estimate.se));
            }
        }
        findings.number("search.replicates", self.settings.replicates as f64);
        findings.number("search.trials", *trials as f64);
        findings.number("search.converged", f64::from(*settled));
        if !settled {
            findings.warn(format!("The search did not converge in {trials} trials, so better values may exist. Narrow the ranges, or tune fewer numbers."));
        }
        Ok(Tuned { values: values.clone(), findings })
    }
}

/// Reports one tuned number from its best value in each sample. The first sample's is the one that is used.
fn report_value(Range { name, min, max, .. }: &Range, width: f64, values: &[f64], findings: &mut Findings) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let spread = (values.len() > 1)
        .then(|| (values.iter().map(|value| square(value - mean)).sum::<f64>() / (count - 1.0)).sqrt());
    findings.estimate(name, values[0], spread);
    if let Some((side, bound)) =
        [("lower", min), ("upper", max)].into_iter().find(|(_, bound)| (values[0] - **bound).abs() <= 2e-3 * width)
    {
        findings.warn(format!(
            "The tuned `{name}` is at its {side} bound of {}. A better value may lie beyond it.",
            show(*bound)
        ));
    }
    let Some(spread) = spread else { return };
    values.iter().zip(1..).for_each(|(value, sample)| findings.number(format!("search.sample{sample}.{name}"), *value));
    let text = format!(
        "Over {count} independent samples, the tuned `{name}` has an sd of {}, or {}% of the range searched.",
        show_digits(spread, 2),
        show_digits(100.0 * spread / width, 2)
    );
    if spread > 0.05 * width {
        findings
            .warn(format!("{text} Either `search.replicates` is too small, or the objective hardly depends on it."));
    } else {
        findings.find(text);
    }
}

impl<'a, S: Simulator> Sample<'a, S> {
    fn new(search: &'a Search<'a, S>, streams: Streams) -> Self {
        let (all, Settings { replicates, memory_bytes, constraints, .. }) =
            (search.simulator.metrics(), search.settings);
        let constrained = constraints.iter().filter_map(|bound| all.iter().find(|metric| metric.name == bound.metric));
        let mut sample = Self {
            search,
            streams,
            stored: Vec::new(),
            metrics: all[..1].iter().chain(constrained).cloned().collect(),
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
    fn estimates(&self, policies: &[&S::Policy], blocks: usize) -> Result<Vec<Vec<Estimate>>, Failure> {
        let (simulator, metrics) = (self.search.simulator, &self.metrics);
        let (weights, detail) =
            (simulator.weights(), if metrics.len() > 1 { Detail::Scores } else { Detail::Objective });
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
            let tallies: Vec<Result<Tally, Failure>> = if blocks < GLOBAL_BLOCKS {
                policies.par_iter().map(tally).collect()
            } else {
                policies.iter().map(tally).collect()
            };
            tallies.into_iter().collect::<Result<Vec<Tally>, Failure>>()
        };
        let mut totals: Vec<Tally> = Vec::new();
        for first in (0..blocks).step_by(1024) {
            for tallies in (first..blocks.min(first + 1024)).into_par_iter().map(of_block).collect::<Vec<_>>() {
                let tallies = tallies.map_err(|failure| format!("while tuning, {failure}"))?;
                totals.iter_mut().zip(&tallies).for_each(|(total, tally)| total.merge(tally));
                if totals.is_empty() {
                    totals = tallies;
                }
            }
        }
        Ok(totals
            .iter()
            .map(|total| (0..metrics.len()).map(|index| total.estimate(metrics, index)).collect())
            .collect())
    }

    fn costs(&self, ranges: &[Range], points: &[Vec<f64>], blocks: usize) -> Result<Vec<Cost>, Failure> {
        let policies: Vec<Option<S::Policy>> =
            points.iter().map(|point| (self.search.build)(&values_at(ranges, point))).collect();
        let mut estimates = self.estimates(&policies.iter().flatten().collect::<Vec<_>>(), blocks)?.into_iter();
        let cost = |estimates: Vec<Estimate>| {
            let violations = self
                .search
                .settings
                .constraints
                .iter()
                .zip(&estimates[1..])
                .map(|(bound, estimate)| bound.violation(estimate.value));
            (violations.sum::<f64>() + 0.0, -estimates[0].value)
        };
        Ok(policies
            .iter()
            .map(|policy| policy.as_ref().and_then(|_| estimates.next()).map_or(IMPOSSIBLE, cost))
            .collect())
    }

    /// Gives the ranges for the local stage, and its starting point in them.
    fn global_stage(&self, judge: &mut Judge<Cost, Failure>) -> Result<(Vec<Range>, Vec<f64>), Failure> {
        let (ranges, mut stream) = (self.search.ranges, self.streams.source("search").stream(0));
        let (dimensions, is_constrained) = (ranges.len(), !self.search.settings.constraints.is_empty());
        let near_origin = |point: Vec<f64>| ranges.iter().zip(point).map(|(range, u)| range.near_origin(u)).collect();
        let scan = latin_hypercube(40 * dimensions, dimensions, &mut || stream.uniform());
        let generations = (if is_constrained { 20 } else { 5 }) * dimensions;
        let small = scan.into_iter().map(near_origin).collect();
        let rough = evolve(dimensions, generations, small, || stream.uniform(), judge)?.swap_remove(0);
        // Where one local step would fall off the hill, the local stage works in a narrower range.
        let narrowed = |(at, nearby): (usize, [Cost; 2])| {
            let falls = |cost: &Cost| cost.0 > rough.cost.0 || cost.1 - rough.cost.1 > 0.03 * rough.cost.1.abs();
            ranges[at].around(rough.point[at]).filter(|_| nearby.iter().any(falls)).unwrap_or(ranges[at].clone())
        };
        let searched: Vec<Range> = neighbours(&rough.point, judge)?.into_iter().enumerate().map(narrowed).collect();
        let within = |at: usize| match searched[at].is_whole {
            true => rough.point[at],
            false => searched[at].share_of(ranges[at].at(rough.point[at])),
        };
        let start = (0..dimensions).map(within).collect();
        Ok((searched, start))
    }

    fn best(&self, progress: Progress) -> Result<Best, Failure> {
        let (dimensions, blocks) = (self.search.ranges.len(), self.search.settings.replicates.div_ceil(LANES));
        let is_constrained = !self.search.settings.constraints.is_empty();
        let few = blocks.min(if is_constrained { CONSTRAINED_GLOBAL_BLOCKS } else { GLOBAL_BLOCKS });
        let (trials, played) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
        let usual = (USUAL_TRIALS.0 * few + USUAL_TRIALS.1 * blocks) * dimensions * dimensions;
        let judge = |ranges: &[Range], blocks: usize| {
            let (trials, played, ranges) = (&trials, &played, ranges.to_vec());
            move |points: &[Vec<f64>]| {
                trials.set(trials.get() + points.len());
                played.set(played.get() + points.len() * blocks);
                progress(share_done(played.get() as f64 / usual as f64));
                self.costs(&ranges, points, blocks)
            }
        };
        let (searched, rough) = self.global_stage(&mut judge(self.search.ranges, few))?;
        let local = |first_step: f64, tolerance: f64| Simplex {
            first_step,
            tolerance,
            most_steps: 200 * dimensions,
            is_level: if few < blocks && !is_constrained { is_level } else { |_, _| false },
        };
        // Where the first blocks are the whole sample, trials are cheap and the top can be found closely.
        let (start, _) =
            climb(local(0.05, if few == blocks { 1e-6 } else { 5e-3 }), &rough, 8, &mut judge(&searched, few))?;
        let restarts = if is_constrained || dimensions > 2 { 8 } else { 1 };
        let (best, settled) = climb(
            local(0.02, if few == blocks { 1e-6 } else { 5e-4 }),
            &start.point,
            restarts,
            &mut judge(&searched, blocks),
        )?;
        let (values, mut on_few) = (values_at(&searched, &best.point), judge(&searched, few));
        let here = on_few(std::slice::from_ref(&best.point))?[0];
        let idle = |(nearby, range): ([Cost; 2], &Range)| nearby == [here; 2] && !range.is_whole;
        let is_idle = neighbours(&best.point, &mut on_few)?.into_iter().zip(&searched).map(idle).collect();
        let policy = (self.search.build)(&values).ok_or("no values in the ranges make a valid policy")?;
        Ok(Best {
            estimates: self.estimates(&[&policy], blocks)?.remove(0),
            values,
            searched,
            is_idle,
            trials: trials.get(),
            settled,
        })
    }
}

/// The share of a search that is done after this multiple of the usual work. It slows as it nears 1.
fn share_done(work: f64) -> f64 {
    if work < 0.5 { work } else { 1.0 - 0.25 / work }
}

fn values_at(ranges: &[Range], point: &[f64]) -> Vec<f64> {
    ranges.iter().zip(point).map(|(range, share)| range.at(*share)).collect()
}

/// For each number, the costs a small step below and above the point.
fn neighbours(point: &[f64], judge: &mut Judge<Cost, Failure>) -> Result<Vec<[Cost; 2]>, Failure> {
    let moved = |at: usize, by: f64| [&point[..at], &[(point[at] + by).clamp(0.0, 1.0)], &point[at + 1..]].concat();
    let points: Vec<Vec<f64>> = (0..point.len()).flat_map(|at| [moved(at, -0.02), moved(at, 0.02)]).collect();
    Ok(judge(&points)?.as_chunks().0.to_vec())
}

/// Well below the usual sampling error of an objective, so further trials on a large sample would only fit its noise.
fn is_level(best: &Cost, worst: &Cost) -> bool {
    worst.0 == best.0 && worst.1 - best.1 <= 2e-5 * best.1.abs()
}

/// Runs the simplex again from its own answer until that stops moving, since it can stall on a ridge.
fn climb(
    simplex: Simplex<Cost>,
    start: &[f64],
    most_runs: usize,
    judge: &mut Judge<Cost, Failure>,
) -> Result<(Trial<Cost>, bool), Failure> {
    let mut found = simplex.descend(start, judge)?;
    for _ in 1..most_runs {
        let again = simplex.descend(&found.0.point, judge)?;
        let (before, after) = (found.0.cost, again.0.cost);
        let has_gained = after.0 < before.0 || before.1 - after.1 > 1e-3 * simplex.tolerance * before.1.abs();
        found = again;
        if !has_gained {
            break;
        }
    }
    Ok(found)
}
