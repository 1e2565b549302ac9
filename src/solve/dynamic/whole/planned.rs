//! The solution of a whole problem, as a rule.

use super::super::grid::Fineness;
use super::super::law::{Law, LawTable};
use super::filter::{Belief, Filter, LUCK, ORDER};
use super::luck::Luck;
use super::{Charge, Span, Whole};
use crate::model::Control;
use crate::numeric::lanes::lanes;
use crate::numeric::{LANES, Lanes, ratio};
use crate::policy::{Fault, Measure, Rule, Seen, Truth};
use std::sync::Arc;

#[derive(Clone)]
pub struct Planned {
    pub whole: Whole,
    pub span: Span,
    /// Less the charges: the discounted sum of rewards from the start, or their yearly mean.
    pub value: f64,
    pub converged: bool,
    law: Arc<Law>,
    filter: Option<Filter>,
    /// What it believes before its first survey, if it knows anything.
    forecast: Option<Arc<Belief>>,
}

impl Planned {
    pub(super) fn new(whole: &Whole, law: Law, span: Span, value: f64, converged: bool) -> Self {
        let (world, cap) = (whole.world(), whole.problem.limits.max_harvest_rate);
        let filter = Luck::needs_filter(&world.noise).then(|| Filter::new(world, whole.control(), cap));
        Self { whole: whole.clone(), span, value, converged, law: Arc::new(law), filter, forecast: None }
    }

    pub fn states(&self) -> usize {
        self.law.states()
    }

    /// The control law, if the catch is a function of the stock that is seen and of nothing else.
    pub fn table(&self) -> Option<LawTable> {
        let (whole, noise) = (&self.whole, &self.whole.world().noise);
        let is_unbiased = noise.observation.bias == 1.0 && noise.implementation.bias == 1.0;
        let is_plain = self.filter.is_none() && !whole.has_layers() && is_unbiased;
        let mut table = is_plain.then(|| self.law.table(usize::MAX))?;
        let cap = whole.problem.limits.max_harvest_rate;
        table.catch.iter_mut().zip(&table.stock).for_each(|(catch, stock)| *catch = catch.min(cap * stock));
        Some(table)
    }

    /// What it heeds beside this year's survey.
    pub fn heeds(&self) -> Vec<&'static str> {
        let (whole, noise) = (&self.whole, &self.whole.world().noise);
        let inputs = [
            (!whole.sees_stock(), "its own forecast"),
            (Luck::has_axis(noise), "the latest luck in recruitment"),
            (whole.problem.limits.change.is_some(), "its last decision"),
            (matches!(whole.charge, Charge::Change { .. }), "the last catch"),
        ];
        inputs.into_iter().filter(|(applies, _)| *applies).map(|(_, what)| what).collect()
    }

    /// The rule after these surveys of the stock and counts of the spawners, which end together with last year's.
    /// `None` if it has no use for them, or they say nothing of this year's stock.
    pub fn after(&self, stocks: &[f64], counts: &[f64], last_catch: Option<f64>) -> Option<Self> {
        let filter = self.filter.as_ref()?;
        let counts = if self.whole.world().model.curve().is_some() { counts } else { &[] };
        let (mut belief, mut knows) = (filter.ignorance(), false);
        for back in (1..=stocks.len().max(counts.len())).rev() {
            let value = |series: &[f64]| series.len().checked_sub(back).map(|at| Lanes::splat(series[at]));
            let (stock, count) = (value(stocks), value(counts));
            if let Some(stock) = &stock {
                filter.survey(&mut belief, stock);
            }
            let catch = last_catch.filter(|_| back == 1 && stock.is_some());
            knows = catch.is_some() || count.is_some();
            match (catch, &count) {
                (Some(catch), count) => filter.advance(&mut belief, &Lanes::splat(catch), count.as_ref()),
                (None, Some(count)) => filter.advance_by_count(&mut belief, count),
                (None, None) => belief = filter.ignorance(),
            }
        }
        knows.then(|| Self { forecast: Some(Arc::new(belief)), ..self.clone() })
    }

    /// Whether nothing but the grid's spacing keeps it from being the best for a fishery that goes on.
    pub fn is_exact(&self) -> bool {
        self.whole.sees_stock() && self.span == Span::Endless && self.whole.charge == Charge::None
    }

    pub fn has_filter(&self) -> bool {
        self.filter.is_some()
    }

    pub fn save(&self) -> Option<Vec<u8>> {
        let Self { whole, span, value, converged, law, .. } = self;
        postcard::to_stdvec(&(whole.charge, span, value, converged, &law.catches, &law.values)).ok()
    }

    /// From what [`Self::save`] gave for this problem, on its full grid.
    pub fn restore(whole: &Whole, bytes: &[u8]) -> Option<Self> {
        let (charge, span, value, converged, catches, values) = postcard::from_bytes(bytes).ok()?;
        let whole = whole.charging(charge)?;
        let context = whole.context();
        let law = Law { layout: whole.layout(&*context, Fineness::Full), context, catches, values };
        Some(Self::new(&whole, law, span, value, converged))
    }

    /// The catch to order, between the rows in `corners`.
    fn order(&self, corners: &[(usize, f64)], stock: f64) -> f64 {
        let (law, level) = (&*self.law, self.law.level(stock));
        let row = |row: usize| &law.catches[0][row * law.layout.stocks.len()..];
        let order = corners.iter().map(|(at, weight)| weight * law.catch(row(*at), stock, level)).sum();
        if !self.whole.problem.limits.bounds(Measure::Catch) {
            return order;
        }
        // A closure lifts the bounds, and a tiny quota ties them tight. So there is nothing between open and closed.
        let is_open = |at: usize| {
            (1.0 - level.1) * f64::from(row(at)[level.0] > 0.0) + level.1 * f64::from(row(at)[level.0 + 1] > 0.0)
        };
        let open: f64 = corners.iter().map(|(at, weight)| weight * is_open(*at)).sum();
        if open > 0.5 { order / open } else { 0.0 }
    }

    /// The last decision or catch on the axis of layers, or NaN where it does not count.
    fn last(&self, seen: &Seen) -> Lanes {
        let (whole, bias) = (&self.whole, self.whole.world().noise.implementation.bias);
        match (whole.charge, &self.law.layout.rates) {
            (Charge::Change { .. }, _) => {
                let (catch, is_known) = (seen.last_catch, seen.assessment.is_news);
                lanes!(i => if is_known || catch[i] > 0.0 { catch[i] / bias } else { f64::NAN })
            }
            (_, Some(quotas)) if whole.problem.limits.bounds(Measure::Catch) => {
                let (last, least) = (seen.last_decision, quotas[1]);
                lanes!(i => if last[i] > 0.0 { last[i].max(least) } else { f64::NAN })
            }
            _ => *seen.last_decision,
        }
    }
}

