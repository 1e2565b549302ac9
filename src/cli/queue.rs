//! The jobs that were submitted for a run, and which of them Slurm still holds.
//!
//! A file beside the logs has a line for each: `JOB merge`, or `JOB COUNT OFFSET` for an array.

use super::sbatch::JobId;
use super::slurm::Array;
use crate::Error;
use crate::error::OnFile;
use crate::run::Shard;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The states of a job that has done, or will do, no more work. `squeue` shows only the first for long.
const ENDED: [&str; 5] = ["COMPLETING", "COMPLETED", "CANCELLED", "FAILED", "TIMEOUT"];

pub struct Record {
    pub path: PathBuf,
    /// Where the jobs start. Slurm may give an old number to a job that is not ours.
    pub logs: PathBuf,
}

/// What is waiting or running.
#[derive(Default)]
pub struct Queued {
    pub shards: Vec<Shard>,
    pub arrays: Vec<JobId>,
    pub merge: Option<JobId>,
}

impl Record {
    /// What follows a job's number on its line. A merge has no array.
    pub fn role(array: Option<&Array>) -> String {
        array.map_or("merge".into(), |array| format!("{} {}", array.count, array.offset))
    }

    pub fn add(&self, job: &JobId, array: Option<&Array>) -> Result<(), Error> {
        let cluster = job.cluster.as_ref().map_or(String::new(), |cluster| format!(";{cluster}"));
        let line = format!("{}{cluster} {}\n", job.number, Self::role(array));
        let file = std::fs::File::options().create(true).append(true).open(&self.path);
        file.and_then(|mut file| file.write_all(line.as_bytes())).on("write", &self.path)
    }

    /// Asks Slurm only if something was submitted. The error is what `squeue` said.
    pub fn queued(&self) -> Result<Queued, String> {
        let text = std::fs::read_to_string(&self.path).unwrap_or_default();
        let mut jobs: Vec<(JobId, &str)> = Vec::new();
        for (job, role) in text.lines().filter_map(|line| line.split_once(' ')) {
            let Some(job) = JobId::parse(job) else { continue };
            jobs.retain(|(earlier, _)| *earlier != job);
            jobs.push((job, role));
        }
        let mut queued = Queued::default();
        for together in jobs.chunk_by(|a, b| a.0.cluster == b.0.cluster) {
            for (number, index) in self.squeue(together)? {
                let Some((job, role)) = together.iter().find(|(job, _)| job.number == number) else { continue };
                match shard_of(role, &index) {
                    Some(shard) => {
                        queued.shards.push(shard);
                        queued.arrays.push(job.clone());
                    }
                    None => queued.merge = Some(job.clone()),
                }
            }
        }
        queued.arrays.sort_by_key(|job| job.number);
        queued.arrays.dedup();
        Ok(queued)
    }

    /// The job's number and the array's index of each task that has not ended.
    fn squeue(&self, jobs: &[(JobId, &str)]) -> Result<Vec<(u64, String)>, String> {
        let numbers: Vec<String> = jobs.iter().map(|(job, _)| job.number.to_string()).collect();
        let mut command = Command::new("squeue");
        command.args(["--noheader", "--all", "--array", "--format=%F %K %T %Z"]).stdin(Stdio::null());
        command.arg(format!("--jobs={}", numbers.join(","))).args(jobs[0].0.cluster_option());
        // These would filter the list.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
            command.env_remove(name);
        }
        let output = command.output().map_err(|error| error.to_string())?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        // Asked for one job that it has forgotten, it fails.
        if !output.status.success() && !complaint.contains("Invalid job id") {
            return Err(complaint.trim().into());
        }
        let logs = self.logs.canonicalize().ok();
        let task = |line: &str| {
            let [number, index, state, folder] = line.splitn(4, ' ').collect::<Vec<_>>()[..] else { return None };
            let is_live = !ENDED.contains(&state) && Path::new(folder).canonicalize().ok() == logs;
            is_live.then_some((number.parse().ok()?, index.to_string()))
        };
        Ok(String::from_utf8_lossy(&output.stdout).lines().filter_map(task).collect())
    }
}

fn shard_of(role: &str, index: &str) -> Option<Shard> {
    let (count, offset) = role.split_once(' ')?;
    Some(Shard { number: offset.parse::<usize>().ok()? + index.parse::<usize>().ok()?, count: count.parse().ok()? })
}

/// Makes a queued job wait for `dependency`, such as `afterany:7`. It cannot once the job has started.
pub fn postpone(job: &JobId, dependency: &str) -> bool {
    let mut command = Command::new("scontrol");
    command.args(job.cluster_option()).arg("update").arg(format!("JobId={}", job.number));
    command.arg(format!("Dependency={dependency}")).output().is_ok_and(|output| output.status.success())
}
