//! Rows packed in 12, 16 or 24 bytes, and tapes of them.

use std::ops::Range;

use crate::error::Result;
use crate::graph::{Row, WeightKind, Width};
use crate::ingest::state::{ColumnStats, RowLayout};
use crate::storage::checkpoint::{SavedTape, Saver};
use crate::storage::{Source, Tape, TapeWriter};

/// Evaluates `$body` with `$words` a constant: the 32-bit words in a row of `$layout`.
macro_rules! with_words {
    ($layout:expr, $words:ident => $body:expr) => {
        match $layout.width {
            $crate::graph::Width::Narrow => {
                const $words: usize = 3;
                $body
            }
            $crate::graph::Width::WideKeys => {
                const $words: usize = 4;
                $body
            }
            $crate::graph::Width::Wide => {
                const $words: usize = 6;
                $body
            }
        }
    };
}
pub(super) use with_words;

impl RowLayout {
    pub(in crate::ingest) fn fitting(stats: &ColumnStats) -> Self {
        let (weights, range) = stats.weights.unwrap_or_default();
        let narrow = |bits: &u64| match weights {
            WeightKind::Float64 => false,
            WeightKind::Signed => i32::try_from(*bits as i64).is_ok(),
            _ => u32::try_from(*bits).is_ok(),
        };
        let width = match stats.ids.unwrap_or_default().iter().all(|&id| u32::try_from(id).is_ok()) {
            false => Width::Wide,
            true if range.iter().all(narrow) => Width::Narrow,
            true => Width::WideKeys,
        };
        Self { width, weights }
    }

    pub(in crate::ingest) fn bytes(self) -> usize {
        with_words!(self, N => 4 * N)
    }

    /// Packs as many `rows`, whose weights are of `kind`, as `packed` has room for.
    pub(super) fn pack(self, rows: &[Row], kind: WeightKind, packed: &mut [u8]) {
        with_words!(self, N => {
            for (&[u, v, weight], slot) in rows.iter().zip(packed.chunks_exact_mut(4 * N)) {
                let weight = kind.convert(weight, self.weights);
                let words = if N == 6 { [u, v, weight] } else { [u | v << 32, weight, 0] };
                slot.copy_from_slice(&bytemuck::bytes_of(&words)[..4 * N]);
            }
        })
    }

    /// A row of `N` words, with its weight converted to `kind`.
    #[inline(always)]
    pub(super) fn unpack<const N: usize>(self, packed: &[u8], kind: WeightKind) -> Row {
        let word = |at: usize| bytemuck::pod_read_unaligned::<u32>(&packed[at..at + 4]);
        let long = |at: usize| bytemuck::pod_read_unaligned::<u64>(&packed[at..at + 8]);
        let [u, v, weight] = match N {
            3 if self.weights == WeightKind::Signed => [word(0).into(), word(4).into(), word(8) as i32 as u64],
            3 => [word(0).into(), word(4).into(), word(8).into()],
            4 => [word(0).into(), word(4).into(), long(8)],
            _ => [long(0), long(8), long(16)],
        };
        [u, v, if kind == self.weights { weight } else { self.weights.convert(weight, kind) }]
    }
}

/// A tape of packed rows, whatever their size.
pub(super) trait RowTape: Send + Sync {
    fn block(&self) -> usize;
    fn reach(&self, from: u64, bytes: usize) -> u64;
    /// Reads the `wanted` rows, and returns where in `buffer` they are.
    fn read(&self, wanted: Range<u64>, buffer: &mut [u8]) -> Result<Range<usize>>;
    fn discard_before(&self, position: u64);
    fn save(&self, to: &mut Saver<'_>) -> SavedTape;
}

impl<const N: usize> RowTape for Tape<[u32; N]> {
    fn block(&self) -> usize {
        self.least_buffer()
    }
    fn reach(&self, from: u64, bytes: usize) -> u64 {
        Source::reach(self, from, bytes)
    }
    fn read(&self, wanted: Range<u64>, buffer: &mut [u8]) -> Result<Range<usize>> {
        let origin = buffer.as_ptr().addr();
        let rows = Source::read(self, wanted, buffer)?.as_ptr_range();
        Ok(rows.start.addr() - origin..rows.end.addr() - origin)
    }
    fn discard_before(&self, position: u64) {
        Source::discard_before(self, position);
    }
    fn save(&self, to: &mut Saver<'_>) -> SavedTape {
        to.tape(self)
    }
}

pub(super) trait RowWriter: Send + Sync {
    fn append(&self, packed: &[u8]) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<Box<dyn RowTape>>;
    fn save(&self, to: &mut Saver<'_>) -> Result<SavedTape>;
}

impl<const N: usize> RowWriter for TapeWriter<[u32; N]> {
    fn append(&self, packed: &[u8]) -> Result<()> {
        TapeWriter::append(self, bytemuck::cast_slice(packed))
    }
    fn finish(self: Box<Self>) -> Result<Box<dyn RowTape>> {
        Ok(Box::new(TapeWriter::finish(*self)?))
    }
    fn save(&self, to: &mut Saver<'_>) -> Result<SavedTape> {
        to.writer(self)
    }
}
