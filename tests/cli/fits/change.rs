//! Autocorrelated residuals and drifting productivity, against generalised least squares with the whole covariance.

use super::{Brood, fit, normals, ricker, simulate};
use crate::desk::assert_near;
use libm::{exp, log};

/// A Ricker curve whose errors have this covariance between two years.
struct Dense {
    /// −2 ln of the restricted likelihood.
    deviance: f64,
    log_alpha: f64,
    se_log_alpha: f64,
}

fn dense(broods: &[Brood], covariance: impl Fn(i64, i64) -> f64) -> Dense {
    // Elimination on [V X y; Xᵀ 0 0; yᵀ 0 0] leaves the normal equations, and then the sum of squares.
    let (n, sides) = (broods.len(), |&(_, s, r): &Brood| [-s, 1.0, log(r / s)]);
    let entry = |i: usize, j: usize| match (broods.get(i), broods.get(j)) {
        (Some(a), Some(b)) => covariance(a.0, b.0),
        (Some(brood), None) | (None, Some(brood)) => sides(brood)[i.max(j) - n],
        (None, None) => 0.0,
    };
    let mut m: Vec<Vec<f64>> = (0..n + 3).map(|i| (0..n + 3).map(|j| entry(i, j)).collect()).collect();
    for k in 0..n + 2 {
        let pivot = m[k].clone();
        for row in &mut m[k + 1..] {
            let factor = row[k] / pivot[k];
            row.iter_mut().zip(&pivot).for_each(|(value, above)| *value -= factor * above);
        }
    }
    Dense {
        deviance: (0..n + 2).map(|k| log(m[k][k].abs())).sum::<f64>() - m[n + 2][n + 2],
        log_alpha: m[n + 1][n + 2] / m[n + 1][n + 1],
        se_log_alpha: (-1.0 / m[n + 1][n + 1]).sqrt(),
    }
}

fn with_gaps(mut broods: Vec<Brood>) -> Vec<Brood> {
    broods.retain(|(year, ..)| ![1960, 1971, 1972].contains(year));
    broods
}

#[track_caller]
fn assert_is_least([a, b]: [f64; 2], deviance: impl Fn(f64, f64) -> f64) {
    for (da, db) in [(1e-4, 0.0), (-1e-4, 0.0), (0.0, 1e-4), (0.0, -1e-4)] {
        assert!(deviance(a + da, b + db) > deviance(a, b), "{a} {b}");
    }
}

#[test]
fn rho_maximises_the_restricted_likelihood_and_is_simulated() {
    let broods = with_gaps(simulate(1, 40, [0.4, 0.6], ricker));
    let (run, _desk) = fit(&broods, "ricker", "fit.rho = { min = -1, max = 1 }");
    let at = |sd: f64, rho: f64| dense(&broods, |a, b| sd * sd * libm::pow(rho, (a - b).abs() as f64));
    let [sd, rho] = ["fit.sd", "fit.rho"].map(|name| run.quantity(name));
    assert_is_least([sd, rho], |sd, rho| at(sd, rho).deviance);
    assert_near(run.quantity("fit.log_alpha"), at(sd, rho).log_alpha, 1e-10);
    assert_near(run.one("quantities", "se", "name=fit.log_alpha"), at(sd, rho).se_log_alpha, 1e-10);
    assert!(run.has_note("assumption", "and autocorrelation 0."));
    let (run, _desk) = fit(&broods, "beverton_holt", "fit.rho = { min = -0.5, max = 0.1 }");
    assert!(run.quantity("fit.rho") == 0.1 && run.has_note("warning", "an end of its range"));
}

fn wandering() -> Vec<Brood> {
    let (mut broods, mut normal, mut level) = (simulate(2, 45, [0.2, 0.0], ricker), normals(3), 0.0);
    for brood in &mut broods {
        level += 0.2 * normal();
        brood.2 *= exp(1.0 + level);
    }
    with_gaps(broods)
}

/// The fit whose `log_alpha` is that of `year`, from which the walk spreads both ways.
fn around(broods: &[Brood], year: i64, sd: f64, step: f64) -> Dense {
    let shared = |a: i64, b: i64| if (a - year) * (b - year) > 0 { (a - year).abs().min((b - year).abs()) } else { 0 };
    dense(broods, |a, b| f64::from(a == b) * sd * sd + shared(a, b) as f64 * step * step)
}

#[test]
fn the_drift_is_estimated_and_smoothed() {
    let broods = wandering();
    let (run, _desk) = fit(&broods, "ricker", "fit.drift.log_alpha = { min = 0, max = 2 }");
    let [sd, step] = ["fit.sd", "fit.drift.log_alpha"].map(|name| run.quantity(name));
    assert_is_least([sd, step], |sd, step| around(&broods, 1950, sd, step).deviance);
    for year in [1950, 1951, 1973, 1994] {
        let (want, got) = (around(&broods, year, sd, step), |name| run.one("data", name, &format!("year={year}")));
        assert_near(got("smoothed_log_alpha"), want.log_alpha, 1e-9);
        assert_near(got("smoothed_se_log_alpha"), want.se_log_alpha, 1e-9);
    }
    assert_near(run.quantity("fit.log_alpha"), around(&broods, 1994, sd, step).log_alpha, 1e-9);
}

#[test]
fn a_given_drift_is_not_counted_as_noise_too() {
    let (broods, policy) = (wandering(), "policies.rate = { family = 'harvest_rate', rate = 0.5 }");
    let (run, _desk) = fit(&broods, "ricker", &format!("fit.drift.log_alpha = 0.2\n{policy}"));
    let (sd, at) = (run.quantity("fit.sd"), |sd: f64| around(&broods, 1950, sd, 0.2).deviance);
    assert!(at(sd) < at(sd + 1e-4) && at(sd) < at(sd - 1e-4));
    assert_near(sd, 0.2, 0.07);
    assert!(run.has_note("warning", "`noise.drift.log_alpha.sd = 0.2` lets it drift on"));
    assert!(run.has_note("warning", "smoothed too much. `fit.drift.log_alpha = { min = 0.2, max = 0.2 }`"));
    let (mended, _other) = fit(&broods, "ricker", "fit.drift.log_alpha = { min = 0.2, max = 0.2 }");
    assert_near(mended.quantity("fit.log_alpha"), around(&broods, 1994, sd, 0.2).log_alpha, 1e-9);
    assert!(!mended.has_note("warning", "drift"));
}

#[test]
fn errors_that_alternate_show_no_drift() {
    let (run, _desk) =
        fit(&simulate(4, 40, [0.3, -0.7], ricker), "ricker", "fit.drift.log_alpha = { min = 0, max = 2 }");
    assert!(run.quantity("fit.drift.log_alpha") == 0.0 && run.has_note("finding", "no drift"));
}

#[test]
fn either_mend_ends_the_warning_of_autocorrelation() {
    let broods = simulate(1, 40, [0.4, 0.7], ricker);
    for (keys, is_warned) in
        [("fit = {}", true), ("fit = {}\nnoise.process.rho = 0.6", false), ("fit.rho = 0.6", false)]
    {
        assert_eq!(fit(&broods, "ricker", keys).0.has_note("warning", "autocorrelated"), is_warned, "{keys}");
    }
}
