//! The command line: arguments, progress, terminal tables and exit codes.

mod advise;
mod check;
mod export;
mod init;
mod merge;
mod play;
mod progress;
mod queue;
mod report;
mod run;
mod sbatch;
mod slurm;
mod submit;
mod summary;
mod terminal;
mod verify;

use crate::{Error, Results, RunOptions, Scenario};
use clap::{Args, CommandFactory, Parser, Subcommand};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use terminal::{complain, print};

/// Design fishery harvest policies: find the optimum, and play it against simple rules on the same futures.
#[derive(Parser)]
#[command(
    name = "fishwheel",
    version,
    after_help = "Exit codes: 0 done; 1 a cell, an expectation or a file operation failed; 2 bad input."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Use this many threads [default: every core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<usize>,
    /// Keep to the processor's baseline instructions; the results are the same
    #[arg(long, global = true)]
    no_simd: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Write a commented scenario, for your own data or from a shipped one
    Init(init::InitArgs),
    /// Run scenarios, and write their tables and reports
    Run(run::RunArgs),
    /// Validate scenarios, and print the size of each job
    Check(check::CheckArgs),
    /// Run scenarios, and compare the results with their [[expect]] entries
    Verify(verify::VerifyArgs),
    /// Print each policy's decision for this year's stock, or for the season so far
    Advise(advise::AdviseArgs),
    /// Manage a stock by hand against a hypothesis that is drawn in secret
    Play(play::PlayArgs),
    /// Copy the tables of a finished run as CSV
    Export(export::ExportArgs),
    /// Run a scenario on a cluster
    Submit(submit::SubmitArgs),
    /// Join the shards of a run into its tables and report
    Merge(merge::MergeArgs),
    /// Rebuild report.html from the tables of a finished run
    Report(report::ReportArgs),
    /// Print the JSON Schema of a scenario
    Schema,
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Args, Clone)]
struct Settings {
    /// Override a key, as in simulation.replicates=100
    #[arg(long = "set", value_name = "KEY=VALUE")]
    assignments: Vec<String>,
}

impl Settings {
    fn load(&self, file: &Path) -> Result<Scenario, Error> {
        let scenario = Scenario::load(file, &self.assignments.iter().map(String::as_str).collect::<Vec<_>>())?;
        scenario.warnings.iter().for_each(|warning| complain(&format!("warning: {warning}")));
        Ok(scenario)
    }

    fn load_all(&self, files: &[PathBuf]) -> Result<Vec<Scenario>, Error> {
        files.iter().map(|file| self.load(file)).collect()
    }
}

/// Adds files to a finished run, with a warning if its rows are in doubt.
fn amend<T>(folder: &Path, change: impl FnOnce(&Results) -> Result<T, Error>) -> Result<T, Error> {
    crate::run::amend(folder, |results| {
        crate::scenario::doubt_labels(results).into_iter().for_each(|doubt| complain(&format!("warning: {doubt}")));
        change(results)
    })
}

/// Whether all that was asked for succeeded. What did not has been reported.
type Outcome = Result<bool, Error>;

impl Command {
    fn execute(&self, options: &RunOptions) -> Outcome {
        match self {
            Self::Init(args) => args.execute(),
            Self::Run(args) => args.execute(options),
            Self::Check(args) => args.execute(options),
            Self::Verify(args) => args.execute(options),
            Self::Advise(args) => args.execute(),
            Self::Play(args) => args.execute(),
            Self::Export(args) => args.execute(),
            Self::Submit(args) => args.execute(options),
            Self::Merge(args) => args.execute(),
            Self::Report(args) => args.execute(),
            Self::Schema => print(&crate::scenario::schema()).map(|()| true),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Cli::command(), "fishwheel", &mut script);
                print(&String::from_utf8_lossy(&script)).map(|()| true)
            }
        }
    }
}

/// The whole program.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    if cli.no_simd {
        crate::numeric::lanes::disable_simd();
    }
    let options = cli.threads.into_iter().fold(RunOptions::default(), RunOptions::threads);
    match options.in_pool(|| cli.command.execute(&options)) {
        Ok(succeeded) => ExitCode::from(u8::from(!succeeded)),
        Err(error) => {
            complain(&format!("error: {error}"));
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        }
    }
}
