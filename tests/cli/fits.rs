//! Bootstrapped, Bayesian and drifting fits of a curve.

mod bayes;
mod bootstrap;
mod change;
mod past;

use crate::desk::{Desk, Run};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

/// A year, its spawners and their recruits.
type Brood = (i64, f64, f64);

/// Standard normal draws.
fn normals(seed: u64) -> impl FnMut() -> f64 {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    move || StandardNormal.sample(&mut generator)
}

/// Lognormal spawners around 1, whose recruits scatter around the curve as an AR(1) with this marginal sd.
fn simulate(seed: u64, years: i64, [sd, rho]: [f64; 2], curve: impl Fn(f64) -> f64) -> Vec<Brood> {
    let mut normal = normals(seed);
    let mut error = sd * normal();
    let brood = |year: i64| {
        error = rho * error + sd * (1.0 - rho * rho).sqrt() * normal();
        let spawners = libm::exp(0.6 * normal());
        (1950 + year, spawners, curve(spawners) * libm::exp(error))
    };
    (0..years).map(brood).collect()
}

fn ricker(spawners: f64) -> f64 {
    spawners * libm::exp(1.6 - 0.5 * spawners)
}

fn table(broods: &[Brood]) -> String {
    let rows: String = broods.iter().map(|(year, s, r)| format!("{year},{s:e},{r:e}\n")).collect();
    format!("brood year,spawners,recruits\n{rows}")
}

/// A `stock_recruit` scenario with this curve and `more` keys, beside the broods.
fn desk(broods: &[Brood], curve: &str, more: &str) -> Desk {
    let desk =
        Desk::with(&format!("data.file = 'b.csv'\nmodel.kind = 'stock_recruit'\nmodel.curve = '{curve}'\n{more}"));
    desk.write("b.csv", table(broods));
    desk
}

#[track_caller]
fn fit(broods: &[Brood], curve: &str, more: &str) -> (Run, Desk) {
    let desk = desk(broods, curve, more);
    desk.fishwheel("run s.toml").succeeds();
    (desk.results("outputs/s"), desk)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn sd(values: &[f64]) -> f64 {
    let centre = mean(values);
    mean(&values.iter().map(|value| (value - centre) * (value - centre)).collect::<Vec<_>>()).sqrt()
}

#[test]
fn keys_that_do_not_go_together_are_refused() {
    let broods = simulate(1, 20, [0.3, 0.0], ricker);
    for (curve, keys, words) in [
        ("hockey_stick", "method = 'bayes'", "no Bayesian fit"),
        ("hockey_stick", "drift.productivity = 0.1", "not linear"),
        ("beverton_holt", "lags = 1", "only the Ricker curve"),
        ("ricker", "lags = 4", "from 0 to 3"),
        ("ricker", "bootstrap = 5", "from 100"),
        ("ricker", "bootstrap = 100, method = 'bayes'", "draws of its own"),
        ("ricker", "bootstrap = 100, forgetting = 0.9", "no order"),
        ("ricker", "curves = ['ricker', 'hockey_stick']", "bootstrap = 1000"),
        ("ricker", "bootstrap = 100, curves = ['ricker', 'ricker']", "each once"),
        ("ricker", "bootstrap = 100, curves = ['beverton_holt', 'hockey_stick']", "not among"),
        ("ricker", "rho = 0.3, drift.log_alpha = 0.1", "same runs"),
        ("ricker", "rho = 1", "between -1 and 1"),
        ("ricker", "rho = { min = 0.5, max = 0.2 }", "at least `min`"),
        ("ricker", "drift = { log_alpha = { min = 0, max = 1 }, beta = { min = 0, max = 1 } }", "two drifts"),
        ("ricker", "spawner_sd = 0.1", "without `method = \"bayes\"`"),
        ("ricker", "method = 'bayes', spawner_sd = 15", "from 0 to 2"),
        ("ricker", "method = 'bayes', spawner_sd = 'cv'", "unknown column"),
        ("ricker", "method = 'bayes', prior.k = { dist = 'uniform', min = 1, max = 2 }", "unknown parameter `k`"),
        ("ricker", "method = 'bayes', prior.beta = { dist = 'uniform', min = -2, max = -1 }", "its sign"),
        ("ricker", "method = 'bayes', prior.beta = { dist = 'discrete', values = [1, 2] }", "a density"),
    ] {
        desk(&broods, curve, &format!("fit = {{ {keys} }}")).fishwheel("check s.toml").fails(2, &[words, "s.toml:4"]);
    }
}
