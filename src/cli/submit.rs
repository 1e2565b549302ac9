//! `fishwheel submit`.

use super::progress::Progress;
use super::run::Destination;
use super::slurm::{Slurm, sbatch};
use super::summary::print_results;
use super::terminal::{complain, print};
use super::{Outcome, Settings};
use crate::error::OnFile;
use crate::run::{Job, MOST_SHARDS, name_shards};
use crate::{Error, Results, RunOptions};
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct SubmitArgs {
    /// The scenario file
    file: PathBuf,
    /// Submit to Slurm: a job array, and a merge that follows it
    #[arg(long, required = true)]
    slurm: bool,
    /// Split the run into this many shards
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_SHARDS as i64))]
    shards: u32,
    /// Wait for the merge, and print its results
    #[arg(long)]
    wait: bool,
    /// Print a script that submits the jobs, and submit nothing
    #[arg(long, alias = "dry-run", conflicts_with = "wait")]
    print: bool,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    destination: Destination,
    /// Options for sbatch, after `--`, such as --time=2:00:00
    #[arg(last = true, value_name = "SBATCH_OPTION")]
    options: Vec<String>,
}

impl SubmitArgs {
    pub fn execute(&self, options: &RunOptions) -> Outcome {
        let scenarios = [self.settings.load(&self.file)?];
        let (job, count) = (self.destination.jobs(&scenarios, options)?.remove(0), self.shards as usize);
        let slurm = Slurm::new(&job, count, options.threads, &self.options)?;
        if let Some(results) = job.finished(&Progress::new("submit")) {
            return Ok(results.failed_cells() == 0);
        }
        if count > job.plan.tasks.len() {
            let parts = job.plan.tasks.len();
            complain(&format!(
                "warning: the run has {parts} parts, so the other {} shards will be idle",
                count - parts
            ));
        }
        drop(job.reserve()?);
        std::fs::create_dir_all(&slurm.logs).on("create", &slurm.logs)?;
        let missing = job.missing_shards(count);
        if self.print {
            return print(&slurm.script(&missing)).map(|()| true);
        }
        let mut merge = slurm.merge();
        if !missing.is_empty() {
            let array = sbatch(&slurm.array(&missing))?;
            print(&format!("Submitted {} as job {array}.\n", name_shards(&missing, count)))?;
            merge.push(Slurm::after(&array));
        }
        merge.extend(self.wait.then(|| "--wait".into()));
        let merge = sbatch(&merge)?;
        print(&format!("The merge is job {merge}. Logs: {}\n", slurm.logs.display()))?;
        if self.wait { conclude(&job, count) } else { Ok(true) }
    }
}

/// Reports on a merge that has ended.
fn conclude(job: &Job, count: usize) -> Outcome {
    // A merge that succeeds clears the unfinished work away.
    if job.snapshot().exists() {
        let cause = match job.missing_shards(count) {
            missing if missing.is_empty() => "the merge failed".into(),
            missing => format!("{} did not finish", name_shards(&missing, count)),
        };
        return Err(Error::failed(cause).help("see the logs, then repeat the command; it runs only what is missing"));
    }
    let results = Results::open(job.folder())?;
    print_results(&results, true)?;
    Ok(results.failed_cells() == 0)
}
