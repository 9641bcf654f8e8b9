use std::collections::HashMap;
use std::fmt::Write;
use std::fs;

use fastrand::Rng;

use super::*;
use crate::storage::Storage;

/// An id of one of several styles: dense, scattered, negative, long names, or numbers and then names.
fn id(style: u64, v: u64) -> String {
    match style {
        0 => v.to_string(),
        1 => (v * 100_003).to_string(),
        2 => (40 - v as i64).to_string(),
        3 => format!("{}{v}", "é".repeat(v as usize % 90 + 1)),
        _ if v % 997 == 996 => format!("n{v}"),
        _ => (v << 33).to_string(),
    }
}

/// The output or the message, and whether scratch space was used.
fn run(folder: &std::path::Path, memory: usize) -> (Result<String, String>, bool) {
    let setup = Setup::with_storage(&Options::default(), Storage::for_tests(memory, 2));
    let [graph, forest] = ["graph.csv", "forest.csv"].map(|name| Input::files([folder.join(name)]));
    let outcome = extract_with(graph, forest, Output::file(folder.join("rows.csv")), &setup);
    assert_eq!(setup.storage.budget.free(), memory);
    let rows = outcome.map(|_| fs::read_to_string(folder.join("rows.csv")).unwrap());
    (rows.map_err(|error| error.to_string()), setup.storage.meter.counts().scratch_written_bytes > 0)
}

#[test]
fn every_budget_gives_the_first_row_of_each_edge_or_the_same_error() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..10 {
        let (mut random, style, lacks_rows) = (Rng::with_seed(seed), seed % 5, seed >= 5);
        let edges: Vec<_> = (0..4000).map(|v| (random.u64(..=v), v, random.u32(..3))).collect();
        let (mut graph, mut forest) = ("source,target,weight,note\n".to_owned(), "source,target,weight\n".to_owned());
        let (mut expected, mut wanted) = (graph.clone(), HashMap::<_, u32>::new());
        // Some edges come twice, and so need two rows.
        for &(u, v, weight) in edges.iter().step_by(2).chain(edges.iter().step_by(100)) {
            *wanted.entry((u, v, weight)).or_default() += 1;
            writeln!(forest, "{},{},{weight}", id(style, v), id(style, u)).unwrap();
        }
        let every_edge = edges.iter().chain(&edges).filter(|_| !lacks_rows).copied();
        let others = (0..4000).map(|_| edges[random.usize(..edges.len())]).map(|(u, v, _)| (u, v, v as u32 % 3));
        for (index, (u, v, weight)) in others.chain(every_edge).enumerate() {
            let [a, b] = if index % 2 == 0 { [u, v] } else { [v, u] }.map(|end| id(style, end));
            let row = format!("{a},{b},{weight}{},\"row\n{index}\"\n", if index > 6000 { ".0" } else { "" });
            graph += &row;
            if let Some(count @ 1..) = wanted.get_mut(&(u, v, weight)) {
                *count -= 1;
                expected += &row;
            }
        }
        fs::write(folder.path().join("graph.csv"), graph).unwrap();
        fs::write(folder.path().join("forest.csv"), forest).unwrap();
        let (in_memory, spilled) = run(folder.path(), 64 << 20);
        assert!(!spilled);
        match &in_memory {
            Ok(rows) => assert!(!lacks_rows && *rows == expected, "seed {seed}"),
            Err(message) => assert!(message.contains(&format!("for {} more", wanted.values().sum::<u32>() - 1))),
        }
        // The larger budgets run out at later steps of loading the forest.
        assert!(run(folder.path(), 128 << 10) == (in_memory.clone(), true), "seed {seed}");
        for kib in [420, 800].into_iter().filter(|_| !lacks_rows) {
            assert!(run(folder.path(), kib << 10).0 == in_memory, "seed {seed} in {kib} KiB");
        }
    }
}
