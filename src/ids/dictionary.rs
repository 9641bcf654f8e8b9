//! Provisional numbers for keys, in the order of their arrival.
//!
//! Entries lie end to end in 16-byte cells, and a key's number is that of its first cell. A bucketed table,
//! at most half full, holds the numbers in 32-bit slots whose spare bits carry part of the hash. So a key of up to
//! 15 bytes takes 24 bytes, and a lookup touches two cache lines, both of which are prefetched. That control over the
//! layout is why no hash table crate is used. The slots' memory is exactly what sorting needs afterwards.

use std::hash::{BuildHasher, Hasher};

use wide::{CmpEq, i32x8};

use super::key::{entry_bytes, header, key_at};
use super::sorted_keys::SortedKeys;
use super::state::SavedDictionary;
use crate::error::Result;
use crate::graph::prefetch;
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::{Buffer, Growable, Storage};

/// The bytes of a cell. Checkpoints hold provisional numbers, so this is part of their format.
pub(crate) const CELL: usize = 16;
/// What [`Dictionary::find`] gives for a key that is not there.
pub(crate) const ABSENT: u32 = u32::MAX;
/// The slots that are compared at once. In a table that is half full, one bucket in fifty overflows.
const BUCKET: usize = 8;
const WHAT: &str = "the dictionary of vertex ids";

/// The cells that a key of `len` bytes takes.
#[inline(always)]
pub(crate) fn cells_for(len: usize) -> usize {
    entry_bytes(len).div_ceil(CELL)
}

pub(crate) struct Dictionary {
    storage: Storage,
    hasher: foldhash::fast::RandomState,
    entries: Growable<u8>,
    /// The most cells that there will be.
    most_cells: usize,
    /// 0 for an empty slot. Otherwise one more than a number, in the bits of `mask`, and hash bits in the others.
    slots: Buffer<u32>,
    mask: u32,
    len: usize,
    longest: usize,
}

impl Dictionary {
    /// A dictionary that will never take more than `most` bytes.
    pub(crate) fn new(storage: &Storage, most: usize) -> Result<Self> {
        let step = storage.sizes().dictionary_step();
        // At least two bits of a slot are left for the hash.
        let bytes = most.min((CELL << 30) - step) / step * step;
        Ok(Self {
            storage: storage.clone(),
            hasher: Default::default(),
            entries: Growable::new(&storage.budget, step, bytes, WHAT)?,
            most_cells: bytes / CELL,
            slots: storage.budget.buffer(2 * BUCKET, WHAT)?,
            mask: 1,
            len: 0,
            longest: 0,
        })
    }

    pub(crate) fn save(&self, to: &mut Saver<'_>) -> Result<SavedDictionary> {
        Ok(SavedDictionary {
            entries: to.array(&self.entries)?,
            cells: self.cells(),
            keys: self.len,
            longest: self.longest,
        })
    }

    /// Fills an empty dictionary with the `saved` keys, if they fit in `limit` bytes. Returns whether they do.
    pub(crate) fn load(&mut self, from: Loader<'_>, saved: &SavedDictionary, limit: usize) -> Result<bool> {
        let slots = (2 * saved.keys).next_multiple_of(BUCKET).max(2 * BUCKET);
        if self.entries.charge_with(saved.entries.bytes()) + 4 * slots > limit {
            return Ok(false);
        }
        from.fill(&saved.entries, self.entries.grow(saved.entries.bytes())?)?;
        self.entries.truncate(saved.cells * CELL);
        (self.len, self.longest) = (saved.keys, saved.longest);
        self.rebuild(slots).map(|()| true)
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// All numbers are below this.
    pub(crate) fn cells(&self) -> usize {
        self.entries.len() / CELL
    }

    pub(crate) fn bytes(&self) -> usize {
        self.entries.charged() + size_of_val(&*self.slots)
    }

    #[inline(always)]
    fn hash(&self, key: &[u8]) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(key);
        // One more multiplication spreads similar keys over the high bits, which pick the slot.
        hasher.finish().wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }

    #[inline(always)]
    pub(super) fn key(&self, number: u32) -> &[u8] {
        key_at(&self.entries[number as usize * CELL..])
    }

    /// The first number under `hash` that `accept`s, or else the empty slot at which the search ends.
    #[inline(always)]
    fn probe(slots: &[u32], mask: u32, hash: u64, accept: impl Fn(u32) -> bool) -> Result<u32, usize> {
        let mut at = home(slots, hash);
        loop {
            match slots[at] {
                0 => return Err(at),
                slot if (slot ^ hash as u32) & !mask == 0 && accept((slot & mask) - 1) => return Ok((slot & mask) - 1),
                _ => at = if at + 1 == slots.len() { 0 } else { at + 1 },
            }
        }
    }

