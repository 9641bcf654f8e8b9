//! Runs that fail again and again, and go on from their checkpoints.

use std::fs;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::*;

const FILES: [&str; 2] = ["labels", "sizes"];

/// Runs with a checkpoint, and crashes in the save that follows so many `saves`, if given.
fn with_crash(
    case: &Case,
    wanted: &ClusterOptions,
    outputs: ClusterOutputs<'_>,
    saves: Option<u64>,
    memory: usize,
) -> crate::Result<ClusterReport> {
    let (checkpoint, checkpoint_interval) = (Some(case.path("checkpoint")), Some(Duration::ZERO));
    let options = Options { checkpoint, checkpoint_interval, ..Options::default() };
    let set_up = |options: &Options| {
        let storage = Storage::for_tests(memory, 2);
        *storage.meter.faults.in_save.lock() = saves.map(|saves| (saves, 0));
        storage.meter.faults.lasting.store(true, Relaxed);
        Ok(Setup::with_storage(options, storage))
    };
    cluster_with(Input::files([case.path("graph.tsv")]), wanted, outputs, &options, &set_up)
}

#[test]
fn a_failed_run_leaves_the_old_files_and_resumes_to_the_same_bytes() {
    let cut = ClusterOptions { cuts: vec![Cut::Threshold(60.into())], ..ClusterOptions::default() };
    let hdbscan = ClusterOptions { min_samples: Some(3), ..ClusterOptions::default() };
    for (wanted, name) in [(&cut, SPELLINGS[1]), (&hdbscan, SPELLINGS[3])] {
        let case = Case::new(&grouped_edges(1, 9000, 1 << 20), name);
        case.run(wanted, case.labels_and_sizes(), AMPLE, Width::Narrow);
        let expected = FILES.map(|file| case.text(file));
        FILES.iter().for_each(|file| fs::write(case.path(file), "old").unwrap());
        let (mut budgets, mut steps) = ([TIGHT, 2 * TIGHT].into_iter().cycle(), BTreeSet::new());
        // The runs get ever further, until one fails at its first row of labels.
        while !steps.contains("\"Name\"") {
            let outputs = case.labels_and_sizes().visit_labels(|_| Err(std::io::Error::other("an injected fault")));
            let error = with_crash(&case, wanted, outputs, Some(6), budgets.next().unwrap()).unwrap_err();
            assert!(error.to_string().contains("an injected fault"), "{error}");
            assert_eq!(FILES.map(|file| case.text(file)), ["old", "old"]);
            let state = fs::read_to_string(case.path("checkpoint/spanwood.state")).unwrap_or_default();
            steps.extend(["\"Ingest\"", "\"Solve\"", "\"Name\""].into_iter().filter(|step| state.contains(step)));
        }
        let report = with_crash(&case, wanted, case.labels_and_sizes(), None, TIGHT).unwrap();
        assert!(report.run.resumed && steps.len() == 3, "{steps:?}");
        assert!(FILES.map(|file| case.text(file)) == expected);
        assert!(!case.path("checkpoint/spanwood.state").exists());
    }
}

#[test]
fn the_checkpoint_of_a_tighter_threshold_is_not_used() {
    let case = Case::new(&grouped_edges(2, 6000, 100), SPELLINGS[0]);
    let at = |weight: i32| ClusterOptions { cuts: vec![Cut::Threshold(weight.into())], ..ClusterOptions::default() };
    with_crash(&case, &at(10), case.labels_and_sizes(), Some(2), TIGHT).unwrap_err();
    assert!(case.path("checkpoint/spanwood.state").exists());
    assert!(!with_crash(&case, &at(90), case.labels_and_sizes(), None, TIGHT).unwrap().run.resumed);
}
