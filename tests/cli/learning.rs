//! Beliefs inside the loop, rival hypotheses, production models and the game.

use crate::desk::{Desk, RICKER, Said, assert_near, refused, run};
use std::io::Write;
use std::process::Stdio;

const RIVALS: &str = "
model = { kind = 'stock_recruit', initial = 4.3 }
noise.process = { variance = 0.1, bias_correct = false }
objective.discount_rate = 0.04
hypotheses.ricker = { weight = 0.7, model = { curve = 'ricker', log_alpha = 1.9, beta = 0.44 } }
hypotheses.flat = { model = { curve = 'beverton_holt', alpha = 0.1237, beta = 0.1025 } }
";

fn learners(extra: &str) -> String {
    let policy = |learning: &str| {
        format!("{learning} = {{ family = 'dynamic_program', learning = '{learning}', horizon = 15{extra} }}\n")
    };
    format!(
        "[metrics]\nbaseline = 'active'\n[simulation]\nreplicates = 20000\nyears = 15\n[policies]\n{}",
        ["none", "passive", "active", "clairvoyant"].map(policy).concat()
    )
}

#[test]
fn more_knowledge_is_worth_more_and_solved_values_are_earned() {
    let in_fish =
        "model = { kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.2, initial = 8e5, max_stock = 5e6 }
        noise.process.sd = 0.5\nprior.beta = { dist = 'normal', mean = 1e-6, sd = 4e-7 }\n";
    for nature in [in_fish, RIVALS] {
        let (run, _desk) = run(&format!("{nature}{}", learners("")));
        let gain = |policy: &str| run.metric(policy, "gain") / run.se(policy, "gain");
        // The active policy is the optimum of a grid, so the passive one may beat it by that grid's error.
        let slack = run.quantity("grid_error policy=active").abs() / run.se("passive", "gain");
        assert!(
            gain("none") < -3.0 && gain("passive") < 3.0 + slack && gain("clairvoyant") > 3.0,
            "{:?}",
            ["none", "passive", "clairvoyant"].map(gain)
        );
        for policy in ["active", "clairvoyant"] {
            let value = run.quantity(&format!("value policy={policy}"));
            assert_near(run.metric(policy, "objective"), value, 3.0 * run.se(policy, "objective") + 0.002 * value);
        }
    }
}

/// Each year's value less what the last one foretold of it, scaled to the noise of a first year.
fn whitened(values: &[f64], rho: f64) -> Vec<f64> {
    let later = values.windows(2).map(|pair| (pair[1] - rho * pair[0]) / (1.0 - rho * rho).sqrt());
    [values[0]].into_iter().chain(later).collect()
}

#[test]
fn the_belief_in_the_loop_is_the_posterior_of_what_was_seen() {
    for rho in [0.0, 0.7] {
        let (run, _desk) = run(&format!(
            "{RICKER}max_stock = 1e3\n[noise]\nprocess = {{ sd = 0.5, rho = {rho} }}\n[prior]\nbeta = {{ dist = 'normal', mean = 0.65, sd = 0.1 }}
             [simulation]\nreplicates = 1\nyears = 8\n[policies]\np = {{ family = 'dynamic_program', learning = 'passive', horizon = 8 }}"
        ));
        let [stock, spawners, mean] =
            ["stock", "escapement", "belief_beta_mean"].map(|column| run.numbers("trajectories", column, ""));
        let shortfalls: Vec<f64> =
            (0..7).map(|year| 1.3 - 0.125 - libm::log(stock[year + 1] / spawners[year])).collect();
        let (x, y) = (whitened(&spawners[..7], rho), whitened(&shortfalls, rho));
        let precision = 100.0 + x.iter().map(|x| x * x / 0.25).sum::<f64>();
        assert_near(mean[7], (65.0 + x.iter().zip(y).map(|(x, y)| x * y / 0.25).sum::<f64>()) / precision, 1e-10);
        assert!(run.table("control_law").columns().any(|column| column == "belief_beta_sd"));
    }
}

#[test]
fn a_policys_weights_allow_for_autocorrelation() {
    let (run, _desk) = run(&format!(
        "{}simulation = {{ replicates = 1, years = 8 }}\npolicies.p = {{ family = 'dynamic_program', learning = 'passive', horizon = 8 }}",
        RIVALS.replace("variance = 0.1", "variance = 0.1, rho = 0.6")
    ));
    let [stock, spawners, weight] =
        ["stock", "escapement", "belief_ricker"].map(|column| run.numbers("trajectories", column, "hypothesis=flat"));
    let likelihood = |curve: fn(f64) -> f64| {
        let residuals: Vec<f64> = (0..7).map(|year| libm::log(stock[year + 1] / curve(spawners[year]))).collect();
        libm::exp(-whitened(&residuals, 0.6).iter().map(|z| z * z / 0.2).sum::<f64>())
    };
    let (ricker, flat) = (likelihood(|s| s * libm::exp(1.9 - 0.44 * s)), likelihood(|s| s / (0.1237 + 0.1025 * s)));
    assert_near(weight[7], 0.7 * ricker / (0.7 * ricker + 0.3 * flat), 1e-10);
}

#[test]
fn a_learner_follows_a_drifting_truth() {
    let (run, _desk) = run(&format!(
        "{RICKER}max_stock = 12\n[noise]\nprocess.sd = 0.2\ndrift.beta = {{ sd = 0.03, min = 0.1 }}\n[prior]\nbeta = {{ dist = 'normal', mean = 0.65, sd = 0.05 }}
         [simulation]\nreplicates = 200\nyears = 40\n[output]\ntrajectories = 'all'\n[policies]\np = {{ family = 'dynamic_program', learning = 'passive', horizon = 5 }}"
    ));
    let [truth, mean, sd] = ["true_beta", "belief_beta_mean", "belief_beta_sd"]
        .map(|column| run.numbers("trajectories", column, "year=39"));
    let scores: f64 = (0..200).map(|r| libm::pow((mean[r] - truth[r]) / sd[r], 2.0)).sum();
    assert_near(scores / 200.0, 1.0, 0.3);
}

