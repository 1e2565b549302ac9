//! From a rule to the year's order: reviews, agreed catches, limits on change, and quotas from the stock as it is seen.
//!
//! Limits compare decisions, before implementation error. After a closure, a limit on the rise in catch
//! does not apply, or the fishery could never reopen.

use super::History;
use crate::model::{Control, Harvest, Model, Order, State, Structure, SurveyError};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, max, min, ratio};
use crate::policy::{Assessment, Change, Expression, Fault, Input, Measure, Policy, Record, Seen, Truth};

/// What reaches a manager in a year.
pub struct News<'a> {
    pub year: usize,
    pub assessment: &'a Assessment,
    /// The state that the assessment describes, but for an error on the whole.
    pub surveyed: &'a State,
    pub last_catch: &'a Lanes,
}

/// What a manager knows from the start.
#[derive(Clone, Copy)]
pub struct Briefing<'a> {
    pub model: &'a dyn Model,
    pub history: &'a History,
    /// How many years before the history's end the first assessment lies.
    pub lag: usize,
}

pub struct Manager<'a> {
    pub policy: &'a Policy,
    briefing: Briefing<'a>,
    pub memory: Vec<Lanes>,
    record: Record,
    /// This year's order, on which implementation error then acts.
    pub amount: Lanes,
    /// The order that stands until the next review.
    pub held: Lanes,
    /// The last decision in the measure of the change limits, or NaN where it binds nothing.
    pub last: Lanes,
    pub last_quota: Lanes,
    keeps_quota: bool,
    /// Whether the rule's amount is the order, every year.
    is_plain: bool,
}

impl Policy {
    pub fn reads(&self, input: Input) -> bool {
        self.rule.reads(input) || self.limits.reads(self.rule.control(), input)
    }

    pub(super) fn needs_details(&self) -> bool {
        self.rule.needs_details() || Input::DETAILS.into_iter().any(|input| self.reads(input))
    }

    /// Whether it works out what a rate, F or effort would land.
    pub(super) fn finds_quotas(&self) -> bool {
        let own = self.rule.control();
        let keeps_quota = own != Control::Quota && self.reads(Input::LastQuota);
        keeps_quota || self.limits.control(own) != own || self.expressions().any(Expression::calls_catch_at)
    }
}

impl<'a> Manager<'a> {
    #[inline(always)]
    pub fn new(policy: &'a Policy, briefing: Briefing<'a>, truth: &Truth) -> Self {
        let (limits, own, keeps_quota) = (&policy.limits, policy.rule.control(), policy.reads(Input::LastQuota));
        let is_bound = limits.change.is_some() || !limits.first_catches.is_empty() || limits.review > 1;
        Self {
            policy,
            briefing,
            memory: policy.rule.start(truth),
            record: Record::for_all(policy.expressions()),
            amount: Lanes::ZERO,
            held: Lanes::ZERO,
            last: Lanes::splat(limits.change.and_then(|change| change.previous).unwrap_or(f64::NAN)),
            last_quota: Lanes::splat(limits.previous_catch.unwrap_or(0.0)),
            keeps_quota,
            is_plain: !is_bound && !keeps_quota && limits.control(own) == own,
        }
    }

    /// Sets `amount`, and says what it is an amount of.
    #[inline]
    pub fn decide(&mut self, news: &News, truth: &Truth) -> Result<Control, Fault> {
        let (Policy { rule, limits }, model) = (self.policy, self.briefing.model);
        self.write_record(news);
        let is_review = limits.is_review(news.year);
        let catch_at = |f: &Lanes| {
            let landed = news.landed(Control::FishingMortality, &lanes!(i => max(f[i], 0.0)), model, truth);
            lanes!(i => if f[i].is_nan() { f[i] } else { landed[i] })
        };
        let News { year, assessment, last_catch, .. } = *news;
        let record = &self.record;
        let seen = Seen { year, assessment, last_catch, last_decision: &Lanes::ZERO, record, catch_at: &catch_at };
        if let Some(condition) = limits.free_when.as_ref().filter(|_| is_review) {
            let (is_free, last) = (&mut self.amount, &mut self.last);
            condition.run(&seen, is_free)?;
            each_lane!(last; i => last[i] = if is_free[i] == 0.0 { last[i] } else { f64::NAN });
        }
        // A rule that learns must see every year, even if it is not heeded.
        if is_review || !self.memory.is_empty() {
            rule.decide(&Seen { last_decision: &self.last, ..seen }, truth, &mut self.memory, &mut self.amount)?;
        }
        Ok(if self.is_plain { rule.control() } else { self.settle(news, truth) })
    }

