//! Which ranges of the scratch file are free.

use std::collections::{BTreeMap, HashMap};

/// A range that no extent has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vacancy {
    pub offset: u64,
    /// A power of two.
    pub capacity: u64,
    /// The bytes at its start that still occupy the disk.
    pub held: u64,
}

#[derive(Debug, Default)]
pub(super) struct Addresses {
    end: u64,
    /// The logarithm of each range's capacity, in the order of their offsets.
    pub sizes: Vec<u8>,
    /// By capacity, the offsets of the vacancies that occupy nothing.
    holes: HashMap<u64, Vec<u64>>,
    /// What each of the others occupies, by capacity and offset.
    occupied: BTreeMap<(u64, u64), u64>,
}

impl Addresses {
    /// A new range, after all others.
    pub(super) fn append(&mut self, capacity: u64) -> Vacancy {
        self.end += capacity;
        self.sizes.push(capacity.ilog2() as u8);
        Vacancy { offset: self.end - capacity, capacity, held: 0 }
    }

    /// A range of `capacity` bytes, if possible one that occupies the disk already.
    pub(super) fn take(&mut self, capacity: u64) -> Vacancy {
        if let Some((&(_, offset), &held)) = self.occupied.range((capacity, 0)..=(capacity, u64::MAX)).next() {
            self.occupied.remove(&(capacity, offset));
            return Vacancy { offset, capacity, held };
        }
        match self.holes.get_mut(&capacity).and_then(Vec::pop) {
            Some(offset) => Vacancy { offset, capacity, held: 0 },
            None => self.append(capacity),
        }
    }

    /// The largest vacancy that occupies the disk.
    pub(super) fn take_occupied(&mut self) -> Option<Vacancy> {
        self.occupied.pop_last().map(|((capacity, offset), held)| Vacancy { offset, capacity, held })
    }

    pub(super) fn give(&mut self, Vacancy { offset, capacity, held }: Vacancy) {
        match held {
            0 => self.holes.entry(capacity).or_default().push(offset),
            _ => _ = self.occupied.insert((capacity, offset), held),
        }
    }
}
