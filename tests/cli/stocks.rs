//! Several stocks in one fishery, against single stocks, closed forms and brute force.

use crate::desk::{Desk, Run, assert_near, refused, run};
use libm::{exp, log};

const RICKER: &str = "model = { kind = 'stock_recruit', curve = 'ricker' }\n";
const STRONG: &str = "stocks.strong.model = { log_alpha = 2.5, beta = 1.0, initial = 2.0 }\n";
const WEAK: &str = "stocks.weak.model = { log_alpha = 0.5, beta = 0.05, initial = 6.0 }\n";

fn policy(keys: &str, replicates: usize) -> String {
    format!("policies.p = {{ {keys} }}\nsimulation = {{ replicates = {replicates}, years = 30, burn_in = 5 }}\n")
}

fn half(replicates: usize) -> String {
    policy("family = 'harvest_rate', rate = 0.5", replicates)
}

fn path(run: &Run, column: &str) -> Vec<f64> {
    run.numbers("trajectories", column, "policy=p replicate=0")
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let centred = |x: &[f64]| x.iter().map(|own| own - x.iter().sum::<f64>() / x.len() as f64).collect::<Vec<_>>();
    let (a, b) = (centred(a), centred(b));
    let products = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    products(&a, &b) / (products(&a, &a) * products(&b, &b)).sqrt()
}

#[test]
fn the_best_common_rate_is_the_higher_of_two_peaks() {
    for (beta, vulnerability) in [(0.02, 1.0), (0.05, 1.0), (0.05, 0.25)] {
        let weak = WEAK.replace("0.05", &beta.to_string()) + &format!("stocks.weak.vulnerability = {vulnerability}\n");
        let (run, _desk) = run(&[RICKER, STRONG, &weak].concat());
        let spawners = |a: f64, b: f64, u: f64| ((a + log(1.0 - u)) / b).max(0.0);
        let landed = |a: f64, b: f64, u: f64| spawners(a, b, u) * u / (1.0 - u);
        let total = |u: f64| landed(2.5, 1.0, u) + landed(0.5, beta, vulnerability * u);
        let rates = || (0..100_000).map(|step| f64::from(step) * 1e-5);
        let best = rates().max_by(|a, b| total(*a).total_cmp(&total(*b))).unwrap();
        assert_eq!(best < 0.4, beta == 0.02);
        assert_near(run.quantity("model.umsy"), best, 1e-5);
        assert_near(run.quantity("model.msy"), total(best), 1e-7);
        let left = spawners(0.5, beta, vulnerability * best);
        assert_near(run.quantity("model.smsy"), spawners(2.5, 1.0, best) + left, 1e-3);
        let own = |name: &str| ["strong", "weak"].map(|stock| run.quantity(&format!("model.{name}.{stock}")));
        assert_near(run.quantity("model.separate_msy"), own("msy").iter().sum(), 1e-12);
        let overfished = f64::from(best > own("umsy")[0] + 1e-4) + f64::from(vulnerability * best > own("umsy")[1]);
        assert_eq!(
            [run.quantity("model.overfished"), run.quantity("model.lost")],
            [overfished, f64::from(left == 0.0)]
        );
        assert_near(run.one("curves", "y", "curve=rate.yield stock_name=strong x=0.5"), landed(2.5, 1.0, 0.5), 1e-9);
        assert_eq!(run.one("curves", "y", "curve=rate.lost x=0.5"), f64::from(vulnerability == 1.0));
    }
}

