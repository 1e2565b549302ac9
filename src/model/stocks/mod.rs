//! Several stocks in one fishery, as one model whose stock, catch and spawners are their sums.
//!
//! A decision becomes a common harvest rate, and each stock loses that share times its vulnerability.

mod common_rate;
mod synchrony;

pub use common_rate::{CommonRate, Equilibrium};
pub use synchrony::{Synchrony, SynchronyKeys};

use super::curve::Curve;
use super::{
    Control, Growth, Harvest, Model, Noise, Order, Parameter, Prior, Shock, State, Structure, Survey, SurveyError,
    World,
};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, exp, max, min, ratio};
use crate::random::Streams;
use std::ops::Range;
use std::sync::OnceLock;

pub struct Stock {
    /// It has the stock's name, and only the noise of nature.
    pub world: World,
    pub vulnerability: f64,
    /// Of its parameters, among the fishery's.
    pub places: Range<usize>,
}

#[derive(Clone)]
pub struct StockState {
    pub state: State,
    /// The latest.
    pub harvest: Harvest,
}

pub struct Stocks {
    pub each: Vec<Stock>,
    pub synchrony: Synchrony,
    /// Each stock's in turn, with its name after a dot.
    parameters: Vec<Parameter>,
    /// The places of the stocks, from the least vulnerable.
    by_vulnerability: Vec<usize>,
    nominal_points: OnceLock<Vec<(&'static str, Lanes)>>,
}

/// A stock's own streams, which depend on its name and not on its place or on the other stocks.
pub fn streams_of_stock(streams: Streams, name: &str) -> Streams {
    Streams::new(streams.source(&format!("stocks.{name}")).stream(0).uniform().to_bits())
}

impl Stocks {
    /// From each stock's world and its vulnerability.
    pub fn new(stocks: Vec<(World, f64)>, synchrony: Synchrony) -> Self {
        let (mut each, mut parameters) = (Vec::new(), Vec::new());
        for (mut world, vulnerability) in stocks {
            world.noise.paths.iter_mut().for_each(|(_, path)| path.stock = Some(world.name.clone()));
            let first = parameters.len();
            let named = |own: &Parameter| Parameter { name: format!("{}.{}", own.name, world.name), ..own.clone() };
            parameters.extend(world.model.parameters().iter().map(named));
            each.push(Stock { world, vulnerability, places: first..parameters.len() });
        }
        let mut by_vulnerability: Vec<usize> = (0..each.len()).collect();
        by_vulnerability.sort_by(|a, b| each[*a].vulnerability.total_cmp(&each[*b].vulnerability));
        Self { each, synchrony, parameters, by_vulnerability, nominal_points: OnceLock::new() }
    }

    pub fn prior(&self) -> Prior {
        Prior::of_stocks(
            self.each.iter().map(|own| (own.world.name.clone(), own.places.clone(), own.world.prior.clone())),
        )
    }

    /// Adds the changes in each stock's parameters to the fishery's noise.
    pub fn add_changes(&self, noise: &mut Noise) {
        fn moved<'a, T: Clone>(own: &'a [(usize, T)], stock: &'a Stock) -> impl Iterator<Item = (usize, T)> + 'a {
            own.iter().map(|(place, change)| (stock.places.start + place, change.clone()))
        }
        for stock in &self.each {
            noise.redrawn.extend(moved(&stock.world.noise.redrawn, stock));
            noise.drift.extend(moved(&stock.world.noise.drift, stock));
            noise.paths.extend(moved(&stock.world.noise.paths, stock));
        }
    }

    /// Moves each stock on to next year, with the luck that `shock` gives for its place.
    pub fn grow_each<'a>(&self, all: &mut State, p: &[Lanes], shock: impl Fn(usize) -> Shock<'a>) {
        for (place, (stock, StockState { state, harvest })) in self.each.iter().zip(&mut all.stocks).enumerate() {
            stock.world.model.grow(state, harvest, &p[stock.places.clone()], shock(place));
        }
        all.stock = total(&all.stocks, |own| &own.state.stock);
    }

    /// The common rate that lands a quota. Catch rises with the rate in straight lines, and bends down where a stock
    /// is all taken, so the rate is the highest of those at which each line reaches the quota.
    fn rate_for(&self, quota: &Lanes, stocks: &[StockState], whole: &Lanes) -> Lanes {
        let [rate, exposed, taken] = &mut [Lanes::ZERO, Lanes::ZERO, *whole];
        for (rank, place) in self.by_vulnerability.iter().enumerate() {
            let (vulnerability, own) = (self.each[*place].vulnerability, &stocks[*place].state.stock);
            each_lane!(exposed, taken; i => (exposed[i], taken[i]) = (exposed[i] + vulnerability * own[i], taken[i] - own[i]));
            match self.by_vulnerability.get(rank + 1) {
                None => each_lane!(rate; i => rate[i] = max(rate[i], ratio(quota[i], exposed[i]))),
                Some(next) if self.each[*next].vulnerability > 1.0 => each_lane!(rate; i => {
                    let beyond = quota[i] - taken[i];
                    rate[i] = max(rate[i], if exposed[i] > 0.0 { beyond / exposed[i] } else { 0.0 });
                }),
                Some(_) => {}
            }
        }
        *rate
    }
}

