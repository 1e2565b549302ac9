//! Formulas, limits on change, and the search for a rule's best numbers.

use crate::desk::{Desk, RICKER, assert_near, refused, run};

const SHORT: &str = "[noise]\nprocess.sd = 0.4\nobservation.sd = 0.1\n[simulation]\nreplicates = 500\nyears = 30\n";

#[test]
fn formulas_imitate_the_built_in_curve_reward_and_families() {
    let policies = |quota: &str, power: &str, rate: &str| {
        format!("{SHORT}[policies]\na = {{ {quota} }}\nb = {{ {power} }}\nc = {{ {rate} }}\n[objective]\n")
    };
    let built_in = policies(
        "family = 'linear_quota', threshold = 0.5, slope = 0.8, shift = 0.2",
        "family = 'saturating_quota', threshold = 0.5, slope = 0.9, half_saturation = 0.3, power = 1.7",
        "family = 'rate_table', stock = [0.5, 1.5], rate = [0, 0.6]",
    );
    let written = policies(
        "family = 'formula', quota = '0.8 * (stock - 0.5 - 0.2 * residual)'",
        "family = 'formula', quota = 'if(stock > t, (0.9 * (stock - t))^1.7 / (0.3 + stock - t), 0)', parameters.t = 0.5",
        "family = 'formula', rate = 'clamp(0.6 * (stock - 0.5), 0, 0.6)'",
    );
    let curve = "[model]\nkind = 'stock_recruit'\ncurve = 'formula'\nrecruits = 'S * exp(a - b * S)'\nparameters = { a = 1.3, b = 0.65 }\ninitial = 2\n";
    let (first, _desk) = run(&format!("{RICKER}{built_in}kind = 'power'\nv = 0.5"));
    let (second, _desk) = run(&format!("{curve}{written}kind = 'formula'\nreward = '2 * (sqrt(catch + 1) - 1)'"));
    ["a", "b", "c"]
        .iter()
        .for_each(|policy| assert_near(second.metric(policy, "objective"), first.metric(policy, "objective"), 1e-9));
    assert_near(second.quantity("model.smsy"), first.quantity("model.smsy"), 1e-6);
}

#[test]
fn a_formula_sees_only_what_a_manager_could() {
    let policy = |text: &str| format!("{RICKER}[policies.p]\nfamily = 'formula'\nquota = \"{text}\"\n");
    refused(
        &policy("stock - beta"),
        &[
            "s.toml:9:18",
            "^^^^\n",
            "In scope: `stock`, `index`, `spawners`, `residual`, `last_catch`, `last_quota`, `year`, `smsy`",
        ],
    );
    refused(&(policy("stock") + "parameters.idle = 1"), &["s.toml:10", "no formula uses `idle`"]);
}

#[test]
fn nan_fails_its_cell_with_the_year_and_the_inputs() {
    let desk = Desk::with(&format!(
        "{RICKER}{SHORT}[policies.p]\nfamily = 'formula'\nrate = '0.1 * sqrt(end - year)'\n[sweep]\n'policies.p.parameters.end' = [6, 99]"
    ));
    desk.fishwheel("run s.toml").fails(1, &["cell 0", "in year 7 of replicate 0", "NaN at year = 7"]);
    let run = desk.results("outputs/s");
    assert_eq!(run.texts("cells", "status", ""), ["failed", "ok"]);
    assert!(run.metric("p", "mean_catch cell=1") > 0.0 && run.numbers("summary", "value", "cell=0").is_empty());
}

#[test]
fn the_search_agrees_with_a_sweep_and_needs_no_stored_draws() {
    let desk = Desk::with(&format!(
        "{RICKER}{SHORT}[policies.p]\nfamily = 'harvest_rate'\nrate = {{ min = 0, max = 1 }}\n[search]\nreplicates = 2000\nrepeats = 2"
    ));
    desk.fishwheel("run s.toml --out stored").succeeds();
    desk.fishwheel("run s.toml --out drawn --set search.memory=1 --threads 1").succeeds();
    desk.assert_same_tables("stored", "drawn");
    desk.fishwheel("run s.toml --out swept --set sweep.policies.p.rate={from=0.4,to=0.7,steps=61}").succeeds();
    let (tuned, swept) =
        (desk.results("stored"), desk.results("swept").numbers("summary", "value", "metric=objective"));
    let best = (0..61).max_by(|a, b| swept[*a].total_cmp(&swept[*b])).unwrap();
    assert_near(tuned.quantity("rate"), 0.4 + 0.005 * best as f64, 0.006);
    assert_eq!(tuned.quantity("search.out_of_sample"), tuned.metric("p", "objective"));
    assert_ne!(tuned.quantity("search.in_sample"), tuned.quantity("search.out_of_sample"));
    assert_ne!(tuned.quantity("search.sample1.rate"), tuned.quantity("search.sample2.rate"));
}

