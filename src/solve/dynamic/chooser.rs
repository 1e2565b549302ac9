//! The best decision in every state, given the value of every post-decision state.
//!
//! When the reward is concave in the catch, the best escapement never falls as the stock rises. Solving
//! the middle stock then halves the search for those on either side of it.

use super::grid::Layout;
use super::{Choice, Problem};
use crate::findings::Failure;
use crate::numeric::{Axis, max, square};
use crate::objective::Reward;
use crate::policy::Change;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

/// The least share of a stock that a decision can leave, short of none. Less would be lost in the rounding of a rate.
const LEAST_LEFT: f64 = 1e-9;

/// An escapement that aims at a limit is this much above it, so that rounding does not take it below.
pub const CLEAR: f64 = 1.0 + 1e-9;

/// With several branches: the even steps in which catches are first tried, and how often the best step is then halved.
const CATCH_STEPS: usize = 32;
const HALVINGS: usize = 10;

/// One way that a year may go before the catch is taken out.
#[derive(Clone, Copy)]
pub struct Branch {
    /// The post-decision state if nothing is caught.
    pub carry: f64,
    pub probability: f64,
    /// Which of the context's rows of W follows.
    pub expectation: usize,
}

pub struct Chooser<'a> {
    layout: &'a Layout,
    reward: &'a Reward,
    discount: f64,
    max_harvest_rate: f64,
    change: Option<Change>,
    /// A limit on the spawners, and the price of a year below it.
    risk: Option<(f64, f64)>,
    /// For each stock, the highest post-decision state if nothing is caught.
    carry: Vec<f64>,
    /// For each stock, unless every stock has only one.
    branches: Option<Vec<Vec<Branch>>>,
    /// The least that a living post-decision state counts as.
    floor: f64,
    /// For each stock, the post-decision levels that it can reach.
    reach: Vec<Range<usize>>,
    is_monotone: bool,
    /// Whether a decision may fall between the levels of the grid.
    may_refine: bool,
    met_bad_reward: AtomicBool,
}

/// One context's states.
struct Row<'a> {
    expected: &'a [f64],
    value: &'a mut [f64],
    catch: &'a mut [f64],
    refine: bool,
}

impl<'a> Chooser<'a> {
    pub fn new(problem: &'a Problem, layout: &'a Layout, branches: Vec<Vec<Branch>>) -> Self {
        let (posts, max_harvest_rate) = (&layout.posts, problem.limits.max_harvest_rate);
        let highest = |of_stock: &Vec<Branch>| of_stock.iter().map(|branch| branch.carry).fold(0.0, f64::max);
        let carry: Vec<f64> = branches.iter().map(highest).collect();
        let least_left = if posts.is_logarithmic_at(posts[1]) { LEAST_LEFT } else { 0.0 };
        let reach_of = |(stock, carry): (&f64, &f64)| {
            let least = max(carry - max_harvest_rate * stock, least_left * carry);
            posts.partition_point(|post| *post < least)..posts.partition_point(|post| post <= carry)
        };
        let reach: Vec<_> = layout.stocks.iter().zip(&carry).map(reach_of).collect();
        let rises = carry.is_sorted() && reach.is_sorted_by_key(|reach| reach.start);
        Self {
            layout,
            reward: &problem.objective.reward,
            discount: problem.discount(),
            max_harvest_rate,
            change: problem.limits.change,
            risk: None,
            is_monotone: rises && problem.objective.reward.is_concave(),
            may_refine: problem.settings.grid.decisions.is_none(),
            met_bad_reward: AtomicBool::new(false),
            branches: branches.iter().any(|of_stock| of_stock.len() > 1).then_some(branches),
            floor: layout.floor(&layout.posts),
            carry,
            reach,
        }
    }

    /// Charges a price for each year that leaves fewer spawners than a limit.
    pub fn charging(self, limit: f64, price: f64) -> Self {
        // Where the stock grows before the catch, the charge is not on the post-decision state alone.
        let is_monotone = self.is_monotone && self.carry[..] == self.layout.stocks[..];
        Self { risk: Some((limit, price)), is_monotone, ..self }
    }

