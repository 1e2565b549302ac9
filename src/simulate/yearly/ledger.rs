//! Running sums over the years after burn-in.

use super::shortfalls::Shortfalls;
use super::{Confidence, Level, Yearly};
use crate::model::{Harvest, Structure};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, exp, max, ratio, square};
use crate::objective::Reward;
use crate::random::Block;
use crate::simulate::{Detail, Occurrence};

/// Levels that the metrics watch.
#[derive(Clone, Default)]
pub struct Thresholds {
    /// On spawners, under each hypothesis.
    pub limit: Option<Vec<Level>>,
    /// In place of `limit`, for several stocks: under each hypothesis, each stock's own.
    pub stock_limits: Box<[Vec<Level>]>,
    pub catch_limit: Option<f64>,
    pub confidence: Option<Box<Confidence>>,
}

impl Thresholds {
    pub fn events(&self) -> Vec<&'static str> {
        [
            self.limit.as_ref().map(|_| "below_limit"),
            self.catch_limit.map(|_| "low_catch"),
            self.confidence.as_ref().map(|_| "confident"),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}

/// What each replicate came to over the scored years. All but the objective are means over those years.
pub struct Totals {
    pub objective: Lanes,
    pub reward: Lanes,
    /// The mean and the variance.
    pub catch: [Lanes; 2],
    pub stock: [Lanes; 2],
    pub escapement: Lanes,
    pub harvest_rate: Lanes,
    pub change_in_catch: Lanes,
    pub closed: Lanes,
    pub below_limit: Lanes,
    pub low_catch: Lanes,
    pub discards: Lanes,
    /// The replicates in each year that were below the limit, and then those with a low catch, where these are counted.
    pub events: Vec<Vec<Occurrence>>,
}

/// Sums of a quantity's distance from its first value, which keep a small variance accurate.
pub struct Spread {
    origin: Lanes,
    sum: Lanes,
    squares: Lanes,
}

impl Spread {
    const ZERO: Self = Self { origin: Lanes::ZERO, sum: Lanes::ZERO, squares: Lanes::ZERO };

    #[inline(always)]
    fn add(&mut self, i: usize, value: f64) {
        let distance = value - self.origin[i];
        self.sum[i] += distance;
        self.squares[i] += distance * distance;
    }

    pub fn mean_and_variance(&self, count: f64) -> [Lanes; 2] {
        let variance = lanes!(i => max(0.0, self.squares[i] / count - square(self.sum[i] / count)));
        [lanes!(i => max(0.0, self.origin[i] + self.sum[i] / count)), variance]
    }
}

/// The sums that every run keeps.
pub struct Sums {
    pub catch: Spread,
    pub stock: Spread,
    pub rate: Lanes,
    pub change: Lanes,
    pub closed: Lanes,
    last_catch: Lanes,
}

/// Years are added this many at a time, since storing the sums costs more than working them out.
const BATCH: usize = 4;

impl Sums {
    pub const ZERO: Self = Self {
        catch: Spread::ZERO,
        stock: Spread::ZERO,
        rate: Lanes::ZERO,
        change: Lanes::ZERO,
        closed: Lanes::ZERO,
        last_catch: Lanes::ZERO,
    };

    /// Takes from the years up to the first that is scored what the sums start from.
    #[inline]
    pub fn prepare(&mut self, year: usize, burn_in: usize, catch: &Lanes, stock: &Lanes) {
        if year == 0 || year < burn_in {
            self.last_catch = *catch;
        }
        if year == burn_in {
            (self.catch.origin, self.stock.origin) = (*catch, *stock);
        }
    }

    /// Adds some years' catches and stocks.
    pub fn add<const YEARS: usize>(&mut self, years: &[[Lanes; 2]; YEARS]) {
        let sums = self;
        each_lane!(sums; i => {
            for [catch, stock] in years {
                let (catch, stock) = (catch[i], stock[i]);
                sums.catch.add(i, catch);
                sums.stock.add(i, stock);
                sums.rate[i] += ratio(catch, stock);
                sums.change[i] += (catch - sums.last_catch[i]).abs();
                sums.closed[i] += if catch > 0.0 { 0.0 } else { 1.0 };
                sums.last_catch[i] = catch;
            }
        });
    }
}

pub struct Ledger<'a> {
    simulator: &'a Yearly,
    detail: Detail,
    /// Without ages the escapement is the stock less the catch. Like a reward that is the catch, it needs no sum of its own.
    has_ages: bool,
    reward_is_catch: bool,
    pub objective: Lanes,
    reward: Lanes,
    escapement: Lanes,
    discards: Lanes,
    sums: Sums,
    /// The catch and the stock of the years that are not yet in the sums.
    waiting: [[Lanes; 2]; BATCH],
    low_spawners: Option<Shortfalls>,
    low_catch: Option<Shortfalls>,
}

