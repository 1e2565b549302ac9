//! What the manager gets to see, and when.
//!
//! An age model's spawners are part of its survey, which carries them to spawning time at last year's F. A brood is
//! later put down to the spawners that this year's F left, with that survey's error. Other models' spawners are counted after the catch, with an error of their own.
//! The forecast uses the nominal curve, averaged over hypotheses, so it gives away neither the true parameters nor
//! the true hypothesis.

use super::{Futures, History};
use crate::model::{State, Structure, Survey, SurveyError, World};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, ln, ratio};
use crate::policy::Assessment;

pub const BLANK: Assessment = Assessment {
    survey: Survey { stock: Lanes::ZERO, recruits: Lanes::ZERO, growth_potential: Lanes::ZERO, spawners: Lanes::ZERO },
    parents: Lanes::ZERO,
    forecast: Lanes::ZERO,
    residual: Lanes::ZERO,
    is_news: false,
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
    /// For each world whose curve has lags, the counts of earlier years' spawners, latest first.
    earlier: Vec<Vec<Lanes>>,
    /// The spawners that this year's survey would give without error, where they spawn after it.
    projected: Lanes,
    history: &'a History,
    /// The assessment from before the start that the manager has until the lag has passed.
    early: Option<Box<Assessment>>,
    /// A ring of the states that the waiting assessments describe. It is kept only for a manager who works out
    /// quotas from them, and only where they differ from this year's true state by more than a factor.
    surveyed: Vec<State>,
    keeps_states: bool,
}

impl<'a> Observer<'a> {
    pub fn new(
        worlds: &'a [World],
        truth: usize,
        history: &'a History,
        needs_details: bool,
        finds_quotas: bool,
    ) -> Self {
        let needs_details = needs_details || history.stock_follows_spawners();
        let nominal = if needs_details { worlds.iter().map(World::nominal).collect() } else { Vec::new() };
        let truth = &worlds[truth];
        let earlier = |World { model, .. }: &World| model.past().spawners(model.lags());
        Self {
            earlier: worlds[..nominal.len()].iter().map(earlier).collect(),
            worlds,
            truth,
            nominal,
            waiting: vec![BLANK; truth.noise.lag + 1],
            broods: Vec::new(),
            parents: Lanes::ZERO,
            projected: Lanes::ZERO,
            history,
            early: None,
            surveyed: Vec::new(),
            keeps_states: finds_quotas && (truth.noise.lag > 0 || !truth.noise.part_observation.is_empty()),
        }
    }

    #[inline]
    pub fn survey(&mut self, year: usize, state: &State, parameters: &[Lanes], futures: &Futures) {
        let (model, error, slot) = (&self.truth.model, futures.survey_error(year), self.slot(year));
        self.waiting[slot].is_news = year > 0;
        let survey = &mut self.waiting[slot].survey;
        model.observe_stock(state, parameters, &error, &mut survey.stock);
        if !self.nominal.is_empty() {
            if model.spawns_late() {
                model.observe_details(state, parameters, &SurveyError::NONE, survey);
                self.projected = survey.spawners;
            }
            model.observe_details(state, parameters, &error, survey);
            if !matches!(model.structure(), Structure::Ages(_)) {
                survey.spawners = if year == 0 { survey.stock } else { self.parents };
            }
            if model.recruits_at_once() && year > 0 {
                self.expect_brood(year, self.waiting[slot].survey.spawners);
            }
            self.compare_with_forecast(year);
        }
        if self.keeps_states {
            self.keep_state(slot, state, parameters, &error);
        }
        if !self.history.is_empty() {
            self.recall(year);
        }
    }

    /// The assessment that the manager has in a year. Until the lag has passed, that is from the history, or else the
    /// first year's.
    #[inline]
    pub fn latest(&self, year: usize) -> &Assessment {
        self.early.as_deref().unwrap_or(&self.waiting[self.latest_slot(year)])
    }

    /// The state that the latest assessment describes, but for an error on the whole. `None` stands for this year's.
    #[inline]
    pub fn surveyed(&self, year: usize) -> Option<&State> {
        self.surveyed.get(self.latest_slot(year))
    }

    #[inline]
    fn latest_slot(&self, year: usize) -> usize {
        self.slot(year.saturating_sub(self.truth.noise.lag))
    }

    fn recall(&mut self, year: usize) {
        let first = &self.waiting[0];
        self.early = (self.truth.noise.lag.checked_sub(year))
            .map(|before| Box::new(Assessment { survey: self.history.survey(before, &first.survey), ..first.clone() }));
    }

    fn keep_state(&mut self, slot: usize, state: &State, parameters: &[Lanes], error: &SurveyError) {
        let (model, mut seen) = (&self.truth.model, state.clone());
        if let (Structure::Ages(_), [_, ..]) = (model.structure(), error.parts) {
            model.observe_stock(state, parameters, &SurveyError { whole: &Lanes::ONE, ..*error }, &mut seen.stock);
            for (numbers, error) in seen.parts.iter_mut().zip(error.parts) {
                each_lane!(numbers; i => numbers[i] *= error[i]);
            }
        }
        match self.surveyed.get_mut(slot) {
            Some(kept) => *kept = seen,
            None => self.surveyed.push(seen),
        }
    }

    #[inline]
    pub fn count_spawners(&mut self, year: usize, spawners: &Lanes, futures: &Futures) {
        if self.nominal.is_empty() || self.truth.model.recruits_at_once() {
            return;
        }
        let (surveyed, projected) = (&self.waiting[self.slot(year)].survey.spawners, &self.projected);
        let counted = if self.truth.model.spawns_late() {
            lanes!(i => spawners[i] * ratio(surveyed[i], projected[i]))
        } else if let Structure::Ages(_) = self.truth.model.structure() {
            *surveyed
        } else {
            let error = futures.count_error(self.truth, year);
            lanes!(i => spawners[i] * error[i])
        };
        self.expect_brood(year, counted);
    }

    #[inline]
    fn slot(&self, year: usize) -> usize {
        if self.waiting.len() == 1 { 0 } else { year % self.waiting.len() }
    }

    /// Notes the recruits that a year's measured spawners should give.
    fn expect_brood(&mut self, year: usize, parents: Lanes) {
        let slot = year % self.broods.len();
        let brood = &mut self.broods[slot];
        (self.parents, *brood) = (parents, Lanes::ZERO);
        for ((World { model, weight, .. }, nominal), earlier) in
            self.worlds.iter().zip(&self.nominal).zip(&mut self.earlier)
        {
            let Some(curve) = model.curve() else { continue };
            let recruits = curve.after(&parents, earlier, nominal);
            curve.remember(&parents, earlier, 0);
            each_lane!(brood; i => brood[i] += weight * recruits[i]);
        }
    }

    /// Completes a year's assessment. Broods from before the start are as listed, or else like the first recruits.
    fn compare_with_forecast(&mut self, year: usize) {
        let (slot, ages) = (self.slot(year), self.truth.model.return_ages());
        let Assessment { survey: Survey { recruits, .. }, parents, forecast, residual, .. } = &mut self.waiting[slot];
        if year == 0 {
            self.broods = self.truth.model.past().broods(ages.len()).into_iter().rev().collect();
            self.broods.resize(ages.len(), *recruits);
        }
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
}
