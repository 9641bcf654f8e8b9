//! Every kernel against an independent oracle, in exactly the memory that it asks for.

mod mechanisms;

use petgraph::unionfind::UnionFind;

use super::proxy::{Graph, with_graph};
use super::{Counters, Kernel};
use crate::ErrorKind;
use crate::graph::{Edge, Edge12, Edge16, Edge24, Record};
use crate::storage::Storage;

pub(super) fn on_graph(edges: &[Edge12], vertices: usize, seed: u64, mut work: impl FnMut(&Graph<'_>)) {
    with_graph(&Storage::for_tests(1 << 30, 1), edges, vertices, seed, &mut |graph| {
        work(graph);
        Ok(())
    })
    .unwrap();
}

/// Textbook Kruskal on another crate's union-find.
pub(super) fn oracle<R: Record>(edges: &[R], vertices: usize) -> Vec<R> {
    let mut sorted = edges.to_vec();
    let mut sets = UnionFind::<usize>::new(vertices);
    sorted.sort();
    sorted.retain(|edge| sets.union(edge.ends().0, edge.ends().1));
    sorted
}

/// Which of a kernel's two entry points a test calls.
#[derive(Clone, Copy, PartialEq)]
enum Entry {
    Run,
    RunInPlace,
}

fn solve<R: Record>(kernel: Kernel, edges: &[R], vertices: usize, threads: usize, entry: Entry) -> (Vec<R>, Counters) {
    let storage = Storage::for_tests(0, threads);
    let seed = edges.len() as u64;
    let mut edges = edges.to_vec();
    let mut counters = Counters::new();
    let mut forest = Vec::new();
    let outcome = if entry == Entry::RunInPlace {
        let storage = storage.resized(kernel.min_bytes_in_place::<R>(&storage, vertices, edges.len()));
        kernel.run_in_place(&storage, &mut edges, vertices, seed, &mut counters).map(|len| forest.extend(&edges[..len]))
    } else {
        let storage = storage.resized(kernel.min_bytes::<R>(&storage, vertices, edges.len()));
        kernel.run(&storage, &mut edges, vertices, seed, &mut counters, &mut |found| {
            forest.extend(found);
            Ok(())
        })
    };
    outcome.unwrap_or_else(|error| panic!("{kernel} on {vertices} vertices and {seed} edges: {error}"));
    (forest, counters)
}

/// Checks the kernel's forest against the oracle, and returns the kernel's counters.
fn counters_of(kernel: Kernel, edges: &[Edge12], vertices: usize) -> Counters {
    let (forest, counters) = solve(kernel, edges, vertices, 3, Entry::Run);
    assert!(forest == oracle(edges, vertices), "a wrong forest from {kernel}");
    counters
}

fn random_graph(vertices: usize, edges: usize, seed: u64) -> Vec<Edge12> {
    let mut random = fastrand::Rng::with_seed(seed);
    let n = vertices as u64;
    (0..edges).map(|_| Edge12::new(random.u64(..n), random.u64(..n), random.u64(..1 << 30))).collect()
}

/// A random graph, a ring, hubs, components or clusters; with loops, copies, and weights that tie or lie far apart.
fn multigraph<E: Edge>(vertices: usize, edges: usize, random: &mut fastrand::Rng) -> Vec<E> {
    let n = vertices as u64;
    let shape = random.u8(..6);
    let weights = random.u8(..6);
    let mut all = Vec::new();
    for i in 0..edges as u64 {
        let (u, v) = (random.u64(..n), random.u64(..n));
        let (u, v) = match shape {
            0 => (i % n, (i + 1) % n),
            1 => (u % 3 % n, v),
            2 => (u, (u / 8 * 8 + v % 8) % n),
            3 if i % 16 > 0 => (u, (u / 4 * 4 + v % 4) % n),
            _ => (u, v),
        };
        let weight = match weights {
            0 => 7,
            1 => random.u64(..3).wrapping_mul(0x9e37_79b9_7f4a_7c15),
            2 => random.u64(..) >> random.u32(..64),
            3 => i,
            4 => (i + 1).trailing_zeros().into(),
            _ => random.u64(..1000),
        };
        all.push(if i > 0 && random.u8(..10) == 0 { all[random.usize(..all.len())] } else { E::new(u, v, weight) });
    }
    all
}

fn check_all<R: Record>(edges: &[R], vertices: usize, seed: u64) {
    let expected = oracle(edges, vertices);
    for &kernel in Kernel::ALL {
        let entry = if seed % 5 < 3 { Entry::RunInPlace } else { Entry::Run };
        let (forest, _) = solve(kernel, edges, vertices, 1 + seed as usize % 3, entry);
        assert!(forest == expected, "a wrong forest from {kernel}, seed {seed}");
    }
}

/// Checks all kernels on a multigraph, either as it is or as contracted edges whose ends are unrelated to their order.
fn check_seed<E: Edge>(seed: u64, vertices: usize, edges: usize) {
    let mut random = fastrand::Rng::with_seed(seed);
    let edges = multigraph::<E>(vertices, edges, &mut random);
    if random.bool() {
        return check_all(&edges, vertices, seed);
    }
    let left = random.usize(1..=vertices);
    let contracted: Vec<_> =
        edges.iter().map(|edge| edge.with_ends(edge.ends().1 * 7 % left, edge.ends().0 * 7 % left)).collect();
    check_all(&contracted, left, seed);
}

#[test]
fn every_kernel_finds_the_one_forest_of_any_multigraph() {
    check_all::<Edge12>(&[], 0, 0);
    check_all::<Edge12>(&[], 0, 4);
    let mut random = fastrand::Rng::with_seed(0);
    for seed in 0..2000 {
        let vertices = random.usize(1..if seed % 50 == 0 { 400 } else { 24 });
        let edges = random.usize(..vertices * [1, 2, 5][seed as usize / 3 % 3] + 2);
        [check_seed::<Edge12>, check_seed::<Edge16>, check_seed::<Edge24>][random.usize(..3)](seed, vertices, edges);
    }
}

#[test]
fn every_kernel_copes_with_weights_that_its_sample_missed() {
    for seed in 0..8 {
        check_seed::<Edge16>(seed, 300, 2500);
    }
}

#[test]
fn filter_kruskal_splits_a_dense_graph_in_two() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let vertices = random.usize(1..900);
        let edges = multigraph::<Edge12>(vertices, 9000, &mut random);
        let entry = [Entry::RunInPlace, Entry::Run][seed as usize % 2];
        let (forest, _) = solve(Kernel::FilterKruskal, &edges, vertices, 1 + seed as usize % 3, entry);
        assert!(forest == oracle(&edges, vertices), "seed {seed}");
    }
}

