//! `manifest.json`: what a folder of results holds and where it came from. It is written last.

use super::checksum;
use crate::Error;
use crate::error::OnFile;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::path::{Component, Path};

/// The version of the layout of a results folder.
pub const FORMAT: u32 = 2;

pub const MANIFEST: &str = "manifest.json";
pub const SCENARIO: &str = "scenario.toml";
/// The folder for copies of the data. It is not `data`, which may be where a user keeps the originals.
pub const COPIES: &str = "scenario-data";
pub const REPORT: &str = "report.html";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    pub program: Program,
    /// `complete`, or `failed` if any cell failed.
    pub status: String,
    pub name: String,
    pub description: Option<String>,
    /// What quantities of fish are measured in.
    pub unit: Option<String>,
    pub seed: u64,
    /// SHA-256 of the resolved scenario.
    pub scenario_hash: String,
    /// SHA-256 of each data file, by the path that it was read from.
    pub data_hashes: IndexMap<String, String>,
    /// The same, by the path of its copy inside the folder. Format 1 has no copies.
    #[serde(default)]
    pub copies: IndexMap<String, String>,
    /// Covers the scenario, its data and the program.
    pub run_hash: String,
    pub cells: usize,
    pub failed_cells: usize,
    pub sweep: Vec<SweptKey>,
    /// The CRC-32 of each table's file.
    pub tables: IndexMap<String, u32>,
    /// The CRC-32 of each file that `export` has added.
    #[serde(default)]
    pub exports: IndexMap<String, u32>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Program {
    pub name: String,
    pub version: String,
    /// A fingerprint of the source code.
    pub build: String,
}

impl Program {
    pub fn current() -> Self {
        Self {
            name: env!("CARGO_PKG_NAME").into(),
            version: env!("CARGO_PKG_VERSION").into(),
            build: env!("SOURCE_FINGERPRINT").into(),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SweptKey {
    pub key: String,
    pub column: String,
    /// Keys that move together share an axis.
    pub axis: usize,
}

impl Manifest {
    pub fn read(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(MANIFEST);
        let text = std::fs::read_to_string(&path).map_err(|error| {
            Error::input(format!("{} holds no finished run: cannot read {MANIFEST}: {error}", folder.display()))
                .help("name the folder that `fishwheel run` wrote; repeat an interrupted run to finish it, or `fishwheel merge` its shards")
        })?;
        let damaged =
            |error: serde_json::Error| Error::input(format!("{} is not a fishwheel manifest: {error}", path.display()));
        let tree: serde_json::Value = serde_json::from_str(&text).map_err(damaged)?;
        if let Some(format) = tree["format"].as_u64().filter(|format| *format > u64::from(FORMAT)) {
            return Err(Error::input(format!(
                "{} has results of format {format}, and this program reads up to {FORMAT}",
                folder.display()
            ))
            .help("upgrade fishwheel"));
        }
        serde_json::from_value(tree).map_err(damaged)
    }

    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        let path = folder.join(MANIFEST);
        super::write_atomically(&path, (serde_json::to_string_pretty(self).on("write", &path)? + "\n").as_bytes())
    }

    /// What makes this another run than `other`: its scenario, its data or its program.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let changes = [
            // Each format saves the same scenario in its own way.
            ("program", self.format != other.format),
            ("scenario", self.scenario_hash != other.scenario_hash),
            ("data", self.copies != other.copies),
            ("program", self.run_hash != other.run_hash),
        ];
        changes.into_iter().find_map(|(what, differs)| differs.then_some(what))
    }

    /// Every file of the run in `folder` but the manifest itself. Names that could lead out of the folder are left
    /// out. So are a scenario, data and exports that have been edited, which makes them the user's.
    pub fn files(&self, folder: &Path) -> Vec<&str> {
        let tables = self.tables.keys().map(String::as_str).filter(|name| is_inside(name));
        let exports =
            self.exports.keys().map(String::as_str).filter(|name| is_inside(name) && self.owns_export(folder, name));
        tables.chain(exports).chain(self.unedited_inputs(folder)).chain([REPORT]).collect()
    }

    /// Whether the scenario and the copies of its data are all as they were written.
    pub fn has_its_inputs(&self, folder: &Path) -> bool {
        self.unedited_inputs(folder).len() == 1 + self.copies.len()
    }

    fn unedited_inputs(&self, folder: &Path) -> Vec<&str> {
        let copies = self.copies.iter().map(|(name, hash)| (name.as_str(), hash));
        let is_unedited = |(name, hash): &(&str, &String)| {
            is_inside(name) && std::fs::read(folder.join(name)).is_ok_and(|bytes| hex_digest(bytes) == **hash)
        };
        copies.chain([(SCENARIO, &self.scenario_hash)]).filter(is_unedited).map(|(name, _)| name).collect()
    }

    pub fn owns_export(&self, folder: &Path, name: &str) -> bool {
        self.exports.get(name).is_some_and(|sum| checksum(&folder.join(name)).is_ok_and(|found| found == *sum))
    }
}

/// Whether a run could have a file of this name: one in its folder, or among its copies.
pub fn is_inside(name: &str) -> bool {
    let parts: Vec<Component> = Path::new(name).components().collect();
    parts.iter().all(|part| matches!(part, Component::Normal(_)))
        && (parts.len() == 1 || Path::new(name).starts_with(COPIES))
}

pub fn hex_digest(bytes: impl AsRef<[u8]>) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
