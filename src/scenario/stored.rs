//! Reasons to doubt that a folder of results and its `scenario.toml` agree.

use super::{Scenario, Sweep};
use crate::keys::{Table, Value};
use crate::output::{Manifest, Results, SCENARIO, hex_digest};
use std::path::Path;

/// The first format whose scenario has its keys in the order that ran.
const FIRST_ORDERED_FORMAT: u32 = 2;

const MISLABELLED: &str = "format 1 saved swept lists before ranges and groups. If the original had a list later, and its \
    shards were merged, the stored rows carry other cells' swept values. A new run labels them rightly.";

impl Scenario {
    /// A warning for each such reason, among the files that the scenario was read from.
    pub(super) fn doubts_about_stored(&self) -> Vec<String> {
        let mut doubts = Vec::new();
        for source in self.sources.iter().filter(|source| source.is_file) {
            let path = Path::new(&source.label);
            let Some(folder) = path.parent().filter(|_| path.ends_with(SCENARIO)) else { continue };
            let Ok(manifest) = Manifest::read(folder) else { continue };
            for file in self.changed_data(&manifest, folder) {
                doubts.push(format!(
                    "{file} has changed since the results beside {} were made, so they will not be repeated.",
                    source.label
                ));
            }
            let Some(tree) = unordered_tree(folder, &manifest) else { continue };
            let of_order = doubt_sweep(&tree, &manifest).or_else(|| doubt_decisions(&tree));
            doubts.extend(of_order.map(|doubt| format!("{}: {doubt}", source.label)));
        }
        doubts
    }

    /// The files that this scenario reads, and for which the manifest has another hash.
    fn changed_data(&self, manifest: &Manifest, folder: &Path) -> Vec<String> {
        let recorded = if manifest.copies.is_empty() { &manifest.data_hashes } else { &manifest.copies };
        let changed = |(name, hash): (&String, &String)| {
            let path: String = folder.join(name).canonicalize().ok()?.to_string_lossy().into();
            self.copy_names.get(&path)?;
            (hex_digest(self.files.archive.bytes(&path).ok()?) != *hash).then_some(path)
        };
        recorded.iter().filter_map(changed).collect()
    }
}

/// A warning if the stored rows may carry the wrong swept values.
pub fn doubt_labels(results: &Results) -> Option<String> {
    let tree = unordered_tree(results.folder(), &results.manifest)?;
    // A merge labelled its rows in the saved order, so a manifest in another order is from a plain run.
    let (saved, labelled) = sweep_orders(&tree, &results.manifest)?;
    (saved == labelled && tree.get("sweep").is_some_and(is_mixed))
        .then(|| format!("{}: {MISLABELLED}", results.folder().display()))
}

/// The scenario of a format that saved the plain values of each table before its inner tables.
fn unordered_tree(folder: &Path, manifest: &Manifest) -> Option<Table> {
    let path = (manifest.format < FIRST_ORDERED_FORMAT).then(|| folder.join(SCENARIO))?;
    std::fs::read_to_string(path).ok()?.parse().ok()
}

/// The swept keys as they were saved, and as they labelled the rows.
fn sweep_orders(tree: &Table, manifest: &Manifest) -> Option<(Vec<String>, Vec<String>)> {
    let saved = Sweep::new(tree, manifest.seed).ok()?.keys.into_iter().map(|swept| swept.key);
    Some((saved.collect(), manifest.sweep.iter().map(|swept| swept.key.clone()).collect()))
}

fn doubt_sweep(tree: &Table, manifest: &Manifest) -> Option<String> {
    let (saved, labelled) = sweep_orders(tree, manifest)?;
    if saved == labelled {
        return tree.get("sweep").is_some_and(is_mixed).then(|| MISLABELLED.into());
    }
    let is_reordered = saved.len() == labelled.len() && saved.iter().all(|key| labelled.contains(key));
    let order = labelled.join(", ");
    is_reordered.then(|| {
        format!("the stored tables sweep their keys in another order. To match them, sweep in the order {order}.")
    })
}

/// Nothing records the order that the decisions had.
fn doubt_decisions(tree: &Table) -> Option<String> {
    has_mixed_decisions(tree).then(|| {
        "format 1 moved plain decisions before those with a distribution. If the original had another order, this \
         run's seasons will differ from the stored ones."
            .into()
    })
}

fn is_mixed(table: &Value) -> bool {
    let values = || table.as_table().into_iter().flat_map(Table::values);
    values().any(Value::is_table) && !values().all(Value::is_table)
}

fn has_mixed_decisions(tree: &Table) -> bool {
    tree.iter()
        .any(|(key, value)| key == "decisions" && is_mixed(value) || value.as_table().is_some_and(has_mixed_decisions))
}
