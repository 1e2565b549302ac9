//! What `submit` asks of Slurm, told by stand-ins for its commands. `.ci/slurm` tries a real cluster.

use crate::desk::{BATCH, Desk, Said};
use std::os::unix::fs::PermissionsExt;

/// It refuses indices from 3 up, lists each task in `queue`, and leaves a script for it in `jobs`.
const SBATCH: &str = r#"
    tasks=N/A
    for word; do case $word in
        --wrap=*) job=${word#*=};; --chdir=*) folder=${word#*=};; --quiet) exit;;
        --array=*) tasks=$(echo "${word#*=}" | sed 's/1-2/1 2/');;
    esac; done
    case $tasks in *[3-9]*) echo 'Invalid job array specification' >&2; exit 1;; esac
    echo "$*" >>calls
    number=$(($(wc -l <calls)))
    for task in $tasks; do
        echo "$number $task PENDING $folder" >>queue
        echo "(SLURM_ARRAY_TASK_ID=$task; $job)" >>jobs
    done
    echo $number"#;

fn cluster() -> Desk {
    let desk = Desk::with(BATCH);
    let scontrol = "echo \"$*\" >>updates; echo 'MaxArraySize            = 3'";
    for (name, script) in [("bin/sbatch", SBATCH), ("bin/squeue", "cat queue"), ("bin/scontrol", scontrol)] {
        desk.write(name, format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(desk.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }
    desk
}

fn submit(desk: &Desk, options: &str) -> Said {
    let path = format!("{}:{}", desk.path("bin").display(), std::env::var("PATH").unwrap());
    desk.command(&format!("submit s.toml --slurm --out out {options}")).env("PATH", path).output().unwrap().into()
}

#[test]
fn the_jobs_run_what_was_submitted_in_arrays_that_the_cluster_allows() {
    let desk = cluster();
    assert_eq!(submit(&desk, "--shards 5 --set simulation.years=90 -- --quiet").succeeds().out, "");
    assert!(desk.read("calls").contains("--dependency=afterany:1:2:3"));
    let mut jobs = std::process::Command::new("sh");
    jobs.current_dir(desk.path("")).args(["-e", "jobs"]).env("FISHWHEEL_SIMULATION__YEARS", "5");
    Said::from(jobs.output().unwrap()).succeeds();
    desk.fishwheel("run s.toml --set simulation.years=90 --out whole").succeeds();
    desk.assert_same_tables("whole", "out");
}

#[test]
fn what_is_still_queued_is_not_queued_again() {
    let desk = cluster();
    submit(&desk, "--shards 2").succeeds();
    let queue = desk.read("queue");
    assert!(submit(&desk, "--shards 2").succeeds().out.contains("Still queued: shards 1, 2 of 2"));
    submit(&desk, "--shards 3").fails(1, &["still queued in 2 shards", "scancel 1 2"]);
    assert_eq!(desk.read("queue"), queue);
    // Shard 2 is cancelled. The merge that is queued must wait for its new job.
    desk.write("queue", queue.replace("1 2 PENDING", "1 2 COMPLETING"));
    let said = submit(&desk, "--shards 2").succeeds().out;
    assert!(said.contains("Submitted shard 2 of 2 as job 3") && said.contains("The merge is job 2"), "{said}");
    assert!(desk.read("updates").ends_with("update JobId=2 Dependency=afterany:1:3\n"));
}
