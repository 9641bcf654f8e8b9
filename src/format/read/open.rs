//! Opening one file: decompressing it, decoding its text, and handing it to the reader of its format.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

use super::detect::is_plain_tsv;
use super::summary::FileSummary;
use super::{dimacs, edges, jsonl, matrix, metis, mtx, pajek, pbbs, phylip, raw, spw, unsupported};
use crate::error::{Error, ErrorKind, Result};
use crate::format::bytes::{
    Codec, Decompressed, Evidence, FileStream, Peekable, Transcoded, decodes_as_gzip, unmarked_utf16,
};
use crate::format::input::{KeptHeads, check_rereadable};
use crate::format::options::Format;
use crate::format::parse::text;
use crate::format::pipeline::{Chunker, Dispatcher};
use crate::format::position::Charset;
use crate::storage::InputFile;

/// Reads the files of one input, one after another.
pub(super) struct FileReader {
    pub heads: KeptHeads,
    /// The column names of the latest edge list that had any.
    pub header: Option<Vec<String>>,
    pub unfinished_matrix: Option<Unfinished>,
}

/// A matrix whose file must be read a second time.
pub(super) enum Unfinished {
    Phylip(Box<phylip::Matrix>),
    Text(Box<matrix::Rows>),
}

/// The bytes of a file, with their number if that is known before they are read.
struct Content<'a> {
    name: &'a str,
    len: Option<u64>,
    stream: Peekable<'a>,
}

impl FileReader {
    /// Sends all of the file at `path` to the workers, in as many passes as its format needs.
    pub(super) fn read(&mut self, path: &Path, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
        let summary = self.read_once(path, dispatcher)?;
        if self.unfinished_matrix.is_some() {
            check_rereadable(path, &summary.description)?;
            self.read_once(path, dispatcher)?;
        }
        Ok(summary)
    }

    fn read_once(&mut self, path: &Path, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
        let storage = dispatcher.shared.storage;
        let file = InputFile::open(storage, path)?;
        let head = match self.heads.remove(path).filter(|head| head.is_of(&file)) {
            None if file.len().is_some() => Some(file.read_head()?),
            kept => kept,
        };
        #[cfg(feature = "parquet")]
        if head.as_ref().is_some_and(|head| super::parquet::recognise(head, dispatcher.shared.options)) {
            return super::parquet::read(file, dispatcher);
        }
        #[cfg(feature = "arrow")]
        if head.as_ref().is_some_and(|head| super::arrow::recognise(head, dispatcher.shared.options)) {
            return super::arrow::read(file, dispatcher);
        }
        #[cfg(feature = "numpy")]
        if head.as_ref().is_some_and(|head| super::numpy::recognise(head, dispatcher.shared.options)) {
            return super::numpy::read(file, head, dispatcher);
        }
        #[cfg(feature = "xlsx")]
        if head.as_ref().is_some_and(|head| super::xlsx::recognise(head, dispatcher.shared.options)) {
            return super::xlsx::read(file, dispatcher, |name, mut csv, dispatcher| {
                self.read_text(Chunker::new(dispatcher, name, &mut csv, Some(Charset::Utf8))?)
            });
        }
        let name = file.name().to_owned();
        let len = file.len();
        let stream = Peekable::new(FileStream::new(file, head, &storage.monitor));
        self.read_stored(Content { name: &name, len, stream }, dispatcher)
    }

    /// Reads the bytes of a file as they are stored, which may be compressed.
    fn read_stored(&mut self, mut stored: Content<'_>, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
        let name = stored.name;
        let head = stored.stream.peek()?;
        let Some(codec) = Codec::of(head) else { return self.read_plain(stored, dispatcher) };
        let is_raw = dispatcher.shared.options.record.is_some();
        let has_compressed_name = Path::new(name).extension().is_some_and(|ending| {
            ["gz", "bgz", "zst", "bz2", "xz"].iter().any(|known| ending.eq_ignore_ascii_case(known))
        });
        let evidence = if is_raw && !has_compressed_name { Evidence::MayBeRawRecords } else { Evidence::Certain };
        if evidence == Evidence::MayBeRawRecords && codec == Codec::Gzip && !decodes_as_gzip(head) {
            let warning = format!("{name}: starts like gzip but is not; read as plain records");
            dispatcher.shared.warn_here("signature", warning);
            return self.read_plain(stored, dispatcher);
        }
        let mut decompressed = Decompressed::new(dispatcher.shared.storage, name, codec, stored.stream, evidence)?;
        let summary = {
            let mut stream = Peekable::new(&mut decompressed);
            match Codec::of(stream.peek()?).filter(|_| !is_raw) {
                Some(inner) => {
                    Err(Error::input(name, format_args!("this is {inner} inside {codec}; decompress it once")))
                }
                None => self.read_plain(Content { name, len: None, stream }, dispatcher),
            }
        };
        // Damage often shows first as a bad row, but the user needs to hear of the damage.
        if summary.as_ref().is_err_and(|error| error.kind() == ErrorKind::Input)
            && let Some(damage) = decompressed.find_damage()
        {
            dispatcher.shared.replace_error(damage);
        }
        summary.map(|summary| FileSummary { description: format!("{}; {codec}", summary.description), ..summary })
    }

