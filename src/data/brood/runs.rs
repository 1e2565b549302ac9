//! A table by year of return, turned into broods.

use super::ages::{AtAge, ROUNDING, mostly_agree, row_sums};
use super::layout::Layout;
use super::meaning::{CATCHES, Meaning};
use crate::data::number::Reading;
use crate::data::role::{has_word, is_error, simplify};
use crate::data::roles::{CATCH, RECRUITS, RUN, SPAWNERS, YEAR};
use crate::data::{Table, UnitClash, Yearly};
use crate::keys::{Checked, check};

/// Percentages sum to no more than this, after rounding.
const MOST_PERCENT: f64 = 103.0;
const FISHERIES: &str = "sport subsistence commercial recreational personal tribal fsc troll seine gillnet";

/// Each brood's recruits, gathered from the runs of later years by their age composition, and their source in words.
pub fn to_broods(
    series: &mut Yearly,
    layout: &Layout,
    meaning: Meaning,
    spawners: &[Option<f64>],
    ages: &[AtAge],
) -> Checked<(Vec<Option<f64>>, String)> {
    if series.table.keys.return_age.is_none() {
        layout.warn_of_strays(&mut series.table);
    }
    let has_run = layout.run.or(layout.total).is_some() || meaning == Meaning::RunAtAge;
    let catches = if has_run { Vec::new() } else { catch_columns(&mut series.table, layout.spawners)? };
    let (table, rows) = (&series.table, series.years.len());
    table.required(YEAR)?;
    let aged: Vec<f64> = (0..rows).map(|row| ages.iter().filter_map(|column| column.value(row)).sum()).collect();
    let is_total_named = table.keys.columns.contains_key(RECRUITS.key);
    let run = if is_total_named { layout.total.or(layout.run) } else { layout.run.or(layout.total) };
    let (runs, source) = if let Some(column) = run {
        (table.amounts(column)?, table.title(column))
    } else if !catches.is_empty() {
        let mut runs = spawners.to_vec();
        for column in &catches {
            runs = table.amounts(*column)?.into_iter().zip(runs).map(|(catch, run)| Some(catch? + run?)).collect();
        }
        (runs, format!("{} plus the spawners", table.titles(&catches)))
    } else if meaning == Meaning::RunAtAge || aged.iter().any(|sum| *sum > MOST_PERCENT) {
        (aged.iter().map(|sum| Some(*sum)).collect(), "the numbers at age".into())
    } else {
        return Err(table.absent(RUN));
    };
    if let Some(age) = table.keys.return_age {
        let age = check::count("return_age", age, 1, 100)? as i64;
        let recruits = series.years.iter().map(|year| runs[series.row_of(year + age)?]);
        return Ok((recruits.collect(), format!("{source} {age} years later")));
    }
    let ages: Vec<&AtAge> = ages.iter().filter(|column| column.total > 0.0).collect();
    if ages.is_empty() {
        let mut help = "give the age at return, as in `return_age = 4`, or add age columns".to_string();
        if let Some(column) = run.map(|column| table.reference(column)) {
            help += &format!("; if the totals are by brood year, name them with `columns = {{ recruits = {column} }}`");
        }
        let cause = format!("{source} is by return year, and nothing says which broods it came from");
        return Err(table.fault(cause).help(help));
    }
    let returning = |year: i64, column: &AtAge| {
        let is_aged = |row: &usize| aged[*row] > 0.0 && column.readings[*row] != Reading::Missing;
        let row = series.row_of(year + column.age).filter(is_aged)?;
        Some(runs[row]? * column.value(row).unwrap_or(0.0) / aged[row])
    };
    let recruits = series.years.iter().map(|year| ages.iter().map(|column| returning(*year, column)).sum());
    Ok((recruits.collect(), format!("{source} in later years, shared out by {}", layout.ages_in_words(table))))
}

/// The catches that make up a run with the spawners. It warns of others that are left out, and of other units.
fn catch_columns(table: &mut Table, spawners: usize) -> Checked<Vec<usize>> {
    let mut columns = table.named(CATCH)?;
    if columns.is_empty()
        && let Some(found) = table.column(CATCH)?
    {
        columns.push(found);
        let is_catch = |at: &usize| {
            let header = &table.headers[*at];
            let names_catch = CATCHES.iter().any(|word| simplify(header).contains(word)) || has_word(header, FISHERIES);
            let is_derived = is_error(header) || header.contains(['%', '/']) || has_word(header, "rate per age");
            names_catch && !is_derived && ![found, spawners].contains(at) && table.has_numbers(*at)
        };
        let others: Vec<usize> = (0..table.headers.len()).filter(is_catch).collect();
        let is_total = simplify(&table.headers[found]).contains("total")
            || mostly_agree(&row_sums(table, others.iter().copied()), &table.glance(found), ROUNDING);
        if !others.is_empty() && !is_total {
            table.findings.warn(format!(
                "The runs in {} are {} plus the spawners, without {}. `{}` adds them, and naming the one ends this warning.",
                table.name,
                table.title(found),
                table.titles(&others),
                table.columns_key(CATCH.key, &[&columns[..], &others].concat())
            ));
        }
    }
    for column in &columns {
        if let Some(UnitClash { cause, .. }) = UnitClash::between(table, (SPAWNERS, spawners), (CATCH, *column)) {
            table.findings.warn(format!(
                "Catch and spawners are added to make the run, although {cause}. Give both in one unit."
            ));
        }
    }
    Ok(columns)
}
