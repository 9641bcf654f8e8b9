//! Parsed rows, kept so that no text is parsed twice: in memory at first, in scratch space once that is full.
//!
//! Rows are packed in 12, 16 or 24 bytes, whichever all rows so far fit. Each stretch of rows remembers its own
//! form, so a change of kind rewrites nothing. A vertex without an edge is kept as a self-loop.

mod edges;

use std::ops::Range;

pub(super) use edges::Spooled;

use super::packing::{Form, Packed, Packer, with_words};
use super::pages::Pages;
use super::recode::Recoder;
use super::tally::{Row, Tally};
use crate::error::Result;
use crate::graph::WeightKind;
use crate::storage::{ALIGN, Loader, Saver, Storage, TapeWriter};

enum Place {
    Memory(Pages),
    Writing(Box<dyn Packer>),
    Written(Box<dyn Packed>),
}

struct Stretch {
    form: Form,
    rows: Range<u64>,
    place: Place,
}

/// Which [`Place`] a checkpoint has.
#[derive(serde::Serialize, serde::Deserialize)]
enum Saved {
    Memory,
    Writing,
    Written,
}

impl Stretch {
    fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        let mut head = |saved| to.put((self.form, &self.rows, saved));
        match &self.place {
            Place::Memory(pages) => {
                head(Saved::Memory);
                pages.save(to)
            }
            Place::Writing(writer) => {
                head(Saved::Writing);
                writer.save(to)
            }
            Place::Written(tape) => {
                head(Saved::Written);
                tape.save(to);
                Ok(())
            }
        }
    }

    fn load(from: &mut Loader) -> Result<Self> {
        let (form, rows, saved): (Form, _, _) = from.get()?;
        let place = match saved {
            Saved::Memory => Place::Memory(Pages::load(from)?),
            Saved::Writing => Place::Writing(with_words!(form, N => Box::new(TapeWriter::<[u32; N]>::load(from)?))),
            Saved::Written => Place::Written(with_words!(form, N => Box::new(from.tape::<[u32; N]>()?))),
        };
        Ok(Self { form, rows, place })
    }

    fn len(&self) -> usize {
        (self.rows.end - self.rows.start) as usize
    }

    fn append(&self, packed: &[u8]) -> Result<()> {
        let Place::Writing(writer) = &self.place else { unreachable!("nothing is added to a sealed spool") };
        writer.append(packed)
    }

    fn recoder(&self) -> Recoder {
        let unit = if let Place::Written(tape) = &self.place { tape.block() } else { ALIGN };
        Recoder { size: self.form.bytes(), unit }
    }

    /// Visits its rows, if they are in memory, with their weights converted to `kind`.
    #[inline(always)]
    fn for_each(&self, kind: WeightKind, mut visit: impl FnMut(usize, Row)) {
        if let Place::Memory(pages) = &self.place {
            with_words!(self.form, N => {
                for (index, packed) in pages[..self.len() * 4 * N].chunks_exact(4 * N).enumerate() {
                    visit(self.rows.start as usize + index, self.form.unpack::<N>(packed, kind));
                }
            })
        }
    }
}

/// The memory for a tape's two blocks. Readers need room for several blocks, so they are smaller than they could be.
pub(super) fn tape_memory(storage: &Storage) -> usize {
    (storage.budget.total() / 50).min(1 << 20)
}

pub(super) struct Spool {
    storage: Storage,
    stretches: Vec<Stretch>,
    spilled: bool,
    /// The bytes of the rows in memory.
    held: usize,
    pub tally: Tally,
}

impl Spool {
    pub(super) fn new(storage: &Storage) -> Self {
        Self { storage: storage.clone(), stretches: Vec::new(), spilled: false, held: 0, tally: Tally::default() }
    }

