//! Runs that crash, and go on from their checkpoints.

use std::fs;
use std::time::Duration;

use super::*;

const FILES: [&str; 2] = ["labels", "sizes"];

/// Runs in `storage`, and saves a checkpoint wherever it can.
fn saving(
    case: &Case,
    wanted: &ClusterOptions,
    outputs: ClusterOutputs<'_>,
    storage: &Storage,
) -> crate::Result<ClusterReport> {
    let (checkpoint, checkpoint_interval) = (Some(case.path("checkpoint")), Some(Duration::ZERO));
    let options = Options { checkpoint, checkpoint_interval, ..Options::default() };
    let set_up = |options: &Options| Ok(Setup::with_storage(options, storage.clone()));
    cluster_with(Input::files([case.path("graph.tsv")]), wanted, outputs, &options, &set_up)
}

/// Crashes in the save that follows so many `saves`, or else at the first row of labels. Returns the saves that it made.
fn crash(case: &Case, wanted: &ClusterOptions, saves: u64) -> u64 {
    // With one thread, every run saves at the same points.
    let storage = Storage::for_tests(TIGHT, 1);
    *storage.meter.faults.in_save.lock() = Some((saves, 0));
    let outputs = case.labels_and_sizes().visit_labels(|_| Err(std::io::Error::other("an injected fault")));
    let error = saving(case, wanted, outputs, &storage).unwrap_err();
    assert!(error.to_string().contains("an injected fault"), "{error}");
    let plan = *storage.meter.faults.in_save.lock();
    saves - plan.map_or(0, |(left, _)| left)
}

#[test]
fn a_failed_run_leaves_the_old_files_and_resumes_to_the_same_bytes() {
    let cut = ClusterOptions { cuts: vec![Cut::Threshold(60.into())], ..ClusterOptions::default() };
    let hdbscan = ClusterOptions { min_samples: Some(3), ..ClusterOptions::default() };
    for (wanted, name) in [(&cut, SPELLINGS[1]), (&hdbscan, SPELLINGS[3])] {
        let case = Case::new(&grouped_edges(1, 9000, 1 << 20), name);
        case.run(wanted, case.labels_and_sizes(), AMPLE, Width::Narrow);
        let expected = FILES.map(|file| case.text(file));
        let crash_and_resume = |saves: u64, step: &str| {
            FILES.iter().for_each(|file| fs::write(case.path(file), "old").unwrap());
            let made = crash(&case, wanted, saves);
            assert_eq!(FILES.map(|file| case.text(file)), ["old", "old"]);
            assert!(
                case.text("checkpoint/spanwood.state").contains(&format!("\"step\":{{\"{step}\"")),
                "not in {step}"
            );
            let report = saving(&case, wanted, case.labels_and_sizes(), &Storage::for_tests(2 * TIGHT, 2)).unwrap();
            assert!(report.run.resumed && FILES.map(|file| case.text(file)) == expected);
            assert!(!case.path("checkpoint/spanwood.state").exists());
            made
        };
        let all_saves = crash_and_resume(u64::MAX, "Name");
        crash_and_resume(all_saves - 1, "Solve");
        crash_and_resume(3, "Ingest");
    }
}

#[test]
fn the_checkpoint_of_a_tighter_threshold_is_not_used() {
    let case = Case::new(&grouped_edges(2, 6000, 100), SPELLINGS[0]);
    let at = |weight: i32| ClusterOptions { cuts: vec![Cut::Threshold(weight.into())], ..ClusterOptions::default() };
    crash(&case, &at(10), 2);
    assert!(case.path("checkpoint/spanwood.state").exists());
    assert!(!saving(&case, &at(90), case.labels_and_sizes(), &Storage::for_tests(TIGHT, 2)).unwrap().run.resumed);
}
