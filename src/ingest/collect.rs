//! The collector takes batches from all reading threads, and shares one allowance of memory between the row buffer and
//! the dictionary.
//!
//! Numeric ids enter the row buffer as they are. Once the ids are names, the rows so far are encoded through a
//! dictionary, and the buffer holds provisional numbers. When memory runs out the rows are sparsified or spilled, and
//! after a spill new keys go to hash partitions.

use std::io::Write;

use parking_lot::{Mutex, RwLock};

use super::distinct::scanner;
use super::row_buffer::RowBuffer;
use super::sparsify::{PossibleOrders, sparsify};
use super::state::{ColumnStats, SavedCollector};
use super::{Context, RowEdges};
use crate::error::Result;
use crate::graph::{Batch, IdKind, Row};
use crate::ids::{ABSENT, Dictionary, HashPartitions, PartitionQueue, number_key};
use crate::plan::{Decision, Facts, Location};
use crate::reduce::GiantFilter;
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::{After, Progress};

/// The share of the allowance that is filled before sparsifying. The rest serves a vertex for every seven narrow rows.
pub(super) const SHARE_BEFORE_SPARSIFYING: f64 = 0.6;

/// Where the dictionary keys for a row's ids come from.
#[derive(Clone, Copy)]
pub(super) enum KeyEncoding<'a> {
    Names(&'a Batch),
    /// The decimal text of numbers of a kind.
    Decimal(IdKind),
    /// Eight bytes that sort as numbers of a kind do.
    Binary(IdKind),
}

/// What has been collected.
pub(super) struct Collected {
    pub rows: Mutex<RowBuffer>,
    pub dictionary: Option<Dictionary>,
    /// Present once the dictionary is full.
    pub partitions: Option<HashPartitions>,
    pub sparsified: bool,
}

struct State {
    collected: Collected,
    /// Present while a part of the allowance is kept free for sparsifying.
    orders: Option<PossibleOrders>,
    /// The share of their limit that the rows took after the last attempt to sparsify them.
    kept_share: f64,
    /// From the last sparsification. It lives in the part that is kept free, and no checkpoint needs it.
    filter: Option<GiantFilter>,
    /// The bytes still taken by an earlier row buffer, whose ids are being encoded.
    encoding_bytes: usize,
}

/// A thread's lists for a piece of rows.
#[derive(Default)]
struct Piece {
    numbers: Vec<u32>,
    numbered: Vec<Row>,
    queue: PartitionQueue,
}

pub(super) struct Collector<'a> {
    context: &'a Context<'a>,
    /// The bytes for the rows, the dictionary and sparsifying together.
    allowance: usize,
    /// The size of the input, if the bytes read tell how far it has come.
    pub input_bytes: Option<u64>,
    /// The bytes that had been read before the input.
    read_before: u64,
    state: RwLock<State>,
}

impl<'a> Collector<'a> {
    /// A collector that may take `memory` bytes. It can sparsify only if it knows the possible `orders`.
    pub(super) fn new(context: &'a Context<'a>, memory: usize, orders: Option<PossibleOrders>) -> Self {
        let storage = context.storage;
        let collected =
            Collected { rows: RowBuffer::new(storage).into(), dictionary: None, partitions: None, sparsified: false };
        Self {
            context,
            allowance: memory.saturating_sub(storage.sizes().collector_margin()),
            input_bytes: None,
            read_before: storage.meter.counts().input_read_bytes,
            state: State { collected, orders, kept_share: 0.0, filter: None, encoding_bytes: 0 }.into(),
        }
    }

    /// No batch may be arriving meanwhile.
    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<SavedCollector> {
        let Collected { rows, dictionary, partitions, sparsified } = &self.state.read().collected;
        let dictionary = match partitions.as_ref().and_then(|partitions| partitions.save_closed_dictionary(to)) {
            None => dictionary.as_ref().map(|dictionary| dictionary.save(to)).transpose()?,
            closed => closed,
        };
        let partitions = partitions.as_ref().map(|partitions| partitions.save(to)).transpose()?;
        Ok(SavedCollector { rows: rows.lock().save(to)?, sparsified: *sparsified, dictionary, partitions })
    }

