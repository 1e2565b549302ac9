//! Management plans: reviews, quotas from the stock as it is seen, histories, and advice from them.

use crate::desk::{Desk, RICKER, Run, assert_near, refused, run};

const SCHAEFER: &str = "model = { kind = 'production', r = 0.5, k = 800, q = 0.002, initial = 300 }\n";
const AGES: &str = "[model]\nkind = 'age'\ncurve = 'beverton_holt'\nalpha = 0.6\nbeta = 1e-4\nnatural_mortality = 0.3
    weight = [0.3, 1, 2]\nmaturity = [0, 0.5, 1]\nselectivity = [0.4, 1, 1]\ninitial = [9000, 1000, 4000]\n";
const INDEX_RULE: &str = "[policies.mp]\nfamily = 'formula'\ndefinitions.level = 'mean(index, 2) / target'
    quota = 'last_quota * (0.5 + trend(index, 3) + 0.5 * level)'\nparameters.target = 0.8\nprevious_catch = 70\n";

fn path(run: &Run, policy: &str, column: &str) -> Vec<f64> {
    run.numbers("trajectories", column, &format!("policy={policy} replicate=0"))
}

fn assert_all_near(got: &[f64], want: &[f64]) {
    assert_eq!(got.len(), want.len());
    got.iter().zip(want).for_each(|(got, want)| assert_near(*got, *want, 1e-9 * want.abs()));
}

fn advice(desk: &Desk, flags: &str) -> f64 {
    let said = desk.fishwheel(&format!("advise s.toml --json {flags}")).succeeds();
    let all: serde_json::Value = serde_json::from_str(&said.out).unwrap();
    all[0]["catch"].as_f64().unwrap()
}

#[test]
fn an_index_rule_with_a_lag_reviews_and_bounds_follows_a_plain_loop() {
    let (run, desk) = run(&format!(
        "{SCHAEFER}noise = {{ observation.lag = 2, implementation.bias = 1.1 }}\nhistory.index = [0.9, 0.8, 0.75, 0.66]
         simulation = {{ replicates = 1, years = 20 }}\n{INDEX_RULE}review.every = 3\nmax_increase = 0.1
         max_decrease = 0.1\nfree_when = 'index < 0.5'\n[cases.plain]\n[cases.agreed]\npolicies.mp.first_catches = [60, 50]"
    ));
    for (case, agreed) in [("plain", &[][..]), ("agreed", &[60.0, 50.0])] {
        let (mut index, mut stock, mut quota, mut catches) = (vec![0.9, 0.8, 0.75, 0.66], 300.0, 70.0, Vec::new());
        for year in 0..20 {
            index.push(0.002 * stock);
            let [oldest, middle, latest] = [4, 3, 2].map(|back| index[index.len() - 1 - back]);
            if year < agreed.len() {
                quota = agreed[year];
            } else if (year - agreed.len()) % 3 == 0 {
                let wanted = quota * (0.5 + libm::log(latest / oldest) / 2.0 + 0.25 * (latest + middle) / 0.8);
                quota = if latest < 0.5 { wanted } else { wanted.clamp(0.9 * quota, 1.1 * quota) };
            }
            catches.push(1.1 * quota);
            stock += 0.5 * stock * (1.0 - stock / 800.0) - 1.1 * quota;
        }
        assert_all_near(&run.numbers("trajectories", "catch", &format!("case={case}")), &catches);
        if agreed.is_empty() {
            assert_near(1.1 * advice(&desk, ""), catches[0], 1e-9);
            let flags =
                format!("--index {} --history {},{} --last-quota {}", index[11], index[9], index[10], catches[8] / 1.1);
            assert_near(1.1 * advice(&desk, &format!("{flags} --year 9")), catches[9], 1e-9);
            assert_near(1.1 * advice(&desk, &format!("{flags} --year 8")), catches[8], 1e-9);
        }
    }
}

