//! A folder of results repeats its run: from its saved scenario, in shards or resumed, and wherever it is moved.

use crate::desk::Desk;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

const BROODS: &str =
    "year,spawners,recruits\n2001,120,410\n2002,310,520\n2003,60,230\n2004,480,450\n2005,200,610\n2006,650,380\n";
const FITTED: &str = "data.file = 'd.csv'\nmodel = { kind = 'stock_recruit', curve = 'ricker' }\nfit = {}\n";

struct Dice(ChaCha8Rng);

impl Dice {
    fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }

    /// The entries that must be there and about half of the others, in any order.
    fn entries(&mut self, required: &[&str], optional: &[&str]) -> Vec<String> {
        let mut entries: Vec<String> = required.iter().map(|entry| entry.to_string()).collect();
        entries.extend(optional.iter().filter(|_| self.below(2) == 0).map(|entry| entry.to_string()));
        (1..entries.len()).for_each(|last| entries.swap(last, self.below(last + 1)));
        entries
    }

    fn table(&mut self, key: &str, required: &[&str], optional: &[&str]) -> String {
        format!("{key} = {{ {} }}", self.entries(required, optional).join(", "))
    }

    fn scenario(&mut self) -> String {
        let zip = self.table("zip", &["'noise.process.rho' = [0, 0.4]", "seed = { from = 1, to = 2, steps = 2 }"], &[]);
        let sampled = ["samples = 2", "'model.initial' = { min = 200, max = 500 }"];
        let hypercube = self.table("latin_hypercube", &sampled, &[]);
        let range = "'policies.goal.target' = { from = 100, to = 300, steps = 2 }";
        let files = "'data.file' = ['d.csv', 'old/d.csv']";
        let grouped = [&zip, &hypercube][self.below(2)];
        let sweep =
            self.table("sweep", &[range, "'policies.rate.rate' = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]"], &[grouped, files]);
        let goal = self.table("goal", &["family = 'escapement'", "target = 200"], &[]);
        let rate = self.table("rate", &["family = 'harvest_rate'", "rate = 0.4"], &[]);
        let failing = "late = { family = 'formula', rate = '0.1 * sqrt(2 - year)' }";
        let policies = self.table("policies", &[&goal, &rate], &[failing]);
        let cases = self.table("cases", &["base = {}", "drawn.prior.draws = 'draws/d.csv'"], &[]);
        let rivals = ["low.model.log_alpha = 1", "high = { prior.draws.file = 'draws/high.csv', weight = 0.4 }"];
        let hypotheses = self.table("hypotheses", &rivals, &[]);
        let [data, model, fit] = FITTED.lines().collect::<Vec<_>>()[..] else { unreachable!() };
        let simulation = "simulation = { replicates = 3, years = 4 }\noutput = { details = false, bands = 0 }";
        let required = [data, model, fit, simulation, "noise.process.sd = 0.3", &sweep, &policies];
        let either = [&cases, &hypotheses][self.below(2)];
        self.entries(&required, &[either, "metrics.baseline = 'rate'"]).join("\n")
    }
}

#[test]
fn the_saved_scenario_shards_and_a_resumed_run_give_the_tables_of_a_plain_run() {
    let mut several_parts = 0;
    for seed in 0..8 {
        let scenario = Dice(ChaCha8Rng::seed_from_u64(seed)).scenario();
        println!("{scenario}\n");
        let desk = Desk::with(&scenario);
        desk.write("d.csv", BROODS);
        desk.write("old/d.csv", BROODS.replace("520", "820"));
        desk.write("draws/d.csv", "log_alpha\n1.1\n1.5\n");
        desk.write("draws/high.csv", "log_alpha\n1.6\n1.9\n");
        let code = Some(i32::from(scenario.contains("late")));
        let fishwheel = |command: &str| {
            let said = desk.fishwheel(command);
            assert!(
                said.code == code || command.contains("--shard") && said.code == Some(0),
                "{command}: {}",
                said.err
            );
        };
        [
            "--out plain",
            "--out merged --shard 2/2",
            "--out merged --shard 1/2",
            "--out resumed --shard 2/2",
            "--out resumed",
        ]
        .into_iter()
        .for_each(|options| fishwheel(&format!("run s.toml {options}")));
        several_parts += usize::from(desk.parts("merged").len() > 1);
        // From here on, each folder has only itself.
        ["s.toml", "d.csv", "draws/d.csv"].into_iter().for_each(|file| std::fs::remove_file(desk.path(file)).unwrap());
        desk.write("old/d.csv", BROODS);
        std::fs::rename(desk.path("plain"), desk.path("moved")).unwrap();
        fishwheel("merge merged");
        fishwheel("run moved/scenario.toml --out again");
        for folder in ["merged", "resumed", "again"] {
            desk.assert_same_tables("moved", folder);
            assert_eq!(desk.read("moved/scenario.toml"), desk.read(&format!("{folder}/scenario.toml")));
        }
    }
    assert!(several_parts >= 2, "only {several_parts} runs were really split");
}

