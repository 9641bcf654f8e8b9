//! Hiding the latency of memory in loops that look up a large table at random.

/// How many items ahead a loop prefetches the table entries that it will need.
///
/// A load from DRAM takes about 100 ns and such a loop takes a few nanoseconds an item, so 32 items cover one load. A
/// loop whose items take much longer needs a shorter distance, under a name of its own.
pub(crate) const PREFETCH_DISTANCE: usize = 32;

/// Asks the processor to start loading `cell`. A hint only, and nothing where Rust has no stable form of it.
#[inline(always)]
pub(crate) fn prefetch<T>(cell: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, whatever the address; SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(cell.cast())
    };
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above; `prfm` is part of the base instruction set.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) cell, options(nostack, readonly, preserves_flags))
    };
    let _ = cell;
}