#[test]
fn a_quota_comes_from_the_ages_as_they_were_seen() {
    let (run, _desk) = run(&format!(
        "noise.observation = {{ lag = 1, bias = 1.2 }}\nsimulation = {{ replicates = 1, years = 2 }}\n{AGES}[policies]
         f = {{ family = 'fishing_mortality', f = 0.4, sets = 'quota' }}
         written = {{ family = 'formula', quota = 'catch_at(0.4)' }}
         on_spawners = {{ family = 'formula', quota = '0.1 * spawners' }}"
    ));
    let landed = |(numbers, selected, weight): (f64, f64, f64)| {
        let deaths = 0.3 + 0.4 * selected;
        1.2 * numbers * weight * 0.4 * selected / deaths * (1.0 - libm::exp(-deaths))
    };
    let want: f64 = [(9000.0, 0.4, 0.3), (1000.0, 1.0, 1.0), (4000.0, 1.0, 2.0)].map(landed).iter().sum();
    assert_all_near(&path(&run, "f", "catch"), &[want; 2]);
    assert_all_near(&path(&run, "written", "catch"), &[want; 2]);
    assert_all_near(&path(&run, "on_spawners", "catch"), &[0.12 * 8500.0; 2]);
}

#[test]
fn without_error_it_makes_no_difference_what_a_policy_sets() {
    let ricker = "model = { kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.3, beta = 0.65, initial = 2 }\n";
    let cases = [
        (SCHAEFER, "family = 'effort', effort = 90"),
        (SCHAEFER, "family = 'linear_quota', threshold = 100, slope = 0.3"),
        (ricker, "family = 'dynamic_program'"),
        (ricker, "family = 'escapement', target = 0.8"),
        (AGES, "family = 'fishing_mortality', f = 0.3"),
        (AGES, "family = 'harvest_rate', rate = 0.2"),
    ];
    for (model, rule) in cases {
        let (run, _desk) = run(&format!(
            "noise.process.sd = 0.3\nsimulation = {{ replicates = 20, years = 15 }}\n{model}[policies]
             rate = {{ {rule}, sets = 'rate' }}\nquota = {{ {rule}, sets = 'quota' }}"
        ));
        assert_all_near(&path(&run, "rate", "catch"), &path(&run, "quota", "catch"));
        assert!(!run.has_note("warning", "differ in what they set"));
    }
}

#[test]
fn policies_that_differ_in_what_they_set_are_named_until_they_agree() {
    let scenario = |sets: &str| {
        format!(
            "{SCHAEFER}noise.observation.bias = 1.5\nsimulation = {{ replicates = 1, years = 1 }}\n[policies]
             a = {{ family = 'harvest_rate', rate = 0.2, sets = '{sets}' }}
             b = {{ family = 'linear_quota', threshold = 0, slope = 0.2 }}"
        )
    };
    let [(unlike, _first), (alike, _second)] = ["rate", "quota"].map(|sets| run(&scenario(sets)));
    assert!(unlike.has_note("warning", "differ in what they set") && !alike.has_note("warning", "differ"));
    assert_all_near(&[unlike.metric("a", "mean_catch"), alike.metric("a", "mean_catch")], &[60.0, 90.0]);
}

#[test]
fn a_held_rate_follows_the_stock_and_the_last_quota_is_what_it_was_to_land() {
    let (run, _desk) = run(&format!(
        "{SCHAEFER}simulation = {{ replicates = 1, years = 3 }}
         policies.p = {{ family = 'formula', rate = 'last_quota / 200', previous_catch = 20, review.every = 2 }}"
    ));
    assert_all_near(&path(&run, "p", "harvest_rate"), &[0.1, 0.1, 30.0 / 200.0]);
}

#[test]
fn without_ages_the_spawners_are_the_last_count() {
    let (run, desk) = run(&format!(
        "{SCHAEFER}history.spawners = [100, 200]\nsimulation = {{ replicates = 1, years = 2 }}
         policies.p = {{ family = 'formula', quota = '0.1 * spawners + 0.01 * past(spawners, 1)' }}"
    ));
    assert_all_near(&path(&run, "p", "catch"), &[21.0, 27.9 + 2.0]);
    assert_near(advice(&desk, "--stock 300"), 21.0, 1e-9);
    assert_near(advice(&desk, "--stock 300 --spawners 279"), 29.9, 1e-9);
}

#[test]
fn reference_points_in_a_rule_are_weighted_over_hypotheses() {
    let (run, _desk) = run(&format!(
        "{SCHAEFER}simulation = {{ replicates = 1, years = 1 }}\npolicies.p = {{ family = 'formula', quota = '0.5 * msy' }}
         hypotheses = {{ small = {{ weight = 0.25, model.k = 400 }}, large = {{}} }}"
    ));
    assert_near(run.metric("p", "mean_catch hypothesis=small"), 0.5 * (0.25 * 50.0 + 0.75 * 100.0), 1e-9);
}

