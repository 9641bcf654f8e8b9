//! One column of one record batch, decoded in steps.
//!
//! The values of a fixed width are loaded for a block of rows. Strings are then fetched for as many of those rows as
//! make one piece of text.
//!
//! A dictionary in scratch space is read once for each block, in the order of the block's indices. So such a column has
//! blocks as long as its memory allows.

use std::ops::Range;

use super::buffer::Reader;
use super::entries::{Lookup, value_len};
use super::fields::Layout;
use super::region::{Context, PIECE};
use super::views::{Position, ViewText, Wanted};
use crate::error::Result;
use crate::format::read::columnar::{Cursor, LONGEST_NAME, STEP, Value};
use crate::storage::{Budget, Reservation};

/// A longer value is cut to this length, which still shows that it is too long.
pub(super) const LONGEST: usize = LONGEST_NAME + 1;
pub(super) const VIEW: usize = 16;
/// The length of the longest string that lies in its view.
const INLINE: usize = 12;
/// The text that is allowed for each row of a block. Longer names are fetched in several turns.
const ROW_TEXT_BYTES: usize = PIECE / STEP;
/// The memory for each row of a long block: its stored index, its word, its place in the order, its null, and its text.
const LONG_BLOCK_ROW_BYTES: usize = 8 + 8 + 4 + 1 + ROW_TEXT_BYTES;
/// As many rows as pyarrow puts in a record batch of a Feather file.
const LONGEST_BLOCK: usize = 1 << 16;

/// The memory for the longest block that a column of so many `rows` can use.
pub(super) fn long_block_memory(rows: u64) -> usize {
    (rows.min(LONGEST_BLOCK as u64) as usize).next_multiple_of(STEP) * LONG_BLOCK_ROW_BYTES
}

/// Where the values come from that are not in the column's own words.
pub(super) enum Strings {
    None,
    InOrder { reader: Reader, position: u64 },
    Views(ViewText),
    Dictionary(Lookup),
}

/// The open buffers of a column.
pub(super) struct Stored {
    pub layout: Layout,
    pub validity: Vec<Reader>,
    pub values: Option<Reader>,
    pub strings: Strings,
}

pub(super) struct ArrayCursor {
    context: Context,
    stored: Stored,
    /// The values are numbers or booleans.
    are_words: bool,
    /// The rows after the current block.
    left: u64,
    /// The rows of a full block, which are a multiple of [`STEP`].
    block_rows: usize,
    _long_block_memory: Option<Reservation>,
    /// The rows of the block that have an index into a dictionary, in the order in which they are looked up.
    order: Vec<u32>,
    /// The block's values as they are stored.
    raw: Vec<u8>,
    /// For each row of the block its number, its place in a dictionary, or the end of its string. Fetching a string
    /// replaces that by the string's offset in `text` and its length, in 32 bits each.
    words: Vec<u64>,
    /// Which rows of the block are null. Empty if none is.
    nulls: Vec<bool>,
    text: Vec<u8>,
    /// The rows of the block before this one have their final value.
    fetched: usize,
    step: Range<usize>,
}

fn bits(bytes: &[u8], count: usize) -> impl Iterator<Item = bool> {
    (0..count).map(|at| bytes[at / 8] >> (at % 8) & 1 == 1)
}

fn handle(start: usize, len: usize) -> u64 {
    (start as u64) << 32 | len as u64
}

impl ArrayCursor {
    pub(super) fn new(context: Context, stored: Stored, rows: u64, are_words: bool) -> Result<Self> {
        let (order, raw, words, nulls, text) = Default::default();
        let mut cursor = Self {
            context,
            stored,
            are_words,
            left: rows,
            block_rows: STEP,
            _long_block_memory: None,
            order,
            raw,
            words,
            nulls,
            text,
            fetched: 0,
            step: 0..0,
        };
        if let (Layout::Offsets { .. }, 1..) = (cursor.stored.layout, rows) {
            cursor.load_values(1)?;
        }
        if let (Some(start), Strings::InOrder { reader, position }) = (cursor.words.pop(), &mut cursor.stored.strings) {
            *position = reader.skip(start).map(|()| start)?;
        }
        Ok(cursor)
    }

