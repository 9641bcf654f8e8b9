//! The sweep itself: taking the buckets from the top down, and removing their vertices.

use std::ops::Range;

use super::buckets::LabelBuckets;
use super::in_memory::LoadedBucket;
use super::layout::{FILL, load_buckets};
use super::merge_log::MergeLog;
use super::relink::Relinker;
use crate::error::Result;
use crate::graph::Record;
use crate::reduce::Job;
use crate::reduce::pass::{bucket_queues, load};
use crate::reduce::state::{SavedStage, SavedSweep};
use crate::storage::checkpoint::Loader;
use crate::storage::{After, BucketQueues, Scanner, Source, Tape};

/// Edges in their buckets, ready to be swept.
pub(in crate::reduce) struct Sweep<L> {
    buckets: LabelBuckets<L>,
    /// How many edges there were at first.
    distributed: u64,
    /// The edges of a bucket that is being split. Those before `position` are in their new buckets.
    splitting: Tape<L>,
    position: u64,
}

/// A sweep under way, and its buffers.
struct Remover<'j, 'a, L: Record> {
    job: &'j mut Job<'a, L::Edge>,
    sweep: Sweep<L>,
    workers: Vec<BucketQueues<L>>,
    scanner: Scanner,
    loaded: LoadedBucket<L>,
    inspected: u64,
}

impl<L: Record<Contracted = L>> Sweep<L> {
    pub(super) fn new(buckets: LabelBuckets<L>, distributed: u64) -> Self {
        Self { buckets, distributed, splitting: Tape::default(), position: 0 }
    }

    pub(in crate::reduce) fn load(from: Loader<'_>, saved: SavedSweep) -> Result<Self> {
        let SavedSweep { buckets, distributed, splitting, position } = saved;
        Ok(Self {
            splitting: from.tape(&splitting)?,
            buckets: load_buckets(from, &buckets, distributed)?,
            distributed,
            position,
        })
    }

    /// The number of labels that the buckets were made to keep.
    pub(in crate::reduce) fn bottom_labels(&self) -> usize {
        self.buckets.bottom_end()
    }

    /// Removes the labels from `kept` up, and returns the edges between the others.
    pub(in crate::reduce) fn run(self, job: &mut Job<'_, L::Edge>, kept: usize) -> Result<Tape<L>> {
        let storage = job.storage;
        job.phases.begin("sweep", "vertices", Some((self.buckets.end() - kept) as u64));
        let largest_block = self.buckets.largest_block().max(self.splitting.least_buffer());
        let workers = bucket_queues(storage, self.buckets.most())?;
        let scanner = Scanner::new(storage, largest_block, storage.sizes().scan())?;
        let capacity = LoadedBucket::<L>::capacity(storage.budget.free()).min(self.distributed as usize);
        let loaded = LoadedBucket::new(storage, capacity)?;
        let mut remover = Remover { job, sweep: self, workers, scanner, loaded, inspected: 0 };
        while remover.sweep.buckets.end() > kept {
            remover.save()?;
            remover.step(kept)?;
        }
        let (_, edges) = remover.sweep.buckets.pop(&mut remover.workers)?;
        remover.job.end_phase(edges.len());
        remover.job.phases.phases.last_mut().expect("one has just ended").inspected_edges = Some(remover.inspected);
        Ok(edges)
    }
}

impl<L: Record<Contracted = L>> Remover<'_, '_, L> {
    fn save(&mut self) -> Result<()> {
        let &Sweep { ref buckets, distributed, ref splitting, position } = &self.sweep;
        self.job.save::<L>(&mut |to| {
            self.workers.iter_mut().try_for_each(|queues| buckets.flush(queues))?;
            let (buckets, splitting) = (buckets.save(to)?, to.tape(splitting));
            Ok(SavedStage::Sweep(SavedSweep { buckets, distributed, splitting, position }))
        })
    }

