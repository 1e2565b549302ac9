//! Bounds on `risk3`, the highest yearly risk, in worlds where every year's risk is a lognormal probability.

use crate::desk::{assert_near, run};

/// Recruits are 1 times the noise, whatever the spawners.
const FLAT: &str = "model = { kind = 'stock_recruit', curve = 'beverton_holt', alpha = 1e-12, beta = 1, initial = 1 }
    noise.process = { sd = 0.5, bias_correct = false }\nobjective.constraints = ['risk3 <= 0.05']\n";

/// The first spawners give half the recruits that all later ones do.
const DEPLETED: &str =
    "model = { kind = 'stock_recruit', curve = 'formula', recruits = 'if(S < 1e-6, 0.5, 1)', initial = 1e-7 }
    noise.process = { sd = 0.5, bias_correct = false }\nobjective.constraints = ['risk3 <= 0.05']\n";

const YEARS: &str = "simulation = { replicates = 400, years = 81, burn_in = 1 }\n";

/// The chance that a rate leaves fewer than 0.15 of these median recruits.
fn risk(rate: f64, recruits: f64) -> f64 {
    0.5 * libm::erfc(-libm::log(0.15 / ((1.0 - rate) * recruits)) / 0.5 / std::f64::consts::SQRT_2)
}

#[test]
fn a_tuned_rate_is_at_the_true_bound_whether_risk_is_steady_or_peaks() {
    // Each tolerance is about three standard errors of the risk that the search can see.
    for (world, recruits, search, tolerance) in
        [(FLAT, 1.0, "", 0.003), (FLAT, 1.0, "search.replicates = 400", 0.008), (DEPLETED, 0.5, "", 0.0105)]
    {
        let (run, _desk) = run(&format!(
            "{world}{YEARS}{search}\nmetrics.limit = 0.15\npolicies.p = {{ family = 'harvest_rate', rate = {{ min = 0, max = 1 }} }}\nsweep.seed = [1, 2, 3]"
        ));
        let rates = run.numbers("quantities", "value", "name=rate");
        assert_eq!(rates.len(), 3);
        rates.into_iter().for_each(|rate| assert_near(risk(rate, recruits), 0.05, tolerance));
    }
}

#[test]
fn a_range_that_is_barely_feasible_is_not_refused() {
    let (run, _desk) = run(&format!(
        "{FLAT}{YEARS}metrics.limit = 0.15\npolicies.p = {{ family = 'harvest_rate', rate = {{ min = 0.65, max = 1 }} }}"
    ));
    assert!((0.044..0.046).contains(&risk(0.65, 1.0)) && run.quantity("rate") > 0.65);
}

#[test]
fn the_bias_does_not_decide_a_verdict_and_a_true_peak_does() {
    let fixed = |world: &str, rate: f64| {
        run(&format!("{world}{YEARS}metrics.limit = 0.15\npolicies.p = {{ family = 'harvest_rate', rate = {rate} }}"))
    };
    let (steady, _desk) = fixed(FLAT, 0.64);
    assert!(risk(0.64, 1.0) < 0.041 && steady.metric("p", "risk3") > 0.05);
    assert!(steady.quantity("meets_constraints") == 1.0 && steady.has_note("warning", "`simulation.replicates`"));
    let (peaked, _desk) = fixed(DEPLETED, 0.5);
    assert!(risk(0.5, 0.5) > 0.15 && peaked.metric("p", "risk1") < 0.02);
    assert!(peaked.quantity("meets_constraints") == 0.0 && !peaked.has_note("warning", "biased"));
}

#[test]
fn a_risk_that_only_the_hypothesis_decides_has_no_error_and_is_not_pooled_away() {
    let (run, _desk) =
        run("model = { kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.5, beta = 0.5, initial = 2 }
        metrics.limit = 0.5\nobjective.constraints = ['risk3 <= 0.05']\nsimulation = { replicates = 10, years = 40 }
        hypotheses = { healthy.weight = 0.8, depleted.model.initial = 0.8 }
        policies.p = { family = 'harvest_rate', rate = 0.5 }");
    assert_near(run.metric("p", "risk3"), 0.2, 1e-12);
    assert!(run.numbers("outlook", "se", "").iter().all(|se| *se == 0.0));
    assert!(run.quantity("breaks_constraints") == 1.0 && !run.has_note("warning", "biased"));
}

#[test]
fn a_steady_breach_is_clear_although_no_single_year_shows_it() {
    let judged = |rate: f64| {
        let (run, _desk) = run(&format!(
            "{FLAT}{YEARS}metrics.limit = 0.15\npolicies.p = {{ family = 'harvest_rate', rate = {rate} }}\nsweep.seed = [1, 2, 3]"
        ));
        run.numbers("quantities", "value", "name=breaks_constraints")
    };
    assert!((0.066..0.069).contains(&risk(0.683, 1.0)) && (0.049..0.05).contains(&risk(0.658, 1.0)));
    assert_eq!((judged(0.683), judged(0.658)), (vec![1.0; 3], vec![0.0; 3]));
}

#[test]
fn a_search_with_too_few_futures_for_its_bound_says_so() {
    for (replicates, warns) in [(100, true), (600, false)] {
        let (run, _desk) = run(&format!(
            "{FLAT}{YEARS}search.replicates = {replicates}\nmetrics.limit = 0.15
            policies.p = {{ family = 'harvest_rate', rate = {{ min = 0, max = 1 }} }}"
        ));
        assert_eq!(run.has_note("warning", "Raise `search.replicates` to about 4000"), warns);
    }
}
