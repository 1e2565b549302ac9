//! Nothing is lost or overwritten: interruptions, reruns, foreign files and failing cells.

use crate::desk::{BATCH, Desk, RICKER, Said};
use std::process::Stdio;

#[test]
fn kills_at_random_points_leave_the_tables_of_an_unbroken_run() {
    let (desk, started) = (Desk::with(BATCH), std::time::Instant::now());
    desk.fishwheel("run s.toml --out whole").succeeds();
    let (whole_run, mut share) = (started.elapsed(), 0.0);
    for round in 0..6 {
        let out = format!("killed-{round}");
        for _ in 0..3 {
            let mut command = desk.command(&format!("run s.toml --out {out}"));
            let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            share = (share + 0.618_034) % 1.0;
            std::thread::sleep(whole_run.mul_f64(0.7 * share));
            child.kill().and_then(|()| child.wait()).unwrap();
            // A table that can be seen is whole.
            if desk.path(&out).exists() {
                desk.tables(&out).iter().for_each(|(name, bytes)| assert!(*bytes == desk.tables("whole")[name]));
            }
        }
        desk.fishwheel(&format!("run s.toml --out {out}")).succeeds();
        desk.assert_same_tables("whole", &out);
        assert!(!desk.path(&out).join(".fishwheel").exists());
    }
}

#[test]
fn saved_parts_are_kept_and_damaged_ones_redone() {
    let desk = Desk::with(BATCH);
    desk.fishwheel("run s.toml --out whole").succeeds();
    desk.fishwheel("run s.toml --out half --shard 1/2").succeeds();
    let parts = desk.parts("half");
    let (first, mut second) = (std::fs::read(&parts[0]).unwrap(), std::fs::read(&parts[1]).unwrap());
    *second.last_mut().unwrap() ^= 1;
    std::fs::write(&parts[0], &first[..first.len() / 2]).and(std::fs::write(&parts[1], second)).unwrap();
    let said = desk.fishwheel("run s.toml --out half").succeeds();
    assert!(said.err.contains(&format!("Resuming: {} of", parts.len() - 2)), "{}", said.err);
    assert!(said.err.contains("2 damaged"), "{}", said.err);
    desk.assert_same_tables("whole", "half");
}

#[cfg(unix)]
#[test]
fn a_disk_that_fills_loses_nothing() {
    let desk = Desk::with(BATCH);
    desk.fishwheel("run s.toml --out whole").succeeds();
    let largest = desk.tables("whole").values().map(Vec::len).max().unwrap();
    // A limit on the size of files, in blocks: the first stops a part, and the second a table.
    for blocks in [8, largest / 1024 - 1] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" run s.toml --out full");
        let mut shell = std::process::Command::new("sh");
        shell.current_dir(desk.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_fishwheel")]);
        Said::from(shell.output().unwrap()).fails(1, &["cannot write", "finished work is kept"]);
        assert!(desk.tables("full").is_empty());
    }
    desk.fishwheel("run s.toml --out full").succeeds();
    desk.assert_same_tables("whole", "full");
}

#[test]
fn two_runs_cannot_write_one_folder() {
    let desk = Desk::with(BATCH);
    desk.write("out/.fishwheel/lock", "");
    let lock = std::fs::File::open(desk.path("out/.fishwheel/lock")).unwrap();
    lock.lock().unwrap();
    desk.fishwheel("run s.toml --out out").fails(1, &["another fishwheel"]);
    desk.fishwheel("run s.toml --out out --shard 1/2").fails(1, &["another fishwheel"]);
    lock.unlock().unwrap();
    desk.fishwheel("run s.toml --out out").succeeds();
}

#[test]
fn an_edit_replaces_the_default_folder_and_keeps_the_last_results() {
    let desk = Desk::with(BATCH);
    desk.fishwheel("run s.toml").succeeds();
    let first = desk.tables("outputs/s");
    desk.write("outputs/s/mine.txt", "notes");
    desk.fishwheel("run s.toml --set seed=2 --shard 1/2").succeeds();
    desk.fishwheel("run s.toml").succeeds();
    assert!(desk.tables("outputs/s") == first && !desk.parts("outputs/s").is_empty());
    desk.fishwheel("run s.toml --set seed=2").succeeds();
    assert!(desk.tables("outputs/s") != first && desk.tables("outputs/s.previous") == first);
    // The same run again must not push the earlier results out.
    desk.fishwheel("run s.toml --set seed=2 --force").succeeds();
    assert!(desk.tables("outputs/s.previous") == first && desk.read("outputs/s/mine.txt") == "notes");
}

