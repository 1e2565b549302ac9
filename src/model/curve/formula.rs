//! A curve that the user writes. Negative recruits count as none.

use super::{Context, Curve, MOST_LAGS};
use crate::formula::{Scope, Tape, check_name};
use crate::keys::{At, Checked, Keys};
use crate::model::Parameter;
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, max};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

const SPAWNERS: [&str; 2] = ["spawners", "S"];
/// The spawners of earlier years. A parameter of the same name hides one.
const EARLIER: [&str; MOST_LAGS] = ["S1", "S2", "S3"];
/// Keys of a model that a formula's own parameter may share a name with.
const MAY_BE_HIDDEN: [&str; 4] = ["extinct_below", "past_spawners", "f_before_spawning", "m_before_spawning"];
const MOST_PARAMETERS: usize = 30;

/// A formula in `spawners`, or `S` for short. In a `stock_recruit` model, `S1` to `S3` are those of earlier years.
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
    lags: usize,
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
        let own = self.parameters.keys().map(String::as_str);
        let mut scope = Scope::new(&SPAWNERS.into_iter().chain(EARLIER).chain(own).collect::<Vec<_>>());
        scope.output(&self.recruits).at("recruits")?;
        scope.refuse_unused(self.parameters.keys())?;
        let is_lag = |name: &&str| scope.uses(name) && !self.parameters.contains_key(*name);
        Ok(Box::new(Formula {
            lags: EARLIER.iter().rposition(is_lag).map_or(0, |place| place + 1),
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
        self.recruits_after(spawners, &[], p, factor, recruits);
    }

    fn lags(&self) -> usize {
        self.lags
    }

    fn recruits_after(&self, spawners: &Lanes, earlier: &[Lanes], p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        let mut inputs = [spawners; SPAWNERS.len() + MOST_LAGS + MOST_PARAMETERS];
        let (lagged, own) = inputs[SPAWNERS.len()..].split_at_mut(MOST_LAGS);
        lagged.iter_mut().zip(earlier).chain(own.iter_mut().zip(p)).for_each(|(input, value)| *input = value);
        self.tape.run(&inputs, recruits);
        each_lane!(recruits; i => recruits[i] = max(0.0, recruits[i]) * factor[i]);
    }

    fn may_fail(&self) -> bool {
        true
    }
}
