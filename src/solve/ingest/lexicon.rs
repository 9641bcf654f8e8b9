//! Keys in ascending order, in memory or in scratch space. A key is a name, or a number as 8 bytes that sort alike.
//!
//! An *entry* is a key behind its length: one byte, or the byte 255 and then four.

use super::pages::Pages;
use crate::error::Result;
use crate::graph::prefetch;
use crate::storage::{Buffer, Loader, Saver, Storage, Tape, TapeReader, TapeWriter};

const LONG: u8 = u8::MAX;

/// The bytes before a key of `len` bytes, and how many they are.
#[inline(always)]
pub(super) fn header(len: usize) -> ([u8; 5], usize) {
    let [a, b, c, d] = (len as u32).to_le_bytes();
    if len < LONG.into() { ([a, 0, 0, 0, 0], 1) } else { ([LONG, a, b, c, d], 5) }
}

/// The key of the entry that `bytes` starts with.
#[inline(always)]
pub(super) fn key_at(bytes: &[u8]) -> &[u8] {
    match bytes[0] {
        LONG => &bytes[5..][..bytemuck::pod_read_unaligned::<u32>(&bytes[1..5]) as usize],
        len => &bytes[1..][..len.into()],
    }
}

/// Sorted keys in memory.
pub(super) struct Lexicon {
    pub entries: Pages,
    /// Where the entry of each rank starts.
    pub starts: Buffer<u64>,
    pub longest: usize,
}

impl Lexicon {
    pub(super) fn bytes(&self) -> usize {
        self.entries.charged() + size_of_val(&*self.starts)
    }

    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put(self.longest);
        self.entries.save(to)?;
        to.memory(&self.starts)
    }

    pub(super) fn load(from: &mut Loader) -> Result<Self> {
        Ok(Self { longest: from.get()?, entries: Pages::load(from)?, starts: from.buffer("the vertex ids")? })
    }

    /// Visits the keys of the ranks `rank(0)` to `rank(count - 1)`, fetching ahead.
    #[inline(always)]
    pub(super) fn visit<X>(
        &self,
        count: usize,
        rank: impl Fn(usize) -> usize,
        mut visit: impl FnMut(usize, &[u8]) -> Result<(), X>,
    ) -> Result<(), X> {
        /// Covers a DRAM access at the 10 ns or so that a key takes.
        const AHEAD: usize = 12;
        let (entries, starts) = (&*self.entries, &*self.starts);
        (0..count).try_for_each(|i| {
            if i + 2 * AHEAD < count {
                prefetch(&starts[rank(i + 2 * AHEAD)]);
                prefetch(&entries[starts[rank(i + AHEAD)] as usize]);
            }
            visit(i, key_at(&entries[starts[rank(i)] as usize..]))
        })
    }

    pub(super) fn store(&self, storage: &Storage) -> Result<Run> {
        let mut writer = RunWriter::new(storage)?;
        self.visit(self.starts.len(), |rank| rank, |_, key| writer.push(key))?;
        writer.finish()
    }
}

/// A place between two entries of a run.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Mark {
    pub rank: u64,
    pub offset: u64,
}

impl Mark {
    /// The memory of a [`Lexicon`] of the keys from here to `end`.
    pub(super) fn bytes_to(self, end: Self) -> u64 {
        end.offset - self.offset + 8 * (end.rank - self.rank)
    }
}

/// Entries in scratch space.
#[derive(Debug)]
pub(super) struct Run {
    pub tape: Tape<u8>,
    /// Places about a sixteenth of the budget apart, where it can be cut into lexicons.
    pub marks: Vec<Mark>,
    pub end: Mark,
    pub longest: usize,
}

impl Run {
    pub(super) fn save(&self, to: &mut Saver<'_>) {
        to.put((&self.marks, self.end, self.longest));
        to.tape(&self.tape);
    }

    pub(super) fn load(from: &mut Loader) -> Result<Self> {
        let (marks, end, longest) = from.get()?;
        Ok(Self { tape: from.tape()?, marks, end, longest })
    }
}

/// The block size of runs and of the tapes that go with them: small, since a merge reads many at once.
pub(super) fn run_block(storage: &Storage) -> usize {
    1 << (storage.budget.total() / 512).min(256 << 10).max(storage.small_block()).ilog2()
}

/// A tape writer for one thread, which takes single records without a lock apiece.
pub(super) struct Appender<T> {
    writer: TapeWriter<T>,
    waiting: Vec<T>,
}

impl<T: bytemuck::Pod> Appender<T> {
    pub(super) fn new(storage: &Storage) -> Result<Self> {
        let waiting = Vec::with_capacity(4096 / size_of::<T>());
        Ok(Self { writer: TapeWriter::new(storage, 2 * run_block(storage))?, waiting })
    }

    #[inline]
    pub(super) fn extend(&mut self, records: &[T]) -> Result<()> {
        if self.waiting.len() + records.len() > self.waiting.capacity() {
            self.writer.append(&self.waiting)?;
            self.waiting.clear();
            return self.writer.append(records);
        }
        self.waiting.extend_from_slice(records);
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Tape<T>> {
        self.writer.append(&self.waiting)?;
        self.writer.finish()
    }
}

pub(super) struct RunWriter {
    bytes: Appender<u8>,
    marks: Vec<Mark>,
    spacing: u64,
    end: Mark,
    longest: usize,
}

impl RunWriter {
    pub(super) fn new(storage: &Storage) -> Result<Self> {
        let spacing = storage.budget.total() as u64 / 16;
        Ok(Self { bytes: Appender::new(storage)?, marks: Vec::new(), spacing, end: Mark::default(), longest: 0 })
    }

    pub(super) fn len(&self) -> u64 {
        self.end.rank
    }

    #[inline]
    pub(super) fn push(&mut self, key: &[u8]) -> Result<()> {
        if self.marks.last().copied().unwrap_or_default().bytes_to(self.end) >= self.spacing {
            self.marks.push(self.end);
        }
        let (header, size) = header(key.len());
        self.end = Mark { rank: self.end.rank + 1, offset: self.end.offset + (size + key.len()) as u64 };
        self.longest = self.longest.max(key.len());
        self.bytes.extend(&header[..size])?;
        self.bytes.extend(key)
    }

    pub(super) fn finish(self) -> Result<Run> {
        Ok(Run { tape: self.bytes.finish()?, marks: self.marks, end: self.end, longest: self.longest })
    }
}

pub(super) struct RunReader(TapeReader<u8>);

impl RunReader {
    pub(super) fn new(storage: &Storage, tape: Tape<u8>) -> Result<Self> {
        TapeReader::new(storage, tape, 0).map(Self)
    }

    fn fill(&mut self, mut bytes: &mut [u8]) -> Result<()> {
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

    /// Replaces `key` by the next one. False at the end.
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

    /// Loads the entries between two marks, the first of which it has reached.
    pub(super) fn load(&mut self, storage: &Storage, [from, to]: [Mark; 2]) -> Result<Lexicon> {
        const WHAT: &str = "looking up vertex ids";
        let bytes = (to.offset - from.offset) as usize;
        let mut entries = Pages::new(bytes, bytes)?;
        entries.charge(&storage.budget, bytes, WHAT)?;
        self.fill(&mut entries)?;
        let mut starts = storage.budget.buffer((to.rank - from.rank) as usize, WHAT)?;
        let (mut at, mut longest) = (0, 0);
        for start in starts.iter_mut() {
            let len = key_at(&entries[at..]).len();
            *start = at as u64;
            (at, longest) = (at + header(len).1 + len, longest.max(len));
        }
        Ok(Lexicon { entries, starts, longest })
    }
}
