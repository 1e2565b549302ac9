//! Joint draws of r, k, q and today's biomass, each of which survives the recorded catches.
//!
//! With error in the index, the priors are flat on the logarithms of r, k, the first biomass, each q and the sd.
//! Integrating out the sd and m free q's from n sightings leaves the density (Σ residual²)^(−(n − m)/2).
//! With error in the dynamics, they are flat on the regression's coefficients.
//!
//! Neither falls to zero as the stock grows without bound, so r and MSY are kept to the ranges of the fit's search.

use super::projection::{LEAST_SD, first_biomass_at, gaps, squares_around};
use super::regression::Coefficients;
use super::{LEAST_R, MOST_R, MSY_SPAN, after, k_at, mean, project};
use crate::data::CatchIndex;
use crate::findings::Findings;
use crate::fit::sampler::sample;
use crate::model::Growth;
use crate::numeric::{exp, ln, pow, show_digits, square};
use crate::random::{Stream, Streams};

/// Enough to place a 5% risk to about half a point.
const DRAWS: usize = 4096;
/// The sampler needs this many points to find its way.
const FEWEST_DRAWS_EACH: usize = 64;
/// In a regression, the mean biomass of the data lies within these multiples of k.
const DEPLETIONS: [f64; 2] = [1e-3, 10.0];
/// If more than this share of the draws lies within a factor of 2 of a bound, the bound shapes the answer.
const MOST_NEAR_BOUND: f64 = 0.05;

/// The values of r, k and q that the scenario gives. The others are drawn to agree with them.
pub type Held = [Option<f64>; 3];

#[derive(Clone, Debug)]
pub enum Likelihood {
    Projection { estimates_initial: bool },
    Regression(Coefficients),
}

#[derive(Clone, Debug)]
pub struct Posterior {
    data: CatchIndex,
    growth: Growth,
    likelihood: Likelihood,
    mean_catch: f64,
    mean_index: f64,
}

impl Posterior {
    pub(super) fn new(data: &CatchIndex, growth: Growth, likelihood: Likelihood) -> Self {
        let mean_index = mean(&data.indices[0].iter().flatten().copied().collect::<Vec<_>>());
        Self { data: data.clone(), growth, likelihood, mean_catch: mean(&data.catch), mean_index }
    }

    /// For each setting, as many rows of r, k, q and today's biomass, or none if it cannot survive the catches.
    /// The draws describe the data, and so do not follow the scenario's seed.
    pub fn draws(&self, settings: &[Held]) -> Vec<Vec<[f64; 4]>> {
        let count = (DRAWS / settings.len()).max(FEWEST_DRAWS_EACH);
        let of_setting = |(number, held): (usize, &Held)| {
            let mut stream = Streams::new(0).source("fit posterior").stream(number);
            let points = sample(count, &mut stream, |point| self.log_density(point, held));
            points.iter().map(|point| self.complete(point, held, &mut stream)).collect()
        };
        settings.iter().enumerate().map(of_setting).collect()
    }

    /// r and k at a point of the unit box, then the first biomass, or in a regression q.
    fn parameters(&self, point: &[f64; 3], held: &Held) -> [f64; 3] {
        let r = held[0].unwrap_or_else(|| LEAST_R * pow(MOST_R / LEAST_R, point[1]));
        let k = held[1].unwrap_or_else(|| k_at(point[0], r, self.growth, self.mean_catch));
        let third = match self.likelihood {
            Likelihood::Projection { estimates_initial: false } => k,
            Likelihood::Projection { estimates_initial: true } => first_biomass_at(point[2], k),
            Likelihood::Regression(_) => {
                let [least, most] = DEPLETIONS;
                held[2].unwrap_or_else(|| self.mean_index / (k * least * pow(most / least, point[2])))
            }
        };
        [r, k, third]
    }

    fn log_density(&self, point: &[f64; 3], held: &Held) -> f64 {
        let [r, k, third] = self.parameters(point, held);
        match &self.likelihood {
            Likelihood::Regression(_) if self.follow_index(r, k, third, || 1.0).is_nan() => f64::NEG_INFINITY,
            Likelihood::Regression(coefficients) => coefficients.log_density(r, k, third),
            Likelihood::Projection { .. } => {
                let biomass = project(self.growth, &self.data.catch, third, r, k);
                if biomass[biomass.len() - 1].is_nan() {
                    return f64::NEG_INFINITY;
                }
                let (squares, freedom) = misfit(&gaps(&self.data, &biomass), held[2]);
                -0.5 * freedom as f64 * ln(squares)
            }
        }
    }