    /// The first number that [`probe`](Self::probe) would offer, or [`ABSENT`]. It rarely takes a branch, as a
    /// mispredicted branch holds up the loads behind it.
    #[inline(always)]
    fn first_match(slots: &[u32], mask: u32, hash: u64) -> u32 {
        let bucket: &[u32; BUCKET] = slots[home(slots, hash)..].first_chunk().expect("buckets are whole");
        let words: i32x8 = bytemuck::cast(*bucket);
        let empty = words.cmp_eq(i32x8::ZERO).move_mask();
        let alike = ((words ^ i32x8::splat(hash as i32)) & i32x8::splat(!mask as i32)).cmp_eq(i32x8::ZERO).move_mask();
        // Slots fill from the first, and an empty one gives ABSENT.
        match bucket.get((alike | empty).trailing_zeros() as usize) {
            Some(slot) => (slot & mask).wrapping_sub(1),
            None => Self::probe(slots, mask, hash, |_| true).unwrap_or(ABSENT),
        }
    }

    /// The number of `key`, which must be present.
    #[inline(always)]
    pub(super) fn number(&self, key: &[u8]) -> u32 {
        let is_key =
            |number: u32| is_short_entry(&self.entries[number as usize * CELL..], key) || self.key(number) == key;
        Self::probe(&self.slots, self.mask, self.hash(key), is_key).expect("the key was inserted")
    }

    /// Sets `numbers` to the numbers of `keys`, or to [`ABSENT`].
    pub(crate) fn find(&self, keys: &[&[u8]], numbers: &mut [u32]) {
        /// The keys by which each step of a lookup is ahead of the next: enough to cover a DRAM access.
        const STEP_KEYS: usize = 16;
        let (slots, entries, mut hashes) = (&*self.slots, &*self.entries, [0; 4 * STEP_KEYS]);
        let start = |number: u32| std::hint::select_unpredictable(number == ABSENT, 0, number as usize * CELL);
        for i in 0..keys.len() + 2 * STEP_KEYS {
            if let Some(key) = keys.get(i) {
                let hash = self.hash(key);
                hashes[i % hashes.len()] = hash;
                prefetch(slots.as_ptr().wrapping_add(home(slots, hash)));
            }
            let i = i.wrapping_sub(STEP_KEYS);
            if let Some((key, number)) = keys.get(i).zip(numbers.get_mut(i)) {
                *number = Self::first_match(slots, self.mask, hashes[i % hashes.len()]);
                prefetch(entries.as_ptr().wrapping_add(start(*number)));
                prefetch(entries.as_ptr().wrapping_add(start(*number) + key.len()));
            }
            let i = i.wrapping_sub(STEP_KEYS);
            if let Some((&key, number)) = keys.get(i).zip(numbers.get_mut(i))
                && (*number != ABSENT) & !is_short_entry(&entries[start(*number)..], key)
            {
                let hash = hashes[i % hashes.len()];
                *number = Self::probe(slots, self.mask, hash, |other| self.key(other) == key).unwrap_or(ABSENT);
            }
        }
    }

    /// Adds the `keys` whose `numbers` are [`ABSENT`], within `limit` bytes in all, and counts the keys up to the first
    /// that has no room.
    pub(crate) fn insert_absent(&mut self, keys: &[&[u8]], numbers: &mut [u32], limit: usize) -> Result<usize> {
        for (known, (number, key)) in numbers.iter_mut().zip(keys).enumerate() {
            if *number == ABSENT {
                let Some(new) = self.insert(key, limit)? else { return Ok(known) };
                *number = new;
            }
        }
        Ok(keys.len())
    }

    /// The number of `key`, which is added if it is new. `None` if that would take more than `limit` bytes in all.
    pub(super) fn insert(&mut self, key: &[u8], limit: usize) -> Result<Option<u32>> {
        let hash = self.hash(key);
        let slot = match Self::probe(&self.slots, self.mask, hash, |other| self.key(other) == key) {
            Ok(number) => return Ok(Some(number)),
            Err(slot) => slot,
        };
        if 2 * (self.len + 1) > self.slots.len() {
            return if self.grow(limit)? { self.insert(key, limit) } else { Ok(None) };
        }
        if self.cells() >= self.mask as usize {
            return self.rebuild(self.slots.len()).and_then(|()| self.insert(key, limit));
        }
        let (number, cells) = (self.cells(), cells_for(key.len()));
        let charged = self.entries.charge_with(cells * CELL);
        let exceeds_limit = charged > self.entries.charged() && charged + size_of_val(&*self.slots) > limit;
        if exceeds_limit || number + cells > self.most_cells {
            return Ok(None);
        }
        let (entry, (header, size), number) = (self.entries.grow(cells * CELL)?, header(key.len()), number as u32);
        entry[..header.len()].copy_from_slice(&header);
        entry[size..][..key.len()].copy_from_slice(key);
        self.slots[slot] = hash as u32 & !self.mask | (number + 1);
        self.len += 1;
        self.longest = self.longest.max(key.len());
        Ok(Some(number))
    }

    /// The numbers in use, in ascending order.
    pub(super) fn numbers(&self) -> impl Iterator<Item = u32> {
        let next = |&number: &u32| Some(number + cells_for(self.key(number).len()) as u32);
        std::iter::successors(Some(0), move |number| next(number).filter(|&next| (next as usize) < self.cells()))
            .take(self.len)
    }

