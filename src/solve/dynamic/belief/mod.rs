//! A normal belief about one or two parameters as part of the state (Walters and Hilborn 1975, section II).
//!
//! With two parameters, P's axes are the variance of the second, the slope of the first on it, and the
//! variance of the first given the second, which change smoothly where a correlation would crowd against 1.

mod bounds;
mod future;

use super::grid::{Fineness, Layout};
use super::{Context, Future, Problem};
use crate::belief::{LogLinear, Regression};
use crate::findings::Failure;
use crate::keys::{Checked, Invalid};
use crate::model::{State, reference_point};
use crate::numeric::quadrature::{self, Node};
use crate::numeric::{Axis, LANES, Lanes, linspace, ln, pow, square};
use crate::policy::{Learning, Seen, Truth};
use bounds::Bounds;

type Covariance = [[f64; 2]; 2];

/// How far the grid of means reaches, in prior sds.
const REACH: f64 = 3.75;

/// The share of the variance that stays new each year when `rho` is 1.
const LEAST_INNOVATION: f64 = 1e-12;

#[derive(Clone)]
pub struct NormalBelief {
    curve: LogLinear,
    prior: Covariance,
    bounds: Option<Bounds>,
    noise_sd: f64,
    /// The plan leaves autocorrelation out, but the belief that is carried through a simulation allows for it.
    rho: f64,
    max_stock: f64,
    forgetting: f64,
    /// The mean and sd of each parameter's yearly step.
    trend: [f64; 2],
    drift: [f64; 2],
    is_active: bool,
}

impl NormalBelief {
    pub fn new(problem: &Problem) -> Checked<Self> {
        let world = &problem.worlds[0];
        let max_stock = world.model.max_stock().ok_or_else(|| {
            Invalid::new(
                "learning needs a cap on the stock: a normal belief gives weight to curves that rise without limit",
            )
            .help("set `max_stock` under `[model]`, to a few times the unfished stock")
        })?;
        if world.noise.process.sd == 0.0 || !world.noise.redrawn.is_empty() {
            return Err(Invalid::new("learning needs process noise, and no parameters that are redrawn every year")
                .help("state the yearly variation as `noise.process`"));
        }
        let curve = LogLinear::new(world, max_stock)?;
        let correlation =
            if let [a, b] = &curve.unknowns[..] { world.prior.correlation(a.place, b.place) } else { 0.0 };
        let step = |k: usize| {
            let unknown = curve.unknowns.get(k)?;
            world
                .noise
                .drift
                .iter()
                .find(|(place, _)| *place == unknown.place)
                .map(|(_, drift)| (drift.trend / unknown.sd, drift.sd / unknown.sd))
        };
        let steps = [0, 1].map(|k| step(k).unwrap_or_default());
        Ok(Self {
            prior: [[1.0, correlation], [correlation, 1.0]],
            bounds: Bounds::new(world, &curve, REACH),
            noise_sd: world.noise.process.sd,
            rho: world.noise.process.rho,
            forgetting: problem.settings.forgetting.unwrap_or(1.0),
            trend: steps.map(|step| step.0),
            drift: steps.map(|step| step.1),
            is_active: problem.settings.learning == Learning::Active,
            max_stock,
            curve,
        })
    }

    fn is_pair(&self) -> bool {
        self.curve.unknowns.len() == 2
    }

    /// The rule for next year's luck. Bounds make some luck far less likely than the rest, which needs close nodes.
    fn nodes(&self, outcomes: usize) -> Vec<Node> {
        if self.bounds.is_some() { quadrature::even_normal(2 * outcomes + 1) } else { quadrature::normal(outcomes) }
    }

    /// One observation, and then a year of forgetting and drift.
    fn update(&self, mean: [f64; 2], covariance: Covariance, x: [f64; 2], y: f64) -> ([f64; 2], Covariance) {
        let mut belief = Regression::from_moments(mean, covariance);
        belief.observe(x, y, self.noise_sd);
        belief.forget(self.forgetting);
        belief.drift(self.drift);
        belief.shift(self.trend);
        (belief.mean(), belief.covariance())
    }

