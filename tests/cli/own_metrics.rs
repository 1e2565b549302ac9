//! Metrics and limits that the user writes, and tuning for them.

use crate::desk::{Desk, assert_near, refused, run};

/// Recruits are 2 times a lognormal factor of median 1 and sd 0.4, whatever the spawners.
const FLAT: &str =
    "model = { kind = 'stock_recruit', curve = 'hockey_stick', productivity = 1e6, max_recruits = 2, initial = 2 }
    noise.process = { sd = 0.4, bias_correct = false }\n";
/// Without noise, a rate u sustains a catch of 800·u·(1 − 2u) from a stock of 800·(1 − 2u).
const SCHAEFER: &str = "model = { kind = 'production', r = 0.5, k = 800 }
    simulation = { replicates = 1, years = 900, burn_in = 899 }\n";

#[test]
fn means_and_quantiles_match_the_trajectories_under_hypotheses_and_in_shards() {
    let (run, desk) = run(&format!(
        "{FLAT}simulation = {{ replicates = 300, years = 8, burn_in = 2, first_year = 2020 }}\noutput.trajectories = 'all'
         hypotheses = {{ low = {{}}, high.model.max_recruits = 3 }}\npolicies.p = {{ family = 'harvest_rate', rate = 0.3 }}
         [metrics.define]\nlow_catch = {{ formula = 'catch', quantile = 0.1, years = [2021, 2024] }}
         late = {{ formula = 'if(year >= 2026, f, 0)' }}\nlarge = {{ formula = 'stock > 1.2 * msy', years = [2023, 2023] }}"
    ));
    let of = |column: &str, hypothesis: &str, year: i32| {
        run.numbers("trajectories", column, &format!("hypothesis={hypothesis} year={year}"))
    };
    let mut catches: Vec<f64> =
        (2021..=2024).flat_map(|year| [of("catch", "low", year), of("catch", "high", year)].concat()).collect();
    catches.sort_by(f64::total_cmp);
    assert_near(run.metric("p", "low_catch"), 0.1 * catches[239] + 0.9 * catches[240], 1e-3 * catches[240]);
    assert_near(run.metric("p", "late"), -libm::log(0.7) / 3.0, 1e-12);
    let large = of("stock", "high", 2023).iter().filter(|stock| **stock > 3.6).count();
    assert_near(run.metric("p", "large hypothesis=high"), large as f64 / 300.0, 1e-12);
    assert!(run.se("p", "low_catch") > 0.0);
    desk.fishwheel("run s.toml --threads 1 --out one").succeeds();
    desk.assert_same_tables("outputs/s", "one");
}

#[test]
fn a_limit_follows_the_nominal_stock_or_each_futures_own() {
    let (run, _desk) = run(
        "model = { kind = 'production', r = 0.5 }\nprior.k = { dist = 'discrete', values = [400, 1200] }
         simulation = { replicates = 200, years = 100, burn_in = 99 }\npolicies.p = { family = 'harvest_rate', rate = 0.2 }
         metrics.define.status.formula = 'stock / true_bmsy'
         cases = { nominal.metrics.limit = '0.9 * bmsy', own.metrics.limit = '0.9 * true_bmsy' }",
    );
    let small = run.numbers("replicates", "k", "case=own").iter().filter(|k| **k == 400.0).count();
    assert_near(run.metric("p", "risk1 case=nominal"), small as f64 / 200.0, 1e-12);
    assert_eq!(run.metric("p", "risk1 case=own"), 0.0);
    assert_near(run.metric("p", "status case=own"), 1.2, 1e-9);
    assert_near(run.quantity("metrics.limit case=nominal"), 360.0, 1e-9);
}

