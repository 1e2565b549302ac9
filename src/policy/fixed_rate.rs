//! Families that fish equally hard every year.

use super::{Fault, Fixed, Input, Rule, Seen, Setting, Truth, fixed};
use crate::keys::{Checked, Invalid, Keys, check};
use crate::model::Control;
use crate::numeric::{Lanes, show};
use schemars::JsonSchema;
use serde::Deserialize;

/// The same share of the stock every year.
#[derive(Deserialize, JsonSchema)]
pub struct HarvestRate {
    /// From 0 to 1.
    rate: f64,
}

impl Keys<Setting, Fixed> for HarvestRate {
    fn build(self, _: &Setting) -> Checked<Fixed> {
        fixed(Steady(Control::Rate, check::share("rate", self.rate)?))
    }
}

/// The same fishing mortality every year. Outside an age model it takes 1 − exp(−f) of the stock.
#[derive(Deserialize, JsonSchema)]
pub struct FishingMortality {
    f: f64,
}

impl Keys<Setting, Fixed> for FishingMortality {
    fn build(self, _: &Setting) -> Checked<Fixed> {
        fixed(Steady(Control::FishingMortality, check::not_negative("f", self.f)?))
    }
}

/// The same effort every year, in a production model.
#[derive(Deserialize, JsonSchema)]
pub struct Effort {
    /// The catch is q·effort·biomass.
    effort: f64,
}

impl Keys<Setting, Fixed> for Effort {
    fn build(self, setting: &Setting) -> Checked<Fixed> {
        if setting.worlds.iter().any(|world| world.model.growth().is_none()) {
            return Err(Invalid::new("effort needs a catchability")
                .help("use a `production` model with `q`, or the family `harvest_rate`")
                .at("family"));
        }
        fixed(Steady(Control::Effort, check::not_negative("effort", self.effort)?))
    }
}

struct Steady(Control, f64);

impl Rule for Steady {
    fn control(&self) -> Control {
        self.0
    }

    fn decide(&self, _: &Seen, _: &Truth, _: &mut [Lanes], amount: &mut Lanes) -> Result<(), Fault> {
        amount.fill(self.1);
        Ok(())
    }

    fn reads(&self, _: Input) -> bool {
        false
    }

    fn in_words(&self) -> String {
        match self.0 {
            Control::FishingMortality => format!("Fish at F = {}.", show(self.1)),
            Control::Effort => format!("Allow an effort of {}.", show(self.1)),
            Control::Rate | Control::Quota => format!("Take {}% of the stock.", show(100.0 * self.1)),
        }
    }
}
