//! Age columns that are not simply the parts of a brood. All data are simulated.

use crate::desk::{Desk, assert_near};

const YEARS: usize = 24;

fn spawners(year: usize) -> f64 {
    (1 + year / 2) as f64 * 250.0
}

/// Ricker's curve with log_alpha 1.5, and residuals that cancel in each two years.
fn recruits(year: usize) -> f64 {
    spawners(year) * libm::exp(1.5 - 0.0002 * spawners(year) + if year.is_multiple_of(2) { 0.1 } else { -0.1 })
}

/// The run of a year, from broods that return in equal shares at ages 3 and 4.
fn run(year: usize) -> f64 {
    if year < 4 { 9000.0 } else { (recruits(year - 3) + recruits(year - 4)) / 2.0 }
}

fn table(header: &str, years: usize, rest: impl Fn(usize) -> Vec<f64>) -> String {
    let row = |year: usize| {
        let cells: Vec<String> = rest(year).iter().map(f64::to_string).collect();
        format!("{},{},{}\n", 1990 + year, spawners(year), cells.join(","))
    };
    format!("{header}\n") + &(0..years).map(row).collect::<String>()
}

fn broods(header: &str, shares: &[f64]) -> String {
    table(header, YEARS, |year| shares.iter().map(|share| share * recruits(year)).collect())
}

fn desk(text: &str, keys: &str) -> Desk {
    let desk = Desk::with(&format!(
        "model = {{ kind = 'stock_recruit', curve = 'ricker' }}\nfit = {{}}\n[data]\nfile = 'd.csv'\n{keys}"
    ));
    desk.write("d.csv", text);
    desk
}

/// Asserts the true log_alpha, and gives what was said.
#[track_caller]
fn fits(text: &str, keys: &str) -> String {
    let desk = desk(text, keys);
    let said = desk.fishwheel("run s.toml").succeeds();
    assert_near(desk.results("outputs/s").quantity("fit.log_alpha"), 1.5, 1e-9);
    said.out + &said.err
}

/// The first key in the help of a refusal.
#[track_caller]
fn mend(text: &str) -> String {
    let said = desk(text, "").fishwheel("run s.toml");
    assert_eq!(said.code, Some(2), "{}", said.out);
    said.err.split_once("help:").unwrap().1.split('`').nth(1).unwrap().to_string()
}

#[test]
fn subtotals_are_passed_over() {
    for (last, share) in [("Age 3+", 1.0), ("Ages 3-5", 1.0), ("Age 4-5", 0.8), ("Age 4+", 0.8), ("Age <5", 0.5)] {
        let text = broods(&format!("Brood Year,Spawners,Age 3,Age 4,Age 5,{last}"), &[0.2, 0.3, 0.5, share]);
        assert!(!fits(&text, "").contains("Left out"), "{last}");
        let keys = format!("ages = {{ 'Age 3' = 3, 'Age 4' = 4, 'Age 5' = 5, '{last}' = 4 }}");
        let said = desk(&text, &keys).fishwheel("run s.toml").succeeds();
        assert!((said.out + &said.err).contains("counted twice"), "{last}");
    }
    fits(&broods("Brood Year,Spawners,Age 3+,Age 4+,Age 3,Age 4,Age 5+", &[1.0, 0.8, 0.2, 0.3, 0.5]), "");
    fits(&broods("Brood Year,Spawners,Age 1+,Age 2+,Age 3+", &[0.5, 0.3, 0.2]), "");
}

#[test]
fn one_age_beside_a_spawning_biomass_is_lagged() {
    for header in ["N at age 3", "Age 3", "Numbers age 3", "Age-3 fish (thousands)", "Age-3 abundance"] {
        let text = table(&format!("Year,SSB,{header}"), YEARS + 3, |year| vec![recruits(year.saturating_sub(3))]);
        assert!(fits(&text, "").contains("recruit_lag = 3"), "{header}");
    }
}

#[test]
fn a_range_is_not_a_european_age() {
    for header in ["Year,Spawners,Recruits (ages 3-5)", "Brood Year,Spawners,Return (age 3-6)"] {
        let desk = desk(&broods(header, &[1.0]), "");
        desk.fishwheel("init --data d.csv").succeeds();
        assert!(!desk.read("d.toml").lines().any(|line| line.starts_with("return_ages")), "{header}");
    }
}

#[test]
fn ages_of_a_catch_or_in_shares_divide_the_run() {
    let catch = |year: usize| run(year) - spawners(year);
    let wholes: [&dyn Fn(usize) -> f64; 3] = [&catch, &spawners, &|_| 100.0];
    for whole in wholes {
        let text = table("Year,Escapement,Catch,Age 3,Age 4", YEARS, |year| {
            let young = if year < 4 { recruits(0) / 2.0 } else { recruits(year - 3) / 2.0 } / run(year);
            vec![catch(year), young * whole(year), (1.0 - young) * whole(year)]
        });
        fits(&text, &mend(&text));
    }
}

#[test]
fn rows_by_ocean_age_can_be_summed() {
    let row = |at: usize| {
        format!("{},{},{},{}\n", 1990 + at / 2, spawners(at / 2), 2 + at % 2, recruits(at / 2) * [0.3, 0.7][at % 2])
    };
    let text = "Brood Year,Escapement,Ocean Age,Return\n".to_string() + &(0..2 * YEARS).map(row).collect::<String>();
    assert!(fits(&text, &mend(&text)).contains("model.return_ages"));
}