impl<'a> Ledger<'a> {
    #[inline(always)]
    pub fn new(simulator: &'a Yearly, world: usize, block: Block, detail: Detail, limit: Option<&Lanes>) -> Self {
        let count = |level: &Lanes| Shortfalls::new(level, block, simulator.years);
        Self {
            simulator,
            detail,
            has_ages: matches!(simulator.worlds[world].model.structure(), Structure::Ages(_)),
            reward_is_catch: matches!(simulator.objective.reward, Reward::Catch),
            objective: Lanes::ZERO,
            reward: Lanes::ZERO,
            escapement: Lanes::ZERO,
            discards: Lanes::ZERO,
            sums: Sums::ZERO,
            waiting: [[Lanes::ZERO; 2]; BATCH],
            low_spawners: limit.map(count),
            low_catch: simulator.thresholds.catch_limit.map(|level| count(&Lanes::splat(level))),
        }
    }

    #[inline]
    pub fn enter(&mut self, year: usize, stock: &Lanes, harvest: &Harvest, reward: &Lanes) {
        let (Harvest { catch, spawners, discards }, Yearly { burn_in, objective, .. }) = (harvest, self.simulator);
        let is_scored = year >= *burn_in;
        let is_discounted = objective.discount_rate > 0.0;
        if is_scored && (is_discounted || self.detail == Detail::Objective) {
            let (weight, sum) = (exp(-objective.discount_rate * (year - burn_in) as f64), &mut self.objective);
            each_lane!(sum; i => sum[i] += weight * reward[i]);
        }
        if self.detail == Detail::Objective {
            return;
        }
        self.low_spawners.iter_mut().for_each(|count| count.enter(spawners, is_scored));
        self.low_catch.iter_mut().for_each(|count| count.enter(catch, is_scored));
        self.sums.prepare(year, *burn_in, catch, stock);
        if !is_scored {
            return;
        }
        let slot = (year - burn_in) % BATCH;
        let [catches, stocks] = &mut self.waiting[slot];
        each_lane!(catches, stocks; i => (catches[i], stocks[i]) = (catch[i], stock[i]));
        if slot + 1 == BATCH {
            self.sums.add(&self.waiting);
        }
        let sums = self;
        if !sums.reward_is_catch {
            each_lane!(sums; i => sums.reward[i] += reward[i]);
        }
        if sums.has_ages {
            each_lane!(sums; i => (sums.discards[i], sums.escapement[i]) = (sums.discards[i] + discards[i], sums.escapement[i] + spawners[i]));
        }
    }

    pub fn close(&mut self) -> Totals {
        let years = self.simulator.years - self.simulator.burn_in;
        self.waiting[..years % BATCH].iter().for_each(|year| self.sums.add(std::array::from_ref(year)));
        let (sums, years) = (&self.sums, years as f64);
        let mean = |sum: &Lanes| lanes!(i => sum[i] / years);
        let share_below = |count: &Option<Shortfalls>| count.as_ref().map_or(Lanes::ZERO, |count| count.share(years));
        let (catch, stock) = (sums.catch.mean_and_variance(years), sums.stock.mean_and_variance(years));
        let reward = if self.reward_is_catch { catch[0] } else { mean(&self.reward) };
        let is_discounted = self.simulator.objective.discount_rate > 0.0;
        Totals {
            objective: if is_discounted { self.objective } else { lanes!(i => years * reward[i]) },
            escapement: if self.has_ages {
                mean(&self.escapement)
            } else {
                lanes!(i => max(0.0, stock[0][i] - catch[0][i]))
            },
            harvest_rate: mean(&sums.rate),
            change_in_catch: mean(&sums.change),
            closed: mean(&sums.closed),
            below_limit: share_below(&self.low_spawners),
            low_catch: share_below(&self.low_catch),
            discards: mean(&self.discards),
            events: [&mut self.low_spawners, &mut self.low_catch]
                .into_iter()
                .flatten()
                .map(|count| std::mem::take(&mut count.by_year))
                .collect(),
            reward,
            catch,
            stock,
        }
    }
}
