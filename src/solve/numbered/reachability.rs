//! Mutual reachability distances, the weights of HDBSCAN (Campello, Moulavi and Sander, 2013).
//!
//! A vertex's *core distance* is that to the farthest of its k nearest distinct neighbours. An edge then weighs the
//! greatest of its own weight and its ends' core distances. A vertex with fewer neighbours loses all its edges.
//!
//! Each vertex has k slots for its lightest edges. If the slots of all vertices do not fit, the edges are distributed to
//! blocks of vertices. An edge then takes the core distance of its smaller end, and moves on to its larger end's block.

use rayon::prelude::*;

use crate::error::Result;
use crate::graph::{Edge, prefetch};
use crate::ingest::OpenEdges;
use crate::storage::{After, Appender, Buffer, RangeQueue, Storage, Tape, TapeReader};

/// How many edges ahead a vertex's slots are prefetched. An edge takes about a tenth of a DRAM access.
const PREFETCHED_EDGES: usize = 12;
/// Fewer edges than this do not repay waking the other threads.
const LEAST_PARALLEL_EDGES: usize = 1 << 14;

/// Edges with new weights: where they were loaded, or else on a new tape.
pub(super) enum Reweighted<E> {
    Loaded(Buffer<E>),
    Tape(Tape<E>),
}

/// Reweights `edges`, whose ends are below `id_bound`, by the distances to so many `neighbours`. Uses all free memory,
/// and advances the monitor by one for each edge that is read.
pub(super) fn mutual_reachability<E: Edge>(
    storage: &Storage,
    edges: OpenEdges<E>,
    id_bound: usize,
    neighbours: u64,
) -> Result<Reweighted<E>> {
    // No vertex can fill more slots than there are vertices.
    let width = neighbours.min(id_bound.max(1) as u64) as usize;
    let room = storage.budget.free().saturating_sub(storage.sizes().scan() + 2 * storage.sizes().stream());
    if id_bound.saturating_mul(width * size_of::<E>()) > room {
        return in_blocks(storage, edges, id_bound, width, room).map(Reweighted::Tape);
    }
    let mut nearest = Nearest::new(storage, id_bound, width)?;
    edges.for_each_piece(storage, After::Keep, |edges| {
        nearest.offer(edges);
        Ok(())
    })?;
    if let OpenEdges::Loaded(mut edges) = edges {
        edges.par_iter_mut().for_each(|edge| *edge = nearest.raise(*edge).unwrap_or(edge.as_loop()));
        return Ok(Reweighted::Loaded(edges));
    }
    let mut raised = Appender::with_block(storage, storage.sizes().stream() / 2)?;
    edges.for_each_piece(storage, After::Discard, |edges| {
        edges.iter().filter_map(|&edge| nearest.raise(edge)).try_for_each(|edge| raised.extend(&[edge]))
    })?;
    raised.finish().map(Reweighted::Tape)
}

fn in_blocks<E: Edge>(
    storage: &Storage,
    edges: OpenEdges<E>,
    id_bound: usize,
    width: usize,
    room: usize,
) -> Result<Tape<E>> {
    // The slots get up to half of the memory that is free once edges in memory have gone.
    let loaded = if let OpenEdges::Loaded(edges) = &edges { size_of_val(&**edges) } else { 0 };
    let bits = ((room + loaded) / 2 / (width * size_of::<E>())).max(1).ilog2();
    let (blocks, queue_bytes) = (id_bound.div_ceil(1 << bits), room / 5);
    // An edge between two blocks goes to both, so each copy carries its block.
    let mut touching = RangeQueue::<ForBlock<E>>::new(storage, blocks, queue_bytes)?;
    edges.for_each_piece(storage, After::Discard, |edges| {
        edges.iter().filter(|edge| !edge.is_loop()).try_for_each(|&edge| {
            let (first, second) = (edge.ends().0 >> bits, edge.ends().1 >> bits);
            touching.push(first, ForBlock { edge, is_for_larger_end: 0 })?;
            if first == second { Ok(()) } else { touching.push(second, ForBlock { edge, is_for_larger_end: 1 }) }
        })
    })?;
    drop(edges);

    let mut half_raised = RangeQueue::<E>::new(storage, blocks, queue_bytes)?;
    let mut raised = Appender::with_block(storage, storage.sizes().stream() / 2)?;
    let (mut nearest, mut piece) = (Nearest::new(storage, 1 << bits, width)?, Vec::new());
    for block in 0..blocks {
        nearest.restart(block << bits);
        let copies = touching.take(block, |copy| copy.vertex() >> bits)?;
        TapeReader::new(storage, copies.clone(), 0)?.for_each(|copies| {
            for copies in copies.chunks(1024) {
                piece.clear();
                piece.extend(copies.iter().map(|copy| copy.edge));
                nearest.offer(&piece);
            }
            Ok(())
        })?;
        let arrived = half_raised.take(block, |edge| edge.ends().1 >> bits)?;
        TapeReader::new(storage, arrived, 0)?.for_each(|edges| {
            edges.iter().filter_map(|&edge| nearest.raise(edge)).try_for_each(|edge| raised.extend(&[edge]))
        })?;
        TapeReader::new(storage, copies, 0)?.for_each(|copies| {
            let own = copies.iter().filter(|copy| copy.is_for_larger_end == 0);
            own.filter_map(|copy| nearest.raise(copy.edge)).try_for_each(|edge| match edge.ends().1 >> bits {
                last if last == block => raised.extend(&[edge]),
                last => half_raised.push(last, edge),
            })
        })?;
    }
    raised.finish()
}

