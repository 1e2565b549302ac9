//! The bytes of a scenario's data files. Each is read once, so an edit during a run reaches neither its tables nor its hashes.

use super::text::read_bytes;
use crate::keys::Checked;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

const MOST_MEGABYTES: u64 = 64;

/// Its clones share what has been read.
#[derive(Clone, Default)]
pub struct Archive {
    files: Arc<Mutex<BTreeMap<String, Arc<[u8]>>>>,
    largest_table: Arc<AtomicUsize>,
}

impl Archive {
    /// The file as it was when it was first asked for.
    pub fn bytes(&self, file: &str) -> Checked<Arc<[u8]>> {
        let mut kept = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        if !kept.contains_key(file) {
            kept.insert(file.into(), read_bytes(Path::new(file), MOST_MEGABYTES)?.into());
        }
        Ok(kept[file].clone())
    }

    /// The most bytes that the cells of any one file have taken in memory.
    pub fn largest_table(&self) -> usize {
        self.largest_table.load(Relaxed)
    }

    pub(super) fn count_table(&self, bytes: usize) {
        self.largest_table.fetch_max(bytes, Relaxed);
    }
}
