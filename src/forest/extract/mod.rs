//! A forest's original rows: one pass over the input, in order, with the forest's edges in memory and indexed by their
//! smaller end. About 21 bytes a vertex beside the ids.

mod copier;
mod matcher;

use parking_lot::Mutex;

use self::copier::RowCopier;
use self::matcher::RowMatcher;
use super::comparer::WeightComparer;
use super::load::{SavedForest, load};
use super::size::{MIN_READER_BYTES, reader_bytes};
use crate::error::Result;
use crate::format::write::Output;
use crate::format::{Delivery, Direction, Input, ReadOptions, read_edges};
use crate::settings::{Options, Setup};
use crate::storage::IoCounts;

/// Covers the matcher's index, the hash table of the ids, and a share of the buffers for reading and writing.
const BYTES_PER_VERTEX: u64 = 16;

/// What [`extract`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Extraction {
    /// The graph's edges.
    pub input_edges: u64,
    /// The forest's edges, and so the rows written below the header.
    pub forest_edges: u64,
    /// How the graph was read: a line for each distinct way.
    pub input: Vec<String>,
    /// How the forest was read.
    pub forest: Vec<String>,
    /// The bytes read and written.
    pub io: IoCounts,
}

/// Copies the header of the edge lists in `input`, and one row for each edge of `forest`: the first row with the
/// edge's ends and weight. Rows keep their order and all their columns. It is an error if an edge has no row.
///
/// `output` is a text file or standard output. Of the options it heeds `memory`, `threads`, `direct_io` and `monitor`.
pub fn extract(input: Input<'_>, forest: Input<'_>, output: Output<'_>, options: &Options) -> Result<Extraction> {
    let setup = Setup::new(options)?;
    let (storage, budget) = (&setup.storage, &setup.storage.budget);
    input.options().check()?;
    input.paths()?;
    let table = output.start_table(storage, "rows")?;
    setup.install(|| {
        let SavedForest { mut ids, mut edges, weights, descriptions, size, .. } =
            load(forest, input.options(), storage, BYTES_PER_VERTEX)?;
        let explain = |error| size.explain(storage, error);
        storage.begin_phase("arrange", "vertices", None);
        let comparer = WeightComparer::new(weights, Direction::Minimum);
        let matcher = RowMatcher::new(budget, &mut edges, ids.len(), comparer).map_err(explain)?;
        let memory = reader_bytes(budget.total()).min(budget.free() / 4).max(MIN_READER_BYTES);
        // Batches also hold the text of their rows, which the reader does not charge to the budget.
        let _row_texts = budget.reserve(memory / 2, "reading").map_err(explain)?;
        ids.prepare_lookups(budget.free().saturating_sub(memory) / 2).map_err(explain)?;

        let state = Mutex::new((matcher, RowCopier::new(table)));
        storage.begin_phase("extract", "bytes", input.total_bytes());
        let options = ReadOptions { keep_rows: true, ..input.options().clone() };
        let delivery = Delivery { memory, ordered: true };
        let summary = read_edges(input.with_options(options), storage, delivery, &|_, batch| {
            if batch.lone {
                return Ok(());
            }
            let (matcher, copier) = &mut *state.lock();
            copier.begin_batch(batch)?;
            matcher.match_rows(&ids, batch, |row| copier.copy(batch.texts.row(row)))
        })
        .map_err(explain)?;
        let (matcher, copier) = state.into_inner();
        matcher.check_all_matched(&ids)?;
        copier.table.finish()?;
        Ok(Extraction {
            input_edges: summary.edges,
            forest_edges: size.edges,
            input: summary.descriptions,
            forest: descriptions,
            io: storage.meter.counts(),
        })
    })
}
