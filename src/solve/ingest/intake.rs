//! Takes batches from all reading threads, and shares one allowance of memory between the rows and the dictionary.
//!
//! Numeric ids are spooled as they are. Once ids are names, the rows so far are replayed through a dictionary, and
//! the spool holds its provisional numbers. When memory runs out the rows are folded or spilled, and after that
//! new keys overflow.

use std::io::Write;

use parking_lot::{Mutex, RwLock};

use super::census::scanner;
use super::dictionary::{ABSENT, Dictionary};
use super::fold::{Unsettled, fold};
use super::overflow::{self, Overflow, Queued};
use super::sieve::Sieve;
use super::spool::{Spool, Spooled};
use super::tally::{Row, Tally, sign_flip};
use super::{Hold, Wishes};
use crate::error::{Bytes, Error, ErrorKind, Result};
use crate::graph::{Batch, Edge, Edge24, IdKind, Record, WeightKind};
use crate::storage::{Loader, Progress, Saver, Storage};

/// Where the dictionary keys for a row's ids come from.
#[derive(Clone, Copy)]
pub(super) enum Spelling<'a> {
    Names(&'a Batch),
    /// The decimal text of numbers of a kind.
    Decimal(IdKind),
    /// Eight bytes that sort as numbers of a kind do.
    Binary(IdKind),
}

/// What has been taken in.
pub(super) struct Stock {
    pub spool: Mutex<Spool>,
    pub dictionary: Option<Dictionary>,
    /// Present once the dictionary is full.
    pub overflow: Option<Overflow>,
    pub folded: bool,
    /// Part of the allowance is being kept free for folding.
    folding: bool,
    /// From the last fold, for the spool's ids. It lives in the part that is kept free, and no checkpoint needs it.
    sieve: Option<Sieve>,
    /// The bytes still held by a spool that is being replayed.
    replaying: usize,
}

impl Stock {
    /// Like [`Sieve::pour`], also where there is no sieve.
    fn pour(
        &self,
        rows: (&[Row], WeightKind),
        passed: &mut Vec<Row>,
        push: impl FnOnce(&[Row]) -> Result<usize>,
    ) -> Result<usize> {
        match &self.sieve {
            Some(sieve) => sieve.pour(rows, passed, push),
            None => push(rows.0),
        }
    }
}

/// A thread's lists for a piece of rows.
#[derive(Default)]
struct Work {
    numbers: Vec<u32>,
    numbered: Vec<Row>,
    passed: Vec<Row>,
    queued: Queued,
}

pub(super) struct Intake<'a> {
    storage: &'a Storage,
    wishes: Wishes,
    unsettled: Unsettled,
    /// The bytes for the rows, the dictionary and folding together.
    room: usize,
    /// The input's size if known, and the bytes that the meter had counted before it.
    input: (Option<u64>, u64),
    stock: RwLock<Stock>,
}

/// What is left of `memory` beside the blocks of tapes, the buffers of a replay, and each thread's piece.
pub(super) fn allowance(storage: &Storage, memory: usize) -> usize {
    memory.saturating_sub((storage.budget.total() / 8).min((6 << 20) + (storage.threads << 18)))
}

/// The part of an allowance that is filled before folding. The rest serves a vertex for every seven narrow rows.
pub(super) fn before_folding(room: usize) -> usize {
    room / 5 * 3
}

/// Refills `numbered` with as many of `rows` as have two `numbers` for their ids.
fn renumber(rows: &[Row], numbers: &[u32], numbered: &mut Vec<Row>) {
    numbered.clear();
    numbered
        .extend(rows.iter().zip(numbers.chunks_exact(2)).map(|(row, ends)| [ends[0].into(), ends[1].into(), row[2]]));
}

impl<'a> Intake<'a> {
    /// May take `memory` bytes. Folds only if it is told what is `unsettled`.
    pub(super) fn new(
        storage: &'a Storage,
        wishes: Wishes,
        memory: usize,
        (unsettled, input_bytes): (Option<Unsettled>, Option<u64>),
    ) -> Self {
        let stock = Stock {
            spool: Mutex::new(Spool::new(storage)),
            dictionary: None,
            overflow: None,
            folded: false,
            folding: unsettled.is_some() && wishes.hold.may_fold(),
            sieve: None,
            replaying: 0,
        };
        Self {
            storage,
            wishes,
            unsettled: unsettled.unwrap_or(Unsettled { ids: false, weights: false }),
            room: allowance(storage, memory),
            input: (input_bytes, storage.meter.counts().input_read_bytes),
            stock: RwLock::new(stock),
        }
    }

