//! Parsing any row of an edge list whose layout is known. This general path defines what a row means.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::decimals::{DecimalSign, SeenSigns, has_decimal_comma};
use super::fields::Splitter;
use super::head::ExpectedRows;
use super::{attributes, verbatim};
use crate::error::{Result, quoted};
use crate::format::parse::{BatchBuilder, Cell, Chunk, charset, number, text};
use crate::format::position::Charset;
use crate::format::read::table::{Field, Selection, TableRow};
use crate::format::read::unsupported::tgf_refusal;
use crate::graph::{TableLayout, Weight};

/// Where a row's weight is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum WeightSource {
    None,
    Column(usize),
    /// In the dictionary that NetworkX writes after the ids, under this key. With no key, every edge weighs 1.
    Attribute(Option<String>),
}

pub(super) struct RowParser {
    pub splitter: Splitter,
    pub columns: Selection,
    pub weights: WeightSource,
    pub decimals: DecimalSign,
    /// Some sampled ids begin with `#` or `%`.
    pub marked_names: bool,
    /// Rows may differ in the columns that are not used.
    pub ragged: bool,
    /// The sampled rows could be the vertices of a TGF file, which end at the line `#`.
    pub may_be_tgf: bool,
    pub expected: Option<ExpectedRows>,
    /// A first row that may be a line of counts is taken for an edge, with a warning.
    pub may_be_forest: bool,
    pub seen: SeenSigns,
    /// Present if batches are to carry the text of their rows.
    pub kept_heading: Option<Arc<TableLayout>>,
}

/// A row that has been split into fields.
struct SplitRow<'r, 'a> {
    parser: &'r RowParser,
    chunk: &'r Chunk<'a>,
    /// Where the row starts, and where it ends, before its line break.
    start: usize,
    end: usize,
    /// The fields within the table's width, and then the first one beyond it that is not empty.
    fields: &'r [Field<'a>],
    /// The number of all fields.
    count: usize,
}

impl<'a> SplitRow<'_, 'a> {
    fn field(&self, column: usize) -> Field<'a> {
        self.fields.get(column).copied().filter(|_| column < self.parser.columns.width).unwrap_or_default()
    }

    fn ends(&self) -> [Field<'a>; 2] {
        self.parser.columns.first_ends().map(|column| self.field(column))
    }

    fn weight_field(&self) -> Field<'a> {
        self.parser.weight_column().map(|column| self.field(column)).unwrap_or_default()
    }

    fn extra(&self) -> Option<Field<'a>> {
        self.fields.get(self.parser.columns.width).copied()
    }

    /// The text of the weight. `None` if every edge weighs 1.
    fn weight_text(&self) -> Result<Option<&'a [u8]>, String> {
        let key = match &self.parser.weights {
            WeightSource::None => return Ok(None),
            WeightSource::Column(_) => return Ok(Some(self.weight_field().text.trim_ascii())),
            WeightSource::Attribute(key) => key,
        };
        let dictionary = dictionary(self.chunk.bytes, self.weight_field());
        if !attributes::is_whole(dictionary) {
            return Err(format!("expected attributes in braces, but found {}", quoted(dictionary)));
        }
        let wanted = key.as_deref().unwrap_or("weight").as_bytes();
        match (key, attributes::entries(dictionary).find(|entry| entry.0 == wanted)) {
            (None, Some(_)) if !self.chunk.options.unweighted => {
                Err("this edge has a weight, but the first ones have none; give --unweighted".into())
            }
            (None, _) => Ok(None),
            (Some(_), entry) => Ok(Some(entry.unwrap_or_default().1)),
        }
    }
}

impl TableRow for SplitRow<'_, '_> {
    #[inline]
    fn cell(&self, column: usize) -> Result<Cell<'_>, String> {
        let field = self.field(column);
        // A writer that quotes only where it must has quoted an empty name. Other writers quote a missing value too.
        if field.text.is_empty() && !(field.quoted && self.ends().iter().any(|end| !end.quoted && !end.text.is_empty()))
        {
            return Ok(Cell::Null);
        }
        Ok(Cell::Text(match field.value() {
            Cow::Borrowed(value) => self.chunk.charset.decode(value)?,
            Cow::Owned(value) => self.chunk.charset.decode(&value)?.into_owned().into(),
        }))
    }

    fn place(&self, _: &str) -> String {
        self.chunk.place(self.start)
    }

    fn tested_cell(&self, column: usize) -> Result<Cell<'_>, String> {
        let text = self.field(column).text;
        if !has_decimal_comma(text, self.parser.splitter.delimiter) {
            return self.cell(column);
        }
        Ok(number::respelled_weight(text, b',', b'.')?.map_or(Cell::Null, Cell::Number))
    }

    #[inline]
    fn weight(&self, _: Option<usize>) -> Result<Option<Weight>, String> {
        let Some(text) = self.weight_text()? else { return Ok(Some(Weight::Integer(1))) };
        self.parser.number(text).map_err(|message| match number::is_number(text) || text.contains(&b',') {
            true => message,
            false => message + "; if the weights are elsewhere or there are none, give --weight or --unweighted",
        })
    }

    fn no_weight(&self, _: Option<usize>) -> String {
        number::no_weight(self.weight_text().ok().flatten().unwrap_or_default())
    }
}

