//! Recruitment as a table of probabilities for each level of spawners (Walters 1975, section II).
//!
//! Between two levels, their rows are mixed in proportion. Below the first, it is mixed with no recruits at all.

use super::{Context, Curve};
use crate::keys::{Checked, Invalid, Keys, check};
use crate::model::Parameter;
use crate::numeric::quadrature::Node;
use crate::numeric::{Lanes, locate};
use schemars::JsonSchema;
use serde::Deserialize;

/// Recruitment probabilities for each level of spawners.
#[derive(Deserialize, JsonSchema)]
pub struct Transitions {
    /// Rising levels of spawners.
    spawners: Vec<f64>,
    /// Rising levels of recruits.
    recruits: Vec<f64>,
    /// A row for each level of spawners, holding the probability of each level of recruits.
    probabilities: Vec<Vec<f64>>,
}

impl Keys<Context, Box<dyn Curve>> for Transitions {
    fn build(mut self, _: &Context) -> Checked<Box<dyn Curve>> {
        for (key, levels) in [("spawners", &self.spawners), ("recruits", &self.recruits)] {
            check::increasing(key, levels)?;
            check::each(key, levels, check::not_negative)?;
        }
        check::length("probabilities", self.probabilities.len(), self.spawners.len(), "level of `spawners`")?;
        for (index, row) in self.probabilities.iter_mut().enumerate() {
            *row = check::length("probabilities", row.len(), self.recruits.len(), "level of `recruits`")
                .and_then(|()| check::shares("probabilities", row))
                .map_err(|invalid| Invalid { key: vec!["probabilities".into(), index.to_string()], ..invalid })?;
        }
        if self.spawners[0] > 0.0 {
            self.recruits.insert(0, 0.0);
            self.probabilities.iter_mut().for_each(|row| row.insert(0, 0.0));
            self.spawners.insert(0, 0.0);
            self.probabilities.insert(0, (0..self.recruits.len()).map(|level| f64::from(level == 0)).collect());
        }
        Ok(Box::new(self))
    }
}

impl Transitions {
    /// Each level of recruits with its probability.
    pub fn outcomes(&self, spawners: f64) -> impl Iterator<Item = Node> + '_ {
        let (low, share) = locate(&self.spawners, spawners);
        let (below, above) = (&self.probabilities[low], &self.probabilities[(low + 1).min(self.spawners.len() - 1)]);
        let mixed = below.iter().zip(above).map(move |(below, above)| (1.0 - share) * below + share * above);
        self.recruits.iter().copied().zip(mixed).filter(|(_, probability)| *probability > 0.0)
    }

    /// The recruits that a uniform draw picks.
    pub fn draw(&self, spawners: f64, mut chance: f64) -> f64 {
        let mut drawn = 0.0;
        for (recruits, probability) in self.outcomes(spawners) {
            (drawn, chance) = (recruits, chance - probability);
            if chance < 0.0 {
                break;
            }
        }
        drawn
    }
}

impl Curve for Transitions {
    fn parameters(&self) -> Vec<Parameter> {
        Vec::new()
    }

    fn recruits(&self, spawners: &Lanes, _: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        let mean = |spawners: f64| self.outcomes(spawners).map(|(level, chance)| level * chance).sum::<f64>();
        *recruits = Lanes(std::array::from_fn(|i| factor[i] * mean(spawners[i])));
    }

    fn knots(&self) -> Vec<f64> {
        [&self.spawners[..], &self.recruits].concat()
    }

    fn lottery(&self) -> Option<&Transitions> {
        Some(self)
    }
}
