//! `family = "optimum"`: against closed forms, its own bound and tuned rules; then its advice and its saved solves.

use crate::desk::{Desk, assert_near, refused, run};
use rayon::prelude::*;
use serde_json::Value;

const RICKER: &str = "model = { kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.5, beta = 0.5, initial = 2 }";
const SETTLED: &str = "simulation = { replicates = 2000, years = 70, burn_in = 20 }\nsearch.replicates = 1000";

fn opening(desk: &Desk) -> String {
    desk.read("outputs/s/report.html").split("<body").last().unwrap().split("<table").next().unwrap().into()
}

/// While recruits always exceed it, the best escapement maximises the mean surplus. Known biases change nothing.
#[test]
fn a_manager_without_random_errors_earns_the_greatest_surplus_in_any_units() {
    let surplus = |spawners: f64| spawners * libm::exp(2.0 - 0.5 * spawners) - spawners;
    let best = (0..2000).map(|step| surplus(f64::from(step) / 1000.0)).fold(0.0, f64::max);
    for (unit, biases) in [(1.0, ""), (3e6, ", observation.bias = 1.3, implementation.bias = 0.8")] {
        let (run, desk) = run(&format!(
            "model = {{ kind = 'stock_recruit', curve = 'ricker', log_alpha = 2, beta = {:e}, initial = {unit:e} }}
             noise = {{ process.sd = 0.2 {biases} }}\n{SETTLED}
             policies = {{ best.family = 'optimum', rate = {{ family = 'harvest_rate', rate = 0.5 }} }}",
            0.5 / unit
        ));
        assert_near(run.quantity("value") / unit, best, 3e-4 * best);
        assert_near(run.quantity("bound") / unit, best, 1e-3 * best);
        assert_near(run.metric("best", "mean_catch"), unit * best, 3.0 * run.se("best", "mean_catch"));
        assert!(opening(&desk).contains("of the optimum"), "{}", opening(&desk));
    }
}

/// The grid and the simulator share no code for any of these, so agreement checks both.
#[test]
fn where_the_stock_is_seen_the_policy_earns_its_bound() {
    let worlds = [
        ("noise = { process.sd = 0.4, implementation.sd = 0.2 }", "max_harvest_rate = 0.7"),
        ("noise.process = { sd = 0.4, rho = 0.7 }", "max_harvest_rate = 0.9"),
        ("noise.process.sd = 0.4", "max_increase = 0.1, max_decrease = 0.05"),
        ("noise.process.sd = 0.4\nobjective.constraints = ['aav <= 0.3']", "max_harvest_rate = 0.9"),
        (
            "noise = { process.sd = 0.3, implementation.sd = 0.2 }\nobjective.constraints = ['risk1 <= 0.1']\nmetrics.limit = 1",
            "max_harvest_rate = 0.8",
        ),
    ];
    worlds.par_iter().for_each(|(world, limits)| {
        let (run, _desk) =
            run(&format!("{RICKER}\n{world}\n{SETTLED}\npolicies.best = {{ family = 'optimum', {limits} }}"));
        let bound = run.quantity("bound");
        assert_near(run.metric("best", "mean_catch"), bound, 0.005 * bound + 3.0 * run.se("best", "mean_catch"));
        assert_eq!(run.quantity("optimal"), 1.0, "{world}");
    });
}

/// Without implementation error, the catch under a rate reveals the spawners, so the easier problem is the true one.
#[test]
fn the_filter_reaches_the_bound_and_beats_the_solver_that_ignores_error() {
    let (run, desk) = run(&format!(
        "{RICKER}\nnoise = {{ process.sd = 0.2, observation.sd = 0.5 }}\n{SETTLED}\n[policies]
         best = {{ family = 'optimum', max_harvest_rate = 0.9 }}\nnaive = {{ family = 'dynamic_program', max_harvest_rate = 0.9 }}"
    ));
    let bound = run.quantity("bound");
    assert_near(run.metric("best", "mean_catch"), bound, 0.002 * bound + 3.0 * run.se("best", "mean_catch"));
    assert!(run.metric("naive", "mean_catch") < 0.95 * bound);
    assert!(opening(&desk).contains("of what is possible") && !opening(&desk).contains("the optimum"));
    assert!(run.has_note("finding", "The best simple rule takes"));
    assert_eq!(run.numbers("control_law", "catch", "policy=best quantile=0.5").len(), 25);
}

