//! One run split among processes that share a folder, and joined again.
//!
//! Shard I of N does every Nth task, from the Ith. The tasks and the order in which they are joined are
//! those of a single process, so the tables are the same. Each shard leaves a marker, which is also its lock.

use super::folder::{Folder, names_in, try_lock};
use super::meter::Meter;
use super::{Job, RunOptions, RunRecord, Watcher};
use crate::Error;
use crate::data::list_numbers;
use crate::output::{Manifest, Results, SCENARIO};
use crate::scenario::Scenario;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::str::FromStr;

pub const MOST_SHARDS: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    /// From 1.
    pub number: usize,
    pub count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
        numbers
            .filter(|(number, count)| (1..=*count).contains(number) && *count <= MOST_SHARDS)
            .map(|(number, count)| Self { number, count })
            .ok_or(format!("write I/N, as in 2/8, with I from 1 to N and N at most {MOST_SHARDS}"))
    }
}

impl Shard {
    fn marker(self, work: &Path) -> PathBuf {
        work.join(format!("shard-{}-of-{}", self.number, self.count))
    }

    /// The shards that have started on the run in `work`.
    fn started(work: &Path) -> Vec<Self> {
        let read = |name: &String| name.strip_prefix("shard-")?.replace("-of-", "/").parse().ok();
        names_in(work).iter().filter_map(read).collect()
    }
}

/// "shards 1-3, 7 of 8".
pub fn name_shards(numbers: &[usize], count: usize) -> String {
    let numbers: Vec<i64> = numbers.iter().map(|number| *number as i64).collect();
    format!("shard{} {} of {count}", if numbers.len() == 1 { "" } else { "s" }, list_numbers(&numbers))
}

impl Job<'_> {
    fn tasks_of(&self, shard: Shard) -> Vec<usize> {
        (shard.number - 1..self.plan.tasks.len()).step_by(shard.count).collect()
    }

    /// Does one shard's tasks and leaves them for a merge. Gives whether all its cells succeeded.
    pub fn run_shard(&self, shard: Shard, watcher: &dyn Watcher) -> Result<bool, Error> {
        if let Some(results) = self.finished(watcher) {
            return Ok(results.failed_cells() == 0);
        }
        let (_lock, work) = (self.reserve()?, &self.store.folder);
        let busy = |other: Shard| {
            let name = name_shards(&[other.number], other.count);
            Error::failed(format!("another fishwheel is running {name} in {}", self.folder().display()))
                .help("wait for it to end")
        };
        let _own = try_lock(&shard.marker(work), false)?.ok_or_else(|| busy(shard))?;
        // Shards of another count would be given some of the same tasks.
        for other in Shard::started(work).into_iter().filter(|other| other.count != shard.count) {
            try_lock(&other.marker(work), true)?.ok_or_else(|| busy(other))?;
        }
        let tasks = self.tasks_of(shard);
        self.work(&tasks, 0.0, watcher)?;
        let mut succeeded = true;
        for task in tasks {
            succeeded &= self.store.required_outline(task)?.failures.is_empty();
        }
        Ok(succeeded)
    }

    /// Readies the folder for shards, and keeps whole runs and merges out of it while the result lives.
    pub fn reserve(&self) -> Result<std::fs::File, Error> {
        let lock = self.folder.lock(true)?;
        self.folder.inspect(&self.manifest)?;
        self.open_store().map(|()| lock)
    }

    /// The copy of the scenario that belongs to the unfinished work. Later edits reach neither it nor its data.
    pub fn snapshot(&self) -> PathBuf {
        self.store.folder.join(SCENARIO)
    }

    /// What tells this run from others in the folder.
    pub fn id(&self) -> &str {
        Folder::id_of(&self.store.folder)
    }

    /// Refuses unless this is the run that was submitted as `id`.
    pub fn require_id(&self, id: &str) -> Result<(), Error> {
        if self.id() == id {
            return Ok(());
        }
        Err(Error::input(format!(
            "the program, or the copy of the scenario or its data, has changed since run {id} was submitted"
        ))
        .help("repeat `fishwheel submit`"))
    }

    /// Those of `count` shards that have a part that is absent or damaged.
    pub fn missing_shards(&self, count: usize) -> Vec<usize> {
        let is_whole = |shard: Shard| self.tasks_of(shard).into_iter().all(|task| self.store.outline(task).is_some());
        (1..=count).filter(|number| !is_whole(Shard { number: *number, count })).collect()
    }

    /// Refuses unless the shards of some one count are all whole.
    fn require_shards(&self) -> Result<(), Error> {
        let counts: BTreeSet<usize> = Shard::started(&self.store.folder).iter().map(|shard| shard.count).collect();
        let gaps = counts.into_iter().map(|count| (self.missing_shards(count), count));
        let help = "run what is missing with `--shard`, or repeat `fishwheel submit`; finished parts are kept";
        let folder = self.folder().display();
        match gaps.min_by_key(|(missing, _)| missing.len()) {
            Some((missing, _)) if missing.is_empty() => Ok(()),
            Some((missing, count)) => Err(Error::failed(format!(
                "{folder} lacks {}: missing, unfinished or damaged",
                name_shards(&missing, count)
            ))
            .help(help)),
            None => Err(Error::failed(format!("no shard of this run has started in {folder}")).help(help)),
        }
    }
}

