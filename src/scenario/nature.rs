//! The states of nature of a cell: the tree under each hypothesis, and what is uncertain in it.

use super::files::Files;
use super::{samples, stocks, tree};
use crate::data::{DataKeys, Samples};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, OrTable, Table, Value, check, read, refuse_unknown};
use crate::model::curve::LARKIN_TERMS;
use crate::model::{Correlation, Draws, Parameter, Prior, World, uncertain};
use crate::random::{Distribution, DistributionKeys};
use std::sync::Arc;

const OVERRIDES: [&str; 4] = ["model", "noise", "prior", "stocks"];
/// The one parameter of an age model that is not a key of its own.
const DEPLETION: &str = "initial.depletion";

pub struct Hypothesis {
    pub name: String,
    pub weight: f64,
    /// The cell's tables that describe nature, with this hypothesis laid over them.
    pub tree: Table,
    /// Whether the cell has policies, and so gives advice.
    pub is_managed: bool,
    overrides: Option<Table>,
    /// What it is called in messages, and the table that its overrides are under.
    role: Role,
}

type Role = (&'static str, &'static str);
const HYPOTHESIS: Role = ("hypothesis", "hypotheses");
const STOCK: Role = ("stock", "stocks");

impl Hypothesis {
    /// One for each of `[hypotheses]`, or a single one called `all`.
    pub fn all_of(cell: &Table) -> Checked<Vec<Self>> {
        let all = Self::listed(cell)?;
        let is_ode = |nature: &Table| tree::get(nature, &["model", "kind"]) == Some(&"ode".into());
        if all.iter().any(|own| is_ode(&own.tree) && stocks::are_several(&own.tree)) {
            return Err(Invalid::new("`[stocks]` and `data.by` are for yearly models")
                .help("in an `ode` model, write each stock as a state")
                .under("model.kind"));
        }
        Ok(all)
    }

    /// One of its several stocks, whose `tree` already has the `overrides` laid over it.
    pub fn of_stock(&self, name: &str, tree: Table, overrides: Table) -> Self {
        Self { name: name.into(), tree, overrides: Some(overrides), role: STOCK, ..*self }
    }

    fn listed(cell: &Table) -> Checked<Vec<Self>> {
        let is_nature =
            |key: &str| OVERRIDES.contains(&key) || ["data", "fit", "reference", "equilibrium"].contains(&key);
        let base: Table =
            cell.iter().filter(|(key, _)| is_nature(key)).map(|(key, value)| (key.clone(), value.clone())).collect();
        let is_managed = cell.get("policies").and_then(Value::as_table).is_some_and(|policies| !policies.is_empty());
        if !cell.contains_key("hypotheses") {
            return Ok(vec![Self {
                name: World::ALL.into(),
                weight: 1.0,
                tree: base,
                is_managed,
                overrides: None,
                role: HYPOTHESIS,
            }]);
        }
        let hypotheses = tree::section(cell, "hypotheses")?;
        if hypotheses.len() < 2 {
            return Err(Invalid::new("there must be at least two hypotheses")
                .help("add a rival, or move the keys to `[model]`")
                .at("hypotheses"));
        }
        let one = |name: &String| {
            let mut overrides = tree::section(&hypotheses, name)?.into_owned();
            if name == World::ALL {
                return Err(Invalid::new("`all` stands for the weighted whole")
                    .help("give this hypothesis another name")
                    .at(name));
            }
            refuse_unknown(&overrides, &[&["weight"], &OVERRIDES]).at(name)?;
            let weight = overrides.remove("weight").map(|weight| read(&weight).at("weight")).transpose().at(name)?;
            let mut tree = base.clone();
            tree::overlay("", &mut tree, &overrides);
            Ok((
                check::optional("weight", weight, check::share).at(name)?,
                Self {
                    name: name.clone(),
                    weight: 0.0,
                    tree,
                    is_managed,
                    overrides: Some(overrides),
                    role: HYPOTHESIS,
                },
            ))
        };
        let (given, mut all): (Vec<Option<f64>>, Vec<Self>) =
            hypotheses.keys().map(one).collect::<Checked<_>>().at("hypotheses")?;
        // Those without a weight share what the others leave.
        let rest = (1.0 - given.iter().flatten().sum::<f64>()).max(0.0)
            / given.iter().filter(|weight| weight.is_none()).count() as f64;
        let weights = check::shares("weight", &given.iter().map(|weight| weight.unwrap_or(rest)).collect::<Vec<_>>())
            .at(&all[all.len() - 1].name)
            .map_err(|invalid| {
                invalid.at("hypotheses").help("make the weights sum to 1, or leave one out to give it the rest")
            })?;
        all.iter_mut().zip(weights).for_each(|(hypothesis, weight)| hypothesis.weight = weight);
        Ok(all)
    }