/// Each kind of world, with the policies' limits. `U` stands for a fresh draw from 0.1 to 0.4.
const KINDS: [(&str, &str); 8] = [
    ("noise = { process.sd = U, implementation.sd = U, observation.sd = U }", ""),
    ("noise = { process = { sd = U, rho = 0.6 }, observation.sd = U }", "sets = 'quota', max_harvest_rate = 0.8,"),
    (
        "noise = { process.sd = U, observation.sd = U }\nobjective.constraints = ['risk1 <= 0.1']",
        "max_harvest_rate = 0.9,",
    ),
    ("noise.process.sd = U\nobjective = { kind = 'power', v = 0.5 }", "sets = 'quota', max_increase = U,"),
    ("noise = { process.sd = U, observation = { sd = U, lag = 1 } }", "review.every = 2, max_harvest_rate = 0.9,"),
    (
        "noise.process.sd = U\nprior.log_alpha = { dist = 'normal', mean = 1.3, sd = U }\nobjective.constraints = ['risk3 <= 0.2']",
        "",
    ),
    (
        "noise = { process.sd = U, implementation.sd = U }\nhypotheses = { a = {}, b.model.beta = U }",
        "max_harvest_rate = 0.8,",
    ),
    (
        "noise.process.sd = U\nobjective.constraints = ['low >= 0.5']\nmetrics.define.low = { formula = 'catch', quantile = 0.2 }",
        "",
    ),
];

#[test]
fn in_generated_worlds_no_tuned_rule_beats_it_and_it_keeps_its_constraints_and_its_bound() {
    KINDS.par_iter().enumerate().for_each(|(index, (world, limits))| {
        let mut state = 1975 + index as u64;
        let mut uniform = |low: f64, high: f64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            low + (high - low) * (state >> 40) as f64 / f64::from(1 << 24)
        };
        let (log_alpha, beta) = (uniform(1.1, 1.7), uniform(0.4, 0.6));
        let [world, limits] = [world, limits].map(|text| {
            text.split('U')
                .map(String::from)
                .reduce(|so_far, rest| format!("{so_far}{:.2}{rest}", uniform(0.1, 0.4)))
                .unwrap()
        });
        let sets = if limits.contains("sets") { "" } else { "sets = 'rate'," };
        let scenario = format!(
            "seed = {index}\nmetrics.baseline = 'best'\nmetrics.limit = 0.8\n{world}
             model = {{ kind = 'stock_recruit', curve = 'ricker', log_alpha = {log_alpha}, beta = {beta}, initial = 2 }}
             simulation = {{ replicates = 2500, years = 50, burn_in = 10 }}\n[policies]
             best = {{ {limits} family = 'optimum' }}
             goal = {{ {limits} {sets} family = 'escapement', target = {{ min = 0, max = 4 }} }}
             rate = {{ {limits} family = 'harvest_rate', rate = {{ min = 0, max = 1 }} }}"
        );
        // A rule that cannot keep the constraints fails alone, and is no rival.
        let desk = Desk::with(&scenario);
        let said = desk.fishwheel("run s.toml --threads 1");
        assert!(said.code != Some(2) && !said.err.contains("policy `best`"), "{scenario}\n{}", said.err);
        let run = desk.results("outputs/s");
        let (objective, error) = (run.metric("best", "objective"), run.se("best", "objective"));
        let [gains, errors] = ["value", "se"].map(|column| run.numbers("summary", column, "metric=gain"));
        assert!(gains.len() > 1, "{scenario}");
        for (gain, error) in gains.into_iter().zip(errors) {
            assert!(gain <= 0.003 * objective + 2.0 * error, "a rule gains {gain} on {objective} in\n{scenario}");
        }
        assert!(objective <= run.quantity("bound.objective") + 3.0 * error, "{scenario}");
        if world.contains("constraints") {
            assert_eq!(run.quantity("breaks_constraints policy=best"), 0.0, "{scenario}");
        }
    });
}

