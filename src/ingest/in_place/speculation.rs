//! Sparing raw files the scan of their ids: a sample suggests a bound, and the solver's first pass counts the ids.
//!
//! No strategy writes a forest edge before it has seen every edge. So if the bound proves wrong, only that pass is
//! lost, and the run starts again with a scan.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::RwLock;

use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Edge, Record, insert_shared};
use crate::ingest::distinct;
use crate::storage::{SharedWords, Storage};

/// A bound on the ids that lies safely above those of a sample.
#[derive(Clone, Copy, Debug)]
pub(in crate::ingest) struct Bound {
    pub span: u64,
    /// Whether unused numbers would cost so much that a dictionary is better, even after a wasted pass.
    pub needs_dense: bool,
}

impl Bound {
    /// Whether a run would keep to the bound, if so many `vertices` are below `end`.
    pub(in crate::ingest) fn holds(self, storage: &Storage, vertices: u64, end: u64) -> bool {
        end <= self.span && (!self.needs_dense || distinct::is_dense(storage, self.span, vertices))
    }
}

/// A [`Bound`] on trial, and the count of the ids below the bound.
#[derive(Debug)]
pub(crate) struct Speculation {
    bound: Bound,
    /// A bit for each id that has been read, until all have.
    seen: RwLock<Option<SharedWords>>,
    /// The records before this one have been read.
    scanned: AtomicU64,
    vertices: OnceLock<u64>,
    wrong: AtomicBool,
}

impl Speculation {
    pub(super) fn new(storage: &Storage, bound: Bound) -> Result<Arc<Self>> {
        let seen = storage.budget.buffer::<u64>(bound.span.div_ceil(64) as usize, "counting vertices")?;
        let (scanned, vertices, wrong) = Default::default();
        Ok(Arc::new(Self { bound, seen: RwLock::new(Some(seen.into())), scanned, vertices, wrong }))
    }

    pub(super) fn mark<E: Edge>(&self, edges: &[E]) {
        if let Some(seen) = self.seen.read().as_deref() {
            for (u, v) in edges.iter().map(Record::ends) {
                insert_shared(seen, u as u64);
                insert_shared(seen, v as u64);
            }
        }
    }

    /// Notes that the records in `range` have been marked, of so many `records` in all.
    pub(super) fn scanned(&self, storage: &Storage, range: Range<u64>, records: u64) -> Result<()> {
        if range.start <= self.scanned.load(Relaxed) {
            self.scanned.fetch_max(range.end, Relaxed);
        }
        let Some(seen) = self.seen.write().take_if(|_| self.scanned.load(Relaxed) == records) else { return Ok(()) };
        let vertices = seen.iter().map(|word| u64::from(word.load(Relaxed).count_ones())).sum();
        if !self.bound.holds(storage, vertices, 0) {
            return Err(self.refute());
        }
        self.vertices.get_or_init(|| vertices);
        Ok(())
    }

    /// The error that ends the attempt. No user sees it.
    pub(super) fn refute(&self) -> Error {
        self.wrong.store(true, Relaxed);
        Error::new(ErrorKind::Input, "the ids are not as their sample suggests")
    }

    pub(crate) fn is_wrong(&self) -> bool {
        self.wrong.load(Relaxed)
    }

    /// The number of vertices once the first pass has ended, and the bound until then.
    pub(crate) fn vertices(&self) -> u64 {
        self.vertices.get().copied().unwrap_or(self.bound.span)
    }

    /// Ends the attempt unless the ids have been counted.
    pub(crate) fn confirm(&self) -> Result<()> {
        self.vertices.get().map(drop).ok_or_else(|| self.refute())
    }
}