#[test]
fn a_stock_under_a_rate_is_as_it_would_be_alone() {
    let keys = "stocks.weak.vulnerability = 0.4\nmetrics.limit = '0.9 * smsy'\nstocks.weak.noise.path.beta = 'beta * (1 + year / 9)'\n";
    let (mixed, _desk) = run(&[RICKER, STRONG, WEAK, keys, &half(1)].concat());
    let model = "model = { kind = 'stock_recruit', curve = 'ricker', log_alpha = 0.5, beta = 0.05, initial = 6.0 }\n\
                 metrics.limit = '0.9 * smsy'\nnoise.path.beta = 'beta * (1 + year / 9)'\n";
    let (alone, _desk) = run(&[model, &policy("family = 'harvest_rate', rate = 0.2", 1)].concat());
    let names =
        "mean_catch sd_catch mean_stock sd_stock mean_escapement mean_harvest_rate aav p_closed risk1 risk2 risk3";
    for name in names.split(' ') {
        assert_near(mixed.metric("p", &format!("{name}.weak")), alone.metric("p", name), 1e-12);
    }
    let sum = mixed.metric("p", "mean_catch.weak") + mixed.metric("p", "mean_catch.strong");
    assert_near(mixed.metric("p", "mean_catch"), sum, 1e-12);
    assert_eq!(mixed.quantity("metrics.limit.weak"), alone.quantity("metrics.limit"));
}

#[test]
fn a_quota_is_landed_in_proportion_to_what_is_vulnerable() {
    // The first year's stocks are 2 and 6.
    for (strong, weak, quota, want) in [
        (1.0, 0.5, 2.5, [1.0, 1.5]),
        (4.0, 1.0, 5.0, [2.0, 3.0]),
        (4.0, 1.0, 1.4, [0.8, 0.6]),
        (1.0, 0.0, 5.0, [2.0, 0.0]),
    ] {
        let keys = format!("stocks.strong.vulnerability = {strong}\nstocks.weak.vulnerability = {weak}\n");
        let rule = policy(&format!("family = 'formula', quota = '{quota}'"), 1);
        let (run, _desk) = run(&[RICKER, STRONG, WEAK, &keys, &rule].concat());
        assert_near(path(&run, "catch.strong")[0], want[0], 1e-12);
        assert_near(path(&run, "catch.weak")[0], want[1], 1e-12);
    }
}

#[test]
fn risks_are_the_worst_stocks_and_bind_a_tuned_rule() {
    let keys = "noise.process = { sd = 0.5, correlation = 0.3 }\nmetrics.limit = 'sgen'\nstocks.strong.limit = 0.8\n\
                objective.constraints = ['risk1 <= 0.3']\n";
    let tuned = policy("family = 'harvest_rate', rate = { min = 0, max = 1 }", 2000);
    let (run, _desk) = run(&[RICKER, STRONG, WEAK, keys, &tuned].concat());
    let own = |name: &str| ["strong", "weak"].map(|stock| run.metric("p", &format!("{name}.{stock}")));
    for name in ["risk1", "risk2", "risk3"] {
        assert_eq!(run.metric("p", name), own(name)[0].max(own(name)[1]));
    }
    assert_near(run.metric("p", "risk1"), 0.3, 0.03);
    let (any, [strong, weak]) = (run.metric("p", "p_any_below"), own("risk1"));
    assert!(strong.max(weak) < any && any < strong + weak);
    let yearly = run.numbers("outlook", "probability", "event=below_limit.weak");
    assert_near(yearly[5..].iter().sum::<f64>() / 25.0, weak, 1e-12);
}

#[test]
fn a_stocks_futures_follow_its_name_and_not_its_place_or_its_neighbours() {
    let keys = "noise.process = { sd = 0.4, rho = 0.5, correlation = 0.6 }\nnoise.drift.log_alpha.sd = 0.05\n\
                prior.draws = 'draws.csv'\nmetrics.limit = 'true_smsy'\n";
    let third = "stocks.twin.model = { log_alpha = 0.5, beta = 0.05, initial = 6.0 }\n";
    let [few, more] = [[STRONG, WEAK, ""], [third, WEAK, STRONG]].map(|stocks| {
        let desk = Desk::with(&[RICKER, &stocks.concat(), keys, &half(200)].concat());
        desk.write("draws.csv", "log_alpha,beta\n1,0.5\n1.5,0.4\n2,0.6\n2.5,0.7\n");
        desk.fishwheel("run s.toml").succeeds();
        (desk.results("outputs/s"), desk)
    });
    for name in ["mean_catch.weak", "risk1.weak", "mean_catch.strong"] {
        assert_eq!(few.0.metric("p", name), more.0.metric("p", name));
    }
    let drawn = |stock: &str| more.0.numbers("replicates", &format!("log_alpha_{stock}"), "policy=p");
    assert!(correlation(&drawn("weak"), &drawn("twin")).abs() < 0.25);
}

