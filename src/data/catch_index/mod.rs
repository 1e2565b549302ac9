//! Yearly catches with indices of abundance, in one table or in several.

mod columns;
mod meaning;

use super::role::simplify;
use super::roles::{CATCH, EFFORT, INDEX, YEAR};
use super::{DataKeys, Role, Table, Yearly, list_numbers, number};
use crate::findings::Findings;
use crate::keys::{At, Checked, OrList, check};
use columns::{catch_columns, index_columns, own_years};
use std::collections::BTreeMap;

pub const ROLES: [Role; 4] = [YEAR, CATCH, INDEX, EFFORT];
/// A message lists no more of the years that lack a catch.
const MOST_GAPS: usize = 200;
/// Each costs the fit a column as long as all of them together.
const MOST_INDICES: usize = 50;

#[derive(Clone, Debug)]
pub struct CatchIndex {
    /// Successive.
    pub years: Vec<i64>,
    pub catch: Vec<f64>,
    /// Each has a place for every year.
    pub indices: Vec<Vec<Option<f64>>>,
    pub findings: Findings,
}

/// An index or an effort as its table gives it.
struct Source {
    title: String,
    is_effort: bool,
    by_year: BTreeMap<i64, f64>,
}

impl CatchIndex {
    /// How many values the indices have in all.
    pub fn sightings(&self) -> usize {
        self.indices.iter().flatten().flatten().count()
    }

    /// An excluded year loses its index but keeps its catch, which still left the stock. `scale` multiplies the catch.
    pub fn read(keys: &DataKeys) -> Checked<Self> {
        keys.refuse_all_but(&["years", "exclude_years", "scale", "index"], "on a production model")?;
        let mut table = Table::open(keys, &ROLES)?;
        table.spread_slots(false)?;
        let catch_columns = catch_columns(&mut table)?;
        meaning::refuse_mixed_units(&table, &catch_columns)?;
        let (mut series, sources) = match &keys.index {
            None => with_own_indices(table, &catch_columns)?,
            Some(files) => {
                let named = [INDEX, EFFORT].map(|role| (role.key, keys.columns.contains_key(role.key)));
                check::unused(&named, "here, as `index` names the table that holds it").at("columns")?;
                let sources = read_files(files, keys, &mut table.findings).at("index")?;
                (by_year(table, &catch_columns)?, sources)
            }
        };
        let (years, catch) = catches(&mut series, &catch_columns)?;
        let (mut indices, mut titles) = (Vec::new(), Vec::new());
        for source in &sources {
            let index = source.beside(&years, &catch, &mut series);
            if sources.len() > 1 && index.iter().flatten().count() < 2 {
                let title = &source.title;
                series.table.findings.warn(format!("The index {title} has under two values to use, and is left out."));
                continue;
            }
            indices.push(index);
            titles.push(format!("{}{}", if source.is_effort { "the catch over " } else { "" }, source.title));
        }
        if indices.len() > MOST_INDICES {
            let help = "choose some with `columns = { index = [\"...\"] }`";
            return Err(series.table.fault(format!("there are more than {MOST_INDICES} indices")).help(help));
        }
        let is_unseen = |row: &usize| keys.is_wanted(years[*row]) && indices.iter().all(|index| index[*row].is_none());
        let unseen: Vec<i64> = (0..years.len()).filter(is_unseen).map(|row| years[row]).collect();
        if !unseen.is_empty() {
            series.table.findings.warn(format!(
                "The index is missing or zero in {}, so only the catch is used there.",
                list_numbers(&unseen)
            ));
        }
        if indices.len() > 1 {
            series.table.findings.assume(format!(
                "Each index has its own q, and all values have the same weight. The model's q is that of {}.",
                titles[0]
            ));
        }
        let catch_titles: Vec<String> = catch_columns.iter().map(|at| series.table.title(*at)).collect();
        series.report_use(&years, &[(INDEX, titles.join(" and ")), (CATCH, catch_titles.join(" plus "))]);
        let catch = catch.iter().map(|catch| catch * series.scale).collect();
        Ok(Self { years, catch, indices, findings: series.table.findings })
    }
}

impl Source {
    fn read(series: &Yearly, column: usize, is_effort: bool) -> Checked<Self> {
        let values = series.years.iter().zip(series.table.amounts(column)?);
        let by_year = values.filter_map(|(year, value)| Some((*year, value?))).collect();
        Ok(Self { title: series.table.title(column), is_effort, by_year })
    }

    /// The index in each year of the catches.
    fn beside(&self, years: &[i64], catch: &[f64], series: &mut Yearly) -> Vec<Option<f64>> {
        let keys = series.table.keys;
        let is_outside = |year: &i64| keys.is_in_span(*year) && series.row_of(*year).is_none();
        let outside: Vec<i64> = self.by_year.keys().copied().filter(is_outside).collect();
        if !outside.is_empty() {
            let years = list_numbers(&outside);
            series.table.findings.warn(format!("Left out of the index {}, for want of a catch: {years}.", self.title));
        }
        let index = |(year, catch): (&i64, &f64)| {
            let given = self.by_year.get(year).filter(|_| keys.is_wanted(*year))?;
            Some(if self.is_effort { catch / given } else { *given }).filter(|index| *index > 0.0 && index.is_finite())
        };
        years.iter().zip(catch).map(index).collect()
    }
}

