//! Broods that lack some ages, because those fish return after the record ends or returned before it began.

use super::ages::{AgeColumn, AtAge, catches, part_of_run};
use crate::data::number::Reading;
use crate::data::role::{is_among, simplify};
use crate::data::roles::{BROOD_YEARS, CATCH, SPAWNERS};
use crate::data::{Yearly, list_numbers};
use crate::keys::{Checked, Invalid};
use std::ops::RangeInclusive;

/// A brood is unfinished when its missing ages usually make up more than this share.
const MOST_MISSING: f64 = 0.05;
/// A zero for ages as rare as this is likely to be true, and is not worth a warning.
const NEGLIGIBLE: f64 = 0.01;
/// Zeros are also believed if one of this many broods before had no fish of those ages either.
const RECENT_BROODS: usize = 5;
/// Ages that exceed their total by more than this share are not its parts.
const MOST_EXCESS: f64 = 0.1;
/// Shares sum to 1 or 100 within this, after rounding.
const ROUNDING: f64 = 0.03;

fn span(years: impl Iterator<Item = i64>) -> RangeInclusive<i64> {
    let (first, last) = years.fold((i64::MAX, i64::MIN), |(first, last), year| (first.min(year), last.max(year)));
    first..=last
}

/// The years of return in which the table has any number, even a zero.
fn counted_years(series: &Yearly, ages: &[AtAge]) -> RangeInclusive<i64> {
    span(ages.iter().flat_map(|column| {
        let rows = (0..series.years.len()).filter(|row| column.value(*row).is_some());
        rows.map(|row| series.years[row] + column.age)
    }))
}

/// The fault of ages that give only a composition. With a catch, the table may still be one of runs.
fn not_recruits(series: &Yearly, cause: &str, mend: &str) -> Invalid {
    let table = &series.table;
    let mut help = format!(
        "{mend}: `columns = {{ recruits = \"...\" }}` by brood year, or `columns = {{ run = \"...\" }}` by return year"
    );
    let is_by_brood = series.year_column.is_some_and(|at| is_among(&simplify(&table.headers[at]), BROOD_YEARS));
    let catches = catches(table);
    if !is_by_brood && !catches.is_empty() {
        help = format!(
            "if each year's run is its catch plus its spawners, and has these ages, say so with `{}`; else {help}",
            table.columns_key(CATCH.key, &catches)
        );
    }
    table.fault(cause).help(help)
}

/// When fish were seen to return, in the whole table, whichever years are fitted.
pub struct Record {
    with_fish: RangeInclusive<i64>,
    /// The columns that have fish in every year of the record.
    never_empty: Vec<usize>,
}

impl Record {
    pub fn of(series: &Yearly, ages: &[AgeColumn]) -> Self {
        let returns = |&(column, age): &AgeColumn| {
            let has_fish = series.table.glance(column).into_iter().map(|value| value.is_some_and(|value| value > 0.0));
            series.years.iter().map(move |year| year + age as i64).zip(has_fish)
        };
        let with_fish = span(ages.iter().flat_map(returns).filter(|(_, has_fish)| *has_fish).map(|(year, _)| year));
        let is_full =
            |column: &&AgeColumn| returns(column).all(|(year, has_fish)| has_fish || !with_fish.contains(&year));
        Self { never_empty: ages.iter().filter(is_full).map(|(column, _)| *column).collect(), with_fish }
    }

    /// The stated totals, less those that plainly lack some ages.
    pub fn finished_totals(&self, series: &mut Yearly, column: usize, ages: &[AtAge]) -> Checked<Vec<Option<f64>>> {
        let totals = series.table.amounts(column)?;
        let is_short = |(row, total): (usize, &Option<f64>)| {
            let aged: f64 = ages.iter().filter_map(|column| column.value(row)).sum();
            total.is_some_and(|total| aged > (1.0 + MOST_EXCESS) * total && aged > 100.0 * (1.0 + ROUNDING))
        };
        if 2 * totals.iter().enumerate().filter(|row| is_short(*row)).count() > totals.len() {
            let title = series.table.title(column);
            series.table.findings.warn(format!(
                "{title} is taken as all of the recruits, but is less than the sum of the ages beside it. \
                 `columns.recruits` names another column."
            ));
        }
        Ok(self.drop_unfinished(series, totals, ages))
    }

