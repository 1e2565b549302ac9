//! The dynamic solver where hypotheses differ, and where the stock becomes tiny.

use crate::desk::{assert_near, run};

#[test]
fn the_order_of_hypotheses_changes_nothing() {
    let stage = |survival: f64, initial: f64| {
        format!(
            "model = {{ kind = 'stage', curve = 'beverton_holt', alpha = {survival}, beta = 0.1, prerecruit_survival = 0.9, adult_survival = {survival}, initial = {initial} }}"
        )
    };
    let ricker = |log_alpha: f64, beta: f64, cap: f64| {
        format!(
            "model = {{ kind = 'stock_recruit', curve = 'ricker', log_alpha = {log_alpha}, beta = {beta}, max_stock = {cap}, initial = {log_alpha} }}"
        )
    };
    let production = [
        "model = { kind = 'production', r = 0.7, k = 300 }".into(),
        "model = { kind = 'production', form = 'fox', r = 0.1, k = 900 }, noise.process.sd = 0.1".into(),
        "model = { kind = 'production', r = 0.3, k = 500, initial = 80 }, prior.r = { dist = 'uniform', min = 0.1, max = 0.5 }".into(),
    ];
    let rickers = [ricker(1.0, 0.3, 9.0), ricker(2.0, 1.0, 4.0), ricker(1.5, 0.4, 12.0)];
    for (worlds, learning) in [
        (production, "none"),
        ([stage(0.1, 3.0), stage(0.6, 9.0), stage(0.3, 1.0)], "none"),
        (rickers.clone(), "none"),
        (rickers, "active"),
    ] {
        let results = [[0, 1, 2], [2, 0, 1]].map(|order| {
            let hypotheses =
                order.map(|at| format!("h{at} = {{ weight = {}, {} }}\n", [0.2, 0.3, 0.5][at], worlds[at]));
            let (run, _desk) = run(&format!(
                "noise.process.sd = 0.3\nsimulation = {{ replicates = 100, years = 8 }}
                 policies.p = {{ family = 'dynamic_program', learning = '{learning}', horizon = 8 }}\n[hypotheses]\n{}",
                hypotheses.concat()
            ));
            [run.quantity("value"), run.quantity("grid_error"), run.metric("p", "objective")]
        });
        results[0].iter().zip(results[1]).for_each(|(first, second)| assert_near(second, *first, 1e-9 * results[0][0]));
    }
}

/// Under a cap on the rate, a big run overspawns and leaves a few fish in a billion, or far fewer.
#[test]
fn the_value_of_a_stock_that_overspawns_is_earned_in_every_context() {
    let plain = "kind = 'stock_recruit'\nmax_stock = 6e7";
    let prior = "[prior]\nlog_alpha = { dist = 'normal', mean = 3, sd = 0.1 }";
    let rivals = "[hypotheses]\nlow.model.log_alpha = 2.8\nhigh.model.log_alpha = 3.2";
    for (kind, doubt, learning) in [
        (plain, "", "none"),
        (plain, prior, "active"),
        (plain, prior, "clairvoyant"),
        (plain, rivals, "active"),
        ("kind = 'stage'\nprerecruit_survival = 1\nadult_survival = 0", "", "none"),
    ] {
        let (run, _desk) = run(&format!(
            "noise.process.sd = 0.7\nobjective.discount_rate = 0.03\nsimulation = {{ replicates = 4000, years = 30 }}
             policies.p = {{ family = 'dynamic_program', learning = '{learning}', horizon = 30, max_harvest_rate = 0.4 }}
             [model]\n{kind}\ncurve = 'ricker'\nlog_alpha = 3\nbeta = 1e-6\ninitial = 1e6\n{doubt}"
        ));
        let earned = run.metric("p", "objective");
        assert_near(run.quantity("value"), earned, 0.02 * earned + 3.0 * run.se("p", "objective"));
    }
}

#[test]
fn learning_under_a_truncated_prior_earns_its_value_and_less_than_knowing() {
    for bounds in ["min = 0.9", "min = 0.3, max = 1.6", "max = 0.8"] {
        let (run, _desk) = run(&format!(
            "model = {{ kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.4, initial = 1, max_stock = 8 }}
             noise.process.sd = 0.4\nprior.beta = {{ dist = 'normal', mean = 1, sd = 0.6, {bounds} }}
             simulation = {{ replicates = 20000, years = 12 }}\n[policies]
             active = {{ family = 'dynamic_program', learning = 'active', horizon = 12 }}
             knows = {{ family = 'dynamic_program', learning = 'clairvoyant', horizon = 12 }}"
        ));
        let value = run.quantity("value policy=active");
        assert!(value < run.quantity("value policy=knows"), "{bounds}");
        assert_near(run.metric("active", "objective"), value, 0.01 * value + 3.0 * run.se("active", "objective"));
    }
}

#[test]
fn a_start_that_is_drawn_tiny_is_worth_what_it_earns() {
    let (run, _desk) = run("model = { kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.5, beta = 0.5 }
        prior.initial = { dist = 'lognormal', median = 0.01, sdlog = 2 }\nnoise.process.sd = 0.3
        objective.discount_rate = 0.1\nsimulation = { replicates = 4000, years = 100 }\npolicies.dp.family = 'dynamic_program'");
    let value = run.quantity("value");
    assert_near(run.metric("dp", "objective"), value, 3.0 * run.se("dp", "objective") + 0.01 * value);
}
