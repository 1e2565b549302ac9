//! A rule that the user writes. It sees only what a manager could, and a negative result means no fishing.

use super::{Fault, Fixed, Input, Rule, Seen, Setting, Truth, fixed};
use crate::formula::{Scope, Tape, describe_inputs};
use crate::keys::{At, Checked, Invalid, Keys};
use crate::model::{Control, Structure};
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, max};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// A formula in `stock`, `prerecruits`, `residual`, `growth_potential`, `last_catch` and `year` (from 0).
#[derive(Deserialize, JsonSchema)]
pub struct FormulaKeys {
    /// The catch.
    quota: Option<String>,
    /// The harvest rate, in place of `quota`.
    rate: Option<String>,
    /// The fishing mortality, in place of `quota`.
    f: Option<String>,
    /// Named numbers for the formula.
    #[serde(default)]
    parameters: IndexMap<String, f64>,
}

const INPUTS: [(&str, Input); 6] = [
    ("stock", Input::Stock),
    ("prerecruits", Input::Prerecruits),
    ("residual", Input::Residual),
    ("growth_potential", Input::GrowthPotential),
    ("last_catch", Input::LastCatch),
    ("year", Input::Year),
];

impl Input {
    fn exists_in(self, setting: &Setting) -> bool {
        let all = |holds: fn(Structure) -> bool| setting.worlds.iter().all(|world| holds(world.model.structure()));
        match self {
            Self::Stock | Self::LastCatch | Self::Year => true,
            Self::Prerecruits => all(|structure| matches!(structure, Structure::Stages | Structure::Ages(_))),
            Self::Residual => setting.all_have_curves(),
            Self::GrowthPotential => all(|structure| matches!(structure, Structure::Ages(_))),
        }
    }
}

struct Formula {
    control: Control,
    tape: Tape,
    /// The tape's inputs, each with whether the formula uses it.
    inputs: Vec<(&'static str, Input, bool)>,
    words: String,
}

impl Keys<Setting, Fixed> for FormulaKeys {
    fn build(self, setting: &Setting) -> Checked<Fixed> {
        let given = [
            ("quota", Control::Quota, self.quota),
            ("rate", Control::Rate, self.rate),
            ("f", Control::FishingMortality, self.f),
        ];
        let (key, control, text) =
            match &given.into_iter().filter_map(|(key, control, text)| Some((key, control, text?))).collect::<Vec<_>>()
                [..]
            {
                [] => return Err(Invalid::missing("quota").help("give a formula for `quota`, `rate` or `f`")),
                [only] => only.clone(),
                [first, second, ..] => return Err(Invalid::both(first.0, second.0)),
            };
        let inputs: Vec<(&str, Input)> = INPUTS.into_iter().filter(|(_, input)| input.exists_in(setting)).collect();
        let mut scope =
            Scope::new(&inputs.iter().map(|(name, _)| *name).collect::<Vec<_>>()).with_constants(&self.parameters)?;
        scope.output(&text).at(key)?;
        scope.refuse_unused(self.parameters.keys())?;
        let values = describe_inputs(
            self.parameters.iter().map(|(name, value)| (name.as_str(), crate::numeric::round_to_digits(*value, 4))),
        );
        let words = format!(
            "`{key} = {}`{}.",
            text.trim(),
            if self.parameters.is_empty() { String::new() } else { format!(", with {values}") }
        );
        let inputs = inputs.into_iter().map(|(name, input)| (name, input, scope.uses(name))).collect();
        fixed(Formula { control, tape: scope.finish(), inputs, words })
    }
}

impl Rule for Formula {
    fn control(&self) -> Control {
        self.control
    }

    fn start(&self, _: &Truth) -> Vec<Lanes> {
        if self.reads(Input::Year) { vec![Lanes::ZERO] } else { Vec::new() }
    }

    fn decide(&self, seen: &Seen, _: &Truth, year: &mut [Lanes], amount: &mut Lanes) -> Result<(), Fault> {
        year.iter_mut().for_each(|year| year.fill(seen.year as f64));
        let (survey, mut values) = (&seen.assessment.survey, [seen.stock(); INPUTS.len()]);
        for (value, (_, input, _)) in values.iter_mut().zip(&self.inputs) {
            *value = match input {
                Input::Stock => &survey.stock,
                Input::LastCatch => seen.last_catch,
                Input::Year => year.first().unwrap_or(&Lanes::ZERO),
                Input::Prerecruits => &survey.recruits,
                Input::Residual => &seen.assessment.residual,
                Input::GrowthPotential => &survey.growth_potential,
            };
        }
        self.tape.run(&values, amount);
        if let Some(lane) = amount.first_not_finite() {
            let used = self.inputs.iter().zip(values).filter(|((.., is_used), _)| *is_used);
            let inputs = describe_inputs(used.map(|((name, ..), value)| (*name, value[lane])));
            return Err(Fault {
                lane,
                cause: format!("the formula gives {} at {inputs}; guard that case with `if` or `max`", amount[lane]),
            });
        }
        each_lane!(amount; i => amount[i] = max(amount[i], 0.0));
        Ok(())
    }

    fn reads(&self, wanted: Input) -> bool {
        self.inputs.iter().any(|(_, input, is_used)| *input == wanted && *is_used)
    }

    fn in_words(&self) -> String {
        self.words.clone()
    }
}
