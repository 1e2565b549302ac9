//! Which stocks a fishery has, and the tables that describe each.

use crate::data::DataKeys;
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, OrText, Table, Value, check, read, refuse_unknown, suggest};
use crate::model::NoiseKeys;
use crate::scenario::files::Files;
use crate::scenario::nature::Hypothesis;
use crate::scenario::tree::{self, read_section, section};

/// Mending or checking a matrix of correlations takes the cube of this many steps.
const MOST_STOCKS: usize = 500;
const OWN_KEYS: [&str; 2] = ["vulnerability", "limit"];
const OVERRIDES: [&str; 6] = ["model", "noise", "prior", "data", "fit", "reference"];

pub struct Member {
    /// The tables of this stock as if it were alone, without the manager's errors.
    pub nature: Hypothesis,
    pub vulnerability: f64,
    pub limit: Option<OrText<f64>>,
    pub is_from_data: bool,
}

pub fn are_several(nature: &Table) -> bool {
    nature.contains_key("stocks") || tree::get(nature, &["data", "by"]).is_some()
}

impl Member {
    pub fn all_of(hypothesis: &Hypothesis, files: &Files, findings: &mut Findings) -> Checked<Vec<Self>> {
        let (nature, written) = (&hypothesis.tree, section(&hypothesis.tree, "stocks")?);
        let found = found_in_data(nature, files)?;
        let mut names = found.clone().unwrap_or_default();
        for (name, own) in written.iter().filter(|(name, _)| !found.iter().flatten().any(|known| known == *name)) {
            found.iter().try_for_each(|found| admit(name, own, found, findings)).at(name).at("stocks")?;
            names.push(name.clone());
        }
        check_names(&names).under(if found.is_some() { "data.by" } else { "stocks" })?;
        let mut shared = shared_tables(nature);
        let one = |name: &String| {
            let own = section(&written, name).and_then(|own| Written::read(&own).at(name)).at("stocks")?;
            let (mut tree, is_from_data) = (shared.clone(), found.as_ref().map(|found| found.contains(name)));
            if is_from_data == Some(false) {
                tree.retain(|key, _| key != "data" && (key != "fit" || own.overrides.contains_key("data")));
            }
            tree::overlay("", &mut tree, &own.overrides);
            narrow_tables(&mut tree, name);
            let nature = hypothesis.of_stock(name, tree, own.overrides);
            Ok(Self {
                nature,
                vulnerability: own.vulnerability,
                limit: own.limit,
                is_from_data: is_from_data == Some(true),
            })
        };
        let members: Vec<Self> = names.iter().map(one).collect::<Checked<_>>()?;
        narrow_tables(&mut shared, "");
        Hypothesis::warn_of_replaced(members.iter().map(|member| &member.nature), &shared, findings);
        Ok(members)
    }
}

/// What stands under `[stocks.NAME]`.
struct Written {
    vulnerability: f64,
    limit: Option<OrText<f64>>,
    overrides: Table,
}

impl Written {
    fn read(table: &Table) -> Checked<Self> {
        refuse_unknown(table, &[&OWN_KEYS, &OVERRIDES])?;
        let errors = NoiseKeys::OF_MANAGER.map(|source| format!("noise.{source}"));
        let mut of_fishery = errors.iter().map(String::as_str).chain(["noise.process.correlation", "data.by"]);
        if let Some(key) = of_fishery.find(|key| tree::get(table, &tree::split_path(key)).is_some()) {
            return Err(Invalid::new(format!("`{key}` belongs to the whole fishery, and not to one stock"))
                .help("move it out of `[stocks]`")
                .under(key));
        }
        let mut overrides = table.clone();
        overrides.retain(|key, _| OVERRIDES.contains(&key));
        let vulnerability = check::not_negative("vulnerability", read_section(table, "vulnerability")?.unwrap_or(1.0))?;
        Ok(Self { vulnerability, limit: read_section(table, "limit")?, overrides })
    }
}

fn found_in_data(nature: &Table, files: &Files) -> Checked<Option<Vec<String>>> {
    let Some(data) = nature.get("data").filter(|data| data.get("by").is_some()) else { return Ok(None) };
    let keys: DataKeys = read(data).at("data")?;
    let by = keys.by.as_deref().unwrap_or_default();
    let names = files.once(format!("stocks of {data}"), || files.attach(&keys).groups(by)).at("data")?;
    Ok(Some(names.to_vec()))
}

/// A stock beside those that were `found` in the data must describe itself, or else its name is probably mistyped.
fn admit(name: &str, own: &Value, found: &[String], findings: &mut Findings) -> Checked<()> {
    if own.get("model").is_none() && own.get("data").is_none() {
        return Err(Invalid::unknown("stock of the data", name, found));
    }
    let text = format!("`{name}` is not among the stocks that `data.by` finds, so it is one more, with its own keys.");
    match suggest(name, found) {
        Some(near) => findings.warn(format!("{text} Check that it is not meant for `{near}`.")),
        None => findings.assume(text),
    }
    Ok(())
}

fn check_names(names: &[String]) -> Checked<()> {
    if !(1..=MOST_STOCKS).contains(&names.len()) {
        return Err(Invalid::new(format!(
            "there are {} stocks, but there must be from 1 to {MOST_STOCKS}",
            names.len()
        ))
        .help("name each as `[stocks.NAME]`, or give `data.by` a column of their names"));
    }
    let mut seen = std::collections::BTreeSet::new();
    // They name columns, which many readers of tables do not tell apart by case.
    match names.iter().find(|name| name.trim().is_empty() || !seen.insert(name.to_lowercase())) {
        Some(name) => {
            Err(Invalid::new(format!("the name `{name}` is blank, or differs from another only in its capitals"))
                .help("give each stock a name of its own")
                .at(name))
        }
        None => Ok(()),
    }
}

/// What every stock starts from.
fn shared_tables(nature: &Table) -> Table {
    let mut shared = nature.clone();
    shared.remove("stocks");
    if let Value::Table(noise) = shared.entry("noise").or_insert_with(|| Table::new().into()) {
        noise.retain(|key, _| !NoiseKeys::OF_MANAGER.contains(&key));
        // An error of none, which a fit then leaves alone.
        noise.insert("observation".into(), Table::from_iter([("sd".into(), 0.0.into())]).into());
        if let Some(Value::Table(process)) = noise.get_mut("process")
            && process.remove("correlation").is_some()
            && process.is_empty()
        {
            noise.remove("process");
        }
    }
    shared
}

/// Turns each `by` into a `where` that keeps one stock. Tables of indices have the `by` of their catches by default.
fn narrow_tables(nature: &mut Table, stock: &str) {
    for path in [&["data"][..], &["prior", "draws"]] {
        tree::get_mut(nature, path).into_iter().for_each(|keys| narrow(keys, None, stock));
    }
}

fn narrow(keys: &mut Value, inherited: Option<&Value>, stock: &str) {
    let keys = match keys {
        Value::Array(each) => return each.iter_mut().for_each(|keys| narrow(keys, inherited, stock)),
        Value::Table(keys) => keys,
        _ => return,
    };
    let by = keys.remove("by").or(inherited.cloned());
    keys.get_mut("index").into_iter().for_each(|index| narrow(index, by.as_ref(), stock));
    if let Some(Value::String(column)) = by
        && let Value::Table(filter) = keys.entry("where").or_insert_with(|| Table::new().into())
    {
        filter.insert(column, stock.into());
    }
}