/// The table's rows in the span of `years`, each year once. SPiCT's times are fractions of a year.
fn by_year<'a>(mut table: Table<'a>, values: &[usize]) -> Checked<Yearly<'a>> {
    if let Some(column) = table.column(YEAR)?.filter(|at| simplify(&table.headers[*at]).starts_with("time")) {
        let times = table.glance(column);
        if times.iter().flatten().any(|time| time.fract() != 0.0) {
            let title = table.title(column);
            table.findings.assume(format!("A time under {title} is taken as the start of its year."));
            for (row, time) in table.rows.iter_mut().zip(times).filter_map(|(row, time)| Some((row, time?))) {
                row.cells[column] = number::exact_text(time.floor());
            }
        }
    }
    let keys = table.keys;
    let mut series = Yearly::new(table, values)?;
    series.keep(|year| keys.is_in_span(year))?;
    // Leaving a year out would not mend a repeat, since its catch is kept.
    series.refuse_repeats().map_err(|invalid| match &invalid.help {
        Some(help) if help.contains("exclude_years") => invalid.help("remove one of the rows, or add them together"),
        _ => invalid,
    })?;
    Ok(series)
}

/// The series of the `values`, and the table's indices. SPiCT gives `obsI1` its own years under `timeI1`.
fn with_own_indices<'a>(mut table: Table<'a>, values: &[usize]) -> Checked<(Yearly<'a>, Vec<Source>)> {
    let (columns, is_effort) = index_columns(&mut table, values.is_empty())?;
    if let Some((catch, years)) = values.iter().find_map(|at| Some((*at, own_years(&table, *at)?))) {
        table.findings.warn(format!(
            "{} stands beside other years than those that are used for it. `{}` takes them.",
            table.title(catch),
            table.columns_key(YEAR.key, &[years])
        ));
    }
    let (mut sources, mut on_rows) = (Vec::new(), Vec::new());
    for &column in &columns {
        if meaning::is_logarithm(&table.headers[column]) {
            table.findings.warn(format!(
                "{} in {} is headed as a logarithm, but is read as it stands. If it is one, the fit is wrong: \
                 undo the logarithm in the file, and rename the column.",
                table.title(column),
                table.name
            ));
        }
        let own_times = simplify(&table.headers[column]).strip_prefix("obs").map(|rest| format!("time{rest}"));
        let of_spict = table.headers.iter().position(|header| Some(simplify(header)) == own_times);
        let Some(times) = of_spict.or_else(|| own_years(&table, column)) else {
            on_rows.push(column);
            sources.push(None);
            continue;
        };
        if of_spict.is_none() {
            let (index, years) = (table.title(column), table.title(times));
            table.findings.assume(format!("{index} takes its years from {years} (column {}).", times + 1));
        }
        let (plain, mut pair) = (DataKeys::default(), table.select(&[times, column]));
        (pair.keys, pair.headers[0]) = (&plain, "timeI".into());
        let series = by_year(pair, &[1])?;
        sources.push(Some(Source::read(&series, 1, is_effort)?));
        let fresh = series.table.findings.notes.iter().filter(|note| !table.findings.notes.contains(note));
        table.findings.notes.extend(fresh.cloned().collect::<Vec<_>>());
    }
    let series = by_year(table, &[values, &on_rows].concat())?;
    let or_on_rows =
        |(source, column): (Option<Source>, usize)| source.map_or_else(|| Source::read(&series, column, is_effort), Ok);
    let sources = sources.into_iter().zip(columns).map(or_on_rows).collect::<Checked<_>>()?;
    Ok((series, sources))
}

/// The indices of the tables that `index` names.
fn read_files(files: &OrList<Box<DataKeys>>, outer: &DataKeys, findings: &mut Findings) -> Checked<Vec<Source>> {
    let mut read = |keys: &DataKeys| -> Checked<Vec<Source>> {
        keys.refuse_all_but(&["years", "exclude_years"], "on a table of indices")?;
        let keys = DataKeys { archive: outer.archive.clone(), ..keys.clone() };
        let table = Table::open(&keys, &[YEAR, INDEX, EFFORT])?;
        if table.headers.iter().all(|header| !simplify(header).starts_with("time")) {
            table.required(YEAR)?;
        }
        let (series, mut sources) = with_own_indices(table, &[])?;
        for source in &mut sources {
            source.by_year.retain(|year, _| keys.is_wanted(*year));
            source.title += &format!(" of {}", series.table.name);
        }
        findings.extend(&series.table.findings);
        Ok(sources)
    };
    match files {
        OrList::One(keys) => read(keys),
        OrList::List(all) => {
            let each = all.iter().enumerate().map(|(place, keys)| read(keys).at(place));
            Ok(each.collect::<Checked<Vec<_>>>()?.into_iter().flatten().collect())
        }
    }
}

/// The successive years from the first catch to the last, and their catches. A fleet's gap is no catch.
fn catches(series: &mut Yearly, columns: &[usize]) -> Checked<(Vec<i64>, Vec<f64>)> {
    let fleets = columns.iter().map(|column| series.table.amounts(*column)).collect::<Checked<Vec<_>>>()?;
    let (mut years, mut catch, mut without) = (Vec::new(), Vec::new(), Vec::new());
    for (row, year) in series.years.iter().enumerate() {
        match fleets.iter().filter_map(|fleet| fleet[row]).reduce(|sum, own| sum + own) {
            Some(total) => {
                years.push(*year);
                catch.push(total);
            }
            None => without.push(*year),
        }
    }
    let gaps: Vec<i64> = years.windows(2).flat_map(|pair| pair[0] + 1..pair[1]).take(MOST_GAPS).collect();
    if !gaps.is_empty() {
        let latest = years.chunk_by(|a, b| a + 1 == *b).next_back().unwrap_or(&years);
        return Err(series.table.fault(format!("there is no catch for {}", list_numbers(&gaps))).help(format!(
            "a production model needs every year's catch: fill them in, or use the last unbroken span with `years = [{}, {}]`",
            latest[0],
            latest[latest.len() - 1]
        )));
    }
    series.warn_left_out(&without, "for want of a catch");
    Ok((years, catch))
}
