use fastrand::Rng;

use super::soft_heap::{Cell, Heap, Item, Pool};
use super::*;
use crate::error::ErrorKind;
use crate::graph::{Edge, Edge12, Edge24, Record};
use crate::kernel::Counters;
use crate::kernel::minor::PositionOrder;
use crate::kernel::proxy::{Rank, with_graph};
use crate::kernel::tests::{on_graph, oracle};
use crate::storage::Storage;

const ALGORITHMS: [Algorithm; 2] = [ALGORITHM, PAPER_ALGORITHM];

/// An `exact_rank` that no tree reaches.
const EXACT: u32 = 64;

fn edge(u: usize, v: usize, key: u64) -> Edge12 {
    Edge12::new(u as u64, v as u64, key)
}

/// Solves in exactly the memory stated, and compares with the oracle.
fn check<R: Record>(edges: &[R], vertices: usize, constants: &Constants) -> WorkCounters {
    let words = arena_words(constants, vertices, edges.len()) + edges.len().div_ceil(32);
    let mut counters = WorkCounters::default();
    with_graph(&Storage::for_tests(4 * words, 1), edges, vertices, 0, &mut |graph| {
        counters = solve(graph, constants)?;
        let mut forest = Vec::from_iter((0..edges.len()).filter(|&id| graph.is_marked(id as u32)).map(|id| edges[id]));
        forest.sort();
        assert_eq!(forest, oracle(edges, vertices));
        Ok(())
    })
    .unwrap();
    counters
}

/// Constants with which the first hierarchy is built on the graph as it is given.
fn without_phases() -> Constants {
    Constants { phases: 0, base: 2, ..Constants::PRACTICAL }
}

/// A path whose weights fall from vertex 0 on, and heavier random chords.
fn falling_path(vertices: usize, chords: usize) -> Vec<Edge12> {
    let mut rng = Rng::with_seed(1);
    let chords = (0..chords).map(|_| edge(rng.usize(..vertices), rng.usize(..vertices), rng.u64(1 << 20..1 << 21)));
    (1..vertices).map(|v| edge(v - 1, v, (vertices - v) as u64)).chain(chords).collect()
}

/// A graph with ties, loops, copies and isolated vertices, and often a nearly monotone path that deepens the hierarchy.
fn multigraph(rng: &mut Rng, vertices: usize) -> Vec<Edge12> {
    let weights = [1, 4, 100, 1 << 32][rng.usize(..4)];
    let mut edges = Vec::new();
    if rng.bool() {
        let noise = rng.u64(1..8);
        edges.extend((1..vertices).map(|v| edge(v - 1, v, (vertices - v) as u64 + rng.u64(..noise))));
    }
    let least = if weights < 1 << 32 { rng.u64(..=edges.len() as u64) } else { 0 };
    for _ in 0..rng.usize(..5 * vertices) {
        let new = edge(rng.usize(..vertices), rng.usize(..vertices), least + rng.u64(..weights));
        edges.extend(std::iter::repeat_n(new, 1 + usize::from(rng.u8(..16) == 0)));
    }
    edges
}

/// A graph that `phases` Borůvka phases turn into the given one, by halving a light path for each vertex.
fn inflated(edges: &[Edge12], vertices: usize, phases: u32) -> Vec<Edge12> {
    let paths = (1..vertices << phases).filter(|v| v.trailing_zeros() < phases);
    let given = edges.iter().map(|e| edge(e.ends().0 << phases, e.ends().1 << phases, e.key() + u64::from(phases)));
    paths.map(|v| edge(v - 1, v, v.trailing_zeros().into())).chain(given).collect()
}

#[test]
fn a_soft_heap_keeps_its_items_and_its_bound_on_corruption() {
    // Ties between keys go through these records, which rise with their positions.
    let records = Vec::from_iter((0..3000).map(|id| edge(0, 1, id)));
    on_graph(&records, 2, 0, |graph| {
        let mut proxies = graph.buffer(graph.edges).unwrap();
        let edges = Minor::load(graph, &mut proxies).unwrap().edges;
        for exact_rank in [2, 4, 6, EXACT] {
            check_soft_heap(PositionOrder { graph, edges }, exact_rank);
        }
    });
}

