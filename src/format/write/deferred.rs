//! Rows that wait in scratch space, as `.spw` blocks, until everything that a format must state before them is known.

use super::contents::Contents;
use crate::error::{Error, Result};
use crate::format::spw::{Block, HEADER, Packer};
use crate::graph::{Batch, IdKind, WeightKind};
use crate::storage::{Reservation, Storage, TapeReader, TapeWriter};

pub(crate) struct DeferredRows {
    packer: Packer,
    tape: TapeWriter<u8>,
    ids: IdKind,
    weights: Option<WeightKind>,
    _memory: Reservation,
}

impl DeferredRows {
    /// Takes at most `memory` bytes from the budget.
    pub(crate) fn new(storage: &Storage, memory: usize) -> Result<Self> {
        let packing = Packer::BYTES.min(memory / 2);
        Ok(Self {
            _memory: storage.budget.reserve(packing, "writing the output")?,
            tape: TapeWriter::new(storage, memory - packing)?,
            packer: Packer::default(),
            ids: IdKind::default(),
            weights: None,
        })
    }

    pub(crate) fn push(&mut self, batch: &Batch) -> Result<()> {
        self.ids = self.ids.join(batch.ids);
        if !batch.lone && !batch.rows.is_empty() {
            self.weights = Some(self.weights.unwrap_or(batch.weights).join(batch.weights));
        }
        self.packer.push(batch, &mut |block| self.tape.append(block))
    }

    /// The kinds that hold all the rows so far.
    pub(crate) fn contents(&self) -> Contents {
        Contents { ids: self.ids, weights: self.weights.unwrap_or_default() }
    }

    /// Calls `take` with the rows in order, all converted to the kinds of the [`contents`](Self::contents).
    pub(crate) fn replay(mut self, storage: &Storage, mut take: impl FnMut(&mut Batch) -> Result<()>) -> Result<()> {
        self.packer.flush(&mut |block| self.tape.append(block))?;
        let Contents { ids, weights } = self.contents();
        drop(self.packer);
        let mut bytes = Vec::new();
        let mut offset = HEADER as u64;
        let mut batch = Batch::default();
        let mut tape = TapeReader::new(storage, self.tape.finish()?, 0)?;
        while let ready @ [_, ..] = tape.peek()? {
            let count = ready.len().min(Block::stated_len(&bytes).unwrap_or(HEADER) - bytes.len());
            bytes.extend_from_slice(&ready[..count]);
            tape.consume(count);
            if Block::stated_len(&bytes) == Some(bytes.len()) {
                let decoded = Block::check(&bytes, offset).ok().and_then(|block| block.decode(&mut batch));
                decoded.ok_or_else(|| Error::io("read scratch data", std::io::ErrorKind::InvalidData.into()))?;
                if (batch.ids, batch.weights) != (ids, weights) {
                    batch.promote(ids, weights);
                }
                take(&mut batch)?;
                offset += bytes.len() as u64;
                bytes.clear();
            }
        }
        Ok(())
    }
}
