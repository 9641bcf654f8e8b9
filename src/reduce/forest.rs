//! Collects the forest's edges as strategies find them, and emits them in order.
//!
//! Contraction finds edges in no useful order, so its edges wait in scratch space and are sorted at the end. The last
//! stage of a chain finds the rest in ascending order, and if it is the only stage its edges go straight out.

use super::state::SavedForest;
use crate::error::Result;
use crate::graph::{Edge, Record};
use crate::kernel::Emit;
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::{Storage, Tape, TapeReader, TapeWriter};

/// Edges gathered before they are passed on, so that a call or a lock is shared by many.
const GATHERED: usize = 512;

/// The edges from earlier stages.
pub(super) struct Waiting<E> {
    pub unordered: Tape<E>,
    /// The edges of each stage that found them in ascending order.
    pub runs: Vec<Tape<E>>,
}

pub(super) struct Forest<'a, E> {
    storage: &'a Storage,
    emit: Emit<'a, E>,
    len: u64,
    gathered: Vec<E>,
    /// Where edges go now; `None` for straight out.
    writer: Option<TapeWriter<E>>,
    /// Whether the writer's edges come in ascending order.
    ordered: bool,
    /// With a checkpoint, a copy of the edges that have gone straight out. A run that resumes emits them again.
    copy: Option<TapeWriter<E>>,
    waiting: Waiting<E>,
}

impl<E> Default for Waiting<E> {
    fn default() -> Self {
        Self { unordered: Tape::default(), runs: Vec::new() }
    }
}

impl<'a, E: Edge> Forest<'a, E> {
    pub(super) fn new(storage: &'a Storage, emit: Emit<'a, E>) -> Self {
        let waiting = Waiting::default();
        Self { storage, emit, len: 0, gathered: Vec::new(), writer: None, ordered: false, copy: None, waiting }
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    /// From now on edges come in any order. Takes the memory of the forest's tape.
    pub(super) fn begin_unordered(&mut self) -> Result<()> {
        if self.ordered || self.writer.is_none() {
            self.begin_tape()?;
            self.ordered = false;
        }
        Ok(())
    }

    /// From now on edges come in ascending order.
    pub(super) fn begin_ordered(&mut self) -> Result<()> {
        if self.writer.is_some() { self.begin_tape().map(|()| self.ordered = true) } else { self.flush() }
    }

    /// Like [`begin_ordered`](Self::begin_ordered), for a stage that saves checkpoints on its way. If the run has a
    /// checkpoint, this takes the memory of the forest's tape.
    pub(super) fn begin_saved(&mut self) -> Result<()> {
        if self.writer.is_none() && self.storage.has_checkpoint() {
            self.copy = Some(TapeWriter::new(self.storage, self.storage.sizes().forest_tape())?);
        }
        self.begin_ordered()
    }

    fn begin_tape(&mut self) -> Result<()> {
        self.end_tape()?;
        self.writer = Some(TapeWriter::new(self.storage, self.storage.sizes().forest_tape())?);
        Ok(())
    }

    fn end_tape(&mut self) -> Result<()> {
        self.flush()?;
        match self.writer.take() {
            Some(writer) if self.ordered => self.waiting.runs.push(writer.finish()?),
            Some(writer) => self.waiting.unordered.append(writer.finish()?),
            None => {}
        }
        Ok(())
    }

    /// Notes that `count` of the waiting edges will be found once more. Sorting drops the copies.
    pub(super) fn expect_repeats(&mut self, count: u64) {
        self.len -= count;
    }

    #[inline]
    pub(super) fn push(&mut self, edge: E) -> Result<()> {
        self.len += 1;
        self.gathered.push(edge);
        if self.gathered.len() == GATHERED { self.flush() } else { Ok(()) }
    }

    pub(super) fn extend<R: Record<Edge = E>>(&mut self, records: &[R]) -> Result<()> {
        if size_of::<R>() != size_of::<E>() {
            return records.iter().try_for_each(|edge| self.push(edge.edge()));
        }
        self.flush()?;
        self.len += records.len() as u64;
        self.pass_on(bytemuck::cast_slice(records))
    }

    fn pass_on(&mut self, edges: &[E]) -> Result<()> {
        match &self.writer {
            _ if edges.is_empty() => Ok(()),
            Some(writer) => writer.append(edges),
            None => self.emit(edges),
        }
    }

    /// Sends out the next edges in the final order.
    pub(super) fn emit(&mut self, edges: &[E]) -> Result<()> {
        self.copy.iter().try_for_each(|copy| copy.append(edges))?;
        (self.emit)(edges)
    }

    fn flush(&mut self) -> Result<()> {
        let mut gathered = std::mem::take(&mut self.gathered);
        self.pass_on(&gathered)?;
        gathered.clear();
        self.gathered = gathered;
        Ok(())
    }

    /// Once all edges are found, returns the edges that had to wait, if any did.
    pub(super) fn take_waiting(&mut self) -> Result<Option<Waiting<E>>> {
        let waited = self.writer.is_some();
        self.end_tape()?;
        Ok(waited.then(|| std::mem::take(&mut self.waiting)))
    }

    pub(super) fn save(&mut self, to: &mut Saver<'_>) -> Result<SavedForest> {
        self.flush()?;
        Ok(SavedForest {
            len: self.len,
            unordered: to.tape(&self.waiting.unordered),
            runs: to.tapes(&self.waiting.runs),
            waiting: self.writer.as_ref().map(|writer| to.writer(writer)).transpose()?,
            ascending: self.ordered,
            emitted: self.copy.as_ref().map(|copy| to.writer(copy)).transpose()?,
        })
    }

    /// Takes over a `saved` forest, and emits again the edges that had been emitted.
    pub(super) fn load(&mut self, from: Loader<'_>, saved: SavedForest) -> Result<()> {
        let memory = self.storage.sizes().forest_tape();
        self.len = saved.len;
        self.ordered = saved.ascending;
        self.waiting.unordered = from.tape(&saved.unordered)?;
        self.waiting.runs = saved.runs.iter().map(|run| from.tape(run)).collect::<Result<_>>()?;
        self.writer = saved.waiting.map(|tape| from.writer(&tape, memory)).transpose()?;
        let Some(emitted) = saved.emitted.map(|tape| from.tape(&tape)).transpose()? else { return Ok(()) };
        TapeReader::new(self.storage, emitted.clone(), memory)?.for_each(|edges| (self.emit)(edges))?;
        self.copy = Some(TapeWriter::continuing(self.storage, emitted, memory)?);
        Ok(())
    }
}
