//! Every share of the budget that a run sets aside, with its reason.
//!
//! No checkpoint stores or relies on these sizes, so they can be tuned freely.

use super::budget::HUGE_PAGE;
use super::{ALIGN, host};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// The part of `--memory` that buffers may take. The rest is for the program's code, stacks and small allocations
/// (measured at 4.5 MiB for the command), for lists that grow with the buffers, and for an interpreter that runs the
/// command.
pub(crate) fn buffer_memory(memory: u64, threads: usize) -> usize {
    (memory as usize - 5 * MIB - memory as usize / 64).saturating_sub(threads * 128 * KIB + host::memory())
}

/// The sizes that follow from a budget. All are in bytes, unless their names say otherwise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    pub(super) budget: usize,
    pub(super) threads: usize,
    /// What the sizes of scratch blocks are multiples of.
    pub(super) align: usize,
}

/// Blocks and passes over scratch space.
impl Sizes {
    pub(super) fn least_block(self) -> usize {
        self.align.max(128)
    }

    /// The smallest block worth a disk request: below 32 KiB, a further pass costs less than the requests do.
    pub(crate) fn small_block(self) -> usize {
        1 << (self.budget / 256).clamp(self.least_block(), 32 * KIB).ilog2()
    }

    /// Larger writes are no faster: 256 KiB reaches two thirds of an NVMe disk's rate, and 1 MiB all of it. A reader
    /// also needs room for whole blocks, whatever else is in memory by then.
    pub(crate) fn largest_block(self) -> usize {
        whole_pages((self.budget / 64).clamp(self.least_block(), MIB))
    }

    /// The most buckets that `memory` serves with small blocks, beside an eighth for writes in flight.
    pub(crate) fn most_buckets(self, memory: usize) -> usize {
        (memory / self.small_block() * 7 / 8).saturating_sub(1).max(2)
    }

    /// The buffers of a strategy's pass: four of the largest blocks, or a huge page if that is a twelfth at most.
    pub(crate) fn scan(self) -> usize {
        let least = if self.budget >= 12 * HUGE_PAGE { HUGE_PAGE } else { 0 };
        (self.budget / 16).clamp(least, (self.threads + 2) * MIB)
    }

    /// The bucket queues of all threads. More than 1 MiB a thread would not stay in a core's cache.
    pub(crate) fn bucket_queues(self) -> usize {
        (self.budget / 32).min(self.threads * MIB)
    }

    /// The writer of forest edges that wait in scratch space: two of the largest blocks.
    pub(crate) fn forest_tape(self) -> usize {
        (self.budget / 32).min(2 * MIB)
    }

    /// The least that `filter` and `sort` need beside the union-find, for parts and blocks of a useful size.
    pub(crate) fn filter_workspace(self) -> usize {
        (self.budget / 4).min(256 * MIB)
    }

    /// The least batch of `stream`, which keeps a tiny forest from being recomputed for every few edges.
    pub(crate) fn least_batch_edges(self) -> usize {
        self.budget / 1024
    }
}

/// Reading the input and writing the output.
impl Sizes {
    /// The chunks and batches of the parsers. 4 MiB a thread reaches their full speed.
    pub(crate) fn reading(self) -> usize {
        (self.budget / 8).min((self.budget / 16).max(8 * MIB)).min(self.threads.max(2) * 4 * MIB)
    }

    /// The bitmap that counts small ids as they are read. It covers as many ids as a union-find in the budget does.
    pub(crate) fn id_bitmap_words(self) -> usize {
        (self.budget / 32).min(512 * MIB) / size_of::<u64>()
    }

    /// What the collector leaves free for the blocks of tapes, one pass over rows, and each thread's piece of rows.
    pub(crate) fn collector_margin(self) -> usize {
        (self.budget / 8).min(6 * MIB + self.threads * 256 * KIB)
    }

    /// The rows that a thread numbers at a time. Each takes up to 256 bytes, and all threads share a 64th of the
    /// budget. Large pieces make threads wait for each other less often.
    pub(crate) fn piece_rows(self) -> usize {
        (self.budget / 64 / self.threads / 256).clamp(16, 2048)
    }

