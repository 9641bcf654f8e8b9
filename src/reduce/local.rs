//! Contraction within blocks of consecutive vertices, for graphs whose neighbours have close ids: grids, meshes,
//! road networks. One read, one write and one read remove all vertices but those on a block's border.
//!
//! A vertex with an edge that leaves its block is *pinned*. Kruskal's algorithm runs on the edges inside a block.
//! An edge that joins a set with no pinned vertex is the lightest to leave that set in the whole graph, so it is in
//! the forest. One that joins two pinned sets may yet be beaten from outside, and stays, as a link between a pinned
//! vertex of each. Any pinned vertex of a set will do, as lighter links join them all. The edges between blocks stay
//! as they are. O(m) time; no memory a vertex beyond the block's.

use std::ops::Range;

use super::cost::{Cost, Size};
use super::forest;
use super::job::{Job, Stored, load, most_buckets, scan_memory, scanner, staging_lanes, staging_memory};
use super::resume::Stage;
use crate::error::Result;
use crate::graph::{Edge, Record, UnionFind, Word};
use crate::storage::sort::{RangeSorter, Stages, retain};
use crate::storage::{Buckets, Buffer, Loader, Saver, Scanner, Storage, Tape, TapeWriter, largest_fitting};

/// With a larger share of the edges leaving their block, too many vertices are pinned to repay the pass.
const MOST_CROSSING: f64 = 0.2;
/// How full blocks are planned to be, as the edges are not spread evenly.
const FILL: f64 = 0.8;

/// The most edges, and vertices, in a block.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
struct Room {
    edges: usize,
    vertices: usize,
}

impl Room {
    fn new<E: Edge>(storage: &Storage, room: usize, size: Size) -> Self {
        let memory = room - scan_memory(storage) - forest::memory(storage);
        let vertices =
            |edges: usize| ((edges as f64 * FILL * size.vertices / size.edges.max(1.0)) as usize).clamp(2, 1 << 31);
        let edges = largest_fitting(memory / size_of::<E>(), |edges| {
            edges * size_of::<E>() + RangeSorter::<E>::need(storage, edges) + vertices(edges) * size_of::<E::Id>()
                <= memory
        });
        Self { edges, vertices: vertices(edges) }
    }
}

/// What the pass costs and leaves, if `sample` shows that it pays. `room` is the memory that it will have.
pub(super) fn forecast<E: Edge>(
    storage: &Storage,
    room: usize,
    size: Size,
    sample: &[impl Record],
) -> Option<(Cost, Size)> {
    let block = Room::new::<E>(storage, room, size).vertices as f64;
    let lengths = sample.iter().map(|edge| edge.ends().0.abs_diff(edge.ends().1)).filter(|&length| length > 0);
    let (crossing, count) =
        lengths.fold((0.0, 0.0), |(sum, count), length| (sum + (length as f64 / block).min(1.0), count + 1.0));
    (crossing < MOST_CROSSING * count).then(|| {
        let between = size.edges * crossing / count;
        let pinned = size.vertices * (1.0 - (-2.0 * between / size.vertices).exp());
        let levels = (size.vertices / block).log(storage.most_buckets(room) as f64).ceil().max(1.0);
        let cost = Cost::scan(size.bytes::<E>()) + Cost::spill((size.edges + between) * size_of::<E>() as f64, levels);
        (cost, Size { vertices: pinned, edges: between + pinned })
    })
}

/// The edges with both ends in a range of vertices. A loop is no edge here, but pins its vertex.
struct Block<E> {
    vertices: Range<usize>,
    edges: Stored<E>,
}

impl<E: Edge> Block<E> {
    fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put(&self.vertices);
        self.edges.save(to)
    }

    fn load(job: &Job<'_, E>, from: &mut Loader) -> Result<Self> {
        Ok(Self { vertices: from.get()?, edges: job.reopen(from)? })
    }
}

