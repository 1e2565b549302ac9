//! A fixed escapement goal.

use super::{Fault, Fixed, Rule, Seen, Setting, Truth, fixed};
use crate::keys::{Checked, Keys, check};
use crate::model::Control;
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, max, show};
use schemars::JsonSchema;
use serde::Deserialize;

/// The quota is whatever is seen above the target.
#[derive(Deserialize, JsonSchema)]
pub struct Escapement {
    /// The escapement goal.
    target: f64,
}

impl Keys<Setting, Fixed> for Escapement {
    fn build(self, setting: &Setting) -> Checked<Fixed> {
        setting.require_escapement()?;
        check::not_negative("target", self.target)?;
        fixed(self)
    }
}

impl Rule for Escapement {
    fn control(&self) -> Control {
        Control::Quota
    }

    fn decide(&self, seen: &Seen, _: &Truth, _: &mut [Lanes], quota: &mut Lanes) -> Result<(), Fault> {
        let (stock, target) = (seen.stock(), self.target);
        each_lane!(quota; i => quota[i] = max(stock[i] - target, 0.0));
        Ok(())
    }

    fn in_words(&self) -> String {
        format!("Take all above an escapement of {}.", show(self.target))
    }
}
