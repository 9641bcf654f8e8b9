use std::collections::{BTreeMap, BTreeSet};

use super::*;
use crate::error::ErrorKind;
use crate::graph::Vertex;

const SHAPES: [Shape; 5] = [Shape::Random, Shape::Rmat, Shape::Grid, Shape::Geometric, Shape::Complete];

fn edges_of(generator: &Generator) -> Vec<(u64, u64, f64)> {
    let mut edges = Vec::new();
    let count = generator.write(Output::visit(|edge| {
        let (Vertex::Unsigned(u), Vertex::Unsigned(v)) = (edge.source, edge.target) else { panic!("{edge:?}") };
        edges.push((u.min(v), u.max(v), edge.weight.to_f64()));
        Ok(())
    }));
    assert_eq!(count.unwrap(), edges.len() as u64);
    edges
}

fn sorted_pairs(generator: &Generator) -> Vec<(u64, u64)> {
    let mut pairs: Vec<_> = edges_of(generator).iter().map(|edge| (edge.0, edge.1)).collect();
    pairs.sort_unstable();
    pairs
}

fn all_pairs(vertices: u64) -> impl Iterator<Item = (u64, u64)> {
    (0..vertices).flat_map(move |u| (u + 1..vertices).map(move |v| (u, v)))
}

#[test]
fn the_bytes_depend_on_the_seed_and_not_on_the_threads() {
    let folder = tempfile::tempdir().unwrap();
    for (shape, vertices) in SHAPES.into_iter().zip([7000, 7000, 30_000, 7000, 330]) {
        let bytes = |seed, threads| {
            let path = folder.path().join("graph.bin");
            let generator = Generator { seed, threads: Some(threads), ..Generator::new(shape, vertices) };
            let edges = generator.write(Output::file(&path).with_record("u32,u32,u32".parse().unwrap())).unwrap();
            assert!(edges > 3 * BLOCK_EDGES, "{shape:?} has only {edges} edges");
            std::fs::read(path).unwrap()
        };
        let first = bytes(5, 1);
        assert!(first == bytes(5, 3) && first != bytes(6, 1), "{shape:?}");
    }
}

/// The checksums are those of version 0.1.0's `generate SHAPE -n N --seed 5 --weights KIND --record LAYOUT`.
#[test]
fn the_bytes_are_the_released_ones() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph.bin");
    let kinds = [(Weights::default(), "u32"), (Weights::Float32, "f32"), (Weights::Float64, "f64")];
    for (shape, vertices, checksums) in [
        (Shape::Random, 7000, [0x8fbe_746d, 0x1881_b7ad, 0x75fe_9446]),
        (Shape::Rmat, 7000, [0x8770_f4d0, 0x7c4a_1352, 0x3122_95e6]),
        (Shape::Grid, 30_000, [0x5382_025f, 0xc933_a307, 0x7809_fb44]),
        (Shape::Geometric, 7000, [0xda94_1385, 0xd683_1755, 0xae52_80c4]),
        (Shape::Complete, 330, [0x3e97_cb43, 0x1968_5b9f, 0xd402_9f99]),
    ] {
        for ((weights, field), checksum) in kinds.into_iter().zip(checksums) {
            let output = Output::file(&path).with_record(format!("u32,u32,{field}").parse().unwrap());
            Generator { seed: 5, weights, ..Generator::new(shape, vertices) }.write(output).unwrap();
            assert_eq!(crc32fast::hash(&std::fs::read(&path).unwrap()), checksum, "{shape:?} with {field}");
        }
    }
}

#[test]
fn ids_and_weights_stay_in_range() {
    for shape in SHAPES {
        for vertices in [2, 3, 5, 64, 65] {
            for (weights, range) in
                [(Weights::UpTo(3), 1.0..3.5), (Weights::Float32, 0.0..1.0), (Weights::Float64, 0.0..1.0)]
            {
                let edges = edges_of(&Generator { weights, ..Generator::new(shape, vertices) });
                assert!(!edges.is_empty());
                assert!(edges.iter().all(|&(u, v, w)| u < v && v < vertices && range.contains(&w)), "{shape:?}");
            }
        }
    }
}

