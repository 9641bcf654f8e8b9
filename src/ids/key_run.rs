//! Keys in scratch space. A *key run* is a tape of entries in ascending order, with a sparse index.

use super::key::{LONG, entry_bytes, header, key_at};
use super::sorted_keys::SortedKeys;
use super::state::IndexEntry;
use crate::error::Result;
use crate::storage::{Appender, Growable, Storage, Tape, TapeReader};

impl IndexEntry {
    /// The memory that the keys from here to `end` take as [`SortedKeys`].
    pub(super) fn bytes_to(self, end: Self) -> u64 {
        end.offset - self.offset + 8 * (end.rank - self.rank)
    }
}

#[derive(Debug)]
pub(crate) struct KeyRun {
    pub(super) tape: Tape<u8>,
    /// The places where the run can be cut into pieces that fit in memory.
    pub(super) index: Vec<IndexEntry>,
    pub(super) end: IndexEntry,
    /// The length of the longest key.
    pub(super) longest: usize,
}

impl KeyRun {
    pub(crate) fn write(storage: &Storage, keys: &SortedKeys) -> Result<Self> {
        let mut writer = KeyWriter::new(storage)?;
        keys.visit(keys.starts.len(), |rank| rank, |_, key| writer.push(key))?;
        writer.finish()
    }

    pub(crate) fn len(&self) -> u64 {
        self.end.rank
    }

    /// The run itself, or a copy with a finer index if a run with much more memory wrote it.
    pub(super) fn with_usable_index(self, storage: &Storage) -> Result<Self> {
        let first_piece = IndexEntry::default().bytes_to(self.index.first().copied().unwrap_or(self.end));
        if first_piece <= 4 * storage.sizes().key_index_spacing() as u64 {
            return Ok(self);
        }
        let mut copy = KeyWriter::new(storage)?;
        KeyReader::new(storage, self.tape)?.for_each(|keys| keys.iter().try_for_each(|key| copy.push(key)))?;
        copy.finish()
    }
}

pub(super) struct KeyWriter {
    bytes: Appender<u8>,
    index: Vec<IndexEntry>,
    spacing: u64,
    end: IndexEntry,
    longest: usize,
}

impl KeyWriter {
    pub(super) fn new(storage: &Storage) -> Result<Self> {
        let spacing = storage.sizes().key_index_spacing() as u64;
        Ok(Self { bytes: Appender::new(storage)?, index: Vec::new(), spacing, end: IndexEntry::default(), longest: 0 })
    }

    pub(super) fn len(&self) -> u64 {
        self.end.rank
    }

    #[inline]
    pub(super) fn push(&mut self, key: &[u8]) -> Result<()> {
        if self.index.last().copied().unwrap_or_default().bytes_to(self.end) >= self.spacing {
            self.index.push(self.end);
        }
        let (header, size) = header(key.len());
        self.end = IndexEntry { rank: self.end.rank + 1, offset: self.end.offset + (size + key.len()) as u64 };
        self.longest = self.longest.max(key.len());
        self.bytes.extend(&header[..size])?;
        self.bytes.extend(key)
    }

    pub(super) fn finish(self) -> Result<KeyRun> {
        Ok(KeyRun { tape: self.bytes.finish()?, index: self.index, end: self.end, longest: self.longest })
    }
}

pub(super) struct KeyReader(TapeReader<u8>);

impl KeyReader {
    pub(super) fn new(storage: &Storage, tape: Tape<u8>) -> Result<Self> {
        TapeReader::new(storage, tape, 0).map(Self)
    }

    pub(super) fn fill(&mut self, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty() {
            let ready = self.0.peek()?;
            assert!(!ready.is_empty(), "a run holds whole entries");
            let count = ready.len().min(bytes.len());
            bytes[..count].copy_from_slice(&ready[..count]);
            self.0.consume(count);
            bytes = &mut bytes[count..];
        }
        Ok(())
    }

    /// Replaces `key` by the next one. Returns false at the end.
    #[inline]
    pub(super) fn next(&mut self, key: &mut Vec<u8>) -> Result<bool> {
        let Some(first) = self.0.next()? else { return Ok(false) };
        let mut len = [first, 0, 0, 0];
        if first == LONG {
            self.fill(&mut len)?;
        }
        let len = u32::from_le_bytes(len) as usize;
        key.reserve_exact(len.saturating_sub(key.len()));
        key.resize(len, 0);
        self.fill(key).map(|()| true)
    }

    /// Hands over all remaining keys, some hundreds at a time.
    pub(super) fn for_each(mut self, mut visit: impl FnMut(&[&[u8]]) -> Result<()>) -> Result<()> {
        let mut single = Vec::new();
        loop {
            let (ready, mut keys, mut count, mut at) = (self.0.peek()?, [&[][..]; 512], 0, 0);
            while count < keys.len()
                && let Some(&len) = ready.get(at).filter(|&&len| len != LONG)
                && let Some(key) = ready.get(at + 1..at + 1 + usize::from(len))
            {
                keys[count] = key;
                (count, at) = (count + 1, at + 1 + key.len());
            }
            if count > 0 {
                visit(&keys[..count])?;
                self.0.consume(at);
            } else if self.next(&mut single)? {
                visit(&[&single])?;
            } else {
                return Ok(());
            }
        }
    }

    /// Loads the entries between two index entries. The reader has reached `from`.
    pub(super) fn load(&mut self, storage: &Storage, from: IndexEntry, to: IndexEntry) -> Result<SortedKeys> {
        const WHAT: &str = "looking up vertex ids";
        let bytes = (to.offset - from.offset) as usize;
        let mut entries = Growable::new(&storage.budget, bytes.max(1), bytes, WHAT)?;
        self.fill(entries.grow(bytes)?)?;
        let mut starts = storage.budget.buffer((to.rank - from.rank) as usize, WHAT)?;
        let (mut at, mut longest) = (0, 0);
        for start in starts.iter_mut() {
            let len = key_at(&entries[at..]).len();
            *start = at as u64;
            (at, longest) = (at + entry_bytes(len), longest.max(len));
        }
        Ok(SortedKeys { entries, starts, longest })
    }
}
