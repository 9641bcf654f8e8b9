//! One column of one record batch, decoded in steps.
//!
//! The values of a fixed width are loaded for a block of rows. Strings are then fetched for as many of those rows as
//! make one piece of text.

use std::ops::Range;

use super::buffer::Reader;
use super::entries::Lookup;
use super::fields::Layout;
use super::region::{Context, PIECE};
use super::views::{Position, ViewText, Wanted};
use crate::error::Result;
use crate::format::read::columnar::{Cursor, LONGEST_NAME, STEP, Value};

/// A longer value is cut to this length, which still shows that it is too long.
pub(super) const LONGEST: usize = LONGEST_NAME + 1;
pub(super) const VIEW: usize = 16;
/// The length of the longest string that lies in its view.
const INLINE: usize = 12;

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
    /// The block's values as they are stored.
    raw: Vec<u8>,
    /// For each row of the block its number, its index into a dictionary, or the end of its string. Fetching a string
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
        let (raw, words, nulls, text) = Default::default();
        let mut cursor =
            Self { context, stored, are_words, left: rows, raw, words, nulls, text, fetched: 0, step: 0..0 };
        if let (Layout::Offsets { .. }, 1..) = (cursor.stored.layout, rows) {
            cursor.load_values(1)?;
        }
        if let (Some(start), Strings::InOrder { reader, position }) = (cursor.words.pop(), &mut cursor.stored.strings) {
            *position = reader.skip(start).map(|()| start)?;
        }
        Ok(cursor)
    }

    fn load_block(&mut self) -> Result<()> {
        let count = self.left.min(STEP as u64) as usize;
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
        self.load_values(count)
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
                while *fetched < words.len() && text.len() < PIECE {
                    let start = text.len();
                    if nulls.get(*fetched) == Some(&true) || !lookup.append_to(text, words[*fetched], context)? {
                        nulls.resize(words.len(), false);
                        nulls[*fetched] = true;
                    } else if let (true, Some(&word)) = (self.are_words, text.last_chunk()) {
                        words[*fetched] = u64::from_le_bytes(word);
                    } else {
                        words[*fetched] = handle(start, text.len() - start);
                    }
                    *fetched += 1;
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
        Ok(self.fetched - self.step.end)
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