    /// Fills an empty collector. Saved rows that do not fit are spilled, and a dictionary that does not fit is closed.
    pub(super) fn load(&mut self, from: Loader<'_>, saved: SavedCollector) -> Result<()> {
        let (storage, was_spilled) = (from.storage, saved.rows.spilled);
        let mut partitions = saved.partitions.map(|saved| HashPartitions::load(from, &saved)).transpose()?;
        let mut dictionary = None;
        if let Some(saved) = saved.dictionary {
            let limit = self.allowance.saturating_sub(storage.sizes().partition_blocks());
            if !dictionary.insert(Dictionary::new(storage, self.allowance)?).load(from, &saved, limit)? {
                let open = partitions.take().map_or_else(|| HashPartitions::new(storage), Ok)?;
                partitions.insert(open).close_dictionary(from, saved)?;
            }
        }
        let beside =
            if partitions.is_some() { self.allowance } else { dictionary.as_ref().map_or(0, Dictionary::bytes) };
        let mut rows = RowBuffer::load(from, saved.rows, self.allowance.saturating_sub(beside))?;
        if partitions.is_some() {
            rows.spill()?;
        }
        if rows.is_spilled() && !was_spilled {
            self.choose(Location::BufferFull { projected_bytes: None }, saved.sparsified)?;
        }
        self.state.get_mut().collected =
            Collected { rows: rows.into(), dictionary, partitions, sparsified: saved.sparsified };
        Ok(())
    }

    /// The statistics of the rows so far.
    pub(super) fn stats(&self) -> ColumnStats {
        self.state.read().collected.rows.lock().stats
    }

    pub(super) fn finish(self) -> Result<Collected> {
        let mut collected = self.state.into_inner().collected;
        collected.rows.get_mut().finish_writing().map(|()| collected)
    }

    /// Collects a `batch` that has rows, and may remove some of them from it.
    pub(super) fn add(&self, batch: &mut Batch) -> Result<()> {
        let stats = ColumnStats::of(batch);
        let are_names = |rows: &RowBuffer| rows.stats.kind.join(stats.kind) == IdKind::Name;
        {
            let State { collected, filter, .. } = &*self.state.read();
            if let Some(filter) =
                filter.as_ref().filter(|_| collected.dictionary.is_none() && !are_names(&collected.rows.lock()))
            {
                filter.retain_candidates(&mut batch.rows, batch.weights);
            }
        }
        let mut rest = &batch.rows[..];
        loop {
            let state = self.state.read();
            let mut rows = state.collected.rows.lock();
            let has_dictionary = state.collected.dictionary.is_some();
            if has_dictionary || are_names(&rows) {
                drop(rows);
                drop(state);
                if !has_dictionary {
                    self.turn_to_names()?;
                }
                let encoding =
                    if batch.ids == IdKind::Name { KeyEncoding::Names(batch) } else { KeyEncoding::Decimal(batch.ids) };
                return self.add_keyed(rest, encoding, stats);
            }
            rest = &rest[rows.push(rest, stats, self.row_limit(&state))?..];
            if rest.is_empty() {
                return Ok(());
            }
            drop(rows);
            drop(state);
            self.make_room(&mut self.state.write())?;
        }
    }

    /// Starts a dictionary, unless there is one, and encodes the numeric ids so far as their text.
    pub(super) fn turn_to_names(&self) -> Result<()> {
        let mut state = self.state.write();
        if state.collected.dictionary.is_some() {
            return Ok(());
        }
        let numbers = std::mem::replace(state.collected.rows.get_mut(), RowBuffer::new(self.context.storage));
        let numbers = self.begin_encoding(&mut state, numbers)?;
        drop(state);
        // The other threads go on reading meanwhile.
        let (encoding, mut position) = (KeyEncoding::Decimal(numbers.stats.kind), 0);
        let Some(spilled) = self.encode_in_memory(encoding, numbers)? else { return Ok(()) };
        while position < spilled.rows.len() {
            position = self.encode_some(encoding, &spilled, position, 1)?;
        }
        Ok(())
    }

    /// Collects rows with scattered numeric ids through the dictionary. If the rows are in scratch space, they are
    /// returned instead, for [`encode_some`](Self::encode_some).
    pub(super) fn add_scattered(&self, numbers: RowBuffer) -> Result<Option<RowEdges>> {
        let numbers = self.begin_encoding(&mut self.state.write(), numbers)?;
        self.encode_in_memory(KeyEncoding::Binary(numbers.stats.kind), numbers)
    }

    fn begin_encoding(&self, state: &mut State, mut numbers: RowBuffer) -> Result<RowBuffer> {
        let is_crowded = numbers.bytes() > self.allowance / 3 * 2;
        if is_crowded && self.choose(Location::BufferCrowded, state.collected.sparsified)? == Decision::Spill {
            numbers.spill()?;
        }
        numbers.finish_writing()?;
        state.encoding_bytes = numbers.bytes();
        state.filter = None;
        state.collected.dictionary = Some(Dictionary::new(self.context.storage, self.allowance)?);
        Ok(numbers)
    }

