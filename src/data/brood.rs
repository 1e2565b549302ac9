//! Spawners and the recruits that they gave, from a list of pairs, a brood table or a run table.

use super::number::Reading;
use super::role::{age, simplify};
use super::roles::{CATCH, RECRUITS, RUN, SPAWNERS, YEAR};
use super::{DataKeys, Table, Yearly, list_numbers};
use crate::findings::Findings;
use crate::keys::{Checked, check};

/// A brood with a stated total is unfinished when its missing ages usually make up more than this share.
const MOST_MISSING: f64 = 0.05;

#[derive(Debug)]
pub struct Broods {
    pub years: Vec<i64>,
    pub spawners: Vec<f64>,
    pub recruits: Vec<f64>,
    pub findings: Findings,
}

/// One column of a table by age.
struct AtAge {
    age: i64,
    readings: Vec<Reading>,
}

impl AtAge {
    fn value(&self, row: usize) -> Option<f64> {
        if let Reading::Number(value) = self.readings[row] { Some(value.max(0.0)) } else { None }
    }

    fn total(&self) -> f64 {
        (0..self.readings.len()).filter_map(|row| self.value(row)).sum()
    }
}

impl Broods {
    pub fn read(keys: &DataKeys) -> Checked<Self> {
        let table = Table::open(keys, &[YEAR, SPAWNERS, RECRUITS, RUN, CATCH])?;
        let spawner_column = table.required(SPAWNERS)?;
        let age_columns: Vec<(usize, usize)> =
            table.headers.iter().enumerate().filter_map(|(at, header)| Some((at, age(header)?))).collect();
        let by_return_year = table
            .column(YEAR)?
            .is_some_and(|at| ["returnyear", "runyear"].contains(&simplify(&table.headers[at]).as_str()));
        let (mut total, mut run) = (table.column(RECRUITS)?, table.column(RUN)?);
        if !keys.columns.contains_key(RECRUITS.key)
            && (by_return_year || keys.columns.contains_key(RUN.key) || keys.return_age.is_some())
        {
            run = run.or(total.take());
            total = None;
        }
        let mut series = Yearly::new(table, &[spawner_column])?;
        let is_run_table = total.is_none() && (run.is_some() || by_return_year || keys.return_age.is_some());
        check::unused(
            &[("return_age", keys.return_age.is_some() && !is_run_table)],
            "when `columns` names the recruits",
        )?;
        // In a run table, a brood's recruits stand in later rows, which `years` must not remove.
        if !is_run_table {
            series.keep_wanted()?;
        }
        series.refuse_repeats()?;
        let of_age = |(at, age): &(usize, usize)| Ok(AtAge { age: *age as i64, readings: series.table.readings(*at)? });
        let mut ages = age_columns.iter().map(of_age).collect::<Checked<Vec<_>>>()?;
        ages.retain(|column| (0..series.years.len()).any(|row| column.value(row).is_some()));
        let spawners = series.table.amounts(spawner_column)?;
        let (recruits, source) = match total {
            Some(column) => (stated(&mut series, column, &ages)?, series.header(column)),
            None if is_run_table => from_runs(&series, run, &spawners, ages)?,
            None if ages.is_empty() => {
                return Err(series.table.required(RECRUITS).err().unwrap_or_else(|| series.table.fault("no recruits")));
            }
            None => (summed(&mut series, &ages)?, format!("the sum of {} age columns", ages.len())),
        };
        let spawner_source = series.header(spawner_column);
        if ["ssb", "biomass"].iter().any(|word| spawner_source.to_lowercase().contains(word)) {
            series.table.findings.warn(format!(
                "{spawner_source} looks like a biomass. Yields and reference points hold only if the recruits are in \
                 the same unit; if they are numbers of young fish, convert them, or use the `age` model."
            ));
        }
        let mut broods = Self::keep_usable(&mut series, &spawners, &recruits);
        series.report_use(&broods.years, &[(SPAWNERS, spawner_source), (RECRUITS, source)]);
        series.table.findings.notes.rotate_right(1);
        broods.findings = series.table.findings;
        Ok(broods)
    }

    fn keep_usable(series: &mut Yearly, spawners: &[Option<f64>], recruits: &[Option<f64>]) -> Self {
        let mut broods =
            Self { years: Vec::new(), spawners: Vec::new(), recruits: Vec::new(), findings: Findings::default() };
        let (mut unfinished, mut uncounted, mut zeros) = (Vec::new(), Vec::new(), Vec::new());
        for (row, &year) in
            series.years.iter().enumerate().filter(|(_, year)| Yearly::is_wanted(series.table.keys, **year))
        {
            match (spawners[row], recruits[row]) {
                (None, _) => uncounted.push(year),
                (Some(_), None) => unfinished.push(year),
                (Some(0.0), _) | (_, Some(0.0)) => zeros.push(year),
                (Some(spawners), Some(recruits)) => {
                    broods.years.push(year);
                    broods.spawners.push(series.scale * spawners);
                    broods.recruits.push(series.scale * recruits);
                }
            }
        }
        series.warn_left_out(&uncounted, "for want of a count of spawners");
        series.warn_left_out(&unfinished, "as their recruits are missing or have not all returned");
        series.warn_left_out(&zeros, "as a zero or a dash has no logarithm");
        broods
    }
}

