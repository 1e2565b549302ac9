//! The expectation over next year's recruits and belief.
//!
//! In the units of `LogLinear`, the belief has mean m and covariance P. An escapement with regressors x gives
//!
//! ```text
//! ln R = base + x·m + s·z,   s² = σ² + x·P·x,   z standard normal       (eqs. 11-13)
//! m′ = m + P·x·z/s,          P′ = P − P·x·xᵀ·P/s²                       (eq. 8)
//! ```
//!
//! P′ does not depend on z, so the values at P′ are blended once for all m. The value is convex in m, and
//! linear interpolation there would add a false spread that looks like learning, so polynomials are used.
//! The `Bounds` of a truncated prior change only how likely each z is.

use super::super::Future;
use super::super::grid::{Layout, point, split};
use super::NormalBelief;
use super::bounds::Bounds;
use crate::belief::Regression;
use crate::numeric::lanes::vectorized;
use crate::numeric::quadrature::Node;
use crate::numeric::special::normal_cdf;
use crate::numeric::{Axis, LANES, Lanes, exp, ln};
use rayon::prelude::*;
use std::array::from_fn;

/// The most places that are stored, at 16 bytes each.
const MOST_PLACES: usize = 1_000_000;

/// Added to each variance when bounds are applied, so that a belief with no spread and a mean beyond them
/// predicts what the nearest bound would.
const LEAST_VARIANCE: f64 = 1e-4;

pub struct BeliefFuture {
    belief: NormalBelief,
    /// The base and the regressors at each escapement.
    terms: Vec<(f64, [f64; 2])>,
    covariances: Vec<Axis>,
    means: [Axis; 2],
    stocks: Axis,
    floor: f64,
    nodes: Vec<Node>,
    /// For each covariance and escapement, or none if they would take too much memory.
    prospects: Vec<Prospect>,
    /// Under bounds, for each covariance and escapement: how many times as likely each node is, at each mean.
    odds: Vec<Vec<f32>>,
}

/// What follows from one covariance and one escapement, whatever the values are.
struct Prospect {
    /// Its place among the covariances and escapements.
    index: usize,
    /// The covariances that are blended to give P′, with their weights.
    corners: Vec<(usize, f64)>,
    /// The move of the mean for each unit of z.
    gain: [f64; 2],
    /// For each node and each mean, where next year's stock lies on its axis.
    places: Vec<(usize, f64)>,
    /// For each mean, the stock that the nodes miss, in units of the grid's top step.
    shortfalls: Vec<f64>,
}

/// Lagrange weights on `TAPS` neighbouring levels of an even axis, for a point that is moved by some distance.
struct Stencil<const TAPS: usize> {
    first: isize,
    weights: [f64; TAPS],
}

impl<const TAPS: usize> Stencil<TAPS> {
    fn new(axis: &Axis, distance: f64) -> Self {
        let steps = if axis.len() > 1 { distance / (axis[1] - axis[0]) } else { 0.0 };
        let first = (steps - TAPS as f64 / 2.0 + 1.0).floor();
        let others = |k: usize, x: f64| (0..TAPS).filter(|j| *j != k).map(|j| x - j as f64).product::<f64>();
        let weight = |k: usize| others(k, steps - first) / others(k, k as f64);
        Self { first: first as isize, weights: from_fn(weight) }
    }

    /// Where the levels around `level` start after the move, if each is `stride` long. The ends of the axis repeat.
    #[inline(always)]
    fn starts(&self, level: usize, count: usize, stride: usize) -> [usize; TAPS] {
        let (mut starts, first) = ([0; TAPS], level as isize + self.first);
        for (start, level) in starts.iter_mut().zip(first..) {
            *start = (level.max(0) as usize).min(count - 1) * stride;
        }
        starts
    }
}