    /// Encodes `rows` if they are in memory, and otherwise returns them.
    fn encode_in_memory(&self, encoding: KeyEncoding<'_>, rows: RowBuffer) -> Result<Option<RowEdges>> {
        let stats = rows.stats;
        if rows.is_spilled() {
            return Ok(Some(RowEdges::new(rows, stats.code(self.context.maximum))));
        }
        rows.drain(|_, piece, bytes| {
            self.state.write().encoding_bytes = bytes;
            self.add_keyed(piece, encoding, stats)
        })?;
        self.state.write().encoding_bytes = 0;
        Ok(None)
    }

    /// Encodes rows from `position` on until a checkpoint is due, and returns the position that it has reached.
    pub(super) fn encode_some(
        &self,
        encoding: KeyEncoding<'_>,
        source: &RowEdges,
        position: u64,
        threads: usize,
    ) -> Result<u64> {
        let (range, workers) = (position..source.rows.len(), &mut vec![(); threads]);
        scanner(self.context.storage, source)?.scan_some(source, range, After::Discard, workers, |(), edges| {
            self.add_keyed(source.as_rows(edges), encoding, source.rows.stats)
        })
    }

    fn add_keyed(&self, rows: &[Row], encoding: KeyEncoding<'_>, stats: ColumnStats) -> Result<()> {
        let (mut text, mut ends, mut piece) = (Vec::new(), Vec::new(), Piece::default());
        let stats = stats.renumbered(ABSENT.into());
        // Rows that were filtered out still change the kind of the weights.
        if rows.is_empty() {
            return self.push_numbered(&mut Vec::new(), stats);
        }
        for rows in rows.chunks(self.context.storage.sizes().piece_rows()) {
            let ids = rows.as_flattened().chunks_exact(3).flat_map(|row| [row[0], row[1]]);
            let mut keys = Vec::with_capacity(2 * rows.len());
            text.clear();
            match encoding {
                KeyEncoding::Names(batch) => {
                    keys.extend(rows.iter().flat_map(|row| [row[0], row[1]].map(|id| batch.name_bytes(id))))
                }
                KeyEncoding::Binary(kind) => {
                    ids.for_each(|id| text.extend_from_slice(&number_key(kind, id)));
                    keys.extend(text.chunks_exact(8));
                }
                KeyEncoding::Decimal(kind) => {
                    ends.clear();
                    ends.push(0);
                    ids.for_each(|id| {
                        let _ = write!(text, "{}", kind.number(id));
                        ends.push(text.len());
                    });
                    keys.extend(ends.windows(2).map(|ends| &text[ends[0]..ends[1]]));
                }
            }
            let mut done = 0;
            while done < rows.len() {
                done += self.add_some(&rows[done..], &keys[2 * done..], &mut piece, stats)?;
            }
        }
        Ok(())
    }

    /// Collects as many of `rows` as the dictionary has room for, or else makes room. Returns how many it took.
    fn add_some(&self, rows: &[Row], mut keys: &[&[u8]], piece: &mut Piece, stats: ColumnStats) -> Result<usize> {
        let Piece { numbers, numbered, queue } = piece;
        let mut renumber = |numbers: &[u32]| {
            numbered.clear();
            numbered.extend(
                rows.iter().zip(numbers.chunks_exact(2)).map(|(row, ends)| [ends[0].into(), ends[1].into(), row[2]]),
            );
        };
        let state = self.state.read();
        let Collected { rows: buffer, dictionary, partitions, .. } = &state.collected;
        if partitions.is_some() {
            // The queue has 128 bytes for each row of a piece.
            let (mut bytes, most) = (0, 128 * self.context.storage.sizes().piece_rows());
            let fits = |row: &&[&[u8]]| {
                bytes += row[0].len() + row[1].len();
                bytes <= most
            };
            keys = &keys[..2 * keys.chunks_exact(2).take_while(fits).count().max(1)];
        }
        numbers.resize(keys.len(), ABSENT);
        dictionary.as_ref().expect("the caller has started one").find(keys, numbers);
        if let Some(partitions) = partitions {
            partitions.queue(keys, numbers, queue);
            renumber(numbers);
            let mut buffer = buffer.lock();
            partitions.append(queue)?;
            return buffer.push(numbered, stats, 0);
        }
        drop(state);
        let known = if numbers.contains(&ABSENT) { self.insert(keys, numbers)? } else { keys.len() };
        renumber(&numbers[..known]);
        self.push_numbered(numbered, stats).map(|()| known / 2)
    }

