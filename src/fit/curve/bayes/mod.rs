//! The posterior of a Ricker or Beverton-Holt curve, with AR(1) residuals and error in the counts of spawners.
//!
//! Several chains start apart, adapt, and are thinned until their draws are nearly independent. Their streams do not
//! follow the scenario's seed, since the posterior describes the data.

mod chain;
mod counts;
mod ess;
mod priors;
mod slice;

use super::{Goal, Pairs, Shape, observations};
use crate::findings::Findings;
use crate::fit::keys::Found;
use crate::fit::sample::{mean, quantiles};
use crate::fit::{FitKeys, Fitted, Past, Sample, least_squares};
use crate::keys::{Checked, Invalid};
use crate::numeric::{Matrix, exp, show, show_count};
use crate::random::Streams;
use chain::{Chain, Point, Posterior};
use priors::{Prior, Priors};

const CHAINS: usize = 4;
/// Sweeps of each chain. A width forgets its start in under a hundred.
const WARM_UP: usize = 300;
/// The fewest and the most sweeps, of all the chains together, that measure how long they remember.
const PILOT: [usize; 2] = [400, 2000];
/// It places a 2.5% quantile within 0.02 posterior sds.
const WANTED_SIZE: f64 = 20_000.0;
/// Below this, a 2.5% quantile errs by over a tenth of a posterior sd.
const SMALL_SIZE: f64 = 1000.0;
/// With the default's most rows, these bound the time that a chain which mixes badly can take.
const MOST_SWEEPS_PER_ROW: usize = 30;
const MOST_ROWS: usize = 50_000;
/// The most that a model's noise may have.
const MOST_SD: f64 = 5.0;
/// A bound decides an end of the 95% interval if it is nearer to it than this share of the way back to the median.
/// For a normal, it then cuts off over 1.4%.
const NEAR_BOUND: f64 = 0.25;

/// `one_unit` says that recruits are counted as spawners are.
pub fn fit(goal: Goal, pairs: &Pairs, keys: &FitKeys, one_unit: bool, fitted: &mut Fitted) -> Checked<()> {
    let names = goal.estimated(pairs);
    least_squares::unscaled_covariance(&pairs.line(names.len())).ok_or_else(|| goal.shape.no_contrast())?;
    let unit = mean(&pairs.spawners[0]);
    let counts = match &fitted.past {
        Past::Broods(record) => counts::read(pairs, record, keys, unit)?,
        Past::Seen(_) => Vec::new(),
    };
    let rho = if let Some(Found::Plain(rho)) = keys.rho { rho } else { 0.0 };
    let priors = Priors::read(goal, pairs, keys, one_unit)?;
    let posterior = Posterior { shape: goal.shape, pairs, unit, priors, counts, rho };
    let (points, size) = draw(&posterior, names, keys.draws);
    let sample = sample_of(&posterior, names, &points);

    let medians: Vec<f64> = sample.columns.iter().map(|(_, values)| quantiles(values, [0.5])[0]).collect();
    fitted.estimates = names.iter().copied().zip(medians.iter().copied()).collect();
    fitted.covariance = covariance(&sample);
    fitted.noise.1 = medians[names.len()];
    if fitted.noise.1 > MOST_SD {
        return Err(Invalid::new(format!(
            "the posterior puts the noise's log-scale sd at {}, so the priors and not the data decide the curve",
            show(fitted.noise.1)
        ))
        .help("check the units of `prior`, narrow it or `rho`, or leave the priors to their defaults"));
    }
    fitted.rho = medians.get(names.len() + 1).copied().or(keys.rho.as_ref().map(|_| rho));
    fitted.observations = observations(goal.shape, &medians[..names.len()], pairs, fitted.rho);
    fitted.findings.number("fit.n", pairs.len() as f64);
    for (place, ((name, _), median)) in sample.columns.iter().zip(&medians).enumerate() {
        let sd = fitted.se(place);
        fitted.findings.estimate(format!("fit.{name}"), *median, Some(sd));
    }
    super::report_correlation(fitted);
    let (findings, nominal) = (&mut fitted.findings, &medians[..names.len()]);
    match fitted.rho {
        None => fitted.ignored_rho = super::diagnose(&pairs.years, &goal.shape.residuals(nominal, pairs), findings),
        Some(rho) if posterior.priors.rho.is_none() => findings.number("fit.rho", rho),
        Some(_) => {}
    }
    describe(&posterior, size, points.len(), findings);
    warn_of_bounds(&posterior, &points, findings);
    fitted.sample = Some(sample);
    Ok(())
}

