//! The folder of a run: what may be written there, by whom, and how new results replace old ones.
//!
//! Unfinished work lives under `.fishwheel/`, in a folder named by the run's hash. A file is ours only if
//! a manifest lists it, and no other file is ever deleted. The manifest leaves first and arrives last, so
//! a folder that has one is whole.

use crate::Error;
use crate::error::OnFile;
use crate::keys::quoted_list;
use crate::output::{MANIFEST, Manifest, REPORT, checksum, is_inside, remove_drafts, sync_folder};
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

pub const WORK: &str = ".fishwheel";
const LOCK: &str = "lock";
const RUN_PREFIX: &str = "run-";
/// Marks work that is published, and only waits to be removed.
const SPENT_PREFIX: &str = "spent-";
/// Lists the files that are on their way in or out, so that an interruption does not make them look foreign.
const JOURNAL: &str = "journal";
/// What file managers leave behind.
const LITTER: [&str; 4] = [".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep"];

#[derive(Clone)]
pub struct Folder {
    pub path: PathBuf,
    /// A default folder keeps the results that it replaces, and so never refuses a run.
    pub is_default: bool,
    pub force: bool,
}

/// The names in a folder, sorted. One that does not exist has none.
pub fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<String> = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into())
        .collect();
    names.sort();
    names
}

/// Locks a file for as long as the result lives. `None` if another process holds it.
pub fn try_lock(path: &Path, is_shared: bool) -> Result<Option<File>, Error> {
    let file = File::options().create(true).truncate(false).read(true).write(true).open(path).on("create", path)?;
    match if is_shared { file.try_lock_shared() } else { file.try_lock() } {
        // A run that was just ending may have removed the file that was opened.
        Ok(()) => Ok(path.exists().then_some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        // Some cluster file systems have no locks. Parts are still written atomically there.
        Err(TryLockError::Error(_)) => Ok(Some(file)),
    }
}

fn remove_if_there(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(()),
        other => other.on("remove", path),
    }
}

impl Folder {
    pub fn work(&self, run_hash: &str) -> PathBuf {
        self.path.join(WORK).join(format!("{RUN_PREFIX}{}", &run_hash[..16]))
    }

    /// The part of a run's hash that names its work folder.
    pub fn id_of(work: &Path) -> &str {
        work.file_name().and_then(|name| name.to_str()?.strip_prefix(RUN_PREFIX)).unwrap_or_default()
    }

    /// The folders of unfinished runs.
    pub fn unfinished(&self) -> Vec<PathBuf> {
        let work = self.path.join(WORK);
        names_in(&work).iter().filter(|name| name.starts_with(RUN_PREFIX)).map(|name| work.join(name)).collect()
    }

    /// Refuses a folder that this run may not write to. It changes nothing.
    pub fn inspect(&self, wanted: &Manifest) -> Result<(), Error> {
        let path = self.path.display();
        if self.path.exists() && !self.path.is_dir() {
            return Err(Error::input(format!("{path} is a file, not a folder")).help("choose another `--out`"));
        }
        if self.is_default || self.force {
            return Ok(());
        }
        let (finished, unfinished) = (Manifest::read(&self.path).ok(), self.unfinished());
        let refuse = |what: String| {
            Err(Error::input(format!("{path} holds {what}")).help(
                "choose another `--out`, or add `--force` to write there; only fishwheel's own files are replaced",
            ))
        };
        if let Some((other, changed)) = finished.as_ref().and_then(|other| Some((other, other.difference(wanted)?))) {
            return refuse(format!("a different run, `{}`: the {changed} is not the same", other.name));
        }
        if finished.is_none() && !unfinished.is_empty() && !unfinished.contains(&self.work(&wanted.run_hash)) {
            return refuse(
                "unfinished work of a different run: the scenario, its data or the program has changed".into(),
            );
        }
        let foreign: Vec<String> =
            names_in(&self.path).into_iter().filter(|name| name != WORK && !LITTER.contains(&name.as_str())).collect();
        if finished.is_none() && unfinished.is_empty() && !foreign.is_empty() {
            return refuse(format!(
                "files that are not fishwheel's: {}",
                quoted_list(&foreign[..foreign.len().min(5)], "and")
            ));
        }
        Ok(())
    }

    /// This very run, if it is already here and undamaged.
    pub fn finished(&self, run_hash: &str) -> Option<Manifest> {
        let is_whole = |manifest: &Manifest| {
            manifest.tables.iter().all(|(file, sum)| checksum(&self.path.join(file)).is_ok_and(|found| found == *sum))
                && manifest.has_its_inputs(&self.path)
                && self.path.join(REPORT).exists()
        };
        Manifest::read(&self.path).ok().filter(|manifest| manifest.run_hash == run_hash && is_whole(manifest))
    }

    /// Shards share the folder; a whole run or a merge has it to itself.
    pub fn lock(&self, is_shared: bool) -> Result<File, Error> {
        let work = self.path.join(WORK);
        fs::create_dir_all(&work).on("create", &work)?;
        try_lock(&work.join(LOCK), is_shared)?.ok_or_else(|| {
            Error::failed(format!("another fishwheel is writing to {}", self.path.display()))
                .help("wait for it to end, or choose another `--out`")
        })
    }

    /// Where a default folder keeps the results that were last replaced.
    pub fn previous(&self) -> PathBuf {
        self.beside(".previous")
    }

