//! What the manager sees and sets, and what is said of settings that do nothing.

use crate::desk::{Desk, RICKER, Run, assert_near, refused, run};

const SHORT_LIVED: &str = "[model]\nkind = 'age'\ncurve = 'beverton_holt'\nalpha = 0.002\nbeta = 1e-5
    natural_mortality = 0.6\nweight = [0.005, 0.01, 0.015]\ncatch_weight = [0.012, 0.02, 0.024]
    maturity = [0, 0.9, 1]\nselectivity = [0.4, 1, 1]\n";
const SCHAEFER: &str = "model = { kind = 'production', r = 0.5, k = 800, q = 0.002 }\n";

fn warnings(run: &Run) -> Vec<String> {
    run.texts("notes", "text", "kind=warning")
}

#[test]
fn without_a_cap_an_age_model_lands_more_than_its_starting_stock() {
    let numbers = [9e4, 5e4, 3e4];
    let landed = |(numbers, (selected, weight)): (&f64, (f64, f64))| {
        let deaths = 0.6 + 2.0 * selected;
        numbers * weight * 2.0 * selected / deaths * (1.0 - libm::exp(-deaths))
    };
    let want: f64 = numbers.iter().zip([(0.4, 0.012), (1.0, 0.02), (1.0, 0.024)]).map(landed).sum();
    let (run, _desk) = run(&format!(
        "{SHORT_LIVED}initial = {numbers:?}\n[simulation]\nreplicates = 1\nyears = 1\n[policies]
         f = {{ family = 'fishing_mortality', f = 2 }}\nquota = {{ family = 'constant_catch', quota = {want} }}
         bound = {{ family = 'fishing_mortality', f = 2, change_in = 'catch', max_increase = 9 }}
         capped = {{ family = 'fishing_mortality', f = 2, max_harvest_rate = 1 }}"
    ));
    ["f", "quota", "bound"].iter().for_each(|policy| assert_near(run.metric(policy, "mean_catch"), want, 1e-9));
    assert!(want > 1.2 * 1130.0);
    assert_near(run.metric("capped", "mean_catch"), 1130.0, 1e-9);
}

#[test]
fn the_true_q_counts_once_and_reaches_the_index_in_its_own_year() {
    let (run, _desk) = run(&format!(
        "{SCHAEFER}noise.drift.q.trend = 0.0005\nsimulation = {{ replicates = 1, years = 3 }}
         policies.e = {{ family = 'effort', effort = 40, change_in = 'catch', max_increase = 9 }}"
    ));
    let [stock, seen, catch] = ["stock", "observed_stock", "catch"].map(|name| run.numbers("trajectories", name, ""));
    for (year, q) in [0.002, 0.0025, 0.003].into_iter().enumerate() {
        assert_near(seen[year], q / 0.002 * stock[year], 1e-9);
        assert_near(catch[year], q * 40.0 * stock[year], 1e-9);
    }
}

#[test]
fn a_residual_is_its_own_broods_luck_at_any_first_age() {
    for first_age in [0, 1, 3] {
        let (run, _desk) = run(&format!(
            "{SHORT_LIVED}first_age = {first_age}\ninitial = [1e4, 9e4, 2e3]\n[simulation]\nreplicates = 1\nyears = 9
             [policies.p]\nfamily = 'formula'\nquota = '50 * (1 + residual)'"
        ));
        run.numbers("trajectories", "catch", "").iter().for_each(|catch| assert_near(*catch, 50.0, 1e-9));
    }
}

/// On a straight curve without process noise, the residual is the error on the recruits less that on their spawners.
#[test]
fn the_count_of_spawners_has_an_error_of_its_own() {
    for (keys, sd) in [("", 0.3), ("noise.spawner_observation.sd = 0.1", 0.1)] {
        let (run, _desk) = run(&format!(
            "model = {{ kind = 'stock_recruit', curve = 'hockey_stick', productivity = 2, breakpoint = 1e9, initial = 100 }}
             noise.observation.sd = 0.3\n{keys}\nsimulation = {{ replicates = 4000, years = 2 }}\noutput.trajectories = 'all'
             policies.p = {{ family = 'formula', quota = '10 + residual' }}"
        ));
        let column = |name: &str, year: usize| run.numbers("trajectories", name, &format!("year={year}"));
        let errors = |year: usize| -> Vec<f64> {
            column("observed_stock", year)
                .iter()
                .zip(column("stock", year))
                .map(|(seen, stock)| libm::log(seen / stock))
                .collect()
        };
        let counts: Vec<f64> =
            errors(1).iter().zip(column("catch", 1)).map(|(error, catch)| error - (catch - 10.0)).collect();
        let covariance = |a: &[f64], b: &[f64]| {
            let mean = |values: &[f64]| values.iter().sum::<f64>() / 4000.0;
            mean(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>()) - mean(a) * mean(b)
        };
        assert_near(covariance(&counts, &counts).sqrt(), sd, 0.04 * sd);
        assert_near(covariance(&counts, &errors(0)) / (0.3 * sd), 0.0, 0.05);
    }
    refused(
        &format!("{SCHAEFER}noise.spawner_observation.sd = 0.1"),
        &["spawner_observation", "outside a `stock_recruit`"],
    );
}

