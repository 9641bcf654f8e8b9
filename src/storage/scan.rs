//! Passes over stored records, on every thread, with reading overlapped with work.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bytemuck::Pod;
use parking_lot::{Condvar, Mutex};

use super::{ALIGN, Block, Source, Storage};
use crate::error::{Error, ErrorKind, Result};
use crate::random::Rng;

/// A larger piece is read no faster, and no longer fits a core's cache while it is worked on.
const LARGEST_PIECE: usize = 1 << 20;

/// What becomes of records once a pass has read them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum After {
    Keep,
    /// The source may free each block once it is read, so use this only on the final pass.
    Discard,
}

/// The part of a source that a pass reads, and how.
struct Pass {
    range: Range<u64>,
    after: After,
    /// Whether the pass ends early once a checkpoint is due.
    stops_to_save: bool,
}

type Visit<'a, T> = &'a (dyn Fn(&mut [T]) -> Result<()> + Sync);

/// The buffers of a pass. There are more buffers than working threads, so that reading goes on during the work.
#[derive(Debug)]
pub(crate) struct Scanner {
    storage: Storage,
    buffers: Vec<Block>,
}

impl Scanner {
    /// Takes at most `memory` bytes from the budget, or `least_buffer` (see [`Source::least_buffer`]) if more.
    pub(crate) fn new(storage: &Storage, least_buffer: usize, memory: usize) -> Result<Self> {
        let unit = least_buffer.max(storage.sizes().align);
        let count = (storage.threads + 2).min(memory / unit).max(1);
        let bytes = ((memory / count).min(LARGEST_PIECE) / unit).max(1) * unit;
        let buffers = storage.budget.blocks(count, bytes, memory, "reading edges")?;
        Ok(Self { storage: storage.clone(), buffers })
    }