fn total(stocks: &[StockState], of: impl Fn(&StockState) -> &Lanes) -> Lanes {
    let sum = &mut Lanes::splat(0.0);
    for own in stocks.iter().map(of) {
        each_lane!(sum; i => sum[i] += own[i]);
    }
    *sum
}

/// The sum of the stocks, and the state's total over it. That is 1 in a simulation; a control law sets the total
/// alone, and the stocks keep their proportions.
fn whole_and_scale(state: &State) -> [Lanes; 2] {
    let whole = total(&state.stocks, |own| &own.state.stock);
    [whole, lanes!(i => ratio(state.stock[i], whole[i]))]
}

impl Model for Stocks {
    fn structure(&self) -> Structure {
        Structure::Stocks(self.each.len())
    }

    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn curve(&self) -> Option<&dyn Curve> {
        None
    }

    fn stocks(&self) -> Option<&Stocks> {
        Some(self)
    }

    /// An effort needs a catchability for every stock.
    fn growth(&self) -> Option<Growth> {
        self.each.iter().map(|own| own.world.model.growth()).reduce(Option::and).flatten()
    }

    fn start(&self, p: &[Lanes]) -> State {
        let start =
            |own: &Stock| StockState { state: own.world.model.start(&p[own.places.clone()]), harvest: Harvest::NONE };
        let stocks: Vec<StockState> = self.each.iter().map(start).collect();
        State { stock: total(&stocks, |own| &own.state.stock), recruits: Lanes::ZERO, parts: Vec::new(), stocks }
    }

    fn observe_stock(&self, state: &State, p: &[Lanes], error: &SurveyError, seen: &mut Lanes) {
        if self.each.iter().all(|own| own.world.model.structure() != Structure::Biomass) {
            return each_lane!(seen; i => seen[i] = state.stock[i] * error.whole[i]);
        }
        let ([_, scale], mut part) = (whole_and_scale(state), Lanes::ZERO);
        *seen = Lanes::ZERO;
        for (stock, own) in self.each.iter().zip(&state.stocks) {
            stock.world.model.observe_stock(&own.state, &p[stock.places.clone()], error, &mut part);
            each_lane!(seen; i => seen[i] += scale[i] * part[i]);
        }
    }

    fn observe_details(&self, _: &State, _: &[Lanes], _: &SurveyError, _: &mut Survey) {}

    fn harvest(&self, state: &mut State, order: &Order, p: &[Lanes], harvest: &mut Harvest) {
        let ([whole, scale], amount) = (whole_and_scale(state), order.amount);
        let cap = order.max_harvest_rate.unwrap_or(1.0);
        let wanted = match order.control {
            Control::Rate | Control::Effort => *amount,
            Control::FishingMortality => lanes!(i => 1.0 - exp(-amount[i])),
            Control::Quota => self.rate_for(&lanes!(i => ratio(amount[i], scale[i])), &state.stocks, &whole),
        };
        // An effort has no common rate to cap, as each stock has its own catchability.
        let (control, common, max_harvest_rate) = match order.control {
            Control::Effort => (Control::Effort, wanted, order.max_harvest_rate),
            _ => (Control::Rate, lanes!(i => min(wanted[i], cap)), None),
        };
        for (stock, own) in self.each.iter().zip(&mut state.stocks) {
            let order = Order { control, amount: &lanes!(i => stock.vulnerability * common[i]), max_harvest_rate };
            stock.world.model.harvest(&mut own.state, &order, &p[stock.places.clone()], &mut own.harvest);
        }
        let catch = total(&state.stocks, |own| &own.harvest.catch);
        let spawners = total(&state.stocks, |own| &own.harvest.spawners);
        each_lane!(harvest; i => (harvest.catch[i], harvest.spawners[i]) = (scale[i] * catch[i], scale[i] * spawners[i]));
    }

    fn grow(&self, state: &mut State, _: &Harvest, p: &[Lanes], shock: Shock) {
        self.grow_each(state, p, |_| shock);
    }

    fn failure(&self, state: &State, _: &Harvest, p: &[Lanes]) -> Option<(usize, String)> {
        self.each.iter().zip(&state.stocks).find_map(|(Stock { world, places, .. }, own)| {
            let (lane, cause) = world.model.failure(&own.state, &own.harvest, &p[places.clone()])?;
            Some((lane, format!("for the stock `{}`, {cause}", world.name)))
        })
    }

    fn surplus_times(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes) -> Lanes {
        CommonRate::new(self, p, factor).yield_leaving(spawners)
    }

    fn reference_points_times(&self, p: &[Lanes], factor: &Lanes) -> Vec<(&'static str, Lanes)> {
        let is_nominal = |(own, lanes): (&Parameter, &Lanes)| own.is_initial || *lanes == Lanes::splat(own.value);
        if *factor == Lanes::ONE && self.parameters.iter().zip(p).all(is_nominal) {
            return self.nominal_points.get_or_init(|| self.find_nominal_points()).clone();
        }
        let common = CommonRate::new(self, p, factor);
        common.points(&common.best_rates())
    }
}

impl World {
    /// The world of each of its stocks, which is itself where there is only one.
    pub fn each_stock(&self) -> Vec<&World> {
        self.model.stocks().map_or(vec![self], |stocks| stocks.each.iter().map(|stock| &stock.world).collect())
    }
}
