//! Doing one task: solve what its cells need, then describe and simulate each.

use super::Watcher;
use super::conclude::{conclude, metrics};
use super::contest::Contest;
use super::engine::{Engine, with_engine};
use super::part::{CellFailure, Part, Slice};
use super::plan::{Plan, Task};
use super::prepare::{Lineup, Need, Solutions, needs, solve};
use crate::Error;
use crate::numeric::LANES;
use crate::scenario::{Cell, Scenario};
use rayon::prelude::*;

/// Solutions beyond this are dropped between tasks, and solved again if they are needed.
const MOST_KEPT_BYTES: usize = 250 << 20;

pub struct Worker<'a> {
    pub scenario: &'a Scenario,
    pub plan: &'a Plan,
    pub watcher: &'a dyn Watcher,
    pub solutions: Solutions,
}

impl Worker<'_> {
    pub fn work(&mut self, task: &Task) -> Result<Part, Error> {
        self.forget(task.cells.start);
        let mut part = Part::default();
        // A few hundred at a time, since a cell takes more memory than its rows do.
        for first in task.cells.clone().step_by(512) {
            let cells = (first..task.cells.end.min(first + 512))
                .into_par_iter()
                .map(|index| self.scenario.cell(index))
                .collect::<Result<Vec<_>, _>>()?;
            self.solve(&cells);
            let play = |(offset, cell): (usize, &Cell)| with_engine!(cell, engine => self.play(engine, cell, first + offset, task));
            cells.par_iter().enumerate().map(play).collect::<Vec<_>>().into_iter().for_each(|piece| part.append(piece));
        }
        Ok(part)
    }

    /// Drops the solutions that no cell from `next` on needs, and the largest of the others if there are too many.
    fn forget(&mut self, next: usize) {
        self.solutions.retain(|key, _| self.plan.last_need.get(key).is_some_and(|last| *last >= next));
        let needed_now =
            self.scenario.cell(next).map(|cell| with_engine!(cell, engine => needs(engine, &cell))).unwrap_or_default();
        let mut room = MOST_KEPT_BYTES;
        self.solutions.retain(|key, solved| {
            let left = room.checked_sub(solved.as_ref().map_or(1000, |solved| solved.bytes()));
            room = left.unwrap_or(room);
            left.is_some() || needed_now.iter().any(|need| need.key == *key)
        });
    }

    fn solve(&mut self, cells: &[Cell]) {
        let of_cells = cells.par_iter().flat_map_iter(|cell| {
            with_engine!(cell, engine => needs(engine, cell)).into_iter().map(move |need| (need, cell))
        });
        let mut wanted: Vec<(Need, &Cell)> = of_cells.collect();
        wanted.sort_by_key(|(need, _)| need.key);
        wanted.dedup_by_key(|(need, _)| need.key);
        wanted.retain(|(need, _)| !self.solutions.contains_key(&need.key));
        let work_out =
            |(need, cell): &(Need, &Cell)| (need.key, with_engine!(cell, engine => solve(engine, cell, need.policy)));
        // Large ones go one at a time, each on every thread, so that their memory does not add up.
        let (large, small): (Vec<_>, Vec<_>) = wanted.into_iter().partition(|(need, _)| need.cost.bytes > 2e7);
        self.solutions.extend(large.iter().map(work_out));
        self.solutions.extend(small.par_iter().map(work_out).collect::<Vec<_>>());
    }

    fn play<E: Engine>(&self, engine: &E, cell: &Cell, index: usize, task: &Task) -> Part {
        let Lineup { names, policies, failures, tables } = Lineup::new(engine, cell, &self.solutions);
        let blocks = task.blocks.clone().unwrap_or(0..cell.replicates.unwrap_or(0).div_ceil(LANES));
        let (is_first, share) = (blocks.start == 0, task.work / (task.cells.len() * blocks.len().max(1)) as f64);
        let mut part = Part { tables: if is_first { tables } else { Default::default() }, ..Part::default() };
        let fail = |message: String, loses_simulation: bool| {
            self.watcher.cell_failed(index, &self.scenario.sweep.describe(index), &message);
            CellFailure { cell: index, message, loses_simulation }
        };
        part.failures.extend(failures.into_iter().filter(|_| is_first).map(|failure| fail(failure, false)));
        if !blocks.is_empty() && !policies.is_empty() {
            let contest = Contest {
                cell,
                simulator: engine.simulator(),
                clock: engine.clock(),
                metrics: metrics(engine, cell, &names),
                names: &names,
                policies: &policies,
                on_block: &|| self.watcher.advance(share),
            };
            let (played, sampled) = rayon::join(
                || contest.run(blocks),
                || if is_first { contest.sample() } else { Ok(Default::default()) },
            );
            match played.and_then(|played| Ok((played, sampled?))) {
                Err(failure) => part.failures.push(fail(failure, true)),
                Ok(((tallies, rows), sampled)) => {
                    part.tables.append(rows);
                    part.tables.append(sampled);
                    if task.blocks.is_some() {
                        part.slice = Some(Slice { policies: names, tallies });
                    } else {
                        part.tables.append(conclude(engine, cell, &names, &tallies));
                    }
                }
            }
        }
        part.tables = std::mem::take(&mut part.tables).map(|frame| frame.count("cell", index));
        part
    }
}
