//! All error in the indices. The biomass is projected from the catches, and r, k and perhaps the first biomass
//! minimise Σ ln(I/(q·B))² over every index, in which each q has a closed form.

use super::posterior::{Likelihood, Posterior};
use super::{BY_HAND, LEAST_R, MOST_R, k_at, mean, observations, project, undetermined};
use crate::data::CatchIndex;
use crate::fit::Fitted;
use crate::fit::least_squares::{residual_sd, unscaled_covariance};
use crate::keys::{Checked, Invalid};
use crate::model::Growth;
use crate::numeric::optimize::{Judge, Simplex, evolve};
use crate::numeric::{Matrix, exp, ln, pow, show, show_digits, square};
use crate::random::Streams;

/// The search runs to r = 2.5, so that a best fit beyond `MOST_R` shows itself.
const R_SPAN: f64 = 500.0;
/// A best fit within this share of a wall of the search has run to it.
const AT_WALL: f64 = 1e-4;
/// The 1% point of χ² with one degree of freedom.
const FAR_BETTER: f64 = 6.63;
/// Log residuals below this are rounding.
pub const LEAST_SD: f64 = 1e-6;

/// The first biomass as a share of k, from 0.02 to 3 as `place` goes from 0 to 1.
pub fn first_biomass_at(place: f64, k: f64) -> f64 {
    k * 0.02 * pow(150.0, place)
}

/// ln(I/B) for each index, in the years that it has.
pub fn gaps(data: &CatchIndex, biomass: &[f64]) -> Vec<Vec<f64>> {
    let of_index = |index: &Vec<Option<f64>>| {
        let mut gaps = Vec::with_capacity(index.len());
        gaps.extend(index.iter().zip(biomass).filter_map(|(index, biomass)| Some(ln((*index)? / biomass))));
        gaps
    };
    data.indices.iter().map(of_index).collect()
}

pub fn squares_around(centre: f64, gaps: &[f64]) -> f64 {
    gaps.iter().map(|gap| square(gap - centre)).sum()
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    data: &'a CatchIndex,
    growth: Growth,
    estimates_initial: bool,
}

pub fn fit(data: &CatchIndex, growth: Growth, estimates_initial: bool) -> Checked<Fitted> {
    let problem = Problem { data, growth, estimates_initial };
    let other_start = || Problem { estimates_initial: !estimates_initial, ..problem }.solve().ok();
    let mut fitted = problem.solve().map_err(|invalid| match (other_start(), estimates_initial) {
        (Some(_), false) => {
            invalid.help("set `estimate_initial = true`, which fits: fishing may have begun before the data")
        }
        (Some(_), true) => {
            invalid.help("set `estimate_initial = false`, which fits, if the stock was unfished at first")
        }
        (None, _) => invalid.help(format!("add years in which the stock both falls and recovers, {BY_HAND}")),
    })?;
    if !estimates_initial {
        fitted.findings.assume(format!(
            "The fit takes the stock as unfished in {}. If fishing began earlier, set `fit.estimate_initial = true`.",
            data.years[0]
        ));
        if let Some(free) = other_start().filter(|free| fits_far_better(free, &fitted, data)) {
            fitted.findings.warn(format!(
                "The stock seems not to have been unfished in {}: with `fit.estimate_initial = true` the residuals' sd \
                 falls from {} to {}, with r = {} and k = {}.",
                data.years[0],
                show_digits(fitted.noise.1, 2),
                show_digits(free.noise.1, 2),
                show(free.estimates[0].1),
                show(free.estimates[1].1)
            ));
        }
    }
    Ok(fitted)
}

/// A likelihood ratio test of a fit with a free start against one that starts at k.
fn fits_far_better(free: &Fitted, unfished: &Fitted, data: &CatchIndex) -> bool {
    let freedom = (data.sightings() - data.indices.len() - 3) as f64;
    let ratio = square(unfished.noise.1) * (freedom + 1.0) / (square(free.noise.1.max(LEAST_SD)) * freedom);
    freedom * ln(ratio) > FAR_BETTER
}

