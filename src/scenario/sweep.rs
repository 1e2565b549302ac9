//! `[cases]` and `[sweep]`: the cells of a scenario, any of which can be made from its number alone.
//!
//! Cases vary slowest, and the sweep's last axis fastest. Zipped keys share an axis, and so do those of a Latin hypercube.

use super::tree;
use crate::keys::{At, Checked, Invalid, Range, Table, Value, check, read};
use crate::numeric::optimize::latin_hypercube;
use crate::numeric::{exp, ln, show, show_count};
use crate::random::Streams;
use schemars::JsonSchema;
use serde::Deserialize;

pub const MOST_CELLS: usize = 5_000_000;
pub const ZIP: &str = "zip";
pub const HYPERCUBE: &str = "latin_hypercube";

/// Keys that belong to the scenario as a whole.
const UNSWEEPABLE: [&str; 8] = ["format", "name", "description", "unit", "extends", "sweep", "cases", "expect"];

/// The interval that a Latin hypercube samples.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "interval")]
pub struct Interval {
    min: f64,
    max: f64,
    /// Sample the logarithm evenly.
    #[serde(default)]
    log: bool,
}

pub struct Swept {
    /// As written, with dots.
    pub key: String,
    /// Where it is written in the scenario.
    pub origin: Vec<String>,
    pub path: Vec<String>,
    pub values: Vec<Value>,
    pub axis: usize,
}

impl Swept {
    pub fn column(&self) -> String {
        self.path.join("_").replace('.', "_")
    }
}

pub struct Sweep {
    /// Each case's name and its whole tree. There is one without a name when the scenario has none.
    pub cases: Vec<(Option<String>, Table)>,
    pub keys: Vec<Swept>,
    lengths: Vec<usize>,
}

/// Writes nested keys as dotted ones, so that `a.b = [..]` and `"a.b" = [..]` are the same key.
pub fn flatten(keys: &Table) -> Table {
    fn into(flat: &mut Table, prefix: &str, keys: &Table) {
        for (key, value) in keys {
            let is_group = prefix.is_empty() && [ZIP, HYPERCUBE].contains(&key.as_str());
            let is_spec = |inner: &Table| {
                inner.is_empty()
                    || ["from", "to", "steps", "min", "max"]
                        .iter()
                        .any(|key| inner.get(*key).is_some_and(|value| !value.is_array() && !value.is_table()))
            };
            let flattened = |value: &Value| value.as_table().map_or(value.clone(), |group| flatten(group).into());
            let value = match value {
                Value::Array(groups) if is_group => Value::Array(groups.iter().map(flattened).collect()),
                group if is_group => flattened(group),
                Value::Table(inner) if !is_spec(inner) => {
                    into(flat, &format!("{prefix}{key}."), inner);
                    continue;
                }
                other => other.clone(),
            };
            flat.insert(format!("{prefix}{key}"), value);
        }
    }
    let mut flat = Table::new();
    into(&mut flat, "", keys);
    flat
}

impl Sweep {
    pub fn new(scenario: &Table, seed: u64) -> Checked<Self> {
        let mut base = scenario.clone();
        base.retain(|key, _| !UNSWEEPABLE.contains(&key));
        let mut sweep = Self { cases: Vec::new(), keys: Vec::new(), lengths: Vec::new() };
        let (cases, axes) = (tree::section(scenario, "cases")?, tree::section(scenario, "sweep")?);
        for (key, table) in [("cases", &cases), ("sweep", &axes)] {
            if scenario.contains_key(key) && table.is_empty() {
                return Err(Invalid::new(format!("`[{key}]` is empty"))
                    .help("add something to vary, or remove it")
                    .at(key));
            }
        }
        refuse_too_many(cases.len().max(1), &axes)?;
        for (key, value) in axes.iter() {
            let origin = ["sweep".to_string(), key.clone()];
            match (key.as_str(), value) {
                (ZIP, Value::Array(groups)) => {
                    groups.iter().enumerate().try_for_each(|(index, group)| {
                        sweep.add_group(&[&origin[..], &[index.to_string()]].concat(), group, None)
                    })?;
                }
                (ZIP, group) => sweep.add_group(&origin, group, None)?,
                (HYPERCUBE, group) => sweep.add_group(&origin, group, Some(seed))?,
                _ => sweep.add_axis(&origin[..1], vec![(key.clone(), listed(key, value).at("sweep")?)])?,
            }
        }
        for name in cases.keys() {
            let case = tree::section(&cases, name).at("cases")?;
            sweep.check_case(&case).at(name).at("cases")?;
            let mut tree = base.clone();
            tree::overlay("", &mut tree, &case);
            sweep.cases.push((Some(name.clone()), tree));
        }
        if cases.is_empty() {
            sweep.cases.push((None, base));
        }
        Ok(sweep)
    }