#[test]
fn a_peak_its_edges_and_a_level_match_the_schaefer_parabola() {
    let (run, _desk) = run(&format!(
        "{SCHAEFER}metrics.define.landed = {{ formula = 'catch', quantile = 0.5 }}\n[policies]
         peak = {{ family = 'harvest_rate', rate = {{ min = 0, max = 1 }}, tune = {{ maximize = 'landed', within = 0.96 }} }}
         short = {{ family = 'harvest_rate', rate = {{ min = 0, max = 0.28 }}, tune.within = 0.96 }}
         level = {{ family = 'harvest_rate', rate = {{ min = 0, max = 1 }}, tune.solve = 'mean_stock == 600' }}"
    ));
    assert_near(run.quantity("rate policy=peak"), 0.25, 1e-4);
    assert_near(run.quantity("rate.lower policy=peak"), 0.2, 1e-6);
    assert_near(run.quantity("rate.upper policy=peak"), 0.3, 1e-6);
    assert_near(run.quantity("search.out_of_sample policy=peak"), 100.0, 1e-4);
    assert!(run.quantity("rate.upper policy=short").is_nan() && run.has_note("warning", "`rate.upper` is null"));
    assert_near(run.quantity("rate policy=level"), 0.125, 1e-8);
    assert_near(run.one("tuning", "value", "policy=level metric=mean_catch tried=0.25"), 100.0, 1e-9);
}

#[test]
fn a_rate_solved_for_a_risk_is_a_lognormal_quantile_within_its_error() {
    let (run, _desk) = run(&format!(
        "{FLAT}metrics.limit = 0.5\nsimulation = {{ replicates = 2000, years = 11, burn_in = 1 }}
         policies.p = {{ family = 'harvest_rate', rate = {{ min = 0, max = 1 }}, tune.solve = 'risk1 == 5%' }}"
    ));
    let se = run.one("quantities", "se", "name=rate");
    assert!(se > 1e-3 && se < 5e-3, "{se}");
    assert_near(run.quantity("rate"), 1.0 - 0.25 * libm::exp(0.4 * 1.644_853_6), 3.0 * se);
}

#[test]
fn a_level_that_is_not_bracketed_says_what_the_ends_give() {
    let solve = |equation: &str| {
        let policy = format!(
            "policies.p = {{ family = 'harvest_rate', rate = {{ min = 0.1, max = 0.45 }}, tune.solve = '{equation}' }}"
        );
        Desk::with(&format!("{SCHAEFER}{policy}")).fishwheel("run s.toml")
    };
    solve("mean_stock == 700").fails(1, &["tune.solve", "640 at 0.1", "80 at 0.45", "widen"]);
    solve("mean_catch == 90").fails(1, &["tune.solve", "64 at 0.1", "narrow the range"]);
    solve("mean_stock <= 700").fails(2, &["solve", "objective.constraints"]);
    solve("risk1 == 0.05").fails(2, &["tune.solve", "`limit`"]);
}

#[test]
fn a_metric_that_cannot_be_measured_is_refused_with_its_key() {
    let with = |line: &str| format!("{SCHAEFER}policies.p = {{ family = 'harvest_rate', rate = 0.1 }}\n{line}");
    refused(&with("metrics.define.a = { formula = 'catch', years = [890, 900] }"), &["years", "0 to 899"]);
    refused(&with("metrics.define.Risk1.formula = 'catch'"), &["built-in", "my_Risk1"]);
    refused(&with("metrics.define.a = { formula = 'catch', quantile = 50 }"), &["quantile", "from 0 to 1"]);
    refused(&with("metrics.define.a.formula = 'mean(catch, 3)'"), &["unknown function `mean`"]);
    refused(&with("metrics.limit = '0.4 * stock'"), &["unknown name `stock`", "`bmsy`"]);
    refused(&with("metrics.limit = 'bmsy - 500'"), &["limit", "-100"]);
    refused(&with("policies.q = { family = 'harvest_rate', rate = 0.1, tune.within = 0.9 }"), &["no number to tune"]);
    Desk::with(&with("metrics.define.a.formula = 'ln(catch - 900)'"))
        .fishwheel("run s.toml")
        .fails(1, &["the metric `a`", "year 899"]);
}
