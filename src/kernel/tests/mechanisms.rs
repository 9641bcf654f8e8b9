//! What makes each kernel the algorithm that it is named after.

use super::{counters_of, multigraph, on_graph, oracle, random_graph};
use crate::graph::{Edge, Edge12, Record};
use crate::kernel::minor::{Minor, PhaseTables};
use crate::kernel::path_maxima::PathMaxima;
use crate::kernel::proxy::{Graph, Proxy, Rank};
use crate::kernel::quantiser::KeyQuantiser;
use crate::kernel::{Counters, Kernel, kkt, reverse_delete, two_edge};
use crate::storage::Storage;

fn proxies(graph: &Graph<'_>) -> Vec<Proxy> {
    Minor::load(graph, &mut graph.buffer(graph.edges).unwrap()).unwrap().edges.to_vec()
}

#[test]
fn keys_never_fall_and_tell_edges_of_a_few_weights_apart() {
    for seed in 0..100 {
        let mut edges = multigraph::<Edge12>(100, 200, &mut fastrand::Rng::with_seed(seed));
        let quantiser = KeyQuantiser::new(&edges[..seed as usize]);
        edges.sort();
        assert!(edges.iter().map(|edge| quantiser.key(edge)).is_sorted(), "seed {seed}");
    }
    let mut edges: Vec<_> = (1..500).map(|v| Edge12::new(v, v + 1, (v % 3) << 30)).collect();
    let quantiser = KeyQuantiser::new(&edges);
    edges.sort();
    assert!(edges.is_sorted_by(|a, b| quantiser.key(a) < quantiser.key(b)));
}

/// A forest in which each vertex has an earlier vertex as its parent, or no parent. The seed picks a bushy forest, a
/// path, or a path with a deep Borůvka tree.
fn forest(vertices: usize, seed: u64) -> Vec<Edge12> {
    let mut random = fastrand::Rng::with_seed(seed);
    let edge = |v: u64| match seed % 4 {
        0 => Some(Edge12::new(random.u64(..v), v, random.u64(..50))),
        1 => (random.u8(..20) > 0).then(|| Edge12::new(v - 1 - random.u64(..v.min(3)), v, random.u64(..1 << 30))),
        2 => Some(Edge12::new(v - 1, v, random.u64(..1 << 30))),
        _ => Some(Edge12::new(v - 1, v, u64::from(v.trailing_zeros()) + random.u64(..2))),
    };
    (1..vertices as u64).filter_map(edge).collect()
}

/// Returns the answers for random paths, and the steps that they took.
fn path_maxima(forest: &[Edge12], vertices: usize, paths: usize) -> (Vec<(Proxy, Rank)>, usize) {
    let mut answers = Vec::new();
    let mut steps = 0;
    let paths = random_graph(vertices, paths, 1).into_iter().filter(|path| !path.is_loop());
    let paths: Vec<_> =
        paths.map(|path| Proxy { id: 0, key: 1, a: path.ends().0 as u32, b: path.ends().1 as u32 }).collect();
    on_graph(forest, vertices, 0, |graph| {
        let forest = Minor { edges: &mut proxies(graph), vertices };
        let maxima = PathMaxima::new(graph, forest, &paths, &mut PhaseTables::new(graph).unwrap()).unwrap();
        (answers, steps) = (paths.iter().map(|path| (*path, maxima.heaviest(path))).collect(), maxima.steps);
    });
    (answers, steps)
}

#[test]
fn path_maxima_match_a_walk_along_each_path() {
    for seed in 0..120 {
        let vertices = 2 + 3 * seed as usize;
        let forest = forest(vertices, seed);
        let mut up = vec![None; vertices];
        forest.iter().for_each(|edge| up[edge.ends().1] = Some(*edge));
        for (path, rank) in path_maxima(&forest, vertices, [5, 60, 400][seed as usize % 3]).0 {
            let [mut a, mut b] = path.ends();
            let mut heaviest = None;
            while a != b {
                let Some(edge) = up[a.max(b)] else { break };
                (a, b, heaviest) = (a.min(b), edge.ends().0, heaviest.max(Some(edge)));
            }
            assert_eq!(forest.get(rank.id() as usize).copied(), heaviest.filter(|_| a == b), "seed {seed}");
        }
    }
}

#[test]
fn path_maxima_take_linear_work() {
    for (vertices, seed) in [(1 << 8, 3), (1 << 14, 3), (1 << 14, 2), (1 << 14, 0)] {
        let steps = path_maxima(&forest(vertices, seed), vertices, vertices).1;
        assert!(steps < 9 * vertices, "{steps} steps for {vertices} vertices");
    }
}

#[test]
fn the_forest_of_a_half_sample_leaves_about_2n_light_edges() {
    const VERTICES: usize = 400;
    const SEEDS: u64 = 10;
    let edges = random_graph(VERTICES, 20 * VERTICES, 1);
    let mut light = 0;
    for seed in 0..SEEDS {
        on_graph(&edges, VERTICES, seed, |graph| {
            let mut minor = Minor { edges: &mut proxies(graph), vertices: VERTICES };
            kkt::Solver::new(graph).unwrap().filter(&mut minor, &mut proxies(graph)).unwrap();
            light += minor.edges.len();
        });
    }
    let per_vertex = light as f64 / SEEDS as f64 / VERTICES as f64;
    assert!((1.8..2.1).contains(&per_vertex), "{per_vertex}");
}

