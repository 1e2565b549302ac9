//! A sheet with a header: finding columns, filtering rows and reading numbers.

use super::number::{self, Decimal, Reading};
use super::role::simplify;
use super::sheet::{Row, Separator, Sheet, words};
use super::{DataKeys, Role};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, OrText, quoted_list};
use indexmap::IndexSet;
use std::fmt::Display;
use std::path::Path;

pub struct Table<'a> {
    pub keys: &'a DataKeys,
    /// The file's name without its folder.
    pub name: String,
    pub headers: Vec<String>,
    pub(super) rows: Vec<Row>,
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
        let Sheet { mut rows, separator, guessed_encoding } = Sheet::open(keys)?;
        rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
        let name = Path::new(&keys.file).file_name().map_or(keys.file.clone(), |name| name.to_string_lossy().into());
        let mut table = Self { keys, name, headers: Vec::new(), rows, separator, findings: Findings::default() };
        table.take_header(roles)?;
        if let Some(encoding) = guessed_encoding {
            table.findings.assume(format!(
                "{} is not Unicode, and was read as {encoding}. Set `encoding` if its names look wrong.",
                table.name
            ));
        }
        for (column, wanted) in &keys.filter {
            table.filter(column, &wanted.to_vec()).at(column).at("where")?;
        }
        Ok(table)
    }

    /// A fault in the file as a whole.
    pub fn fault(&self, cause: impl Display) -> Invalid {
        Invalid::new(format!("{}: {cause}", self.name)).at("file")
    }

    pub(super) fn fault_in(&self, row: &Row, cause: impl Display) -> Invalid {
        Invalid::new(format!("{}:{}: {cause}", self.name, row.line)).at("file")
    }

    fn take_header(&mut self, roles: &[Role]) -> Checked<()> {
        let numbers = |row: &Row| row.cells.iter().filter(|cell| number::is_number(cell)).count();
        let given: Vec<String> = self
            .keys
            .columns
            .values()
            .filter_map(|name| if let OrText::Text(name) = name { Some(simplify(name)) } else { None })
            .collect();
        let is_named =
            |cell: &String| given.contains(&simplify(cell)) || roles.iter().any(|role| role.tier(cell).is_some());
        let top = self.rows.len().min(200);
        // The header comes just above the data, so a title that happens to name a column loses a tie.
        let is_above_data =
            |at: usize| self.rows[at + 1..].iter().take(3).any(|row| numbers(row) >= 2.min(row.cells.len()));
        let score = |at: &usize| {
            let row = &self.rows[*at];
            let cells = if self.separator == Separator::Character(b'\t') {
                [row.cells.clone(), words(&row.cells.join(" "))]
            } else {
                [row.cells.clone(), Vec::new()]
            };
            let named = cells.iter().map(|cells| cells.iter().filter(|cell| is_named(cell)).count()).max();
            let next_to_data =
                self.rows.get(at + 1).is_some_and(|next| numbers(next) >= 2 && numbers(row) < numbers(next));
            (is_above_data(*at) && row.cells.len() > 1, named, next_to_data && numbers(row) == 0, next_to_data)
        };
        let Some(at) = (0..top).rev().max_by_key(score).filter(|at| self.rows.len() > at + 1) else {
            return Err(self
                .fault("there are no rows of data")
                .help("it needs a header, and a row of numbers for each year"));
        };
        let has_no_header = numbers(&self.rows[at]) == self.rows[at].cells.len();
        let header = self.rows[at].cells.clone();
        self.rows.drain(..if has_no_header { 0 } else { at + 1 });
        self.rows.retain(|row| row.cells != header || has_no_header);
        self.rows.retain(|row| {
            !row.cells[0].starts_with('#') || number::read(&row.cells[0], Decimal::Point) == Reading::Missing
        });
        self.headers = if has_no_header {
            (1..=header.len()).map(|number| format!("column {number}")).collect()
        } else {
            self.align(header)
        };
        self.check_widths()
    }

    fn data_rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| {
            let numbers = row.cells.iter().filter(|cell| number::is_number(cell)).count();
            numbers >= 2 && (self.separator != Separator::Spaces || 2 * numbers >= row.cells.len())
        })
    }

    /// Mends a header that is narrower or wider than its rows for a reason that can be told.
    fn align(&self, mut header: Vec<String>) -> Vec<String> {
        let widths: IndexSet<usize> = self.data_rows().map(|row| row.cells.len()).collect();
        let (Some(&width), 1) = (widths.first(), widths.len()) else { return header };
        if self.separator == Separator::Spaces {
            header.retain(|cell| cell != "#");
        }
        if header.len() < width && words(&header.join(" ")).len() == width {
            return words(&header.join(" "));
        }
        // R writes row names without a header of their own.
        if header.len() + 1 == width
            && self.data_rows().zip(1..).all(|(row, number)| row.cells[0] == number.to_string())
        {
            header.insert(0, String::new());
        }
        while self.separator == Separator::Spaces && header.len() > width {
            let starts_a_name = |at: &usize| {
                ["brood", "total", "return", "age"].contains(&header[*at].to_lowercase().as_str())
                    || header[at + 1].starts_with('(')
            };
            let Some(at) =
                (0..header.len() - 1).find(|at| starts_a_name(at) && !header[at + 1].eq_ignore_ascii_case("age"))
            else {
                break;
            };
            header[at] = format!("{} {}", header[at], header[at + 1]);
            header.remove(at + 1);
        }
        header
    }

    fn check_widths(&self) -> Checked<()> {
        let width = self.headers.len();
        let is_misaligned = |row: &&Row| match self.separator {
            Separator::Spaces => row.cells.len() != width,
            _ => row.cells.iter().skip(width).any(|cell| number::is_number(cell)),
        };
        match self.data_rows().find(is_misaligned) {
            None => Ok(()),
            Some(row) => Err(self
                .fault_in(row, format!("this row has {} cells, but the header has {width}", row.cells.len()))
                .help(match self.separator {
                    Separator::Spaces => "write NA for a missing value, and put quotes around a name that has a space",
                    _ => "put quotes around numbers that hold the separator, or name every column",
                })),
        }
    }

    fn by_name(&self, name: &str) -> Checked<usize> {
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

    fn named_headers(&self) -> Vec<&str> {
        self.headers.iter().map(String::as_str).filter(|header| !header.is_empty()).collect()
    }

    /// The column that plays a role, if there is exactly one.
    pub fn column(&self, role: Role) -> Checked<Option<usize>> {
        if let Some(given) = self.keys.columns.get(role.key) {
            let found = match given {
                OrText::Text(name) => self.by_name(name).at(role.key),
                OrText::Value(number) => {
                    crate::keys::check::count(role.key, *number, 1, self.headers.len()).map(|number| number - 1)
                }
            };
            return found.map(Some).at("columns");
        }
        let has_numbers = |at: &usize| {
            self.rows.iter().any(|row| number::is_number(cell(row, *at)) || number::year(cell(row, *at)).is_some())
        };
        let matches: Vec<(usize, usize)> = (0..self.headers.len())
            .filter_map(|at| Some((role.tier(&self.headers[at])?, at)))
            .filter(|(_, at)| has_numbers(at))
            .collect();
        let best = matches.iter().map(|(tier, _)| *tier).min();
        match matches.iter().filter(|(tier, _)| Some(*tier) == best).map(|(_, at)| *at).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [first, second, ..] => {
                let (a, b) = (&self.headers[first], &self.headers[second]);
                let choice = if a == b { (first + 1).to_string() } else { format!("{a:?}") };
                Err(self
                    .fault(format!("both `{a}` and `{b}` could be the {}", role.key))
                    .help(format!("choose with `columns = {{ {} = {choice} }}`", role.key)))
            }
        }
    }

    pub fn required(&self, role: Role) -> Checked<usize> {
        self.column(role)?.ok_or_else(|| {
            if let Some(header) = self.headers.iter().find(|header| role.tier(header).is_some()) {
                return self
                    .fault(format!("the column `{header}` holds no numbers"))
                    .help("fill it in, or name another under `columns`");
            }
            self.fault(format!(
                "no column is recognised as the {}; the columns are {}",
                role.key,
                quoted_list(&self.named_headers(), "and")
            ))
            .help(format!("if one of them is, name it with `columns = {{ {} = \"...\" }}`", role.key))
        })
    }

    fn filter(&mut self, column: &str, wanted: &[OrText<f64>]) -> Checked<()> {
        let at = self.by_name(column)?;
        let is = |text: &str, wanted: &OrText<f64>| match wanted {
            OrText::Text(name) => text.to_lowercase() == name.trim().to_lowercase(),
            OrText::Value(value) => {
                [Decimal::Point, Decimal::Comma].iter().any(|mark| number::read(text, *mark) == Reading::Number(*value))
            }
        };
        // A name that stands only on the first row of its block would select that row alone.
        let is_sparse =
            self.data_rows().filter(|row| cell(row, at).is_empty()).count() * 4 > self.data_rows().count() * 3;
        if is_sparse && matches!(wanted, [OrText::Text(_), ..]) {
            let mut above = String::new();
            for text in self.rows.iter_mut().filter_map(|row| row.cells.get_mut(at)) {
                if text.is_empty() { text.clone_from(&above) } else { above.clone_from(text) }
            }
            self.findings.assume(format!("Blank cells under `{}` repeat the name above them.", self.headers[at]));
        }
        if let Some(absent) = wanted.iter().find(|wanted| !self.rows.iter().any(|row| is(cell(row, at), wanted))) {
            let absent = match absent {
                OrText::Text(name) => name.clone(),
                OrText::Value(value) => value.to_string(),
            };
            return Err(Invalid::unknown(
                &format!("`{}` in {}:", self.headers[at], self.name),
                &absent,
                &self.distinct(at),
            ));
        }
        self.rows.retain(|row| wanted.iter().any(|wanted| is(cell(row, at), wanted)));
        Ok(())
    }

    pub(super) fn distinct(&self, column: usize) -> Vec<&str> {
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
        let elsewhere: Vec<Decimal> =
            self.rows.iter().flat_map(|row| &row.cells).filter_map(|text| number::evidence(text)).collect();
        match (elsewhere.first().filter(|first| elsewhere.iter().all(|mark| mark == *first)), self.separator) {
            (Some(mark), _) => Ok(*mark),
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
    pub(super) fn readings(&self, column: usize) -> Checked<Vec<Reading>> {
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
        Ok(self
            .readings(column)?
            .into_iter()
            .map(|reading| if let Reading::Number(value) = reading { Some(value) } else { None })
            .collect())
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

pub(super) fn cell(row: &Row, column: usize) -> &str {
    row.cells.get(column).map_or("", String::as_str)
}
