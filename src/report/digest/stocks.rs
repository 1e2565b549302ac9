//! A cell with several stocks: each stock's rows become a cell of their own, under the names that a lone stock has.

use super::Cell;
use crate::output::{Column, Frame, Row, TableId};
use indexmap::IndexSet;

/// Every stock has this quantity, and so it lists them.
const LISTED_BY: &str = "vulnerability.";
/// The tables in which a stock's name ends the text of a column.
const SUFFIXED: [(TableId, &str); 4] = [
    (TableId::Quantities, "name"),
    (TableId::Summary, "metric"),
    (TableId::Outlook, "event"),
    (TableId::Bands, "variable"),
];

/// The names of a run's stocks, in order. None if it has only one.
#[derive(Default)]
pub struct StockNames(IndexSet<String>);

impl StockNames {
    pub fn of<'a>(quantities: impl Iterator<Item = Row<'a>>) -> Self {
        let own = quantities.filter(|row| row.text("policy").is_empty());
        Self(own.filter_map(|row| row.text("name").strip_prefix(LISTED_BY)).map(String::from).collect())
    }

    /// The usual name and the stock, if this is the name of one stock's number. A stock's name may hold dots.
    pub fn split<'a>(&self, name: &'a str) -> Option<(&'a str, &'a str)> {
        let mut cuts = name.match_indices('.').map(|(dot, _)| (&name[..dot], &name[dot + 1..]));
        cuts.find(|(usual, stock)| *usual != "versus" && self.0.contains(*stock))
    }
}

impl Cell {
    pub(super) fn part_stocks(&mut self) {
        let names = StockNames::of(self.rows(TableId::Quantities));
        if names.0.is_empty() {
            return;
        }
        self.stocks = names.0.iter().map(|name| Cell::empty(self.index, name.clone())).collect();
        for table in [TableId::Data, TableId::Curves] {
            self.deal(table, |row| names.0.get_index_of(row.text("stock_name")));
        }
        for (table, column) in SUFFIXED {
            let is_of_policy = |row: Row| table == TableId::Quantities && !row.text("policy").is_empty();
            self.deal(table, |row| {
                names.0.get_index_of(names.split(row.text(column)).filter(|_| !is_of_policy(row))?.1)
            });
            for frame in self.stocks.iter_mut().filter_map(|stock| stock.tables.get_mut(&table)) {
                let usual =
                    Column::of_texts(frame.rows().map(|row| names.split(row.text(column)).map(|split| split.0)));
                frame.columns.insert(column.into(), usual);
            }
        }
    }

    /// Moves each row of a table to the stock in the place that `owner` gives.
    fn deal(&mut self, table: TableId, owner: impl Fn(Row) -> Option<usize>) {
        let Some(whole) = self.tables.remove(&table) else { return };
        let (mut own, mut dealt) = (Vec::new(), vec![Vec::new(); self.stocks.len()]);
        whole.rows().for_each(|row| owner(row).map_or(&mut own, |place| &mut dealt[place]).push(row.index));
        let part = |rows: &[usize]| {
            let columns = whole.columns.iter().map(|(name, column)| (name, column.take(rows.iter().copied())));
            columns.fold(Frame::new(rows.len()), |part, (name, column)| part.with(name, column))
        };
        self.tables.insert(table, part(&own));
        for (stock, rows) in self.stocks.iter_mut().zip(&dealt) {
            stock.tables.insert(table, part(rows));
        }
    }
}
