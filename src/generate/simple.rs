//! The three simple shapes: uniformly random graphs, grids and complete graphs. Each takes constant time an edge.

use std::ops::Range;

use super::blocks::{BLOCK_EDGES, BlockLayout, Blocks};
use crate::error::{Error, Result};
use crate::random::Rng;

fn pairs(vertices: u64) -> u128 {
    u128::from(vertices) * u128::from(vertices - 1) / 2
}

/// Each edge joins two different vertices, drawn uniformly.
pub(super) struct Uniform {
    pub vertices: u64,
    pub edges: u64,
}

impl Blocks for Uniform {
    fn layout(&self) -> BlockLayout {
        BlockLayout::by_edges(self.edges)
    }

    fn fill(&self, span: Range<u64>, random: &mut Rng, rows: &mut Vec<[u64; 3]>) {
        rows.extend(span.map(|_| {
            let source = random.u64(..self.vertices);
            let other = random.u64(..self.vertices - 1);
            [source, other + u64::from(other >= source), random.u64(..)]
        }));
    }
}

/// A square lattice, whose last row may be short.
pub(super) struct Grid {
    vertices: u64,
    width: u64,
}

impl Grid {
    pub(super) fn new(vertices: u64) -> Self {
        Self { vertices, width: (vertices - 1).isqrt() + 1 }
    }
}

impl Blocks for Grid {
    fn layout(&self) -> BlockLayout {
        BlockLayout { unit: "vertices", total: self.vertices, per_block: BLOCK_EDGES / 2 }
    }

    fn fill(&self, span: Range<u64>, random: &mut Rng, rows: &mut Vec<[u64; 3]>) {
        let mut column = span.start % self.width;
        for vertex in span {
            column = if column + 1 == self.width { 0 } else { column + 1 };
            if column > 0 && vertex + 1 < self.vertices {
                rows.push([vertex, vertex + 1, random.u64(..)]);
            }
            if self.width < self.vertices - vertex {
                rows.push([vertex, vertex + self.width, random.u64(..)]);
            }
        }
    }
}

/// Every pair of vertices. The edge between `u` and a larger `v` has the number `pairs(v) + u`.
pub(super) struct Complete {
    edges: u64,
}

impl Complete {
    pub(super) fn new(vertices: u64) -> Result<Self> {
        let edges = u64::try_from(pairs(vertices)).map_err(|_| {
            Error::usage(format_args!("a complete graph on {vertices} vertices has over 2^64 edges; use fewer"))
        })?;
        Ok(Self { edges })
    }
}

impl Blocks for Complete {
    fn layout(&self) -> BlockLayout {
        BlockLayout::by_edges(self.edges)
    }

    fn fill(&self, span: Range<u64>, random: &mut Rng, rows: &mut Vec<[u64; 3]>) {
        let mut v = (8 * u128::from(span.start) + 1).isqrt().div_ceil(2) as u64;
        let mut u = span.start - pairs(v) as u64;
        rows.extend(span.map(|_| {
            let row = [u, v, random.u64(..)];
            (u, v) = if u + 1 == v { (0, v + 1) } else { (u + 1, v) };
            row
        }));
    }
}
