//! The same quota whatever the stock.

use super::{Fault, Fixed, Input, Rule, Seen, Setting, Truth, fixed};
use crate::keys::{Checked, Keys, check};
use crate::model::Control;
use crate::numeric::{Lanes, show};
use schemars::JsonSchema;
use serde::Deserialize;

/// The same quota every year.
#[derive(Deserialize, JsonSchema)]
pub struct ConstantCatch {
    /// The yearly catch, where the stock allows it.
    quota: f64,
}

impl Keys<Setting, Fixed> for ConstantCatch {
    fn build(self, _: &Setting) -> Checked<Fixed> {
        check::not_negative("quota", self.quota)?;
        fixed(self)
    }
}

impl Rule for ConstantCatch {
    fn control(&self) -> Control {
        Control::Quota
    }

    fn decide(&self, _: &Seen, _: &Truth, _: &mut [Lanes], quota: &mut Lanes) -> Result<(), Fault> {
        quota.fill(self.quota);
        Ok(())
    }

    fn reads(&self, _: Input) -> bool {
        false
    }

    fn in_words(&self) -> String {
        format!("Take {} every year.", show(self.quota))
    }
}
