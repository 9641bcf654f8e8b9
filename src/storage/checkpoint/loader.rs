//! Taking tapes and arrays out of a saved state, in a budget that may differ from that of the run which saved them.

use std::sync::Arc;

use bytemuck::Pod;
use parking_lot::Mutex;

use super::SavedTape;
use crate::error::{Error, Result};
use crate::storage::scratch::Extent;
use crate::storage::sizes::whole_pages;
use crate::storage::tape::{Layout, Segment};
use crate::storage::{Buckets, Buffer, Storage, Tape, TapeWriter};

/// Reads the data of the state that a run resumes from. It works until the run's first save.
#[derive(Clone, Copy)]
pub(crate) struct Loader<'a> {
    pub storage: &'a Storage,
    /// In ascending order of offsets.
    pub(super) extents: &'a Mutex<Vec<Arc<Extent>>>,
    pub(super) block: &'a Mutex<Buffer<u8>>,
}

impl Loader<'_> {
    /// The error for a state whose parts contradict each other.
    pub(crate) fn inconsistent(self) -> Error {
        Error::usage("the checkpoint cannot be understood; remove its folder to start afresh")
    }

    fn segments(self, saved: &SavedTape) -> Result<Vec<Segment>> {
        let (extents, mut segments, mut start) = (self.extents.lock(), Vec::new(), 0);
        let find = |offset| extents.binary_search_by_key(&offset, |extent| extent.offset).map(|at| extents[at].clone());
        for segment in &saved.segments {
            let extent = segment.offset.map(find).transpose().map_err(|_| self.inconsistent())?;
            let layout = Layout { block: segment.block, record: saved.record_bytes, align: self.storage.scratch.align };
            segments.push(Segment { extent, records: start..segment.end, layout });
            start = segment.end;
        }
        Ok(segments)
    }

    pub(crate) fn tape<T: Pod>(self, saved: &SavedTape) -> Result<Tape<T>> {
        self.tape_in_blocks(saved, self.storage.sizes().largest_block())
    }

    /// A tape whose blocks suit readers that expect `block` bytes. Segments with larger blocks, which a run with more
    /// memory wrote, are copied, and so is an array. Readers have room for a quarter more than they expect.
    pub(crate) fn tape_in_blocks<T: Pod>(self, saved: &SavedTape, block: usize) -> Result<Tape<T>> {
        let (mut tape, block) = (Tape::default(), whole_pages(block));
        for mut segment in self.segments(saved)? {
            segment.records = 0..segment.records.end - segment.records.start;
            if segment.extent.is_none() {
                segment.layout.block = segment.layout.block.min(block);
            }
            if segment.layout.block <= block + block / 4 && segment.layout.record == size_of::<T>() {
                tape.append(Tape::from_segments(vec![segment]));
            } else {
                let copy = TapeWriter::new(self.storage, 2 * block)?;
                self.read_records(&[segment], &mut |records| copy.append(records))?;
                tape.append(copy.finish()?);
            }
        }
        Ok(tape)
    }

    /// A writer that takes `memory` bytes, and goes on from the end of a saved tape.
    pub(crate) fn writer<T: Pod>(self, saved: &SavedTape, memory: usize) -> Result<TapeWriter<T>> {
        TapeWriter::continuing(self.storage, self.tape(saved)?, memory)
    }

    pub(crate) fn buckets<T: Pod>(self, saved: &[SavedTape], memory: usize) -> Result<Buckets<T>> {
        Buckets::continuing(self.storage, saved.iter().map(|tape| self.tape(tape)).collect::<Result<_>>()?, memory)
    }

    /// A saved array in a buffer of its own. `what` names the buffer's use in errors.
    pub(crate) fn array<T: Pod>(self, saved: &SavedTape, what: &str) -> Result<Buffer<T>> {
        let mut buffer = self.storage.budget.buffer(saved.bytes() / size_of::<T>(), what)?;
        self.fill(saved, &mut buffer).map(|_| buffer)
    }

    /// Copies a saved array to the start of `slots`, and returns its length.
    pub(crate) fn fill<T: Pod>(self, saved: &SavedTape, slots: &mut [T]) -> Result<usize> {
        let mut rest: &mut [u8] = bytemuck::cast_slice_mut(slots);
        self.read_bytes(&self.segments(saved)?, &mut |bytes| {
            rest.split_off_mut(..bytes.len()).ok_or_else(|| self.inconsistent())?.copy_from_slice(bytes);
            Ok(())
        })?;
        Ok(saved.bytes() / size_of::<T>())
    }

    /// Hands the values of a saved array or tape to `visit`, some at a time. Damage may show only after them.
    pub(crate) fn for_each<T: Pod>(self, saved: &SavedTape, visit: &mut dyn FnMut(&[T]) -> Result<()>) -> Result<()> {
        self.read_records(&self.segments(saved)?, visit)
    }

    /// An array's blocks may end inside a value, so the values are put together in a list.
    fn read_records<T: Pod>(self, segments: &[Segment], visit: &mut dyn FnMut(&[T]) -> Result<()>) -> Result<()> {
        let (mut records, mut filled) = (vec![T::zeroed(); 4096 / size_of::<T>()], 0);
        self.read_bytes(segments, &mut |mut bytes| {
            while !bytes.is_empty() {
                let slots = &mut bytemuck::cast_slice_mut::<T, u8>(&mut records)[filled..];
                let count = slots.len().min(bytes.len());
                slots[..count].copy_from_slice(&bytes[..count]);
                (filled, bytes) = (filled + count, &bytes[count..]);
                if filled == size_of_val(&records[..]) {
                    filled = 0;
                    visit(&records)?;
                }
            }
            Ok(())
        })?;
        visit(&records[..filled / size_of::<T>()])
    }

    fn read_bytes(self, segments: &[Segment], visit: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        segments.iter().try_for_each(|segment| segment.read_in_pieces(&mut self.block.lock(), visit))
    }
}
