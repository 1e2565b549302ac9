//! `fishwheel verify`.

use super::progress::Progress;
use super::terminal::{print, table};
use super::{Outcome, Settings};
use crate::error::OnFile;
use crate::run::Job;
use crate::scenario::Expectation;
use crate::{Error, Results, RunOptions};
use clap::Args;
use indexmap::IndexSet;
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct VerifyArgs {
    /// Scenario files, or folders to search for them
    #[arg(required = true, value_name = "FILE|DIR")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

impl VerifyArgs {
    pub fn execute(&self, options: &RunOptions) -> Outcome {
        let mut files = Vec::new();
        self.paths.iter().try_for_each(|path| find_scenarios(path, 0, &mut files))?;
        let scenarios = self.settings.load_all(&files)?;
        if scenarios.iter().all(|scenario| scenario.expectations.is_empty()) {
            return Err(Error::input("there is nothing to verify")
                .help("name scenarios that have `[[expect]]` entries, or a folder of them"));
        }
        let scratch = tempfile::tempdir().on("create a folder in", &std::env::temp_dir())?;
        let job = |(index, scenario): (usize, _)| {
            Job::new(scenario, &options.clone().out(scratch.path().join(index.to_string())))
        };
        let jobs = scenarios.iter().enumerate().map(job).collect::<Result<Vec<_>, Error>>()?;
        let (mut passed, mut failed) = (0, 0);
        for (job, file) in jobs.iter().zip(&files) {
            let results = job.run(&Progress::new(job.scenario.name()))?;
            let (text, verdicts) = judge(&job.scenario.expectations, &results)?;
            print(&format!("{}\n{text}\n", file.display()))?;
            passed += verdicts.iter().filter(|holds| **holds).count();
            failed += verdicts.iter().filter(|holds| !**holds).count() + results.failed_cells();
        }
        print(&format!("{passed} passed, {failed} failed\n")).map(|()| failed == 0)
    }
}

/// The table of verdicts with its footnotes, and whether each expectation holds.
fn judge(expectations: &[Expectation], results: &Results) -> Result<(String, Vec<bool>), Error> {
    let (mut rows, mut verdicts, mut reasons) = (Vec::new(), Vec::new(), IndexSet::new());
    for expectation in expectations {
        let (table, column) = expectation.target().map_err(Error::input)?;
        let verdict = expectation.judge(&results.read(table, usize::MAX)?, column);
        let mark = expectation
            .reason
            .as_ref()
            .map_or(String::new(), |reason| format!(" [{}]", reasons.insert_full(reason).0 + 1));
        let word = if verdict.holds { "ok" } else { "FAILED" };
        rows.push(vec![
            expectation.label(),
            verdict.published,
            verdict.corrected.unwrap_or_default(),
            verdict.ours,
            format!("{word}{mark}"),
            expectation.source.clone(),
        ]);
        verdicts.push(verdict.holds);
    }
    let header = ["what", "published", "equations give", "ours", "verdict", "source"].map(String::from);
    let footnotes: String = reasons.iter().zip(1..).map(|(reason, number)| format!("[{number}] {reason}\n")).collect();
    Ok((
        if rows.is_empty() { "It runs, and has no expectations.\n".into() } else { table(&header, &rows) + &footnotes },
        verdicts,
    ))
}

fn find_scenarios(path: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<(), Error> {
    if !path.is_dir() {
        found.extend(
            (depth == 0 || path.extension().is_some_and(|extension| extension == "toml")).then(|| path.to_path_buf()),
        );
        return Ok(());
    }
    let mut entries = std::fs::read_dir(path)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>())
        .on("read", path)?;
    entries.sort();
    // Folders of results hold copies of scenarios, and a link may lead in a circle.
    entries.retain(|entry| {
        !entry.join(crate::output::MANIFEST).exists()
            && depth < 16
            && !entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    });
    entries.iter().try_for_each(|entry| find_scenarios(entry, depth + 1, found))
}
