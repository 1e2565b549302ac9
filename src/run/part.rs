//! The saved result of one task.
//!
//! A part's file holds two sections, each with its length and CRC-32: a small outline, then the compressed
//! rows. It is renamed into place when whole, and one that fails a check counts as not done.

use crate::Error;
use crate::error::OnFile;
use crate::evaluate::standings::Standings;
use crate::output::{ColumnType, Draft, Manifest, TableId, Tables, write_atomically};
use serde::{Deserialize, Serialize};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

/// The failure of one policy in one cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CellFailure {
    pub cell: usize,
    pub message: String,
    /// The policy, if it failed in the simulation. One that could not be prepared has no rows to lose.
    pub lost: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Part {
    pub tables: Tables,
    pub failures: Vec<CellFailure>,
    /// What a slice of a cell adds to its summary.
    pub slice: Option<Standings>,
}

/// What must be known of every part before the first row is written.
#[derive(Serialize, Deserialize)]
pub struct Outline {
    run_hash: String,
    task: usize,
    pub columns: Vec<(TableId, String, ColumnType)>,
    pub failures: Vec<CellFailure>,
}

impl Part {
    pub fn append(&mut self, other: Self) {
        self.tables.append(other.tables);
        self.failures.extend(other.failures);
        self.slice = other.slice;
    }
}

/// What a merge must know of the run that the parts belong to.
#[derive(Serialize, Deserialize)]
pub struct RunRecord {
    pub manifest: Manifest,
    /// Whether the results are bound for a default folder, which keeps those that they replace.
    pub is_default: bool,
    /// The hash of the results that were in the folder when the work began.
    #[serde(default)]
    pub replaces: Option<String>,
}

impl RunRecord {
    const FILE: &str = "ticket.json";

    pub fn read(work: &Path) -> Result<Self, Error> {
        let path = work.join(Self::FILE);
        std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).ok_or_else(|| damaged(&path))
    }

    pub fn write(&self, work: &Path) -> Result<(), Error> {
        let path = work.join(Self::FILE);
        write_atomically(&path, &serde_json::to_vec(self).on("write", &path)?)
    }
}

/// The parts of one run.
pub struct Store {
    pub folder: PathBuf,
    pub run_hash: String,
}

impl Store {
    fn path(&self, task: usize) -> PathBuf {
        self.folder.join(format!("task-{task:06}.part"))
    }

    pub fn save(&self, task: usize, part: Part) -> Result<(), Error> {
        let path = self.path(task);
        let columns = part.tables.0.iter().flat_map(|(table, frame)| {
            frame.columns.iter().map(|(name, column)| (*table, name.clone(), column.kind()))
        });
        let outline = Outline {
            run_hash: self.run_hash.clone(),
            task,
            columns: columns.collect(),
            failures: part.failures.clone(),
        };
        // Each form of the rows is dropped as soon as the next exists.
        let encoded = postcard::to_stdvec(&part).on("write", &path)?;
        drop(part);
        let rows = snap::raw::Encoder::new().compress_vec(&encoded).on("write", &path)?;
        drop(encoded);
        write_sections(&path, [postcard::to_stdvec(&outline).on("write", &path)?, rows])
    }

    /// The outline and the compressed rows, if the part is there, whole, and this run's.
    fn sections(&self, task: usize) -> Option<(Outline, Vec<u8>)> {
        let [outline, rows] = read_sections(&self.path(task))?;
        let outline: Outline = postcard::from_bytes(&outline).ok()?;
        (outline.run_hash == self.run_hash && outline.task == task).then_some((outline, rows))
    }

    pub fn outline(&self, task: usize) -> Option<Outline> {
        self.sections(task).map(|(outline, _)| outline)
    }

    pub fn is_damaged(&self, task: usize) -> bool {
        self.path(task).exists() && self.outline(task).is_none()
    }

    pub fn load(&self, task: usize) -> Result<Part, Error> {
        let decode = |(_, rows): (Outline, Vec<u8>)| {
            let encoded = snap::raw::Decoder::new().decompress_vec(&rows).ok()?;
            drop(rows);
            postcard::from_bytes(&encoded).ok()
        };
        self.sections(task).and_then(decode).ok_or_else(|| damaged(&self.path(task)))
    }

    pub fn required_outline(&self, task: usize) -> Result<Outline, Error> {
        self.outline(task).ok_or_else(|| damaged(&self.path(task)))
    }
}

pub fn write_sections(path: &Path, sections: [Vec<u8>; 2]) -> Result<(), Error> {
    let mut draft = Draft::new(path)?;
    for section in sections {
        let head = [&(section.len() as u64).to_le_bytes()[..], &crc32fast::hash(&section).to_le_bytes()].concat();
        draft.file.write_all(&head).and_then(|()| draft.file.write_all(&section)).on("write", path)?;
    }
    draft.persist_unsynced()
}

/// `None` unless the file is there and whole.
pub fn read_sections(path: &Path) -> Option<[Vec<u8>; 2]> {
    let mut file = std::fs::File::open(path).ok()?;
    let mut section = || {
        let (mut length, mut checksum, mut bytes) = ([0; 8], [0; 4], Vec::new());
        file.read_exact(&mut length).and_then(|()| file.read_exact(&mut checksum)).ok()?;
        let found = (&mut file).take(u64::from_le_bytes(length)).read_to_end(&mut bytes).ok()?;
        (found as u64 == u64::from_le_bytes(length) && crc32fast::hash(&bytes) == u32::from_le_bytes(checksum))
            .then_some(bytes)
    };
    Some([section()?, section()?])
}

fn damaged(path: &Path) -> Error {
    Error::failed(format!("{} is missing or damaged", path.display()))
        .help("repeat the command that made it; only that part is done again")
}
