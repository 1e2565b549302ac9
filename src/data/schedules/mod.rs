//! Schedules by age, from a table with a row for each age, or for each year and age.

mod assessed;

pub use assessed::Assessed;

use super::roles::{AGE, YEAR};
use super::{DataKeys, Role, Table, Yearly};
use crate::findings::Findings;
use crate::keys::{Checked, Invalid};
use std::collections::BTreeMap;

/// Beyond the life of any fish.
const OLDEST: f64 = 1000.0;
/// Longer than any assessment.
const MOST_RESAMPLED: usize = 500;
const LANDED: Role = Role { key: "landed_numbers", names: "landingsn landednumbers" };
const CAUGHT: Role = Role { key: "caught_numbers", names: "catchn caughtnumbers" };
const NUMBERS: Role = Role { key: "numbers", names: "stockn stocknumbers numbers" };

/// Each is named by its key under `[model]`.
pub const SCHEDULES: [Role; 10] = [
    Role { key: "weight", names: "weight stockwt stockweight | wt w" },
    Role { key: "maturity", names: "maturity mat mature" },
    Role { key: "natural_mortality", names: "naturalmortality m" },
    Role { key: "selectivity", names: "selectivity sel selection | harvest f" },
    Role { key: "retention", names: "retention retained" },
    Role { key: "catch_weight", names: "landingswt landedweight | catchweight catchwt" },
    Role { key: "discard_weight", names: "discardswt discardwt discardweight" },
    Role { key: "f_before_spawning", names: "fbeforespawning harvestspwn fspwn propf fprop" },
    Role { key: "m_before_spawning", names: "mbeforespawning mspwn propm mprop" },
    Role { key: "initial", names: "initial" },
];

type ByKey = Vec<(&'static str, Vec<f64>)>;

pub struct Schedules {
    pub first_age: usize,
    /// The means over the chosen years.
    pub by_key: ByKey,
    /// Each year's own, or why they cannot be told apart.
    pub by_year: Checked<Vec<(i64, ByKey)>>,
    pub findings: Findings,
}

/// The chosen rows of a table of schedules.
struct Rows<'a> {
    table: Table<'a>,
    /// Each row's year, if it has one.
    years: Vec<i64>,
    first_age: usize,
    by_age: Vec<Vec<usize>>,
}

impl<'a> Rows<'a> {
    /// Those of the years that the keys choose, or else of `only_year`.
    fn read(keys: &'a DataKeys, only_year: Option<i64>) -> Checked<Self> {
        keys.refuse_all_but(&["years", "exclude_years"], "on schedules")?;
        let mut table = Table::open(keys, &[&[YEAR, AGE, LANDED, CAUGHT, NUMBERS][..], &SCHEDULES].concat())?;
        table.pass_over_cohorts();
        table.spread_slots(true)?;
        let (age_column, mut years) = (table.required(AGE)?, Vec::new());
        table.rows.iter_mut().filter_map(|row| row.cells.get_mut(age_column)).for_each(|age| age.retain(|c| c != '+'));
        table.drop_notes(&[age_column]);
        only_year.map(|_| table.required(YEAR)).transpose()?;
        if table.column(YEAR)?.is_some() || keys.years.is_some() || !keys.exclude_years.is_empty() {
            let mut series = Yearly::new(table, &[age_column])?;
            match only_year {
                None => series.keep_wanted()?,
                Some(year) if series.row_of(year).is_some() => series.keep(|other| other == year)?,
                Some(year) => {
                    return Err(Invalid::new(format!("{year} is not a year in {}", series.table.name))
                        .help(format!("it has {}", super::list_numbers(&distinct(&series.years)))));
                }
            }
            (years, table) = (series.years, series.table);
        }
        let ages = table.complete(age_column)?;
        if let Some(row) = ages.iter().position(|age| *age > OLDEST) {
            let cause = format!("the age is above {OLDEST}");
            return Err(table
                .fault_in(&table.rows[row], cause)
                .help("correct it, or name the ages with `columns.age`"));
        }
        if let Some(invalid) = table.column(YEAR)?.and_then(|year| table.several_series(&[year, age_column])) {
            table.findings.warn(format!("Several series are averaged. In {invalid}."));
        }
        let mut rows_by_age: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
        ages.iter().enumerate().for_each(|(row, age)| rows_by_age.entry(*age as i64).or_default().push(row));
        let first_age = rows_by_age.keys().next().copied().unwrap_or(-1);
        let may_repeat = !years.is_empty() && only_year.is_none();
        let is_regular = rows_by_age
            .iter()
            .zip(first_age..)
            .all(|((age, rows), expected)| *age == expected && (rows.len() == 1 || may_repeat));
        if first_age < 0 || !is_regular || ages.iter().any(|age| age.fract() != 0.0) {
            return Err(table
                .fault("the ages are not successive whole numbers, each given once")
                .help("give one row for each age, or pick the rows with `where`"));
        }
        Ok(Self { table, years, first_age: first_age as usize, by_age: rows_by_age.into_values().collect() })
    }

