//! Where a parser puts its edges: a worker's batch, handed over whenever it is full.

use std::sync::atomic::Ordering::Relaxed;

use super::pipeline::Shared;
use crate::error::Result;
use crate::graph::{Batch, IdKind, Vertex, Weight};

pub(super) const ROW: usize = size_of::<[u64; 3]>();

pub(super) struct Output<'a> {
    /// Fast paths add up to [`room`](Self::room) rows directly.
    pub batch: Batch,
    lone: Batch,
    capacity: usize,
    shared: &'a Shared<'a>,
    worker: usize,
    turn: u64,
    edges: u64,
    skipped: u64,
    warned: Vec<&'static str>,
}

impl<'a> Output<'a> {
    /// Batches are handed over at `capacity` bytes.
    pub(super) fn new(shared: &'a Shared<'a>, worker: usize, capacity: usize) -> Self {
        let (batch, lone, warned) = Default::default();
        Self { batch, lone, capacity, shared, worker, turn: 0, edges: 0, skipped: 0, warned }
    }

    pub(super) fn begin(&mut self, turn: u64) {
        (self.turn, self.edges, self.skipped) = (turn, 0, 0);
        self.lone.clear();
        self.reset();
    }

    /// Hands over what is left, and counts the edges since [`begin`](Self::begin), skipped ones too.
    pub(super) fn end(&mut self) -> Result<u64> {
        self.flush()?;
        self.flush_lone()?;
        if !self.shared.unheard.load(Relaxed) {
            self.shared.edges.fetch_add(self.edges, Relaxed);
            self.shared.skipped.fetch_add(self.skipped, Relaxed);
        }
        Ok(self.edges + self.skipped)
    }

    /// How many more rows of numbers fit, after handing over a batch that is full. At least one.
    #[inline]
    pub(super) fn room(&mut self) -> Result<usize> {
        if self.is_full() {
            self.flush()?;
        }
        Ok((self.capacity - self.batch.bytes()) / ROW)
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.batch.bytes() + ROW > self.capacity
    }

    #[inline]
    pub(super) fn edge(&mut self, source: Vertex<'_>, target: Vertex<'_>, weight: Weight) -> Result<()> {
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
    pub(super) fn skip(&mut self, source: Vertex<'_>, target: Vertex<'_>) -> Result<()> {
        self.skipped += 1;
        self.vertex(source)?;
        self.vertex(target)
    }

    pub(super) fn vertex(&mut self, id: Vertex<'_>) -> Result<()> {
        self.lone.push(id, id, Weight::Integer(1));
        // A small share, which fits in what a worker keeps for one long row.
        if self.lone.bytes() > (self.capacity / 16).min(32 << 10) { self.flush_lone() } else { Ok(()) }
    }

    /// Only the first warning on a topic is shown.
    pub(super) fn warn(&mut self, topic: &'static str, message: impl FnOnce() -> String) {
        if !self.warned.contains(&topic) {
            self.warned.push(topic);
            self.shared.warn(self.turn, topic, message());
        }
    }

    fn flush(&mut self) -> Result<()> {
        if self.batch.rows.is_empty() {
            return Ok(());
        }
        let named = self.batch.ids == IdKind::Name;
        self.edges += self.batch.rows.len() as u64;
        self.shared.deliver(self.turn, self.worker, &mut self.batch)?;
        self.reset();
        if named {
            self.batch.ids = IdKind::Name;
        }
        Ok(())
    }

    fn flush_lone(&mut self) -> Result<()> {
        if !self.lone.rows.is_empty() {
            self.lone.lone = true;
            self.shared.deliver(self.turn, self.worker, &mut self.lone)?;
            self.lone.clear();
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.batch.clear();
        self.batch.rows.reserve_exact(self.capacity / ROW);
    }
}
