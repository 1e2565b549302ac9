//! Passive adaptive management of a Schaefer stock (Walters and Hilborn 1975, section IV A).
//!
//! With I the catch per effort, eq. 24 is I′ − I = a₁·I − a₂·I² − a₃·catch, where a = (r, r/(k·q), q).
//! Each year updates the regression, and the effort is that which the estimates say gives MSY: a₁/(2·a₃).
//! The coefficients are carried as multiples of their nominal values.

use super::{Fault, Fixed, Rule, Seen, Setting, Truth, fixed};
use crate::belief::Regression;
use crate::keys::{Checked, Invalid, Keys, check};
use crate::model::{Control, Growth, World};
use crate::numeric::{LANES, Lanes, show, square};
use schemars::JsonSchema;
use serde::Deserialize;

/// Refits the Schaefer model every year, starting from `[prior]`, and sets the effort that the fit says gives MSY.
#[derive(Deserialize, JsonSchema)]
pub struct AdaptiveEffortKeys {
    /// The share of that effort to allow. Default 1.
    fraction: Option<f64>,
    /// The weight of each year relative to the next. Default 1.
    forgetting: Option<f64>,
}

struct AdaptiveEffort {
    fraction: f64,
    forgetting: f64,
    /// Nominal r, k and q.
    nominal: [f64; 3],
    covariance: [[f64; 3]; 3],
    /// The sd of next year's index, as a share of it.
    noise: f64,
}

/// The memory holds the estimates of r, k and q, the effort, the last stock seen, and then the regression.
const EFFORT: usize = 3;
const LAST_STOCK: usize = 4;
const MEAN: usize = 5;
const COVARIANCE: usize = 8;

impl Keys<Setting, Fixed> for AdaptiveEffortKeys {
    fn build(self, setting: &Setting) -> Checked<Fixed> {
        let refuse =
            |cause: &str, help: &str| Err(Invalid::new(format!("`adaptive_effort` {cause}")).help(help).at("family"));
        let world = match &setting.worlds[..] {
            [world] if world.model.growth() == Some(Growth::SCHAEFER) && world.noise.lag == 0 => world,
            _ => {
                return refuse(
                    "refits one Schaefer model from last year's data",
                    "use `kind = \"production\"` with `q`, and no other `form`, `[hypotheses]` or `lag`",
                );
            }
        };
        if world.unknown().is_empty() {
            return refuse(
                "has nothing to learn",
                "give `r`, `k` or `q` a `[prior]`, as `fit.as_prior` does, or use `effort`",
            );
        }
        let forgetting = self.forgetting.unwrap_or(1.0);
        let nominal = [0, 1, 2].map(|place| world.model.parameters()[place].value);
        fixed(AdaptiveEffort {
            fraction: check::not_negative("fraction", self.fraction.unwrap_or(1.0))?,
            forgetting: check::that(
                forgetting > 0.0 && forgetting <= 1.0,
                "forgetting",
                forgetting,
                "above 0 and at most 1",
            )?,
            noise: (square(world.noise.process.sd) + 2.0 * square(world.noise.observation.sd)).sqrt().max(1e-4),
            covariance: prior_covariance(world, nominal),
            nominal,
        })
    }
}

/// The covariance of the coefficients, to first order in the prior's spread around the nominal values.
fn prior_covariance(world: &World, nominal: [f64; 3]) -> [[f64; 3]; 3] {
    let mut covariance = [[1e-10, 0.0, 0.0], [0.0, 1e-10, 0.0], [0.0, 0.0, 1e-10]];
    for outcome in world.outcomes(7, None) {
        let [r, k, q] = [0, 1, 2].map(|place| outcome.parameters[place] / nominal[place] - 1.0);
        let change = [r, r - k - q, q];
        for (row, a) in covariance.iter_mut().zip(change) {
            row.iter_mut().zip(change).for_each(|(entry, b)| *entry += outcome.probability * a * b);
        }
    }
    covariance
}

impl AdaptiveEffort {
    fn learn(&self, memory: &mut [Lanes], lane: usize, stock: f64, catch: f64) {
        let ([r, k, q], last) = (self.nominal, memory[LAST_STOCK][lane]);
        if last <= 0.0 {
            return;
        }
        let mean = [0, 1, 2].map(|i| memory[MEAN + i][lane]);
        let mut belief =
            Regression::from_moments(mean, [0, 1, 2].map(|i| [0, 1, 2].map(|j| memory[COVARIANCE + 3 * i + j][lane])));
        belief.forget(self.forgetting);
        // Eq. 24 divided by the index, which makes its noise the same in every year.
        belief.observe([r, -r * last / k, -catch / last], stock / last - 1.0, self.noise);
        let [a1, a2, a3] = belief.mean();
        memory[MEAN..]
            .iter_mut()
            .zip([a1, a2, a3].into_iter().chain(belief.covariance().into_iter().flatten()))
            .for_each(|(slot, value)| slot[lane] = value);
        // The regression often gives impossible parameters. The last possible ones then stand.
        if a1 > 0.0 && a2 > 0.0 && a3 > 0.0 {
            let estimates = [a1 * r, k * a1 / (a2 * a3), a3 * q, self.fraction * a1 * r / (2.0 * a3 * q)];
            memory.iter_mut().zip(estimates).for_each(|(slot, value)| slot[lane] = value);
        }
    }
}

impl Rule for AdaptiveEffort {
    fn control(&self) -> Control {
        Control::Effort
    }

    fn start(&self, _: &Truth) -> Vec<Lanes> {
        let [r, k, q] = self.nominal;
        [r, k, q, self.fraction * r / (2.0 * q), 0.0, 1.0, 1.0, 1.0]
            .into_iter()
            .chain(self.covariance.into_iter().flatten())
            .map(Lanes::splat)
            .collect()
    }

    fn memory_names(&self) -> Vec<String> {
        ["belief_r", "belief_k", "belief_q", "effort"].map(String::from).into()
    }

    fn decide(&self, seen: &Seen, _: &Truth, memory: &mut [Lanes], effort: &mut Lanes) -> Result<(), Fault> {
        (0..LANES).for_each(|lane| self.learn(memory, lane, seen.stock()[lane], seen.last_catch[lane]));
        (memory[LAST_STOCK], *effort) = (*seen.stock(), memory[EFFORT]);
        Ok(())
    }

    fn in_words(&self) -> String {
        format!(
            "Refit the Schaefer model every year, and allow {}% of the effort that it says gives MSY.",
            show(100.0 * self.fraction)
        )
    }
}
