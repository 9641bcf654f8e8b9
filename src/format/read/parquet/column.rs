//! One column of one row group, decoded in steps.
//!
//! The crate's decoder is given one page at a time. So a page is freed before the next is loaded, and a dictionary is
//! freed once the column has fallen back to plain pages. The decoder would keep 32 bytes for each string of a
//! dictionary, so it is given a dictionary of the strings' offsets instead.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use parquet::basic::{Encoding, Type};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result as Decoded};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{self, ColumnDescriptor};

use super::errors::catch_damage;
use super::pages::{self, SharedFile};
use crate::error::Result;
use crate::format::parquet_error::wrap;
use crate::format::read::columnar::{ColumnKind, Cursor, Value};

/// The page that the decoder takes next.
#[derive(Clone, Default)]
struct PageSlot(Arc<Mutex<Option<Page>>>);

impl Iterator for PageSlot {
    type Item = Decoded<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.lock().take().map(Ok)
    }
}

impl PageReader for PageSlot {
    fn get_next_page(&mut self) -> Decoded<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> Decoded<Option<PageMetadata>> {
        let about = |page: &Page| PageMetadata {
            num_rows: None,
            num_levels: Some(page.num_values() as usize),
            is_dict: page.is_dictionary_page(),
        };
        Ok(self.0.lock().as_ref().map(about))
    }

    fn skip_next_page(&mut self) -> Decoded<()> {
        self.get_next_page().map(drop)
    }
}

pub(super) struct ColumnCursor {
    file: SharedFile,
    chunk: ColumnChunkMetaData,
    kind: ColumnKind,
    pages: SerializedPageReader<SharedFile>,
    /// The bytes of the file that hold the pages which have not been loaded.
    rest: Range<u64>,
    slot: PageSlot,
    decoder: Option<ColumnReader>,
    /// The decoder holds the chunk's dictionary.
    has_dictionary: bool,
    /// The dictionary page that `words` are offsets into.
    string_dictionary: Option<Bytes>,
    /// The rows of the current page that are not yet decoded.
    left: usize,
    /// The step's values are in `words` or in `strings`, with a filler for each null.
    words: Vec<u64>,
    strings: Vec<ByteArray>,
    /// The definition levels, which tell the rows of the step that have a value. Empty if all rows do.
    levels: Vec<i16>,
}

impl ColumnCursor {
    pub(super) fn new(file: &SharedFile, chunk: ColumnChunkMetaData) -> Result<Self> {
        let pages = catch_damage(file.0.name(), || SerializedPageReader::new(Arc::new(file.clone()), &chunk, 0, None))?;
        let (start, len) = chunk.byte_range();
        Ok(Self {
            file: file.clone(),
            kind: super::types::kind(chunk.column_descr()),
            chunk,
            pages,
            rest: start..start + len,
            slot: PageSlot::default(),
            decoder: None,
            has_dictionary: false,
            string_dictionary: None,
            left: 0,
            words: Vec::new(),
            strings: Vec::new(),
            levels: Vec::new(),
        })
    }

    /// Loads the next page. Returns false if there is none.
    fn next_page(&mut self) -> Decoded<bool> {
        if self.rest.is_empty() {
            return Ok(false);
        }
        let header = pages::page_header(&self.file, self.rest.start).map_err(wrap)?;
        self.rest.start = header.end;
        if header.uses_dictionary && self.has_dictionary {
            // An empty page makes the decoder drop the previous page.
            *self.slot.0.lock() = Some(Page::DataPage {
                buf: Bytes::from_static(&[0; 5]),
                num_values: 0,
                encoding: Encoding::RLE_DICTIONARY,
                def_level_encoding: Encoding::RLE,
                rep_level_encoding: Encoding::RLE,
                statistics: None,
            });
            self.read(1)?;
        } else {
            self.decoder = None;
            self.has_dictionary = false;
            self.string_dictionary = None;
        }
        let Some(page) = self.pages.get_next_page()? else { return Ok(false) };
        if page.is_dictionary_page() {
            return self.load_dictionary(page).map(|()| true);
        }
        if !matches!(page.encoding(), Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY) {
            self.has_dictionary = false;
            self.string_dictionary = None;
            self.decoder = Some(get_column_reader(self.chunk.column_descr_ptr(), Box::new(self.slot.clone())));
        } else if !self.has_dictionary {
            // The format allows a return to the dictionary after plain pages, though no common writer does that.
            let first =
                SerializedPageReader::new(Arc::new(self.file.clone()), &self.chunk, 0, None)?.get_next_page()?;
            let dictionary = first.filter(Page::is_dictionary_page).ok_or_else(|| damage("a dictionary is missing"))?;
            self.load_dictionary(dictionary)?;
        }
        self.left = page.num_values() as usize;
        *self.slot.0.lock() = Some(page).filter(|_| self.left > 0);
        Ok(true)
    }