    #[inline(always)]
    fn reward(&self, state: usize, catch: f64) -> f64 {
        let stock = self.layout.stocks[state];
        let reward = self.reward.at(catch, stock, stock - catch);
        if !reward.is_finite() {
            self.met_bad_reward.store(true, Ordering::Relaxed);
        }
        match self.risk {
            Some((limit, price)) if stock - catch < limit => reward - price,
            _ => reward,
        }
    }

    /// Finds the first bad reward again, so that the message does not depend on which thread met one.
    fn bad_reward(&self) -> Failure {
        let inputs =
            self.layout.stocks.iter().zip(&self.carry).zip(&self.reach).flat_map(|((&stock, carry), reach)| {
                let by_rate =
                    self.layout.rates.iter().flat_map(move |rates| rates.iter().map(move |rate| rate * stock));
                let by_post = self.layout.posts[reach.clone()].iter().map(move |post| carry - post);
                [0.0, self.max_harvest_rate * stock]
                    .into_iter()
                    .chain(by_rate)
                    .chain(by_post)
                    .map(move |catch| [catch, stock, stock - catch])
            });
        let bad = inputs
            .into_iter()
            .find(|[catch, stock, escapement]| !self.reward.at(*catch, *stock, *escapement).is_finite());
        bad.map_or("the reward is not a finite number between two levels of the solver's grid".into(), Reward::fault)
    }

    fn worth(&self, expected: &[f64], state: usize, catch: f64) -> f64 {
        let posts = &self.layout.posts;
        let after = |carry: f64, row: usize| {
            let post = if carry > catch { max(carry - catch, self.floor) } else { 0.0 };
            posts.interpolate(&expected[row * posts.len()..], post)
        };
        let later = match &self.branches {
            Some(branches) => branches[state].iter().map(|to| to.probability * after(to.carry, to.expectation)).sum(),
            None => after(self.carry[state], 0),
        };
        self.reward(state, catch) + self.discount * later
    }

    /// The best value and catch where no one post-decision state follows from a catch. The `earlier` catch is tried too,
    /// so that the iteration cannot cycle between two that are nearly as good.
    fn among_catches(&self, expected: &[f64], state: usize, earlier: f64) -> (f64, f64) {
        let most = self.max_harvest_rate * self.layout.stocks[state];
        let better = |best: (f64, f64), catch: f64| {
            let catch = catch.clamp(0.0, most);
            let worth = self.worth(expected, state, catch);
            if worth > best.0 { (worth, catch) } else { best }
        };
        let mut step = most / CATCH_STEPS as f64;
        let mut best = (0..=CATCH_STEPS).map(|steps| steps as f64 * step).fold((f64::NEG_INFINITY, 0.0), better);
        for _ in 0..HALVINGS {
            step /= 2.0;
            best = [best.1 - step, best.1 + step].into_iter().fold(best, better);
        }
        better(best, earlier)
    }

    /// Solves `states`, whose best post-decision levels are known to lie `within` a range.
    fn among_posts(&self, row: &mut Row, states: Range<usize>, within: Range<usize>) {
        if states.is_empty() {
            return;
        }
        let (state, posts) = (states.start + states.len() / 2, &self.layout.posts);
        let (carry, reach) = (self.carry[state], &self.reach[state]);
        let at_level = |post: usize| self.reward(state, carry - posts[post]) + self.discount * row.expected[post];
        let (mut best, mut best_level) = (f64::NEG_INFINITY, None);
        for post in reach.start.max(within.start)..reach.end.min(within.end) {
            let worth = at_level(post);
            if worth >= best {
                (best, best_level) = (worth, Some(post));
            }
        }
        let mut catch = best_level.map_or(0.0, |post| carry - posts[post]);
        let on_level = best;
        // The least and the most that can be caught, and the most that is not charged, need not be levels of the grid.
        let (stock, most) = (self.layout.stocks[state], self.max_harvest_rate * self.layout.stocks[state]);
        let uncharged = self.risk.map(|(limit, _)| (stock - CLEAR * limit).clamp(0.0, most));
        for limit in [most, 0.0].into_iter().chain(uncharged) {
            let worth = self.worth(row.expected, state, limit);
            if worth > best {
                (best, catch) = (worth, limit);
            }
        }
        if let Some(post) =
            best_level.filter(|post| row.refine && on_level == best && *post > reach.start && post + 1 < reach.end)
        {
            let peak = vertex([post - 1, post, post + 1].map(|post| (posts[post], at_level(post))));
            // On a fine grid a kink is more likely than a smooth peak, so the move must prove itself.
            if self.layout.posts.len() < 200 || self.worth(row.expected, state, carry - peak) > best {
                catch = carry - peak;
            }
        }
        (row.value[state], row.catch[state]) = (best, catch);
        let (below, above) = match best_level.filter(|_| self.is_monotone) {
            Some(post) => (within.start..post + 1, post..within.end),
            None => (within.clone(), within),
        };
        self.among_posts(row, states.start..state, below);
        self.among_posts(row, state + 1..states.end, above);
    }

