//! A table by year of return, turned into broods.

use super::ages::AtAge;
use super::layout::Layout;
use super::meaning::Meaning;
use crate::data::Yearly;
use crate::data::number::Reading;
use crate::data::roles::{CATCH, RECRUITS, RUN, YEAR};
use crate::keys::{Checked, check};

/// Percentages sum to no more than this, after rounding.
const MOST_PERCENT: f64 = 103.0;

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
    let (table, rows) = (&series.table, series.years.len());
    table.required(YEAR)?;
    let aged: Vec<f64> = (0..rows).map(|row| ages.iter().filter_map(|column| column.value(row)).sum()).collect();
    let is_total_named = table.keys.columns.contains_key(RECRUITS.key);
    let run = if is_total_named { layout.total.or(layout.run) } else { layout.run.or(layout.total) };
    let (runs, source) = if let Some(column) = run {
        (table.amounts(column)?, table.title(column))
    } else if let Some(column) = if meaning == Meaning::RunAtAge { None } else { table.column(CATCH)? } {
        let runs =
            table.amounts(column)?.into_iter().zip(spawners).map(|(catch, spawners)| Some(catch? + (*spawners)?));
        (runs.collect(), format!("{} plus the spawners", table.title(column)))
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
    if let (true, Some(column)) = (ages.is_empty(), run) {
        return Err(table
            .fault(format!("{source} is by return year, and nothing says which broods it came from"))
            .help(format!(
                "give the age at return, as in `return_age = 4`, or add age columns; if the totals are by brood year, \
                 name them with `columns = {{ recruits = {} }}`",
                table.reference(column)
            )));
    } else if ages.is_empty() {
        return Err(table
            .fault(format!("{source} is by return year, and nothing says which broods it came from"))
            .help("give the age at return, as in `return_age = 4`, or add age columns"));
    }
    let returning = |year: i64, column: &AtAge| {
        let is_aged = |row: &usize| aged[*row] > 0.0 && column.readings[*row] != Reading::Missing;
        let row = series.row_of(year + column.age).filter(is_aged)?;
        Some(runs[row]? * column.value(row).unwrap_or(0.0) / aged[row])
    };
    let recruits = series.years.iter().map(|year| ages.iter().map(|column| returning(*year, column)).sum());
    Ok((recruits.collect(), format!("{source} in later years, shared out by {}", layout.ages_in_words(table))))
}
