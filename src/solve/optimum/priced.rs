//! The grid's policy, held to a constraint by a price (Lagrange's multiplier).
//!
//! The price is the least at which the policy keeps the constraint on the search's futures. Where the metric jumps
//! at that price, the safe side is taken. The value at any price, plus the price of what is allowed, is a bound.

use super::pilot::Pilot;
use super::trials::Trials;
use crate::findings::{Failure, Progress};
use crate::numeric::{exp, ln};
use crate::objective::Constraint;
use crate::simulate::Estimate;
use crate::solve::dynamic::{Charge, Fineness, Planned, Span, Whole};

/// A stock that will be lost is planned for over the mean number of scored years that are still to come, but within
/// this range. Fewer would fish it down, and more would change little.
const YEARS_AHEAD: (usize, usize) = (20, 300);

/// How far a price may be from its first guess, as a factor either way.
const PRICE_RANGE: f64 = 1e4;
/// The factor between the first prices that are tried: on the coarse grid, and then on the full one.
const COARSE_FACTOR: f64 = 4.0;
const FINE_FACTOR: f64 = 1.08;
const MOST_PRICES: usize = 14;

/// A price is found when its constraint has this share to spare, or when a price lower by this share breaks it.
const TIGHT: f64 = 0.004;
const CLOSE: f64 = 0.01;

/// The plan that was chosen, and the one whose value gives the least bound.
pub struct Priced {
    /// `None` if no price makes it keep the constraints.
    pub plan: Option<Planned>,
    pub bounding: Planned,
}

struct Pricing<'a> {
    trials: &'a Trials<'a>,
    free: Planned,
    /// With a price of 1.
    kind: Charge,
    bounding: Planned,
}

struct Trial {
    log_price: f64,
    /// The most by which a priced constraint is broken, as a share of its bound. It is negative if all have room.
    excess: f64,
    keeps_all: bool,
    plan: Planned,
}

fn is_of_risk(bound: &Constraint) -> bool {
    bound.is_upper && ["risk1", "risk2", "risk3"].contains(&bound.metric.as_str())
}

fn is_of_change(bound: &Constraint) -> bool {
    bound.is_upper && bound.metric == "aav"
}

fn tightest(constraints: &[Constraint], is_of_kind: fn(&Constraint) -> bool) -> f64 {
    constraints.iter().filter(|bound| is_of_kind(bound)).map(|bound| bound.bound).fold(f64::INFINITY, f64::min)
}

/// What a policy that keeps the constraints pays in a mean year, at most. Each kind of risk is at least `risk1`.
pub fn allowance(charge: Charge, constraints: &[Constraint]) -> f64 {
    if let Charge::Risk { price, .. } = charge { price * tightest(constraints, is_of_risk) } else { 0.0 }
}

pub fn solve(trials: &Trials, whole: &Whole, progress: Progress) -> Result<Priced, Failure> {
    let simulator = trials.simulator;
    let (years, scored) = (simulator.years, simulator.years - simulator.burn_in);
    let ahead = Span::Years((scored * (simulator.burn_in + years) / (2 * years)).clamp(YEARS_AHEAD.0, YEARS_AHEAD.1));
    let is_doomed = whole.is_doomed() && simulator.objective.discount_rate == 0.0;
    let mut free = whole.solve(if is_doomed { ahead } else { Span::Endless }, Fineness::Full)?;
    if !free.converged {
        free = whole.solve(ahead, Fineness::Full)?;
    }
    progress(0.2);
    if trials.constraints().is_empty() {
        return Ok(Priced { plan: Some(free.clone()), bounding: free });
    }
    let estimates = trials.estimates(&trials.policy(free.clone()), trials.blocks())?;
    let mut broken =
        trials.constraints().iter().zip(&estimates[1..]).filter(|(bound, at)| bound.violation(at.value) > 0.0);
    let limit = simulator.thresholds.limit.as_ref().and_then(|levels| levels[0].fixed());
    let kind = match (broken.clone().any(|(bound, _)| is_of_change(bound)), limit) {
        (true, _) => Charge::Change { allowed: tightest(trials.constraints(), is_of_change), price: 1.0 },
        (_, Some(limit)) if broken.any(|(bound, _)| is_of_risk(bound)) => Charge::Risk { limit, price: 1.0 },
        _ => Charge::None,
    };
    if kind == Charge::None || whole.charging(kind).is_none() {
        return Ok(Priced {
            plan: (trials.cost_of(&estimates).violation == 0.0).then(|| free.clone()),
            bounding: free,
        });
    }
    let mut pricing = Pricing { trials, bounding: free.clone(), free, kind };
    let guess = pricing.guess()?;
    let rough = pricing.least_price(guess, COARSE_FACTOR, Fineness::Half, guess)?;
    progress(0.5);
    let found = match rough {
        Some(rough) => pricing.least_price(rough.log_price, FINE_FACTOR, Fineness::Full, guess)?,
        None => None,
    };
    let plan = found.filter(|found| found.keeps_all && found.plan.converged).map(|found| found.plan);
    Ok(Priced { plan, bounding: pricing.bounding })
}