#[test]
fn an_explicit_folder_is_not_overwritten_without_force_and_foreign_files_survive() {
    let desk = Desk::new();
    desk.fishwheel("init own-data").succeeds();
    desk.write("out/summary.parquet", "mine");
    let run = "run own-data.toml --set simulation.replicates=10 --out out";
    desk.fishwheel(run).fails(2, &["not fishwheel's", "--force"]);
    desk.fishwheel(&format!("{run} --force")).succeeds();
    assert_eq!(desk.read("out/summary.parquet.foreign-1"), "mine");
    assert!(desk.fishwheel(run).succeeds().err.contains("already holds this run"));
    desk.fishwheel(&format!("{run} --set seed=9")).fails(2, &["the scenario is not the same"]);
    desk.write("simulated-river.csv", desk.read("simulated-river.csv") + "2050,100000,300000\n");
    desk.fishwheel(run).fails(2, &["the data is not the same"]);
}

#[test]
fn a_name_cannot_lead_out_of_outputs() {
    for name in ["../up", "/root", "a/b", "a\\b", "..", ""] {
        crate::desk::refused(&format!("name = '{name}'\n{RICKER}"), &["name"]);
    }
}

#[test]
fn a_failing_cell_is_recorded_and_the_others_finish() {
    let desk = Desk::with(&format!(
        "{RICKER}[simulation]\nreplicates = 10\n[policies.p]\nfamily = 'formula'\nquota = 'sqrt(a)'
         [sweep]\n'policies.p.parameters.a' = [0.1, -1, 0.2]"
    ));
    desk.fishwheel("run s.toml").fails(1, &["cell 1", "NaN"]);
    let run = desk.results("outputs/s");
    assert_eq!(run.texts("cells", "status", ""), ["ok", "failed", "ok"]);
    assert_eq!(run.numbers("summary", "cell", "metric=mean_catch"), [0.0, 2.0]);
}

#[test]
fn a_warning_names_the_swept_value_that_it_is_about() {
    let desk = Desk::with(&format!(
        "{RICKER}[sweep]\n'noise.observation' = [{{ bias = 0.2 }}, {{ bias = 1 }}]\nseed = [1, 2]
         [simulation]\nyears = 2\n[policies]\ngoal = {{ family = 'escapement', target = 1 }}"
    ));
    let said = desk.fishwheel("run s.toml").succeeds();
    assert!(said.err.starts_with("warning: noise_observation = { bias = 0.2 }: `bias`"), "{}", said.err);
}

#[test]
fn many_small_cells_make_few_files_and_share_a_solve() {
    let desk = Desk::with(&format!(
        "{RICKER}[simulation]\nreplicates = 2\nyears = 3\n[policies]\np.family = 'dynamic_program'
         [sweep]\nseed = {{ from = 1, to = 1000, steps = 1000 }}"
    ));
    let size = desk.fishwheel("check s.toml").succeeds().out;
    assert!(size.contains("cells   1,000") && size.contains("; 1 solves"), "{size}");
    desk.fishwheel("run s.toml --out out --shard 1/1").succeeds();
    assert!(desk.parts("out").len() <= 10);
}

#[test]
fn a_job_beyond_the_limits_is_refused_with_its_numbers_in_full() {
    let desk = Desk::with(BATCH);
    desk.fishwheel("check s.toml --set simulation.replicates=1000000001").fails(2, &["is 1,000,000,001, but"]);
    desk.fishwheel("check s.toml --set policies.rate.rate=1.0000000001").fails(2, &["1.0000000001"]);
    let huge = "--set simulation.replicates=1000000000 --set simulation.years=100000 --set sweep.seed=[1,2]";
    desk.fishwheel(&format!("check s.toml {huge}")).fails(2, &["parts, and the limit is 5,000,000"]);
}

#[test]
fn names_from_a_scenario_neither_replace_a_label_nor_hide_behind_their_case() {
    let (run, _desk) = crate::desk::run(
        "sweep.simulation.steps = [2]\nsimulation.duration = 1\nequilibrium.maximize = 'catch'
         policies.lqr = { family = 'lqr', max_deviation = { N = '5%', f = '5%' } }
         [model]\nkind = 'ode'\nstates = { N = 0.6, n = 5.0 }\ncontrols.f.min = 0
         rates = { N = 'N*(1 - N) - f*N', n = '10*N - n' }
         outputs = { catch = 'f*N', simulation_steps = '2*n' }",
    );
    let values = ["n", "simulation_steps", "simulation_steps_"]
        .map(|column| run.one("trajectories", column, "policy=lqr time=0"));
    assert_eq!(values, [5.0, 2.0, 10.0]);
    assert!(run.has_note("warning", "`N` and `n` of `trajectories` differ only in case"));
}
