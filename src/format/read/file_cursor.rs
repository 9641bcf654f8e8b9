//! A file as a `std::io` reader, which is what the crates for `.npy`, zip and xlsx take.

use std::io::{self, Read, Seek, SeekFrom};

use crate::storage::{ALIGN, InputFile, Monitor};

/// The bytes that are read at a time. A format has only a few cursors, so their blocks are not taken from the budget.
const BLOCK: usize = 8 * ALIGN;

#[derive(Clone)]
#[repr(align(4096))]
struct Block([u8; BLOCK]);

/// A reader with a position of its own in a file. It reads whole aligned blocks, as direct I/O needs. The
/// error of a failed read holds our own [`Error`](crate::error::Error).
#[derive(Clone)]
pub(super) struct FileCursor<'a> {
    file: &'a InputFile,
    monitor: Option<&'a Monitor>,
    position: u64,
    block: Box<Block>,
    /// The part of the file that is in the block.
    loaded: std::ops::Range<u64>,
}

impl<'a> FileCursor<'a> {
    pub(super) fn new(file: &'a InputFile, position: u64) -> Self {
        Self { file, monitor: None, position, block: Box::new(Block([0; BLOCK])), loaded: 0..0 }
    }

    /// Makes the bytes that are read count as the run's progress.
    #[cfg(feature = "numpy")]
    pub(super) fn with_progress(self, monitor: &'a Monitor) -> Self {
        Self { monitor: Some(monitor), ..self }
    }
}

impl Read for FileCursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.file.len().unwrap_or(0) {
            return Ok(0);
        }
        if !self.loaded.contains(&self.position) {
            let start = self.position - self.position % ALIGN as u64;
            self.loaded = start..start + self.file.read_at(start, &mut self.block.0).map_err(io::Error::other)? as u64;
        }
        let [from, to] = [self.position, self.loaded.end].map(|at| (at - self.loaded.start) as usize);
        let len = (&self.block.0[from..to]).read(buffer)?;
        self.position += len as u64;
        self.monitor.inspect(|monitor| monitor.advance(len as u64));
        Ok(len)
    }
}

impl Seek for FileCursor<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.file.len().unwrap_or(0).checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
