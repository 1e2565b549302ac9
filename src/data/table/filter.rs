//! Tables that hold several series: choosing one with `where`, and naming the column that tells them apart.

use super::{Table, cell};
use crate::data::number::{self, Decimal, Reading};
use crate::data::role::is_about_age;
use crate::data::roles::YEAR;
use crate::data::{as_key, quoted};
use crate::keys::{At, Checked, Invalid, OrText, quoted_list};
use std::cmp::Reverse;
use std::collections::BTreeSet;

pub fn is(text: &str, wanted: &OrText<f64>) -> bool {
    match wanted {
        OrText::Text(name) => text.to_lowercase() == name.trim().to_lowercase(),
        OrText::Value(value) => {
            [Decimal::Point, Decimal::Comma].iter().any(|mark| number::read(text, *mark) == Reading::Number(*value))
        }
    }
}

impl Table<'_> {
    pub(super) fn apply_where(&mut self) -> Checked<()> {
        let mut filters = Vec::new();
        // Every name is carried down before any row goes, since it may stand on a row that another filter drops.
        for (name, wanted) in &self.keys.filter {
            let (column, wanted) = (self.by_name(name).at(name).at("where")?, wanted.to_vec());
            if self.heads_blocks(column, matches!(wanted[..], [OrText::Text(_), ..])) {
                self.fill_blocks(column);
            }
            filters.push((name, column, wanted));
        }
        if let Some(column) = self.keys.by.as_ref().and_then(|by| self.by_name(by).ok())
            && self.heads_blocks(column, true)
        {
            self.fill_blocks(column);
        }
        filters.iter().try_for_each(|(name, column, wanted)| self.keep_rows(*column, wanted).at(name).at("where"))
    }

    /// Whether `where` chooses rows by this column.
    pub fn is_filtered(&self, column: usize) -> bool {
        self.keys.filter.keys().any(|name| self.by_name(name) == Ok(column))
    }

    /// Whether a column has a name on only some rows of its block, as merged cells leave it. Then it is mostly blank,
    /// or its names, carried down, tell apart all the years that repeat.
    fn heads_blocks(&self, column: usize, is_text: bool) -> bool {
        let blanks = self.blanks_in(column);
        if blanks == 0 {
            return false;
        }
        let rows: Vec<_> = self.data_rows().collect();
        if is_text && 4 * blanks > 3 * rows.len() {
            return true;
        }
        let Ok(Some(year)) = self.column(YEAR) else { return false };
        let (mut name, mut years, mut pairs) = ("", BTreeSet::new(), BTreeSet::new());
        for row in &rows {
            name = Some(cell(row, column)).filter(|text| !text.is_empty()).unwrap_or(name);
            years.insert(cell(row, year));
            pairs.insert((name, cell(row, year)));
        }
        years.len() < rows.len() && pairs.len() == rows.len()
    }

    /// How many rows of data have nothing in a column.
    fn blanks_in(&self, column: usize) -> usize {
        self.rows.iter().filter(|row| cell(row, column).is_empty() && self.holds_data(row)).count()
    }

    /// Spreads each name over its block. If the first row has none, the names do not head their blocks, and so a block
    /// is a span of years that run one way. Where such a span has two names, nothing is filled.
    fn fill_blocks(&mut self, column: usize) {
        let first_line = self.data_rows().next().map_or(0, |row| row.line);
        if self.rows.iter().take_while(|row| row.line <= first_line).any(|row| !cell(row, column).is_empty()) {
            return self.fill_down(column);
        }
        let Ok(Some(year)) = self.column(YEAR) else { return };
        let dated = self.rows.iter().enumerate().filter_map(|(at, row)| Some((at, number::year(cell(row, year))?)));
        let dated: Vec<(usize, i64)> = dated.collect();
        let rises = 2 * dated.windows(2).filter(|pair| pair[0].1 <= pair[1].1).count() >= dated.len();
        let mut names = Vec::new();
        for block in dated.chunk_by(|a, b| if rises { a.1 <= b.1 } else { a.1 >= b.1 }) {
            let mut own = block.iter().map(|(at, _)| cell(&self.rows[*at], column)).filter(|name| !name.is_empty());
            let name = own.next().unwrap_or_default();
            if own.next().is_some() {
                return;
            }
            names.extend(block.iter().map(|(at, _)| (*at, name.to_string())));
        }
        for (at, name) in names {
            self.rows[at].cells.get_mut(column).into_iter().for_each(|text| text.clone_from(&name));
        }
        self.findings
            .assume(format!("A name under {} stands for the whole span of years around it.", self.title(column)));
    }

    /// Gives each blank cell of a column the text above it.
    pub fn fill_down(&mut self, column: usize) {
        let (mut above, mut has_filled) = (String::new(), false);
        for text in self.rows.iter_mut().filter_map(|row| row.cells.get_mut(column)) {
            has_filled |= text.is_empty() && !above.is_empty();
            if text.is_empty() { text.clone_from(&above) } else { above.clone_from(text) }
        }
        if has_filled {
            self.findings.assume(format!("Blank cells under {} repeat the one above them.", self.title(column)));
        }
    }

    fn keep_rows(&mut self, column: usize, wanted: &[OrText<f64>]) -> Checked<()> {
        if let Some(absent) = wanted.iter().find(|wanted| !self.rows.iter().any(|row| is(cell(row, column), wanted))) {
            let absent = match absent {
                OrText::Text(name) => name.clone(),
                OrText::Value(value) => value.to_string(),
            };
            let what = format!("{} in {}:", self.title(column), self.name);
            return Err(Invalid::unknown(&what, &absent, &self.distinct(column)));
        }
        let is_kept = |text: &str| wanted.iter().any(|wanted| is(text, wanted));
        let (mut follows_name, mut blanks) = (false, 0);
        let rows = (self.blanks_in(column) > 0).then(|| self.data_rows()).into_iter().flatten();
        for text in rows.map(|row| cell(row, column)) {
            if !text.is_empty() {
                follows_name = is_kept(text) && !number::is_number(text);
            }
            blanks += usize::from(text.is_empty() && follows_name);
        }
        if blanks > 0 {
            self.findings.warn(format!(
                "{blanks} rows of {} are blank under {}, and so `where` leaves them out. Fill them in if they belong \
                 with the row above.",
                self.name,
                self.title(column)
            ));
        }
        self.rows.retain(|row| is_kept(cell(row, column)));
        Ok(())
    }

    /// Where rows repeat their cells under `keys`: the fault that names the column that tells them apart, if one does.
    pub fn several_series(&self, keys: &[usize]) -> Option<Invalid> {
        self.series_column(keys).map(|column| self.choose_one(column, "years repeat"))
    }

    pub(super) fn series_column(&self, keys: &[usize]) -> Option<usize> {
        let combinations = |more: Option<usize>| {
            let of_row = |row| keys.iter().chain(&more).map(|at| cell(row, *at)).collect::<Vec<_>>();
            self.rows.iter().map(of_row).collect::<BTreeSet<_>>().len()
        };
        let without = combinations(None);
        if without == self.rows.len() {
            return None;
        }
        let mut best = None;
        // One age would be only a part of a brood.
        for column in (0..self.headers.len()).filter(|at| !keys.contains(at) && !is_about_age(&self.headers[*at])) {
            let values = self.distinct(column);
            if !(2..=self.rows.len() / 2).contains(&values.len()) || self.headers[column].is_empty() {
                continue;
            }
            let is_gap = |text: &str| number::read(text, Decimal::Point) == Reading::Missing;
            let is_text = !values.iter().all(|text| number::is_number(text) || is_gap(text));
            let with = combinations(Some(column));
            if with > without && (is_text || with == self.rows.len()) {
                best = best.max(Some((with, is_text, Reverse(values.len()), Reverse(column))));
            }
        }
        best.map(|(.., Reverse(column))| column)
    }

    /// The fault of holding several series, which this column names.
    pub fn choose_one(&self, column: usize, symptom: &str) -> Invalid {
        let (header, values) = (&self.headers[column], self.distinct(column));
        self.fault(format!("{symptom}, because the column `{header}` holds {}", quoted_list(&values, "and")))
            .help(format!("choose one with `where = {{ {} = {} }}`", as_key(header), quoted(values[0])))
    }
}
