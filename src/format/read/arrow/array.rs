//! The buffers of one column of one record batch, and the memory that reading them takes.

use super::buffer::{Buffer, Room};
use super::cursor::{ArrayCursor, LONGEST, Stored, Strings, VIEW};
use super::entries::Lookup;
use super::fields::{Field, Layout};
use super::message::Batch;
use super::region::{Context, PIECE};
use super::views::ViewText;
use crate::error::Result;
use crate::format::read::columnar::ColumnMemory;

/// The buffers of a column in one batch.
pub(super) struct Array {
    context: Context,
    layout: Layout,
    rows: u64,
    /// The bitmaps of the column and the structs around it, as far as those have nulls.
    validity: Vec<Buffer>,
    /// The values, offsets or views.
    values: Option<Buffer>,
    text: Vec<Buffer>,
}

impl Array {
    pub(super) fn new(batch: &Batch, field: &Field) -> Result<Self> {
        let Field { place, layout, .. } = *field;
        let mut validity = Vec::new();
        for &place in field.parents.iter().chain([&place]).filter(|_| layout != Layout::Nothing) {
            validity.extend((batch.node(place)?.nulls != 0).then(|| batch.buffer(place, 0)).transpose()?);
        }
        let (values, text) = match layout {
            Layout::Nothing => (None, Vec::new()),
            Layout::Bits | Layout::Words { .. } => (Some(batch.buffer(place, 1)?), Vec::new()),
            Layout::Fixed { .. } => (None, vec![batch.buffer(place, 1)?]),
            Layout::Offsets { .. } => (Some(batch.buffer(place, 1)?), vec![batch.buffer(place, 2)?]),
            Layout::Views => (Some(batch.buffer(place, 1)?), batch.text_buffers(place)?),
        };
        Ok(Self { context: batch.context().clone(), layout, rows: batch.rows, validity, values, text })
    }

    fn buffers(&self) -> impl Iterator<Item = &Buffer> {
        self.validity.iter().chain(&self.values).chain(&self.text)
    }

    /// The size of the buffers after decompression.
    pub(super) fn len(&self) -> u64 {
        self.buffers().map(|buffer| buffer.len).fold(0, u64::saturating_add)
    }

    pub(super) fn memory(&self, has_dictionary: bool) -> ColumnMemory {
        let text = if has_dictionary || !self.text.is_empty() { 4 * PIECE + LONGEST } else { 0 };
        let mut optional = self.buffers().map(Buffer::optional_memory).fold(0, usize::saturating_add);
        let decoder = self.buffers().map(|buffer| buffer.decoder_memory).max().unwrap_or(0);
        if self.layout == Layout::Views {
            optional = (self.len() as usize).saturating_add(decoder);
        }
        let held = (2 + self.validity.len()) * PIECE + text;
        ColumnMemory { held, loading: decoder.saturating_add(2 * PIECE), optional }
    }

    /// A cursor over the first `rows`. With a `dictionary`, the array holds indices into it.
    pub(super) fn open(self, rows: u64, dictionary: Option<(Lookup, Layout)>, room: Room<'_>) -> Result<ArrayCursor> {
        let Self { context, layout, validity, values, mut text, .. } = self;
        let earlier = Room { is_last: false, ..room };
        let wanted = |bytes: u64| if rows < self.rows { (rows + 1).saturating_mul(bytes) } else { u64::MAX };
        let validity = validity.iter().map(|buffer| buffer.open(wanted(1), earlier)).collect::<Result<_>>()?;
        let values_room = if text.is_empty() { room } else { earlier };
        let values = values.map(|buffer| buffer.open(wanted(VIEW as u64), values_room)).transpose()?;
        let final_layout = dictionary.as_ref().map_or(layout, |dictionary| dictionary.1);
        let strings = match (layout, dictionary, text.pop()) {
            (_, Some((lookup, _)), _) => Strings::Dictionary(lookup),
            (Layout::Views, _, last) => {
                text.extend(last);
                Strings::Views(ViewText::new(&context, text, room)?)
            }
            (_, _, Some(buffer)) => Strings::InOrder { reader: buffer.open(u64::MAX, room)?, position: 0 },
            (_, _, None) => Strings::None,
        };
        let stored = Stored { layout, validity, values, strings };
        ArrayCursor::new(context, stored, rows, matches!(final_layout, Layout::Bits | Layout::Words { .. }))
    }
}