/// The attributes that start with `field` of `text`, and run to the end of its line.
pub(super) fn dictionary<'a>(text: &'a [u8], field: Field<'a>) -> &'a [u8] {
    if field.quoted || field.text.is_empty() { field.text } else { &text[field.at..text::line_end(text, field.at)] }
}

impl RowParser {
    pub(super) fn weight_column(&self) -> Option<usize> {
        match self.weights {
            WeightSource::None => None,
            WeightSource::Column(column) => Some(column),
            WeightSource::Attribute(_) => Some(2),
        }
    }

    /// Splits the row at `start` into `fields`.
    fn split<'r, 'a>(
        &'r self,
        chunk: &'r Chunk<'a>,
        start: usize,
        splitter: Splitter,
        fields: &'r mut Vec<Field<'a>>,
    ) -> Result<SplitRow<'r, 'a>> {
        let (width, mut count) = (self.columns.width, 0);
        fields.clear();
        let end = splitter.split(chunk.bytes, start, |field| {
            if count < width || fields.len() == width && !field.text.is_empty() {
                fields.push(field);
            }
            count += 1;
        });
        let end = end.map_err(|error| chunk.error(start, splitter.explain(error, &chunk.bytes[start..])))?;
        Ok(SplitRow { parser: self, chunk, start, end, fields, count })
    }

    /// Whether a row that begins with `#` or `%` is an edge. If the row could be either an edge or a comment, the user
    /// is warned.
    fn is_marked_edge(&self, row: &SplitRow<'_, '_>, out: &mut BatchBuilder<'_>) -> bool {
        let (first, [_, target], weight) = (row.field(0), row.ends(), row.weight_field().text);
        let line = &row.chunk.bytes[first.at..row.end];
        let weighted = self.weight_column().is_some();
        let looks_like_edge = match self.weights {
            WeightSource::Attribute(_) => weight.starts_with(b"{"),
            _ => {
                row.count >= self.columns.width
                    && row.extra().is_none()
                    && (number::is_number(weight) || number::is_missing(weight))
            }
        };
        let spaced = self.splitter.delimiter == b' ';
        let surely_comment = text::is_surely_comment(line);
        let unmarked = first.text[1..].trim_ascii_start();
        let commented_out =
            self.columns.expects_numbers() && (number::is_number(unmarked) || !number::is_number(target.text));
        if !looks_like_edge
            || target.text.is_empty()
            || surely_comment && spaced
            || commented_out
            || self.repeats_header(row)
        {
            return false;
        }
        let likely = weighted || !spaced || self.marked_names || text::is_marked(target.text);
        let edge = !surely_comment && likely;
        out.warn(if edge { "marked edge" } else { "marked comment" }, || {
            let reading =
                if edge { "an edge; a comment has a space after its mark" } else { "a comment; put a name in quotes" };
            format!("{}: {} and any like it are read as {reading}", row.chunk.place(row.start), quoted(line))
        });
        edge
    }

    fn repeats_header(&self, row: &SplitRow<'_, '_>) -> bool {
        self.columns.names.as_ref().is_some_and(|names| {
            let same = |column: usize| {
                let text = row.field(column).text;
                let text = if text::is_marked(text) { &text[1..] } else { text };
                names.get(column).is_some_and(|name| name.as_bytes() == text && !number::is_number(text))
            };
            self.columns.first_ends().into_iter().chain(self.weight_column()).all(same)
        })
    }

