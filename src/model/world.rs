//! One state of nature: a model with its noise and its prior.

use super::prior::{combine, settings_of};
use super::{Basis, Model, Noise, Prior, nominal};
use crate::numeric::Lanes;
use std::sync::Arc;

#[derive(Clone)]
pub struct World {
    /// The hypothesis, or `all` when there are none.
    pub name: String,
    /// The weights of a scenario's worlds sum to 1.
    pub weight: f64,
    pub model: Arc<dyn Model>,
    pub noise: Noise,
    pub prior: Prior,
    /// Of its reference points. Without one they are for the model as it is written.
    pub basis: Option<Basis>,
}

/// One way that a year's parameters may fall, as a solver sees it.
pub struct Outcome {
    pub parameters: Vec<f64>,
    pub probability: f64,
}

impl World {
    pub const ALL: &str = "all";

    pub fn nominal(&self) -> Vec<Lanes> {
        nominal(self.model.parameters())
    }

    /// The stock in the first year, under nominal parameters.
    pub fn initial_stock(&self) -> f64 {
        self.model.start(&self.nominal()).stock[0]
    }

    /// The places of the parameters that are drawn once and then govern every year.
    pub fn unknown(&self) -> Vec<usize> {
        self.prior.places().into_iter().filter(|place| !self.model.parameters()[*place].is_initial).collect()
    }

    /// Whether the prior leaves any of those parameters in doubt.
    pub fn is_uncertain(&self) -> bool {
        if let Some(stocks) = self.model.stocks() {
            return stocks.each.iter().any(|stock| stock.world.is_uncertain());
        }
        let is_fixed = |place: &usize| {
            self.prior.marginals.iter().any(|(at, of)| at == place && of.quantile(1e-9) == of.quantile(1.0 - 1e-9))
        };
        !self.unknown().iter().all(is_fixed)
    }

    /// A year's possible parameters, with about `count` values for each that is redrawn or unknown.
    /// Those in `known`, by place, take the given values, and then the prior plays no part.
    pub fn outcomes(&self, count: usize, known: Option<&[(usize, f64)]>) -> Vec<Outcome> {
        let unknown = self.unknown();
        let mut groups = match known {
            Some(known) => vec![vec![(known.to_vec(), 1.0)]],
            None => self.prior.settings(count),
        };
        groups.retain(|group| {
            known.is_some() || group.iter().any(|(at, _)| at.iter().any(|(place, _)| unknown.contains(place)))
        });
        groups.extend(self.noise.redrawn.iter().map(|(place, distribution)| settings_of(*place, distribution, count)));
        let outcome = |(values, probability): (Vec<(usize, f64)>, f64)| {
            let mut parameters: Vec<f64> = self.model.parameters().iter().map(|parameter| parameter.value).collect();
            values.into_iter().for_each(|(place, value)| parameters[place] = value);
            Outcome { parameters, probability }
        };
        combine(&groups).into_iter().map(outcome).collect()
    }
}

#[cfg(test)]
impl World {
    /// A world from the text of its `[model]` and `[noise]` tables, with `; ` between keys.
    pub fn from_text(model: &str, noise: &str) -> Self {
        let model = super::from_text(model);
        let keys: super::NoiseKeys = crate::keys::from_text(&noise.replace("; ", "\n")).unwrap();
        let noise = keys.build(&*model, &mut Default::default()).unwrap();
        Self { name: Self::ALL.into(), weight: 1.0, model, noise, prior: Prior::default(), basis: None }
    }
}
