//! Keys that can be written in more than one shape.
//!
//! The shape of the value picks the reading, so a fault inside it keeps its own message and path.

use super::{Checked, by_shape, check, read};
use crate::numeric::{exp, linspace, ln, round_to_digits};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

#[derive(Clone, Debug, JsonSchema)]
#[schemars(untagged, inline)]
pub enum OrTable<P, T> {
    Plain(P),
    Table(T),
}

#[derive(Clone, Debug, JsonSchema)]
#[schemars(untagged, inline)]
pub enum OrList<T> {
    One(T),
    List(Vec<T>),
}

#[derive(Clone, Debug, JsonSchema)]
#[schemars(untagged, inline)]
pub enum OrText<T> {
    Value(T),
    Text(String),
}

impl<'de, P: DeserializeOwned, T: DeserializeOwned> Deserialize<'de> for OrTable<P, T> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        by_shape(
            reader,
            |value| if value.is_table() { read(value).map(Self::Table) } else { read(value).map(Self::Plain) },
        )
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for OrList<T> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        by_shape(
            reader,
            |value| if value.is_array() { read(value).map(Self::List) } else { read(value).map(Self::One) },
        )
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for OrText<T> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        by_shape(
            reader,
            |value| if value.is_str() { read(value).map(Self::Text) } else { read(value).map(Self::Value) },
        )
    }
}

impl<T: Clone> OrList<T> {
    pub fn to_vec(&self) -> Vec<T> {
        match self {
            Self::One(value) => vec![value.clone()],
            Self::List(values) => values.clone(),
        }
    }

    /// One value for each of `count` things, named by `per`. A single value serves them all.
    pub fn spread_over(&self, key: &str, count: usize, per: &str) -> Checked<Vec<T>> {
        match self {
            Self::One(value) => Ok(vec![value.clone(); count]),
            Self::List(values) => check::length(key, values.len(), count, per).map(|()| values.clone()),
        }
    }
}

/// Evenly spaced values.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct Range {
    /// The first value.
    pub from: f64,
    /// The last value.
    pub to: f64,
    /// How many values, both ends included.
    pub steps: usize,
    /// Space the logarithms evenly.
    #[serde(default)]
    pub log: bool,
}

impl Range {
    const MOST_STEPS: usize = 10_000_000;

    pub fn values(&self) -> Checked<Vec<f64>> {
        let least = if self.from == self.to { 1 } else { 2 };
        check::count("steps", self.steps, least, Self::MOST_STEPS)?;
        check::that((self.to - self.from).is_finite(), "to", self.to, "nearer to `from`")?;
        // Rounded, so that a table can be filtered on 0.3 and not on 0.30000000000000004.
        if self.log {
            let (from, to) = (ln(check::positive("from", self.from)?), ln(check::positive("to", self.to)?));
            return Ok(linspace(from, to, self.steps).into_iter().map(|x| round_to_digits(exp(x), 13)).collect());
        }
        let noise = 1e-14 * self.from.abs().max(self.to.abs());
        let tidy = |x: f64| if x.abs() < noise { 0.0 } else { round_to_digits(x, 14) };
        Ok(linspace(self.from, self.to, self.steps).into_iter().map(tidy).collect())
    }
}

/// A list of numbers, or `{ from, to, steps }`.
pub type Points = OrTable<Vec<f64>, Range>;

impl Points {
    /// The values, which must rise.
    pub fn rising(&self, key: &str) -> Checked<Vec<f64>> {
        let values = match self {
            Self::Plain(values) => values.clone(),
            Self::Table(range) => range.values().map_err(|invalid| invalid.at(key))?,
        };
        check::increasing(key, &values).map(|()| values)
    }
}