    /// Refuses a row that does not fit the layout. A field too many or too few may have shifted the others, as a space
    /// in a name or a comma in a number does.
    fn check_shape(&self, row: &SplitRow<'_, '_>, line: &[u8]) -> Result<(), String> {
        let (width, [source, target]) = (self.columns.width, self.columns.first_ends());
        let spaced = self.splitter.delimiter == b' ';
        let attributes = matches!(self.weights, WeightSource::Attribute(_));
        let numbers = || row.ends().iter().all(|end| number::plain_id(end.text).is_some());
        let is_remark = |field: Field<'_>| {
            text::is_marked(field.text) || spaced && numbers() && field.text[0].is_ascii_alphabetic() && width > 2
        };
        let long = row.extra().is_some_and(|field| !is_remark(field));
        let short = spaced && row.count < width && row.count > self.weight_column().unwrap_or(source.max(target));
        if (long || short) && !attributes && !(self.ragged && numbers()) {
            let advice = "put quotes round a value that holds the delimiter, or give --delimiter";
            let (others, unnamed) = match self.columns.names {
                Some(_) => ("the header has", "name every column, "),
                None => ("other rows have", ""),
            };
            return Err(format!("{} has {} fields, but {others} {width}; {unnamed}{advice}", quoted(line), row.count));
        }
        if self.repeats_header(row) {
            return Err(format!("{} repeats the header; remove it, or give the parts as separate files", quoted(line)));
        }
        if let Some(&end) = [source, target].iter().find(|&&end| (row.count..width).contains(&end)) {
            let (line, column) = (quoted(line), self.columns.label(end));
            return Err(format!("{line} is not an edge: it has no vertex in {column}; mend or remove the line"));
        }
        Ok(())
    }

    /// Parses a weight, and refuses one that contradicts the file's decimal sign.
    fn number(&self, weight: &[u8]) -> Result<Option<Weight>, String> {
        let (point, comma) = (weight.contains(&b'.'), weight.contains(&b','));
        let unclear = |why| {
            let advice = "write all weights with one decimal sign and no thousands separators";
            Err(format!("the weight {} {why}; {advice}", quoted(weight)))
        };
        match self.decimals {
            _ if !point && !comma => number::weight(weight),
            _ if point && comma => unclear("has both a point and a comma"),
            DecimalSign::Comma if point => unclear("has a point, but others have a decimal comma"),
            DecimalSign::Comma => number::respelled_weight(weight, b',', b'.'),
            DecimalSign::Point if comma => unclear("has a comma, but others have a decimal point"),
            DecimalSign::Point => number::weight(weight),
            DecimalSign::Unknown if comma && !has_decimal_comma(weight, self.splitter.delimiter) => {
                unclear("has a comma that may not be a decimal one")
            }
            DecimalSign::Unknown => {
                (if comma { &self.seen.comma } else { &self.seen.point }).store(true, Relaxed);
                number::respelled_weight(weight, b',', b'.')
            }
        }
    }

    /// The general path: reads the row at `at`, whatever it holds, and returns where the next row starts. `fields` is
    /// space to work in.
    pub(super) fn parse_any_row<'a>(
        &self,
        chunk: &Chunk<'a>,
        at: usize,
        fields: &mut Vec<Field<'a>>,
        out: &mut BatchBuilder<'_>,
    ) -> Result<usize> {
        let mut respaced = Vec::new();
        let mut row = self.split(chunk, at, self.splitter, fields)?;
        let line = &chunk.bytes[at..row.end];
        let next = text::next_line(chunk.bytes, row.end);
        // DOS ends a file with Ctrl-Z.
        if row.fields.iter().all(|field| field.text.is_empty()) || line == b"\x1A" {
            return Ok(next);
        }
        let marked = !row.field(0).quoted && text::is_marked(row.field(0).text);
        if marked && self.may_be_tgf && line.trim_ascii() == b"#" {
            return Err(chunk.error(at, tgf_refusal()));
        }
        if marked && !self.is_marked_edge(&row, out) {
            return Ok(next);
        }
        if row.count == 1 && self.columns.expects_numbers() && self.splitter.delimiter == b'\t' && !line.contains(&b'"')
        {
            let spaced = self.split(chunk, at, Splitter { delimiter: b' ', ..self.splitter }, &mut respaced)?;
            if number::is_number(spaced.ends()[0].text) {
                row = spaced;
            }
        }
        self.check_shape(&row, line).map_err(|message| chunk.error(at, message))?;
        if self.columns.add_row(&row, out)?
            && let Some(heading) = &self.kept_heading
        {
            verbatim::keep(heading, line, chunk.charset, &mut out.batch);
        }
        if chunk.charset == Charset::Western
            && let Some(end) = row.ends().iter().find(|end| !end.text.is_ascii())
        {
            out.warn("encoding", || charset::read_as_western(&chunk.place(at), &charset::lenient(&end.value())));
        }
        Ok(next)
    }
}
