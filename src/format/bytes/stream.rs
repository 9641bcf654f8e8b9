//! Streams of bytes, which carry a file to the chunker.

use crate::error::Result;
use crate::storage::{ALIGN, FileHead, InputFile, Monitor};

/// The smallest buffer that [`ByteStream::read`] is given. It holds any one decoded character.
pub(crate) const MIN_READ_BYTES: usize = 16;

/// Bytes that are read once, in order. A layer that decodes or decompresses wraps another stream.
pub(crate) trait ByteStream {
    /// Puts the next bytes into `buffer`, and returns their number. Only the end of the stream gives 0.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize>;

    /// Skips as many of the next `len` bytes as is cheap, and returns their number. A [`Peekable`] skips all of them,
    /// by reading if it must.
    fn skip(&mut self, _len: u64) -> Result<u64> {
        Ok(0)
    }
}

/// This buffer is small and of fixed size, so it is not taken from the budget.
#[repr(align(4096))]
struct Block([u8; 4 * ALIGN]);

/// A stream whose next bytes can be inspected. It asks the inner stream only for aligned blocks, as direct I/O needs,
/// and copies nothing for a caller whose own buffer is aligned.
pub(crate) struct Peekable<'a> {
    inner: Box<dyn ByteStream + 'a>,
    block: Box<Block>,
    start: usize,
    end: usize,
}

impl<'a> Peekable<'a> {
    pub(crate) fn new(inner: impl ByteStream + 'a) -> Self {
        Self { inner: Box::new(inner), block: Box::new(Block([0; 4 * ALIGN])), start: 0, end: 0 }
    }

    /// Some of the next bytes, without consuming them. The slice is empty only at the end of the stream.
    pub(crate) fn peek(&mut self) -> Result<&[u8]> {
        if self.start == self.end {
            self.start = 0;
            self.end = self.inner.read(&mut self.block.0)?;
        }
        Ok(&self.block.0[self.start..self.end])
    }

    /// Moves past `len` of the bytes that [`peek`](Self::peek) returned.
    pub(super) fn consume(&mut self, len: usize) {
        self.start += len;
    }
}

impl ByteStream for Peekable<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let whole = buffer.len() / ALIGN * ALIGN;
        if self.start == self.end && whole > 0 && buffer.as_ptr().addr().is_multiple_of(ALIGN) {
            return self.inner.read(&mut buffer[..whole]);
        }
        let next = self.peek()?;
        let len = next.len().min(buffer.len());
        buffer[..len].copy_from_slice(&next[..len]);
        self.start += len;
        Ok(len)
    }

    fn skip(&mut self, len: u64) -> Result<u64> {
        let mut left = len;
        while left > 0 {
            if self.start == self.end {
                left -= self.inner.skip(left / ALIGN as u64 * ALIGN as u64)?;
            }
            let ready = self.peek()?.len();
            if ready == 0 {
                break;
            }
            let passed = left.min(ready as u64);
            self.start += passed as usize;
            left -= passed;
        }
        Ok(len - left)
    }
}

/// The bytes of a file or pipe as they are stored. Reading them advances the progress.
pub(crate) struct FileStream<'a> {
    file: InputFile,
    /// The file's first bytes, if they have been read already and are not yet handed on.
    head: Option<FileHead>,
    monitor: &'a Monitor,
    ended: bool,
}

impl<'a> FileStream<'a> {
    /// The stream must be read through a [`Peekable`], which asks only for whole aligned blocks.
    pub(crate) fn new(file: InputFile, head: Option<FileHead>, monitor: &'a Monitor) -> Self {
        Self { file, head, monitor, ended: false }
    }
}

impl ByteStream for FileStream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        // After a short read, a file's offset is not aligned and a terminal would wait for more.
        if self.ended {
            return Ok(0);
        }
        let mut filled = 0;
        if let Some(head) = self.head.take() {
            filled = self.file.skip(head.len() as u64) as usize;
            buffer[..filled].copy_from_slice(&head[..filled]);
        }
        filled += self.file.read_next(&mut buffer[filled..])?;
        self.ended = filled < buffer.len();
        self.monitor.advance(filled as u64);
        Ok(filled)
    }

    fn skip(&mut self, len: u64) -> Result<u64> {
        self.head = None;
        let passed = self.file.skip(len);
        self.monitor.advance(passed);
        Ok(passed)
    }
}
