//! The yearly closed loop.
//!
//! In each year the stock is observed, the policy decides, implementation error applies, the catch is
//! capped and taken, the reward is scored, and the escapement spawns under process noise.

mod control_law;
mod detective;
mod futures;
mod ledger;
mod manager;
mod observer;
mod watch;

pub use control_law::{Situation, control_law, law_in};
pub use detective::Confidence;
pub use futures::Futures;
pub use ledger::Thresholds;

use super::{Detail, Metric, Path, Played, Simulator};
use crate::findings::Failure;
use crate::formula::describe_inputs;
use crate::model::{Harvest, State, Structure, World};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, ratio};
use crate::objective::{Objective, Reward};
use crate::policy::{Fault, Policy, Seen, Truth};
use crate::random::{Block, Streams};
use detective::Detective;
use ledger::Ledger;
use manager::Manager;
use observer::Observer;
use std::sync::Arc;

#[derive(Clone)]
pub struct Yearly {
    pub worlds: Arc<[World]>,
    pub objective: Objective,
    /// Burn-in included.
    pub years: usize,
    pub burn_in: usize,
    pub thresholds: Thresholds,
}

impl Yearly {
    pub fn has_ages(&self) -> bool {
        self.worlds.iter().all(|world| matches!(world.model.structure(), Structure::Ages(_)))
    }
}

impl Simulator for Yearly {
    type Policy = Policy;
    type Futures = Futures;

    fn weights(&self) -> Vec<f64> {
        self.worlds.iter().map(|world| world.weight).collect()
    }

    fn metrics(&self) -> Vec<Metric> {
        ledger::metrics(self)
    }

    fn events(&self) -> Vec<&'static str> {
        self.thresholds.events()
    }

    fn draw(&self, world: usize, streams: Streams, block: Block) -> Futures {
        Futures::draw(&self.worlds[world], streams, block, self.years)
    }

    fn futures_bytes(&self) -> usize {
        self.worlds.iter().map(|world| Futures::series(world) * self.years * size_of::<Lanes>()).sum()
    }

    fn drawn(&self, world: usize, futures: &Futures) -> Vec<(String, Lanes)> {
        self.worlds[world].prior.drawn(self.worlds[world].model.parameters(), &futures.parameters)
    }

    fn play(&self, world: usize, futures: &Futures, policy: &Policy, detail: Detail) -> Result<Played, Failure> {
        let mut play = Play::new(self, world, futures, policy, detail);
        for year in 0..self.years {
            play.year(year).map_err(|Fault { lane, cause }| {
                format!(
                    "in year {year} of replicate {}, {cause}",
                    futures.block.first + lane.min(futures.block.live - 1)
                )
            })?;
        }
        let mut scores = play.ledger.scores();
        play.detective.take().into_iter().for_each(|detective| detective.add_to(&mut scores));
        if scores.values.iter().any(|score| score.first_not_finite().is_some()) {
            return Err("the stock grew beyond any finite number; bound it with `max_stock`, or truncate the parameters' distributions".into());
        }
        Ok(Played { scores, paths: std::mem::take(&mut play.paths) })
    }
}

/// One policy on one block of futures.
struct Play<'a> {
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
    detective: Option<Detective<'a>>,
    reward: Lanes,
    paths: Vec<Path>,
}

