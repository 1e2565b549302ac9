//! The best order in every state, where an order does not settle the catch or binds the next.
//!
//! ```text
//! U(d, z, X) = E[ reward(C) + γ·W(z, X − C) ]   over the catches C that the fleet may take under the order d
//! Q(d, e, x) = E[ U(d, z, X) ]                  over the true states behind the one that is believed
//! V(l, e, x) = max over d of Q(d, e, x)         within the bounds of the last order l, or less the charge for change
//! ```
//!
//! Where there are layers, W is that of the order d, or of the catch C if its change is charged.

use super::super::chooser::{Branch, vertex};
use super::super::grid::{Layout, split};
use super::super::kernel::Kernel;
use super::super::{Choice, Future};
use super::fleet::Fleet;
use super::luck::Luck;
use super::{Charge, Whole};
use crate::findings::Failure;
use crate::numeric::special::normal_cdf;
use crate::numeric::{Axis, ln};
use crate::objective::Reward;
use crate::policy::Measure;
use rayon::prelude::*;

pub struct Orders<'a> {
    whole: &'a Whole,
    layout: &'a Layout,
    decisions: &'a Axis,
    fleet: Fleet,
    /// The variance of the true log stock about the one that is believed.
    doubt: f64,
    /// The true states behind each that is believed, if they differ.
    truths: Option<Kernel>,
    /// For each decision.
    outcomes: Vec<Outcomes>,
}

/// What one decision leads to, at each level of stock.
struct Outcomes {
    /// At the true stock: the mean reward, and the places in the first context's W.
    reward: Vec<f64>,
    next: Kernel,
    /// At the stock that is believed: the charge for risk, and for each layer that is not free the charge for change.
    risk: Vec<f64>,
    change: Vec<Vec<f64>>,
}

impl<'a> Orders<'a> {
    pub fn new(
        whole: &'a Whole,
        layout: &'a Layout,
        decisions: &'a Axis,
        carried: &[Vec<Branch>],
    ) -> Result<Self, Failure> {
        let noise = &whole.world().noise;
        let (doubt, fleet) = (Luck::doubt(noise), Fleet::new(noise.implementation));
        let truths = |axes: &[Axis]| (doubt > 0.0).then(|| Luck::truths(doubt, axes, &layout.stocks));
        let orders =
            Self { whole, layout, decisions, fleet, doubt, truths: truths(&layout.context), outcomes: Vec::new() };
        let true_stocks = truths(&[]);
        let of_level = |level: usize| orders.outcomes(level, carried, true_stocks.as_ref());
        let outcomes: Vec<Result<Outcomes, Failure>> = (0..decisions.len()).into_par_iter().map(of_level).collect();
        Ok(Self { outcomes: outcomes.into_iter().collect::<Result<_, _>>()?, ..orders })
    }

    /// The catch that a decision asks of a stock.
    fn order(&self, decision: f64, stock: f64) -> f64 {
        if self.whole.chooses_quotas() { decision } else { decision * stock }
    }

    fn outcomes(
        &self,
        level: usize,
        carried: &[Vec<Branch>],
        true_stocks: Option<&Kernel>,
    ) -> Result<Outcomes, Failure> {
        let (Layout { stocks, posts, has_layers, .. }, Whole { problem, charge, .. }) = (self.layout, self.whole);
        let (decision, bias) = (self.decisions[level], self.whole.world().noise.implementation.bias);
        let (allowed, price) =
            if let Charge::Change { allowed, price } = *charge { (allowed, price) } else { (0.0, 0.0) };
        let is_charged = matches!(charge, Charge::Change { .. });
        let mut change = vec![vec![0.0; stocks.len()]; if is_charged { self.decisions.len() } else { 0 }];
        let (mut reward, mut next, mut corners) = (vec![0.0; stocks.len()], Vec::new(), Vec::new());
        for (state, &stock) in stocks.iter().enumerate() {
            let mut entries = Vec::new();
            for (catch, chance) in
                self.fleet.catches(self.order(decision, stock), problem.limits.max_harvest_rate * stock)
            {
                let earned = problem.objective.reward.at(catch, stock, stock - catch);
                if !earned.is_finite() {
                    return Err(Reward::fault([catch, stock, stock - catch]));
                }
                reward[state] += chance * (earned + price * allowed * catch);
                // A layer of catch is named by the order that takes it on average.
                for (change, last) in change.iter_mut().zip(self.decisions.iter()) {
                    change[state] += chance * price * (catch - bias * last).abs();
                }
                corners.push((if *has_layers && !is_charged { level } else { 0 }, chance));
                if is_charged {
                    split(&mut corners, self.decisions, catch / bias);
                }
                corners.iter_mut().for_each(|(row, _)| *row *= self.layout.contexts());
                let left = carried[state][0].carry - catch;
                split(&mut corners, posts, if left > 0.0 { left.max(posts[1]) } else { 0.0 });
                entries.append(&mut corners);
            }
            next.push(Kernel::row(entries));
        }
        if let Some(true_stocks) = true_stocks {
            change.iter_mut().for_each(|change| true_stocks.expect(&change.clone(), change));
        }
        let risk = |stock: &f64| match *charge {
            Charge::Risk { limit, price } => price * self.chance_below(limit, decision, *stock),
            _ => 0.0,
        };
        Ok(Outcomes { reward, next: Kernel(next), risk: stocks.iter().map(risk).collect(), change })
    }