impl BeliefFuture {
    pub fn new(belief: &NormalBelief, layout: &Layout) -> Self {
        let of_chunk = |posts: &[f64]| {
            let [base, a, b] = belief.curve.terms(&Lanes::padded(posts));
            (0..posts.len()).map(move |i| (base[i], [a[i], b[i]]))
        };
        let (covariances, means) = layout.context.split_at(belief.covariance_axes());
        let mut future = Self {
            prospects: Vec::new(),
            odds: Vec::new(),
            belief: belief.clone(),
            terms: layout.posts.chunks(LANES).flat_map(of_chunk).collect(),
            covariances: covariances.to_vec(),
            means: [means[0].clone(), means.get(1).cloned().unwrap_or_else(|| Axis::new(vec![0.0]))],
            stocks: layout.stocks.clone(),
            floor: layout.floor(&layout.stocks),
            nodes: belief.nodes(layout.outcomes),
        };
        let posts = layout.posts.len();
        let count = covariances.iter().map(|axis| axis.len()).product::<usize>() * posts;
        if let Some(bounds) = &belief.bounds {
            future.odds = (0..count).into_par_iter().map(|at| future.odds_of(bounds, at / posts, at % posts)).collect();
        }
        if layout.contexts() * posts * future.nodes.len() <= MOST_PLACES {
            future.prospects = (0..count).into_par_iter().map(|at| future.prospect(at / posts, at % posts)).collect();
        }
        future
    }

    fn odds_of(&self, bounds: &Bounds, covariance: usize, post: usize) -> Vec<f32> {
        let (noise_sd, x, [first, second]) = (self.belief.noise_sd, self.terms[post].1, &self.means);
        let mut p = self.belief.covariance_at(&point(&self.covariances, covariance));
        (0..2).for_each(|k| p[k][k] += LEAST_VARIANCE);
        let mut after = Regression::from_moments([0.0; 2], p);
        after.observe(x, after.predict(x, noise_sd).1, noise_sd);
        let (gain, p, means) = (after.mean(), after.covariance(), first.len() * second.len());
        let mut odds = vec![0.0; self.nodes.len() * means];
        for (mean, (a, b)) in first.iter().flat_map(|a| second.iter().map(move |b| (a, b))).enumerate() {
            let log_share = |(z, _): &Node| bounds.log_share([a + gain[0] * z, b + gain[1] * z], p);
            let logs: Vec<f64> = self.nodes.iter().map(log_share).collect();
            let highest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let shares: Vec<f64> = logs.iter().map(|log| exp(log - highest)).collect();
            let total: f64 = shares.iter().zip(&self.nodes).map(|(share, node)| share * node.1).sum();
            shares.iter().enumerate().for_each(|(node, share)| odds[node * means + mean] = (share / total) as f32);
        }
        odds
    }

    fn prospect(&self, covariance: usize, post: usize) -> Prospect {
        let (belief, (base, x)) = (&self.belief, self.terms[post]);
        let p = belief.covariance_at(&point(&self.covariances, covariance));
        let spread = Regression::from_moments([0.0; 2], p).predict(x, belief.noise_sd).1;
        let (mut corners, mut gain) = (vec![(covariance, 1.0)], [0.0; 2]);
        if belief.is_active {
            let (moved, next) = belief.update([0.0; 2], p, x, spread);
            (corners, gain) = (vec![(0, 1.0)], [0, 1].map(|k| moved[k] - belief.trend[k]));
            let coordinates = self.covariances.iter().zip(belief.coordinates(next));
            coordinates.for_each(|(axis, coordinate)| split(&mut corners, axis, coordinate));
        }
        let ([first, second], stocks) = (&self.means, &self.stocks);
        let (cap, top_step) = (belief.max_stock.min(stocks.last()), stocks.last() - stocks[stocks.len() - 2]);
        let medians: Vec<f64> =
            first.iter().flat_map(|a| second.iter().map(move |b| exp(base + x[0] * a + x[1] * b))).collect();
        let (mut places, mut means) = (Vec::with_capacity(self.nodes.len() * medians.len()), vec![0.0; medians.len()]);
        for (z, probability) in &self.nodes {
            let luck = exp(spread * z);
            for (median, mean) in medians.iter().zip(&mut means) {
                let stock = if *median > 0.0 { (median * luck).clamp(self.floor, cap) } else { 0.0 };
                places.push(stocks.locate(stock));
                *mean += probability * stock;
            }
        }
        // The cap puts a kink in the integrand. The mean of the capped stock is known exactly, so the rule's
        // error in that is taken out, at the value of a fish near the cap.
        let (index, count) = (covariance * self.terms.len() + post, medians.len());
        let shortfall = |(at, (median, mean)): (usize, (f64, f64))| {
            let score = ln(cap / median) / spread;
            if !(score.abs() < 5.0 && spread < 5.0 && self.floor == 0.0) {
                return 0.0;
            }
            let exact = median * exp(0.5 * spread * spread) * normal_cdf(score - spread) + cap * normal_cdf(-score);
            // That error arises at the cap, so bounds scale it by the odds there.
            let node = self.nodes.partition_point(|node| node.0 < score).min(self.nodes.len() - 1);
            self.odds.get(index).map_or(1.0, |odds| f64::from(odds[node * count + at])) * (exact - mean) / top_step
        };
        Prospect {
            index,
            corners,
            gain,
            places,
            shortfalls: medians.into_iter().zip(means).enumerate().map(shortfall).collect(),
        }
    }