/// A copy of an edge for the block of one of its ends.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
struct ForBlock<E> {
    edge: E,
    is_for_larger_end: u8,
}

impl<E: Edge> ForBlock<E> {
    fn vertex(self) -> usize {
        let (smaller, larger) = { self.edge }.ends();
        if self.is_for_larger_end == 0 { smaller } else { larger }
    }
}

/// The lightest edges to distinct neighbours, for a block of vertices.
struct Nearest<E> {
    /// `width` slots for each vertex, in ascending order. The empty ones come last, and hold self-loops.
    slots: Buffer<E>,
    width: usize,
    first_vertex: usize,
}

impl<E: Edge> Nearest<E> {
    fn new(storage: &Storage, vertices: usize, width: usize) -> Result<Self> {
        let slots = storage.budget.buffer(vertices * width, "the nearest neighbours for --min-samples")?;
        Ok(Self { slots, width, first_vertex: 0 })
    }

    fn restart(&mut self, first_vertex: usize) {
        self.slots.fill(E::zeroed());
        self.first_vertex = first_vertex;
    }

    /// Offers each edge to those of its ends that are in the block. Each thread serves a range of the vertices.
    fn offer(&mut self, edges: &[E]) {
        let (width, vertices) = (self.width, self.slots.len() / self.width);
        if edges.len() < LEAST_PARALLEL_EDGES {
            return offer_to_range(&mut self.slots, width, self.first_vertex, edges);
        }
        let each = vertices.div_ceil(rayon::current_num_threads()).max(1);
        let ranges = self.slots.par_chunks_mut(each * width).enumerate();
        ranges.for_each(|(index, slots)| offer_to_range(slots, width, self.first_vertex + index * each, edges));
    }

    /// `edge`, raised to the core distances of those of its ends that are in the block. `None` if one has none.
    #[inline]
    fn raise(&self, edge: E) -> Option<E> {
        let ((u, v), mut key) = (edge.ends(), edge.key());
        for end in [u, v].into_iter().filter_map(|end| end.checked_sub(self.first_vertex)) {
            match self.slots.get((end + 1) * self.width - 1) {
                Some(farthest) if farthest.is_loop() => return None,
                Some(farthest) => key = key.max(farthest.key()),
                None => {}
            }
        }
        (u != v).then(|| E::new(u as u64, v as u64, key))
    }
}

/// Offers `edges` to the vertices from `first_vertex` on, which have `width` of the `slots` each.
fn offer_to_range<E: Edge>(slots: &mut [E], width: usize, first_vertex: usize, edges: &[E]) {
    let vertices = slots.len() / width;
    let starts = |edge: &E| {
        let ends = <[usize; 2]>::from(edge.ends()).into_iter().map(|end| end.wrapping_sub(first_vertex));
        ends.filter(|&index| index < vertices).map(|index| index * width)
    };
    for (i, edge) in edges.iter().enumerate().filter(|(_, edge)| !edge.is_loop()) {
        for start in edges.get(i + PREFETCHED_EDGES).into_iter().flat_map(starts) {
            prefetch(&slots[start]);
            prefetch(&slots[start + width - 1]);
        }
        starts(edge).for_each(|start| insert(&mut slots[start..][..width], *edge));
    }
}

#[inline(always)]
fn insert<E: Edge>(slots: &mut [E], edge: E) {
    let last = slots.len() - 1;
    let is_no_worse = |slot: &E| !slot.is_loop() && slot.key() <= edge.key();
    if is_no_worse(&slots[last]) {
        return;
    }
    // The edge takes the place of a parallel edge, or of the first empty slot, or else of the heaviest edge.
    let mut at = slots.iter().position(|slot| slot.is_loop() || slot.ends() == edge.ends()).unwrap_or(last);
    if is_no_worse(&slots[at]) {
        return;
    }
    while at > 0 && !is_no_worse(&slots[at - 1]) {
        slots[at] = slots[at - 1];
        at -= 1;
    }
    slots[at] = edge;
}
