//! Shards, merging, and what is handed to Slurm. `.ci/slurm` tries a real cluster.

use crate::desk::{BATCH, Desk, RICKER};

#[test]
fn merged_shards_equal_one_run_for_many_cells_and_for_one_large_cell() {
    let large = format!(
        "{RICKER}[noise]\nprocess.sd = 0.5\n[metrics]\nlimit = 0.5\nbaseline = 'a'\n[simulation]\nreplicates = 70001\nyears = 80
         [policies]\na = {{ family = 'harvest_rate', rate = 0.5 }}\nb.family = 'dynamic_program'"
    );
    for scenario in [BATCH, &large] {
        let desk = Desk::with(scenario);
        desk.fishwheel("run s.toml --out whole").succeeds();
        for shard in [3, 1, 2] {
            let before = desk.parts("split").len();
            desk.fishwheel(&format!("run s.toml --out split --shard {shard}/3 --threads {shard}")).succeeds();
            assert!(desk.parts("split").len() > before, "shard {shard} was idle");
        }
        // The merge needs nothing but the folder.
        std::fs::remove_file(desk.path("s.toml")).unwrap();
        desk.fishwheel("merge split").succeeds();
        desk.assert_same_tables("whole", "split");
        assert!(desk.fishwheel("merge split").succeeds().err.contains("already merged"));
    }
}

#[test]
fn a_missing_damaged_or_foreign_shard_is_named() {
    let desk = Desk::with(BATCH);
    for shard in [1, 3] {
        desk.fishwheel(&format!("run s.toml --out out --shard {shard}/4")).succeeds();
    }
    desk.fishwheel("merge out").fails(1, &["shards 2, 4 of 4"]);
    std::fs::write(&desk.parts("out")[0], "").unwrap();
    desk.fishwheel("merge out").fails(1, &["shards 1, 2, 4 of 4"]);
    desk.fishwheel("run s.toml --out out --shard 2/4 --set seed=7").fails(2, &["a different run"]);
    desk.fishwheel("run s.toml --out out --shard 2/4 --set seed=7 --force").succeeds();
    desk.fishwheel("merge out").fails(2, &["foreign", "seed 7): shard 2/4", "seed 0): shard 1/4, 3/4"]);
    desk.fishwheel("merge nowhere").fails(2, &["no finished run"]);
    for shard in ["0/2", "3/2", "1", "1/0"] {
        desk.fishwheel(&format!("run s.toml --shard {shard}")).fails(2, &["I from 1 to N"]);
    }
}

#[test]
fn a_merge_refuses_a_copy_of_the_data_that_changed_under_it() {
    let desk = Desk::new();
    desk.fishwheel("init own-data").succeeds();
    desk.fishwheel("run own-data.toml --set simulation.replicates=10 --shard 1/1").succeeds();
    let copy = desk.parts("outputs/own-data")[0].with_file_name("scenario-data/simulated-river.csv");
    std::fs::write(copy, desk.read("simulated-river.csv") + "2050,100000,300000\n").unwrap();
    desk.fishwheel("merge outputs/own-data").fails(2, &["the data has changed"]);
}

#[test]
fn a_trial_run_and_a_merge_leave_each_other_whole() {
    let desk = Desk::with(&BATCH.replace("4000", "300"));
    desk.fishwheel("run s.toml --out out --shard 1/1").succeeds();
    let parts = desk.parts("out");
    let trial = "run s.toml --out out --set simulation.replicates=2";
    assert!(desk.fishwheel(&format!("{trial} --force")).succeeds().err.contains("another run is kept"));
    assert!(desk.fishwheel(trial).succeeds().err.contains("already holds this run") && desk.parts("out") == parts);
    let of_trial = desk.tables("out");
    desk.fishwheel("merge out").succeeds();
    assert!(desk.tables("out.previous") == of_trial && desk.tables("out") != of_trial);
    // As a merge leaves it that is killed while it deletes the parts.
    desk.write("out/.fishwheel/spent-0/task-000001.part", "");
    assert!(desk.fishwheel("merge out").succeeds().err.contains("already merged"));
    assert!(!desk.path("out/.fishwheel").exists());
}

