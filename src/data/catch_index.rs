//! Yearly catches with an index of abundance.

use super::roles::{CATCH, EFFORT, INDEX, YEAR};
use super::{DataKeys, Table, Yearly, list_numbers};
use crate::findings::Findings;
use crate::keys::{Checked, check};

#[derive(Clone, Debug)]
pub struct CatchIndex {
    /// Successive.
    pub years: Vec<i64>,
    pub catch: Vec<f64>,
    /// Each has a place for every year.
    pub indices: Vec<Vec<Option<f64>>>,
    pub findings: Findings,
}

impl CatchIndex {
    /// How many values the indices have in all.
    pub fn sightings(&self) -> usize {
        self.indices.iter().flatten().flatten().count()
    }

    /// An excluded year loses its index but keeps its catch, which still left the stock. `scale` multiplies the catch.
    pub fn read(keys: &DataKeys) -> Checked<Self> {
        check::unused(&[("return_age", keys.return_age.is_some())], "on a production model")?;
        let table = Table::open(keys, &[YEAR, CATCH, INDEX, EFFORT])?;
        let catch_column = table.required(CATCH)?;
        let by_effort = if keys.columns.contains_key(EFFORT.key) || table.column(INDEX)?.is_none() {
            table.column(EFFORT)?
        } else {
            None
        };
        check::unused(
            &[(EFFORT.key, keys.columns.contains_key(EFFORT.key) && keys.columns.contains_key(INDEX.key))],
            "beside `index`",
        )
        .map_err(|invalid| invalid.at("columns"))?;
        let index_column = by_effort.map_or_else(|| table.required(INDEX), Ok)?;
        let mut series = Yearly::new(table, &[catch_column, index_column])?;
        series.keep(|year| keys.years.is_none_or(|[first, last]| (first..=last).contains(&year)))?;
        series.refuse_repeats()?;
        let (catch, given) = (series.table.amounts(catch_column)?, series.table.amounts(index_column)?);
        let rows = catch.iter().position(Option::is_some).unwrap_or(0)
            ..catch.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let years = series.years[rows.clone()].to_vec();
        let has_catch = |year: &i64| series.years.binary_search(year).is_ok_and(|row| catch[row].is_some());
        let gaps: Vec<i64> = years
            .first()
            .zip(years.last())
            .into_iter()
            .flat_map(|(first, last)| *first..=*last)
            .filter(|year| !has_catch(year))
            .take(200)
            .collect();
        if !gaps.is_empty() {
            return Err(series
                .table
                .fault(format!("there is no catch for {}", list_numbers(&gaps)))
                .help("a production model needs every year's catch: fill them in, or narrow `years`"));
        }
        let index_of = |row: usize| {
            if by_effort.is_some() { Some(catch[row]? / given[row]?) } else { given[row] }
                .filter(|index| *index > 0.0 && index.is_finite())
        };
        let index: Vec<Option<f64>> =
            rows.clone().map(|row| index_of(row).filter(|_| Yearly::is_wanted(keys, series.years[row]))).collect();
        let outside: Vec<i64> =
            (0..catch.len()).filter(|row| !rows.contains(row)).map(|row| series.years[row]).collect();
        series.warn_left_out(&outside, "for want of a catch");
        let unseen: Vec<i64> =
            rows.clone().filter(|row| index_of(*row).is_none()).map(|row| series.years[row]).collect();
        if !unseen.is_empty() {
            series.table.findings.warn(format!(
                "The index is missing or zero in {}, so only the catch is used there.",
                list_numbers(&unseen)
            ));
        }
        let source =
            format!("{}{}", if by_effort.is_some() { "the catch over " } else { "" }, series.header(index_column));
        series.report_use(&years, &[(INDEX, source), (CATCH, series.header(catch_column))]);
        Ok(Self {
            catch: catch[rows].iter().flatten().map(|catch| catch * series.scale).collect(),
            years,
            indices: vec![index],
            findings: series.table.findings,
        })
    }
}
