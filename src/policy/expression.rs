//! A formula in what a manager sees: a rule, or a condition on its limits.

use super::{Fault, Input, Seen, Setting};
use crate::formula::{Asked, Scope, Tape, describe_inputs, names_in};
use crate::keys::{At, Checked, Invalid};
use crate::model::Structure;
use crate::numeric::{Lanes, round_to_digits};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// A policy's own names, which hide the built-in ones.
#[derive(Clone, Default, Deserialize, JsonSchema)]
pub struct NameKeys {
    /// Named numbers for the policy's formulas.
    #[serde(default)]
    parameters: IndexMap<String, f64>,
    /// Named formulas, which the policy's others may use.
    #[serde(default)]
    definitions: IndexMap<String, String>,
}

impl NameKeys {
    /// The names that a formula uses, itself or through definitions.
    fn reached_from<'a>(&'a self, text: &'a str) -> Vec<&'a str> {
        let (mut reached, mut waiting) = (Vec::new(), names_in(text));
        while let Some(name) = waiting.pop() {
            if !reached.contains(&name) {
                reached.push(name);
                waiting.extend(self.definitions.get(name).into_iter().flat_map(|text| names_in(text)));
            }
        }
        reached
    }

    fn has(&self, name: &str) -> bool {
        self.parameters.contains_key(name) || self.definitions.contains_key(name)
    }

    /// Refuses a name that none of a policy's formulas uses, since it would be silently ignored.
    pub fn refuse_unused<'a>(&self, expressions: impl Iterator<Item = &'a Expression>) -> Checked<()> {
        let used: Vec<&str> = expressions.flat_map(|expression| self.reached_from(&expression.text)).collect();
        let definitions = self.definitions.keys().map(|name| ("definitions", name));
        let mut own = definitions.chain(self.parameters.keys().map(|name| ("parameters", name)));
        match own.find(|(_, name)| !used.contains(&name.as_str())) {
            Some((key, name)) => {
                Err(Invalid::new(format!("no formula uses `{name}`")).help("use it, or remove it").at(name).at(key))
            }
            None => Ok(()),
        }
    }
}

#[derive(Debug)]
enum Source {
    /// An input, that many years before the latest.
    Seen(Input, usize),
    Point(Box<Lanes>),
}

#[derive(Debug)]
pub struct Expression {
    key: &'static str,
    text: String,
    tape: Tape,
    /// The tape's inputs, each as a formula would write it.
    sources: Vec<(String, Source)>,
    /// The value of each name that the reader cannot see in the formula itself.
    glossary: Vec<String>,
}

impl Input {
    fn exists_in(self, setting: &Setting) -> bool {
        let all = |holds: fn(Structure) -> bool| setting.worlds.iter().all(|world| holds(world.model.structure()));
        match self {
            Self::Prerecruits => all(|structure| matches!(structure, Structure::Stages | Structure::Ages(_))),
            Self::Residual => setting.all_have_curves(),
            Self::GrowthPotential => all(|structure| matches!(structure, Structure::Ages(_))),
            _ => true,
        }
    }
}

