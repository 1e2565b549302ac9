//! A Markov chain over a curve, its noise and the true spawners.
//!
//! A residual is ln(R/S) − log_alpha + crowding, where crowding is Σ bₖ·Sₖ for Ricker and ln(1 + b·S) for Beverton-Holt,
//! whose b is beta/alpha. Spawners are in multiples of their mean, so the chain is the same in any units. The data tie
//! log_alpha to b, so b moves with the mean residual held, which leaves successive draws nearly independent.

use super::counts::Count;
use super::priors::Priors;
use super::slice::Slicer;
use crate::fit::curve::whitening::correlation;
use crate::fit::curve::{Pairs, Shape};
use crate::fit::keys::MOST_LAGS;
use crate::fit::sample::{mean, variance};
use crate::numeric::{exp, ln, square};
use crate::random::Stream;

/// What all the chains share.
pub struct Posterior<'a> {
    pub shape: Shape,
    pub pairs: &'a Pairs,
    /// The mean count of spawners.
    pub unit: f64,
    pub priors: Priors,
    pub counts: Vec<Count>,
    /// Where it has no prior.
    pub rho: f64,
}

#[derive(Clone, Copy)]
pub struct Point {
    pub log_alpha: f64,
    b: [f64; MOST_LAGS + 1],
    /// Of the innovations.
    pub sd: f64,
    pub rho: f64,
}

impl Posterior<'_> {
    fn is_ricker(&self) -> bool {
        self.shape == Shape::Ricker
    }

    /// What b is multiplied by to give beta.
    fn beta_per_b(&self, log_alpha: f64) -> f64 {
        (if self.is_ricker() { 1.0 } else { exp(-log_alpha) }) / self.unit
    }

    /// The model's `beta`, or its term for a lag.
    pub fn beta(&self, point: &Point, lag: usize) -> f64 {
        point.b[lag] * self.beta_per_b(point.log_alpha)
    }

    /// The prior density of log_alpha with each b, or for Beverton-Holt with ln b.
    fn curve_density(&self, point: &Point) -> f64 {
        let of_betas =
            self.priors.betas.iter().enumerate().map(|(lag, prior)| prior.log_density(self.beta(point, lag)));
        let jacobian = if self.is_ricker() { 0.0 } else { ln(point.b[0]) - point.log_alpha };
        self.priors.slope_density(point.log_alpha) + of_betas.sum::<f64>() + jacobian
    }
}

/// A line along which the curve moves.
#[derive(Clone, Copy, PartialEq)]
enum Move {
    /// log_alpha, with each b held.
    Height,
    /// The b of a lag, with the mean residual held.
    Tilt(usize),
    /// b with log_alpha held, which a narrow prior on productivity needs.
    Bend(usize),
    /// log_alpha with beta held, which a narrow prior on Beverton and Holt's beta needs.
    Slope,
}

pub struct Chain<'a> {
    posterior: &'a Posterior<'a>,
    pub point: Point,
    stream: Stream,
    moves: Vec<(Move, Slicer)>,
    /// For the sd and for rho.
    of_noise: [Slicer; 2],
    /// The true spawners at each lag, and ln(R/S) with them.
    spawners: Vec<Vec<f64>>,
    per_spawner: Vec<f64>,
    /// The logarithm of each uncertain count's true spawners.
    logs: Vec<f64>,
    residuals: Vec<f64>,
    /// The residuals of a point that is being tried.
    trial: Vec<f64>,
    /// A row's innovation is `own` times its residual, less `before` times that of the row before.
    own: Vec<f64>,
    before: Vec<f64>,
}

