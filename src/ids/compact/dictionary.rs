//! Numbers for scattered ids and for names: 8 bytes an id beside the names' text, and about 6 for a hash table with
//! linear probing.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use rayon::slice::ParallelSliceMut;

use crate::error::{Error, Result};
use crate::format::plain_id;
use crate::graph::{Batch, IdKind, Vertex, prefetch};
use crate::storage::{Budget, Buffer, Growable, Storage};

/// No vertex has this number.
pub(crate) const ABSENT: u32 = u32::MAX;
/// How many ids are looked up together: enough to keep many loads under way, and few enough for the L1 cache.
pub(crate) const LOOKUP_GROUP: usize = 256;
/// Lists grow by this many bytes at a time, so the unused ends of three lists take less than 1 MiB together.
pub(crate) const GROWTH_STEP: usize = 256 << 10;
pub(super) const WHAT: &str = "numbering the forest's vertices";

/// The low bits of a name's entry, which hold the name's length. The high bits hold its start.
const LENGTH_BITS: u32 = 24;

pub(super) fn too_many_vertices() -> Error {
    Error::usage(format_args!("a saved forest can have at most {} vertices", ABSENT - 1))
}

/// The bits of `id` among numbers of `kind`, if `id` can be such a number. A name counts as the number that it spells.
#[inline]
pub(super) fn number_bits(id: Vertex<'_>, kind: IdKind) -> Option<u64> {
    let id = if let Vertex::Name(name) = id { plain_id(name.as_bytes())? } else { id };
    match id {
        _ if kind.join(IdKind::of(id)) == IdKind::Name => None,
        Vertex::Unsigned(id) => Some(id),
        Vertex::Signed(id) => Some(id as u64),
        Vertex::Name(_) => None,
    }
}

/// An id in the form in which it is hashed and compared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Key<'a> {
    Number(u64),
    Name(&'a [u8]),
}

pub(crate) struct Dictionary {
    budget: Budget,
    kind: IdKind,
    /// For each vertex: the bits of its id, or where its name is in `text`.
    entries: Growable<u64>,
    text: Growable<u8>,
    /// The hash table, while ids are added or looked up. A slot holds a vertex number plus one, or zero if it is empty.
    slots: Option<Buffer<u32>>,
    hasher: RandomState,
}

impl Dictionary {
    pub(super) fn new(budget: &Budget) -> Result<Self> {
        Ok(Self {
            budget: budget.clone(),
            kind: IdKind::default(),
            entries: Growable::new(budget, GROWTH_STEP, 0, WHAT)?,
            text: Growable::new(budget, GROWTH_STEP, 0, WHAT)?,
            slots: None,
            hasher: RandomState::default(),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.entries.charged() + self.text.charged() + self.slots.as_deref().map_or(0, size_of_val)
    }

    pub(super) fn id(&self, number: u32) -> Vertex<'_> {
        match self.key(number) {
            Key::Number(bits) => self.kind.number(bits),
            Key::Name(name) => Vertex::Name(str::from_utf8(name).expect("names are added as text")),
        }
    }

    #[inline]
    fn key(&self, number: u32) -> Key<'_> {
        match self.entries[number as usize] {
            bits if self.kind != IdKind::Name => Key::Number(bits),
            entry => Key::Name(&self.text[(entry >> LENGTH_BITS) as usize..][..entry as usize % (1 << LENGTH_BITS)]),
        }
    }

    /// `None` if `id` does not fit the dictionary's kind of ids.
    #[inline]
    fn key_of<'a>(&self, id: Vertex<'a>, digits: &'a mut itoa::Buffer) -> Option<Key<'a>> {
        Some(Key::Name(match id {
            _ if self.kind != IdKind::Name => return number_bits(id, self.kind).map(Key::Number),
            Vertex::Unsigned(id) => digits.format(id).as_bytes(),
            Vertex::Signed(id) => digits.format(id).as_bytes(),
            Vertex::Name(name) => name.as_bytes(),
        }))
    }

    /// The slot at which the search for `key` starts.
    #[inline]
    fn home_slot(&self, key: Key<'_>, slot_count: usize) -> usize {
        ((u128::from(self.hasher.hash_one(key)) * slot_count as u128) >> 64) as usize
    }

    /// The first slot from `slot` on that holds `key` or is empty.
    #[inline]
    fn probe(&self, slots: &[u32], key: Key<'_>, mut slot: usize) -> usize {
        while slots[slot] != 0 && self.key(slots[slot] - 1) != key {
            slot = if slot + 1 == slots.len() { 0 } else { slot + 1 };
        }
        slot
    }

    /// Builds a new hash table. The old table is freed first, so that the two never share the budget.
    fn rehash(&mut self, slot_count: usize) -> Result<()> {
        self.slots = None;
        let mut buffer = self.budget.buffer::<u32>(slot_count, WHAT)?;
        let slots = &mut *buffer;
        for number in 0..self.len() as u32 {
            let mut slot = self.home_slot(self.key(number), slot_count);
            while slots[slot] != 0 {
                slot = if slot + 1 == slot_count { 0 } else { slot + 1 };
            }
            slots[slot] = number + 1;
        }
        self.slots = Some(buffer);
        Ok(())
    }

    /// Builds a hash table of `memory` bytes, or of the nearest size that is from a quarter to three quarters full.
    pub(super) fn prepare_lookups(&mut self, memory: usize) -> Result<()> {
        self.rehash((memory / 4).clamp(self.least_slots(), 4 * self.len() + 1))
    }

    pub(super) fn least_slots(&self) -> usize {
        self.len() * 4 / 3 + 1
    }

