//! Seeded synthetic graphs of any size, streamed.
//!
//! A graph is a sequence of blocks, each made from the seed and the block's number alone. Threads make and encode
//! blocks in turn, so memory does not grow with the graph, and the bytes do not depend on the thread count. The same
//! settings must give the same bytes in every version.

mod blocks;
mod geometric;
mod rmat;
mod simple;
#[cfg(test)]
mod tests;

use crossbeam_channel::bounded;

use self::blocks::{BLOCK_EDGES, BlockLayout, Blocks, random_stream, scale};
use self::geometric::Geometric;
use self::rmat::Rmat;
use self::simple::{Complete, Grid, Uniform};
use crate::error::{Error, Result};
use crate::format::write::{Contents, Output, ROW_BYTES, Writer};
use crate::graph::{Batch, IdKind, WeightKind};
use crate::storage::{Limits, Monitor, Storage};

/// The memory for one block on its way to the output. A geometric block's size is random, hence the factor of two.
const SLOT_BYTES: usize = 2 * BLOCK_EDGES as usize * (size_of::<[u64; 3]>() + ROW_BYTES);
/// A worker fills one slot while its other slot is being written.
const SLOTS_PER_THREAD: usize = 2;
/// More workers than this would only wait for the thread that writes.
const MAX_THREADS: usize = 16;
const WRITER_BYTES: usize = 2 << 20;
/// Gives a mean degree of 16.
const DEFAULT_EDGES_PER_VERTEX: u64 = 8;

/// A family of graphs. None has self-loops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// Each edge joins two uniformly random vertices. Edges can repeat.
    Random,
    /// R-MAT with Graph500's probabilities and scrambled ids: a few hubs, many small degrees. Edges can repeat.
    Rmat,
    /// A square lattice, filled row by row.
    Grid,
    /// Random points in a square, joined when close. The weight grows with the distance.
    Geometric,
    /// Every pair of vertices.
    Complete,
}

/// The weights of a generated graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weights {
    /// Integers from 1 up to and including this.
    UpTo(u64),
    /// Single-precision numbers from 0 up to 1.
    Float32,
    /// Double-precision numbers from 0 up to 1.
    Float64,
}

impl Default for Weights {
    /// Up to a million, which every kind of field holds exactly.
    fn default() -> Self {
        Self::UpTo(1_000_000)
    }
}

impl Weights {
    fn kind(self) -> WeightKind {
        match self {
            Self::UpTo(largest) => WeightKind::of(largest.into()),
            Self::Float32 => WeightKind::Float32,
            Self::Float64 => WeightKind::Float64,
        }
    }

    /// The bits of the weight that lies `fraction` / 2^64 of the way through the range.
    #[inline]
    fn at(self, fraction: u64) -> u64 {
        match self {
            Self::UpTo(largest) => 1 + scale(fraction, largest),
            Self::Float32 => ((fraction >> 40) as f32 / (1u32 << 24) as f32).to_bits().into(),
            Self::Float64 => ((fraction >> 11) as f64 / (1u64 << 53) as f64).to_bits(),
        }
    }
}

/// A graph to generate.
///
/// ```
/// use spanwood::{Generator, Output, Shape};
///
/// let mut heaviest = 0.0_f64;
/// let output = Output::visit(|edge| Ok(heaviest = heaviest.max(edge.weight.to_f64())));
/// assert_eq!(Generator::new(Shape::Complete, 100).write(output)?, 4950);
/// assert!(heaviest <= 1e6);
/// # Ok::<(), spanwood::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Generator {
    /// The family of the graph.
    pub shape: Shape,
    /// The ids run from 0 to one less than this. A vertex that gets no edge is not written.
    pub vertices: u64,
    /// How many edges: by default 8 a vertex. A geometric graph has about this many; a grid or a complete graph
    /// takes no count.
    pub edges: Option<u64>,
    /// The kind and range of the weights.
    pub weights: Weights,
    /// The same seed gives the same graph.
    pub seed: u64,
    /// By default, the CPUs that the process may use.
    pub threads: Option<usize>,
    /// Shows progress, and cancels.
    pub monitor: Monitor,
}

impl Generator {
    /// A graph with the default edge count and weights, and seed 1.
    pub fn new(shape: Shape, vertices: u64) -> Self {
        let (weights, monitor) = Default::default();
        Self { shape, vertices, edges: None, weights, seed: 1, threads: None, monitor }
    }

