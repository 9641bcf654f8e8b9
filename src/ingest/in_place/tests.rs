//! Raw files without a vertex count, whose ids are bounded by a sample or by a scan.

use std::collections::BTreeSet;

use crate::settings::Setup;
use crate::solve::tests::{graph, oracle, plan_with, solve_with};
use crate::storage::Storage;
use crate::{Input, Options, Output, ReadOptions, Report, Strategy};

/// Solves raw records with no vertex count, and holds the forest and the counts against the oracle.
/// Also returns the bytes of input that the plan expected to be read.
fn check(rows: &[(u64, u64, i64)], strategy: Strategy, kib: usize) -> (Report, u64) {
    let folder = tempfile::tempdir().unwrap();
    let (path, output) = (folder.path().join("edges.bin"), folder.path().join("forest.csv"));
    let records: Vec<_> = rows.iter().map(|&(u, v, weight)| [u as u32, v as u32, weight as u32]).collect();
    std::fs::write(&path, bytemuck::cast_slice(&records)).unwrap();
    let read = ReadOptions { record: Some("u32,u32,u32".parse().unwrap()), ..Default::default() };
    let input = || Input::files([&path]).with_options(read.clone());
    let options = Options { strategy, ..Default::default() };
    let setup = || Setup::with_storage(&options, Storage::for_tests(kib << 10, 2));
    let report = solve_with(input(), Output::file(&output), &setup()).unwrap();

    let ids: BTreeSet<u64> = rows.iter().flat_map(|row| [row.0, row.1]).collect();
    let forest = oracle(rows, ids.last().unwrap() + 1, false);
    let lines: String = forest.iter().map(|(u, v, weight)| format!("{u},{v},{weight}\n")).collect();
    assert!(std::fs::read_to_string(output).unwrap() == format!("source,target,weight\n{lines}"), "{strategy}");
    assert_eq!((report.vertices, report.components), (ids.len() as u64, (ids.len() - forest.len()) as u64));
    assert!(report.phases.iter().all(|phase| phase.vertices <= report.vertices));
    let read = report.io.input_read_bytes + report.io.scratch_read_bytes;
    assert_eq!(report.phases.iter().map(|phase| phase.read_bytes).sum::<u64>(), read);
    (report, plan_with(input(), &setup(), Default::default()).unwrap().io.input_read_bytes)
}

fn was_surveyed(report: &Report) -> bool {
    report.phases.iter().any(|phase| phase.name == "survey")
}

#[test]
fn every_strategy_counts_the_ids_in_its_first_pass() {
    for shape in [0, 1, 3, 4] {
        let mut rows = graph(shape, 12_000, 60_000, 1000, shape);
        // Some numbers are unused, and one vertex has only a loop.
        rows.retain(|row| row.0 % 100 != 7 && row.1 % 100 != 7);
        rows.insert(20_000, (507, 507, 1));
        for strategy in [Strategy::Auto, Strategy::Filter, Strategy::Sort, Strategy::Boruvka, Strategy::Sweep] {
            assert!(!was_surveyed(&check(&rows, strategy, 384).0), "{strategy} on shape {shape}");
        }
    }
}

#[test]
fn a_graph_that_its_lightest_edges_connect_is_read_once() {
    let rows = graph(0, 1000, 400_000, 1 << 30, 1);
    let (report, planned) = check(&rows, Strategy::Filter, 1024);
    assert_eq!((report.phases.len(), report.phases[0].name, planned), (2, "filter", 12 * 400_000));
}

#[test]
fn an_id_that_the_sample_misses_costs_a_survey() {
    for outlier in [13_000, 5_000_000] {
        let mut rows = graph(0, 12_000, 200_000, 1000, 2);
        rows[199_000].0 = outlier;
        for strategy in [Strategy::Auto, Strategy::Sweep] {
            assert!(was_surveyed(&check(&rows, strategy, 384).0));
        }
    }
}

#[test]
fn few_ids_far_apart_are_not_swept() {
    let rows: Vec<_> = graph(0, 1000, 100_000, 1000, 3).iter().map(|row| (row.0 * 200, row.1 * 200, row.2)).collect();
    assert_eq!(check(&rows, Strategy::Auto, 384).0.strategy, Strategy::Stream);
}

#[test]
fn a_graph_of_loops_has_an_empty_forest() {
    let rows: Vec<_> = (0..60_000).map(|i| (i % 12_000, i % 12_000, 1)).collect();
    assert!(!was_surveyed(&check(&rows, Strategy::Auto, 384).0));
}
