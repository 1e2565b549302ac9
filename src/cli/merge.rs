//! `fishwheel merge`.

use super::Outcome;
use super::progress::Progress;
use super::summary::print_results;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct MergeArgs {
    /// The folder that the shards wrote to
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Which run to merge, where DIR holds the shards of several
    #[arg(long, value_name = "ID")]
    run: Option<String>,
}

impl MergeArgs {
    pub fn execute(&self) -> Outcome {
        let results = crate::run::merge(&self.folder, self.run.as_deref(), &Progress::new("merge"))?;
        print_results(&results, true)?;
        Ok(results.failed_cells() == 0)
    }
}
