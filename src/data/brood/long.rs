//! A table with a row for each brood and age.

use super::could_be_age;
use crate::data::role::{has_word, is_about_age, is_among, simplify};
use crate::data::roles::{AGE, RECRUITS, RUN, YEAR};
use crate::data::sheet::Row;
use crate::data::table::cell;
use crate::data::{Role, Table, number};
use crate::keys::{At, Checked, check};
use indexmap::IndexMap;
use indexmap::map::Entry;
use std::collections::{BTreeMap, BTreeSet};

/// What an age's row may give in place of its recruits.
const AT_AGE: Role =
    Role { key: "recruits", names: "count number numbers abundance value | proportion prop p share percent pct" };
const ROWS_OF_TOTALS: &str = "total all sum";
const IN_FRESH_WATER: &str = "fwage freshage freshwaterage riverage agefw agefresh";
const AT_SEA: &str = "swage seaage oceanage marineage saltage saltwaterage agesw agesea ageocean";

/// Gives such a table a column for each age. Gives the role of the column that was spread.
pub fn spread_ages(table: &mut Table, spawners: usize) -> Checked<Option<&'static str>> {
    let Some(year) = table.column(YEAR)? else { return Ok(None) };
    if let Some(at) =
        (0..table.headers.len()).filter(|at| is_about_age(&table.headers[*at])).find(|at| table.is_filtered(*at))
    {
        let title = table.title(at);
        table.findings.warn(format!("`where` keeps only some of {title}, so the fish of other ages are not counted."));
    }
    let counted = || table.rows.iter().filter(|row| row.cells.iter().any(|cell| number::is_number(cell)));
    if counted().map(|row| cell(row, year)).collect::<BTreeSet<_>>().len() == counted().count() {
        let is_named = table.keys.columns.contains_key(AGE.key);
        return check::unused(&[(AGE.key, is_named)], "where each year has one row").at("columns").map(|()| None);
    }
    let Some(age) = age_column(table, year)?.filter(|age| table.distinct(*age).len() > 1) else {
        return refuse_other_ages(table, year, spawners).map(|()| None);
    };
    if is_at_sea(&table.headers[age]) {
        let title = table.title(age);
        table.findings.warn(format!(
            "{title} is taken as the total age. The sums hold, but fish return later than it says, so give \
             `model.return_ages` as total ages."
        ));
    }
    table.fill_down(year);
    table.rows.retain(|row| number::year(cell(row, year)).is_some() || number::is_number(cell(row, age)));
    let finer: Vec<usize> = (0..table.headers.len()).filter(|at| is_about_age(&table.headers[*at])).collect();
    if let Some(invalid) = table.several_series(&[&[year, age], &finer[..]].concat()) {
        return Err(invalid);
    }
    if let Some(row) = first_change(table, year, spawners) {
        return Err(table.several_series(&[year]).unwrap_or_else(|| {
            let cause = format!("{} differs between the ages of one year", table.title(spawners));
            table.fault_in(&table.rows[row], cause).help("give the year's whole number of spawners on each of its rows")
        }));
    }
    let Some((values, role)) = values_column(table, year)? else {
        let mut seen = BTreeSet::new();
        table.rows.retain(|row| seen.insert(cell(row, year).to_string()));
        let name = &table.name;
        table.findings.assume(format!("{name} repeats each year's totals for every age, and they are counted once."));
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
    add_up_finer_ages(table, [year, age], &finer, values)?;
    let header = |age: &str| if has_word(age, ROWS_OF_TOTALS) { "Total".into() } else { format!("Age {age}") };
    table.spread(&[year], [age, values], header)?;
    Ok(Some(role))
}

fn is_at_sea(header: &str) -> bool {
    is_among(&simplify(header), AT_SEA)
}

