//! `init`, `export` and completions: what a new user meets around a run.

use crate::desk::{Desk, RICKER, assert_near};

#[test]
fn every_template_is_valid_away_from_the_checkout() {
    let list = Desk::new().fishwheel("init --list").succeeds().out;
    let names: Vec<&str> = list.lines().skip(2).filter_map(|line| line.split(' ').next()).collect();
    assert!(names.len() > 25 && names.iter().collect::<std::collections::BTreeSet<_>>().len() == names.len());
    for name in names {
        let desk = Desk::new();
        desk.fishwheel(&format!("init {name}")).succeeds();
        desk.fishwheel(&format!("check {name}.toml")).succeeds();
    }
    Desk::new().fishwheel("init skena").fails(2, &["skeena"]);
}

#[test]
fn init_never_replaces_an_edited_file() {
    let desk = Desk::new();
    desk.write("simulated-river.csv", "mine");
    desk.fishwheel("init").fails(2, &["simulated-river.csv already exists"]);
    assert!(desk.read("simulated-river.csv") == "mine" && !desk.path("own-data.toml").exists());
}

/// Two stocks on Ricker curves with log_alpha 1.5, with residuals that cancel.
fn two_stocks(unit: f64) -> String {
    let row = |(name, beta): (&str, f64), year: u32| {
        let (spawners, residual) = (f64::from(1 + year / 2) / 4.0, if year.is_multiple_of(2) { 0.3 } else { -0.3 });
        let recruits = spawners * libm::exp(1.5 - beta * spawners + residual);
        format!("{name},{},{:e},{:e}\n", 1990 + year, spawners * unit, recruits * unit)
    };
    let rows = [("North", 1.0), ("South", 0.5)].into_iter().flat_map(|stock| (0..20).map(move |year| row(stock, year)));
    "Stock,Year,Escapement,Return\n".to_string() + &rows.collect::<String>()
}

#[test]
fn a_data_file_becomes_a_study_that_runs_in_any_unit() {
    let results = [1.0, 1e6].map(|unit| {
        let desk = Desk::new();
        desk.write("data/rivers.csv", two_stocks(unit));
        desk.fishwheel("init --data data/rivers.csv").fails(2, &["--set 'data.where = { Stock = \"North\" }'"]);
        desk.fishwheel("init --data data/rivers.csv --set data.where.Stock=South --set fit.method=least_squares")
            .succeeds();
        // With perfect information a fixed escapement is the optimum.
        let perfect = "--set noise.observation.sd=0 --set noise.implementation.sd=0";
        desk.fishwheel(&format!("run rivers.toml --set simulation.replicates=200 {perfect}")).succeeds();
        let run = desk.results("outputs/rivers");
        assert_near(run.quantity("fit.beta") * unit, 0.5, 1e-9);
        assert_near(run.metric("escapement_goal", "share"), 1.0, 0.01);
        assert_eq!(run.quantity("metrics.limit"), run.quantity("model.sgen"));
        [run.metric("optimal", "mean_catch") / unit, run.metric("harvest_rate", "risk1")]
    });
    assert_near(results[0][0], results[1][0], 1e-5);
    assert_near(results[0][1], results[1][1], 1e-3);
}

#[test]
fn a_brood_table_becomes_a_bayesian_review_in_any_unit() {
    let results = [1.0, 1e6].map(|unit| {
        let desk = Desk::new();
        desk.write("rivers.csv", two_stocks(unit));
        desk.fishwheel("init --data rivers.csv --set data.where.Stock=South").succeeds();
        let said = desk.fishwheel("run rivers.toml --set simulation.replicates=100").succeeds().out;
        assert!(said.contains("with a 95% interval") && said.contains("The goal range is"), "{said}");
        let run = desk.results("outputs/rivers");
        // The residuals alternate in sign.
        assert!(run.quantity("fit.rho.q975") < 0.0);
        let betas = run.numbers("replicates", "beta", "policy=harvest_rate");
        assert!(betas[0] != betas[1]);
        assert_near(run.quantity("fit.beta.q50") * unit, 0.5, 0.02);
        run.quantity("goal.90.lower") / unit
    });
    assert_near(results[0] / results[1], 1.0, 0.02);
}

