//! `fishwheel run`.

use super::progress::Progress;
use super::summary::print_results;
use super::terminal::print;
use super::{Outcome, Settings};
use crate::run::{Job, Shard, name_shards};
use crate::{Error, RunOptions, Scenario};
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct RunArgs {
    /// Scenario files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    destination: Destination,
    /// Do only share I of N, counted from 1; `merge` then joins the shares
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// For the jobs of `submit`: read FILE without the environment, and refuse it unless it is this run
    #[arg(long, hide = true, value_name = "ID", conflicts_with = "assignments")]
    submitted: Option<String>,
}

#[derive(Args)]
pub struct Destination {
    /// Write to exactly this folder, or with several files to DIR/<name> [default: outputs/<name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write even if DIR holds another run or other files, and repeat a run that is already there
    #[arg(long)]
    force: bool,
}

impl Destination {
    /// A job for each scenario. All are validated before any runs.
    pub fn jobs<'a>(&self, scenarios: &'a [Scenario], options: &RunOptions) -> Result<Vec<Job<'a>>, Error> {
        let is_namesake = |at: &usize| {
            scenarios[..*at].iter().any(|earlier| earlier.name().to_lowercase() == scenarios[*at].name().to_lowercase())
        };
        if let Some(at) = (0..scenarios.len()).find(is_namesake) {
            return Err(Error::input(format!(
                "two scenarios are named `{}`, and would share a folder",
                scenarios[at].name()
            ))
            .help("give one of them another `name`"));
        }
        let job = |scenario: &'a Scenario| {
            let folder =
                self.out.as_ref().map(|out| if scenarios.len() == 1 { out.clone() } else { out.join(scenario.name()) });
            Job::new(scenario, &folder.into_iter().fold(options.clone().force(self.force), RunOptions::out))
        };
        scenarios.iter().map(job).collect()
    }
}

impl RunArgs {
    pub fn execute(&self, options: &RunOptions) -> Outcome {
        let scenarios = match self.submitted {
            Some(_) => self.files.iter().map(|file| Scenario::load_resolved(file)).collect(),
            None => self.settings.load_all(&self.files),
        }?;
        let mut succeeded = true;
        for job in self.destination.jobs(&scenarios, options)? {
            self.submitted.iter().try_for_each(|id| job.require_id(id))?;
            let progress = Progress::new(job.scenario.name());
            if let Some(shard) = self.shard {
                succeeded &= job.run_shard(shard, &progress)?;
                drop(progress);
                let (name, folder) = (name_shards(&[shard.number], shard.count), job.folder().display());
                print(&format!("Finished {name}. When all have, `fishwheel merge` joins them in {folder}\n"))?;
                continue;
            }
            let results = job.run(&progress)?;
            let repeat_failures = !progress.has_reported_failures();
            drop(progress);
            print_results(&results, repeat_failures)?;
            succeeded &= results.failed_cells() == 0;
        }
        Ok(succeeded)
    }
}
