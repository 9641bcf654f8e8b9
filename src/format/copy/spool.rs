//! Lists of texts in scratch space.

use crate::error::Result;
use crate::storage::{Buckets, Storage, Tape, TapeReader};

/// Several lists that are written side by side. Each text lies behind its length.
pub(super) struct Spool {
    lists: Buckets<u8>,
    entry: Vec<u8>,
}

impl Spool {
    /// Takes at most `memory` bytes. Reading all the lists at once takes twice as much.
    pub(super) fn new(storage: &Storage, lists: usize, memory: usize) -> Result<Self> {
        Ok(Self { lists: Buckets::new(storage, lists, memory)?, entry: Vec::new() })
    }

    pub(super) fn push(&mut self, list: usize, text: &[u8]) -> Result<()> {
        self.entry.clear();
        self.entry.extend((text.len() as u32).to_ne_bytes());
        self.entry.extend_from_slice(text);
        self.lists.append(list, &self.entry)
    }

    pub(super) fn finish(self) -> Result<Vec<Tape<u8>>> {
        self.lists.finish()
    }
}

pub(super) struct SpoolReader(TapeReader<u8>);

impl SpoolReader {
    /// Reads a `list` from the byte at `position` on.
    pub(super) fn new(storage: &Storage, list: Tape<u8>, position: u64) -> Result<Self> {
        TapeReader::starting_at(storage, list, position, 0).map(Self)
    }

    /// Replaces `text` by the next one, of which the caller knows.
    pub(super) fn next(&mut self, text: &mut Vec<u8>) -> Result<()> {
        self.read(size_of::<u32>(), text)?;
        self.read(bytemuck::pod_read_unaligned::<u32>(text) as usize, text)
    }

    /// The bytes of a list that a text takes.
    pub(super) fn stored_bytes(text: &[u8]) -> u64 {
        (size_of::<u32>() + text.len()) as u64
    }

    fn read(&mut self, len: usize, out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        while out.len() < len {
            let ready = self.0.peek()?;
            assert!(!ready.is_empty(), "the list has a further text");
            let count = ready.len().min(len - out.len());
            out.extend_from_slice(&ready[..count]);
            self.0.consume(count);
        }
        Ok(())
    }
}
