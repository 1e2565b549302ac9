//! In-season management: bad input, the closed loop, timing from counts, and advice.

use crate::desk::{Desk, assert_near, refused, run};

const WOOD: &str =
    "model = { kind = 'stock_recruit', curve = 'ricker', productivity = 4.077, beta = 0.8e-6, initial = 1.64e6 }
policies.lord.family = 'in_season'
[season]
run_fractions = [0.156, 0.282, 0.348, 0.160, 0.054]
forecast = { shape = 4.0, rate = 2.44e-6 }
decisions = { open = { mean = 0.2, sd = 0.25 }, close = 1.0 }
sampling_fraction = 1e-3
";

#[test]
fn an_impossible_season_is_refused_with_its_key() {
    refused(&WOOD.replace("0.054", "0.15"), &["s.toml:4", "run_fractions", "sum to 1.096"]);
    refused(&format!("{WOOD}samples = [3, -1]"), &["s.toml:8:15", "not negative"]);
    refused(&format!("{WOOD}samples = [1, 1, 1, 1, 1, 1]"), &["s.toml:8", "only 5 periods"]);
    refused(&WOOD.replace("sd = 0.25", "sd = 0.4"), &["s.toml:6", "no beta distribution"]);
    refused(&WOOD.replace("close = 1.0", "close = 100"), &["s.toml:6", "from 0 to 1"]);
    refused(&format!("{WOOD}taken = ['shut']"), &["s.toml:8", "`open` or `close`"]);
}

#[test]
fn a_forecast_can_come_from_several_broods() {
    let scenario = WOOD
        .replace("initial = 1.64e6", "initial = 1, return_ages = { 2 = 0.25, 3 = 0.75 }")
        .replace("shape = 4.0, rate = 2.44e-6", "cv = 0.3, escapements = [1e6, 5e5, 9]");
    let (run, _desk) = run(&scenario);
    let mean = 4.077 * (0.25 * 5e5 * libm::exp(-0.4) + 0.75 * 1e6 * libm::exp(-0.8));
    assert_near(run.one("season", "run_mean", "period=1"), mean, 1e-6);
    assert_near(run.one("season", "run_sd", "period=1"), 0.3 * mean, 1e-6);
}

#[test]
fn advice_follows_the_samples_the_decisions_and_the_counts() {
    let desk = Desk::with(&format!(
        "policies.goal = {{ family = 'escapement', target = 7e5 }}\npolicies.best = {{ family = 'in_season', planning = 'feedback' }}\n{WOOD}"
    ));
    let ask = |arguments: &str| {
        serde_json::from_str::<serde_json::Value>(
            &desk.fishwheel(&format!("advise s.toml --json {arguments}")).succeeds().out,
        )
        .unwrap()
    };
    let advice = ask("--samples 256,462 --taken open,open --stock 2e6");
    assert_eq!(
        (advice[0]["catch"].as_f64(), advice[2]["period"].as_u64(), advice[2]["decision"].as_str()),
        (Some(1.3e6), Some(3), Some("close"))
    );
    assert_near(advice[2]["run_mean"].as_f64().unwrap(), 722.0 / (2.44e-6 + 0.438e-3), 1e-3);
    assert_near(advice[2]["risks"]["close"].as_f64().unwrap(), 33449.7, 4.0);
    assert!(
        advice[1]["risks"]["close"].as_f64() <= advice[2]["risks"]["close"].as_f64().map(|risk| risk * (1.0 + 1e-9))
    );
    let counted = ask("--samples 256,462 --taken open,open --escaped 250000,400000");
    assert!(counted[1]["decision"] == "open" && counted[2]["decision"] == "open");
    assert!(desk.fishwheel("advise s.toml --samples 256").succeeds().out.contains("taken to be: open"));
    desk.fishwheel("advise s.toml --samples -4").fails(2, &["not negative"]);
}

#[test]
fn thresholds_say_when_each_decision_becomes_best() {
    let feedback = WOOD.replace(
        "policies.lord.family = 'in_season'",
        "policies.lord = { family = 'in_season', planning = 'feedback' }",
    );
    let (solved, _desk) = run(&feedback);
    let filter = "period=2 history=open";
    let (counts, decisions) = (
        solved.numbers("season_thresholds", "from_count", filter),
        solved.texts("season_thresholds", "decision", filter),
    );
    assert_eq!((decisions[0].as_str(), decisions[decisions.len() - 1].as_str()), ("close", "open"));
    for (count, want) in [(counts[1] - 1.0, &decisions[0]), (counts[1], &decisions[1])] {
        assert_eq!(
            &run(&format!("{feedback}samples = [{count}]\ntaken = ['open']")).0.texts("season", "decision", "period=2")
                [0],
            want
        );
    }
}

#[test]
fn in_the_closed_loop_better_information_earns_more() {
    let scenario = format!(
        "noise.process.sd = 0.47\nsimulation = {{ replicates = 100, years = 30 }}\nmetrics.baseline = 'lord'\npolicies.perfect = {{ family = 'escapement', target = 709257 }}
         policies.counting = {{ family = 'in_season', counts_escapement = true }}\n{}[cases.usual]\n[cases.blind]\nseason.sampling_fraction = 0\n[cases.erratic]\nseason.timing_sd = 1",
        WOOD.replace("shape = 4.0, rate = 2.44e-6", "cv = 0.5")
    );
    let (run, desk) = run(&scenario);
    let catch = |policy: &str, case: &str| run.metric(policy, &format!("mean_catch case={case}"));
    assert!(
        catch("perfect", "usual") > catch("counting", "usual") && catch("counting", "usual") > catch("lord", "usual")
    );
    assert!(catch("lord", "usual") > catch("lord", "blind") && catch("lord", "usual") > catch("lord", "erratic"));
    assert_eq!(catch("perfect", "usual"), catch("perfect", "erratic"));
    desk.fishwheel("run s.toml --out other --threads 1 --no-simd").succeeds();
    desk.assert_same_tables("outputs/s", "other");
}

#[test]
fn timing_is_estimated_from_long_or_wide_daily_counts() {
    let desk = Desk::with(
        &WOOD.replace("run_fractions = [0.156, 0.282, 0.348, 0.160, 0.054]", "counts.file = 'days.csv'\nperiods = 2"),
    );
    let years = [(2001, [1, 1, 4, 4]), (2002, [20, 20, 30, 30]), (2003, [3, 3, 2, 2])];
    let long = years
        .iter()
        .flat_map(|(year, counts)| counts.iter().zip(180..).map(move |(count, day)| format!("{year},{day},{count}\n")));
    for text in [
        format!("Year,Day,Count\n{}", long.collect::<String>()),
        "Jdate,2001,2002,2003\n180,1,20,3\n181,1,20,3\n182,4,30,2\n183,4,30,2\n".into(),
    ] {
        desk.write("days.csv", text);
        desk.fishwheel("run s.toml").succeeds();
        assert_near(desk.results("outputs/s").quantity("season.fraction.1"), 0.4, 1e-12);
        assert_near(desk.results("outputs/s").quantity("season.concentration"), 0.4 * 0.6 / 0.04 - 1.0, 1e-10);
    }
}