/// Simulated broods. The errors of `North` and `South` are alike, and those of `East` run against them.
fn broods() -> String {
    let mut text = String::from("stock,year,spawners,recruits\n");
    for (name, first, shared, own) in [("North", 0, 0.3, 1.7), ("South", 6, 0.3, 2.9), ("East", 0, -0.2, 4.3)] {
        for year in (first..30).map(f64::from) {
            let spawners = 100.0 + 60.0 * libm::sin(0.7 * year + own);
            let error = shared * libm::sin(2.3 * year) + 0.15 * libm::sin(own * year);
            text +=
                &format!("{name},{},{spawners},{}\n", 1990.0 + year, spawners * exp(1.6 - 0.008 * spawners + error));
        }
    }
    text
}

#[test]
fn each_stock_of_a_table_has_its_own_fit_and_their_residuals_give_the_correlation() {
    let study = |data: &str| {
        let desk =
            Desk::with(&[RICKER, &format!("fit = {{}}\ndata = {{ file = 'b.csv', {data} }}\n"), &half(300)].concat());
        desk.write("b.csv", broods());
        desk.fishwheel("run s.toml --set output.trajectories=all").succeeds();
        (desk.results("outputs/s"), desk)
    };
    let ((mixed, _a), (alone, _b)) = (study("by = 'stock'"), study("where.stock = 'South'"));
    for name in ["fit.log_alpha", "fit.sd", "model.smsy"] {
        assert_eq!(mixed.quantity(&format!("{name}.South")), alone.quantity(name));
    }
    assert_eq!(mixed.numbers("data", "fitted", "stock_name=South"), alone.numbers("data", "fitted", ""));
    let residuals = |stock: &str| {
        let all = mixed.numbers("data", "residual", &format!("stock_name={stock}"));
        all[all.len() - 24..].to_vec()
    };
    let shocks = |stock: &str| {
        let [a, b] = ["log_alpha", "beta"].map(|name| mixed.quantity(&format!("fit.{name}.{stock}")));
        let left = mixed.numbers("trajectories", &format!("escapement.{stock}"), "policy=p");
        let years = left.chunks(30).flat_map(|replicate| replicate.windows(2));
        years.map(|pair| log(2.0 * pair[1] / pair[0]) - a + b * pair[0]).collect::<Vec<f64>>()
    };
    for other in ["South", "East"] {
        let want = correlation(&residuals("North"), &residuals(other));
        assert!(want.abs() > 0.5);
        assert_near(correlation(&shocks("North"), &shocks(other)), want, 0.025);
    }
}

#[test]
fn each_stock_has_its_own_posterior_and_the_manager_remembers_their_total() {
    let keys = "fit = { method = 'bayes', draws = 2000, history = true }\ndata = { file = 'b.csv', by = 'stock' }\n";
    let desk = Desk::with(&[RICKER, keys, &policy("family = 'formula', quota = '0.1 * past(stock, 1)'", 300)].concat());
    desk.write("b.csv", broods());
    desk.fishwheel("run s.toml").succeeds();
    let (run, stocks) = (desk.results("outputs/s"), ["North", "South", "East"]);
    let drawn = stocks.map(|stock| run.numbers("replicates", &format!("beta_{stock}"), "policy=p"));
    for (stock, drawn) in stocks.iter().zip(&drawn) {
        let posterior = run.numbers("posterior", "beta", &format!("stock_name={stock}"));
        assert!(drawn.iter().all(|beta| posterior.contains(beta)));
    }
    assert!(correlation(&drawn[0], &drawn[1]).abs() < 0.2);
    let run_before = stocks.map(|stock| run.one("data", "recruits", &format!("stock_name={stock} year=2018")));
    assert_near(path(&run, "catch")[0], 0.1 * run_before.iter().sum::<f64>(), 1e-9);
}