    /// Reads bytes that are not compressed.
    fn read_plain(&mut self, content: Content<'_>, dispatcher: &mut Dispatcher<'_>) -> Result<FileSummary> {
        let Content { name, len, mut stream } = content;
        let options = dispatcher.shared.options;
        if let Some(layout) = options.record {
            if let Some(len) = len.filter(|len| !len.is_multiple_of(layout.bytes() as u64)) {
                return Err(raw::size_error(name, len, layout));
            }
            options.report_finding(|found| found.unit = len.and(Some(layout.bytes() as u64)));
            return raw::read(Chunker::new(dispatcher, name, &mut stream, None)?, layout);
        }
        let head = stream.peek()?;
        if spw::recognise(head, options) {
            return spw::read(Chunker::new(dispatcher, name, &mut stream, None)?);
        }
        #[cfg(feature = "arrow")]
        if super::arrow::recognise(head, options) {
            return super::arrow::read_stream(name, stream, dispatcher);
        }
        #[cfg(feature = "numpy")]
        if super::numpy::recognise(head, options) {
            return super::numpy::read_stream(name, stream, dispatcher);
        }
        if let Some(refusal) = unsupported::by_signature(head, options.format) {
            return Err(Error::input(name, refusal));
        }
        // A byte-order mark outranks the option, which may be meant for other files.
        let encoding = Encoding::for_bom(head).map(|(encoding, _)| encoding);
        let encoding = encoding.or(options.text_encoding()?).or_else(|| unmarked_utf16(head));
        let transcoded_from = encoding.filter(|&encoding| encoding != UTF_8);
        if let Some(encoding) = transcoded_from {
            stream = Peekable::new(Transcoded::new(stream, encoding, name));
        }
        let head = stream.peek()?;
        if let Some(at) = memchr::memchr(0, head) {
            return Err(Error::input(
                format_args!("{name}, line {}", 1 + text::count_lines(&head[..at])),
                "a NUL byte shows that this is not text; for binary records give their layout, as in --record u32,u32,f32",
            ));
        }
        options.report_finding(|found| found.unit = (len.is_some() && transcoded_from.is_none()).then_some(1));
        let charset = if encoding.is_some() { Charset::Utf8 } else { Charset::Ascii };
        let mut summary = self.read_text(Chunker::new(dispatcher, name, &mut stream, Some(charset))?)?;
        if let Some(encoding) = transcoded_from {
            summary.description += &format!("; {}", encoding.name());
        }
        Ok(summary)
    }

    /// Makes one pass over a matrix in a `format` that may need two.
    fn read_matrix(&mut self, chunker: Chunker<'_, '_>, format: Format) -> Result<FileSummary> {
        let (mut taxa, mut rows) = match self.unfinished_matrix.take() {
            Some(Unfinished::Phylip(taxa)) => (Some(taxa), None),
            Some(Unfinished::Text(rows)) => (None, Some(rows)),
            None => (None, None),
        };
        let summary = match format {
            Format::Phylip => phylip::read(chunker, &mut taxa),
            _ => matrix::read(chunker, &mut rows),
        };
        self.unfinished_matrix = taxa.map(Unfinished::Phylip).or(rows.map(Unfinished::Text));
        summary
    }

    fn read_text(&mut self, mut chunker: Chunker<'_, '_>) -> Result<FileSummary> {
        let options = chunker.options;
        if let Some(path) = &options.vertex_list {
            return edges::read_vertex_list(chunker, path);
        }
        let format = text_format(&mut chunker)?;
        let count_option = options.vertex_count.filter(|_| format != Format::Pbbs).map(|_| "--vertex-count");
        if let Some(option) = options.table_option().or(count_option).filter(|_| !format.may_have_columns()) {
            return Err(Error::usage(format_args!("{}: {option} does not apply to the {format} format", chunker.file)));
        }
        match format {
            Format::Mtx => mtx::read(chunker),
            Format::Dimacs => dimacs::read(chunker),
            Format::Metis => metis::read(chunker),
            Format::Phylip | Format::Matrix => self.read_matrix(chunker, format),
            Format::Pbbs => pbbs::read(chunker),
            Format::Jsonl => jsonl::read(chunker),
            Format::Pajek => pajek::read(chunker),
            #[cfg(feature = "graphml")]
            Format::Graphml => super::graphml::read(chunker),
            _ => {
                let summary = edges::read(chunker, &mut self.header);
                options.report_finding(|found| found.header.clone_from(&self.header));
                summary
            }
        }
    }
}

/// The format of the text whose start is in `chunker`. The content decides, and the file's name only settles what the
/// content leaves open. The result is never [`Format::Auto`].
fn text_format(chunker: &mut Chunker<'_, '_>) -> Result<Format> {
    let options = chunker.options;
    // A workbook's sheet has become text by now.
    if !matches!(options.format, Format::Auto | Format::Xlsx) {
        return Ok(options.format);
    }
    // All of a GraphML file may be on one line.
    #[cfg(feature = "graphml")]
    if super::graphml::recognise(chunker) {
        return Ok(Format::Graphml);
    }
    // So may all of a JSON document, which gets a message of its own.
    if jsonl::recognise(chunker) {
        return Ok(Format::Jsonl);
    }
    // All of a PBBS file may be on one line.
    let first = text::lines(chunker.window()).next().unwrap_or_default();
    if pbbs::recognise(first) && !is_plain_tsv(first) {
        return Ok(Format::Pbbs);
    }
    if first.len() + 2 > chunker.row_limit() && matrix::has_long_rows(chunker) {
        return Ok(Format::Matrix);
    }
    // PHYLIP and METIS have no banner, so they are not considered if the user has described columns or a header.
    let may_lack_banner = options.table_option().is_none() && options.header.is_none();
    Ok(match chunker.find_line(|_| false)? {
        first if mtx::recognise(&first) => Format::Mtx,
        _ if pajek::recognise(chunker) => Format::Pajek,
        _ if dimacs::recognise(chunker) => Format::Dimacs,
        _ if may_lack_banner && phylip::recognise(chunker) => Format::Phylip,
        _ if may_lack_banner && metis::recognise(chunker)? => Format::Metis,
        _ if matrix::recognise(chunker) => Format::Matrix,
        _ => Format::Edges,
    })
}
