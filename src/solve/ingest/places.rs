//! Numbers for the ids of a spool that is being folded, and their ranks under the orders that the ids may end up in.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use super::marking::{Bits, WHAT};
use super::spool::Spool;
use crate::error::Result;
use crate::graph::IdKind;
use crate::storage::{Buffer, Reservation, Storage};

/// An id, and a slot in a hash table that may be less than half full.
pub(super) const HASHED_BYTES: usize = 8 + 12;

/// Small numbers for the ids of the rows, in no particular order.
pub(super) enum Places {
    Offset { base: u64, span: usize },
    Hashed { ids: Vec<u64>, table: HashTable<u32>, hasher: foldhash::fast::RandomState, _memory: Reservation },
}

impl Places {
    /// `None` if there are more than `most` ids.
    pub(super) fn hashed(storage: &Storage, spool: &Spool, most: usize) -> Result<Option<Self>> {
        let _memory = storage.budget.reserve(most * HASHED_BYTES, WHAT)?;
        let (mut ids, mut table) = (Vec::with_capacity(most), HashTable::with_capacity(most));
        let (hasher, mut fits) = (foldhash::fast::RandomState::default(), true);
        spool.sift(0, &mut Bits::full(storage, spool.len() as usize)?.0, |_, [u, v, _]| {
            for id in [u, v] {
                if fits && table.find(hasher.hash_one(id), |&place| ids[place as usize] == id).is_none() {
                    fits = ids.len() < most;
                    if fits {
                        table.insert_unique(hasher.hash_one(id), ids.len() as u32, |&at| {
                            hasher.hash_one(ids[at as usize])
                        });
                        ids.push(id);
                    }
                }
            }
            true
        });
        Ok(fits.then_some(Self::Hashed { ids, table, hasher, _memory }))
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Offset { span, .. } => *span,
            Self::Hashed { ids, .. } => ids.len(),
        }
    }

    #[inline(always)]
    pub(super) fn of(&self, id: u64) -> usize {
        match self {
            Self::Offset { base, .. } => id.wrapping_sub(*base) as usize,
            Self::Hashed { ids, table, hasher, .. } => {
                *table.find(hasher.hash_one(id), |&place| ids[place as usize] == id).expect("every id has one") as usize
            }
        }
    }

    /// The rank of each place, as a number of `kind` or as that number's text.
    pub(super) fn ranks(&self, storage: &Storage, kind: IdKind, as_text: bool) -> Result<Buffer<u32>> {
        let number = |place: &u32| {
            let id = match self {
                Self::Offset { base, .. } => base.wrapping_add((*place).into()),
                Self::Hashed { ids, .. } => ids[*place as usize],
            };
            if kind == IdKind::Signed { i128::from(id as i64) } else { i128::from(id) }
        };
        let mut order = storage.budget.buffer::<u32>(self.len(), WHAT)?;
        order.iter_mut().zip(0..).for_each(|(slot, place)| *slot = place);
        order.sort_unstable_by_key(number);
        if as_text {
            // Numbers of one length are already in order, and the stable sort merges such runs.
            let _merging = storage.budget.reserve(size_of_val(&*order), WHAT)?;
            order.sort_by_key(|place| text_order(number(place)));
        }
        let mut ranks = storage.budget.buffer(self.len(), WHAT)?;
        order.iter().zip(0..).for_each(|(&place, rank)| ranks[place as usize] = rank);
        Ok(ranks)
    }
}

/// Sorts as the decimal text of `number` does: the minus sign first, then by digits, a prefix first.
fn text_order(number: i128) -> (bool, u128, u32) {
    let magnitude = number.unsigned_abs() as u64;
    let exponent = magnitude.checked_ilog10().unwrap_or(0);
    (number >= 0, u128::from(magnitude) * u128::from(10u64.pow(19 - exponent)), exponent)
}
