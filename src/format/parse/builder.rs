//! Where a parser puts its edges: a batch that is delivered whenever it is full.

use crate::error::Result;
use crate::graph::{Batch, IdKind, Vertex, Weight};

pub(crate) const ROW_BYTES: usize = size_of::<[u64; 3]>();

/// Takes what a [`BatchBuilder`] produces. `chunk` is the number of the chunk that was being parsed.
pub(crate) trait BatchReceiver: Sync {
    fn deliver(&self, chunk: u64, worker: usize, batch: &mut Batch) -> Result<()>;

    /// Adds to the numbers of edges delivered, and of edges dropped.
    fn count(&self, edges: u64, skipped: u64);

    /// Of the warnings on one topic, only the earliest in the input is kept.
    fn warn(&self, chunk: u64, topic: &'static str, message: String);
}

/// Collects one worker's edges and lone vertices into batches.
pub(crate) struct BatchBuilder<'a> {
    /// Fast paths push rows directly, up to [`free_rows`](Self::free_rows) of them.
    pub batch: Batch,
    /// Vertices that come without an edge.
    lone: Batch,
    capacity: usize,
    receiver: &'a dyn BatchReceiver,
    worker: usize,
    chunk: u64,
    edges: u64,
    skipped: u64,
    /// The topics that this builder has warned about.
    warned: Vec<&'static str>,
}

impl<'a> BatchBuilder<'a> {
    /// A batch is delivered when it reaches `capacity` bytes.
    pub(crate) fn new(receiver: &'a dyn BatchReceiver, worker: usize, capacity: usize) -> Self {
        let (batch, lone) = Default::default();
        Self { batch, lone, capacity, receiver, worker, chunk: 0, edges: 0, skipped: 0, warned: Vec::new() }
    }

    pub(crate) fn begin(&mut self, chunk: u64) {
        self.chunk = chunk;
        self.edges = 0;
        self.skipped = 0;
        self.lone.clear();
        self.reset();
    }

    /// Delivers what is left. Returns the number of edges since [`begin`](Self::begin), including dropped ones.
    pub(crate) fn end(&mut self) -> Result<u64> {
        self.flush()?;
        self.flush_lone()?;
        self.receiver.count(self.edges, self.skipped);
        Ok(self.edges + self.skipped)
    }

    /// The number of numeric rows that still fit, which is at least one: a full batch is delivered first.
    #[inline]
    pub(crate) fn free_rows(&mut self) -> Result<usize> {
        if self.is_full() {
            self.flush()?;
        }
        Ok((self.capacity - self.batch.bytes()) / ROW_BYTES)
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.batch.bytes() + ROW_BYTES > self.capacity
    }

    #[inline]
    pub(crate) fn add_edge(&mut self, source: Vertex<'_>, target: Vertex<'_>, weight: Weight) -> Result<()> {
        // Turning a batch of numbers into names would nearly triple its size.
        let ids = self.batch.ids;
        if self.is_full()
            || ids != IdKind::Name && ids.join(IdKind::of(source)).join(IdKind::of(target)) == IdKind::Name
        {
            self.flush()?;
        }
        self.batch.push(source, target, weight);
        Ok(())
    }

    /// Drops an edge that has no weight, and keeps its ends as vertices.
    pub(crate) fn skip_edge(&mut self, source: Vertex<'_>, target: Vertex<'_>) -> Result<()> {
        self.skipped += 1;
        self.add_vertex(source)?;
        self.add_vertex(target)
    }

    /// Adds a vertex that may have no edge.
    pub(crate) fn add_vertex(&mut self, id: Vertex<'_>) -> Result<()> {
        self.lone.push(id, id, Weight::Integer(1));
        // This batch stays small, so that it fits in the memory that a worker keeps for one long row.
        if self.lone.bytes() > (self.capacity / 16).min(32 << 10) { self.flush_lone() } else { Ok(()) }
    }

    /// Only the first warning on a topic is shown.
    pub(crate) fn warn(&mut self, topic: &'static str, message: impl FnOnce() -> String) {
        if !self.warned.contains(&topic) {
            self.warned.push(topic);
            self.receiver.warn(self.chunk, topic, message());
        }
    }

    fn flush(&mut self) -> Result<()> {
        if self.batch.rows.is_empty() {
            return Ok(());
        }
        let named = self.batch.ids == IdKind::Name;
        self.edges += self.batch.rows.len() as u64;
        self.receiver.deliver(self.chunk, self.worker, &mut self.batch)?;
        self.reset();
        if named {
            self.batch.ids = IdKind::Name;
        }
        Ok(())
    }

    fn flush_lone(&mut self) -> Result<()> {
        if !self.lone.rows.is_empty() {
            self.lone.lone = true;
            self.receiver.deliver(self.chunk, self.worker, &mut self.lone)?;
            self.lone.clear();
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.batch.clear();
        self.batch.rows.reserve_exact(self.capacity / ROW_BYTES);
    }
}
