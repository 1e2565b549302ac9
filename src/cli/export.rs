//! `fishwheel export`.

use super::Outcome;
use super::terminal::print;
use crate::Results;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct ExportArgs {
    /// The folder of a finished run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Write DIR/<table>.csv, safe to open in a spreadsheet
    #[arg(long, required = true)]
    csv: bool,
}

impl ExportArgs {
    pub fn execute(&self) -> Outcome {
        let files = super::amend(&self.folder, Results::export_csv)?;
        print(&files.iter().map(|file| format!("{}\n", file.display())).collect::<String>()).map(|()| true)
    }
}
