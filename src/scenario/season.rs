//! `[season]`: the periods of a run, the decisions open in each, and what is known so far.

use super::files::Files;
use crate::belief::RunSize;
use crate::data::{DataKeys, RunTiming};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, OrTable, Table, Value, check};
use crate::model::{Structure, World};
use crate::numeric::Lanes;
use crate::random::{Distribution, DistributionKeys, Shape};
use crate::solve::season::Season;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

const MOST_PERIODS: usize = 200;
const MOST_DECISIONS: usize = 12;

/// A run that passes in periods, with a decision for each.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "season")]
pub struct SeasonKeys {
    /// The share of the run in each period.
    run_fractions: Option<Vec<f64>>,
    /// Makes the fractions Dirichlet, with this sum of parameters. Lower is more variable.
    concentration: Option<f64>,
    /// Daily counts by year, from which both of those are estimated.
    counts: Option<DataKeys>,
    /// With `counts`: how many periods.
    periods: Option<usize>,
    /// With `counts`: the season's first and last day. By default, those around 99% of an average run.
    days: Option<[i64; 2]>,
    /// In the simulation: the sd, in periods, of how early or late the whole run comes.
    timing_sd: Option<f64>,
    /// For each decision, the share of a period's fish that escapes. `dist` is "beta" by default.
    decisions: IndexMap<String, OrTable<f64, DistributionKeys>>,
    forecast: Option<ForecastKeys>,
    /// The share of each period's fish that the test fishery samples. Default 0.
    sampling_fraction: Option<f64>,
    /// The test fishery's count in each period so far.
    #[serde(default)]
    samples: Vec<f64>,
    /// The decisions made so far. Where they are not given, the best are taken to have been made.
    #[serde(default)]
    taken: Vec<String>,
    /// The escapement counted in each period so far.
    #[serde(default)]
    escaped: Vec<f64>,
    /// The belief at the start of each period, in place of samples.
    beliefs: Option<BeliefKeys>,
}

/// The gamma belief about the run before the season: `shape` and `rate`, `mean` and `sd` or `cv`, or `cv` alone, around the curve's prediction.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "forecast")]
struct ForecastKeys {
    shape: Option<f64>,
    rate: Option<f64>,
    mean: Option<f64>,
    sd: Option<f64>,
    cv: Option<f64>,
    /// With `cv` alone: past escapements, the latest last. Without them, this season's prediction is `model.initial`.
    escapements: Option<Vec<f64>>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "beliefs")]
struct BeliefKeys {
    mean: Vec<f64>,
    sd: Vec<f64>,
}

pub fn read(cell: &Table, worlds: &[World], files: &Files, findings: &mut Findings) -> Checked<Option<Arc<Season>>> {
    let Some(mut written) = cell.get("season").cloned() else { return Ok(None) };
    if worlds.iter().any(|world| world.model.structure() != Structure::Recruits) {
        return Err(Invalid::new("a season is one run of fish that spawn once").help("use `kind = \"stock_recruit\"`"));
    }
    for (_, share) in written
        .get_mut("decisions")
        .and_then(Value::as_table_mut)
        .into_iter()
        .flat_map(|decisions| decisions.iter_mut())
    {
        if let Value::Table(share) = share {
            share.entry("dist").or_insert("beta".into());
        }
    }
    let keys: SeasonKeys = crate::keys::read(&written)?;
    let (fractions, concentration) = keys.timing(&written, files, findings)?;
    let periods = check::count("run_fractions", fractions.len(), 1, MOST_PERIODS)?;
    keys.check_record(periods)?;
    let names: Vec<&String> = keys.decisions.keys().collect();
    check::count("decisions", names.len(), 1, MOST_DECISIONS)?;
    let taken = keys.taken.iter().enumerate().map(|(index, name)| {
        keys.decisions.get_index_of(name).ok_or_else(|| Invalid::unknown("decision", name, &names).at(index))
    });
    let beliefs = keys.beliefs.as_ref().map(|beliefs| beliefs.build(periods)).transpose().at("beliefs")?;
    let (forecast, follows_curve) = match (&keys.forecast, &beliefs) {
        (Some(forecast), _) => forecast.build(worlds).at("forecast")?,
        (None, Some(beliefs)) => (beliefs[0], false),
        (None, None) => {
            return Err(Invalid::missing("forecast")
                .help("add `forecast = { mean = ..., sd = ... }`, or `{ cv = 0.5 }` around the curve's prediction"));
        }
    };
    let sampling_fraction = check::share("sampling_fraction", keys.sampling_fraction.unwrap_or(0.0))?;
    let expected_count = sampling_fraction * forecast.mean();
    check::that(
        expected_count <= 1e8,
        "sampling_fraction",
        sampling_fraction,
        "small enough to give under 100 million samples",
    )?;
    if sampling_fraction > 0.0 && expected_count < 0.1 {
        findings.warn("The test fishery expects under 0.1 fish in the whole season. Its samples are `sampling_fraction` times the run in the model's unit, so give the run in fish.");
    }
    Ok(Some(Arc::new(Season {
        decisions: keys
            .decisions
            .iter()
            .map(|(name, share)| Ok((name.clone(), escaping(name, share)?)))
            .collect::<Checked<_>>()
            .at("decisions")?,
        timing_sd: check::not_negative("timing_sd", keys.timing_sd.unwrap_or(0.0))?,
        taken: taken.collect::<Checked<_>>().at("taken")?,
        samples: keys.samples,
        escaped: keys.escaped,
        fractions,
        concentration,
        forecast,
        follows_curve,
        sampling_fraction,
        beliefs,
    })))
}

