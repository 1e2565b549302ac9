//! The yearly loop: its order of events, its metrics, and that results depend on nothing but the scenario.

use crate::desk::{Desk, RICKER, assert_near, run};

const NOISY: &str = "
[noise]
process = { sd = 0.5, rho = 0.4 }
observation = { sd = 0.2, bias = 1.1, lag = 1 }
implementation = { sd = 0.1 }
parameters.beta = { dist = 'gamma', mean = 0.65, cv = 0.1 }
[prior]
log_alpha = { dist = 'normal', mean = 1.3, sd = 0.2, min = 1.0 }
[metrics]
limit = 0.03
baseline = 'optimal'
[policies]
optimal = { family = 'dynamic_program', grid = { outcomes = 5 } }
goal = { family = 'escapement', target = 0.8, max_harvest_rate = 0.9 }
[simulation]
replicates = 3001
years = 400
burn_in = 5
";

#[test]
fn tables_are_the_same_at_any_thread_count_without_simd_and_from_the_resolved_scenario() {
    let desk = Desk::with(&format!("{RICKER}{NOISY}"));
    for arguments in [
        "s.toml --out a --threads 1",
        "s.toml --out b --threads 5",
        "s.toml --out c --no-simd",
        "a/scenario.toml --out d",
    ] {
        desk.fishwheel(&format!("run {arguments}")).succeeds();
    }
    ["b", "c", "d"].iter().for_each(|other| desk.assert_same_tables("a", other));
    assert!(desk.results("a").has_note(
        "assumption",
        "leaves out observation error, the observation lag, implementation error, autocorrelation"
    ));
}

#[test]
fn more_policies_cells_or_replicates_change_no_existing_result() {
    let desk = Desk::with(&format!("{RICKER}{NOISY}"));
    desk.fishwheel("run s.toml --out a").succeeds();
    desk.fishwheel("run s.toml --out b --set policies.z.family=harvest_rate --set sweep.policies.z.rate=[0.1,0.2,0.3]")
        .succeeds();
    desk.fishwheel("run s.toml --out c --set simulation.replicates=170").succeeds();
    let [a, b, c] = ["a", "b", "c"].map(|folder| desk.results(folder));
    assert_eq!(a.numbers("summary", "value", "policy=goal"), b.numbers("summary", "value", "policy=goal cell=2"));
    assert_eq!(
        a.numbers("replicates", "mean_catch", "policy=goal")[..170],
        c.numbers("replicates", "mean_catch", "policy=goal")
    );
}

#[test]
fn every_metric_follows_from_the_trajectories() {
    let (run, _desk) = run(&format!(
        "{RICKER}{}\nfirst_year = 2001\n[objective]\nkind = 'saturating'\nv = 0.5\ndiscount_rate = 0.1\n[output]\ntrajectories = 'all'",
        NOISY.replace("3001", "70").replace("400", "25")
    ));
    let by_replicate = |column: &str| {
        run.numbers("trajectories", column, "policy=goal").chunks(25).map(<[f64]>::to_vec).collect::<Vec<_>>()
    };
    let [catch, stock, spawners, rate] = ["catch", "stock", "escapement", "harvest_rate"].map(by_replicate);
    let mean = |value: &dyn Fn(usize, usize) -> f64| {
        (0..70).flat_map(|r| (5..25).map(move |t| (r, t))).map(|(r, t)| value(r, t)).sum::<f64>() / 1400.0
    };
    let (mean_catch, mean_stock, is_low) =
        (mean(&|r, t| catch[r][t]), mean(&|r, t| stock[r][t]), |r: usize, t: usize| spawners[r][t] < 0.03);
    let reward = |r: usize, t: usize| catch[r][t] / (1.0 + 0.5 * catch[r][t]);
    for (metric, want) in [
        ("objective", 20.0 * mean(&|r, t| reward(r, t) * libm::exp(-0.1 * (t - 5) as f64))),
        ("mean_reward", mean(&reward)),
        ("mean_catch", mean_catch),
        ("sd_catch", mean(&|r, t| libm::pow(catch[r][t] - mean_catch, 2.0)).sqrt()),
        ("mean_stock", mean_stock),
        ("sd_stock", mean(&|r, t| libm::pow(stock[r][t] - mean_stock, 2.0)).sqrt()),
        ("mean_escapement", mean(&|r, t| spawners[r][t])),
        ("mean_harvest_rate", mean(&|r, t| rate[r][t])),
        ("aav", mean(&|r, t| (catch[r][t] - catch[r][t - 1]).abs()) / mean_catch),
        ("p_closed", mean(&|r, t| f64::from(catch[r][t] == 0.0))),
        ("risk1", mean(&|r, t| f64::from(is_low(r, t)))),
        ("risk2", mean(&|r, _| f64::from((5..25).any(|t| is_low(r, t))))),
        ("risk3", (5..25).map(|t| mean(&|r, _| f64::from(is_low(r, t)))).fold(0.0, f64::max)),
        ("gain", run.metric("goal", "objective") - run.metric("optimal", "objective")),
        ("share", run.metric("goal", "objective") / run.metric("optimal", "objective")),
    ] {
        assert_near(run.metric("goal", metric), want, 1e-11);
        assert!(run.se("goal", metric) > 0.0, "{metric}");
    }
    let mut last: Vec<f64> = stock.iter().map(|path| path[24]).collect();
    last.sort_by(f64::total_cmp);
    assert_near(run.one("bands", "q50", "policy=goal variable=stock year=2025"), 0.5 * (last[34] + last[35]), 1e-12);
}

