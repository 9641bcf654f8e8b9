//! Random geometric graphs: uniform points in the unit square, joined when closer than a radius.
//!
//! No point is stored. The square is halved again and again, which gives a binary tree of boxes whose leaves are cells
//! no narrower than the radius. Each box divides its points between its halves by a binomial draw, seeded with the
//! box's position in the tree. So any cell's points follow from the seed alone, in O(log n) time, and a point's
//! neighbours lie in its own cell or an adjacent one. Points are numbered cell by cell, in Z order.

use std::ops::Range;

use super::blocks::{BLOCK_EDGES, BlockLayout, Blocks, random_stream};
use crate::error::{Error, Result};
use crate::random::Rng;

/// Keeps the points of five cells, and one vertex's edges, well within a block's memory.
const MAX_EDGES_PER_VERTEX: u64 = 1024;
/// With fewer points a cell on average, finding cells costs more than comparing points.
const MIN_CELL_POINTS: u64 = 4;
/// Up to this many coins are tossed one by one. For more, the normal approximation is used.
const EXACT_TOSSES: u64 = 1024;

pub(super) struct Geometric {
    vertices: u64,
    vertices_per_block: u64,
    seed: u64,
    /// The square is 2^`levels` cells wide.
    levels: u32,
    /// The radius, in cell widths.
    pub(super) radius: f64,
}

/// The ids in each box on the path from the root to the cell last looked up. The next cell shares most of the path.
struct TreePath {
    cell: u64,
    boxes: Vec<Range<u64>>,
}

impl Geometric {
    pub(super) fn new(vertices: u64, edges: u64, seed: u64) -> Result<Self> {
        let per_vertex = edges.div_ceil(vertices);
        if per_vertex > MAX_EDGES_PER_VERTEX {
            let most = 2 * MAX_EDGES_PER_VERTEX;
            return Err(Error::usage(format_args!(
                "a geometric graph's degree is at most {most}; ask for fewer edges"
            )));
        }
        // Two points are joined with probability pi r^2, but for the loss at the border.
        let radius = (2.0 * edges as f64 / (std::f64::consts::PI * vertices as f64 * (vertices - 1) as f64)).sqrt();
        let levels = ((1.0 / radius) as u64).min((vertices / MIN_CELL_POINTS).isqrt()).max(1).ilog2();
        Ok(Self {
            vertices,
            vertices_per_block: BLOCK_EDGES / per_vertex.max(1),
            seed,
            levels,
            radius: radius * (1u64 << levels) as f64,
        })
    }

    /// The first id in the upper half of a box. The box holds `ids`, and the `depth` bits of `path` lead to it.
    fn middle(&self, depth: u32, path: u64, ids: &Range<u64>) -> u64 {
        ids.start + heads(ids.end - ids.start, &mut random_stream(!self.seed, 1 << depth | path))
    }

    pub(super) fn cell_of(&self, id: u64) -> u64 {
        let mut path = 0;
        let mut ids = 0..self.vertices;
        for depth in 0..2 * self.levels {
            let middle = self.middle(depth, path, &ids);
            (path, ids) = if id < middle { (2 * path, ids.start..middle) } else { (2 * path + 1, middle..ids.end) };
        }
        path
    }

    fn ids_in(&self, cell: u64, tree_path: &mut TreePath) -> Range<u64> {
        let bits = 2 * self.levels;
        let shared = bits - (u64::BITS - (cell ^ tree_path.cell).leading_zeros());
        tree_path.boxes.truncate(shared as usize + 1);
        tree_path.cell = cell;
        for depth in tree_path.boxes.len() as u32 - 1..bits {
            let ids = &tree_path.boxes[depth as usize];
            let middle = self.middle(depth, cell >> (bits - depth), ids);
            tree_path.boxes.push(if cell >> (bits - depth - 1) & 1 == 0 { ids.start..middle } else { middle..ids.end });
        }
        tree_path.boxes[bits as usize].clone()
    }