    /// Chooses among rates. With layers, each layer may move only so far from its own rate.
    fn among_rates(&self, rates: &Axis, expected: &[f64], value: &mut [f64], catch: &mut [f64]) {
        let Layout { stocks, has_layers, .. } = self.layout;
        let (contexts, posts) = (self.layout.contexts(), self.layout.expected_per_context());
        let mut worth = vec![0.0; rates.len() * contexts * stocks.len()];
        worth.par_chunks_mut(stocks.len()).enumerate().with_min_len(16).for_each(|(row, worth)| {
            let expected = &expected[if *has_layers { row } else { row % contexts } * posts..][..posts];
            let rate = rates[row / contexts];
            worth
                .iter_mut()
                .enumerate()
                .for_each(|(state, worth)| *worth = self.worth(expected, state, rate * stocks[state]));
        });
        let rows = value.par_chunks_mut(stocks.len()).zip(catch.par_chunks_mut(stocks.len())).enumerate();
        rows.with_min_len(16).for_each(|(row, (value, catch))| {
            let window = self
                .change
                .zip(rates.get(row / contexts))
                .map(|(change, last)| (last - change.decrease, last + change.increase));
            let (low, high) =
                window.map_or((rates[0], rates.last()), |(low, high)| (low.max(rates[0]), high.min(rates.last())));
            let of_level = |level: usize| {
                &worth[(level.min(rates.len() - 1) * contexts + row % contexts) * stocks.len()..][..stocks.len()]
            };
            value.fill(f64::NEG_INFINITY);
            for rate in
                [low].into_iter().chain(rates.iter().copied().filter(|rate| low < *rate && *rate < high)).chain([high])
            {
                let (level, share) = rates.locate(rate);
                for (state, (below, above)) in of_level(level).iter().zip(of_level(level + 1)).enumerate() {
                    let worth = (1.0 - share) * below + share * above;
                    if worth > value[state] {
                        (value[state], catch[state]) = (worth, rate * stocks[state]);
                    }
                }
            }
        });
    }
}

impl Choice for Chooser<'_> {
    fn choose(&self, expected: &[f64], value: &mut [f64], catch: &mut [f64], refine: bool) -> Result<(), Failure> {
        let (stocks, posts) = (self.layout.stocks.len(), self.layout.expected_per_context());
        match &self.layout.rates {
            Some(rates) => self.among_rates(rates, expected, value, catch),
            None if self.branches.is_some() => {
                value.par_iter_mut().zip(catch).enumerate().with_min_len(32).for_each(|(at, (value, catch))| {
                    (*value, *catch) =
                        self.among_catches(&expected[at / stocks * posts..][..posts], at % stocks, *catch);
                });
            }
            None => {
                let rows =
                    expected.par_chunks(posts).zip(value.par_chunks_mut(stocks)).zip(catch.par_chunks_mut(stocks));
                rows.with_min_len(32).for_each(|((expected, value), catch)| {
                    self.among_posts(
                        &mut Row { expected, value, catch, refine: refine && self.may_refine },
                        0..stocks,
                        0..posts,
                    );
                });
            }
        }
        if self.met_bad_reward.load(Ordering::Relaxed) { Err(self.bad_reward()) } else { Ok(()) }
    }
}

/// The peak of the parabola through three points, of which the middle one is the highest.
pub fn vertex([(x0, y0), (x1, y1), (x2, y2)]: [(f64, f64); 3]) -> f64 {
    let (left, right) = ((x1 - x0) * (y1 - y2), (x2 - x1) * (y1 - y0));
    let shift = (square(x2 - x1) * (y1 - y0) - square(x1 - x0) * (y1 - y2)) / (2.0 * (left + right));
    if left + right > 0.0 { (x1 + shift).clamp(x0, x2) } else { x1 }
}
