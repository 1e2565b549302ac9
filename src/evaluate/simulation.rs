//! Every policy of a cell on the same futures, a block at a time.
//!
//! Blocks are merged along a binary tree whose left branches are powers of two. The tree depends only on
//! the number of blocks, so threads, slices and shards all give the same bits.

use super::engine::Clock;
use super::standings::{Standing, Standings};
use crate::findings::Failure;
use crate::model::World;
use crate::numeric::{LANES, Lanes};
use crate::output::{Frame, TableId, Tables};
use crate::random::{Block, Streams};
use crate::scenario::Cell;
use crate::simulate::sample::{QUANTILES, Sample};
use crate::simulate::{Detail, Metric, Path, Played, Scores, Simulator, Tally};
use rayon::prelude::*;
use std::ops::Range;

pub struct Simulation<'a, S: Simulator> {
    pub cell: &'a Cell,
    pub simulator: &'a S,
    pub clock: Clock,
    pub names: &'a [String],
    pub policies: &'a [S::Policy],
    /// Each policy's metrics.
    pub metrics: Vec<Vec<Metric>>,
    /// Called as each policy ends a block under a hypothesis.
    pub on_play: &'a (dyn Fn() + Sync),
}

impl<S: Simulator> Simulation<'_, S> {
    fn block(&self, index: usize) -> Block {
        Block::new(index, self.cell.replicates.unwrap_or(0))
    }

    fn draw(&self, world: usize, block: usize) -> S::Futures {
        self.simulator.draw(world, Streams::new(self.cell.seed), self.block(block))
    }

    fn play(&self, world: usize, futures: &S::Futures, policy: usize, detail: Detail) -> Result<Played, Failure> {
        self.simulator.play(world, futures, &self.policies[policy], detail).map_err(|failure| {
            let under = if self.cell.backgrounds.len() > 1 {
                format!(" under `{}`", self.cell.backgrounds[world].0)
            } else {
                String::new()
            };
            format!("policy `{}`{under}: {failure}", self.names[policy])
        })
    }

    /// The rows may include some of a policy that is lost.
    pub fn run(&self, blocks: Range<usize>) -> (Standings, Tables) {
        if blocks.len() == 1 {
            return self.run_block(blocks.start);
        }
        let middle = blocks.start + blocks.len().next_power_of_two() / 2;
        let ((mut standings, mut tables), right) =
            rayon::join(|| self.run(blocks.start..middle), || self.run(middle..blocks.end));
        standings.merge(right.0);
        tables.append(right.1);
        (standings, tables)
    }

    fn run_block(&self, index: usize) -> (Standings, Tables) {
        let (mut tables, mut failures) = (Tables::default(), vec![None; self.policies.len()]);
        let mut scores: Vec<Vec<Scores>> = (0..self.cell.backgrounds.len())
            .map(|world| self.play_all(world, index, &mut failures, &mut tables))
            .collect();
        if scores.len() > 1 {
            let weights = self.simulator.weights();
            let whole = |policy: usize| {
                let each: Vec<&Scores> = scores.iter().map(|all| &all[policy]).collect();
                if failures[policy].is_some() {
                    blank()
                } else {
                    Scores::weighted(&each, &weights, &self.metrics[policy])
                }
            };
            scores.insert(0, (0..self.policies.len()).map(whole).collect());
        }
        let live = self.block(index).live;
        let standing = |(policy, failure): (usize, Option<Failure>)| -> Standing {
            let tally = |all: &Vec<Scores>| Tally::of(&self.metrics[policy], &all[policy], all, live);
            failure.map_or_else(|| Ok(scores.iter().map(tally).collect()), Err)
        };
        let standings = self.names.iter().cloned().zip(failures.into_iter().enumerate().map(standing));
        (Standings(standings.collect()), tables)
    }

    /// Every policy's scores on one block under one hypothesis. It adds their rows, and any new failure.
    fn play_all(
        &self,
        world: usize,
        index: usize,
        failures: &mut [Option<Failure>],
        tables: &mut Tables,
    ) -> Vec<Scores> {
        let (block, keep, futures) = (self.block(index), self.cell.keep, self.draw(world, index));
        let kept = |count: usize| count.saturating_sub(block.first).min(block.live);
        let detail = if kept(keep.trajectories) > 0 { Detail::Paths } else { Detail::Scores };
        let label = |frame: Frame, policy: usize| {
            let hypothesis = self.cell.backgrounds[world].0.as_str();
            frame.label("policy", self.names[policy].as_str()).label("hypothesis", hypothesis)
        };
        let mut scores = Vec::with_capacity(failures.len());
        for (policy, failure) in failures.iter_mut().enumerate() {
            match failure.take().map_or_else(|| self.play(world, &futures, policy, detail), Err) {
                Ok(played) => {
                    if detail == Detail::Paths {
                        let paths = self.trajectories(block.first, kept(keep.trajectories), &played.paths);
                        tables.add(TableId::Trajectories, label(paths, policy));
                    }
                    scores.push(played.scores);
                }
                Err(first) => {
                    *failure = Some(first);
                    scores.push(blank());
                }
            }
            (self.on_play)();
        }
        for policy in (0..scores.len()).filter(|policy| kept(keep.replicates) > 0 && failures[*policy].is_none()) {
            let metrics = self.metrics[policy].iter().filter(|metric| !metric.name.contains('.'));
            let measured = metrics
                .filter_map(|metric| Some((metric.name.clone(), metric.by_replicate(&scores[policy], &scores)?)));
            let columns = measured.chain(self.simulator.drawn(world, &futures));
            tables.add(TableId::Replicates, label(by_replicate(block.first, kept(keep.replicates), columns), policy));
        }
        scores
    }

    fn trajectories(&self, first: usize, kept: usize, paths: &[Path]) -> Frame {
        let times = self.clock.len();
        let frame = Frame::new(kept * times).integers(
            "replicate",
            (first..first + kept).flat_map(|replicate| std::iter::repeat_n(replicate as i64, times)),
        );
        let by_lane =
            |path: &Path| (0..kept * times).map(|row| path.values[row % times][row / times]).collect::<Vec<_>>();
        paths.iter().fold(self.clock.stamp(frame), |frame, path| frame.numbers(&path.name, by_lane(path)))
    }

    /// Bands and distributions, from the first replicates played once more with their paths kept.
    /// A policy that fails here has none; the block that holds that replicate reports it.
    pub fn sample(&self) -> Tables {
        let (blocks, worlds) = (self.cell.keep.bands.div_ceil(LANES), self.cell.backgrounds.len());
        let futures: Vec<S::Futures> =
            (0..worlds * blocks).into_par_iter().map(|at| self.draw(at / blocks, at % blocks)).collect();
        let of_policy = |policy: usize| {
            let paths = |(at, futures): (usize, &S::Futures)| {
                let played = self.play(at / blocks, futures, policy, Detail::Paths)?;
                Ok(played.paths.into_iter().filter(|path| path.is_banded).collect())
            };
            let paths = futures.iter().enumerate().map(paths).collect::<Result<Vec<Vec<Path>>, Failure>>()?;
            Ok(self.summarise(&paths, blocks).map(|frame| frame.label("policy", self.names[policy].as_str())))
        };
        let each: Vec<Result<Tables, Failure>> =
            (0..self.policies.len()).into_par_iter().filter(|_| blocks > 0).map(of_policy).collect();
        let mut all = Tables::default();
        each.into_iter().flatten().for_each(|tables| all.append(tables));
        all
    }

    /// `paths` holds `blocks` blocks for each hypothesis. For the whole, each hypothesis gets its share of the replicates.
    fn summarise(&self, paths: &[Vec<Path>], blocks: usize) -> Tables {
        let (count, weights, mut tables) = (self.cell.keep.bands, self.simulator.weights(), Tables::default());
        // In the order of their names, so that the sample does not depend on how they were written.
        let mut order: Vec<usize> = (0..weights.len()).collect();
        order.sort_by_key(|world| &self.cell.backgrounds[*world].0);
        let shares = order.iter().scan(0.0, |sum, world| Some((*sum += weights[*world], *sum).1)).collect::<Vec<f64>>();
        let by_weight = |replicate: usize| {
            let place = shares.partition_point(|share| *share < (replicate as f64 + 0.5) / count as f64);
            order[place.min(order.len() - 1)]
        };
        let each = (0..weights.len()).filter(|_| weights.len() > 1).map(Some);
        for world in [None].into_iter().chain(each) {
            let hypothesis = world.map_or(World::ALL, |world| &self.cell.backgrounds[world].0);
            for (variable, Path { name, .. }) in paths[0].iter().enumerate() {
                let path_of = |replicate: usize| {
                    let played = &paths[world.unwrap_or_else(|| by_weight(replicate)) * blocks + replicate / LANES];
                    Some((&played.get(variable)?.values[..], replicate % LANES))
                };
                let Some(replicates) = (0..count).map(path_of).collect::<Option<Vec<_>>>() else { continue };
                let sample = Sample::new(&replicates);
                let label = |frame: Frame| {
                    frame.label("hypothesis", hypothesis).label("variable", name.as_str()).count("sample", count)
                };
                let bands =
                    QUANTILES.iter().fold(self.clock.stamp(Frame::new(self.clock.len())), |frame, (column, p)| {
                        frame.numbers(column, sample.quantile(*p))
                    });
                tables.add(TableId::Bands, label(bands));
                if let (Clock::Years { burn_in, .. }, "stock" | "catch") = (&self.clock, name.as_str()) {
                    let bins = sample.histogram(*burn_in);
                    let frame = Frame::new(bins.len())
                        .numbers("lower", bins.iter().map(|bin| bin.lower))
                        .numbers("upper", bins.iter().map(|bin| bin.upper));
                    tables.add(TableId::Distributions, label(frame.numbers("share", bins.iter().map(|bin| bin.share))));
                }
            }
        }
        tables
    }
}

/// What stands for a failed policy while the others are compared with it. Those comparisons are never reported.
fn blank() -> Scores {
    Scores { values: vec![Lanes::ZERO], ..Scores::default() }
}

fn by_replicate(first: usize, kept: usize, columns: impl Iterator<Item = (String, Lanes)>) -> Frame {
    let frame = Frame::new(kept).integers("replicate", (first..first + kept).map(|replicate| replicate as i64));
    columns.fold(frame, |frame, (name, values)| frame.numbers(&name.replace('.', "_"), values[..kept].iter().copied()))
}
