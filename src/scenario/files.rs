//! What is read from data files, kept so that a sweep reads and fits each only once.

use crate::data::{Archive, DataKeys};
use crate::keys::Checked;
use std::any::Any;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

const MOST_KEPT: usize = 1000;

#[derive(Default)]
pub struct Files {
    pub archive: Archive,
    made: Mutex<BTreeMap<String, Arc<dyn Any + Send + Sync>>>,
}

impl Files {
    /// The result of `make`, which `key` must determine.
    pub fn once<T: Any + Send + Sync>(&self, key: String, make: impl FnOnce() -> Checked<T>) -> Checked<Arc<T>> {
        let kept = || self.made.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = kept().get(&key).and_then(|found| found.clone().downcast().ok()) {
            return Ok(found);
        }
        let made = Arc::new(make()?);
        let mut kept = kept();
        if kept.len() >= MOST_KEPT {
            kept.clear();
        }
        kept.insert(key, made.clone());
        Ok(made)
    }

    /// The keys of a table, whose file will be read from this scenario's archive.
    pub fn attach(&self, keys: &DataKeys) -> DataKeys {
        DataKeys { archive: self.archive.clone(), ..keys.clone() }
    }
}
