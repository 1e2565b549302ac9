//! Running sums over the years after burn-in, and the metrics that are made from them.

use super::Yearly;
use crate::model::Harvest;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, exp, max, ratio, square};
use crate::random::Block;
use crate::simulate::{Detail, Estimator, Metric, Scores};

/// Levels that the metrics watch.
#[derive(Clone, Copy, Debug, Default)]
pub struct Thresholds {
    /// On spawners.
    pub limit: Option<f64>,
    pub catch_limit: Option<f64>,
}

impl Thresholds {
    pub fn events(&self) -> Vec<&'static str> {
        [self.limit.map(|_| "below_limit"), self.catch_limit.map(|_| "low_catch")].into_iter().flatten().collect()
    }
}

/// The order of [`Ledger::scores`].
enum Score {
    Objective,
    Reward,
    Catch,
    CatchVariance,
    Stock,
    StockVariance,
    Escapement,
    Rate,
    Change,
    Closed,
    Below,
    EverBelow,
    LowCatch,
    Discards,
}

pub fn metrics(simulator: &Yearly) -> Vec<Metric> {
    use Score::*;
    let mean = |score: Score| Estimator::Mean(score as usize);
    let pooled =
        |mean: Score, variance: Score| Estimator::PooledSd { mean: mean as usize, variance: variance as usize };
    let Thresholds { limit, catch_limit } = simulator.thresholds;
    let listed = [
        (true, "objective", mean(Objective)),
        (true, "mean_reward", mean(Reward)),
        (true, "mean_catch", mean(Catch)),
        (true, "sd_catch", pooled(Catch, CatchVariance)),
        (true, "mean_stock", mean(Stock)),
        (true, "sd_stock", pooled(Stock, StockVariance)),
        (true, "mean_escapement", mean(Escapement)),
        (true, "mean_harvest_rate", mean(Rate)),
        (true, "aav", Estimator::Ratio(Change as usize, Catch as usize)),
        (true, "p_closed", mean(Closed)),
        (limit.is_some(), "risk1", mean(Below)),
        (limit.is_some(), "risk2", mean(EverBelow)),
        (limit.is_some(), "risk3", Estimator::WorstYear { event: 0, from: simulator.burn_in }),
        (catch_limit.is_some(), "p_low_catch", mean(LowCatch)),
        (simulator.has_discards(), "mean_discards", mean(Discards)),
    ];
    listed
        .into_iter()
        .filter(|(applies, ..)| *applies)
        .map(|(_, name, estimator)| Metric::new(name, estimator))
        .collect()
}

/// Sums of a quantity's distance from its first value, which keep a small variance accurate.
struct Spread {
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

    fn mean_and_variance(&self, count: f64) -> [Lanes; 2] {
        let variance = lanes!(i => max(0.0, self.squares[i] / count - square(self.sum[i] / count)));
        [lanes!(i => max(0.0, self.origin[i] + self.sum[i] / count)), variance]
    }
}

/// How often a quantity is below a level: in each replicate, and in each year.
struct Watch {
    level: f64,
    by_replicate: Lanes,
    by_year: Vec<f64>,
}

impl Watch {
    #[inline]
    fn enter(&mut self, value: &Lanes, live: usize, is_scored: bool) {
        let (level, step, years, mut count) = (self.level, f64::from(is_scored), &mut self.by_replicate, 0u64);
        each_lane!(i => {
            years[i] += if value[i] < level { step } else { 0.0 };
            count += u64::from((value[i] < level) & (i < live));
        });
        self.by_year.push(count as f64);
    }
}

pub struct Ledger<'a> {
    simulator: &'a Yearly,
    live: usize,
    detail: Detail,
    has_discards: bool,
    objective: Lanes,
    reward: Lanes,
    catch: Spread,
    stock: Spread,
    escapement: Lanes,
    rate: Lanes,
    change: Lanes,
    closed: Lanes,
    discards: Lanes,
    last_catch: Lanes,
    low_spawners: Option<Watch>,
    low_catch: Option<Watch>,
}

