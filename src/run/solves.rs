//! Solves and searches as saved parts, so that neither a resumed run nor another shard repeats them.
//!
//! A process locks a solve while it works on it. Another that needs it does its own first and then waits, holding no
//! lock, so no two can wait for each other. One that is missing or damaged is solved again.

use super::WORK_IS_KEPT;
use super::folder::try_lock;
use super::memory::{LARGE_SOLVE_BYTES, MOST_SAVED_BYTES};
use super::meter::Meter;
use super::part::{Store, read_sections, write_sections};
use crate::Error;
use crate::evaluate::engine::{Solved, with_engine};
use crate::evaluate::prepare::{Need, Solutions, restore, save, solve};
use crate::findings::Failure;
use crate::scenario::Cell;
use rayon::prelude::*;
use std::path::PathBuf;

/// A solve that only one task needs is saved if it is this much work, or about a tenth of a second.
const WORTH_A_FILE: f64 = 1e8;

pub struct Wanted<'a> {
    pub need: Need,
    pub cell: &'a Cell,
    /// Whether another task needs it too.
    pub is_shared: bool,
}

enum Attempt {
    Solved(Result<Solved, Failure>),
    Read(Result<Solved, Failure>),
    /// Another process is at work on it.
    Busy,
}

impl Store {
    /// Reads each solve that is saved, and does the others.
    pub fn obtain(&self, wanted: Vec<Wanted>, meter: &Meter) -> Result<Solutions, Error> {
        let (large, small): (Vec<_>, Vec<_>) =
            wanted.into_iter().partition(|one| one.need.cost.bytes > LARGE_SOLVE_BYTES);
        let mut attempts: Vec<_> = large.iter().map(|one| self.attempt(one, meter)).collect();
        attempts.extend(small.par_iter().map(|one| self.attempt(one, meter)).collect::<Vec<_>>());
        let (mut solutions, mut read) = (Solutions::new(), 0);
        for (one, mut attempt) in large.iter().chain(&small).zip(attempts) {
            let solved = loop {
                match attempt? {
                    Attempt::Solved(solved) => break solved,
                    Attempt::Read(solved) => {
                        read += 1;
                        break solved;
                    }
                    Attempt::Busy => {
                        let lock = std::fs::File::open(self.path_of(&one.need, "lock"));
                        lock.and_then(|lock| lock.lock_shared()).ok();
                        attempt = self.attempt(one, meter);
                    }
                }
            };
            solutions.insert(one.need.key, solved);
        }
        if read > 0 {
            meter.watcher.tell(&format!("Reusing {read} saved solve{}.", if read == 1 { "" } else { "s" }));
        }
        Ok(solutions)
    }

    fn path_of(&self, need: &Need, extension: &str) -> PathBuf {
        self.folder.join(format!("solve-{:032x}.{extension}", u128::from_be_bytes(need.key)))
    }

    fn attempt(&self, Wanted { need, cell, is_shared }: &Wanted, meter: &Meter) -> Result<Attempt, Error> {
        let work_out = || {
            meter.track(
                need.cost.work,
                |progress| with_engine!(cell, engine => solve(engine, cell, need.policy, progress)),
            )
        };
        if !is_shared && need.cost.work < WORTH_A_FILE {
            return Ok(Attempt::Solved(work_out()));
        }
        let (path, label) = (self.path_of(need, "solve"), [self.run_hash.as_bytes(), &need.key].concat());
        let read = || {
            let [_, bytes] = read_sections(&path).filter(|[found, _]| *found == label)?;
            let solved = with_engine!(cell, engine => restore(engine, need.policy, &bytes))?;
            meter.advance(need.cost.work);
            Some(Attempt::Read(solved))
        };
        if let Some(saved) = read() {
            return Ok(saved);
        }
        let kept = |error: Error| error.help(WORK_IS_KEPT);
        let Some(_lock) = try_lock(&self.path_of(need, "lock"), false).map_err(kept)? else { return Ok(Attempt::Busy) };
        // The last holder of the lock may have just saved it.
        if let Some(saved) = read() {
            return Ok(saved);
        }
        let solved = work_out();
        if let Some(bytes) = Some(&solved)
            .filter(|solved| !solved.as_ref().is_ok_and(|solved| solved.bytes() > MOST_SAVED_BYTES))
            .and_then(save)
        {
            write_sections(&path, [label, bytes]).map_err(kept)?;
        }
        Ok(Attempt::Solved(solved))
    }
}
