//! The solver against closed forms and brute force.

use super::*;
use crate::keys::from_text;
use crate::model::{Control, Points, Prior};
use crate::numeric::scalar::bisect;
use crate::numeric::special::{normal_cdf, normal_density};
use crate::numeric::{assert_close, exp, interpolate, linspace, ln};
use crate::policy::{LimitKeys, Setting};
use crate::random::{Distribution, Shape};

/// Tables are given as text, with `; ` between keys.
pub fn problem(model: &str, noise: &str, objective: &str, policy: &str) -> Problem {
    let table = |text: &str| text.replace("; ", "\n").parse::<crate::keys::Table>().unwrap();
    let worlds: Arc<[World]> = [World::from_text(model, noise)].into();
    let setting = Setting { points: Points::new(worlds.clone()), worlds: worlds.clone(), names: Default::default() };
    Problem {
        worlds,
        objective: Objective::read(&table(objective)).unwrap(),
        settings: Arc::new(crate::keys::read_known(&table(policy)).unwrap()),
        limits: crate::keys::read_known::<LimitKeys>(&table(policy)).unwrap().build(Control::Rate, &setting).unwrap(),
    }
}

/// A problem with a hypothesis for each weight and model.
pub fn rivals(models: &[(f64, String)], noise: &str, objective: &str, policy: &str) -> Problem {
    let world = |(weight, model): &(f64, String)| World {
        name: model.clone(),
        weight: *weight,
        ..World::from_text(model, noise)
    };
    Problem { worlds: models.iter().map(world).collect(), ..problem(&models[0].1, noise, objective, policy) }
}

pub fn value(solution: &Solution) -> f64 {
    assert_eq!(solution.findings.value("converged"), Some(1.0));
    solution.findings.value("value").unwrap()
}

fn escapement_at(solution: &Solution, stock: f64) -> f64 {
    let table = &solution.tables(usize::MAX)[0];
    stock - interpolate(&table.stock, &table.catch, stock)
}

/// Without noise the best escapement has γ·f′(S) = 1, and the value follows from it.
#[test]
fn a_discounted_problem_matches_its_closed_form_in_any_units() {
    for (unit, rate) in [(1.0, 0.04), (2.5e6, 0.2), (1e-3, 0.001)] {
        let model = format!(
            "kind = 'stock_recruit'; curve = 'beverton_holt'; alpha = 0.25; beta = {:e}; initial = {:e}",
            0.5 / unit,
            1.5 * unit
        );
        let solution = problem(&model, "", &format!("discount_rate = {rate}"), "").solve(&|_| {}).unwrap();
        let discount = exp(-rate);
        let best = ((0.25 * discount).sqrt() - 0.25) / 0.5;
        let want = 1.5 - best + discount / (1.0 - discount) * (best / (0.25 + 0.5 * best) - best);
        assert_close(value(&solution), unit * want, 1e-4);
        assert_close(escapement_at(&solution, 1.2 * unit), unit * best, 0.005);
    }
}

/// While recruits always exceed it, the best escapement maximises the mean surplus.
#[test]
fn the_long_run_mean_matches_the_best_fixed_escapement() {
    let model = "kind = 'stock_recruit'; curve = 'ricker'; log_alpha = 2; beta = 0.5; initial = 1";
    let solution = problem(model, "process = { sd = 0.2, bias_correct = false }", "", "").solve(&|_| {}).unwrap();
    let best = bisect(0.0, 2.0, |s| (1.0 - 0.5 * s) * exp(2.02 - 0.5 * s) > 1.0);
    assert_close(value(&solution), best * exp(2.02 - 0.5 * best) - best, 1e-4);
    assert_close(escapement_at(&solution, 4.0), best, 0.005);
    assert!(solution.findings.value("grid_error").unwrap() < 1e-3);
}