    /// Makes the dictionary accept ids of `kind` too. If all ids are then names, the numbers turn into their text.
    pub(super) fn widen(&mut self, kind: IdKind) -> Result<()> {
        let old_kind = self.kind;
        if old_kind.join(kind) == IdKind::Name && old_kind != IdKind::Name {
            self.slots = None;
            let name = |bits: u64| old_kind.number(bits).to_string();
            // All the text is stored before any entry changes, so a lack of memory leaves the numbers as they were.
            self.entries.iter().try_for_each(|&bits| self.text.extend(name(bits).as_bytes()))?;
            let mut start = 0;
            for entry in self.entries.iter_mut() {
                let len = name(*entry).len() as u64;
                *entry = start << LENGTH_BITS | len;
                start += len;
            }
        }
        self.kind = old_kind.join(kind);
        Ok(())
    }

    /// Appends `name` to the text, and returns its entry.
    fn store_name(&mut self, name: &[u8]) -> Result<u64> {
        if name.len() >> LENGTH_BITS != 0 {
            return Err(Error::input("the forest", "a name is longer than the limit of 16 MiB"));
        }
        let entry = (self.text.len() as u64) << LENGTH_BITS | name.len() as u64;
        self.text.extend(name).map(|()| entry)
    }

    /// The number of `id`, which must fit the dictionary's kind. A new id gets the next number.
    pub(super) fn add(&mut self, id: Vertex<'_>) -> Result<u32> {
        let len = self.len();
        if self.slots.as_ref().is_none_or(|slots| len >= slots.len() / 4 * 3) {
            // Growing fourfold while memory is ample spares most of the rehashing.
            self.rehash((self.budget.free() / 32).clamp(2 * len, 5 * len).max(1024))?;
        }
        let mut digits = itoa::Buffer::new();
        let key = self.key_of(id, &mut digits).expect("the dictionary was widened for this id");
        let slots = self.slots.as_deref().expect("the table was built above");
        let slot = self.probe(slots, key, self.home_slot(key, slots.len()));
        if let Some(number) = slots[slot].checked_sub(1) {
            return Ok(number);
        }
        if len + 1 >= ABSENT as usize {
            return Err(too_many_vertices());
        }
        let entry = match key {
            Key::Number(bits) => bits,
            Key::Name(name) => self.store_name(name)?,
        };
        self.entries.extend(&[entry])?;
        self.slots.as_mut().expect("the table was built above")[slot] = len as u32 + 1;
        Ok(len as u32)
    }

    /// Renumbers the vertices in the order of their ids, and updates the `given` numbers. Frees the hash table.
    pub(super) fn sort<'a>(&mut self, storage: &Storage, given: impl Iterator<Item = &'a mut u32>) -> Result<()> {
        self.slots = None;
        let mut order = self.budget.buffer::<u32>(self.len(), WHAT)?;
        order.iter_mut().zip(0..).for_each(|(cell, number)| *cell = number);
        let sign_bit = u64::from(self.kind == IdKind::Signed) << 63;
        order.par_sort_unstable_by_key(|&number| match self.key(number) {
            Key::Number(bits) => Key::Number(bits ^ sign_bit),
            name => name,
        });
        storage.monitor.check()?;
        let mut buffer = self.budget.buffer::<u32>(self.len(), WHAT)?;
        let (ranks, entries) = (&mut *buffer, &mut *self.entries);
        order.iter().zip(0..).for_each(|(&number, rank)| ranks[number as usize] = rank);
        given.for_each(|number| *number = ranks[*number as usize]);
        // Following the cycles of the permutation moves the entries without a second copy.
        for index in 0..ranks.len() {
            while let rank = ranks[index] as usize
                && rank != index
            {
                ranks.swap(index, rank);
                entries.swap(index, rank);
            }
        }
        Ok(())
    }

    /// Looks up the ids that `words` stand for in `batch`. A lookup loads a slot, an entry and perhaps a name, each of
    /// which depends on the load before. So each step is taken for all ids before the next, and the loads overlap.
    pub(super) fn find_all(&self, batch: &Batch, words: &[u64], numbers: &mut [u32]) {
        let slots = self.slots.as_deref().expect("lookups were prepared");
        let (entries, text) = (&*self.entries, self.text.as_ptr());
        let mut digits = itoa::Buffer::new();
        let homes = &mut [0; LOOKUP_GROUP][..words.len()];
        for (home, &word) in homes.iter_mut().zip(words) {
            *home = self.key_of(batch.vertex(word), &mut digits).map_or(0, |key| self.home_slot(key, slots.len()));
            prefetch(&slots[*home]);
        }
        // Most ids are in their home slot. An empty slot wraps round to `ABSENT`.
        numbers.iter_mut().zip(&*homes).for_each(|(number, &home)| *number = slots[home].wrapping_sub(1));
        let mut home_entries = [0; LOOKUP_GROUP];
        for (entry, &number) in home_entries.iter_mut().zip(&*numbers) {
            *entry = entries.get(number as usize).copied().unwrap_or(0);
            if self.kind == IdKind::Name {
                prefetch(text.wrapping_add((*entry >> LENGTH_BITS) as usize));
            }
        }
        for (i, (number, &word)) in numbers.iter_mut().zip(words).enumerate() {
            *number = match self.key_of(batch.vertex(word), &mut digits) {
                Some(Key::Number(bits)) if bits == home_entries[i] => *number,
                Some(key) => slots[self.probe(slots, key, homes[i])].wrapping_sub(1),
                None => ABSENT,
            };
        }
    }
}
