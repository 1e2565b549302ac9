//! A policy that fails in the simulation is lost alone, however its cell is cut.

use crate::desk::{Desk, RICKER, Run};

/// `rare` is undefined only under `rich`, and there only in a few replicates, none of them in the first block.
const POLICIES: &str = "
    [hypotheses]
    poor.model.log_alpha = 0.5
    rich = {}
    [policies]
    goal = { family = 'escapement', target = 0.8 }
    rare = { family = 'formula', rate = '0.5 + 0 * sqrt(LIMIT - stock)' }
    rate = { family = 'harvest_rate', rate = 0.5 }";

/// `years` decides whether the cell is cut into slices.
fn scenario(years: usize, limit: f64, metrics: &str) -> String {
    let simulation = format!("simulation = {{ replicates = 700, years = {years} }}\nnoise.process.sd = 0.3");
    let output = "output = { trajectories = 1, bands = 0, details = false }";
    format!(
        "{simulation}\n{output}\nmetrics = {{ {metrics} }}\n{RICKER}{}",
        POLICIES.replace("LIMIT", &limit.to_string())
    )
}

fn rows(run: &Run, table: &str, column: &str, filter: &str) -> Vec<Vec<u64>> {
    let under = |hypothesis| run.numbers(table, column, &format!("{filter} hypothesis={hypothesis}"));
    ["all", "poor", "rich"].map(|hypothesis| under(hypothesis).into_iter().map(f64::to_bits).collect()).into()
}

#[test]
fn the_others_keep_the_numbers_of_a_run_without_it() {
    for (years, is_sliced) in [(5, false), (700, true)] {
        let compared = "baseline = 'rare', compare = [['goal', 'rare'], ['goal', 'rate']]";
        let desk = Desk::new();
        let mut without: Vec<String> =
            scenario(years, 0.0, "compare = [['goal', 'rate']]").lines().map(String::from).collect();
        without.retain(|line| !line.contains("rare"));
        desk.write("without.toml", without.join("\n"));
        desk.write("s.toml", scenario(years, if is_sliced { 7.5 } else { 4.6 }, compared));
        desk.fishwheel("run without.toml --out without").succeeds();
        for shard in [2, 1] {
            desk.fishwheel(&format!("run s.toml --out lost --shard {shard}/2"));
        }
        assert_eq!(desk.parts("lost").len() > 1, is_sliced);
        desk.fishwheel("merge lost").fails(1, &["policy `rare` under `rich`", "baseline `rare` failed"]);

        let (lost, without) = (desk.results("lost"), desk.results("without"));
        let message = lost.texts("cells", "message", "").remove(0);
        let replicate =
            message.split("replicate ").nth(1).and_then(|rest| rest.split(',').next()?.parse::<usize>().ok());
        assert!(replicate.unwrap() >= 128 && message.matches("policy `").count() == 1, "{message}");
        for (table, column) in
            [("summary", "value"), ("summary", "se"), ("replicates", "objective"), ("trajectories", "stock")]
        {
            assert_eq!(rows(&lost, table, column, ""), rows(&without, table, column, ""), "{table}");
        }
        for name in ["versus.rate.gain", "decision.evpi", "decision.regret"].map(|name| format!("name={name}")) {
            let found = rows(&lost, "quantities", "value", &name);
            assert!(!found[0].is_empty() && found == rows(&without, "quantities", "value", &name), "{name}");
        }
        assert!(lost.numbers("replicates", "gain", "hypothesis=poor").iter().all(|gain| gain.is_nan()));
        assert!(lost.has_note("warning", "`goal` is not compared with `rare`"));
    }
}
