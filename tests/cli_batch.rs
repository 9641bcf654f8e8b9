//! The program as a scheduler treats it: limited, signalled, killed and started again.
#![cfg(feature = "cli")]

mod common;

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use common::{Folder, PROGRAM};
use rustix::process::{Pid, Signal, kill_process};

const SOLVE: &str = "--memory 16M --strategy sort -o f.tsv --checkpoint saved --checkpoint-interval 0 --report r.json";

/// A graph, and its forest in `expected.tsv`.
fn graph() -> Folder {
    let folder = Folder::with(&[("f.tsv", "earlier")]);
    folder.run("generate random -n 20000 -m 100000 -o g.tsv").succeeds();
    folder.run("solve g.tsv -o expected.tsv").succeeds();
    folder
}

fn start(folder: &Folder, args: &str, input: Stdio) -> Child {
    let mut command = Command::new(PROGRAM);
    command.args(args.split_whitespace()).current_dir(folder.path("")).stdin(input).stderr(Stdio::null());
    command.spawn().unwrap()
}

/// Sends `signal` once there is a saved state, and returns the exit status.
fn interrupt(folder: &Folder, mut child: Child, signal: Signal) -> Option<i32> {
    while !folder.path("saved/spanwood.state").exists() {
        assert!(child.try_wait().unwrap().is_none(), "it ended without saving");
        std::thread::sleep(Duration::from_millis(1));
    }
    kill_process(Pid::from_child(&child), signal).unwrap();
    child.wait().unwrap().code()
}

fn assert_finished(folder: &Folder, resumed: bool) {
    assert!(folder.text("f.tsv") == folder.text("expected.tsv") && !folder.path("saved").exists());
    assert_eq!(folder.json("r.json")["resumed"], resumed);
}

#[test]
fn a_signalled_or_killed_run_resumes() {
    let (folder, solve) = (graph(), format!("solve g.tsv {SOLVE}"));
    for (signal, status) in [(Signal::TERM, Some(143)), (Signal::KILL, None)] {
        fs::write(folder.path("f.tsv"), "earlier").unwrap();
        assert_eq!(interrupt(&folder, start(&folder, &solve, Stdio::null()), signal), status);
        assert_eq!(folder.text("f.tsv"), "earlier");
        let mode = |name| folder.path(name).metadata().unwrap().permissions().mode() & 0o777;
        assert_eq!(["saved", "saved/spanwood.data", "saved/spanwood.state"].map(mode), [0o700, 0o600, 0o600]);
        folder.run(&solve).ends(0, &["resumed"]);
        assert_finished(&folder, true);
    }
}

#[test]
fn a_run_resumes_with_other_resources() {
    let folder = graph();
    for resources in ["--memory 200M --threads 1", "--memory 17M --direct-io", ""] {
        interrupt(&folder, start(&folder, &format!("solve g.tsv {SOLVE}"), Stdio::null()), Signal::KILL);
        folder.run(&format!("solve g.tsv {}", SOLVE.replace("--memory 16M", resources))).succeeds();
        assert_finished(&folder, true);
    }
}

/// Asserts that a run has started afresh, and puts the checkpoint that it set aside back in its place.
fn assert_set_aside(folder: &Folder) {
    fs::rename(folder.path("saved/unused-1"), folder.path("aside")).unwrap();
    fs::remove_dir(folder.path("saved")).unwrap();
    assert_finished(folder, false);
    fs::rename(folder.path("aside"), folder.path("saved")).unwrap();
}

#[test]
fn a_pipe_resumes_only_with_the_same_bytes() {
    let folder = graph();
    let input = fs::File::open(folder.path("g.tsv")).unwrap();
    interrupt(&folder, start(&folder, &format!("solve - {SOLVE}"), input.into()), Signal::KILL);
    folder.shell(&format!("sort g.tsv | spanwood solve - {SOLVE}")).ends(0, &["saved/unused-1; starting afresh"]);
    assert_set_aside(&folder);
    folder.shell(&format!("cat g.tsv | spanwood solve - {SOLVE}")).succeeds();
    assert_finished(&folder, true);
}

#[test]
fn other_options_start_afresh() {
    let (folder, seeded) = (graph(), format!("solve g.tsv --seed 5 {SOLVE}"));
    interrupt(&folder, start(&folder, &seeded, Stdio::null()), Signal::KILL);
    folder.run(&format!("solve g.tsv {SOLVE}")).ends(0, &["other options", "starting afresh"]);
    assert_set_aside(&folder);
    folder.run(&seeded).succeeds();
    assert_finished(&folder, true);

    interrupt(&folder, start(&folder, &format!("solve g.tsv --maximum {SOLVE}"), Stdio::null()), Signal::KILL);
    folder.run(&format!("solve g.tsv {SOLVE}")).ends(0, &["other options", "starting afresh"]);
    assert_set_aside(&folder);
}