    /// Adds keys that move together: sampled if there is a `seed`, and otherwise zipped.
    fn add_group(&mut self, origin: &[String], group: &Value, seed: Option<u64>) -> Checked<()> {
        let inside = |invalid: Invalid| origin.iter().rev().fold(invalid, Invalid::at);
        let keys = group.as_table().filter(|keys| keys.keys().any(|key| key != "samples"));
        let keys = keys.ok_or_else(|| {
            inside(Invalid::new("this group sweeps nothing").help("make it a table of the keys that move together"))
        })?;
        let columns = match seed {
            Some(seed) => sampled(keys, seed),
            None => keys.iter().map(|(key, value)| Ok((key.clone(), listed(key, value)?))).collect(),
        };
        self.add_axis(origin, columns.map_err(inside)?)
    }

    fn add_axis(&mut self, origin: &[String], columns: Vec<(String, Vec<Value>)>) -> Checked<()> {
        let length = columns[0].1.len();
        for (key, values) in columns {
            let swept = Swept {
                path: tree::split_path(&key),
                origin: [origin, std::slice::from_ref(&key)].concat(),
                axis: self.lengths.len(),
                key,
                values,
            };
            let fault = |cause: String, help: &str| {
                Err(Invalid { key: swept.origin.clone(), ..Invalid::new(cause).help(help) })
            };
            if swept.values.len() != length {
                return fault(
                    format!(
                        "`{}` has {} values, and the first key zipped with it has {length}",
                        swept.key,
                        swept.values.len()
                    ),
                    "give them equally many",
                );
            }
            if UNSWEEPABLE.contains(&swept.path[0].as_str()) || swept.path.len() > 32 {
                return fault(
                    format!("`{}` cannot be swept", swept.key),
                    "it belongs to the scenario as a whole; remove it from the sweep",
                );
            }
            if let Some(other) =
                self.keys.iter().find(|other| other.column() == swept.column() || other.path.starts_with(&swept.path))
            {
                return fault(
                    format!("`{}` would replace the swept `{}`", swept.key, other.key),
                    "sweep only one of them",
                );
            }
            self.keys.push(swept);
        }
        self.lengths.push(length);
        Ok(())
    }

    fn check_case(&self, case: &Table) -> Checked<()> {
        if let Some(key) = case.keys().find(|key| UNSWEEPABLE.contains(&key.as_str())) {
            return Err(Invalid::new(format!("a case cannot set `{key}`"))
                .help("move it to the top of the scenario, or make it a comment")
                .at(key));
        }
        match self.keys.iter().find(|swept| tree::get(case, &swept.path).is_some_and(|value| !value.is_table())) {
            Some(swept) => Err(Invalid {
                key: swept.path.clone(),
                ..Invalid::new(format!("`{}` is also swept, so this value would never be used", swept.key))
                    .help("set it in the cases or in the sweep, not both")
            }),
            None => Ok(()),
        }
    }

    pub fn cells(&self) -> usize {
        self.cases.len() * self.lengths.iter().product::<usize>()
    }

    pub fn case_of(&self, cell: usize) -> usize {
        cell / self.lengths.iter().product::<usize>()
    }

    /// Which of a swept key's values a cell has.
    pub fn step_of(&self, swept: &Swept, cell: usize) -> usize {
        cell / self.lengths[swept.axis + 1..].iter().product::<usize>() % self.lengths[swept.axis]
    }

    pub fn tree(&self, cell: usize) -> Table {
        let mut tree = self.cases[self.case_of(cell)].1.clone();
        for swept in &self.keys {
            let over = tree::single(&tree, &swept.path, swept.values[self.step_of(swept, cell)].clone());
            tree::overlay("", &mut tree, &over);
        }
        tree
    }

