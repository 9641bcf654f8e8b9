//! The names of a matrix's taxa, in order. Two pages of names are in memory and the rest are in scratch space. That
//! suits the reader, which goes through the names once for each row.

use crate::error::Result;
use crate::storage::{Storage, Tape, TapeReader, TapeWriter};

/// Follows each name in a page. No name contains this character.
const END: char = '\n';
/// The pages and their I/O use the memory that a worker keeps for a long row, so they are given a separate, nominal
/// budget. This one makes blocks of 16 KiB at most.
const NOMINAL_BUDGET: usize = 1 << 20;

pub(super) struct TaxonNames {
    storage: Storage,
    page_bytes: usize,
    stored: Vec<Tape<u8>>,
    /// The page that is being filled.
    last: String,
    /// A copy of one stored page.
    loaded: String,
    loaded_page: Option<usize>,
    /// The taxon after the one that [`get`](Self::get) last returned, the page of its name, and the name's offset
    /// there.
    taxon: u64,
    page: usize,
    at: usize,
}

impl TaxonNames {
    pub(super) fn new(storage: &Storage, page_bytes: usize) -> Self {
        Self {
            storage: storage.resized(NOMINAL_BUDGET),
            page_bytes,
            stored: Vec::new(),
            last: String::new(),
            loaded: String::new(),
            loaded_page: None,
            taxon: 0,
            page: 0,
            at: 0,
        }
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

    /// The name of a taxon that has been pushed. Asking for taxa in increasing order is fast.
    #[inline]
    pub(super) fn get(&mut self, taxon: u64) -> Result<&str> {
        if taxon < self.taxon {
            (self.taxon, self.page, self.at) = (0, 0, 0);
        }
        let name = loop {
            if self.page < self.stored.len() && self.loaded_page != Some(self.page) {
                self.load()?;
            }
            let start = self.at;
            let Some(len) = self.text().as_bytes()[start..].iter().position(|&byte| byte == END as u8) else {
                assert!(self.page < self.stored.len(), "the taxon has been pushed");
                self.page += 1;
                self.at = 0;
                continue;
            };
            self.taxon += 1;
            self.at = start + len + 1;
            if self.taxon > taxon {
                break start..start + len;
            }
        };
        Ok(&self.text()[name])
    }

    #[inline]
    fn text(&self) -> &str {
        if self.page < self.stored.len() { &self.loaded } else { &self.last }
    }

    fn load(&mut self) -> Result<()> {
        self.loaded_page = None;
        let mut bytes = std::mem::take(&mut self.loaded).into_bytes();
        bytes.clear();
        TapeReader::new(&self.storage, self.stored[self.page].clone(), self.page_bytes / 2)?.for_each(|part| {
            bytes.extend_from_slice(part);
            Ok(())
        })?;
        self.loaded = String::from_utf8(bytes).expect("tapes are checksummed");
        self.loaded_page = Some(self.page);
        Ok(())
    }
}
