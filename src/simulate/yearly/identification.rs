//! How long it takes to tell the hypotheses apart, for an onlooker who applies Bayes' rule to what the manager sees.

use crate::belief::Evidence;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, max};
use crate::policy::Assessment;
use crate::simulate::Occurrence;

/// The weight at which a hypothesis is accepted, and the means to work it out.
#[derive(Clone)]
pub struct Confidence {
    pub level: f64,
    pub evidence: Evidence,
}

pub struct Identification<'a> {
    confidence: &'a Confidence,
    truth: usize,
    live: usize,
    memory: Vec<Lanes>,
    /// The first year in which the true hypothesis had the weight, or infinity.
    year_reached: Lanes,
    /// 1 where a false one had it first.
    pub misled: Lanes,
    pub reached_by_year: Vec<Occurrence>,
}

impl<'a> Identification<'a> {
    pub fn new(confidence: &'a Confidence, truth: usize, live: usize) -> Self {
        let (year_reached, memory) = (Lanes::splat(f64::INFINITY), confidence.evidence.prior());
        Self { confidence, truth, live, memory, year_reached, misled: Lanes::ZERO, reached_by_year: Vec::new() }
    }

    pub fn observe(&mut self, year: usize, assessment: &Assessment) {
        if assessment.is_news {
            self.confidence.evidence.update(&mut self.memory, &assessment.parents, &assessment.survey.recruits);
        }
        let weights = self.confidence.evidence.weights(&self.memory);
        let (level, true_weight) = (self.confidence.level, &weights[self.truth]);
        let highest = weights.iter().fold(Lanes::ZERO, |highest, weight| lanes!(i => max(weight[i], highest[i])));
        let (year_reached, misled) = (&mut self.year_reached, &mut self.misled);
        each_lane!(year_reached, misled; i => if year_reached[i].is_infinite() && highest[i] >= level {
            if true_weight[i] >= level { year_reached[i] = year as f64 } else { misled[i] = 1.0 }
        });
        let flags = std::array::from_fn(|i| u8::from(i < self.live && self.year_reached[i].is_finite()));
        self.reached_by_year.push(Occurrence::of(&flags));
    }

    /// 1 where the true hypothesis reached the level.
    pub fn reached(&self) -> Lanes {
        lanes!(i => f64::from(self.year_reached[i].is_finite()))
    }

    /// The year in which it did, and 0 elsewhere.
    pub fn years_taken(&self) -> Lanes {
        lanes!(i => if self.year_reached[i].is_finite() { self.year_reached[i] } else { 0.0 })
    }
}