    /// A brood's two regressors and its response, less what the one before foretold of them (Prais and Winsten's
    /// transform). The noise of the result is independent of the past, and has the usual sd.
    fn without_autocorrelation(&self, brood: [f64; 3], last: [f64; 3]) -> [f64; 3] {
        if self.rho == 0.0 || !last[2].is_finite() {
            return brood;
        }
        let innovation = (1.0 - square(self.rho)).max(LEAST_INNOVATION).sqrt();
        std::array::from_fn(|k| (brood[k] - self.rho * last[k]) / innovation)
    }

    /// A covariance's place on its axes, of which one parameter has only the first.
    fn coordinates(&self, [[a, ab], [_, b]]: Covariance) -> [f64; 3] {
        if self.is_pair() { [b, ab / b, a - ab * ab / b] } else { [a, 0.0, 0.0] }
    }

    fn covariance_at(&self, coordinates: &[f64]) -> Covariance {
        match *coordinates {
            [b, slope, rest] => [[rest + slope * slope * b, slope * b], [slope * b, b]],
            _ => [[coordinates[0], 0.0], [0.0, 1.0]],
        }
    }

    fn covariance_axes(&self) -> usize {
        if self.is_pair() { 3 } else { 1 }
    }

    /// The belief in the parameters' own units: each mean and sd, and then their correlation.
    fn in_own_units(&self, mean: &[f64], p: Covariance) -> impl Iterator<Item = f64> {
        let each = self
            .curve
            .unknowns
            .iter()
            .enumerate()
            .flat_map(move |(k, unknown)| [unknown.mean + unknown.sd * mean[k], unknown.sd * p[k][k].sqrt()]);
        each.chain(self.is_pair().then(|| p[0][1] / (p[0][0] * p[1][1]).sqrt()))
    }

    fn named(&self, mean: &[f64], covariance: Covariance) -> Vec<(String, f64)> {
        let names = self
            .curve
            .unknowns
            .iter()
            .flat_map(|unknown| [format!("belief_{}_mean", unknown.name), format!("belief_{}_sd", unknown.name)]);
        names.chain(["belief_correlation".into()]).zip(self.in_own_units(mean, covariance)).collect()
    }
}

/// Moves the level nearest to `wanted` onto it, sparing the ends unless it lies beyond them.
fn through(mut levels: Vec<f64>, wanted: f64) -> Axis {
    levels.sort_by(f64::total_cmp);
    let is_inside = levels.len() > 2 && levels[0] < wanted && wanted < levels[levels.len() - 1];
    let candidates = if is_inside { 1..levels.len() - 1 } else { 0..levels.len() };
    let nearest =
        candidates.min_by(|a, b| (levels[*a] - wanted).abs().total_cmp(&(levels[*b] - wanted).abs())).unwrap_or(0);
    levels[nearest] = wanted;
    Axis::new(levels)
}

impl Context for NormalBelief {
    fn axes(&self, problem: &Problem, fineness: Fineness) -> Vec<Axis> {
        let (grid, (means, spreads)) = (&problem.settings.grid, if self.is_pair() { (13, 5) } else { (25, 9) });
        let (means, spreads) =
            (fineness.levels(grid.means.unwrap_or(means)), fineness.levels(grid.spreads.unwrap_or(spreads)));
        let years = problem.settings.horizon.unwrap_or(25).min(25) as f64;
        // Drift and forgetting can make a belief vaguer than the prior was.
        let growth = |k: usize| (1.0 + years * square(self.drift[k])) * pow(self.forgetting, -years / 2.0).min(4.0);
        let variances = |prior: f64, k: usize, bend: f64| {
            through(linspace(0.0, 1.0, spreads).into_iter().map(|u| prior * growth(k) * pow(u, bend)).collect(), prior)
        };
        let mean = |k: usize| {
            let reach =
                self.bounds.map_or(REACH, |bounds| bounds.reach[k]) * growth(k).sqrt() + years * self.trend[k].abs();
            // The prior's mean is always a level.
            let step = 2.0 * reach / (means - 1) as f64;
            Axis::new((0..means).map(|level| step * (level as f64 - (means / 2) as f64)).collect())
        };
        let [first, slope, rest] = self.coordinates(self.prior);
        if !self.is_pair() {
            return vec![variances(first, 0, 2.0), mean(0)];
        }
        // The slope is a weighted mean of the prior's and of −x₂/x₁ at past escapements, which are seldom far above Smsy.
        let world = &problem.worlds[0];
        let top = self.max_stock.min(2.5 * reference_point(&*world.model, "smsy", &world.nominal())[0]);
        let slope_at = |share: f64| {
            let [_, a, b] = self.curve.terms(&Lanes::splat(top * pow(share, 1.3).max(1e-6)));
            if a[0] == 0.0 { slope } else { (-b[0] / a[0]).clamp(-100.0, 100.0) }
        };
        vec![
            variances(first, 1, 0.7),
            through(linspace(0.0, 1.0, spreads).into_iter().map(slope_at).collect(), slope),
            variances(rest, 0, 1.5),
            mean(0),
            mean(1),
        ]
    }

