//! Passes over stored records, on every thread, with reading overlapped with work.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bytemuck::Pod;
use parking_lot::{Condvar, Mutex};

use super::{ALIGN, Block, Storage};
use crate::error::{Error, ErrorKind, Result};

/// A larger piece is read no faster, and no longer fits a core's cache while it is worked on.
const LARGEST_PIECE: usize = 1 << 20;

/// Records at positions `0..len`, which any thread can read, any number of times.
pub(crate) trait Source<T>: Sync {
    fn len(&self) -> u64;

    /// The smallest buffer with which every [`reach`](Self::reach) gets somewhere.
    fn least_buffer(&self) -> usize;

    /// Where one read from position `from`, into a buffer of `bytes`, ends at most. Above `from`, at most `len`.
    fn reach(&self, from: u64, bytes: usize) -> u64;

    /// Exactly the records at `wanted`, a non-empty range within reach of the page-aligned `buffer`.
    fn read<'b>(&self, wanted: Range<u64>, buffer: &'b mut [u8]) -> Result<&'b mut [T]>;

    /// The records before `position` will not be read again, so their space may be freed.
    fn discard_before(&self, _position: u64) {}

    /// A scan has read all the records in `range`.
    fn scanned(&self, _range: Range<u64>) -> Result<()> {
        Ok(())
    }
}

type InTurn<'a, T> = &'a (dyn Fn(&mut [T]) -> Result<()> + Sync);

/// The buffers of a pass. There are more of them than working threads, so the spare ones are being filled.
#[derive(Debug)]
pub(crate) struct Scanner {
    storage: Storage,
    buffers: Vec<Block>,
}

impl Scanner {
    /// Takes at most `memory` bytes from the budget, or `least_buffer` (see [`Source::least_buffer`]) if more.
    pub(crate) fn new(storage: &Storage, least_buffer: usize, memory: usize) -> Result<Self> {
        let unit = least_buffer.max(storage.align());
        let count = (storage.threads + 2).min(memory / unit).max(1);
        let bytes = ((memory / count).min(LARGEST_PIECE) / unit).max(1) * unit;
        let buffers = storage.budget.blocks((count, bytes), memory, "reading edges")?;
        Ok(Self { storage: storage.clone(), buffers })
    }

    /// Hands the records at `range` to `visit`, piece by piece and in no set order, with the piece's position and
    /// one of `lanes`. So as many visits run at once as there are lanes. With `last`, the source may free what
    /// has been read. Of several errors, the one earliest in the source is returned.
    pub(crate) fn scan<T: Pod, L: Send>(
        &mut self,
        source: &dyn Source<T>,
        (range, last): (Range<u64>, bool),
        lanes: &mut [L],
        visit: impl Fn(&mut L, u64, &mut [T]) -> Result<()> + Sync,
    ) -> Result<()> {
        self.scan_with(source, (range, last, false), lanes, visit).map(drop)
    }

    /// Like [`scan`](Self::scan), but stops early once a checkpoint is due. Returns the position up to which all is
    /// visited, which is past the start of `range` unless that is empty.
    pub(crate) fn scan_some<T: Pod, L: Send>(
        &mut self,
        source: &dyn Source<T>,
        (range, last): (Range<u64>, bool),
        lanes: &mut [L],
        visit: impl Fn(&mut L, u64, &mut [T]) -> Result<()> + Sync,
    ) -> Result<u64> {
        self.scan_with(source, (range, last, true), lanes, visit)
    }

    /// Like [`scan_some`](Self::scan_some) for the last time. Pieces go to `prepare` side by side, and then to `visit` in
    /// their order.
    pub(crate) fn scan_some_in_order<T: Pod>(
        &mut self,
        source: &dyn Source<T>,
        range: Range<u64>,
        prepare: impl Fn(&mut [T]) + Sync,
        visit: impl FnMut(&mut [T]) -> Result<()> + Send,
    ) -> Result<u64> {
        let visit = Mutex::new(visit);
        let in_turn = |records: &mut [T]| visit.lock()(records);
        let prepare = |_, records: &mut [T]| {
            prepare(records);
            Ok(())
        };
        self.each_piece(source, (range, true, true), &prepare, Some(&in_turn))
    }