#[test]
fn a_biased_and_late_observation_sets_the_quota_but_a_rate_takes_the_true_stock() {
    let (run, _desk) = run(&format!(
        "{RICKER}[noise]\nobservation = {{ bias = 1.25, lag = 1 }}\n[simulation]\nreplicates = 1\nyears = 3\n[policies]
         goal = {{ family = 'escapement', target = 1.5 }}\nhalf = {{ family = 'harvest_rate', rate = 0.5 }}"
    ));
    let second = libm::exp(1.3 - 0.65);
    run.numbers("trajectories", "catch", "policy=goal")
        .iter()
        .zip([1.0, 1.0, 1.25 * second - 1.5])
        .for_each(|(got, want)| assert_near(*got, want, 1e-14));
    assert_near(run.one("trajectories", "catch", "policy=half year=1"), 0.5 * second, 1e-14);
}

#[test]
fn a_collapse_and_zero_noise_are_ordinary() {
    let (run, _desk) = run(&format!(
        "{RICKER}[noise]\nprocess = {{ sd = 0 }}\n[metrics]\nbaseline = 'greedy'\n[simulation]\nreplicates = 5\nyears = 300\nburn_in = 200\n[policies]
         greedy = {{ family = 'constant_catch', quota = 99 }}\ngoal = {{ family = 'escapement', target = 1 }}"
    ));
    assert_eq!(
        ["mean_catch", "mean_stock", "mean_harvest_rate", "p_closed"].map(|metric| run.metric("greedy", metric)),
        [0.0, 0.0, 0.0, 1.0]
    );
    assert!(run.metric("greedy", "aav").is_nan() && run.metric("goal", "share").is_nan());
    assert_eq!([run.metric("goal", "sd_catch"), run.se("goal", "mean_catch")], [0.0, 0.0]);
}

#[test]
fn fish_and_millions_give_the_same_answer() {
    let scenario = |unit: f64| {
        format!(
            "model = {{ kind = 'stock_recruit', curve = 'ricker', productivity = 4, k = {0:e}, initial = {0:e}, return_ages = [0, 0.3, 0.7] }}
             noise.process.sd = 0.6\nobjective = {{ kind = 'target_catch', target = {1:e} }}\npolicies.best.family = 'dynamic_program'\nsimulation.replicates = 200",
            2.0 * unit, unit
        )
    };
    let (millions, fish) = (run(&scenario(1.0)), run(&scenario(1e6)));
    assert_near(fish.0.metric("best", "mean_catch") / 1e6, millions.0.metric("best", "mean_catch"), 1e-6);
    assert_near(fish.0.quantity("value") / 1e12, millions.0.quantity("value"), 1e-6);
}

