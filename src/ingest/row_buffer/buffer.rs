//! The row buffer.
//!
//! Rows are packed in 12, 16 or 24 bytes, whichever all rows so far fit. Each segment remembers its own layout, so a
//! change of kind rewrites nothing. A vertex without an edge is kept as a self-loop.

use std::ops::Range;

use super::layout::{RowTape, RowWriter, with_words};
use crate::error::Result;
use crate::graph::{Row, WeightKind};
use crate::ingest::state::{ColumnStats, RowLayout, SavedRowSegment, SavedRows};
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::{Growable, Storage, TapeWriter};

pub(super) enum Place {
    Memory(Growable<u8>),
    Writing(Box<dyn RowWriter>),
    Written(Box<dyn RowTape>),
}

/// Consecutive rows of one layout. A segment in memory takes one step of the budget.
pub(super) struct Segment {
    pub layout: RowLayout,
    pub rows: Range<u64>,
    pub place: Place,
}

impl Segment {
    pub(super) fn len(&self) -> usize {
        (self.rows.end - self.rows.start) as usize
    }

    /// Visits the rows, if they are in memory, with their positions and with their weights converted to `kind`.
    #[inline(always)]
    pub(super) fn for_each(&self, kind: WeightKind, mut visit: impl FnMut(usize, Row)) {
        if let Place::Memory(bytes) = &self.place {
            with_words!(self.layout, N => {
                for (index, packed) in bytes.chunks_exact(4 * N).enumerate() {
                    visit(self.rows.start as usize + index, self.layout.unpack::<N>(packed, kind));
                }
            })
        }
    }
}

pub(crate) struct RowBuffer {
    storage: Storage,
    pub(super) segments: Vec<Segment>,
    spilled: bool,
    pub(in crate::ingest) stats: ColumnStats,
}

impl RowBuffer {
    pub(in crate::ingest) fn new(storage: &Storage) -> Self {
        Self { storage: storage.clone(), segments: Vec::new(), spilled: false, stats: ColumnStats::default() }
    }

    pub(in crate::ingest) fn save(&self, to: &mut Saver<'_>) -> Result<SavedRows> {
        let save = |segment: &Segment| {
            let rows = match &segment.place {
                Place::Memory(bytes) => to.array(bytes)?,
                Place::Writing(writer) => writer.save(to)?,
                Place::Written(tape) => tape.save(to),
            };
            Ok(SavedRowSegment { layout: segment.layout, len: segment.len() as u64, rows })
        };
        Ok(SavedRows {
            stats: self.stats,
            spilled: self.spilled,
            segments: self.segments.iter().map(save).collect::<Result<_>>()?,
        })
    }

    /// Rows that were in memory are spilled if they now take more than `limit` bytes.
    pub(in crate::ingest) fn load(from: Loader<'_>, saved: SavedRows, limit: usize) -> Result<Self> {
        let mut buffer = Self { spilled: saved.spilled, stats: saved.stats, ..Self::new(from.storage) };
        for SavedRowSegment { layout, len, rows } in saved.segments {
            let end = buffer.len() + len;
            if saved.spilled {
                let block = from.storage.sizes().row_tape() / 2;
                let place =
                    Place::Written(with_words!(layout, N => Box::new(from.tape_in_blocks::<[u32; N]>(&rows, block)?)));
                buffer.segments.push(Segment { layout, rows: buffer.len()..end, place });
                continue;
            }
            with_words!(layout, N => from.for_each::<[u32; N]>(&rows, &mut |packed| {
                let mut rest = &packed[..packed.len().min((end - buffer.len()) as usize)];
                while !rest.is_empty() {
                    let copy = |at: usize, slots: &mut [u8]| slots.copy_from_slice(&bytemuck::cast_slice(&rest[at..])[..slots.len()]);
                    rest = &rest[buffer.append(layout, rest.len(), limit, copy)?..];
                    if !rest.is_empty() {
                        buffer.spill()?;
                    }
                }
                Ok(())
            }))?;
        }
        Ok(buffer)
    }

    pub(in crate::ingest) fn len(&self) -> u64 {
        self.segments.last().map_or(0, |segment| segment.rows.end)
    }

    /// The memory that the rows take.
    pub(in crate::ingest) fn bytes(&self) -> usize {
        if self.spilled { 0 } else { self.segments.len() * self.storage.sizes().row_step() }
    }

    pub(in crate::ingest) fn is_spilled(&self) -> bool {
        self.spilled
    }

    /// Adds rows that `stats` covers, as long as the buffer stays within `limit` bytes. Returns how many it took.
    pub(in crate::ingest) fn push(&mut self, rows: &[Row], stats: ColumnStats, limit: usize) -> Result<usize> {
        self.stats = self.stats.join(stats);
        let layout = RowLayout::fitting(&self.stats);
        self.append(layout, rows.len(), limit, |first, slots| layout.pack(&rows[first..], stats.weight_kind(), slots))
    }