#[test]
fn a_small_markov_problem_equals_brute_force() {
    let rows = [[1.0, 0.0, 0.0, 0.0], [0.1, 0.2, 0.4, 0.3], [0.0, 0.1, 0.2, 0.7], [0.0, 0.5, 0.3, 0.2]];
    fn best(rows: &[[f64; 4]; 4], reward: fn(f64) -> f64, stock: usize, years: usize) -> f64 {
        let later =
            |left: usize| (0..4).map(|next| rows[left][next] * best(rows, reward, next, years - 1)).sum::<f64>();
        let worth = |left: usize| reward((stock - left) as f64) + exp(-0.1) * later(left);
        if years == 0 { 0.0 } else { (0..=stock).map(worth).fold(f64::MIN, f64::max) }
    }
    let model = format!(
        "kind = 'stock_recruit'; curve = 'transitions'; spawners = [0, 1, 2, 3]; recruits = [0, 1, 2, 3]; probabilities = {rows:?}; initial = 3"
    );
    type Reward = fn(f64) -> f64;
    let objectives: [(&str, Reward); 3] = [
        ("kind = 'catch'", |catch| catch),
        ("kind = 'target_catch'; target = 1.4", |catch| -(catch - 1.4) * (catch - 1.4)),
        ("kind = 'formula'; reward = 'catch^3'", |catch| catch * catch * catch),
    ];
    for (objective, reward) in objectives {
        let policy = "horizon = 5; grid = { stock = [0, 1, 2, 3], decisions = 4 }";
        let solution =
            problem(&model, "", &format!("{objective}; discount_rate = 0.1"), policy).solve(&|_| {}).unwrap();
        assert_close(value(&solution), best(&rows, reward, 3, 5), 1e-12);
    }
}

#[test]
fn the_halving_search_equals_a_full_scan() {
    let model = "kind = 'stock_recruit'; curve = 'ricker'; log_alpha = 1.3; k = 2; initial = 2";
    let solve = |objective: &str| {
        let policy = "max_harvest_rate = 0.6; horizon = 8; grid = { stock = 60, decisions = 47 }";
        problem(model, "process = { sd = 0.5 }", objective, policy)
            .solve(&|_| {})
            .unwrap()
            .tables(usize::MAX)
            .remove(0)
            .value
    };
    let (halved, scanned) =
        (solve("kind = 'target_catch'; target = 1"), solve("kind = 'formula'; reward = '-(catch - 1)^2'"));
    halved.iter().zip(scanned).for_each(|(halved, scanned)| assert_close(*halved, scanned, 1e-12));
}

#[test]
fn an_oversized_grid_is_refused_with_its_size() {
    let model = "kind = 'stock_recruit'; curve = 'ricker'; log_alpha = 1.3; k = 2; initial = 2";
    let mut problem = problem(model, "", "", "max_increase = 0.1");
    problem.settings =
        Arc::new(from_text("grid = { stock = 100000, rates = { from = 0, to = 1, steps = 999 } }").unwrap());
    assert!(problem.check().unwrap_err().cause.contains("100,000,000 states"));
}

/// A semelparous stage model is two lines of descent, each of which takes two years a generation.
#[test]
fn a_semelparous_stage_model_equals_two_single_stocks() {
    let (curve, noise) = ("curve = 'beverton_holt'; alpha = 0.4; beta = 0.0006", "process = { variance = 0.2 }");
    let stage = format!(
        "kind = 'stage'; {curve}; prerecruit_survival = 1; adult_survival = 0; initial = {{ prerecruits = 300, adults = 900 }}"
    );
    let single = |initial: f64| {
        value(
            &problem(
                &format!("kind = 'stock_recruit'; {curve}; initial = {initial}"),
                noise,
                "discount_rate = 0.1",
                "",
            )
            .solve(&|_| {})
            .unwrap(),
        )
    };
    assert_close(
        value(&problem(&stage, noise, "discount_rate = 0.05", "").solve(&|_| {}).unwrap()),
        single(900.0) + exp(-0.05) * single(300.0),
        2e-3,
    );
}

fn learner(priors: &[(usize, f64, f64)], policy: &str) -> Problem {
    let model = "kind = 'stock_recruit'; curve = 'ricker'; log_alpha = 1.5; beta = 1.5; initial = 1; max_stock = 4";
    let mut problem =
        problem(model, "process = { variance = 0.5, bias_correct = false }", "discount_rate = 0.04", policy);
    let mut world = problem.worlds[0].clone();
    let marginals =
        priors.iter().map(|&(place, mean, sd)| (place, Distribution::new(Shape::Normal { mean, sd }))).collect();
    world.prior = Prior::new(world.model.parameters(), marginals, &[], None).unwrap();
    problem.worlds = [world].into();
    problem
}

