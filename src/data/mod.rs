//! Tables as agencies save them.
//!
//! Bytes become text, text becomes a sheet of cells, a sheet becomes a table with a header, and a table
//! becomes a series. Each step either knows what it is looking at or names the key that would tell it.
//! Every guess is made in one place, and leaves a note.

mod archive;
mod brood;
mod catch_index;
mod contents;
mod daily;
mod date;
mod draws;
mod number;
mod role;
mod schedules;
mod series;
mod sheet;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod unit;

pub use archive::Archive;
pub use brood::{Brood, Broods, Pairing};
pub use catch_index::CatchIndex;
pub use contents::Contents;
pub use daily::RunTiming;
pub use draws::Samples;
pub use schedules::{Assessed, Schedules};
pub use text::read_text;
pub use unit::UnitClash;

use role::{Role, roles};
use series::Yearly;
use table::Table;

use crate::keys::{Checked, OrList, OrText, check};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// A table in a file: CSV, TSV, space-separated text, a workbook or Parquet.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "table_file")]
pub struct DataKeys {
    /// Relative to the scenario file that names it.
    pub file: String,
    /// The header, or the number from 1, of each column that is not found by its usual names. `index` and `catch`
    /// of a production model may be lists: each index has its own q, and the catches are summed.
    #[serde(default)]
    pub columns: IndexMap<String, OrList<OrText<usize>>>,
    /// Keeps the rows in which each named column has the given value, or one of a list.
    #[serde(default, rename = "where")]
    pub filter: IndexMap<String, OrList<OrText<f64>>>,
    /// A column of names. Each is one of several stocks in one fishery, which takes its own rows.
    pub by: Option<String>,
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
    /// For recruits listed by calendar year: the years from a row's spawners to their recruits. By default, the age
    /// that the file states, or else 0.
    pub recruit_lag: Option<usize>,
    /// Multiplies the recruits alone, to put them in the unit of the spawners.
    pub recruit_scale: Option<f64>,
    /// The header of each column of ages, with its total age: `{ Jacks = 3, Adults = 4 }`. By default they are found.
    #[serde(default)]
    pub ages: IndexMap<String, usize>,
    /// For a production model: one table or several that hold the indices, where `file` holds only the catches.
    pub index: Option<OrList<Box<DataKeys>>>,
    /// Where `file` is read from.
    #[serde(skip)]
    pub archive: Archive,
}

impl DataKeys {
    /// Refuses the keys that only some readers take, but for the `taken`. `reason` completes "it has no effect …".
    fn refuse_all_but(&self, taken: &[&str], reason: &str) -> Checked<()> {
        let given = [
            ("by", self.by.is_some()),
            ("years", self.years.is_some()),
            ("exclude_years", !self.exclude_years.is_empty()),
            ("scale", self.scale.is_some()),
            ("return_age", self.return_age.is_some()),
            ("recruit_lag", self.recruit_lag.is_some()),
            ("recruit_scale", self.recruit_scale.is_some()),
            ("ages", !self.ages.is_empty()),
            ("index", self.index.is_some()),
        ];
        check::unused(&given.map(|(key, is_given)| (key, is_given && !taken.contains(&key))), reason)
    }

    /// The file's name without its folder.
    fn name(&self) -> String {
        let name = std::path::Path::new(&self.file).file_name();
        name.map_or(self.file.clone(), |name| name.to_string_lossy().into())
    }

    fn is_wanted(&self, year: i64) -> bool {
        self.is_in_span(year) && !self.exclude_years.contains(&year)
    }

    fn is_in_span(&self, year: i64) -> bool {
        self.years.is_none_or(|[first, last]| (first..=last).contains(&year))
    }
}

/// Text as a TOML string, for a mend.
fn quoted(text: &str) -> String {
    // JSON's escapes are all TOML's too, and keep to one line.
    serde_json::Value::from(text).to_string()
}

/// Text as a TOML key, for a mend.
fn as_key(text: &str) -> String {
    let is_bare = !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_bare { text.into() } else { quoted(text) }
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
