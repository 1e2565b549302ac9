//! The solver against closed forms and brute force.

use super::*;
use crate::keys::from_text;
use crate::numeric::scalar::bisect;
use crate::numeric::{assert_close, exp, interpolate};
use crate::policy::LimitKeys;

/// Tables are given as text, with `; ` between keys.
pub fn problem(model: &str, noise: &str, objective: &str, policy: &str) -> Problem {
    let table = |text: &str| text.replace("; ", "\n").parse::<crate::keys::Table>().unwrap();
    Problem {
        worlds: [World::from_text(model, noise)].into(),
        objective: Objective::read(&table(objective)).unwrap(),
        settings: Arc::new(crate::keys::read_known(&table(policy)).unwrap()),
        limits: crate::keys::read_known::<LimitKeys>(&table(policy)).unwrap().build(false).unwrap(),
    }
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
        let solution = problem(&model, "", &format!("discount_rate = {rate}"), "").solve().unwrap();
        let discount = exp(-rate);
        let best = ((0.25 * discount).sqrt() - 0.25) / 0.5;
        let want = 1.5 - best + discount / (1.0 - discount) * (best / (0.25 + 0.5 * best) - best);
        assert_close(value(&solution), unit * want, 1e-4);
        assert_close(escapement_at(&solution, 1.2 * unit), unit * best, 0.005);
    }
}

/// While recruits always exceed it, the best escapement maximises the mean surplus (Reed 1979).
#[test]
fn the_long_run_mean_matches_the_best_fixed_escapement() {
    let model = "kind = 'stock_recruit'; curve = 'ricker'; log_alpha = 2; beta = 0.5; initial = 1";
    let solution = problem(model, "process = { sd = 0.2, bias_correct = false }", "", "").solve().unwrap();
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
    let objectives: [(&str, fn(f64) -> f64); 3] = [
        ("kind = 'catch'", |catch| catch),
        ("kind = 'target_catch'; target = 1.4", |catch| -(catch - 1.4) * (catch - 1.4)),
        ("kind = 'formula'; reward = 'catch^3'", |catch| catch * catch * catch),
    ];
    for (objective, reward) in objectives {
        let policy = "horizon = 5; grid = { stock = [0, 1, 2, 3], decisions = 4 }";
        let solution = problem(&model, "", &format!("{objective}; discount_rate = 0.1"), policy).solve().unwrap();
        assert_close(value(&solution), best(&rows, reward, 3, 5), 1e-12);
    }
}

#[test]
fn the_halving_search_equals_a_full_scan() {
    let model = "kind = 'stock_recruit'; curve = 'ricker'; log_alpha = 1.3; k = 2; initial = 2";
    let solve = |objective: &str| {
        let policy = "max_harvest_rate = 0.6; horizon = 8; grid = { stock = 60, decisions = 47 }";
        problem(model, "process = { sd = 0.5 }", objective, policy).solve().unwrap().tables(usize::MAX).remove(0).value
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