    /// Like [`push`](Self::push), for `len` rows. `pack` fills its slots with the rows from a given one on.
    fn append(
        &mut self,
        layout: RowLayout,
        len: usize,
        limit: usize,
        pack: impl Fn(usize, &mut [u8]),
    ) -> Result<usize> {
        let (size, step, mut done) = (layout.bytes(), self.storage.sizes().row_step(), 0);
        while done < len {
            let has_room = |last: &Segment| match &last.place {
                Place::Memory(bytes) => bytes.len() + size <= step,
                place => matches!(place, Place::Writing(_)),
            };
            if !self.segments.last().is_some_and(|last| last.layout == layout && has_room(last)) {
                if !self.spilled && self.bytes() + step > limit {
                    break;
                }
                self.begin_segment(layout)?;
            }
            let last = self.segments.last_mut().expect("a segment is open");
            let count;
            match &mut last.place {
                Place::Memory(bytes) => {
                    count = (len - done).min((step - bytes.len()) / size);
                    pack(done, bytes.grow(count * size)?);
                }
                Place::Writing(writer) => {
                    let mut words = [0u32; 1536];
                    count = (len - done).min(size_of_val(&words) / size);
                    let packed = &mut bytemuck::cast_slice_mut(&mut words)[..count * size];
                    pack(done, packed);
                    writer.append(packed)?;
                }
                Place::Written(_) => unreachable!("a new segment has begun"),
            }
            last.rows.end += count as u64;
            done += count;
        }
        Ok(done)
    }

    fn begin_segment(&mut self, layout: RowLayout) -> Result<()> {
        self.finish_writing()?;
        let (storage, sizes) = (&self.storage, self.storage.sizes());
        let place = match self.spilled {
            true => Place::Writing(
                with_words!(layout, N => Box::new(TapeWriter::<[u32; N]>::new(storage, sizes.row_tape())?)),
            ),
            false => {
                Place::Memory(Growable::new(&storage.budget, sizes.row_step(), sizes.row_step(), "holding edges")?)
            }
        };
        self.segments.push(Segment { layout, rows: self.len()..self.len(), place });
        Ok(())
    }

    /// Ends the tape that is being written, if there is one. This must come before the rows are read.
    pub(in crate::ingest) fn finish_writing(&mut self) -> Result<()> {
        if let Some(Segment { layout, rows, place: Place::Writing(writer) }) =
            self.segments.pop_if(|last| matches!(last.place, Place::Writing(_)))
        {
            self.segments.push(Segment { layout, rows, place: Place::Written(writer.finish()?) });
        }
        Ok(())
    }

    /// Moves the rows to scratch space, where all further rows will go too.
    pub(in crate::ingest) fn spill(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.spilled, true) {
            return Ok(());
        }
        for segment in std::mem::take(&mut self.segments) {
            if self.segments.last().is_none_or(|last| last.layout != segment.layout) {
                self.begin_segment(segment.layout)?;
            }
            if let (Some(Segment { rows, place: Place::Writing(writer), .. }), Place::Memory(bytes)) =
                (self.segments.last_mut(), &segment.place)
            {
                writer.append(bytes)?;
                rows.end = segment.rows.end;
            }
        }
        Ok(())
    }

    /// Visits each row in memory whose bit is set in `chosen`, and clears the bit if `visit` returns false. `chosen`
    /// starts with word `from` of a bitmap of all rows. All weights are converted to the buffer's kind.
    #[inline(always)]
    pub(in crate::ingest) fn visit_chosen(
        &self,
        from: usize,
        chosen: &mut [u64],
        mut visit: impl FnMut(usize, Row) -> bool,
    ) {
        let (kind, to) = (self.stats.weight_kind(), from + chosen.len());
        let passed = self.segments.partition_point(|segment| segment.rows.end <= 64 * from as u64);
        for Segment { layout, rows, place } in
            self.segments[passed..].iter().take_while(|next| next.rows.start < 64 * to as u64)
        {
            let Place::Memory(pages) = place else { continue };
            let (packed, start, end) = (&**pages, rows.start as usize, rows.end as usize);
            for index in (start / 64).max(from)..end.div_ceil(64).min(to) {
                let (word, first) = (&mut chosen[index - from], 64 * index);
                let inside = u64::MAX << start.saturating_sub(first) & u64::MAX >> (first + 64).saturating_sub(end);
                let (mut left, mut refused) = (*word & inside, 0);
                while left != 0 {
                    let bit = left.trailing_zeros() as usize;
                    let row = with_words!(layout, N => layout.unpack::<N>(&packed[(first + bit - start) * 4 * N..][..4 * N], kind));
                    refused |= u64::from(!visit(first + bit, row)) << bit;
                    left &= left - 1;
                }
                *word ^= refused;
            }
        }
    }

    /// Hands over the rows in memory, a few at a time, with the position of the first and the bytes that the buffer
    /// still takes. Memory is freed on the way.
    pub(in crate::ingest) fn drain(
        self,
        mut take: impl FnMut(usize, &mut Vec<Row>, usize) -> Result<()>,
    ) -> Result<()> {
        const AT_ONCE: usize = 1024;
        let (mut rows, mut bytes) = (Vec::with_capacity(AT_ONCE), self.bytes());
        for segment in self.segments {
            let mut outcome = Ok(());
            segment.for_each(
                self.stats.weight_kind(),
                #[inline(always)]
                |position, row| {
                    rows.push(row);
                    if rows.len() == AT_ONCE || position as u64 + 1 == segment.rows.end {
                        if outcome.is_ok() {
                            outcome = take(position + 1 - rows.len(), &mut rows, bytes);
                        }
                        rows.clear();
                    }
                },
            );
            outcome?;
            bytes -= self.storage.sizes().row_step();
        }
        Ok(())
    }

    pub(super) fn segment_at(&self, position: u64) -> &Segment {
        &self.segments[self.segments.partition_point(|segment| segment.rows.end <= position)]
    }
}
