//! Continuous time: simulations against closed forms, and what is refused.

use crate::desk::{Desk, assert_near, refused, run};

/// dx/dt = a·x + u, from x = 1.
fn scalar(a: f64, rest: &str) -> String {
    format!(
        "model = {{ kind = 'ode', states.x = 1.0, controls.u = {{}}, rates.x = '{a}*x + u' }}\nequilibrium.controls.u = 0\n{rest}"
    )
}

/// Too slow to matter. At exactly 0, every x would be an equilibrium.
const NEUTRAL: f64 = -1e-14;

const LQR: &str = "family = 'lqr', weights = { x = 3, u = 1 }";

#[test]
fn the_simulated_cost_is_the_riccati_value_and_tuning_finds_the_same_gain() {
    let (run, _desk) = run(&scalar(1.0, &format!(
        "simulation.duration = 12\n[policies]\nbest = {{ {LQR} }}\nfixed = {{ family = 'linear_feedback', time_constant = 0.25 }}
         tuned = {{ family = 'formula', controls.u = '-k * x', parameters.k = {{ min = 1.5, max = 9 }} }}"
    )));
    assert_near(run.quantity("gain.u.x policy=best"), -3.0, 1e-12);
    assert_near(run.metric("best", "cost"), run.quantity("riccati.P.x.x"), 1e-8);
    assert_near(run.metric("best", "recovery_time"), 0.5, 1e-7);
    assert_near(run.metric("fixed", "cost"), (3.0 + 25.0) / 8.0, 1e-7);
    assert_near(run.quantity("k"), 3.0, 1e-3);
    assert!(run.metric("constant", "recovery_time").is_nan() && run.quantity("model.stable") == 0.0);
}

#[test]
fn a_review_holds_the_control_from_late_averaged_data() {
    let (run, _desk) = run(&scalar(
        NEUTRAL,
        "simulation = { duration = 3, steps = 3 }\npolicies.p = { family = 'linear_feedback', gains.u.x = -0.5, review = { every = 1, average = 1, delay = 0.5 } }",
    ));
    // The first review sees only the equilibrium, the second half a year of x = 1, and the third a year in which x fell.
    let third = -0.5 * (0.5 + 0.5 * (1.0 - 0.25 * 0.25));
    run.numbers("trajectories", "u", "policy=p")
        .iter()
        .zip([0.0, -0.25, third])
        .for_each(|(got, want)| assert_near(*got, want, 1e-12));
}

#[test]
fn bang_bang_hands_over_at_the_band() {
    let scenario = scalar(
        NEUTRAL,
        "simulation = { duration = 2, steps = 2 }\npolicies.p = { family = 'linear_feedback', time_constant = 1, bang_bang.x = 0.25 }",
    );
    let (run, _desk) = run(&scenario.replace("controls.u = {}", "controls.u = { min = -2, max = 2 }"));
    assert_near(run.one("trajectories", "x", "policy=p time=2"), 0.25 * libm::exp(-(2.0 - 0.375)), 1e-9);
    refused(&scenario, &["both bounds"]);
}

#[test]
fn lqg_has_the_variances_that_theory_gives() {
    let scenario = scalar(
        -1.0,
        &format!(
            "noise = {{ process.x = 0.3, observation.x = 0.1 }}\nsimulation = {{ duration = 6, replicates = 3000, steps = 300 }}\noutput.bands = 3000\npolicies.p = {{ {LQR}, filter = {{}} }}"
        ),
    );
    let (run, _desk) = run(&scenario);
    let sd = (0.01 * (-1.0 + 10f64.sqrt())).sqrt();
    assert_near(run.quantity("filter.sd.x"), sd, 1e-12);
    let spread = |filter: &str| (run.one("bands", "q95", filter) - run.one("bands", "q05", filter)) / (2.0 * 1.645);
    assert_near(spread("policy=p variable=error_x time=6"), sd, 0.05 * sd);
    assert_near(spread("policy=constant variable=x time=6"), 0.3 / 2f64.sqrt(), 0.01);
}

