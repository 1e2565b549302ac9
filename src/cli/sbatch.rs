//! Calling `sbatch`, and the options that a user may hand it.

use crate::Error;
use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

/// The options that fishwheel sets itself, or that would leave it without a job: the long name, the shortest
/// abbreviation that sbatch takes for it, and its letter.
const RESERVED: [(&str, &str, &str); 5] = [
    ("--array", "--ar", "a"),
    ("--wrap", "--wr", ""),
    ("--wait", "--wait", "W"),
    ("--chdir", "--ch", "D"),
    ("--test-only", "--te", ""),
];

/// The variables that stand for those options.
pub const RESERVED_VARIABLES: [&str; 2] = ["SBATCH_ARRAY_INX", "SBATCH_WAIT"];

/// The letters that take no value, and so may have others after them in one word.
const SWITCHES: &str = "HOQsvW";

/// A user's options for sbatch.
pub struct Options {
    /// Without `--quiet`, under which sbatch would not give the job's number.
    pub words: Vec<String>,
    pub is_quiet: bool,
}

impl Options {
    pub fn read(given: &[String]) -> Result<Self, Error> {
        let mut options = Self { words: Vec::new(), is_quiet: false };
        for word in given {
            let name = word.split('=').next().unwrap_or_default();
            let letters = word.strip_prefix('-').filter(|rest| !rest.starts_with('-')).unwrap_or_default();
            let (switches, rest) = letters.split_at(letters.find(|c| !SWITCHES.contains(c)).unwrap_or(letters.len()));
            let is_named = |long: &str, shortest: &str, letter: &str| {
                long.starts_with(name) && name.starts_with(shortest)
                    || !letter.is_empty() && (switches.contains(letter) || rest.starts_with(letter))
            };
            if let Some((long, ..)) = RESERVED.iter().find(|(long, shortest, letter)| is_named(long, shortest, letter))
            {
                return Err(Error::input(format!("fishwheel cannot hand sbatch the option `{long}`"))
                    .help("use `--shards`, `--out`, `--wait` and `--print`, before the `--`"));
            }
            if is_named("--quiet", "--qu", "Q") {
                options.is_quiet = true;
                let others = switches.replace('Q', "") + rest;
                options.words.extend((!others.is_empty()).then(|| format!("-{others}")));
            } else {
                options.words.push(word.clone());
            }
        }
        Ok(options)
    }
}

/// A job that Slurm has accepted.
#[derive(Clone, PartialEq)]
pub struct JobId {
    pub number: u64,
    /// Where there are several.
    pub cluster: Option<String>,
}

impl JobId {
    /// From `NUMBER` or `NUMBER;CLUSTER`, as `--parsable` prints it.
    pub fn parse(text: &str) -> Option<Self> {
        let mut parts = text.trim().split(';');
        Some(Self { number: parts.next()?.parse().ok()?, cluster: parts.next().map(String::from) })
    }

    /// The option that tells Slurm's other commands where the job is.
    pub fn cluster_option(&self) -> Option<String> {
        self.cluster.as_ref().map(|cluster| format!("--clusters={cluster}"))
    }
}

/// What sbatch did with a job.
pub struct Answer {
    pub job: Option<JobId>,
    /// Its standard error.
    pub remarks: String,
}

/// Submits a job. `accepted` hears of it at once, since with `--wait` sbatch ends only when the job does.
pub fn sbatch(arguments: &[String], accepted: impl FnOnce(&JobId) -> Result<(), Error>) -> Result<Answer, Error> {
    let mut command = Command::new("sbatch");
    command.args(arguments).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    for variable in RESERVED_VARIABLES {
        command.env_remove(variable);
    }
    let mut child = command.spawn().map_err(|error| {
        Error::failed(format!("cannot start sbatch: {error}"))
            .help("submit from a machine that has Slurm's commands, or add `--print` to see the script")
    })?;
    let (out, err) = (child.stdout.take(), child.stderr.take());
    // On a thread of its own, so that neither pipe can fill.
    let remarks = std::thread::spawn(move || {
        let mut bytes = Vec::new();
        err.map(|mut err| err.read_to_end(&mut bytes));
        String::from_utf8_lossy(&bytes).trim_end().to_string()
    });
    let mut lines = out.into_iter().flat_map(|out| BufReader::new(out).lines().map_while(Result::ok));
    // With `--wait` the exit code is the job's, so only the number shows that it was accepted.
    let job = lines.find_map(|line| JobId::parse(&line));
    let heard = job.as_ref().map_or(Ok(()), accepted);
    lines.for_each(drop);
    child.wait().ok();
    heard.map(|()| Answer { job, remarks: remarks.join().unwrap_or_default() })
}

/// The cluster's `MaxArraySize`, if it will say.
pub fn max_array_size() -> Option<usize> {
    let output = Command::new("scontrol").args(["show", "config"]).stdin(Stdio::null()).output().ok()?;
    let config = String::from_utf8_lossy(&output.stdout);
    config.lines().find_map(|line| line.strip_prefix("MaxArraySize")?.trim_matches([' ', '=']).parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(words: &str) -> Result<Options, Error> {
        Options::read(&words.split(' ').map(String::from).collect::<Vec<_>>())
    }

    #[test]
    fn quiet_and_reserved_options_are_known_in_every_spelling() {
        for (given, kept) in [("--quiet", ""), ("--qui --qos=Q", "--qos=Q"), ("-Q -pQ", "-pQ"), ("-HQt5", "-Ht5")] {
            let options = read(given).unwrap();
            assert!(options.is_quiet && options.words.join(" ") == kept, "{given}");
        }
        for given in ["--array=1", "--arr 1", "-a1-9", "-HW", "-D/tmp", "--test-only"] {
            assert!(read(given).is_err(), "{given}");
        }
        assert!(read("--wait-all-nodes=1 -Aa -p Debug --account=a").is_ok_and(|options| !options.is_quiet));
    }
}
