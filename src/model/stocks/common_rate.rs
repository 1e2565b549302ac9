//! The equilibria of several stocks under one harvest rate.
//!
//! A stock that loses the share h settles where its surplus is h of its spawners and surplus together. Total yield
//! can have a peak before each stock is lost, so every peak is looked at.

use super::{Stock, Stocks};
use crate::model::nominal;
use crate::numeric::lanes::{each_lane, lanes, map_in_lanes};
use crate::numeric::scalar::{falling_root, highest};
use crate::numeric::{LANES, Lanes, linspace, max, min, ratio};

/// The rates at which peaks are sought.
const SCAN: usize = 8 * LANES;
/// The scan misses a peak's height by far less than this share.
const NEAR_THE_BEST: f64 = 0.02;
/// Each narrows a peak's place 64 times, which takes it to the precision of a flat maximum.
const ZOOMS: usize = 4;
/// A stock is overfished when it is this share past its own Umsy, which is well beyond the error of either search.
const PAST_UMSY: f64 = 1e-5;

/// One stock with the parameters in each lane.
struct Steady<'a> {
    stock: &'a Stock,
    p: &'a [Lanes],
    factor: Lanes,
    /// The spawners that sustain the highest rate. Every stable equilibrium has more.
    fewest: Lanes,
    unfished: Lanes,
    umsy: Lanes,
    msy: Lanes,
}

/// Of one stock, or summed over them.
pub struct Equilibrium {
    pub spawners: Lanes,
    pub catch: Lanes,
    pub overfished: Lanes,
    pub lost: Lanes,
}

impl<'a> Steady<'a> {
    fn new(stock: &'a Stock, all: &'a [Lanes], factor: &Lanes) -> Self {
        let (p, own) = (&all[stock.places.clone()], stock.world.steady_factor(None));
        let factor = lanes!(i => factor[i] * own[i]);
        let points = stock.world.model.reference_points_times(p, &factor);
        let [unfished, umsy, msy] = ["unfished_spawners", "umsy", "msy"]
            .map(|name| points.iter().find(|(known, _)| *known == name).map_or(Lanes::ZERO, |(_, value)| *value));
        let msy = lanes!(i => if unfished[i] == 0.0 { 0.0 } else { msy[i] });
        let mut steady = Self { stock, p, factor, fewest: Lanes::ZERO, unfished, umsy, msy };
        steady.fewest = highest(&unfished, |spawners| steady.share_sustained(spawners));
        steady
    }

    fn share_sustained(&self, spawners: &Lanes) -> Lanes {
        let surplus = self.stock.world.model.surplus_times(spawners, self.p, &self.factor);
        lanes!(i => ratio(surplus[i], spawners[i] + surplus[i]))
    }

    fn at(&self, rate: &Lanes) -> Equilibrium {
        let share = lanes!(i => min(1.0, self.stock.vulnerability * rate[i]));
        let slack = |spawners: &Lanes| {
            let sustained = self.share_sustained(spawners);
            lanes!(i => sustained[i] - share[i])
        };
        let (most_slack, root) = (slack(&self.fewest), falling_root(self.fewest, self.unfished, slack));
        let lost = lanes!(i => f64::from(most_slack[i] <= 0.0));
        let spawners = lanes!(i => if lost[i] > 0.0 { 0.0 } else { root[i] });
        Equilibrium {
            catch: lanes!(i => ratio(share[i] * spawners[i], 1.0 - share[i])),
            overfished: lanes!(i => max(lost[i], f64::from(share[i] > (1.0 + PAST_UMSY) * self.umsy[i]))),
            spawners,
            lost,
        }
    }
}

pub struct CommonRate<'a>(Vec<Steady<'a>>);

impl<'a> CommonRate<'a> {
    /// `factor` multiplies each stock's own steady process factor.
    pub fn new(stocks: &'a Stocks, p: &'a [Lanes], factor: &Lanes) -> Self {
        Self(stocks.each.iter().map(|stock| Steady::new(stock, p, factor)).collect())
    }

    pub fn of_stock(&self, stock: usize, rate: &Lanes) -> Equilibrium {
        self.0[stock].at(rate)
    }