    /// Warns of each key of the scenario's own that every hypothesis, or every stock, replaces.
    pub fn warn_of_replaced<'a>(all: impl IntoIterator<Item = &'a Self>, cell: &Table, findings: &mut Findings) {
        let all: Vec<&Self> = all.into_iter().collect();
        let mut pending: Vec<Vec<&str>> = OVERRIDES.iter().map(|key| vec![*key]).collect();
        while let Some(path) = pending.pop() {
            let is_replaced = |hypothesis: &&Self| {
                hypothesis.overrides.as_ref().is_some_and(|overrides| tree::get(overrides, &path).is_some())
                    || tree::get(&hypothesis.tree, &path).is_none()
            };
            match tree::get(cell, &path) {
                Some(Value::Table(inner)) => pending.extend(inner.keys().map(|key| [&path[..], &[key]].concat())),
                Some(_) if all.iter().all(is_replaced) => findings.warn(format!(
                    "`{}` has no effect, as every {} replaces it.",
                    path.join("."),
                    all[0].role.0
                )),
                _ => {}
            }
        }
    }

    /// Builds a world and its background under each hypothesis, and places any fault.
    pub fn build_each<W, B>(all: &[Self], build: impl Fn(&Self) -> Checked<(W, B)>) -> Checked<(Vec<W>, Vec<B>)> {
        all.iter().map(|hypothesis| build(hypothesis).map_err(|invalid| hypothesis.place(invalid))).collect()
    }

    /// Moves a fault to where this hypothesis wrote the key, or else names the hypothesis.
    pub fn place(&self, invalid: Invalid) -> Invalid {
        let Some(overrides) = &self.overrides else { return invalid };
        if tree::get(overrides, &invalid.key[..invalid.key.len().min(2)]).is_some() {
            return invalid.at(&self.name).at(self.role.1);
        }
        let whose = if self.role == STOCK { "for the stock" } else { "under the hypothesis" };
        Invalid { cause: format!("{} ({whose} `{}`)", invalid.cause, self.name), ..invalid }
    }
}

/// `[prior]`, read before the model because a parameter with a distribution needs no value there.
#[derive(Default)]
pub struct Unknowns {
    pub marginals: Vec<(String, Distribution)>,
    pub correlations: Vec<Correlation>,
    draws: Option<Arc<Samples>>,
    warning: Option<String>,
}

impl Unknowns {
    /// `candidates` are the names that a file of draws may hold.
    pub fn read(nature: &Table, candidates: &[&str], files: &Files) -> Checked<Self> {
        let mut unknowns = Self::default();
        // Files use `beta1` and its kin for other things too, so a header alone must not give a curve a lag.
        let is_asked_for = |term: &str| {
            [&["model", term][..], &["prior", "draws", "columns", term]]
                .iter()
                .any(|path| tree::get(nature, path).is_some())
        };
        let is_sought = |name: &&str| {
            !LARKIN_TERMS.contains(name)
                || tree::get(nature, &["model", "curve"]) != Some(&"ricker".into())
                || is_asked_for(name)
        };
        let candidates: &[&str] = &candidates.iter().copied().filter(is_sought).collect::<Vec<_>>();
        for (key, value) in tree::section(nature, "prior")?.iter() {
            match key.as_str() {
                "correlations" => read(value).map(|correlations| unknowns.correlations = correlations),
                "draws" => read::<OrTable<String, DataKeys>>(value).and_then(|keys| {
                    let keys = match keys {
                        OrTable::Plain(file) => DataKeys { file, ..DataKeys::default() },
                        OrTable::Table(keys) => keys,
                    };
                    files.samples(value, &keys, candidates, nature).map(|samples| unknowns.draws = Some(samples))
                }),
                _ => unknowns.add(key, value),
            }
            .at(key)
            .at("prior")?;
        }
        unknowns.warning = unknowns.draws.as_ref().and_then(|draws| samples::other_shape(draws, nature));
        Ok(unknowns)
    }

    fn add(&mut self, name: &str, value: &Value) -> Checked<()> {
        match value.as_table().filter(|parts| !parts.is_empty() && parts.values().all(Value::is_table)) {
            Some(parts) => {
                parts.iter().try_for_each(|(part, value)| self.add(&format!("{name}.{part}"), value).at(part))
            }
            None => read::<DistributionKeys>(value)?
                .build()
                .map(|distribution| self.marginals.push((name.into(), distribution))),
        }
    }

    /// Each parameter's mean, and the path of the key that gives its distribution.
    pub fn means(&self) -> Vec<(String, f64, String)> {
        let marginals = self.marginals.iter().map(|(name, of)| (name.clone(), of.mean(), format!("prior.{name}")));
        let joint = self.draws.iter().flat_map(|draws| draws.names.iter().zip(&draws.means));
        marginals.chain(joint.map(|(name, mean)| (name.clone(), *mean, "prior.draws".into()))).collect()
    }

    /// The parameters that a file of draws gives.
    pub fn drawn_from_file(&self) -> &[String] {
        self.draws.as_ref().map_or(&[], |draws| &draws.names)
    }

