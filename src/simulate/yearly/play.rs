//! The steps of a year, for one policy on one block of futures.

use super::defined::Measurements;
use super::identification::Identification;
use super::ledger::Ledger;
use super::manager::{Briefing, Manager, News};
use super::observer::Observer;
use super::outcome::Outcome;
use super::stock_ledger::StockLedger;
use super::{Futures, Yearly, metrics};
use crate::model::{Control, Harvest, Model, State, World};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, ratio};
use crate::objective::Reward;
use crate::policy::{Fault, Policy, Truth};
use crate::simulate::{Detail, Path, Scores};

pub struct Play<'a> {
    simulator: &'a Yearly,
    world: usize,
    futures: &'a Futures,
    detail: Detail,
    parameters: Vec<Lanes>,
    state: State,
    harvest: Harvest,
    observer: Observer<'a>,
    manager: Manager<'a>,
    ledger: Ledger<'a>,
    pub stock_ledger: Option<Box<StockLedger<'a>>>,
    measurements: Measurements<'a>,
    identification: Option<Identification<'a>>,
    reward: Lanes,
    pub paths: Vec<Path>,
}

impl<'a> Play<'a> {
    // Inlined, so that its many lanes are built in place.
    #[inline(always)]
    pub fn new(
        simulator: &'a Yearly,
        world: usize,
        futures: &'a Futures,
        policy: &'a Policy,
        detail: Detail,
        limit: Option<&Lanes>,
    ) -> Self {
        let parameters = futures.parameters.clone();
        let (World { model, noise, .. }, history) = (&simulator.worlds[world], &simulator.histories[world]);
        let state = model.start(&parameters);
        let Futures { streams, block, .. } = *futures;
        let confidence = simulator.thresholds.confidence.as_ref().filter(|_| detail != Detail::Objective);
        Self {
            identification: confidence.map(|confidence| Identification::new(confidence, world, block.live)),
            manager: Manager::new(
                policy,
                Briefing { model: &**model, history, lag: noise.lag },
                &Truth { world, parameters: &parameters, stock: &state.stock, streams, block },
            ),
            observer: Observer::new(
                &simulator.worlds,
                world,
                history,
                policy.needs_details() || confidence.is_some(),
                policy.finds_quotas(),
            ),
            ledger: Ledger::new(simulator, world, block, detail, limit),
            measurements: Measurements::new(if detail == Detail::Objective { &[] } else { &simulator.defined }),
            harvest: Harvest { catch: Lanes::splat(policy.limits.previous_catch.unwrap_or(0.0)), ..Harvest::NONE },
            stock_ledger: None,
            reward: Lanes::ZERO,
            paths: Vec::new(),
            simulator,
            world,
            futures,
            detail,
            parameters,
            state,
        }
    }

    /// Each step is one pass over the lanes, and reads only what the steps before it have left in `self`.
    pub fn year(&mut self, year: usize) -> Result<(), Fault> {
        self.begin(year)?;
        self.survey(year);
        let control = self.decide(year)?;
        self.implement(year);
        self.fish(control);
        self.score(year)?;
        self.observer.count_spawners(year, &self.harvest.spawners, self.futures);
        self.recruit(year)
    }

    pub fn scores(&mut self) -> Scores {
        if self.detail == Detail::Objective {
            return Scores { values: vec![self.ledger.objective], ..Scores::default() };
        }
        let mut scores = metrics::scores(self.simulator, self.ledger.close(), self.identification.as_ref());
        self.stock_ledger.iter_mut().for_each(|ledger| ledger.close(&mut scores));
        self.measurements.close(&mut scores);
        scores
    }

