//! A dictionary's decoded values, which can be looked up by their index even if they do not fit in memory.

use super::region::{Access, Context, ReadAhead, Region, RegionWriter};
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

/// The length of the value at `place`.
pub(super) fn value_len(place: u64) -> usize {
    (place % (1 << LENGTH_BITS)) as usize
}

/// Regions that are read as if they lay one after another.
#[derive(Default)]
struct Joined {
    regions: Vec<Region>,
    /// The offset at which each region starts, and the length of all.
    starts: Vec<u64>,
    len: u64,
    /// The region that was read last, and its bytes that are loaded.
    current: usize,
    ahead: ReadAhead,
}

impl Joined {
    fn push(&mut self, region: Region) {
        self.starts.push(self.len);
        self.len += region.len;
        self.regions.push(region);
    }

    /// Fills `buffer` from `offset` on, and returns the number of the region that has those bytes.
    #[inline]
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let number = self.starts.partition_point(|&start| start <= offset) - 1;
        if std::mem::replace(&mut self.current, number) != number {
            self.ahead = ReadAhead::default();
        }
        self.regions[number].read_ascending(offset - self.starts[number], buffer, &mut self.ahead).map(|()| number)
    }
}

/// A whole dictionary: its first batch, and any deltas. If it lies in scratch space, it is best read in the order of
/// its indices.
#[derive(Default)]
pub(super) struct Lookup {
    places: Joined,
    bytes: Joined,
}

impl Lookup {
    pub(super) fn push(&mut self, part: &Entries) {
        self.places.push(part.places.clone());
        self.bytes.push(part.bytes.clone());
    }

    pub(super) fn is_in_memory(&self) -> bool {
        self.places.regions.iter().chain(&self.bytes.regions).all(Region::is_in_memory)
    }

    /// The place of the value at `index`. `None` if the value is null.
    #[inline]
    pub(super) fn place(&mut self, index: u64, context: &Context) -> Result<Option<u64>> {
        if index >= self.places.len / 8 {
            return Err(context.damaged("an index lies outside its dictionary"));
        }
        let mut place = [0; 8];
        let part = self.places.read_at(8 * index, &mut place)?;
        let place = u64::from_le_bytes(place);
        Ok((place != NULL).then(|| place + (self.bytes.starts[part] << LENGTH_BITS)))
    }

    /// Appends the bytes of the value at `place` to `out`.
    #[inline]
    pub(super) fn append_to(&mut self, out: &mut Vec<u8>, place: u64) -> Result<()> {
        let start = out.len();
        out.resize(start + value_len(place), 0);
        self.bytes.read_at(place >> LENGTH_BITS, &mut out[start..]).map(drop)
    }
}