/// A draw from each chain in turn, and the least effective size of any parameter.
fn draw(posterior: &Posterior, names: &[&'static str], wanted: Option<usize>) -> (Vec<Point>, f64) {
    let source = Streams::new(0).source("posterior");
    let mut chains: Vec<Chain> = (0..CHAINS).map(|number| Chain::new(posterior, source.stream(number))).collect();
    for chain in &mut chains {
        (0..WARM_UP).for_each(|_| chain.sweep());
        chain.stop_learning();
    }
    let mut extend = |points: &mut Vec<Point>, rows: usize, sweeps: usize| {
        for row in points.len()..rows {
            let chain = &mut chains[row % CHAINS];
            (0..sweeps).for_each(|_| chain.sweep());
            points.push(chain.point);
        }
        let columns = sample_of(posterior, names, points).columns;
        columns.iter().map(|(_, values)| ess::effective_size(values, CHAINS)).fold(f64::INFINITY, f64::min)
    };
    let pilot = wanted.unwrap_or(usize::MAX).clamp(PILOT[0], PILOT[1]);
    let memory = pilot as f64 / extend(&mut Vec::new(), pilot, 1);
    let (sweeps, mut points) = ((memory.ceil() as usize).min(MOST_SWEEPS_PER_ROW), Vec::new());
    // Thinning by its memory leaves a chain with about three quarters of its draws in effect.
    let mut rows = wanted.unwrap_or((1.3 * WANTED_SIZE) as usize);
    loop {
        let size = extend(&mut points, rows, sweeps);
        if wanted.is_some() || size >= WANTED_SIZE || rows == MOST_ROWS {
            return (points, size);
        }
        // A little more than is needed, in whole thousands.
        rows = ((1.03 * rows as f64 * WANTED_SIZE / size).min(MOST_ROWS as f64) as usize).next_multiple_of(1000);
    }
}

fn sample_of(posterior: &Posterior, names: &[&'static str], points: &[Point]) -> Sample {
    let column = |of: &dyn Fn(&Point) -> f64| points.iter().map(of).collect::<Vec<f64>>();
    let slope = |point: &Point| if posterior.shape == Shape::Ricker { point.log_alpha } else { exp(-point.log_alpha) };
    let mut columns = vec![(names[0], column(&slope))];
    columns.extend(names[1..].iter().enumerate().map(|(lag, name)| (*name, column(&|at| posterior.beta(at, lag)))));
    columns.push(("sd", column(&|point| point.sd / (1.0 - point.rho * point.rho).sqrt())));
    columns.extend(posterior.priors.rho.as_ref().map(|_| ("rho", column(&|point| point.rho))));
    Sample { columns, curves: Vec::new() }
}

fn covariance(sample: &Sample) -> Matrix {
    let (columns, count) = (&sample.columns, sample.columns.len());
    let means: Vec<f64> = columns.iter().map(|(_, values)| mean(values)).collect();
    Matrix::from_fn(count, count, |i, j| {
        let products = columns[i].1.iter().zip(&columns[j].1).map(|(a, b)| (a - means[i]) * (b - means[j]));
        products.sum::<f64>() / (sample.len() - 1) as f64
    })
}

fn describe(posterior: &Posterior, size: f64, rows: usize, findings: &mut Findings) {
    findings.number("fit.ess", size);
    findings.assume(format!(
        "The fit is Bayesian, and nominal values are its medians. Its priors are {}.",
        posterior.priors.in_words()
    ));
    if !posterior.counts.is_empty() {
        findings.assume("The counts of spawners err, and the true spawners are lognormal with the mean and variance of the log counts. Recruits are taken as exact.");
    }
    if size < SMALL_SIZE {
        let mend = match size < 0.25 * rows as f64 {
            true => "The chains mix badly: narrow the priors or `fit.spawner_sd`, or raise `fit.draws`",
            false => "Raise `fit.draws`",
        };
        findings.warn(format!(
            "The posterior's {} draws have an effective sample size of only {}, so its quantiles are rough. {mend}.",
            show_count(rows as u64),
            size.round()
        ));
    }
}

fn warn_of_bounds(posterior: &Posterior, points: &[Point], findings: &mut Findings) {
    let priors = &posterior.priors;
    let mut check = |prior: &Prior, of: &dyn Fn(&Point) -> f64| {
        let [low, median, high] = quantiles(&points.iter().map(of).collect::<Vec<_>>(), [0.025, 0.5, 0.975]);
        for (bound, end) in [(prior.min, low), (prior.max, high)] {
            // A prior that has faded out before its bound cuts nothing off.
            let is_wall = prior.log_density(bound + 1e-6 * (end - bound)) > prior.log_density(end) - 1.0;
            if is_wall && (bound - end).abs() < NEAR_BOUND * (end - median).abs() {
                let name = prior.name;
                let key = if name == "rho" && prior.given.is_none() { "rho".into() } else { format!("prior.{name}") };
                findings.warn(format!(
                    "The posterior of `{name}` runs up against its prior's bound of {}, so that bound, and not the data, \
                     decides an end of its interval and what rests on it. Say what is known in `fit.{key}`, and see \
                     whether the advice changes.",
                    show(bound)
                ));
            }
        }
    };
    check(&priors.slope, &|point| priors.slope_at(point.log_alpha));
    priors.betas.iter().enumerate().for_each(|(lag, prior)| check(prior, &|point| posterior.beta(point, lag)));
    check(&priors.sd, &|point| point.sd);
    priors.rho.iter().for_each(|prior| check(prior, &|point| point.rho));
}
