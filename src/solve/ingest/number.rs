//! After the read: final vertex numbers, and the choice of what stays in memory.

use super::dictionary::{self, Dictionary};
use super::fold::{Unsettled, fold};
use super::intake::{Intake, Spelling, Stock};
use super::labels::Ids;
use super::overflow::Overflow;
use super::rewrite::Rewrite;
use super::spool::{Spool, Spooled};
use super::{Hold, Level, Store, Wishes, census};
use crate::error::{Error, Result};
use crate::format::read::Reading;
use crate::graph::{IdKind, WeightCode, Width, with_edge_type};
use crate::kernel::Kernel;
use crate::storage::{Loader, Saver, Storage};

/// The bytes that `edges` take in memory, and that must be free beside them for the kernel and the output.
pub(super) fn loaded_bytes(storage: &Storage, width: Width, span: u64, edges: u64) -> usize {
    let output = (storage.budget.total() / 8).min(8 << 20);
    // Beyond this nothing fits, and the sums below could overflow.
    let [span, edges] = [span, edges].map(|count| count.min(1 << 50) as usize);
    with_edge_type!(width, E => edges * size_of::<E>() + Kernel::Auto.need::<E>(storage, span, edges) + output)
}

/// The largest dictionary that stays in memory beside edges in scratch space.
pub(super) fn most_resident(storage: &Storage) -> usize {
    storage.budget.total() / 16
}

/// The largest table of ranks that is applied on every pass; with a larger one, the rows are rewritten once.
/// It lets 2^22 names through at 128M.
pub(super) fn most_ranks(storage: &Storage) -> usize {
    storage.budget.total() / 7
}

pub(super) struct Numbered {
    pub store: Store,
    pub ids: Ids,
    pub span: u64,
    pub vertices: u64,
}

pub(super) struct Numbering<'a> {
    pub storage: &'a Storage,
    pub wishes: Wishes,
    pub found: Found,
}

/// What the read has found.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Found {
    pub reading: Reading,
    pub kind: IdKind,
    pub code: WeightCode,
    pub folded: bool,
}

