//! Quotas that are zero up to a threshold and rise above it (Myers 1990, eqs. 9-11 and 22).
//!
//! Each is a function of the excess x = max(stock − threshold − shift·residual, 0).

use super::{Fault, Fixed, Input, Rule, Seen, Setting, Truth, fixed};
use crate::keys::{Checked, Invalid, Keys, check};
use crate::model::Control;
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, max, pow, show};
use schemars::JsonSchema;
use serde::Deserialize;

/// slope·x, where x is the stock above the threshold.
#[derive(Deserialize, JsonSchema)]
pub struct Linear {
    /// The stock below which nothing is taken.
    threshold: f64,
    slope: f64,
    /// Moves the threshold by this much for each unit of the last recruitment residual.
    shift: Option<f64>,
}

/// slope·x^power, where x is the stock above the threshold.
#[derive(Deserialize, JsonSchema)]
pub struct Power {
    threshold: f64,
    slope: f64,
    power: f64,
    shift: Option<f64>,
}

/// (slope·x)^power/(half_saturation + x), or max_quota·(x/(half_saturation + x))^power.
#[derive(Deserialize, JsonSchema)]
pub struct Saturating {
    threshold: f64,
    slope: Option<f64>,
    /// The quota at a very large stock, in place of `slope`.
    max_quota: Option<f64>,
    half_saturation: f64,
    /// Default 1.
    power: Option<f64>,
    shift: Option<f64>,
}

#[derive(Clone, Copy)]
enum Shape {
    Linear { slope: f64 },
    Power { slope: f64, power: f64 },
    Bent { slope: f64, half: f64, power: f64 },
    Levelled { most: f64, half: f64, power: f64 },
}

struct ThresholdQuota {
    threshold: f64,
    shift: f64,
    shape: Shape,
}

fn plan(threshold: f64, shift: Option<f64>, shape: Shape, setting: &Setting) -> Checked<Fixed> {
    check::unused(
        &[("shift", shift.is_some() && !setting.all_have_curves())],
        "on a model without a recruitment curve",
    )?;
    fixed(ThresholdQuota { threshold, shift: shift.unwrap_or(0.0), shape })
}

impl Keys<Setting, Fixed> for Linear {
    fn build(self, setting: &Setting) -> Checked<Fixed> {
        plan(self.threshold, self.shift, Shape::Linear { slope: check::not_negative("slope", self.slope)? }, setting)
    }
}

impl Keys<Setting, Fixed> for Power {
    fn build(self, setting: &Setting) -> Checked<Fixed> {
        let shape = Shape::Power {
            slope: check::not_negative("slope", self.slope)?,
            power: check::not_negative("power", self.power)?,
        };
        plan(self.threshold, self.shift, shape, setting)
    }
}

impl Keys<Setting, Fixed> for Saturating {
    fn build(self, setting: &Setting) -> Checked<Fixed> {
        let (half, power) = (
            check::not_negative("half_saturation", self.half_saturation)?,
            check::not_negative("power", self.power.unwrap_or(1.0))?,
        );
        let shape = match (self.slope, self.max_quota) {
            (Some(slope), None) => Shape::Bent { slope: check::not_negative("slope", slope)?, half, power },
            (None, Some(most)) => Shape::Levelled { most: check::not_negative("max_quota", most)?, half, power },
            (None, None) => return Err(Invalid::missing("max_quota").help("give `max_quota` or `slope`")),
            _ => return Err(Invalid::both("slope", "max_quota")),
        };
        plan(self.threshold, self.shift, shape, setting)
    }
}

impl ThresholdQuota {
    #[inline(always)]
    fn set(&self, seen: &Seen, quota: &mut Lanes, of_excess: impl Fn(f64) -> f64) {
        let (stock, residual, &Self { threshold, shift, .. }) = (seen.stock(), &seen.assessment.residual, self);
        each_lane!(quota; i => {
            let excess = max(stock[i] - threshold - shift * residual[i], 0.0);
            // Worked out in every lane, since a load under a condition becomes a slow gather.
            let wanted = of_excess(excess);
            quota[i] = if excess > 0.0 { wanted } else { 0.0 };
        });
    }
}

impl Rule for ThresholdQuota {
    fn control(&self) -> Control {
        Control::Quota
    }

    fn decide(&self, seen: &Seen, _: &Truth, _: &mut [Lanes], quota: &mut Lanes) -> Result<(), Fault> {
        match self.shape {
            Shape::Linear { slope } => self.set(seen, quota, |x| slope * x),
            Shape::Power { slope, power } => self.set(
                seen,
                quota,
                #[inline(always)]
                |x| slope * pow(x, power),
            ),
            Shape::Bent { slope, half, power } => self.set(
                seen,
                quota,
                #[inline(always)]
                |x| pow(slope * x, power) / (half + x),
            ),
            Shape::Levelled { most, half, power } => self.set(
                seen,
                quota,
                #[inline(always)]
                |x| most * pow(x / (half + x), power),
            ),
        }
        Ok(())
    }

    fn reads(&self, input: Input) -> bool {
        input == Input::Stock || (input == Input::Residual && self.shift != 0.0)
    }

    fn in_words(&self) -> String {
        let quota = match self.shape {
            Shape::Linear { slope } => format!("{}·x", show(slope)),
            Shape::Power { slope, power } => format!("{}·x^{}", show(slope), show(power)),
            Shape::Bent { slope, half, power } => format!("({}·x)^{}/({} + x)", show(slope), show(power), show(half)),
            Shape::Levelled { most, half, power } => format!("{}·(x/({} + x))^{}", show(most), show(half), show(power)),
        };
        let moved = if self.shift == 0.0 { String::new() } else { format!(" + {}·residual", show(self.shift)) };
        format!("The quota is {quota}, where x is the stock above {}{moved}.", show(self.threshold))
    }
}