    /// W at every mean, for one covariance and one escapement. `room` is scratch space for a slab of values.
    fn column(&self, value: &[f64], prospect: &Prospect, room: &mut [f64], expected: &mut [f64]) {
        let size = room.len();
        let slab = |corner: usize| &value[corner * size..][..size];
        if !self.belief.is_active {
            return self.integrate::<1, 1>(slab(prospect.corners[0].0), prospect, expected);
        }
        room.fill(0.0);
        for &(corner, weight) in &prospect.corners {
            let slab = slab(corner);
            vectorized(
                room,
                &mut (),
                &mut (),
                #[inline(always)]
                |room, (), ()| room.iter_mut().zip(slab).for_each(|(sum, value)| *sum += weight * value),
            );
        }
        if self.belief.is_pair() {
            self.integrate::<3, 3>(room, prospect, expected)
        } else {
            self.integrate::<4, 1>(room, prospect, expected)
        }
    }

    /// Averages a slab of values over z.
    fn integrate<const A: usize, const B: usize>(&self, slab: &[f64], prospect: &Prospect, expected: &mut [f64]) {
        let ([first, second], stocks, gain) = (&self.means, self.stocks.len(), prospect.gain);
        let trend = if A > 1 { self.belief.trend } else { [0.0; 2] };
        for ((expected, shortfall), values) in expected.iter_mut().zip(&prospect.shortfalls).zip(slab.chunks(stocks)) {
            *expected = shortfall * (values[stocks - 1] - values[stocks - 2]);
        }
        let (rows, columns) = (first.len(), second.len());
        let mut starts_across = vec![[0; B]; columns];
        for (node, ((z, probability), places)) in
            self.nodes.iter().zip(prospect.places.chunks(expected.len())).enumerate()
        {
            let odds = self.odds.get(prospect.index).map(|odds| &odds[node * places.len()..]);
            let down = Stencil::<A>::new(first, trend[0] + gain[0] * z);
            let across = Stencil::<B>::new(second, trend[1] + gain[1] * z);
            let weights: [[f64; B]; A] =
                from_fn(|row| from_fn(|column| probability * down.weights[row] * across.weights[column]));
            starts_across.iter_mut().zip(0..).for_each(|(starts, b)| *starts = across.starts(b, columns, stocks));
            for a in 0..rows {
                let starts_down = down.starts(a, rows, columns * stocks);
                for (at, starts_across) in (a * columns..).zip(&starts_across) {
                    let ((low, share), mut below, mut above) = (places[at], 0.0, 0.0);
                    for (row, weights) in starts_down.iter().zip(&weights) {
                        for (column, weight) in starts_across.iter().zip(weights) {
                            let pair = &slab[row + column + low..][..2];
                            (below, above) = (below + weight * pair[0], above + weight * pair[1]);
                        }
                    }
                    let worth = below + share * (above - below);
                    expected[at] += odds.map_or(worth, |odds| f64::from(odds[at]) * worth);
                }
            }
        }
    }
}

impl Future for BeliefFuture {
    fn expect(&self, value: &[f64], expected: &mut [f64]) {
        let (means, posts) = (self.means[0].len() * self.means[1].len(), self.terms.len());
        expected.par_chunks_mut(means * posts).enumerate().for_each(|(covariance, expected)| {
            let mut by_post = vec![0.0; posts * means];
            let room = || vec![0.0; means * self.stocks.len()];
            by_post.par_chunks_mut(means).enumerate().with_min_len(8).for_each_init(room, |room, (post, column)| {
                match self.prospects.get(covariance * posts + post) {
                    Some(prospect) => self.column(value, prospect, room, column),
                    None => self.column(value, &self.prospect(covariance, post), room, column),
                }
            });
            for (mean, row) in expected.chunks_mut(posts).enumerate() {
                row.iter_mut().zip(by_post.chunks(means)).for_each(|(expected, column)| *expected = column[mean]);
            }
        });
    }
}
