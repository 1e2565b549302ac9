//! `fishwheel advise`.

use super::terminal::{complain, print, table};
use super::{Outcome, Settings};
use crate::Error;
use crate::evaluate::advice::{Advice, Decision, Today, advise};
use crate::keys::Value;
use crate::numeric::{show, show_digits};
use crate::simulate::yearly::Situation;
use clap::{ArgGroup, Args};
use indexmap::IndexMap;
use std::path::PathBuf;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
#[command(group = ArgGroup::new("measured").args(["stock", "index", "spawners"]).multiple(true))]
pub struct AdviseArgs {
    /// A scenario file
    file: PathBuf,
    /// This year's stock, as it is measured
    #[arg(long, value_parser = amount)]
    stock: Option<f64>,
    /// The latest index, in place of the stock
    #[arg(long, value_parser = amount, conflicts_with = "stock")]
    index: Option<f64>,
    /// The spawning biomass as it is measured, which in an age model can stand for the stock; elsewhere, the last count
    #[arg(long, value_parser = amount)]
    spawners: Option<f64>,
    /// The earlier values of --stock or --index, or else of --spawners, latest last. By default, the scenario's history
    #[arg(long, value_parser = amount, value_delimiter = ',', value_name = "N,N,...", requires = "measured")]
    history: Option<Vec<f64>>,
    /// This year's prerecruits, for a rule that uses them
    #[arg(long, value_parser = amount)]
    prerecruits: Option<f64>,
    /// The last recruitment residual, for a rule that uses it
    #[arg(long, default_value_t = 0.0, value_parser = finite)]
    residual: f64,
    /// Last year's catch. It also stands in for --last-quota
    #[arg(long, value_parser = amount)]
    last_catch: Option<f64>,
    /// The last quota as it was decided, for limits on its change and for a rule that uses it
    #[arg(long, value_parser = amount)]
    last_quota: Option<f64>,
    /// Last year's harvest rate, for limits on its change; or its F or effort, for a policy that sets one
    #[arg(long, value_parser = amount)]
    last_rate: Option<f64>,
    /// The year of the plan, from 0; or the calendar year, if simulation.first_year is one
    #[arg(long, default_value_t = 0)]
    year: usize,
    /// In season: the test fishery's count in each period so far
    #[arg(long, value_delimiter = ',', value_name = "N,N,...", allow_hyphen_values = true)]
    samples: Option<Vec<f64>>,
    /// In season: the decisions made so far
    #[arg(long, value_delimiter = ',', value_name = "NAME,NAME,...")]
    taken: Option<Vec<String>>,
    /// In season: the escapement counted in each period so far
    #[arg(long, value_delimiter = ',', value_name = "N,N,...")]
    escaped: Option<Vec<f64>>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("it must be a number, without thousands separators")
}

fn amount(text: &str) -> Result<f64, &'static str> {
    Some(finite(text)?).filter(|value| *value >= 0.0).ok_or("it must be 0 or more")
}

impl AdviseArgs {
    pub fn execute(&self) -> Outcome {
        let record = [
            ("samples", self.samples.clone().map(Value::from)),
            ("taken", self.taken.clone().map(Value::from)),
            ("escaped", self.escaped.clone().map(Value::from)),
        ];
        let mut settings = self.settings.clone();
        settings
            .assignments
            .extend(record.into_iter().filter_map(|(key, value)| Some(format!("season.{key}={}", value?))));
        let situation = Situation {
            year: self.year,
            prerecruits: self.prerecruits,
            residual: self.residual,
            last_catch: self.last_catch,
            last_quota: self.last_quota,
            last_rate: self.last_rate,
            spawners: self.spawners,
            ..Situation::default()
        };
        let today = Today { stock: self.stock, index: self.index, history: self.history.clone(), situation };
        let advice = advise(&settings.load(&self.file)?, &today)?;
        let text = if self.json {
            serde_json::to_string_pretty(&advice).map_err(Error::failed)? + "\n"
        } else {
            advice.chunk_by(|a, b| a.cell == b.cell).map(in_words).collect()
        };
        print(&text)?;
        let failures: Vec<&String> = advice.iter().filter_map(|advice| advice.failure.as_ref()).collect();
        failures.iter().for_each(|failure| complain(&format!("error: {failure}")));
        Ok(failures.is_empty())
    }
}

/// One cell's advice.
fn in_words(advice: &[Advice]) -> String {
    let (mut text, mut rows) =
        (if advice[0].label.is_empty() { String::new() } else { format!("{}\n", advice[0].label) }, Vec::new());
    for Advice { policy, decision, .. } in advice {
        match decision {
            Decision::Yearly { stock, catch, harvest_rate, escapement } => {
                rows.push(
                    [policy.clone()]
                        .into_iter()
                        .chain([stock, catch, harvest_rate, escapement].map(|value| show_digits(*value, 5)))
                        .collect(),
                );
            }
            Decision::InSeason { period, decision, risks, run_mean, run_low, run_high, .. } => {
                text += &format!(
                    "{policy}, period {period}: the run is {} (90% interval {} to {}).\n",
                    show(*run_mean),
                    show(*run_low),
                    show(*run_high)
                );
                let row = |(name, risk): (&String, &f64)| {
                    vec![name.clone(), show_digits(*risk, 5), if name == decision { "recommended" } else { "" }.into()]
                };
                text +=
                    &(table(&["decision", "risk", ""].map(String::from), &risks.iter().map(row).collect::<Vec<_>>())
                        + "\n");
            }
            Decision::None {} => {}
        }
    }
    if !rows.is_empty() {
        text += &(table(&["policy", "stock", "catch", "harvest_rate", "escapement"].map(String::from), &rows) + "\n");
    }
    text += &shared(advice, |advice| &advice.notes, "");
    let assumptions = shared(advice, |advice| &advice.assumptions, "  ");
    if assumptions.is_empty() { text } else { format!("{text}Assumptions:\n{assumptions}") }
}

/// A line for each sentence, after the policies that it is about.
fn shared(advice: &[Advice], sentences: fn(&Advice) -> &[String], indent: &str) -> String {
    let mut about: IndexMap<&str, Vec<&str>> = IndexMap::new();
    for advice in advice {
        sentences(advice).iter().for_each(|sentence| about.entry(sentence).or_default().push(&advice.policy));
    }
    about.iter().map(|(sentence, policies)| format!("{indent}{}: {sentence}\n", policies.join(", "))).collect()
}
