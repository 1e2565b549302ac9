//! Which solves and searches are the same.

use super::{Cell, Entry};
use crate::keys::Value;
use sha2::{Digest, Sha256};

/// Stands for all that a solve or a search depends on, so that cells with the same key can share it.
pub type SolveKey = [u8; 16];

impl Cell {
    /// The key of a policy's solve, or of its search if it is fitted to futures.
    pub fn solve_key<P>(&self, entry: &Entry<P>) -> SolveKey {
        let mut relevant = self.tree.clone();
        relevant.retain(|key, _| !["policies", "output"].contains(&key));
        if !entry.is_searched() {
            relevant.retain(|key, _| !["seed", "metrics", "search"].contains(&key));
            // A season's solver prepares for the closed loop if there is one, whatever its size.
            if let Some(simulation) = relevant.get_mut("simulation") {
                *simulation = true.into();
            }
            if let Some(Value::Table(noise)) = relevant.get_mut("noise") {
                noise.retain(|key, _| ["process", "parameters", "drift"].contains(&key));
            }
        }
        let digest = Sha256::digest(format!("{} {}", Value::Table(relevant), Value::Table(entry.table.clone())));
        std::array::from_fn(|index| digest[index])
    }
}
