//! Bytes that can be read at any offset: a part of a file, or a copy in memory and scratch space.

use std::fmt::Display;
use std::io::{self, Read};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::storage::{ALIGN, Budget, InputFile, Reservation, Source, Storage, Tape, TapeWriter};

/// The most bytes that are read or copied at a time.
pub(super) const PIECE: usize = 32 << 10;

/// The input that is being read.
#[derive(Clone)]
pub(super) struct Context {
    pub storage: Storage,
    pub name: Arc<str>,
}

impl Context {
    pub(super) fn damaged(&self, cause: impl Display) -> Error {
        Error::input(&self.name, format_args!("the Arrow data is damaged ({cause}); get it again"))
    }

    /// Recovers an error of ours that has passed through [`Read`]. Any other error comes from a decoder.
    pub(super) fn recover(&self, cause: io::Error) -> Error {
        cause.downcast().unwrap_or_else(|cause| self.damaged(cause))
    }
}

enum Store {
    File(InputFile),
    /// The bytes that fitted in memory, and then the rest.
    Copy {
        memory: Vec<u8>,
        rest: Tape<u8>,
        _reservations: Vec<Reservation>,
    },
}

/// Reading a region through [`Read`] moves its start.
#[derive(Clone)]
pub(super) struct Region {
    pub context: Context,
    store: Arc<Store>,
    start: u64,
    pub len: u64,
}

impl Region {
    pub(super) fn of_file(storage: &Storage, file: InputFile) -> Self {
        let context = Context { storage: storage.clone(), name: file.name().into() };
        Self { context, start: 0, len: file.len().unwrap_or(0), store: Arc::new(Store::File(file)) }
    }

    pub(super) fn part(&self, offset: u64, len: u64) -> Result<Self> {
        self.check(offset, len).map(|()| Self { start: self.start + offset, len, ..self.clone() })
    }

    fn check(&self, offset: u64, len: u64) -> Result<()> {
        let fits = offset.checked_add(len).is_some_and(|end| end <= self.len);
        if fits { Ok(()) } else { Err(self.context.damaged("it is cut off, or an offset is wrong")) }
    }

    pub(super) fn is_in_memory(&self) -> bool {
        matches!(&*self.store, Store::Copy { rest, .. } if rest.is_empty())
    }

    /// Fills `buffer` from `offset` on.
    #[inline]
    pub(super) fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.check(offset, buffer.len() as u64)?;
        let mut filled = 0;
        while filled < buffer.len() {
            filled += self.read_some(self.start + offset + filled as u64, &mut buffer[filled..])?;
        }
        Ok(())
    }

    /// As [`read_at`](Self::read_at), but keeps the rest of the last block of scratch space in `ahead`. So reads in
    /// ascending order load each block once.
    #[inline]
    pub(super) fn read_ascending(&self, offset: u64, mut buffer: &mut [u8], ahead: &mut ReadAhead) -> Result<()> {
        if self.is_in_memory() {
            return self.read_at(offset, buffer);
        }
        self.check(offset, buffer.len() as u64)?;
        let mut at = self.start + offset;
        while !buffer.is_empty() {
            if !(ahead.start..ahead.start + ahead.bytes.len() as u64).contains(&at) {
                ahead.start = at;
                ahead.bytes.resize((self.start + self.len - at).min(ALIGN as u64) as usize, 0);
                let len = self.read_some(at, &mut ahead.bytes)?;
                ahead.bytes.truncate(len);
            }
            let kept = &ahead.bytes[(at - ahead.start) as usize..];
            let filled;
            (filled, buffer) = buffer.split_at_mut(kept.len().min(buffer.len()));
            filled.copy_from_slice(&kept[..filled.len()]);
            at += filled.len() as u64;
        }
        Ok(())
    }

    /// The first `len` bytes, or all if there are fewer.
    pub(super) fn head(&self, len: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.len.min(len as u64) as usize];
        self.read_at(0, &mut bytes).map(|()| bytes)
    }

    /// Reads from the offset `at` of the store, and no further than the end of a block of scratch space.
    #[inline]
    fn read_some(&self, at: u64, buffer: &mut [u8]) -> Result<usize> {
        match &*self.store {
            Store::File(file) => file.read_unaligned(at, buffer).map(|()| buffer.len()),
            Store::Copy { memory, .. } if at < memory.len() as u64 => {
                let len = buffer.len().min(memory.len() - at as usize);
                buffer[..len].copy_from_slice(&memory[at as usize..][..len]);
                Ok(len)
            }
            Store::Copy { memory, rest, .. } => {
                let (from, block) = (at - memory.len() as u64, rest.least_buffer());
                let mut stage = vec![0; block + ALIGN];
                let aligned = stage.as_ptr().addr().wrapping_neg() % ALIGN;
                let wanted = from..rest.reach(from, block).min(from + buffer.len() as u64);
                let bytes = rest.read(wanted, &mut stage[aligned..][..block])?;
                buffer[..bytes.len()].copy_from_slice(bytes);
                Ok(bytes.len())
            }
        }
    }
}

