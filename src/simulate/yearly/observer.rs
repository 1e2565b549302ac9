//! What the manager gets to see, and when.
//!
//! Spawners are counted with the same error as that year's stock. The forecast uses the nominal curve,
//! averaged over hypotheses, so it gives away neither the true parameters nor the true hypothesis.

use super::Futures;
use crate::model::{State, Survey, World};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, ln};
use crate::policy::Assessment;

pub const BLANK: Assessment = Assessment {
    survey: Survey { stock: Lanes::ZERO, recruits: Lanes::ZERO, growth_potential: Lanes::ZERO },
    parents: Lanes::ZERO,
    forecast: Lanes::ZERO,
    residual: Lanes::ZERO,
};

pub struct Observer<'a> {
    worlds: &'a [World],
    truth: &'a World,
    /// Each world's nominal parameters, or nothing when only the stock is wanted.
    nominal: Vec<Vec<Lanes>>,
    /// A ring of this year's assessment and those that have not yet reached the manager.
    waiting: Vec<Assessment>,
    /// A ring of the recruits that recent broods are expected to give.
    broods: Vec<Lanes>,
    parents: Lanes,
}

impl<'a> Observer<'a> {
    pub fn new(worlds: &'a [World], truth: usize, needs_details: bool) -> Self {
        let nominal = if needs_details { worlds.iter().map(World::nominal).collect() } else { Vec::new() };
        let truth = &worlds[truth];
        Self {
            worlds,
            truth,
            nominal,
            waiting: vec![BLANK; truth.noise.lag + 1],
            broods: Vec::new(),
            parents: Lanes::ZERO,
        }
    }

    /// Surveys the stock. Gives the assessment that the manager has this year, and whether it holds a new brood.
    /// Until the lag has passed, that is the first year's.
    #[inline]
    pub fn assess(&mut self, year: usize, state: &State, futures: &Futures) -> (&Assessment, bool) {
        let (model, lag, error) = (&self.truth.model, self.truth.noise.lag, futures.survey_error(year));
        let slot = |year: usize| if lag == 0 { 0 } else { year % (lag + 1) };
        let Assessment { survey, parents, forecast, residual } = &mut self.waiting[slot(year)];
        model.observe_stock(state, &error, &mut survey.stock);
        if !self.nominal.is_empty() {
            model.observe_details(state, &error, survey);
            let (ages, recruits) = (model.return_ages(), &survey.recruits);
            self.broods.resize(ages.len(), *recruits);
            (*parents, *forecast) = (self.parents, Lanes::ZERO);
            for (age, share) in ages.iter().enumerate().filter(|(_, share)| **share > 0.0) {
                let brood = &self.broods[(year + ages.len() - 1 - age) % ages.len()];
                each_lane!(forecast; i => forecast[i] += share * brood[i]);
            }
            each_lane!(residual; i => {
                let log_ratio = ln(recruits[i] / forecast[i]);
                residual[i] = if log_ratio.is_finite() { log_ratio } else { 0.0 };
            });
        }
        (&self.waiting[slot(year.saturating_sub(lag))], year > lag)
    }

    #[inline]
    pub fn count_spawners(&mut self, year: usize, spawners: &Lanes, futures: &Futures) {
        if self.nominal.is_empty() {
            return;
        }
        let error = futures.survey_error(year).whole;
        self.parents = lanes!(i => spawners[i] * error[i]);
        let slot = year % self.broods.len();
        let brood = &mut self.broods[slot];
        *brood = Lanes::ZERO;
        for (World { model, weight, .. }, nominal) in self.worlds.iter().zip(&self.nominal) {
            let Some(curve) = model.curve() else { continue };
            let recruits = curve.at(&self.parents, nominal);
            each_lane!(brood; i => brood[i] += weight * recruits[i]);
        }
    }
}
