//! A rule's decision, bound by agreed catches and by limits on change.
//!
//! Limits compare decisions, before implementation error. After a closure, a limit on the rise in catch
//! does not apply, or the fishery could never reopen.

use crate::model::{Control, Harvest, Model, Order, State};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, max, min, ratio};
use crate::policy::{Change, Fault, Measure, Policy, Seen, Truth};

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

    /// Sets `amount`, and says what it is an amount of. `seen.last_decision` is filled in here.
    #[inline]
    pub fn decide(&mut self, seen: Seen, truth: &Truth, model: &dyn Model, state: &State) -> Result<Control, Fault> {
        let Policy { rule, limits } = self.policy;
        rule.decide(&Seen { last_decision: &self.last, ..seen }, truth, &mut self.memory, &mut self.amount)?;
        if limits.change.is_none() && limits.first_catches.is_empty() {
            return Ok(rule.control());
        }
        Ok(self.bind(&seen, truth, model, state))
    }

    // Apart, so that a policy without limits does not pay for its large frame.
    #[inline(never)]
    fn bind(&mut self, seen: &Seen, truth: &Truth, model: &dyn Model, state: &State) -> Control {
        let (limits, stock, control) = (&self.policy.limits, seen.stock(), self.policy.rule.control());
        if let Some(&agreed) = limits.first_catches.get(seen.year) {
            self.amount.fill(agreed);
            self.last = match (limits.change.map(|change| change.measure), control) {
                (Some(Measure::Catch), _) => self.amount,
                (_, Control::Rate | Control::Quota) => {
                    lanes!(i => min(ratio(agreed, stock[i]), limits.max_harvest_rate))
                }
                (_, Control::FishingMortality | Control::Effort) => Lanes::splat(f64::NAN),
            };
            return Control::Quota;
        }
        let Some(change) = limits.change else { return control };
        if change.measure == Measure::Rate {
            self.limit_rate(change, stock);
            return control;
        }
        if control != Control::Quota {
            // A limit on catch needs a quota: the catch that the rate would take from the stock as it is seen.
            let mut trial = Harvest::NONE;
            let order = Order { control, amount: &self.amount, max_harvest_rate: limits.max_harvest_rate };
            model.harvest(&mut state.clone(), &order, truth.parameters, &mut trial);
            self.amount = lanes!(i => trial.catch[i] * ratio(stock[i], state.stock[i]));
        }
        let (quota, last) = (&mut self.amount, &mut self.last);
        each_lane!(quota, last; i => {
            let bound = min(last[i] * (1.0 + change.increase), max(last[i] * (1.0 - change.decrease), quota[i]));
            quota[i] = if last[i] > 0.0 { bound } else { quota[i] };
            last[i] = quota[i];
        });
        Control::Quota
    }

    fn limit_rate(&mut self, change: Change, stock: &Lanes) {
        let (control, amount, last) = (self.policy.rule.control(), &mut self.amount, &mut self.last);
        let is_share = matches!(control, Control::Rate | Control::Quota);
        let cap = if is_share { self.policy.limits.max_harvest_rate } else { f64::INFINITY };
        let per_rate = if control == Control::Quota { stock } else { &Lanes::ONE };
        // `min` and `max` give their second argument when the first is NaN, which leaves a first year free.
        each_lane!(amount, last; i => {
            let wanted = ratio(amount[i], per_rate[i]);
            last[i] = min(cap, min(last[i] + change.increase, max(last[i] - change.decrease, wanted)));
            amount[i] = last[i] * per_rate[i];
        });
    }
}
