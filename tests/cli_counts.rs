//! The report's counts of bytes read and written, against the counts that Linux keeps in `/proc/PID/io`.

#![cfg(all(feature = "cli", target_os = "linux"))]

#[allow(dead_code, reason = "each test file uses a part")]
mod common;

use std::fs;

use common::Folder;
use serde_json::Value;

/// In a budget below 1 GiB, the command reads its own page tables at each phase. In this budget it reads only a fixed
/// set of system files, and the small graphs here touch little of the memory.
const RESOURCES: &str = "--memory 2G --threads 2";
/// Numbers in those system files vary in length from run to run. Missing the head of one file would be an error of 4
/// KiB.
const START_UP_NOISE: i64 = 512;
/// More files than the reader keeps the heads of.
const FILES: usize = 50;
const RAW: &str = "--record u32,u32,u32";

/// One run of `solve`.
struct Counted {
    /// The report's `io` object.
    io: Value,
    /// The bytes that the system saw being read, less those in the report.
    unreported_reads: i64,
}

impl Counted {
    fn bytes(&self, key: &str) -> i64 {
        self.io[key].as_i64().unwrap()
    }
}

/// Runs `solve` with `arguments`, and checks that the report has every byte that the system saw being written.
///
/// The counts come from the shell that has waited for the program, since a process adds the counts of its finished
/// children to its own. Only root could read them from the finished program itself.
#[track_caller]
fn solve(folder: &Folder, arguments: &str) -> Counted {
    // To replace a file, the command would read the system's table of mounts.
    let solve = format!("rm -f report.json forest.* && spanwood solve {arguments} {RESOURCES} --report report.json");
    let script = format!("{solve} && cat /proc/$$/io");
    let run = folder.shell(&script).succeeds();
    let system = |key| run.out.lines().find_map(|line| line.strip_prefix(key)).unwrap().parse::<i64>().unwrap();
    let mut counted = Counted { io: folder.json("report.json")["io"].take(), unreported_reads: system("rchar: ") };
    counted.unreported_reads -= counted.bytes("input_read_bytes") + counted.bytes("scratch_read_bytes");
    let messages = (run.err.len() + folder.text("report.json").len()) as i64;
    let reported = counted.bytes("scratch_written_bytes") + counted.bytes("output_written_bytes");
    assert_eq!(reported, system("wchar: ") - messages, "bytes written by {arguments}");
    counted
}

/// Like [`solve`], and also checks the bytes read. A run on an empty file shows what the program reads to start.
#[track_caller]
fn assert_all_counted(folder: &Folder, arguments: &str) -> Counted {
    fs::write(folder.path("empty"), "").unwrap();
    let start_up = solve(folder, "empty -o forest.tsv").unreported_reads;
    let counted = solve(folder, arguments);
    let missed = counted.unreported_reads - start_up;
    assert!(missed.abs() <= START_UP_NOISE, "{missed} bytes read by {arguments} are not in {}", counted.io);
    counted
}

/// A folder in which `parts` holds [`FILES`] copies of a small graph, in the format that `ending` names.
fn small_files(ending: &str) -> Folder {
    let folder = Folder::with(&[]);
    let layout = if ending == "bin" { RAW } else { "" };
    folder.run(&format!("generate random -n 500 -m 1000 -o one.{ending} {layout}")).succeeds();
    fs::create_dir(folder.path("parts")).unwrap();
    for index in 0..FILES {
        fs::copy(folder.path(&format!("one.{ending}")), folder.path(&format!("parts/{index}.{ending}"))).unwrap();
    }
    folder
}

#[test]
fn many_small_files_of_each_format() {
    let parquet = cfg!(feature = "parquet").then_some("parquet");
    for ending in ["csv", "tsv.gz", "tsv.zst", "spw"].into_iter().chain(parquet) {
        assert_all_counted(&small_files(ending), &format!("parts -o forest.{ending}"));
    }
}

#[test]
fn many_small_files_of_raw_records() {
    let folder = small_files("bin");
    for options in ["", "--vertex-count 500", "--direct-io"] {
        assert_all_counted(&folder, &format!("parts {RAW} {options} -o forest.bin"));
    }
}

#[test]
fn a_run_that_spills_and_a_run_that_saves_checkpoints() {
    let folder = small_files("tsv");
    folder.run("generate random -n 500 -m 600000 -o parts/large.tsv").succeeds();
    for options in ["--scratch .", "--checkpoint saved --checkpoint-interval 0"] {
        let counted =
            assert_all_counted(&folder, &format!("parts --vertex-count 500 --strategy sort {options} -o forest.tsv"));
        assert!(counted.bytes("scratch_written_bytes") > 1 << 20 && counted.bytes("scratch_read_bytes") > 1 << 20);
    }
}

#[test]
fn a_file_that_is_read_once_counts_once() {
    for ending in ["csv", "tsv.gz", "spw"] {
        let folder = small_files(ending);
        let size = folder.path(&format!("one.{ending}")).metadata().unwrap().len() as i64;
        let counted = assert_all_counted(&folder, &format!("one.{ending} -o forest.tsv"));
        assert_eq!(counted.bytes("input_read_bytes"), size, "{ending}");
    }
}
