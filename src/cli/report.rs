//! `fishwheel report`.

use super::Outcome;
use super::terminal::print;
use crate::output::REPORT;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct ReportArgs {
    /// The folder of a finished run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl ReportArgs {
    pub fn execute(&self) -> Outcome {
        super::amend(&self.folder, crate::report::write)?;
        print(&format!("Report: {}\n", self.folder.join(REPORT).display())).map(|()| true)
    }
}
