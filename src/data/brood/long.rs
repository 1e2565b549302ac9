//! A table with a row for each brood and age.

use super::could_be_age;
use crate::data::role::has_word;
use crate::data::roles::{AGE, RECRUITS, RUN, YEAR};
use crate::data::sheet::Row;
use crate::data::table::cell;
use crate::data::{Role, Table, number};
use crate::keys::Checked;
use std::collections::{BTreeMap, BTreeSet};

/// In a long table, what an age's row may give in place of its recruits.
const AT_AGE: Role =
    Role { key: "recruits", names: "count number numbers abundance value | proportion prop p share percent pct" };
const ROWS_OF_TOTALS: &str = "total all sum";

/// Gives a table with a row for each year and age a column for each age. Gives the role of the column that was spread.
pub fn spread_ages(table: &mut Table, spawners: usize) -> Checked<Option<&'static str>> {
    let by_header = table.headers.iter().position(|header| AGE.tier(header).is_some());
    let (Some(age), Some(year)) = (table.named(AGE)?.first().copied().or(by_header), table.column(YEAR)?) else {
        return Ok(None);
    };
    if table.keys.filter.keys().any(|name| table.by_name(name) == Ok(age)) {
        let title = table.title(age);
        table.findings.warn(format!("`where` keeps only some of {title}, so the fish of other ages are not counted."));
    }
    let aged = || table.rows.iter().filter(|row| !cell(row, age).is_empty());
    let years: BTreeSet<&str> = aged().map(|row| cell(row, year)).collect();
    if years.len() == aged().count() || table.distinct(age).len() < 2 || table.slots().is_some() {
        return Ok(None);
    }
    table.fill_down(year);
    table.rows.retain(|row| number::year(cell(row, year)).is_some() || number::is_number(cell(row, age)));
    if let Some(invalid) = table.several_series(&[year, age]) {
        return Err(invalid);
    }
    if let Some(row) = first_change(table, year, spawners) {
        return Err(table.several_series(&[year]).unwrap_or_else(|| {
            let cause = format!("{} differs between the ages of one year", table.title(spawners));
            table.fault_in(&table.rows[row], cause).help("give the year's whole number of spawners on each of its rows")
        }));
    }
    // A total that is repeated on each age's row is not that age's own.
    let mut values = None;
    for role in [RECRUITS, RUN] {
        let column = table.column(role)?.filter(|column| first_change(table, year, *column).is_some());
        values = values.or(column.map(|column| (column, role.key)));
    }
    let other = table.candidates(AT_AGE, |_| true).first().map(|column| (*column, AGE.key));
    let Some((values, role)) = values.or(other) else {
        let mut seen = BTreeSet::new();
        table.rows.retain(|row| seen.insert(cell(row, year).to_string()));
        table
            .findings
            .assume(format!("{} repeats each year's totals for every age, and they are counted once.", table.name));
        return Ok(None);
    };
    let is_lost = |row: &&Row| {
        let label = cell(row, age);
        number::is_number(cell(row, values)) && !has_word(label, ROWS_OF_TOTALS) && !could_be_age(label)
    };
    if let Some(row) = table.rows.iter().find(is_lost) {
        let cause = format!("`{}` under {} is not an age", cell(row, age), table.title(age));
        return Err(table.fault_in(row, cause).help("give these fish an age such as 4 or 1.3, or remove the row"));
    }
    let header = |age: &str| if has_word(age, ROWS_OF_TOTALS) { "Total".into() } else { format!("Age {age}") };
    table.spread(&[year], [age, values], header)?;
    Ok(Some(role))
}

/// The first row whose number in a column differs from an earlier one of the same year.
fn first_change(table: &Table, year: usize, column: usize) -> Option<usize> {
    let mut known: BTreeMap<&str, f64> = BTreeMap::new();
    let differs = |(row, value): (_, Option<f64>)| {
        value.is_some_and(|value| *known.entry(cell(row, year)).or_insert(value) != value)
    };
    table.rows.iter().zip(table.glance(column)).position(differs)
}
