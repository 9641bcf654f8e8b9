//! What sorting asks of a record, and moving chosen records to the front.

use bytemuck::Pod;

/// A record that can be radix sorted.
pub(crate) trait SortKey: Pod + Ord + Send + Sync {
    /// The leading parts of the order, the most significant first. `Ord` settles what they leave equal.
    fn words(&self) -> [u64; 3];

    /// Whether the record may be dropped when it directly follows `earlier` in sorted order.
    #[inline(always)]
    fn repeats(&self, earlier: &Self) -> bool {
        self == earlier
    }
}

/// Implements `Ord` and its supertraits for a generic record whose [`SortKey::words`] are its whole order.
macro_rules! ordered_by_words {
    ($name:ident<$parameter:ident: $bound:path>) => {
        impl<$parameter: $bound> Ord for $name<$parameter> {
            #[inline(always)]
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                self.words().cmp(&other.words())
            }
        }
        impl<$parameter: $bound> PartialOrd for $name<$parameter> {
            #[inline(always)]
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }
        impl<$parameter: $bound> PartialEq for $name<$parameter> {
            #[inline(always)]
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }
        impl<$parameter: $bound> Eq for $name<$parameter> {}
    };
}
pub(crate) use ordered_by_words;

impl SortKey for u64 {
    #[inline(always)]
    fn words(&self) -> [u64; 3] {
        [*self, 0, 0]
    }
}

impl<const N: usize> SortKey for [u64; N] {
    #[inline(always)]
    fn words(&self) -> [u64; 3] {
        std::array::from_fn(|i| self.get(i).copied().unwrap_or(0))
    }
}

/// Moves the records for which `keep` holds to the front, in order, and counts them. Does not branch on `keep`.
#[inline(always)]
pub(crate) fn retain<T: Copy>(records: &mut [T], mut keep: impl FnMut(&T) -> bool) -> usize {
    let mut kept = 0;
    for i in 0..records.len() {
        let record = records[i];
        records[kept] = record;
        kept += usize::from(keep(&record));
    }
    kept
}

/// Drops the repeats from sorted `records`, which come after `last`, and counts the rest.
pub(super) fn drop_repeats<T: SortKey>(records: &mut [T], last: &mut Option<T>) -> usize {
    retain(records, |record| !last.replace(*record).is_some_and(|earlier| record.repeats(&earlier)))
}
