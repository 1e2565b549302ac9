//! Counts of spawners that err: ln(count) ~ N(ln S, sd²), and ln S ~ N(mean, variance) of the log counts.

use crate::data::{Brood, list_numbers};
use crate::fit::FitKeys;
use crate::fit::curve::Pairs;
use crate::fit::sample::{mean, variance};
use crate::keys::{Checked, Invalid, OrText, check};
use crate::numeric::{ln, show, square};
use std::collections::BTreeMap;

/// A greater CV or sd is surely a percentage, or a standard error in fish.
const MOST_ERROR: f64 = 2.0;

/// One year's true spawners.
pub struct Count {
    /// The normal distribution of their logarithm, given the count alone.
    pub mean: f64,
    pub sd: f64,
    /// The rows in which they stand, rising, and the lag at which they do.
    pub uses: Vec<(usize, usize)>,
}

/// The counts that err, in multiples of `unit`. A count of no fish is exact.
pub fn read(pairs: &Pairs, record: &BTreeMap<i64, Brood>, keys: &FitKeys, unit: f64) -> Checked<Vec<Count>> {
    let Some(written) = &keys.spawner_sd else { return Ok(Vec::new()) };
    let mut by_year: BTreeMap<i64, (f64, Vec<(usize, usize)>)> = BTreeMap::new();
    for (row, year) in pairs.years.iter().enumerate() {
        for (lag, spawners) in pairs.spawners.iter().enumerate().filter(|(_, spawners)| spawners[row] > 0.0) {
            by_year.entry(year - lag as i64).or_insert((ln(spawners[row] / unit), Vec::new())).1.push((row, lag));
        }
    }
    let errors = match written {
        OrText::Value(sd) => {
            check::that((0.0..=MOST_ERROR).contains(sd), "spawner_sd", *sd, "a log-scale sd from 0 to 2")?;
            vec![square(*sd); by_year.len()]
        }
        OrText::Text(header) => from_cvs(by_year.keys().map(|year| (*year, record[year].cv)).collect(), header)?,
    };
    let logs: Vec<f64> = by_year.values().map(|(log, _)| *log).collect();
    let (centre, spread) = (mean(&logs), variance(&logs));
    let count = |((log, uses), error): ((f64, Vec<(usize, usize)>), f64)| {
        let trust = spread / (spread + error);
        (error > 0.0).then(|| Count { mean: centre + trust * (log - centre), sd: (trust * error).sqrt(), uses })
    };
    Ok(by_year.into_values().zip(errors).filter_map(count).collect())
}

/// The variance of each year's error on the log scale.
fn from_cvs(cvs: Vec<(i64, Option<f64>)>, header: &str) -> Checked<Vec<f64>> {
    let lacking: Vec<i64> = cvs.iter().filter(|(_, cv)| cv.is_none()).map(|(year, _)| *year).collect();
    if !lacking.is_empty() {
        return Err(Invalid::new(format!("`{header}` has no CV for {}", list_numbers(&lacking)))
            .help("fill them in, with 0 for an exact count, or list those years in `data.exclude_years`")
            .at("spawner_sd"));
    }
    let in_year = |(year, cv): (i64, Option<f64>)| match cv.unwrap_or(0.0) {
        cv if cv <= MOST_ERROR => Ok(libm::log1p(cv * cv)),
        cv => Err(Invalid::new(format!("`{header}` is {} in {year}, which is too great for a CV", show(cv)))
            .help("write CVs as shares or with a percent sign: 0.15 or 15%")
            .at("spawner_sd")),
    };
    cvs.into_iter().map(in_year).collect()
}
