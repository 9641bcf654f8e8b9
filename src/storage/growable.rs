//! A buffer whose length is not known ahead, and whose charge to the budget follows its length.

use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};
use rustix::process::{Resource, getrlimit};

use super::budget::{Budget, HUGE_PAGE, Reservation, refused};
use crate::error::Result;

/// A list in a mapping of its own. Only the pages in use are resident, and they are charged in whole steps.
#[derive(Debug)]
pub(crate) struct Growable<T> {
    pages: MmapMut,
    len: usize,
    step: usize,
    charge: Reservation,
    /// Names the buffer's use in errors.
    what: &'static str,
    values: PhantomData<T>,
}

impl<T: Pod> Growable<T> {
    /// An empty list, which can grow to `address_space` bytes without being moved. If `ulimit` caps mappings, unused
    /// address space counts too, so the list starts with one step.
    pub(crate) fn new(budget: &Budget, step: usize, address_space: usize, what: &'static str) -> Result<Self> {
        let is_capped = [Resource::As, Resource::Data].into_iter().any(|limit| getrlimit(limit).current.is_some());
        let address_space = if is_capped { address_space.min(step) } else { address_space };
        let pages = map(address_space, step).map_err(|cause| refused(address_space, what, cause))?;
        Ok(Self { pages, len: 0, step, charge: budget.reserve(0, what)?, what, values: PhantomData })
    }

    /// The bytes that the budget is charged.
    pub(crate) fn charged(&self) -> usize {
        self.charge.bytes()
    }

    /// The bytes that the budget would be charged with `more` further values.
    #[inline]
    pub(crate) fn charge_with(&self, more: usize) -> usize {
        let bytes = (self.len + more) * size_of::<T>();
        if bytes <= self.charged() { self.charged() } else { bytes.next_multiple_of(self.step) }
    }

    /// Adds `more` values for the caller to overwrite, and returns them.
    #[inline]
    pub(crate) fn grow(&mut self, more: usize) -> Result<&mut [T]> {
        let (start, bytes) = (self.len, self.charge_with(more));
        if bytes > self.charged() {
            self.resize(bytes)?;
        }
        self.len += more;
        Ok(&mut self[start..])
    }

    #[inline]
    pub(crate) fn extend(&mut self, values: &[T]) -> Result<()> {
        self.grow(values.len()).map(|slots| slots.copy_from_slice(values))
    }

    #[cold]
    fn resize(&mut self, bytes: usize) -> Result<()> {
        self.charge.grow_to(bytes, self.what)?;
        if bytes > self.pages.len() {
            // Growing by a share of the size keeps the number of moves logarithmic.
            let address_space = bytes.max(self.pages.len() + self.pages.len() / 4);
            self.remap(address_space).map_err(|cause| refused(address_space, self.what, cause))?;
        }
        Ok(())
    }

    /// Keeps the first `len` values, and gives back the memory of the others.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        let bytes = (self.len * size_of::<T>()).next_multiple_of(self.step);
        // If the system refuses, the pages stay resident, and so they stay charged.
        if bytes < self.charged() && self.remap(bytes).is_ok() {
            self.charge.shrink_to(bytes);
        }
    }

    /// Gives the charge back early, so that another buffer can take it over while the values move there.
    pub(crate) fn release_charge(&mut self) {
        self.charge.shrink_to(0);
    }

    #[cfg(target_os = "linux")]
    fn remap(&mut self, bytes: usize) -> io::Result<()> {
        // SAFETY: the mapping is anonymous, so every byte of its new length is valid, and `&mut self` rules out
        // references into the old place.
        unsafe { self.pages.remap(bytes, memmap2::RemapOptions::new().may_move(true)) }
    }

    #[cfg(not(target_os = "linux"))]
    fn remap(&mut self, bytes: usize) -> io::Result<()> {
        let (mut pages, used) = (map(bytes, self.step)?, self.len * size_of::<T>());
        pages[..used].copy_from_slice(&self.pages[..used]);
        self.pages = pages;
        Ok(())
    }
}

/// Asks for huge pages only if a step covers one, since otherwise more would be resident than is charged.
fn map(bytes: usize, step: usize) -> io::Result<MmapMut> {
    let pages = MmapOptions::new().len(bytes).no_reserve_swap().map_anon()?;
    if step >= HUGE_PAGE {
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
    }
    Ok(pages)
}

impl<T: Pod> Deref for Growable<T> {
    type Target = [T];
    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.pages[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Growable<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.pages[..self.len * size_of::<T>()])
    }
}

#[test]
fn the_charge_follows_the_length_in_steps() {
    let budget = Budget::new(5 * 4096);
    let mut list = Growable::<u64>::new(&budget, 4096, 0, "a test").unwrap();
    (0..2000).for_each(|value| list.extend(&[value]).unwrap());
    assert!(list.iter().copied().eq(0..2000) && budget.free() == 4096);
    assert!(list.extend(&[0; 1000]).is_err());
    list.truncate(600);
    assert!(list.iter().copied().eq(0..600) && budget.free() == 3 * 4096);
    list.truncate(0);
    list.extend(&[7]).unwrap();
    drop(list);
    assert_eq!(budget.free(), budget.total());
}