    pub fn total(&self, rate: &Lanes) -> Equilibrium {
        let zero = Lanes::ZERO;
        let sum = &mut Equilibrium { spawners: zero, catch: zero, overfished: zero, lost: zero };
        for own in self.0.iter().map(|stock| stock.at(rate)) {
            each_lane!(sum; i => {
                sum.spawners[i] += own.spawners[i];
                sum.catch[i] += own.catch[i];
                sum.overfished[i] += own.overfished[i];
                sum.lost[i] += own.lost[i];
            });
        }
        Equilibrium { ..*sum }
    }

    /// The yield at the rate that leaves these spawners in all.
    pub(super) fn yield_leaving(&self, spawners: &Lanes) -> Lanes {
        let rate = falling_root(Lanes::ZERO, Lanes::ONE, |rate| {
            let left = self.total(rate).spawners;
            lanes!(i => left[i] - spawners[i])
        });
        self.total(&rate).catch
    }

    /// The rate beyond which nothing changes, as every stock that is fished is lost.
    fn last_rate(&self) -> Lanes {
        let fished = self.0.iter().filter(|own| own.stock.vulnerability > 0.0);
        fished.fold(Lanes::ZERO, |last, own| {
            let share = own.share_sustained(&own.fewest);
            lanes!(i => min(1.0, max(share[i] / own.stock.vulnerability, last[i])))
        })
    }

    /// The best rate in each lane, from a coarse scan. Between peaks of nearly one height it may take the lower.
    pub(super) fn best_rates(&self) -> Lanes {
        highest(&self.last_rate(), |rate| self.total(rate).catch)
    }

    /// The best rate where every lane has the same parameters, so that the lanes can hold rates.
    fn best_rate(&self) -> f64 {
        let rates = linspace(0.0, self.last_rate()[0], SCAN);
        let yields = map_in_lanes(&rates, |rate| self.total(rate).catch);
        let least = (1.0 - NEAR_THE_BEST) * yields.iter().copied().fold(0.0, f64::max);
        let is_peak = |at: &usize| {
            yields[*at] >= least
                && yields[*at] > yields[at - 1]
                && yields.get(at + 1).is_none_or(|next| yields[*at] >= *next)
        };
        let peaks = (1..SCAN).filter(is_peak).map(|at| self.zoom(rates[at - 1], rates[(at + 1).min(SCAN - 1)]));
        peaks.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0.0, |(rate, _)| rate)
    }

    /// The best rate between two others, and its yield.
    fn zoom(&self, mut low: f64, mut high: f64) -> (f64, f64) {
        let mut best = (low, 0.0);
        for _ in 0..ZOOMS {
            let rates = Lanes::padded(&linspace(low, high, LANES));
            let yields = self.total(&rates).catch;
            let at = (0..LANES).max_by(|a, b| yields[*a].total_cmp(&yields[*b])).unwrap_or(0);
            (low, high, best) = (rates[at.saturating_sub(1)], rates[(at + 1).min(LANES - 1)], (rates[at], yields[at]));
        }
        best
    }

    /// The reference points, given the best rate.
    pub(super) fn points(&self, rate: &Lanes) -> Vec<(&'static str, Lanes)> {
        let sum =
            |of: fn(&Steady) -> Lanes| self.0.iter().map(of).fold(Lanes::ZERO, |sum, own| lanes!(i => sum[i] + own[i]));
        let (best, unfished) = (self.total(rate), sum(|own| own.unfished));
        let if_any =
            |value: &Lanes| lanes!(i => if best.catch[i] > 0.0 && unfished[i] > 0.0 { value[i] } else { f64::NAN });
        vec![
            ("smsy", if_any(&best.spawners)),
            ("msy", if_any(&best.catch)),
            ("umsy", if_any(rate)),
            ("unfished_spawners", unfished),
            ("separate_msy", sum(|own| own.msy)),
            ("overfished", if_any(&best.overfished)),
            ("lost", if_any(&best.lost)),
        ]
    }
}

impl Stocks {
    pub(super) fn find_nominal_points(&self) -> Vec<(&'static str, Lanes)> {
        let p = nominal(&self.parameters);
        let common = CommonRate::new(self, &p, &Lanes::ONE);
        common.points(&Lanes::splat(common.best_rate()))
    }
}
