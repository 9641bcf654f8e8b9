//! Where a parser puts its edges: a batch that is delivered whenever it is full.

use super::cell::Cell;
use super::filter::Filter;
use super::number;
use crate::error::{Error, Result, quoted};
use crate::format::options::{IdType, ReadOptions, check_id};
use crate::format::position::RowCounts;
use crate::graph::{Batch, IdKind, Vertex, Weight};

pub(crate) const ROW_BYTES: usize = size_of::<[u64; 3]>();

/// Takes what a [`BatchBuilder`] produces. `chunk` is the number of the chunk that was being parsed.
pub(crate) trait BatchReceiver: Sync {
    fn options(&self) -> &ReadOptions;

    fn deliver(&self, chunk: u64, worker: usize, batch: &mut Batch) -> Result<()>;

    /// Adds to the counts of rows.
    fn count(&self, counts: RowCounts);

    /// Of the warnings on one topic, only the earliest in the input is kept.
    fn warn(&self, chunk: u64, topic: &'static str, message: String);

    /// Of the notes of one kind, only the earliest in the input is kept.
    fn note(&self, chunk: u64, note: Note, place: String);
}

/// A row that is remembered until the whole input has been read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Note {
    WithoutEnds,
    /// An id such as `1e+05` was read as a number, which is right only if all other ids are numbers too.
    Exponent,
}

/// What the first ids of a file are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SampledIds {
    Numbers,
    /// At least one is a name, so all ids are names, and `1e+05` is one too.
    Names,
}

impl SampledIds {
    pub(crate) fn of<'a>(mut ids: impl Iterator<Item = &'a [u8]>) -> Self {
        if ids.all(|id| number::plain_id(id).or_else(|| number::exponent_id(id)).is_some()) {
            Self::Numbers
        } else {
            Self::Names
        }
    }
}

/// Collects one worker's edges and lone vertices into batches.
pub(crate) struct BatchBuilder<'a> {
    /// Fast paths push rows directly, up to [`free_rows`](Self::free_rows) of them.
    pub batch: Batch,
    pub options: &'a ReadOptions,
    /// Set by the reader of a table, which applies `--where` itself. Otherwise this builder applies it to each edge.
    pub rows_are_filtered: bool,
    /// The number of the file that is being read, if a columnar reader is to give each edge the place of its row.
    #[cfg(any(feature = "arrow", feature = "parquet"))]
    pub placed_file: Option<u64>,
    /// Vertices that come without an edge.
    lone: Batch,
    capacity: usize,
    receiver: &'a dyn BatchReceiver,
    worker: usize,
    chunk: u64,
    counts: RowCounts,
    /// The topics that this builder has warned about.
    warned: Vec<&'static str>,
    noted: [bool; 2],
}

impl<'a> BatchBuilder<'a> {
    /// A batch is delivered when it reaches `capacity` bytes.
    pub(crate) fn new(receiver: &'a dyn BatchReceiver, worker: usize, capacity: usize) -> Self {
        let (options, (batch, lone, counts, warned, noted)) = (receiver.options(), Default::default());
        // Turning a batch of numbers into names nearly triples its size.
        let capacity = if options.ids == IdType::Name { (capacity / 3).max(2 * ROW_BYTES) } else { capacity };
        Self {
            batch,
            options,
            rows_are_filtered: false,
            #[cfg(any(feature = "arrow", feature = "parquet"))]
            placed_file: None,
            lone,
            capacity,
            receiver,
            worker,
            chunk: 0,
            counts,
            warned,
            noted,
        }
    }

    pub(crate) fn begin(&mut self, chunk: u64) {
        self.chunk = chunk;
        self.counts = RowCounts::default();
        self.rows_are_filtered = false;
        self.lone.clear();
        self.reset();
    }

    /// Delivers what is left. Returns the number of edges since [`begin`](Self::begin), including dropped ones.
    pub(crate) fn end(&mut self) -> Result<u64> {
        self.flush()?;
        self.flush_lone()?;
        self.receiver.count(self.counts);
        Ok(self.counts.edges + self.counts.skipped + self.counts.filtered)
    }

    /// Delivers what is left, of edges that have been [counted](Self::count) already.
    pub(crate) fn end_uncounted(mut self) -> Result<()> {
        self.flush()
    }

    /// Counts edges that are not added one by one.
    pub(crate) fn count(&mut self, counts: RowCounts) {
        self.counts.add(counts);
    }

