//! One pass over a part that is too large to load. It gathers the edges that still matter, or splits the part.

use super::model::{FILL, lightest_first};
use super::parts::{Filter, Part, Workspace, kruskal_step, stored_sorter};
use crate::error::Result;
use crate::graph::Record;
use crate::kernel::{FilteredUnionFind, SharedFilteredUnionFind};
use crate::reduce::cost::Size;
use crate::reduce::pass::{Sample, bucket_bytes, bucket_queues, most_buckets, sample, scanner};
use crate::reduce::state::{SavedPass, SavedTarget};
use crate::reduce::stored::{load_edges, save_edges};
use crate::reduce::{Job, Stored};
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::sort::{Splitters, retain};
use crate::storage::{After, Buckets, SharedAppender, Storage, Tape, TapeWriter};

pub(super) struct Pass<R> {
    part: Part<R>,
    /// The heaviest edge to take; `None` for all.
    up_to: Option<R>,
    position: u64,
    target: Target<R>,
}

/// Where the edges go that may still matter.
enum Target<R> {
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
    sets: Option<&SharedFilteredUnionFind<'_, R::Id>>,
) -> usize {
    // Once the lighter edges are united, filtering drops them too.
    let len = sets.map_or(edges.len(), |sets| sets.filter(edges));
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
    let block = storage.sizes().largest_block();
    let tiny = ((bytes / (1.25 * block as f64)) as usize).min(memory / (block / 4)).clamp(2, most.min(1024));
    if 2.5 * bytes / tiny as f64 <= stored_sorter::<R>(storage, capacity).bytes.min(32 * block) as f64 {
        return tiny;
    }
    // Next best are parts of half the capacity, as one is read while another is united.
    let wanted = (edges / (capacity as f64 * FILL)).ceil() as usize;
    if 2 * wanted <= most { 2 * wanted } else { wanted }.clamp(2, most)
}

impl<R: Record> Target<R> {
    /// Splits about `expected` edges, which `sample` was drawn from, into parts of `capacity`.
    /// Blocks get up to `most` bytes.
    fn split(storage: &Storage, sample: Sample<R>, expected: f64, capacity: usize, most: usize) -> Result<Self> {
        let memory = |free: usize| bucket_bytes(storage, free).min(most);
        let count = count_parts::<R>(storage, expected, capacity, memory(storage.budget.free()));
        let splitters = Splitters::from_sample(sample.records(), count);
        drop(sample);
        let buckets = Buckets::new(storage, splitters.ranges(), memory(storage.budget.free()))?;
        // Each splitter is stored once, and its copies not at all. So an edge that is repeated too often to fit in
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
        job.phases.begin("filter", "edges", Some(len));
        filter.workspace = None;
        let seed = job.seed.wrapping_add(job.phases.phases.len() as u64);
        let mut sample = sample(storage, &*part.source, len as usize / capacity + 1, seed)?;
        let sets = filter.sets.as_mut().map(FilteredUnionFind::share);
        // Updating the filter takes time for every vertex, which only a part of some size repays.
        sets.iter().filter(|_| len >= filter.vertices as u64).for_each(SharedFilteredUnionFind::prepare_to_filter);
        let mut expected = len as f64 * sample.filter(|edges| select(edges, part.above, None, sets.as_ref()));

        let size = Size { vertices: filter.vertices as f64, edges: len as f64 };
        let (first, mut up_to) = (std::mem::take(&mut filter.before_first_pass), None);
        if let Some(light) = lightest_first(size, capacity as f64).filter(|_| first) {
            up_to = Some(sample.records()[(sample.len as f64 * light / size.edges) as usize]);
            expected *= sample.filter(|edges| select(edges, None, up_to, None));
        }

        let target = if sample.len == 0 || (expected <= capacity as f64 * 0.95 && !part.underestimated) {
            drop(sample);
            filter.allocate(storage, part.source.least_buffer())?;
            Target::Gather { len: 0, overflow: TapeWriter::new(storage, 2 * storage.sizes().small_block())? }
        } else {
            // Later passes keep to the memory of a planned part, so that more edges do not raise the peak.
            let most = if first { usize::MAX } else { (capacity as f64 * FILL) as usize * size_of::<R>() };
            Target::split(storage, sample, expected, capacity, most)?
        };
        Ok(Self { part, up_to, position: 0, target })
    }

    fn save(&self, filter: &Filter<R>, to: &mut Saver<'_>) -> Result<SavedPass> {
        let target = match &self.target {
            Target::Gather { len, overflow } => {
                let edges = &filter.workspace.as_ref().expect("the workspace is allocated").edges[..*len];
                SavedTarget::Gather { edges: to.array(edges)?, overflow: to.writer(overflow)? }
            }
            Target::Split { splitters, buckets } => {
                SavedTarget::Split { splitters: save_edges(splitters.keys()), buckets: to.buckets(buckets)? }
            }
        };
        Ok(SavedPass {
            part: self.part.save(to),
            up_to: save_edges(self.up_to.as_slice()),
            position: self.position,
            target,
        })
    }