#[test]
fn ages_are_searched_and_a_pulse_is_named() {
    let (run, desk) = run("noise.process.sd = 0.4\nobjective.discount_rate = 0.05\nmetrics.baseline = 'f'
        simulation = { replicates = 500, years = 60 }
        policies = { best.family = 'optimum', f = { family = 'fishing_mortality', f = { min = 0, max = 2 } } }
        [model]\nkind = 'age'\ncurve = 'beverton_holt'\nalpha = 0.5\nbeta = 1e-4\nnatural_mortality = 0.2
        weight = [0.1, 0.8, 2]\nmaturity = [0, 0.5, 1]\nselectivity = [1, 1, 1]\ninitial = { f = 0.2 }");
    assert!(run.metric("best", "share") > 1.05, "{}", run.metric("best", "share"));
    assert!(run.quantity("bound").is_nan() && run.has_note("warning", "pulses"));
    assert!(opening(&desk).contains("of the best policy found"));
    let said = desk.fishwheel("advise s.toml --stock 9000").succeeds();
    assert!(said.out.contains("to be as usual"), "{}", said.out);
}

/// The grid fails at a catch of 0, and so does any rule that closes the fishery or takes every fish.
#[test]
fn a_reward_that_is_undefined_at_no_catch_is_searched() {
    let (run, _desk) = run(&format!(
        "{RICKER}\nnoise.process.sd = 0.4\nobjective = {{ kind = 'formula', reward = 'ln(catch)' }}\nmetrics.baseline = 'best'
         simulation = {{ replicates = 500, years = 15 }}
         policies = {{ best.family = 'optimum', rate = {{ family = 'harvest_rate', rate = {{ min = 0.1, max = 0.9 }} }} }}"
    ));
    assert!(run.metric("rate", "gain") <= 2.0 * run.se("rate", "gain"));
}

#[test]
fn what_cannot_be_had_is_reported() {
    refused(&format!("{RICKER}\npolicies.best.family = 'optimum'"), &["no `[simulation]`", "dynamic_program"]);
    let desk = Desk::with(&format!(
        "{RICKER}\nnoise.process.sd = 0.4\nobjective.constraints = ['risk1 <= 0.01']\nmetrics.limit = 3
         simulation = {{ replicates = 200, years = 8 }}\npolicies.best.family = 'optimum'"
    ));
    desk.fishwheel("run s.toml").fails(1, &["no policy can meet the constraints", "risk1 <= 0.01 (it is 0."]);
}

/// A count without error makes the forecast the curve's, and the two equal variances put the estimate halfway to it.
#[test]
fn advice_weighs_the_survey_against_the_forecast() {
    let desk = Desk::with(&format!(
        "{RICKER}\nnoise = {{ process.sd = 0.3, observation.sd = 0.3, spawner_observation.sd = 0 }}
         simulation = {{ replicates = 100, years = 30 }}\npolicies.best = {{ family = 'optimum', max_harvest_rate = 0.9 }}"
    ));
    let advise = |flags: &str| {
        let all: Value =
            serde_json::from_str(&desk.fishwheel(&format!("advise s.toml --json {flags}")).succeeds().out).unwrap();
        (all[0]["harvest_rate"].as_f64().unwrap(), all[0]["notes"].to_string())
    };
    let (weighed, notes) = advise("--stock 5 --spawners 0.4");
    assert!(!notes.contains("no forecast") && !notes.contains("does not use"), "{notes}");
    let forecast = 0.4 * libm::exp(1.5 - 0.2 - 0.045);
    let estimate = (forecast * 5.0 * libm::exp(0.045)).sqrt() * libm::exp(0.0225);

    let (alone, notes) = advise(&format!("--stock {estimate}"));
    assert!(notes.contains("no forecast"), "{notes}");
    assert_near(weighed, alone, 1e-6);
    assert!(weighed < advise("--stock 5").0 - 0.1);
}

#[test]
fn shards_share_each_solve_and_a_damaged_one_is_done_again() {
    let desk = Desk::with(&format!(
        "{RICKER}\nnoise = {{ process.sd = 0.4, observation.sd = 0.2 }}\nsimulation = {{ replicates = 9000, years = 400 }}
         search.replicates = 256\n[policies]\ngrid = {{ family = 'optimum', max_harvest_rate = 0.9 }}
         searched = {{ family = 'optimum', first_catches = [1] }}\nnaive.family = 'dynamic_program'
         goal = {{ family = 'escapement', target = {{ min = 0.5, max = 3 }} }}"
    ));
    desk.fishwheel("run s.toml --out whole --threads 3").succeeds();
    assert!(!desk.fishwheel("run s.toml --out split --shard 1/3 --threads 1").succeeds().err.contains("Reusing"));
    assert!(desk.fishwheel("run s.toml --out split --shard 2/3").succeeds().err.contains("Reusing 4 saved solves"));
    let files = std::fs::read_dir(desk.parts("split")[0].parent().unwrap()).unwrap().map(|entry| entry.unwrap().path());
    let solves = files.filter(|path| path.extension().is_some_and(|extension| extension == "solve"));
    std::fs::write(solves.min_by_key(|path| path.metadata().unwrap().len()).unwrap(), "damaged").unwrap();
    assert!(desk.fishwheel("run s.toml --out split --shard 3/3").succeeds().err.contains("Reusing 3 saved solves"));
    desk.fishwheel("merge split").succeeds();
    desk.assert_same_tables("whole", "split");
}