    pub(super) fn has_spilled_dictionary(&self) -> bool {
        matches!(&self.stored.strings, Strings::Dictionary(lookup) if !lookup.is_in_memory())
    }

    /// Makes the blocks as long as `most` bytes of `spare` allow.
    pub(super) fn lengthen_blocks(&mut self, most: usize, spare: &Budget) {
        let rows = most.min(long_block_memory(self.left)) / LONG_BLOCK_ROW_BYTES / STEP * STEP;
        if let Ok(memory) = spare.reserve(rows * LONG_BLOCK_ROW_BYTES, "") {
            (self.block_rows, self._long_block_memory) = (rows.max(STEP), Some(memory));
            self.text.reserve_exact(rows * ROW_TEXT_BYTES + LONGEST);
        }
    }

    fn load_block(&mut self) -> Result<()> {
        let count = self.left.min(self.block_rows as u64) as usize;
        self.left -= count as u64;
        (self.fetched, self.step) = (0, 0..0);
        self.nulls.clear();
        for bitmap in &mut self.stored.validity {
            self.raw.clear();
            bitmap.append_to(&mut self.raw, count.div_ceil(8))?;
            self.nulls.resize(count, false);
            self.nulls.iter_mut().zip(bits(&self.raw, count)).for_each(|(null, is_valid)| *null |= !is_valid);
        }
        if !self.nulls.contains(&true) {
            self.nulls.clear();
        }
        self.load_values(count)?;
        self.find_places()
    }

    /// Replaces the block's indices into a dictionary by the places of their values.
    fn find_places(&mut self) -> Result<()> {
        let Self { context, order, words, nulls, .. } = self;
        let Strings::Dictionary(lookup) = &mut self.stored.strings else { return Ok(()) };
        order.clear();
        order.reserve_exact(words.len());
        order.extend((0..words.len() as u32).filter(|&row| nulls.get(row as usize) != Some(&true)));
        if !lookup.is_in_memory() {
            order.sort_unstable_by_key(|&row| words[row as usize]);
        }
        for row in order.iter().map(|&row| row as usize) {
            match lookup.place(words[row], context)? {
                Some(place) => words[row] = place,
                None => {
                    nulls.resize(words.len(), false);
                    nulls[row] = true;
                }
            }
        }
        Ok(())
    }

    fn load_values(&mut self, count: usize) -> Result<()> {
        fn widen<const N: usize>(raw: &[u8], words: &mut Vec<u64>, widen: impl Fn([u8; N]) -> u64) {
            words.extend(raw.as_chunks().0.iter().map(|&bytes| widen(bytes)));
        }
        let (raw, words) = (&mut self.raw, &mut self.words);
        raw.clear();
        words.clear();
        let mut load = |len: usize| self.stored.values.as_mut().map_or(Ok(()), |values| values.append_to(raw, len));
        let (width, is_signed) = match (self.stored.layout, &self.stored.strings) {
            (Layout::Words { width, is_signed }, _) => (width, is_signed),
            (Layout::Offsets { width }, _) => (width, true),
            (Layout::Bits, _) => {
                return load(count.div_ceil(8)).map(|()| words.extend(bits(raw, count).map(u64::from)));
            }
            (Layout::Views, _) => return load(count * VIEW).map(|()| words.resize(count, 0)),
            (Layout::Fixed { width, .. }, Strings::InOrder { position, .. }) => {
                words.extend((1..=count as u64).map(|rows| position + rows * width as u64));
                return Ok(());
            }
            _ => {
                (*words, self.nulls) = (vec![0; count], vec![true; count]);
                return Ok(());
            }
        };
        load(count * width)?;
        match (width, is_signed) {
            (1, false) => widen(raw, words, |bytes| u8::from_le_bytes(bytes).into()),
            (1, true) => widen(raw, words, |bytes| i8::from_le_bytes(bytes) as u64),
            (2, false) => widen(raw, words, |bytes| u16::from_le_bytes(bytes).into()),
            (2, true) => widen(raw, words, |bytes| i16::from_le_bytes(bytes) as u64),
            (4, false) => widen(raw, words, |bytes| u32::from_le_bytes(bytes).into()),
            (4, true) => widen(raw, words, |bytes| i32::from_le_bytes(bytes) as u64),
            _ => widen(raw, words, u64::from_le_bytes),
        }
        Ok(())
    }

