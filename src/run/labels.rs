//! The columns that say which cell a row is from.

use crate::keys::Value;
use crate::output::{Column, ColumnType, Frame};
use crate::scenario::{Scenario, Sweep};

pub struct Labels<'a> {
    sweep: &'a Sweep,
    cases: Option<Column>,
    /// Each swept key's values.
    swept: Vec<Column>,
}

impl<'a> Labels<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let sweep = &scenario.sweep;
        let cases =
            sweep.cases[0].0.is_some().then(|| Column::of_texts(sweep.cases.iter().map(|(name, _)| name.as_ref())));
        Self { sweep, cases, swept: sweep.keys.iter().map(|swept| typed(&scenario.labels_of(swept))).collect() }
    }

    pub fn columns(&self) -> impl Iterator<Item = (String, (ColumnType, Option<String>))> {
        let swept = self.sweep.keys.iter().zip(&self.swept).map(|(swept, values)| {
            (swept.column(), (values.kind(), Some(format!("The swept value of {}.", swept.key))))
        });
        let case = self.cases.as_ref().map(|_| ("case".to_string(), (ColumnType::Text, None)));
        [("cell".to_string(), (ColumnType::Integer, None))].into_iter().chain(case).chain(swept)
    }

    /// The name of a frame's own column, which gains an underscore if a swept key has it.
    pub fn clear_of(&self, name: String) -> String {
        if self.sweep.keys.iter().any(|swept| swept.column() == name) { self.clear_of(name + "_") } else { name }
    }

    pub fn add_to(&self, mut frame: Frame) -> Frame {
        frame.columns = frame.columns.into_iter().map(|(name, column)| (self.clear_of(name), column)).collect();
        let Some(Column::Integer(cells)) = frame.columns.get("cell") else { return frame };
        let cells = || cells.iter().map(|cell| *cell as usize);
        let case = self
            .cases
            .as_ref()
            .map(|cases| ("case".to_string(), cases.take(cells().map(|cell| self.sweep.case_of(cell)))));
        let swept =
            self.sweep.keys.iter().zip(&self.swept).map(|(swept, values)| {
                (swept.column(), values.take(cells().map(|cell| self.sweep.step_of(swept, cell))))
            });
        let added: Vec<(String, Column)> = case.into_iter().chain(swept).collect();
        frame.columns.extend(added);
        frame
    }
}

/// The narrowest type that holds all the values. Lists and tables are kept as their TOML.
fn typed(values: &[Value]) -> Column {
    let number = |value: &Value| value.as_float().or(value.as_integer().map(|whole| whole as f64));
    let text = |value: &Value| Some(value.as_str().map_or_else(|| value.to_string(), String::from));
    (values.iter().map(Value::as_integer).collect::<Option<_>>().map(Column::Integer))
        .or_else(|| values.iter().map(number).collect::<Option<_>>().map(Column::Number))
        .or_else(|| {
            values.iter().all(Value::is_bool).then(|| Column::Flag(values.iter().map(Value::as_bool).collect()))
        })
        .unwrap_or_else(|| Column::of_texts(values.iter().map(text)))
}
