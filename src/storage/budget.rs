//! One memory budget, in bytes, that every large buffer draws on.

use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions, MmapRaw};

use crate::error::{Bytes, Error, ErrorKind, Result};

pub(super) const HUGE_PAGE: usize = 2 << 20;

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

    /// Sets `bytes` aside until the reservation is dropped. `what` names their use in the error if they are not free.
    pub(crate) fn reserve(&self, bytes: usize, what: &str) -> Result<Reservation> {
        let mut reservation = Reservation { bytes: 0, free: self.free.clone() };
        reservation.grow_to(bytes, what).map(|()| reservation)
    }

    /// `len` zeroed values, charged to this budget.
    pub(crate) fn buffer<T: Pod>(&self, len: usize, what: &str) -> Result<Buffer<T>> {
        let bytes = len.saturating_mul(size_of::<T>());
        let reservation = self.reserve(bytes, what)?;
        let pages = map(bytes).map_err(|cause| refused(bytes, what, cause))?;
        Ok(Buffer { pages, _reservation: reservation, values: PhantomData })
    }

    /// `count` blocks of `bytes` in one mapping, which fills its last huge page if `most` bytes allow that. The
    /// blocks are aligned as far as their size is.
    ///
    /// A disk is handed memory in physically contiguous pieces, and each has a cost. On a virtual disk, direct I/O was
    /// five times as fast from huge pages as from small ones.
    pub(crate) fn blocks(&self, count: usize, bytes: usize, most: usize, what: &str) -> Result<Vec<Block>> {
        let (exact, filled) = (count * bytes, (count * bytes).next_multiple_of(HUGE_PAGE));
        let len = if filled <= most.min(2 * exact) { filled } else { exact };
        let Buffer::<u8> { pages, _reservation, .. } = self.buffer(len, what)?;
        let all = Arc::new(Shared { pages: pages.into(), _reservation });
        Ok((0..count).map(|index| Block { all: all.clone(), start: index * bytes, len: bytes }).collect())
    }
}

/// The error for a mapping that the budget allows but the system does not.
pub(super) fn refused(bytes: usize, what: &str, cause: io::Error) -> Error {
    let size = Bytes(bytes as u64);
    Error::new(ErrorKind::Memory, format!("the system refused {size} for {what}: {cause}; lower --memory"))
}

/// Huge pages spare random access most TLB misses. They are only asked for, so a refusal is no error.
fn map(bytes: usize) -> io::Result<MmapMut> {
    #[cfg(target_os = "linux")]
    if bytes >= HUGE_PAGE {
        // Linux aligns a mapping to huge pages only if it is a whole number of them.
        let whole = bytes.checked_next_multiple_of(HUGE_PAGE).unwrap_or(bytes);
        let mut pages = MmapOptions::new().len(whole).no_reserve_swap().map_anon()?;
        // SAFETY: it only shrinks, and nothing refers to it yet.
        unsafe { pages.remap(bytes, memmap2::RemapOptions::new())? };
        let _ = pages.advise(memmap2::Advice::HugePage);
        return Ok(pages);
    }
    MmapOptions::new().len(bytes).no_reserve_swap().map_anon()
}

/// Bytes taken from a [`Budget`], given back on drop.
#[derive(Debug)]
pub(crate) struct Reservation {
    bytes: usize,
    free: Arc<AtomicUsize>,
}

impl Reservation {
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn grow_to(&mut self, bytes: usize, what: &str) -> Result<()> {
        let more = bytes - self.bytes;
        let taken = self.free.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(more));
        taken.map(|_| self.bytes = bytes).map_err(|free| Error::memory(what, more as u64, free as u64))
    }

    pub(super) fn shrink_to(&mut self, bytes: usize) {
        self.free.fetch_add(std::mem::replace(&mut self.bytes, bytes) - bytes, Relaxed);
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.shrink_to(0);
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

/// A mapping that no reference covers as a whole.
#[derive(Debug)]
struct Shared {
    pages: MmapRaw,
    _reservation: Reservation,
}

/// A part of a mapping, for I/O. The memory goes back with the last of its [`blocks`](Budget::blocks).
#[derive(Debug)]
pub(crate) struct Block {
    all: Arc<Shared>,
    start: usize,
    len: usize,
}

impl Deref for Block {
    type Target = [u8];
    #[inline]
    fn deref(&self) -> &[u8] {
        // SAFETY: its range lies in the mapping, which it keeps alive, and overlaps that of no other block.
        unsafe { std::slice::from_raw_parts(self.all.pages.as_ptr().add(self.start), self.len) }
    }
}

impl DerefMut for Block {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above, and a block cannot be cloned.
        unsafe { std::slice::from_raw_parts_mut(self.all.pages.as_mut_ptr().add(self.start), self.len) }
    }
}

/// A [`Buffer`] of words for several threads, where no borrow can span them all.
#[derive(Debug)]
pub(crate) struct SharedWords(Shared);

impl From<Buffer<u64>> for SharedWords {
    fn from(Buffer { pages, _reservation, .. }: Buffer<u64>) -> Self {
        Self(Shared { pages: pages.into(), _reservation })
    }
}

impl Deref for SharedWords {
    type Target = [AtomicU64];
    fn deref(&self) -> &[AtomicU64] {
        // SAFETY: the mapping is writable and page-aligned, any bits are a valid value, and all access is through this.
        unsafe { std::slice::from_raw_parts(self.0.pages.as_mut_ptr().cast(), self.0.pages.len() / size_of::<u64>()) }
    }
}
