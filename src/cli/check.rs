//! `fishwheel check`.

use super::terminal::{complain, print};
use super::{Outcome, Settings};
use crate::RunOptions;
use crate::findings::NoteKind;
use crate::numeric::{show_count, show_digits};
use crate::run::Job;
use crate::scenario::System;
use clap::Args;
use std::path::PathBuf;

#[derive(Args)]
pub struct CheckArgs {
    /// Scenario files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

impl CheckArgs {
    pub fn execute(&self, options: &RunOptions) -> Outcome {
        for scenario in self.settings.load_all(&self.files)? {
            let (plan, threads) = (Job::new(&scenario, options)?.plan, rayon::current_num_threads());
            let count = |value: f64| if value < 1e18 { show_count(value as u64) } else { show_digits(value, 3) };
            let lines = [
                ("cells", count(scenario.cells() as f64)),
                (
                    "work",
                    format!(
                        "{} simulated steps; {} solves or searches",
                        count(plan.steps),
                        count(plan.needed_by.len() as f64)
                    ),
                ),
                ("parts", format!("{}, the most shards that can be busy", count(plan.tasks.len() as f64))),
                ("rows", format!("about {}", show_digits(plan.rows, 2))),
                ("memory", format!("about {} MB on {threads} threads", show_digits(plan.bytes(threads) / 1e6, 2))),
            ];
            print(&lines.iter().fold(format!("{} is valid\n", scenario.name()), |text, (label, value)| {
                text + &format!("  {label:<8}{value}\n")
            }))?;
            let first = scenario.cell(0)?;
            for (kind, note) in first
                .backgrounds
                .iter()
                .flat_map(|(_, background)| &background.findings.notes)
                .chain(&first.findings.notes)
            {
                match kind {
                    NoteKind::Finding => print(&format!("  {note}\n"))?,
                    NoteKind::Warning => complain(&format!("warning: {note}")),
                    NoteKind::Assumption => {}
                }
            }
            let System::Yearly(system) = &first.system else { continue };
            for entry in &system.policies {
                let notes = system.review(&entry.sample).notes;
                let warnings = notes.iter().filter(|(kind, _)| *kind == NoteKind::Warning);
                warnings.for_each(|(_, note)| complain(&format!("warning: {}: {note}", entry.name)));
            }
        }
        Ok(true)
    }
}
