//! Copying rows to a new spool in scratch space, under their final numbers and without self-loops.

use super::census::scanner;
use super::overflow::{MARK, Ranks, tape_of};
use super::spool::{Spool, Spooled};
use super::tally::Row;
use crate::error::Result;
use crate::graph::{Edge, Edge24, Record, prefetch};
use crate::storage::sort::retain;
use crate::storage::{Loader, Saver, Storage, TapeReader};

/// Set beside a mark that waits for its rank. No rank is so high.
const WAITING: u64 = 1 << 63;

pub(super) struct Rewrite {
    from: Spooled,
    to: Spool,
    /// `None` if the rows have their numbers.
    ranks: Option<Ranks>,
    vertices: u64,
    position: u64,
}

impl Rewrite {
    pub(super) fn new(storage: &Storage, from: Spooled, ranks: Option<Ranks>, vertices: u64) -> Result<Self> {
        let mut to = Spool::new(storage);
        to.spill()?;
        Ok(Self { from, to, ranks, vertices, position: 0 })
    }

    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put((self.vertices, self.position, self.ranks.is_some()));
        self.ranks.iter().for_each(|ranks| ranks.save(to));
        self.from.save(to)?;
        self.to.save(to)
    }

    pub(super) fn load(from: &mut Loader) -> Result<Self> {
        let (vertices, position, ranked): (_, _, bool) = from.get()?;
        let ranks = ranked.then(|| Ranks::load(from)).transpose()?;
        Ok(Self { from: Spooled::restore(from)?, to: Spool::load(from)?, ranks, vertices, position })
    }

    /// Returns the new spool and the number of its vertices. Calls `save` wherever a checkpoint can be saved.
    pub(super) fn run(mut self, storage: &Storage, save: &dyn Fn(&Self) -> Result<()>) -> Result<(Spool, u64)> {
        let table = self.ranks.as_ref().map(|ranks| ranks.known.table(storage, ranks.wide)).transpose()?;
        while self.position < self.from.spool.len() {
            save(&self)?;
            self.copy_some(storage, table.as_deref())?;
        }
        self.to.seal().map(|()| (self.to, self.vertices))
    }

    fn copy_some(&mut self, storage: &Storage, table: Option<&[u32]>) -> Result<()> {
        let (tally, code) = (self.from.spool.tally.renumbered(self.vertices), self.from.code);
        let (wide, mut readers) = (self.ranks.as_ref().is_some_and(|ranks| ranks.wide), Vec::new());
        for (tape, &taken) in self.ranks.iter().flat_map(|ranks| ranks.tapes.iter().zip(&ranks.taken)) {
            readers.push(TapeReader::starting_at(storage, (tape.clone(), taken), 0)?);
        }
        let to_rows = |edges: &mut [Edge24]| {
            storage.monitor.advance(edges.len() as u64);
            for edge in edges.iter_mut() {
                let (u, v) = edge.ends();
                *edge = bytemuck::cast([u as u64, v as u64, code.bits(edge.key())]);
            }
            table.iter().for_each(|table| rank_known(bytemuck::cast_slice_mut(edges), table, wide));
        };
        let append = |edges: &mut [Edge24]| {
            bytemuck::cast_slice_mut(edges).chunks_mut(ROWS).try_for_each(|rows: &mut [Row]| {
                rank_marked(rows, &mut readers, wide)?;
                let len = retain(rows, |&[u, v, _]| u != v);
                self.to.push(&rows[..len], tally, 0).map(drop)
            })
        };
        let range = self.position..self.from.spool.len();
        self.position = scanner(storage, &self.from)?.scan_some_in_order(&self.from, range, to_rows, append)?;
        self.ranks.iter_mut().for_each(|ranks| ranks.taken = readers.iter().map(TapeReader::position).collect());
        Ok(())
    }
}

/// Rows that are finished at a time, within the first-level cache.
const ROWS: usize = 512;

/// Gives each provisional number its rank in `table`, and leaves each mark [`WAITING`].
fn rank_known(rows: &mut [Row], table: &[u32], wide: bool) {
    /// As in the union-find, whose accesses are alike.
    const AHEAD: usize = 32;
    // Marks look up the first place, as which ends are marks is unpredictable.
    let place = |end: u64| std::hint::select_unpredictable(end < MARK.into(), (end as usize) << usize::from(wide), 0);
    for i in 0..rows.len() {
        if let Some(far) = rows.get(i + AHEAD) {
            far[..2].iter().for_each(|&end| prefetch(table.as_ptr().wrapping_add(place(end))));
        }
        for end in &mut rows[i][..2] {
            let high = if wide { table[place(*end) + 1] } else { 0 };
            let rank = u64::from(high) << 32 | u64::from(table[place(*end)]);
            *end = std::hint::select_unpredictable(*end < MARK.into(), rank, *end | WAITING);
        }
    }
}

/// Gives each mark in up to [`ROWS`] `rows` the next rank of its tape. The two of a self-loop share one.
fn rank_marked(rows: &mut [Row], tapes: &mut [TapeReader<u32>], wide: bool) -> Result<()> {
    let (mut waiting, mut count) = ([(0u16, 0u8); 2 * ROWS + 1], 0);
    for (row, &[u, v, _]) in (0..).zip(&*rows) {
        waiting[count] = (row, 0);
        count += usize::from(u >= WAITING);
        waiting[count] = (row, 1);
        count += usize::from((v >= WAITING) & (u != v));
    }
    for &(row, end) in &waiting[..count] {
        let (row, end) = (&mut rows[usize::from(row)], usize::from(end));
        let tape = &mut tapes[tape_of(row[end] as u32)];
        let mut word = || tape.next().map(|word| u64::from(word.expect("each mark has a rank")));
        let rank = word()? | if wide { word()? << 32 } else { 0 };
        if row[0] != row[1] {
            row[end] = rank;
        }
    }
    Ok(())
}