#[test]
fn several_controls_are_optimised_and_a_time_constant_is_met() {
    let (run, _desk) = run("
        equilibrium.maximize = 'profit'
        policies.p = { family = 'linear_feedback', time_constant = 1.5 }
        [model]
        kind = 'ode'
        states = { A = 3e7, B = 2.0 }
        controls = { e = { min = 0 }, f = { min = 0, max = 9 } }
        rates = { A = '0.6*A*(1 - A/8e7) - 2e-5*e*A', B = '0.2*B*(1 - B/10) - f*B' }
        outputs.profit = '1e-7*2e-5*e*A + f*B - 0.1*f'");
    for (name, want) in
        [("equilibrium.e", 15000.0), ("equilibrium.f", 0.099), ("equilibrium.B", 5.05), ("time_constant", 1.5)]
    {
        assert_near(run.quantity(name), want, 1e-8 * want);
    }
}

#[test]
fn priors_and_hypotheses_change_the_truth_but_not_the_design() {
    let (run, _desk) = run(&format!(
        "model = {{ kind = 'ode', parameters.a = 1, states.x = 1.0, controls.u = {{}}, rates.x = 'a*x + u' }}\nequilibrium.controls.u = 0\nsimulation.duration = 9
         prior.x = {{ dist = 'discrete', values = [1, 2] }}\nhypotheses = {{ slow.model.parameters.a = 0, fast.model.parameters.a = 2 }}\npolicies.p = {{ {LQR} }}"
    ));
    assert_near(run.metric("p", "recovery_time hypothesis=slow"), 1.0 / 3.0, 1e-7);
    assert_near(run.metric("p", "recovery_time hypothesis=fast"), 1.0, 1e-7);
    let (starts, costs) = (
        run.numbers("replicates", "x", "policy=p hypothesis=slow"),
        run.numbers("replicates", "cost", "policy=p hypothesis=slow"),
    );
    starts.iter().zip(costs).for_each(|(x, cost)| assert_near(cost, 2.0 * x * x, 1e-6));
}

#[test]
fn each_impossible_problem_names_its_cause() {
    let pair = |rates: &str, policy: &str| {
        format!(
            "model = {{ kind = 'ode', states = {{ x = 1, y = 1 }}, controls.u = {{}}, rates = {{ {rates} }} }}\nequilibrium.controls.u = 0\npolicies.p = {{ {policy} }}"
        )
    };
    refused(&pair("x = '-x + u', y = 'y'", LQR), &["cannot be stabilised"]);
    refused(
        &pair("x = '-x + u', y = 'y + u'", &format!("{LQR}, filter = {{ measure = ['x'], time_constant = 0.5 }}")),
        &["cannot be observed"],
    );
    refused(&pair("x = 'x*(1 - x) - 0.3 + u', y = '1 - y'", LQR), &["no equilibrium"]);
    refused(
        &scalar(1.0, "policies.p = { family = 'lqr', weights = { x = 1, u = 0 } }"),
        &["s.toml:3", "must be positive"],
    );
    refused(&scalar(1.0, "policies.p = { family = 'lqr', weights = { x = -1, u = 1 } }"), &["s.toml:3", "positive"]);
    refused(&scalar(1.0, "policies.p.family = 'escapement'"), &["for a yearly model"]);
    refused(
        &scalar(1.0, "").replace("rates.x = '1*x + u'", "rates.x = 'p', definitions = { p = 'q', q = 'p + u' }"),
        &["circular: p -> q -> p"],
    );
    for (rate, words) in [("x*x - 0.25 + u", "blows up"), ("1e9*(0.5 - x) + u", "too stiff")] {
        Desk::with(&scalar(1.0, "simulation.duration = 5").replace("1*x + u", rate))
            .fishwheel("run s.toml")
            .fails(1, &[words, "at time"]);
    }
}