    /// The decision as it goes to the fleet.
    #[inline]
    pub fn order(&self, control: Control) -> Order<'_> {
        let limits = &self.policy.limits;
        Order { control, amount: &self.amount, max_harvest_rate: limits.is_capped.then_some(limits.max_harvest_rate) }
    }

    #[inline]
    fn write_record(&mut self, News { year, assessment, last_catch, .. }: &News) {
        let (Briefing { model, history, lag }, last_quota) = (self.briefing, &self.last_quota);
        self.record.enter(|input, years_back, value| {
            let earlier = (years_back > 0).then(|| Box::new(history.survey(lag + years_back, &assessment.survey)));
            let survey = earlier.as_deref().unwrap_or(&assessment.survey);
            match input {
                Input::Stock => *value = survey.stock,
                Input::Index => {
                    let q = model.catchability();
                    each_lane!(value; i => value[i] = q * survey.stock[i]);
                }
                Input::Spawners => *value = survey.spawners,
                Input::LastCatch => *value = **last_catch,
                Input::LastQuota => *value = *last_quota,
                Input::Year => value.fill(*year as f64 - years_back as f64),
                Input::Prerecruits => *value = survey.recruits,
                Input::Residual => *value = assessment.residual,
                Input::GrowthPotential => *value = survey.growth_potential,
            }
        });
    }

    // Apart, so that a plain policy does not pay for its large frame.
    #[inline(never)]
    fn settle(&mut self, news: &News, truth: &Truth) -> Control {
        let (limits, model) = (&self.policy.limits, self.briefing.model);
        let (stock, own) = (&news.assessment.survey.stock, self.policy.rule.control());
        let given = limits.control(own);
        if let Some(&agreed) = limits.first_catches.get(news.year) {
            self.agree(agreed, stock);
            return Control::Quota;
        }
        if !limits.is_review(news.year) {
            self.amount = self.held;
            return given;
        }
        let mut control = own;
        if (own, given) == (Control::Quota, Control::Rate) {
            let fishable = news.fishable(model, truth);
            (control, self.amount) = (given, lanes!(i => ratio(self.amount[i], fishable[i])));
        }
        if let Some(change) = limits.change.filter(|change| change.measure == Measure::Rate) {
            self.limit_rate(change, control, stock);
        }
        if control != given {
            self.amount = news.landed(control, &self.amount, model, truth);
        }
        if let Some(change) = limits.change.filter(|change| change.measure == Measure::Catch) {
            self.limit_quota(change);
        }
        if self.keeps_quota {
            self.last_quota =
                if given == Control::Quota { self.amount } else { news.landed(given, &self.amount, model, truth) };
        }
        if limits.review > 1 {
            self.held = self.amount;
        }
        given
    }

    fn agree(&mut self, catch: f64, stock: &Lanes) {
        (self.amount, self.last_quota) = (Lanes::splat(catch), Lanes::splat(catch));
        let highest_rate = self.highest_rate();
        self.last = match self.policy.rule.control() {
            _ if self.policy.limits.bounds(Measure::Catch) => self.amount,
            Control::Rate | Control::Quota => lanes!(i => min(ratio(catch, stock[i]), highest_rate)),
            Control::FishingMortality | Control::Effort => Lanes::splat(f64::NAN),
        };
    }

    fn limit_quota(&mut self, change: Change) {
        let (quota, last) = (&mut self.amount, &mut self.last);
        each_lane!(quota, last; i => {
            let bound = min(last[i] * (1.0 + change.increase), max(last[i] * (1.0 - change.decrease), quota[i]));
            quota[i] = if last[i] > 0.0 { bound } else { quota[i] };
            last[i] = quota[i];
        });
    }

    /// The next bounds start from a rate that could be taken.
    fn limit_rate(&mut self, change: Change, control: Control, stock: &Lanes) {
        let cap = if matches!(control, Control::Rate | Control::Quota) { self.highest_rate() } else { f64::INFINITY };
        let (amount, last) = (&mut self.amount, &mut self.last);
        let per_rate = if control == Control::Quota { stock } else { &Lanes::ONE };
        // `min` and `max` give their second argument when the first is NaN, which leaves a first year free.
        each_lane!(amount, last; i => {
            let wanted = ratio(amount[i], per_rate[i]);
            let allowed = min(last[i] + change.increase, max(last[i] - change.decrease, wanted));
            amount[i] = if allowed == wanted { amount[i] } else { allowed * per_rate[i] };
            last[i] = min(cap, allowed);
        });
    }

    /// An age model's landings can exceed its stock at the start of the year.
    fn highest_rate(&self) -> f64 {
        let limits = &self.policy.limits;
        let is_boundless = !limits.is_capped && matches!(self.briefing.model.structure(), Structure::Ages(_));
        if is_boundless { f64::INFINITY } else { limits.max_harvest_rate }
    }
}

impl News<'_> {
    /// The catch for each unit of rate. Several stocks count by their vulnerability.
    fn fishable(&self, model: &dyn Model, truth: &Truth) -> Lanes {
        /// So low that no stock is taken whole.
        const LOW_RATE: f64 = 1.0 / 1024.0;
        if model.stocks().is_none() {
            return self.assessment.survey.stock;
        }
        let landed = self.landed(Control::Rate, &Lanes::splat(LOW_RATE), model, truth);
        lanes!(i => landed[i] / LOW_RATE)
    }

    /// The catch that a rate, F or effort would take from the stock as it is seen, before any cap.
    fn landed(&self, control: Control, amount: &Lanes, model: &dyn Model, truth: &Truth) -> Lanes {
        let (state, p, mut trial) = (self.surveyed, truth.parameters, Harvest::NONE);
        model.harvest(&mut state.clone(), &Order { control, amount, max_harvest_rate: None }, p, &mut trial);
        // The true q is in both the trial's catch and the stock that is seen, and must count once.
        let mut basis = state.stock;
        if control == Control::Effort {
            model.observe_stock(state, p, &SurveyError::NONE, &mut basis);
        }
        lanes!(i => trial.catch[i] * ratio(self.assessment.survey.stock[i], basis[i]))
    }
}
