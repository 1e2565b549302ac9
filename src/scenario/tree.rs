//! Laying one tree of keys over another.
//!
//! Tables merge key by key, and anything else is replaced. A stronger layer that says the same thing in
//! another way (`variance` for `sd`, another `curve`) first removes what the weaker one said.

use crate::keys::{Checked, Invalid, Kind, Table, Value};
use crate::{model, objective, policy, solve};
use figment::Figment;
use figment::providers::Serialized;
use std::collections::BTreeMap;

const MOMENTS: &[&str] = &["mean", "sd", "variance", "cv"];
const SHAPES: &[&str] = &["shape", "rate", "scale", "a", "b", "meanlog", "median", "sdlog"];

/// Each line holds ways of saying one thing, and each way is a group of keys.
const RIVALS: [&[&[&str]]; 12] = [
    &[&["sd"], &["variance"], &["cv"]],
    &[MOMENTS, SHAPES],
    &[&["probabilities"], &["weights"]],
    &[&["decisions"], &["rates"]],
    &[&["quota"], &["rate"], &["f"]],
    &[&["f"], &["depletion"], &["year"]],
    &[&["slope"], &["max_quota"]],
    &[&["samples", "sampling_fraction"], &["beliefs"]],
    &[&["maximize"], &["controls"]],
    &[&["maximize", "within"], &["solve"]],
    &[&["index"], &["stock"]],
    &[&["gains"], &["time_constant"], &["max_deviation"], &["weights"]],
];

/// The same, for the keys of `[model]`.
pub const MODEL_RIVALS: [&[&[&str]]; 4] = [
    &[&["log_alpha"], &["productivity"], &["steepness"]],
    &[&["alpha"], &["steepness"]],
    &[&["beta"], &["k"], &["unfished_recruits"]],
    &[&["breakpoint"], &["max_recruits"]],
];

/// Tables whose keys are the user's own names, so that none of them is a rival of another.
const NAMED: [&str; 21] = [
    "parameters",
    "states",
    "controls",
    "definitions",
    "define",
    "rates",
    "outputs",
    "weights",
    "policies",
    "cases",
    "hypotheses",
    "stocks",
    "prior",
    "drift",
    "path",
    "where",
    "columns",
    "decisions",
    "max_deviation",
    "gains",
    "bang_bang",
];

/// Removes from `base` what `over` replaces under another name. `name` is the key of both tables.
fn supersede(name: &str, base: &mut Table, over: &Table) {
    fn keys_of<C, M>(kinds: &[Kind<C, M>], name: Option<&Value>) -> &'static [&'static str] {
        kinds.iter().find(|kind| Some(kind.name) == name.and_then(Value::as_str)).map_or(&[], |kind| (kind.keys)())
    }
    let changed = |key: &str| base.get(key).filter(|old| over.get(key).is_some_and(|new| new != *old));
    let mut stale: Vec<&str> = Vec::new();
    if name == "model" {
        stale.extend(keys_of(model::curve::KINDS, changed("curve")));
        stale.extend(
            keys_of(model::KINDS, changed("kind"))
                .iter()
                .filter(|key| !keys_of(model::KINDS, over.get("kind")).contains(key)),
        );
    } else if name == "objective" {
        stale.extend(keys_of(objective::KINDS, changed("kind")));
    } else if NAMED.contains(&name) {
        return;
    } else if changed("dist").is_some() {
        return base.clear();
    } else {
        if changed("family").is_some() && !base.contains_key("free_when") {
            stale.extend(crate::keys::fields::<policy::NameKeys>());
        }
        stale.extend(
            keys_of(policy::FAMILIES, changed("family"))
                .iter()
                .chain(keys_of(solve::family::FAMILIES, changed("family")))
                .chain(keys_of(policy::continuous::FAMILIES, changed("family"))),
        );
    }
    for ways in if name == "model" { &MODEL_RIVALS[..] } else { &RIVALS } {
        let is_used = |way: &&&[&str]| way.iter().any(|key| over.contains_key(*key));
        if ways.iter().any(|way| is_used(&way)) {
            stale.extend(ways.iter().filter(|way| !is_used(way)).flat_map(|way| *way));
        }
    }
    base.retain(|key, _| !stale.contains(&key));
}

/// Lays a case, a hypothesis or a swept value over the scenario.
pub fn overlay(name: &str, base: &mut Table, over: &Table) {
    supersede(name, base, over);
    for (key, value) in over {
        match (base.get_mut(key), value) {
            (Some(Value::Table(inner)), Value::Table(over)) => overlay(key, inner, over),
            _ => drop(base.insert(key.clone(), value.clone())),
        }
    }
}

/// Merges layers, weakest first. Keys keep the order in which they first appear.
pub fn merge_layers(layers: &[Table]) -> Checked<Table> {
    layers.iter().try_fold(Table::new(), |mut base, over| {
        prune("", &mut base, over);
        let merged = Figment::from(Serialized::defaults(&base)).merge(Serialized::defaults(over)).extract();
        Ok(in_order(merged.map_err(Invalid::new)?, &[&base, over]))
    })
}

