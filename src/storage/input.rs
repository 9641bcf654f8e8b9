//! Counted reading of input files and pipes.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::ops::Deref;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use super::direct::DirectIo;
use super::{ALIGN, Meter, Storage, direct};
use crate::error::{Error, Result};

/// A file's size and modification time, which change when its content does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    len: u64,
    seconds: i64,
    nanoseconds: i64,
}

impl Stamp {
    fn of(file: &Metadata) -> Self {
        Self { len: file.len(), seconds: file.mtime(), nanoseconds: file.mtime_nsec() }
    }
}

/// The first [`ALIGN`] bytes of a file, or all of a shorter file. A format is recognised from them.
///
/// A head may be read while a run is planned and then handed to the reader, which need not read those bytes again.
/// The head is counted when it is dropped, so that its bytes are counted once, with the pass that reads the file.
pub(crate) struct FileHead {
    bytes: Vec<u8>,
    stamp: Stamp,
    meter: Arc<Meter>,
}

impl FileHead {
    /// Whether `file` is unchanged since this head was read.
    pub(crate) fn is_of(&self, file: &InputFile) -> bool {
        self.stamp == file.stamp
    }
}

impl Deref for FileHead {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for FileHead {
    fn drop(&mut self) {
        self.meter.input_read.add(self.bytes.len());
    }
}

/// An open input. With `--direct-io` a regular file bypasses the page cache, so every read must start at a
/// multiple of [`ALIGN`], into memory whose address and length are multiples of it.
#[derive(Debug)]
pub(crate) struct InputFile {
    storage: Storage,
    file: File,
    direct: DirectIo,
    name: String,
    len: Option<u64>,
    position: u64,
    /// Each read checks that the file still has this stamp.
    pub stamp: Stamp,
}

impl InputFile {
    /// `-` is standard input.
    pub(crate) fn open(storage: &Storage, path: &Path) -> Result<Self> {
        let stdin = path == Path::new("-");
        let name = if stdin { "standard input".to_owned() } else { path.display().to_string() };
        let failed = |cause: io::Error| Error::input(&name, format_args!("cannot open: {cause}"));
        let opened = if stdin { io::stdin().as_fd().try_clone_to_owned().map(File::from) } else { File::open(path) };
        let mut file = opened.map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        // Standard input is shared with other processes: it is never repositioned, and its flags stay as they are.
        let regular = metadata.is_file() && !stdin && file.stream_position().is_ok_and(|at| at == 0);
        // Files under /proc and the like claim to be empty, so an empty file is read as a pipe.
        let len = Some(metadata.len()).filter(|&len| regular && len > 0);
        let direct = DirectIo::default();
        if storage.direct && len.is_some() {
            direct.start(&file, &name, &storage.monitor);
        }
        Ok(Self { storage: storage.clone(), file, direct, name, len, position: 0, stamp: Stamp::of(&metadata) })
    }

    /// The name that messages use.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The size of a file that can be read at any offset; `None` for one that can only be read through once.
    pub(crate) fn len(&self) -> Option<u64> {
        self.len
    }

    /// Fills `buffer` from `offset` of a file that has a [`len`](Self::len). Returns the number of bytes, which is
    /// short only at the end of the file.
    pub(crate) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.read_uncounted(offset, buffer).inspect(|&filled| self.storage.meter.input_read.add(filled))
    }

    fn read_uncounted(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.storage.monitor.check()?;
        let need = self.len.unwrap_or(0).saturating_sub(offset).min(buffer.len() as u64) as usize;
        let read = || direct::read_at_least(&self.file, buffer, offset, need);
        let read = |()| self.direct.transfer(&self.file, &self.name, &self.storage.monitor, read);
        let filled = self.storage.meter.operation().and_then(read).map_err(|cause| self.failed(cause))?;
        if filled != need || Stamp::of(&self.file.metadata().map_err(|cause| self.failed(cause))?) != self.stamp {
            return Err(Error::input(
                &self.name,
                "the file changed while it was being read; run again when it is complete",
            ));
        }
        Ok(filled)
    }

    /// Reads the head of a file that has a [`len`](Self::len). The position of [`read_next`](Self::read_next) stays.
    pub(crate) fn read_head(&self) -> Result<FileHead> {
        #[repr(align(4096))]
        struct Block([u8; ALIGN]);
        let mut block = Block([0; ALIGN]);
        let filled = self.read_uncounted(0, &mut block.0)?;
        Ok(FileHead { bytes: block.0[..filled].to_vec(), stamp: self.stamp, meter: self.storage.meter.clone() })
    }

    /// Like [`read_at`](Self::read_at), for any range within the file and any buffer.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub(crate) fn read_unaligned(&self, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        /// The size of the aligned buffer that direct reads pass through.
        const STAGE: usize = 128 << 10;
        if !self.storage.direct {
            return self.read_at(offset, buffer).map(drop);
        }
        let mut stage = vec![0; buffer.len().min(STAGE) + 3 * ALIGN];
        let aligned = stage.as_ptr().addr().wrapping_neg() % ALIGN;
        while !buffer.is_empty() {
            let skipped = offset as usize % ALIGN;
            let len = buffer.len().min(STAGE - offset as usize % ALIGN);
            let stage = &mut stage[aligned..][..(skipped + len).next_multiple_of(ALIGN)];
            self.read_at(offset - skipped as u64, stage)?;
            buffer[..len].copy_from_slice(&stage[skipped..][..len]);
            offset += len as u64;
            buffer = &mut buffer[len..];
        }
        Ok(())
    }

    /// Skips `len` bytes if the file can seek and has that many left. Returns `len`, or else 0.
    pub(crate) fn skip(&mut self, len: u64) -> u64 {
        let passed = if self.len.is_some_and(|all| self.position + len <= all) { len } else { 0 };
        self.position += passed;
        passed
    }

    /// Fills `buffer` with the next bytes of a file or pipe. Returns the number of bytes, which is short only at the
    /// end.
    pub(crate) fn read_next(&mut self, buffer: &mut [u8]) -> Result<usize> {
        if self.len.is_some() {
            let filled = self.read_at(self.position, buffer)?;
            self.position += filled as u64;
            return Ok(filled);
        }
        let mut filled = 0;
        while filled < buffer.len() {
            self.storage.monitor.check()?;
            match self.storage.meter.operation().and_then(|()| self.file.read(&mut buffer[filled..])) {
                Ok(0) => break,
                Ok(bytes) => filled += bytes,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(self.failed(cause)),
            }
        }
        self.storage.meter.input_read.add(filled);
        if self.storage.has_checkpoint() {
            self.storage.meter.add_piped(&buffer[..filled]);
        }
        Ok(filled)
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::io(format_args!("read {}", self.name), cause).advise("check the file and its disk, and run again")
    }
}