    pub(super) fn load(
        job: &mut Job<'_, R::Edge>,
        filter: &mut Filter<R>,
        from: Loader<'_>,
        part: Part<R>,
        saved: SavedPass,
    ) -> Result<Self> {
        let storage = job.storage;
        job.phases.begin("filter", "edges", Some(part.source.len() - saved.position));
        filter.sets.iter_mut().for_each(|sets| sets.share().prepare_to_filter());
        let target = match saved.target {
            SavedTarget::Gather { edges, overflow } => {
                let mut overflow = from.tape(&overflow)?;
                // In a smaller workspace the gathered edges join the overflow.
                let fits = edges.bytes() / size_of::<R>() <= filter.capacity;
                if !fits {
                    overflow.append(from.tape(&edges)?);
                }
                filter.allocate(storage, part.source.least_buffer())?;
                let slots = &mut filter.workspace.as_mut().expect("the workspace is allocated").edges;
                let len = if fits { from.fill(&edges, slots)? } else { 0 };
                Target::Gather {
                    len,
                    overflow: TapeWriter::continuing(storage, overflow, 2 * storage.sizes().small_block())?,
                }
            }
            SavedTarget::Split { splitters, buckets } => Target::Split {
                splitters: Splitters::new(load_edges(&splitters)),
                buckets: from.buckets(&buckets, bucket_bytes(storage, storage.budget.free()))?,
            },
        };
        Ok(Self { part, up_to: load_edges(&saved.up_to).pop(), position: saved.position, target })
    }

    /// Puts what is left of the part back on `filter`.
    pub(super) fn run(mut self, job: &mut Job<'_, R::Edge>, filter: &mut Filter<R>) -> Result<()> {
        while self.position < self.part.source.len() {
            filter.save(job, |to| self.save(filter, to).map(Some))?;
            self.scan_some(job.storage, filter)?;
        }
        if self.up_to.is_some() {
            filter.parts.push(Part { above: self.up_to, ..self.part });
        }
        match self.target {
            Target::Gather { len, overflow } => solve_gathered(job, filter, len, overflow.finish()?)?,
            Target::Split { buckets, .. } => {
                filter.parts.extend(buckets.finish()?.into_iter().rev().map(|tape| Part::new(Stored::Tape(tape))));
            }
        }
        filter.end_phase(job);
        Ok(())
    }

    fn scan_some(&mut self, storage: &Storage, filter: &mut Filter<R>) -> Result<()> {
        let (source, above, up_to) = (&*self.part.source, self.part.above, self.up_to);
        let after = if up_to.is_some() { After::Keep } else { After::Discard };
        let (range, sets) = (self.position..source.len(), filter.sets.as_mut().map(FilteredUnionFind::share));
        let wanted = |piece: &mut [R]| {
            storage.monitor.advance(piece.len() as u64);
            select(piece, above, up_to, sets.as_ref())
        };
        match &mut self.target {
            Target::Gather { len, overflow } => {
                let Workspace { edges, scanner, .. } = filter.workspace.as_mut().expect("the workspace is allocated");
                let appender = SharedAppender::new(&mut edges[*len..]);
                self.position =
                    scanner.scan_some(source, range, after, &mut vec![(); storage.threads], |(), piece| {
                        let wanted = wanted(piece);
                        overflow.append(appender.append(&piece[..wanted]))
                    })?;
                *len += appender.finish();
                Ok(())
            }
            Target::Split { splitters, buckets } => {
                let (splitters, buckets) = (&*splitters, &*buckets);
                let mut workers = bucket_queues(storage, splitters.ranges())?;
                self.position =
                    scanner(storage, source)?.scan_some(source, range, after, &mut workers, |queues, piece| {
                        let wanted = wanted(piece);
                        piece[..wanted].iter().try_for_each(|edge| match splitters.locate(edge) {
                            (bucket, false) => queues.push(buckets, bucket, *edge),
                            (_, true) => Ok(()),
                        })
                    })?;
                workers.iter_mut().try_for_each(|queues| queues.flush_all(buckets))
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
    let (Some(sets), Some(Workspace { edges, sorter, .. })) = (&mut filter.sets, &mut filter.workspace) else {
        unreachable!("the workspace is allocated")
    };
    if overflow.is_empty() {
        return kruskal_step(job, &sets.share(), |stages| sorter.run(&mut edges[..len], stages));
    }
    let loaded = TapeWriter::new(job.storage, 2 * job.storage.sizes().small_block())?;
    loaded.append(&edges[..len])?;
    overflow.append(loaded.finish()?);
    filter.parts.push(Part { underestimated: true, ..Part::new(Stored::Tape(overflow)) });
    Ok(())
}
