//! One pass over a part that is too large to load: solves what it can of it, and splits the rest.

use super::{FILL, Filter, Part, Workspace, absorb, lightest_first, stored_sorter};
use crate::error::Result;
use crate::graph::Record;
use crate::kernel::{Joins, SharedJoins};
use crate::reduce::cost::Size;
use crate::reduce::job::{Job, Sample, most_buckets, sample, scan_memory, scanner, staging_lanes, staging_memory};
use crate::storage::sort::{Splitters, retain};
use crate::storage::{Buckets, Filling, Loader, Saver, Storage, Tape, TapeWriter};

pub(super) struct Pass<R> {
    part: Part<R>,
    /// The heaviest edge that it takes; `None` for all.
    up_to: Option<R>,
    position: u64,
    way: Way<R>,
}

/// Where the edges go that may still matter.
enum Way<R> {
    /// To the workspace, which has `len` so far. If they turn out not to fit, they become a part.
    Gather { len: usize, overflow: TapeWriter<R> },
    /// To parts, from light to heavy.
    Split { splitters: Splitters<R>, buckets: Buckets<R> },
}

/// Moves the edges within `(above, up_to]` that may still matter to the front, and counts them.
fn select<R: Record>(
    edges: &mut [R],
    above: Option<R>,
    up_to: Option<R>,
    joins: Option<&SharedJoins<'_, R::Id>>,
) -> usize {
    // Once the lighter edges are united, sifting drops those too.
    let len = joins.map_or(edges.len(), |joins| joins.sift(edges));
    match (above, up_to) {
        (None, None) => len,
        (above, up_to) => retain(&mut edges[..len], |edge| {
            above.is_none_or(|above| *edge > above) & up_to.is_none_or(|up_to| *edge <= up_to)
        }),
    }
}

/// How many parts to make of `edges`, through blocks that have `memory` in all. Each must be within `capacity`.
fn count_parts<R>(storage: &Storage, edges: f64, capacity: usize, memory: usize) -> usize {
    let (bytes, most) = (edges * size_of::<R>() as f64, most_buckets::<R>(storage, memory));
    // Best are parts that a thread sorts alone and nearly in its cache, if their blocks can still be large. A part may
    // come out twice the mean, as the sample has few edges for each.
    let block = storage.largest_block();
    let tiny = ((bytes / (1.25 * block as f64)) as usize).min(memory / (block / 4)).clamp(2, most.min(1024));
    if 2.5 * bytes / tiny as f64 <= stored_sorter::<R>(storage, capacity).bytes.min(32 * block) as f64 {
        return tiny;
    }
    // Next best are parts of half the capacity, as one is read while another is united.
    let wanted = (edges / (capacity as f64 * FILL)).ceil() as usize;
    if 2 * wanted <= most { 2 * wanted } else { wanted }.clamp(2, most)
}

impl<R: Record> Way<R> {
    /// For about `expected` edges, of which `sample` is one, in parts of `capacity`. Blocks get up to `most` bytes.
    fn split(storage: &Storage, sample: Sample<R>, expected: f64, capacity: usize, most: usize) -> Result<Self> {
        let memory = |free: usize| free.saturating_sub(scan_memory(storage) + staging_memory(storage)).min(most);
        let count = count_parts::<R>(storage, expected, capacity, memory(storage.budget.free()));
        let splitters = Splitters::from_sample(sample.records(), count);
        drop(sample);
        let buckets = Buckets::new(storage, splitters.ranges(), memory(storage.budget.free()))?;
        // Each splitter is filed once, and its copies not at all. So an edge that is repeated too often to fit in
        // memory, which is sure to be sampled, shrinks to one.
        (0..).zip(splitters.keys()).try_for_each(|(bucket, key)| buckets.append(bucket, &[*key]))?;
        Ok(Self::Split { splitters, buckets })
    }
}

impl<R: Record> Pass<R> {
    /// Takes the lightest part off `filter`.
    pub(super) fn begin(job: &mut Job<'_, R::Edge>, filter: &mut Filter<R>) -> Result<Self> {
        let (storage, part) = (job.storage, filter.parts.pop().expect("the caller has seen it"));
        let (len, capacity) = (part.source.len(), filter.capacity);
        job.journal.begin("filter", "edges", Some(len));
        filter.workspace = None;
        let seed = job.seed.wrapping_add(job.journal.phases.len() as u64);
        let mut sample = sample(storage, &*part.source, len as usize / capacity + 1, seed)?;
        let joins = filter.joins.as_mut().map(Joins::share);
        // Updating the filter takes time for every vertex, which only a part of some size repays.
        joins.iter().filter(|_| len >= filter.vertices as u64).for_each(SharedJoins::prepare_to_sift);
        let mut expected = len as f64 * sample.sift(|edges| select(edges, part.above, None, joins.as_ref()));

        let size = Size { vertices: filter.vertices as f64, edges: len as f64 };
        let (first, mut up_to) = (std::mem::take(&mut filter.first), None);
        if let Some(light) = lightest_first(size, capacity as f64).filter(|_| first) {
            up_to = Some(sample.records()[(sample.len as f64 * light / size.edges) as usize]);
            expected *= sample.sift(|edges| select(edges, None, up_to, None));
        }

        let way = if sample.len == 0 || (expected <= capacity as f64 * 0.95 && !part.underrated) {
            drop(sample);
            filter.make_room(storage, part.source.least_buffer())?;
            Way::Gather { len: 0, overflow: TapeWriter::new(storage, 2 * storage.small_block())? }
        } else {
            // Later passes keep to the memory of a planned part, so that more edges do not raise the peak.
            let most = if first { usize::MAX } else { (capacity as f64 * FILL) as usize * size_of::<R>() };
            Way::split(storage, sample, expected, capacity, most)?
        };
        Ok(Self { part, up_to, position: 0, way })
    }