    /// Where a point lies within its cell.
    pub(super) fn offset(&self, id: u64) -> (f64, f64) {
        let bits = random_stream(self.seed, id).u64(..);
        let fraction = |bits: u32| f64::from(bits) / (1u64 << 32) as f64;
        (fraction(bits as u32), fraction((bits >> 32) as u32))
    }

    /// The cell `step` (-1, 0 or 1) away along one axis, or `None` past the border. `axis` is the mask of the bits that
    /// the axis has in a cell's number.
    fn adjacent_cell(&self, cell: u64, axis: u64, step: i8) -> Option<u64> {
        let axis = axis & ((1 << (2 * self.levels)) - 1);
        let moved = match step {
            0 => cell,
            1 if cell & axis != axis => (cell | !axis) + 1,
            -1 if cell & axis != 0 => (cell & axis) - 1,
            _ => return None,
        };
        Some(moved & axis | cell & !axis)
    }
}

impl Blocks for Geometric {
    fn layout(&self) -> BlockLayout {
        BlockLayout { unit: "vertices", total: self.vertices, per_block: self.vertices_per_block }
    }

    fn fill(&self, span: Range<u64>, _: &mut Rng, rows: &mut Vec<[u64; 3]>) {
        const X: u64 = 0x5555_5555_5555_5555;
        // A cell and half of those around it, so that each pair of cells meets once.
        const STEPS: [(i8, i8); 5] = [(0, 0), (1, 0), (-1, 1), (0, 1), (1, 1)];
        let mut tree_paths = STEPS.map(|_| TreePath { cell: 0, boxes: std::iter::once(0..self.vertices).collect() });
        let mut points = Vec::new();
        let mut close = Vec::new();
        let limit = self.radius * self.radius;
        let to_fraction = u64::MAX as f64 / self.radius;
        for cell in self.cell_of(span.start)..=self.cell_of(span.end - 1) {
            let own = self.ids_in(cell, &mut tree_paths[0]);
            points.clear();
            for ((right, up), tree_path) in STEPS.into_iter().zip(&mut tree_paths) {
                let Some(other) = self.adjacent_cell(cell, X, right).and_then(|cell| self.adjacent_cell(cell, !X, up))
                else {
                    continue;
                };
                points.extend(self.ids_in(other, tree_path).map(|id| {
                    let (x, y) = self.offset(id);
                    (id, x + f64::from(right), y + f64::from(up))
                }));
            }
            close.resize(points.len(), (0, 0.0));
            for id in own.start.max(span.start)..own.end.min(span.end) {
                let index = (id - own.start) as usize;
                let (_, x, y) = points[index];
                // This loop has no branch, which would be mispredicted about once an edge.
                let mut found = 0;
                for &(other, other_x, other_y) in &points[index + 1..] {
                    let square = (x - other_x) * (x - other_x) + (y - other_y) * (y - other_y);
                    close[found] = (other, square);
                    found += usize::from(square < limit);
                }
                rows.extend(
                    close[..found].iter().map(|&(other, square)| [id, other, (square.sqrt() * to_fraction) as u64]),
                );
            }
        }
    }
}

/// How many of `tosses` fair coins come up heads. Uses only arithmetic that rounds alike on every machine.
fn heads(tosses: u64, random: &mut Rng) -> u64 {
    if tosses <= EXACT_TOSSES {
        let words = (0..tosses).step_by(64).map(|done| random.u64(..) >> (64 - (tosses - done).min(64)));
        return words.map(|word| u64::from(word.count_ones())).sum();
    }
    // Twelve uniform numbers sum to very nearly a normal one, of mean 6 and variance 1.
    let normal = (0..12).map(|_| f64::from(random.u32(..))).sum::<f64>() / (1u64 << 32) as f64 - 6.0;
    let excess = ((tosses % 2) as f64 + normal * (tosses as f64).sqrt()) / 2.0;
    (tosses / 2).saturating_add_signed(excess.round() as i64)
}