    pub fn into_prior(self, parameters: &[Parameter], findings: &mut Findings) -> Checked<Prior> {
        let marginals = self
            .marginals
            .iter()
            .map(|(name, of)| uncertain(parameters, name, of, findings).at(name))
            .collect::<Checked<Vec<_>>>();
        let draws = self.draws.as_ref().map(|samples| {
            findings.extend(&samples.findings);
            self.warning.iter().for_each(|warning| findings.warn(warning));
            let place = |(name, (low, high)): (&String, &(f64, f64))| {
                let place = Parameter::find(parameters, name)?;
                check::unused(
                    &[(name, self.marginals.iter().any(|(other, _)| other == name))],
                    "here, as it also has a distribution of its own",
                )?;
                if *low < parameters[place].min || *high > parameters[place].max {
                    let cause = format!(
                        "the draws of `{name}` run from {low} to {high}, but it must be {}",
                        parameters[place].range_in_words()
                    );
                    return Err(Invalid::new(cause).help("check the column, or remove those rows"));
                }
                Ok(place)
            };
            let places = samples.names.iter().zip(&samples.extremes).map(place).collect::<Checked<_>>().at("draws")?;
            Ok(Draws { places, rows: samples.rows.clone() })
        });
        let prior = Prior::new(parameters, marginals.at("prior")?, &self.correlations, draws.transpose().at("prior")?)
            .at("prior")?;
        let names: Vec<&str> = prior.places().into_iter().map(|place| parameters[place].name.as_str()).collect();
        if !names.is_empty() {
            findings.assume(format!(
                "Each replicate draws its own {} from the prior, once.",
                crate::keys::quoted_list(&names, "and")
            ));
        }
        Ok(prior)
    }
}

/// A `[model]` table whose gaps are filled from elsewhere in the scenario.
pub struct Filled {
    pub table: Table,
    keys: Vec<&'static str>,
    /// Each path that was filled in, and the key that gave its value.
    origins: Vec<(Vec<String>, String)>,
}

impl Filled {
    /// `keys` are those that the table may hold.
    pub fn new(table: Table, keys: Vec<&'static str>) -> Self {
        Self { table, keys, origins: Vec::new() }
    }

    /// Every name that could be a parameter.
    pub fn names(&self) -> Vec<&str> {
        let own = self
            .table
            .get("parameters")
            .and_then(Value::as_table)
            .into_iter()
            .flat_map(|own| own.keys().map(String::as_str));
        let keys = self.keys.iter().copied().filter(|key| !["kind", "curve", "parameters"].contains(key));
        keys.chain(own).chain(self.keys.contains(&"initial_scale").then_some(DEPLETION)).collect()
    }

    /// Whether the parameter has a value, under this name or a rival one.
    pub fn has(&self, name: &str) -> bool {
        let rivals = tree::MODEL_RIVALS
            .iter()
            .filter(|ways| ways.iter().any(|way| way.contains(&name)))
            .flat_map(|ways| ways.concat());
        rivals.chain([name]).any(|key| self.table.contains_key(key))
    }

    /// Gives a parameter a value unless it has one. `origin` is the dotted key that the value comes from.
    pub fn fill(&mut self, name: &str, value: f64, origin: &str) -> Checked<()> {
        let mut path = tree::split_path(name);
        if !self.keys.contains(&path[0].as_str()) {
            if !self.keys.contains(&"parameters") {
                return Err(Invalid::unknown("parameter", name, &self.names()).under(origin));
            }
            path.insert(0, "parameters".into());
        }
        if let (Some(whole @ (Value::Float(_) | Value::Integer(_))), [_, _]) = (self.table.get(&path[0]), &path[..]) {
            return Err(Invalid::new(format!("`model.{}` is the single number {whole}, so it has no parts", path[0]))
                .help("write it as a table of its parts, or give the distribution for the whole")
                .under(origin));
        }
        let lists_broods = self.keys.contains(&"past_spawners") && self.table.get(name).is_some_and(Value::is_array);
        if name == "initial" && lists_broods && origin != "fit" {
            return Err(Invalid::new("`model.initial` lists the last broods, so it is not one number to draw")
                .help("remove one of the two")
                .under(origin));
        }
        if tree::get(&self.table, &path).is_none() {
            if name == DEPLETION && self.keys.contains(&"initial_scale") && self.table.contains_key("initial") {
                return Err(Invalid::new("`model.initial` gives another start than a depletion")
                    .help("remove one of the two, or make that start uncertain with `prior.initial_scale`")
                    .under(origin));
            }
            let over = tree::single(&self.table, &path, value.into());
            // Not as a stronger layer, which would push out a rival spelling in silence.
            tree::overlay("parameters", &mut self.table, &over);
            self.origins.push((path, origin.into()));
        }
        Ok(())
    }

    /// Places a fault in the model at the key that its value came from.
    pub fn place(&self, invalid: Invalid) -> Invalid {
        match self.origins.iter().find(|(path, _)| *path == invalid.key) {
            Some((_, origin)) => Invalid { key: Vec::new(), ..invalid }.under(origin),
            None => invalid.at("model"),
        }
    }
}
