//! The names of a matrix's taxa, in order. Two pages of them are in memory and the rest in scratch space, which suits
//! a reader that goes through them once for each row.

use crate::error::Result;
use crate::storage::{Storage, Tape, TapeReader, TapeWriter};

/// Follows each name in a page. No name holds one.
const END: char = '\n';
/// Stands for the part of a worker's memory that is kept for a long row, which pages and their I/O use instead.
/// It makes blocks of 16 KiB at most.
const NOMINAL_BUDGET: usize = 1 << 20;

pub(super) struct TaxonNames {
    storage: Storage,
    page_bytes: usize,
    stored: Vec<Tape<u8>>,
    last: String,
    /// A stored page, and its number.
    loaded: (String, Option<usize>),
    /// The taxon that [`get`](Self::get) has reached, its page, and where in that it starts.
    taxon: u64,
    page: usize,
    at: usize,
}

impl TaxonNames {
    pub(super) fn new(storage: &Storage, page_bytes: usize) -> Self {
        let (stored, last, loaded) = Default::default();
        Self { storage: storage.resized(NOMINAL_BUDGET), page_bytes, stored, last, loaded, taxon: 0, page: 0, at: 0 }
    }

    pub(super) fn push(&mut self, name: &str) -> Result<()> {
        if !self.last.is_empty() && self.last.len() + name.len() >= self.page_bytes {
            let writer = TapeWriter::new(&self.storage, self.page_bytes / 2)?;
            writer.append(self.last.as_bytes())?;
            self.stored.push(writer.finish()?);
            self.last.clear();
        }
        self.last.push_str(name);
        self.last.push(END);
        Ok(())
    }

    /// The name of a taxon that has been pushed. It is quick for the one after that last asked for.
    #[inline]
    pub(super) fn get(&mut self, taxon: u64) -> Result<&str> {
        if taxon < self.taxon {
            (self.taxon, self.page, self.at) = (0, 0, 0);
        }
        let name = loop {
            if self.page < self.stored.len() && self.loaded.1 != Some(self.page) {
                self.load()?;
            }
            let start = self.at;
            let Some(len) = self.text().as_bytes()[start..].iter().position(|&byte| byte == END as u8) else {
                assert!(self.page < self.stored.len(), "the taxon has been pushed");
                (self.page, self.at) = (self.page + 1, 0);
                continue;
            };
            (self.taxon, self.at) = (self.taxon + 1, start + len + 1);
            if self.taxon > taxon {
                break start..start + len;
            }
        };
        Ok(&self.text()[name])
    }

    #[inline]
    fn text(&self) -> &str {
        if self.page < self.stored.len() { &self.loaded.0 } else { &self.last }
    }

    fn load(&mut self) -> Result<()> {
        let mut bytes = std::mem::take(&mut self.loaded).0.into_bytes();
        bytes.clear();
        TapeReader::new(&self.storage, self.stored[self.page].clone(), self.page_bytes / 2)?.for_each(|part| {
            bytes.extend_from_slice(part);
            Ok(())
        })?;
        self.loaded = (String::from_utf8(bytes).expect("tapes are checksummed"), Some(self.page));
        Ok(())
    }
}
