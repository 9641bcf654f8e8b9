//! The steps of a counting sort, which puts items in groups by a small number such as a vertex.

use std::ops::Range;

/// Turns the sizes of consecutive groups into the position at which each group starts. Returns the total size.
pub(super) fn starts_from_sizes(sizes: &mut [u32]) -> u32 {
    sizes.iter_mut().fold(0, |start, size| start + std::mem::replace(size, start))
}

/// Takes the next free position of `group`. Once all items are placed, `cursors` holds the end of each group.
#[inline(always)]
pub(super) fn next_slot(cursors: &mut [u32], group: u32) -> usize {
    let cursor = &mut cursors[group as usize];
    *cursor += 1;
    *cursor as usize - 1
}

/// The positions of `group`, given the end of each group.
pub(super) fn group_range(ends: &[u32], group: usize) -> Range<usize> {
    group.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[group] as usize
}
