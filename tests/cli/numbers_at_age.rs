//! An assessment's table of numbers at age, as data and as the start of a study.

use crate::desk::{Desk, assert_near, repository};

const MODEL: &str = "model = { kind = 'age', curve = 'ricker', schedules.file = 'n.csv' }\nfit = {}\n";

/// Two ages over ten years. Half of the fishing and a quarter of the natural deaths come before spawning.
fn table() -> String {
    let of_year = |year: i32| {
        let (young, old) = (900 + 70 * (year * year % 7), 200 * year);
        format!("{year},2,{young},1,0,0.2,0.1,0.5,0.25\n{year},3,{old},3,0.5,0.2,0.4,0.5,0.25\n")
    };
    "year,age,stock_n,stock_wt,mat,m,harvest,harvest_spwn,m_spwn\n".to_string()
        + &(1..=10).map(of_year).collect::<String>()
}

#[test]
fn spawners_at_spawning_time_are_paired_with_the_recruits_of_the_first_age() {
    let desk =
        Desk::with(&format!("{MODEL}data = {{ file = 'n.csv', years = [2, 7], exclude_years = [4], scale = 10 }}"));
    desk.write("n.csv", table());
    desk.fishwheel("run s.toml").succeeds();
    let run = desk.results("outputs/s");
    assert_eq!(run.numbers("data", "year", ""), [2.0, 3.0, 5.0, 6.0, 7.0]);
    assert_near(run.one("data", "spawners", "year=7"), 10.0 * 1400.0 * 1.5 * libm::exp(-0.25), 1e-9);
    assert_near(run.one("data", "recruits", "year=7"), 10.0 * (900.0 + 70.0 * 4.0), 1e-9);
}

#[test]
fn a_missing_age_is_named() {
    let desk = Desk::with(&format!("{MODEL}data.file = 'n.csv'"));
    desk.write("n.csv", table().replace("5,3,1000,3,0.5,0.2,0.4,0.5,0.25\n", ""));
    desk.fishwheel("run s.toml").fails(2, &["no row for age 3 in 5"]);
}

#[test]
fn the_first_survey_is_carried_to_spawning_at_the_previous_f() {
    let desk = Desk::with(
        "simulation = { replicates = 1, years = 1 }\npolicies.p = { family = 'formula', quota = '0.01 * spawners' }
         [model]\nkind = 'age'\ncurve = 'ricker'\nproductivity = 2\nbeta = 1e-3\nschedules.file = 'n.csv'
         initial.year = 10\nf_ages = [3, 3]\nprevious_f = 0.6",
    );
    desk.write("n.csv", table());
    desk.fishwheel("run s.toml").succeeds();
    assert_near(desk.results("outputs/s").metric("p", "mean_catch"), 30.0 * libm::exp(-0.35), 1e-9);
}

#[test]
fn init_writes_a_study_of_reference_points_and_names_its_guesses() {
    let desk = Desk::new();
    desk.write("n.csv", std::fs::read(repository().join("scenarios/marine/simulated-stock.csv")).unwrap());
    assert!(desk.fishwheel("init --data n.csv").succeeds().out.contains("`model.f_ages`"));
    let smaller = "--set simulation={replicates=128,years=60,burn_in=30} --set fit.bootstrap=200";
    desk.fishwheel(&format!("run n.toml {smaller}")).succeeds();
    let run = desk.results("outputs/n");
    let [lower, fmsy, upper] = ["f.lower", "f", "f.upper"].map(|name| run.quantity(&format!("{name} policy=fmsy")));
    assert!(0.15 < lower && lower < fmsy && fmsy < upper && upper < 0.6, "{lower} {fmsy} {upper}");
    assert!(run.quantity("target") > run.quantity("f policy=fp05_flat"));
    assert_near(run.quantity("metrics.limit"), 83_300.0, 1e-9);
    let report = desk.read("outputs/n/report.html");
    assert!(report.contains("Along the tuned number") && report.contains(", with a range of 0."));
}

#[test]
fn the_previous_f_and_the_first_year_follow_the_file() {
    let desk = Desk::with(
        "simulation = { replicates = 1, years = 1, first_year = 2012 }
         policies.p = { family = 'formula', quota = '0.01 * spawners' }\n[model]\nkind = 'age'\ncurve = 'ricker'
         productivity = 2\nbeta = 1e-3\nschedules.file = 'n.csv'\ninitial.year = 2010\nf_ages = [3, 3]",
    );
    let dated = |line: &str| {
        line.split_once(',').and_then(|(year, rest)| Some(format!("{},{rest}", 2000 + year.parse::<i32>().ok()?)))
    };
    let lines: Vec<String> = table().lines().map(|line| dated(line).unwrap_or(line.into())).collect();
    desk.write("n.csv", lines.join("\n").replace("2009,3,1800,3,0.5,0.2,0.4", "2009,3,1800,3,0.5,0.2,0.8"));
    assert!(desk.fishwheel("run s.toml").succeeds().err.contains("has the stock of 2010"));
    assert_near(desk.results("outputs/s").metric("p", "mean_catch"), 30.0 * libm::exp(-0.45), 1e-9);
}

#[test]
fn a_curve_that_the_model_would_use_otherwise_than_it_was_fitted_draws_a_warning() {
    let desk = Desk::with(&format!("{MODEL}data.file = 'n.csv'"));
    desk.write("n.csv", table());
    let warned = |settings: &str| desk.fishwheel(&format!("run s.toml --force {settings}")).succeeds().err;
    assert!(!warned("").contains("counts them"));
    assert!(warned("--set model.f_before_spawning=0").contains("counts them with its own `f_before_spawning`"));
    let loose = "--set model.curve=hockey_stick --set prior.breakpoint={dist='uniform',min=300,max=900}";
    assert!(warned(loose).contains("may fit no data"));
}