    /// The chance that a decision leaves fewer spawners than the limit. It is worked out apart from the grid, on which
    /// it would move in steps.
    fn chance_below(&self, limit: f64, decision: f64, stock: f64) -> f64 {
        let (cap, order) = (self.whole.problem.limits.max_harvest_rate, self.order(decision, stock));
        if self.doubt == 0.0 || stock == 0.0 {
            return match (stock < limit, (1.0 - cap) * stock < limit) {
                (true, _) => 1.0,
                (_, true) => self.fleet.chance_above(order, stock - limit),
                _ => 0.0,
            };
        }
        let below = |factor: f64| {
            let enough = match self.whole.chooses_quotas() {
                true => (limit + decision * factor).min(limit / (1.0 - cap)),
                false => limit / (1.0 - cap.min(decision * factor)),
            };
            normal_cdf((ln(enough / stock) + 0.5 * self.doubt) / self.doubt.sqrt())
        };
        self.fleet.slices.iter().map(|(factor, chance)| chance * below(*factor)).sum()
    }

    /// Q for one decision, by context and stock.
    fn worth(&self, Outcomes { reward, next, risk, .. }: &Outcomes, expected: &[f64]) -> Vec<f64> {
        let (discount, mut known) = (self.whole.problem.discount(), Vec::new());
        for context in 0..self.layout.contexts() {
            let expected = &expected[context * self.layout.posts.len()..];
            let later = |state: usize| discount * next.average(state, |place| expected[place]);
            known.extend(reward.iter().enumerate().map(|(state, reward)| reward + later(state)));
        }
        if let Some(truths) = &self.truths {
            truths.expect(&known.clone(), &mut known);
        }
        known.iter_mut().zip(risk.iter().cycle()).for_each(|(worth, risk)| *worth -= risk);
        known
    }

    /// The least and the most that may be decided in a layer.
    fn window(&self, layer: usize) -> (f64, f64) {
        let (decisions, limits) = (self.decisions, &self.whole.problem.limits);
        let (low, high) = match limits.change.zip(decisions.get(layer)) {
            Some((change, last)) if change.measure == Measure::Rate => {
                let last = last.min(limits.max_harvest_rate);
                (last - change.decrease, last + change.increase)
            }
            // Only a closure lifts the bounds, so a quota that must stay open never counts as one.
            Some((change, last)) if *last > 0.0 => {
                let low = if change.decrease < 1.0 { decisions[1].max(last * (1.0 - change.decrease)) } else { 0.0 };
                (low, last * (1.0 + change.increase))
            }
            _ => (0.0, f64::INFINITY),
        };
        (low.clamp(0.0, decisions.last()), high.min(decisions.last()))
    }

    /// The best value and decision at each stock of one layer and context. `worth` is by decision, context and stock.
    fn choose_in_row(&self, row: usize, worth: &[Vec<f64>], value: &mut [f64], best: &mut [f64], refine: bool) {
        let (decisions, stocks, contexts) = (self.decisions, value.len(), self.layout.contexts());
        let (layer, of_level) = (row / contexts, |level: usize| &worth[level][row % contexts * stocks..][..stocks]);
        let (low, high) = self.window(layer);
        let mut own = vec![0.0; stocks];
        value.fill(f64::NEG_INFINITY);
        for decision in
            [low].into_iter().chain(decisions.iter().copied().filter(|at| low < *at && *at < high)).chain([high])
        {
            let (level, share) = decisions.locate(decision);
            let (level, share) = if share == 1.0 { (level + 1, 0.0) } else { (level, share) };
            own.copy_from_slice(of_level(level));
            if share > 0.0 {
                own.iter_mut().zip(of_level(level + 1)).for_each(|(own, above)| *own += share * (above - *own));
            }
            if let Some(change) = self.outcomes[level].change.get(layer) {
                own.iter_mut().zip(change).for_each(|(own, change)| *own -= change);
            }
            for ((own, value), best) in own.iter().zip(&mut *value).zip(&mut *best) {
                (*value, *best) = if *own > *value { (*own, decision) } else { (*value, *best) };
            }
        }
        // Only the errors make Q smooth enough for a parabola.
        if !refine || (self.doubt == 0.0 && self.fleet.slices.len() == 1) {
            return;
        }
        for (state, best) in best.iter_mut().enumerate() {
            let (level, share) = decisions.locate(*best);
            if share == 0.0 && level > 1 && low <= decisions[level - 1] && decisions[level + 1] <= high {
                let change = |level: usize| self.outcomes[level].change.get(layer).map_or(0.0, |change| change[state]);
                *best =
                    vertex([level - 1, level, level + 1].map(|at| (decisions[at], of_level(at)[state] - change(at))));
            }
        }
    }
}

impl Choice for Orders<'_> {
    fn choose(&self, expected: &[f64], value: &mut [f64], catch: &mut [f64], refine: bool) -> Result<(), Failure> {
        let worth: Vec<Vec<f64>> = self.outcomes.par_iter().map(|outcomes| self.worth(outcomes, expected)).collect();
        let stocks = &self.layout.stocks;
        let rows = value.par_chunks_mut(stocks.len()).zip(catch.par_chunks_mut(stocks.len())).enumerate();
        rows.with_min_len(8).for_each(|(row, (value, catch))| {
            self.choose_in_row(row, &worth, value, catch, refine);
            if !self.whole.chooses_quotas() {
                catch.iter_mut().zip(stocks.iter()).for_each(|(rate, stock)| *rate *= stock);
            }
        });
        Ok(())
    }
}
