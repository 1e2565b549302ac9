//! Larkin's lags and a start from the last broods, against the recursion written out.

use crate::desk::{Desk, Run, assert_near, refused, run};

const START: &str = "[model]\nkind = 'stock_recruit'\nreturn_ages = { 3 = 0.25, 4 = 0.75 }\n\
                     initial = [0.1, 8.6, 0.4, 0.2]\npast_spawners = [3.0, 0.5, 0.1]\n";
const LARKIN: &str = "curve = 'ricker'\nlog_alpha = 2.0\nbeta = 0.5\nbeta_1 = 0.3\nbeta_3 = 0.2\n";
const FORMULA: &str = "curve = 'formula'\nrecruits = 'S * exp(2 - 0.5 * S - 0.3 * S1 - 0.2 * S3)'\n";

fn policy(keys: &str) -> String {
    format!("[policies]\np = {{ {keys} }}\n[simulation]\nreplicates = 1\nyears = 20\n")
}

fn path(run: &Run, column: &str) -> Vec<f64> {
    run.numbers("trajectories", column, "policy=p replicate=0")
}

#[test]
fn a_cycle_follows_the_recursion_and_the_forecast_follows_it_too() {
    for curve in [LARKIN, FORMULA] {
        let (run, _desk) = run(&[START, curve, &policy("family = 'formula', rate = '0.6 + residual'")].concat());
        let (mut broods, mut spawners) = (vec![0.1, 8.6, 0.4, 0.2], vec![3.0, 0.5, 0.1]);
        for (year, stock) in path(&run, "stock").into_iter().enumerate() {
            let want = 0.75 * broods[year] + 0.25 * broods[year + 1];
            assert_near(stock, want, 1e-9);
            let left = 0.4 * want;
            broods.push(left * libm::exp(2.0 - 0.5 * left - 0.3 * spawners[year + 2] - 0.2 * spawners[year]));
            spawners.push(left);
        }
        // The betas sum to 1.
        let smsy = run.quantity("model.smsy");
        assert_near((1.0 - smsy) * libm::exp(2.0 - smsy), 1.0, 1e-6);
        assert!(run.has_note("assumption", "may be unstable"));
    }
}

#[test]
fn without_past_spawners_the_first_year_stands_in() {
    let model = ["[model]\nkind = 'stock_recruit'\ninitial = 2.0\n", LARKIN].concat();
    let (run, _desk) = run(&(model + &policy("family = 'harvest_rate', rate = 0.5")));
    let stocks = path(&run, "stock");
    assert_near(stocks[1], libm::exp(1.0), 1e-12);
    assert_near(stocks[2], 0.5 * stocks[1] * libm::exp(2.0 - 0.25 * stocks[1] - 0.5), 1e-12);
}

#[test]
fn a_parameter_hides_a_lag_and_lists_that_do_not_fit_are_named() {
    let model = "[model]\nkind = 'stock_recruit'\ncurve = 'formula'\nrecruits = 'S1'\nparameters.S1 = 7\n\
                 return_ages = { 3 = 1 }\ninitial = [5, 2]\npast_spawners = [1]\n";
    let (run, _desk) = run(&[model, &policy("family = 'harvest_rate', rate = 0.5")].concat());
    assert_eq!(path(&run, "stock")[..5], [5.0, 5.0, 2.0, 7.0, 7.0]);
    assert!(run.has_note("warning", "lists 2 of the 3 years"));
    assert!(run.has_note("warning", "`model.past_spawners` has no effect"));
}

#[test]
fn what_cannot_allow_for_lags_is_refused() {
    refused(&[START, LARKIN, &policy("family = 'dynamic_program'")].concat(), &["later ones", "tune a rule"]);
    refused(&[START, &LARKIN.replace("beta =", "k =")].concat(), &["`beta_1` adds to `beta`"]);
    refused(&[START, &LARKIN.replace("0.3", "-0.9")].concat(), &["the betas sum to -0.2"]);
    refused(&[START, LARKIN, "[prior]\ninitial = { dist = 'uniform', min = 1, max = 2 }"].concat(), &["last broods"]);
    let stage = "[model]\nkind = 'stage'\nprerecruit_survival = 0.5\nadult_survival = 0.5\ninitial = 1\n";
    refused(&[stage, LARKIN].concat(), &["only in a `stock_recruit` model"]);
    let rivals = "[noise]\nprocess.sd = 0.3\n[hypotheses]\na = {}\nb.model.beta = 1\n[metrics]\nconfidence = 0.9\n";
    let model = ["[model]\nkind = 'stock_recruit'\ninitial = 2.0\n", LARKIN, rivals].concat();
    refused(&(model + &policy("family = 'harvest_rate', rate = 0.5")), &["its own spawners alone"]);
}

#[test]
fn draws_give_a_lag_only_where_the_scenario_names_it() {
    for (columns, terms) in [("", 1.0), (", columns.beta_1 = 'beta1'", 2.0)] {
        let model = "model = { kind = 'stock_recruit', curve = 'ricker', initial = 1 }";
        let desk = Desk::with(&format!("{model}\nprior.draws = {{ file = 'd.csv'{columns} }}"));
        desk.write("d.csv", "log_alpha,beta,beta1\n1.9,0.4,0.6\n2.1,0.6,0.4\n");
        desk.fishwheel("run s.toml").succeeds();
        let crowding = 0.5 * terms * desk.results("outputs/s").quantity("model.smsy");
        assert_near((1.0 - crowding) * libm::exp(2.0 - crowding), 1.0, 1e-6);
    }
}

#[test]
fn draws_of_lags_that_go_unused_draw_a_warning_whose_mend_ends_it() {
    for (columns, is_warned) in [("", true), (", columns = { beta_1 = 'beta_1' }", false)] {
        let desk = Desk::with(&format!(
            "model = {{ kind = 'stock_recruit', curve = 'ricker', initial = 2 }}\nprior.draws = {{ file = 'd.csv'{columns} }}"
        ));
        desk.write("d.csv", "log_alpha,beta,beta_1\n2,0.5,0.3\n2.1,0.4,0.2\n");
        assert_eq!(desk.fishwheel("run s.toml").succeeds().err.contains("Larkin's terms"), is_warned);
    }
}
