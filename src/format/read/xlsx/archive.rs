//! A workbook's file, as the crates that unpack it want to read it.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::io::{self, Read, Seek, SeekFrom};

use zip::ZipArchive;

use crate::error::{Error, Result};
use crate::storage::{ALIGN, InputFile};

/// The most that is read to list the members, which bounds the memory of that list.
const LONGEST_DIRECTORY: u64 = 512 << 10;
const BLOCK: usize = 4 * ALIGN;

/// Reads are of whole aligned blocks, as direct I/O needs.
#[repr(align(4096))]
struct Block([u8; BLOCK]);

pub(super) struct Archive {
    file: InputFile,
    /// The error of a failed read. The crates pass on only that there was one.
    failure: RefCell<Option<Error>>,
    /// The number of bytes that may still be read.
    allowance: Cell<u64>,
}

pub(super) struct ArchiveReader<'a> {
    archive: &'a Archive,
    position: u64,
    block: Box<Block>,
    /// The offset of the block that is loaded.
    loaded: Option<u64>,
}

impl Archive {
    pub(super) fn new(file: InputFile) -> Self {
        Self { file, failure: RefCell::default(), allowance: u64::MAX.into() }
    }

    pub(super) fn name(&self) -> &str {
        self.file.name()
    }

    pub(super) fn len(&self) -> u64 {
        self.file.len().unwrap_or(0)
    }

    pub(super) fn reader(&self) -> ArchiveReader<'_> {
        ArchiveReader { archive: self, position: 0, block: Box::new(Block([0; BLOCK])), loaded: None }
    }

    /// Reads the list of members.
    pub(super) fn open(&self) -> Result<ZipArchive<ArchiveReader<'_>>> {
        self.allowance.set(LONGEST_DIRECTORY);
        let zip = ZipArchive::new(self.reader());
        match self.allowance.replace(u64::MAX) {
            0 => {
                Err(Error::input(self.name(), "this zip archive is cut off, or has too many members to be a workbook")
                    .advise("copy it again, or unzip it"))
            }
            _ => zip.map_err(|cause| self.damaged(cause)),
        }
    }

    /// The error for a `cause` that a crate has reported.
    pub(super) fn damaged(&self, cause: impl Display) -> Error {
        self.failure.take().unwrap_or_else(|| {
            let cause: String = cause.to_string().chars().take(200).collect();
            Error::input(self.name(), format_args!("the zip archive cannot be read as an xlsx workbook ({cause})"))
                .advise("save it again, or save the sheet as CSV")
        })
    }
}

impl Read for ArchiveReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Archive { file, failure, allowance } = self.archive;
        let left = self.archive.len().saturating_sub(self.position).min(allowance.get());
        if left == 0 {
            return Ok(0);
        }
        let skipped = (self.position % BLOCK as u64) as usize;
        let start = self.position - skipped as u64;
        if self.loaded.take() != Some(start) {
            file.read_at(start, &mut self.block.0).map_err(|error| {
                failure.replace(Some(error));
                io::Error::other("the read failed")
            })?;
        }
        self.loaded = Some(start);
        let len = left.min(buffer.len().min(BLOCK - skipped) as u64) as usize;
        buffer[..len].copy_from_slice(&self.block.0[skipped..][..len]);
        self.position += len as u64;
        allowance.set(allowance.get() - len as u64);
        Ok(len)
    }
}

impl Seek for ArchiveReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(distance) => self.archive.len().checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
