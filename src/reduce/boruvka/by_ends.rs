//! The order in which a sort brings parallel edges together.

use std::cmp::Ordering;

use bytemuck::{Pod, TransparentWrapper, Zeroable};

use crate::graph::Record;
use crate::storage::sort::SortKey;

/// A contracted edge ordered by its ends first, so that sorting brings parallel edges together and keeps the lightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable, TransparentWrapper)]
#[repr(transparent)]
pub(super) struct ByEnds<L>(L);

impl<L: Record> Ord for ByEnds<L> {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.0.ends(), self.0).cmp(&(other.0.ends(), other.0))
    }
}

impl<L: Record> PartialOrd for ByEnds<L> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<L: Record> SortKey for ByEnds<L> {
    #[inline(always)]
    fn words(&self) -> [u64; 3] {
        [self.0.ends().0 as u64, self.0.ends().1 as u64, self.0.words()[0]]
    }

    #[inline(always)]
    fn repeats(&self, earlier: &Self) -> bool {
        self.0.ends() == earlier.0.ends()
    }
}
