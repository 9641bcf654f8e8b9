//! The lightest edges first: filtering for graphs whose vertices do not fit, in a quarter of a byte a vertex.
//!
//! In most graphs, one or two of the lightest edges a vertex already join most vertices into one giant tree. So
//! only the lightest edges are swept. Replaying the sweep's merges backwards then gives a bit for each vertex of that tree, and
//! a second read of the input contracts the tree to one vertex, which leaves few vertices and few edges. The light
//! edges outside the giant are among those, and are solved again. If no giant forms, the first sweep was in vain.

use super::Job;
use super::cost::{Cost, Size};
use super::deferred::Deferred;
use super::pass::scanner;
use super::permutation::Permutation;
use super::state::{SavedGiant, SavedStage};
use super::stored::{Resume, Stored};
use crate::error::Result;
use crate::graph::{BitSet, Edge, RankedBitSet, Word};
use crate::kernel::FilteredUnionFind;
use crate::storage::sort::retain;
use crate::storage::{After, Buffer, Storage, Tape, TapeWriter};

/// The edges contracted at a time: few enough for a thread's stack.
const CONTRACTED: usize = 512;

const MARKING: &str = "marking the largest tree";

/// The vertices outside the giant tree. The tree becomes vertex 0, and their ranks number them from 1 up.
type Outside = RankedBitSet<Buffer<u64>>;

/// The graph that is left once the giant tree is one vertex.
pub(super) struct Rest<E: Edge> {
    pub edges: Tape<E::Contracted>,
    pub vertices: usize,
}

/// The bytes of two bit sets of the vertices.
pub(super) fn min_bytes(vertices: usize) -> usize {
    vertices.div_ceil(64).saturating_mul(2 * size_of::<u64>())
}

/// The cost beside that of solving the `light` edges, and the graph that is left, if the edges were random.
pub(super) fn estimate<E: Edge>(size: Size, light: Size) -> (Cost, Size) {
    let (inside, log) = (light.giant_share(), light.forest() * size_of::<[E::Id; 2]>() as f64);
    let edges = (size.edges - light.edges) * (1.0 - inside.powi(2)) + light.edges * (1.0 - inside).powi(2);
    let cost = Cost::scan(2.0 * size.bytes::<E>() - light.bytes::<E>()) + Cost::spill(log, 1.0);
    (cost, Size { vertices: size.vertices * (1.0 - inside) + 1.0, edges })
}

/// Contracts the largest tree of the lightest edges. `sets` has the labels that their sweep kept.
pub(super) fn run<E: Edge>(
    job: &mut Job<'_, E>,
    deferred: Deferred<E>,
    sets: FilteredUnionFind<E::Id>,
) -> Result<Rest<E>> {
    let (storage, Deferred { source, merge_log, labels, keys }) = (job.storage, deferred);
    let source = source.expect("the lightest edges have been taken");
    job.phases.begin("giant", "edges", Some(source.len()));
    let (by_label, edges_outside) = mark(storage, sets, merge_log.finish()?, labels)?;
    job.forest.expect_repeats(edges_outside);
    let mut outside = storage.budget.buffer::<u64>(by_label.len(), MARKING)?;
    let (inside, permutation) = (&*by_label, Permutation::new(labels, keys));
    for (index, word) in outside.iter_mut().enumerate() {
        storage.monitor.check()?;
        let vertices = 64 * index..labels.min(64 * index + 64);
        *word = vertices.map(|v| (1 - inside.bit(permutation.label(v))) << (v % 64)).sum();
    }
    contract(job, source, 0, Outside::new(outside, by_label), Tape::default())
}

pub(super) fn resume<E: Edge>(job: &mut Job<'_, E>, mut resume: Resume<'_, E>, saved: SavedGiant) -> Result<Rest<E>> {
    let (source, left) = (resume.source(&saved.source)?, resume.from.tape(&saved.left)?);
    job.phases.begin("giant", "edges", Some(source.len() - saved.position));
    let outside: Buffer<u64> = resume.from.array(&saved.outside, MARKING)?;
    let spare = job.storage.budget.buffer(outside.len(), MARKING)?;
    contract(job, source, saved.position, Outside::new(outside, spare), left)
}

/// Appends the edges from `position` on that still join two vertices to `left`.
fn contract<E: Edge>(
    job: &mut Job<'_, E>,
    source: Stored<E>,
    mut position: u64,
    outside: Outside,
    left: Tape<E::Contracted>,
) -> Result<Rest<E>> {
    let storage = job.storage;
    let left = TapeWriter::continuing(storage, left, 2 * storage.sizes().forest_tape())?;
    let (mut scanner, mut workers) = (scanner(storage, &*source)?, vec![(); storage.threads]);
    while position < source.len() {
        job.save::<E>(&mut |to| {
            let (outside, left) = (to.array(&outside)?, to.writer(&left)?);
            Ok(SavedStage::Giant(SavedGiant { source: source.save(to), position, outside, left }))
        })?;
        position = scanner.scan_some(&*source, position..source.len(), After::Discard, &mut workers, |(), piece| {
            storage.monitor.advance(piece.len() as u64);
            contract_piece(piece, &outside, &left)
        })?;
    }
    let edges = left.finish()?;
    job.deferred_edges = 0;
    job.end_phase(edges.len());
    Ok(Rest { edges, vertices: outside.len() as usize + 1 })
}

fn contract_piece<E: Edge>(edges: &mut [E], outside: &Outside, left: &TapeWriter<E::Contracted>) -> Result<()> {
    let bits: &[u64] = outside;
    let len = retain(edges, |edge| (bits.bit(edge.ends().0) | bits.bit(edge.ends().1) == 1) & !edge.is_loop());
    let number = |v: usize| ((1 + outside.rank(v)) * bits.bit(v)) as usize;
    let mut contracted: [E::Contracted; CONTRACTED] = [bytemuck::Zeroable::zeroed(); CONTRACTED];
    edges[..len].chunks(CONTRACTED).try_for_each(|edges| {
        for (slot, edge) in contracted.iter_mut().zip(edges) {
            *slot = edge.with_ends(number(edge.ends().0), number(edge.ends().1));
        }
        left.append(&contracted[..edges.len()])
    })
}

/// A bit for each of `labels` that is in the largest tree, and how many forest edges the other trees have.
/// `sets` has the labels that the sweep kept, and `log` its merges.
fn mark<I: Word>(
    storage: &Storage,
    mut sets: FilteredUnionFind<I>,
    log: Tape<[I; 2]>,
    labels: usize,
) -> Result<(Buffer<u64>, u64)> {
    let mut buffer = storage.budget.buffer::<u64>(labels.div_ceil(64), MARKING)?;
    let (bits, sets, mut outside) = (&mut *buffer, sets.share(), 0);
    let (giant, _) = sets.largest_set();
    for label in 0..sets.sets().len() {
        let root = sets.sets().find(label);
        bits[label / 64] |= u64::from(root == giant) << (label % 64);
        outside += u64::from((root != giant) & (root != label));
    }
    // A label merges into one that goes later or never, so going backwards its bit is known in time.
    scanner(storage, &log)?.scan_backwards(&log, |merges| {
        for [label, into] in merges.iter().rev() {
            let inside = bits.bit(into.get());
            bits[label.get() / 64] |= inside << (label.get() % 64);
            outside += 1 - inside;
        }
    })?;
    Ok((buffer, outside))
}