#[cfg(unix)]
#[test]
fn the_printed_script_runs_only_what_is_missing_and_keeps_paths_as_text() {
    let (desk, out) = (Desk::with(BATCH), "it's a \"$(touch hit)\" `touch hit`; folder");
    let said = |arguments: &str| {
        let output = desk.command(arguments).args(["--out", out]).output().unwrap();
        crate::desk::Said::from(output).succeeds().out
    };
    said("run s.toml --shard 2/4");
    let script = said("submit s.toml --slurm --shards 4 --print");
    assert!(script.contains("--array=1,3-4") && script.contains("afterany"), "{script}");
    // A stand-in for sbatch, which runs the job at once.
    let sbatch = r#"sbatch() {
        tasks=0
        for word; do case $word in --wrap=*) job=${word#*=};; --array=*) tasks='1 3 4';; esac; done
        for task in $tasks; do SLURM_ARRAY_TASK_ID=$task sh -c "$job" >&2; done
        echo 7
    }"#;
    let mut shell = std::process::Command::new("sh");
    shell.current_dir(desk.path("")).args(["-c", &format!("{sbatch}\n{script}")]);
    crate::desk::Said::from(shell.output().unwrap()).succeeds();
    desk.fishwheel("run s.toml --out whole").succeeds();
    desk.assert_same_tables("whole", out);
    assert!(!desk.path("hit").exists());
    desk.fishwheel("submit s.toml --slurm --shards 2 --print -- --array=1-9").fails(2, &["--array"]);
}

#[test]
fn merged_and_resumed_rows_carry_the_swept_values_that_made_them() {
    let base = "model = { kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.5, beta = 0.05, initial = 10 }
        policies.goal = { family = 'escapement', target = 1 }\nsimulation = { replicates = 1, years = 1 }\n[sweep]";
    let (range, list) = ("policies.goal.target = { from = 1, to = 5, steps = 41 }", "model.initial = [10, 20, 30]");
    let desk = Desk::with(&[base, range, list].join("\n"));
    for command in ["run s.toml --shard 1/1 --out merged", "merge merged", "run s.toml --shard 1/2"] {
        desk.fishwheel(command).succeeds();
    }
    desk.write("s.toml", [base, list, range].join("\n"));
    desk.fishwheel("run s.toml").succeeds();
    for run in ["merged", "outputs/s"].map(|folder| desk.results(folder)) {
        let [catch, stock, goal] = ["value", "model_initial", "policies_goal_target"]
            .map(|column| run.numbers("summary", column, "metric=mean_catch"));
        assert_eq!(catch.len(), 123);
        (0..123).for_each(|cell| crate::desk::assert_near(catch[cell], stock[cell] - goal[cell], 1e-12));
    }
}

#[test]
fn merging_several_runs_in_one_folder_loses_none() {
    let desk = Desk::with(&format!(
        "{}[simulation]\nyears = 2\n[policies]\np = {{ family = 'harvest_rate', rate = 0.1 }}",
        crate::desk::RICKER
    ));
    for seed in 1..=3 {
        desk.fishwheel(&format!("run s.toml --set seed={seed} --shard 1/1 --out o --force")).succeeds();
    }
    for entry in std::fs::read_dir(desk.path("o/.fishwheel")).unwrap().map(Result::unwrap).collect::<Vec<_>>() {
        if let Some(id) = entry.file_name().to_str().unwrap().strip_prefix("run-") {
            desk.fishwheel(&format!("merge o --run {id}")).succeeds();
        }
    }
    let scenarios =
        ["o", "o.previous", "o.previous-2"].map(|folder| desk.read(&format!("{folder}/scenario.toml"))).concat();
    assert!((1..=3).all(|seed| scenarios.contains(&format!("seed = {seed}\n"))));
}
