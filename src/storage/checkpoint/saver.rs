//! Putting tapes and arrays into a state.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::storage::scratch::Extent;
use crate::storage::tape::{Layout, Segment};
use crate::storage::{Buckets, Storage, Tape, TapeWriter};

/// Records in the data file. An array is saved as a tape of its bytes.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct SavedTape {
    /// The size of the records that the blocks were filled with.
    pub record_bytes: usize,
    pub segments: Vec<SavedSegment>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct SavedSegment {
    /// The offset of the segment's extent. `None` if the records have been read for the last time, and freed.
    pub offset: Option<u64>,
    /// The position in the tape after the segment's last record.
    pub end: u64,
    /// The size of the segment's blocks.
    pub block: usize,
}

impl SavedTape {
    pub(crate) fn bytes(&self) -> usize {
        self.segments.last().map_or(0, |segment| segment.end as usize) * self.record_bytes
    }
}

/// Gathers the extents that a new state refers to.
pub(crate) struct Saver<'a> {
    pub(super) storage: &'a Storage,
    /// Arrays pass through this buffer on their way to the disk.
    pub(super) block: &'a mut [u8],
    /// By offset.
    pub(super) extents: BTreeMap<u64, Arc<Extent>>,
}

impl Saver<'_> {
    /// Refers to `tape`, and copies nothing.
    pub(crate) fn tape<T>(&mut self, tape: &Tape<T>) -> SavedTape {
        let mut save = |segment: Segment| {
            let offset = segment.extent.as_ref().map(|extent| extent.offset);
            self.extents.extend(offset.zip(segment.extent));
            SavedSegment { offset, end: segment.records.end, block: segment.layout.block }
        };
        SavedTape { record_bytes: size_of::<T>(), segments: tape.segments().into_iter().map(&mut save).collect() }
    }

    pub(crate) fn tapes<T>(&mut self, tapes: &[Tape<T>]) -> Vec<SavedTape> {
        tapes.iter().map(|tape| self.tape(tape)).collect()
    }

    pub(crate) fn writer<T: Pod>(&mut self, writer: &TapeWriter<T>) -> Result<SavedTape> {
        Ok(self.tape(&writer.snapshot()?))
    }

    pub(crate) fn buckets<T: Pod>(&mut self, buckets: &Buckets<T>) -> Result<Vec<SavedTape>> {
        Ok(self.tapes(&buckets.snapshot()?))
    }

    /// Copies `values` to the data file.
    pub(crate) fn array<T: Pod>(&mut self, values: &[T]) -> Result<SavedTape> {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        self.copy(bytes.len(), &mut |at, block| block.copy_from_slice(&bytes[at..][..block.len()]))
    }

    /// Like [`array`](Self::array), for words that threads share.
    pub(crate) fn shared_array(&mut self, words: &[AtomicU64]) -> Result<SavedTape> {
        let byte = |at: usize| words[at / 8].load(Relaxed).to_le_bytes()[at % 8];
        self.copy(8 * words.len(), &mut |at, block| (at..).zip(block).for_each(|(at, slot)| *slot = byte(at)))
    }

    /// Saves `len` bytes, which `fill` supplies from any offset.
    fn copy(&mut self, len: usize, fill: &mut dyn FnMut(usize, &mut [u8])) -> Result<SavedTape> {
        let layout = Layout { block: self.block.len(), record: 1, align: self.storage.scratch.align };
        let (starts, mut segments) = ((0..len).step_by(layout.per_block()), Vec::new());
        if len > 0 {
            let extent = self.storage.scratch.allocate((starts.len() * layout.block).next_power_of_two() as u64)?;
            for (index, at) in (0..).zip(starts) {
                let count = layout.per_block().min(len - at);
                fill(at, &mut self.block[..count]);
                layout.write(&extent, index, self.block, count)?;
            }
            segments.push(Segment { extent: Some(Arc::new(extent)), records: 0..len as u64, layout });
        }
        Ok(self.tape(&Tape::<u8>::from_segments(segments)))
    }
}
