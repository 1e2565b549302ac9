//! Tables as agencies save them, from `init --data` to advice. All data are simulated.

use crate::desk::{Desk, Said, assert_near};

/// A header, then a row for each of 20 years from its number, its spawners and their recruits.
/// The curve is Ricker's with log_alpha 1.5 and beta 0.001, and the residuals cancel.
fn table(header: &str, row: impl Fn(u32, f64, f64) -> String) -> String {
    let of_year = |year: u32| {
        let (spawners, residual) = (f64::from(1 + year / 2) * 250.0, if year.is_multiple_of(2) { 0.3 } else { -0.3 });
        row(2000 + year, spawners, spawners * libm::exp(1.5 - 0.001 * spawners + residual)) + "\n"
    };
    format!("{header}\n") + &(0..20).map(of_year).collect::<String>()
}

fn pairs(header: &str) -> String {
    table(header, |year, spawners, recruits| format!("{year},{spawners},{recruits}"))
}

/// A stock with r = 0.4 and k = 1000 that starts at `first`, with a row from each year, catch and biomass.
fn fishery(header: &str, first: f64, row: impl Fn(u32, f64, f64) -> String) -> String {
    let (mut text, mut biomass) = (format!("{header}\n"), first);
    for year in 0..20 {
        let catch = if first < 500.0 {
            20.0 + 4.0 * f64::from(year)
        } else if year < 10 {
            130.0
        } else {
            40.0
        };
        text += &(row(2000 + year, catch, biomass * if year % 2 == 0 { 1.01 } else { 0.99 }) + "\n");
        biomass += 0.4 * biomass * (1.0 - biomass / 1000.0) - catch;
    }
    text
}

fn init(desk: &Desk, settings: &[String]) -> Said {
    let options = settings.iter().flat_map(|setting| ["--set", setting]);
    desk.command("init --data d.csv").args(options).output().unwrap().into()
}

fn desk(text: &str) -> Desk {
    let desk = Desk::new();
    desk.write("d.csv", text);
    desk
}

/// Follows the first option of each message until `init` writes a study, filling each `...` with the next answer.
/// Gives the options.
#[track_caller]
fn follow(desk: &Desk, answers: &[&str]) -> Vec<String> {
    let (mut settings, mut answers, mut causes) = (Vec::new(), answers.iter(), Vec::new());
    loop {
        let said = init(desk, &settings);
        if said.code == Some(0) {
            desk.fishwheel("check d.toml").succeeds();
            return settings;
        }
        let cause = said.err.lines().next().unwrap().to_string();
        assert!(said.code == Some(2) && !causes.contains(&cause), "{settings:?} did not mend:\n{}", said.err);
        causes.push(cause);
        let option = said.err.lines().find_map(|line| line.trim().strip_prefix("--set '")).expect(&said.err);
        let mut setting = option.strip_suffix('\'').unwrap().replace(r"'\''", "'");
        while setting.contains("...") {
            setting = setting.replacen("...", answers.next().expect(&said.err), 1);
        }
        settings.push(setting);
    }
}

#[test]
fn each_mend_gets_past_its_message() {
    let two = |header: &str, names: [&str; 2]| {
        table(header, |year, s, r| names.map(|name| format!("{name},{year},{s},{r}")).join("\n"))
    };
    let with_catch = |header: &str| table(header, |year, s, r| format!("{year},{},{s},{}", r / 2.0, s + r / 2.0));
    let cases: [(String, &[&str], &str); 14] = [
        (two("River name,Year,S,R", ["St. Mary's", "Wood"]), &[], "data.where"),
        (table("Year,Spawners,Esc,R", |year, s, r| format!("{year},{s},1,{r}")), &[], "data.columns"),
        ("alpha,beta\n4,0.001\n5,0.002\n".into(), &[], "data.columns"),
        (pairs("Year,Weir,Young"), &["Weir", "Young"], "data.columns"),
        (pairs("Year,Spawners,Young"), &["Young"], "data.columns"),
        (pairs("Year,S,R") + "2003,1,1\n", &[], "data.exclude_years"),
        (
            table("Year;S;R", |year, s, r| format!("{year};{:.3};{:.3}", s / 100.0 + 1.0, r / 100.0)),
            &[],
            "data.decimal",
        ),
        (
            table("Year,S,R", |year, s, r| format!("{year},{s},{}", r / 1e3)).replace(",R", " (fish),R (thousands)"),
            &[],
            "data.recruit_scale",
        ),
        (with_catch("Year,Catch,Escapement,Total"), &[], "data.return_age"),
        (with_catch("Year,Other,Escapement,Run"), &[], "data.return_age"),
        (table("Year,Catch,Escapement", |year, s, r| format!("{year},{r},{s}")), &[], "data.return_age"),
        (table("Year,S,1.2,1.3,1.2,1.3", |year, s, r| format!("{year},{s},{r},9,8,7")), &[], "data.ages"),
        (fishery("Year,Catch,LL,PS", 1000.0, |year, c, b| format!("{year},{c},{b},{}", b / 7.0)), &[], "data.columns"),
        (fishery("Year,Catch,CPUE\n1990,5,1000", 1000.0, |year, c, b| format!("{year},{c},{b}")), &[], "data.years"),
    ];
    for (text, answers, key) in cases {
        let settings = follow(&desk(&text), answers);
        assert!(settings.first().is_some_and(|first| first.starts_with(key)), "{settings:?} for\n{text}");
    }
}

