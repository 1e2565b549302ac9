//! Running sums over the years after burn-in, and the metrics that are made from them.

use super::{Confidence, Yearly};
use crate::model::Harvest;
use crate::numeric::lanes::{each_lane, lanes, vectorized};
use crate::numeric::{Lanes, exp, max, ratio, square};
use crate::objective::Reward;
use crate::random::Block;
use crate::simulate::{Detail, Estimator, Metric, Scores};

/// Levels that the metrics watch.
#[derive(Clone, Default)]
pub struct Thresholds {
    /// On spawners.
    pub limit: Option<f64>,
    pub catch_limit: Option<f64>,
    pub confidence: Option<Confidence>,
}

impl Thresholds {
    pub fn events(&self) -> Vec<&'static str> {
        [
            self.limit.map(|_| "below_limit"),
            self.catch_limit.map(|_| "low_catch"),
            self.confidence.as_ref().map(|_| "confident"),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}

/// The order of [`Ledger::scores`], and then of those that a detective adds.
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
    YearsToConfidence,
    Confident,
    Misled,
}

pub fn metrics(simulator: &Yearly) -> Vec<Metric> {
    use Score::*;
    let mean = |score: Score| Estimator::Mean(score as usize);
    let pooled =
        |mean: Score, variance: Score| Estimator::PooledSd { mean: mean as usize, variance: variance as usize };
    let Thresholds { limit, catch_limit, confidence } = &simulator.thresholds;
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
        (confidence.is_some(), "years_to_confidence", Estimator::Ratio(YearsToConfidence as usize, Confident as usize)),
        (confidence.is_some(), "p_confident", mean(Confident)),
        (confidence.is_some(), "p_misled", mean(Misled)),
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
    /// Spare lanes have a level that nothing is below.
    level: Lanes,
    /// Over all years so far, and over those of the burn-in.
    by_replicate: Lanes,
    in_burn_in: Lanes,
    /// The running total after each year.
    totals: Vec<f64>,
}

impl Watch {
    fn new(level: f64, block: Block, years: usize) -> Self {
        // Just under the level, or rounding would count an escapement goal that equals it as a breach.
        let level =
            Lanes(std::array::from_fn(|i| if i < block.live { level * (1.0 - 1e-10) } else { f64::NEG_INFINITY }));
        Self { level, by_replicate: Lanes::ZERO, in_burn_in: Lanes::ZERO, totals: Vec::with_capacity(years) }
    }

    #[inline]
    fn enter(&mut self, value: &Lanes, is_scored: bool) {
        let level = &self.level;
        let total = vectorized(
            &mut self.by_replicate,
            &mut (),
            &mut (),
            #[inline(always)]
            |years, (), ()| {
                years
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, years)| *years += if value[i] < level[i] { 1.0 } else { 0.0 });
                years.sum()
            },
        );
        self.totals.push(total);
        if !is_scored {
            self.in_burn_in = self.by_replicate;
        }
    }

    fn by_year(self) -> Vec<f64> {
        self.totals.iter().zip([0.0].iter().chain(&self.totals)).map(|(after, before)| after - before).collect()
    }
}

pub struct Ledger<'a> {
    simulator: &'a Yearly,
    detail: Detail,
    /// Without ages the escapement is the stock less the catch. Like a reward that is the catch, it needs no sum of its own.
    has_ages: bool,
    reward_is_catch: bool,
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
    pub fn new(simulator: &'a Yearly, block: Block, detail: Detail, has_ages: bool) -> Self {
        let watch = |level: f64| Watch::new(level, block, simulator.years);
        Self {
            simulator,
            detail,
            has_ages,
            reward_is_catch: matches!(simulator.objective.reward, Reward::Catch),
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
            each_lane!(sum; i => sum[i] += weight * reward[i]);
        }
        if self.detail == Detail::Objective {
            return;
        }
        self.low_spawners.iter_mut().for_each(|watch| watch.enter(spawners, is_scored));
        self.low_catch.iter_mut().for_each(|watch| watch.enter(catch, is_scored));
        if year == 0 || !is_scored {
            self.last_catch = *catch;
        }
        if !is_scored {
            return;
        }
        if year == *burn_in {
            (self.catch.origin, self.stock.origin) = (*catch, *stock);
        }
        let sums = self;
        each_lane!(sums; i => {
            let (catch, stock) = (catch[i], stock[i]);
            sums.catch.add(i, catch);
            sums.stock.add(i, stock);
            sums.rate[i] += ratio(catch, stock);
            sums.change[i] += (catch - sums.last_catch[i]).abs();
            sums.closed[i] += if catch > 0.0 { 0.0 } else { 1.0 };
            sums.last_catch[i] = catch;
        });
        if !sums.reward_is_catch {
            each_lane!(sums; i => sums.reward[i] += reward[i]);
        }
        if sums.has_ages {
            each_lane!(sums; i => (sums.discards[i], sums.escapement[i]) = (sums.discards[i] + discards[i], sums.escapement[i] + spawners[i]));
        }
    }

    pub fn scores(self) -> Scores {
        if self.detail == Detail::Objective {
            return Scores { values: vec![self.objective], events: Vec::new() };
        }
        let years = (self.simulator.years - self.simulator.burn_in) as f64;
        let mean = |sum: &Lanes| lanes!(i => sum[i] / years);
        let share_below = |watch: &Option<Watch>| {
            watch
                .as_ref()
                .map_or(Lanes::ZERO, |watch| lanes!(i => (watch.by_replicate[i] - watch.in_burn_in[i]) / years))
        };
        let below = share_below(&self.low_spawners);
        let ([catch, catch_variance], [stock, stock_variance]) =
            (self.catch.mean_and_variance(years), self.stock.mean_and_variance(years));
        let reward = if self.reward_is_catch { catch } else { mean(&self.reward) };
        let values = vec![
            if self.simulator.objective.discount_rate > 0.0 { self.objective } else { lanes!(i => years * reward[i]) },
            reward,
            catch,
            catch_variance,
            stock,
            stock_variance,
            if self.has_ages { mean(&self.escapement) } else { lanes!(i => max(0.0, stock[i] - catch[i])) },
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
            events: [self.low_spawners, self.low_catch].into_iter().flatten().map(Watch::by_year).collect(),
        }
    }
}