#[test]
fn learning_with_no_uncertainty_equals_the_plain_solver() {
    let grid = "horizon = 10; grid = { stock = { from = 0, to = 4, steps = 81 }, decisions = 81, outcomes = 61";
    let plain = value(&learner(&[], &format!("{grid} }}")).solve(&|_| {}).unwrap());
    for priors in [&[(0, 1.5, 1e-7)][..], &[(1, 1.5, 1e-7)], &[(0, 1.5, 1e-7), (1, 1.5, 1e-7)]] {
        for learning in ["active", "passive"] {
            // The two solvers integrate across the cap in different ways.
            assert_close(
                value(
                    &learner(priors, &format!("learning = '{learning}'; {grid}, means = 3, spreads = 2 }}"))
                        .solve(&|_| {})
                        .unwrap(),
                ),
                plain,
                1e-3,
            );
        }
    }
}

/// Three years by the paper's eqs. 8-13, with no grid of beliefs. The last year takes everything.
#[test]
fn a_short_horizon_of_active_learning_equals_brute_force() {
    type Belief = ([f64; 2], [[f64; 2]; 2]);
    fn outlook(s: f64, ([a, b], p): Belief) -> (f64, f64, [f64; 2]) {
        let gain = [p[0][0] - s * p[0][1], p[0][1] - s * p[1][1]];
        (s * exp(a - b * s), (0.5 + gain[0] - s * gain[1]).sqrt(), gain)
    }
    let spawners = |most: f64| (1..=160).map(|k| 0.025 * f64::from(k)).filter(move |s| *s <= most).chain([most]);
    let two_years = |stock: f64, belief: Belief| {
        let worth = |s: f64| {
            let (median, spread, _) = outlook(s, belief);
            let score = ln(4.0 / median) / spread;
            stock - s
                + exp(-0.04)
                    * (median * exp(0.5 * spread * spread) * normal_cdf(score - spread) + 4.0 * normal_cdf(-score))
        };
        spawners(stock).map(worth).fold(stock, f64::max)
    };
    for (priors, variances) in [(&[(1, 1.5, 0.5)][..], [0.0, 0.25]), (&[(0, 1.5, 0.4), (1, 1.5, 0.5)], [0.16, 0.25])] {
        let p = [[variances[0], 0.0], [0.0, variances[1]]];
        let three_years = |s: f64| {
            let (median, spread, gain) = outlook(s, ([1.5; 2], p));
            let after = |z: f64| {
                (
                    gain.map(|gain| 1.5 + gain * z / spread),
                    [0, 1].map(|i| [0, 1].map(|j| p[i][j] - gain[i] * gain[j] / (spread * spread))),
                )
            };
            let nodes = linspace(-6.0, 6.0, 241).into_iter();
            1.0 - s
                + exp(-0.04)
                    * nodes
                        .map(|z| 0.05 * normal_density(z) * two_years((median * exp(spread * z)).min(4.0), after(z)))
                        .sum::<f64>()
        };
        let solved = learner(priors, "learning = 'active'; horizon = 3").solve(&|_| {}).unwrap();
        assert_close(value(&solved), spawners(1.0).map(three_years).fold(0.0, f64::max), 3e-3);
    }
}

