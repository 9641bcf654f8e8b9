//! Finding the messages: through the footer of the file format, or one after another in the stream format.

use std::io::Read;

use polars_arrow_format::ipc::planus::{ReadAsRoot, Vector};
use polars_arrow_format::ipc::{BlockRef, FooterRef, MessageHeaderRef, MessageRef};

use super::fields::Fields;
use super::message::{self, CONTINUATION, Message, SMALL_METADATA};
use super::region::{Access, Context, Region, RegionWriter};
use crate::error::{Error, Result};
use crate::storage::Budget;

/// Starts and ends the file format.
pub(super) const SIGNATURE: &[u8] = b"ARROW1";

/// Where a file has a message.
pub(super) struct Block {
    offset: u64,
    metadata: u64,
    pub body: u64,
}

impl Block {
    pub(super) fn message(&self, file: &Region) -> Result<Message> {
        let framed = file.part(self.offset, self.metadata)?;
        let prefix = if framed.head(4)? == CONTINUATION { 8 } else { 4 };
        let metadata = framed.part(prefix, self.metadata.saturating_sub(prefix))?;
        Ok(Message { metadata, body: file.part(self.offset + self.metadata, self.body)? })
    }
}

pub(super) struct Footer {
    pub fields: Fields,
    pub dictionaries: Vec<Block>,
    pub batches: Vec<Block>,
    /// The stored size.
    pub len: usize,
}

impl Footer {
    pub(super) fn read(file: &Region) -> Result<Self> {
        let end = file.len.saturating_sub(10);
        let tail = file.part(end, file.len - end)?.head(10)?;
        let Some((len, SIGNATURE)) = tail.split_first_chunk() else {
            return Err(Error::input(
                &file.context.name,
                "no Arrow footer ends the file; it is cut off, or still being written",
            ));
        };
        let len = u32::from_le_bytes(*len);
        let metadata = file.part(end.wrapping_sub(len.into()), len.into())?;
        let blocks = |blocks: Option<Vector<'_, BlockRef<'_>>>| {
            let block = |block: BlockRef<'_>| Block {
                offset: block.offset() as u64,
                metadata: block.meta_data_length() as u64,
                body: block.body_length() as u64,
            };
            blocks.into_iter().flatten().map(block).collect()
        };
        message::parse(&metadata, |bytes| {
            let footer = FooterRef::read_as_root(bytes)?;
            Ok(Self {
                fields: message::fields(footer.schema()?.ok_or("it has no schema")?, footer.version()?, &metadata)?,
                dictionaries: blocks(footer.dictionaries()?),
                batches: blocks(footer.record_batches()?),
                len: bytes.len(),
            })
        })
    }
}

/// Where the bytes of a stream come from.
pub(super) enum Bytes<'a> {
    File(Region),
    /// A message's columns come one after another, so the message is copied before its rows are read. The allowances
    /// are the memory for such copies.
    Pipe {
        pipe: &'a mut dyn Read,
        batches: Budget,
        dictionaries: Budget,
    },
}

/// The messages of the stream format.
pub(super) struct Stream<'a> {
    pub context: Context,
    bytes: Bytes<'a>,
    /// The bytes that have been passed.
    position: u64,
    /// Passing bytes advances the run's progress.
    pub reports_progress: bool,
    has_ended: bool,
    /// The stream had the mark that writers put at its end.
    pub has_end_mark: bool,
}

impl<'a> Stream<'a> {
    pub(super) fn new(context: Context, bytes: Bytes<'a>) -> Self {
        Self { context, bytes, position: 0, reports_progress: false, has_ended: false, has_end_mark: false }
    }

    /// Reads the first message.
    pub(super) fn schema(&mut self) -> Result<Fields> {
        let metadata = self.metadata()?.ok_or_else(|| self.context.damaged("it has no schema"))?;
        message::parse(&metadata, |bytes| {
            let message = MessageRef::read_as_root(bytes)?;
            let Some(MessageHeaderRef::Schema(schema)) = message.header()? else {
                return Err("it has no schema".into());
            };
            message::fields(schema, message.version()?, &metadata)
        })
    }

    pub(super) fn next(&mut self) -> Result<Option<Message>> {
        let Some(metadata) = self.metadata()? else { return Ok(None) };
        let (len, is_dictionary) = message::parse(&metadata, |bytes| {
            let message = MessageRef::read_as_root(bytes)?;
            Ok((message.body_length()? as u64, matches!(message.header()?, Some(MessageHeaderRef::DictionaryBatch(_)))))
        })?;
        let allowance = match &self.bytes {
            Bytes::Pipe { dictionaries, .. } if is_dictionary => dictionaries.clone(),
            Bytes::Pipe { batches, .. } => batches.clone(),
            Bytes::File(_) => Budget::new(0),
        };
        Ok(Some(Message { metadata, body: self.take(len, &allowance)?.part(0, len)? }))
    }

    fn metadata(&mut self) -> Result<Option<Region>> {
        let allowance = Budget::new(SMALL_METADATA);
        let mut prefix = if self.has_ended { Vec::new() } else { self.take(4, &allowance)?.head(4)? };
        self.has_ended = prefix.is_empty();
        if self.has_ended {
            return Ok(None);
        } else if prefix == CONTINUATION {
            prefix = self.take(4, &allowance)?.head(4)?;
        }
        let len = u32::from_le_bytes(prefix.try_into().map_err(|_| self.context.damaged("it is cut off"))?).into();
        if len > 0 {
            return self.take(len, &allowance)?.part(0, len).map(Some);
        }
        (self.has_ended, self.has_end_mark) = (true, true);
        if self.take(1, &allowance)?.len > 0 {
            return Err(Error::input(
                &self.context.name,
                "the Arrow stream is followed by other bytes; give each stream as a file of its own",
            ));
        }
        Ok(None)
    }

    /// The next `len` bytes, or all that are left if those are fewer.
    fn take(&mut self, len: u64, allowance: &Budget) -> Result<Region> {
        let taken = match &mut self.bytes {
            Bytes::File(file) => file.part(self.position, len.min(file.len - self.position))?,
            Bytes::Pipe { pipe, .. } => {
                let mut copy = RegionWriter::new(&self.context, allowance, Access::InOrder);
                copy.copy(pipe, len)?;
                copy.finish()?
            }
        };
        self.position += taken.len;
        if self.reports_progress {
            self.context.storage.monitor.advance(taken.len);
        }
        Ok(taken)
    }
}