    /// Adds the `keys` that have no `numbers` to the dictionary, and counts the keys up to the first that has no room.
    /// If a key has no room, the rows spill, or if they have spilled, the hash partitions begin.
    fn insert(&self, keys: &[&[u8]], numbers: &mut [u32]) -> Result<usize> {
        let (state, storage) = (&mut *self.state.write(), self.context.storage);
        let Collected { rows, dictionary: Some(dictionary), partitions: partitions @ None, .. } = &mut state.collected
        else {
            return Ok(0);
        };
        let rows = rows.get_mut();
        let beside = state.encoding_bytes + state.filter.as_ref().map_or(0, GiantFilter::bytes);
        let limit = self.allowance.saturating_sub(beside + rows.bytes().max(storage.sizes().partition_blocks()));
        let known = dictionary.insert_absent(keys, numbers, limit)?;
        if known < keys.len() && rows.is_spilled() {
            *partitions = Some(HashPartitions::new(storage)?);
        } else if known < keys.len() {
            self.spill(state)?;
        }
        Ok(known)
    }

    /// Adds `rows` with provisional numbers to the row buffer.
    fn push_numbered(&self, rows: &mut Vec<Row>, stats: ColumnStats) -> Result<()> {
        let Context { screen, maximum, .. } = self.context;
        // The dictionary has the ends of these rows, so it keeps their vertices.
        if screen.threshold.is_some() {
            rows.retain(|row| stats.weights.is_some() && !screen.is_beyond(stats.weight_kind(), row[2], *maximum));
        }
        let mut state = self.state.read();
        state.filter.iter().for_each(|filter| filter.retain_candidates(rows, stats.weight_kind()));
        let mut rest = &rows[..];
        loop {
            rest = &rest[state.collected.rows.lock().push(rest, stats, self.row_limit(&state))?..];
            if rest.is_empty() {
                return Ok(());
            }
            drop(state);
            self.make_room(&mut self.state.write())?;
            state = self.state.read();
        }
    }

    fn row_limit(&self, state: &State) -> usize {
        let share = if state.orders.is_some() && state.encoding_bytes == 0 { SHARE_BEFORE_SPARSIFYING } else { 1.0 };
        let dictionary = state.collected.dictionary.as_ref().map_or(0, Dictionary::bytes);
        ((self.allowance as f64 * share) as usize).saturating_sub(state.encoding_bytes + dictionary)
    }

    /// What `bytes` for the input read so far would come to for the whole input.
    fn projected(&self, bytes: usize) -> Option<u64> {
        let read = self.context.storage.meter.counts().input_read_bytes - self.read_before;
        Some((bytes as f64 * self.input_bytes? as f64 / read.max(1) as f64) as u64)
    }

    fn choose(&self, location: Location, sparsified: bool) -> Result<Decision> {
        self.context.choose(Facts { sparsified, ..self.context.facts(location, self.allowance) })
    }

    /// Deals with a row buffer that has reached its limit, unless another thread has done so.
    fn make_room(&self, state: &mut State) -> Result<()> {
        let (storage, limit) = (self.context.storage, self.row_limit(state));
        let Collected { rows, dictionary, sparsified, .. } = &mut state.collected;
        let (rows, step) = (rows.get_mut(), storage.sizes().row_step());
        if rows.is_spilled() || rows.bytes() + step <= limit {
            return Ok(());
        }
        state.filter = None;
        let Some(orders) = state.orders.filter(|_| state.encoding_bytes == 0) else { return self.spill(state) };
        let used = rows.bytes() + dictionary.as_ref().map_or(0, Dictionary::bytes);
        let location = Location::BufferAtLimit { projected_bytes: self.projected(used), kept_share: state.kept_share };
        if self.choose(location, *sparsified)? != Decision::Sparsify {
            state.orders = None;
            return Ok(());
        }
        let outcome = sparsify(storage, rows, dictionary.as_ref(), orders, self.allowance.saturating_sub(used))?;
        *sparsified |= outcome.is_some();
        state.kept_share = (rows.bytes() + step) as f64 / limit as f64;
        state.filter = outcome.and_then(|outcome| outcome.filter);
        Ok(())
    }

    fn spill(&self, state: &mut State) -> Result<()> {
        let storage = self.context.storage;
        self.choose(
            Location::BufferFull { projected_bytes: self.projected(self.allowance) },
            state.collected.sparsified,
        )?;
        (state.orders, state.filter) = (None, None);
        let rows = state.collected.rows.get_mut();
        // Progress, unlike the bytes read, allows for the columns and parts of a file that are passed over.
        if let Some(Progress { done: done @ 1.., total: Some(total), .. }) = storage.monitor.progress()
            && self.input_bytes.is_some()
        {
            storage.expect_scratch((rows.bytes() as f64 * total as f64 / done as f64) as u64)?;
        }
        rows.spill()
    }
}
