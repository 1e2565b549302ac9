//! Result tables in memory and as Parquet, and the manifest that lists them.

mod column;
mod export;
mod frame;
mod manifest;
mod results;
mod tables;
mod writer;

pub use column::{Column, ColumnType};
pub use frame::{Frame, Row};
pub use manifest::{FORMAT, MANIFEST, Manifest, Program, REPORT, SCENARIO, SweptKey, hex_digest};
pub use results::{Results, Table};
pub use tables::{TableId, Tables};
pub use writer::{TableWriter, checksum, write_atomically, write_through_draft};