    /// Today's biomass where the index is exact, or NaN if some catch could not have been taken.
    /// `shock` multiplies each year's growth since the last index.
    fn follow_index(&self, r: f64, k: f64, q: f64, mut shock: impl FnMut() -> f64) -> f64 {
        let index = &self.data.indices[0];
        let first = index.iter().position(Option::is_some).unwrap_or(0);
        let last = index.iter().rposition(Option::is_some).unwrap_or(0);
        let mut biomass = 0.0;
        for (year, catch) in self.data.catch.iter().enumerate().skip(first) {
            biomass = after(self.growth, index[year].map_or(biomass, |index| index / q), *catch, r, k);
            if biomass.is_nan() {
                break;
            } else if year >= last {
                biomass *= shock();
            }
        }
        biomass
    }

    /// Adds to a point what was integrated out.
    fn complete(&self, point: &[f64; 3], held: &Held, stream: &mut Stream) -> [f64; 4] {
        const MOST_TRIES: usize = 100;
        let [r, k, third] = self.parameters(point, held);
        if let Likelihood::Regression(Coefficients { process_sd, .. }) = self.likelihood {
            let mut tries =
                (0..MOST_TRIES).map(|_| self.follow_index(r, k, third, || exp(process_sd * stream.normal())));
            let today = tries.find(|today| !today.is_nan()).unwrap_or_else(|| self.follow_index(r, k, third, || 1.0));
            return [r, k, third, today];
        }
        let biomass = project(self.growth, &self.data.catch, third, r, k);
        let gaps = gaps(&self.data, &biomass);
        let (squares, freedom) = misfit(&gaps, held[2]);
        let variance = squares / (0..freedom).map(|_| square(stream.normal())).sum::<f64>();
        let log_q = mean(&gaps[0]) + (variance / gaps[0].len() as f64).sqrt() * stream.normal();
        [r, k, held[2].unwrap_or(exp(log_q)), biomass[biomass.len() - 1]]
    }

    pub fn msy(&self, r: f64, k: f64) -> f64 {
        self.growth.surplus(self.growth.best_depletion() * k, r, k)
    }

    /// States the priors, and warns where their bounds and not the data end the draws.
    pub fn describe(&self, rows: &[[f64; 4]], held: &Held, findings: &mut Findings) {
        let flat_on = match self.likelihood {
            Likelihood::Projection { .. } => "the logarithms",
            Likelihood::Regression(_) => "the regression's coefficients",
        };
        findings.assume(format!(
            "The fit's posterior has flat priors on {flat_on}, with r from {LEAST_R} to {MOST_R} and MSY within a factor \
             of {MSY_SPAN} of the mean catch. Every draw survives the recorded catches."
        ));
        let mut warn = |what: &str, is_near: &dyn Fn(&[f64; 4]) -> bool| {
            let share = rows.iter().filter(|row| is_near(row)).count() as f64 / rows.len() as f64;
            if share > MOST_NEAR_BOUND {
                findings.warn(format!(
                    "The data do not rule out {what}: {}% of the fit's draws lie near the end of the prior's range, \
                     which therefore shapes the results. Put what else is known in `[prior]`.",
                    show_digits(100.0 * share, 2)
                ));
            }
        };
        if held[1].is_none() {
            warn("a far larger stock", &|row| self.msy(row[0], row[1]) > 0.5 * MSY_SPAN * self.mean_catch);
        }
        if held[0].is_none() {
            warn("a stock that hardly grows", &|row| row[0] < 2.0 * LEAST_R);
        }
    }
}

/// The sum of squared residuals and its degrees of freedom. `q` is that of the first index, if it is held.
fn misfit(gaps: &[Vec<f64>], q: Option<f64>) -> (f64, usize) {
    let (mut squares, mut freedom) = (0.0, 0);
    for (index, gaps) in gaps.iter().enumerate() {
        let held = q.filter(|_| index == 0);
        squares += squares_around(held.map_or_else(|| mean(gaps), ln), gaps);
        freedom += gaps.len() - usize::from(held.is_none());
    }
    (squares.max(freedom as f64 * square(LEAST_SD)), freedom)
}
