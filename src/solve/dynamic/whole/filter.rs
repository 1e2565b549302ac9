//! What a manager who knows the model can tell of the stock: a normal belief about its logarithm and the latest luck.
//!
//! Each survey updates it exactly. So does the catch under a rate, which is a survey too. The count of spawners joins
//! at the mode of their logarithm, and three points about that mode carry the belief through the curve.

use super::luck::Luck;
use crate::model::{Control, Factor, World};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::quadrature::{self, Node};
use crate::numeric::{Lanes, exp, ln, max, min, square};

/// The variances of a logarithm that is known, and of one about which nothing is.
const CERTAIN: f64 = 1e-12;
const UNKNOWN: f64 = 1e8;

/// Stands for no fish, whose logarithm would not be a number.
const FEWEST: f64 = 1e-300;

/// A survey more than this many sds from the forecast shows that the forecast was too sure.
const SURPRISE: f64 = 3.5;

/// Steps to the mode of the spawners, each of at most 1 in the logarithm. The start is near it already.
const STEPS: usize = 2;
/// That start leaves at least this share of the stock, or half its sd if that is less.
const LEAST_LEFT: f64 = 0.1;
/// A wider belief about the log spawners says no more, and its outer points would leave the curve's range.
const WIDEST: f64 = 2.0;

/// The values that stand for implementation error under the cap.
const FLEET_VALUES: usize = 7;

/// The places of a belief's parts. The last is the order that was given on it.
const MEAN: usize = 0;
const VARIANCE: usize = 1;
pub const LUCK: usize = 2;
const LUCK_VARIANCE: usize = 3;
const COVARIANCE: usize = 4;
pub const ORDER: usize = 5;

pub type Belief = [Lanes; 6];

#[derive(Clone)]
pub struct Filter {
    world: World,
    nominal: Vec<Lanes>,
    cap: f64,
    /// The logarithm of implementation error, where the catch says something of the stock.
    fleet: Vec<Node>,
}

/// The mean and the variance of an error's logarithm.
fn moments(factor: Factor) -> (f64, f64) {
    (ln(factor.bias) + factor.log_mean(), square(factor.sd).max(CERTAIN))
}

/// Takes in a measure of the log stock that has this variance.
#[inline(always)]
fn measure(belief: &mut Belief, i: usize, value: f64, variance: f64) {
    let gap = value - belief[MEAN][i];
    let prior = max(belief[VARIANCE][i], square(gap / SURPRISE) - variance);
    let (covariance, precision) = (belief[COVARIANCE][i], 1.0 / (prior + variance));
    belief[MEAN][i] = value - variance * precision * gap;
    belief[LUCK][i] += covariance * precision * gap;
    belief[VARIANCE][i] = max(prior * variance * precision, CERTAIN);
    belief[LUCK_VARIANCE][i] = max(belief[LUCK_VARIANCE][i] - square(covariance) * precision, 0.0);
    belief[COVARIANCE][i] = covariance * variance * precision;
}

impl Filter {
    pub fn new(world: &World, control: Control, cap: f64) -> Self {
        let fleet = world.noise.implementation;
        let factors =
            if control == Control::Rate { fleet.at_scores(quadrature::normal(FLEET_VALUES)) } else { Vec::new() };
        let fleet = factors.into_iter().map(|(factor, chance)| (ln(factor), chance)).collect();
        Self { world: world.clone(), nominal: world.nominal(), cap, fleet }
    }

    /// Before any survey.
    pub fn ignorance(&self) -> Belief {
        [0.0, UNKNOWN, 0.0, square(self.world.noise.process.sd), 0.0, 0.0].map(Lanes::splat)
    }

    /// Before a survey that is known to be this `residual` from the curve's forecast.
    pub fn forecast_behind(&self, seen: &Lanes, residual: &Lanes) -> Belief {
        let process = self.world.noise.process;
        let (mut belief, variance) = (self.ignorance(), Lanes::splat(square(process.sd).max(CERTAIN)));
        belief[MEAN] = lanes!(i => ln(max(seen[i], FEWEST)) - residual[i] + process.log_mean());
        (belief[VARIANCE], belief[COVARIANCE]) = (variance, variance);
        belief
    }

    /// Takes in a survey, and gives the stock's posterior mean.
    pub fn survey(&self, belief: &mut Belief, seen: &Lanes) -> Lanes {
        let (offset, variance) = moments(self.world.noise.observation);
        each_lane!(belief; i => {
            // With nothing to go on, the posterior mean would be above the survey. It is made the survey itself.
            let tilt = if belief[VARIANCE][i] >= UNKNOWN { variance } else { 0.0 };
            measure(belief, i, ln(max(seen[i], FEWEST)) - offset - tilt, variance);
        });
        if self.world.noise.observation.sd == 0.0 {
            return lanes!(i => seen[i] / self.world.noise.observation.bias);
        }
        lanes!(i => {
            let mean = exp(belief[MEAN][i] + 0.5 * belief[VARIANCE][i]);
            if seen[i] > 0.0 { mean } else { 0.0 }
        })
    }

