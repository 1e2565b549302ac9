//! The closed loop in continuous time, on the nonlinear model.
//!
//! Noise is white. It is held constant over each of the simulation's steps, with the variance that its mean
//! over the step has, and the equations are integrated with error control inside each.

mod reachable;
mod trajectory;

pub use reachable::reachable;

use super::{Detail, Estimator, Metric, Path, Played, Scores, Simulator};
use crate::findings::Failure;
use crate::model::Prior;
use crate::model::ode::{Equilibrium, Ode};
use crate::numeric::{Lanes, linspace};
use crate::policy::continuous::{Amount, Regulator};
use crate::random::{Block, Stream, Streams};
use rayon::prelude::*;
use std::sync::Arc;
use trajectory::{Outcome, Trajectory};

/// The intensity of white noise: its sd over one unit of time.
pub struct OdeNoise {
    /// On each state's rate.
    pub process: Vec<Option<Amount>>,
    /// On each variable as it is measured.
    pub observation: Vec<Option<Amount>>,
}

/// One state of nature.
pub struct OdeWorld {
    pub weight: f64,
    pub ode: Ode,
    pub equilibrium: Arc<Equilibrium>,
    pub noise: OdeNoise,
    pub prior: Prior,
}

impl OdeWorld {
    pub fn has_noise(&self) -> bool {
        self.noise.process.iter().chain(&self.noise.observation).any(Option::is_some)
    }
}

/// What the objective is the integral of.
#[derive(Clone)]
pub struct Goal {
    /// The weight of each state's and control's squared deviation in the cost.
    pub weights: Vec<f64>,
    /// The place of an output to maximise. Otherwise the objective is minus the cost.
    pub output: Option<usize>,
    pub discount_rate: f64,
}

pub struct Continuous {
    pub worlds: Vec<Arc<OdeWorld>>,
    /// The world that policies are designed for, from whose equilibrium deviations are measured.
    pub design: Arc<OdeWorld>,
    pub goal: Goal,
    pub duration: f64,
    pub steps: usize,
}

pub struct Futures {
    block: Block,
    parameters: Vec<Lanes>,
    /// A standard normal for each step: for each state, and then for each variable. Empty where there is no noise.
    shocks: Vec<Vec<Lanes>>,
}

impl Continuous {
    pub fn times(&self) -> Vec<f64> {
        linspace(0.0, self.duration, self.steps + 1)
    }

    fn path_names(&self, policy: &Regulator) -> Vec<String> {
        let (ode, mut names) =
            (&self.design.ode, self.design.ode.variables().into_iter().map(String::from).collect::<Vec<_>>());
        for prefix in ["estimate", "error"].into_iter().filter(|_| policy.filter.is_some()) {
            names.extend(ode.states.iter().map(|state| format!("{prefix}_{state}")));
        }
        names
    }
}

impl Simulator for Continuous {
    type Policy = Arc<Regulator>;
    type Futures = Futures;

    fn weights(&self) -> Vec<f64> {
        self.worlds.iter().map(|world| world.weight).collect()
    }

    fn metrics(&self) -> Vec<Metric> {
        let own = [
            ("objective", Estimator::Mean(0)),
            ("cost", Estimator::Mean(1)),
            ("recovery_time", Estimator::Ratio(2, 3)),
            ("p_recovered", Estimator::Mean(3)),
            ("p_collapsed", Estimator::Mean(4)),
        ];
        let means = self
            .design
            .ode
            .variables()
            .into_iter()
            .zip(own.len()..)
            .map(|(name, score)| Metric::new(&format!("mean_{name}"), Estimator::Mean(score)));
        own.iter().map(|(name, estimator)| Metric::new(name, *estimator)).chain(means).collect()
    }

    fn draw(&self, world: usize, streams: Streams, block: Block) -> Futures {
        let OdeWorld { ode, noise, prior, .. } = &*self.worlds[world];
        let series = |kind: &str, amounts: &[Option<Amount>]| {
            let of_variable = |(name, amount): (&str, &Option<Amount>)| {
                amount.map_or(Vec::new(), |_| {
                    streams.source(&format!("{kind}.{name}")).draw(block, self.steps, Stream::normal)
                })
            };
            ode.variables().into_iter().zip(amounts).map(of_variable).collect::<Vec<_>>()
        };
        Futures {
            block,
            parameters: prior.draw(&ode.parameters, streams, block),
            shocks: [series("process", &noise.process), series("observation", &noise.observation)].concat(),
        }
    }

    fn futures_bytes(&self) -> usize {
        let sources =
            |world: &Arc<OdeWorld>| world.noise.process.iter().chain(&world.noise.observation).flatten().count();
        self.worlds
            .iter()
            .map(|world| (sources(world) * self.steps + world.ode.parameters.len()) * size_of::<Lanes>())
            .sum()
    }

    fn drawn(&self, world: usize, futures: &Futures) -> Vec<(String, Lanes)> {
        self.worlds[world].prior.drawn(&self.worlds[world].ode.parameters, &futures.parameters)
    }

    fn play(&self, world: usize, futures: &Futures, policy: &Self::Policy, detail: Detail) -> Result<Played, Failure> {
        let follow = |lane: usize| {
            let shock =
                |step: usize, source: usize| futures.shocks[source].get(step).map_or(0.0, |shocks| shocks[lane]);
            let trajectory = Trajectory::new(
                self,
                &self.worlds[world],
                policy,
                futures.parameters.iter().map(|value| value[lane]).collect(),
            );
            trajectory
                .run(shock, detail == Detail::Paths)
                .map_err(|failure| format!("in replicate {}, {failure}", futures.block.first + lane))
        };
        let outcomes = (0..futures.block.live)
            .into_par_iter()
            .map(follow)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<Vec<Outcome>, Failure>>()?;
        let across = |value: &dyn Fn(&Outcome) -> f64| Lanes::padded(&outcomes.iter().map(value).collect::<Vec<_>>());
        let path = |(variable, name): (usize, String)| Path {
            name,
            is_banded: true,
            values: (0..=self.steps).map(|step| across(&|outcome| outcome.path[step][variable]).0).collect(),
        };
        Ok(Played {
            scores: Scores {
                pools: Vec::new(),
                values: (0..outcomes[0].scores.len()).map(|score| across(&|outcome| outcome.scores[score])).collect(),
                events: Vec::new(),
            },
            paths: self
                .path_names(policy)
                .into_iter()
                .enumerate()
                .filter(|_| detail == Detail::Paths)
                .map(path)
                .collect(),
        })
    }
}
