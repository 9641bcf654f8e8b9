//! The lightest edges first: filtering for graphs whose vertices do not fit, in a quarter of a byte a vertex.
//!
//! In most graphs, one or two of the lightest edges a vertex already join most vertices into one giant tree. So
//! only those are swept. Replaying the sweep's merges backwards then gives a bit for each vertex of that tree, and
//! a second read of the input contracts it to one vertex, which leaves few vertices and few edges. The light
//! edges outside the giant are among them, and are solved again. If no giant forms, the first sweep was in vain.

use super::bits::bit;
use super::cost::{Cost, Size};
use super::forest;
use super::job::{Job, Stored, scanner};
use super::resume::Stage;
use super::sweep::{Intake, Relabel};
use crate::error::Result;
use crate::graph::{Edge, Record, Word};
use crate::kernel::Joins;
use crate::storage::sort::retain;
use crate::storage::{Buffer, Loader, Saver, Source, Storage, Tape, TapeWriter};

/// Edges turned into links at a time: few enough for a thread's stack.
const LINKED: usize = 512;

const MARKING: &str = "marking the largest tree";

/// The bytes that it takes at once for bits and their counts.
pub(super) fn need(vertices: usize) -> usize {
    vertices.div_ceil(64).saturating_mul(2 * size_of::<u64>())
}

/// The memory of the log of merges.
fn log_memory(storage: &Storage) -> usize {
    forest::memory(storage) / 2
}

/// What it costs beside solving the `light` edges, and the graph that it leaves, were the edges random.
pub(super) fn forecast<E: Edge>(size: Size, light: Size) -> (Cost, Size) {
    let (inside, log) = (light.giant_share(), light.forest() * size_of::<[E::Id; 2]>() as f64);
    let edges = (size.edges - light.edges) * (1.0 - inside.powi(2)) + light.edges * (1.0 - inside).powi(2);
    let cost = Cost::scan(2.0 * size.bytes::<E>() - light.bytes::<E>()) + Cost::spill(log, 1.0);
    (cost, Size { vertices: size.vertices * (1.0 - inside) + 1.0, edges })
}

/// What waits while the lightest edges are solved.
pub(super) struct Aside<E: Edge> {
    /// All the edges, once the lightest have been taken from them.
    pub source: Option<Stored<E>>,
    /// For each label that the sweep removes, the one that it merges into.
    pub log: TapeWriter<[E::Id; 2]>,
    labels: usize,
}

impl<E: Edge> Aside<E> {
    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put((self.labels, self.source.is_some()));
        self.source.iter().try_for_each(|source| source.save(to))?;
        self.log.save(to)
    }

    pub(super) fn load(job: &Job<'_, E>, from: &mut Loader) -> Result<Self> {
        let (labels, has_source): (_, bool) = from.get()?;
        let source = has_source.then(|| job.reopen(from)).transpose()?;
        Ok(Self { source, log: TapeWriter::load(from)?, labels })
    }
}

/// Gets ready to sweep about the `light` lightest edges of `source`, under so many `labels`. Its `sample` ascends.
pub(super) fn begin<E: Edge>(
    job: &mut Job<'_, E>,
    source: &dyn Source<E>,
    sample: &[E],
    light: f64,
    labels: usize,
) -> Result<Intake<E>> {
    let up_to = sample[(sample.len() as f64 * light / source.len() as f64) as usize];
    job.aside = Some(Aside { source: None, log: TapeWriter::new(job.storage, log_memory(job.storage))?, labels });
    Ok(Intake { up_to: Some(up_to), edges: light })
}

/// What is left of a graph: links, and the number of their vertices.
pub(super) type Rest<E> = (Tape<<E as Record>::Link>, usize);

/// Contracts the largest tree of the lightest edges. `joins` has the labels that their sweep kept.
pub(super) fn run<E: Edge>(job: &mut Job<'_, E>, aside: Aside<E>, joins: Joins<E::Id>) -> Result<Rest<E>> {
    let (storage, Aside { source, log, labels }) = (job.storage, aside);
    let source = source.expect("the lightest edges have been taken");
    job.journal.begin("giant", "edges", Some(source.len()));
    let (by_label, outside) = mark(storage, joins, log.finish()?, labels)?;
    job.forest.expect_repeats(outside);
    let ranks = Ranks::new(storage, by_label, Relabel::new(labels, job.seed), labels)?;
    contract(job, (source, 0), ranks, TapeWriter::new(storage, 2 * forest::memory(storage))?)
}