impl<'a> Chain<'a> {
    /// Starts at a random point of roughly the data's scale.
    pub fn new(posterior: &'a Posterior<'a>, mut stream: Stream) -> Self {
        let Posterior { pairs, priors, unit, .. } = posterior;
        let mut level = || 0.1 + 0.8 * stream.uniform();
        let guess = priors.slope_at(mean(&pairs.per_spawner) + 2.0 * level());
        let log_alpha = priors.log_alpha_at(priors.slope.admit(guess, level()));
        let (mut b, scale) = ([0.0; MOST_LAGS + 1], posterior.beta_per_b(log_alpha));
        b.iter_mut().zip(&priors.betas).for_each(|(b, prior)| *b = prior.admit(level() * scale, level()) / scale);
        let sd = priors.sd.admit(2.0 * level() * variance(&pairs.per_spawner).sqrt(), level());
        let rho = priors.rho.as_ref().map_or(posterior.rho, |prior| prior.admit(level() - 0.5, level()));
        let lags = || 0..priors.betas.len();
        let mut moves: Vec<Move> = lags().map(Move::Tilt).chain([Move::Height]).collect();
        moves.extend(lags().map(Move::Bend).filter(|_| priors.slope.given.is_some()));
        moves.extend((!posterior.is_ricker() && priors.betas[0].given.is_some()).then_some(Move::Slope));
        let spawners: Vec<Vec<f64>> = pairs.spawners.iter().map(|of| of.iter().map(|s| s / unit).collect()).collect();
        let zeros = vec![0.0; pairs.len()];
        let mut chain = Self {
            posterior,
            point: Point { log_alpha, b, sd, rho },
            stream,
            moves: moves.into_iter().map(|way| (way, Slicer::NEW)).collect(),
            of_noise: [Slicer::NEW; 2],
            logs: posterior.counts.iter().map(|count| ln(spawners[count.uses[0].1][count.uses[0].0])).collect(),
            spawners,
            per_spawner: pairs.per_spawner.clone(),
            residuals: zeros.clone(),
            trial: zeros.clone(),
            own: zeros.clone(),
            before: zeros,
        };
        chain.set_rho(rho);
        chain.residuals = (0..pairs.len()).map(|row| chain.residual(row)).collect();
        chain
    }

    /// Until this is called the chain adapts, and its draws are not the posterior's.
    pub fn stop_learning(&mut self) {
        let slicers = self.moves.iter_mut().map(|(_, slicer)| slicer).chain(&mut self.of_noise);
        slicers.for_each(|slicer| slicer.is_learning = false);
    }

    /// Moves everything once.
    pub fn sweep(&mut self) {
        (0..self.moves.len()).for_each(|place| self.move_curve(place));
        self.move_rho();
        self.move_sd();
        (0..self.logs.len()).for_each(|place| self.move_count(place));
    }

    fn residual(&self, row: usize) -> f64 {
        let sum: f64 = self.spawners.iter().zip(&self.point.b).map(|(spawners, b)| b * spawners[row]).sum();
        self.per_spawner[row] - self.point.log_alpha + if self.posterior.is_ricker() { sum } else { ln(1.0 + sum) }
    }

    fn set_rho(&mut self, rho: f64) {
        self.point.rho = rho;
        for (row, (own, before)) in self.own.iter_mut().zip(&mut self.before).enumerate() {
            let phi = correlation(&self.posterior.pairs.years, row, rho);
            *own = if phi == rho { 1.0 } else { ((1.0 - rho * rho) / (1.0 - phi * phi)).sqrt() };
            *before = phi * *own;
        }
    }

    fn move_curve(&mut self, place: usize) {
        let Self {
            posterior, point: start, stream, moves, spawners, per_spawner, residuals, trial, own, before, ..
        } = self;
        let ((way, slicer), precision) = (&mut moves[place], 0.5 / square(start.sd));
        let lag = if let Move::Tilt(lag) | Move::Bend(lag) = *way { lag } else { 0 };
        let spawners = &spawners[lag];
        // The point at a distance along the line, whose residuals it leaves in `trial`.
        let go = |distance: f64, trial: &mut [f64]| {
            let mut point = *start;
            if *way == Move::Height {
                trial.copy_from_slice(residuals);
            } else if posterior.is_ricker() {
                point.b[lag] += distance;
                trial.iter_mut().zip(&*residuals).zip(spawners).for_each(|((to, from), s)| *to = from + distance * s);
            } else {
                point.b[0] *= exp(distance);
                let rows = trial.iter_mut().zip(&*per_spawner).zip(spawners);
                rows.for_each(|((to, y), s)| *to = y - point.log_alpha + ln(1.0 + point.b[0] * s));
            }
            let rise = match way {
                Move::Height | Move::Slope => distance,
                Move::Tilt(_) => sum(trial, residuals, |to, from| to - from) / trial.len() as f64,
                Move::Bend(_) => 0.0,
            };
            point.log_alpha += rise;
            trial.iter_mut().for_each(|residual| *residual -= rise);
            point
        };
        let distance = slicer.step(0.0, stream, |distance| {
            let point = go(distance, trial);
            posterior.curve_density(&point) - precision * squares(trial, own, before)
        });
        *start = go(distance, trial);
        std::mem::swap(residuals, trial);
    }

