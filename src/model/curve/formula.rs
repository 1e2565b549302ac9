//! A curve that the user writes. Negative recruits count as none.

use super::{Context, Curve};
use crate::formula::{Scope, Tape, check_name};
use crate::keys::{At, Checked, Keys};
use crate::model::Parameter;
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, max};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

const SPAWNERS: [&str; 2] = ["spawners", "S"];
/// Keys of a model that a formula's own parameter may share a name with.
const MAY_BE_HIDDEN: [&str; 3] = ["extinct_below", "f_before_spawning", "m_before_spawning"];
const MOST_PARAMETERS: usize = 30;

/// A formula in `spawners`, or `S` for short.
#[derive(Deserialize, JsonSchema)]
pub struct FormulaKeys {
    /// The recruits, before process noise.
    recruits: String,
    /// Named numbers for the formula. Priors and yearly noise can act on them.
    #[serde(default)]
    parameters: IndexMap<String, f64>,
}

struct Formula {
    tape: Tape,
    parameters: Vec<Parameter>,
}

impl Keys<Context, Box<dyn Curve>> for FormulaKeys {
    fn build(self, _: &Context) -> Checked<Box<dyn Curve>> {
        crate::keys::check::count("parameters", self.parameters.len(), 0, MOST_PARAMETERS)?;
        let taken = [
            &SPAWNERS[..],
            &crate::model::KINDS
                .iter()
                .flat_map(|kind| (kind.keys)())
                .copied()
                .filter(|key| key.len() > 1 && !MAY_BE_HIDDEN.contains(key))
                .collect::<Vec<_>>(),
        ]
        .concat();
        self.parameters.keys().try_for_each(|name| check_name(name, &taken)).at("parameters")?;
        let mut scope =
            Scope::new(&SPAWNERS.into_iter().chain(self.parameters.keys().map(String::as_str)).collect::<Vec<_>>());
        scope.output(&self.recruits).at("recruits")?;
        scope.refuse_unused(self.parameters.keys())?;
        Ok(Box::new(Formula {
            tape: scope.finish(),
            parameters: self.parameters.iter().map(|(name, value)| Parameter::free(name, *value)).collect(),
        }))
    }
}

impl Curve for Formula {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.clone()
    }

    fn recruits(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        let mut inputs = [spawners; SPAWNERS.len() + MOST_PARAMETERS];
        inputs[SPAWNERS.len()..].iter_mut().zip(p).for_each(|(input, parameter)| *input = parameter);
        self.tape.run(&inputs, recruits);
        each_lane!(recruits; i => recruits[i] = max(0.0, recruits[i]) * factor[i]);
    }

    fn may_fail(&self) -> bool {
        true
    }
}