    /// Gives at least one more row of the block its final value.
    fn fetch(&mut self) -> Result<()> {
        let Self { context, words, nulls, text, fetched, .. } = self;
        text.clear();
        match &mut self.stored.strings {
            Strings::None => *fetched = words.len(),
            Strings::InOrder { reader, position } => {
                let (first, mut len, mut skipped) = (*fetched, 0, 0);
                while *fetched < words.len() && len < PIECE {
                    let size =
                        words[*fetched].checked_sub(*position).ok_or_else(|| context.damaged("its offsets go back"))?;
                    let kept = size.min(LONGEST as u64) as usize;
                    *position = std::mem::replace(&mut words[*fetched], handle(len, kept));
                    (*fetched, len, skipped) = (*fetched + 1, len + kept, size - kept as u64);
                }
                reader.append_to(text, len)?;
                reader.skip(skipped)?;
                if let Layout::Fixed { width, is_reversed: true } = self.stored.layout {
                    text.chunks_exact_mut(width).take(*fetched - first).for_each(<[u8]>::reverse);
                }
            }
            Strings::Views(view_text) => {
                let mut wanted = Vec::new();
                while *fetched < words.len() && text.len() < PIECE {
                    let view = &self.raw[*fetched * VIEW..][..VIEW];
                    let field = |index: usize| u32::from_le_bytes(view.as_chunks().0[index]) as usize;
                    let (to, len) =
                        (text.len(), if nulls.get(*fetched) == Some(&true) { 0 } else { field(0).min(LONGEST) });
                    if len <= INLINE {
                        text.extend_from_slice(&view[4..][..len]);
                    } else {
                        wanted.push(Wanted { from: Position { buffer: field(2), offset: field(3) as u64 }, len, to });
                        text.resize(to + len, 0);
                    }
                    words[*fetched] = handle(to, len);
                    *fetched += 1;
                }
                view_text.fill(&mut wanted, text)?;
            }
            Strings::Dictionary(lookup) => {
                let has_value = |row: &usize| nulls.get(*row) != Some(&true);
                let (first, mut len) = (*fetched, 0);
                while *fetched < words.len() && len < self.block_rows * ROW_TEXT_BYTES {
                    len += if has_value(fetched) { value_len(words[*fetched]) } else { 0 };
                    *fetched += 1;
                }
                let rows = self.order.iter().map(|&row| row as usize).filter(|row| (first..*fetched).contains(row));
                for row in rows.filter(has_value) {
                    let start = text.len();
                    lookup.append_to(text, words[row])?;
                    words[row] = match text.last_chunk() {
                        Some(&word) if self.are_words => u64::from_le_bytes(word),
                        _ => handle(start, text.len() - start),
                    };
                }
            }
        }
        Ok(())
    }

    /// Takes all decoders to their checksums.
    fn finish(&mut self) -> Result<()> {
        self.stored.validity.iter_mut().chain(&mut self.stored.values).try_for_each(Reader::finish)?;
        match &mut self.stored.strings {
            Strings::InOrder { reader, .. } => reader.finish(),
            Strings::Views(text) => text.finish(),
            Strings::None | Strings::Dictionary(_) => Ok(()),
        }
    }
}

impl Cursor for ArrayCursor {
    fn ready(&mut self) -> Result<usize> {
        if self.step.end == self.words.len() {
            if self.left == 0 {
                return self.finish().map(|()| 0);
            }
            self.load_block()?;
        }
        if self.step.end == self.fetched {
            self.fetch()?;
        }
        Ok((self.fetched - self.step.end).min(STEP))
    }

    fn decode(&mut self, count: usize) -> Result<()> {
        self.step = self.step.end..self.step.end + count;
        Ok(())
    }

    fn words(&self) -> Option<&[u64]> {
        (self.are_words && self.nulls.is_empty()).then(|| &self.words[self.step.clone()])
    }

    #[inline]
    fn value(&self, at: usize) -> Value<'_> {
        let (row, word) = (self.step.start + at, self.words[self.step.start + at]);
        match self.nulls.get(row) {
            Some(true) => Value::Null,
            _ if self.are_words => Value::Word(word),
            _ => Value::Bytes(&self.text[(word >> 32) as usize..][..word as u32 as usize]),
        }
    }
}