impl Numbering<'_> {
    fn save(&self, level: Level, own: &dyn Fn(&mut Saver<'_>) -> Result<()>) -> Result<()> {
        self.storage.save(&mut |to| {
            to.put(level);
            to.put(&self.found);
            own(to)
        })
    }

    /// Goes on from a checkpoint that was saved at `level`.
    pub(super) fn resume(&self, level: Level, mut from: Loader) -> Result<Numbered> {
        if level == Level::Rewrite {
            let (ids, rewrite) = (Ids::load(&mut from)?, Rewrite::load(&mut from)?);
            drop(from);
            return self.rewrite(ids, rewrite);
        }
        let mut intake = Intake::new(self.storage, self.wishes, 0, (None, None));
        let (position, rows) = (from.get()?, Spooled::restore(&mut from)?);
        intake.load(&mut from)?;
        drop(from);
        self.replay(intake, Some(rows), position)
    }

    fn rewrite(&self, ids: Ids, rewrite: Rewrite) -> Result<Numbered> {
        let save = |rewrite: &Rewrite| self.save(Level::Rewrite, &|to| ids.save(to).and_then(|()| rewrite.save(to)));
        let (spool, span) = rewrite.run(self.storage, &save)?;
        Ok(Numbered { store: Store::Spooled(self.plain(spool, 0)), ids, span, vertices: span })
    }

    pub(super) fn width(&self, span: u64) -> Width {
        Width::fitting(span, self.found.code.largest_key()).max(self.wishes.least_width)
    }

    /// The bytes that loading `spool` needs, and those that there are for it.
    fn balance(&self, spool: &Spool, span: u64) -> (usize, usize) {
        (loaded_bytes(self.storage, self.width(span), span, spool.len()), self.storage.budget.free() + spool.held())
    }

    fn can_load(&self, spool: &Spool, span: u64) -> bool {
        let (need, room) = self.balance(spool, span);
        self.wishes.hold != Hold::Stored && !spool.is_spilled() && need <= room
    }

    /// Folds once more if that is under way, or if it may let the edges stay in memory.
    pub(super) fn last_fold(&self, stock: &mut Stock) -> Result<()> {
        let (spool, names) = (stock.spool.get_mut(), stock.dictionary.as_ref());
        let span = names.map_or(spool.tally.span().1.min(2 * spool.len()), |names| names.len() as u64);
        if self.wishes.hold.may_fold() && !spool.is_spilled() && (stock.folded || !self.can_load(spool, span)) {
            let order = (self.wishes.maximum, Unsettled { ids: false, weights: false });
            let memory = self.storage.budget.free().saturating_sub(2 * spool.step());
            stock.folded |= fold(self.storage, (spool, names), order, memory)?.is_some();
        }
        Ok(())
    }

    /// Leaves the rows in memory if they can be loaded, and otherwise moves them to scratch space.
    fn settle(&self, mut rows: Spooled, ids: Ids, span: u64, vertices: u64) -> Result<Numbered> {
        if self.can_load(&rows.spool, span) {
            return Ok(Numbered { store: Store::Held(rows), ids, span, vertices });
        }
        if !self.wishes.hold.may_spill() {
            let (need, room) = self.balance(&rows.spool, span);
            return Err(Error::memory(self.wishes.hold.purpose(), need as u64, room as u64));
        }
        if rows.ranks.as_ref().is_some_and(|ranks| size_of_val(&**ranks) > most_ranks(self.storage)) {
            return self.rewrite(ids, Rewrite::new(self.storage, rows, None, span)?);
        }
        rows.spool.spill()?;
        rows.spool.seal()?;
        Ok(Numbered { store: Store::Spooled(rows), ids, span, vertices })
    }

    fn plain(&self, spool: Spool, base: u64) -> Spooled {
        Spooled { spool, base, ranks: None, code: self.found.code }
    }

    /// Ids from `base` on become the vertices from 0 on.
    pub(super) fn by_offset(&self, spool: Spool, (base, span): (u64, u64), vertices: u64) -> Result<Numbered> {
        self.settle(self.plain(spool, base), Ids::From(base), span, vertices)
    }

    /// Numbers numeric ids, of which `distinct` says how many there are if that is known.
    pub(super) fn numbers(&self, spool: Spool, mut distinct: Option<u64>) -> Result<Numbered> {
        let (storage, (base, span)) = (self.storage, spool.tally.span());
        let rows = self.plain(spool, base);
        if distinct.is_none() && census::is_dense(storage, span, 2 * rows.spool.len()) {
            distinct = census::count(storage, &rows, span)?.map(|census| census.distinct);
        }
        if let Some(distinct) = distinct.filter(|&distinct| census::is_dense(storage, span, distinct)) {
            return self.by_offset(rows.spool, (base, span), distinct);
        }
        let intake = Intake::new(storage, self.wishes, storage.budget.free() + rows.spool.held(), (None, None));
        let spilled = intake.take_sparse(rows.spool)?;
        self.replay(intake, spilled, 0)
    }

    /// Takes the `spilled` rows from `position` on through the dictionary of `intake`.
    fn replay(&self, intake: Intake<'_>, spilled: Option<Spooled>, mut position: u64) -> Result<Numbered> {
        while let Some(rows) = spilled.as_ref().filter(|rows| position < rows.spool.len()) {
            self.save(Level::Replay, &|to| {
                to.put(position);
                rows.save(to)?;
                intake.save(to)
            })?;
            position =
                intake.replay_some(Spelling::Binary(rows.spool.tally.kind), rows, position, self.storage.threads)?;
        }
        drop(spilled);
        let Stock { spool, dictionary, overflow, .. } = intake.finish()?;
        self.keys(spool.into_inner(), dictionary.expect("a replay starts one"), overflow)
    }

    /// Replaces provisional numbers by the ranks of their keys.
    pub(super) fn keys(
        &self,
        mut spool: Spool,
        dictionary: Dictionary,
        overflow: Option<Overflow>,
    ) -> Result<Numbered> {
        let storage = self.storage;
        if let Some(overflow) = overflow {
            let (run, ranks) = overflow.number(storage, dictionary, self.wishes.least_width)?;
            let rewrite = Rewrite::new(storage, self.plain(spool, 0), Some(ranks), run.end.rank)?;
            return self.rewrite(Ids::Stored(run), rewrite);
        }
        let (cells, span) = (dictionary.cells(), dictionary.len() as u64);
        let lexicon = dictionary.into_lexicon()?;
        let (need, room) = self.balance(&spool, span);
        let all_fits = self.can_load(&spool, span) && need + 4 * cells <= room && 4 * cells <= storage.budget.free();
        let (ranks, ids) = if all_fits || !self.wishes.hold.may_spill() {
            (dictionary::ranks(storage, &lexicon.starts, cells)?, Ids::Resident(lexicon))
        } else if lexicon.bytes() <= most_resident(storage) {
            spool.spill()?;
            spool.seal()?;
            (dictionary::ranks(storage, &lexicon.starts, cells)?, Ids::Resident(lexicon))
        } else {
            let run = lexicon.store(storage)?;
            drop(lexicon.entries);
            let starts = lexicon.starts;
            (dictionary::ranks(storage, &starts, cells)?, Ids::Stored(run))
        };
        self.settle(Spooled { ranks: Some(ranks), ..self.plain(spool, 0) }, ids, span, span)
    }
}
