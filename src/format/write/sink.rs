//! Counted, double-buffered output: one block fills while the other is being compressed and written.

use std::path::Path;

use super::compress::{Compressor, Packing};
use super::target::{Target, failed};
use crate::error::Result;
use crate::storage::{Meter, Pending, Reservation, Storage};

/// Larger blocks save no more system calls worth having, and fall out of the processor's cache.
const LARGEST_BLOCK: usize = 1 << 20;
/// Both blocks together, beside a compressor. Compressing one takes far longer than handing it over.
const LEAST_PACKED: usize = 32 << 10;

pub(super) struct Sink {
    storage: Storage,
    name: String,
    block: Vec<u8>,
    block_bytes: usize,
    /// `None` after a failure.
    other: Option<Other>,
    _memory: Reservation,
}

/// The target and the block that is not being filled.
enum Other {
    Idle(Outlet, Vec<u8>),
    Writing(Pending<Result<(Outlet, Vec<u8>)>>),
}

/// The target, behind a compressor if its name asks for one.
struct Outlet {
    target: Target,
    compressor: Option<Box<Compressor>>,
}

impl Outlet {
    fn write(&mut self, mut bytes: &[u8], last: bool, meter: &Meter) -> Result<()> {
        let put = |target: &mut Target, bytes: &[u8]| {
            meter.operation().map_err(|cause| failed(target.name(), cause))?;
            target.write(bytes).map(|()| meter.output_written.add(bytes.len()))
        };
        let Some(compressor) = &mut self.compressor else { return put(&mut self.target, bytes) };
        let mut ended = !last;
        while !(bytes.is_empty() && ended) {
            let step = compressor.step(Some(&mut bytes).filter(|bytes| !bytes.is_empty()));
            let (packed, end) = step.map_err(|cause| failed(self.target.name(), cause))?;
            put(&mut self.target, packed)?;
            ended |= end;
        }
        Ok(())
    }
}

impl Sink {
    /// Takes `memory` bytes; up to 450 KiB if that is too little for a compressor.
    pub(super) fn new(storage: &Storage, target: Target, memory: usize) -> Result<Self> {
        let packing = Packing::of(Path::new(target.name()));
        let encoder = packing.map_or(0, |packing| packing.memory(memory));
        let block_bytes = (memory.saturating_sub(encoder).max(memory.min(LEAST_PACKED)) / 2).clamp(1, LARGEST_BLOCK);
        let _memory = storage.budget.reserve(2 * block_bytes + encoder, "writing the output")?;
        let compressor = packing.map(|packing| Compressor::new(packing, memory).map(Box::new)).transpose();
        let compressor = compressor.map_err(|cause| failed(target.name(), cause))?;
        Ok(Self {
            _memory,
            storage: storage.clone(),
            name: target.name().to_owned(),
            block: Vec::with_capacity(block_bytes),
            block_bytes,
            other: Some(Other::Idle(Outlet { target, compressor }, Vec::with_capacity(block_bytes))),
        })
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// How much may be appended to the [`block`](Self::block).
    pub(super) fn room(&self) -> usize {
        self.block_bytes.saturating_sub(self.block.len())
    }

    /// A single row longer than a block may overfill it, until the next flush.
    pub(super) fn block(&mut self) -> &mut Vec<u8> {
        &mut self.block
    }

    pub(super) fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            if self.room() == 0 {
                self.flush()?;
            }
            let (now, later) = bytes.split_at(self.room().min(bytes.len()));
            self.block.extend_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    /// Sends the block on its way, and takes up the other.
    pub(super) fn flush(&mut self) -> Result<()> {
        let (mut outlet, empty) = self.wait()?;
        let mut full = std::mem::replace(&mut self.block, empty);
        let (meter, block_bytes) = (self.storage.meter.clone(), self.block_bytes);
        self.other = Some(Other::Writing(self.storage.background.start(move || {
            outlet.write(&full, false, &meter)?;
            full.clear();
            full.shrink_to(block_bytes);
            Ok((outlet, full))
        })));
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<()> {
        let (mut outlet, _) = self.wait()?;
        outlet.write(&self.block, true, &self.storage.meter)?;
        outlet.target.commit()
    }

    fn wait(&mut self) -> Result<(Outlet, Vec<u8>)> {
        self.storage.monitor.check()?;
        match self.other.take() {
            Some(Other::Idle(outlet, block)) => Ok((outlet, block)),
            Some(Other::Writing(pending)) => pending.wait(),
            None => Err(failed(&self.name, std::io::Error::other("an earlier write failed"))),
        }
    }
}