impl Pricing<'_> {
    /// The logarithm of a price at which the charge is about as large as a year's reward.
    fn guess(&self) -> Result<f64, Failure> {
        let (simulator, policy) = (self.trials.simulator, self.trials.policy(self.free.clone()));
        let scale = Pilot::play(simulator, &policy, self.trials.streams)?.scale();
        let reward = |catch: f64| simulator.objective.reward.at(catch, scale.stock, scale.stock - catch);
        let size = (reward(scale.catch) - reward(0.5 * scale.catch)).abs();
        let price = if let Charge::Change { .. } = self.kind { size / scale.catch } else { size };
        Ok(if price.is_normal() { ln(price) } else { 0.0 })
    }

    fn try_out(&mut self, log_price: f64, fineness: Fineness) -> Result<Trial, Failure> {
        let (trials, price) = (self.trials, exp(log_price));
        let (charge, is_priced): (_, fn(&Constraint) -> bool) = match self.kind {
            Charge::Change { allowed, .. } => (Charge::Change { allowed, price }, is_of_change),
            Charge::Risk { limit, .. } => (Charge::Risk { limit, price }, is_of_risk),
            Charge::None => (Charge::None, |_| false),
        };
        let plan = self
            .free
            .whole
            .charging(charge)
            .ok_or("the grid cannot hold this price")?
            .solve(self.free.span, fineness)?;
        let bound_of = |plan: &Planned| plan.value + allowance(plan.whole.charge, trials.constraints());
        // The constraints weigh all years alike, so a discounted charge gives no bound.
        let gives_bound =
            fineness == Fineness::Full && plan.converged && trials.simulator.objective.discount_rate == 0.0;
        if gives_bound && bound_of(&plan) < bound_of(&self.bounding) {
            self.bounding = plan.clone();
        }
        let estimates = trials.estimates(&trials.policy(plan.clone()), trials.blocks())?;
        let excess = |(bound, at): (&Constraint, &Estimate)| match bound.violation(at.value) {
            0.0 if bound.bound > 0.0 => at.value / bound.bound - 1.0,
            violation => violation,
        };
        let priced = trials.constraints().iter().zip(&estimates[1..]).filter(|(bound, _)| is_priced(bound));
        let excess = priced.map(excess).fold(f64::NEG_INFINITY, f64::max);
        Ok(Trial { log_price, excess, keeps_all: trials.cost_of(&estimates).violation == 0.0, plan })
    }

    /// Widens by ever more from `first` until the least price that is enough lies between two, and then closes in.
    fn least_price(
        &mut self,
        first: f64,
        factor: f64,
        fineness: Fineness,
        guess: f64,
    ) -> Result<Option<Trial>, Failure> {
        let (mut low, mut high, mut next, mut step) = (None::<Trial>, None::<Trial>, first, ln(factor));
        let (least, most) = (guess - ln(PRICE_RANGE), guess + ln(PRICE_RANGE));
        for _ in 0..MOST_PRICES {
            let trial = self.try_out(next, fineness)?;
            let side = if trial.excess > 0.0 { &mut low } else { &mut high };
            *side = Some(trial);
            next = match (&low, &high) {
                (_, Some(high)) if high.excess < 0.0 && high.excess >= -TIGHT => break,
                (Some(low), Some(high)) if high.log_price - low.log_price <= CLOSE => break,
                // Away from the ends, or a jump would be approached from one side for ever.
                (Some(low), Some(high)) => {
                    let share = (low.excess + 0.5 * TIGHT) / (low.excess - high.excess);
                    low.log_price + share.clamp(0.2, 0.7) * (high.log_price - low.log_price)
                }
                (Some(low), None) if low.log_price < most => most.min(low.log_price + step),
                (None, Some(high)) if high.log_price > least => least.max(high.log_price - step),
                _ => break,
            };
            step *= 1.5;
        }
        Ok(high)
    }
}
