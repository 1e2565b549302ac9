//! Bayes' rule for the weights of rival hypotheses (Walters and Hilborn 1975, eq. 20).
//!
//! Under each, the logarithm of recruits is normal around that hypothesis's nominal curve. The residual is a sum of
//! autocorrelated noises, so each year's likelihood is that of its surprise given the years before. Where spawners are
//! counted with error, the curve is averaged over what they may have been, which is approximate.

use super::counts::Counts;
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
    /// `None` where spawners are counted exactly.
    counts: Option<Counts>,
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
        // The counts' own mean is taken out with the rest of their error.
        let residuals = Residuals::new(on_recruits, Factor { bias_correct: false, ..on_spawners });
        let counts = (on_spawners.sd > 0.0).then_some(Counts(on_spawners));
        Self { world: world.clone(), nominal: world.nominal(), residuals, counts }
    }

    /// The memory holds the state of the residuals, and then what is known of the counts.
    fn start(&self) -> Vec<f64> {
        [&self.residuals.start()[..], self.counts.map_or(&[], |_| &Counts::START)].concat()
    }

    fn recruits(&self, spawners: &Lanes) -> Lanes {
        self.world.model.curve().map_or(Lanes::ZERO, |curve| curve.at(spawners, &self.nominal))
    }

    /// The geometric mean of the recruits where ln S is normal, and how far ln R moves for one sd of ln S.
    fn over_spawners(&self, mean: &Lanes, sd: &Lanes) -> (Lanes, Lanes) {
        // The three-point Gauss rule.
        let reach = 3f64.sqrt();
        let [low, middle, high] = [-reach, 0.0, reach].map(|z| self.recruits(&lanes!(i => exp(mean[i] + z * sd[i]))));
        let recruits = lanes!(i => exp((ln(low[i]) + 4.0 * ln(middle[i]) + ln(high[i])) / 6.0));
        let slope = lanes!(i => ln(high[i] / low[i]) / (2.0 * reach));
        (recruits, lanes!(i => if slope[i].is_finite() { slope[i] } else { 0.0 }))
    }

    /// Takes a brood into `memory`, and gives its log likelihood.
    fn observe(&self, memory: &mut [Lanes], spawners: &Lanes, recruits: &Lanes) -> Lanes {
        let (residuals, counted) = memory.split_at_mut(self.residuals.memory_len());
        let (predicted, elasticity) = match self.counts {
            None => (self.recruits(spawners), Lanes::ZERO),
            Some(counts) => {
                let [mean, sd] = counts.observe(counted, spawners);
                let (predicted, slope) = self.over_spawners(&mean, &sd);
                (lanes!(i => if spawners[i] > 0.0 { predicted[i] } else { 0.0 }), lanes!(i => slope[i] / counts.0.sd))
            }
        };
        let residual = lanes!(i => ln(recruits[i] / predicted[i]));
        let log_density = self.residuals.observe(residuals, &residual, &elasticity);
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
            if model.stocks().is_some() {
                return refuse(
                    "the total of several stocks does not show which brood is whose",
                    "weigh the hypotheses in a scenario of one stock",
                );
            }
            if model.curve().is_none_or(|curve| curve.lottery().is_some()) || model.return_ages().len() > 1 {
                return refuse(
                    "its recruits do not follow a curve from one year to the next",
                    "use a curve, without `return_ages` or a `first_age` above 1",
                );
            }
            if model.lags() > 0 {
                return refuse(
                    "Bayes' rule weighs each brood against its own spawners alone",
                    "leave out `beta_1` to `beta_3`, or `S1` to `S3` in a formula",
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
        weights.chain(self.rivals.iter().flat_map(Rival::start)).map(Lanes::splat).collect()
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
            let (own, rest) =
                memory.split_at_mut(rival.residuals.memory_len() + rival.counts.map_or(0, |_| Counts::START.len()));
            logs.push(rival.observe(own, spawners, recruits));
            memory = rest;
        }
        let best = logs.iter().fold(Lanes::splat(f64::NEG_INFINITY), |best, log| lanes!(i => max(log[i], best[i])));
        logs.iter()
            .map(|log| lanes!(i => if best[i].is_finite() { max(exp(log[i] - best[i]), 0.0) } else { 1.0 }))
            .collect()
    }
}
