//! The share of the whole run that escapes under a sequence of decisions: H = Σ ρ·η.
//!
//! Exactly, H is carried as a Gauss rule. Adding a period's share and compressing again keeps every moment
//! that the rule had. With Dirichlet fractions, H′ = B·η + (1 − B)·H, for the beta share B that the new
//! period has of the run so far.
//!
//! Approximately, H is known by its mean and variance, which follow from two sums over the periods.

use super::Season;
use crate::numeric::quadrature::{self, Node, compress};
use crate::numeric::{pow, square};
use crate::random::Distribution;
use rayon::prelude::*;
use std::ops::Range;

/// Gauss rules laid end to end, so that the loss can be worked out for all their nodes at once.
#[derive(Default)]
pub struct Rules {
    pub shares: Vec<f64>,
    weights: Vec<f64>,
    ends: Vec<usize>,
}

impl Rules {
    pub fn push(&mut self, rule: &[Node]) {
        self.shares.extend(rule.iter().map(|node| node.0));
        self.weights.extend(rule.iter().map(|node| node.1));
        self.ends.push(self.shares.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    fn start(&self, rule: usize) -> usize {
        rule.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    /// The mean of a function under each of some rules. `at_shares` gives its values.
    pub fn means(&self, rules: Range<usize>, at_shares: impl FnOnce(&[f64]) -> Vec<f64>) -> Vec<f64> {
        let first = self.start(rules.start);
        let values = at_shares(&self.shares[first..self.start(rules.end)]);
        rules
            .map(|rule| (self.start(rule)..self.ends[rule]).map(|node| self.weights[node] * values[node - first]).sum())
            .collect()
    }
}

/// Exact rules with `count` nodes. `options` holds, for each period, the decisions to try there. `None` is a
/// period whose escapement is counted, and so adds nothing. The last period varies fastest.
pub fn exact(season: &Season, options: &[Vec<Option<usize>>], count: usize) -> Rules {
    let escaping: Vec<Vec<Node>> = season.decisions.iter().map(|(_, share)| share.nodes(count)).collect();
    let combine = |a: &[Node], b: &[Node], join: &dyn Fn(f64, f64) -> f64| {
        a.iter().flat_map(|a| b.iter().map(|b| (join(a.0, b.0), a.1 * b.1)).collect::<Vec<_>>()).collect::<Vec<Node>>()
    };
    let (mut rules, mut passed) = (vec![vec![(0.0, 1.0)]], 0.0);
    for (options, &fraction) in options.iter().zip(&season.fractions) {
        let mixing = match season.concentration {
            Some(total) if fraction > 0.0 && passed > 0.0 => quadrature::beta(total * fraction, total * passed, count),
            _ => vec![(crate::numeric::ratio(fraction, passed + fraction), 1.0)],
        };
        let extend = |rule: &[Node], decision: &Option<usize>| {
            let own = decision.map_or(&[(0.0, 1.0)][..], |decision| &escaping[decision]);
            let mixed = |&(share, weight): &Node| {
                combine(rule, own, &|before, own| share * own + (1.0 - share) * before)
                    .into_iter()
                    .map(move |(x, w)| (x, w * weight))
            };
            compress(&mixing.iter().flat_map(mixed).collect::<Vec<_>>(), count)
        };
        rules = rules.par_iter().flat_map_iter(|rule| options.iter().map(|decision| extend(rule, decision))).collect();
        passed += fraction;
    }
    let mut all = Rules::default();
    rules.iter().for_each(|rule| all.push(rule));
    all
}

/// The two sums that give the mean and variance of H.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    pub mean: f64,
    pub second: f64,
}

impl std::ops::Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { mean: self.mean + other.mean, second: self.second + other.second }
    }
}

/// What each decision adds to the sums in each period.
pub struct Steps {
    pub by_period: Vec<Vec<Sums>>,
    /// 1/(concentration + 1), which is 0 for fixed fractions.
    mixing: f64,
    /// The season's usual ratio of H's third central moment to its variance.
    lean: f64,
}

impl Steps {
    pub fn new(season: &Season) -> Self {
        let mixing = season.concentration.map_or(0.0, |total| 1.0 / (total + 1.0));
        let central = |share: &Distribution, power: f64| {
            share.nodes(3).iter().map(|(x, weight)| weight * pow(x - share.mean(), power)).sum::<f64>()
        };
        let moments: Vec<(f64, f64)> =
            season.decisions.iter().map(|(_, share)| (share.mean(), central(share, 2.0))).collect();
        let step = |fraction: f64, (mean, variance): (f64, f64)| Sums {
            mean: fraction * mean,
            second: (1.0 - mixing) * square(fraction) * variance + mixing * fraction * (square(mean) + variance),
        };
        let over_season = |power: f64| {
            season.decisions.iter().map(|(_, share)| central(share, power)).sum::<f64>()
                * season.fractions.iter().map(|fraction| pow(*fraction, power)).sum::<f64>()
        };
        let by_period =
            season.fractions.iter().map(|fraction| moments.iter().map(|of| step(*fraction, *of)).collect()).collect();
        Self { by_period, mixing, lean: crate::numeric::ratio(over_season(3.0), over_season(2.0)) }
    }

    /// The sums of some decisions, the first of which is for period `from`.
    pub fn total(&self, from: usize, decisions: &[usize]) -> Sums {
        decisions
            .iter()
            .zip(&self.by_period[from..])
            .fold(Sums::default(), |sums, (decision, steps)| sums + steps[*decision])
    }

    /// Three points with the mean and variance that the sums give, and the usual skew. A grid may hold sums that no sequence
    /// has, whose variance is negative; the weights then carry on smoothly.
    pub fn rule(&self, Sums { mean, second }: Sums) -> [Node; 3] {
        let variance = second - self.mixing * square(mean);
        let reach = (3.0 * variance.abs() + square(0.5 * self.lean)).sqrt().max(1e-4);
        let above = (reach + 0.5 * self.lean).max(1e-4);
        let below = (reach - 0.5 * self.lean).max(0.02 * above).min(mean.max(0.0));
        let [low, high] = if below > 0.01 * above {
            [variance / (below * (below + above)), variance / (above * (below + above))]
        } else {
            [0.0; 2]
        };
        [(mean - below, low), (mean, 1.0 - low - high), (mean + above, high)]
    }
}