#[test]
fn any_number_can_be_tuned_and_a_bound_is_reported() {
    let (run, _desk) = run(&format!(
        "{RICKER}{SHORT}[policies]\nlow = {{ family = 'escapement', target = {{ min = 0, max = 0.5 }} }}
         ramp = {{ family = 'rate_table', stock = [{{ min = 0, max = 3 }}, {{ min = 0, max = 3 }}], rate = [0, {{ min = 0, max = 1 }}] }}"
    ));
    assert!(run.has_note("warning", "`target` is at its upper bound of 0.5"));
    assert!(run.quantity("stock.0") < run.quantity("stock.1") && run.quantity("versus.low.significant") == 1.0);
    refused(
        &format!("{RICKER}{SHORT}[policies]\np = {{ family = 'harvest_rate', rate = {{ min = 0, max = 2 }} }}"),
        &["from 0 to 1", "narrow the range"],
    );
}

#[test]
fn a_constraint_binds_and_an_impossible_one_is_said_to_be() {
    let desk = Desk::with(&format!(
        "{RICKER}{SHORT}[metrics]\nlimit = 0.5\n[objective]\nconstraints = ['risk3 <= 5%']\n[policies]
         rate = {{ family = 'harvest_rate', rate = {{ min = 0, max = 1 }} }}\nheavy = {{ family = 'harvest_rate', rate = {{ min = 0.7, max = 1 }} }}"
    ));
    desk.fishwheel("run s.toml").fails(1, &["`heavy`: no parameters in the ranges satisfy", "risk3 <= 0.05"]);
    let run = desk.results("outputs/s");
    assert!(
        (0.04..=0.05).contains(&run.quantity("search.risk3"))
            && run.numbers("summary", "value", "policy=heavy").is_empty()
    );
}

#[test]
fn limits_on_change_and_agreed_catches_bind_every_family() {
    let (run, _desk) = run(&format!(
        "{RICKER}[simulation]\nreplicates = 1\nyears = 4\n[metrics]\ncatch_limit = 0.125\n[policies]
         quota = {{ family = 'constant_catch', quota = 0.5, first_catches = [0.1], max_increase = 0.2 }}
         rate = {{ family = 'harvest_rate', rate = 0.1, previous_rate = 0.5, max_decrease = 0.15 }}
         as_quota = {{ family = 'harvest_rate', rate = 0.01, previous_catch = 0.8, max_decrease = 0.5, change_in = 'catch' }}"
    ));
    for (policy, column, want) in [
        ("quota", "catch", [0.1, 0.12, 0.144, 0.1728]),
        ("rate", "harvest_rate", [0.35, 0.2, 0.1, 0.1]),
        ("as_quota", "catch", [0.4, 0.2, 0.1, 0.05]),
    ] {
        run.numbers("trajectories", column, &format!("policy={policy}"))
            .iter()
            .zip(want)
            .for_each(|(got, want)| assert_near(*got, want, 1e-14));
    }
    assert_eq!(run.numbers("outlook", "probability", "policy=quota event=low_catch"), [1.0, 1.0, 0.0, 0.0]);
}