fn prune(name: &str, base: &mut Table, over: &Table) {
    supersede(name, base, over);
    for (key, value) in over {
        if let (Some(Value::Table(inner)), Value::Table(over)) = (base.get_mut(key), value) {
            prune(key, inner, over);
        }
    }
}

/// figment sorts keys, but the order of cases, policies and states is part of the scenario.
fn in_order(merged: Table, layers: &[&Table]) -> Table {
    // Taking a key out of an ordered table would shift all the others.
    let mut merged: BTreeMap<String, Value> = merged.into_iter().collect();
    let mut restore = |key: &String| {
        let originals = || layers.iter().filter_map(|layer| layer.get(key));
        let value = match merged.remove(key)? {
            Value::Table(inner) => {
                Value::Table(in_order(inner, &originals().filter_map(Value::as_table).collect::<Vec<_>>()))
            }
            Value::Array(_) => originals().next_back()?.clone(),
            other => other,
        };
        Some((key.clone(), value))
    };
    layers.iter().flat_map(|layer| layer.keys()).filter_map(&mut restore).collect()
}

/// The keys of a dotted path. Quotes keep a dot inside a key.
pub fn split_path(path: &str) -> Vec<String> {
    let mut is_quoted = false;
    let parts = path.split(|c: char| {
        is_quoted ^= c == '"' || c == '\'';
        !is_quoted && c == '.'
    });
    parts.map(|part| part.trim().trim_matches(['"', '\'']).into()).collect()
}

pub fn get<'a, S: AsRef<str>>(tree: &'a Table, path: &[S]) -> Option<&'a Value> {
    let (first, rest) = path.split_first()?;
    rest.iter().try_fold(tree.get(first.as_ref())?, |value, key| match value {
        Value::Array(items) => items.get(key.as_ref().parse::<usize>().ok()?),
        other => other.get(key.as_ref()),
    })
}

pub fn get_mut<'a, S: AsRef<str>>(tree: &'a mut Table, path: &[S]) -> Option<&'a mut Value> {
    let (first, rest) = path.split_first()?;
    rest.iter().try_fold(tree.get_mut(first.as_ref())?, |value, key| match value {
        Value::Array(items) => items.get_mut(key.as_ref().parse::<usize>().ok()?),
        other => other.get_mut(key.as_ref()),
    })
}

/// A tree that holds only `value`, at `path`. A path into one of the lists of `base` gives that whole list, changed.
pub fn single<S: AsRef<str>>(base: &Table, path: &[S], mut value: Value) -> Table {
    let mut path = path;
    if let Some(depth) = (1..path.len()).find(|depth| get(base, &path[..*depth]).is_some_and(Value::is_array)) {
        let mut changed = base.clone();
        if let Some(item) = get_mut(&mut changed, path) {
            *item = value;
            path = &path[..depth];
            value = get(&changed, path).cloned().unwrap_or(Value::Array(Vec::new()));
        }
    }
    let nested =
        path.iter().rev().fold(value, |inner, key| Value::Table(Table::from_iter([(key.as_ref().into(), inner)])));
    if let Value::Table(table) = nested { table } else { Table::new() }
}

/// The table under `key`, which is empty if the key is absent.
pub fn section<'a>(tree: &'a Table, key: &str) -> Checked<std::borrow::Cow<'a, Table>> {
    match tree.get(key) {
        None => Ok(Default::default()),
        Some(Value::Table(table)) => Ok(std::borrow::Cow::Borrowed(table)),
        Some(_) => Err(Invalid::new(format!("`{key}` must be a table"))
            .help(format!("write its keys under `[{key}]`, or in braces"))
            .at(key)),
    }
}

/// Reads the table under `key`, if it is there.
pub fn read_section<T: serde::de::DeserializeOwned>(tree: &Table, key: &str) -> Checked<Option<T>> {
    tree.get(key).map(|value| crate::keys::read(value).map_err(|invalid| invalid.at(key))).transpose()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stronger_layer_replaces_what_it_says_in_another_way() {
        let base: Table = "z = 1\nmodel = { curve = 'ricker', log_alpha = 1, beta = 2, initial = 3 }\nnoise.process = { sd = 1, rho = 0.5 }".parse().unwrap();
        let over: Table =
            "model = { curve = 'beverton_holt', alpha = 4 }\nnoise.process.variance = 2\na = 2".parse().unwrap();
        let want: Table = "z = 1\nmodel = { curve = 'beverton_holt', initial = 3, alpha = 4 }\nnoise.process = { rho = 0.5, variance = 2 }\na = 2".parse().unwrap();
        let mut overlaid = base.clone();
        overlay("", &mut overlaid, &over);
        assert_eq!(overlaid.to_string(), want.to_string());
        assert_eq!(merge_layers(&[base, over]).unwrap().to_string(), want.to_string());
    }
}