#[test]
fn a_solved_value_is_what_its_policy_earns() {
    for settings in ["horizon = 7", "horizon = 7\nmax_harvest_rate = 0.3", ""] {
        let (run, _desk) = run(&format!(
            "{RICKER}[noise]\nprocess.sd = 0.7\n[objective]\nkind = 'saturating'\nv = 1\ndiscount_rate = 0.15
             [simulation]\nreplicates = 20000\nyears = {}\n[policies.best]\nfamily = 'dynamic_program'\n{settings}",
            if settings.is_empty() { 100 } else { 7 }
        ));
        assert_near(
            run.metric("best", "objective"),
            run.quantity("value"),
            3.0 * run.se("best", "objective") + run.quantity("grid_error"),
        );
    }
}

#[test]
fn a_short_grid_and_a_solver_that_cannot_settle_are_reported() {
    let (short, _desk) = run(&format!(
        "{RICKER}[noise]\nprocess.sd = 0.5\n[policies.best]\nfamily = 'dynamic_program'\ngrid.stock = {{ from = 0, to = 2, steps = 41 }}"
    ));
    assert!(short.has_note("warning", "above the solver's grid"));
    let doomed = "model = { kind = 'stock_recruit', curve = 'transitions', initial = 2, spawners = [1], recruits = [0, 2], probabilities = [[1e-5, 0.99999]] }";
    let (doomed, _desk) = run(&format!(
        "{doomed}\npolicies.best = {{ family = 'dynamic_program', grid = {{ stock = [0, 1, 2], decisions = 3 }} }}"
    ));
    assert!(doomed.quantity("converged") == 0.0 && doomed.has_note("warning", "did not converge"));
}

#[test]
fn each_layer_overrides_those_before_it() {
    let desk = Desk::with("extends = 'base/b.toml'\nmodel.beta = 0.5\n[cases.own]\nmodel.beta = 0.2\n[cases.plain]");
    desk.write("base/b.toml", format!("name = 'base'\n{RICKER}"));
    let unfished = |arguments: &str, variable: Option<&str>| {
        let mut command = desk.command(&format!("run s.toml {arguments}"));
        command.envs(variable.map(|value| ("FISHWHEEL_MODEL__LOG_ALPHA", value)));
        assert!(command.output().unwrap().status.success());
        desk.results("outputs/s")
            .numbers("quantities", "value", "name=model.unfished_spawners")
            .iter()
            .map(|value| (value * 1e6).round() / 1e6)
            .collect::<Vec<_>>()
    };
    assert_eq!(unfished("", None), [6.5, 2.6]);
    assert_eq!(unfished("", Some("2")), [10.0, 4.0]);
    assert_eq!(unfished("--set model.log_alpha=1", Some("2")), [5.0, 2.0]);
    assert_eq!(unfished("--set model.k=3", None), [3.0, 3.0]);
}

#[test]
fn a_fit_fills_the_model_and_carries_its_uncertainty() {
    let desk = Desk::with(
        "data = { file = 'data/r.csv', scale = 1e-3 }\nmodel = { kind = 'stock_recruit', curve = 'ricker' }\nfit.as_prior = true
         policies.shut = { family = 'harvest_rate', rate = 0 }\nsimulation = { replicates = 4000, years = 1 }\noutput.replicates = 'all'",
    );
    desk.write("data/r.csv", include_str!("../../scenarios/examples/simulated-river.csv"));
    assert!(desk.fishwheel("run s.toml").succeeds().out.contains("Used 40 rows of r.csv (1981-2020)"));
    let run = desk.results("outputs/s");
    let (draws, estimate, se) =
        (run.numbers("replicates", "beta", ""), run.quantity("fit.beta"), run.one("quantities", "se", "name=fit.beta"));
    assert_near(
        (draws.iter().map(|draw| (draw - estimate) * (draw - estimate)).sum::<f64>() / 4000.0).sqrt(),
        se,
        0.04 * se,
    );
    assert_near(run.metric("shut", "mean_stock"), *run.numbers("data", "recruits", "").last().unwrap(), 1e-9);
}