    /// Hands all records to `visit`, piece by piece and in no set order, each with the state of one of `workers`. So
    /// as many visits run at once as there are workers. Of several errors, the earliest in the source is returned.
    pub(crate) fn scan<T: Pod, W: Send>(
        &mut self,
        source: &dyn Source<T>,
        after: After,
        workers: &mut [W],
        visit: impl Fn(&mut W, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        self.scan_with(source, Pass { range: 0..source.len(), after, stops_to_save: false }, workers, visit).map(drop)
    }

    /// Like [`scan`](Self::scan), for the records in `range`, but stops early once a checkpoint is due. Returns the
    /// position up to which all is visited, which is past the start of `range` unless that is empty.
    pub(crate) fn scan_some<T: Pod, W: Send>(
        &mut self,
        source: &dyn Source<T>,
        range: Range<u64>,
        after: After,
        workers: &mut [W],
        visit: impl Fn(&mut W, &mut [T]) -> Result<()> + Sync,
    ) -> Result<u64> {
        self.scan_with(source, Pass { range, after, stops_to_save: true }, workers, visit)
    }

    /// Like [`scan_some`](Self::scan_some), as the final pass. Pieces go to `prepare` in parallel, and then to `visit`
    /// in their order.
    pub(crate) fn scan_some_in_order<T: Pod>(
        &mut self,
        source: &dyn Source<T>,
        range: Range<u64>,
        prepare: impl Fn(&mut [T]) + Sync,
        visit: impl FnMut(&mut [T]) -> Result<()> + Send,
    ) -> Result<u64> {
        let visit = Mutex::new(visit);
        let in_order = |records: &mut [T]| visit.lock()(records);
        let prepare = |records: &mut [T]| {
            prepare(records);
            Ok(())
        };
        self.each_piece(source, Pass { range, after: After::Discard, stops_to_save: true }, &prepare, Some(&in_order))
    }

    fn scan_with<T: Pod, W: Send>(
        &mut self,
        source: &dyn Source<T>,
        pass: Pass,
        workers: &mut [W],
        visit: impl Fn(&mut W, &mut [T]) -> Result<()> + Sync,
    ) -> Result<u64> {
        let (give_back, idle) = crossbeam_channel::unbounded();
        workers.iter_mut().for_each(|worker| _ = give_back.send(worker));
        let visit = |records: &mut [T]| {
            /// Gives the worker back even if `visit` panics, so that no other thread waits for ever.
            struct Lent<'a, 'l, W>(Option<&'l mut W>, &'a crossbeam_channel::Sender<&'l mut W>);
            impl<W> Drop for Lent<'_, '_, W> {
                fn drop(&mut self) {
                    self.0.take().map(|worker| self.1.send(worker));
                }
            }
            let mut lent = Lent(idle.recv().ok(), &give_back);
            visit(lent.0.as_mut().expect("the channel is open"), records)
        };
        self.each_piece(source, pass, &visit, None)
    }

    fn each_piece<T: Pod>(
        &mut self,
        source: &dyn Source<T>,
        Pass { range, after, stops_to_save }: Pass,
        visit: Visit<'_, T>,
        in_order: Option<Visit<'_, T>>,
    ) -> Result<u64> {
        struct Shared {
            next: u64,
            /// The start of the piece that must go to `in_order` next.
            due: u64,
            /// Where each reader's piece starts.
            reading: Vec<u64>,
            failure: Option<(u64, Error)>,
        }
        let (next, reading) = (range.start, vec![u64::MAX; self.buffers.len()]);
        let (shared, changed) = (Mutex::new(Shared { next, due: next, reading, failure: None }), Condvar::new());
        let take_turn = |piece: &Range<u64>, records: &mut [T]| {
            let Some(in_order) = in_order else { return Ok(()) };
            let mut state = shared.lock();
            changed.wait_while(&mut state, |state| state.due != piece.start && state.failure.is_none());
            if state.failure.is_none() {
                drop(state);
                in_order(records)?;
                shared.lock().due = piece.end;
            }
            Ok(())
        };
        let (storage, monitor) = (&self.storage, &self.storage.monitor);
        let work = |reader: usize, buffer: &mut [u8]| loop {
            let mut state = shared.lock();
            let stops = stops_to_save && state.next > range.start && storage.is_save_due();
            if state.next >= range.end || state.failure.is_some() || stops {
                return;
            }
            let piece = state.next..source.reach(state.next, buffer.len()).min(range.end);
            (state.reading[reader], state.next) = (piece.start, piece.end);
            let passed = state.reading.iter().copied().min().unwrap_or(0);
            drop(state);
            if after == After::Discard {
                source.discard_before(passed);
            }
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                let records = monitor.check().and_then(|()| source.read(piece.clone(), buffer))?;
                visit(records).and_then(|()| take_turn(&piece, records))
            }));
            // A panic too must release the threads that wait for their turn.
            let lost = |_| Err(Error::new(ErrorKind::Cancelled, "a thread stopped"));
            if let Err(error) = outcome.as_ref().map_or_else(lost, Clone::clone) {
                let failure = &mut shared.lock().failure;
                if failure.as_ref().is_none_or(|(position, _)| piece.start < *position) {
                    *failure = Some((piece.start, error));
                }
            }
            changed.notify_all();
            if let Err(panic) = outcome {
                resume_unwind(panic);
            }
        };
        let (own, others) = self.buffers.split_first_mut().expect("there is at least one buffer");
        let pieces = (range.end - range.start).saturating_mul(size_of::<T>() as u64) / own.len() as u64;
        std::thread::scope(|scope| {
            for (reader, buffer) in others.iter_mut().enumerate().take(pieces as usize) {
                // If the system grants no further thread, the others do its share.
                let _ = std::thread::Builder::new().spawn_scoped(scope, move || work(reader + 1, buffer));
            }
            work(0, own);
        });
        let Shared { next, failure, .. } = shared.into_inner();
        if let Some((_, error)) = failure {
            return Err(error);
        }
        if after == After::Discard {
            source.discard_before(next);
        }
        source.scanned(range.start..next).map(|()| next)
    }

    /// Whether the buffers are large enough for a source with this [`Source::least_buffer`].
    pub(crate) fn suits(&self, least_buffer: usize) -> bool {
        self.buffers[0].len() >= least_buffer
    }

    /// The end of the last whole piece in `range`, so that a scan which stops there reads no block twice. If there
    /// is none, the end of `range`.
    pub(crate) fn whole_pieces<T>(&self, source: &dyn Source<T>, range: Range<u64>) -> u64 {
        let ends = std::iter::successors(Some(range.start), |&at| {
            (at < range.end).then(|| source.reach(at, self.buffers[0].len()))
        });
        ends.skip(1).take_while(|&end| end <= range.end).last().unwrap_or(range.end)
    }

    /// Hands `visit` the pieces of `source` on this thread, from the last to the first.
    pub(crate) fn scan_backwards<T: Pod>(&mut self, source: &dyn Source<T>, mut visit: impl FnMut(&[T])) -> Result<()> {
        /// Pieces can only be found going forwards, so this many are listed at a time.
        const LISTED: usize = 4096;
        let buffer = &mut *self.buffers[0];
        let bytes = buffer.len();
        let starts = |from: u64, end: u64| {
            std::iter::successors(Some(from), move |&at| (at < end).then(|| source.reach(at, bytes)))
                .take_while(move |&at| at < end)
        };
        let mut end = source.len();
        for from in starts(0, end).step_by(LISTED).collect::<Vec<_>>().into_iter().rev() {
            for start in starts(from, end).collect::<Vec<_>>().into_iter().rev() {
                visit(source.read(start..std::mem::replace(&mut end, start), buffer)?);
            }
        }
        Ok(())
    }

    /// Hands `visit` about `pieces` short runs of records, from seeded places spread evenly over the source.
    pub(crate) fn sample<T: Pod>(
        &mut self,
        source: &dyn Source<T>,
        pieces: u64,
        seed: u64,
        mut visit: impl FnMut(&[T]),
    ) -> Result<()> {
        let (len, buffer) = (source.len(), &mut *self.buffers[0]);
        let pieces = pieces.min(len);
        let mut random = Rng::with_seed(seed);
        for piece in 0..pieces {
            let bound = |piece: u64| (u128::from(len) * u128::from(piece) / u128::from(pieces)) as u64;
            let (from, limit) = (random.u64(bound(piece)..bound(piece + 1)), bound(piece + 1));
            let end = source.reach(from, buffer.len()).min(limit).min(from + (ALIGN / size_of::<T>()) as u64);
            visit(source.read(from..end, buffer)?);
        }
        Ok(())
    }
}