/// Three years, with the posterior as weights on many values of the parameters. The last year takes everything.
#[test]
fn active_learning_under_a_truncated_prior_equals_brute_force() {
    let evenly = |low: f64, high: f64, count: u32| {
        (0..count).map(move |k| low + (high - low) * (f64::from(k) + 0.5) / f64::from(count))
    };
    let (sd, discount) = (0.5f64.sqrt(), exp(-0.04));
    let log_median = |s: f64, (a, b): (f64, f64)| ln(s) + a - b * s;
    let capped_mean =
        |log: f64| exp(log + 0.25) * normal_cdf((ln(4.0) - log) / sd - sd) + 4.0 * normal_cdf((log - ln(4.0)) / sd);
    for (alphas, betas) in [(None, (1.4, 6.0)), (None, (0.2, 1.0)), (Some((0.0, 1.6)), (1.2, 4.0))] {
        let of_alpha: Vec<f64> = alphas.map_or(vec![1.5], |(low, high)| evenly(low, high, 14).collect());
        let truths: Vec<(f64, f64)> =
            of_alpha.iter().flat_map(|a| evenly(betas.0, betas.1, 60).map(|b| (*a, b))).collect();
        let prior: Vec<f64> =
            truths.iter().map(|(a, b)| normal_density((a - 1.5) / 0.4) * normal_density((b - 1.5) / 0.8)).collect();
        let means = |s: f64| (s, truths.iter().map(|truth| capped_mean(log_median(s, *truth))).collect::<Vec<_>>());
        let last_years: Vec<_> = evenly(0.0, 1.5, 50).map(means).collect();
        let three_years = |s: f64| {
            let of_log_recruits = |log: f64| {
                let chance = |(truth, weight): (&(f64, f64), &f64)| {
                    weight * normal_density((log - log_median(s, *truth)) / sd) / sd
                };
                let (chances, stock): (Vec<f64>, _) =
                    (truths.iter().zip(&prior).map(chance).collect(), exp(log).min(4.0));
                let total: f64 = chances.iter().sum();
                let worth = |(left, means): &(f64, Vec<f64>)| {
                    total * (stock - left)
                        + discount * chances.iter().zip(means).map(|(chance, mean)| chance * mean).sum::<f64>()
                };
                last_years
                    .iter()
                    .filter(|(left, _)| *left <= stock)
                    .chain([&means(stock)])
                    .map(worth)
                    .fold(0.0, f64::max)
            };
            1.0 - s
                + discount * 0.15 * evenly(-7.0, 5.0, 80).map(of_log_recruits).sum::<f64>() / prior.iter().sum::<f64>()
        };
        let want = linspace(0.2, 1.0, 21).into_iter().map(three_years).fold(0.0, f64::max);
        let solve = |learning: &str| {
            let mut problem = learner(&[], &format!("learning = '{learning}'; horizon = 3"));
            let cut = |sd: f64, (low, high): (f64, f64)| {
                Distribution::new(Shape::Normal { mean: 1.5, sd }).truncated(low, high).unwrap()
            };
            let marginals = alphas.map(|ends| (0, cut(0.4, ends))).into_iter().chain([(1, cut(0.8, betas))]).collect();
            let prior = Prior::new(problem.worlds[0].model.parameters(), marginals, &[], None).unwrap();
            problem.worlds = [World { prior, ..problem.worlds[0].clone() }].into();
            value(&problem.solve(&|_| {}).unwrap())
        };
        assert_close(solve("active"), want, 5e-3);
        assert!(want < solve("clairvoyant"));
    }
}

#[test]
fn progress_rises_through_the_work_to_1() {
    for policy in ["horizon = 30", "", "learning = 'clairvoyant'"] {
        let models = [1.0, 1.5]
            .map(|a| (0.5, format!("kind = 'stock_recruit'; curve = 'ricker'; log_alpha = {a}; k = 2; initial = 2")));
        let shares = std::sync::Mutex::new(Vec::new());
        let problem = rivals(&models, "process.sd = 0.5", "discount_rate = 0.04", policy);
        problem.solve(&|share| shares.lock().unwrap().push(share)).unwrap();
        let shares = shares.into_inner().unwrap();
        assert!(shares.is_sorted() && shares[0] >= 0.0 && shares.last() == Some(&1.0), "{shares:?}");
        assert!(shares.iter().any(|share| (0.3..0.7).contains(share)), "{shares:?}");
    }
}

#[test]
fn limits_on_change_equal_brute_force_over_rate_sequences() {
    fn best(stock: f64, last: i32, years: usize) -> f64 {
        let worth = |tenths: i32| {
            let left = stock * (1.0 - 0.1 * f64::from(tenths));
            stock - left + best(left * exp(1.3 - 0.65 * left), tenths, years - 1)
        };
        if years == 0 { 0.0 } else { ((last - 1).max(0)..=(last + 2).min(10)).map(worth).fold(0.0, f64::max) }
    }
    let policy = "horizon = 6; max_increase = 0.2; max_decrease = 0.1; previous_rate = 0.7; grid = { stock = 1500, rates = { from = 0, to = 1, steps = 11 } }";
    let solution = problem(
        "kind = 'stock_recruit'; curve = 'ricker'; log_alpha = 1.3; beta = 0.65; initial = 0.6",
        "",
        "",
        policy,
    )
    .solve(&|_| {})
    .unwrap();
    assert_close(value(&solution), best(0.6, 7, 6), 1e-5);
}

#[test]
fn a_production_model_earns_its_msy() {
    assert_close(
        value(&problem("kind = 'production'; r = 0.3; k = 8e4", "", "", "").solve(&|_| {}).unwrap()),
        0.3 * 8e4 / 4.0,
        1e-4,
    );
}
