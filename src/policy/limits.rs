//! The terms that any yearly family may work under: what it sets and how often, a cap on the rate, limits on change
//! and agreed catches.

use super::{Expression, Input, Setting};
use crate::keys::{At, Checked, Invalid, check};
use crate::model::Control;
use crate::numeric::show;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

const LONGEST_REVIEW: usize = 1000;

#[derive(Deserialize, JsonSchema)]
pub struct LimitKeys {
    /// How the decision reaches the fleet. The default is the family's own way.
    sets: Option<Sets>,
    /// How often the rule decides. By default, every year.
    review: Option<ReviewKeys>,
    /// The largest share of the true stock that can be caught. By default there is no cap.
    max_harvest_rate: Option<f64>,
    /// The largest rise from one decision to the next. See `change_in`.
    max_increase: Option<f64>,
    /// The largest fall from one decision to the next. See `change_in`.
    max_decrease: Option<f64>,
    /// What the two limits bound. The default is `catch` for a policy that sets a quota, and `rate` for the others.
    change_in: Option<Measure>,
    /// A condition on what the manager sees, such as "spawners < 150000". While it holds, the two limits are lifted.
    free_when: Option<String>,
    /// The catch and the quota in the year before the first.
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
pub enum Sets {
    /// A rate, F or effort, which acts on the true stock. A quota becomes its share of the stock as it is seen.
    Rate,
    /// A catch. A rate, F or effort becomes what it would land from the stock as it is seen.
    Quota,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "review")]
struct ReviewKeys {
    /// The years for which each decision is held. The first review follows `first_catches`.
    every: usize,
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
    /// As it is written. [`Self::control`] says what the fleet is then given.
    pub sets: Option<Sets>,
    /// The years from one decision to the next.
    pub review: usize,
    pub free_when: Option<Arc<Expression>>,
}

impl LimitKeys {
    /// For a rule that gives an amount of `own`.
    pub fn build(self, own: Control, setting: &Setting) -> Checked<Limits> {
        let sets_quota = self.sets.map_or(own == Control::Quota, |sets| sets == Sets::Quota);
        let measure = self.change_in.unwrap_or(if sets_quota { Measure::Catch } else { Measure::Rate });
        let is_limited = self.max_increase.or(self.max_decrease).is_some();
        check::unused(
            &[
                ("change_in", self.change_in.is_some() && !is_limited),
                ("free_when", self.free_when.is_some() && !is_limited),
            ],
            "without `max_increase` or `max_decrease`",
        )?;
        if (self.sets, measure) == (Some(Sets::Rate), Measure::Catch) {
            return Err(Invalid::new("a bound on the catch needs a quota, and this policy sets a rate")
                .help("write `sets = \"quota\"`, or bound the rate with `change_in = \"rate\"`")
                .at("sets"));
        }
        let review = self.review.map_or(1, |review| review.every);
        let free_when = self.free_when.map(|text| Expression::new("free_when", &text, setting));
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
            sets: self.sets,
            review: check::count("every", review, 1, LONGEST_REVIEW).at("review")?,
            free_when: free_when.transpose()?.map(Arc::new),
        })
    }
}

impl Limits {
    pub const NONE: Self = Self {
        max_harvest_rate: 1.0,
        is_capped: false,
        change: None,
        previous_catch: None,
        first_catches: Vec::new(),
        sets: None,
        review: 1,
        free_when: None,
    };

    pub fn bounds(&self, measure: Measure) -> bool {
        self.change.is_some_and(|change| change.measure == measure)
    }

    /// What the fleet is given, after any agreed catches, under a rule that gives an amount of `own`.
    pub fn control(&self, own: Control) -> Control {
        match self.sets {
            Some(Sets::Quota) => Control::Quota,
            Some(Sets::Rate) if own == Control::Quota => Control::Rate,
            _ if self.bounds(Measure::Catch) => Control::Quota,
            _ => own,
        }
    }

    /// Whether the rule decides in this year, counted from 0.
    #[inline]
    pub fn is_review(&self, year: usize) -> bool {
        year.checked_sub(self.first_catches.len()).is_some_and(|since| self.review == 1 || since % self.review == 0)
    }

    /// Whether they make the catch depend on this input, under a rule that gives an amount of `own`.
    pub fn reads(&self, own: Control, input: Input) -> bool {
        // A bound on the rate needs the rate that a quota or an agreed catch stands for.
        let has_catches = own == Control::Quota || (own == Control::Rate && !self.first_catches.is_empty());
        let converts = self.control(own) != own || (self.bounds(Measure::Rate) && has_catches);
        (input == Input::Stock && converts) || self.free_when.as_ref().is_some_and(|condition| condition.reads(input))
    }

    /// Sentences to follow the rule's own, each with a space before it.
    pub fn in_words(&self) -> String {
        let mut words = String::from(match self.sets {
            Some(Sets::Quota) => " It sets a quota from the stock as it is seen.",
            Some(Sets::Rate) => " It sets a rate, which acts on the true stock.",
            None => "",
        });
        if self.review > 1 {
            words += &format!(" Each decision is held for {} years.", self.review);
        }
        let period = if self.review > 1 { "at each review" } else { "a year" };
        if self.max_harvest_rate < 1.0 {
            words += &format!(" At most {}% of the stock.", show(100.0 * self.max_harvest_rate));
        }
        if let Some(Change { measure, increase, decrease, .. }) = self.change {
            for (way, limit) in
                [("rise", increase), ("fall", decrease)].into_iter().filter(|(_, limit)| limit.is_finite())
            {
                words += &match measure {
                    Measure::Catch => format!(" The quota may {way} by {}% {period}.", show(100.0 * limit)),
                    Measure::Rate => format!(" The rate may {way} by {} {period}.", show(limit)),
                };
            }
        }
        if let Some(condition) = &self.free_when {
            words += &format!(" Any change is allowed when {}.", condition.in_words(""));
        }
        if !self.first_catches.is_empty() {
            let catches: Vec<String> = self.first_catches.iter().copied().map(show).collect();
            words += &format!(" Agreed first catches: {}.", catches.join("; "));
            if self.bounds(Measure::Rate) {
                words += " A rate that is an F or an effort is free in the year after them.";
            }
        }
        words
    }
}
