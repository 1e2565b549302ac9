//! The stocks that `by` finds in a table.

use super::{Table, cell};
use crate::data::roles::{AGE, YEAR};
use crate::data::{DataKeys, Role, brood, catch_index};
use crate::keys::{At, Checked, OrText};
use indexmap::IndexMap;

impl DataKeys {
    /// The values of the column `by` in the rows that `where` keeps: in the order in which `where` lists them, or
    /// else in that of the file. As in `where`, capitals make no difference.
    pub fn groups(&self, by: &str) -> Checked<Vec<String>> {
        let table = self.open_yearly()?;
        let (column, mut names) = (table.by_name(by).at("by")?, IndexMap::new());
        for name in table.data_rows().map(|row| cell(row, column)).filter(|name| !name.is_empty()) {
            names.entry(name.to_lowercase()).or_insert(name.to_string());
        }
        if names.is_empty() {
            let invalid = table.fault(format!("the column {} names no stock", table.title(column)));
            return Err(invalid.help("fill it in, or give another as `by`"));
        }
        let listed = self.filter.iter().find(|(name, _)| table.by_name(name) == Ok(column));
        let listed: Vec<OrText<f64>> = listed.map(|(_, wanted)| wanted.to_vec()).unwrap_or_default();
        let mut names: Vec<String> = names.into_values().collect();
        names.sort_by_key(|name| listed.iter().position(|wanted| super::filter::is(name, wanted)));
        Ok(names)
    }

    /// The header of the column that could be `by`: the one that tells apart rows of the same year and age.
    pub fn column_of_stocks(&self) -> Option<String> {
        let mut table = self.open_yearly().ok()?;
        let keys: Vec<usize> = [table.column(YEAR).ok()??].into_iter().chain(table.column(AGE).ok()?).collect();
        table.drop_notes(&keys);
        table.series_column(&keys).map(|column| table.headers[column].clone())
    }

    fn open_yearly(&self) -> Checked<Table<'_>> {
        let named = self.columns.keys().map(|key| Role { key, names: "" });
        Table::open(self, &brood::ROLES.into_iter().chain(catch_index::ROLES).chain(named).collect::<Vec<_>>())
    }
}
