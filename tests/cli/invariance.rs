//! What must not change a result, and what must, over generated scenarios.

use crate::desk::{Desk, Run};
use crate::study::{Key, Study};
use std::collections::BTreeMap;

/// The columns that say what a row is about. Rows that share them all are told apart by their order.
const LABELS: [&str; 6] = ["policy", "hypothesis", "metric", "name", "variable", "event"];
const RESULTS: [&str; 6] = ["summary", "quantities", "control_law", "bands", "outlook", "trajectories"];

/// Every number by its table, row and column. NaN stands for null.
type Numbers = BTreeMap<String, f64>;

fn results(study: &Study, unit: f64) -> (Run, Desk) {
    let desk = Desk::with(&study.text(unit));
    let said = desk.fishwheel("run s.toml --threads 1");
    assert_eq!(said.code, Some(0), "{}{}", study.text(unit), said.err);
    (desk.results("outputs/s"), desk)
}

fn numbers(run: &Run, tables: &[&str]) -> Numbers {
    let (mut numbers, mut counts) = (Numbers::new(), BTreeMap::<String, usize>::new());
    for (name, table) in tables.iter().map(|name| (name, run.table(name))) {
        for row in 0..table.len() {
            let about = format!("{name} {}", LABELS.map(|label| table.text(row, label).unwrap_or("")).join(" "));
            let count = counts.entry(about.clone()).and_modify(|count| *count += 1).or_default();
            for column in table.columns().filter(|column| !LABELS.contains(column)) {
                numbers.insert(format!("{about} #{count} {column}"), table.number(row, column).unwrap_or(f64::NAN));
            }
        }
    }
    numbers
}

/// The generated stocks are of order 1, so the tolerance is also absolute.
fn is_near(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * a.abs().max(1.0) || (a.is_nan() && b.is_nan())
}

/// The first number that is not the same in both.
fn difference(a: &Numbers, b: &Numbers) -> Option<String> {
    let differs = |place: &&String| a.get(*place).zip(b.get(*place)).is_none_or(|(a, b)| !is_near(*a, *b, 1e-8));
    a.keys().chain(b.keys()).find(differs).map(|place| format!("{place}: {:?}, {:?}", a.get(place), b.get(place)))
}

#[test]
fn the_order_of_keys_hypotheses_and_policies_changes_nothing() {
    for seed in 0..24 {
        let (study, mut reversed) = (Study::new(seed), Study::new(seed));
        reversed.keys.reverse();
        let [a, b] = [&study, &reversed].map(|study| numbers(&results(study, 1.0).0, &RESULTS));
        assert_eq!(difference(&a, &b), None, "\n{}", study.text(1.0));
    }
}

#[test]
fn other_units_only_rescale() {
    const AMOUNTS: [&str; 15] = [
        "objective",
        "gain",
        "mean_reward",
        "mean_catch",
        "sd_catch",
        "mean_stock",
        "sd_stock",
        "mean_escapement",
        "mean_discards",
        "metrics.limit",
        "model.smsy",
        "model.msy",
        "model.bmsy",
        "model.sgen",
        "model.unfished_spawners",
    ];
    for seed in 24..48 {
        let (study, unit) = (Study::new(seed), [1e6, 1e-3, 3.7e9][usize::from(seed) % 3]);
        let [plain, scaled] = [1.0, unit].map(|unit| numbers(&results(&study, unit).0, &["summary", "quantities"]));
        for (place, want) in plain.iter().filter(|(place, _)| !place.ends_with("cell")) {
            let is_amount = place.split(' ').any(|word| AMOUNTS.contains(&word.split(".q").next().unwrap_or(word)));
            if is_amount || place.starts_with("summary") || place.contains("model.") {
                let got = scaled[place] / if is_amount { unit } else { 1.0 };
                assert!(is_near(got, *want, 1e-5), "{place}: {got}, {want}\n{}", study.text(unit));
            }
        }
    }
}

#[test]
fn a_limit_that_never_binds_changes_nothing_or_says_what_it_changed() {
    for seed in 48..72 {
        let mut study = Study::new(seed);
        study.keys.retain(|key| !key.path.ends_with("max_increase") && !key.path.ends_with("max_f"));
        let free = numbers(&results(&study, 1.0).0, &["summary"]);
        let has_errors =
            study.keys.iter().any(|key| key.path.contains("observation") || key.path.contains("implementation"));
        for measure in ["'rate'", "'catch'"] {
            let mut limited = study.clone();
            let is_solved = |name: &&String| {
                study
                    .keys
                    .iter()
                    .any(|key| key.path == format!("policies.{name}.family") && key.value.contains("dynamic"))
            };
            for name in study.policies.iter().filter(|name| !is_solved(name)) {
                limited.keys.extend([("max_increase", "1e12"), ("change_in", measure)].map(|(key, value)| Key {
                    path: format!("policies.{name}.{key}"),
                    value: value.into(),
                    is_optional: true,
                }));
            }
            let (run, _desk) = results(&limited, 1.0);
            let may_differ = (has_errors || study.has("prior.q") || study.has("noise.drift.q"))
                && run.has_note("assumption", "makes its decision a quota");
            let found = difference(&free, &numbers(&run, &["summary"]));
            assert!(found.is_none() || may_differ, "{found:?}\n{}", limited.text(1.0));
        }
    }
}

#[test]
fn every_key_that_is_set_changes_a_result_or_draws_a_warning() {
    const DECIDED: [&str; 3] = ["summary", "quantities", "control_law"];
    for seed in 72..96 {
        let study = Study::new(seed);
        let (run, _desk) = results(&study, 1.0);
        let whole = numbers(&run, &DECIDED);
        for (place, key) in study.keys.iter().enumerate().filter(|(_, key)| key.is_optional) {
            let mut without = study.clone();
            without.keys.remove(place);
            let parts: Vec<&str> = key.path.split('.').collect();
            let name = if parts[0] == "policies" { parts[2].to_string() } else { parts[..2].join(".") };
            // A limit that never binds is the subject of the test above.
            let is_slack =
                ["max_harvest_rate", "max_increase", "model.max_f", "model.extinct_below"].contains(&name.as_str());
            // An overage is lost on a fishery that is already held at its highest F.
            let is_slack = is_slack || (key.path == "noise.implementation.bias" && study.has("model.max_f"));
            assert!(
                is_slack
                    || run.has_note("warning", &format!("`{name}"))
                    || difference(&whole, &numbers(&results(&without, 1.0).0, &DECIDED)).is_some(),
                "{} has no effect in\n{}",
                key.path,
                study.text(1.0)
            );
        }
    }
}
