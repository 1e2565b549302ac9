//! Larkin's lags, and a start and a history from the data.

use super::{Brood, desk, fit, ricker, simulate};
use crate::desk::{Desk, assert_near};
use libm::exp;

const CALM: &str =
    "noise.process.sd = 0\nsimulation = { replicates = 2, years = 6 }\nmodel.return_ages = { 3 = 0.25, 4 = 0.75 }";
const HALF: &str = "policies.half = { family = 'harvest_rate', rate = 0.5 }";

/// Recruits fall by 0.3 and 0.1 for each spawner of one and of two years before.
fn larkin(sd: f64) -> Vec<Brood> {
    let mut broods = simulate(1, 30, [sd, 0.0], ricker);
    (2..30).for_each(|row| broods[row].2 *= exp(-0.3 * broods[row - 1].1 - 0.1 * broods[row - 2].1));
    broods
}

#[test]
fn lags_are_counted_in_years_and_the_futures_go_on_from_the_data() {
    let mut broods = larkin(0.0);
    broods.remove(10);
    let (run, _desk) = fit(&broods, "ricker", &format!("fit = {{ lags = 2, history = true }}\n{CALM}\n{HALF}"));
    for (name, want) in [("n", 25.0), ("log_alpha", 1.6), ("beta", 0.5), ("beta_1", 0.3), ("beta_2", 0.1)] {
        assert_near(run.quantity(&format!("fit.{name}")), want, 1e-10);
    }
    let [.., a, b, c, d] = broods[..] else { unreachable!() };
    let first = 0.75 * a.2 + 0.25 * b.2;
    let brood = ricker(0.5 * first) * exp(-0.3 * d.1 - 0.1 * c.1);
    let want = [first, 0.75 * b.2 + 0.25 * c.2, 0.75 * c.2 + 0.25 * d.2, 0.75 * d.2 + 0.25 * brood];
    let stocks = run.numbers("trajectories", "stock", "replicate=0");
    stocks.iter().zip(want).for_each(|(got, want)| assert_near(*got, want, 1e-9));
}

#[test]
fn the_terms_of_lags_are_drawn_too() {
    for way in ["bootstrap = 200", "method = 'bayes', draws = 200", "as_prior = true"] {
        let (run, _desk) =
            fit(&larkin(0.1), "ricker", &format!("fit = {{ lags = 2, history = true, {way} }}\n{CALM}\n{HALF}"));
        let drawn = run.numbers("replicates", "beta_1", "");
        assert!(drawn[0] != drawn[1] && drawn.iter().all(|beta| (beta - 0.3).abs() < 0.15), "{way}: {drawn:?}");
    }
}

#[test]
fn a_great_brood_is_not_lost_in_silence() {
    let mut broods = simulate(2, 20, [0.2, 0.0], ricker);
    broods[18].2 *= 20.0;
    let (run, _desk) = fit(&broods, "ricker", &format!("fit = {{}}\n{CALM}\n{HALF}"));
    assert!(run.has_note("warning", "`fit.history = true` starts from them"));
    broods.remove(17);
    let lacking = desk(&broods, "ricker", &format!("fit.history = true\n{CALM}\n{HALF}"));
    lacking.fishwheel("check s.toml").fails(2, &["the recruits of 1967", "model.initial"]);
}

#[test]
fn the_manager_remembers_the_runs() {
    let broods = simulate(3, 20, [0.2, 0.0], ricker);
    let rule = "policies.rule = { family = 'formula', quota = '0.01 * past(stock, 2)' }";
    let (run, _desk) = fit(&broods, "ricker", &format!("fit.history = true\n{CALM}\n{rule}"));
    let catches = run.numbers("trajectories", "catch", "replicate=0");
    for (catch, year) in catches.iter().zip([18, 19]) {
        assert_near(*catch, 0.01 * (0.25 * broods[year - 3].2 + 0.75 * broods[year - 4].2), 1e-12);
    }
}

#[test]
fn the_manager_remembers_the_index_whatever_q_is() {
    let (mut biomass, mut text, mut last) = (1000.0, "year,catch,cpue\n".to_string(), 0.0);
    for year in 0..20 {
        let catch = if year < 12 { 110.0 } else { 50.0 };
        last = 0.002 * biomass * exp(0.1 * libm::sin(2.4 * f64::from(year)));
        text += &format!("{},{catch},{last}\n", 2000 + year);
        biomass += 0.3 * biomass * (1.0 - biomass / 1000.0) - catch;
    }
    for own in ["", "model.q = 0.003"] {
        let desk = Desk::with(&format!(
            "data.file = 'c.csv'\nmodel.kind = 'production'\nfit.history = true\nsimulation = {{ replicates = 2, years = 1 }}
             policies.rule = {{ family = 'formula', quota = 'past(index, 1)' }}\n{own}"
        ));
        desk.write("c.csv", &text);
        desk.fishwheel("run s.toml").succeeds();
        assert_near(desk.results("outputs/s").metric("rule", "mean_catch"), last, 1e-12);
    }
}

#[test]
fn lags_without_ages_at_return_draw_a_warning() {
    for (ages, is_warned) in [("", true), ("model.return_ages = { 4 = 1.0 }", false)] {
        let (run, _desk) = fit(&larkin(0.1), "ricker", &format!("fit.lags = 2\nsimulation.years = 6\n{ages}\n{HALF}"));
        assert_eq!(run.has_note("warning", "without `model.return_ages`"), is_warned);
    }
}
