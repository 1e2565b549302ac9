//! `fit.as_prior` on a production model: every future is a stock that could have given the data.

use crate::desk::{Desk, Run, assert_near};

/// Simulated: r = 0.3 and k = 1000, fished down from k.
fn catches_and_index() -> (Vec<f64>, String) {
    let catches: Vec<f64> = (0..20).map(|year| if year < 12 { 110.0 } else { 50.0 }).collect();
    let (mut biomass, mut text) = (1000.0, "year,catch,cpue\n".to_string());
    for (year, catch) in catches.iter().enumerate() {
        let error = libm::exp(0.15 * libm::sin(2.4 * year as f64));
        text += &format!("{},{catch},{}\n", 2000 + year, 0.002 * biomass * error);
        biomass += 0.3 * biomass * (1.0 - biomass / 1000.0) - catch;
    }
    (catches, text)
}

fn desk(more: &str) -> Desk {
    let desk = Desk::with(&format!(
        "data.file = 'c.csv'\nmodel.kind = 'production'\nfit.as_prior = true\nsimulation = {{ replicates = 500, years = 1 }}
         policies.closed = {{ family = 'harvest_rate', rate = 0 }}\n{more}"
    ));
    desk.write("c.csv", catches_and_index().1);
    desk
}

fn run(more: &str) -> (Run, Desk) {
    let desk = desk(more);
    desk.fishwheel("run s.toml").succeeds();
    (desk.results("outputs/s"), desk)
}

fn drawn(run: &Run, name: &str) -> Vec<f64> {
    run.numbers("replicates", name, "")
}

#[test]
fn each_future_starts_where_the_catches_leave_it() {
    for (more, given_r) in
        [("", None), ("model.r = 0.2", Some(0.2)), ("prior.r = { dist = 'uniform', min = 0.1, max = 0.2 }", None)]
    {
        let (run, _desk) = run(more);
        let rs = given_r.map_or_else(|| drawn(&run, "r"), |r| vec![r; 500]);
        for ((r, k), today) in rs.iter().zip(drawn(&run, "k")).zip(drawn(&run, "initial")) {
            let left =
                catches_and_index().0.iter().fold(k, |stock, catch| stock + r * stock * (1.0 - stock / k) - catch);
            assert_near(today / left, 1.0, 1e-9);
        }
        assert!(run.metric("closed", "sd_stock") > 0.03 * run.metric("closed", "mean_stock"));
        if more.starts_with("prior") {
            assert_near(rs.iter().sum::<f64>() / 500.0, 0.15, 0.005);
        }
    }
}

#[test]
fn the_scenario_keeps_its_own_start() {
    let (run, _desk) = run("model.initial = 400");
    assert_near(run.metric("closed", "mean_stock"), 400.0, 1e-9);
    assert!(drawn(&run, "k").windows(2).any(|pair| pair[0] != pair[1]));
}

#[test]
fn values_that_the_catches_rule_out_are_refused() {
    desk("model.k = 100").fishwheel("run s.toml").fails(2, &["own `k`", "survived the recorded catches"]);
}