/// A weight is a probability, so of the futures that reach 0.9 for some hypothesis, at most a tenth are wrong.
#[test]
fn bayes_rule_is_calibrated_under_autocorrelation_and_observation_error() {
    for noise in ["process = { sd = 0.3, rho = 0.8 }", "process.sd = 0.2, observation = { sd = 0.2, rho = 0.8 }"] {
        let (run, _desk) = run(&format!(
            "model = {{ kind = 'stock_recruit', curve = 'beverton_holt', alpha = 0.1, initial = 4 }}\nnoise = {{ {noise} }}
             hypotheses = {{ low.model.beta = 0.25, high.model.beta = 0.18 }}\nmetrics.confidence = 0.9
             policies.p = {{ family = 'harvest_rate', rate = 0.3 }}\nsimulation = {{ replicates = 4000, years = 150 }}"
        ));
        let (confident, misled) = (run.metric("p", "p_confident"), run.metric("p", "p_misled"));
        assert!(confident > 0.85 && (0.04..0.1).contains(&misled), "{noise}: {confident}, {misled}");
    }
}

/// At face value, noisy counts favour the flatter curve whichever is true.
#[test]
fn noisy_counts_leave_bayes_rule_calibrated_or_draw_a_warning() {
    let with = |keys: &str| {
        run(&format!(
            "model = {{ kind = 'stock_recruit', initial = 4 }}\nmetrics.confidence = 0.95\nnoise.process.sd = 0.2
             hypotheses.dome.model = {{ curve = 'ricker', log_alpha = 1.9, beta = 0.44 }}\n{keys}
             simulation = {{ replicates = 3000, years = 40 }}\npolicies.p = {{ family = 'harvest_rate', rate = 0.6 }}"
        ))
    };
    let (usual, _desk) = with(
        "noise.observation.sd = 0.3\nhypotheses.flat.model = { curve = 'beverton_holt', alpha = 0.1237, beta = 0.1025 }",
    );
    assert!(usual.metric("p", "p_misled") < 0.05 && usual.metric("p", "p_confident") > 0.5);
    assert_eq!(warnings(&usual), [""; 0]);
    let (extreme, _desk) = with(
        "noise.spawner_observation.sd = 0.8\nhypotheses.other.model = { curve = 'ricker', log_alpha = 2, beta = 0.44 }",
    );
    assert!(extreme.has_note("warning", "overconfident"));
}

#[test]
fn hypotheses_that_cannot_show_are_named() {
    let rule = "policies.p = { family = 'linear_quota', threshold = 0, slope = 0.2 }\nsimulation.years = 2\nnoise.process.sd = 0.1";
    let catchabilities = format!("{SCHAEFER}{rule}\nhypotheses = {{ a = {{}}, b.model.q = 0.004 }}");
    assert!(run(&catchabilities).0.has_note("warning", "differ in `q`"));
    let survivals = format!(
        "{rule}\nmetrics.confidence = 0.9\nhypotheses = {{ a = {{}}, b.model.natural_mortality = 0.5 }}\n{SHORT_LIVED}"
    );
    assert!(run(&survivals).0.has_note("warning", "`a` and `b` are alike"));
}

#[test]
fn each_hypothesis_has_its_own_limit() {
    let (run, desk) = run(
        "model = { kind = 'production', r = 0.5 }\nhypotheses = { small.model.k = 400, large.model.k = 2000 }
         metrics.limit = 'smsy'\nsimulation = { replicates = 1, years = 150, burn_in = 140 }
         policies = { light = { family = 'harvest_rate', rate = 0.24 }, heavy = { family = 'harvest_rate', rate = 0.26 } }",
    );
    assert_eq!([run.metric("light", "risk1"), run.metric("heavy", "risk1")], [0.0, 1.0]);
    assert_near(run.quantity("metrics.limit hypothesis=small"), 150.0, 1e-9);
    assert_near(run.quantity("metrics.limit hypothesis=large"), 750.0, 1e-9);
    assert!(desk.read("outputs/s/report.html").contains("the limit of the hypothesis that holds"));
}

