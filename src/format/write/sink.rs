//! Counted, double-buffered output: one block fills while the other is being compressed and written.

use std::path::Path;

use super::compress::{Compression, Compressor};
use super::target::{Target, failed};
use crate::error::Result;
use crate::storage::{Meter, Pending, Reservation, Storage};

/// Larger blocks save no more system calls worth having, and fall out of the processor's cache.
const LARGEST_BLOCK: usize = 1 << 20;
/// The least memory for both blocks together when there is a compressor. Compressing a block of that size takes far
/// longer than handing it to another thread.
const LEAST_BLOCKS: usize = 32 << 10;

pub(crate) struct Sink {
    storage: Storage,
    name: String,
    block: Vec<u8>,
    block_bytes: usize,
    /// `None` after a failure.
    spare: Option<Spare>,
    _memory: Reservation,
}

/// The target and the block that is not being filled.
enum Spare {
    Idle(CompressedTarget, Vec<u8>),
    Writing(Pending<Result<(CompressedTarget, Vec<u8>)>>),
}

/// The target, behind a compressor if its name asks for one.
struct CompressedTarget {
    target: Target,
    compressor: Option<Box<Compressor>>,
}

impl CompressedTarget {
    fn write(&mut self, mut bytes: &[u8], meter: &Meter) -> Result<()> {
        let Some(compressor) = &mut self.compressor else { return write_counted(&mut self.target, bytes, meter) };
        while !bytes.is_empty() {
            let (compressed, _) =
                compressor.step(Some(&mut bytes)).map_err(|cause| failed(self.target.name(), cause))?;
            write_counted(&mut self.target, compressed, meter)?;
        }
        Ok(())
    }

    /// Ends any compressed stream, and returns the target.
    fn complete(mut self, meter: &Meter) -> Result<Target> {
        while let Some(compressor) = &mut self.compressor {
            let (compressed, ended) = compressor.step(None).map_err(|cause| failed(self.target.name(), cause))?;
            write_counted(&mut self.target, compressed, meter)?;
            if ended {
                break;
            }
        }
        Ok(self.target)
    }
}

fn write_counted(target: &mut Target, bytes: &[u8], meter: &Meter) -> Result<()> {
    meter.operation().map_err(|cause| failed(target.name(), cause))?;
    target.write(bytes).map(|()| meter.output_written.add(bytes.len()))
}

impl Sink {
    /// Takes `memory` bytes from the budget, or up to 450 KiB if `memory` is too little for a compressor.
    pub(crate) fn new(storage: &Storage, target: Target, memory: usize) -> Result<Self> {
        let compression = Compression::of(Path::new(target.name()));
        let encoder = compression.map_or(0, |compression| compression.memory(memory));
        let block_bytes = (memory.saturating_sub(encoder).max(memory.min(LEAST_BLOCKS)) / 2).clamp(1, LARGEST_BLOCK);
        let _memory = storage.budget.reserve(2 * block_bytes + encoder, "writing the output")?;
        let compressor = compression.map(|compression| Compressor::new(compression, memory).map(Box::new)).transpose();
        let compressor = compressor.map_err(|cause| failed(target.name(), cause))?;
        Ok(Self {
            _memory,
            storage: storage.clone(),
            name: target.name().to_owned(),
            block: Vec::with_capacity(block_bytes),
            block_bytes,
            spare: Some(Spare::Idle(CompressedTarget { target, compressor }, Vec::with_capacity(block_bytes))),
        })
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// How much may be appended to the [`block`](Self::block).
    pub(super) fn free_bytes(&self) -> usize {
        self.block_bytes.saturating_sub(self.block.len())
    }

    /// The block that is being filled. A single row that is longer than a block may overfill it until the next flush.
    pub(super) fn block(&mut self) -> &mut Vec<u8> {
        &mut self.block
    }

    pub(crate) fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.free_bytes() == 0 {
                self.flush()?;
            }
            let (now, later) = bytes.split_at(self.free_bytes().min(bytes.len()));
            self.block.extend_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    /// Starts writing the current block in the background, and switches to the spare block.
    pub(super) fn flush(&mut self) -> Result<()> {
        let (mut output, empty) = self.wait()?;
        let mut full = std::mem::replace(&mut self.block, empty);
        let meter = self.storage.meter.clone();
        let block_bytes = self.block_bytes;
        self.spare = Some(Spare::Writing(self.storage.background.start(move || {
            output.write(&full, &meter)?;
            full.clear();
            full.shrink_to(block_bytes);
            Ok((output, full))
        })));
        Ok(())
    }

    pub(super) fn finish(self) -> Result<()> {
        self.complete()?.commit()
    }

    /// Writes what is left, and returns the file for the caller to commit.
    pub(crate) fn complete(mut self) -> Result<Target> {
        let (mut output, _) = self.wait()?;
        output.write(&self.block, &self.storage.meter)?;
        output.complete(&self.storage.meter)
    }

    fn wait(&mut self) -> Result<(CompressedTarget, Vec<u8>)> {
        self.storage.monitor.check()?;
        match self.spare.take() {
            Some(Spare::Idle(output, block)) => Ok((output, block)),
            Some(Spare::Writing(pending)) => pending.wait(),
            None => Err(failed(&self.name, std::io::Error::other("an earlier write failed"))),
        }
    }
}
