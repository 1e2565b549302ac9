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

use super::super::Future;
use super::super::grid::{Layout, point, split};
use super::NormalBelief;
use crate::belief::Regression;
use crate::numeric::lanes::vectorized;
use crate::numeric::quadrature::{self, Node};
use crate::numeric::special::normal_cdf;
use crate::numeric::{Axis, LANES, Lanes, exp, ln};
use rayon::prelude::*;

pub struct BeliefFuture {
    belief: NormalBelief,
    /// The base and the regressors at each escapement.
    terms: Vec<(f64, [f64; 2])>,
    covariances: Vec<Axis>,
    means: [Axis; 2],
    stocks: Axis,
    floor: f64,
    nodes: Vec<Node>,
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
        let weight = |k: usize| {
            (0..TAPS).filter(|j| *j != k).map(|j| (steps - first - j as f64) / (k as f64 - j as f64)).product()
        };
        Self { first: first as isize, weights: std::array::from_fn(weight) }
    }

    /// The levels around `level` after the move. The ends of the axis repeat.
    #[inline(always)]
    fn levels(&self, level: usize, count: usize) -> [usize; TAPS] {
        std::array::from_fn(|k| (level as isize + self.first + k as isize).clamp(0, count as isize - 1) as usize)
    }
}

impl BeliefFuture {
    pub fn new(belief: &NormalBelief, layout: &Layout) -> Self {
        let of_chunk = |posts: &[f64]| {
            let [base, a, b] = belief.curve.terms(&Lanes::padded(posts));
            (0..posts.len()).map(move |i| (base[i], [a[i], b[i]]))
        };
        let (covariances, means) = layout.context.split_at(belief.covariance_axes());
        Self {
            belief: belief.clone(),
            terms: layout.posts.chunks(LANES).flat_map(of_chunk).collect(),
            covariances: covariances.to_vec(),
            means: [means[0].clone(), means.get(1).cloned().unwrap_or_else(|| Axis::new(vec![0.0]))],
            stocks: layout.stocks.clone(),
            floor: layout.floor(&layout.stocks),
            nodes: quadrature::normal(layout.outcomes),
        }
    }

    /// W at every mean, for one covariance and one escapement. `room` is scratch space for a slab of values.
    fn column(&self, value: &[f64], covariance: usize, post: usize, room: &mut [f64], expected: &mut [f64]) {
        let (belief, (base, x)) = (&self.belief, self.terms[post]);
        let p = belief.covariance_at(&point(&self.covariances, covariance));
        let spread = Regression::from_moments([0.0; 2], p).predict(x, belief.noise_sd).1;
        if !belief.is_active {
            return self.integrate::<1, 1>(
                &value[covariance * room.len()..][..room.len()],
                (base, x),
                spread,
                [0.0; 2],
                expected,
            );
        }
        let (moved, next) = belief.update([0.0; 2], p, x, spread);
        let mut corners = vec![(0, 1.0)];
        self.covariances
            .iter()
            .zip(belief.coordinates(next))
            .for_each(|(axis, coordinate)| split(&mut corners, axis, coordinate));
        room.fill(0.0);
        for (corner, weight) in corners {
            let slab = &value[corner * room.len()..][..room.len()];
            vectorized(
                room,
                &mut (),
                &mut (),
                #[inline(always)]
                |room, (), ()| room.iter_mut().zip(slab).for_each(|(sum, value)| *sum += weight * value),
            );
        }
        let gain = [0, 1].map(|k| moved[k] - belief.trend[k]);
        if belief.is_pair() {
            self.integrate::<3, 3>(room, (base, x), spread, gain, expected)
        } else {
            self.integrate::<4, 1>(room, (base, x), spread, gain, expected)
        }
    }

    /// Averages a slab of values over z, which moves the mean by `gain`·z.
    fn integrate<const A: usize, const B: usize>(
        &self,
        slab: &[f64],
        (base, x): (f64, [f64; 2]),
        spread: f64,
        gain: [f64; 2],
        expected: &mut [f64],
    ) {
        let ([first, second], stocks, cap) =
            (&self.means, self.stocks.len(), self.belief.max_stock.min(self.stocks.last()));
        let trend = if A > 1 { self.belief.trend } else { [0.0; 2] };
        let medians: Vec<f64> =
            first.iter().flat_map(|a| second.iter().map(move |b| exp(base + x[0] * a + x[1] * b))).collect();
        let mut mean_stock = vec![0.0; medians.len()];
        expected.fill(0.0);
        for (z, probability) in &self.nodes {
            let (down, across, luck) = (
                Stencil::<A>::new(first, trend[0] + gain[0] * z),
                Stencil::<B>::new(second, trend[1] + gain[1] * z),
                exp(spread * z),
            );
            for a in 0..first.len() {
                let rows = down.levels(a, first.len());
                for b in 0..second.len() {
                    let (at, columns) = (a * second.len() + b, across.levels(b, second.len()));
                    let stock = if medians[at] > 0.0 { (medians[at] * luck).clamp(self.floor, cap) } else { 0.0 };
                    let ((low, share), mut below, mut above) = (self.stocks.locate(stock), 0.0, 0.0);
                    for (row, row_weight) in rows.iter().zip(down.weights) {
                        for (column, column_weight) in columns.iter().zip(across.weights) {
                            let pair = &slab[(row * second.len() + column) * stocks + low..][..2];
                            below += row_weight * column_weight * pair[0];
                            above += row_weight * column_weight * pair[1];
                        }
                    }
                    expected[at] += probability * (below + share * (above - below));
                    mean_stock[at] += probability * stock;
                }
            }
        }
        // The cap puts a kink in the integrand. The mean of the capped stock is known exactly, so the rule's
        // error in that is taken out, at the value of a fish near the cap.
        for (at, median) in medians.into_iter().enumerate().filter(|(_, median)| *median > 0.0) {
            let score = ln(cap / median) / spread;
            if score.abs() < 5.0 && spread < 5.0 && self.floor == 0.0 {
                let exact = median * exp(0.5 * spread * spread) * normal_cdf(score - spread) + cap * normal_cdf(-score);
                let top = &slab[(at + 1) * stocks - 2..][..2];
                expected[at] +=
                    (top[1] - top[0]) / (self.stocks[stocks - 1] - self.stocks[stocks - 2]) * (exact - mean_stock[at]);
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
            by_post
                .par_chunks_mut(means)
                .enumerate()
                .with_min_len(8)
                .for_each_init(room, |room, (post, column)| self.column(value, covariance, post, room, column));
            expected
                .iter_mut()
                .enumerate()
                .for_each(|(at, expected)| *expected = by_post[at % posts * means + at / posts]);
        });
    }
}