impl<'a> Ledger<'a> {
    pub fn new(simulator: &'a Yearly, block: Block, detail: Detail) -> Self {
        // Just under the level, or rounding would count an escapement goal that equals it as a breach.
        let watch = |level: f64| Watch {
            level: level * (1.0 - 1e-10),
            by_replicate: Lanes::ZERO,
            by_year: Vec::with_capacity(simulator.years),
        };
        Self {
            simulator,
            live: block.live,
            detail,
            has_discards: simulator.has_discards(),
            objective: Lanes::ZERO,
            reward: Lanes::ZERO,
            catch: Spread::ZERO,
            stock: Spread::ZERO,
            escapement: Lanes::ZERO,
            rate: Lanes::ZERO,
            change: Lanes::ZERO,
            closed: Lanes::ZERO,
            discards: Lanes::ZERO,
            last_catch: Lanes::ZERO,
            low_spawners: simulator.thresholds.limit.map(watch),
            low_catch: simulator.thresholds.catch_limit.map(watch),
        }
    }

    #[inline]
    pub fn enter(&mut self, year: usize, stock: &Lanes, harvest: &Harvest, reward: &Lanes) {
        let (Harvest { catch, spawners, discards }, Yearly { burn_in, objective, .. }) = (harvest, self.simulator);
        let is_scored = year >= *burn_in;
        let is_discounted = objective.discount_rate > 0.0;
        if is_scored && (is_discounted || self.detail == Detail::Objective) {
            let (weight, sum) = (exp(-objective.discount_rate * (year - burn_in) as f64), &mut self.objective);
            each_lane!(i => sum[i] += weight * reward[i]);
        }
        if self.detail == Detail::Objective {
            return;
        }
        self.low_spawners.iter_mut().for_each(|watch| watch.enter(spawners, self.live, is_scored));
        self.low_catch.iter_mut().for_each(|watch| watch.enter(catch, self.live, is_scored));
        if year == 0 || !is_scored {
            self.last_catch = *catch;
        }
        if !is_scored {
            return;
        }
        if year == *burn_in {
            (self.catch.origin, self.stock.origin) = (*catch, *stock);
        }
        each_lane!(i => {
            let (catch, stock, spawners, reward) = (catch[i], stock[i], spawners[i], reward[i]);
            self.reward[i] += reward;
            self.catch.add(i, catch);
            self.stock.add(i, stock);
            self.escapement[i] += spawners;
            self.rate[i] += ratio(catch, stock);
            self.change[i] += (catch - self.last_catch[i]).abs();
            self.closed[i] += if catch > 0.0 { 0.0 } else { 1.0 };
            self.last_catch[i] = catch;
        });
        if self.has_discards {
            each_lane!(i => self.discards[i] += discards[i]);
        }
    }

    pub fn scores(self) -> Scores {
        if self.detail == Detail::Objective {
            return Scores { values: vec![self.objective], events: Vec::new() };
        }
        let years = (self.simulator.years - self.simulator.burn_in) as f64;
        let mean = |sum: &Lanes| lanes!(i => sum[i] / years);
        let share_below = |watch: &Option<Watch>| watch.as_ref().map_or(Lanes::ZERO, |watch| mean(&watch.by_replicate));
        let below = share_below(&self.low_spawners);
        let ([catch, catch_variance], [stock, stock_variance]) =
            (self.catch.mean_and_variance(years), self.stock.mean_and_variance(years));
        let values = vec![
            if self.simulator.objective.discount_rate > 0.0 { self.objective } else { self.reward },
            mean(&self.reward),
            catch,
            catch_variance,
            stock,
            stock_variance,
            mean(&self.escapement),
            mean(&self.rate),
            mean(&self.change),
            mean(&self.closed),
            below,
            lanes!(i => f64::from(below[i] > 0.0)),
            share_below(&self.low_catch),
            mean(&self.discards),
        ];
        Scores {
            values,
            events: [self.low_spawners, self.low_catch].into_iter().flatten().map(|watch| watch.by_year).collect(),
        }
    }
}
