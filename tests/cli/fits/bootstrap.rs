//! The hockey stick, and refits to resampled pairs.

use super::{Brood, desk, fit, mean, ricker, sd, simulate};
use crate::desk::assert_near;

const ONE_BROOD: &str =
    "simulation = { replicates = 600, years = 2 }\npolicies.closed = { family = 'harvest_rate', rate = 0 }";

fn stick(spawners: f64) -> f64 {
    4.0 * spawners.min(0.9)
}

/// The least sum of squared innovations with this breakpoint.
fn squares(broods: &[Brood], breakpoint: f64, rho: f64) -> f64 {
    let logs: Vec<f64> = broods.iter().map(|(_, s, r)| libm::log(r / s.min(breakpoint))).collect();
    let first = (1.0 - rho * rho).sqrt();
    let later = logs.windows(2).map(|pair| (1.0 - rho, pair[1] - rho * pair[0]));
    let rows: Vec<(f64, f64)> = [(first, first * logs[0])].into_iter().chain(later).collect();
    let sum = |of: fn(&(f64, f64)) -> f64| rows.iter().map(of).sum::<f64>();
    sum(|(_, y)| y * y) - sum(|(x, y)| x * y) * sum(|(x, y)| x * y) / sum(|(x, _)| x * x)
}

#[test]
fn no_breakpoint_fits_better_than_the_one_that_is_found() {
    for seed in 0..8 {
        let (broods, rho) = (simulate(seed, 15, [0.6, 0.0], stick), [0.0, 0.6][seed as usize % 2]);
        let (run, _desk) = fit(&broods, "hockey_stick", &format!("fit.rho = {rho:?}"));
        let found = squares(&broods, run.quantity("fit.breakpoint"), rho);
        assert!((1..4000).all(|step| squares(&broods, f64::from(step) / 1000.0, rho) > found - 1e-9), "{seed}");
        assert_near(run.quantity("fit.sd"), (found / 13.0 / (1.0 - rho * rho)).sqrt(), 1e-9);
    }
}

#[test]
fn a_given_breakpoint_is_held_and_one_at_the_edge_is_warned_of() {
    let broods = simulate(1, 30, [0.3, 0.0], stick);
    let (run, _desk) = fit(&broods, "hockey_stick", "fit.bootstrap = 100\nmodel.breakpoint = 1.5");
    let logs: Vec<f64> = broods.iter().map(|(_, s, r)| libm::log(r / s.min(1.5))).collect();
    assert_near(run.quantity("fit.productivity"), libm::exp(mean(&logs)), 1e-12);
    assert_near(run.quantity("model.smsy"), 1.5, 1e-6);
    let (run, _desk) = fit(&simulate(1, 30, [0.01, 0.0], |s| 9.0 / s), "hockey_stick", "fit = {}");
    assert!(run.has_note("warning", "put at the fewest"));
}

#[test]
fn the_refits_scatter_as_the_estimates_do() {
    let (run, _desk) =
        fit(&simulate(2, 300, [0.4, 0.0], ricker), "ricker", &format!("fit.bootstrap = 1000\n{ONE_BROOD}"));
    for name in ["log_alpha", "beta"] {
        let (drawn, se) =
            (run.numbers("replicates", name, ""), run.one("quantities", "se", &format!("name=fit.{name}")));
        assert_near(mean(&drawn), run.quantity(&format!("fit.{name}")), 0.25 * se);
        assert_near(sd(&drawn), se, 0.2 * se);
    }
    assert_near(run.quantity("fit.sd.q50"), run.quantity("fit.sd"), 0.003);
    assert_eq!([run.quantity("fit.draws"), run.quantity("fit.failed")], [1000.0, 0.0]);
}

#[test]
fn resamples_without_density_dependence_are_counted() {
    let (run, _desk) =
        fit(&simulate(3, 12, [0.5, 0.0], |s| 4.0 * s * libm::exp(-0.15 * s)), "ricker", "fit.bootstrap = 400");
    assert_eq!(run.quantity("fit.draws") + run.quantity("fit.failed"), 400.0);
    assert!(run.quantity("fit.beta.q025") > 0.0 && run.has_note("warning", "resamples cannot be fitted"));
}

#[test]
fn each_replicate_follows_the_curve_that_its_resample_chose_in_any_units() {
    let broods = simulate(4, 25, [0.4, 0.0], |s| s / (0.15 + 0.25 * s));
    let keys = "fit = { bootstrap = 200, curves = ['ricker', 'beverton_holt', 'hockey_stick'] }\nnoise.process.sd = 0";
    let [(run, _desk), (in_fish, _other)] =
        [1.0, 1e6].map(|scale| fit(&broods, "beverton_holt", &format!("data.scale = {scale:?}\n{keys}\n{ONE_BROOD}")));
    let shares = ["ricker", "beverton_holt", "hockey_stick"].map(|curve| run.quantity(&format!("fit.share.{curve}")));
    assert!(shares.iter().all(|share| *share > 0.02) && (shares.iter().sum::<f64>() - 1.0).abs() < 1e-12, "{shares:?}");
    let [number, slope, most, stock] =
        ["curve_number", "productivity", "max_recruits", "mean_stock"].map(|name| run.numbers("replicates", name, ""));
    let s = broods[24].2;
    for i in 0..600 {
        let line = slope[i] * s;
        let curves =
            [line * libm::exp(-line / most[i] / libm::exp(1.0)), line / (1.0 + line / most[i]), line.min(most[i])];
        assert_near(2.0 * stock[i] - s, curves[number[i] as usize - 1], 1e-9);
    }
    assert_near(in_fish.metric("closed", "mean_stock") / 1e6, run.metric("closed", "mean_stock"), 1e-8);
    let (alpha, beta) = (run.quantity("fit.alpha"), run.quantity("fit.beta"));
    assert_near(run.quantity("model.smsy"), (alpha.sqrt() - alpha) / beta, 1e-5);
}

#[test]
fn a_mixture_takes_a_breakpoint_but_no_other_parameter() {
    let (broods, keys) =
        (simulate(5, 25, [0.3, 0.0], stick), "fit = { bootstrap = 100, curves = ['ricker', 'hockey_stick'] }");
    let (run, _desk) = fit(&broods, "ricker", &format!("{keys}\nmodel.breakpoint = 0.9\n{ONE_BROOD}"));
    let [slope, most] = ["productivity", "max_recruits"].map(|name| run.numbers("replicates", name, "curve_number=2"));
    assert!(!slope.is_empty() && slope.iter().zip(most).all(|(slope, most)| (most / slope - 0.9).abs() < 1e-12));
    desk(&broods, "ricker", &format!("{keys}\nmodel.beta = 1")).fishwheel("check s.toml").fails(2, &["own `beta`"]);
}
