use super::*;
use crate::graph::{Edge, Edge24, Word};
use crate::storage::{List, ListWriter, Storage};

/// A cluster's smallest vertex, size and rank.
type Summary = (u64, u64, Option<u64>);

fn summary<W: Word>(cluster: Cluster<W>) -> Summary {
    (cluster.smallest(), cluster.size(), cluster.rank())
}

fn to_vec<T: bytemuck::Pod>(storage: &Storage, list: &List<T>) -> Vec<T> {
    let mut reader = list.reader(storage).unwrap();
    std::iter::from_fn(|| reader.next().unwrap()).collect()
}

fn build<W: Word>(storage: &Storage, vertices: usize, edges: &[(usize, usize)]) -> Result<Dendrogram<W>, Cycle> {
    let mut forest = ListWriter::new(storage, edges.len() as u64).unwrap();
    edges.iter().for_each(|&(u, v)| forest.push(Edge24::new(u as u64, v as u64, 0)).unwrap());
    Dendrogram::build(storage, vertices as u64, &forest.finish().unwrap()).unwrap()
}

/// The children of each node, and the roots, found by relabelling the members of the smaller cluster.
fn by_relabelling(vertices: usize, edges: &[(usize, usize)]) -> (Vec<[Summary; 2]>, Vec<Summary>) {
    let mut set: Vec<_> = (0..vertices).collect();
    let mut members: Vec<_> = (0..vertices).map(|v| vec![v]).collect();
    let mut summaries: Vec<Summary> = (0..vertices as u64).map(|v| (v, 1, None)).collect();
    let mut nodes = Vec::new();
    for &(u, v) in edges {
        let mut sets = [set[u], set[v]];
        sets.sort_by_key(|&set| members[set].len());
        let mut children = sets.map(|set| summaries[set]);
        children.sort();
        summaries[sets[1]] = (children[0].0, children[0].1 + children[1].1, Some(nodes.len() as u64));
        nodes.push(children);
        for moved in std::mem::take(&mut members[sets[0]]) {
            set[moved] = sets[1];
            members[sets[1]].push(moved);
        }
    }
    let mut roots: Vec<_> = (0..vertices).filter(|&set| !members[set].is_empty()).map(|set| summaries[set]).collect();
    roots.sort();
    (nodes, roots)
}

fn shapes(vertices: usize, random: &mut fastrand::Rng) -> [Vec<(usize, usize)>; 5] {
    let mut names: Vec<_> = (0..vertices).collect();
    random.shuffle(&mut names);
    let mut trees: Vec<_> = (1..vertices).map(|v| (names[v], names[random.usize(..v)])).collect();
    random.shuffle(&mut trees);
    trees.truncate(vertices / 10 * 9);
    let path = (1..vertices).map(|v| (v - 1, v));
    let star = (0..vertices - 1).rev().map(|v| (v, vertices - 1)).collect();
    let pairs = names.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
    [trees, path.clone().collect(), path.rev().collect(), star, pairs]
}

#[test]
fn every_budget_gives_the_merges_of_kruskals_algorithm() {
    const VERTICES: usize = 12_000;
    for edges in shapes(VERTICES, &mut fastrand::Rng::with_seed(1)) {
        let (nodes, roots) = by_relabelling(VERTICES, &edges);
        let check = |storage: &Storage, dendrogram: (Vec<[Summary; 2]>, Vec<Summary>)| {
            assert!(dendrogram.0 == nodes && dendrogram.1 == roots);
            assert_eq!(storage.meter.counts().scratch_written_bytes > 0, storage.budget.total() < 1 << 20);
            assert_eq!(storage.budget.free(), storage.budget.total());
        };
        fn read<W: Word>(storage: &Storage, edges: &[(usize, usize)]) -> (Vec<[Summary; 2]>, Vec<Summary>) {
            let dendrogram = build::<W>(storage, VERTICES, edges).unwrap();
            let nodes = to_vec(storage, &dendrogram.nodes).into_iter().map(|node| node.children().map(summary));
            let roots = to_vec(storage, &dendrogram.sorted_roots(storage).unwrap()).into_iter().map(summary);
            (nodes.collect(), roots.collect())
        }
        for memory in [8 << 20, 40 << 10] {
            let storage = Storage::for_tests(memory, 2);
            check(&storage, read::<u32>(&storage, &edges));
        }
        let storage = Storage::for_tests(200 << 10, 1);
        check(&storage, read::<u64>(&storage, &edges));
    }
}

#[test]
fn the_first_edge_that_closes_a_cycle_is_named() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut edges: Vec<_> = (1..5000).map(|v| (v, random.usize(..v))).collect();
    edges.insert(4000, (17, 3000));
    edges.extend([(1, 4999), (8, 8)]);
    for memory in [8 << 20, 40 << 10] {
        assert_eq!(build::<u32>(&Storage::for_tests(memory, 2), 5000, &edges).err(), Some(Cycle { rank: 4000 }));
    }
}

#[test]
fn a_top_down_pass_hands_each_node_its_depth() {
    const VERTICES: usize = 20_000;
    let [edges, ..] = shapes(VERTICES, &mut fastrand::Rng::with_seed(3));
    let mut depths = vec![0u64; edges.len()];
    for (rank, children) in by_relabelling(VERTICES, &edges).0.into_iter().enumerate().rev() {
        children.iter().filter_map(|child| child.2).for_each(|child| depths[child as usize] = depths[rank] + 1);
    }
    let storage = Storage::for_tests(40 << 10, 2);
    let dendrogram = build::<u32>(&storage, VERTICES, &edges).unwrap();
    let mut pass = TopDown::<_, u64>::new(&storage, &dendrogram, edges.len() as u64, 6 << 10).unwrap();
    while let Some(visit) = pass.next().unwrap() {
        assert_eq!((visit.value, visit.rank as usize), (depths.pop().unwrap(), depths.len()));
        for child in visit.node.children().into_iter().filter_map(Cluster::rank) {
            pass.hand(child, visit.value + 1).unwrap();
        }
    }
    assert!(depths.is_empty());
}
