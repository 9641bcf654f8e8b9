//! A dictionary's decoded values, which can be looked up by their index even if they do not fit in memory.

use std::sync::Arc;

use super::region::{Access, Context, Region, RegionWriter};
use crate::error::Result;
use crate::format::read::columnar::{Cursor, Value};
use crate::storage::Budget;

/// The memory that an entry takes beside its bytes: its place, and the bytes of a number.
pub(super) const ENTRY_BYTES: u64 = 16;
/// A place has an offset above this many bits of length.
const LENGTH_BITS: u32 = 20;
const NULL: u64 = u64::MAX;

/// The values of one batch of a dictionary.
pub(super) struct Entries {
    places: Region,
    bytes: Region,
}

impl Entries {
    /// Takes all values of `cursor`, and keeps as many in memory as `allowance` holds.
    pub(super) fn new(context: &Context, cursor: &mut impl Cursor, allowance: &Budget) -> Result<Self> {
        let [mut places, mut bytes] = [(); 2].map(|()| RegionWriter::new(context, allowance, Access::Random));
        while let count @ 1.. = cursor.ready()? {
            cursor.decode(count)?;
            let (mut step_places, mut step_bytes) = (Vec::new(), Vec::new());
            for at in 0..count {
                let (value, start) = (cursor.value(at), step_bytes.len());
                match value {
                    Value::Null => {}
                    Value::Word(word) => step_bytes.extend(word.to_le_bytes()),
                    Value::Bytes(text) => step_bytes.extend_from_slice(text),
                }
                let place = (bytes.len + start as u64) << LENGTH_BITS | (step_bytes.len() - start) as u64;
                step_places.push(if let Value::Null = value { NULL } else { place }.to_le_bytes());
            }
            places.append(step_places.as_flattened())?;
            bytes.append(&step_bytes)?;
        }
        Ok(Self { places: places.finish()?, bytes: bytes.finish()? })
    }
}

/// A whole dictionary: its first batch, and any deltas.
#[derive(Default)]
pub(super) struct Lookup {
    parts: Vec<Arc<Entries>>,
    /// The index after the last value of each part.
    ends: Vec<u64>,
}

impl Lookup {
    pub(super) fn push(&mut self, part: Arc<Entries>) {
        self.ends.push(self.ends.last().unwrap_or(&0) + part.places.len / 8);
        self.parts.push(part);
    }

    /// Appends the bytes of the value at `index` to `out`. Returns false if the value is null.
    #[inline]
    pub(super) fn append_to(&self, out: &mut Vec<u8>, index: u64, context: &Context) -> Result<bool> {
        let number = self.ends.partition_point(|&end| end <= index);
        let part = self.parts.get(number).ok_or_else(|| context.damaged("an index lies outside its dictionary"))?;
        let mut place = [0; 8];
        part.places.read_at(part.places.len - 8 * (self.ends[number] - index), &mut place)?;
        let (place, start) = (u64::from_le_bytes(place), out.len());
        if place == NULL {
            return Ok(false);
        }
        out.resize(start + (place % (1 << LENGTH_BITS)) as usize, 0);
        part.bytes.read_at(place >> LENGTH_BITS, &mut out[start..]).map(|()| true)
    }
}
