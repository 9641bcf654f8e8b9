//! Contraction within blocks of consecutive vertices, for graphs whose neighbours have close ids: grids, meshes,
//! road networks. One read, one write and one read remove all vertices but those on a block's border.
//!
//! A vertex with an edge that leaves its block is *pinned*. Kruskal's algorithm runs on the edges inside a block.
//! An edge that joins a set with no pinned vertex is the lightest to leave that set in the whole graph, so it is in
//! the forest. One that joins two pinned sets may yet be beaten from outside, and stays, as a contracted edge between a pinned
//! vertex of each. Any pinned vertex of a set will do, as lighter edges join them all. The edges between blocks stay
//! as they are. O(m) time; no memory a vertex beyond the block's.

use std::ops::Range;

use super::Job;
use super::cost::{Cost, Size};
use super::pass::{bucket_bytes, bucket_queues, load, most_buckets, scanner};
use super::state::{SavedBlock, SavedBlocks, SavedSplit, SavedStage};
use super::stored::{Resume, Stored};
use crate::error::Result;
use crate::graph::{Edge, Record, UnionFind, Word};
use crate::storage::checkpoint::Saver;
use crate::storage::sort::{RangeSorter, Stages, retain};
use crate::storage::{After, Buckets, Buffer, Scanner, Storage, Tape, TapeWriter, largest_fitting};

/// With a larger share of the edges leaving their block, too many vertices are pinned to repay the pass.
const MOST_CROSSING: f64 = 0.2;
/// How full blocks are planned to be, as the edges are not spread evenly.
const FILL: f64 = 0.8;

/// The most edges, and vertices, in a block.
#[derive(Clone, Copy, Debug)]
struct Capacity {
    edges: usize,
    vertices: usize,
}

impl Capacity {
    fn new<E: Edge>(storage: &Storage, free_bytes: usize, size: Size) -> Self {
        let memory = free_bytes.saturating_sub(storage.sizes().scan() + storage.sizes().forest_tape());
        let vertices =
            |edges: usize| ((edges as f64 * FILL * size.vertices / size.edges.max(1.0)) as usize).clamp(2, 1 << 31);
        let edges = largest_fitting(memory / size_of::<E>(), |edges| {
            edges * size_of::<E>() + RangeSorter::<E>::min_bytes(storage, edges) + vertices(edges) * size_of::<E::Id>()
                <= memory
        });
        Self { edges, vertices: vertices(edges) }
    }
}

