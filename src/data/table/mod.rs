//! A sheet with a header: finding columns, filtering rows and reading numbers.

mod filter;
mod groups;
mod header;
mod long;

use super::number::{self, Decimal, Reading};
use super::role::simplify;
use super::sheet::{Row, Separator, Sheet};
use super::{DataKeys, Role, as_key, date, quoted};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, OrText, check, quoted_list};
use indexmap::IndexSet;
use std::fmt::Display;

pub struct Table<'a> {
    pub keys: &'a DataKeys,
    /// The file's name without its folder.
    pub name: String,
    pub headers: Vec<String>,
    pub rows: Vec<Row>,
    separator: Separator,
    pub findings: Findings,
}

impl<'a> Table<'a> {
    /// Opens the file, finds the header as the row that names the most `roles`, and applies `where`.
    pub fn open(keys: &'a DataKeys, roles: &[Role]) -> Checked<Self> {
        let role_keys: Vec<&str> = roles.iter().map(|role| role.key).collect();
        if let Some(key) = keys.columns.keys().find(|key| !role_keys.contains(&key.as_str())) {
            return Err(Invalid::unknown("column key", key, &role_keys).at(key).at("columns"));
        }
        let Sheet { rows, separator, findings } = Sheet::open(keys)?;
        let mut table = Self { keys, name: keys.name(), headers: Vec::new(), rows, separator, findings };
        table.take_header(roles)?;
        table.apply_where()?;
        Ok(table)
    }

    /// A table of these columns alone.
    pub fn select(&self, columns: &[usize]) -> Self {
        let of_row =
            |row: &Row| Row { line: row.line, cells: columns.iter().map(|at| cell(row, *at).into()).collect() };
        Self {
            name: self.name.clone(),
            headers: columns.iter().map(|at| self.headers[*at].clone()).collect(),
            rows: self.rows.iter().map(of_row).collect(),
            findings: Findings::default(),
            ..*self
        }
    }

    /// A fault in the file as a whole.
    pub fn fault(&self, cause: impl Display) -> Invalid {
        Invalid::new(format!("{}: {cause}", self.name)).at("file")
    }

    pub fn fault_in(&self, row: &Row, cause: impl Display) -> Invalid {
        Invalid::new(format!("{}:{}: {cause}", self.name, row.line)).at("file")
    }

    /// A column as messages name it.
    pub fn title(&self, column: usize) -> String {
        match self.headers[column].as_str() {
            "" => format!("column {}", column + 1),
            header => format!("`{header}`"),
        }
    }

    /// A column as a scenario would name it: by its header, or by its number if that is not its own.
    pub fn reference(&self, column: usize) -> String {
        let header = &self.headers[column];
        let is_own = !header.is_empty() && self.by_name(header).is_ok_and(|at| at == column);
        if is_own { quoted(header) } else { (column + 1).to_string() }
    }

