//! The sweep's first pass: distributing the edges, but for the loops, to buckets by their ends' new labels.

use std::ops::Range;

use super::buckets::LabelBuckets;
use super::layout::{Layout, load_buckets};
use super::relink::higher_first;
use super::removal::Sweep;
use crate::error::Result;
use crate::graph::Record;
use crate::reduce::permutation::Permutation;
use crate::reduce::state::{PermutationKeys, SavedDistribution, SavedStage};
use crate::reduce::stored::{Resume, load_edges, save_edges};
use crate::reduce::{Job, Stored, permutation_keys};
use crate::storage::sort::retain;
use crate::storage::{After, BucketQueues, Scanner, Source};

/// The edges that a sweep takes.
pub(in crate::reduce) struct Selection<R> {
    /// The heaviest edge to take; `None` for all. Heavier edges are deferred, and their source is left whole.
    pub up_to: Option<R>,
    /// About how many edges are taken.
    pub edges: f64,
}

impl<R> Selection<R> {
    pub(in crate::reduce) fn all(source: &dyn Source<R>) -> Self {
        Self { up_to: None, edges: source.len() as f64 }
    }
}

pub(in crate::reduce) struct Distribution<R: Record> {
    source: Stored<R>,
    position: u64,
    up_to: Option<R>,
    keys: PermutationKeys,
    buckets: LabelBuckets<R::Contracted>,
    distributed: u64,
}

struct Worker<L> {
    queues: BucketQueues<L>,
    distributed: u64,
    deferred: u64,
}

impl<R: Record> Distribution<R> {
    /// Prepares a sweep that removes `labels`, and keeps the labels below them: at least one.
    pub(in crate::reduce) fn new(
        job: &mut Job<'_, R::Edge>,
        source: Stored<R>,
        selection: Selection<R>,
        labels: Range<usize>,
    ) -> Result<Self> {
        job.forest.begin_unordered()?;
        let layout =
            Layout::new::<R::Contracted>(job.storage, job.storage.budget.free(), selection.edges, labels.clone());
        let mut buckets = LabelBuckets::new(job.storage, layout.most_open, layout.block_memory)?;
        let (count, ratio) = (layout.first_buckets(), labels.end as f64 / labels.start as f64);
        let cut = |bucket: usize| (labels.start as f64 * ratio.powf(bucket as f64 / count as f64)) as usize;
        buckets.add([labels.start]);
        buckets.add_cut((1..count).map(cut), labels.end);
        Ok(Self {
            source,
            position: 0,
            up_to: selection.up_to,
            keys: permutation_keys(job.seed),
            buckets,
            distributed: 0,
        })
    }

    pub(in crate::reduce) fn load(mut resume: Resume<'_, R>, saved: SavedDistribution) -> Result<Self> {
        let SavedDistribution { position, keys, distributed, .. } = saved;
        let (source, up_to) = (resume.source(&saved.source)?, load_edges(&saved.up_to).pop());
        let taken_share = if position == 0 { 1.0 } else { distributed as f64 / position as f64 };
        let buckets = load_buckets(resume.from, &saved.buckets, (source.len() as f64 * taken_share) as u64)?;
        Ok(Self { source, position, up_to, keys, buckets, distributed })
    }

    /// Returns the sweep that follows, and gives the source back.
    pub(in crate::reduce) fn run(self, job: &mut Job<'_, R::Edge>) -> Result<(Sweep<R::Contracted>, Stored<R>)> {
        let (storage, Self { source, mut position, up_to, keys, buckets, mut distributed }) = (job.storage, self);
        job.phases.begin("relabel", "edges", Some(source.len() - position));
        // No bucket is loaded yet, so each thread can have queues of full depth.
        let mut scanner = Scanner::new(storage, source.least_buffer(), 2 * storage.sizes().scan())?;
        let memory = storage.budget.free() / storage.threads;
        let worker =
            |_| Ok(Worker { queues: BucketQueues::new(storage, buckets.most(), memory)?, distributed: 0, deferred: 0 });
        let mut workers: Vec<_> = (0..storage.threads).map(worker).collect::<Result<_>>()?;
        let permutation = Permutation::new(buckets.end(), keys);
        let after = if up_to.is_some() { After::Keep } else { After::Discard };
        while position < source.len() {
            job.save::<R>(&mut |to| {
                let (source, up_to, buckets) = (source.save(to), save_edges(up_to.as_slice()), buckets.save(to)?);
                Ok(SavedStage::Relabel(SavedDistribution { source, position, up_to, keys, buckets, distributed }))
            })?;
            position = scanner.scan_some(&*source, position..source.len(), after, &mut workers, |worker, piece| {
                storage.monitor.advance(piece.len() as u64);
                let light = up_to.map_or(piece.len(), |up_to| retain(piece, |edge| *edge <= up_to));
                let proper = retain(&mut piece[..light], |edge| !edge.is_loop());
                worker.distributed += proper as u64;
                worker.deferred += (piece.len() - light) as u64;
                let label =
                    |edge: &R| higher_first(edge, permutation.label(edge.ends().0), permutation.label(edge.ends().1));
                buckets.distribute(&mut worker.queues, piece[..proper].iter().map(label))
            })?;
            for worker in &mut workers {
                buckets.flush(&mut worker.queues)?;
                distributed += std::mem::take(&mut worker.distributed);
                job.deferred_edges += std::mem::take(&mut worker.deferred);
            }
        }
        job.end_phase(distributed);
        Ok((Sweep::new(buckets, distributed), source))
    }
}
