//! The finished map, in the smallest of three forms.

use super::dictionary::{ABSENT, Dictionary, number_bits};
use crate::error::Result;
use crate::graph::{Batch, BitSet, IdKind, RankedBitSet, Vertex};
use crate::storage::Buffer;

/// Vertices, numbered from 0 in the order of their ids.
pub(crate) enum CompactIdMap {
    /// The `len` ids from `first` on.
    Consecutive { first: u64, len: u64 },
    /// Ids that lie close together. `members` holds their distances from `first`.
    Dense { first: u64, members: RankedBitSet<Buffer<u64>> },
    /// Any other ids, names included.
    Scattered(Dictionary),
}

impl CompactIdMap {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Consecutive { len, .. } => *len as usize,
            Self::Dense { members, .. } => members.len() as usize,
            Self::Scattered(dictionary) => dictionary.len(),
        }
    }

    pub(crate) fn id(&self, number: u32) -> Vertex<'_> {
        match self {
            Self::Consecutive { first, .. } => Vertex::Unsigned(first + u64::from(number)),
            Self::Dense { first, members } => Vertex::Unsigned(first + members.select(number.into()) as u64),
            Self::Scattered(dictionary) => dictionary.id(number),
        }
    }

    /// The least that [`prepare_lookups`](Self::prepare_lookups) takes.
    pub(crate) fn least_lookup_bytes(&self) -> usize {
        if let Self::Scattered(dictionary) = self { size_of::<u32>() * dictionary.least_slots() } else { 0 }
    }

    /// Prepares for [`find_all`](Self::find_all), in at most `memory` more bytes if that is possible.
    pub(crate) fn prepare_lookups(&mut self, memory: usize) -> Result<()> {
        if let Self::Scattered(dictionary) = self { dictionary.prepare_lookups(memory) } else { Ok(()) }
    }

    /// Sets `numbers` to those of the ids that `words` stand for in `batch`, with [`ABSENT`] for an unknown id. Takes
    /// at most [`LOOKUP_GROUP`](super::LOOKUP_GROUP) words.
    ///
    /// Ids match by their text, since one file's ids may all be numbers while another file's are names.
    #[inline]
    pub(crate) fn find_all(&self, batch: &Batch, words: &[u64], numbers: &mut [u32]) {
        match *self {
            Self::Consecutive { first, len } => {
                find_numeric(batch, words, numbers, |id| Some(id.wrapping_sub(first)).filter(|&offset| offset < len))
            }
            Self::Dense { first, ref members } => find_numeric(batch, words, numbers, |id| {
                let offset = id.wrapping_sub(first) as usize;
                (offset / 64 < members[..].len() && members.has(offset)).then(|| members.rank(offset))
            }),
            Self::Scattered(ref dictionary) => dictionary.find_all(batch, words, numbers),
        }
    }
}

/// Looks up each id's bits with `find`, which knows only ids below 2^63. So a negative id matches nothing.
#[inline(always)]
fn find_numeric(batch: &Batch, words: &[u64], numbers: &mut [u32], find: impl Fn(u64) -> Option<u64>) {
    let find = |bits| find(bits).map_or(ABSENT, |number| number as u32);
    let pairs = numbers.iter_mut().zip(words);
    if batch.ids == IdKind::Name {
        pairs.for_each(|(number, &word)| {
            *number = number_bits(batch.vertex(word), IdKind::Natural).map_or(ABSENT, find)
        });
    } else {
        pairs.for_each(|(number, &word)| *number = find(word));
    }
}