/// Whether a row's fish of this age would have returned outside the years for which the table has any.
fn outside_record(series: &Yearly, ages: &[AtAge]) -> impl Fn(usize, &AtAge) -> bool + use<> {
    let years = series.years.clone();
    let returns = ages.iter().flat_map(|column| {
        (0..years.len()).filter(|row| column.value(*row).is_some()).map(|row| years[row] + column.age)
    });
    let (first, last) = returns.fold((i64::MAX, i64::MIN), |(first, last), year| (first.min(year), last.max(year)));
    move |row, column| !(first..=last).contains(&(years[row] + column.age))
}

/// The stated totals, less those that plainly lack their older ages.
fn stated(series: &mut Yearly, column: usize, ages: &[AtAge]) -> Checked<Vec<Option<f64>>> {
    let (mut totals, is_outside) = (series.table.amounts(column)?, outside_record(series, ages));
    let (all, mut nearly_whole) = (ages.iter().map(AtAge::total).sum::<f64>(), Vec::new());
    for (row, total) in totals.iter_mut().enumerate().filter(|(_, total)| total.is_some()) {
        let missing: Vec<&AtAge> =
            ages.iter().filter(|column| column.value(row).is_none() && is_outside(row, column)).collect();
        // A total with no ages at all beside it was simply not aged.
        if missing.is_empty() || ages.iter().all(|column| column.value(row).is_none()) {
            continue;
        }
        if missing.iter().map(|column| column.total()).sum::<f64>() > MOST_MISSING * all {
            *total = None;
        } else {
            nearly_whole.push(series.years[row]);
        }
    }
    if !nearly_whole.is_empty() {
        let years = list_numbers(&nearly_whole);
        series
            .table
            .findings
            .warn(format!("Kept, although they lack ages that usually make up under 5% of a brood: {years}."));
    }
    Ok(totals)
}

/// The sum over ages. A blank within the years of record is no fish; any other gap leaves the brood unfinished.
fn summed(series: &mut Yearly, ages: &[AtAge]) -> Checked<Vec<Option<f64>>> {
    let is_outside = outside_record(series, ages);
    let is_none = |row: usize, column: &AtAge| column.readings[row] == Reading::Blank && !is_outside(row, column);
    let of_row = |row: usize| {
        ages.iter().map(|column| column.value(row).or(is_none(row, column).then_some(0.0))).sum::<Option<f64>>()
    };
    let totals: Vec<Option<f64>> = (0..series.years.len()).map(of_row).collect();
    if [1.0, 100.0].iter().any(|whole| totals.iter().flatten().all(|total| (total / whole - 1.0).abs() < 0.03)) {
        let help = "name the total that they divide: `columns = { recruits = \"...\" }` by brood year, or `columns = { run = \"...\" }` by return year";
        return Err(series
            .table
            .fault("the age columns hold shares, and no column of totals is recognised")
            .help(help));
    }
    let filled: Vec<i64> = (0..totals.len())
        .filter(|row| totals[*row].is_some() && ages.iter().any(|column| is_none(*row, column)))
        .map(|row| series.years[row])
        .collect();
    if !filled.is_empty() {
        series.table.findings.warn(format!(
            "Blank ages are taken as no fish in {}. Write NA where they were not counted.",
            list_numbers(&filled)
        ));
    }
    Ok(totals)
}

/// Each brood's recruits, gathered from the runs of later years by their age composition.
fn from_runs(
    series: &Yearly,
    run: Option<usize>,
    spawners: &[Option<f64>],
    mut ages: Vec<AtAge>,
) -> Checked<(Vec<Option<f64>>, String)> {
    let (table, rows) = (&series.table, series.years.len());
    table.required(YEAR)?;
    let aged: Vec<f64> = (0..rows).map(|row| ages.iter().filter_map(|column| column.value(row)).sum()).collect();
    let (runs, source) = match (run, table.column(CATCH)?) {
        (Some(column), _) => (table.amounts(column)?, series.header(column)),
        (None, Some(column)) => {
            let runs =
                table.amounts(column)?.into_iter().zip(spawners).map(|(catch, spawners)| Some(catch? + (*spawners)?));
            (runs.collect(), format!("{} plus the spawners", series.header(column)))
        }
        (None, None) if aged.iter().any(|sum| *sum > 103.0) => {
            (aged.iter().map(|sum| Some(*sum)).collect(), "the numbers at age".into())
        }
        (None, None) => return table.required(RUN).map(|_| Default::default()),
    };
    let row_of = |year: i64| series.years.binary_search(&year).ok();
    if let Some(age) = table.keys.return_age {
        let age = check::count("return_age", age, 1, 100)? as i64;
        return Ok((
            series.years.iter().map(|year| runs[row_of(year + age)?]).collect(),
            format!("{source} {age} years later"),
        ));
    }
    ages.retain(|column| column.total() > 0.0);
    if ages.is_empty() {
        let help = "add age columns, or set `return_age = 4`; if the totals are by brood year, name them with `columns = { recruits = \"...\" }`";
        return Err(table
            .fault(format!("{source} is by return year, and nothing says which broods it came from"))
            .help(help));
    }
    let returning = |year: i64, column: &AtAge| {
        let row =
            row_of(year + column.age).filter(|row| aged[*row] > 0.0 && column.readings[*row] != Reading::Missing)?;
        Some(runs[row]? * column.value(row).unwrap_or(0.0) / aged[row])
    };
    let recruits = series.years.iter().map(|year| ages.iter().map(|column| returning(*year, column)).sum());
    Ok((recruits.collect(), format!("{source} in later years, shared out by {} age columns", ages.len())))
}