    /// The step in which the row buffer takes memory: small beside the budget, yet few enough steps for any limit on
    /// the number of mappings.
    pub(crate) fn row_step(self) -> usize {
        1 << (self.budget / 60).clamp(256, 32 * MIB).ilog2()
    }

    /// The writer of rows in scratch space. Its two blocks are smaller than the largest, because a reader may have to
    /// widen the rows of a block to twice their size.
    pub(crate) fn row_tape(self) -> usize {
        (self.budget / 50).min(MIB)
    }

    /// The buffers of a pass that counts or renumbers ids.
    pub(crate) fn id_scan(self) -> usize {
        (self.budget / 16).min(4 * MIB)
    }

    /// The output's buffers, which are held while the graph is solved.
    pub(crate) fn output(self) -> usize {
        (self.budget / 32).min(4 * MIB)
    }

    /// What edges in memory leave free for the output, which takes more than its buffers if it is compressed.
    pub(crate) fn output_margin(self) -> usize {
        (self.budget / 8).min(8 * MIB)
    }

    /// A batch of forest edges whose names have come from scratch space.
    pub(crate) fn named_batch(self) -> usize {
        (self.budget / 128).min(256 * KIB)
    }
}

/// Numbering ids.
impl Sizes {
    /// A range of ids this short counts as dense however few of them occur, since a table for it costs next to nothing.
    pub(crate) fn always_dense_ids(self) -> u64 {
        (self.budget / 1024).min(1 << 16) as u64
    }

    /// The step in which a dictionary takes memory.
    pub(crate) fn dictionary_step(self) -> usize {
        self.row_step().min(HUGE_PAGE)
    }

    /// The block size of key runs and of the tapes that go with them. It is small, since a merge reads many at once.
    pub(crate) fn key_block(self) -> usize {
        1 << (self.budget / 512).min(256 * KIB).max(self.small_block()).ilog2()
    }

    /// The blocks of all hash partitions, with an eighth more for writes in flight.
    pub(crate) fn partition_blocks(self) -> usize {
        (self.partitions() + self.partitions() / 8 + 2) * self.key_block()
    }

    /// The number of hash partitions. With more than 256, a piece of rows would have too few keys for each.
    pub(crate) fn partitions(self) -> usize {
        (self.budget / 20 / self.key_block()).clamp(2, 256)
    }

    /// How many partitions are numbered at once. Each gets an even share of the memory, so with more they would
    /// overflow again.
    pub(crate) fn partition_workers(self) -> usize {
        self.threads.min(self.budget / 64 / self.key_block()).clamp(1, 8)
    }

    /// The distance between the index entries of a key run. A join fills memory to within one such distance.
    pub(crate) fn key_index_spacing(self) -> usize {
        self.budget / 16
    }

    /// The largest id map that stays in memory beside edges in scratch space. It is idle until the output starts.
    pub(crate) fn resident_ids(self) -> usize {
        self.budget / 16
    }

    /// The most that a table of ranks may take beside edges in scratch space. With the resident ids it leaves three
    /// quarters of the budget, which the strategies count on.
    pub(crate) fn rank_table(self) -> usize {
        self.budget / 4 - self.resident_ids()
    }
}

/// The work after the forest.
impl Sizes {
    /// The two blocks that write or read one list on disk. A pass has up to a dozen such streams.
    pub(crate) fn stream(self) -> usize {
        (self.budget / 64).clamp(2 * self.least_block(), 2 * MIB)
    }

    /// What lists in memory leave free, so that passes and strategies always have most of the budget.
    pub(crate) fn beside_lists(self) -> usize {
        self.budget / 4 * 3
    }

    /// The window of an array that is read only once the pass that wrote it has given back its memory.
    pub(crate) fn late_window(self) -> usize {
        self.budget / 4
    }
}

/// The size of a block that has `bytes` to itself: whole pages, as direct I/O needs, unless the block is tiny.
pub(super) fn whole_pages(bytes: usize) -> usize {
    if bytes < ALIGN { 1 << bytes.ilog2() } else { bytes / ALIGN * ALIGN }
}

/// The largest count up to `most` that `fits`, or 0. Every count below one that fits must fit too.
pub(crate) fn largest_fitting(most: usize, fits: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, most);
    while low < high {
        let middle = low + (high - low).div_ceil(2);
        if fits(middle) { low = middle } else { high = middle - 1 }
    }
    low
}