#[test]
fn a_weight_against_a_number_leads_to_the_age_model() {
    let desk = desk(&pairs("Year,SSB (t),Recruits (thousands)"));
    init(&desk, &[]).fails(2, &["SSB (t)", "Recruits (thousands)", "production", "recruit_scale"]);
    desk.write("ages.csv", "age,weight,maturity,M,selectivity\n1,0.1,0,0.3,0.2\n2,0.4,0.5,0.3,1\n3,0.8,1,0.3,1\n");
    assert_eq!(follow(&desk, &["ages.csv"]), ["model.kind = \"age\"", "model.schedules.file = \"ages.csv\""]);
    assert!(desk.read("d.toml").contains("schedules = { file = \"ages.csv\" }"));
    desk.fishwheel("run d.toml --set simulation.replicates=10 --set policies.constant_f.f=0.2").succeeds();
    assert!(desk.results("outputs/d").has_note("warning", "`data.recruit_lag = 1`"));
}

#[test]
fn data_that_cannot_be_fitted_leave_the_parameters_to_the_user() {
    let desk = desk(&table("Year,S,R", |year, s, _| format!("{year},{s},{}", s * s)));
    init(&desk, &[]).fails(2, &["no density dependence", "--set 'model.log_alpha = ...'", "--set 'model.beta = ...'"]);
    init(&desk, &["model.log_alpha = 1.5".into(), "model.beta = 0.001".into()]).succeeds();
    assert!(desk.read("d.toml").contains("initial = 1500.0") && !desk.read("d.toml").contains("[fit]"));
}

#[test]
fn init_takes_any_key_and_fills_in_the_ages() {
    let desk = desk(&table("Brood Year,Escapement,1.2,1.3,2.2", |year, s, r| {
        format!("{year},{s},{},{},{}", r / 4.0, r / 2.0, r / 4.0)
    }));
    let settings =
        ["unit=fish", "noise.implementation.sd=0.1", "simulation.replicates=50", "sweep.seed=[1]", "fit.forgetting=1"];
    init(&desk, &settings.map(String::from)).succeeds();
    let written: toml::Table = desk.read("d.toml").parse().unwrap();
    assert_eq!(written["model"]["return_ages"].to_string(), "{ 4 = 0.25, 5 = 0.75 }");
    assert_eq!(
        (written["unit"].as_str(), written["noise"]["implementation"]["sd"].as_float()),
        (Some("fish"), Some(0.1))
    );
    assert_eq!(written["simulation"]["replicates"].as_integer(), Some(50));
    desk.fishwheel("check d.toml").succeeds();
    init(&desk, &["modle.kind=age".into()]).fails(2, &["did you mean `model`"]);
}

#[test]
fn init_chooses_the_model_from_what_the_file_holds() {
    let summary =
        fishery("Year,Recruitment,SSB,Catches", 1000.0, |year, c, b| format!("{year},{},{b},{c}", 5000 + year % 7));
    let rising = fishery("Year,Catch,Index", 200.0, |year, c, b| format!("{year},{c},{b}"));
    let draws = "lnalpha,beta\n1.4,0.0009\n1.6,0.0011\n".to_string();
    for (text, line) in
        [(summary, "columns = { index = \"SSB\" }"), (rising, "\nestimate_initial = true"), (draws, "[prior]")]
    {
        let desk = desk(&text);
        assert!(follow(&desk, &[]).is_empty() && desk.read("d.toml").contains(line), "{}", desk.read("d.toml"));
    }
}

#[test]
fn a_yearly_table_with_dates_is_not_taken_for_daily_counts() {
    let dated = desk(&fishery("Year,Date,Catch,CPUE", 1000.0, |year, c, b| format!("{year},{year}-06-01,{c},{b}")));
    assert!(follow(&dated, &[]).is_empty());
    let daily = desk("Date,Escapement\n2017-06-29,5\n2017-06-30,7\n");
    init(&daily, &[]).fails(2, &["daily counts", "fishwheel init daily"]);
}

#[test]
fn advice_beyond_the_data_and_half_a_curve_are_warned_of() {
    let desk = desk(&pairs("Year,S,R"));
    desk.write("s.toml", "data.file = 'd.csv'\nmodel = { kind = 'stock_recruit', curve = 'ricker' }\nfit = {}");
    desk.write("draws.csv", "beta\n0.0009\n0.0011\n");
    for (setting, words) in
        [("seed=1", None), ("model.beta=1e-4", Some("Smsy is")), ("prior.draws=draws.csv", Some("not `log_alpha`"))]
    {
        desk.fishwheel(&format!("run s.toml --set {setting}")).succeeds();
        let run = desk.results("outputs/s");
        assert_near(run.quantity("fit.log_alpha"), 1.5, 1e-9);
        for warning in ["Smsy is", "not `log_alpha`"] {
            assert_eq!(run.has_note("warning", warning), words == Some(warning), "{setting}");
        }
    }
}

#[test]
fn draws_of_another_shape_are_warned_of_until_the_model_has_it() {
    let desk = desk("r,K,m\n0.3,900,1.2\n0.4,1100,1.2\n");
    for (form, is_warned) in [("", true), (", form = 'pella_tomlinson', p = 0.2", false)] {
        desk.write("s.toml", format!("model = {{ kind = 'production'{form} }}\nprior.draws = 'd.csv'"));
        desk.fishwheel("run s.toml").succeeds();
        assert_eq!(desk.results("outputs/s").has_note("warning", "`model.p = 0.2`"), is_warned);
    }
}