#[test]
fn every_stock_that_cannot_be_fitted_is_named() {
    let desk = Desk::with(&[RICKER, "fit = {}\ndata = { file = 'b.csv', by = 'stock' }\n"].concat());
    desk.write("b.csv", broods() + "Creek,2001,5,9\nCreek,2002,6,8\nPond,2001,5,9\n");
    desk.fishwheel("run s.toml").fails(2, &["too few rows", "`Creek`", "`Pond`", "data.where"]);
    desk.fishwheel("run s.toml --set stocks.Nort.vulnerability=0.5").fails(2, &["did you mean `North`"]);
    let by_hand = "stocks.Creek.model = { log_alpha = 1, beta = 0.1, initial = 9 }\nfit = {}\n\
                   data = { file = 'b.csv', by = 'stock', where.stock = ['East', 'North'] }\n";
    desk.write("s.toml", [RICKER, by_hand].concat());
    desk.fishwheel("run s.toml").succeeds();
    let run = desk.results("outputs/s");
    let names = run.texts("quantities", "name", "");
    let stocks: Vec<&str> = names.iter().filter_map(|name| name.strip_prefix("vulnerability.")).collect();
    assert_eq!(stocks, ["East", "North", "Creek"]);
    assert_near(run.quantity("model.unfished_spawners.Creek"), 10.0, 1e-9);
}

#[test]
fn a_hypothesis_may_change_one_stock() {
    let rivals = "hypotheses = { a = {}, b.stocks.weak.model.log_alpha = 1.5 }\nmetrics.limit = 'sgen'\nnoise.process.sd = 0.3\n";
    let (run, _desk) = run(&[RICKER, STRONG, WEAK, rivals, &half(100)].concat());
    let under = |name: &str| ["a", "b", "all"].map(|which| run.metric("p", &format!("{name} hypothesis={which}")));
    let ([a, b, all], strong) = (under("risk1.weak"), under("mean_catch.strong"));
    assert!(a > 0.9 && b < 0.1 && strong[0] == strong[1]);
    assert_near(all, 0.5 * (a + b), 1e-12);
    assert_eq!(run.metric("p", "risk1"), all);
}

#[test]
fn one_effort_takes_each_stock_by_its_own_catchability() {
    let model = "model = { kind = 'production', r = 0.4, k = 100 }\nstocks = { a.model.q = 0.1, b.model.q = 0.3 }\n";
    let (run, _desk) = run(&[model, &policy("family = 'effort', effort = 0.5", 1)].concat());
    assert_near(path(&run, "catch.a")[0], 5.0, 1e-12);
    assert_near(path(&run, "catch.b")[0], 15.0, 1e-12);
    assert_near(run.quantity("model.umsy"), 0.2, 1e-6);
    assert_near(run.quantity("model.msy"), 20.0, 1e-9);
    assert_eq!(run.quantity("model.overfished"), 0.0);
}

#[test]
fn what_cannot_work_is_refused_with_the_reason() {
    let cases: [(&str, &[&str]); 9] = [
        ("policies.p.family = 'dynamic_program'", &["several stocks", "tune a rule"]),
        ("stocks.weak.noise.observation.sd = 0.2", &["belongs to the whole fishery"]),
        ("stocks.weak.vulnerability = -1", &["0 or more"]),
        ("stocks.Weak = {}", &["capitals"]),
        ("stocks.third = {}", &["`third`", "missing"]),
        ("stocks.weak.limit = 1", &["`strong` has no limit"]),
        ("noise.process = { sd = 0.3, correlation = [[1, 0.5], [0.4, 1]] }", &["not symmetric"]),
        (
            "hypotheses = { a = {}, b.stocks.third.model = { log_alpha = 1, beta = 1, initial = 1 } }",
            &["the same stocks"],
        ),
        ("stocks.aged.model.kind = 'age'", &["age by age"]),
    ];
    for (keys, words) in cases {
        refused(&[RICKER, STRONG, WEAK, keys].concat(), words);
    }
    refused(&[crate::desk::RICKER, "[noise]\nprocess = { sd = 0.3, correlation = 0.5 }"].concat(), &["several stocks"]);
}
