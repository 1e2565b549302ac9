//! The two Slurm jobs of a sharded run, as `sbatch` arguments and as a shell script.

use crate::Error;
use crate::run::Job;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The options that fishwheel sets itself.
const RESERVED: [&str; 7] = ["--array", "-a", "--wrap", "--wait", "-W", "--chdir", "-D"];

pub struct Slurm {
    /// Where the jobs start and write their logs.
    pub logs: PathBuf,
    /// The same as a pattern for `--output`, in which `%` is special.
    log_pattern: String,
    shared: Vec<String>,
    name: String,
    shard_command: String,
    merge_command: String,
}

/// One word to a POSIX shell, whatever it holds.
fn quote(word: &str) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_=/.,:%".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

fn absolute(path: &Path) -> Result<String, Error> {
    let text = std::path::absolute(path).ok().and_then(|path| path.into_os_string().into_string().ok());
    text.filter(|text| !text.contains(|c: char| c.is_control() || c == '\\')).ok_or_else(|| {
        Error::input(format!("Slurm cannot be given the path {}", path.display()))
            .help("use one that is Unicode, without backslashes or control characters")
    })
}

impl Slurm {
    /// `options` are the user's, for both jobs.
    pub fn new(job: &Job, shards: usize, threads: Option<usize>, options: &[String]) -> Result<Self, Error> {
        let is_reserved = |option: &&String| RESERVED.contains(&option.split('=').next().unwrap_or(""));
        if let Some(option) = options.iter().find(is_reserved) {
            return Err(Error::input(format!("fishwheel sets the sbatch option `{option}` itself"))
                .help("use `--shards`, `--out` and `--wait`, before the `--`"));
        }
        let program = std::env::current_exe().map_err(|error| Error::failed(format!("cannot find myself: {error}")))?;
        let (program, folder) = (quote(&absolute(&program)?), quote(&absolute(job.folder())?));
        let threads = threads.map_or(r#""${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}""#.into(), |n| n.to_string());
        let (snapshot, logs) = (quote(&absolute(&job.snapshot())?), job.logs());
        Ok(Self {
            shared: ["--parsable".into(), format!("--chdir={}", absolute(&logs)?)]
                .into_iter()
                .chain(options.iter().cloned())
                .collect(),
            log_pattern: absolute(&logs)?.replace('%', "%%"),
            logs,
            name: job.scenario.name().into(),
            // `submit` has already judged the folder, hence `--force`.
            shard_command: format!(
                r#"exec {program} run {snapshot} --out {folder} --force --shard "$SLURM_ARRAY_TASK_ID/{shards}" --threads {threads}"#
            ),
            merge_command: format!("exec {program} merge {folder} --run {} --threads {threads}", job.id()),
        })
    }

    /// The user's options come after these defaults, and so replace them.
    fn arguments(&self, role: &str, log: &str, command: &str) -> Vec<String> {
        let defaults =
            [format!("--job-name={}-{role}", self.name), format!("--output={}/{role}-{log}.log", self.log_pattern)];
        defaults.into_iter().chain(self.shared.iter().cloned()).chain([format!("--wrap={command}")]).collect()
    }

    pub fn array(&self, shards: &[usize]) -> Vec<String> {
        let runs = shards.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
        let array = format!("--array={}", runs.collect::<Vec<_>>().join(","));
        [self.arguments("shard", "%A-%a", &self.shard_command), vec![array]].concat()
    }

    pub fn merge(&self) -> Vec<String> {
        self.arguments("merge", "%j", &self.merge_command)
    }

    /// The merge follows however the shards end: a failed cell is still merged, and a lost shard is named.
    pub fn after(array: &str) -> String {
        format!("--dependency=afterany:{array}")
    }

    /// A script that submits these shards and the merge.
    pub fn script(&self, shards: &[usize]) -> String {
        let call = |arguments: Vec<String>| {
            arguments.iter().fold("sbatch".to_string(), |call, argument| format!("{call} \\\n  {}", quote(argument)))
        };
        let jobs = match shards {
            [] => call(self.merge()),
            _ => format!(
                "array=$({})\n{} \\\n  \"{}\"",
                call(self.array(shards)),
                call(self.merge()),
                Self::after("${array%%;*}")
            ),
        };
        format!("#!/bin/sh\nset -eu\n{jobs}\n")
    }
}

/// Submits a job and gives its number.
pub fn sbatch(arguments: &[String]) -> Result<String, Error> {
    let output = Command::new("sbatch").args(arguments).stdin(Stdio::null()).stderr(Stdio::inherit()).output();
    let output = output.map_err(|error| {
        Error::failed(format!("cannot start sbatch: {error}"))
            .help("submit from a machine that has Slurm's commands, or add `--print` to see the script")
    })?;
    // With `--wait` the exit code is the job's, so only the number shows that it was accepted.
    let said = String::from_utf8_lossy(&output.stdout);
    let number = said.lines().filter_map(|line| line.split(';').next()).find(|word| word.parse::<u64>().is_ok());
    number.map(String::from).ok_or_else(|| {
        Error::failed("sbatch refused the job").help("mend what it reports above, and repeat the command")
    })
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_quoted_word_reaches_the_shell_whole() {
        for word in ["plain", "", "two words", "it's", "$(false) `false` \"$HOME\" ; * ~", "'\\''"] {
            let echoed = Command::new("sh").arg("-c").arg(format!("printf '[%s]' {}", quote(word))).output().unwrap();
            assert_eq!(String::from_utf8_lossy(&echoed.stdout), format!("[{word}]"));
        }
    }
}