    fn future(&self, _: &Problem, layout: &Layout) -> Result<Box<dyn Future>, Failure> {
        Ok(Box::new(future::BeliefFuture::new(self, layout)))
    }

    fn is_costly(&self) -> bool {
        true
    }

    fn stored_bytes(&self, outcomes: usize) -> usize {
        if self.bounds.is_some() { size_of::<f32>() * self.nodes(outcomes).len() } else { 0 }
    }

    fn start(&self, _: &[Lanes], _: &State) -> Vec<f64> {
        [&self.coordinates(self.prior)[..self.covariance_axes()], &[0.0; 2][..self.curve.unknowns.len()]].concat()
    }

    fn columns(&self, point: &[f64]) -> Vec<(String, f64)> {
        let (covariance, mean) = point.split_at(self.covariance_axes());
        self.named(mean, self.covariance_at(covariance))
    }

    /// The belief as people read it, then its mean and covariance, and then the last brood.
    fn memory(&self) -> Vec<(String, f64)> {
        let working = [0.0, 0.0, 1.0, self.prior[0][1], 1.0, 0.0, 0.0, f64::NAN].map(|value| (String::new(), value));
        self.named(&[0.0; 2], self.prior).into_iter().chain(working).collect()
    }

    fn track(&self, seen: &Seen, _: &Truth, memory: &mut [Lanes]) -> Vec<Lanes> {
        let (shown, working) = memory.split_at_mut(memory.len() - 8);
        let (working, last) = working.split_at_mut(5);
        let ([base, a, b], recruits) = (self.curve.terms(&seen.assessment.parents), &seen.assessment.survey.recruits);
        let mut place = vec![Lanes::ZERO; self.covariance_axes() + self.curve.unknowns.len()];
        for i in 0..LANES {
            let (mut mean, mut p) =
                ([working[0][i], working[1][i]], [[working[2][i], working[3][i]], [working[3][i], working[4][i]]]);
            if seen.assessment.is_news {
                let brood = [a[i], b[i], ln(recruits[i]) - base[i]];
                let [a, b, y] = self.without_autocorrelation(brood, [0, 1, 2].map(|k| last[k][i]));
                last.iter_mut().zip(brood).for_each(|(slot, value)| slot[i] = value);
                (mean, p) =
                    if y.is_finite() { self.update(mean, p, [a, b], y) } else { self.update(mean, p, [0.0; 2], 0.0) };
                // Forgetting without news would otherwise inflate the variances for ever.
                let excess = (p[0][0].max(p[1][1]) / 1e6).max(1.0);
                p = if self.is_pair() {
                    p.map(|row| row.map(|entry| entry / excess))
                } else {
                    [[p[0][0].min(1e6), 0.0], [0.0, 1.0]]
                };
                working
                    .iter_mut()
                    .zip([mean[0], mean[1], p[0][0], p[0][1], p[1][1]])
                    .for_each(|(slot, value)| slot[i] = value);
                shown.iter_mut().zip(self.in_own_units(&mean, p)).for_each(|(slot, value)| slot[i] = value);
            }
            place
                .iter_mut()
                .zip(self.coordinates(p).into_iter().take(self.covariance_axes()).chain(mean))
                .for_each(|(axis, value)| axis[i] = value);
        }
        place
    }
}
