//! `report.html`, made from a run's tables alone.

use crate::Error;
use crate::output::{REPORT, Results, write_atomically};

pub fn write(results: &Results) -> Result<(), Error> {
    let page = maud::html! { (maud::DOCTYPE) title { (results.manifest.name) } };
    write_atomically(&results.folder().join(REPORT), page.into_string().as_bytes())
}