impl<'a> Play<'a> {
    // Inlined, so that its many lanes are built in place.
    #[inline(always)]
    fn new(simulator: &'a Yearly, world: usize, futures: &'a Futures, policy: &'a Policy, detail: Detail) -> Self {
        let parameters = futures.parameters.clone();
        let state = simulator.worlds[world].model.start(&parameters);
        let Futures { streams, block, .. } = *futures;
        let confidence = simulator.thresholds.confidence.as_ref().filter(|_| detail != Detail::Objective);
        Self {
            detective: confidence.map(|confidence| Detective::new(confidence, world, block.live)),
            manager: Manager::new(
                policy,
                &Truth { world, parameters: &parameters, stock: &state.stock, streams, block },
            ),
            observer: Observer::new(&simulator.worlds, world, policy.rule.needs_details() || confidence.is_some()),
            ledger: Ledger::new(simulator, world, block, detail),
            harvest: Harvest { catch: Lanes::splat(policy.limits.previous_catch.unwrap_or(0.0)), ..Harvest::NONE },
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

    fn year(&mut self, year: usize) -> Result<(), Fault> {
        let Self { simulator, futures, state, harvest, manager, .. } = self;
        let model = &*simulator.worlds[self.world].model;
        futures.vary(year, &mut self.parameters);
        let parameters = &self.parameters[..];

        let (assessment, is_news) = self.observer.assess(year, state, parameters, futures);
        self.detective.iter_mut().for_each(|detective| detective.observe(year, assessment, is_news));
        let seen = Seen { year, assessment, is_news, last_catch: &harvest.catch, last_decision: &Lanes::ZERO };
        let truth = Truth {
            world: self.world,
            parameters,
            stock: &state.stock,
            streams: futures.streams,
            block: futures.block,
        };
        let control = manager.decide(seen, &truth, model, state)?;
        if let Some(error) = futures.implementation.get(year) {
            let amount = &mut manager.amount;
            each_lane!(amount; i => amount[i] *= error[i]);
        }
        model.harvest(state, &manager.order(control), parameters, harvest);

        let inputs = [&harvest.catch, &state.stock, &harvest.spawners];
        let reward = simulator.objective.reward.in_lanes(inputs, &mut self.reward);
        if !simulator.objective.reward.is_concave()
            && let Some(lane) = reward.first_not_finite()
        {
            return Err(Fault { lane, cause: Reward::fault(inputs.map(|input| input[lane])) });
        }
        self.ledger.enter(year, &state.stock, harvest, reward);
        if self.detail == Detail::Paths {
            let observed = assessment.survey.stock;
            self.record(year, observed);
        }
        self.observer.count_spawners(year, &self.harvest.spawners, self.futures);
        self.grow(year)
    }

    fn grow(&mut self, year: usize) -> Result<(), Fault> {
        let model = &*self.simulator.worlds[self.world].model;
        model.grow(&mut self.state, &self.harvest, &self.parameters, self.futures.shock(year));
        let Some(curve) = model.curve().filter(|curve| curve.may_fail()) else { return Ok(()) };
        let is_finite = |lanes: &Lanes| lanes.first_not_finite().is_none();
        if is_finite(&self.state.stock)
            && is_finite(&self.state.recruits)
            && self.state.parts.last().is_none_or(is_finite)
        {
            return Ok(());
        }
        let lane = curve.at(&self.harvest.spawners, &self.parameters).first_not_finite().unwrap_or(0);
        let names = curve.parameters();
        let parameters =
            names.iter().zip(&self.parameters).map(|(parameter, value)| (parameter.name.as_str(), value[lane]));
        let inputs = describe_inputs([("spawners", self.harvest.spawners[lane])].into_iter().chain(parameters));
        Err(Fault { lane, cause: format!("the curve's formula is not a finite number at {inputs}") })
    }

    fn record(&mut self, year: usize, observed: Lanes) {
        let (stock, Harvest { catch, spawners, .. }) = (&self.state.stock, &self.harvest);
        if year == 0 {
            let parameters = self.simulator.worlds[self.world].model.parameters();
            let own = ["stock", "escapement", "catch", "harvest_rate", "observed_stock"].map(String::from);
            let varying = self.futures.varying.iter().map(|(place, _)| format!("true_{}", parameters[*place].name));
            let names = own.into_iter().chain(varying).chain(self.manager.policy.rule.memory_names());
            let path = |name: String| Path {
                is_banded: name != "observed_stock" && !name.starts_with("true_"),
                values: Vec::with_capacity(self.simulator.years),
                name,
            };
            self.paths = names.map(path).collect();
        }
        let rate = lanes!(i => ratio(catch[i], stock[i]));
        let varying = self.futures.varying.iter().map(|(_, path)| &path[year]);
        let values = [stock, spawners, catch, &rate, &observed].into_iter().chain(varying).chain(&self.manager.memory);
        self.paths.iter_mut().zip(values).for_each(|(path, value)| path.values.push(value.0));
    }
}