    /// Rows that follow on from the year before enter through three sums, and only the others one by one.
    fn move_rho(&mut self) {
        let Some(prior) = &self.posterior.priors.rho else { return };
        let (years, e) = (&self.posterior.pairs.years, &self.residuals);
        let (mut now, mut both, mut earlier, mut after_gaps) = (0.0, 0.0, 0.0, Vec::new());
        for row in 1..e.len() {
            if years[row] == years[row - 1] + 1 {
                (now, both, earlier) = (now + square(e[row]), both + e[row] * e[row - 1], earlier + square(e[row - 1]));
            } else {
                after_gaps.push(row);
            }
        }
        let precision = 0.5 / square(self.point.sd);
        let rho = self.of_noise[1].step(self.point.rho, &mut self.stream, |rho| {
            let (of_prior, fresh) = (prior.log_density(rho), 1.0 - rho * rho);
            if !of_prior.is_finite() {
                return of_prior;
            }
            let (mut squares, mut logs) =
                (fresh * square(e[0]) + now - 2.0 * rho * both + rho * rho * earlier, ln(fresh));
            for row in &after_gaps {
                let phi = correlation(years, *row, rho);
                let weight = fresh / (1.0 - phi * phi);
                (squares, logs) = (squares + weight * square(e[*row] - phi * e[row - 1]), logs + ln(weight));
            }
            of_prior + 0.5 * logs - precision * squares
        });
        self.set_rho(rho);
    }

    fn move_sd(&mut self) {
        let (prior, squares) = (&self.posterior.priors.sd, squares(&self.residuals, &self.own, &self.before));
        let rows = self.residuals.len() as f64;
        let log_sd = self.of_noise[0].step(ln(self.point.sd), &mut self.stream, |log_sd| {
            let sd = exp(log_sd);
            prior.log_density(sd) - (rows - 1.0) * log_sd - 0.5 * squares / square(sd)
        });
        self.point.sd = exp(log_sd);
    }

    /// A Crank-Nicolson proposal keeps the count's own distribution, so the residuals alone decide on it.
    fn move_count(&mut self, place: usize) {
        let (Count { mean, sd, uses }, old) = (&self.posterior.counts[place], self.logs[place]);
        // A step much longer than the noise's sd would seldom be accepted.
        let stride = (2.0 * self.point.sd / sd).min(1.0);
        let new = mean + (1.0 - stride * stride).sqrt() * (old - mean) + stride * sd * self.stream.normal();
        let rows = uses[0].0..self.residuals.len().min(uses[uses.len() - 1].0 + 2);
        let misfit = |chain: &Self| {
            let Self { residuals: e, own, before, .. } = chain;
            rows.clone().map(|row| square(own[row] * e[row] - before[row] * e[row.saturating_sub(1)])).sum::<f64>()
        };
        let at_old = misfit(self);
        self.set_count(place, new);
        let gain = 0.5 * (at_old - misfit(self)) / square(self.point.sd);
        let is_accepted = self.stream.uniform() < exp(gain.min(0.0)) && gain.is_finite();
        if !is_accepted {
            self.set_count(place, old);
        }
    }

    fn set_count(&mut self, place: usize, log: f64) {
        let (rise, spawners) = (log - std::mem::replace(&mut self.logs[place], log), exp(log));
        for &(row, lag) in &self.posterior.counts[place].uses {
            self.spawners[lag][row] = spawners;
            self.per_spawner[row] -= if lag == 0 { rise } else { 0.0 };
            self.residuals[row] = self.residual(row);
        }
    }
}

/// Four partial sums, which need not wait for each other.
#[inline(always)]
fn sum_by(count: usize, term: impl Fn(usize) -> f64) -> f64 {
    let mut sums = [0.0; 4];
    for block in 0..count / 4 {
        sums.iter_mut().enumerate().for_each(|(k, sum)| *sum += term(4 * block + k));
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + (count - count % 4..count).map(term).sum::<f64>()
}

fn sum(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    sum_by(a.len(), |row| term(a[row], b[row]))
}

/// Of the innovations.
fn squares(residuals: &[f64], own: &[f64], before: &[f64]) -> f64 {
    let later = |row: usize| square(own[row + 1] * residuals[row + 1] - before[row + 1] * residuals[row]);
    square(own[0] * residuals[0]) + sum_by(residuals.len() - 1, later)
}
