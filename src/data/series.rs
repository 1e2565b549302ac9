//! A table whose rows are years.

use super::table::cell;
use super::{Role, Table, list_numbers, number, roles};
use crate::keys::{Checked, Invalid, check};
use std::collections::BTreeSet;

/// A fit keeps about a kilobyte for each.
const MOST_ROWS: usize = 500_000;

pub struct Yearly<'a> {
    /// In order of year.
    pub table: Table<'a>,
    /// Each row's year, or its number from 1 if there is no column of years.
    pub years: Vec<i64>,
    pub year_column: Option<usize>,
    pub scale: f64,
}

impl<'a> Yearly<'a> {
    /// Keeps the rows that have a year. `values` are the columns that will be read.
    pub fn new(mut table: Table<'a>, values: &[usize]) -> Checked<Self> {
        let keys = table.keys;
        let scale = check::positive("scale", keys.scale.unwrap_or(1.0))?;
        if let Some([first, last]) = keys.years {
            check::that(first <= last, "years", first as f64, "no later than the last year")?;
        }
        if table.rows.len() > MOST_ROWS {
            return Err(table
                .fault(format!("it has more than {MOST_ROWS} rows"))
                .help("keep only the part that is needed, or choose it with `where`"));
        }
        let needs_years = keys.years.is_some() || !keys.exclude_years.is_empty();
        let year_column = if needs_years { Some(table.required(roles::YEAR)?) } else { table.column(roles::YEAR)? };
        let Some(column) = year_column else {
            table.drop_notes(values);
            table.findings.warn(format!(
                "{} has no column of years, so its rows are taken as successive years of one stock.",
                table.name
            ));
            return Ok(Self { years: (1..=table.rows.len() as i64).collect(), table, year_column, scale });
        };
        let has_year = |row: &super::sheet::Row| number::year(cell(row, column)).is_some();
        let last = table.rows.iter().rposition(has_year).unwrap_or(0);
        let strays = table
            .rows
            .iter()
            .enumerate()
            .filter(|(_, row)| !has_year(row) && values.iter().any(|at| number::is_figure(cell(row, *at))));
        let mut summaries = Vec::new();
        for (at, row) in strays {
            let label = row.cells.join(" ").to_lowercase();
            if at < last
                && !["total", "mean", "average", "avg", "median", "sum"].iter().any(|word| label.contains(word))
            {
                let cause = format!("`{}` under `{}` is not a year", cell(row, column), table.headers[column]);
                return Err(table.fault_in(row, cause).help("correct it, or remove the row"));
            }
            summaries.push(row.line as i64);
        }
        if !summaries.is_empty() {
            table.findings.warn(format!(
                "{}: line {} has numbers but no year, and is left out.",
                table.name,
                list_numbers(&summaries)
            ));
        }
        table.rows.retain(has_year);
        table.rows.sort_by_cached_key(|row| number::year(cell(row, column)));
        let years: Vec<i64> = table.rows.iter().filter_map(|row| number::year(cell(row, column))).collect();
        if let Some((index, absent)) = keys.exclude_years.iter().enumerate().find(|(_, year)| !years.contains(year)) {
            table.findings.warn(format!(
                "Item {} of `exclude_years`, {absent}, is not a year in {}.",
                index + 1,
                table.name
            ));
        }
        Ok(Self { table, years, year_column, scale })
    }

    /// Applies `years` and `exclude_years`.
    pub fn keep_wanted(&mut self) -> Checked<()> {
        let keys = self.table.keys;
        self.keep(|year| keys.is_wanted(year))
    }

    pub fn keep(&mut self, is_kept: impl Fn(i64) -> bool) -> Checked<()> {
        let (keys, present) = (
            self.table.keys,
            list_numbers(&self.years.iter().copied().collect::<BTreeSet<_>>().into_iter().collect::<Vec<_>>()),
        );
        let mut years = self.years.iter();
        self.table.rows.retain(|_| years.next().is_some_and(|year| is_kept(*year)));
        self.years.retain(|year| is_kept(*year));
        if self.years.is_empty() && keys.years.is_some() {
            return Err(Invalid::new(format!("none of these years is in {}", self.table.name))
                .help(format!("it has {present}"))
                .at("years"));
        }
        Ok(())
    }

    /// Refuses a year that comes twice, naming the column that would tell its rows apart.
    pub fn refuse_repeats(&self) -> Checked<()> {
        let Some(at) = self.years.windows(2).position(|pair| pair[0] == pair[1]) else { return Ok(()) };
        let table = &self.table;
        Err(table.several_series(self.year_column.as_slice()).unwrap_or_else(|| {
            let year = self.years[at];
            let excluded = [&table.keys.exclude_years[..], &[year]].concat();
            table
                .fault_in(&table.rows[at + 1], format!("the year {year} is also on line {}", table.rows[at].line))
                .help(format!("remove one of the rows, or leave the year out with `exclude_years = {excluded:?}`"))
        }))
    }

    /// The place of a year's row.
    pub fn row_of(&self, year: i64) -> Option<usize> {
        self.years.binary_search(&year).ok()
    }

    /// Says which columns and how many rows were used.
    pub fn report_use(&mut self, used: &[i64], columns: &[(Role, String)]) {
        let year = self.year_column.map(|at| (roles::YEAR, self.table.title(at)));
        let each: Vec<String> =
            year.iter().chain(columns).map(|(role, source)| format!("{} from {source}", role.key)).collect();
        let span = used
            .first()
            .zip(used.last())
            .filter(|_| self.year_column.is_some())
            .map_or(String::new(), |(first, last)| format!(" ({first}-{last})"));
        let scale = if self.scale == 1.0 {
            String::new()
        } else {
            format!(", multiplied by {}", crate::numeric::show(self.scale))
        };
        self.table.findings.find(format!(
            "Used {} rows of {}{span}: {}{scale}.",
            used.len(),
            self.table.name,
            each.join(", ")
        ));
    }

    pub fn warn_left_out(&mut self, years: &[i64], reason: &str) {
        if !years.is_empty() {
            self.table.findings.warn(format!("Left out of {}, {reason}: {}.", self.table.name, list_numbers(years)));
        }
    }
}
