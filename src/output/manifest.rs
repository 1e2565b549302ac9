//! `manifest.json`: what a folder of results holds and where it came from. It is written last.

use super::checksum;
use crate::Error;
use crate::error::OnFile;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::path::Path;

/// The version of the layout of a results folder.
pub const FORMAT: u32 = 1;

pub const MANIFEST: &str = "manifest.json";
pub const SCENARIO: &str = "scenario.toml";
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
    /// SHA-256 of each data file.
    pub data_hashes: IndexMap<String, String>,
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
            ("scenario", self.scenario_hash != other.scenario_hash),
            ("data", self.data_hashes != other.data_hashes),
            ("program", self.run_hash != other.run_hash),
        ];
        changes.into_iter().find_map(|(what, differs)| differs.then_some(what))
    }

    /// Every file of the run in `folder` but the manifest itself. Names that could lead out of the folder are left
    /// out. So are a scenario and exports that have been edited, which makes them the user's.
    pub fn files(&self, folder: &Path) -> Vec<&str> {
        let is_plain = |name: &&str| Path::new(name).file_name().is_some_and(|plain| plain == *name);
        let exports =
            self.exports.keys().map(String::as_str).filter(is_plain).filter(|name| self.owns_export(folder, name));
        let scenario = self.owns_scenario(folder).then_some(SCENARIO);
        self.tables.keys().map(String::as_str).filter(is_plain).chain(exports).chain(scenario).chain([REPORT]).collect()
    }

    pub fn owns_export(&self, folder: &Path, name: &str) -> bool {
        self.exports.get(name).is_some_and(|sum| checksum(&folder.join(name)).is_ok_and(|found| found == *sum))
    }

    pub fn owns_scenario(&self, folder: &Path) -> bool {
        std::fs::read(folder.join(SCENARIO)).is_ok_and(|bytes| hex_digest(bytes) == self.scenario_hash)
    }
}

pub fn hex_digest(bytes: impl AsRef<[u8]>) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