#[test]
fn a_signal_ends_a_run_that_waits_on_a_pipe() {
    let folder = Folder::with(&[]);
    let mut child = start(&folder, "solve - -o f.tsv", Stdio::piped());
    // More than a pipe holds, so the program is reading once this returns.
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all("1 2 3\n".repeat(50_000).as_bytes()).unwrap();
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(143));
    assert!(folder.names().is_empty());
}

#[test]
fn limits_on_files_are_kept_or_explained() {
    let folder = Folder::with(&[]);
    folder.run("generate random -n 2000 -m 1M --record u32,u32,u32 -o g.bin").succeeds();
    let sort = "spanwood solve g.bin --record u32,u32,u32 -o f.bin --memory 16M --strategy sort --scratch .";
    folder.shell(&format!("ulimit -f 64; {sort}")).ends(3, &["scratch data in .", "ulimit -f"]);
    folder.shell(&format!("{sort} --max-scratch 1M")).ends(3, &["will need about", "--max-scratch"]);
    let parts = "mkdir parts; for i in $(seq 40); do head -c 1200 g.bin > parts/$i; done";
    let solve = "spanwood solve parts --record u32,u32,u32 --vertex-count 2000 --strategy sweep --checkpoint c";
    folder.shell(&format!("{parts}; ulimit -n 32; {solve} -o f.tsv")).succeeds();
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_works_under_a_limit_on_its_data() {
    let folder = graph();
    for (kibibytes, strategy) in [(204_800, "auto"), (65_536, "sort"), (40_960, "sweep")] {
        let solve = format!("spanwood solve g.tsv -o f.tsv --threads 64 --strategy {strategy} --report r.json");
        folder.shell(&format!("ulimit -d {kibibytes}; {solve}")).ends(0, &["half of ulimit -d"]);
        assert_eq!(folder.json("r.json")["memory_budget_bytes"], kibibytes * 1024 / 2);
        assert_finished(&folder, false);
    }
    // The dictionary of names and the sort each have room for nearly the whole budget.
    let solve = "spanwood solve names.tsv -o f.tsv --threads 64 --strategy sort";
    folder.shell(&format!("head -n 9000 g.tsv | sed 's/^/v/' > names.tsv; ulimit -d 204800; {solve}")).succeeds();
}

/// Runs the Slurm script in docs/batch.md, with the shell commands `solver` in place of the program. Returns the job's
/// status, and whether it was requeued.
fn run_slurm_job(solver: &str, restarts: u32) -> (Option<i32>, bool) {
    let page = include_str!("../docs/batch.md");
    let script = page[page.find("#!/bin/bash").unwrap()..].split("```").next().unwrap();
    let solver = format!("#!/bin/sh\n{solver}\n");
    let scontrol = "#!/bin/sh\necho \"$@\" > asked\n";
    let folder = Folder::with(&[("job.sh", script), ("bin/spanwood", &solver), ("bin/scontrol", scontrol)]);
    let variables = format!("PATH=\"$PWD/bin:$PATH\" SCRATCH=. SLURM_JOB_ID=7 SLURM_RESTART_COUNT={restarts}");
    let status = folder.shell(&format!("chmod +x bin/*; {variables} bash job.sh")).status;
    (status, folder.path("asked").exists() && folder.text("asked") == "requeue 7\n")
}

#[test]
fn the_manuals_job_is_requeued_only_after_a_signal_and_not_for_ever() {
    // This solver sends Slurm's signal to the job, and ends with `status` a moment after it is told to stop.
    let signalled = |status: i32| {
        format!(
            "trap 'sleep 0.1; exit {status}' TERM; sleep 0.2; kill -USR1 $PPID; for _ in $(seq 200); do sleep 0.05; done"
        )
    };
    assert_eq!(run_slurm_job(&signalled(143), 0), (Some(143), true));
    assert_eq!(run_slurm_job(&signalled(143), 9), (Some(143), true));
    assert_eq!(run_slurm_job(&signalled(143), 10), (Some(143), false));
    for status in [0, 3] {
        assert_eq!(run_slurm_job(&signalled(status), 0), (Some(status), false));
    }
    for status in [0, 2, 143] {
        assert_eq!(run_slurm_job(&format!("exit {status}"), 0), (Some(status), false));
    }
}

#[test]
fn a_checkpoint_may_not_lie_in_the_input() {
    let folder = Folder::with(&[("parts/a.txt", "1 2 3\n")]);
    folder.run("solve parts --checkpoint parts/saved").ends(2, &["would be read as part of parts"]);
}

#[test]
fn completions_and_the_manual_know_the_options() {
    let folder = Folder::with(&[]);
    assert!(folder.run("completions bash").succeeds().out.contains("--checkpoint-interval"));
    let page = folder.run("man").succeeds().out;
    assert!(page.contains(".TH spanwood 1") && page.contains(r"\-\-checkpoint\-interval"), "{page}");
}
