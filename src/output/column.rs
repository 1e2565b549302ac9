//! One column of a table.

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Float64Array, Int64Array, StringArray};
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const NO_INTEGER: i64 = i64::MIN;
const NO_TEXT: u32 = u32::MAX;

/// The plain types that R, pandas, Polars, DuckDB and Spark all read.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ColumnType {
    Number,
    Integer,
    Text,
    Flag,
}

impl ColumnType {
    pub fn arrow(self) -> DataType {
        match self {
            Self::Number => DataType::Float64,
            Self::Integer => DataType::Int64,
            Self::Text => DataType::Utf8,
            Self::Flag => DataType::Boolean,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Column {
    /// Whatever is not finite is written as null.
    Number(Vec<f64>),
    Integer(Vec<i64>),
    /// Each row is a place among the distinct texts.
    Text(IndexSet<String>, Vec<u32>),
    Flag(Vec<Option<bool>>),
}

impl Column {
    pub fn nulls(kind: ColumnType, rows: usize) -> Self {
        match kind {
            ColumnType::Number => Self::Number(vec![f64::NAN; rows]),
            ColumnType::Integer => Self::Integer(vec![NO_INTEGER; rows]),
            ColumnType::Text => Self::Text(IndexSet::new(), vec![NO_TEXT; rows]),
            ColumnType::Flag => Self::Flag(vec![None; rows]),
        }
    }

    pub fn of_texts<S: AsRef<str>>(texts: impl IntoIterator<Item = Option<S>>) -> Self {
        let (mut distinct, mut last) = (IndexSet::<String>::new(), 0);
        let mut code = |text: &str| {
            if distinct.get_index(last).is_none_or(|known| known != text) {
                last = distinct.get_index_of(text).unwrap_or_else(|| distinct.insert_full(text.into()).0);
            }
            last as u32
        };
        let codes = texts.into_iter().map(|text| text.map_or(NO_TEXT, |text| code(text.as_ref()))).collect();
        Self::Text(distinct, codes)
    }

    pub fn kind(&self) -> ColumnType {
        match self {
            Self::Number(_) => ColumnType::Number,
            Self::Integer(_) => ColumnType::Integer,
            Self::Text(..) => ColumnType::Text,
            Self::Flag(_) => ColumnType::Flag,
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Number(values) => values.len(),
            Self::Integer(values) => values.len(),
            Self::Text(_, codes) => codes.len(),
            Self::Flag(values) => values.len(),
        }
    }

    /// Rows of another type are appended as nulls.
    pub fn append(&mut self, other: Self) {
        match (self, other) {
            (Self::Number(own), Self::Number(other)) => own.extend(other),
            (Self::Integer(own), Self::Integer(other)) => own.extend(other),
            (Self::Flag(own), Self::Flag(other)) => own.extend(other),
            (Self::Text(distinct, own), Self::Text(others, codes)) => {
                let places: Vec<u32> = others.into_iter().map(|text| distinct.insert_full(text).0 as u32).collect();
                own.extend(codes.iter().map(|code| places.get(*code as usize).copied().unwrap_or(NO_TEXT)));
            }
            (own, other) => own.append(Self::nulls(own.kind(), other.len())),
        }
    }

    /// The given rows, in the given order.
    pub fn take(&self, rows: impl Iterator<Item = usize>) -> Self {
        match self {
            Self::Number(values) => Self::Number(rows.map(|row| values[row]).collect()),
            Self::Integer(values) => Self::Integer(rows.map(|row| values[row]).collect()),
            Self::Text(..) => Self::of_texts(rows.map(|row| self.text(row))),
            Self::Flag(values) => Self::Flag(rows.map(|row| values[row]).collect()),
        }
    }

    pub fn number(&self, row: usize) -> Option<f64> {
        match self {
            Self::Number(values) => values.get(row).copied().filter(|value| value.is_finite()),
            Self::Integer(values) => values.get(row).filter(|value| **value != NO_INTEGER).map(|value| *value as f64),
            Self::Flag(values) => values.get(row).copied().flatten().map(f64::from),
            Self::Text(..) => None,
        }
    }

    pub fn text(&self, row: usize) -> Option<&str> {
        let Self::Text(distinct, codes) = self else { return None };
        distinct.get_index(*codes.get(row)? as usize).map(String::as_str)
    }

    /// Any value in full, as text.
    pub fn display(&self, row: usize) -> Option<String> {
        match self {
            Self::Number(_) => self.number(row).map(|value| format!("{value:?}")),
            Self::Integer(values) => self.number(row).map(|_| values[row].to_string()),
            Self::Text(..) => self.text(row).map(String::from),
            Self::Flag(values) => values[row].map(|flag| flag.to_string()),
        }
    }

    pub fn to_arrow(&self) -> ArrayRef {
        match self {
            // Adding zero turns −0 into 0.
            Self::Number(values) if values.iter().all(|value| value.is_finite()) => {
                Arc::new(Float64Array::from_iter_values(values.iter().map(|value| value + 0.0)))
            }
            Self::Number(values) => {
                Arc::new(values.iter().map(|value| value.is_finite().then_some(value + 0.0)).collect::<Float64Array>())
            }
            Self::Integer(values) if !values.contains(&NO_INTEGER) => Arc::new(Int64Array::from(values.clone())),
            Self::Integer(values) => {
                Arc::new(values.iter().map(|value| (*value != NO_INTEGER).then_some(*value)).collect::<Int64Array>())
            }
            Self::Text(_, codes) => Arc::new((0..codes.len()).map(|row| self.text(row)).collect::<StringArray>()),
            Self::Flag(values) => Arc::new(BooleanArray::from(values.clone())),
        }
    }

    /// `None` for a type that fishwheel does not write.
    pub fn from_arrow(array: &dyn Array) -> Option<Self> {
        Some(match array.data_type() {
            DataType::Float64 => Self::Number(
                array.as_primitive::<Float64Type>().iter().map(|value| value.unwrap_or(f64::NAN)).collect(),
            ),
            DataType::Int64 => Self::Integer(
                array.as_primitive::<Int64Type>().iter().map(|value| value.unwrap_or(NO_INTEGER)).collect(),
            ),
            DataType::Utf8 => Self::of_texts(array.as_string::<i32>()),
            DataType::Boolean => Self::Flag(array.as_boolean().iter().collect()),
            _ => return None,
        })
    }
}