impl Rule for Planned {
    fn control(&self) -> Control {
        self.whole.control()
    }

    fn start(&self, _: &Truth) -> Vec<Lanes> {
        let first = |filter: &Filter| self.forecast.as_deref().copied().unwrap_or_else(|| filter.ignorance());
        self.filter.iter().flat_map(first).collect()
    }

    fn decide(&self, seen: &Seen, _: &Truth, memory: &mut [Lanes], amount: &mut Lanes) -> Result<(), Fault> {
        let (noise, assessment) = (&self.whole.world().noise, seen.assessment);
        let (stock, luck) = match self.filter.as_ref().zip(memory.first_chunk_mut()) {
            Some((filter, belief)) => {
                if assessment.is_news {
                    filter.advance(belief, seen.last_catch, Some(&assessment.parents));
                } else if assessment.residual[0] != 0.0 && self.forecast.is_none() {
                    *belief = filter.forecast_behind(seen.stock(), &assessment.residual);
                }
                (filter.survey(belief, seen.stock()), belief[LUCK])
            }
            None => (lanes!(i => seen.stock()[i] / noise.observation.bias), Lanes::ZERO),
        };
        // Where the solver chose the escapement itself, the order must allow for the fleet's bias.
        let per_catch = if self.whole.aims_exactly() { 1.0 / noise.implementation.bias } else { 1.0 };
        let (last, is_rate, mut corners) = (self.last(seen), self.control() == Control::Rate, Vec::new());
        for lane in 0..LANES {
            self.law.layout.corners(last[lane], [luck[lane]].into_iter(), &mut corners);
            let order = per_catch * self.order(&corners, stock[lane]).max(0.0);
            amount[lane] = if is_rate { ratio(order, stock[lane]) } else { order };
        }
        if let Some(order) = memory.get_mut(ORDER) {
            *order = *amount;
        }
        Ok(())
    }

    fn needs_details(&self) -> bool {
        self.filter.is_some()
    }

    fn in_words(&self) -> String {
        let span = match self.span {
            Span::Years(years) => format!("looking {years} years ahead"),
            Span::Endless if self.whole.problem.is_long_run() => "in the long run".into(),
            Span::Endless => "for all years to come".into(),
        };
        let filter = if self.whole.sees_stock() { "" } else { ", on a filtered estimate of the stock" };
        format!("The best policy by dynamic programming, {span}{filter}.")
    }
}