    fn step(&mut self, kept: usize) -> Result<()> {
        let Sweep { buckets, splitting, position, .. } = &mut self.sweep;
        if *position < splitting.len() {
            let distribute = |queues: &mut _, piece: &mut [L]| buckets.distribute(queues, piece.iter().copied());
            let range = *position..splitting.len();
            *position = self.scanner.scan_some(splitting, range, After::Discard, &mut self.workers, distribute)?;
            return Ok(());
        }
        let (labels, edges) = buckets.pop(&mut self.workers)?;
        if labels.start < kept {
            // The bottom bucket has more labels than may stay.
            buckets.add([kept, labels.end]);
            (*splitting, *position) = (edges, 0);
            Ok(())
        } else if edges.len() <= self.loaded.edges.len() as u64 {
            self.in_memory(labels, edges)
        } else if labels.len() == 1 {
            self.stream_vertex(edges)
        } else {
            self.split(labels, edges)
        }
    }

    fn in_memory(&mut self, labels: Range<usize>, edges: Tape<L>) -> Result<()> {
        let storage = self.job.storage;
        let len = load(storage, &mut self.scanner, &edges, &mut self.loaded.edges, |piece| piece.len())?;
        storage.monitor.advance(labels.len() as u64);
        let mut merges = MergeLog::new(self.job);
        self.inspected += self.loaded.sweep(len, labels, &mut merges, &self.sweep.buckets, &mut self.workers)?;
        merges.flush()
    }

    /// Removes a vertex with more edges than fit in memory: one pass finds the lightest, and another relinks the rest.
    fn stream_vertex(&mut self, edges: Tape<L>) -> Result<()> {
        let mut lightest = [None::<L>];
        self.scanner.scan(&edges, After::Keep, &mut lightest, |lightest, piece| {
            *lightest = piece.iter().copied().chain(*lightest).min();
            Ok(())
        })?;
        let (lightest, mut merges) = (lightest[0].expect("the vertex has edges"), MergeLog::new(self.job));
        merges.push(&lightest)?;
        merges.flush()?;
        let (buckets, mut worker) = (&self.sweep.buckets, [(&mut self.workers[0], Relinker::new())]);
        self.scanner.scan(&edges, After::Discard, &mut worker, |(queues, relinker), piece| {
            for edge in piece {
                if relinker.push(edge, lightest.ends().1) {
                    buckets.distribute(queues, relinker.drain())?;
                }
            }
            Ok(())
        })?;
        let [(queues, mut relinker)] = worker;
        self.inspected += edges.len();
        self.job.storage.monitor.advance(1);
        buckets.distribute(queues, relinker.drain())
    }

    /// Makes narrower buckets for the `edges` of one that is too full. The next steps distribute the edges to them.
    fn split(&mut self, labels: Range<usize>, edges: Tape<L>) -> Result<()> {
        let buckets = &mut self.sweep.buckets;
        buckets.make_room(&mut self.workers)?;
        // Edges from the upper new buckets will swell the lower ones.
        let growth = (labels.end as f64 / labels.start as f64).min(4.0);
        let wanted = (edges.len() as f64 * growth / (FILL * self.loaded.edges.len() as f64)).ceil() as usize;
        let spare = buckets.most() - buckets.len();
        let count = if wanted <= spare { wanted } else { spare / 2 }.max(2);

        let sampled = sample_labels(&mut self.scanner, &edges, count, self.job.seed ^ labels.start as u64)?;
        // Cutting just above a sampled label, and in the next split just below it, leaves a hub alone in a bucket.
        let cut = |part: usize| (sampled[part * sampled.len() / count] + 1).min(labels.end - 1);
        buckets.add_cut((1..count).map(cut), labels.end);
        (self.sweep.splitting, self.sweep.position) = (edges, 0);
        Ok(())
    }
}

/// The higher ends of some of `edges`, in ascending order: enough to cut them into `parts`.
fn sample_labels<L: Record>(scanner: &mut Scanner, edges: &Tape<L>, parts: usize, seed: u64) -> Result<Vec<usize>> {
    let mut labels = Vec::new();
    scanner.sample(edges, parts as u64 + 2, seed, |piece| {
        labels.extend(piece.iter().take(64).map(|edge| edge.ends().0))
    })?;
    labels.sort_unstable();
    Ok(labels)
}