#[test]
fn what_cannot_be_learned_is_refused_with_the_reason() {
    let learner = |model: &str, prior: &str, grid: &str| {
        format!(
            "{RICKER}{model}\n[noise]\nprocess.sd = 0.5\n[prior]\n{prior}\n[policies.p]\nfamily = 'dynamic_program'\nlearning = 'active'\n{grid}"
        )
    };
    let normal =
        "beta = { dist = 'normal', mean = 0.65, sd = 0.1 }\nlog_alpha = { dist = 'normal', mean = 1, sd = 0.1 }";
    refused(&learner("", normal, "horizon = 5"), &["`max_stock`"]);
    refused(&learner("max_stock = 9", normal, ""), &["discount"]);
    refused(
        &learner("max_stock = 9", "beta = { dist = 'uniform', min = 0.5, max = 1 }", "horizon = 5"),
        &["normal prior"],
    );
    refused(
        &learner("max_stock = 9", normal, "horizon = 5\ngrid = { stock = 100, means = 100, spreads = 100 }"),
        &["1,000,000,000,000 states"],
    );
}

#[test]
fn the_whole_is_the_weighted_hypotheses_and_probing_identifies_sooner() {
    let (run, _desk) = run(&format!(
        "{RIVALS}metrics.confidence = 0.9\nsimulation = {{ replicates = 2000, years = 60 }}\n[policies]
         low = {{ family = 'escapement', target = 1.5 }}\nhigh = {{ family = 'escapement', target = 4 }}\nbest = {{ family = 'experiment', escapement = 3, years = {{ min = 0, max = 9 }} }}"
    ));
    let under = |hypothesis: &str, metric: &str| run.metric("low", &format!("{metric} hypothesis={hypothesis}"));
    let mean = 0.7 * under("ricker", "mean_catch") + 0.3 * under("flat", "mean_catch");
    let second_moment = |hypothesis: &str| {
        libm::pow(under(hypothesis, "sd_catch"), 2.0) + libm::pow(under(hypothesis, "mean_catch") - mean, 2.0)
    };
    assert_near(run.metric("low", "mean_catch"), mean, 1e-12);
    assert_near(
        run.metric("low", "sd_catch"),
        (0.7 * second_moment("ricker") + 0.3 * second_moment("flat")).sqrt(),
        1e-12,
    );
    assert!(
        run.metric("high", "years_to_confidence") < 0.5 * run.metric("low", "years_to_confidence")
            && run.metric("high", "p_misled") < 0.1
    );
    assert_near(
        run.one("outlook", "probability", "policy=low event=confident year=59"),
        run.metric("low", "p_confident"),
        1e-12,
    );
    assert_eq!(run.quantity("years"), 0.0);
}

#[test]
fn effort_settles_at_msy_and_refitting_finds_it() {
    let stock = "simulation = { replicates = 200, years = 300, burn_in = 200 }\n[model]\nkind = 'production'\nr = 0.4\nk = 5e6\nq = 2e-4\n";
    for (form, emsy, msy) in [
        ("", 1000.0, 5e5),
        ("form = 'fox'", 2000.0, 2e6 / std::f64::consts::E),
        ("form = 'pella_tomlinson'\np = 3", 500.0, 5e5 / libm::cbrt(4.0)),
    ] {
        let (run, _desk) = run(&format!("{stock}{form}\n[policies]\np = {{ family = 'effort', effort = {emsy} }}"));
        [run.metric("p", "mean_catch"), run.quantity("model.msy"), run.quantity("model.emsy") * msy / emsy]
            .iter()
            .for_each(|got| assert_near(*got, msy, 1e-3));
    }
    let (run, _desk) = run(&format!(
        "{stock}[noise]\nprocess.sd = 0.01\n[prior]\nr = {{ dist = 'uniform', min = 0.2, max = 0.6 }}\n[metrics]\nbaseline = 'fixed'
         [policies]\nfixed = {{ family = 'effort', effort = 1000 }}\nadaptive.family = 'adaptive_effort'"
    ));
    let best = run.numbers("replicates", "r", "policy=adaptive").iter().map(|r| r * 5e6 / 4.0).sum::<f64>() / 200.0;
    assert_near(run.metric("adaptive", "mean_catch"), best, 0.01 * best);
    assert!(run.metric("adaptive", "share") > 1.05);
}

#[test]
fn the_game_is_seeded_and_scriptable() {
    let desk = Desk::with(RIVALS);
    let play = |seed: u32, input: &str| {
        let mut child = desk
            .command(&format!("play s.toml --seed {seed}"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        Said::from(child.wait_with_output().unwrap()).succeeds().out
    };
    let game = play(3, "4\n-1\nmany\n4\n4\nricker\n");
    assert_eq!(game, play(3, "4\n-1\nmany\n4\n4\nricker\n"));
    assert_eq!(game.matches("Type an escapement").count(), 2);
    assert!(
        game.contains("in 3 years") && game.contains("Right.") == game.contains("true model is `ricker`"),
        "{game}"
    );
    let rickers = (0..40).filter(|seed| play(*seed, "").contains("true model is `ricker`")).count();
    assert!((20..=35).contains(&rickers), "{rickers}");
}
