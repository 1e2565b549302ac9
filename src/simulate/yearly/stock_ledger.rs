//! The metrics of each of several stocks, and the risks that are made from them.
//!
//! Their scores and events follow the fishery's own, and are laid out kind by kind, with one for each stock.

use super::ledger::Sums;
use super::shortfalls::Shortfalls;
use super::{Futures, Level, Yearly};
use crate::model::{Stock, StockState};
use crate::numeric::lanes::lanes;
use crate::numeric::{Lanes, max};
use crate::policy::Fault;
use crate::simulate::{Estimator, Metric, Scores};

/// What is scored for each stock, in order.
#[derive(Clone, Copy)]
enum Score {
    Catch,
    CatchVariance,
    Stock,
    StockVariance,
    Escapement,
    HarvestRate,
    ChangeInCatch,
    Closed,
    /// With limits: the share of the years, and then whether there was any.
    Below,
    EverBelow,
}

impl Yearly {
    /// They have the same names under every hypothesis. A single stock is not among them.
    pub fn stocks(&self) -> &[Stock] {
        self.worlds[0].model.stocks().map_or(&[], |stocks| &stocks.each)
    }

    pub(super) fn stock_events(&self) -> Vec<String> {
        let each = self.stocks().iter().map(|stock| format!("below_limit.{}", stock.world.name));
        ["below_limit".into()].into_iter().chain(each).filter(|_| self.has_stock_limits()).collect()
    }

    fn has_stock_limits(&self) -> bool {
        !self.thresholds.stock_limits.is_empty()
    }
}

/// The metrics, whose scores start at place `first`, and the place after those scores.
pub fn metrics(simulator: &Yearly, first: usize) -> (Vec<Metric>, usize) {
    use Estimator::{Mean, PooledSd, Ratio, WorstStock, WorstYear};
    let (stocks, count) = (simulator.stocks(), simulator.stocks().len());
    let at = |score: Score| first + score as usize * count;
    let mut kinds = vec![
        ("mean_catch", Mean(at(Score::Catch))),
        ("sd_catch", PooledSd { mean: at(Score::Catch), variance: at(Score::CatchVariance) }),
        ("mean_stock", Mean(at(Score::Stock))),
        ("sd_stock", PooledSd { mean: at(Score::Stock), variance: at(Score::StockVariance) }),
        ("mean_escapement", Mean(at(Score::Escapement))),
        ("mean_harvest_rate", Mean(at(Score::HarvestRate))),
        ("aav", Ratio(at(Score::ChangeInCatch), at(Score::Catch))),
        ("p_closed", Mean(at(Score::Closed))),
    ];
    let (mut metrics, mut next) = (Vec::new(), at(Score::Below));
    if simulator.has_stock_limits() {
        let (below, ever, any) = (at(Score::Below), at(Score::EverBelow), at(Score::EverBelow) + count);
        let (event, from) = (simulator.thresholds.events().len() + 1, simulator.burn_in);
        metrics.extend([
            Metric::new("risk1", WorstStock { count, share: below, years: None }),
            Metric::new("risk2", WorstStock { count, share: ever, years: None }),
            Metric::new("risk3", WorstStock { count, share: below, years: Some((event, from)) }),
            Metric::new("p_any_below", Mean(any)),
        ]);
        kinds.extend([
            ("risk1", Mean(below)),
            ("risk2", Mean(ever)),
            ("risk3", WorstYear { event, from, share: below }),
        ]);
        next = any + 1;
    }
    for (name, of_first) in kinds {
        let own = |(place, stock): (usize, &Stock)| {
            Metric::new(&format!("{name}.{}", stock.world.name), of_first.shifted(place))
        };
        metrics.extend(stocks.iter().enumerate().map(own));
    }
    (metrics, next)
}

/// Running sums for each stock, over the years after burn-in.
pub struct StockLedger<'a> {
    simulator: &'a Yearly,
    sums: Vec<Sums>,
    /// One for each stock, or none without limits.
    low_spawners: Vec<Shortfalls>,
    /// Of a flag that is 1 until some stock is below its limit.
    any_low: Shortfalls,
}

impl<'a> StockLedger<'a> {
    /// `None` for a single stock.
    pub fn new(simulator: &'a Yearly, world: usize, futures: &Futures) -> Result<Option<Box<Self>>, Fault> {
        let Some(stocks) = simulator.worlds[world].model.stocks() else { return Ok(None) };
        let count = |level: &Lanes| Shortfalls::new(level, futures.block, simulator.years);
        let watch = |(place, level): (usize, &Level)| {
            let stock = &stocks.each[place];
            let level = level.in_lanes(|| futures.stocks[place].points(stock, &futures.parameters));
            let name = |fault: Fault| Fault { cause: format!("for `{}`, {}", stock.world.name, fault.cause), ..fault };
            level.map(|level| count(&level)).map_err(name)
        };
        let levels = simulator.thresholds.stock_limits.get(world).into_iter().flatten();
        Ok(Some(Box::new(Self {
            low_spawners: levels.enumerate().map(watch).collect::<Result<_, _>>()?,
            sums: stocks.each.iter().map(|_| Sums::ZERO).collect(),
            any_low: count(&Lanes::ONE),
            simulator,
        })))
    }

    pub fn enter(&mut self, year: usize, stocks: &[StockState]) {
        let (burn_in, mut are_all_above) = (self.simulator.burn_in, Lanes::ONE);
        for (count, own) in self.low_spawners.iter_mut().zip(stocks) {
            count.enter(&own.harvest.spawners, year >= burn_in);
            count.clear_where_short(&own.harvest.spawners, &mut are_all_above);
        }
        self.any_low.enter(&are_all_above, year >= burn_in);
        for (sums, StockState { state, harvest }) in self.sums.iter_mut().zip(stocks) {
            sums.prepare(year, burn_in, &harvest.catch, &state.stock);
            if year >= burn_in {
                sums.add(&[[harvest.catch, state.stock]]);
            }
        }
    }

    /// Adds its scores and events to the fishery's.
    pub fn close(&mut self, scores: &mut Scores) {
        let years = (self.simulator.years - self.simulator.burn_in) as f64;
        let mean = |sum: &Lanes| lanes!(i => sum[i] / years);
        let of_stock = |sums: &Sums| {
            let ([catch, of_catch], [stock, of_stock]) =
                (sums.catch.mean_and_variance(years), sums.stock.mean_and_variance(years));
            let escapement = lanes!(i => max(0.0, stock[i] - catch[i]));
            [catch, of_catch, stock, of_stock, escapement, mean(&sums.rate), mean(&sums.change), mean(&sums.closed)]
        };
        let each: Vec<[Lanes; Score::Below as usize]> = self.sums.iter().map(of_stock).collect();
        scores.values.extend((0..Score::Below as usize).flat_map(|score| each.iter().map(move |own| own[score])));
        if self.low_spawners.is_empty() {
            return;
        }
        let shares: Vec<Lanes> = self.low_spawners.iter().map(|count| count.share(years)).collect();
        scores.values.extend(&shares);
        scores.values.extend(shares.iter().map(super::metrics::ever).chain([self.any_low.share(years)]));
        let counts = [&mut self.any_low].into_iter().chain(&mut self.low_spawners);
        scores.events.extend(counts.map(|count| std::mem::take(&mut count.by_year)));
    }
}