impl Problem<'_> {
    fn biomass(&self, [r, k, first]: [f64; 3]) -> Vec<f64> {
        project(self.growth, &self.data.catch, first, r, k)
    }

    /// r, k and the first biomass at a point of the unit box.
    fn parameters(&self, point: &[f64]) -> [f64; 3] {
        let r = LEAST_R * pow(R_SPAN, point[1]);
        let k = k_at(point[0], r, self.growth, mean(&self.data.catch));
        [r, k, point.get(2).map_or(k, |place| first_biomass_at(*place, k))]
    }

    fn misfit(&self, point: &[f64]) -> f64 {
        let biomass = self.biomass(self.parameters(point));
        let sum: f64 = gaps(self.data, &biomass).iter().map(|gaps| squares_around(mean(gaps), gaps)).sum();
        if sum.is_finite() && !biomass[biomass.len() - 1].is_nan() { sum } else { f64::INFINITY }
    }

    fn solve(&self) -> Checked<Fitted> {
        let Self { data, growth, estimates_initial } = *self;
        let judge: &mut Judge<f64, Invalid> = &mut |points| Ok(points.iter().map(|point| self.misfit(point)).collect());
        let best = search(2 + usize::from(estimates_initial), judge)?;
        let [r, k, first] = self.parameters(&best);
        let at_wall = best.iter().position(|share| !(AT_WALL..1.0 - AT_WALL).contains(share));
        if let Some(axis) = (r > MOST_R).then_some(1).or(at_wall) {
            return Err(undetermined(["the size of the stock", "`r`", "the first biomass"][axis], r, k));
        }
        let biomass = self.biomass([r, k, first]);
        let at_best = gaps(data, &biomass);
        let (mut qs, mut residuals) = (Vec::new(), Vec::new());
        for gaps in &at_best {
            let log_q = mean(gaps);
            qs.push(exp(log_q));
            residuals.extend(gaps.iter().map(|gap| gap - log_q));
        }
        let columns = self.slopes([r, k, first], &qs, &at_best);
        let not_separately = || undetermined("its parameters separately", r, k);
        if residuals.len() <= columns.len() {
            return Err(not_separately());
        }
        let sd = residual_sd(&residuals, columns.len());
        let design = Matrix::from_fn(residuals.len(), columns.len(), |i, j| columns[j][i]);
        let mut fitted = Fitted {
            estimates: vec![("r", r), ("k", k), ("q", qs[0])],
            covariance: unscaled_covariance(&design).ok_or_else(not_separately)?.scaled(sd * sd),
            noise: ("observation", sd),
            initial: biomass[biomass.len() - 1],
            observations: observations(data, &biomass, &qs),
            unit_clash: None,
            rho: None,
            ignored_rho: None,
            sample: None,
            past: super::seen(data, &qs),
            posterior: Some(Posterior::new(data, growth, Likelihood::Projection { estimates_initial })),
            findings: data.findings.clone(),
        };
        fitted.report_estimates(residuals.len(), Some(1.0));
        for (index, q) in qs.iter().enumerate().skip(1) {
            let se = fitted.se(2 + index);
            fitted.findings.estimate(format!("fit.q_{}", index + 1), *q, Some(se));
        }
        let first_se = estimates_initial.then(|| fitted.se(columns.len() - 1));
        fitted.findings.estimate("fit.first_biomass", first, first_se);
        Ok(fitted)
    }

    /// The slopes of every fitted ln I in r, k, each q, and the first biomass if it is estimated.
    fn slopes(&self, [r, k, first]: [f64; 3], qs: &[f64], at_best: &[Vec<f64>]) -> Vec<Vec<f64>> {
        const STEP: f64 = 1e-7;
        let by = |moved: &dyn Fn(f64) -> [f64; 3], size: f64| {
            let [below, above] = [1.0 - STEP, 1.0 + STEP].map(|factor| gaps(self.data, &self.biomass(moved(factor))));
            below.concat().iter().zip(above.concat()).map(|(a, b)| (a - b) / (2.0 * STEP * size)).collect()
        };
        let mut columns: Vec<Vec<f64>> = vec![
            by(&|factor| [r * factor, k, first], r),
            by(&|factor| [r, k * factor, if self.estimates_initial { first } else { k * factor }], k),
        ];
        for (own, q) in qs.iter().enumerate() {
            let of_index = |(index, gaps): (usize, &Vec<f64>)| vec![f64::from(index == own) / q; gaps.len()];
            columns.push(at_best.iter().enumerate().flat_map(of_index).collect());
        }
        if self.estimates_initial {
            columns.push(by(&|factor| [r, k, first * factor], first));
        }
        columns
    }
}

/// The best point of the unit box, from several global searches, each polished until it stops moving.
fn search(dimensions: usize, judge: &mut Judge<f64, Invalid>) -> Checked<Vec<f64>> {
    let mut best = (f64::INFINITY, vec![0.0; dimensions]);
    for attempt in 0..6 {
        let mut stream = Streams::new(0).source("fit").stream(attempt);
        let mut trial = evolve(dimensions, 60, Vec::new(), || stream.uniform(), judge)?.swap_remove(0);
        for first_step in [0.02, 0.005, 0.001] {
            trial = Simplex { first_step, tolerance: 1e-10, most_steps: 2000, is_level: |_, _| false }
                .descend(&trial.point, judge)?
                .0;
        }
        if trial.cost < best.0 {
            best = (trial.cost, trial.point);
        }
    }
    Ok(best.1)
}