    /// A place for the results that are here, where no others would be lost. An interrupted move left them whole, or
    /// left its work folder.
    pub fn spare(&self, run_hash: &str) -> PathBuf {
        let is_free = |place: &PathBuf| match Manifest::read(place) {
            Ok(held) => held.run_hash == run_hash,
            Err(_) => !place.exists() || place.join(WORK).join(JOURNAL).exists(),
        };
        let numbered = (2..).map(|number| self.beside(&format!(".previous-{number}")));
        [self.previous()].into_iter().chain(numbered).find(is_free).unwrap_or_default()
    }

    fn beside(&self, ending: &str) -> PathBuf {
        // `.` has no name to add to.
        let named = if self.path.file_name().is_some() { None } else { self.path.canonicalize().ok() };
        let mut name = named.unwrap_or_else(|| self.path.components().collect()).into_os_string();
        name.push(ending);
        name.into()
    }

    /// Moves a finished run in from `staged`, and clears away its work. The run that it replaces may be kept elsewhere.
    pub fn publish(&self, staged: &Path, manifest: &Manifest, keep_in: Option<&Path>) -> Result<(), Error> {
        let old = Manifest::read(&self.path).ok();
        if let Some((old, kept)) = old.as_ref().filter(|old| old.run_hash != manifest.run_hash).zip(keep_in) {
            // Links, so that the old run is whole in one place or the other at every moment.
            let copy = |from: &Path, to: &Path| fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop));
            replace(kept, &self.path, old, copy)?;
        }
        replace(&self.path, staged, manifest, |from, to| fs::rename(from, to))?;
        self.clear_work(&manifest.run_hash)
    }

    /// Removes the work of the run whose results are whole here, and of no other. The caller holds the lock.
    pub fn clear_work(&self, run_hash: &str) -> Result<(), Error> {
        let (all, own) = (self.path.join(WORK), self.work(run_hash));
        let remove_spent = || {
            let spent = names_in(&all).into_iter().filter(|name| name.starts_with(SPENT_PREFIX));
            spent.map(|name| all.join(name)).try_for_each(|spent| fs::remove_dir_all(&spent).on("remove", &spent))
        };
        remove_spent()?;
        if own.exists() {
            // In one step, since half-removed work would look like an unfinished run.
            fs::rename(&own, all.join(format!("{SPENT_PREFIX}{}", Self::id_of(&own)))).on("remove", &own)?;
            remove_spent()?;
        }
        remove_if_there(&all.join(JOURNAL))?;
        self.tidy();
        Ok(())
    }

    /// Clears what an interruption left beside a finished run, if the folder is writable and idle.
    pub fn clear_leftovers(&self, run_hash: &str) {
        let Some(_lock) = self.path.join(WORK).exists().then(|| self.lock(false).ok()).flatten() else { return };
        // Another run may have come since the caller looked.
        if Manifest::read(&self.path).is_ok_and(|manifest| manifest.run_hash == run_hash) {
            self.clear_work(run_hash).ok();
        }
    }

    /// Removes abandoned drafts, the lock, which the caller holds, and the work folder if that empties it.
    pub fn tidy(&self) {
        remove_drafts(&self.path);
        remove_drafts(&self.path.join(WORK));
        // These fail harmlessly where an open file cannot be removed, or the folder is not empty.
        fs::remove_file(self.path.join(WORK).join(LOCK)).ok();
        fs::remove_dir(self.path.join(WORK)).ok();
    }
}

/// Replaces the run in `folder` with the one in `source`, whose files `bring` moves or copies.
fn replace(
    folder: &Path,
    source: &Path,
    manifest: &Manifest,
    bring: impl Fn(&Path, &Path) -> std::io::Result<()>,
) -> Result<(), Error> {
    let (work, journal) = (folder.join(WORK), folder.join(WORK).join(JOURNAL));
    fs::create_dir_all(&work).on("create", &work)?;
    let mut ours: Vec<String> = fs::read_to_string(&journal)
        .unwrap_or_default()
        .lines()
        .filter(|name| is_inside(name))
        .map(String::from)
        .collect();
    ours.extend(
        Manifest::read(folder).iter().flat_map(|old| [MANIFEST].into_iter().chain(old.files(folder))).map(String::from),
    );
    let incoming: Vec<&str> =
        manifest.files(source).into_iter().filter(|name| source.join(name).exists()).chain([MANIFEST]).collect();
    for name in incoming.iter().filter(|name| !ours.iter().any(|own| own == *name) && folder.join(name).exists()) {
        let spare = (1..)
            .map(|number| folder.join(format!("{name}.foreign-{number}")))
            .find(|spare| !spare.exists())
            .unwrap_or_default();
        fs::rename(folder.join(name), &spare).on("move aside", &folder.join(name))?;
    }
    crate::output::write_atomically(&journal, (ours.join("\n") + "\n" + &incoming.join("\n")).trim().as_bytes())?;
    for name in [MANIFEST].into_iter().chain(ours.iter().map(String::as_str)) {
        remove_if_there(&folder.join(name))?;
        // This fails harmlessly for a folder that still holds something.
        inner_folders(name).for_each(|inner| drop(fs::remove_dir(folder.join(inner))));
    }
    for name in incoming {
        let path = folder.join(name);
        if name == MANIFEST {
            // The manifest must not reach the disk before what it lists.
            sync_folder(folder);
        }
        fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| bring(&source.join(name), &path))
            .on("write", &path)?;
        inner_folders(name).for_each(|inner| sync_folder(&folder.join(inner)));
    }
    sync_folder(folder);
    remove_if_there(&journal)?;
    // It fails harmlessly when the folder holds other work.
    fs::remove_dir(&work).ok();
    Ok(())
}

/// The folders on the way to a file, innermost first.
fn inner_folders(name: &str) -> impl Iterator<Item = &Path> {
    Path::new(name).ancestors().skip(1).filter(|inner| !inner.as_os_str().is_empty())
}
