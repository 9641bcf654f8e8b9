//! Messages, which carry the schema, the dictionaries and the record batches.

use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{
    CompressionType, Endianness, MessageHeaderRef, MessageRef, MetadataVersion, RecordBatchRef, SchemaRef,
};

use super::buffer::Buffer;
use super::fields::{Fields, Parsed, Place};
use super::region::{Context, Region};
use crate::error::{Error, Result};
use crate::format::bytes::memory;

/// Smaller metadata is not charged to the budget.
pub(super) const SMALL_METADATA: usize = 64 << 10;
/// The most memory that a byte of metadata takes, stored and parsed.
pub(super) const PARSED_SIZE: usize = 8;
/// Stands before the length of a message's metadata, since Arrow 0.15.
pub(super) const CONTINUATION: [u8; 4] = [0xFF; 4];

/// Reads `metadata`, and gives its bytes to `parse`.
pub(super) fn parse<T>(metadata: &Region, parse: impl FnOnce(&[u8]) -> Parsed<T>) -> Result<T> {
    let (context, len) = (&metadata.context, metadata.len as usize);
    let reserve = || {
        memory::reserve(&context.storage, len.saturating_mul(PARSED_SIZE), &format!("{}: its metadata", context.name))
    };
    let _memory = (len > SMALL_METADATA).then(reserve).transpose()?;
    parse(&metadata.head(len)?)
        .map_err(|cause| cause.downcast().map_or_else(|cause| context.damaged(cause), |ours: Box<Error>| *ours))
}

/// The fields of a `schema` that is part of `metadata`.
pub(super) fn fields(schema: SchemaRef<'_>, version: MetadataVersion, metadata: &Region) -> Parsed<Fields> {
    let refusal = if schema.endianness()? == Endianness::Big {
        "big-endian Arrow data is not read; save the table as Parquet or CSV"
    } else if version < MetadataVersion::V4 {
        "Arrow data from before version 0.8 is not read; save the table as Parquet or CSV"
    } else {
        return Fields::parse(schema, (metadata.len as usize).max(SMALL_METADATA) * PARSED_SIZE);
    };
    Err(Error::input(&metadata.context.name, refusal).into())
}

/// A record batch, or a batch of a dictionary's values.
#[derive(Clone)]
pub(super) struct Message {
    pub metadata: Region,
    pub body: Region,
}

/// Whose values a batch of a dictionary has.
#[derive(Clone, Copy)]
pub(super) struct DictionaryHeader {
    pub id: i64,
    /// The values follow the dictionary's earlier ones. Otherwise they replace them.
    pub is_delta: bool,
}

impl Message {
    pub(super) fn batch(&self) -> Result<Batch> {
        parse(&self.metadata, |bytes| match MessageRef::read_as_root(bytes)?.header()? {
            Some(MessageHeaderRef::RecordBatch(batch)) => Batch::new(batch, &self.body, None),
            Some(MessageHeaderRef::DictionaryBatch(dictionary)) => {
                let header = DictionaryHeader { id: dictionary.id()?, is_delta: dictionary.is_delta()? };
                Batch::new(dictionary.data()?.ok_or("a dictionary has no values")?, &self.body, Some(header))
            }
            _ => Err("a message is not a record batch".into()),
        })
    }
}

/// The counts of one array.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub rows: u64,
    pub nulls: u64,
}

/// The parsed metadata of a [`Message`].
pub(super) struct Batch {
    pub rows: u64,
    pub dictionary: Option<DictionaryHeader>,
    body: Region,
    compression: Option<CompressionType>,
    nodes: Vec<Node>,
    /// The offset and the length of each buffer.
    buffers: Vec<[u64; 2]>,
    /// The number of text buffers in each column of views.
    text_buffers: Vec<usize>,
}

impl Batch {
    fn new(batch: RecordBatchRef<'_>, body: &Region, dictionary: Option<DictionaryHeader>) -> Parsed<Self> {
        let nodes = batch.nodes()?.into_iter().flatten();
        let buffers = batch.buffers()?.into_iter().flatten();
        let text_buffers = batch.variadic_buffer_counts()?.into_iter().flatten();
        Ok(Self {
            rows: batch.length()?.try_into()?,
            dictionary,
            body: body.clone(),
            compression: batch.compression()?.map(|compression| compression.codec()).transpose()?,
            nodes: nodes.map(|node| Node { rows: node.length() as u64, nulls: node.null_count() as u64 }).collect(),
            buffers: buffers.map(|buffer| [buffer.offset() as u64, buffer.length() as u64]).collect(),
            text_buffers: text_buffers.map(|count| Ok(u32::try_from(count)? as usize)).collect::<Parsed<_>>()?,
        })
    }

    pub(super) fn context(&self) -> &Context {
        &self.body.context
    }

    fn misfit(&self) -> Error {
        self.context().damaged("a record batch does not fit the schema")
    }

    /// Fails unless the batch has just the entries before `end`.
    pub(super) fn check_end(&self, end: Place) -> Result<()> {
        let fits = self.nodes.len() == end.nodes && self.buffers.len() == self.first_buffer(end);
        if fits { Ok(()) } else { Err(self.misfit()) }
    }

    fn first_buffer(&self, place: Place) -> usize {
        place.buffers + self.text_buffers.iter().take(place.views).sum::<usize>()
    }

    /// The counts of the column at `place`, which must have a value for each row.
    pub(super) fn node(&self, place: Place) -> Result<Node> {
        self.nodes.get(place.nodes).copied().filter(|node| node.rows == self.rows).ok_or_else(|| self.misfit())
    }

    /// The buffer at `index` among those of the column at `place`. The first tells which rows are null.
    pub(super) fn buffer(&self, place: Place, index: usize) -> Result<Buffer> {
        let &[offset, len] = self.buffers.get(self.first_buffer(place) + index).ok_or_else(|| self.misfit())?;
        Buffer::new(self.body.part(offset, len)?, self.compression)
    }

    /// The text buffers of the views at `place`.
    pub(super) fn text_buffers(&self, place: Place) -> Result<Vec<Buffer>> {
        (0..self.text_buffers.get(place.views).copied().unwrap_or(0))
            .map(|index| self.buffer(place, 2 + index))
            .collect()
    }
}
