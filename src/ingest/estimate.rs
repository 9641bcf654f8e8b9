//! What ingest would make of an input, and the I/O that ingest and the way back to the ids would take.

use parking_lot::Mutex;

use super::collect::SHARE_BEFORE_SPARSIFYING;
use super::graph::open_in_place;
use super::in_place::IdBound;
use super::number::keeps_rank_table;
use super::sketch::{Keys, SKETCH_BYTES, Sketch};
use super::sparsify::VERTEX_BYTES;
use super::state::{GraphStats, RowLayout};
use super::{Context, Edges, distinct};
use crate::error::Result;
use crate::format::{Delivery, Input, read_edges};
use crate::graph::{Edge24, IdKind, with_edge_type};
use crate::ids::{LocalIds, fan_in};
use crate::plan::{Decision, Facts, Location};
use crate::reduce::Strategy;
use crate::storage::PhaseLog;

/// The figures leave out the solver's own passes over the edges, each of which reads `stored_bytes`.
pub(crate) struct IngestEstimate {
    /// The vertices of an input that does not declare them may be an estimate.
    pub stats: GraphStats,
    /// A few thousand edges, whose ends lie about as close together as the real ones. Their keys mean nothing.
    pub sample: Vec<Edge24>,
    pub is_in_place: bool,
    /// The strategy, if the edges would be solved in memory.
    pub in_memory: Option<Strategy>,
    /// The size of edges that are not in memory, in the input or in scratch space.
    pub stored_bytes: u64,
    /// Bytes of input that ingest reads.
    pub input_read: u64,
    pub scratch_written: u64,
    pub scratch_read: u64,
    pub peak_scratch: u64,
}

/// Uses no scratch space. Reads only a sample of raw files with a vertex count, and any other input once.
pub(crate) fn estimate(input: Input<'_>, context: &Context<'_>) -> Result<IngestEstimate> {
    let (storage, sizes, mut phases) = (context.storage, context.storage.sizes(), PhaseLog::new(context.storage));
    let is_raw = input.options().record.is_some() && input.as_columns().is_none();
    let graph = if is_raw { open_in_place(&input, context, &mut phases, IdBound::Scan)? } else { None };
    let was_scanned = !phases.phases.is_empty();
    if let Some((stats, Edges::Raw(files))) = graph.map(|graph| (graph.stats, graph.edges)) {
        let bytes = files.records() * files.layout.bytes() as u64;
        let bound = if was_scanned { files.speculative_bound(context)? } else { None };
        let needs_scan = was_scanned && !bound.is_some_and(|bound| bound.holds(storage, stats.vertices, files.ids.end));
        let estimate = IngestEstimate::new(stats, files.sample()?, if needs_scan { bytes } else { 0 });
        return Ok(IngestEstimate { is_in_place: true, stored_bytes: bytes, ..estimate });
    }
    let bitmap_words = if input.options().vertex_count.is_some() { 0 } else { sizes.id_bitmap_words() };
    let beside = sizes.reading() + input.decoding_memory(storage) + 8 * bitmap_words + sizes.collector_margin();
    let allowance = storage.budget.free().saturating_sub(beside);
    let _sketch = storage.budget.reserve(SKETCH_BYTES.min(allowance), "counting vertices")?;
    let sketch = Mutex::new(Sketch::new(allowance.saturating_sub(sizes.partition_blocks())));
    let before = storage.meter.counts().input_read_bytes;
    storage.begin_phase("count", "bytes", input.total_bytes());
    let delivery = Delivery { memory: sizes.reading(), ordered: false };
    let summary = read_edges(context.for_forest(input)?, storage, delivery, &|_, batch| {
        sketch.lock().add(batch);
        Ok(())
    })?;
    let (sketch, input_bytes) = (sketch.into_inner(), storage.meter.counts().input_read_bytes - before);

    let (columns, keys) = (sketch.stats, sketch.distinct());
    let (count, span) = (keys.count.round() as u64, columns.id_span());
    let is_dense = columns.kind != IdKind::Name && distinct::is_dense(storage, span, count);
    let (sample, id_bound, vertices) = match &summary.declared {
        Some(ids) => (sketch.sample_from(ids.start), ids.end - ids.start, ids.end - ids.start),
        None if is_dense => (sketch.sample_from(columns.first_id()), span, count.min(span)),
        None => (sketch.sample_ranked(count), count, count),
    };
    let code = columns.code(context.maximum);
    let stats = GraphStats {
        id_bound,
        vertices,
        input_edges: summary.edges,
        skipped_edges: summary.skipped,
        filtered_edges: summary.filtered,
        width: context.width(id_bound, code),
        code,
        sparsified: false,
        descriptions: summary.descriptions,
    };
    let mut estimate = IngestEstimate::new(stats, sample, input_bytes * (1 + u64::from(was_scanned)));
    let keys = (summary.declared.is_none() && !is_dense).then_some(keys);
    let model = Model { context, sketch: &sketch, keys, allowance };
    estimate.in_memory = model.solve_in_memory(&mut estimate.stats)?;
    if estimate.in_memory.is_none() {
        model.spill(bitmap_words, &mut estimate);
    }
    Ok(estimate)
}