#[test]
fn joint_draws_and_schedules_come_from_files() {
    let desk = Desk::with(
        "model = { kind = 'age', curve = 'beverton_holt', schedules = { file = 'ages.csv', years = [2001, 2002] }, initial = [10, 10], f_ages = [2, 3] }
         prior.draws = { file = 'draws.csv', columns = { alpha = 'a', beta = 'b' } }\nsimulation = { replicates = 50, years = 1 }
         policies.p = { family = 'fishing_mortality', f = 0.3 }",
    );
    desk.write("ages.csv", "year,age,stock_wt,mat,M,F\n2000,2,9,0,0.2,9\n2000,3+,9,1,0.2,9\n2001,2,1,0,0.2,0.4\n2001,3+,3,1,0.2,0.4\n2002,2,2,0,0.2,0.6\n2002,3+,4,1,0.2,0.6\n");
    desk.write("draws.csv", "a,b,deviance\n0.1,0.01,7\n0.3,0.03,8\n");
    desk.fishwheel("run s.toml").succeeds();
    let run = desk.results("outputs/s");
    assert_near(run.metric("p", "mean_catch"), 10.0 * (1.5 + 3.5) * 0.3 / 0.5 * (1.0 - libm::exp(-0.5)), 1e-12);
    let pairs: std::collections::BTreeSet<String> = run
        .numbers("replicates", "alpha", "")
        .iter()
        .zip(run.numbers("replicates", "beta", ""))
        .map(|pair| format!("{pair:?}"))
        .collect();
    assert_eq!(pairs, ["(0.1, 0.01)".to_string(), "(0.3, 0.03)".into()].into());
}

#[test]
fn a_range_thousands_of_times_too_wide_still_finds_the_best_quota() {
    let (run, _desk) = run(&format!(
        "{RICKER}[noise]\nprocess.sd = 0.5\n[simulation]\nreplicates = 700\nyears = 30\n[metrics]\nbaseline = 'snug'\n[policies]
         snug = {{ family = 'constant_catch', quota = {{ min = 0, max = 1 }} }}
         wide = {{ family = 'constant_catch', quota = {{ min = 0, max = 2000 }} }}
         beyond = {{ family = 'constant_catch', quota = {{ min = 500, max = 2000 }} }}\n[sweep]\nseed = [0, 1, 2, 3]"
    ));
    let shares = run.numbers("summary", "value", "policy=wide metric=share");
    assert!(shares.len() == 4 && shares.iter().all(|share| (share - 1.0).abs() < 0.03), "{shares:?}");
    assert!(run.texts("notes", "text", "policy=wide kind=warning").is_empty());
    assert!(run.texts("notes", "text", "policy=beyond kind=warning").iter().any(|note| note.contains("arbitrary")));
}

/// Errors of observation lose the stock in some futures, which gives the ridge of slope and power small teeth.
#[test]
fn a_power_rule_is_tuned_as_well_in_fish_as_in_millions() {
    for constraints in ["", "'aav <= 0.7'"] {
        let [in_millions, in_fish] = [(1.0, 5.0), (1e6, 1e5)].map(|(unit, width): (f64, f64)| {
            let (run, _desk) = run(&format!(
                "model = {{ kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.3, beta = {:e}, initial = {unit:e} }}
                 noise = {{ process.sd = 0.6, observation.sd = 0.3 }}\nsimulation = {{ replicates = 256, years = 40 }}
                 objective = {{ kind = 'saturating', v = {:e}, constraints = [{constraints}] }}\nsweep.seed = [1, 2, 3]
                 [policies.p]\nfamily = 'power_quota'\nthreshold = {{ min = 0, max = {:e} }}
                 slope = {{ min = 0, max = {width} }}\npower = {{ min = 0.2, max = 1.6 }}",
                0.65 / unit,
                1.0 / unit,
                width * unit
            ));
            assert_eq!(run.numbers("quantities", "value", "name=search.converged"), [1.0; 3]);
            run.numbers("quantities", "value", "name=search.in_sample")
        });
        in_fish.iter().zip(in_millions).for_each(|(in_fish, want)| assert_near(in_fish / 1e6, want, 3e-3 * want));
    }
}

#[test]
fn values_that_cannot_be_played_are_passed_over_with_a_warning_unless_all_are() {
    let tuned = |rate: &str| {
        format!(
            "model = {{ kind = 'production', r = 0.5, k = 800 }}\nsimulation = {{ replicates = 1, years = 300, burn_in = 299 }}
             policies.p = {{ family = 'formula', rate = '{rate}', parameters.u = {{ min = 0, max = 1 }} }}"
        )
    };
    let (run, _desk) = run(&tuned("u + 0 * sqrt(0.6 - u)"));
    assert_near(run.quantity("u"), 0.25, 1e-4);
    assert!(run.has_note("warning", "could not be played"));
    Desk::with(&tuned("sqrt(u - 2)")).fishwheel("run s.toml").fails(1, &["while tuning", "gives NaN"]);
}
