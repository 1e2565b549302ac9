//! The plain tables of a scenario: its heading, and how much to simulate, measure and keep.

use super::defined::DefineKeys;
use crate::keys::{Checked, Invalid, OrText, check};
use crate::numeric::LANES;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// The version of the scenario language.
pub const FORMAT: usize = 1;

/// The tables of a cell.
pub const SECTIONS: [&str; 17] = [
    "model",
    "noise",
    "prior",
    "hypotheses",
    "stocks",
    "data",
    "fit",
    "reference",
    "history",
    "season",
    "equilibrium",
    "objective",
    "policies",
    "simulation",
    "search",
    "metrics",
    "output",
];

#[derive(Clone, Deserialize, JsonSchema)]
pub struct Heading {
    /// The version of the scenario language. Default 1.
    pub format: Option<usize>,
    /// Names the folder of results. By default, the file's name.
    pub name: Option<String>,
    /// Shown at the top of the report.
    pub description: Option<String>,
    /// What quantities of fish are measured in, such as "million fish", for the report's axes.
    pub unit: Option<String>,
    /// Chooses the random futures. Default 0.
    #[serde(default)]
    pub seed: u64,
}

/// Refuses a name that is not one plain folder name on every system.
pub fn check_name(name: &str) -> Checked<()> {
    let is_plain = !name.contains(|c: char| c.is_control() || "/\\:".contains(c))
        && !name.starts_with('.')
        && !name.ends_with(".previous");
    if is_plain && !name.trim().is_empty() && name.len() <= 200 {
        return Ok(());
    }
    Err(Invalid::new(format!("the name {name:?} cannot be a folder under outputs/"))
        .help("set `name` to at most 200 bytes without `/`, `\\`, `:`, a leading dot or the ending `.previous`; other words can go in `description`")
        .at("name"))
}

/// The closed loop. Without this table, a run stops after preparing the policies.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "simulation")]
pub struct SimulationKeys {
    /// How many futures. Default 1000; for an `ode` model 200, or 1 if nothing is random.
    pub replicates: Option<usize>,
    /// Years in each future, burn-in included. Default 100.
    pub years: Option<usize>,
    /// First years that the metrics leave out. Default 0.
    pub burn_in: Option<usize>,
    /// The label of the first year in tables and figures. Default 0.
    pub first_year: Option<i64>,
    /// For an `ode` model: the length of time.
    pub duration: Option<f64>,
    /// For an `ode` model: the intervals at which paths are recorded and noise is drawn. Default 400.
    pub steps: Option<usize>,
    /// For an `ode` model with one bounded control: trace the region that it can reach.
    pub reachable: Option<bool>,
}

impl SimulationKeys {
    pub fn replicates(&self, default: usize) -> Checked<usize> {
        check::count("replicates", self.replicates.unwrap_or(default), 1, 1_000_000_000)
    }
}

/// What is measured beside the usual metrics.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "metrics")]
pub struct MetricKeys {
    /// A limit on spawners, which gives `risk1`, `risk2` and `risk3`: a number, or a formula in the reference points, such as "sgen" or "0.4 * true_smsy".
    pub limit: Option<OrText<f64>>,
    /// A catch that counts as low, which gives `p_low_catch` and its outlook by year.
    pub catch_limit: Option<f64>,
    /// With `[hypotheses]`: the weight at which the true one counts as identified, which gives `years_to_confidence`.
    pub confidence: Option<f64>,
    /// Metrics of your own, by name.
    #[serde(default)]
    pub define: IndexMap<String, DefineKeys>,
    /// The policy that `gain` and `share` compare with.
    pub baseline: Option<String>,
    /// Pairs of a richer and a simpler policy, to test whether the first is significantly better.
    pub compare: Option<Vec<[String; 2]>>,
}

/// How much detail the tables keep. The summary always uses every replicate.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "output")]
pub struct OutputKeys {
    /// How many replicates get a row of their own, or "all".
    replicates: Option<OrText<usize>>,
    /// How many replicates are kept year by year, or "all".
    trajectories: Option<OrText<usize>>,
    /// How many replicates the bands and distributions are drawn from.
    bands: Option<usize>,
    /// Whether to write control laws, curves, data and the yearly outlook. By default, in runs of up to 200 cells.
    details: Option<bool>,
}

/// [`OutputKeys`] with the defaults filled in.
#[derive(Clone, Copy, Debug)]
pub struct Keep {
    pub replicates: usize,
    pub trajectories: usize,
    pub bands: usize,
    pub details: bool,
}

/// The size of a run, which sets how much detail it keeps by default.
pub struct Extent {
    pub cells: usize,
    /// Policies times hypotheses.
    pub plays: usize,
    pub replicates: usize,
    pub times: usize,
}

impl OutputKeys {
    const MOST_DETAILED_CELLS: usize = 200;
    const MOST_BAND_VALUES: usize = 2_000_000;

    pub fn keep(&self, Extent { cells, plays, replicates, times }: Extent) -> Checked<Keep> {
        let count = |key: &str, given: &Option<OrText<usize>>, default: usize| match given {
            None => Ok(default.min(replicates)),
            Some(OrText::Value(count)) => Ok((*count).min(replicates)),
            Some(OrText::Text(word)) if word == "all" => Ok(replicates),
            Some(OrText::Text(word)) => {
                Err(Invalid::new(format!("`{key}` is {word:?}")).help("give a number, or \"all\"").at(key))
            }
        };
        let (is_small, plays) = (cells <= Self::MOST_DETAILED_CELLS, plays.max(1));
        let sample = (500_000 / (plays * times)).clamp(LANES, 1024).min(Self::MOST_BAND_VALUES / times) / LANES * LANES;
        let bands =
            self.bands.unwrap_or(if is_small && cells * plays * times <= 500_000 { sample } else { 0 }).min(replicates);
        Ok(Keep {
            replicates: count("replicates", &self.replicates, (8000 / (cells * plays)).min(1000))?,
            trajectories: count(
                "trajectories",
                &self.trajectories,
                (12_000 / (cells * plays * times)).clamp(usize::from(cells <= 20 && times <= 20_000), 10),
            )?,
            bands: check::count("bands", bands, 0, Self::MOST_BAND_VALUES / times)?,
            details: self.details.unwrap_or(is_small),
        })
    }
}
