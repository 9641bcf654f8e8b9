//! Turning a table's values into text on another thread, while the caller finds the next rows.

use super::table::Table;
use super::target::Target;
use crate::error::Result;
use crate::graph::Weight;
use crate::storage::{Pending, Reservation, Storage};

/// Values wait as a tag and a 64-bit word. The word of a text is its length, and its bytes follow.
const VALUE_BYTES: usize = 9;
const INTEGER: u8 = 0;
const UNSIGNED: u8 = 1;
const FLOAT32: u8 = 2;
const FLOAT64: u8 = 3;
const NAME: u8 = 4;
const WORD: u8 = 5;

pub(super) struct Formatter {
    storage: Storage,
    /// The values of a row.
    width: usize,
    values: Vec<u8>,
    /// The values are handed over once they take so many bytes.
    batch_bytes: usize,
    /// The table, and the list that is not being filled. `None` after a failure.
    spare: Option<Spare>,
    _memory: Reservation,
}

enum Spare {
    Idle(Box<Table>, Vec<u8>),
    Formatting(Pending<Result<(Box<Table>, Vec<u8>)>>),
}

impl Formatter {
    /// Formats rows of `width` values for `table`. Takes `memory` bytes from the budget.
    pub(super) fn new(storage: &Storage, table: Table, width: usize, memory: usize) -> Result<Self> {
        // An eighth of each list is left for the row that fills it.
        let (list, batch_bytes) = (|| Vec::with_capacity(memory / 2), memory / 16 * 7);
        Ok(Self {
            _memory: storage.budget.reserve(memory, "writing the output")?,
            storage: storage.clone(),
            width,
            values: list(),
            batch_bytes,
            spare: Some(Spare::Idle(Box::new(table), list())),
        })
    }

    #[inline(always)]
    fn push(&mut self, tag: u8, word: u64) {
        let mut value = [tag; VALUE_BYTES];
        value[1..].copy_from_slice(&word.to_le_bytes());
        self.values.extend_from_slice(&value);
    }

    #[inline(always)]
    pub(super) fn number(&mut self, number: Weight) {
        let tag = match number {
            Weight::Integer(_) => INTEGER,
            Weight::Unsigned(_) => UNSIGNED,
            Weight::Float32(_) => FLOAT32,
            Weight::Float64(_) => FLOAT64,
        };
        self.push(tag, number.bits());
    }

    /// Adds the user's text, which may need quotes.
    #[inline(always)]
    pub(super) fn name(&mut self, name: &str) {
        self.push(NAME, name.len() as u64);
        self.values.extend_from_slice(name.as_bytes());
    }

    /// Adds text that needs no quotes.
    pub(super) fn word(&mut self, word: &str) {
        self.push(WORD, word.len() as u64);
        self.values.extend_from_slice(word.as_bytes());
    }

    #[inline(always)]
    pub(super) fn end_row(&mut self) -> Result<()> {
        if self.values.len() >= self.batch_bytes { self.hand_over() } else { Ok(()) }
    }

    fn hand_over(&mut self) -> Result<()> {
        let (mut table, empty) = self.wait()?;
        let (mut full, width) = (std::mem::replace(&mut self.values, empty), self.width);
        let job = move || {
            format(&full, width, &mut table)?;
            full.clear();
            Ok((table, full))
        };
        self.spare = Some(match self.storage.threads {
            1 => job().map(|(table, empty)| Spare::Idle(table, empty))?,
            _ => Spare::Formatting(self.storage.background.start(job)),
        });
        Ok(())
    }

    fn wait(&mut self) -> Result<(Box<Table>, Vec<u8>)> {
        match self.spare.take().expect("no row follows a failure") {
            Spare::Idle(table, empty) => Ok((table, empty)),
            Spare::Formatting(pending) => pending.wait(),
        }
    }

    /// Writes what is left, and returns the file for the caller to commit. A terminal needs no commit.
    pub(super) fn complete(mut self) -> Result<Option<Target>> {
        let (mut table, _) = self.wait()?;
        format(&self.values, self.width, &mut table)?;
        table.complete()
    }
}

/// Writes `values`, which are whole rows of `width` values, to `table`.
fn format(mut values: &[u8], width: usize, table: &mut Table) -> Result<()> {
    let (mut integer, mut decimal) = (itoa::Buffer::new(), zmij::Buffer::new());
    while !values.is_empty() {
        for _ in 0..width {
            let ([tag, word @ ..], rest) = values.split_first_chunk::<VALUE_BYTES>().expect("the row is whole");
            let word = u64::from_le_bytes(*word);
            let text;
            (text, values) = rest.split_at(if *tag >= NAME { word as usize } else { 0 });
            match *tag {
                INTEGER => table.plain(integer.format(word as i64).as_bytes()),
                UNSIGNED => table.plain(integer.format(word).as_bytes()),
                FLOAT32 => table.plain(decimal.format(f32::from_bits(word as u32)).as_bytes()),
                FLOAT64 => table.plain(decimal.format(f64::from_bits(word)).as_bytes()),
                NAME => table.text(text)?,
                _ => table.plain(text),
            }
        }
        table.end_row()?;
    }
    Ok(())
}