#[test]
fn every_kernel_solves_the_textbook_example() {
    let rows = [
        (0, 1, 7),
        (0, 3, 5),
        (1, 2, 8),
        (1, 3, 9),
        (1, 4, 7),
        (2, 4, 5),
        (3, 4, 15),
        (3, 5, 6),
        (4, 5, 8),
        (4, 6, 9),
        (5, 6, 11),
    ];
    let edges = rows.map(|(u, v, weight)| Edge12::new(u, v, weight));
    for &kernel in Kernel::ALL {
        assert_eq!(solve(kernel, &edges, 7, 1, Entry::Run).0.iter().map(Edge::key).sum::<u64>(), 39, "{kernel}");
    }
}

#[test]
fn a_long_ring_needs_little_stack() {
    // Falling weights make one chain of all the choices.
    const VERTICES: u64 = 12_000;
    let ring: Vec<_> = (0..VERTICES).map(|v| Edge12::new(v, (v + 1) % VERTICES, VERTICES - v)).collect();
    let work = move || Kernel::ALL.iter().for_each(|&kernel| drop(counters_of(kernel, &ring, VERTICES as usize)));
    std::thread::Builder::new().stack_size(192 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn minimum_bytes_rise_with_the_graph_and_saturate() {
    let storage = Storage::for_tests(0, 2);
    let sizes = || (0..300).chain((9..34).flat_map(|bits| [(1 << bits) - 1, 1 << bits]));
    for &kernel in Kernel::ALL.iter().filter(|kernel| !kernel.is_kruskal()) {
        let min_bytes = |vertices, edges| kernel.min_bytes_in_place::<Edge24>(&storage, vertices, edges);
        for fixed in [0, 1, 100, 1 << 20] {
            assert!(sizes().map(|size| min_bytes(size, fixed)).is_sorted(), "{kernel}");
            assert!(sizes().map(|size| min_bytes(fixed, size)).is_sorted(), "{kernel}");
        }
        assert_eq!(kernel.min_bytes::<Edge24>(&storage, usize::MAX, usize::MAX), usize::MAX);
        assert_eq!(kernel.min_bytes::<Edge24>(&storage, 10, 1 << 32), usize::MAX);
    }
}

#[test]
fn every_kernel_stops_when_cancelled_and_adds_to_its_counters() {
    let edges = random_graph(200, 1000, 1);
    for &kernel in Kernel::ALL {
        let storage = Storage::for_tests(1 << 30, 1);
        let mut counters = Counters::new();
        let run = |counters: &mut Counters| kernel.run_in_place(&storage, &mut edges.clone(), 200, 0, counters);
        run(&mut counters).unwrap();
        let once = counters.clone();
        run(&mut counters).unwrap();
        assert!(once.iter().all(|(name, &value)| counters[name] == 2 * value), "{kernel}: {counters:?}");
        assert!(storage.monitor.take_warnings().is_empty());
        storage.monitor.cancel();
        assert_eq!(run(&mut counters).unwrap_err().kind(), ErrorKind::Cancelled, "{kernel}");
    }
}
