//! The sweep's buckets on disk: ranges of labels, each holding the edges whose higher end is in the range.

use std::ops::Range;

use crate::error::Result;
use crate::graph::Record;
use crate::reduce::state::SavedBucket;
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::sort::Splitters;
use crate::storage::{BucketQueues, Buckets, Source, Storage, Tape};

#[derive(Debug)]
struct Bucket<L> {
    labels: Range<usize>,
    /// Which of the writers takes the bucket's new edges.
    writer: usize,
    /// The edges that came from a merged bucket or from a checkpoint.
    earlier: Tape<L>,
}

/// Adjoining buckets from label 0 up. Each takes one of a fixed number of writers.
#[derive(Debug)]
pub(super) struct LabelBuckets<L> {
    buckets: Vec<Bucket<L>>,
    writers: Buckets<L>,
    unused_writers: Vec<usize>,
    /// The last label of each bucket but the top one.
    index: Splitters<u64>,
}

impl<L: Record> LabelBuckets<L> {
    /// The fewest writers: for the bottom bucket, for two buckets to merge, and so for splitting another.
    pub(super) const FEWEST: usize = 4;

    /// No buckets yet, and room for `most`, whose blocks take `memory` bytes in all.
    pub(super) fn new(storage: &Storage, most: usize, memory: usize) -> Result<Self> {
        let writers = Buckets::new(storage, most, memory)?;
        Ok(Self {
            buckets: Vec::new(),
            writers,
            unused_writers: (0..most).collect(),
            index: Splitters::new(Vec::new()),
        })
    }

    /// No edge may be waiting in a queue.
    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<Vec<SavedBucket>> {
        let mut written = self.writers.snapshot()?;
        let save = |bucket: &Bucket<L>| {
            let mut edges = bucket.earlier.clone();
            edges.append(std::mem::take(&mut written[bucket.writer]));
            SavedBucket { labels: bucket.labels.clone(), edges: to.tape(&edges) }
        };
        Ok(self.buckets.iter().map(save).collect())
    }

    pub(super) fn load(&mut self, from: Loader<'_>, saved: &[SavedBucket]) -> Result<()> {
        self.add(saved.iter().map(|bucket| bucket.labels.end));
        for (bucket, saved) in self.buckets.iter_mut().zip(saved) {
            bucket.earlier = from.tape(&saved.edges)?;
        }
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.buckets.len()
    }

    /// The most buckets that there can be.
    pub(super) fn most(&self) -> usize {
        self.writers.count()
    }

    /// The label above the bottom bucket.
    pub(super) fn bottom_end(&self) -> usize {
        self.buckets[0].labels.end
    }

    /// The label above the top bucket.
    pub(super) fn end(&self) -> usize {
        self.buckets.last().map_or(0, |top| top.labels.end)
    }

    /// The size of the largest block that edges are stored in.
    pub(super) fn largest_block(&self) -> usize {
        self.buckets.iter().map(|bucket| bucket.earlier.least_buffer()).fold(self.writers.block(), usize::max)
    }

    /// Adds buckets on top that end at the ascending `ends`. There must be room for them.
    pub(super) fn add(&mut self, ends: impl IntoIterator<Item = usize>) {
        for end in ends {
            let writer = self.unused_writers.pop().expect("the caller has checked for room");
            self.buckets.push(Bucket { labels: self.end()..end, writer, earlier: Tape::default() });
        }
        self.index = Splitters::new(self.buckets[1..].iter().map(|bucket| bucket.labels.start as u64 - 1).collect());
    }

    /// Adds buckets on top, up to the label `end`, that end at those of the ascending `cuts` which lie in between.
    pub(super) fn add_cut(&mut self, cuts: impl Iterator<Item = usize>, end: usize) {
        let mut ends: Vec<_> = cuts.filter(|&cut| self.end() < cut && cut < end).chain([end]).collect();
        ends.dedup();
        self.add(ends);
    }

    /// Adds edges whose first end is the higher, and lies in a bucket.
    #[inline]
    pub(super) fn distribute(&self, queues: &mut BucketQueues<L>, edges: impl Iterator<Item = L>) -> Result<()> {
        let writer = |edge: &L| self.buckets[self.index.locate(&(edge.ends().0 as u64)).0].writer;
        queues.distribute(&self.writers, edges.map(|edge| (writer(&edge), edge)))
    }

    pub(super) fn flush(&self, queues: &mut BucketQueues<L>) -> Result<()> {
        queues.flush_all(&self.writers)
    }

    fn close(&mut self, bucket: Bucket<L>, workers: &mut [BucketQueues<L>]) -> Result<Tape<L>> {
        workers.iter_mut().try_for_each(|queues| queues.flush(&self.writers, bucket.writer))?;
        let mut edges = bucket.earlier;
        edges.append(self.writers.take(bucket.writer)?);
        self.unused_writers.push(bucket.writer);
        Ok(edges)
    }

    /// Takes off the top bucket, and returns its labels and edges.
    pub(super) fn pop(&mut self, workers: &mut [BucketQueues<L>]) -> Result<(Range<usize>, Tape<L>)> {
        let top = self.buckets.pop().expect("the bottom bucket goes last");
        Ok((top.labels.clone(), self.close(top, workers)?))
    }

    /// Makes room for two more buckets, by merging the lowest above the bottom. [`add`](Self::add) must follow.
    pub(super) fn make_room(&mut self, workers: &mut [BucketQueues<L>]) -> Result<()> {
        while self.unused_writers.len() < 2 {
            let upper = self.buckets.remove(2);
            self.buckets[1].labels.end = upper.labels.end;
            let edges = self.close(upper, workers)?;
            self.buckets[1].earlier.append(edges);
        }
        Ok(())
    }
}
