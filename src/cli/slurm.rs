//! The Slurm jobs of a sharded run, as `sbatch` arguments and as a shell script.

use super::queue::Record;
use super::sbatch::RESERVED_VARIABLES;
use crate::Error;
use crate::run::Job;
use std::path::Path;

/// Slurm's default `MaxArraySize`. An array's indices must be below it.
pub const USUAL_ARRAY_SIZE: usize = 1001;

pub struct Slurm {
    pub record: Record,
    /// The folder of logs as a pattern for `--output`, in which `%` is special.
    log_pattern: String,
    shared: Vec<String>,
    name: String,
    /// Without its `--shard`.
    shard_command: String,
    merge_command: String,
}

/// The shards of one job array. Shard `offset + i` has the index i.
pub struct Array<'a> {
    pub shards: &'a [usize],
    pub count: usize,
    pub offset: usize,
}

impl<'a> Array<'a> {
    /// As many arrays as these rising shards need, when indices run from 1 to below `size`.
    pub fn split(shards: &'a [usize], count: usize, size: usize) -> Vec<Self> {
        let offset = |shard: usize| (shard - 1) / (size - 1) * (size - 1);
        let arrays = shards.chunk_by(|a, b| offset(*a) == offset(*b));
        arrays.map(|shards| Self { shards, count, offset: offset(shards[0]) }).collect()
    }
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
    /// `options` are the user's, for every job.
    pub fn new(job: &Job, threads: Option<usize>, options: &[String]) -> Result<Self, Error> {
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
            record: Record { path: absolute(&logs.join(format!("jobs-{}", job.id())))?.into(), logs },
            name: job.scenario.name().into(),
            // `submit` has already judged the folder, hence `--force`.
            shard_command: format!(
                "exec {program} run {snapshot} --submitted {} --out {folder} --force --threads {threads}",
                job.id()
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

    pub fn array(&self, &Array { shards, count, offset }: &Array) -> Vec<String> {
        let runs = shards.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
            [first, .., last] => format!("{}-{}", first - offset, last - offset),
            _ => (run[0] - offset).to_string(),
        });
        let array = format!("--array={}", runs.collect::<Vec<_>>().join(","));
        let command = format!(r#"{} --shard "$((SLURM_ARRAY_TASK_ID + {offset}))/{count}""#, self.shard_command);
        [self.arguments("shard", "%A-%a", &command), vec![array]].concat()
    }

    pub fn merge(&self) -> Vec<String> {
        self.arguments("merge", "%j", &self.merge_command)
    }

    /// The merge follows however the shards end: a failed cell is still merged, and a lost shard is named.
    pub fn after(arrays: impl Iterator<Item = String>) -> String {
        arrays.fold("afterany".into(), |dependency, array| format!("{dependency}:{array}"))
    }

    /// A script that submits these arrays and the merge, and records them.
    pub fn script(&self, arrays: &[Array]) -> String {
        let record = quote(&self.record.path.to_string_lossy());
        let submit = |variable: &str, arguments: Vec<String>, more: &str, array: Option<&Array>| {
            let words: String = arguments.iter().map(|argument| format!(" \\\n  {}", quote(argument))).collect();
            format!("{variable}=$(sbatch{words}{more})\necho \"${variable} {}\" >>{record}\n", Record::role(array))
        };
        let mut script = format!("#!/bin/sh\nset -eu\nunset {}\n", RESERVED_VARIABLES.join(" "));
        for (array, number) in arrays.iter().zip(1..) {
            script += &submit(&format!("array{number}"), self.array(array), "", Some(array));
        }
        let numbers = (1..=arrays.len()).map(|number| format!("${{array{number}%%;*}}"));
        let dependency =
            if arrays.is_empty() { String::new() } else { format!(" \\\n  \"--dependency={}\"", Self::after(numbers)) };
        script + &submit("merge", self.merge(), &dependency, None) + "echo \"$merge\"\n"
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use std::process::Command;

    #[test]
    fn every_index_is_below_the_size_of_an_array() {
        let arrays = Array::split(&[1, 1000, 1001, 2000, 4001], 5000, USUAL_ARRAY_SIZE);
        let split: Vec<_> = arrays.iter().map(|array| (array.offset, array.shards.to_vec())).collect();
        assert_eq!(split, [(0, vec![1, 1000]), (1000, vec![1001, 2000]), (4000, vec![4001])]);
    }

    #[test]
    fn a_quoted_word_reaches_the_shell_whole() {
        for word in ["plain", "", "two words", "it's", "$(false) `false` \"$HOME\" ; * ~", "'\\''"] {
            let echoed = Command::new("sh").arg("-c").arg(format!("printf '[%s]' {}", quote(word))).output().unwrap();
            assert_eq!(String::from_utf8_lossy(&echoed.stdout), format!("[{word}]"));
        }
    }
}