#[test]
fn a_setting_without_effect_is_named_and_its_mend_ends_the_warning() {
    const RATE: &str = "policies.p.family = 'harvest_rate'\npolicies.p.rate = 0.2\n";
    const FORMULA: &str = "policies.p.family = 'formula'\npolicies.p.quota = 'last_catch * stock / 800'\n";
    for (keys, named, mend) in [
        (
            format!("{RATE}noise.observation.sd = 0.2"),
            "`noise.observation`",
            "change_in = 'catch'\npolicies.p.max_increase = 1",
        ),
        (format!("{RATE}policies.p.max_increase = 0.1"), "`max_increase` has", "previous_rate = 0"),
        (
            format!("{RATE}policies.p.max_increase = 0.1\npolicies.p.previous_catch = 9"),
            "`previous_catch`",
            "change_in = 'catch'",
        ),
        (FORMULA.to_string(), "`previous_catch`", "previous_catch = 9"),
    ] {
        let scenario = format!("{SCHAEFER}simulation.years = 3\n{keys}\n");
        assert!(run(&scenario).0.has_note("warning", named), "{keys}");
        assert_eq!(warnings(&run(&format!("{scenario}policies.p.{mend}")).0), [""; 0], "{keys}");
    }
    let guarded = "policies.p = { family = 'formula', quota = 'if(year == 0, 50, last_catch)' }\nsimulation.years = 3";
    assert_eq!(warnings(&run(&format!("{SCHAEFER}{guarded}")).0), [""; 0]);
}

#[test]
fn only_a_solver_that_left_nothing_out_and_keeps_the_constraints_is_the_optimum() {
    let opening = |keys: &str| {
        let (_, desk) = run(&format!(
            "{keys}\nnoise.process.sd = 0.3\nmetrics.limit = 1\nsimulation.replicates = 100\nsimulation.years = 20
             policies = {{ dp.family = 'dynamic_program', light = {{ family = 'harvest_rate', rate = 0.1 }} }}\n{RICKER}"
        ));
        let page = desk.read("outputs/s/report.html").replace("<code>", "").replace("</code>", "");
        page.split("class=\"headline\">").nth(1).unwrap().split("</p>").next().unwrap().to_string()
    };
    assert!(opening("").contains("of the optimum"));
    assert!(
        opening("objective.constraints = ['mean_catch >= 0.1']")
            .ends_with("The optimum is dp, for a fishery that goes on after the simulated years.")
    );
    for keys in [
        "noise.implementation.sd = 0.05",
        "objective.discount_rate = 0.1\nsimulation.burn_in = 5",
        "prior.beta = { dist = 'uniform', min = 0.6, max = 0.7 }",
    ] {
        assert!(!opening(keys).contains("optimum"), "{keys}");
    }
    let broken = opening("objective.constraints = ['risk1 <= 0.2']");
    assert!(broken.starts_with("light is the best policy that keeps the constraints. dp breaks them"), "{broken}");
}

#[test]
fn advice_states_its_assumptions_and_outlives_a_policy_that_fails() {
    let desk = Desk::with(&format!(
        "{RICKER}[noise]\nprocess.sd = 0.4\nimplementation.sd = 0.3\n[simulation]\n[policies]
         solver.family = 'dynamic_program'\ngoal = {{ family = 'escapement', target = 1 }}
         broken = {{ family = 'formula', quota = 'sqrt(1 - stock)' }}"
    ));
    let said = desk.fishwheel("advise s.toml --stock 3");
    assert!(said.out.contains("solver: The solver leaves out implementation error"), "{}", said.out);
    said.fails(1, &["policy `broken`", "NaN"]);
    let advice: serde_json::Value =
        serde_json::from_str(&desk.fishwheel("advise s.toml --stock 3 --json").out).unwrap();
    assert!(advice[0]["assumptions"].to_string().contains("log-scale sd 0.4"));
    assert!(advice[1]["catch"] == 2.0 && advice[1]["assumptions"] == serde_json::json!([]));
}

#[test]
fn an_effort_is_advised_by_every_hypothesis() {
    let desk = Desk::with(
        "model = { kind = 'production', r = 0.5, k = 800 }\npolicies.e = { family = 'effort', effort = 50 }
         hypotheses = { a = { weight = 0.25, model.q = 0.001 }, b.model.q = 0.003 }",
    );
    let said = desk.fishwheel("advise s.toml --stock 400 --json").succeeds().out;
    let advice: serde_json::Value = serde_json::from_str(&said).unwrap();
    assert_near(advice[0]["catch"].as_f64().unwrap(), 50.0, 1e-9);
    assert!(said.contains("weighted mean of 20 under `a`, 60 under `b`"), "{said}");
}
