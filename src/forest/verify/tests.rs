//! The check on disk against the check in memory, which `tests/cli_verify.rs` holds to an oracle.

use std::collections::BTreeSet;

use fastrand::Rng;
use petgraph::unionfind::UnionFind;

use super::*;
use crate::graph::{Vertex, Weight, Width};
use crate::storage::Storage;

type Edge = (usize, usize, i64);

/// A graph of one of several shapes: random, a path with chords, a star with a rim, or many triangles.
fn graph(random: &mut Rng, shape: u64, vertices: usize) -> Vec<Edge> {
    let weights: &[i64] = [&[][..], &[], &[0, 1], &[i64::MIN, -1, i64::MAX]][random.usize(..4)];
    let mut edge = |i: usize| {
        let (v, other) = (i / 2, random.usize(..vertices));
        let ends = match (shape, i % 2) {
            (0, _) => (random.usize(..vertices), other),
            (1, 0) | (2, 0) => (v, (v + 1) % vertices),
            (1, _) => (v, other),
            (2, _) => (0, v),
            _ => (v, (v / 3 * 3 + other % 3).min(vertices - 1)),
        };
        (ends.0, ends.1, random.choice(weights).copied().unwrap_or_else(|| random.i64(0..5000)))
    };
    (0..2 * vertices).map(&mut edge).collect()
}

/// The edges that join two trees, in the order given.
fn greedy(vertices: usize, edges: impl IntoIterator<Item = Edge>) -> Vec<Edge> {
    let mut sets = UnionFind::new(vertices);
    edges.into_iter().filter(|&(u, v, _)| sets.union(u, v)).collect()
}

fn mutate(random: &mut Rng, way: u64, vertices: usize, graph: &[Edge], forest: &mut Vec<Edge>) {
    for _ in 0..random.usize(1..6) {
        let (at, other) = (random.usize(..forest.len()), graph[random.usize(..graph.len())]);
        match way {
            0 => drop(forest.swap_remove(at)),
            1 => forest.push([other, forest[at], (other.0, other.0, other.2)][random.usize(..3)]),
            2 => forest[at].2 ^= 1,
            3 => *forest = greedy(vertices, [(other.0, random.usize(..vertices), 7)].into_iter().chain(forest.clone())),
            4 | 5 => *forest = greedy(vertices, [other].into_iter().chain(forest.clone())),
            _ => {}
        }
    }
}

/// Ids that are in a row, nearly so, scattered, negative, names, or numbers among names.
fn id(style: u64, v: usize, names: &[String]) -> Vertex<'_> {
    match (style, v as u64) {
        (0, v) => Vertex::Unsigned(v + 1),
        (1, v) => Vertex::Unsigned(2 * v + v % 2),
        (2, v) => Vertex::Unsigned(u64::MAX - v * v),
        (3, v) => Vertex::Signed(5 - v as i64),
        (4, v) if v % 9 != 8 => Vertex::Unsigned(v),
        _ => Vertex::Name(&names[v]),
    }
}

#[test]
fn the_check_on_disk_finds_the_witness_of_the_check_in_memory() {
    let mut seen = BTreeSet::new();
    for seed in 0..42 {
        let (mut random, options) = (Rng::with_seed(seed), Options { maximum: seed % 5 < 2, ..Options::default() });
        let vertices = if seed % 13 == 4 { 7000 } else { random.usize(10..1500) };
        let shape = random.u64(..4);
        let graph = graph(&mut random, shape, vertices);
        let mut sorted = graph.clone();
        sorted.sort_by_key(|&(u, v, weight)| (if options.maximum { !weight } else { weight }, u.min(v), u.max(v)));
        let mut forest = greedy(vertices, sorted);
        mutate(&mut random, seed % 7, vertices, &graph, &mut forest);

        let names: Vec<_> = (0..vertices).map(|v| format!("{}{v}", "é".repeat(1 + v % 20))).collect();
        let spell = |edges: &[Edge], are_decimals: bool| {
            let weight = |weight: i64| if are_decimals { Weight::Float64(weight as f64) } else { weight.into() };
            let id = |v| id(seed % 6, v, &names);
            Input::edges(edges.iter().map(|&(u, v, w)| (id(u), id(v), weight(w))).collect::<Vec<_>>())
        };
        let are_decimals = [random.u32(..4) == 0, random.u32(..4) == 0];
        let run = |memory: usize| {
            let mut setup = Setup::with_storage(&options, Storage::for_tests(memory, 2));
            setup.least_width = if seed % 4 == 3 { Width::Wide } else { Width::Narrow };
            let verdict = verify_with(spell(&graph, are_decimals[0]), spell(&forest, are_decimals[1]), &setup);
            let Verdict { fault, input_edges, forest_edges, total_weight, io, .. } = verdict.expect("a verdict");
            assert_eq!(setup.storage.budget.free(), memory);
            ((fault, input_edges, forest_edges, total_weight), io.scratch_written_bytes > 0)
        };
        let (expected, spilled) = run(64 << 20);
        assert!(!spilled);
        assert_eq!(run(64 << 10), (expected.clone(), true), "seed {seed}");
        if vertices > 1500 {
            // These budgets run out at later steps of loading the forest.
            [400, 900].into_iter().for_each(|kib| assert_eq!(run(kib << 10).0, expected, "seed {seed}, {kib} KiB"));
        }
        seen.insert(format!("{:?}", expected.0.map(|fault| fault.kind)));
    }
    assert_eq!(seen.len(), 6, "{seen:?}");
}

#[test]
fn empty_forests_and_self_loops_are_checked_on_disk() {
    let check = |graph: &[(&str, &str, i64)], forest: &[(&str, &str, i64)]| {
        let setup = Setup::with_storage(&Options::default(), Storage::for_tests(64 << 10, 1));
        let verdict = verify_with(Input::slice(graph), Input::slice(forest), &setup).unwrap();
        verdict.fault.map(|fault| fault.to_string()).unwrap_or_default()
    };
    assert_eq!(check(&[("a", "a", 1)], &[]), "");
    assert_eq!(check(&[("a", "a", 1), ("b", "c", 2)], &[("c", "b", 2)]), "");
    assert!(check(&[("a", "b", 1)], &[]).starts_with("not spanning"));
    assert!(check(&[], &[("a", "a", 5)]).contains("(\"a\", \"a\", weight 5) closes a cycle"));
    assert!(check(&[], &[("a", "b", 5)]).ends_with("is not in the input"));
}
