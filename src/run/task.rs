//! Doing one task: solve what its cells need, then describe and simulate each.

use super::memory::CELLS_AT_ONCE;
use super::meter::Meter;
use super::part::{CellFailure, Part, Store};
use super::plan::{Task, WorkPlan};
use super::solves::Wanted;
use crate::Error;
use crate::evaluate::conclude::metrics;
use crate::evaluate::engine::{Engine, with_engine};
use crate::evaluate::prepare::{Lineup, Need, Solutions, needs};
use crate::evaluate::simulation::Simulation;
use crate::evaluate::standings::strike;
use crate::numeric::LANES;
use crate::scenario::{Cell, Scenario};
use rayon::prelude::*;
use std::ops::Range;

/// Solutions beyond this are dropped between tasks, and read again if they are needed.
const MOST_KEPT_BYTES: usize = 250 << 20;

pub struct Worker<'a> {
    pub scenario: &'a Scenario,
    pub plan: &'a WorkPlan,
    pub store: &'a Store,
    pub meter: &'a Meter<'a>,
    pub solutions: Solutions,
}

impl Worker<'_> {
    pub fn work(&mut self, task: &Task) -> Result<Part, Error> {
        self.forget(task.cells.start);
        let (mut part, mut planned) = (Part::default(), task.solve_work);
        for first in task.cells.clone().step_by(CELLS_AT_ONCE) {
            let cells = (first..task.cells.end.min(first + CELLS_AT_ONCE))
                .into_par_iter()
                .map(|index| self.scenario.cell(index))
                .collect::<Result<Vec<_>, _>>()?;
            self.solve(&cells, task, &mut planned)?;
            let play = |(offset, cell): (usize, &Cell)| with_engine!(cell, engine => self.play(engine, cell, first + offset, task));
            cells.par_iter().enumerate().map(play).collect::<Vec<_>>().into_iter().for_each(|piece| part.append(piece));
        }
        self.meter.advance(planned);
        Ok(part)
    }

    /// Drops the solutions that no cell from `next` on needs, and the largest of the others if there are too many.
    fn forget(&mut self, next: usize) {
        self.solutions.retain(|key, _| self.plan.needed_by.get(key).is_some_and(|cells| cells.end > next));
        let needed_now =
            self.scenario.cell(next).map(|cell| with_engine!(cell, engine => needs(engine, &cell))).unwrap_or_default();
        let mut room = MOST_KEPT_BYTES;
        self.solutions.retain(|key, solved| {
            let left = room.checked_sub(solved.as_ref().map_or(1000, |solved| solved.bytes()));
            room = left.unwrap_or(room);
            left.is_some() || needed_now.iter().any(|need| need.key == *key)
        });
    }

    /// `planned` is the work that the plan still allows this task for solving.
    fn solve(&mut self, cells: &[Cell], task: &Task, planned: &mut f64) -> Result<(), Error> {
        let of_cells = cells.par_iter().flat_map_iter(|cell| {
            with_engine!(cell, engine => needs(engine, cell)).into_iter().map(move |need| (need, cell))
        });
        let mut wanted: Vec<(Need, &Cell)> = of_cells.collect();
        wanted.sort_by_key(|(need, _)| need.key);
        wanted.dedup_by_key(|(need, _)| need.key);
        wanted.retain(|(need, _)| !self.solutions.contains_key(&need.key));
        let work: f64 = wanted.iter().map(|(need, _)| need.cost.work).sum();
        self.meter.expect_more((work - *planned).max(0.0));
        *planned = (*planned - work).max(0.0);
        let is_shared = |need: &Need| {
            let is_elsewhere = |cells: &Range<usize>| cells.start < task.cells.start || cells.end > task.cells.end;
            task.blocks.is_some() || self.plan.needed_by.get(&need.key).is_some_and(is_elsewhere)
        };
        let wanted =
            wanted.into_iter().map(|(need, cell)| Wanted { is_shared: is_shared(&need), need, cell }).collect();
        self.solutions.extend(self.store.obtain(wanted, self.meter)?);
        Ok(())
    }

    fn play<E: Engine>(&self, engine: &E, cell: &Cell, index: usize, task: &Task) -> Part {
        let Lineup { names, policies, failures, tables } = Lineup::new(engine, cell, &self.solutions);
        let blocks = task.blocks.clone().unwrap_or(0..cell.replicates.unwrap_or(0).div_ceil(LANES));
        let is_first = blocks.start == 0;
        let mut part = Part { tables: if is_first { tables } else { Default::default() }, ..Part::default() };
        let fail = |message: &str, lost: Option<&str>| {
            self.meter.watcher.cell_failed(index, &self.scenario.sweep.describe(index), message);
            CellFailure { cell: index, message: message.into(), lost: lost.map(String::from) }
        };
        part.failures.extend(failures.iter().filter(|_| is_first).map(|failure| fail(failure, None)));
        let work = (task.work - task.solve_work) / task.cells.len() as f64;
        let plays = blocks.len() * policies.len() * cell.backgrounds.len();
        if plays == 0 {
            self.meter.advance(work);
        } else {
            let simulation = Simulation {
                cell,
                simulator: engine.simulator(),
                clock: engine.clock(),
                metrics: metrics(engine, cell, &names),
                names: &names,
                policies: &policies,
                on_play: &|| self.meter.advance(work / plays as f64),
            };
            let ((standings, rows), sampled) = rayon::join(
                || simulation.run(blocks),
                || if is_first { simulation.sample() } else { Default::default() },
            );
            part.tables.append(rows);
            part.tables.append(sampled);
            part.failures.extend(standings.lost().map(|(policy, failure)| fail(failure, Some(policy))));
            if task.blocks.is_some() {
                part.slice = Some(standings);
            } else {
                strike(&mut part.tables, &standings.lost().map(|(policy, _)| policy).collect::<Vec<_>>(), cell);
                part.tables.append(standings.conclude(engine, cell));
            }
        }
        part.tables = std::mem::take(&mut part.tables).map(|frame| frame.count("cell", index));
        part
    }
}