/// What the pass costs and leaves, if `sample` shows that the pass pays.
pub(super) fn estimate<E: Edge>(
    storage: &Storage,
    free_bytes: usize,
    size: Size,
    sample: &[impl Record],
) -> Option<(Cost, Size)> {
    let block = Capacity::new::<E>(storage, free_bytes, size).vertices as f64;
    let lengths = sample.iter().map(|edge| edge.ends().0.abs_diff(edge.ends().1)).filter(|&length| length > 0);
    let (crossing, count) =
        lengths.fold((0.0, 0.0), |(sum, count), length| (sum + (length as f64 / block).min(1.0), count + 1.0));
    (crossing < MOST_CROSSING * count).then(|| {
        let between = size.edges * crossing / count;
        let pinned = size.vertices * (1.0 - (-2.0 * between / size.vertices).exp());
        let levels = (size.vertices / block).log(storage.sizes().most_buckets(free_bytes) as f64).ceil().max(1.0);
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
    fn save(&self, to: &mut Saver<'_>) -> SavedBlock {
        SavedBlock { vertices: self.vertices.clone(), edges: self.edges.save(to) }
    }

    fn load(resume: &mut Resume<'_, E>, saved: SavedBlock) -> Result<Self> {
        Ok(Self { vertices: saved.vertices, edges: resume.source(&saved.edges)? })
    }
}

/// A block that is being split into smaller blocks of equal width.
struct Split<E> {
    block: Block<E>,
    buckets: Buckets<E>,
    position: u64,
}

struct Blocks<E: Edge> {
    capacity: Capacity,
    waiting: Vec<Block<E>>,
    /// The contracted edges that are left.
    left: TapeWriter<E::Contracted>,
}

/// Returns the contracted edges that are left. Their ends keep their numbers.
pub(super) fn run<E: Edge>(job: &mut Job<'_, E>, source: Stored<E>) -> Result<Tape<E::Contracted>> {
    job.phases.begin("blocks", "edges", Some(2 * source.len()));
    job.forest.begin_unordered()?;
    let blocks = Blocks::new(job, Vec::new(), Tape::default())?;
    let split = Split::new(job.storage, Block { vertices: 0..job.problem.vertices, edges: source }, blocks.capacity)?;
    blocks.run(job, Some(split))
}

pub(super) fn resume<E: Edge>(
    job: &mut Job<'_, E>,
    mut resume: Resume<'_, E>,
    saved: SavedBlocks,
) -> Result<Tape<E::Contracted>> {
    job.phases.begin("blocks", "edges", None);
    let waiting = saved.waiting.into_iter().map(|block| Block::load(&mut resume, block)).collect::<Result<_>>()?;
    let blocks = Blocks::new(job, waiting, resume.from.tape(&saved.left)?)?;
    let split = saved.split.map(|split| {
        let block = Block::load(&mut resume, split.block)?;
        let buckets = resume.from.buckets(&split.buckets, bucket_bytes(job.storage, job.storage.budget.free()))?;
        Ok(Split { block, buckets, position: split.position })
    });
    blocks.run(job, split.transpose()?)
}

impl<E: Edge> Blocks<E> {
    fn new(job: &Job<'_, E>, waiting: Vec<Block<E>>, left: Tape<E::Contracted>) -> Result<Self> {
        let storage = job.storage;
        let capacity = Capacity::new::<E>(storage, storage.budget.free(), job.problem.size());
        Ok(Self { capacity, waiting, left: TapeWriter::continuing(storage, left, storage.sizes().forest_tape())? })
    }

    fn save(&self, job: &mut Job<'_, E>, split: Option<&Split<E>>) -> Result<()> {
        job.save::<E>(&mut |to| {
            let split = split.map(|Split { block, buckets, position }| {
                Ok(SavedSplit { block: block.save(to), position: *position, buckets: to.buckets(buckets)? })
            });
            let waiting = self.waiting.iter().map(|block| block.save(to)).collect();
            Ok(SavedStage::Blocks(SavedBlocks { waiting, left: to.writer(&self.left)?, split: split.transpose()? }))
        })
    }

    fn run(mut self, job: &mut Job<'_, E>, first: Option<Split<E>>) -> Result<Tape<E::Contracted>> {
        let (storage, capacity, mut workspace) = (job.storage, self.capacity, None::<Workspace<E>>);
        first.into_iter().try_for_each(|split| self.split(job, split))?;
        while let Some(block) = self.waiting.pop() {
            if block.edges.len() == 0 || block.vertices.len() == 1 {
                continue;
            }
            if block.edges.len() > capacity.edges as u64 || block.vertices.len() > capacity.vertices {
                workspace = None;
                self.split(job, Split::new(storage, block, capacity)?)?;
                continue;
            }
            let workspace = match &mut workspace {
                Some(workspace) if workspace.scanner.suits(block.edges.least_buffer()) => workspace,
                stale => {
                    *stale = None;
                    stale.insert(Workspace {
                        edges: storage.budget.buffer(capacity.edges, "a block's edges")?,
                        cells: storage.budget.buffer(capacity.vertices, "a block's vertices")?,
                        sorter: RangeSorter::new(storage, capacity.edges)?,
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
        let block = |(block, edges)| Block { vertices: bound(block)..bound(block + 1), edges: Stored::Tape(edges) };
        self.waiting.extend((0..).zip(split.buckets.finish()?).map(block));
        Ok(())
    }
}

impl<E: Edge> Split<E> {
    fn new(storage: &Storage, block: Block<E>, capacity: Capacity) -> Result<Self> {
        let by_edges = (block.edges.len() as f64 / FILL / capacity.edges as f64) as usize;
        let memory = bucket_bytes(storage, storage.budget.free());
        let count =
            block.vertices.len().div_ceil(capacity.vertices).max(by_edges).clamp(2, most_buckets::<E>(storage, memory));
        Ok(Self { block, buckets: Buckets::new(storage, count, memory)?, position: 0 })
    }

    fn width(&self) -> usize {
        self.block.vertices.len().div_ceil(self.buckets.count())
    }

    /// Edges between the new blocks go to `left`, and pin their ends. In the input, loops are real, and are dropped.
    fn scan_some(&mut self, storage: &Storage, left: &TapeWriter<E::Contracted>) -> Result<()> {
        let (source, buckets) = (&*self.block.edges, &self.buckets);
        let (start, width, input) =
            (self.block.vertices.start, self.width(), matches!(self.block.edges, Stored::Input(_)));
        let workers = bucket_queues(storage, buckets.count())?.into_iter().map(|queues| (queues, Vec::new()));
        let (mut workers, range) = (workers.collect::<Vec<_>>(), self.position..source.len());
        let block_of = |v: usize| (v - start) / width;
        self.position = scanner(storage, source)?.scan_some(
            source,
            range,
            After::Discard,
            &mut workers,
            |(queues, between), piece| {
                storage.monitor.advance(if input { piece.len() as u64 } else { 0 });
                let len = retain(piece, |edge| !(input && edge.is_loop()));
                for edges in piece[..len].chunks(1024) {
                    let inside = edges.iter().filter_map(|edge| {
                        let (u, v) = edge.ends();
                        let block = block_of(u);
                        if v < start + (block + 1) * width {
                            return Some((block, *edge));
                        }
                        between.push(edge.with_ends(u, v));
                        None
                    });
                    queues.distribute(buckets, inside)?;
                    left.append(between)?;
                    let ends = between.drain(..).flat_map(|edge| <[usize; 2]>::from(edge.ends()));
                    queues.distribute(buckets, ends.map(|v| (block_of(v), E::new(v as u64, v as u64, 0))))?;
                }
                Ok(())
            },
        )?;
        workers.iter_mut().try_for_each(|(queues, _)| queues.flush_all(buckets))
    }
}

struct Workspace<E: Edge> {
    edges: Buffer<E>,
    cells: Buffer<E::Id>,
    sorter: RangeSorter<E>,
    scanner: Scanner,
}

impl<E: Edge> Workspace<E> {
    fn contract(&mut self, job: &mut Job<'_, E>, block: Block<E>, left: &TapeWriter<E::Contracted>) -> Result<()> {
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
            sets.unite_unpinned(sorted, base, |edge| written = written.clone().and_then(|()| left.append(&[edge])))
        };
        let emit = &mut |found: &[E]| job.forest.extend(found);
        self.sorter.run(&mut self.edges[..len], Stages { filter: &|edges| edges.len(), select: &mut select, emit })?;
        written
    }
}
