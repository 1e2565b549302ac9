//! The JSON Schema of a scenario, generated from the structs that read its keys.
//!
//! Nothing is required in it, since a file may extend another or override only a part.

use super::continuous::{GoalKeys, OdeNoiseKeys};
use super::entry::RangeKeys;
use super::expect::Expectation;
use super::history::HistoryKeys;
use super::reference::ReferenceKeys;
use super::season::SeasonKeys;
use super::settings::{Heading, MetricKeys, OutputKeys, SimulationKeys};
use super::sweep::{HYPERCUBE, Interval, ZIP};
use crate::data::DataKeys;
use crate::fit::FitKeys;
use crate::keys::{Kind, OrList, OrTable, Range};
use crate::model::ode::EquilibriumKeys;
use crate::model::{self, Correlation, NoiseKeys};
use crate::policy::continuous;
use crate::random::DistributionKeys;
use crate::solve::family;
use crate::solve::search::{SearchKeys, TuneKeys};
use crate::{objective, policy};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::{Map, Value, json};

/// One name of a key that selects among alternatives, and the schema of the keys that it brings.
type Alternative = (&'static str, Schema);

pub fn schema() -> String {
    let generator = &mut SchemaSettings::draft07().into_generator();
    let model = union(
        &[("kind", alternatives(model::KINDS, generator)), ("curve", alternatives(model::curve::KINDS, generator))],
        Vec::new(),
    );
    let objective = union(
        &[("kind", alternatives(objective::KINDS, generator))],
        vec![
            objective::CommonKeys::json_schema(generator),
            GoalKeys::json_schema(generator),
            continuous::WeightKeys::json_schema(generator),
        ],
    );
    let families = [
        alternatives(policy::FAMILIES, generator),
        alternatives(family::FAMILIES, generator),
        alternatives(continuous::FAMILIES, generator),
    ]
    .concat();
    let mut policy = union(
        &[("family", families)],
        vec![
            policy::LimitKeys::json_schema(generator),
            policy::NameKeys::json_schema(generator),
            continuous::CommonKeys::json_schema(generator),
        ],
    );
    allow_ranges(&mut policy, &of::<RangeKeys>(generator));
    policy["properties"]["tune"] = of::<TuneKeys>(generator);
    let distribution = of::<DistributionKeys>(generator);
    let prior = json!({
        "description": "Parameters that are drawn once for each replicate.",
        "type": "object",
        "properties": { "correlations": of::<Vec<Correlation>>(generator), "draws": of::<OrTable<String, DataKeys>>(generator) },
        "additionalProperties": { "anyOf": [distribution, named(&distribution)] },
    });
    let nature = json!({ "model": reference("model"), "noise": { "anyOf": [of::<NoiseKeys>(generator), of::<OdeNoiseKeys>(generator)] }, "prior": reference("prior") });
    let stock = joined(
        &nature,
        json!({
            "vulnerability": { "description": "Multiplies the share of this stock that the fishery takes. Default 1.", "type": "number" },
            "limit": { "description": "This stock's limit on spawners, in place of `metrics.limit`.", "anyOf": [{ "type": "number" }, { "type": "string" }] },
            "data": of::<DataKeys>(generator),
            "fit": of::<FitKeys>(generator),
            "reference": of::<ReferenceKeys>(generator),
        }),
    );
    let stocks = named(&json!({ "type": "object", "properties": stock }));
    let hypothesis = joined(
        &nature,
        json!({ "weight": { "description": "Its prior probability.", "type": "number" }, "stocks": stocks }),
    );
    let cell = joined(
        &nature,
        json!({
            "seed": { "description": "Chooses the random futures. Default 0.", "type": "integer" },
            "hypotheses": named(&json!({ "type": "object", "properties": hypothesis })),
            "stocks": stocks,
            "data": of::<DataKeys>(generator),
            "fit": of::<FitKeys>(generator),
            "reference": of::<ReferenceKeys>(generator),
            "history": of::<HistoryKeys>(generator),
            "season": of::<SeasonKeys>(generator),
            "equilibrium": of::<EquilibriumKeys>(generator),
            "objective": reference("objective"),
            "policies": named(&reference("policy")),
            "simulation": of::<SimulationKeys>(generator),
            "search": of::<SearchKeys>(generator),
            "metrics": of::<MetricKeys>(generator),
            "output": of::<OutputKeys>(generator),
        }),
    );
    let whole = json!({
        "extends": of::<OrList<String>>(generator),
        "cases": named(&json!({ "type": "object", "properties": cell })),
        "sweep": {
            "description": "Each dotted key with its values. Keys multiply, the last varying fastest.",
            "type": "object",
            "properties": {
                ZIP: { "anyOf": [reference("swept"), { "type": "array", "items": reference("swept") }] },
                HYPERCUBE: { "type": "object", "additionalProperties": { "anyOf": [{ "type": "integer" }, of::<Interval>(generator), { "type": "object" }] } },
            },
            "additionalProperties": reference("swept"),
        },
        "expect": of::<Vec<Expectation>>(generator),
    });
    let swept = json!({ "anyOf": [{ "type": "array" }, of::<Range>(generator), named(&reference("swept"))] });
    let properties = joined(&joined(&Heading::json_schema(generator).to_value()["properties"], cell), whole);
    let own = json!({ "model": model, "objective": objective, "policy": policy, "prior": prior, "swept": swept });
    let mut root = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "fishwheel scenario",
        "type": "object",
        "properties": properties,
        "definitions": joined(&own, generator.take_definitions(true).into()),
    });
    tidy(&mut root);
    format!("{root:#}\n")
}