pub(super) fn resume<E: Edge>(job: &mut Job<'_, E>, mut from: Loader) -> Result<Rest<E>> {
    let (position, source) = (from.get()?, job.reopen(&mut from)?);
    job.journal.begin("giant", "edges", Some(source.len() - position));
    let outside: Buffer<u64> = from.buffer(MARKING)?;
    let first = job.storage.budget.buffer(outside.len(), MARKING)?;
    let left = TapeWriter::load(&mut from)?;
    drop(from);
    contract(job, (source, position), Ranks::count(outside, first), left)
}

fn contract<E: Edge>(
    job: &mut Job<'_, E>,
    (source, mut position): (Stored<E>, u64),
    ranks: Ranks,
    left: TapeWriter<E::Link>,
) -> Result<Rest<E>> {
    let storage = job.storage;
    let (mut scanner, mut lanes) = (scanner(storage, &*source)?, vec![(); storage.threads]);
    while position < source.len() {
        job.save::<E>(Stage::Giant, &mut |to| {
            to.put(position);
            source.save(to)?;
            to.memory(&ranks.outside)?;
            left.save(to)
        })?;
        position = scanner.scan_some(&*source, (position..source.len(), true), &mut lanes, |(), _, piece| {
            storage.monitor.advance(piece.len() as u64);
            ranks.contract(piece, &left)
        })?;
    }
    let left = left.finish()?;
    job.set_aside = 0;
    job.end_phase(left.len());
    Ok((left, ranks.vertices))
}

/// A bit for each of `labels` that is in the largest tree, and how many forest edges the other trees have.
/// `joins` has the labels that the sweep kept, and `log` its merges.
fn mark<I: Word>(
    storage: &Storage,
    mut joins: Joins<I>,
    log: Tape<[I; 2]>,
    labels: usize,
) -> Result<(Buffer<u64>, u64)> {
    let mut buffer = storage.budget.buffer::<u64>(labels.div_ceil(64), MARKING)?;
    let (bits, joins, mut outside) = (&mut *buffer, joins.share(), 0);
    let (giant, _) = joins.largest_set();
    for label in 0..joins.sets().len() {
        let root = joins.sets().find(label);
        bits[label / 64] |= u64::from(root == giant) << (label % 64);
        outside += u64::from((root != giant) & (root != label));
    }
    // A label merges into one that goes later or never, so going backwards its bit is known in time.
    scanner(storage, &log)?.scan_backwards(&log, |merges| {
        for [label, into] in merges.iter().rev() {
            let inside = bit(bits, into.get());
            bits[label.get() / 64] |= inside << (label.get() % 64);
            outside += 1 - inside;
        }
    })?;
    Ok((buffer, outside))
}

/// New numbers: 0 for the vertices of the giant, and from 1 up for the others.
struct Ranks {
    /// A bit for each vertex outside the giant.
    outside: Buffer<u64>,
    /// For each word of bits, the new number of its first vertex outside.
    first: Buffer<u64>,
    vertices: usize,
}

impl Ranks {
    fn new(storage: &Storage, by_label: Buffer<u64>, relabel: Relabel, len: usize) -> Result<Self> {
        let (mut outside, inside) = (storage.budget.buffer::<u64>(by_label.len(), MARKING)?, &*by_label);
        for (word, bits) in outside.iter_mut().enumerate() {
            storage.monitor.check()?;
            *bits = (64 * word..len.min(64 * word + 64)).map(|v| (1 - bit(inside, relabel.label(v))) << (v % 64)).sum();
        }
        Ok(Self::count(outside, by_label))
    }

    /// Overwrites `first`.
    fn count(outside: Buffer<u64>, mut first: Buffer<u64>) -> Self {
        let mut next = 1;
        for (first, bits) in first.iter_mut().zip(outside.iter()) {
            *first = next;
            next += u64::from(bits.count_ones());
        }
        Self { outside, first, vertices: next as usize }
    }

    /// Appends those of `edges` that still join two vertices to `left`.
    fn contract<E: Edge>(&self, edges: &mut [E], left: &TapeWriter<E::Link>) -> Result<()> {
        let (outside, first) = (&*self.outside, &*self.first);
        let len =
            retain(edges, |edge| (bit(outside, edge.ends().0) | bit(outside, edge.ends().1) == 1) & !edge.is_loop());
        let number = |v: usize| {
            let earlier = outside[v / 64] & ((1 << (v % 64)) - 1);
            ((first[v / 64] + u64::from(earlier.count_ones())) * bit(outside, v)) as usize
        };
        let mut links: [E::Link; LINKED] = [bytemuck::Zeroable::zeroed(); LINKED];
        edges[..len].chunks(LINKED).try_for_each(|edges| {
            for (link, edge) in links.iter_mut().zip(edges) {
                *link = edge.link(number(edge.ends().0), number(edge.ends().1));
            }
            left.append(&links[..edges.len()])
        })
    }
}