    fn scan_with<T: Pod, L: Send>(
        &mut self,
        source: &dyn Source<T>,
        how: (Range<u64>, bool, bool),
        lanes: &mut [L],
        visit: impl Fn(&mut L, u64, &mut [T]) -> Result<()> + Sync,
    ) -> Result<u64> {
        let (give_lane, take_lane) = crossbeam_channel::unbounded();
        lanes.iter_mut().for_each(|lane| _ = give_lane.send(lane));
        let visit = |position, records: &mut [T]| {
            /// Returns the lane even if `visit` panics, so that no other thread waits for ever.
            struct Lent<'a, 'l, L>(Option<&'l mut L>, &'a crossbeam_channel::Sender<&'l mut L>);
            impl<L> Drop for Lent<'_, '_, L> {
                fn drop(&mut self) {
                    self.0.take().map(|lane| self.1.send(lane));
                }
            }
            let mut lent = Lent(take_lane.recv().ok(), &give_lane);
            visit(lent.0.as_mut().expect("the channel is open"), position, records)
        };
        self.each_piece(source, how, &visit, None)
    }

    fn each_piece<T: Pod>(
        &mut self,
        source: &dyn Source<T>,
        (range, last, may_stop): (Range<u64>, bool, bool),
        visit: &(dyn Fn(u64, &mut [T]) -> Result<()> + Sync),
        in_turn: Option<InTurn<'_, T>>,
    ) -> Result<u64> {
        struct Shared {
            next: u64,
            /// Where the piece starts whose turn it is.
            due: u64,
            /// Where each reader's piece starts.
            reading: Vec<u64>,
            failure: Option<(u64, Error)>,
        }
        let (next, reading) = (range.start, vec![u64::MAX; self.buffers.len()]);
        let (shared, changed) = (Mutex::new(Shared { next, due: next, reading, failure: None }), Condvar::new());
        let take_turn = |piece: &Range<u64>, records: &mut [T]| {
            let Some(in_turn) = in_turn else { return Ok(()) };
            let mut state = shared.lock();
            changed.wait_while(&mut state, |state| state.due != piece.start && state.failure.is_none());
            if state.failure.is_none() {
                drop(state);
                in_turn(records)?;
                shared.lock().due = piece.end;
            }
            Ok(())
        };
        let (storage, monitor) = (&self.storage, &self.storage.monitor);
        let work = |reader: usize, buffer: &mut [u8]| loop {
            let mut state = shared.lock();
            let stops = may_stop && state.next > range.start && storage.is_save_due();
            if state.next >= range.end || state.failure.is_some() || stops {
                return;
            }
            let piece = state.next..source.reach(state.next, buffer.len()).min(range.end);
            (state.reading[reader], state.next) = (piece.start, piece.end);
            let passed = state.reading.iter().copied().min().unwrap_or(0);
            drop(state);
            if last {
                source.discard_before(passed);
            }
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                let records = monitor.check().and_then(|()| source.read(piece.clone(), buffer))?;
                visit(piece.start, records).and_then(|()| take_turn(&piece, records))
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
        if last {
            source.discard_before(next);
        }
        source.scanned(range.start..next).map(|()| next)
    }

    /// Whether its buffers are large enough for a source with this [`Source::least_buffer`].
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
        let mut random = fastrand::Rng::with_seed(seed);
        for piece in 0..pieces {
            let bound = |piece: u64| (u128::from(len) * u128::from(piece) / u128::from(pieces)) as u64;
            let (from, limit) = (random.u64(bound(piece)..bound(piece + 1)), bound(piece + 1));
            let end = source.reach(from, buffer.len()).min(limit).min(from + (ALIGN / size_of::<T>()) as u64);
            visit(source.read(from..end, buffer)?);
        }
        Ok(())
    }
}

/// A slice that several threads fill at once, each copying outside the lock.
pub(crate) struct Filling<'a, T> {
    rest: Mutex<&'a mut [T]>,
    capacity: usize,
}

impl<'a, T: Copy> Filling<'a, T> {
    pub(crate) fn new(slots: &'a mut [T]) -> Self {
        Self { capacity: slots.len(), rest: Mutex::new(slots) }
    }

    /// Copies in as many of `records` as fit, and returns the others.
    pub(crate) fn append<'r>(&self, records: &'r [T]) -> &'r [T] {
        let mut rest = self.rest.lock();
        let (now, later) = records.split_at(records.len().min(rest.len()));
        let slots = rest.split_off_mut(..now.len()).expect("no more are taken than are left");
        drop(rest);
        slots.copy_from_slice(now);
        later
    }

    /// How many slots, from the start, are filled.
    pub(crate) fn finish(self) -> usize {
        self.capacity - self.rest.into_inner().len()
    }
}