#[test]
fn copies_of_the_data_leave_with_their_run_unless_they_were_edited() {
    let (desk, copy) = (Desk::with(FITTED), "outputs/s/scenario-data/d.csv");
    desk.write("d.csv", BROODS);
    desk.fishwheel("run s.toml").succeeds();
    desk.write("d.csv", BROODS.replace("520", "820"));
    desk.fishwheel("run s.toml").succeeds();
    assert_eq!(desk.read("outputs/s.previous/scenario-data/d.csv"), BROODS);
    assert!(desk.fishwheel("run outputs/s.previous/scenario.toml --out old").succeeds().err.is_empty());
    desk.assert_same_tables("outputs/s.previous", "old");

    let edited = BROODS.replace("520", "530");
    desk.write(copy, &edited);
    assert!(desk.fishwheel("run outputs/s/scenario.toml --out new").succeeds().err.contains("d.csv has changed"));
    desk.fishwheel("run s.toml").succeeds();
    assert_eq!((desk.read(copy), desk.read(&format!("{copy}.foreign-1"))), (desk.read("d.csv"), edited));

    desk.write("s.toml", crate::desk::RICKER);
    desk.fishwheel("run s.toml --out old --force").succeeds();
    assert!(!desk.path("old/scenario-data").exists());
}

#[test]
fn swept_files_are_labelled_by_their_names() {
    let desk = Desk::with(&format!("{FITTED}sweep.'data.file' = ['a/d.csv', 'b/d.csv', 'b/e.csv']"));
    ["a/d.csv", "b/d.csv", "b/e.csv"].into_iter().for_each(|file| desk.write(file, BROODS));
    desk.write("s.toml", desk.read("s.toml").replace("'d.csv'", "'unused.csv'"));
    desk.fishwheel("run s.toml").succeeds();
    assert_eq!(desk.results("outputs/s").texts("cells", "data_file", ""), ["a/d.csv", "b/d.csv", "e.csv"]);
}

#[test]
fn a_scenario_of_format_1_tells_of_changed_data_and_of_cells_in_another_order() {
    let desk = Desk::new();
    desk.copy_in(&crate::desk::repository().join("tests/data/format-1"), "old");
    desk.write("d.csv", BROODS);
    let data = desk.path("d.csv").canonicalize().unwrap().to_string_lossy().into_owned();
    let sweep = "sweep = { 'model.initial' = [1, 2], seed = { from = 1, to = 2, steps = 2 } }";
    desk.write("old/scenario.toml", FITTED.replace("d.csv", &data) + sweep);
    let mut manifest: serde_json::Value = serde_json::from_str(&desk.read("old/manifest.json")).unwrap();
    manifest["data_hashes"][&data] = "another".into();
    let seed = serde_json::json!({ "key": "seed", "column": "seed", "axis": 0 });
    manifest["sweep"].as_array_mut().unwrap().insert(0, seed);
    desk.write("old/manifest.json", manifest.to_string());
    let said = desk.fishwheel("check old/scenario.toml").succeeds().err;
    assert!(said.contains("d.csv has changed") && said.contains("in the order seed, model.initial"), "{said}");
    // Only a manifest in the saved order can be from a merge.
    assert!(desk.fishwheel("report old").succeeds().err.is_empty());
    manifest["sweep"].as_array_mut().unwrap().reverse();
    desk.write("old/manifest.json", manifest.to_string());
    assert!(desk.fishwheel("report old").succeeds().err.contains("other cells' swept values"));
}

#[test]
fn an_expectation_picks_a_swept_file_by_its_path_also_when_repeated() {
    let desk = Desk::new();
    desk.write("d.csv", BROODS);
    desk.write("e.csv", format!("{BROODS}2007,90,260\n"));
    let path = desk.path("e.csv").canonicalize().unwrap();
    desk.write(
        "s.toml",
        format!(
            "{FITTED}sweep.'data.file' = ['d.csv', 'e.csv']\n[[expect]]\nquantity = 'fit.n'\nwhere.'data.file' = '{}'
             value = 7\ntolerance = 0\nsource = 'its rows'",
            path.display()
        ),
    );
    for command in ["verify s.toml", "run s.toml --out o", "verify o/scenario.toml"] {
        desk.fishwheel(command).succeeds();
    }
}