    /// The sum over ages. A blank within the years of record is no fish; any other gap leaves the brood unfinished.
    pub fn finished_sums(&self, series: &mut Yearly, ages: &[AtAge]) -> Checked<Vec<Option<f64>>> {
        let (counted, years) = (counted_years(series, ages), series.years.clone());
        let is_none = |row: usize, column: &AtAge| {
            column.readings[row] == Reading::Blank && counted.contains(&(years[row] + column.age))
        };
        let of_row = |row: usize| {
            ages.iter().map(|column| column.value(row).or(is_none(row, column).then_some(0.0))).sum::<Option<f64>>()
        };
        let sums = self.drop_unfinished(series, (0..years.len()).map(of_row).collect(), ages);
        let is_whole =
            |whole: &f64| sums.iter().flatten().all(|sum| (sum / whole - 1.0).abs() < ROUNDING || *sum == 0.0);
        if sums.iter().flatten().any(|sum| *sum > 0.0) && [1.0, 100.0].iter().any(is_whole) {
            let cause = "the age columns hold shares, and no column of totals is recognised";
            return Err(not_recruits(series, cause, "name the total that they divide"));
        }
        let table = &series.table;
        if table.keys.recruit_lag.is_none()
            && let Some(part) = part_of_run(table, table.required(SPAWNERS)?, &sums)
        {
            let cause = format!("the age columns add up to {}, so they are not recruits", table.titles(&part));
            return Err(not_recruits(series, &cause, "name a column of totals"));
        }
        let has_blank = |row: &usize| sums[*row].is_some() && ages.iter().any(|column| is_none(*row, column));
        let filled: Vec<i64> = (0..sums.len()).filter(has_blank).map(|row| years[row]).collect();
        if !filled.is_empty() {
            series.table.findings.warn(format!(
                "Blank ages are taken as no fish in {}. Write NA where they were not counted.",
                list_numbers(&filled)
            ));
        }
        Ok(sums)
    }

    /// Whether a row has a zero at all of these ages, as a recent brood had whose fish have all had time to return.
    fn are_usual_zeros(&self, years: &[i64], row: usize, ages: &[&AtAge]) -> bool {
        let has_none = |row: usize| ages.iter().all(|column| column.value(row) == Some(0.0));
        let has_returned = |row: usize| {
            ages.iter().all(|column| column.total == 0.0 || self.with_fish.contains(&(years[row] + column.age)))
        };
        has_none(row)
            && (row.saturating_sub(RECENT_BROODS)..row).any(|earlier| has_none(earlier) && has_returned(earlier))
    }

    fn drop_unfinished(&self, series: &mut Yearly, mut totals: Vec<Option<f64>>, ages: &[AtAge]) -> Vec<Option<f64>> {
        let (counted, all) = (counted_years(series, ages), ages.iter().map(|column| column.total).sum::<f64>());
        let mut nearly_whole = Vec::new();
        for (row, total) in totals.iter_mut().enumerate().filter(|(_, total)| total.is_some()) {
            let is_missing = |column: &&AtAge| {
                let year = series.years[row] + column.age;
                // A young age that is sometimes absent may well have been so at the start.
                let is_early = year < *self.with_fish.start() && self.never_empty.contains(&column.column);
                let is_beyond = year > *self.with_fish.end() || is_early;
                column.value(row).map_or(is_beyond || !counted.contains(&year), |value| value == 0.0 && is_beyond)
            };
            // A total with no fish at any age beside it was simply not aged.
            if ages.iter().all(|column| column.value(row).is_none_or(|value| value == 0.0)) && *total != Some(0.0) {
                continue;
            }
            let missing: Vec<&AtAge> = ages.iter().filter(is_missing).collect();
            let usual: f64 = missing.iter().map(|column| column.total).sum();
            if self.are_usual_zeros(&series.years, row, &missing) {
                continue;
            } else if usual > MOST_MISSING * all {
                *total = None;
            } else if usual > NEGLIGIBLE * all || missing.iter().any(|column| column.value(row).is_none()) {
                nearly_whole.push(series.years[row]);
            }
        }
        if !nearly_whole.is_empty() {
            series.table.findings.warn(format!(
                "Kept, although they lack ages that usually make up under 5% of a brood: {}.",
                list_numbers(&nearly_whole)
            ));
        }
        totals
    }
}