/// A block on its way into equal, smaller ones.
struct Split<E> {
    block: Block<E>,
    buckets: Buckets<E>,
    position: u64,
}

struct Blocks<E: Edge> {
    room: Room,
    waiting: Vec<Block<E>>,
    /// The links that are left.
    left: TapeWriter<E::Link>,
}

/// Returns the links that are left. Their ends keep their numbers.
pub(super) fn run<E: Edge>(job: &mut Job<'_, E>, source: Stored<E>, vertices: usize) -> Result<Tape<E::Link>> {
    let storage = job.storage;
    job.journal.begin("blocks", "edges", Some(2 * source.len()));
    job.forest.begin_unordered()?;
    let room =
        Room::new::<E>(storage, storage.budget.free(), Size { vertices: vertices as f64, edges: source.len() as f64 });
    let blocks = Blocks { room, waiting: Vec::new(), left: TapeWriter::new(storage, forest::memory(storage))? };
    let split = Split::new(storage, Block { vertices: 0..vertices, edges: source }, room)?;
    blocks.run(job, Some(split))
}

pub(super) fn resume<E: Edge>(job: &mut Job<'_, E>, mut from: Loader) -> Result<Tape<E::Link>> {
    job.journal.begin("blocks", "edges", None);
    let (room, count, position): (_, usize, Option<u64>) = from.get()?;
    let waiting = (0..count).map(|_| Block::load(job, &mut from)).collect::<Result<_>>()?;
    let blocks = Blocks { room, waiting, left: TapeWriter::load(&mut from)? };
    let split =
        |position| Ok(Split { block: Block::load(job, &mut from)?, buckets: Buckets::load(&mut from)?, position });
    let split = position.map(split).transpose()?;
    drop(from);
    blocks.run(job, split)
}

impl<E: Edge> Blocks<E> {
    fn save(&self, job: &mut Job<'_, E>, split: Option<&Split<E>>) -> Result<()> {
        job.save::<E>(Stage::Blocks, &mut |to| {
            to.put((self.room, self.waiting.len(), split.map(|split| split.position)));
            self.waiting.iter().try_for_each(|block| block.save(to))?;
            self.left.save(to)?;
            split.iter().try_for_each(|split| split.block.save(to).and_then(|()| split.buckets.save(to)))
        })
    }

    fn run(mut self, job: &mut Job<'_, E>, first: Option<Split<E>>) -> Result<Tape<E::Link>> {
        let (storage, room, mut workspace) = (job.storage, self.room, None::<Workspace<E>>);
        first.into_iter().try_for_each(|split| self.split(job, split))?;
        while let Some(block) = self.waiting.pop() {
            if block.edges.len() == 0 || block.vertices.len() == 1 {
                continue;
            }
            if block.edges.len() > room.edges as u64 || block.vertices.len() > room.vertices {
                workspace = None;
                self.split(job, Split::new(storage, block, room)?)?;
                continue;
            }
            let workspace = match &mut workspace {
                Some(workspace) if workspace.scanner.suits(block.edges.least_buffer()) => workspace,
                stale => {
                    *stale = None;
                    stale.insert(Workspace {
                        edges: storage.budget.buffer(room.edges, "a block's edges")?,
                        cells: storage.budget.buffer(room.vertices, "a block's vertices")?,
                        sorter: RangeSorter::new(storage, room.edges)?,
                        scanner: scanner(storage, &*block.edges)?,
                    })
                }
            };
            workspace.contract(job, block, &self.left)?;
            self.save(job, None)?;
        }
        let left = self.left.finish()?;
        job.end_phase(left.len());
        Ok(left)
    }

    fn split(&mut self, job: &mut Job<'_, E>, mut split: Split<E>) -> Result<()> {
        while split.position < split.block.edges.len() {
            self.save(job, Some(&split))?;
            split.scan_some(job.storage, &self.left)?;
        }
        let (vertices, width) = (&split.block.vertices, split.width());
        let bound = |block: usize| vertices.end.min(vertices.start + block * width);
        let block = |(block, edges)| Block { vertices: bound(block)..bound(block + 1), edges: Box::new(edges) };
        self.waiting.extend((0..).zip(split.buckets.finish()?).map(block));
        Ok(())
    }
}