/// Refuses a table whose years mostly have a row for each of some age that is not known to be the total age.
fn refuse_other_ages(table: &Table, year: usize, spawners: usize) -> Checked<()> {
    let distinct =
        |other: usize| table.rows.iter().map(|row| (cell(row, year), cell(row, other))).collect::<BTreeSet<_>>().len();
    let divides_years = |at: &usize| {
        (is_about_age(&table.headers[*at]) || is_at_sea(&table.headers[*at])) && 2 * distinct(*at) > 3 * distinct(year)
    };
    match (0..table.headers.len()).find(divides_years) {
        Some(age) if first_change(table, year, spawners).is_none() => Err(table
            .fault(format!("each year has a row for each {}, which is not known to be the total age", table.title(age)))
            .help(format!(
                "sum the rows with `{}`; an age at sea gives the total age only beside a column `fw_age`",
                table.columns_key(AGE.key, &[age])
            ))),
        _ => Ok(()),
    }
}

/// The column of ages. It is added if the table gives the ages in fresh water and at sea, or the years of return.
fn age_column(table: &mut Table, year: usize) -> Checked<Option<usize>> {
    let find = |names: &str| table.headers.iter().position(|header| is_among(&simplify(header), names));
    if let Some(column) = table.named(AGE)?.first().copied().or(find(AGE.names)) {
        return Ok(Some(column));
    }
    let return_year = find("returnyear runyear").filter(|at| *at != year);
    let (first, second, total_age): (_, _, fn(f64, f64) -> f64) =
        match (find(IN_FRESH_WATER).zip(find(AT_SEA)), return_year) {
            (Some((fresh, sea)), _) => (fresh, sea, |fresh, sea| fresh + sea + 1.0),
            (None, Some(returned)) => (returned, year, |returned, spawned| returned - spawned),
            (None, None) => return Ok(None),
        };
    let (ages, column) = (table.glance(first).into_iter().zip(table.glance(second)), table.headers.len());
    for (row, (first, second)) in table.rows.iter_mut().zip(ages) {
        row.cells.resize(column, String::new());
        row.cells.push(first.zip(second).map_or(String::new(), |(first, second)| total_age(first, second).to_string()));
    }
    table.headers.push(format!("age from {} and {}", table.headers[first], table.headers[second]));
    Ok(Some(column))
}

/// The column that has each age's own fish, and its role. A total that is repeated on each age's row is not it.
fn values_column(table: &Table, year: usize) -> Checked<Option<(usize, &'static str)>> {
    for role in [RECRUITS, RUN] {
        if let Some(column) = table.column(role)?.filter(|column| first_change(table, year, *column).is_some()) {
            return Ok(Some((column, role.key)));
        }
    }
    Ok(table.candidates(AT_AGE, |_| true).first().map(|column| (*column, AGE.key)))
}

/// Sums the rows of one year and total age that `finer` columns tell apart, as 1.3 and 2.2 are both 5.
fn add_up_finer_ages(table: &mut Table, [year, age]: [usize; 2], finer: &[usize], values: usize) -> Checked<()> {
    let key = |row: &Row, more: &[usize]| {
        [year, age].iter().chain(more).map(|at| cell(row, *at).to_string()).collect::<Vec<_>>()
    };
    let distinct = |more: &[usize]| table.rows.iter().map(|row| key(row, more)).collect::<BTreeSet<_>>().len();
    if distinct(&[]) == table.rows.len() || distinct(finer) < table.rows.len() {
        return Ok(());
    }
    let mut groups: IndexMap<Vec<String>, (Row, Option<f64>)> = IndexMap::new();
    for (value, row) in table.numbers(values)?.into_iter().zip(std::mem::take(&mut table.rows)) {
        match groups.entry(key(&row, &[])) {
            Entry::Occupied(mut group) => group.get_mut().1 = group.get().1.zip(value).map(|(sum, own)| sum + own),
            Entry::Vacant(group) => {
                group.insert((row, value));
            }
        }
    }
    for (mut row, sum) in groups.into_values() {
        row.cells.resize(table.headers.len(), String::new());
        row.cells[values] = sum.map_or("NA".into(), number::exact_text);
        table.rows.push(row);
    }
    Ok(())
}

/// The first row whose number in a column differs from an earlier one of the same year.
fn first_change(table: &Table, year: usize, column: usize) -> Option<usize> {
    let mut known: BTreeMap<&str, f64> = BTreeMap::new();
    let differs = |(row, value): (_, Option<f64>)| {
        value.is_some_and(|value| *known.entry(cell(row, year)).or_insert(value) != value)
    };
    table.rows.iter().zip(table.glance(column)).position(differs)
}
