//! One memory budget, in bytes, that every large buffer draws on.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

use super::host;
use crate::error::{Bytes, Error, ErrorKind, Result};

/// The part of `memory` that buffers may take. The rest is for the program's code, its stacks and its small
/// allocations, which were measured at 4.5 MiB for the command line, for lists that grow with the buffers, and for an
/// interpreter that runs the command.
pub(crate) fn buffer_memory(memory: u64, threads: usize) -> usize {
    ((memory - (5 << 20) - memory / 64) as usize).saturating_sub(threads * (128 << 10) + host::memory())
}

/// The memory left for buffers once the process's fixed needs are set aside. Clones share one account.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    total: usize,
    free: Arc<AtomicUsize>,
}

impl Budget {
    pub(crate) fn new(total: usize) -> Self {
        Self { total, free: Arc::new(total.into()) }
    }

    pub(crate) fn total(&self) -> usize {
        self.total
    }

    pub(crate) fn free(&self) -> usize {
        self.free.load(Relaxed)
    }

    /// Sets `bytes` aside until the result is dropped. `what` names the use if they are not there.
    pub(crate) fn reserve(&self, bytes: usize, what: &str) -> Result<Reservation> {
        match self.free.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(bytes)) {
            Ok(_) => Ok(Reservation { bytes, free: self.free.clone() }),
            Err(free) => Err(Error::memory(what, bytes as u64, free as u64)),
        }
    }

    /// `len` zeroed values, charged to this budget.
    pub(crate) fn buffer<T: Pod>(&self, len: usize, what: &str) -> Result<Buffer<T>> {
        let bytes = len.saturating_mul(size_of::<T>());
        let reservation = self.reserve(bytes, what)?;
        let pages = MmapOptions::new().len(bytes).no_reserve_swap().map_anon().map_err(|cause| {
            let size = Bytes(bytes as u64);
            Error::new(ErrorKind::Memory, format!("the system refused {size} for {what}: {cause}; lower --memory"))
        })?;
        // Huge pages spare random access most TLB misses. The advice is only a hint, so a refusal is no error.
        #[cfg(target_os = "linux")]
        if bytes >= 2 << 20 {
            let _ = pages.advise(memmap2::Advice::HugePage);
        }
        Ok(Buffer { pages, _reservation: reservation, values: PhantomData })
    }
}

/// Bytes taken from a [`Budget`], given back on drop.
#[derive(Debug)]
pub(crate) struct Reservation {
    bytes: usize,
    free: Arc<AtomicUsize>,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.free.fetch_add(self.bytes, Relaxed);
    }
}

/// A page-aligned slice with a mapping of its own. Unlike a `Vec`, it is certain to leave the resident set
/// when dropped, and untouched pages never enter it.
#[derive(Debug)]
pub(crate) struct Buffer<T> {
    pages: MmapMut,
    _reservation: Reservation,
    values: PhantomData<T>,
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];
    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.pages)
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.pages)
    }
}