    pub(super) fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put((self.spilled, self.held, self.tally, self.stretches.len()));
        self.stretches.iter().try_for_each(|stretch| stretch.save(to))
    }

    pub(super) fn load(from: &mut Loader) -> Result<Self> {
        let (spilled, held, tally, count): (_, _, _, usize) = from.get()?;
        let stretches = (0..count).map(|_| Stretch::load(from)).collect::<Result<_>>()?;
        Ok(Self { storage: from.storage.clone(), stretches, spilled, held, tally })
    }

    pub(super) fn len(&self) -> u64 {
        self.stretches.last().map_or(0, |stretch| stretch.rows.end)
    }

    pub(super) fn held(&self) -> usize {
        self.held
    }

    pub(super) fn is_spilled(&self) -> bool {
        self.spilled
    }

    /// The step in which memory is taken: small beside the budget, and few enough for any limit on mappings.
    pub(super) fn step(&self) -> usize {
        1 << (self.storage.budget.total() / 60).clamp(256, 32 << 20).ilog2()
    }

    /// Adds rows that `tally` covers, until more than `limit` bytes would be held. Returns how many it took.
    pub(super) fn push(&mut self, rows: &[Row], tally: Tally, limit: usize) -> Result<usize> {
        self.tally = self.tally.join(tally);
        let (form, mut rest) = (Form::fitting(&self.tally), rows);
        let (size, step) = (form.bytes(), self.step());
        while !rest.is_empty() {
            let open = |last: &Stretch| last.form == form && (self.spilled || (last.len() + 1) * size <= step);
            if !self.stretches.last().is_some_and(open) {
                if !self.spilled && self.held + step > limit {
                    break;
                }
                self.begin(form)?;
            }
            let last = self.stretches.last_mut().expect("one is open");
            let used = last.len() * size;
            let count = if let Place::Memory(pages) = &mut last.place {
                form.pack(rest, tally.weight_kind(), &mut pages[used..]);
                rest.len().min((step - used) / size)
            } else {
                let mut words = [0u32; 1536];
                let packed: &mut [u8] = bytemuck::cast_slice_mut(&mut words);
                let count = rest.len().min(packed.len() / size);
                form.pack(rest, tally.weight_kind(), packed);
                last.append(&packed[..count * size])?;
                count
            };
            last.rows.end += count as u64;
            rest = &rest[count..];
        }
        Ok(rows.len() - rest.len())
    }

    fn begin(&mut self, form: Form) -> Result<()> {
        self.seal()?;
        let place = if self.spilled {
            let memory = tape_memory(&self.storage);
            Place::Writing(with_words!(form, N => Box::new(TapeWriter::<[u32; N]>::new(&self.storage, memory)?)))
        } else {
            let mut pages = Pages::new(self.step(), self.step())?;
            pages.charge(&self.storage.budget, self.step(), "holding edges")?;
            self.held += self.step();
            Place::Memory(pages)
        };
        self.stretches.push(Stretch { form, rows: self.len()..self.len(), place });
        Ok(())
    }

    /// Ends the tape that is being written, if there is one. Needed before reading.
    pub(super) fn seal(&mut self) -> Result<()> {
        if let Some(Stretch { form, rows, place: Place::Writing(writer) }) =
            self.stretches.pop_if(|last| matches!(last.place, Place::Writing(_)))
        {
            self.stretches.push(Stretch { form, rows, place: Place::Written(writer.finish()?) });
        }
        Ok(())
    }

    /// Moves the rows to scratch space, where all further rows will go too.
    pub(super) fn spill(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.spilled, true) {
            return Ok(());
        }
        self.held = 0;
        for stretch in std::mem::take(&mut self.stretches) {
            if self.stretches.last().is_none_or(|last| last.form != stretch.form) {
                self.begin(stretch.form)?;
            }
            if let (Some(last), Place::Memory(pages)) = (self.stretches.last_mut(), &stretch.place) {
                last.append(&pages[..stretch.len() * stretch.form.bytes()])?;
                last.rows.end = stretch.rows.end;
            }
        }
        Ok(())
    }

    /// Visits the rows of a spool in memory whose bits are set in `chosen`, which starts with word `from` of all rows'
    /// bits, and clears the bit of each for which `visit` returns false. All weights are of the tally's kind.
    #[inline(always)]
    pub(super) fn sift(&self, from: usize, chosen: &mut [u64], mut visit: impl FnMut(usize, Row) -> bool) {
        let (kind, to) = (self.tally.weight_kind(), from + chosen.len());
        let passed = self.stretches.partition_point(|stretch| stretch.rows.end <= 64 * from as u64);
        for Stretch { form, rows, place } in
            self.stretches[passed..].iter().take_while(|next| next.rows.start < 64 * to as u64)
        {
            let Place::Memory(pages) = place else { continue };
            let (packed, start, end) = (&**pages, rows.start as usize, rows.end as usize);
            for index in (start / 64).max(from)..end.div_ceil(64).min(to) {
                let (word, first) = (&mut chosen[index - from], 64 * index);
                let inside = u64::MAX << start.saturating_sub(first) & u64::MAX >> (first + 64).saturating_sub(end);
                let (mut left, mut refused) = (*word & inside, 0);
                while left != 0 {
                    let bit = left.trailing_zeros() as usize;
                    let row = with_words!(form, N => form.unpack::<N>(&packed[(first + bit - start) * 4 * N..][..4 * N], kind));
                    refused |= u64::from(!visit(first + bit, row)) << bit;
                    left &= left - 1;
                }
                *word ^= refused;
            }
        }
    }

    /// Hands over the rows of a spool in memory, a few at a time, with the position of the first and the bytes that
    /// are still held. Memory is freed on the way.
    pub(super) fn drain(mut self, mut take: impl FnMut(usize, &mut Vec<Row>, usize) -> Result<()>) -> Result<()> {
        const AT_ONCE: usize = 1024;
        let mut rows = Vec::with_capacity(AT_ONCE);
        for stretch in std::mem::take(&mut self.stretches) {
            let mut outcome = Ok(());
            stretch.for_each(
                self.tally.weight_kind(),
                #[inline(always)]
                |position, row| {
                    rows.push(row);
                    if rows.len() == AT_ONCE || position as u64 + 1 == stretch.rows.end {
                        if outcome.is_ok() {
                            outcome = take(position + 1 - rows.len(), &mut rows, self.held);
                        }
                        rows.clear();
                    }
                },
            );
            outcome?;
            self.held -= self.step();
        }
        Ok(())
    }

    fn stretch_at(&self, position: u64) -> &Stretch {
        &self.stretches[self.stretches.partition_point(|stretch| stretch.rows.end <= position)]
    }
}
