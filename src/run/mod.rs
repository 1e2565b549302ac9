//! Running a scenario: plan the tasks, do those that are not yet saved, and publish the tables.

pub mod advice;
mod assemble;
mod conclude;
mod contest;
mod continuous;
mod engine;
mod folder;
mod part;
mod plan;
mod prepare;
mod profile;
mod season;
mod shard;
mod task;
mod yearly;

use crate::error::OnFile;
use crate::output::{FORMAT, Manifest, Program, Results, SCENARIO, SweptKey, hex_digest, write_atomically};
use crate::scenario::Scenario;
use crate::{Error, report};
use folder::Folder;
use part::{Store, Ticket};
use plan::Plan;
pub use shard::{MOST_SHARDS, Shard, merge, name_shards};
use std::path::{Path, PathBuf};
use task::Worker;

const MOST_THREADS: usize = 1024;

/// Where and how to run. The default is `outputs/<name>/`, on every core.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    out: Option<PathBuf>,
    pub(crate) threads: Option<usize>,
    force: bool,
}

impl RunOptions {
    /// Writes to exactly this folder.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// Uses this many threads. The tables are the same with any number.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Writes even if the folder holds another run or other files, and runs again even if it holds this one.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Does `work` on this many threads.
    pub(crate) fn in_pool<T: Send>(&self, work: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        if self.threads.is_some_and(|threads| !(1..=MOST_THREADS).contains(&threads)) {
            return Err(Error::input(format!("the number of threads must be from 1 to {MOST_THREADS}"))
                .help("leave it out to use every core"));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).stack_size(8 << 20).build();
        pool.map_err(|error| Error::failed(format!("cannot start threads: {error}")))?.install(work)
    }
}

/// Validates every cell, runs them all, and writes the tables and the report.
///
/// An interrupted run continues where it stopped. Cells that fail are recorded; see [`Results::failed_cells`].
pub fn run(scenario: &Scenario, options: &RunOptions) -> Result<Results, Error> {
    options.in_pool(|| Job::new(scenario, options)?.run(&Unwatched))
}

/// Adds files to a finished run, while no other run can replace it.
pub fn amend<T>(path: &Path, change: impl FnOnce(&Results) -> Result<T, Error>) -> Result<T, Error> {
    Results::open(path)?;
    let folder = Folder { path: path.into(), is_default: false, force: false };
    let _lock = folder.lock(false)?;
    let changed = Results::open(path).and_then(|results| change(&results));
    folder.tidy();
    changed
}

/// Hears how a run is going. Work is in the units of the plan.
pub trait Watcher: Sync {
    fn reach(&self, _done: f64, _total: f64) {}
    fn advance(&self, _work: f64) {}
    fn tell(&self, _news: &str) {}
    fn cell_failed(&self, _cell: usize, _label: &str, _message: &str) {}
}

struct Unwatched;

impl Watcher for Unwatched {}

/// A scenario whose cells are all valid, and the folder that it is for.
pub struct Job<'a> {
    pub scenario: &'a Scenario,
    pub plan: Plan,
    folder: Folder,
    store: Store,
    resolved: String,
    /// As it will be, but for what the run finds.
    manifest: Manifest,
}

