//! Seeded synthetic graphs of any size, streamed.
//!
//! A graph is a sequence of blocks, each made from the seed and its own number alone. Threads make and encode
//! blocks in turn, so memory does not grow with the graph, and the bytes do not depend on the thread count.

mod geometric;
mod rmat;
mod shapes;
#[cfg(test)]
mod tests;

use crossbeam_channel::bounded;

use crate::error::{Error, Result};
use crate::format::write::{Contents, Output, ROW_BYTES, Writer};
use crate::graph::{Batch, IdKind, WeightKind};
use crate::random::Rng;
use crate::storage::{Limits, Monitor, Storage};

/// Edges in a block: its rows and bytes stay in a core's cache. Changing it changes every graph.
const BLOCK_EDGES: u64 = 1 << 14;
/// What a block in flight may take. A geometric block's size is random, hence the factor of two.
const SLOT_BYTES: usize = 2 * BLOCK_EDGES as usize * (size_of::<[u64; 3]>() + ROW_BYTES);
/// A thread fills one block while its other is written.
const SLOTS_PER_THREAD: usize = 2;
/// More threads than this outrun the one that writes.
const MOST_THREADS: usize = 16;
const WRITER_BYTES: usize = 2 << 20;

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
    /// Its family.
    pub shape: Shape,
    /// The ids run from 0 to one less than this. A vertex that gets no edge is not written.
    pub vertices: u64,
    /// How many edges: by default 8 a vertex. A geometric graph has about this many; a grid or a complete graph
    /// takes no count.
    pub edges: Option<u64>,
    /// Its weights.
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

    /// Streams the graph to `output`, and returns the number of its edges. A terminal ends it after the first block.
    pub fn write(&self, output: Output<'_>) -> Result<u64> {
        if self.weights == Weights::UpTo(0) {
            return Err(Error::usage("--max-weight 0 is too small; integer weights start at 1"));
        }
        let graph = shapes::of(self)?;
        let threads = match self.threads {
            Some(0) => return Err(Error::usage("--threads 0 is too few; give at least 1")),
            Some(threads) => threads,
            None => std::thread::available_parallelism().map_or(1, usize::from),
        }
        .min(MOST_THREADS);
        let memory = WRITER_BYTES + threads * SLOTS_PER_THREAD * SLOT_BYTES;
        // Formats that begin with counts hold their edges back, where there must be room for the file anyway.
        let beside = output.path().and_then(|path| std::path::absolute(path).ok()?.parent().map(Into::into));
        let scratch = beside.unwrap_or_else(std::env::temp_dir);
        let limits = Limits { memory, threads, scratch, max_scratch: None, direct: false };
        let storage = Storage::new(limits, self.monitor.clone());

        let last = self.vertices.saturating_sub(1);
        let contents = Contents { ids: IdKind::of(last.into()), weights: self.weights.kind() };
        let mut writer = output.open(&storage, None)?.start(&storage, contents, WRITER_BYTES)?;
        writer.declare(0..self.vertices);
        // A field that is too narrow would otherwise show only when the first large value comes.
        let mut extremes = Batch::default();
        (extremes.ids, extremes.weights) = (contents.ids, contents.weights);
        extremes.rows.push([last, last, self.weights.at(u64::MAX)]);
        writer.check(&extremes)?;

        let edges = self.stream(&*graph, contents, &storage, &mut writer)?;
        writer.finish()?;
        Ok(edges)
    }

    fn stream(&self, graph: &dyn Blocks, contents: Contents, storage: &Storage, writer: &mut Writer) -> Result<u64> {
        let (unit, total, step) = graph.extent();
        let blocks = total.div_ceil(step);
        let span = |block: u64| block * step..total.min((block * step).saturating_add(step));
        let threads = blocks.min(storage.threads as u64);
        let _slots = storage.budget.reserve(threads as usize * SLOTS_PER_THREAD * SLOT_BYTES, "generating")?;
        let encoding = writer.encoding();
        self.monitor.begin("generate", unit, Some(total));

        std::thread::scope(|scope| {
            let mut lanes = Vec::new();
            for first in 0..threads {
                let (give_back, empty) = bounded::<Slot>(SLOTS_PER_THREAD);
                let (hand_over, full) = bounded(SLOTS_PER_THREAD);
                let work = move || {
                    let slots = std::iter::repeat_with(Slot::default).take(SLOTS_PER_THREAD).chain(empty);
                    for (block, mut slot) in (first..blocks).step_by(threads as usize).zip(slots) {
                        let Slot { batch, bytes, encoded } = &mut slot;
                        batch.clear();
                        bytes.clear();
                        (batch.ids, batch.weights) = (contents.ids, contents.weights);
                        graph.fill(span(block), &mut random_stream(self.seed, block), &mut batch.rows);
                        batch.rows.iter_mut().for_each(|row| row[2] = self.weights.at(row[2]));
                        // On a failure the writer encodes the block again, and words the error.
                        *encoded = encoding.is_some_and(|encoding| encoding.encode(batch, &batch.rows, bytes).is_ok());
                        if hand_over.send(slot).is_err() {
                            break;
                        }
                    }
                };
                let started = std::thread::Builder::new().spawn_scoped(scope, work);
                started.map_err(|cause| Error::io("start a thread", cause).advise("lower --threads"))?;
                lanes.push((full, give_back));
            }
            let mut edges = 0;
            for (block, (full, give_back)) in (0..blocks).zip(lanes.iter().cycle()) {
                let slot = full.recv().expect("a thread makes every block of its lane");
                writer.write_encoded(&slot.batch, slot.encoded.then_some(&slot.bytes))?;
                edges += slot.batch.rows.len() as u64;
                self.monitor.advance(span(block).end - span(block).start);
                if writer.is_full() {
                    break;
                }
                // A thread that has made its last block takes nothing back.
                let _ = give_back.send(slot);
            }
            Ok(edges)
        })
    }
}

#[derive(Default)]
struct Slot {
    batch: Batch,
    bytes: Vec<u8>,
    encoded: bool,
}

/// A graph that can be made piece by piece, in any order.
trait Blocks: Sync {
    /// What its pieces are counted in, how many of those it has, and how many give about [`BLOCK_EDGES`] edges.
    fn extent(&self) -> (&'static str, u64, u64);

    /// Appends the edges of `span`, each with its weight as a fraction of 2^64.
    fn fill(&self, span: std::ops::Range<u64>, random: &mut Rng, rows: &mut Vec<[u64; 3]>);
}

/// The random numbers with this index. Nearby seeds and indices give unrelated streams.
#[inline]
fn random_stream(seed: u64, index: u64) -> Rng {
    Rng::with_seed(Rng::with_seed(Rng::with_seed(seed).u64(..) ^ index).u64(..))
}

/// `fraction` / 2^64 of `range`, rounded down.
#[inline]
fn scale(fraction: u64, range: u64) -> u64 {
    ((u128::from(fraction) * u128::from(range)) >> 64) as u64
}
