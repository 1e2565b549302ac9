//! Rows of a table in memory, held as named columns.

use super::{Column, ColumnType};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Frame {
    len: usize,
    pub columns: IndexMap<String, Column>,
}

impl Frame {
    /// That many rows, to which columns are then added.
    pub fn new(len: usize) -> Self {
        Self { len, columns: IndexMap::new() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds a column. A name that is taken, as one from a scenario may be, gains an underscore.
    pub fn with(mut self, name: &str, column: Column) -> Self {
        debug_assert_eq!(column.len(), self.len, "{name}");
        if self.columns.contains_key(name) {
            return self.with(&format!("{name}_"), column);
        }
        self.columns.insert(name.into(), column);
        self
    }

    pub fn numbers(self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.with(name, Column::Number(values.into_iter().collect()))
    }

    pub fn integers(self, name: &str, values: impl IntoIterator<Item = i64>) -> Self {
        self.with(name, Column::Integer(values.into_iter().collect()))
    }

    pub fn texts<S: AsRef<str>>(self, name: &str, values: impl IntoIterator<Item = S>) -> Self {
        self.with(name, Column::of_texts(values.into_iter().map(Some)))
    }

    /// The same text, or null, in every row.
    pub fn label<'a>(self, name: &str, text: impl Into<Option<&'a str>>) -> Self {
        let column = text.into().map_or(Column::nulls(ColumnType::Text, self.len), |text| {
            Column::Text([text.into()].into(), vec![0; self.len])
        });
        self.with(name, column)
    }

    /// The same whole number in every row.
    pub fn count(self, name: &str, value: usize) -> Self {
        let column = Column::Integer(vec![value as i64; self.len]);
        self.with(name, column)
    }

    pub fn slice(&self, rows: Range<usize>) -> Self {
        let columns = self.columns.iter().map(|(name, column)| (name.clone(), column.take(rows.clone())));
        Self { len: rows.len(), columns: columns.collect() }
    }

    /// The rows that `keep` accepts.
    pub fn filter(self, keep: impl Fn(Row) -> bool) -> Self {
        let kept: Vec<usize> = self.rows().filter(|row| keep(*row)).map(|row| row.index).collect();
        if kept.len() == self.len {
            return self;
        }
        let columns = self.columns.into_iter().map(|(name, column)| (name, column.take(kept.iter().copied())));
        Self { len: kept.len(), columns: columns.collect() }
    }

    /// Adds rows. A column that only one side has is null in the rows of the other.
    pub fn append(&mut self, other: Self) {
        if self.columns.is_empty() {
            *self = other;
            return;
        }
        let (before, after) = (self.len, self.len + other.len);
        for (name, column) in other.columns {
            self.columns.entry(name).or_insert_with(|| Column::nulls(column.kind(), before)).append(column);
        }
        for column in self.columns.values_mut().filter(|column| column.len() < after) {
            column.append(Column::nulls(column.kind(), after - before));
        }
        self.len = after;
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + Clone {
        (0..self.len).map(|index| Row { frame: self, index })
    }
}

/// One row. A column that is absent reads as null.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    frame: &'a Frame,
    pub index: usize,
}

impl<'a> Row<'a> {
    /// Columns are few, so a scan beats hashing the name.
    fn column(self, name: &str) -> Option<&'a Column> {
        self.frame.columns.iter().find(|(known, _)| *known == name).map(|(_, column)| column)
    }

    pub fn number(self, column: &str) -> Option<f64> {
        self.column(column)?.number(self.index)
    }

    /// Empty where null.
    pub fn text(self, column: &str) -> &'a str {
        self.column(column).and_then(|column| column.text(self.index)).unwrap_or("")
    }

    pub fn display(self, column: &str) -> Option<String> {
        self.column(column)?.display(self.index)
    }

    pub fn cell(self) -> usize {
        self.number("cell").unwrap_or(0.0) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn appending_fills_absent_columns_with_nulls() {
        let mut frame = Frame::new(2).texts("policy", ["a", "b"]).numbers("x", [1.0, 2.0]);
        frame.append(Frame::new(1).numbers("y", [3.0]).label("policy", "b"));
        let rows: Vec<_> = frame.rows().map(|row| (row.text("policy"), row.number("x"), row.number("y"))).collect();
        assert_eq!(rows, [("a", Some(1.0), None), ("b", Some(2.0), None), ("b", None, Some(3.0))]);
    }
}
