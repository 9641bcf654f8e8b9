//! The choice of a shape, and the three plain ones. Each takes constant time an edge.

use std::ops::Range;

use super::geometric::Geometric;
use super::rmat::Rmat;
use super::{BLOCK_EDGES, Blocks, Generator, Shape};
use crate::error::{Error, Result};
use crate::random::Rng;

const DEFAULT_EDGES_PER_VERTEX: u64 = 8;

pub(super) fn of(generator: &Generator) -> Result<Box<dyn Blocks>> {
    let &Generator { shape, vertices, seed, .. } = generator;
    if vertices < 2 {
        return Err(Error::usage(format_args!("--vertices {vertices} is too few; an edge needs 2")));
    }
    let edges = generator.edges.unwrap_or(vertices.saturating_mul(DEFAULT_EDGES_PER_VERTEX));
    Ok(match shape {
        Shape::Grid | Shape::Complete if generator.edges.is_some() => {
            return Err(Error::usage("--vertices alone fixes the edges of this shape; leave out --edges and --degree"));
        }
        Shape::Random => Box::new(Uniform { vertices, edges }),
        Shape::Rmat => Box::new(Rmat::new(vertices, edges, seed)),
        Shape::Geometric => Box::new(Geometric::new(vertices, edges, seed)?),
        Shape::Grid => Box::new(Grid { vertices, width: (vertices - 1).isqrt() + 1 }),
        Shape::Complete => Box::new(Complete {
            edges: u64::try_from(pairs(vertices)).map_err(|_| {
                Error::usage(format_args!("a complete graph on {vertices} vertices has over 2^64 edges; use fewer"))
            })?,
        }),
    })
}

fn pairs(vertices: u64) -> u128 {
    u128::from(vertices) * u128::from(vertices - 1) / 2
}

struct Uniform {
    vertices: u64,
    edges: u64,
}

impl Blocks for Uniform {
    fn extent(&self) -> (&'static str, u64, u64) {
        ("edges", self.edges, BLOCK_EDGES)
    }

    fn fill(&self, span: Range<u64>, random: &mut Rng, rows: &mut Vec<[u64; 3]>) {
        rows.extend(span.map(|_| {
            let (source, other) = (random.u64(..self.vertices), random.u64(..self.vertices - 1));
            [source, other + u64::from(other >= source), random.u64(..)]
        }));
    }
}

struct Grid {
    vertices: u64,
    width: u64,
}

impl Blocks for Grid {
    fn extent(&self) -> (&'static str, u64, u64) {
        ("vertices", self.vertices, BLOCK_EDGES / 2)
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

/// The edge between `u` and a larger `v` has the number `pairs(v) + u`.
struct Complete {
    edges: u64,
}

impl Blocks for Complete {
    fn extent(&self) -> (&'static str, u64, u64) {
        ("edges", self.edges, BLOCK_EDGES)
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