    /// A schedule's value in each row and where it comes from, if the table has it.
    fn values(&mut self, role: Role) -> Checked<Option<(Vec<f64>, String)>> {
        let table = &mut self.table;
        match (table.column(role)?, role.key, table.column(LANDED)?.zip(table.column(CAUGHT)?)) {
            (Some(column), key, _) if key.ends_with("_spawning") && table.glance(column).contains(&None) => {
                let title = table.title(column);
                table.findings.warn(format!(
                    "{}: {title} has gaps and is left out, so `{key}` is 0. Fill them in, or give `model.{key}`.",
                    table.name
                ));
                Ok(None)
            }
            (Some(column), ..) => Ok(Some((table.complete(column)?, format!("`{}`", table.headers[column])))),
            (None, "retention", Some((landed, caught))) => {
                let shares = table
                    .complete(landed)?
                    .into_iter()
                    .zip(table.complete(caught)?)
                    .map(|(landed, caught)| if caught > 0.0 { (landed / caught).min(1.0) } else { 1.0 });
                Ok(Some((shares.collect(), format!("`{}` over `{}`", table.headers[landed], table.headers[caught]))))
            }
            _ => Ok(None),
        }
    }

    /// Each column's mean at each age, over the rows that are kept.
    fn means(&self, columns: &ByKey, is_kept: impl Fn(usize) -> bool) -> ByKey {
        let mean = |values: &[f64], rows: &[usize]| {
            let kept = rows.iter().filter(|row| is_kept(**row));
            kept.clone().map(|row| values[*row]).sum::<f64>() / kept.count() as f64
        };
        columns
            .iter()
            .map(|(key, values)| (*key, self.by_age.iter().map(|rows| mean(values, rows)).collect()))
            .collect()
    }

    fn by_year(&self, columns: &ByKey) -> Checked<Vec<(i64, ByKey)>> {
        let (years, name) = (distinct(&self.years), &self.table.name);
        if !(2..=MOST_RESAMPLED).contains(&years.len()) {
            return Err(Invalid::new(format!(
                "resampling takes 2 to {MOST_RESAMPLED} years, and {name} gives {}",
                years.len()
            ))
            .help("choose them with `years`, from a table with a row for each year and age"));
        }
        for (age, rows) in (self.first_age..).zip(&self.by_age) {
            let present = distinct(&rows.iter().map(|row| self.years[*row]).collect::<Vec<_>>());
            if let Some(year) = years.iter().find(|year| present.binary_search(year).is_err()) {
                return Err(Invalid::new(format!("{name} has no row for age {age} in {year}"))
                    .help(format!("add it, or leave the year out with `exclude_years = [{year}]`")));
            }
        }
        Ok(years.into_iter().map(|year| (year, self.means(columns, |row| self.years[row] == year))).collect())
    }
}

/// Years that are in order, each once.
fn distinct(years: &[i64]) -> Vec<i64> {
    years.chunk_by(|a, b| a == b).map(|same| same[0]).collect()
}

impl Schedules {
    /// Reads the schedules for which `is_wanted` holds.
    pub fn read(keys: &DataKeys, is_wanted: impl Fn(&str) -> bool) -> Checked<Self> {
        let mut rows = Rows::read(keys, None)?;
        let (mut columns, mut sources) = (Vec::new(), Vec::new());
        for role in SCHEDULES.into_iter().filter(|role| is_wanted(role.key)) {
            if let Some((values, source)) = rows.values(role)? {
                sources.push(format!("{} from {source}", role.key));
                columns.push((role.key, values));
            }
        }
        let (by_key, by_year) = (rows.means(&columns, |_| true), rows.by_year(&columns));
        let Rows { mut table, years, first_age, .. } = rows;
        let span = if years.is_empty() {
            String::new()
        } else {
            format!(", as means over {}", super::list_numbers(&distinct(&years)))
        };
        table.findings.find(format!("Used {} rows of {}{span}: {}.", table.rows.len(), table.name, sources.join(", ")));
        Ok(Self { first_age, by_key, by_year, findings: table.findings })
    }

    /// The first age, and the numbers at each age, in a year that need not be among those chosen for the schedules.
    pub fn numbers(keys: &DataKeys, year: i64) -> Checked<(usize, Vec<f64>)> {
        let rows = Rows::read(keys, Some(year))?;
        let numbers = rows.table.complete(rows.table.required(NUMBERS)?)?;
        Ok((rows.first_age, rows.by_age.iter().map(|rows| numbers[rows[0]]).collect()))
    }
}
