//! Run timing from daily counts in several years.
//!
//! Each year's counts become shares of equal periods. With ρ their means and s² their variances over the
//! years, the Dirichlet concentration that has the same total variance is Σρ(1 − ρ)/Σs² − 1.

use super::date::{self, Date};
use super::roles::{DAY, YEAR};
use super::table::cell;
use super::{DataKeys, Role, Table, list_numbers, number};
use crate::findings::Findings;
use crate::keys::Checked;
use crate::numeric::{show, square};
use std::collections::{BTreeMap, BTreeSet};

const MONTH: Role = Role { key: "month", names: "month mon" };
const COUNT: Role = Role {
    key: "count",
    names: "count counts run passage dailycount | escapement index cpue | dailypassage dailyescapement fishcount",
};
const CATCH: Role = Role { key: "catch", names: "" };

/// A season passes over the new year if fish come within this many days of each other across it,
const NEW_YEAR_GAP: f64 = 31.0;
/// and none come for this long at another time.
const OFF_SEASON: f64 = 60.0;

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
        keys.refuse_all_but(&["years", "exclude_years"], "on daily counts")?;
        let mut table = Table::open(keys, &[YEAR, MONTH, DAY, COUNT, CATCH])?;
        let (mut years, source) = by_year(&mut table)?;
        join_over_new_year(&mut years, &mut table);
        years.retain(|year, _| keys.is_wanted(*year));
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

/// A row's place in the season.
#[derive(Clone, Copy)]
enum Day {
    Numbered(f64),
    Dated(Date),
}

impl Day {
    /// With 1 January of that year as day 1.
    fn number_in(self, year: i64) -> f64 {
        match self {
            Self::Numbered(day) => day,
            Self::Dated(date) => date.day_counted_from(year) as f64,
        }
    }

    fn year(self) -> Option<i64> {
        if let Self::Dated(date) = self { date.year } else { None }
    }

    /// A spreadsheet gives a year to a date that was typed without one.
    fn without_year(self) -> Self {
        if let Self::Dated(date) = self { Self::Dated(Date { year: None, ..date }) } else { self }
    }
}

/// Each row's day, from a column of numbers, one of dates, or a month and a day. Rows without one are notes.
fn days(table: &mut Table) -> Checked<Vec<Day>> {
    let column = table.required(DAY)?;
    date::unpack_numbers(table, column);
    let dates = table.rows.iter().filter(|row| date::is_date(cell(row, column))).count();
    if 2 * dates > table.glance(column).iter().flatten().count() {
        // A note may hold a year, but has no count beside it.
        table.rows.retain(|row| {
            let has_count = || (0..row.cells.len()).any(|at| at != column && number::is_number(&row.cells[at]));
            let text = cell(row, column);
            date::is_date(text) || (text.contains(|c: char| c.is_ascii_digit()) && has_count())
        });
        return Ok(date::read_column(table, column)?.into_iter().map(Day::Dated).collect());
    }
    table.drop_notes(&[column]);
    let days = table.complete(column)?;
    let by_header = table.headers.iter().position(|header| MONTH.tier(header).is_some());
    let Some(month) =
        table.named(MONTH)?.first().copied().or(by_header).filter(|_| days.iter().all(|day| *day <= 31.0))
    else {
        return Ok(days.into_iter().map(Day::Numbered).collect());
    };
    table.fill_down(month);
    for row in &mut table.rows {
        // A leap year, so that every date is in it.
        row.cells[column] = format!("2000-{}-{}", cell(row, month), cell(row, column));
    }
    Ok(date::read_column(table, column)?.into_iter().map(|date| Day::Dated(date).without_year()).collect())
}