    /// Moves on to next year's forecast, given the catch and any count of the spawners.
    pub fn advance(&self, belief: &mut Belief, catch: &Lanes, count: Option<&Lanes>) {
        if !self.fleet.is_empty() {
            self.weigh_catch(belief, catch);
        }
        let [spawners, spread] = &self.spawners(belief, catch, count.filter(|_| self.world.model.curve().is_some()));
        let reach = 3f64.sqrt();
        let [below, middle, above] =
            [-reach, 0.0, reach].map(|score| self.grown(&lanes!(i => spawners[i] * exp(score * spread[i])), catch));
        let (process, novelty) = (self.world.noise.process, Luck::novelty(&self.world.noise));
        let (rho, log_mean) = (process.rho, process.log_mean());
        each_lane!(belief; i => {
            let (stock, slope) = (spawners[i] + catch[i], belief[COVARIANCE][i] / belief[VARIANCE][i]);
            // The changes in last year's luck and in the log recruits for each sd of the log spawners.
            let (luck_step, step) = (slope * spread[i] * spawners[i] / stock, (above[i] - below[i]) / (2.0 * reach));
            let bend = (above[i] + below[i] - 2.0 * middle[i]) / 6.0;
            let unexplained = max(belief[LUCK_VARIANCE][i] - slope * belief[COVARIANCE][i], 0.0);
            let luck = rho * (belief[LUCK][i] + slope * (ln(stock) - belief[MEAN][i]));
            let (variance, shared) = (square(rho) * (unexplained + square(luck_step)) + novelty, rho * luck_step * step);
            belief[MEAN][i] = middle[i] + bend + log_mean + luck;
            belief[VARIANCE][i] = max(square(step) + 2.0 * square(bend) + variance + 2.0 * shared, CERTAIN);
            (belief[LUCK][i], belief[LUCK_VARIANCE][i], belief[COVARIANCE][i]) = (luck, variance, variance + shared);
        });
    }

    /// The same where the catch is not known, so that only the count says anything of the spawners.
    pub fn advance_by_count(&self, belief: &mut Belief, count: &Lanes) {
        (belief[VARIANCE], belief[COVARIANCE]) = (Lanes::splat(UNKNOWN), Lanes::ZERO);
        self.advance(belief, &Lanes::ZERO, Some(count));
    }

    /// The catch is the stock times the rate that was taken.
    fn weigh_catch(&self, belief: &mut Belief, catch: &Lanes) {
        let (order, highest) = (lanes!(i => ln(max(belief[ORDER][i], FEWEST))), ln(self.cap.max(FEWEST)));
        let [mean, squares] = &mut [Lanes::ZERO; 2];
        for &(error, chance) in &self.fleet {
            each_lane!(mean, squares; i => {
                let error = min(error, highest - order[i]);
                (mean[i], squares[i]) = (mean[i] + chance * error, squares[i] + chance * error * error);
            });
        }
        each_lane!(belief; i => {
            let value = ln(max(catch[i], FEWEST)) - order[i] - mean[i];
            let variance = max(squares[i] - square(mean[i]), CERTAIN);
            let is_news = (catch[i] > 0.0) & (belief[ORDER][i] > 0.0);
            measure(belief, i, if is_news { value } else { belief[MEAN][i] }, if is_news { variance } else { UNKNOWN });
        });
    }

    /// The most likely spawners, and the sd of their logarithm, by Gauss and Newton's method.
    fn spawners(&self, belief: &Belief, catch: &Lanes, count: Option<&Lanes>) -> [Lanes; 2] {
        let (offset, variance) = moments(self.world.noise.spawner_observation);
        let weight = if count.is_some() { 1.0 / variance } else { 0.0 };
        let counted = count.map_or(Lanes::ZERO, |count| lanes!(i => ln(max(count[i], FEWEST)) - offset));
        let (mean, variance) = (&belief[MEAN], &belief[VARIANCE]);
        let (mut mode, mut spread) = (Lanes::ZERO, Lanes::ZERO);
        let (mode, spread) = (&mut mode, &mut spread);
        each_lane!(mode; i => {
            let stock = exp(mean[i]);
            let left = max(max(stock - catch[i], stock * min(LEAST_LEFT, 0.5 * variance[i].sqrt())), FEWEST);
            let own = square(left / (left + catch[i])) / variance[i] + 1.0 / UNKNOWN;
            mode[i] = (own * ln(left) + weight * counted[i]) / (own + weight);
        });
        for _ in 0..STEPS {
            each_lane!(mode, spread; i => {
                let left = max(exp(mode[i]), FEWEST);
                let share = left / (left + catch[i]);
                // The last term of each comes from the change of variable, from the log stock to the log spawners.
                let pull = share * (mean[i] - ln(left + catch[i])) / variance[i] + weight * (counted[i] - mode[i]) + 1.0 - share;
                let precision = max(square(share) / variance[i] + weight + share * (1.0 - share), 1.0 / square(WIDEST));
                mode[i] += max(min(pull / precision, 1.0), -1.0);
                spread[i] = 1.0 / precision.sqrt();
            });
        }
        let spared = (1.0 - self.cap) / self.cap;
        [lanes!(i => max(exp(mode[i]), max(spared * catch[i], FEWEST))), *spread]
    }

    /// The logarithm of next year's stock before its luck.
    fn grown(&self, spawners: &Lanes, catch: &Lanes) -> Lanes {
        let grown = match self.world.model.curve() {
            Some(curve) => curve.at(spawners, &self.nominal),
            None => {
                let carried = self.world.model.carry(&lanes!(i => spawners[i] + catch[i]), &self.nominal);
                lanes!(i => max(carried[i] - catch[i], LEAST_LEFT * spawners[i]))
            }
        };
        lanes!(i => ln(max(grown[i], FEWEST)))
    }
}