impl<'a> Job<'a> {
    /// Validates everything, and changes nothing.
    pub fn new(scenario: &'a Scenario, options: &RunOptions) -> Result<Self, Error> {
        let plan = Plan::new(scenario)?;
        let (resolved, data_hashes, program) = (scenario.resolved(), scenario.data_hashes(), Program::current());
        let run_hash = hex_digest(format!("{resolved}{data_hashes:?}{program:?}"));
        let path = options.out.clone().unwrap_or_else(|| Path::new("outputs").join(scenario.name()));
        let folder = Folder { path, is_default: options.out.is_none(), force: options.force };
        let manifest = Manifest {
            format: FORMAT,
            program,
            status: "complete".into(),
            name: scenario.name().into(),
            description: scenario.heading.description.clone(),
            unit: scenario.heading.unit.clone(),
            seed: scenario.heading.seed,
            scenario_hash: hex_digest(&resolved),
            data_hashes,
            run_hash: run_hash.clone(),
            cells: scenario.cells(),
            failed_cells: 0,
            sweep: scenario
                .sweep
                .keys
                .iter()
                .map(|swept| SweptKey { key: swept.key.clone(), column: swept.column(), axis: swept.axis })
                .collect(),
            tables: Default::default(),
            exports: Default::default(),
        };
        folder.inspect(&manifest)?;
        Ok(Self {
            scenario,
            plan,
            store: Store { folder: folder.work(&run_hash), run_hash },
            folder,
            resolved,
            manifest,
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder.path
    }

    /// Where a cluster's jobs write their logs.
    pub fn logs(&self) -> PathBuf {
        self.folder().join(folder::WORK).join("logs")
    }

    /// The results, if this run has already finished here and is not forced.
    pub fn finished(&self, watcher: &dyn Watcher) -> Option<Results> {
        let manifest = (!self.folder.force).then(|| self.folder.finished(&self.manifest.run_hash))??;
        watcher.tell(&format!("{} already holds this run; `--force` repeats it.", self.folder().display()));
        Some(Results::new(self.folder(), manifest))
    }

    pub fn run(&self, watcher: &dyn Watcher) -> Result<Results, Error> {
        let _lock = self.folder.lock(false)?;
        // Again, now that no other run can be changing it.
        self.folder.inspect(&self.manifest)?;
        if let Some(results) = self.finished(watcher) {
            return self.folder.clear_work(std::slice::from_ref(&self.store.folder)).map(|()| results);
        }
        self.open_store()?;
        self.work(&(0..self.plan.tasks.len()).collect::<Vec<_>>(), watcher)?;
        self.publish()
    }

    /// Makes the folder for this run's parts, with the scenario that they belong to.
    fn open_store(&self) -> Result<(), Error> {
        std::fs::create_dir_all(&self.store.folder).on("create", &self.store.folder)?;
        write_atomically(&self.store.folder.join(SCENARIO), self.resolved.as_bytes())?;
        // The first to start knows how the folder was chosen.
        let ticket = Ticket { manifest: self.manifest.clone(), is_default: self.folder.is_default };
        Ticket::read(&self.store.folder).map(drop).or_else(|_| ticket.write(&self.store.folder))
    }

    /// Does those of the tasks that are not saved and whole.
    fn work(&self, tasks: &[usize], watcher: &dyn Watcher) -> Result<(), Error> {
        let (saved, to_do): (Vec<usize>, Vec<usize>) =
            tasks.iter().partition(|task| self.store.outline(**task).is_some());
        let damaged = to_do.iter().filter(|task| self.store.is_damaged(**task)).count();
        if !saved.is_empty() || damaged > 0 {
            watcher.tell(&format!(
                "Resuming: {} of {} parts are done, and {damaged} damaged ones will be redone.",
                saved.len(),
                tasks.len()
            ));
        }
        let work_of = |tasks: &[usize]| tasks.iter().map(|task| self.plan.tasks[*task].work).sum::<f64>();
        let (total, mut done) = (work_of(tasks), work_of(&saved));
        let mut worker = Worker { scenario: self.scenario, plan: &self.plan, watcher, solutions: Default::default() };
        for task in to_do {
            watcher.reach(done, total);
            let part = worker.work(&self.plan.tasks[task])?;
            self.store
                .save(task, &part)
                .map_err(|error| error.help("finished work is kept; mend this and repeat the command to continue"))?;
            done += self.plan.tasks[task].work;
        }
        watcher.reach(total, total);
        Ok(())
    }

    fn publish(&self) -> Result<Results, Error> {
        let staged = self.store.folder.join("staged");
        let stage = || {
            std::fs::create_dir_all(&staged).on("create", &staged)?;
            let assemble::Assembled { tables, failed_cells } =
                assemble::assemble(self.scenario, &self.plan, &self.store, &staged)?;
            let manifest = Manifest {
                tables,
                failed_cells,
                status: if failed_cells > 0 { "failed" } else { "complete" }.into(),
                ..self.manifest.clone()
            };
            write_atomically(&staged.join(SCENARIO), self.resolved.as_bytes())?;
            report::write(&Results::new(&staged, manifest.clone()))?;
            manifest.write(&staged).map(|()| manifest)
        };
        let manifest = stage().map_err(|error| {
            // On a full disk, the half-written tables are what can be given back.
            std::fs::remove_dir_all(&staged).ok();
            error.help("finished work is kept; mend this and repeat the command to continue")
        })?;
        self.folder.publish(&staged, &manifest)?;
        Ok(Results::new(self.folder(), manifest))
    }
}
