//! One table under `[policies]`, in which any number may be a range to tune.
//!
//! A family never sees a range: each trial puts numbers in their place and reads the table again.

use super::tree;
use crate::keys::{At, Checked, Invalid, Table, Value, check, read};
use crate::solve::search::{Aim, Range, TuneKeys};
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

const MOST_RANGES: usize = 12;

/// Asks for the best value in a range.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "tuned")]
pub struct RangeKeys {
    min: f64,
    max: f64,
}

type Reader<P> = Arc<dyn Fn(&Table) -> Checked<P> + Send + Sync>;

pub struct Entry<P> {
    pub name: String,
    pub family: String,
    pub ranges: Vec<Range>,
    pub aim: Aim,
    /// The policy, with every range at a value inside it.
    pub sample: P,
    paths: Vec<Vec<String>>,
    pub table: Table,
    reader: Reader<P>,
}

impl<P> Entry<P> {
    /// Reads every policy of a cell.
    pub fn read_all(cell: &Table, reader: impl Fn(&Table) -> Checked<P> + Send + Sync + 'static) -> Checked<Vec<Self>> {
        let (policies, reader): (_, Reader<P>) = (tree::section(cell, "policies")?, Arc::new(reader));
        policies
            .keys()
            .map(|name| Self::new(name, tree::section(&policies, name)?.into_owned(), reader.clone()).at(name))
            .collect::<Checked<_>>()
            .at("policies")
    }

    fn new(name: &str, table: Table, reader: Reader<P>) -> Checked<Self> {
        let mut paths = Vec::new();
        for (key, value) in table.iter().filter(|(key, _)| *key != "tune") {
            find_ranges(value, &mut vec![key.clone()], &mut paths);
        }
        if paths.len() > MOST_RANGES {
            return Err(Invalid::new(format!(
                "{} numbers are to be tuned, and the limit is {MOST_RANGES}",
                paths.len()
            ))
            .help("fix some of them"));
        }
        let range = |path: &Vec<String>| {
            let keys = tree::get(&table, path).map_or(Err(Invalid::missing("min")), read::<RangeKeys>);
            let keys =
                keys.and_then(|keys| check::that(keys.min < keys.max, "max", keys.max, "above `min`").map(|_| keys));
            let RangeKeys { min, max } = keys.map_err(|invalid| path.iter().rev().fold(invalid, Invalid::at))?;
            Ok(Range {
                name: path.strip_prefix(&["parameters".to_string()]).unwrap_or(path).join("."),
                min,
                max,
                is_whole: false,
            })
        };
        let mut ranges = paths.iter().map(range).collect::<Checked<Vec<_>>>()?;
        // Not the very middle, so that two equal ranges for rising levels give a valid sample.
        let mut inside: Vec<f64> = (0..ranges.len()).map(|k| ranges[k].at(0.4 + 0.0137 * k as f64)).collect();
        let fill = |values: &[f64]| reader(&filled(&table, &paths, values));
        let at_fault = |invalid: &Invalid| paths.iter().position(|path| *path == invalid.key);
        let sample = loop {
            match fill(&inside) {
                Ok(sample) => break sample,
                Err(invalid) => match at_fault(&invalid)
                    .filter(|k| inside[*k].fract() != 0.0 && invalid.cause.contains("whole number"))
                {
                    Some(k) => (ranges[k].is_whole, inside[k]) = (true, inside[k].round()),
                    None => return Err(invalid),
                },
            }
        };
        for (k, end) in ranges.iter().enumerate().flat_map(|(k, range)| [(k, range.at(0.0)), (k, range.at(1.0))]) {
            let mut values = inside.clone();
            values[k] = end;
            // The order of levels depends on all of them together, and the search steers clear of a wrong one.
            if let Some(invalid) = fill(&values)
                .err()
                .filter(|invalid| at_fault(invalid) == Some(k) && !invalid.cause.contains("does not rise"))
            {
                return Err(invalid.help("narrow the range to values that the key can take"));
            }
        }
        let family = table.get("family").and_then(Value::as_str).unwrap_or_default().into();
        let aim = tree::read_section::<TuneKeys>(&table, "tune")?.map(|keys| keys.build(ranges.len()));
        let aim = aim.transpose().at("tune")?.unwrap_or_default();
        Ok(Self { name: name.into(), family, ranges, aim, sample, paths, table, reader })
    }

    /// Whether it is fitted to the search's futures.
    pub fn is_searched(&self) -> bool {
        !self.ranges.is_empty() || self.family == "optimum"
    }

    /// Whether that search holds it to the constraints.
    pub fn is_constrained(&self) -> bool {
        self.is_searched() && self.aim.target.is_none()
    }

    /// The policy with these values in place of its ranges.
    pub fn with(&self, values: &[f64]) -> Checked<P> {
        (self.reader)(&filled(&self.table, &self.paths, values))
    }

    /// A fault in the first range.
    pub fn fault_in_range(&self, invalid: Invalid) -> Invalid {
        self.paths[0].iter().rev().fold(invalid, Invalid::at).at(&self.name).at("policies")
    }
}

fn find_ranges(value: &Value, path: &mut Vec<String>, found: &mut Vec<Vec<String>>) {
    let mut within = |key: String, inner: &Value| {
        path.push(key);
        find_ranges(inner, path, found);
        path.pop();
    };
    match value {
        Value::Table(table) if table.contains_key("min") || table.contains_key("max") => found.push(path.clone()),
        Value::Table(table) => table.iter().for_each(|(key, inner)| within(key.clone(), inner)),
        Value::Array(items) => items.iter().enumerate().for_each(|(index, inner)| within(index.to_string(), inner)),
        _ => {}
    }
}

fn filled(table: &Table, paths: &[Vec<String>], values: &[f64]) -> Table {
    let mut table = table.clone();
    table.remove("tune");
    for (path, value) in paths.iter().zip(values) {
        tree::get_mut(&mut table, path).into_iter().for_each(|place| *place = Value::Float(*value));
    }
    table
}