    fn load_dictionary(&mut self, mut page: Page) -> Decoded<()> {
        (self.decoder, self.string_dictionary) = (None, None);
        let mut column = self.chunk.column_descr_ptr();
        if let (Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY, Page::DictionaryPage { buf, num_values, .. }) =
            (column.physical_type(), &mut page)
        {
            let mut offsets = Vec::with_capacity(4 * *num_values as usize);
            let mut at = 0;
            for _ in 0..*num_values {
                offsets.extend((at as u32).to_le_bytes());
                at = self.entry(buf, at).ok_or_else(|| damage("a dictionary is too short"))?.end;
            }
            self.string_dictionary = Some(std::mem::replace(buf, offsets.into()));
            let integers = Arc::new(types::Type::primitive_type_builder("offset", Type::INT32).build()?);
            column = Arc::new(ColumnDescriptor::new(integers, column.max_def_level(), 0, column.path().clone()));
        }
        *self.slot.0.lock() = Some(page);
        self.decoder = Some(get_column_reader(column, Box::new(self.slot.clone())));
        self.has_dictionary = true;
        // The decoder takes the dictionary, and then finds no page with rows.
        self.read(1).map(drop)
    }

    /// The bytes of the string whose entry starts at the offset `at` of a dictionary page.
    fn entry(&self, page: &[u8], at: usize) -> Option<Range<usize>> {
        let range = match self.chunk.column_type() {
            Type::BYTE_ARRAY => at + 4..at + 4 + u32::from_le_bytes(*page.get(at..)?.first_chunk()?) as usize,
            _ => at..at + usize::try_from(self.chunk.column_descr().type_length()).ok()?,
        };
        (range.end <= page.len()).then_some(range)
    }

    fn read(&mut self, count: usize) -> Decoded<usize> {
        let (words, strings) = (&mut self.words, &mut self.strings);
        let mut step = Step { count, levels: &mut self.levels, present: self.chunk.column_descr().max_def_level() };
        words.clear();
        strings.clear();
        match self.decoder.as_mut().expect("a page is loaded") {
            ColumnReader::Int32ColumnReader(column) if self.kind == ColumnKind::Unsigned => {
                step.read(column, words, |value| u64::from(value as u32))
            }
            ColumnReader::Int32ColumnReader(column) => step.read(column, words, |value| i64::from(value) as u64),
            ColumnReader::Int64ColumnReader(column) => step.read(column, words, |value| value as u64),
            ColumnReader::FloatColumnReader(column) => step.read(column, words, |value| value.to_bits().into()),
            ColumnReader::DoubleColumnReader(column) => step.read(column, words, f64::to_bits),
            ColumnReader::ByteArrayColumnReader(column) => step.read(column, strings, |value| value),
            ColumnReader::FixedLenByteArrayColumnReader(column) => step.read(column, strings, Into::into),
            ColumnReader::BoolColumnReader(column) => step.read(column, words, u64::from),
            ColumnReader::Int96ColumnReader(column) => step.read(column, strings, |value| {
                value.data().iter().flat_map(|part| part.to_le_bytes()).collect::<Vec<_>>().into()
            }),
        }
    }
}

impl Cursor for ColumnCursor {
    fn ready(&mut self) -> Result<usize> {
        self.strings.clear();
        let file = self.file.clone();
        catch_damage(file.0.name(), || {
            while self.left == 0 && self.next_page()? {}
            Ok(self.left)
        })
    }

    fn decode(&mut self, count: usize) -> Result<()> {
        let file = self.file.clone();
        self.left -= count;
        catch_damage(file.0.name(), || {
            if self.read(count)? == count { Ok(()) } else { Err(damage("a page is too short")) }
        })
    }

    fn words(&self) -> Option<&[u64]> {
        let are_words = self.levels.is_empty() && self.string_dictionary.is_none() && !self.words.is_empty();
        are_words.then_some(&self.words)
    }

    #[inline]
    fn value(&self, at: usize) -> Value<'_> {
        if self.levels.get(at).is_some_and(|&level| level != self.chunk.column_descr().max_def_level()) {
            return Value::Null;
        }
        match (&self.string_dictionary, self.words.get(at)) {
            (Some(page), Some(&offset)) => {
                Value::Bytes(&page[self.entry(page, offset as usize).expect("the offsets were checked")])
            }
            (None, Some(&word)) => Value::Word(word),
            (_, None) => Value::Bytes(self.strings[at].data()),
        }
    }
}

fn damage(cause: &str) -> ParquetError {
    ParquetError::General(cause.to_owned())
}

struct Step<'a> {
    count: usize,
    levels: &'a mut Vec<i16>,
    /// The level of a row that has a value.
    present: i16,
}

impl Step<'_> {
    /// Appends a value or a filler to `out` for each row, and counts the rows.
    fn read<T: DataType, V: Default>(
        &mut self,
        column: &mut ColumnReaderImpl<T>,
        out: &mut Vec<V>,
        convert: impl Fn(T::T) -> V,
    ) -> Decoded<usize> {
        let mut values = Vec::with_capacity(self.count);
        self.levels.clear();
        let (rows, ..) = column.read_records(self.count, Some(self.levels), None, &mut values)?;
        let mut values = values.into_iter().map(convert);
        if values.len() == rows {
            self.levels.clear();
            out.extend(values);
        } else {
            let value = |&level| if level == self.present { values.next().unwrap_or_default() } else { V::default() };
            out.extend(self.levels.iter().map(value));
        }
        Ok(rows)
    }
}