    fn model(&self) -> &'a dyn Model {
        &*self.simulator.worlds[self.world].model
    }

    /// Parameters and schedules take this year's values.
    #[inline]
    fn begin(&mut self, year: usize) -> Result<(), Fault> {
        let World { model, noise, .. } = &self.simulator.worlds[self.world];
        self.futures.vary(year, &mut self.parameters);
        for (place, path) in &noise.paths {
            let values = &self.parameters[*place];
            if let Some(lane) = values.iter().position(|value| !path.allows(*value)) {
                return Err(Fault { lane, cause: path.fault(values[lane]) + "; bound it with `min` or `max`" });
            }
        }
        let drawn_years = self.futures.drawn_years(year);
        if drawn_years.is_some() || !noise.paths.is_empty() || model.spawns_late() {
            model.begin_year(&mut self.state, &mut self.parameters, drawn_years);
        }
        Ok(())
    }

    #[inline]
    fn survey(&mut self, year: usize) {
        self.observer.survey(year, &self.state, &self.parameters, self.futures);
        if let Some(identification) = &mut self.identification {
            identification.observe(year, self.observer.latest(year));
        }
    }

    #[inline]
    fn decide(&mut self, year: usize) -> Result<Control, Fault> {
        let (Futures { streams, block, .. }, assessment) = (self.futures, self.observer.latest(year));
        let surveyed = self.observer.surveyed(year).unwrap_or(&self.state);
        let news = News { year, assessment, surveyed, last_catch: &self.harvest.catch };
        let (world, parameters, stock) = (self.world, &self.parameters[..], &self.state.stock);
        let truth = Truth { world, parameters, stock, streams: *streams, block: *block };
        self.manager.decide(&news, &truth)
    }

    #[inline]
    fn implement(&mut self, year: usize) {
        if let Some(error) = self.futures.implementation.get(year) {
            let amount = &mut self.manager.amount;
            each_lane!(amount; i => amount[i] *= error[i]);
        }
    }

    #[inline]
    fn fish(&mut self, control: Control) {
        self.model().harvest(&mut self.state, &self.manager.order(control), &self.parameters, &mut self.harvest);
    }

    #[inline]
    fn score(&mut self, year: usize) -> Result<(), Fault> {
        let (kind, inputs) =
            (&self.simulator.objective.reward, [&self.harvest.catch, &self.state.stock, &self.harvest.spawners]);
        let reward = kind.in_lanes(inputs, &mut self.reward);
        if !kind.is_concave()
            && let Some(lane) = reward.first_not_finite()
        {
            return Err(Fault { lane, cause: Reward::fault(inputs.map(|input| input[lane])) });
        }
        self.ledger.enter(year, &self.state.stock, &self.harvest, reward);
        self.stock_ledger.iter_mut().for_each(|ledger| ledger.enter(year, &self.state.stocks));
        if self.detail == Detail::Paths {
            self.record(year);
        }
        if self.simulator.defined.is_empty() {
            return Ok(());
        }
        let outcome =
            Outcome { year, stock: &self.state.stock, harvest: &self.harvest, f: self.model().latest_f(&self.state) };
        self.measurements.enter(self.world, &outcome, || self.futures.points(&self.simulator.points, self.world))
    }

    fn recruit(&mut self, year: usize) -> Result<(), Fault> {
        let model = self.model();
        let (state, p, futures) = (&mut self.state, &self.parameters, self.futures);
        match model.stocks() {
            Some(stocks) => stocks.grow_each(state, p, |stock| futures.stocks[stock].shock(year)),
            None => model.grow(state, &self.harvest, p, futures.shock(year)),
        }
        match model.failure(&self.state, &self.harvest, &self.parameters) {
            None => Ok(()),
            Some((lane, cause)) => Err(Fault { lane, cause }),
        }
    }

    fn record(&mut self, year: usize) {
        let (stock, Harvest { catch, spawners, .. }) = (&self.state.stock, &self.harvest);
        let f = self.model().latest_f(&self.state).filter(|_| self.simulator.has_ages());
        if year == 0 {
            let parameters = self.model().parameters();
            let own = ["stock", "escapement", "catch", "harvest_rate", "observed_stock"].map(String::from);
            let varying = self.futures.varying.iter().map(|(place, _)| format!("true_{}", parameters[*place].name));
            let own = own.into_iter().chain(f.map(|_| "f".into()));
            let of_stocks = self.simulator.stocks().iter().map(|stock| &stock.world.name);
            let of_stocks = of_stocks.flat_map(|name| [format!("escapement.{name}"), format!("catch.{name}")]);
            let names = own.chain(of_stocks).chain(varying).chain(self.manager.policy.rule.memory_names());
            let path = |name: String| Path {
                is_banded: name != "observed_stock"
                    && name != "f"
                    && !name.starts_with("true_")
                    && !name.starts_with("catch."),
                values: Vec::with_capacity(self.simulator.years),
                name,
            };
            self.paths = names.map(path).collect();
        }
        let observed = &self.observer.latest(year).survey.stock;
        let rate = lanes!(i => ratio(catch[i], stock[i]));
        let varying = self.futures.varying.iter().map(|(_, path)| &path[year]);
        let of_stocks = self.state.stocks.iter().flat_map(|own| [&own.harvest.spawners, &own.harvest.catch]);
        let values = [stock, spawners, catch, &rate, observed]
            .into_iter()
            .chain(f)
            .chain(of_stocks)
            .chain(varying)
            .chain(&self.manager.memory);
        self.paths.iter_mut().zip(values).for_each(|(path, value)| path.values.push(value.0));
    }
}
