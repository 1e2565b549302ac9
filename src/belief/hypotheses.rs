//! Bayes' rule for the weights of rival hypotheses (Walters and Hilborn 1975, eq. 20).
//!
//! Under each, the logarithm of recruits is normal around that hypothesis's nominal curve.

use crate::keys::{Checked, Invalid};
use crate::model::World;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, exp, ln, max, square};

#[derive(Clone)]
pub struct Evidence {
    /// Each world, with its nominal parameters and the sd of what is observed.
    rivals: Vec<(World, Vec<Lanes>, f64)>,
}

impl Evidence {
    /// `counts_observation_error` widens the likelihood by the error on both spawners and recruits.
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
            let error = if counts_observation_error { 2.0 * square(noise.observation.sd) } else { 0.0 };
            Ok((world.clone(), world.nominal(), (square(noise.process.sd) + error).sqrt()))
        };
        Ok(Self { rivals: worlds.iter().map(rival).collect::<Checked<_>>()? })
    }

    pub fn prior(&self) -> Vec<Lanes> {
        self.rivals.iter().map(|(world, ..)| Lanes::splat(world.weight)).collect()
    }

    /// Each hypothesis's likelihood, as a share of the largest. All are 1 where nothing can be learned.
    pub fn likelihoods(&self, spawners: &Lanes, recruits: &Lanes) -> Vec<Lanes> {
        let log_likelihood = |(world, nominal, sd): &(World, Vec<Lanes>, f64)| {
            let (predicted, log_mean) = (
                world.model.curve().map_or(Lanes::ZERO, |curve| curve.at(spawners, nominal)),
                world.noise.process.log_mean(),
            );
            lanes!(i => {
                let score = (ln(recruits[i] / predicted[i]) - log_mean) / sd;
                if recruits[i] == 0.0 && predicted[i] == 0.0 { 0.0 } else { -0.5 * score * score - ln(*sd) }
            })
        };
        let logs: Vec<Lanes> = self.rivals.iter().map(log_likelihood).collect();
        let best = logs.iter().fold(Lanes::splat(f64::NEG_INFINITY), |best, log| lanes!(i => max(log[i], best[i])));
        logs.iter()
            .map(|log| lanes!(i => if best[i].is_finite() { max(exp(log[i] - best[i]), 0.0) } else { 1.0 }))
            .collect()
    }

    pub fn update(&self, weights: &mut [Lanes], spawners: &Lanes, recruits: &Lanes) {
        let likelihoods = self.likelihoods(spawners, recruits);
        let total = weights
            .iter()
            .zip(&likelihoods)
            .fold(Lanes::ZERO, |total, (weight, likelihood)| lanes!(i => total[i] + weight[i] * likelihood[i]));
        for (weight, likelihood) in weights.iter_mut().zip(&likelihoods) {
            each_lane!(weight; i => weight[i] = if total[i] > 0.0 { weight[i] * likelihood[i] / total[i] } else { weight[i] });
        }
    }
}