    /// No batch is being taken meanwhile.
    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        let Stock { spool, dictionary, overflow, folded, folding, replaying, sieve: _ } = &*self.stock.read();
        to.put((self.room, folded, folding, replaying, dictionary.is_some(), overflow.is_some()));
        spool.lock().save(to)?;
        overflow.iter().try_for_each(|overflow| overflow.save(to))?;
        dictionary.iter().try_for_each(|dictionary| dictionary.save(to))
    }

    /// Takes the place of all that it has, which is nothing so far.
    pub(super) fn load(&mut self, from: &mut Loader) -> Result<()> {
        let (room, folded, folding, replaying, keyed, full): (_, _, _, _, bool, bool) = from.get()?;
        let spool = Mutex::new(Spool::load(from)?);
        let overflow = full.then(|| Overflow::load(from)).transpose()?;
        let dictionary = keyed.then(|| Dictionary::load(from)).transpose()?;
        *self.stock.get_mut() = Stock { spool, dictionary, overflow, folded, folding, replaying, sieve: None };
        // The bytes that this process reads no longer tell how far the input has come.
        (self.room, self.input.0) = (room, None);
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Stock> {
        let mut stock = self.stock.into_inner();
        stock.sieve = None;
        stock.spool.get_mut().seal()?;
        Ok(stock)
    }

    pub(super) fn take(&self, batch: &Batch) -> Result<()> {
        let (tally, mut rows, mut passed) = (Tally::of(batch), &batch.rows[..], Vec::new());
        while !rows.is_empty() {
            let stock = self.stock.read();
            if stock.dictionary.is_some() {
                drop(stock);
                let spelling =
                    if batch.ids == IdKind::Name { Spelling::Names(batch) } else { Spelling::Decimal(batch.ids) };
                return self.take_keyed(rows, spelling, tally);
            }
            let piece = if stock.sieve.is_some() { &rows[..rows.len().min(self.piece())] } else { rows };
            let mut named = false;
            let done = stock.pour((piece, batch.weights), &mut passed, |rows| {
                let mut spool = stock.spool.lock();
                named = spool.tally.kind.join(batch.ids) == IdKind::Name;
                if named { Ok(0) } else { spool.push(rows, tally, self.row_limit(&stock)) }
            })?;
            drop(stock);
            if named {
                self.turn_to_names()?;
                continue;
            }
            if done < piece.len() {
                self.make_room_for_rows(&mut self.stock.write())?;
            }
            rows = &rows[done..];
        }
        Ok(())
    }

    pub(super) fn turn_to_names(&self) -> Result<()> {
        let mut stock = self.stock.write();
        if stock.dictionary.is_some() {
            return Ok(());
        }
        let numbers = std::mem::replace(stock.spool.get_mut(), Spool::new(self.storage));
        let numbers = self.begin_replay(&mut stock, numbers)?;
        drop(stock);
        // The other threads go on reading meanwhile.
        let (spelling, mut position) = (Spelling::Decimal(numbers.tally.kind), 0);
        let Some(spilled) = self.replay_held(spelling, numbers)? else { return Ok(()) };
        while position < spilled.spool.len() {
            position = self.replay_some(spelling, &spilled, position, 1)?;
        }
        Ok(())
    }

    /// Takes in the rows of `numbers` through the dictionary. If they are in scratch space, it returns them, for
    /// [`replay_some`](Self::replay_some).
    pub(super) fn take_sparse(&self, numbers: Spool) -> Result<Option<Spooled>> {
        let numbers = self.begin_replay(&mut self.stock.write(), numbers)?;
        self.replay_held(Spelling::Binary(numbers.tally.kind), numbers)
    }

    fn begin_replay(&self, stock: &mut Stock, mut numbers: Spool) -> Result<Spool> {
        if numbers.held() > self.room / 3 * 2 && self.wishes.hold.may_spill() {
            numbers.spill()?;
        }
        numbers.seal()?;
        (stock.replaying, stock.sieve) = (numbers.held(), None);
        stock.dictionary = Some(Dictionary::new(self.storage, self.room)?);
        Ok(numbers)
    }

    /// Replays a spool in memory, or returns one that is not.
    fn replay_held(&self, spelling: Spelling<'_>, spool: Spool) -> Result<Option<Spooled>> {
        let tally = spool.tally;
        if spool.is_spilled() {
            return Ok(Some(Spooled { spool, base: 0, ranks: None, code: tally.code(false) }));
        }
        spool.drain(|_, rows, held| {
            self.stock.write().replaying = held;
            self.take_keyed(rows, spelling, tally)
        })?;
        self.stock.write().replaying = 0;
        Ok(None)
    }

    /// Replays rows from `position` on until a checkpoint is due, and says how far it came.
    pub(super) fn replay_some(
        &self,
        spelling: Spelling<'_>,
        rows: &Spooled,
        position: u64,
        threads: usize,
    ) -> Result<u64> {
        let (range, lanes) = ((position..rows.spool.len(), true), &mut vec![(); threads]);
        scanner(self.storage, rows)?.scan_some(rows, range, lanes, |(), _, edges: &mut [Edge24]| {
            for edge in edges.iter_mut() {
                let (u, v) = edge.ends();
                *edge = bytemuck::cast([u as u64, v as u64, rows.code.bits(edge.key())]);
            }
            self.take_keyed(bytemuck::cast_slice(edges), spelling, rows.spool.tally)
        })
    }

    /// The rows that are numbered at a time. Each takes up to 128 bytes here, and as much again if its keys overflow.
    /// Large pieces make threads wait for each other less often.
    fn piece(&self) -> usize {
        (self.storage.budget.total() / 64 / self.storage.threads / 256).clamp(16, 2048)
    }

    fn take_keyed(&self, rows: &[Row], spelling: Spelling<'_>, tally: Tally) -> Result<()> {
        let (mut text, mut ends, mut work) = (Vec::new(), Vec::new(), Work::default());
        let tally = tally.renumbered(ABSENT.into());
        for rows in rows.chunks(self.piece()) {
            let ids = rows.as_flattened().chunks_exact(3).flat_map(|row| [row[0], row[1]]);
            let mut keys = Vec::with_capacity(2 * rows.len());
            text.clear();
            match spelling {
                Spelling::Names(batch) => {
                    keys.extend(rows.iter().flat_map(|row| [row[0], row[1]].map(|id| batch.name_bytes(id))))
                }
                Spelling::Binary(kind) => {
                    ids.for_each(|id| text.extend_from_slice(&(id ^ sign_flip(kind)).to_be_bytes()));
                    keys.extend(text.chunks_exact(8));
                }
                Spelling::Decimal(kind) => {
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
                done += self.take_some(&rows[done..], &keys[2 * done..], &mut work, tally)?;
            }
        }
        Ok(())
    }

    /// Takes the first rows, as many as there is room for, or else makes room. Returns how many it took.
    fn take_some(&self, rows: &[Row], mut keys: &[&[u8]], work: &mut Work, tally: Tally) -> Result<usize> {
        const IN_USE: &str = "a dictionary stays once it is there";
        let (Work { numbers, numbered, passed, queued }, stock) = (work, self.stock.read());
        if stock.overflow.is_some() {
            let (mut bytes, most) = (0, 128 * self.piece());
            let fits = |row: &&[&[u8]]| {
                bytes += row[0].len() + row[1].len();
                bytes <= most
            };
            keys = &keys[..2 * keys.chunks_exact(2).take_while(fits).count().max(1)];
        }
        numbers.resize(keys.len(), ABSENT);
        stock.dictionary.as_ref().expect(IN_USE).find(keys, numbers);
        if let Some(overflow) = &stock.overflow {
            overflow.mark(keys, numbers, queued);
            renumber(rows, numbers, numbered);
            let mut spool = stock.spool.lock();
            overflow.append(queued)?;
            return spool.push(numbered, tally, 0);
        }
        if !numbers.contains(&ABSENT) {
            renumber(rows, numbers, numbered);
            let push = |rows: &[Row]| stock.spool.lock().push(rows, tally, self.row_limit(&stock));
            if let done @ 1.. = stock.pour((numbered, tally.weight_kind()), passed, push)? {
                return Ok(done);
            }
        }
        drop(stock);

        let stock = &mut *self.stock.write();
        if stock.overflow.is_some() {
            return Ok(0);
        }
        let kept = if self.wishes.hold.may_spill() { overflow::memory(self.storage) } else { 0 };
        let beside = stock.replaying + stock.sieve.as_ref().map_or(0, Sieve::bytes);
        let limit = self.room.saturating_sub(beside + stock.spool.get_mut().held().max(kept));
        let known = stock.dictionary.as_mut().expect(IN_USE).insert_absent(keys, numbers, limit)?;
        renumber(rows, &numbers[..known], numbered);
        let taken = stock.spool.lock().push(numbered, tally, self.row_limit(stock))?;
        if taken < known / 2 {
            self.make_room_for_rows(stock)?;
        } else if known < keys.len() && stock.spool.get_mut().is_spilled() {
            stock.overflow = Some(Overflow::new(self.storage)?);
        } else if known < keys.len() {
            self.spill(stock)?;
        }
        Ok(taken)
    }

    fn row_limit(&self, stock: &Stock) -> usize {
        let room = if stock.folding && stock.replaying == 0 { before_folding(self.room) } else { self.room };
        room.saturating_sub(stock.replaying + stock.dictionary.as_ref().map_or(0, Dictionary::bytes))
    }

    /// What `bytes` for the input read so far would come to for all of it.
    fn projected(&self, bytes: usize) -> Option<u64> {
        let read = self.storage.meter.counts().input_read_bytes - self.input.1;
        Some((bytes as f64 * self.input.0? as f64 / read.max(1) as f64) as u64)
    }

    fn make_room_for_rows(&self, stock: &mut Stock) -> Result<()> {
        let limit = self.row_limit(stock);
        let spool = stock.spool.get_mut();
        if spool.is_spilled() || spool.held() + spool.step() <= limit {
            return Ok(());
        }
        stock.sieve = None;
        if !stock.folding || stock.replaying > 0 {
            return self.spill(stock);
        }
        let used = spool.held() + stock.dictionary.as_ref().map_or(0, Dictionary::bytes);
        let auto = self.wishes.hold == Hold::Auto;
        // One run of the kernel on all edges is faster than folding.
        let will_fit = auto && !stock.folded && self.projected(used).is_some_and(|all| all <= self.room as u64 / 8 * 7);
        let (names, order) = (stock.dictionary.as_ref(), (self.wishes.maximum, self.unsettled));
        let memory = self.room.saturating_sub(used);
        let folded = if will_fit { None } else { fold(self.storage, (&mut *spool, names), order, memory)? };
        stock.folded |= folded.is_some();
        // Folds that free little would come ever more often.
        stock.folding = folded.is_some() && spool.held() + spool.step() <= if auto { limit / 2 } else { limit / 8 * 7 };
        stock.sieve = folded.filter(|_| stock.folding).and_then(|folded| folded.sieve);
        Ok(())
    }

    fn spill(&self, stock: &mut Stock) -> Result<()> {
        if self.wishes.hold.may_spill() {
            (stock.folding, stock.sieve) = (false, None);
            let spool = stock.spool.get_mut();
            // Progress, unlike the bytes read, allows for the columns and parts of a file that are passed over.
            if let Some(Progress { done: done @ 1.., total: Some(total), .. }) = self.storage.monitor.progress()
                && self.input.0.is_some()
            {
                self.storage.expect_scratch((spool.held() as f64 * total as f64 / done as f64) as u64)?;
            }
            return spool.spill();
        }
        let (what, room) = (self.wishes.hold.purpose(), Bytes(self.room as u64));
        let need = match self.projected(self.room).filter(|_| self.wishes.hold == Hold::Memory) {
            Some(all) if all > self.room as u64 => {
                format!("about {} of memory, but the budget leaves {room}", Bytes(all))
            }
            _ => format!("more than the {room} of memory that the budget leaves"),
        };
        Err(Error::new(ErrorKind::Memory, format_args!("{what} needs {need}; raise --memory, or use --strategy auto")))
    }
}