    pub(super) fn save(&self, filter: &Filter<R>, to: &mut Saver<'_>) -> Result<()> {
        self.part.save(to)?;
        to.few(self.up_to.as_slice());
        to.put((self.position, matches!(self.way, Way::Gather { .. })));
        match &self.way {
            Way::Gather { len, overflow } => {
                to.memory(&filter.workspace.as_ref().expect("room was made").edges[..*len])?;
                overflow.save(to)
            }
            Way::Split { splitters, buckets } => {
                to.few(splitters.keys());
                buckets.save(to)
            }
        }
    }

    pub(super) fn load(job: &mut Job<'_, R::Edge>, filter: &mut Filter<R>, mut from: Loader) -> Result<Self> {
        let (part, up_to, (position, gathers)) = (Part::load(job, &mut from)?, from.few()?.pop(), from.get()?);
        job.journal.begin("filter", "edges", Some(part.source.len() - position));
        let way = if gathers {
            filter.make_room(job.storage, part.source.least_buffer())?;
            let len = from.fill(&mut filter.workspace.as_mut().expect("room was just made").edges)?;
            Way::Gather { len, overflow: TapeWriter::load(&mut from)? }
        } else {
            Way::Split { splitters: Splitters::new(from.few()?), buckets: Buckets::load(&mut from)? }
        };
        Ok(Self { part, up_to, position, way })
    }

    /// Puts what is left of the part back on `filter`.
    pub(super) fn run(mut self, job: &mut Job<'_, R::Edge>, filter: &mut Filter<R>) -> Result<()> {
        while self.position < self.part.source.len() {
            filter.save(job, Some(&self))?;
            self.scan_some(job.storage, filter)?;
        }
        if self.up_to.is_some() {
            filter.parts.push(Part { above: self.up_to, ..self.part });
        }
        match self.way {
            Way::Gather { len, overflow } => solve_gathered(job, filter, len, overflow.finish()?)?,
            Way::Split { buckets, .. } => {
                filter.parts.extend(buckets.finish()?.into_iter().rev().map(|tape| Part::new(Box::new(tape))));
            }
        }
        filter.end_phase(job);
        Ok(())
    }

    fn scan_some(&mut self, storage: &Storage, filter: &mut Filter<R>) -> Result<()> {
        let (source, above, up_to) = (&*self.part.source, self.part.above, self.up_to);
        let (range, joins) = ((self.position..source.len(), up_to.is_none()), filter.joins.as_mut().map(Joins::share));
        let wanted = |piece: &mut [R]| {
            storage.monitor.advance(piece.len() as u64);
            select(piece, above, up_to, joins.as_ref())
        };
        match &mut self.way {
            Way::Gather { len, overflow } => {
                let Workspace { edges, scanner, .. } = filter.workspace.as_mut().expect("room was made");
                let filling = Filling::new(&mut edges[*len..]);
                self.position = scanner.scan_some(source, range, &mut vec![(); storage.threads], |(), _, piece| {
                    let wanted = wanted(piece);
                    overflow.append(filling.append(&piece[..wanted]))
                })?;
                *len += filling.finish();
                Ok(())
            }
            Way::Split { splitters, buckets } => {
                let (splitters, buckets) = (&*splitters, &*buckets);
                let mut lanes = staging_lanes(storage, splitters.ranges())?;
                self.position =
                    scanner(storage, source)?.scan_some(source, range, &mut lanes, |staging, _, piece| {
                        let wanted = wanted(piece);
                        piece[..wanted].iter().try_for_each(|edge| match splitters.locate(edge) {
                            (bucket, false) => staging.push(buckets, bucket, *edge),
                            (_, true) => Ok(()),
                        })
                    })?;
                lanes.iter_mut().try_for_each(|staging| staging.flush_all(buckets))
            }
        }
    }
}

fn solve_gathered<R: Record>(
    job: &mut Job<'_, R::Edge>,
    filter: &mut Filter<R>,
    len: usize,
    mut overflow: Tape<R>,
) -> Result<()> {
    let (Some(joins), Some(Workspace { edges, sorter, .. })) = (&mut filter.joins, &mut filter.workspace) else {
        unreachable!("room was made")
    };
    if overflow.is_empty() {
        return absorb(job, &joins.share(), |stages| sorter.run(&mut edges[..len], stages));
    }
    let loaded = TapeWriter::new(job.storage, 2 * job.storage.small_block())?;
    loaded.append(edges)?;
    overflow.append(loaded.finish()?);
    filter.parts.push(Part { underrated: true, ..Part::new(Box::new(overflow)) });
    Ok(())
}