#[test]
fn a_file_of_several_stocks_is_offered_as_a_fishery_of_those_that_can_be_fitted() {
    let desk = Desk::new();
    let rising = (1..20).map(|year| format!("Rising,{},{year},{}\n", 1990 + year, year * year));
    desk.write("rivers.csv", two_stocks(1.0) + &rising.collect::<String>());
    desk.fishwheel("init --data rivers.csv").fails(2, &["--set 'data.by = \"Stock\"'"]);
    desk.fishwheel("init --data rivers.csv --set data.by=Stock")
        .fails(2, &["`Rising`", "--set 'data.where.Stock = [\"North\", \"South\"]'"]);
    desk.fishwheel("init --data rivers.csv --set data.by=Stock --set data.where.Stock=['North','South']").succeeds();
    let said = desk.fishwheel("run rivers.toml --set simulation.replicates=50").succeeds().out;
    assert!(said.contains("The best common harvest rate") && said.contains("risk1 of"), "{said}");
    let run = desk.results("outputs/rivers");
    assert_near(run.quantity("fit.beta.North") / run.quantity("fit.beta.South"), 2.0, 1e-9);
}

#[test]
fn a_cycle_starts_from_its_last_broods_and_needs_its_ages() {
    let desk = Desk::new();
    desk.fishwheel("init cycles").succeeds();
    desk.fishwheel("init --data simulated-cycles.csv --name s --set fit.lags=3 --set model.return_ages.4=1").succeeds();
    let written: toml::Table = desk.read("s.toml").parse().unwrap();
    assert_eq!(written["fit"]["history"].as_bool(), Some(true));
    let said = desk.fishwheel("init --data simulated-cycles.csv --name ageless --set fit.lags=3").succeeds().out;
    assert!(said.contains("the data give no ages"), "{said}");
}

#[test]
fn catches_with_an_index_become_a_production_study() {
    let desk = Desk::new();
    desk.fishwheel("init schaefer").succeeds();
    desk.fishwheel("init --data simulated-cpue.csv --name s").succeeds();
    desk.fishwheel("run s.toml --set simulation.replicates=100").succeeds();
    let run = desk.results("outputs/s");
    assert_near(run.quantity("metrics.limit") / run.quantity("fit.k"), 0.2, 0.01);
}

#[test]
fn exported_tables_keep_numbers_exact_and_text_inert() {
    let desk = Desk::with(&format!(
        "{RICKER}[simulation]\nreplicates = 5\n[noise]\nprocess.sd = 0.3\n[objective]\nkind = 'target_catch'\ntarget = 1
         [policies]\n'=1+1, \"x\"' = {{ family = 'harvest_rate', rate = 0.3 }}"
    ));
    desk.fishwheel("run s.toml").succeeds();
    desk.write("outputs/s/cells.csv", "mine");
    desk.fishwheel("export outputs/s --csv").fails(2, &["cells.csv is not fishwheel's"]);
    std::fs::remove_file(desk.path("outputs/s/cells.csv")).unwrap();
    (0..2).for_each(|_| drop(desk.fishwheel("export outputs/s --csv").succeeds()));
    let text = desk.read("outputs/s/summary.csv");
    let mut reader = csv::Reader::from_reader(text.strip_prefix('\u{feff}').unwrap().as_bytes());
    let header = reader.headers().unwrap().clone();
    let [policy, value] = ["policy", "value"].map(|name| header.iter().position(|column| column == name).unwrap());
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!(&rows[0][policy], "'=1+1, \"x\"");
    let values: Vec<f64> = rows.iter().map(|row| row[value].parse().unwrap()).collect();
    assert!(values[0] < 0.0 && values == desk.results("outputs/s").numbers("summary", "value", ""));
    desk.write("outputs/s/notes.csv", "edited");
    desk.write("outputs/s/scenario.toml", "edited");
    desk.fishwheel("export outputs/s --csv").fails(2, &["notes.csv", "edited"]);
    // They leave with the run, so that no stale copy lies beside newer tables.
    desk.fishwheel("run s.toml --set seed=1").succeeds();
    assert!(!desk.path("outputs/s/summary.csv").exists() && desk.read("outputs/s.previous/summary.csv") == text);
    assert_eq!(
        ["notes.csv", "scenario.toml.foreign-1"].map(|name| desk.read(&format!("outputs/s/{name}"))),
        ["edited"; 2]
    );
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(Desk::new().fishwheel(&format!("completions {shell}")).succeeds().out.contains("submit"));
    }
}
