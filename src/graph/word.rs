//! The integer types that hold vertex numbers.

use std::fmt::Debug;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use bytemuck::Pod;

/// The type that stores a vertex number: `u32` or `u64`.
pub(crate) trait Word: Pod + Ord + Debug + Send + Sync {
    type Atomic: Send + Sync;
    fn new(value: usize) -> Self;
    fn get(self) -> usize;
    /// Views `words` as atomics, so that several threads can use them at once.
    fn share(words: &mut [Self]) -> &[Self::Atomic];
    fn load(cell: &Self::Atomic) -> usize;
    fn store(cell: &Self::Atomic, value: usize);
}

macro_rules! word {
    ($word:ty, $atomic:ty) => {
        impl Word for $word {
            type Atomic = $atomic;
            #[inline(always)]
            fn new(value: usize) -> Self {
                value as Self
            }
            #[inline(always)]
            fn get(self) -> usize {
                self as usize
            }
            fn share(words: &mut [Self]) -> &[$atomic] {
                const { assert!(align_of::<$word>() == align_of::<$atomic>()) };
                // SAFETY: an atomic has its integer's size and valid values, the alignments are equal, and the
                // exclusive borrow rules out plain access meanwhile. This is the unstable `from_mut_slice`.
                unsafe { &*(words as *mut [Self] as *const [$atomic]) }
            }
            #[inline(always)]
            fn load(cell: &$atomic) -> usize {
                cell.load(Relaxed) as usize
            }
            #[inline(always)]
            fn store(cell: &$atomic, value: usize) {
                cell.store(value as Self, Relaxed)
            }
        }
    };
}

word!(u32, AtomicU32);
word!(u64, AtomicU64);