#[test]
fn advice_takes_the_spawners_of_an_age_model_and_refuses_to_guess_a_history() {
    let desk = Desk::with(&format!("{AGES}[policies.p]\nfamily = 'formula'\nquota = '0.1 * spawners'"));
    assert_near(advice(&desk, "--spawners 5000"), 500.0, 1e-9);
    assert_near(advice(&desk, "--stock 5040"), 425.0, 1e-9);
    let desk = Desk::with(&format!("{SCHAEFER}{INDEX_RULE}"));
    desk.fishwheel("advise s.toml --index 0.6 --history 0.7").fails(1, &["looks back 2 years", "--history"]);
}

#[test]
fn a_plan_that_cannot_be_followed_is_refused_with_its_key() {
    let plan = |top: &str, more: &str| format!("{SCHAEFER}{top}\nsimulation.years = 5\n{INDEX_RULE}{more}");
    refused(&plan("history.index = [1, 1]\nnoise.observation.lag = 1", ""), &["history.index", "2 of the 3", "add 1"]);
    refused(&plan("history = { index = [1, 1], stock = [1, 1] }", ""), &["both"]);
    refused(&plan("", "free_when = 'stock < 9'"), &["free_when", "max_increase"]);
    refused(&plan("", "sets = 'rate'\nchange_in = 'catch'\nmax_increase = 0.1"), &["sets", "needs a quota"]);
    refused(&plan("", "review.every = 0"), &["every", "from 1"]);
    refused(&plan("", "definitions.spare = 'stock'"), &["no formula uses `spare`"]);
    refused(&plan("", "max_increase = 0.1\nfree_when = 'stock < fmsy'"), &["unknown name `fmsy`", "`umsy`"]);
}

#[test]
fn a_history_of_spawners_alone_sizes_the_first_quota_as_it_does_the_advice() {
    let (run, desk) = run(&format!(
        "history.spawners = [3000, 4250]\nnoise.observation.lag = 1\nsimulation = {{ replicates = 1, years = 1 }}
         {AGES}[policies.p]\nfamily = 'harvest_rate'\nrate = 0.1\nsets = 'quota'"
    ));
    assert_all_near(&[run.metric("p", "mean_catch"), advice(&desk, "")], &[504.0; 2]);
}

#[test]
fn a_date_is_the_year_of_advice_and_draws_a_warning_in_a_rule() {
    let (run, desk) = run(&format!(
        "{SCHAEFER}simulation = {{ replicates = 1, years = 9, first_year = 2024 }}\n[policies]
         held = {{ family = 'linear_quota', threshold = 0, slope = 0.05, review.every = 3 }}
         dated = {{ family = 'formula', quota = 'if(year >= from, 10, 20)', parameters.from = 2028 }}"
    ));
    assert!(run.has_note("warning", "take 2028 for a calendar year"));
    assert_eq!(
        [2027, 2028].map(|year| advice(&desk, &format!("--stock 500 --last-quota 99 --year {year}"))),
        [25.0, 99.0]
    );
    desk.fishwheel("advise s.toml --stock 500 --year 2023").fails(2, &["before the plan starts"]);
}

#[test]
fn a_quota_that_is_set_as_a_rate_allows_for_each_stocks_vulnerability() {
    let (run, _desk) = run(&format!(
        "{SCHAEFER}stocks = {{ a = {{}}, b.vulnerability = 0.5 }}\nsimulation = {{ replicates = 1, years = 3 }}
         policies.p = {{ family = 'constant_catch', quota = 40, sets = 'rate' }}"
    ));
    assert_all_near(&path(&run, "p", "catch"), &[40.0; 3]);
}

#[test]
fn a_history_stands_neither_for_this_years_run_nor_for_a_later_year() {
    let rule = "history.stock = [200, 300]\npolicies.p = { family = 'harvest_rate', rate = 0.1 }\n";
    Desk::with(&format!("{rule}{RICKER}")).fishwheel("advise s.toml").fails(2, &["--stock"]);
    let desk = Desk::with(&format!("{rule}{SCHAEFER}"));
    assert_near(advice(&desk, ""), 30.0, 1e-9);
    desk.fishwheel("advise s.toml --year 2").fails(2, &["--stock"]);
}
