//! What every yearly family may be bound by: a cap on the rate, limits on change and agreed catches.

use crate::keys::{Checked, check};
use crate::numeric::show;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Deserialize, JsonSchema)]
pub struct LimitKeys {
    /// The largest share of the true stock that can be caught. By default there is no cap.
    max_harvest_rate: Option<f64>,
    /// The largest rise from one year to the next. See `change_in`.
    max_increase: Option<f64>,
    /// The largest fall from one year to the next. See `change_in`.
    max_decrease: Option<f64>,
    /// What the two limits bound. The default is `catch` for quota families and `rate` for the others.
    change_in: Option<Measure>,
    /// The catch in the year before the first.
    previous_catch: Option<f64>,
    /// The rate in the year before the first, for limits on the rate.
    previous_rate: Option<f64>,
    /// Quotas already agreed for the first years.
    #[serde(default)]
    first_catches: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Measure {
    /// A share of last year's quota, so 0.15 allows 15%.
    Catch,
    /// A difference in the harvest rate, fishing mortality or effort.
    Rate,
}

#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub measure: Measure,
    /// Infinite where there is no limit.
    pub increase: f64,
    pub decrease: f64,
    /// The decision before the first year. Without one, the first year is free.
    pub previous: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Limits {
    /// 1 where none is given, which is all that a single stock can give.
    pub max_harvest_rate: f64,
    pub is_capped: bool,
    pub change: Option<Change>,
    pub previous_catch: Option<f64>,
    pub first_catches: Vec<f64>,
}

impl LimitKeys {
    pub fn build(self, sets_quota: bool) -> Checked<Limits> {
        let measure = self.change_in.unwrap_or(if sets_quota { Measure::Catch } else { Measure::Rate });
        let is_limited = self.max_increase.or(self.max_decrease).is_some();
        check::unused(
            &[("change_in", self.change_in.is_some() && !is_limited)],
            "without `max_increase` or `max_decrease`",
        )?;
        let rate_is_limited = is_limited && measure == Measure::Rate;
        check::unused(
            &[("previous_rate", self.previous_rate.is_some() && !rate_is_limited)],
            "without limits on the rate",
        )?;
        check::each("first_catches", &self.first_catches, check::not_negative)?;
        let previous_catch = check::optional("previous_catch", self.previous_catch, check::not_negative)?;
        let previous_rate = check::optional("previous_rate", self.previous_rate, check::not_negative)?;
        let decrease = if measure == Measure::Catch { check::share } else { check::not_negative };
        let change = Change {
            measure,
            increase: check::optional("max_increase", self.max_increase, check::not_negative)?.unwrap_or(f64::INFINITY),
            decrease: check::optional("max_decrease", self.max_decrease, decrease)?.unwrap_or(f64::INFINITY),
            previous: if measure == Measure::Catch { previous_catch } else { previous_rate },
        };
        Ok(Limits {
            max_harvest_rate: check::share("max_harvest_rate", self.max_harvest_rate.unwrap_or(1.0))?,
            change: is_limited.then_some(change),
            is_capped: self.max_harvest_rate.is_some(),
            previous_catch,
            first_catches: self.first_catches,
        })
    }
}

impl Limits {
    pub const NONE: Self =
        Self { max_harvest_rate: 1.0, is_capped: false, change: None, previous_catch: None, first_catches: Vec::new() };

    /// Sentences to follow the rule's own, each with a space before it.
    pub fn in_words(&self) -> String {
        let mut words = String::new();
        if self.max_harvest_rate < 1.0 {
            words += &format!(" At most {}% of the stock.", show(100.0 * self.max_harvest_rate));
        }
        if let Some(Change { measure, increase, decrease, .. }) = self.change {
            for (way, limit) in
                [("rise", increase), ("fall", decrease)].into_iter().filter(|(_, limit)| limit.is_finite())
            {
                words += &match measure {
                    Measure::Catch => format!(" The quota may {way} by {}% a year.", show(100.0 * limit)),
                    Measure::Rate => format!(" The rate may {way} by {} a year.", show(limit)),
                };
            }
        }
        if !self.first_catches.is_empty() {
            let catches: Vec<String> = self.first_catches.iter().copied().map(show).collect();
            words += &format!(" Agreed first catches: {}.", catches.join("; "));
            if self.change.is_some_and(|change| change.measure == Measure::Rate) {
                words += " A rate that is an F or an effort is free in the year after them.";
            }
        }
        words
    }
}
