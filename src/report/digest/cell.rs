//! The rows of one cell.

use crate::Error;
use crate::numeric::show;
use crate::output::{Column, Frame, Manifest, Results, Row, TableId};
use crate::report::chart::Point;
use indexmap::IndexMap;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The hypothesis of rows about the weighted whole.
pub const ALL: &str = "all";

const MOST_ROWS_KEPT: usize = 200_000;
const MOST_ROWS_READ: usize = 1_000_000;
/// Single futures are an illustration, and their table can be huge.
const MOST_FUTURE_ROWS_READ: usize = 130_000;

pub struct Cell {
    pub index: usize,
    /// Its case and swept values, or the name of a stock.
    pub label: String,
    /// In a fishery of several, whose rows are not among the cell's own.
    pub stocks: Vec<Cell>,
    pub(super) tables: BTreeMap<TableId, Frame>,
}

/// A number, or NaN for a null, which charts leave out.
pub fn at(row: Row, column: &str) -> f64 {
    row.number(column).unwrap_or(f64::NAN)
}

pub fn points(rows: &[Row], x: &str, y: &str) -> Vec<Point> {
    rows.iter().map(|row| (at(*row, x), at(*row, y))).collect()
}

/// Rows by the text in a column, in order of first appearance.
pub fn grouped<'a>(rows: impl IntoIterator<Item = Row<'a>>, column: &str) -> IndexMap<&'a str, Vec<Row<'a>>> {
    let mut groups: IndexMap<&str, Vec<Row>> = IndexMap::new();
    for row in rows {
        let name = row.text(column);
        match groups.last_mut() {
            Some((last, rows)) if *last == name => rows.push(row),
            _ => groups.entry(name).or_default().push(row),
        }
    }
    groups
}

impl Cell {
    /// From its row in `cells`.
    pub fn new(row: Row, manifest: &Manifest) -> Self {
        let swept = manifest.sweep.iter().filter_map(|swept| {
            let text = row.display(&swept.column)?;
            let is_fraction = text.contains('.');
            let value = row.number(&swept.column).filter(|_| is_fraction).map_or(text, show);
            Some(format!("{} = {value}", swept.key))
        });
        let label = row.display("case").into_iter().chain(swept).collect::<Vec<_>>().join(", ");
        Self::empty(row.cell(), label)
    }

    pub(super) fn empty(index: usize, label: String) -> Self {
        Self { index, label, stocks: Vec::new(), tables: BTreeMap::new() }
    }

    pub fn title(&self) -> String {
        format!("Cell {}{}{}", self.index, if self.label.is_empty() { "" } else { ": " }, self.label)
    }

    pub fn rows(&self, table: TableId) -> impl Iterator<Item = Row<'_>> + Clone {
        self.tables.get(&table).into_iter().flat_map(Frame::rows)
    }

    pub fn columns(&self, table: TableId) -> impl Iterator<Item = &str> {
        self.tables.get(&table).into_iter().flat_map(|frame| frame.columns.keys()).map(String::as_str)
    }

    /// The rows that have this text in this column.
    pub fn rows_where<'a>(
        &'a self,
        table: TableId,
        column: &'a str,
        text: &'a str,
    ) -> impl Iterator<Item = Row<'a>> + Clone {
        self.rows(table).filter(move |row| row.text(column) == text)
    }

    /// A quantity that is about no policy.
    pub fn quantity(&self, name: &str, hypothesis: &str) -> Option<f64> {
        let mut named = self.rows_where(TableId::Quantities, "name", name);
        named.find(|row| row.text("policy").is_empty() && row.text("hypothesis") == hypothesis)?.number("value")
    }

    /// The limit on spawners, where every hypothesis has the same.
    pub fn limit(&self) -> Option<f64> {
        let mut limits = self.rows_where(TableId::Quantities, "name", "metrics.limit").map(|row| at(row, "value"));
        limits.next().filter(|first| first.is_finite() && limits.all(|limit| limit == *first))
    }
}

/// Gives the run's first cells their rows of a table. False if it had to stop before the last of them.
pub fn fill(results: &Results, table: TableId, cells: &mut [Cell], keep: fn(Row) -> bool) -> Result<bool, Error> {
    let most_read = if table == TableId::Trajectories { MOST_FUTURE_ROWS_READ } else { MOST_ROWS_READ };
    let is_label = |name: &str| name == "case" || results.manifest.sweep.iter().any(|swept| swept.column == name);
    let (mut read, mut kept, mut is_whole) = (0, 0, true);
    results.scan(table, |frame| {
        let Some(Column::Integer(indices)) = frame.columns.get("cell") else { return Ok(ControlFlow::Break(())) };
        let mut rows = frame.rows();
        for run in indices.chunk_by(|a, b| a == b) {
            let Some(cell) = cells.get_mut(run[0] as usize) else { return Ok(ControlFlow::Break(())) };
            if read > most_read || kept > MOST_ROWS_KEPT {
                is_whole = false;
                return Ok(ControlFlow::Break(()));
            }
            let places: Vec<usize> =
                rows.by_ref().take(run.len()).filter(|row| keep(*row)).map(|row| row.index).collect();
            let own = frame.columns.iter().filter(|(name, _)| !is_label(name));
            let part = own.fold(Frame::new(places.len()), |part, (name, column)| {
                part.with(name, column.take(places.iter().copied()))
            });
            (read, kept) = (read + run.len(), kept + part.len());
            cell.tables.entry(table).or_default().append(part);
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(is_whole)
}