    /// "case wet, model.beta = 0.5", or nothing for a scenario of one plain cell.
    pub fn describe(&self, cell: usize) -> String {
        let case = self.cases[self.case_of(cell)].0.iter().map(|name| format!("case {name}"));
        case.chain(self.keys.iter().map(|swept| format!("{} = {}", swept.key, swept.values[self.step_of(swept, cell)])))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// Counts the cells before any list of values is made.
fn refuse_too_many(cases: usize, axes: &Table) -> Checked<()> {
    fn length(value: &Value) -> f64 {
        let stated = value.get("steps").or(value.get("samples")).and_then(|count| read::<f64>(count).ok());
        let of_group = || value.as_table().and_then(|group| group.values().next()).map(length);
        value.as_array().map(|items| items.len() as f64).or(stated).or_else(of_group).unwrap_or(1.0)
    }
    let of_axis = |(key, value): (&String, &Value)| {
        value.as_array().filter(|_| key == ZIP).map_or(length(value), |groups| groups.iter().map(length).product())
    };
    let cells = cases as f64 * axes.iter().map(of_axis).product::<f64>();
    if cells <= MOST_CELLS as f64 {
        return Ok(());
    }
    let cells = if cells < 1e18 { show_count(cells as u64) } else { show(cells) };
    Err(Invalid::new(format!("the sweep has {cells} cells, and the limit is {}", show_count(MOST_CELLS as u64)))
        .help("use fewer steps, zip keys that move together, or sample with `[sweep.latin_hypercube]`")
        .at("sweep"))
}

fn listed(key: &str, value: &Value) -> Checked<Vec<Value>> {
    let help = "give a list such as [1, 2], or a range such as { from = 0, to = 1, steps = 5 }";
    match value {
        Value::Array(items) if items.is_empty() => {
            Err(Invalid::new(format!("the sweep over `{key}` is empty")).help(help))
        }
        Value::Array(items) => Ok(items.clone()),
        Value::Table(table) => read::<Range>(value).and_then(|range| range.values()).map(|values| {
            let is_whole = table["from"].is_integer()
                && table["to"].is_integer()
                && values.iter().all(|value| value.fract() == 0.0);
            values
                .into_iter()
                .map(|value| if is_whole { Value::Integer(value as i64) } else { Value::Float(value) })
                .collect()
        }),
        _ => Err(Invalid::new(format!("`{key}` is one value, so there is nothing to sweep")).help(help)),
    }
    .at(key)
}

fn sampled(keys: &Table, seed: u64) -> Checked<Vec<(String, Vec<Value>)>> {
    let samples = read(keys.get("samples").ok_or_else(|| Invalid::missing("samples"))?).at("samples")?;
    check::count("samples", samples, 1, MOST_CELLS)?;
    let column = |(key, value): (&String, &Value)| {
        let Interval { min, max, log } = read(value).at(key)?;
        check::that(min < max, "max", max, "above `min`").at(key)?;
        let (low, high) = if log { (ln(check::positive("min", min).at(key)?), ln(max)) } else { (min, max) };
        // A stream for each key, so that adding a key leaves the samples of the others as they are.
        let mut stream = Streams::new(seed).source(&format!("sweep.{key}")).stream(0);
        let scaled = latin_hypercube(samples, 1, &mut || stream.uniform())
            .into_iter()
            .map(|point| low + point[0] * (high - low));
        Ok((key.clone(), scaled.map(|value| Value::Float(if log { exp(value) } else { value })).collect()))
    };
    keys.iter().filter(|(key, _)| *key != "samples").map(column).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sweep(text: &str) -> Checked<Sweep> {
        let mut scenario: Table = text.parse().unwrap();
        scenario["sweep"] = flatten(scenario["sweep"].as_table().unwrap()).into();
        Sweep::new(&scenario, 0)
    }

    #[test]
    fn cases_vary_slowest_and_the_last_key_fastest() {
        let sweep = sweep("[cases.z]\n[cases.a]\n[sweep]\nm.x = { from = 1, to = 100, steps = 3, log = true }\nzip = { 'm.y' = [1, 2], 'm.z' = ['p', 'q'] }").unwrap();
        assert_eq!(sweep.cells(), 12);
        assert_eq!(sweep.describe(3), "case z, m.x = 10, m.y = 2, m.z = \"q\"");
        assert_eq!(sweep.tree(10)["m"].to_string(), "{ x = 100, y = 1, z = \"p\" }");
    }

    #[test]
    fn a_latin_hypercube_has_one_sample_in_each_slice() {
        let sweep =
            sweep("[sweep.latin_hypercube]\nsamples = 20\na = { min = 0, max = 20 }\nb = { min = 0, max = 20 }")
                .unwrap();
        let slices = |key: usize| {
            sweep.keys[key].values.iter().map(|value| value.as_float().unwrap() as usize).collect::<Vec<_>>()
        };
        assert_ne!(slices(0), slices(1));
        for key in 0..2 {
            assert_eq!(slices(key).into_iter().collect::<std::collections::BTreeSet<_>>(), (0..20).collect());
        }
    }

    #[test]
    fn a_huge_sweep_is_refused_before_it_is_made() {
        let range = "{ from = 0, to = 1, steps = 1000000 }";
        assert!(
            sweep(&format!("[sweep]\na = {range}\nb = {range}"))
                .err()
                .unwrap()
                .cause
                .contains("1,000,000,000,000 cells")
        );
    }
}
