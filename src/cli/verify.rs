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
        let (mut checks, mut failed_cells) = (Vec::new(), 0);
        for (job, file) in jobs.iter().zip(&files) {
            let results = job.run(&Progress::new(job.scenario.name()))?;
            let (text, judged) = judge(&job.scenario.expectations, &results)?;
            print(&format!("{}\n{text}\n", file.display()))?;
            checks.extend(judged);
            failed_cells += results.failed_cells();
        }
        let passed = checks.iter().filter(|check| check.holds).count();
        let failed = checks.len() - passed + failed_cells;
        print(&format!("{}\n{passed} passed, {failed} failed\n", count_by_basis(&checks))).map(|()| failed == 0)
    }
}

/// What the closing counts need to know of one expectation.
struct Check {
    basis: &'static str,
    holds: bool,
    differs_from_source: bool,
}

/// The table of verdicts with its footnotes, and how each expectation fared.
fn judge(expectations: &[Expectation], results: &Results) -> Result<(String, Vec<Check>), Error> {
    let (mut rows, mut checks, mut reasons) = (Vec::new(), Vec::new(), IndexSet::new());
    for expectation in expectations {
        let (table, column) = expectation.target().map_err(Error::input)?;
        let verdict = expectation.judge(&results.read(table, usize::MAX)?, column);
        let basis = expectation.basis_name();
        checks.push(Check { basis, holds: verdict.holds, differs_from_source: verdict.published.is_some() });
        let footnote = expectation
            .reason
            .as_ref()
            .map_or(String::new(), |reason| format!(" [{}]", reasons.insert_full(reason).0 + 1));
        let word = if verdict.holds { "ok" } else { "FAILED" };
        rows.push(vec![
            expectation.label(),
            basis.into(),
            verdict.expected,
            verdict.ours,
            format!("{word}{footnote}"),
            verdict.published.unwrap_or_default(),
            expectation.source.clone(),
        ]);
    }
    let header = ["what", "basis", "expected", "ours", "verdict", "published", "source"].map(String::from);
    let footnotes: String = reasons.iter().zip(1..).map(|(reason, number)| format!("[{number}] {reason}\n")).collect();
    Ok((
        if rows.is_empty() { "It runs, and has no expectations.\n".into() } else { table(&header, &rows) + &footnotes },
        checks,
    ))
}

/// A row for each basis in use, so that the total is not taken for a count of published values.
fn count_by_basis(checks: &[Check]) -> String {
    let mut rows = Vec::new();
    for (basis, meaning) in Expectation::BASES {
        let count =
            |test: fn(&Check) -> bool| checks.iter().filter(|check| check.basis == basis && test(check)).count();
        let counts =
            [count(|check| check.holds), count(|check| !check.holds), count(|check| check.differs_from_source)];
        if counts != [0; 3] {
            let [hold, fail, differ] = counts.map(|count| count.to_string());
            rows.push(vec![basis.into(), hold, fail, differ, meaning.into()]);
        }
    }
    table(&["basis", "hold", "fail", "differ from source", "meaning"].map(String::from), &rows)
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