    /// Streams the graph to `output`, and returns the number of edges. Output to a terminal ends after the first block.
    pub fn write(&self, output: Output<'_>) -> Result<u64> {
        if self.weights == Weights::UpTo(0) {
            return Err(Error::usage("--max-weight 0 is too small; integer weights start at 1"));
        }
        let graph = self.graph()?;
        let threads = match self.threads {
            Some(0) => return Err(Error::usage("--threads 0 is too few; give at least 1")),
            Some(threads) => threads,
            None => std::thread::available_parallelism().map_or(1, usize::from),
        }
        .min(MAX_THREADS);
        let memory = WRITER_BYTES + threads * SLOTS_PER_THREAD * SLOT_BYTES;
        // A format that begins with counts keeps its edges in a scratch file until the end. That file goes in the
        // output's folder, which must have space for the edges anyway.
        let output_folder = output.path().and_then(|path| std::path::absolute(path).ok()?.parent().map(Into::into));
        let scratch = output_folder.unwrap_or_else(std::env::temp_dir);
        let limits = Limits { memory, threads, scratch, max_scratch: None, direct: false };
        let storage = Storage::new(limits, self.monitor.clone());

        let last = self.vertices.saturating_sub(1);
        let contents = Contents { ids: IdKind::of(last.into()), weights: self.weights.kind() };
        let mut writer = output.open(&storage, None)?.start(&storage, contents, WRITER_BYTES)?;
        writer.declare(0..self.vertices);
        // Check the largest values first. A field that is too narrow would otherwise fail in mid-output.
        let mut extremes = Batch::default();
        (extremes.ids, extremes.weights) = (contents.ids, contents.weights);
        extremes.rows.push([last, last, self.weights.at(u64::MAX)]);
        writer.check(&extremes)?;

        let edges = self.stream(&*graph, contents, &storage, &mut writer)?;
        writer.finish()?;
        Ok(edges)
    }

    fn graph(&self) -> Result<Box<dyn Blocks>> {
        let &Self { shape, vertices, seed, .. } = self;
        if vertices < 2 {
            return Err(Error::usage(format_args!("--vertices {vertices} is too few; an edge needs 2")));
        }
        let edges = self.edges.unwrap_or(vertices.saturating_mul(DEFAULT_EDGES_PER_VERTEX));
        Ok(match shape {
            Shape::Grid | Shape::Complete if self.edges.is_some() => {
                return Err(Error::usage(
                    "--vertices alone fixes the edges of this shape; leave out --edges and --degree",
                ));
            }
            Shape::Random => Box::new(Uniform { vertices, edges }),
            Shape::Rmat => Box::new(Rmat::new(vertices, edges, seed)),
            Shape::Geometric => Box::new(Geometric::new(vertices, edges, seed)?),
            Shape::Grid => Box::new(Grid::new(vertices)),
            Shape::Complete => Box::new(Complete::new(vertices)?),
        })
    }

    /// Makes the blocks on worker threads, writes them in order, and returns the number of edges.
    fn stream(&self, graph: &dyn Blocks, contents: Contents, storage: &Storage, writer: &mut Writer) -> Result<u64> {
        let BlockLayout { unit, total, per_block } = graph.layout();
        let blocks = total.div_ceil(per_block);
        let span = |block: u64| block * per_block..total.min((block * per_block).saturating_add(per_block));
        let threads = blocks.min(storage.threads as u64);
        let _slots = storage.budget.reserve(threads as usize * SLOTS_PER_THREAD * SLOT_BYTES, "generating")?;
        let encoding = writer.encoding();
        self.monitor.begin("generate", unit, Some(total));

        std::thread::scope(|scope| {
            let mut workers = Vec::new();
            for first in 0..threads {
                let (empty_sender, empty) = bounded::<Slot>(SLOTS_PER_THREAD);
                let (full_sender, full) = bounded(SLOTS_PER_THREAD);
                let work = move || {
                    let slots = std::iter::repeat_with(Slot::default).take(SLOTS_PER_THREAD).chain(empty);
                    for (block, mut slot) in (first..blocks).step_by(threads as usize).zip(slots) {
                        let Slot { batch, bytes, encoded } = &mut slot;
                        batch.clear();
                        bytes.clear();
                        (batch.ids, batch.weights) = (contents.ids, contents.weights);
                        graph.fill(span(block), &mut random_stream(self.seed, block), &mut batch.rows);
                        batch.rows.iter_mut().for_each(|row| row[2] = self.weights.at(row[2]));
                        // If encoding fails, the writer encodes the block again and reports the error.
                        *encoded = encoding.is_some_and(|encoding| encoding.encode(batch, &batch.rows, bytes).is_ok());
                        if full_sender.send(slot).is_err() {
                            break;
                        }
                    }
                };
                let started = std::thread::Builder::new().spawn_scoped(scope, work);
                started.map_err(|cause| Error::io("start a thread", cause).advise("lower --threads"))?;
                workers.push((full, empty_sender));
            }
            let mut edges = 0;
            for (block, (full, empty_sender)) in (0..blocks).zip(workers.iter().cycle()) {
                let slot = full.recv().expect("a worker makes every block that falls to it");
                writer.write_encoded(&slot.batch, slot.encoded.then_some(&slot.bytes))?;
                edges += slot.batch.rows.len() as u64;
                self.monitor.advance(span(block).end - span(block).start);
                if writer.is_full() {
                    break;
                }
                // Sending fails, harmlessly, once the worker has made its last block.
                let _ = empty_sender.send(slot);
            }
            Ok(edges)
        })
    }
}

/// The buffers for one block, which pass back and forth between a worker and the writing thread.
#[derive(Default)]
struct Slot {
    batch: Batch,
    bytes: Vec<u8>,
    /// Whether `bytes` holds the batch in the output's format.
    encoded: bool,
}
