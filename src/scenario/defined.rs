//! The metrics under `[metrics.define]`.

use crate::findings::Findings;
use crate::formula::check_name;
use crate::keys::{At, Checked, Invalid, check};
use crate::numeric::show;
use crate::simulate::yearly::{Defined, Measure, Yearly};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;

/// Names that share a table or a report with the metrics.
const TAKEN: [&str; 8] = ["gain", "share", "cost", "year", "trials", "replicates", "converged", "in_sample"];

/// A quantile keeps every year's value in a block of replicates, so this bounds its memory at 10 MB.
const MOST_POOLED_YEARS: usize = 10_000;

/// A metric of your own: the mean of a formula over replicates and years.
#[derive(Clone, Deserialize, JsonSchema)]
#[schemars(rename = "metrics.define")]
pub struct DefineKeys {
    /// In the true `stock`, `catch`, `spawners`, `harvest_rate`, `f` and `year`, and the reference points. A condition gives its probability.
    formula: String,
    /// The first and the last year, as the tables number them. By default, all after burn-in.
    years: Option<[i64; 2]>,
    /// Take this quantile of all the values, such as 0.5, in place of their mean.
    quantile: Option<f64>,
}

pub fn read(
    all: &IndexMap<String, DefineKeys>,
    simulator: &Yearly,
    first_year: i64,
    findings: &mut Findings,
) -> Checked<Vec<Defined>> {
    let mut defined: Vec<Defined> = Vec::new();
    for (name, keys) in all {
        refuse_taken(name, simulator, &defined)?;
        let Yearly { worlds, points, .. } = simulator;
        let measure = |world: usize| Measure::of_outcome(&keys.formula, worlds, world, points, first_year);
        let metric = Defined {
            name: name.clone(),
            measures: (0..worlds.len()).map(measure).collect::<Checked<_>>().at("formula").at(name)?,
            years: window(keys, simulator, first_year).at(name)?,
            quantile: check::optional("quantile", keys.quantile, check::share).at(name)?,
        };
        describe(&metric, &keys.formula, first_year, findings);
        for (measure, world) in metric.measures.iter().zip(worlds.iter()) {
            super::thresholds::say_whose_points(&format!("`{name}`"), measure, world, findings);
        }
        defined.push(metric);
    }
    Ok(defined)
}

/// Some readers of the tables do not tell columns apart by case.
fn refuse_taken(name: &str, simulator: &Yearly, earlier: &[Defined]) -> Checked<()> {
    check_name(name, &[])?;
    let lower = name.to_lowercase();
    let mut parameters = simulator.worlds.iter().flat_map(|world| {
        world.prior.places().into_iter().map(|place| world.model.parameters()[place].name.replace('.', "_"))
    });
    let owner = if simulator.is_built_in(&lower) || TAKEN.contains(&lower.as_str()) {
        "a built-in metric or column"
    } else if parameters.any(|parameter| parameter.to_lowercase() == lower) {
        "a parameter that the prior draws"
    } else if earlier.iter().any(|metric| metric.name.to_lowercase() == lower) {
        "another metric, but for its capitals"
    } else {
        return Ok(());
    };
    Err(Invalid::new(format!("`{name}` is the name of {owner}"))
        .help(format!("choose another, such as `my_{name}`"))
        .at(name))
}

fn window(keys: &DefineKeys, simulator: &Yearly, first_year: i64) -> Checked<Range<usize>> {
    let last_year = first_year + simulator.years as i64 - 1;
    let [first, last] = keys.years.unwrap_or([first_year + simulator.burn_in as i64, last_year]);
    if first > last {
        return Err(Invalid::new(format!("the window ends in {last}, before it starts in {first}"))
            .help(format!("write `years = [{last}, {first}]`"))
            .at("years"));
    }
    if first < first_year || last > last_year {
        return Err(Invalid::new(format!(
            "the window from {first} to {last} lies outside the simulated years, which are {first_year} to {last_year}"
        ))
        .help("give years among those, both ends included, or change `simulation.years` or `simulation.first_year`")
        .at("years"));
    }
    let years = (first - first_year) as usize..(last - first_year) as usize + 1;
    if keys.quantile.is_some() && years.len() > MOST_POOLED_YEARS {
        return Err(Invalid::new(format!("a quantile is over at most {MOST_POOLED_YEARS} years"))
            .help("give a shorter window in `years`")
            .at("quantile"));
    }
    Ok(years)
}

fn describe(
    Defined { name, measures, years, quantile }: &Defined,
    formula: &str,
    first_year: i64,
    findings: &mut Findings,
) {
    let statistic = match quantile {
        None => "mean".into(),
        Some(0.5) => "median".into(),
        Some(level) => format!("{}% quantile", show(100.0 * level)),
    };
    let (first, last) = (first_year + years.start as i64, first_year + years.end as i64 - 1);
    let span = if first == last { format!("in year {first}") } else { format!("and the years {first} to {last}") };
    findings.assume(format!("`{name}` is the {statistic} of `{}` over the replicates {span}.", formula.trim()));
    if first_year != 0 && measures[0].reads_year() {
        findings.assume(format!(
            "In `{name}`, `year` starts at {first_year}, as in the tables. In a policy it starts at 0."
        ));
    }
}
