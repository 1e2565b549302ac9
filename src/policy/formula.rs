//! A rule that the user writes. It sees only what a manager could, and a negative result means no fishing.

use super::{Expression, Fault, Fixed, Input, Rule, Seen, Setting, Truth, fixed};
use crate::keys::{Checked, Invalid, Keys};
use crate::model::Control;
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, max};
use schemars::JsonSchema;
use serde::Deserialize;

/// A formula in what the manager sees, such as `stock`, `spawners`, `index` and `last_quota`, and in the reference points.
#[derive(Deserialize, JsonSchema)]
pub struct FormulaKeys {
    /// The catch.
    quota: Option<String>,
    /// The harvest rate, in place of `quota`.
    rate: Option<String>,
    /// The fishing mortality, in place of `quota`.
    f: Option<String>,
}

struct Formula {
    control: Control,
    expression: Expression,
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
        let expression = Expression::new(key, &text, setting)?;
        fixed(Formula { control, words: expression.in_words(&format!("{key} = ")) + ".", expression })
    }
}

impl Rule for Formula {
    fn control(&self) -> Control {
        self.control
    }

    fn decide(&self, seen: &Seen, _: &Truth, _: &mut [Lanes], amount: &mut Lanes) -> Result<(), Fault> {
        self.expression.run(seen, amount)?;
        each_lane!(amount; i => amount[i] = max(amount[i], 0.0));
        Ok(())
    }

    fn reads(&self, input: Input) -> bool {
        self.expression.reads(input)
    }

    fn expression(&self) -> Option<&Expression> {
        Some(&self.expression)
    }

    fn in_words(&self) -> String {
        self.words.clone()
    }
}