fn of<T: JsonSchema>(generator: &mut SchemaGenerator) -> Value {
    generator.subschema_for::<T>().to_value()
}

fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/{name}") })
}

/// A table whose keys are the user's own names.
fn named(each: &Value) -> Value {
    json!({ "type": "object", "additionalProperties": each })
}

fn joined(first: &Value, second: Value) -> Value {
    Value::Object(
        [first, &second]
            .into_iter()
            .filter_map(Value::as_object)
            .flatten()
            .map(|(key, value)| (key.clone(), value.clone()))
            .collect(),
    )
}

fn alternatives<C, M>(kinds: &[Kind<C, M>], generator: &mut SchemaGenerator) -> Vec<Alternative> {
    kinds.iter().map(|kind| (kind.name, (kind.schema)(generator))).collect()
}

/// One table with the keys of every alternative. A key that several have may take the form of any of them.
fn union(selectors: &[(&str, Vec<Alternative>)], common: Vec<Schema>) -> Value {
    let mut forms: indexmap::IndexMap<String, Vec<Value>> = Default::default();
    let owned = selectors.iter().flat_map(|(_, alternatives)| alternatives).map(|(name, schema)| (Some(*name), schema));
    for (owner, schema) in owned.chain(common.iter().map(|schema| (None, schema))) {
        for (key, mut form) in schema.get("properties").and_then(Value::as_object).cloned().unwrap_or_default() {
            if let Some(owner) = owner {
                form["description"] = format!("{owner}: {}", form["description"].as_str().unwrap_or(""))
                    .trim_end_matches([':', ' '])
                    .into();
            }
            forms.entry(key).or_default().push(form);
        }
    }
    for (selector, alternatives) in selectors {
        let choice = |(name, schema): &Alternative| json!({ "const": name, "description": schema.get("description") });
        forms.insert_before(0, selector.to_string(), alternatives.iter().map(choice).collect());
    }
    let merged = forms
        .into_iter()
        .map(|(key, mut forms)| (key, if forms.len() == 1 { forms.remove(0) } else { json!({ "anyOf": forms }) }));
    json!({ "type": "object", "properties": merged.collect::<Map<_, _>>() })
}

fn visit(value: &mut Value, change: &impl Fn(&mut Map<String, Value>)) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| visit(item, change)),
        Value::Object(object) => {
            object.values_mut().for_each(|inner| visit(inner, change));
            change(object);
        }
        _ => {}
    }
}

fn allow_ranges(policy: &mut Value, range: &Value) {
    visit(policy, &|object| {
        let kind = object.get("type").map(|kind| kind.get(0).unwrap_or(kind)).and_then(Value::as_str);
        if let Some(kind @ ("number" | "integer")) = kind {
            let either = json!([{ "type": kind }, range]);
            object.retain(|key, _| key == "description");
            object.insert("anyOf".into(), either);
        }
    });
}

/// TOML has no null, every table refuses unknown keys, and draft 7 ignores whatever stands beside a `$ref`.
fn tidy(root: &mut Value) {
    visit(root, &|object| {
        if let Some(Value::Array(kinds)) = object.get("type").cloned() {
            object.insert("type".into(), kinds[0].clone());
        }
        for key in ["anyOf", "enum"] {
            if let Some(Value::Array(forms)) = object.get_mut(key) {
                forms.retain(|form| !form.is_null() && form["type"] != "null");
            }
        }
        if object.get("type").is_some_and(Value::is_string) {
            object.retain(|key, _| !["required", "format", "default"].contains(&key.as_str()));
            if object.contains_key("properties") {
                object.entry("additionalProperties").or_insert(false.into());
            }
        }
    });
}
