//! A rule's decision, bound by agreed catches and by limits on change.
//!
//! Limits compare decisions, before implementation error. After a closure, a limit on the rise in catch
//! does not apply, or the fishery could never reopen.

use crate::model::{Control, Harvest, Model, Order, State, Structure, SurveyError};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, max, min, ratio};
use crate::policy::{Assessment, Change, Fault, Limits, Measure, Policy, Seen, Truth};

/// What reaches a manager in a year.
pub struct News<'a> {
    pub year: usize,
    pub assessment: &'a Assessment,
    pub last_catch: &'a Lanes,
}

pub struct Manager<'a> {
    pub policy: &'a Policy,
    pub memory: Vec<Lanes>,
    /// This year's decision.
    pub amount: Lanes,
    /// Last year's decision in the measure of the change limits, or NaN where it binds nothing.
    pub last: Lanes,
}

impl<'a> Manager<'a> {
    pub fn new(policy: &'a Policy, truth: &Truth) -> Self {
        let last = Lanes::splat(policy.limits.change.and_then(|change| change.previous).unwrap_or(f64::NAN));
        Self { policy, memory: policy.rule.start(truth), amount: Lanes::ZERO, last }
    }

    /// Sets `amount`, and says what it is an amount of.
    #[inline]
    pub fn decide(&mut self, news: News, truth: &Truth, model: &dyn Model, state: &State) -> Result<Control, Fault> {
        let (Policy { rule, limits }, News { year, assessment, last_catch }) = (self.policy, news);
        let seen = Seen { year, assessment, last_catch, last_decision: &self.last };
        rule.decide(&seen, truth, &mut self.memory, &mut self.amount)?;
        if limits.change.is_none() && limits.first_catches.is_empty() {
            return Ok(rule.control());
        }
        Ok(self.bind(year, &assessment.survey.stock, truth, model, state))
    }

    /// The decision as it goes to the fleet.
    #[inline]
    pub fn order(&self, control: Control) -> Order<'_> {
        let limits = &self.policy.limits;
        Order { control, amount: &self.amount, max_harvest_rate: limits.is_capped.then_some(limits.max_harvest_rate) }
    }

    // Apart, so that a policy without limits does not pay for its large frame.
    #[inline(never)]
    fn bind(&mut self, year: usize, stock: &Lanes, truth: &Truth, model: &dyn Model, state: &State) -> Control {
        let (limits, control) = (&self.policy.limits, self.policy.rule.control());
        if let Some(&agreed) = limits.first_catches.get(year) {
            self.amount.fill(agreed);
            self.last = match (limits.change.map(|change| change.measure), control) {
                (Some(Measure::Catch), _) => self.amount,
                (_, Control::Rate | Control::Quota) => {
                    lanes!(i => min(ratio(agreed, stock[i]), highest_rate(limits, model)))
                }
                (_, Control::FishingMortality | Control::Effort) => Lanes::splat(f64::NAN),
            };
            return Control::Quota;
        }
        let Some(change) = limits.change else { return control };
        if change.measure == Measure::Rate {
            self.limit_rate(change, stock, highest_rate(limits, model));
            return control;
        }
        if control != Control::Quota {
            self.amount = quota_for(control, &self.amount, stock, model, state, truth.parameters);
        }
        let (quota, last) = (&mut self.amount, &mut self.last);
        each_lane!(quota, last; i => {
            let bound = min(last[i] * (1.0 + change.increase), max(last[i] * (1.0 - change.decrease), quota[i]));
            quota[i] = if last[i] > 0.0 { bound } else { quota[i] };
            last[i] = quota[i];
        });
        Control::Quota
    }

    /// Next year's bounds start from a rate that could be taken, which is at most `highest_rate`.
    fn limit_rate(&mut self, change: Change, stock: &Lanes, highest_rate: f64) {
        let (control, amount, last) = (self.policy.rule.control(), &mut self.amount, &mut self.last);
        let cap = if matches!(control, Control::Rate | Control::Quota) { highest_rate } else { f64::INFINITY };
        let per_rate = if control == Control::Quota { stock } else { &Lanes::ONE };
        // `min` and `max` give their second argument when the first is NaN, which leaves a first year free.
        each_lane!(amount, last; i => {
            let wanted = ratio(amount[i], per_rate[i]);
            let allowed = min(last[i] + change.increase, max(last[i] - change.decrease, wanted));
            amount[i] = if allowed == wanted { amount[i] } else { allowed * per_rate[i] };
            last[i] = min(cap, allowed);
        });
    }
}

/// An age model's landings can exceed its stock at the start of the year.
fn highest_rate(limits: &Limits, model: &dyn Model) -> f64 {
    let is_boundless = !limits.is_capped && matches!(model.structure(), Structure::Ages(_));
    if is_boundless { f64::INFINITY } else { limits.max_harvest_rate }
}

/// The catch that a rate, F or effort would take from the stock as it is seen, before any cap.
fn quota_for(control: Control, amount: &Lanes, seen: &Lanes, model: &dyn Model, state: &State, p: &[Lanes]) -> Lanes {
    let mut trial = Harvest::NONE;
    model.harvest(&mut state.clone(), &Order { control, amount, max_harvest_rate: None }, p, &mut trial);
    // The true q is in both the trial's catch and the stock that is seen, and must count once.
    let mut basis = state.stock;
    if control == Control::Effort {
        model.observe_stock(state, p, &SurveyError::NONE, &mut basis);
    }
    lanes!(i => trial.catch[i] * ratio(seen[i], basis[i]))
}