    fn data_rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| self.holds_data(row))
    }

    /// It reads numbers, and so is slow beside most other tests of a row.
    fn holds_data(&self, row: &Row) -> bool {
        let numbers = row.cells.iter().filter(|cell| number::is_number(cell));
        if self.separator == Separator::Spaces {
            numbers.count() >= row.cells.len().div_ceil(2).max(2)
        } else {
            numbers.take(2).count() == 2
        }
    }

    pub fn by_name(&self, name: &str) -> Checked<usize> {
        let ways: [&dyn Fn(&str) -> String; 3] =
            [&|text| text.trim().into(), &|text| text.trim().to_lowercase(), &simplify];
        for way in ways {
            match (0..self.headers.len()).filter(|at| way(&self.headers[*at]) == way(name)).collect::<Vec<_>>()[..] {
                [] => {}
                [only] => return Ok(only),
                [first, second, ..] => {
                    let cause =
                        format!("columns {} and {} of {} are both called `{name}`", first + 1, second + 1, self.name);
                    return Err(Invalid::new(cause).help("give the column's number under `columns`, or rename one"));
                }
            }
        }
        Err(Invalid::unknown(&format!("column of {}:", self.name), name, &self.named_headers()))
    }

    pub fn named_headers(&self) -> Vec<&str> {
        self.headers.iter().map(String::as_str).filter(|header| !header.is_empty()).collect()
    }

    pub fn has_numbers(&self, column: usize) -> bool {
        let is_figure = |text: &str| number::is_number(text) || number::year(text).is_some() || date::is_date(text);
        self.rows.iter().map(|row| cell(row, column)).any(|text| !text.is_empty() && is_figure(text))
    }

    /// The columns that `columns` gives for a role.
    pub fn named(&self, role: Role) -> Checked<Vec<usize>> {
        let Some(given) = self.keys.columns.get(role.key) else { return Ok(Vec::new()) };
        let find = |given: &OrText<usize>| match given {
            OrText::Text(name) => self.by_name(name).at(role.key),
            OrText::Value(number) => check::count(role.key, *number, 1, self.headers.len()).map(|number| number - 1),
        };
        let found = given.to_vec().iter().map(find).collect::<Checked<Vec<usize>>>().at("columns")?;
        if found.is_empty() || found.iter().collect::<IndexSet<_>>().len() < found.len() {
            let invalid = Invalid::new("this list is empty, or has a column twice").help("list each column once");
            return Err(invalid.at(role.key).at("columns"));
        }
        Ok(found)
    }

    /// The columns of numbers whose headers fit a role best.
    pub fn candidates(&self, role: Role, is_free: impl Fn(usize) -> bool) -> Vec<usize> {
        let matches: Vec<(usize, usize)> = (0..self.headers.len())
            .filter_map(|at| Some((role.tier(&self.headers[at])?, at)))
            .filter(|(_, at)| is_free(*at) && self.has_numbers(*at))
            .collect();
        let best = matches.iter().map(|(tier, _)| *tier).min();
        matches.iter().filter(|(tier, _)| Some(*tier) == best).map(|(_, at)| *at).collect()
    }

    /// The column that plays a role, if there is exactly one.
    pub fn column(&self, role: Role) -> Checked<Option<usize>> {
        self.column_among(role, |_| true)
    }

    /// As [`Self::column`], where only the free columns are found by their headers.
    pub fn column_among(&self, role: Role, is_free: impl Fn(usize) -> bool) -> Checked<Option<usize>> {
        match self.named(role)?[..] {
            [] => {}
            [only] => return Ok(Some(only)),
            _ => {
                let invalid = Invalid::new(format!("only one column can be the {} here", role.key));
                return Err(invalid.help("give one header in place of the list").at(role.key).at("columns"));
            }
        }
        let candidates = self.candidates(role, is_free);
        match candidates[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [first, second, ..] => {
                let mut named = self.keys.columns.keys().flat_map(|key| self.named(Role { key, names: "" })).flatten();
                let offered = named.find_map(|column| self.partner(column, &candidates)).unwrap_or(first);
                Err(self
                    .fault(format!("both {} and {} could be the {}", self.title(first), self.title(second), role.key))
                    .help(format!("choose with `{}`", self.columns_key(role.key, &[offered]))))
            }
        }
    }

    /// The columns whose headers differ from this one's only in brackets, itself among them.
    pub fn namesakes(&self, column: usize) -> Vec<usize> {
        let name = simplify(&self.headers[column]);
        (0..self.headers.len()).filter(|at| simplify(&self.headers[*at]) == name).collect()
    }

    /// Where blocks of like columns stand side by side: the one of the `others` that is in this column's block.
    pub fn partner(&self, column: usize, others: &[usize]) -> Option<usize> {
        let own = self.namesakes(column);
        let blocks: Vec<[usize; 2]> = own.iter().zip(others).map(|(a, b)| [*a.min(b), *a.max(b)]).collect();
        let are_blocks = own.len() == others.len() && blocks.windows(2).all(|pair| pair[0][1] < pair[1][0]);
        own.iter().position(|at| *at == column).filter(|_| are_blocks).map(|place| others[place])
    }

    /// The `columns` key as the scenario has it, with these columns under `key`.
    pub fn columns_key(&self, key: &str, columns: &[usize]) -> String {
        let entry = |key: &str, references: Vec<String>| match &references[..] {
            [only] => format!("{} = {only}", as_key(key)),
            all => format!("{} = [{}]", as_key(key), all.join(", ")),
        };
        let written = |given: &OrText<usize>| match given {
            OrText::Text(name) => quoted(name),
            OrText::Value(number) => number.to_string(),
        };
        let kept = self.keys.columns.iter().filter(|(other, _)| *other != key);
        let mut entries: Vec<String> =
            kept.map(|(other, given)| entry(other, given.to_vec().iter().map(written).collect())).collect();
        entries.push(entry(key, columns.iter().map(|at| self.reference(*at)).collect()));
        format!("columns = {{ {} }}", entries.join(", "))
    }

    /// Columns as messages list them.
    pub fn titles(&self, columns: &[usize]) -> String {
        columns.iter().map(|at| self.title(*at)).collect::<Vec<_>>().join(", ")
    }

    pub fn required(&self, role: Role) -> Checked<usize> {
        self.column(role)?.ok_or_else(|| self.absent(role))
    }

    /// The fault of having no column for a role.
    pub fn absent(&self, role: Role) -> Invalid {
        let naming = format!("`columns = {{ {} = \"...\" }}`", role.key);
        let is_empty = |at: &usize| role.tier(&self.headers[*at]).is_some() && !self.has_numbers(*at);
        if let Some(at) = (0..self.headers.len()).find(is_empty) {
            return self
                .fault(format!("the column {} holds no numbers", self.title(at)))
                .help(format!("fill it in, or name another with {naming}"));
        }
        let headers = quoted_list(&self.named_headers(), "and");
        self.fault(format!("no column is recognised as the {}; the columns are {headers}", role.key))
            .help(format!("if one of them is, name it with {naming}"))
    }

    pub fn distinct(&self, column: usize) -> Vec<&str> {
        self.rows
            .iter()
            .map(|row| cell(row, column))
            .filter(|text| !text.is_empty())
            .collect::<IndexSet<_>>()
            .into_iter()
            .collect()
    }

    /// Drops rows that are notes: those with no number in any of these columns.
    pub fn drop_notes(&mut self, columns: &[usize]) {
        self.rows.retain(|row| columns.iter().any(|at| number::is_number(cell(row, *at))));
    }

    /// The decimal mark: as given, as the column or else the table shows it, or as the separator implies.
    fn decimal(&self, column: usize) -> Checked<Decimal> {
        let own = || self.rows.iter().map(|row| (row, cell(row, column)));
        let shown = own().find_map(|(_, text)| number::evidence(text));
        let (None, Some((row, unclear))) =
            (self.keys.decimal.or(shown), own().find(|(_, text)| number::is_ambiguous(text)))
        else {
            return Ok(self.keys.decimal.or(shown).unwrap_or(Decimal::Point));
        };
        let mut elsewhere = self.rows.iter().flat_map(|row| &row.cells).filter_map(|text| number::evidence(text));
        match (elsewhere.next().filter(|first| elsewhere.all(|mark| mark == *first)), self.separator) {
            (Some(mark), _) => Ok(mark),
            (None, Separator::Character(b',')) => Ok(Decimal::Point),
            (None, separator) if separator != Separator::Character(b';') && !unclear.contains(',') => {
                Ok(Decimal::Point)
            }
            _ => Err(self
                .fault_in(
                    row,
                    format!("`{unclear}` under `{}` could be a decimal or a number of thousands", self.headers[column]),
                )
                .help("say which mark is the decimal one, with `decimal = \".\"` or `decimal = \",\"`")),
        }
    }

    /// Every row's reading in a column. Text is refused.
    pub fn readings(&self, column: usize) -> Checked<Vec<Reading>> {
        let decimal = self.decimal(column)?;
        let read = |row: &Row| match number::read(cell(row, column), decimal) {
            Reading::Text => Err(self
                .fault_in(row, format!("`{}` under `{}` is not a number", cell(row, column), self.headers[column]))
                .help(if number::is_number(cell(row, column)) {
                    "use one decimal mark throughout, and name it with `decimal`"
                } else {
                    "correct it, or write NA for a missing value"
                })),
            reading => Ok(reading),
        };
        self.rows.iter().map(read).collect()
    }

    /// Every row's number in a column, where it has one.
    pub fn numbers(&self, column: usize) -> Checked<Vec<Option<f64>>> {
        Ok(self.readings(column)?.into_iter().map(Reading::number).collect())
    }

    /// As [`Self::numbers`], passing over faults. It serves guesses about columns and rows that may go unused.
    pub fn glance(&self, column: usize) -> Vec<Option<f64>> {
        let decimal = self.decimal(column).unwrap_or(Decimal::Point);
        self.rows.iter().map(|row| number::read(cell(row, column), decimal).number()).collect()
    }

    /// As [`Self::numbers`], refusing negative ones.
    pub fn amounts(&self, column: usize) -> Checked<Vec<Option<f64>>> {
        let numbers = self.numbers(column)?;
        match self.rows.iter().zip(&numbers).find(|(_, value)| value.is_some_and(|value| value < 0.0)) {
            None => Ok(numbers),
            Some((row, _)) => Err(self
                .fault_in(row, format!("`{}` under `{}` is negative", cell(row, column), self.headers[column]))
                .help("correct it, or write NA if it stands for a missing value")),
        }
    }

    /// Every row's number in a column that may have no gaps.
    pub fn complete(&self, column: usize) -> Checked<Vec<f64>> {
        let gap = |row| {
            self.fault_in(row, format!("there is no number under `{}`", self.headers[column]))
                .help("fill it in, or remove the row")
        };
        self.numbers(column)?.into_iter().zip(&self.rows).map(|(value, row)| value.ok_or_else(|| gap(row))).collect()
    }
}

pub fn cell(row: &Row, column: usize) -> &str {
    row.cells.get(column).map_or("", String::as_str)
}