impl<E: Edge> Split<E> {
    fn new(storage: &Storage, block: Block<E>, room: Room) -> Result<Self> {
        let by_edges = (block.edges.len() as f64 / FILL / room.edges as f64) as usize;
        let memory = storage.budget.free() - scan_memory(storage) - staging_memory(storage);
        let count =
            block.vertices.len().div_ceil(room.vertices).max(by_edges).clamp(2, most_buckets::<E>(storage, memory));
        Ok(Self { block, buckets: Buckets::new(storage, count, memory)?, position: 0 })
    }

    fn width(&self) -> usize {
        self.block.vertices.len().div_ceil(self.buckets.count())
    }

    /// Edges between the new blocks go to `left`, and pin their ends. In the input, loops are real, and are dropped.
    fn scan_some(&mut self, storage: &Storage, left: &TapeWriter<E::Link>) -> Result<()> {
        let (source, buckets) = (&*self.block.edges, &self.buckets);
        let (start, width, input) = (self.block.vertices.start, self.width(), source.is_input());
        let lanes = staging_lanes(storage, buckets.count())?.into_iter().map(|staging| (staging, Vec::new()));
        let (mut lanes, range) = (lanes.collect::<Vec<_>>(), (self.position..source.len(), true));
        let block_of = |v: usize| (v - start) / width;
        self.position =
            scanner(storage, source)?.scan_some(source, range, &mut lanes, |(staging, between), _, piece| {
                storage.monitor.advance(if input { piece.len() as u64 } else { 0 });
                let len = retain(piece, |edge| !(input && edge.is_loop()));
                for edges in piece[..len].chunks(1024) {
                    let inside = edges.iter().filter_map(|edge| {
                        let (u, v) = edge.ends();
                        let block = block_of(u);
                        if v < start + (block + 1) * width {
                            return Some((block, *edge));
                        }
                        between.push(edge.link(u, v));
                        None
                    });
                    staging.file(buckets, inside)?;
                    left.append(between)?;
                    let ends = between.drain(..).flat_map(|link| <[usize; 2]>::from(link.ends()));
                    staging.file(buckets, ends.map(|v| (block_of(v), E::new(v as u64, v as u64, 0))))?;
                }
                Ok(())
            })?;
        lanes.iter_mut().try_for_each(|(staging, _)| staging.flush_all(buckets))
    }
}

struct Workspace<E: Edge> {
    edges: Buffer<E>,
    cells: Buffer<E::Id>,
    sorter: RangeSorter<E>,
    scanner: Scanner,
}

impl<E: Edge> Workspace<E> {
    fn contract(&mut self, job: &mut Job<'_, E>, block: Block<E>, left: &TapeWriter<E::Link>) -> Result<()> {
        let (base, cells) = (block.vertices.start, &mut self.cells[..block.vertices.len()]);
        cells.fill(E::Id::new(0));
        let sets = UnionFind::new(cells);
        let len = load(job.storage, &mut self.scanner, &*block.edges, &mut self.edges, |piece| {
            piece.iter().filter(|edge| edge.is_loop()).for_each(|pin| sets.pin(pin.ends().0 - base));
            retain(piece, |edge| !edge.is_loop())
        })?;
        job.storage.monitor.advance(len as u64);
        let mut written = Ok(());
        let mut select = |sorted: &mut [E]| {
            sets.unite_unpinned(sorted, base, |link| written = written.clone().and_then(|()| left.append(&[link])))
        };
        let emit = &mut |found: &[E]| job.forest.extend(found);
        self.sorter.run(&mut self.edges[..len], Stages { sift: &|edges| edges.len(), select: &mut select, emit })?;
        written
    }
}
