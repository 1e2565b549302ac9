//! Tables as agencies save them.
//!
//! Bytes become text, text becomes a sheet of cells, a sheet becomes a table with a header, and a table
//! becomes a series. Each step either knows what it is looking at or names the key that would tell it.

mod archive;
mod brood;
mod catch_index;
mod daily;
mod number;
mod role;
mod schedules;
mod series;
mod sheet;
mod table;
#[cfg(test)]
mod tests;
mod text;

pub use archive::Archive;
pub use brood::Broods;
pub use catch_index::CatchIndex;
pub use daily::RunTiming;
pub use role::{Role, roles};
pub use schedules::Schedules;
pub use series::Yearly;
pub use table::Table;
pub use text::read_text;

use crate::keys::{Checked, OrList, OrText, check};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// A table in a file: CSV, TSV, space-separated text or a workbook.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "table_file")]
pub struct DataKeys {
    /// Relative to the scenario file that names it.
    pub file: String,
    /// The header, or the number from 1, of each column that is not found by its usual names.
    #[serde(default)]
    pub columns: IndexMap<String, OrText<usize>>,
    /// Keeps the rows in which each named column has the given value, or one of a list.
    #[serde(default, rename = "where")]
    pub filter: IndexMap<String, OrList<OrText<f64>>>,
    /// The first and last year to use.
    pub years: Option<[i64; 2]>,
    /// Years to leave out.
    #[serde(default)]
    pub exclude_years: Vec<i64>,
    /// Multiplies quantities of fish: 1e-6 turns fish into millions.
    pub scale: Option<f64>,
    /// The name, or the number from 1, of a workbook's sheet.
    pub sheet: Option<OrText<usize>>,
    /// The decimal mark, where a number such as 1,234 could be read in two ways.
    pub decimal: Option<number::Decimal>,
    /// The text encoding, such as "windows-1252", where it is not detected rightly.
    pub encoding: Option<String>,
    /// For a run table without ages: the age at which all fish return.
    pub return_age: Option<usize>,
    /// Where `file` is read from.
    #[serde(skip)]
    pub archive: Archive,
}

impl DataKeys {
    /// For tables whose rows are not the years of a series. `reason` completes "it has no effect …".
    pub fn refuse_yearly_keys(&self, reason: &str) -> Checked<()> {
        check::unused(
            &[
                ("years", self.years.is_some()),
                ("exclude_years", !self.exclude_years.is_empty()),
                ("return_age", self.return_age.is_some()),
            ],
            reason,
        )
    }
}

/// "1950-1953, 1960".
pub fn list_numbers(years: &[i64]) -> String {
    let runs = years.chunk_by(|a, b| a + 1 == *b);
    let each = runs.map(|run| {
        if run.len() > 2 {
            format!("{}-{}", run[0], run[run.len() - 1])
        } else {
            run.iter().map(i64::to_string).collect::<Vec<_>>().join(", ")
        }
    });
    each.collect::<Vec<_>>().join(", ")
}
