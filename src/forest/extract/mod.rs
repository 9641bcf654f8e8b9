//! A forest's original rows, in one pass over the input.
//!
//! If the forest fits in memory, at about 21 bytes a vertex beside the ids, each row is looked up as it is read.
//! Otherwise the rows are joined with the forest on disk.

mod copier;
mod matcher;
mod on_disk;
mod reader;
#[cfg(test)]
mod tests;

use self::copier::RowCopier;
use self::matcher::RowMatcher;
use self::reader::RowReader;
use super::comparer::WeightComparer;
use super::load::{Loaded, SavedForest, load_or_spill};
use super::size::{least_reader_bytes, reader_bytes};
use crate::error::Result;
use crate::format::write::Output;
use crate::format::{Direction, Input, ReadSummary};
use crate::settings::{Options, Setup};
use crate::storage::IoCounts;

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
/// The input and `output` may each be text or Parquet. The input is read once, and a forest that does not fit the budget goes
/// through scratch space. Of the options it heeds `memory`, `threads`, `scratch`, `max_scratch`, `direct_io` and
/// `monitor`.
pub fn extract(input: Input<'_>, forest: Input<'_>, output: Output<'_>, options: &Options) -> Result<Extraction> {
    extract_with(input, forest, output, &Setup::new(options)?)
}

fn extract_with(input: Input<'_>, forest: Input<'_>, output: Output<'_>, setup: &Setup) -> Result<Extraction> {
    let storage = &setup.storage;
    input.options().check()?;
    input.paths()?;
    let mut copier = RowCopier::new(&input, output, storage)?;
    setup.install(|| {
        let rows = RowReader::new(input, storage);
        let further_bytes = |forest: &SavedForest| {
            RowMatcher::bytes(forest.ids.len(), forest.edges.as_slice().len())
                + forest.ids.least_lookup_bytes()
                + rows.bytes(least_reader_bytes(storage.budget.total()))
        };
        let loaded = load_or_spill(forest, rows.input.options(), storage, further_bytes)?;
        let (forest_edges, descriptions) = (loaded.edges(), loaded.descriptions().to_vec());
        let summary = match loaded {
            Loaded::InMemory(forest) => copy_in_memory(rows, forest, &mut copier)?,
            Loaded::OnDisk(forest) => on_disk::copy(rows, forest, &mut copier)?,
        };
        copier.finish(storage)?;
        Ok(Extraction {
            input_edges: summary.edges,
            forest_edges,
            input: summary.descriptions,
            forest: descriptions,
            io: storage.meter.counts(),
        })
    })
}

fn copy_in_memory(rows: RowReader<'_, '_>, forest: SavedForest, copier: &mut RowCopier) -> Result<ReadSummary> {
    let SavedForest { mut ids, mut edges, weights, .. } = forest;
    let budget = &rows.storage.budget;
    rows.storage.begin_phase("arrange", "vertices", None);
    let mut matcher = RowMatcher::new(budget, &mut edges, ids.len(), WeightComparer::new(weights, Direction::Minimum))?;
    let spare = budget.free().saturating_sub(rows.bytes(0) + ids.least_lookup_bytes());
    let memory = reader_bytes(budget.total()).min(spare / 4).max(least_reader_bytes(budget.total()));
    ids.prepare_lookups(budget.free().saturating_sub(rows.bytes(memory)) / 2)?;
    let summary = rows.read(memory, |batch| {
        copier.begin_batch(batch)?;
        matcher.match_rows(&ids, batch, |row| copier.copy(batch.texts.row(row)))
    })?;
    matcher.check_all_matched(&ids).map(|()| summary)
}