    /// Doubles the table, or makes it as large as the keys that can still come within `limit` need.
    fn grow(&mut self, limit: usize) -> Result<bool> {
        let each = (self.cells() * CELL).div_ceil(self.len) + 8;
        let fitting = limit.saturating_sub(self.entries.charged()) / 4;
        let count = (2 * self.slots.len()).min(2 * (limit / each)).min(fitting) / BUCKET * BUCKET;
        if count < self.slots.len() + self.slots.len() / 16 + 2 {
            return Ok(false);
        }
        self.rebuild(count).map(|()| true)
    }

    /// Makes a table of `count` slots.
    fn rebuild(&mut self, count: usize) -> Result<()> {
        // The fewer bits the numbers take, the fewer keys are compared in vain. These bits last until the table is full.
        self.mask = ((4 * self.cells()).min(self.most_cells) + 2).next_power_of_two() as u32 - 1;
        // The new table is built from the entries, so the old table is freed first.
        self.slots = self.storage.budget.buffer(0, WHAT)?;
        let mut table = self.storage.budget.buffer::<u32>(count, WHAT)?;
        let (slots, mut waiting) = (&mut *table, [None; 16]);
        let hashed = self.numbers().map(|number| Some((number, self.hash(self.key(number)))));
        for (i, next) in hashed.chain(waiting).enumerate() {
            if let Some((_, hash)) = next {
                prefetch(&slots[home(slots, hash)]);
            }
            if let Some((number, hash)) = std::mem::replace(&mut waiting[i % 16], next)
                && let Err(slot) = Self::probe(slots, self.mask, hash, |_| false)
            {
                slots[slot] = hash as u32 & !self.mask | (number + 1);
            }
        }
        self.slots = table;
        Ok(())
    }

    /// Where each entry starts, in bytes, in the order of the keys. Takes 8 bytes a key.
    pub(crate) fn sorted(&self) -> Result<Buffer<u64>> {
        let mut order = self.storage.budget.buffer(self.len, WHAT)?;
        order.iter_mut().zip(self.numbers()).for_each(|(item, number)| *item = number.into());
        self.sort(&mut order, 0)?;
        order.iter_mut().for_each(|item| *item = u64::from(*item as u32) * CELL as u64);
        Ok(order)
    }

    /// Sorts numbers, held in the low halves of `items`, whose keys agree up to `depth`. The high halves cache
    /// the next four bytes, so that a key is fetched once a round rather than once a comparison.
    fn sort(&self, items: &mut [u64], depth: usize) -> Result<()> {
        /// Ends the recursion for keys that share very long prefixes, or differ only in trailing zeros.
        const DEEPEST: usize = 256;
        if items.len() <= 8 || depth >= DEEPEST {
            items.sort_unstable_by_key(|&item| self.key(item as u32));
            return Ok(());
        }
        self.storage.monitor.check()?;
        for item in items.iter_mut() {
            let rest = self.key(*item as u32).get(depth..).unwrap_or_default();
            let prefix =
                rest.first_chunk().copied().unwrap_or_else(|| [0, 1, 2, 3].map(|i| *rest.get(i).unwrap_or(&0)));
            *item = u64::from(u32::from_be_bytes(prefix)) << 32 | u64::from(*item as u32);
        }
        items.sort_unstable();
        items.chunk_by_mut(|a, b| a >> 32 == b >> 32).try_for_each(|group| self.sort(group, depth + 4))
    }

    /// Sorts the keys, within the memory that the dictionary already has.
    pub(crate) fn into_sorted_keys(mut self) -> Result<SortedKeys> {
        self.slots = self.storage.budget.buffer(0, WHAT)?;
        Ok(SortedKeys { starts: self.sorted()?, entries: self.entries, longest: self.longest })
    }
}

/// Whether `entries` start with `key` behind a header of one byte. The usual lengths need no call.
#[inline(always)]
fn is_short_entry(entries: &[u8], key: &[u8]) -> bool {
    fn same_ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        (a.first_chunk::<N>() == b.first_chunk()) & (a.last_chunk::<N>() == b.last_chunk())
    }
    let (([len, ..], 1), Some(entry)) = (header(key.len()), entries.get(1..=key.len())) else { return false };
    let same = match key.len() {
        4..=7 => same_ends::<4>(entry, key),
        8..=16 => same_ends::<8>(entry, key),
        17..=32 => same_ends::<16>(entry, key),
        _ => entry == key,
    };
    same & (entries.first() == Some(&len))
}

/// The first slot of the bucket for `hash`.
#[inline(always)]
fn home(slots: &[u32], hash: u64) -> usize {
    (((hash >> 32) as usize * (slots.len() / BUCKET)) >> 32) * BUCKET
}

/// The rank of each provisional number, given where the entries start in sorted order.
pub(crate) fn rank_table(storage: &Storage, sorted: &[u64], cells: usize) -> Result<Buffer<u32>> {
    let mut table = storage.budget.buffer(cells, "numbering vertices")?;
    let ranks = &mut *table;
    sorted.iter().enumerate().for_each(|(rank, &start)| ranks[start as usize / CELL] = rank as u32);
    Ok(table)
}
