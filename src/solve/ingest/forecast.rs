//! What [`ingest`](super::ingest) would make of an input, and the I/O that it and the way back would take.

use parking_lot::Mutex;

use super::fold::VERTEX_BYTES;
use super::guess::Bound;
use super::in_place::RawFiles;
use super::intake::{allowance, before_folding};
use super::number::{loaded_bytes, most_ranks, most_resident};
use super::packing::Form;
use super::places::HASHED_BYTES;
use super::sketch::{Keys, SKETCH_BYTES, Sketch};
use super::{EdgeStore, Hold, Shape, census, epochs, in_place, overflow, reading_memory};
use crate::error::{Error, Result};
use crate::format::read::{Delivery, Input, read};
use crate::graph::{Edge24, IdKind, Width, with_edge_type};
use crate::solve::Setup;
use crate::storage::Storage;

/// The figures leave out the solver's own passes over the edges, each of which reads `stored_bytes`.
pub(crate) struct Forecast {
    /// The vertices of an input that does not declare them may be an estimate.
    pub shape: Shape,
    /// The edges, if they are read in place.
    pub source: Option<EdgeStore>,
    /// A few thousand edges, whose ends lie about as close together as the real ones. Their keys mean nothing.
    pub sample: Vec<Edge24>,
    /// The edges would be [`Loaded`](super::Edges::Loaded).
    pub loaded: bool,
    /// The size of edges that are not loaded, in the input or in scratch space.
    pub stored_bytes: u64,
    /// Bytes of input that ingest reads.
    pub input_read: u64,
    pub scratch_written: u64,
    pub scratch_read: u64,
    pub peak_scratch: u64,
}

/// Uses no scratch space. Reads only a sample of raw files with a vertex count, and anything else once.
pub(crate) fn forecast(input: Input<'_>, setup: &Setup) -> Result<Forecast> {
    let (storage, wishes, mut surveyed) = (&setup.storage, setup.wishes, 0);
    if let Some(mut files) = RawFiles::open(&input, storage, wishes.maximum)? {
        let (bytes, mut vertices) = (files.records() * files.layout.bytes() as u64, input.options().vertex_count);
        if vertices.is_none() && files.is_worth_a_survey(wishes.hold)? {
            storage.begin_phase("survey", "edges", Some(files.records()));
            let bound = Bound::of(&files, setup)?;
            vertices = files.survey()?;
            let spared = bound.zip(vertices).is_some_and(|(bound, count)| bound.holds(storage, count, files.ids.end));
            surveyed = if spared { 0 } else { bytes };
        }
        if let Some(vertices) = vertices {
            let sample = files.sample()?;
            let graph = in_place(files, vertices, wishes);
            let forecast = Forecast::new(graph.shape, sample, surveyed);
            return Ok(Forecast { source: Some(graph.edges), stored_bytes: bytes, ..forecast });
        }
    }
    let (memory, words) = reading_memory(storage);
    let bitmap = if input.options().vertex_count.is_some() { 0 } else { words };
    let room =
        allowance(storage, storage.budget.free().saturating_sub(memory + input.unpacking_memory(storage) + 8 * bitmap));
    let _sketch = storage.budget.reserve(SKETCH_BYTES.min(room), "counting vertices")?;
    let (sketch, before) = (
        Mutex::new(Sketch::new(room.saturating_sub(overflow::memory(storage)))),
        storage.meter.counts().input_read_bytes,
    );
    storage.begin_phase("count", "bytes", input.total_bytes());
    let reading = read(input.directed(wishes.maximum), storage, Delivery { memory, ordered: false }, &|_, batch| {
        sketch.lock().add(batch);
        Ok(())
    })?;
    let (sketch, input_bytes) = (sketch.into_inner(), storage.meter.counts().input_read_bytes - before);

    let (tally, keys) = (sketch.tally, sketch.distinct());
    let (count, (base, span)) = (keys.count.round() as u64, tally.span());
    let dense = match reading.declared {
        Some(ids) => Some((ids.start, ids.end - ids.start, ids.end - ids.start)),
        None => (tally.kind != IdKind::Name && census::is_dense(storage, span, count)).then_some((
            base,
            span,
            count.min(span),
        )),
    };
    let (sample, span, vertices) = match dense {
        Some((base, span, vertices)) => (sketch.sample_from(base), span, vertices),
        None => (sketch.sample_ranked(count), count, count),
    };
    let width = Width::fitting(span, tally.code(wishes.maximum).largest_key()).max(wishes.least_width);
    let shape = Shape { span, vertices, input_edges: reading.edges, skipped: reading.skipped, width, folded: false };
    let mut forecast = Forecast::new(shape, sample, surveyed + input_bytes);
    let model = Model { storage, sketch: &sketch, keys: dense.is_none().then_some(keys), room: room as f64 };
    if !model.stays_in_memory(wishes.hold, &mut forecast)? {
        let uncounted = vertices != span && tally.ids.is_some_and(|[low, high]| low < 0 || high >= 64 * bitmap as i128);
        model.spill(uncounted, &mut forecast);
    }
    Ok(forecast)
}

impl Forecast {
    fn new(shape: Shape, sample: Vec<Edge24>, input_read: u64) -> Self {
        let (source, loaded) = (None, false);
        let [stored_bytes, scratch_written, scratch_read, peak_scratch] = [0; 4];
        Self { shape, source, sample, loaded, stored_bytes, input_read, scratch_written, scratch_read, peak_scratch }
    }

