//! Reading typed settings from a tree of keys, and saying what is wrong with them.
//!
//! Each part of the engine declares its keys as a serde struct and validates them itself.
//! A fault carries only a key path; the scenario layer finds the file and line.

pub mod check;
mod invalid;
mod kind;
mod read;
mod shapes;

pub use invalid::{At, Checked, Invalid, quoted_list, suggest};
pub use kind::{Keys, Kind, choose, choose_name, names};
pub use read::{by_shape, fields, read, read_known, refuse_unknown};
pub use shapes::{OrList, OrTable, OrText, Points, Range};
pub use toml::{Table, Value};

/// Reads settings from TOML text.
#[cfg(test)]
pub fn from_text<T: serde::de::DeserializeOwned>(text: &str) -> Checked<T> {
    read(&Value::Table(text.parse().unwrap()))
}
