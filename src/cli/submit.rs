//! `fishwheel submit`.

use super::progress::Progress;
use super::queue::{Queued, postpone};
use super::run::Destination;
use super::sbatch::{Answer, JobId, Options, max_array_size, sbatch};
use super::slurm::{Array, Slurm, USUAL_ARRAY_SIZE};
use super::summary::print_results;
use super::terminal::{complain, print};
use super::{Outcome, Settings};
use crate::error::OnFile;
use crate::run::{Job, MOST_SHARDS, name_shards, try_lock};
use crate::{Error, Results, RunOptions};
use clap::Args;
use std::collections::BTreeSet;
use std::fs::File;
use std::path::PathBuf;
use std::time::Duration;

/// How often to ask after a merge that an earlier command queued. Clusters ask their users not to poll faster.
const POLLING: Duration = Duration::from_secs(5);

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
        let Options { words, is_quiet } = Options::read(&self.options)?;
        let slurm = Slurm::new(&job, options.threads, &words)?;
        if let Some(results) = job.finished(&Progress::new("submit")) {
            return Ok(results.failed_cells() == 0);
        }
        let parts = job.plan.tasks.len();
        if count > parts {
            let idle: Vec<usize> = (parts + 1..=count).collect();
            complain(&format!(
                "warning: there are more shards than parts, so {} would be idle and will not be submitted",
                name_shards(&idle, count)
            ));
        }
        drop(job.reserve()?);
        let logs = &slurm.record.logs;
        std::fs::create_dir_all(logs).on("create", logs)?;
        if self.print {
            return print(&slurm.script(&Array::split(&job.missing_shards(count), count, USUAL_ARRAY_SIZE)))
                .map(|()| true);
        }
        let lock = try_lock(&slurm.record.path, false)?
            .ok_or_else(|| Error::failed("another fishwheel is submitting this run").help("wait for it to end"))?;
        let submission = Submission { slurm: &slurm, count, is_quiet };
        // The queue first: a shard that ends in between is then seen in one place or the other.
        let queued = submission.queued()?;
        let arrays = submission.add_shards(job.missing_shards(count), &queued)?;
        submission.add_merge(arrays, queued.merge, self.wait, lock)?;
        if self.wait { conclude(&job, count) } else { Ok(true) }
    }
}

struct Submission<'a> {
    slurm: &'a Slurm,
    count: usize,
    is_quiet: bool,
}

impl Submission<'_> {
    fn say(&self, news: String) -> Result<(), Error> {
        if self.is_quiet { Ok(()) } else { print(&(news + "\n")) }
    }

    fn queued(&self) -> Result<Queued, Error> {
        let queued = self.slurm.record.queued().unwrap_or_else(|complaint| {
            complain(&format!(
                "warning: squeue failed, so shards that are still queued will be queued again: {complaint}"
            ));
            Queued::default()
        });
        let Some(other) = queued.shards.iter().find(|shard| shard.count != self.count) else { return Ok(queued) };
        let jobs: Vec<String> = queued.arrays.iter().chain(&queued.merge).map(|job| job.number.to_string()).collect();
        Err(Error::failed(format!("this run is still queued in {} shards", other.count)).help(format!(
            "give `--shards {}`, or first `scancel {}`",
            other.count,
            jobs.join(" ")
        )))
    }

    /// Submits the missing shards that are not queued. Gives every array that the merge must follow.
    fn add_shards(&self, mut missing: Vec<usize>, queued: &Queued) -> Result<Vec<JobId>, Error> {
        let waiting: BTreeSet<usize> = queued.shards.iter().map(|shard| shard.number).collect();
        if !waiting.is_empty() {
            self.say(format!("Still queued: {}.", name_shards(&Vec::from_iter(waiting.iter().copied()), self.count)))?;
        }
        missing.retain(|shard| !waiting.contains(shard));
        let (mut jobs, mut size, mut rest) = (queued.arrays.clone(), USUAL_ARRAY_SIZE, &missing[..]);
        while let Some(array) = Array::split(rest, self.count, size).first() {
            let answer = sbatch(&self.slurm.array(array), |job| self.slurm.record.add(job, Some(array)))?;
            let highest = array.shards[array.shards.len() - 1] - array.offset;
            let is_about_array = answer.job.is_none() && answer.remarks.contains("array");
            match is_about_array.then(max_array_size).flatten().filter(|limit| *limit <= highest) {
                Some(limit @ 0..=1) => {
                    return Err(Error::failed(format!("this cluster has no job arrays: its MaxArraySize is {limit}"))
                        .help("submit `fishwheel run --shard I/N` for each shard, and then `fishwheel merge`"));
                }
                Some(limit) => size = limit,
                None => {
                    let job = accepted(answer)?;
                    self.say(format!("Submitted {} as job {}.", name_shards(array.shards, self.count), job.number))?;
                    jobs.push(job);
                    rest = &rest[array.shards.len()..];
                }
            }
        }
        Ok(jobs)
    }

    /// Makes sure that one merge follows the arrays. `lock` keeps other submissions out until it does.
    fn add_merge(&self, arrays: Vec<JobId>, queued: Option<JobId>, wait: bool, lock: File) -> Result<(), Error> {
        let dependency = Slurm::after(arrays.iter().map(|job| job.number.to_string()));
        let announce = |job: &JobId| {
            drop(lock);
            self.say(format!("The merge is job {}. Logs: {}", job.number, self.slurm.record.logs.display()))
        };
        if let Some(merge) = queued.filter(|merge| arrays.is_empty() || postpone(merge, &dependency)) {
            announce(&merge)?;
            let lost = |complaint| Error::failed(format!("cannot wait for the merge, as squeue failed: {complaint}"));
            while wait && self.slurm.record.queued().map_err(lost)?.merge.is_some() {
                std::thread::sleep(POLLING);
            }
            return Ok(());
        }
        let mut arguments = self.slurm.merge();
        arguments.extend((!arrays.is_empty()).then(|| format!("--dependency={dependency}")));
        arguments.extend(wait.then(|| "--wait".into()));
        accepted(sbatch(&arguments, |job| self.slurm.record.add(job, None).and_then(|()| announce(job)))?).map(drop)
    }
}

/// Passes on what sbatch said.
fn accepted(Answer { job, remarks }: Answer) -> Result<JobId, Error> {
    if !remarks.is_empty() {
        complain(&remarks);
    }
    job.ok_or_else(|| {
        Error::failed("sbatch refused the job")
            .help("mend what it reports above, and repeat the command; what it has accepted is not queued again")
    })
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
