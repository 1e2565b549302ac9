//! Running a scenario: plan the tasks, do those that are not yet saved, and publish the tables.

mod assemble;
mod folder;
mod labels;
mod memory;
mod meter;
mod part;
mod plan;
mod shard;
mod size;
mod solves;
mod task;

use crate::error::OnFile;
use crate::output::{FORMAT, Manifest, Program, Results, SCENARIO, SweptKey, hex_digest, write_atomically};
use crate::scenario::{DataFile, Scenario};
use crate::{Error, report};
use folder::Folder;
pub use folder::try_lock;
use indexmap::IndexMap;
use meter::Meter;
use part::{RunRecord, Store};
use plan::WorkPlan;
pub use shard::{MOST_SHARDS, Shard, merge, name_shards};
use std::path::{Path, PathBuf};
use task::Worker;

const MOST_THREADS: usize = 1024;
const WORK_IS_KEPT: &str = "finished work is kept; mend this and repeat the command to continue";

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
    let changed = Results::open(path).and_then(|results| results.verify().and_then(|()| change(&results)));
    folder.tidy();
    changed
}

/// Hears how a run is going.
pub trait Watcher: Sync {
    /// The share of the work that is done, from 0 to 1. The first call gives what earlier runs had saved.
    fn reach(&self, _share: f64) {}
    fn tell(&self, _news: &str) {}
    fn cell_failed(&self, _cell: usize, _label: &str, _message: &str) {}
}

struct Unwatched;

impl Watcher for Unwatched {}

/// A scenario whose cells are all valid, and the folder that it is for.
pub struct Job<'a> {
    pub scenario: &'a Scenario,
    pub plan: WorkPlan,
    folder: Folder,
    store: Store,
    resolved: String,
    data: Vec<DataFile>,
    /// As it will be, but for what the run finds.
    manifest: Manifest,
}

impl<'a> Job<'a> {
    /// Validates everything, and changes nothing.
    pub fn new(scenario: &'a Scenario, options: &RunOptions) -> Result<Self, Error> {
        let plan = WorkPlan::new(scenario)?;
        let (resolved, data, program) = (scenario.resolved(), scenario.data_files(), Program::current());
        let copies: IndexMap<String, String> =
            data.iter().map(|file| (file.copy.clone(), hex_digest(&file.bytes))).collect();
        let run_hash = hex_digest(format!("{resolved}{copies:?}{program:?}"));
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
            data_hashes: data.iter().map(|file| (file.path.clone(), copies[&file.copy].clone())).collect(),
            copies,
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
            data,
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
        // Before the lock, which cannot be had in a folder that is read-only.
        if let Some(results) = self.finished(watcher) {
            self.folder.clear_leftovers(&self.manifest.run_hash);
            return Ok(results);
        }
        let _lock = self.folder.lock(false)?;
        // Again, now that no other run can be changing it.
        self.folder.inspect(&self.manifest)?;
        self.open_store()?;
        let meter = self.work(&(0..self.plan.tasks.len()).collect::<Vec<_>>(), self.plan.assembly_work(), watcher)?;
        self.publish(&meter, self.folder.is_default.then(|| self.folder.previous()).as_deref())
    }

    /// Makes the folder for this run's parts, with the scenario and the data that they belong to.
    fn open_store(&self) -> Result<(), Error> {
        self.write_inputs(&self.store.folder)?;
        // The first to start knows how the folder was chosen, and what it held.
        let record = RunRecord {
            manifest: self.manifest.clone(),
            is_default: self.folder.is_default,
            replaces: Manifest::read(self.folder()).ok().map(|old| old.run_hash),
        };
        RunRecord::read(&self.store.folder).map(drop).or_else(|_| record.write(&self.store.folder))
    }

    /// Writes the copies of the data and the scenario that names them, unless they are there.
    fn write_inputs(&self, folder: &Path) -> Result<(), Error> {
        let copies = self.data.iter().map(|file| (file.copy.as_str(), &*file.bytes));
        for (name, bytes) in copies.chain([(SCENARIO, self.resolved.as_bytes())]) {
            let path = folder.join(name);
            if !std::fs::read(&path).is_ok_and(|found| found == bytes) {
                let parent = path.parent().unwrap_or(folder);
                std::fs::create_dir_all(parent).on("create", parent)?;
                write_atomically(&path, bytes)?;
            }
        }
        Ok(())
    }

    /// Does those of the tasks that are not saved and whole. The meter also allows for `later` work.
    fn work<'w>(&self, tasks: &[usize], later: f64, watcher: &'w dyn Watcher) -> Result<Meter<'w>, Error> {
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
        let meter = Meter::new(watcher, work_of(&saved), work_of(tasks) + later);
        let mut worker = Worker {
            scenario: self.scenario,
            plan: &self.plan,
            store: &self.store,
            meter: &meter,
            solutions: Default::default(),
        };
        for task in to_do {
            let part = worker.work(&self.plan.tasks[task])?;
            self.store.save(task, part).map_err(|error| error.help(WORK_IS_KEPT))?;
        }
        Ok(meter)
    }

    /// `keep_in` is where the results that it replaces go, if they are kept.
    fn publish(&self, meter: &Meter, keep_in: Option<&Path>) -> Result<Results, Error> {
        let staged = self.store.folder.join("staged");
        let stage = || {
            self.write_inputs(&staged)?;
            let assemble::Assembled { tables, failed_cells } =
                assemble::assemble(self.scenario, &self.plan, &self.store, &staged, meter)?;
            let manifest = Manifest {
                tables,
                failed_cells,
                status: if failed_cells > 0 { "failed" } else { "complete" }.into(),
                ..self.manifest.clone()
            };
            report::write(&Results::new(&staged, manifest.clone()))?;
            manifest.write(&staged).map(|()| manifest)
        };
        let manifest = stage().map_err(|error| {
            // On a full disk, the half-written tables are what can be given back.
            std::fs::remove_dir_all(&staged).ok();
            error.help(WORK_IS_KEPT)
        })?;
        self.folder.publish(&staged, &manifest, keep_in)?;
        for other in self.folder.unfinished() {
            meter.watcher.tell(&format!(
                "The unfinished work of another run is kept in {}. Repeat its command to finish it, or delete that folder.",
                other.display()
            ));
        }
        Ok(Results::new(self.folder(), manifest))
    }
}