/// Joins the shards in a folder into its tables and report. `id` chooses among several unfinished runs.
pub fn merge(path: &Path, id: Option<&str>, watcher: &dyn Watcher) -> Result<Results, Error> {
    let folder = Folder { path: path.into(), is_default: false, force: true };
    let is_merged = match id {
        Some(id) => folder.unfinished().iter().all(|work| Folder::id_of(work) != id),
        None => folder.unfinished().is_empty(),
    };
    if is_merged {
        return already_merged(&folder, id, watcher);
    }
    let _lock = folder.lock(false)?;
    let work = choose(&folder, id)?;
    let (record, scenario) = (RunRecord::read(&work)?, Scenario::load_resolved(&work.join(SCENARIO))?);
    let mut job = Job::new(&scenario, &RunOptions::default().out(path).force(true))?;
    if let Some(changed) = record.manifest.difference(&job.manifest) {
        return Err(Error::input(format!("the {changed} has changed since the shards in {} ran", path.display()))
            .help("merge with the program that they used, or run them again"));
    }
    job.require_shards().map_err(|error| match folder.unfinished().len() {
        1 => error,
        _ => error.help(format!("shards that saw other data or another program do not count:{}", list_runs(&folder))),
    })?;
    job.manifest.data_hashes = record.manifest.data_hashes;
    // Nobody has agreed to lose results that came after the shards began.
    let is_newer = |hash: &String| *hash != job.manifest.run_hash && Some(hash) != record.replaces.as_ref();
    let spare = Manifest::read(path).ok().map(|held| held.run_hash).filter(is_newer).map(|hash| folder.spare(&hash));
    let keep_in = spare.clone().or_else(|| record.is_default.then(|| folder.previous()));
    let results = job.publish(&Meter::new(watcher, 0.0, job.plan.assembly_work()), keep_in.as_deref())?;
    if let Some(spare) = spare {
        watcher.tell(&format!("The results that were there are kept in {}.", spare.display()));
    }
    Ok(results)
}

fn already_merged(folder: &Folder, id: Option<&str>, watcher: &dyn Watcher) -> Result<Results, Error> {
    let results = match (Results::open(&folder.path), id) {
        (Ok(results), _) if results.manifest.run_hash.starts_with(id.unwrap_or_default()) => results,
        (Err(error), _) if folder.unfinished().is_empty() => return Err(error),
        _ => return Err(unknown_run(folder, id.unwrap_or_default())),
    };
    results.verify()?;
    folder.clear_leftovers(&results.manifest.run_hash);
    watcher.tell(&format!("{} is already merged.", folder.path.display()));
    Ok(results)
}

fn choose(folder: &Folder, id: Option<&str>) -> Result<PathBuf, Error> {
    let mut runs = folder.unfinished();
    if let Some(id) = id {
        return runs.into_iter().find(|work| Folder::id_of(work) == id).ok_or_else(|| unknown_run(folder, id));
    }
    // An interrupted whole run is no rival to shards.
    if runs.len() > 1 {
        runs.retain(|work| !Shard::started(work).is_empty());
    }
    if runs.len() == 1 {
        return Ok(runs.remove(0));
    }
    Err(Error::input(format!(
        "{} holds foreign shards, whose scenario, data or program differs:{}",
        folder.path.display(),
        list_runs(folder)
    ))
    .help("finish one of these runs and choose it with `--run ID`; the work of the others is kept"))
}

fn unknown_run(folder: &Folder, id: &str) -> Error {
    Error::input(format!("{} holds no shards of run {id}{}", folder.path.display(), list_runs(folder)))
        .help("leave `--run` out, or submit the scenario again")
}

/// A line for each unfinished run, with its shards.
fn list_runs(folder: &Folder) -> String {
    let line = |work: &PathBuf| {
        let shards: Vec<String> =
            Shard::started(work).iter().take(20).map(|shard| format!("{}/{}", shard.number, shard.count)).collect();
        let about = RunRecord::read(work).map_or(String::new(), |RunRecord { manifest, .. }| {
            format!(" (`{}`, seed {})", manifest.name, manifest.seed)
        });
        let shards = if shards.is_empty() { "no shard".into() } else { format!("shard {}", shards.join(", ")) };
        format!("\n  run {}{about}: {shards}", Folder::id_of(work))
    };
    folder.unfinished().iter().map(line).collect()
}
