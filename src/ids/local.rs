//! Small numbers for the ids of the rows so far, and their ranks under the orders that the ids may end up in.

use super::dictionary::{ABSENT, CELL, Dictionary, rank_table};
use crate::error::Result;
use crate::graph::IdKind;
use crate::storage::{Buffer, Storage};

const WHAT: &str = "ranking vertex ids";

/// Small numbers for ids, in no particular order.
pub(crate) enum LocalIds<'a> {
    /// Numeric ids, less the lowest.
    Offset { first: u64, len: usize },
    /// Scattered numeric ids. The 8 bytes of each take one cell, so the provisional numbers have no gaps.
    Scattered(Dictionary),
    /// The ids are provisional numbers from this dictionary already.
    Provisional(&'a Dictionary),
}

impl LocalIds<'_> {
    /// The bytes of a scattered id: a cell and two slots.
    pub(crate) const SCATTERED_BYTES: usize = CELL + 8;

    /// Numbers the `ids` that are new, if these are scattered ids. Returns false if they take over `limit` bytes.
    pub(crate) fn insert(&mut self, ids: &[u64], limit: usize) -> Result<bool> {
        let Self::Scattered(dictionary) = self else { return Ok(true) };
        let (keys, mut numbers): (Vec<_>, _) = (ids.iter().map(bytemuck::bytes_of).collect(), vec![ABSENT; ids.len()]);
        dictionary.find(&keys, &mut numbers);
        Ok(dictionary.insert_absent(&keys, &mut numbers, limit)? == ids.len())
    }

    /// The numbers are below this.
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Offset { len, .. } => *len,
            Self::Scattered(dictionary) => dictionary.cells(),
            Self::Provisional(dictionary) => dictionary.cells(),
        }
    }

    /// The memory that the numbering itself takes.
    pub(crate) fn bytes(&self) -> usize {
        if let Self::Scattered(dictionary) = self { dictionary.bytes() } else { 0 }
    }

    /// The id that has the number 0, if the other ids follow it.
    pub(crate) fn first_id(&self) -> Option<u64> {
        match self {
            Self::Offset { first, .. } => Some(*first),
            Self::Scattered(_) => None,
            Self::Provisional(_) => Some(0),
        }
    }

    #[inline(always)]
    pub(crate) fn number(&self, id: u64) -> usize {
        match self {
            Self::Offset { first, .. } => id.wrapping_sub(*first) as usize,
            Self::Scattered(dictionary) => dictionary.number(&id.to_ne_bytes()) as usize,
            Self::Provisional(_) => id as usize,
        }
    }

    /// The rank of each number, if ids that are now of the `present` kind end up being of the `future` kind.
    pub(crate) fn ranks(&self, storage: &Storage, present: IdKind, future: IdKind) -> Result<Buffer<u32>> {
        if let Self::Provisional(dictionary) = self {
            return rank_table(storage, &dictionary.sorted()?, self.len());
        }
        let value = |&number: &u32| {
            let id = match self {
                Self::Scattered(dictionary) => bytemuck::pod_read_unaligned(dictionary.key(number)),
                _ => self.first_id().unwrap_or(0).wrapping_add(number.into()),
            };
            if present == IdKind::Signed { i128::from(id as i64) } else { i128::from(id) }
        };
        let mut order = storage.budget.buffer::<u32>(self.len(), WHAT)?;
        order.iter_mut().zip(0..).for_each(|(slot, number)| *slot = number);
        order.sort_unstable_by_key(value);
        if future == IdKind::Name {
            // Numbers of one length are already in order, and the stable sort merges such runs.
            let _merging = storage.budget.reserve(size_of_val(&*order), WHAT)?;
            order.sort_by_key(|number| text_order(value(number)));
        }
        let mut ranks = storage.budget.buffer(self.len(), WHAT)?;
        order.iter().zip(0..).for_each(|(&number, rank)| ranks[number as usize] = rank);
        Ok(ranks)
    }
}

/// Sorts as the decimal text of `number` does: the minus sign first, then by digits, a prefix first.
fn text_order(number: i128) -> (bool, u128, u32) {
    let magnitude = number.unsigned_abs() as u64;
    let exponent = magnitude.checked_ilog10().unwrap_or(0);
    (number >= 0, u128::from(magnitude) * u128::from(10u64.pow(19 - exponent)), exponent)
}
