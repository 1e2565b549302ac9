//! Bayes' rule for the weights of rival hypotheses (Walters and Hilborn 1975, eq. 20).
//!
//! Under each, the logarithm of recruits is normal around that hypothesis's nominal curve. The residual is a sum of
//! autocorrelated noises, so each year's likelihood is that of its surprise given the years before. An error in the
//! count of spawners enters through the curve's slope, which is exact only where that is constant on the log scale.

use super::residuals::Residuals;
use crate::keys::{Checked, Invalid};
use crate::model::{Factor, Structure, World};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, exp, ln, max};

#[derive(Clone)]
pub struct Evidence {
    rivals: Vec<Rival>,
}

#[derive(Clone)]
struct Rival {
    world: World,
    nominal: Vec<Lanes>,
    residuals: Residuals,
}

impl Rival {
    fn new(world: &World, counts_observation_error: bool) -> Self {
        let noise = if counts_observation_error { &world.noise } else { &world.noise.of_nature_alone() };
        let on_youngest = noise.part_observation.first().map_or(Factor::NONE, |(_, factor)| *factor);
        let (on_recruits, on_spawners) = match world.model.structure() {
            Structure::Stages => (vec![noise.process, on_youngest], noise.spawner_observation),
            Structure::Ages(_) => (vec![noise.process, noise.observation, on_youngest], noise.observation),
            _ => (vec![noise.process, noise.observation], noise.spawner_observation),
        };
        Self { world: world.clone(), nominal: world.nominal(), residuals: Residuals::new(on_recruits, on_spawners) }
    }

    fn recruits(&self, spawners: &Lanes) -> Lanes {
        self.world.model.curve().map_or(Lanes::ZERO, |curve| curve.at(spawners, &self.nominal))
    }

    /// d ln R / d ln S.
    fn elasticity(&self, spawners: &Lanes) -> Lanes {
        const STEP: f64 = 1.01;
        let [fewer, more] = [1.0 / STEP, STEP].map(|factor| self.recruits(&lanes!(i => factor * spawners[i])));
        let slope = lanes!(i => ln(more[i] / fewer[i]) / ln(STEP * STEP));
        lanes!(i => if slope[i].is_finite() { slope[i] } else { 0.0 })
    }

    /// Takes a brood into `memory`, and gives its log likelihood.
    fn observe(&self, memory: &mut [Lanes], spawners: &Lanes, recruits: &Lanes) -> Lanes {
        let predicted = self.recruits(spawners);
        let residual = lanes!(i => ln(recruits[i] / predicted[i]));
        let log_density = self.residuals.observe(memory, &residual, || self.elasticity(spawners));
        lanes!(i => if recruits[i] == 0.0 && predicted[i] == 0.0 { 0.0 } else { log_density[i] })
    }
}

impl Evidence {
    /// `counts_observation_error` allows for the spread of the errors on spawners and recruits. Their bias stays unknown.
    pub fn new(worlds: &[World], counts_observation_error: bool) -> Checked<Self> {
        if worlds.len() < 2 {
            return Err(
                Invalid::new("there are no hypotheses to tell apart").help("add two or more under `[hypotheses]`")
            );
        }
        let rival = |world: &World| {
            let World { name, model, noise, .. } = world;
            let refuse = |cause: &str, help: &str| {
                Err(Invalid::new(format!("the hypothesis `{name}` cannot be weighed against the data: {cause}"))
                    .help(help))
            };
            if model.curve().is_none_or(|curve| curve.lottery().is_some()) || model.return_ages().len() > 1 {
                return refuse(
                    "its recruits do not follow a curve from one year to the next",
                    "use a curve, without `return_ages` or a `first_age` above 1",
                );
            }
            if !world.unknown().is_empty() || !noise.redrawn.is_empty() || noise.process.sd == 0.0 {
                return refuse(
                    "it needs known parameters and process noise",
                    "give `noise.process`, and state each rival value as a hypothesis of its own",
                );
            }
            Ok(Rival::new(world, counts_observation_error))
        };
        Ok(Self { rivals: worlds.iter().map(rival).collect::<Checked<_>>()? })
    }

    /// What is remembered before any data: each hypothesis's weight, and then the state of each one's residuals.
    pub fn prior(&self) -> Vec<Lanes> {
        let weights = self.rivals.iter().map(|rival| rival.world.weight);
        weights.chain(self.rivals.iter().flat_map(|rival| rival.residuals.start())).map(Lanes::splat).collect()
    }

    pub fn weights<'a>(&self, memory: &'a [Lanes]) -> &'a [Lanes] {
        &memory[..self.rivals.len()]
    }

    /// Each hypothesis's likelihood of a brood that has no others before it.
    pub fn likelihoods(&self, spawners: &Lanes, recruits: &Lanes) -> Vec<Lanes> {
        self.observe(&mut self.prior()[self.rivals.len()..], spawners, recruits)
    }

    /// Takes the next year's brood into a memory that began as [`Self::prior`].
    pub fn update(&self, memory: &mut [Lanes], spawners: &Lanes, recruits: &Lanes) {
        let (weights, residuals) = memory.split_at_mut(self.rivals.len());
        let likelihoods = self.observe(residuals, spawners, recruits);
        let total = weights
            .iter()
            .zip(&likelihoods)
            .fold(Lanes::ZERO, |total, (weight, likelihood)| lanes!(i => total[i] + weight[i] * likelihood[i]));
        for (weight, likelihood) in weights.iter_mut().zip(&likelihoods) {
            each_lane!(weight; i => weight[i] = if total[i] > 0.0 { weight[i] * likelihood[i] / total[i] } else { weight[i] });
        }
    }

    /// The likelihoods as shares of the largest. All are 1 where nothing can be learned.
    fn observe(&self, mut memory: &mut [Lanes], spawners: &Lanes, recruits: &Lanes) -> Vec<Lanes> {
        let mut logs = Vec::new();
        for rival in &self.rivals {
            let (own, rest) = memory.split_at_mut(rival.residuals.memory_len());
            logs.push(rival.observe(own, spawners, recruits));
            memory = rest;
        }
        let best = logs.iter().fold(Lanes::splat(f64::NEG_INFINITY), |best, log| lanes!(i => max(log[i], best[i])));
        logs.iter()
            .map(|log| lanes!(i => if best[i].is_finite() { max(exp(log[i] - best[i]), 0.0) } else { 1.0 }))
            .collect()
    }
}