fn escaping(name: &str, share: &OrTable<f64, DistributionKeys>) -> Checked<Distribution> {
    if name.is_empty() || name.contains(char::is_whitespace) {
        return Err(Invalid::new("a decision's name must be one word, as sequences are written with spaces")
            .help("use `_` for a space")
            .at(name));
    }
    let distribution = match share {
        OrTable::Plain(share) => Distribution::new(Shape::fixed(check::share(name, *share)?)),
        OrTable::Table(keys) => keys.build().at(name)?,
    };
    if distribution.truncated(0.0, 1.0).is_none_or(|inside| inside.kept() < distribution.kept()) {
        return Err(Invalid::new("the share that escapes must lie from 0 to 1")
            .help("use a beta distribution, or add `min = 0, max = 1`")
            .at(name));
    }
    Ok(distribution)
}

impl SeasonKeys {
    /// The run fractions and their concentration, as given or as estimated.
    fn timing(&self, written: &Value, files: &Files, findings: &mut Findings) -> Checked<(Vec<f64>, Option<f64>)> {
        let concentration = check::optional("concentration", self.concentration, check::positive)?;
        match (&self.run_fractions, &self.counts) {
            (Some(_), Some(_)) => Err(Invalid::both("run_fractions", "counts")),
            (None, None) => Err(Invalid::missing("run_fractions")
                .help("list the share of the run in each period, or estimate them from `counts`")),
            (Some(fractions), None) => {
                check::unused(
                    &[("periods", self.periods.is_some()), ("days", self.days.is_some())],
                    "without `counts`",
                )?;
                Ok((check::shares("run_fractions", fractions)?, concentration))
            }
            (None, Some(counts)) => {
                let periods =
                    check::count("periods", self.periods.ok_or_else(|| Invalid::missing("periods"))?, 1, MOST_PERIODS)?;
                self.days
                    .map(|[first, last]| check::that(first <= last, "days", first as f64, "no later than the last day"))
                    .transpose()?;
                let timing = files
                    .once(format!("timing {} {periods} {:?}", written["counts"], self.days), || {
                        RunTiming::read(&files.attach(counts), periods, self.days)
                    })
                    .at("counts")?;
                findings.extend(&timing.findings);
                timing
                    .fractions
                    .iter()
                    .zip(1..)
                    .for_each(|(fraction, period)| findings.number(format!("season.fraction.{period}"), *fraction));
                findings.number("season.concentration", timing.concentration.unwrap_or(f64::NAN));
                Ok((timing.fractions.clone(), concentration.or(timing.concentration)))
            }
        }
    }