/// Reads a table with a row for each year and day, or with a row for each day and a column for each year.
fn by_year(table: &mut Table) -> Checked<(Years, String)> {
    let (days, mut years) = (days(table)?, Years::new());
    let year_of = |header: &str| number::year(header.trim_start_matches(['X', 'x'])).filter(|year| *year > 1000);
    let across: Vec<(usize, i64)> =
        table.headers.iter().enumerate().filter_map(|(at, header)| Some((at, year_of(header)?))).collect();
    let year_column = table.column(YEAR)?;
    if across.len() > 2 && year_column.is_none() {
        for (column, year) in across {
            let counts = days.iter().zip(table.amounts(column)?);
            let counts = counts.filter_map(|(day, count)| Some((day.without_year().number_in(year), count?)));
            years.insert(year, counts.collect());
        }
        return Ok((years, "a column for each year".into()));
    }
    let columns: Vec<usize> = [table.required(COUNT)?].into_iter().chain(table.column(CATCH)?).collect();
    let of_row: Vec<i64> = match year_column {
        Some(column) => table.complete(column)?.into_iter().map(|year| year.clamp(-1e6, 1e6) as i64).collect(),
        None => days.iter().map(|day| day.year()).collect::<Option<_>>().ok_or_else(|| table.absent(YEAR))?,
    };
    let counts = columns.iter().map(|column| table.amounts(*column)).collect::<Checked<Vec<_>>>()?;
    // A run may pass over the new year, but its dates are then within a year of the row's.
    let is_near = |(day, year): (&Day, &i64)| day.year().is_none_or(|own| (own - year).abs() <= 1);
    let distinct_years = days.iter().filter_map(|day| day.year()).collect::<BTreeSet<_>>().len();
    let (has_own_years, mut seen) = (distinct_years > 1 && days.iter().zip(&of_row).all(is_near), BTreeSet::new());
    for (row, (year, day)) in of_row.into_iter().zip(days).enumerate() {
        let Some(count) = counts.iter().filter_map(|column| column[row]).reduce(|a, b| a + b) else { continue };
        let day = if has_own_years { day } else { day.without_year() }.number_in(year);
        if !seen.insert((year, day.to_bits())) {
            let when: Vec<usize> = year_column.into_iter().chain([table.required(DAY)?]).collect();
            return Err(table.several_series(&when).unwrap_or_else(|| {
                table
                    .fault_in(&table.rows[row], format!("day {day} of {year} comes twice"))
                    .help("give each day one row; if the file holds several rivers, choose one with `where`")
            }));
        }
        years.entry(year).or_default().push((day, count));
    }
    Ok((years, columns.iter().map(|column| table.title(*column)).collect::<Vec<_>>().join(" plus ")))
}

/// Where the run passes over the new year, counts each season on from the year in which it starts.
fn join_over_new_year(years: &mut Years, table: &mut Table) {
    let mut days: Vec<f64> = years.values().flatten().filter(|(_, count)| *count > 0.0).map(|(day, _)| *day).collect();
    days.sort_by(f64::total_cmp);
    let widest = days.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    let (Some(&[end, start]), Some(first), Some(last)) = (widest, days.first(), days.last()) else { return };
    if *first < 1.0 || *last > 366.0 || first + 365.0 - last > NEW_YEAR_GAP || start - end < OFF_SEASON {
        return;
    }
    let is_early = |day: f64| day < f64::midpoint(end, start);
    // Under years of the calendar, the first has no season's end, or the last no season's start.
    let is_by_calendar = years.values().next().is_some_and(|days| days.iter().all(|(day, _)| !is_early(*day)))
        || years.values().next_back().is_some_and(|days| days.iter().all(|(day, _)| is_early(*day)))
        || table.column(DAY).is_ok_and(|column| column.is_some_and(|column| has_years(table, column)));
    for (year, days) in std::mem::take(years) {
        for (day, count) in days {
            let season = year - i64::from(is_by_calendar && is_early(day));
            let length = Date { year: None, month: 12, day: 31 }.day_counted_from(season) as f64;
            years.entry(season).or_default().push((if is_early(day) { day + length } else { day }, count));
        }
    }
    table.findings.assume(format!(
        "The run in {} passes over the new year. Days up to {end} are taken as the end of the season that starts {}, \
         and are counted on past 365.",
        table.name,
        if is_by_calendar { "in the year before" } else { "under the same year" }
    ));
}

/// Whether the dates give their own years. A spreadsheet gives one and the same to all that were typed without.
fn has_years(table: &Table, column: usize) -> bool {
    table.rows.iter().filter_map(|row| date::year_of(cell(row, column))).collect::<BTreeSet<_>>().len() > 2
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
