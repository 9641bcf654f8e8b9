//! How many clusters have each size, kept up to date merge by merge.

use std::collections::BTreeMap;

use serde::Serialize;

use super::merge::SizedMerge;

/// Sizes below this are counted in an array, which is faster than the map. Nearly all merges involve such a size.
const SMALL: usize = 256;

/// The least size of each class in the page's table, up to the class that holds `largest`.
pub(super) fn class_starts(largest: u64) -> Vec<u64> {
    let powers_of_ten = (3..=u64::MAX.ilog10()).map(|power| 10u64.pow(power));
    [1, 2, 3, 5, 10, 30, 100, 300].into_iter().chain(powers_of_ten).take_while(|&start| start <= largest).collect()
}

/// The clusters in a class of sizes, and the vertices in those clusters.
#[derive(Clone, Copy, Default)]
pub(super) struct ClassCount {
    pub clusters: u64,
    pub vertices: u64,
}

/// A pair of numbers, since the page holds thousands of these counts.
impl Serialize for ClassCount {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        [self.clusters, self.vertices].serialize(serializer)
    }
}

/// The clusters of *n* vertices have fewer than √(2*n*) different sizes, so the counts are small for any graph.
pub(super) struct SizeCounts {
    small: [u64; SMALL],
    large: BTreeMap<u64, u64>,
}

impl SizeCounts {
    /// The most memory that the counts take. An entry of a half-full map takes about 40 bytes.
    pub(super) fn most_bytes(vertices: u64) -> usize {
        40 * (2 * vertices).isqrt() as usize
    }

    /// The counts before any merge.
    pub(super) fn new(vertices: u64) -> Self {
        let mut small = [0; SMALL];
        small[1] = vertices;
        Self { small, large: BTreeMap::new() }
    }

    pub(super) fn add_merge(&mut self, merge: &SizedMerge) {
        for size in [merge.larger.size, merge.smaller.size] {
            let count = self.count(size);
            *count -= 1;
            if *count == 0 && size >= SMALL as u64 {
                self.large.remove(&size);
            }
        }
        *self.count(merge.size()) += 1;
    }

    fn count(&mut self, size: u64) -> &mut u64 {
        match self.small.get_mut(size as usize) {
            Some(count) => count,
            None => self.large.entry(size).or_default(),
        }
    }

    /// Each size that occurs, from the largest down, with its number of clusters.
    fn descending(&self) -> impl Iterator<Item = (u64, u64)> {
        let small = self.small.iter().enumerate().map(|(size, &count)| (size as u64, count));
        small.chain(self.large.iter().map(|(&size, &count)| (size, count))).rev().filter(|&(_, count)| count > 0)
    }

    pub(super) fn singletons(&self) -> u64 {
        self.small[1]
    }

    /// The sizes of the `most` largest clusters, from the largest down.
    pub(super) fn largest(&self, most: usize) -> Vec<u64> {
        self.descending().flat_map(|(size, count)| std::iter::repeat_n(size, count as usize)).take(most).collect()
    }

    /// The counts of the classes that begin at `starts`.
    pub(super) fn by_class(&self, starts: &[u64]) -> Vec<ClassCount> {
        let mut classes = vec![ClassCount::default(); starts.len()];
        for (size, count) in self.descending() {
            let class = &mut classes[starts.partition_point(|&start| start <= size) - 1];
            class.clusters += count;
            class.vertices += count * size;
        }
        classes
    }
}
