//! Run timing from daily counts in several years.
//!
//! Each year's counts become shares of equal periods. With ρ their means and s² their variances over the
//! years, the Dirichlet concentration that has the same total variance is Σρ(1 − ρ)/Σs² − 1.

use super::number;
use super::roles::YEAR;
use super::{DataKeys, Role, Table, Yearly, list_numbers};
use crate::findings::Findings;
use crate::keys::{Checked, check};
use crate::numeric::{show, square};
use std::collections::BTreeMap;

const DAY: Role = Role { key: "day", names: "day dayofyear doy jdate julianday juliandate yday" };
const COUNT: Role = Role { key: "count", names: "count counts run passage dailycount | escapement index cpue" };
const CATCH: Role = Role { key: "catch", names: "" };

/// Each year's days with their counts.
type Years = BTreeMap<i64, Vec<(f64, f64)>>;

pub struct RunTiming {
    pub fractions: Vec<f64>,
    /// `None` if the years do not differ.
    pub concentration: Option<f64>,
    pub findings: Findings,
}

impl RunTiming {
    /// Splits the `days` from the first to the last into equal periods. Fish outside them join the first or the last.
    pub fn read(keys: &DataKeys, periods: usize, days: Option<[i64; 2]>) -> Checked<Self> {
        check::unused(
            &[("scale", keys.scale.is_some()), ("return_age", keys.return_age.is_some())],
            "on daily counts",
        )?;
        let mut table = Table::open(keys, &[YEAR, DAY, COUNT, CATCH])?;
        let (mut years, source) = by_year(&mut table)?;
        years.retain(|year, _| Yearly::is_wanted(keys, *year));
        let total = |days: &[(f64, f64)]| days.iter().map(|(_, count)| count).sum::<f64>();
        let mut lengths: Vec<usize> = years.values().map(Vec::len).collect();
        lengths.sort();
        let is_thin = |days: &[(f64, f64)]| total(days) == 0.0 || 2 * days.len() < lengths[lengths.len() / 2];
        let thin: Vec<i64> = years.iter().filter(|(_, days)| is_thin(days)).map(|(year, _)| *year).collect();
        years.retain(|year, _| !thin.contains(year));
        if !thin.is_empty() {
            table.findings.warn(format!(
                "Left out of {}, as they have no fish or under half the usual days: {}.",
                table.name,
                list_numbers(&thin)
            ));
        }
        if years.len() < 3 {
            return Err(table
                .fault(format!("{} years have counts, and at least 3 are needed", years.len()))
                .help("widen `years`, or give `run_fractions`"));
        }
        for days in years.values_mut() {
            let total = total(days);
            days.iter_mut().for_each(|(_, count)| *count /= total);
        }
        let [first, last] = days.map_or_else(|| usual_days(&years), |days| days.map(|day| day as f64));
        let length = (last + 1.0 - first) / periods as f64;
        let before = |days: &[(f64, f64)], edge: usize| match edge {
            0 => 0.0,
            _ if edge == periods => 1.0,
            _ => days.iter().map(|(day, share)| share * (first + edge as f64 * length - day).clamp(0.0, 1.0)).sum(),
        };
        let shares =
            |period: usize| years.values().map(move |days| (before(days, period + 1) - before(days, period)).max(0.0));
        let fractions: Vec<f64> = (0..periods).map(|period| shares(period).sum::<f64>() / years.len() as f64).collect();
        let variance = (0..periods)
            .flat_map(|period| shares(period).map(|share| square(share - fractions[period])).collect::<Vec<_>>())
            .sum::<f64>()
            / (years.len() - 1) as f64;
        let concentration = (variance > 1e-12)
            .then(|| (fractions.iter().map(|share| share * (1.0 - share)).sum::<f64>() / variance - 1.0).max(0.01));
        let used = list_numbers(&years.keys().copied().collect::<Vec<_>>());
        table.findings.find(format!(
            "Used {} years of {} ({used}), from {source}: days {first} to {last}, in {periods} periods of {} days.",
            years.len(),
            table.name,
            show(length)
        ));
        Ok(Self { fractions, concentration, findings: table.findings })
    }
}

/// Reads a table with a row for each year and day, or with a row for each day and a column for each year.
fn by_year(table: &mut Table) -> Checked<(Years, String)> {
    let day_column = table.required(DAY)?;
    table.drop_notes(&[day_column]);
    let (days, mut years) = (table.complete(day_column)?, Years::new());
    let across: Vec<(usize, i64)> = table
        .headers
        .iter()
        .enumerate()
        .filter_map(|(at, header)| {
            Some((at, number::year(header.trim_start_matches(['X', 'x'])).filter(|year| *year > 1000)?))
        })
        .collect();
    if across.len() > 2 && table.column(YEAR)?.is_none() {
        for (column, year) in across {
            years.insert(
                year,
                days.iter().zip(table.amounts(column)?).filter_map(|(day, count)| Some((*day, count?))).collect(),
            );
        }
        return Ok((years, "a column for each year".into()));
    }
    let columns: Vec<usize> = [table.required(COUNT)?].into_iter().chain(table.column(CATCH)?).collect();
    let (of_row, counts) = (
        table.complete(table.required(YEAR)?)?,
        columns.iter().map(|column| table.amounts(*column)).collect::<Checked<Vec<_>>>()?,
    );
    for (row, (year, day)) in of_row.into_iter().zip(days).enumerate() {
        let Some(count) = counts.iter().filter_map(|column| column[row]).reduce(|a, b| a + b) else { continue };
        let days = years.entry(year as i64).or_default();
        if days.iter().any(|(known, _)| *known == day) {
            return Err(table
                .fault_in(&table.rows[row], format!("day {day} of {year} comes twice"))
                .help("if the file holds several rivers, choose one with `where`"));
        }
        days.push((day, count));
    }
    Ok((years, columns.iter().map(|column| format!("`{}`", table.headers[*column])).collect::<Vec<_>>().join(" plus ")))
}

/// The days between which the middle 99% of an average run passes.
fn usual_days(years: &Years) -> [f64; 2] {
    let mut all: Vec<(f64, f64)> = years.values().flatten().copied().collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    [0.005, 0.995].map(|level| {
        let mut passed = 0.0;
        all.iter()
            .find(|(_, share)| {
                passed += share / years.len() as f64;
                passed >= level
            })
            .map_or(0.0, |(day, _)| *day)
    })
}