impl Read for Region {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let most = self.len.min(buffer.len() as u64) as usize;
        let len =
            if most == 0 { 0 } else { self.read_some(self.start, &mut buffer[..most]).map_err(io::Error::other)? };
        self.start += len as u64;
        self.len -= len as u64;
        Ok(len)
    }
}

/// The bytes of one region that [`Region::read_ascending`] has loaded last.
#[derive(Default)]
pub(super) struct ReadAhead {
    start: u64,
    bytes: Vec<u8>,
}

/// How a copy will be read. Scratch space is read in whole blocks, so this decides their size.
#[derive(Clone, Copy)]
pub(super) enum Access {
    InOrder,
    Random,
}

/// Makes a [`Region`]: in memory as far as an allowance goes, and then in scratch space.
pub(super) struct RegionWriter<'a> {
    context: &'a Context,
    allowance: &'a Budget,
    access: Access,
    memory: Vec<u8>,
    reservations: Vec<Reservation>,
    rest: Option<TapeWriter<u8>>,
    pub len: u64,
}

impl<'a> RegionWriter<'a> {
    /// The memory that writing takes from the run's budget, apart from the allowance.
    pub(super) const MEMORY: usize = 2 * PIECE;

    pub(super) fn new(context: &'a Context, allowance: &'a Budget, access: Access) -> Self {
        Self { context, allowance, access, memory: Vec::new(), reservations: Vec::new(), rest: None, len: 0 }
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        if let Some(rest) = &self.rest {
            return rest.append(bytes);
        }
        if let Ok(reservation) = self.allowance.reserve(bytes.len(), "") {
            self.reservations.push(reservation);
            self.memory.extend_from_slice(bytes);
            return Ok(());
        }
        let memory = if let Access::Random = self.access { 2 * ALIGN } else { Self::MEMORY };
        self.rest.insert(TapeWriter::new(&self.context.storage, memory)?).append(bytes)
    }

    /// Appends the first `most` bytes of `input`, or all if it has fewer. Returns their number.
    pub(super) fn copy(&mut self, input: &mut dyn Read, most: u64) -> Result<u64> {
        let (mut piece, mut left) = (vec![0; most.min(PIECE as u64) as usize], most);
        while left > 0 {
            let wanted = left.min(PIECE as u64) as usize;
            match input.read(&mut piece[..wanted]).map_err(|cause| self.context.recover(cause))? {
                0 => break,
                len => left -= self.append(&piece[..len]).map(|()| len as u64)?,
            }
        }
        Ok(most - left)
    }

    pub(super) fn finish(self) -> Result<Region> {
        let rest = self.rest.map_or(Ok(Tape::default()), TapeWriter::finish)?;
        let store = Arc::new(Store::Copy { memory: self.memory, rest, _reservations: self.reservations });
        Ok(Region { context: self.context.clone(), store, start: 0, len: self.len })
    }
}