#[test]
fn kkt_does_bounded_work_an_edge() {
    for vertices in [1 << 9, 1 << 13] {
        let counters = counters_of(Kernel::Kkt, &random_graph(vertices, 8 * vertices, 2), vertices);
        assert!(counters["sampled_edges"] > 0 && counters["heavy_edges_dropped"] > 0);
        assert!(counters["work"] < 14 * 8 * vertices as u64, "{counters:?}");
    }
}

#[test]
fn boruvka_does_linear_work_on_planar_graphs() {
    // Paths that only halve in each phase, and a hub whose heavy spokes would all survive unless parallel edges were
    // removed.
    for bits in [6, 13] {
        let n = 1u64 << bits;
        let path = (1..n).map(|v| Edge12::new(v - 1, v, v.trailing_zeros().into()));
        let hub = (1..n).map(|v| Edge12::new(n + v - 1, n + v, v.trailing_zeros().into()));
        let fan: Vec<_> = path.chain(hub).chain((0..n).map(|v| Edge12::new(v, n, 100 + v))).collect();
        let counters = counters_of(Kernel::Boruvka, &fan, 2 * n as usize);
        assert!(counters["phases"] > bits && counters["edges_scanned"] < 3 * fan.len() as u64, "{counters:?}");
    }
    let side = 100;
    let mut random = fastrand::Rng::with_seed(1);
    let cells = (0..side * (side - 1)).filter(|v| (v + 1) % side > 0);
    let grid: Vec<_> =
        cells.flat_map(|v| [1, side, side + 1].map(|step| Edge12::new(v, v + step, random.u64(..1000)))).collect();
    assert!(counters_of(Kernel::Boruvka, &grid, (side * side) as usize)["edges_scanned"] < 2 * grid.len() as u64);
}

#[test]
fn parallel_boruvka_shares_out_many_blocks_and_takes_the_same_phases() {
    for (vertices, edges) in [(20_000, 40_000), (500, 30_000)] {
        let edges = random_graph(vertices, edges, 3);
        let phases = |kernel| counters_of(kernel, &edges, vertices)["phases"];
        assert_eq!(phases(Kernel::BoruvkaParallel), phases(Kernel::Boruvka));
    }
}

#[test]
fn boruvka_prim_hands_over_after_log_log_n_phases() {
    let mut edges: Vec<_> = (1..4096u64).map(|v| Edge12::new(v - 1, v, v.trailing_zeros().into())).collect();
    edges.extend(random_graph(4096, 4096, 1));
    let counters = counters_of(Kernel::BoruvkaPrim, &edges, 4096);
    assert!(counters["phases"] == 4 && counters["decrease_keys"] > 0, "{counters:?}");
}

#[test]
fn fredman_tarjan_grows_many_trees_only_while_the_graph_is_sparse() {
    let sparse = counters_of(Kernel::FredmanTarjan, &random_graph(5000, 7500, 1), 5000);
    assert!((2..=4).contains(&sparse["phases"]) && sparse["trees_grown"] > 1000, "{sparse:?}");
    let dense = counters_of(Kernel::FredmanTarjan, &random_graph(500, 5000, 1), 500);
    assert_eq!((dense["phases"], dense["trees_grown"]), (1, 1));
}

#[test]
fn reverse_delete_stops_when_a_forest_is_left() {
    let rows = [(0, 1, 1), (1, 2, 2), (0, 2, 3), (2, 3, 4), (3, 4, 5)];
    let edges = rows.map(|(u, v, weight)| Edge12::new(u, v, weight));
    assert_eq!(counters_of(Kernel::ReverseDelete, &edges, 6)["edges_examined"], 3);
}

#[test]
fn two_edge_misses_the_bridge_between_two_triangles_until_it_is_repaired() {
    let rows = [(0, 1, 1), (1, 2, 1), (0, 2, 1), (3, 4, 1), (4, 5, 1), (3, 5, 1), (2, 3, 5), (0, 6, 10), (5, 6, 11)];
    let edges = rows.map(|(u, v, weight)| Edge12::new(u, v, weight));
    on_graph(&edges, 7, 0, |graph| {
        let minor = Minor { edges: &mut proxies(graph), vertices: 7 };
        two_edge::mark_first_forest(graph, &minor, &mut Counters::new()).unwrap();
        assert_eq!(rows.iter().zip(0..).filter(|&(_, id)| graph.is_marked(id)).map(|(row, _)| row.2).sum::<u64>(), 25);
    });
    assert_eq!(oracle(&edges, 7).iter().map(Edge::key).sum::<u64>(), 19);
    assert_eq!(counters_of(Kernel::TwoEdge, &edges, 7)["repaired_edges"], 1);
}

#[test]
fn quadratic_kernels_warn_before_a_very_long_run() {
    let vertices = 1 << 20;
    let mut edges = vec![Edge12::new(0, 1, 1); 1 << 20];
    let storage = Storage::for_tests(1 << 30, 1);
    storage.monitor.cancel();
    Kernel::PrimDense.run_in_place(&storage, &mut edges, vertices, 0, &mut Counters::new()).unwrap_err();
    assert!(storage.monitor.take_warnings()[0].contains("quadratic"));

    on_graph(&[], 0, 0, |graph| {
        reverse_delete::warn_if_slow(graph, 1 << 24, &Counters::new());
        reverse_delete::warn_if_slow(graph, 1 << 24, &Counters::from([("edges_examined", 1 << 24)]));
        assert_eq!(graph.storage.monitor.take_warnings().len(), 1);
    });
}