    /// The vertex that `text`, which stands at `place`, means under `--ids`. The vertex is checked against
    /// `--vertex-count`. The error is a message.
    #[inline]
    pub(crate) fn read_id<'t>(
        &mut self,
        text: &'t str,
        sampled: SampledIds,
        place: impl FnOnce() -> String,
    ) -> Result<Vertex<'t>, String> {
        let id = match (number::id(text), self.options.ids) {
            (Vertex::Name(_), IdType::Integer) => number::whole_id(text.as_bytes()).ok_or_else(|| {
                let id = quoted(text.as_bytes());
                format!(
                    "the vertex {id} is no exact whole number, as --ids integer requires; mend it, or leave that out"
                )
            })?,
            (name @ Vertex::Name(_), IdType::Auto)
                if sampled == SampledIds::Numbers && !self.options.forces_names() =>
            {
                let id = number::exponent_id(text.as_bytes());
                id.inspect(|_| self.note(Note::Exponent, || format!("{}: {}", place(), quoted(text.as_bytes()))))
                    .unwrap_or(name)
            }
            (id, _) => id,
        };
        check_id(id, self.options.vertex_count).map(|()| id)
    }

    /// The number of numeric rows that still fit, which is at least one: a full batch is delivered first.
    #[inline]
    pub(crate) fn free_rows(&mut self) -> Result<usize> {
        if self.is_full() {
            self.flush()?;
        }
        Ok((self.capacity - self.batch.bytes()) / ROW_BYTES)
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.batch.bytes() + ROW_BYTES > self.capacity
    }

    #[inline]
    pub(crate) fn add_edge(&mut self, source: Vertex<'_>, target: Vertex<'_>, weight: Weight) -> Result<()> {
        // Turning a batch of numbers into names would nearly triple its size.
        let ids = self.batch.ids;
        if self.is_full()
            || ids != IdKind::Name && ids.join(IdKind::of(source)).join(IdKind::of(target)) == IdKind::Name
        {
            self.flush()?;
        }
        self.batch.push(source, target, weight);
        Ok(())
    }

    /// Drops an edge that has no weight, and keeps its ends as vertices.
    pub(crate) fn skip_edge(&mut self, source: Vertex<'_>, target: Vertex<'_>) -> Result<()> {
        self.counts.skipped += 1;
        self.add_vertex(source)?;
        self.add_vertex(target)
    }

    /// Drops a row that has failed `--where`, and keeps its `ends` as vertices.
    pub(crate) fn filter_out<'v>(&mut self, ends: impl IntoIterator<Item = Vertex<'v>>) -> Result<()> {
        self.counts.filtered += 1;
        ends.into_iter().try_for_each(|end| self.add_vertex(end))
    }

    /// Drops the row at `place`, which has neither end.
    pub(crate) fn skip_row(&mut self, place: impl FnOnce() -> String) {
        self.counts.without_ends += 1;
        self.note(Note::WithoutEnds, place);
    }

    /// Adds a vertex that may have no edge.
    pub(crate) fn add_vertex(&mut self, id: Vertex<'_>) -> Result<()> {
        self.lone.push(id, id, Weight::Integer(1));
        // This batch stays small, so that it fits in the memory that a worker keeps for one long row.
        if self.lone.bytes() > (self.capacity / 16).min(32 << 10) { self.flush_lone() } else { Ok(()) }
    }

    /// Only the first warning on a topic is shown.
    pub(crate) fn warn(&mut self, topic: &'static str, message: impl FnOnce() -> String) {
        if !self.warned.contains(&topic) {
            self.warned.push(topic);
            self.receiver.warn(self.chunk, topic, message());
        }
    }

    fn note(&mut self, note: Note, place: impl FnOnce() -> String) {
        if !std::mem::replace(&mut self.noted[note as usize], true) {
            self.receiver.note(self.chunk, note, place());
        }
    }

    fn flush(&mut self) -> Result<()> {
        if self.batch.rows.is_empty() {
            return Ok(());
        }
        let named = self.batch.ids == IdKind::Name;
        if !self.rows_are_filtered && !self.options.conditions.is_empty() {
            self.filter_edges()?;
        }
        self.counts.edges += self.batch.rows.len() as u64;
        if !self.batch.rows.is_empty() {
            self.receiver.deliver(self.chunk, self.worker, &mut self.batch)?;
        }
        self.reset();
        if named {
            self.batch.ids = IdKind::Name;
        }
        Ok(())
    }

    /// Applies `--where` to the batch, as if it were a table with the columns source, target and weight.
    fn filter_edges(&mut self) -> Result<()> {
        const COLUMNS: [[&str; 2]; 3] = [["source", "1"], ["target", "2"], ["weight", "3"]];
        let filters = self.options.conditions.iter().map(|condition| {
            let is_named = |names: &[&str; 2]| names.iter().any(|name| name.eq_ignore_ascii_case(&condition.column));
            let column = COLUMNS.iter().position(is_named).ok_or_else(|| {
                let column = quoted(condition.column.as_bytes());
                Error::usage(format_args!("--where names {column}, but this format has only source, target and weight"))
            });
            if self.options.unweighted && is_named(&COLUMNS[2]) {
                let message = "--unweighted skips the weights of this format, so --where cannot test them";
                return Err(Error::usage(message).advise("convert with --where first, or leave out --unweighted"));
            }
            Ok((column?, Filter::new(condition)))
        });
        let filters = filters.collect::<Result<Vec<_>>>()?;
        let mut batch = std::mem::take(&mut self.batch);
        let mut kept = 0;
        for at in 0..batch.rows.len() {
            let row @ [source, target, weight] = batch.rows[at];
            let ends = [source, target].map(|end| batch.vertex(end));
            let cells =
                [Cell::of_vertex(ends[0]), Cell::of_vertex(ends[1]), Cell::Number(batch.weights.weight(weight))];
            let passes =
                filters.iter().try_fold(true, |all, (column, filter)| Ok(all && filter.passes(&cells[*column])?));
            if passes.map_err(|message: String| Error::usage(message))? {
                batch.rows[kept] = row;
                kept += 1;
            } else {
                self.filter_out(ends)?;
            }
        }
        batch.rows.truncate(kept);
        self.batch = batch;
        Ok(())
    }

    fn flush_lone(&mut self) -> Result<()> {
        if !self.lone.rows.is_empty() {
            self.lone.lone = true;
            self.receiver.deliver(self.chunk, self.worker, &mut self.lone)?;
            self.lone.clear();
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.batch.clear();
        self.batch.rows.reserve_exact(self.capacity / ROW_BYTES);
    }
}
