//! The memory that decompression and Parquet take from the budget, beside the reader's own share.

use std::fs;
use std::path::Path;

use super::codec::Codec;
use super::{Input, compressed};
use crate::error::{Bytes, Error, ErrorKind, Result};
use crate::storage::{InputFile, Reservation, Storage, buffer_memory, largest_fitting};

/// Enough for what `xz` and `zstd -19` write.
const USUAL_WINDOW: usize = 9 << 20;

/// The most of a budget of `total` bytes that unpacking gets. With more, ingest could not work at 16M.
pub(super) fn most(total: usize) -> usize {
    total / 8 * 5
}

/// Takes `need` bytes for `what`, or says which `--memory` would have them.
pub(super) fn reserve(storage: &Storage, need: usize, what: &str) -> Result<Reservation> {
    if need <= most(storage.budget.total()) {
        return storage.budget.reserve(need, what);
    }
    // A larger budget may also start more threads, one for each 4 MiB at most.
    let too_small = |extra: usize| most(buffer_memory((15 + extra as u64) << 20, (15 + extra) / 4)) < need;
    let (least, need) = (16 + largest_fitting(1 << 30, too_small), Bytes(need as u64));
    Err(Error::new(ErrorKind::Memory, format_args!("{what} takes {need}, which needs --memory {least}M or more")))
}

impl Input<'_> {
    /// What reading will take beyond its [`Delivery`](super::Delivery), as far as the files' headers tell.
    /// A pipe cannot be looked into: if it is the first input, it has taken its memory when the first batch comes.
    pub(crate) fn unpacking_memory(&self, storage: &Storage) -> usize {
        let total = storage.budget.total();
        let need = |(place, path): (usize, &Path)| {
            if path != Path::new("-") && fs::metadata(path).is_ok_and(|file| file.is_file()) {
                // Reading will meet any fault again, in its turn.
                self.file_memory(storage, path).unwrap_or(0)
            } else {
                if place == 0 { 0 } else { USUAL_WINDOW.min(total / 8 * 3) }
            }
        };
        let paths = self.paths().ok().flatten().unwrap_or_default();
        paths.iter().map(AsRef::as_ref).enumerate().map(need).max().unwrap_or(0).min(most(total))
    }

    fn file_memory(&self, storage: &Storage, path: &Path) -> Result<usize> {
        let file = InputFile::open(storage, path)?;
        let head = file.glance()?;
        #[cfg(feature = "parquet")]
        if super::parquet::applies(&head, &self.options) {
            return super::parquet::memory(storage, file, &self.options);
        }
        Ok(Codec::of(&head).map_or(0, |codec| compressed::memory(codec, &head)))
    }
}

/// Whether `file` starts with the signature of a compressed one.
pub(crate) fn looks_compressed(file: &InputFile) -> Result<bool> {
    Ok(Codec::of(&file.glance()?).is_some())
}
