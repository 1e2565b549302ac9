//! Result tables in memory and as Parquet, and the manifest that lists them.

mod column;
mod draft;
mod export;
mod frame;
mod manifest;
mod results;
mod tables;
mod writer;

pub use column::{Column, ColumnType};
pub use draft::{Draft, checksum, remove_drafts, sync_folder, write_atomically};
pub use frame::{Frame, Row};
pub use manifest::{COPIES, FORMAT, MANIFEST, Manifest, Program, REPORT, SCENARIO, SweptKey, hex_digest, is_inside};
pub use results::{Results, Table};
pub use tables::{TableId, Tables};
pub use writer::TableWriter;
