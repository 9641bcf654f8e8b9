//! A workbook's file, as the crates that unpack it want to read it.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::io::{self, Read, Seek, SeekFrom};

use zip::ZipArchive;

use crate::error::{Error, Result};
use crate::format::read::file_cursor::FileCursor;
use crate::storage::InputFile;

/// The most that is read to list the members, which bounds the memory of that list.
const LONGEST_DIRECTORY: u64 = 512 << 10;

pub(super) struct Archive {
    file: InputFile,
    /// The error of a failed read. The crates pass on only that there was one.
    failure: RefCell<Option<Error>>,
    /// The number of bytes that may still be read.
    allowance: Cell<u64>,
}

pub(super) struct ArchiveReader<'a> {
    archive: &'a Archive,
    cursor: FileCursor<'a>,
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
        ArchiveReader { archive: self, cursor: FileCursor::new(&self.file, 0) }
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
        let Archive { failure, allowance, .. } = self.archive;
        let len = self.cursor.by_ref().take(allowance.get()).read(buffer).map_err(|cause| {
            failure.replace(cause.downcast().ok());
            io::Error::other("the read failed")
        })?;
        allowance.set(allowance.get() - len as u64);
        Ok(len)
    }
}

impl Seek for ArchiveReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.cursor.seek(to)
    }
}
