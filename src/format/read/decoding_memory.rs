//! Predicting, from the heads of the files, how much memory decompression and Parquet pages will take.

use std::path::Path;

use crate::error::Result;
use crate::format::bytes::decompression_memory;
use crate::format::bytes::memory::decoding_limit;
use crate::format::input::{Input, is_regular_file};
use crate::storage::{InputFile, Storage};

/// Enough for the window of what `xz` and `zstd -19` write.
const USUAL_WINDOW: usize = 9 << 20;
/// The most heads that are kept for the read that follows. They take 64 KiB, which is outside the budget. The heads of
/// further files are read twice.
const MOST_KEPT_HEADS: usize = 16;

/// What is set aside for decompressing a pipe, out of a budget of `total` bytes.
fn pipe_memory(total: usize) -> usize {
    USUAL_WINDOW.min(total / 8 * 3)
}

impl Input<'_> {
    /// The memory that reading will take on top of `Delivery::memory`, as far as the heads of the files show.
    ///
    /// A pipe cannot be inspected, so it is assumed to need a usual window. A pipe that is read first counts as 0,
    /// since it has taken its memory by the time that the first batch arrives.
    pub(crate) fn decoding_memory(&self, storage: &Storage) -> usize {
        let total = storage.budget.total();
        let paths = self.paths().ok().flatten().unwrap_or_default();
        let each = paths.iter().enumerate().map(|(index, path)| match index {
            // The read itself will meet any error again, and report errors in input order.
            _ if is_regular_file(path) => self.file_memory(storage, path).unwrap_or(0),
            0 if self.options.vertices.is_none() => 0,
            _ => pipe_memory(total),
        });
        each.max().unwrap_or(0).min(decoding_limit(total))
    }

    /// Like [`decoding_memory`](Self::decoding_memory), for a caller that takes its own memory before the read begins.
    pub(crate) fn decoding_memory_in_advance(&self, storage: &Storage) -> usize {
        let has_pipe = self.paths().ok().flatten().is_some_and(|paths| !paths.iter().all(|path| is_regular_file(path)));
        self.decoding_memory(storage).max(if has_pipe { pipe_memory(storage.budget.total()) } else { 0 })
    }

    fn file_memory(&self, storage: &Storage, path: &Path) -> Result<usize> {
        let file = InputFile::open(storage, path)?;
        let head = file.read_head()?;
        #[cfg(any(feature = "arrow", feature = "parquet"))]
        let folder_columns = || crate::format::folder::folder_columns(path, self.named_paths(), &self.options);
        let memory = match () {
            #[cfg(feature = "parquet")]
            () if super::parquet::recognise(&head, &self.options) => {
                super::parquet::memory(storage, file, &folder_columns(), &self.options)?
            }
            #[cfg(feature = "arrow")]
            () if super::arrow::recognise(&head, &self.options) => {
                super::arrow::memory(storage, file, &folder_columns(), &self.options)?
            }
            #[cfg(feature = "xlsx")]
            () if super::xlsx::recognise(&head, &self.options) => super::xlsx::memory(storage, file, &self.options)?,
            #[cfg(feature = "arrow")]
            () if super::arrow::has_arrow_ending(file.name()) => {
                decompression_memory(&head).saturating_add(super::arrow::stream_memory(storage))
            }
            () => decompression_memory(&head).saturating_add(super::pajek::memory(storage, path, &head, &self.options)),
        };
        let mut heads = self.heads.lock();
        if heads.len() < MOST_KEPT_HEADS {
            heads.insert(path.to_owned(), head);
        }
        Ok(memory)
    }
}
