//! `report.html`, made from a run's tables alone.
//!
//! `digest` reads a bounded part of the tables, each file of `sections` turns some of it into markup, and
//! `chart` draws without knowing of fisheries.

mod chart;
mod digest;
mod markup;
mod page;
mod pareto;
mod sections;
mod vocabulary;

pub use digest::StockNames;
pub use sections::goal_in_words;
pub use vocabulary::split_quantile;

use crate::Error;
use crate::output::{REPORT, Results, write_atomically};

pub fn write(results: &Results) -> Result<(), Error> {
    let page = page::page(&digest::Run::read(results)?);
    write_atomically(&results.folder().join(REPORT), page.into_string().as_bytes())
}