/// Inserts an item for each edge of `order` into two heaps, and now and then melds the heaps and deletes items.
fn check_soft_heap(order: PositionOrder<'_>, exact_rank: u32) {
    let item_count = order.edges.len() as u32;
    let mut rng = Rng::with_seed(exact_rank.into());
    let mut cells = vec![<Cell as bytemuck::Zeroable>::zeroed(); Pool::cells(item_count.into()) as usize];
    let mut pool = Pool::new(&mut cells, exact_rank, order);
    let mut heap = Heap::default();
    let mut other = Heap::default();
    let mut alive = Vec::new();
    let mut reported = vec![false; item_count as usize];
    for edge in 0..item_count {
        let item = Item { key: Rank::new(rng.u32(..500), edge), far: edge };
        pool.insert(if rng.bool() { &mut heap } else { &mut other }, item);
        alive.push(true);
        if rng.u8(..32) > 0 {
            continue;
        }
        pool.meld(&mut heap, &mut other);
        for _ in 0..rng.u8(..24) {
            alive[rng.usize(..=edge as usize)] &= rng.u8(..4) > 0;
            let Some((least, _)) = pool.find_min(&mut heap, |item| alive[item.far as usize]) else { break };
            alive[least.far as usize] = false;
        }
        let least = pool.find_min(&mut heap, |item| alive[item.far as usize]);
        pool.drain_fresh(&mut heap, |item| assert!(!std::mem::replace(&mut reported[item.far as usize], true)));

        let mut items = pool.items(&heap);
        let corrupted = items.iter().filter(|(item, ckey)| item.key != *ckey).count();
        assert!((corrupted as u128) << exact_rank <= 3 * u128::from(pool.inserts), "{corrupted} are corrupted");
        items.retain(|(item, _)| alive[item.far as usize]);
        assert_eq!(items.len(), alive.iter().filter(|&&alive| alive).count());
        for (item, ckey) in items {
            assert!(!order.less(ckey, item.key) && !order.less(ckey, least.unwrap().1));
            assert_eq!(reported[item.far as usize], item.key != ckey);
        }
    }
    assert_eq!(pool.corruptions > 0, exact_rank != EXACT);
}

#[test]
fn the_constants_are_the_papers() {
    let paper = Constants::paper;
    let targets = |t| [1, 2, 3, 4].map(|height| (paper(0, 0).target)(t, height));
    assert_eq!((targets(2), targets(3)), ([8, 64, 4096, 1 << 24], [8, 512, u64::MAX, u64::MAX]));
    assert_eq!(
        [paper(32768, 32768).t, paper(32769, 32768).t, paper(32769, 1 << 17).t, paper(MAX_SIZE, 0).t],
        [1, 2, 1, 2]
    );
    assert_eq!((paper(0, 0).phases, paper(0, 0).exact_rank), (16, 6));
}

#[test]
fn a_falling_path_fills_three_levels_and_a_rising_one_fuses() {
    let rising = Vec::from_iter((1..600).map(|v| edge(v - 1, v, v as u64)));
    let once = Constants { base: 599, ..without_phases() };
    let falling = check(&falling_path(600, 0), 600, &once);
    let rising = check(&rising, 600, &once);
    assert_eq!((falling.nested_calls, falling.fusions, rising.fusions), (75 + 2 + 1, 0, 591));
}

#[test]
fn edges_go_bad_only_in_soft_heaps() {
    let edges = falling_path(600, 2400);
    let exact = check(&edges, 600, &Constants { exact_rank: EXACT, ..without_phases() });
    assert!(exact.discarded_edges > 0 && exact.corrupted_edges + exact.bad_edges == 0, "{exact:?}");
    let soft = check(&edges, 600, &Constants { exact_rank: 0, ..without_phases() });
    assert!(soft.bad_edges > 500 && soft.bad_chain_links > 0 && soft.bad_fusions > 0, "{soft:?}");

    let mut fan = falling_path(600, 0);
    fan.extend((2..600).map(|v| edge(0, v, 1000 + v as u64)));
    let usual = check(&fan, 600, &without_phases());
    assert!((1..=fan.len() as u64 / 2).contains(&usual.bad_edges), "{usual:?}");
}

#[test]
fn clusters_get_hierarchies_of_their_own() {
    let counters = check(&falling_path(600, 2400), 600, &Constants { t: 3, exact_rank: EXACT, ..without_phases() });
    assert!(counters.nested_hierarchies > 75, "{counters:?}");
}

#[test]
fn seeded_multigraphs_keep_the_invariants_and_reach_every_mechanism() {
    let mut counters = Counters::new();
    for seed in 0..2500 {
        let mut rng = Rng::with_seed(seed);
        let vertices = rng.usize(1..70);
        let constants = Constants {
            phases: u32::from(rng.u8(..4) == 0),
            exact_rank: [0, 0, 2, 4, EXACT][rng.usize(..5)],
            t: rng.u32(2..=4),
            target: [|_, _| 2, |_, _| 3, |_, _| 4, without_phases().target][rng.usize(..4)],
            audit: seed % 8 == 0,
            ..without_phases()
        };
        check(&multigraph(&mut rng, vertices), vertices, &constants).add_to(&mut counters);
    }
    assert!(counters.values().all(|&count| count > 100), "{counters:?}");
}