impl Expression {
    /// The formula under a policy's `key`.
    pub fn new(key: &'static str, text: &str, setting: &Setting) -> Checked<Self> {
        let own = &setting.names;
        let inputs: Vec<_> = Input::ALL.into_iter().filter(|(_, input)| input.exists_in(setting)).collect();
        let is_plain = |name: &str| own.has(name) || inputs.iter().any(|(known, _)| *known == name);
        let mut written = own.definitions.values().map(String::as_str).chain([text]).flat_map(names_in);
        let points = if written.all(is_plain) { Vec::new() } else { setting.points.weighted() };
        let names: Vec<&str> = inputs.iter().map(|input| input.0).chain(points.iter().map(|point| point.0)).collect();
        let offered = names.iter().map(|name| name.to_string()).collect();
        let mut scope = Scope::offering(offered).with_series().with_constants(&own.parameters)?;
        scope.define(&own.definitions).at("definitions")?;
        scope.output(text).at(key)?;
        let (tape, asked) = scope.finish_asking();

        let reached = own.reached_from(text);
        let mut values: Vec<(&str, f64)> = own.parameters.iter().map(|(name, value)| (name.as_str(), *value)).collect();
        values.retain(|(name, _)| reached.contains(name));
        let mut sources = Vec::new();
        for Asked { name: place, years_back } in asked {
            let name = names[place];
            let Some(point) = place.checked_sub(inputs.len()).map(|place| points[place]) else {
                let written = if years_back == 0 { name.into() } else { format!("past({name}, {years_back})") };
                sources.push((written, Source::Seen(inputs[place].1, years_back)));
                continue;
            };
            if point.1.is_nan() {
                let whose = if setting.worlds.len() > 1 { "one of the hypotheses" } else { "this model" };
                let mend = format!("give it a value with `parameters.{name}`");
                return Err(Invalid::new(format!("{whose} has no `{name}`")).help(mend).at(key));
            }
            values.extend(Some(point).filter(|point| !values.contains(point)));
            sources.push((name.into(), Source::Point(Box::new(Lanes::splat(point.1)))));
        }
        let defined = own.definitions.iter().filter(|(name, _)| reached.contains(&name.as_str()));
        let numbers = values.iter().map(|(name, value)| describe_inputs([(*name, round_to_digits(*value, 4))]));
        let glossary = defined.map(|(name, text)| format!("`{name} = {}`", text.trim())).chain(numbers).collect();
        Ok(Self { key, text: text.trim().into(), tape, sources, glossary })
    }

    /// Each input, with how many years before the latest it is wanted.
    pub fn inputs(&self) -> impl Iterator<Item = (Input, usize)> {
        self.sources.iter().filter_map(|(_, source)| match source {
            Source::Seen(input, years_back) => Some((*input, *years_back)),
            Source::Point(_) => None,
        })
    }

    pub fn reads(&self, wanted: Input) -> bool {
        let is_wanted = |input: Input| input == wanted || (input, wanted) == (Input::Index, Input::Stock);
        self.inputs().any(|(input, _)| is_wanted(input)) || (wanted == Input::Stock && self.calls_catch_at())
    }

    /// A date that the formula sets against its `year`, which counts from 0.
    pub fn calendar_year(&self) -> Option<f64> {
        let is_year = |(_, source): &(String, Source)| matches!(source, Source::Seen(Input::Year, 0));
        self.tape.calendar_year(self.sources.iter().position(is_year)?)
    }

    pub fn calls_catch_at(&self) -> bool {
        self.tape.calls_catch_at()
    }

    pub fn uses_reference_points(&self) -> bool {
        self.sources.iter().any(|(_, source)| matches!(source, Source::Point(_)))
    }

    pub fn run(&self, seen: &Seen, out: &mut Lanes) -> Result<(), Fault> {
        let mut values: Vec<&Lanes> = Vec::with_capacity(self.sources.len());
        for (_, source) in &self.sources {
            values.push(match source {
                Source::Seen(input, years_back) => seen.record.get(*input, *years_back),
                Source::Point(value) => value,
            });
        }
        self.tape.run_with(&values, seen.catch_at, out);
        let Some(lane) = out.first_not_finite() else { return Ok(()) };
        let inputs = describe_inputs(self.sources.iter().zip(values).map(|((name, _), at)| (name.as_str(), at[lane])));
        let what = if self.key == "free_when" { "`free_when`" } else { "the formula" };
        Err(Fault {
            lane,
            cause: format!("{what} gives {} at {inputs}; guard that case with `if` or `max`", out[lane]),
        })
    }

    /// The formula after `start`, and then what its names stand for.
    pub fn in_words(&self, start: &str) -> String {
        let glossary =
            if self.glossary.is_empty() { String::new() } else { format!(", with {}", self.glossary.join(", ")) };
        format!("`{start}{}`{glossary}", self.text)
    }
}