impl IngestEstimate {
    fn new(stats: GraphStats, sample: Vec<Edge24>, input_read: u64) -> Self {
        let (is_in_place, in_memory) = (false, None);
        let [stored_bytes, scratch_written, scratch_read, peak_scratch] = [0; 4];
        Self {
            stats,
            sample,
            is_in_place,
            in_memory,
            stored_bytes,
            input_read,
            scratch_written,
            scratch_read,
            peak_scratch,
        }
    }

    /// Counts bytes that are written and later read, while `beside` others are in scratch space.
    fn round_trip(&mut self, bytes: f64, beside: f64) {
        self.scratch_written += bytes as u64;
        self.scratch_read += bytes as u64;
        self.peak_scratch = self.peak_scratch.max((bytes + beside) as u64);
    }
}

struct Model<'a> {
    context: &'a Context<'a>,
    sketch: &'a Sketch,
    /// The distinct ids, if they need a dictionary.
    keys: Option<Keys>,
    /// The collector's allowance.
    allowance: usize,
}

impl Model<'_> {
    /// The size of the rows as they are first collected, and once they have vertex numbers.
    fn row_bytes(&self) -> (f64, f64) {
        let (stats, rows) = (self.sketch.stats, self.sketch.rows as f64);
        let numbered = if self.keys.is_some() { stats.renumbered(0) } else { stats };
        let first = if stats.kind == IdKind::Name { numbered } else { stats };
        (rows * RowLayout::fitting(&first).bytes() as f64, rows * RowLayout::fitting(&numbered).bytes() as f64)
    }

    fn facts(&self, stats: &GraphStats, location: Location, free_bytes: usize) -> Facts<'_> {
        let GraphStats { id_bound, width, sparsified, .. } = *stats;
        let edges = if sparsified { self.sketch.rows.min(id_bound) } else { self.sketch.rows };
        Facts { storage: self.context.storage, location, free_bytes, id_bound, edges, width, sparsified }
    }

    /// Asks for the decisions that a run would ask for, and returns the strategy if the edges stay in memory.
    fn solve_in_memory(&self, stats: &mut GraphStats) -> Result<Option<Strategy>> {
        let (span, (first, _)) = (stats.id_bound as f64, self.row_bytes());
        let dictionary = self.keys.map_or(0.0, |keys| keys.memory());
        let is_scattered = self.keys.is_some() && self.sketch.stats.kind != IdKind::Name;
        let tables = (VERTEX_BYTES + if is_scattered { LocalIds::SCATTERED_BYTES } else { 0 }) as f64 * span;
        // Under two orders, the rows that are kept are up to twice the forest.
        let kept = first / self.sketch.rows.max(1) as f64 * span * 2.0 + dictionary;
        let (allowance, share) = (self.allowance as f64, SHARE_BEFORE_SPARSIFYING);
        let can_sparsify = tables <= allowance * (1.0 - share) && kept <= allowance * share;

        let free_bytes = self.context.storage.budget.total().saturating_sub(dictionary as usize);
        let choose = |stats: &_, location, free_bytes| self.context.choose(self.facts(stats, location, free_bytes));
        let (overflows, projected_bytes) = (first + dictionary > allowance, Some((first + dictionary) as u64));
        let location = if overflows {
            Location::BufferAtLimit { projected_bytes, kept_share: 0.0 }
        } else {
            Location::BufferUnnumbered
        };
        stats.sparsified = can_sparsify
            && choose(stats, location, if overflows { self.allowance } else { free_bytes })? == Decision::Sparsify;
        let decision = match overflows && !stats.sparsified {
            true => choose(stats, Location::BufferFull { projected_bytes }, self.allowance)?,
            false => choose(stats, Location::Buffer, free_bytes)?,
        };
        Ok(if let Decision::Solve(strategy) = decision { Some(strategy) } else { None })
    }

    /// Adds the I/O of rows that spill. Dense ids beyond a bitmap of so many `words` take a pass to count.
    fn spill(&self, words: usize, estimate: &mut IngestEstimate) {
        let (storage, (first, numbered)) = (self.context.storage, self.row_bytes());
        let (sizes, allowance) = (storage.sizes(), self.allowance as f64);
        (estimate.stored_bytes, estimate.scratch_written) = (numbered as u64, numbered as u64);
        estimate.peak_scratch = numbered as u64;
        let Some(keys) = self.keys else {
            let uncounted = estimate.stats.vertices != estimate.stats.id_bound && !self.sketch.stats.fits_bitmap(words);
            estimate.scratch_read = if uncounted && first > allowance { first as u64 } else { 0 };
            return;
        };
        if self.sketch.stats.kind != IdKind::Name && first > allowance / 3.0 * 2.0 {
            estimate.round_trip(first, 0.0);
        }
        let total = storage.budget.total();
        let passes = |ways: f64| ways.log(fan_in(storage, total, 0) as f64).ceil().max(1.0);
        let overflow = self.sketch.overflow;
        if overflow.count > 0.0 {
            estimate.round_trip(overflow.bytes, numbered);
            // Wherever it occurs, a key then has a provisional number and a rank.
            estimate.round_trip(8.0 * overflow.count, numbered + keys.bytes);
            // Partitions whose keys do not fit a dictionary take several, and at worst each occurrence is in one.
            let (partitions, workers) = (sizes.partitions() as f64, sizes.partition_workers() as f64);
            let others = (keys.memory() - self.sketch.known.memory()).max(1.0);
            let missed = (1.0 - partitions * total as f64 / workers / others).max(0.0);
            let count = keys.count.max(self.sketch.known.count + overflow.count * missed);
            // Each key of a dictionary is in a run, and has a provisional number and a rank.
            let (bytes, runs) =
                (count / keys.count * keys.bytes, partitions.max(count / keys.count * others * workers / total as f64));
            estimate.round_trip(bytes + 12.0 * count, numbered + keys.bytes);
            let merged = bytes.min(keys.bytes * (runs / fan_in(storage, total, 0) as f64).ceil());
            (1..passes(runs + 1.0) as u32).for_each(|_| estimate.round_trip(merged + 8.0 * count, numbered));
        }
        if overflow.count > 0.0
            || !keeps_rank_table(self.context, self.facts(&estimate.stats, Location::Disk, 0), 4 * keys.cells as usize)
        {
            estimate.round_trip(numbered, keys.bytes);
        }
        if keys.memory() > sizes.resident_ids() as f64 {
            // The way back: the keys, the forest on a tape, and for each level a rank and a key for each end.
            let forest = keys.count.min(self.sketch.rows as f64);
            let tape = forest * with_edge_type!(estimate.stats.width, E => size_of::<E>()) as f64;
            estimate.round_trip(keys.bytes + tape, 0.0);
            let pieces = (keys.bytes + 8.0 * keys.count) / (total as f64 * 0.85);
            if pieces > 1.0 {
                estimate.scratch_read += tape as u64;
                let level = 2.0 * forest * (8.0 + keys.bytes / keys.count);
                (0..passes(pieces) as u32).for_each(|_| estimate.round_trip(level, keys.bytes + tape));
            }
        }
    }
}
