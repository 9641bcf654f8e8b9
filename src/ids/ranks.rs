//! Replacing the provisional numbers in rows by ranks, once a dictionary has overflowed.

use super::merge::RankedRun;
use super::state::SavedRanks;
use crate::error::Result;
use crate::graph::{PREFETCH_DISTANCE, Row, prefetch};
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::{Buffer, Storage, Tape, TapeReader};

/// A provisional number from here up is a *placeholder*: it stands for the next key of a hash partition. Each
/// partition has two placeholders, so that an edge between two of its keys is not taken for a self-loop.
pub(super) const FIRST_PLACEHOLDER: u32 = 1 << 31;

/// Set beside a placeholder that waits for its rank. No rank is so high.
const WAITING: u64 = 1 << 63;

/// The rows whose placeholders are replaced at a time, within the first-level cache.
const ROWS: usize = 512;

#[inline(always)]
pub(super) fn partition_of(placeholder: u32) -> usize {
    (placeholder - FIRST_PLACEHOLDER) as usize / 2
}

/// The block size with which the ranks of so many `partitions` can be read side by side.
pub(super) fn rank_block(storage: &Storage, partitions: usize) -> usize {
    let sizes = storage.sizes();
    sizes.key_block() / partitions.div_ceil(sizes.partitions()).next_power_of_two()
}

/// The ranks for rows that have provisional numbers and placeholders.
pub(crate) struct Ranks {
    /// The ranks of the keys that the full dictionary had.
    pub(super) known: RankedRun,
    /// Whether a rank takes two words, the low word first.
    pub(super) wide: bool,
    /// The ranks of each partition's keys, in the order of the rows, and how many words of each have been read.
    pub(super) partitions: Vec<Tape<u32>>,
    pub(super) positions: Vec<u64>,
}

/// Reads the partitions' ranks, for rows that come in their order.
pub(crate) struct RankReader {
    readers: Vec<TapeReader<u32>>,
    wide: bool,
}

impl Ranks {
    pub(crate) fn save(&self, to: &mut Saver<'_>) -> SavedRanks {
        SavedRanks {
            numbers: to.tape(&self.known.numbers),
            ranks: to.tape(&self.known.ranks),
            cells: self.known.cells,
            wide: self.wide,
            partitions: to.tapes(&self.partitions),
            positions: self.positions.clone(),
        }
    }

    pub(crate) fn load(from: Loader<'_>, saved: SavedRanks) -> Result<Self> {
        let known =
            RankedRun { numbers: from.tape(&saved.numbers)?, ranks: from.tape(&saved.ranks)?, cells: saved.cells };
        let block = rank_block(from.storage, saved.partitions.len());
        let partitions = saved.partitions.iter().map(|tape| from.tape_in_blocks(tape, block)).collect::<Result<_>>()?;
        Ok(Self { known, wide: saved.wide, partitions, positions: saved.positions })
    }

    /// The table for [`look_up`](Self::look_up).
    pub(crate) fn table(&self, storage: &Storage) -> Result<Buffer<u32>> {
        self.known.table(storage, 1 + usize::from(self.wide))
    }

    /// Gives each provisional number in `rows` its rank from `table`. The placeholders wait for a [`RankReader`].
    pub(crate) fn look_up(&self, table: &[u32], rows: &mut [Row]) {
        let (wide, is_known) = (self.wide, |end: u64| end < FIRST_PLACEHOLDER.into());
        // Placeholders look up the first entry, as a branch on them would be unpredictable.
        let index = |end: u64| std::hint::select_unpredictable(is_known(end), (end as usize) << usize::from(wide), 0);
        for i in 0..rows.len() {
            if let Some(far) = rows.get(i + PREFETCH_DISTANCE) {
                far[..2].iter().for_each(|&end| prefetch(table.as_ptr().wrapping_add(index(end))));
            }
            for end in &mut rows[i][..2] {
                let high = if wide { table[index(*end) + 1] } else { 0 };
                let rank = u64::from(high) << 32 | u64::from(table[index(*end)]);
                *end = std::hint::select_unpredictable(is_known(*end), rank, *end | WAITING);
            }
        }
    }

    pub(crate) fn reader(&self, storage: &Storage) -> Result<RankReader> {
        let reader = |(tape, &position): (&Tape<u32>, _)| TapeReader::starting_at(storage, tape.clone(), position, 0);
        Ok(RankReader {
            readers: self.partitions.iter().zip(&self.positions).map(reader).collect::<Result<_>>()?,
            wide: self.wide,
        })
    }

    /// Makes the next reader start where `reader` has come to.
    pub(crate) fn advance(&mut self, reader: RankReader) {
        self.positions = reader.readers.iter().map(TapeReader::position).collect();
    }
}

impl RankReader {
    /// Gives each waiting placeholder in `rows` the next rank of its partition. The ends of a self-loop share one.
    pub(crate) fn replace_placeholders(&mut self, rows: &mut [Row]) -> Result<()> {
        for rows in rows.chunks_mut(ROWS) {
            let (mut waiting, mut count) = ([(0u16, 0u8); 2 * ROWS + 1], 0);
            for (row, &[u, v, _]) in (0..).zip(&*rows) {
                waiting[count] = (row, 0);
                count += usize::from(u >= WAITING);
                waiting[count] = (row, 1);
                count += usize::from((v >= WAITING) & (u != v));
            }
            for &(row, end) in &waiting[..count] {
                let (row, end) = (&mut rows[usize::from(row)], usize::from(end));
                let reader = &mut self.readers[partition_of(row[end] as u32)];
                let mut word = || reader.next().map(|word| u64::from(word.expect("each placeholder has a rank")));
                let rank = word()? | if self.wide { word()? << 32 } else { 0 };
                if row[0] != row[1] {
                    row[end] = rank;
                }
            }
        }
        Ok(())
    }
}
