//! The heaps against a sorted set, and the Fibonacci heap's shape.

use std::collections::BTreeSet;

use super::{DaryHeap, FibonacciHeap, Queue};
use crate::graph::{Edge, Edge12};
use crate::kernel::Counters;
use crate::kernel::proxy::{Graph, NONE, Rank};
use crate::kernel::tests::on_graph;

const VERTICES: usize = 500;
const STEPS: u32 = 20_000;

/// Calls `work` with a graph whose records rise with their ids, so that ranks are ordered by key and then id.
fn with_ranks(work: impl FnMut(&Graph<'_>)) {
    let edges: Vec<_> = (0..STEPS).map(|id| Edge12::new(0, 1, id.into())).collect();
    on_graph(&edges, 2, 0, work);
}

fn follow_a_sorted_set<Q: Queue>(queue: &mut Q, mut inspect: impl FnMut(&Q, usize)) {
    let mut expected = BTreeSet::new();
    let mut held = [None::<Rank>; VERTICES];
    let mut random = fastrand::Rng::with_seed(1);
    for id in 0..STEPS {
        let v = random.usize(..VERTICES);
        let rank = Rank::new(random.u32(..200) + (STEPS - id) / 20, id);
        // Now and then the queue is drained.
        if random.u8(..8) == 0 || id % 5000 > 4400 {
            let least = expected.pop_first().map(|(rank, v)| (v, Rank(rank)));
            assert_eq!(queue.least(), least.map(|least| least.0));
            assert_eq!(queue.pop(), least);
            least.inspect(|&(v, _)| held[v] = None);
        } else if let Some(old) = held[v] {
            assert_eq!(queue.decrease(v, rank), rank.0 < old.0);
            if rank.0 < old.0 {
                assert!(expected.remove(&(old.0, v)) && expected.insert((rank.0, v)));
                held[v] = Some(rank);
            }
        } else {
            queue.insert(v, rank);
            expected.insert((rank.0, v));
            held[v] = Some(rank);
        }
        if id % 16 == 0 {
            inspect(queue, expected.len());
        }
    }
}

#[test]
fn the_dary_heap_pops_in_order() {
    with_ranks(|graph| follow_a_sorted_set(&mut DaryHeap::new(graph, VERTICES).unwrap(), |_, _| ()));
}

/// Checks the trees in the ring of `first`. Returns the numbers of trees and of nodes.
fn check_ring(heap: &FibonacciHeap<'_>, first: u32, parent: u32) -> (u32, usize) {
    let mut v = first;
    let mut trees = 0;
    let mut nodes = 0;
    while v != NONE && (trees == 0 || v != first) {
        let node = heap.nodes[v as usize];
        assert_eq!((node.parent, heap.nodes[node.right as usize].left), (parent, v));
        assert!(heap.nodes[if parent == NONE { heap.least } else { parent } as usize].rank.0 <= node.rank.0);
        let (children, below) = check_ring(heap, node.child, v);
        let (fibonacci, _) = (0..node.degree).fold((1, 2), |(this, next), _| (next, this + next));
        assert!(children == node.degree && below + 1 >= fibonacci, "{node:?} has {below} below it");
        (v, trees, nodes) = (node.right, trees + 1, nodes + below + 1);
    }
    (trees, nodes)
}

#[test]
fn the_fibonacci_heap_keeps_its_order_and_trees_of_fibonacci_size() {
    with_ranks(|graph| {
        let mut heap = FibonacciHeap::new(graph, VERTICES).unwrap();
        let mut counters = Counters::new();
        follow_a_sorted_set(&mut heap, |heap, len| {
            assert_eq!((check_ring(heap, heap.least, NONE).1, heap.len()), (len, len));
        });
        heap.report(&mut counters);
        assert!((100..u64::from(STEPS)).contains(&counters["cascading_cuts"]), "{counters:?}");
    });
}

#[test]
fn the_fibonacci_heap_links_only_when_it_pops() {
    with_ranks(|graph| {
        let mut heap = FibonacciHeap::new(graph, VERTICES).unwrap();
        (0..VERTICES).for_each(|v| heap.insert(v, Rank::new(1, v as u32)));
        assert_eq!(check_ring(&heap, heap.least, NONE).0, VERTICES as u32);
        heap.pop();
        assert_eq!(check_ring(&heap, heap.least, NONE).0, (VERTICES - 1).count_ones());
    });
}