    /// Checks what is said to have happened so far.
    fn check_record(&self, periods: usize) -> Checked<()> {
        for (key, count) in
            [("samples", self.samples.len()), ("taken", self.taken.len()), ("escaped", self.escaped.len())]
        {
            if count > periods {
                return Err(Invalid::new(format!(
                    "`{key}` has {count} values, but the season has only {periods} periods"
                ))
                .help("give at most one for each period")
                .at(key));
            }
        }
        check::each("escaped", &self.escaped, check::not_negative)?;
        check::each("samples", &self.samples, |key, count| {
            check::that(
                (0.0..=1e9).contains(&count),
                key,
                count,
                "a count of fish: not negative, and at most a billion",
            )
        })?;
        let is_sampled = self.sampling_fraction.is_some_and(|fraction| fraction > 0.0);
        check::unused(
            &[("samples", !self.samples.is_empty()), ("sampling_fraction", is_sampled)]
                .map(|(key, given)| (key, given && self.beliefs.is_some())),
            "beside `beliefs`",
        )?;
        if !is_sampled && self.samples.iter().any(|count| *count > 0.0) {
            return Err(Invalid::new("samples say nothing about the run without a `sampling_fraction`")
                .help("give the share of the fish that the test fishery catches")
                .at("samples"));
        }
        Ok(())
    }
}

impl ForecastKeys {
    /// The forecast, and whether its mean follows the curve from year to year.
    fn build(&self, worlds: &[World]) -> Checked<(RunSize, bool)> {
        let given = [("shape", self.shape), ("rate", self.rate), ("mean", self.mean), ("sd", self.sd), ("cv", self.cv)];
        given.into_iter().try_for_each(|(key, value)| check::optional(key, value, check::positive).map(drop))?;
        let follows_curve = self.mean.or(self.shape).is_none();
        check::unused(
            &[("escapements", self.escapements.is_some() && !follows_curve)],
            "when the forecast's mean is given",
        )?;
        let forecast = match given.map(|(_, value)| value) {
            [Some(shape), Some(rate), None, None, None] => RunSize { shape, rate },
            [None, None, Some(mean), Some(sd), None] => RunSize::with_moments(mean, sd),
            [None, None, mean, None, Some(cv)] => {
                let mean = mean.map_or_else(|| self.predicted(worlds), Ok)?;
                RunSize::with_moments(mean, cv * mean)
            }
            _ => {
                return Err(Invalid::new("these keys do not state a forecast")
                    .help("give `shape` and `rate`, `mean` and `sd`, `mean` and `cv`, or `cv` alone"));
            }
        };
        checked(forecast).map(|forecast| (forecast, follows_curve))
    }

    /// Lord's eq. 8.
    fn predicted(&self, worlds: &[World]) -> Checked<f64> {
        let of_world = |world: &World| {
            let (Some(escapements), Some(curve), ages) =
                (&self.escapements, world.model.curve(), world.model.return_ages())
            else {
                return Ok(world.initial_stock());
            };
            check::each("escapements", escapements, check::not_negative)?;
            check::length(
                "escapements",
                escapements.len().min(ages.len()),
                ages.len(),
                "year back to the oldest of `return_ages`",
            )?;
            Ok(ages
                .iter()
                .zip(escapements.iter().rev())
                .map(|(share, spawners)| share * curve.at(&Lanes::splat(*spawners), &world.nominal())[0])
                .sum())
        };
        let mean = worlds.iter().map(|world| Ok(world.weight * of_world(world)?)).sum::<Checked<f64>>()?;
        check::that(mean > 0.0, "cv", mean, "a spread around a predicted run above 0")
    }
}

impl BeliefKeys {
    fn build(&self, periods: usize) -> Checked<Vec<RunSize>> {
        for (key, values) in [("mean", &self.mean), ("sd", &self.sd)] {
            check::length(key, values.len(), periods, "period")?;
            check::each(key, values, check::positive)?;
        }
        self.mean.iter().zip(&self.sd).map(|(mean, sd)| checked(RunSize::with_moments(*mean, *sd))).collect()
    }
}

fn checked(belief: RunSize) -> Checked<RunSize> {
    if (0.01..=1e16).contains(&belief.shape) && belief.mean().is_finite() {
        return Ok(belief);
    }
    Err(Invalid::new("the run's sd must be from a hundred-millionth of its mean to ten times it")
        .help("check that both are in the same unit"))
}