#[test]
fn grids_and_complete_graphs_have_exactly_their_edges() {
    assert!(sorted_pairs(&Generator::new(Shape::Complete, 300)).into_iter().eq(all_pairs(300)));
    for (vertices, width) in [(2, 2), (9, 3), (10, 4), (150, 13)] {
        let adjacent = |&(u, v): &(u64, u64)| (u / width).abs_diff(v / width) + (u % width).abs_diff(v % width) == 1;
        assert!(
            sorted_pairs(&Generator::new(Shape::Grid, vertices)).into_iter().eq(all_pairs(vertices).filter(adjacent))
        );
    }
    assert_eq!(edges_of(&Generator::new(Shape::Grid, 150 * 150)).len(), 2 * 150 * 149);
}

#[test]
fn a_geometric_graph_joins_exactly_the_close_points() {
    let vertices = 2500;
    let edges = 25_000;
    let graph = Geometric::new(vertices, edges, 1).unwrap();
    let position = |id| {
        let axis = |bits: u64| (0..32).map(|i| (bits >> (2 * i) & 1) << i).sum::<u64>() as f64;
        (axis(graph.cell_of(id)) + graph.offset(id).0, axis(graph.cell_of(id) >> 1) + graph.offset(id).1)
    };
    let points: Vec<_> = (0..vertices).map(position).collect();
    let length = |u: u64, v: u64| {
        let (a, b) = (points[u as usize], points[v as usize]);
        (a.0 - b.0).hypot(a.1 - b.1) / graph.radius
    };
    let generator =
        Generator { edges: Some(edges), weights: Weights::Float64, ..Generator::new(Shape::Geometric, vertices) };
    let found = sorted_pairs(&generator);
    assert!((22_000..26_000).contains(&found.len()), "{}", found.len());
    assert!(found.into_iter().eq(all_pairs(vertices).filter(|&(u, v)| length(u, v) < 1.0)));
    assert!(edges_of(&generator).iter().all(|&(u, v, weight)| (weight - length(u, v)).abs() < 1e-9));
}

#[test]
fn rmat_has_hubs_and_a_random_graph_has_none() {
    let largest_degree = |shape| {
        let mut degrees = BTreeMap::<u64, u64>::new();
        for (u, v, _) in edges_of(&Generator::new(shape, 4096)) {
            [u, v].into_iter().for_each(|end| *degrees.entry(end).or_default() += 1);
        }
        degrees.into_values().max().unwrap()
    };
    assert!(largest_degree(Shape::Random) < 45);
    // The hub is an end with probability 0.76^12, which makes 2433 of 65536 ends, less its self-loops.
    assert!((2150..2550).contains(&largest_degree(Shape::Rmat)));
}

#[test]
fn the_last_block_of_a_huge_graph_is_sound() {
    for (shape, vertices) in SHAPES.into_iter().zip([u64::MAX, 1 << 40, u64::MAX, 1 << 50, 6_000_000_000]) {
        let graph = Generator::new(shape, vertices).graph().unwrap();
        let BlockLayout { total, per_block, .. } = graph.layout();
        let mut rows = Vec::new();
        graph.fill(total - per_block..total, &mut random_stream(1, 1), &mut rows);
        assert!(total > 1 << 32 && rows.iter().any(|row| row[1] > 1 << 32), "{shape:?}");
        assert!(rows.iter().all(|&[u, v, _]| u != v && u.max(v) < vertices), "{shape:?}");
        assert!(rows.iter().map(|row| (row[0], row[1])).collect::<BTreeSet<_>>().len() > rows.len() * 9 / 10);
    }
}

#[test]
fn what_cannot_be_made_or_held_is_refused_at_once() {
    let folder = tempfile::tempdir().unwrap();
    for (generator, word) in [
        (Generator::new(Shape::Grid, 1 << 33), "u64"),
        (Generator::new(Shape::Random, 1), "--vertices"),
        (Generator::new(Shape::Complete, 1 << 40), "2^64"),
        (Generator { edges: Some(5), ..Generator::new(Shape::Grid, 9) }, "--edges"),
        (Generator { edges: Some(1 << 40), ..Generator::new(Shape::Geometric, 9) }, "degree"),
        (Generator { weights: Weights::Float64, ..Generator::new(Shape::Grid, 9) }, "f64"),
    ] {
        let output = Output::file(folder.path().join("graph.bin")).with_record("u32,u32,u32".parse().unwrap());
        let error = generator.write(output).unwrap_err();
        assert!(error.kind() == ErrorKind::Usage && error.to_string().contains(word), "{error}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