#[test]
fn a_hierarchy_takes_at_most_four_inserts_an_edge() {
    let edges = falling_path(600, 12_000);
    let counters = check(&edges, 600, &Constants { base: 599, target: |_, _| 2, ..without_phases() });
    assert!(counters.hierarchies == 1 && counters.soft_heap_inserts <= 4 * edges.len() as u64, "{counters:?}");
}

#[test]
fn contracted_edges_with_wide_keys_are_ordered_by_their_input_edges() {
    for seed in 0..50 {
        let mut rng = Rng::with_seed(seed);
        let contracted = Vec::from_iter((0..400).map(|i| {
            // Few distinct 32-bit keys, so that most comparisons are ties.
            let key = [0, 1 << 63, u64::MAX - 3][rng.usize(..3)] + rng.u64(..4);
            Edge24::new(rng.u64(..), i, key).with_ends(rng.usize(..60), rng.usize(..60))
        }));
        check(&contracted, 60, &Constants { exact_rank: 0, ..without_phases() });
    }
}

#[test]
fn chazelle_runs_in_exactly_its_minimum_bytes() {
    let mut rng = Rng::with_seed(7);
    let complete = Vec::from_iter((0..60).flat_map(|u| (0..u).map(move |v| (u, v))));
    let complete = Vec::from_iter(complete.into_iter().map(|(u, v)| edge(u, v, rng.u64(..1000))));
    let star = Vec::from_iter((1..200).map(|v| edge(0, v, v as u64)));
    let shapes = [(complete, 60), (star, 200), (falling_path(200, 0), 200), (falling_path(200, 3000), 200)];
    let mut graphs = Vec::from_iter(shapes.map(|(edges, n)| (inflated(&edges, n, 3), n << 3, true)));
    graphs.extend([(vec![], 0), (vec![], 9), (vec![edge(0, 0, 1)], 1)].map(|(edges, n)| (edges, n, false)));
    graphs.extend([(vec![edge(0, 1, 1); 500], 2, false), (vec![edge(3, 4999, 1)], 5000, false)]);
    for (edges, vertices, builds) in graphs {
        for (algorithm, builds) in ALGORITHMS.into_iter().zip([builds, false]) {
            let storage = Storage::for_tests(algorithm.min_bytes(vertices, edges.len()), 1);
            let mut forest = edges.clone();
            let mut counters = Counters::new();
            let len = algorithm.run(&storage, &mut forest, vertices, 0, &mut counters).unwrap();
            forest[..len].sort();
            assert_eq!(forest[..len], oracle(&edges, vertices));
            assert_eq!(counters["soft_heap_inserts"] > 0 && counters["hierarchy_nodes"] > 0, builds);
        }
    }
}

#[test]
fn the_papers_constants_build_a_hierarchy_on_what_sixteen_phases_leave() {
    let core = falling_path(5, 12);
    let mut edges = inflated(&core, 5, 16);
    let mut counters = Counters::new();
    let storage = Storage::for_tests(PAPER_ALGORITHM.min_bytes(5 << 16, edges.len()), 1);
    let len = PAPER_ALGORITHM.run(&storage, &mut edges, 5 << 16, 0, &mut counters).unwrap();
    let mut expected = inflated(&oracle(&core, 5), 5, 16);
    expected.sort();
    edges[..len].sort();
    assert!(edges[..len] == expected && counters["hierarchy_nodes"] > 0, "{counters:?}");
}

#[test]
fn the_minimum_bytes_are_monotone_as_stated_and_saturate() {
    let sizes = [0, 1, 7, 8, 100, 1 << 16, 1 << 20, MAX_SIZE];
    for algorithm in ALGORITHMS {
        let min_bytes = |vertices, edges| algorithm.min_bytes(vertices, edges);
        for (i, j) in (1..sizes.len()).flat_map(|i| (1..sizes.len()).map(move |j| (i, j))) {
            let bytes = min_bytes(sizes[i], sizes[j]);
            assert!(min_bytes(sizes[i - 1], sizes[j]).max(min_bytes(sizes[i], sizes[j - 1])) <= bytes);
            assert!(bytes <= 12 * sizes[i] + 50 * sizes[j] + 64, "{bytes} for {} and {}", sizes[i], sizes[j]);
        }
        assert_eq!([min_bytes(MAX_SIZE + 1, 1), min_bytes(1, usize::MAX)], [usize::MAX; 2]);
    }
}

#[test]
fn chazelle_stops_when_cancelled() {
    let storage = Storage::for_tests(1 << 20, 1);
    storage.monitor.cancel();
    let outcome = ALGORITHM.run(&storage, &mut falling_path(100, 100), 100, 0, &mut Counters::new());
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
}