    /// Counts bytes that are written and later read, while `beside` others are in scratch space.
    fn round_trip(&mut self, bytes: f64, beside: f64) {
        self.scratch_written += bytes as u64;
        self.scratch_read += bytes as u64;
        self.peak_scratch = self.peak_scratch.max((bytes + beside) as u64);
    }
}

struct Model<'a> {
    storage: &'a Storage,
    sketch: &'a Sketch,
    /// The distinct ids, if they need a dictionary.
    keys: Option<Keys>,
    room: f64,
}

impl Model<'_> {
    /// The size of the rows as they are first spooled, and once they have vertex numbers.
    fn row_bytes(&self) -> (f64, f64) {
        let (tally, rows) = (self.sketch.tally, self.sketch.rows as f64);
        let numbered = if self.keys.is_some() { tally.renumbered(0) } else { tally };
        let first = if tally.kind == IdKind::Name { numbered } else { tally };
        (rows * Form::fitting(&first).bytes() as f64, rows * Form::fitting(&numbered).bytes() as f64)
    }

    fn stays_in_memory(&self, hold: Hold, forecast: &mut Forecast) -> Result<bool> {
        let (Shape { span, width, .. }, total) = (forecast.shape, self.storage.budget.total() as f64);
        let (rows, (first, _)) = (self.sketch.rows, self.row_bytes());
        let dictionary = self.keys.map_or(0.0, |keys| keys.memory());
        let all = (loaded_bytes(self.storage, width, span, rows) as f64).max(first + total - self.room) + dictionary;
        // Under two orders, the rows kept by a fold are up to twice the forest.
        let sparse = self.keys.is_some() && self.sketch.tally.kind != IdKind::Name;
        let filled = before_folding(1 << 20) as f64 / f64::from(1 << 20);
        let tables = (VERTEX_BYTES + if sparse { HASHED_BYTES } else { 0 }) as f64 * span as f64 / (1.0 - filled);
        let kept = (first / rows.max(1) as f64 * span as f64 * 2.0 + dictionary) / filled;
        let folding = tables.max(kept) + total - self.room;
        forecast.shape.folded = hold.may_fold() && all > total && folding <= total;
        forecast.loaded = hold != Hold::Stored && (all <= total || forecast.shape.folded);
        if !forecast.loaded && !hold.may_spill() {
            let need = if hold.may_fold() { all.min(folding) } else { all };
            return Err(Error::memory(hold.purpose(), need as u64, total as u64));
        }
        Ok(forecast.loaded)
    }

    /// With `uncounted`, dense ids take a pass to count.
    fn spill(&self, uncounted: bool, forecast: &mut Forecast) {
        let (storage, (first, numbered)) = (self.storage, self.row_bytes());
        (forecast.stored_bytes, forecast.scratch_written) = (numbered as u64, numbered as u64);
        forecast.peak_scratch = numbered as u64;
        let Some(keys) = self.keys else {
            forecast.scratch_read = if uncounted && first > self.room { first as u64 } else { 0 };
            return;
        };
        if self.sketch.tally.kind != IdKind::Name && first > self.room / 3.0 * 2.0 {
            forecast.round_trip(first, 0.0);
        }
        let total = storage.budget.total();
        let passes = |ways: f64| ways.log(epochs::ways(storage, total, 0) as f64).ceil().max(1.0);
        let overflow = self.sketch.overflow;
        if overflow.count > 0.0 {
            forecast.round_trip(overflow.bytes, numbered);
            // Wherever it occurs, a key then has a provisional number and a rank.
            forecast.round_trip(8.0 * overflow.count, numbered + keys.bytes);
            // Tapes whose keys do not fit a dictionary take several, and at worst each occurrence is in one.
            let (tapes, lanes) = (overflow::tapes(storage) as f64, overflow::lanes(storage) as f64);
            let others = (keys.memory() - self.sketch.known.memory()).max(1.0);
            let missed = (1.0 - tapes * total as f64 / lanes / others).max(0.0);
            let count = keys.count.max(self.sketch.known.count + overflow.count * missed);
            // Each key of an epoch is in a run, and has a provisional number and a rank.
            let (bytes, runs) =
                (count / keys.count * keys.bytes, tapes.max(count / keys.count * others * lanes / total as f64));
            forecast.round_trip(bytes + 12.0 * count, numbered + keys.bytes);
            let merged = bytes.min(keys.bytes * (runs / epochs::ways(storage, total, 0) as f64).ceil());
            (1..passes(runs + 1.0) as u32).for_each(|_| forecast.round_trip(merged + 8.0 * count, numbered));
        }
        if overflow.count > 0.0 || 4.0 * keys.cells > most_ranks(storage) as f64 {
            forecast.round_trip(numbered, keys.bytes);
        }
        if keys.memory() > most_resident(storage) as f64 {
            // The way back: the keys, the forest on a tape, and for each level a rank and a key for each end.
            let forest = keys.count.min(self.sketch.rows as f64);
            let tape = forest * with_edge_type!(forecast.shape.width, E => size_of::<E>()) as f64;
            forecast.round_trip(keys.bytes + tape, 0.0);
            let pieces = (keys.bytes + 8.0 * keys.count) / (total as f64 * 0.85);
            if pieces > 1.0 {
                forecast.scratch_read += tape as u64;
                let level = 2.0 * forest * (8.0 + keys.bytes / keys.count);
                (0..passes(pieces) as u32).for_each(|_| forecast.round_trip(level, keys.bytes + tape));
            }
        }
    }
}
