//! Checkpoints that version 0.1.0 saved in the middle of a run resume, and give the bytes that it gave.
//! tests/data/README.md describes the samples.
#![cfg(feature = "cli")]

#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;

macro_rules! sample_tests {
    ($sample:ident) => {
        #[test]
        fn resumes() {
            crate::resume(&$sample);
        }
    };
}
#[path = "released/samples.rs"]
mod samples;

use std::collections::BTreeSet;
use std::fs;

use common::Folder;
use samples::{Input, SAMPLES, Sample, data};

/// Asserts that `sample` resumes under the command that saved it, and gives the released bytes.
fn resume(sample: &Sample) {
    let folder = Folder::with(&[]);
    sample.input.write(&folder.path(""));
    let command = match sample.input.record() {
        Some(record) => format!("spanwood solve graph? --record {record}"),
        None if matches!(sample.input, Input::Pipe(_)) => "cat graph0 | spanwood solve -".to_owned(),
        None => "spanwood solve graph?".to_owned(),
    };
    sample.unpack(&folder.path(""));

    let Sample { name, args, threads, .. } = sample;
    let output = args.split_once("-o ").map_or("forest.tsv", |(_, output)| output);
    let args = if args.contains("-o ") { args.to_string() } else { format!("{args} -o {output}") };
    let resources = format!("--memory 16M --threads {threads} --checkpoint saved");
    let run = folder.shell(&format!("{command} {args} {resources} --report report.json")).succeeds();

    let report = folder.json("report.json");
    assert_eq!(report["resumed"], true, "{name} started afresh: {}", run.err);
    let checksum = crc32fast::hash(&fs::read(folder.path(output)).unwrap());
    assert_eq!(checksum, sample.checksum, "{name} gave another forest: {report}");
    assert!(!folder.path("saved/spanwood.state").exists(), "{name} left its checkpoint");
}

#[test]
fn the_samples_cover_every_level_and_stage() {
    let mut covered = BTreeSet::new();
    for sample in SAMPLES {
        let state = sample.state();
        let lines: Vec<serde_json::Value> = state.lines().skip(1).map(|line| line.parse().unwrap()).collect();
        assert!(state.starts_with("spanwood checkpoint 1 "), "{}", sample.name);
        assert_eq!(lines[0]["memory"], 16 << 20, "{}", sample.name);
        assert_eq!(lines[0]["threads"], sample.threads, "{}", sample.name);

        let level = lines[2].as_str().unwrap();
        let stage = lines.iter().find(|line| line[0].get("strategy").is_some()).and_then(|line| line[1][0].as_str());
        assert_eq!(stage.unwrap_or(level), sample.saved_in, "{}", sample.name);
        covered.extend([level, sample.saved_in].map(str::to_owned));
    }
    let levels = ["Read", "Replay", "Rewrite", "Solve", "Name"];
    let stages = ["Stream", "Filter", "Sort", "Merge", "Boruvka", "Blocks", "Relabel", "Sweep", "Giant", "Order"];
    assert_eq!(covered, levels.into_iter().chain(stages).map(str::to_owned).collect());
}

#[test]
fn every_stored_sample_is_tested() {
    let entries = data().read_dir().unwrap().map(|entry| entry.unwrap().path());
    let stored: BTreeSet<_> = entries.filter(|path| path.join("spanwood.state").exists()).collect();
    assert_eq!(stored, SAMPLES.iter().map(Sample::folder).collect());
}
