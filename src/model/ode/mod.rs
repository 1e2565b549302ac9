//! A continuous-time model that the user writes: dx/dt = rates(x, u), with outputs of x and u (Palm 1975).

mod equilibrium;
mod maximum;
mod roots;

pub use equilibrium::{Equilibrium, EquilibriumKeys, is_stable, report_roots};

use super::{Model, Parameter};
use crate::formula::{Scope, Tape, check_name};
use crate::keys::{At, Checked, Invalid, Keys, Table, check};
use crate::numeric::Matrix;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

const MOST_VARIABLES: usize = 100;

/// Differential equations, written as formulas.
#[derive(Deserialize, JsonSchema)]
pub struct OdeKeys {
    /// Named numbers. Priors can act on them.
    #[serde(default)]
    parameters: IndexMap<String, f64>,
    /// Each state with its starting value. Priors can act on these too.
    states: IndexMap<String, f64>,
    /// Each control with its bounds.
    #[serde(default)]
    controls: IndexMap<String, Bounds>,
    /// Named formulas, which may use each other.
    #[serde(default)]
    definitions: IndexMap<String, String>,
    /// The rate of change of each state.
    rates: IndexMap<String, String>,
    /// Formulas to report, maximise or measure.
    #[serde(default)]
    outputs: IndexMap<String, String>,
    /// States that may fall below zero. In a nonlinear model, the others stop there if they start and settle above it.
    #[serde(default)]
    signed: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "bounds")]
struct Bounds {
    min: Option<f64>,
    max: Option<f64>,
}

#[derive(Clone)]
pub struct Control {
    pub name: String,
    pub min: f64,
    pub max: f64,
}

pub struct Ode {
    pub states: Vec<String>,
    pub controls: Vec<Control>,
    pub outputs: Vec<String>,
    /// The named numbers, and then the states' starting values.
    pub parameters: Vec<Parameter>,
    pub is_signed: Vec<bool>,
    /// From the states, controls and named numbers to the rates and outputs.
    tape: Tape,
}

impl Keys<Table, Arc<dyn Model>> for OdeKeys {
    /// This is reached only beside a yearly model, since a cell of `ode` models is built with [`Ode::read`].
    fn build(self, _: &Table) -> Checked<Arc<dyn Model>> {
        Err(Invalid::new("an `ode` model cannot be a rival of a yearly one")
            .help("give every hypothesis the same kind of time")
            .at("kind"))
    }
}

impl Ode {
    pub fn read(table: &Table) -> Checked<Self> {
        let keys: OdeKeys = crate::keys::read_known(table)?;
        check::count("states", keys.states.len(), 1, MOST_VARIABLES)?;
        check::count("controls", keys.controls.len(), 0, MOST_VARIABLES)?;
        let states: Vec<String> = keys.states.keys().cloned().collect();
        let (mut inputs, groups): (Vec<&str>, [(_, Vec<&String>); 3]) = (
            Vec::new(),
            [
                ("states", keys.states.keys().collect()),
                ("controls", keys.controls.keys().collect()),
                ("parameters", keys.parameters.keys().collect()),
            ],
        );
        for (group, name) in groups.iter().flat_map(|(group, names)| names.iter().map(move |name| (group, name))) {
            check_name(name, &inputs).at(group)?;
            inputs.push(name);
        }
        let mut scope = Scope::new(&inputs);
        scope.define(&keys.definitions).at("definitions")?;
        for (group, name) in
            keys.rates.keys().map(|name| ("rates", name)).chain(keys.signed.iter().map(|name| ("signed", name)))
        {
            if !states.contains(name) {
                return Err(Invalid::unknown("state", name, &states).at(name).at(group));
            }
        }
        for state in &states {
            let rate = keys.rates.get(state).ok_or_else(|| {
                Invalid::new(format!("the state `{state}` has no rate"))
                    .help(format!("add `{state} = \"...\"`"))
                    .at("rates")
            })?;
            scope.output(rate).at(state).at("rates")?;
        }
        for (name, formula) in &keys.outputs {
            check_name(name, &inputs[..states.len() + keys.controls.len()])
                .and_then(|()| scope.output(formula).at(name))
                .at("outputs")?;
        }
        scope.refuse_unused(keys.parameters.keys())?;
        let control = |(name, bounds): (&String, &Bounds)| {
            let (min, max) = (bounds.min.unwrap_or(f64::NEG_INFINITY), bounds.max.unwrap_or(f64::INFINITY));
            check::that(min < max, "max", max, "above `min`").at(name).map(|_| Control { name: name.clone(), min, max })
        };
        let starts =
            keys.states.iter().map(|(name, value)| Parameter { is_initial: true, ..Parameter::free(name, *value) });
        Ok(Self {
            controls: keys.controls.iter().map(control).collect::<Checked<_>>().at("controls")?,
            outputs: keys.outputs.keys().cloned().collect(),
            parameters: keys
                .parameters
                .iter()
                .map(|(name, value)| Parameter::free(name, *value))
                .chain(starts)
                .collect(),
            is_signed: states.iter().map(|state| keys.signed.contains(state)).collect(),
            tape: scope.finish(),
            states,
        })
    }

    /// The states, the controls and the outputs, which is the order of every list of variables.
    pub fn variables(&self) -> Vec<&str> {
        self.states
            .iter()
            .chain(self.controls.iter().map(|control| &control.name))
            .chain(&self.outputs)
            .map(String::as_str)
            .collect()
    }

    /// The nominal named numbers and starting states.
    pub fn nominal(&self) -> (Vec<f64>, Vec<f64>) {
        self.split(self.parameters.iter().map(|parameter| parameter.value).collect())
    }

    pub fn split(&self, mut values: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        let start = values.split_off(values.len() - self.states.len());
        (values, start)
    }

    /// The rates and then the outputs, from the states, controls and named numbers laid end to end.
    #[inline]
    pub fn evaluate_into(&self, inputs: &[f64], out: &mut [f64]) {
        self.tape.values(inputs, out);
    }

    pub fn evaluate(&self, inputs: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.states.len() + self.outputs.len()];
        self.evaluate_into(inputs, &mut out);
        out
    }

    /// The exact derivatives of the rates and outputs with respect to the first `count` inputs.
    pub fn jacobian(&self, inputs: &[f64], count: usize) -> Matrix {
        let columns: Vec<Vec<f64>> = (0..count).map(|along| self.tape.slopes(inputs, along)).collect();
        Matrix::from_fn(self.states.len() + self.outputs.len(), count, |i, j| columns[j][i])
    }
}
