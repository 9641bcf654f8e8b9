//! Parsing the rows of an edge list whose layout is known. The general path defines the result, and the fast paths give
//! the same result for simple rows.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::columns::{Columns, WeightSource};
use super::decimals::{DecimalSign, SeenSigns, has_decimal_comma};
use super::doubts::NOT_PLAIN;
use super::fields::{Field, Splitter};
use super::head::ExpectedRows;
use super::sample::is_surely_comment;
use super::{attributes, verbatim};
use crate::error::{Error, Result, quoted};
use crate::format::options::check_id;
use crate::format::parse::fast::{self, NameLines, NumberLines};
use crate::format::parse::{BatchBuilder, Chunk, Parser, charset, number, text};
use crate::format::position::Charset;
use crate::format::read::numbered::miscount;
use crate::graph::{IdKind, TableLayout, Vertex, Weight, WeightKind};

pub(super) struct RowParser {
    pub splitter: Splitter,
    pub columns: Columns,
    pub decimals: DecimalSign,
    /// All sampled ids are numbers.
    pub numeric: bool,
    /// Some sampled ids begin with `#` or `%`.
    pub marked_names: bool,
    /// Rows may differ in the columns that are not used.
    pub ragged: bool,
    pub expected: Option<ExpectedRows>,
    pub seen: SeenSigns,
    /// Present if batches are to carry the text of their rows.
    pub kept_heading: Option<Arc<TableLayout>>,
}

/// The fields of a row that matter.
#[derive(Default)]
struct RowFields<'a> {
    first: Field<'a>,
    source: Field<'a>,
    target: Field<'a>,
    weight: Field<'a>,
    /// The first field beyond the table's width that is not empty.
    extra: Option<Field<'a>>,
    /// The number of fields, and the number that are not empty.
    count: usize,
    filled: usize,
    /// Where the row ends, before its line break.
    end: usize,
}

/// The attributes that start with `field` of `text`, and run to the end of its line.
pub(super) fn dictionary<'a>(text: &'a [u8], field: Field<'a>) -> &'a [u8] {
    if field.quoted || field.text.is_empty() { field.text } else { &text[field.at..text::line_end(text, field.at)] }
}

impl RowParser {
    fn weight_column(&self) -> Option<usize> {
        match self.columns.weights {
            WeightSource::None => None,
            WeightSource::Column(column) => Some(column),
            WeightSource::Attribute(_) => Some(2),
        }
    }

    fn pick_fields<'a>(&self, chunk: &Chunk<'a>, at: usize, splitter: Splitter) -> Result<RowFields<'a>> {
        let mut row = RowFields::default();
        let weight = self.weight_column();
        let end = splitter.split(chunk.bytes, at, |field| {
            match row.count {
                column if column == self.columns.source => row.source = field,
                column if column == self.columns.target => row.target = field,
                column if Some(column) == weight => row.weight = field,
                column if column >= self.columns.width && !field.text.is_empty() => {
                    row.extra = row.extra.or(Some(field))
                }
                _ => {}
            }
            if row.count == 0 {
                row.first = field;
            }
            row.count += 1;
            row.filled += usize::from(!field.text.is_empty());
        });
        row.end = end.map_err(|error| chunk.error(at, splitter.explain(error, &chunk.bytes[at..])))?;
        Ok(row)
    }

    /// Whether a row that begins with `#` or `%` is an edge. If the row could be either an edge or a comment, the user
    /// is warned.
    fn is_marked_edge(&self, chunk: &Chunk<'_>, at: usize, row: &RowFields<'_>, out: &mut BatchBuilder<'_>) -> bool {
        let line = &chunk.bytes[row.first.at..row.end];
        let weighted = self.weight_column().is_some();
        let looks_like_edge = match self.columns.weights {
            WeightSource::Attribute(_) => row.weight.text.starts_with(b"{"),
            _ => {
                let weight = row.weight.text;
                row.count >= self.columns.width
                    && row.extra.is_none()
                    && (number::is_number(weight) || number::is_missing(weight))
            }
        };
        let spaced = self.splitter.delimiter == b' ';
        let surely_comment = is_surely_comment(line);
        let unmarked = row.first.text[1..].trim_ascii_start();
        let commented_out = self.numeric && (number::is_number(unmarked) || !number::is_number(row.target.text));
        if !looks_like_edge
            || row.target.text.is_empty()
            || surely_comment && spaced
            || commented_out
            || self.repeats_header(row)
        {
            return false;
        }
        let likely = weighted || !spaced || self.marked_names || text::is_marked(row.target.text);
        let edge = !surely_comment && likely;
        out.warn(if edge { "marked edge" } else { "marked comment" }, || {
            let reading =
                if edge { "an edge; a comment has a space after its mark" } else { "a comment; put a name in quotes" };
            format!("{}: {} and any like it are read as {reading}", chunk.place(at), quoted(line))
        });
        edge
    }

    fn repeats_header(&self, row: &RowFields<'_>) -> bool {
        self.columns.names.as_ref().is_some_and(|names| {
            let same = |column: usize, field: Field<'_>| {
                let text = if text::is_marked(field.text) { &field.text[1..] } else { field.text };
                names.get(column).is_some_and(|name| name.as_bytes() == text && !number::is_number(text))
            };
            same(self.columns.source, row.source)
                && same(self.columns.target, row.target)
                && self.weight_column().is_none_or(|column| same(column, row.weight))
        })
    }

    /// Refuses a row that does not fit the layout. A field too many or too few may have shifted the others, as a space
    /// in a name or a comma in a number does.
    fn check_shape(&self, row: &RowFields<'_>, line: &[u8]) -> Result<(), String> {
        let Columns { source, target, width, .. } = self.columns;
        let spaced = self.splitter.delimiter == b' ';
        let attributes = matches!(self.columns.weights, WeightSource::Attribute(_));
        let numbers = || [row.source, row.target].iter().all(|end| number::plain_id(end.text).is_some());
        let is_remark = |field: Field<'_>| {
            text::is_marked(field.text) || spaced && numbers() && field.text[0].is_ascii_alphabetic() && width > 2
        };
        let long = row.extra.is_some_and(|field| !is_remark(field));
        let short = spaced && row.count < width && row.count > self.weight_column().unwrap_or(source.max(target));
        if (long || short) && !attributes && !(self.ragged && numbers()) {
            let advice = "put quotes round a value that holds the delimiter, or give --delimiter";
            let (others, unnamed) = match self.columns.names {
                Some(_) => ("the header has", "name every column, "),
                None => ("other rows have", ""),
            };
            return Err(format!("{} has {} fields, but {others} {width}; {unnamed}{advice}", quoted(line), row.count));
        }
        if let Some((column, _)) = [(source, row.source), (target, row.target)].iter().find(|end| end.1.text.is_empty())
        {
            let column = self.columns.label(*column);
            return Err(format!("{} is not an edge: it has no vertex in {column}", quoted(line)));
        }
        if self.repeats_header(row) {
            return Err(format!("{} repeats the header; remove it, or give the parts as separate files", quoted(line)));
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

    /// The weight of `row`, or `None` if the edge is to be dropped.
    fn weight(&self, chunk: &Chunk<'_>, row: &RowFields<'_>) -> Result<Option<Weight>, String> {
        let text = match &self.columns.weights {
            WeightSource::None => return Ok(Some(Weight::Integer(1))),
            WeightSource::Column(_) => row.weight.text.trim_ascii(),
            WeightSource::Attribute(key) => {
                let dictionary = dictionary(chunk.bytes, row.weight);
                if !attributes::is_whole(dictionary) {
                    return Err(format!("expected attributes in braces, but found {}", quoted(dictionary)));
                }
                let wanted = key.as_deref().unwrap_or("weight").as_bytes();
                match (key, attributes::entries(dictionary).find(|entry| entry.0 == wanted)) {
                    (None, Some(_)) if !chunk.options.unweighted => {
                        return Err("this edge has a weight, but the first ones have none; give --unweighted".into());
                    }
                    (None, _) => return Ok(Some(Weight::Integer(1))),
                    (Some(_), entry) => entry.unwrap_or_default().1,
                }
            }
        };
        match self.number(text) {
            Ok(None) if !chunk.options.skip_nan => Err(number::no_weight(text)),
            Err(message) if !number::is_number(text) && !text.contains(&b',') => {
                Err(message + "; if the weights are elsewhere or there are none, give --weight or --unweighted")
            }
            weight => weight,
        }
    }

    /// The general path: reads the row at `at`, whatever it holds, and returns where the next row starts.
    fn parse_any_row(&self, chunk: &Chunk<'_>, at: usize, out: &mut BatchBuilder<'_>) -> Result<usize> {
        let mut row = self.pick_fields(chunk, at, self.splitter)?;
        let line = &chunk.bytes[at..row.end];
        let next = text::next_line(chunk.bytes, row.end);
        // DOS ends a file with Ctrl-Z.
        if row.filled == 0 || line == b"\x1A" {
            return Ok(next);
        }
        let marked = !row.first.quoted && text::is_marked(row.first.text);
        if marked && !self.is_marked_edge(chunk, at, &row, out) {
            return Ok(next);
        }
        if row.count == 1 && self.numeric && self.splitter.delimiter == b'\t' && !line.contains(&b'"') {
            let spaced = self.pick_fields(chunk, at, Splitter { delimiter: b' ', ..self.splitter })?;
            if number::is_number(spaced.source.text) {
                row = spaced;
            }
        }
        let failed = |message: String| chunk.error(at, message);
        self.check_shape(&row, line).map_err(failed)?;
        let (source, target) = (row.source.value(), row.target.value());
        let source = chunk.charset.decode(&source).map_err(failed)?;
        let target = chunk.charset.decode(&target).map_err(failed)?;
        let ends = [&source, &target].map(|id| number::id(id));
        for end in ends {
            check_id(end, chunk.options.vertex_count).map_err(failed)?;
            let Vertex::Name(name) = end else { continue };
            if self.numeric {
                out.warn("names", || format!("{}: {} {NOT_PLAIN}", chunk.place(at), quoted(name.as_bytes())));
            }
            if chunk.charset == Charset::Western && !name.is_ascii() {
                out.warn("encoding", || charset::read_as_western(&chunk.place(at), name));
            }
        }
        match self.weight(chunk, &row).map_err(failed)? {
            Some(weight) => {
                out.add_edge(ends[0], ends[1], weight)?;
                if let Some(heading) = &self.kept_heading {
                    verbatim::keep(heading, line, chunk.charset, &mut out.batch);
                }
            }
            None => out.skip_edge(ends[0], ends[1])?,
        }
        Ok(next)
    }

    /// The fast path for any columns and ids. Adds the row at `start` and returns where the next row starts, unless the
    /// row has padding or escapes, or would change the batch's kinds.
    #[inline(always)]
    fn parse_simple_row(
        &self,
        text: &str,
        start: usize,
        plan: &FastPathPlan<'_>,
        out: &mut BatchBuilder<'_>,
    ) -> Option<usize> {
        let bytes = text.as_bytes();
        let delimiter = self.splitter.delimiter;
        let batch = &mut out.batch;
        let mut at = start;
        let mut ends = [(0, 0); 2];
        let mut weight = 1;
        if matches!(bytes.get(at)?, b'#' | b'%' | 0xEF) {
            return None;
        }
        for column in 0..self.columns.width {
            if column > 0 {
                at = (*bytes.get(at)? == delimiter).then_some(at + 1)?;
            }
            if column == plan.weight {
                (weight, at) = fast::weight(bytes, at, batch.weights)?;
                continue;
            }
            let quoted = *bytes.get(at)? == b'"';
            let from = at + usize::from(quoted);
            let to = fast::field_end(bytes, from, if quoted { b'"' } else { delimiter })?;
            let unsure = match bytes[from..to] {
                _ if quoted => bytes[to] != b'"',
                [] | [b'#'] => delimiter == b' ',
                [b' ', ..] | [.., b' '] => true,
                _ => false,
            };
            if unsure {
                return None;
            }
            at = to + usize::from(quoted);
            if column == self.columns.source {
                ends[0] = (from, to);
            } else if column == self.columns.target {
                ends[1] = (from, to);
            }
        }
        let next = fast::line_break(bytes, at).filter(|_| at - start <= self.splitter.row_limit)?;
        let row = if batch.ids == IdKind::Name {
            let (source, target) = (text.get(ends[0].0..ends[0].1)?, text.get(ends[1].0..ends[1].1)?);
            if source.is_empty() || target.is_empty() || Some(source) == plan.header {
                return None;
            }
            [batch.store(Vertex::Name(source)), batch.store(Vertex::Name(target)), weight]
        } else {
            let id = |(from, to)| fast::id(bytes, from, batch.ids).filter(|&(id, end)| end == to && id < plan.id_limit);
            [id(ends[0])?.0, id(ends[1])?.0, weight]
        };
        batch.rows.push(row);
        Some(next)
    }
}

/// Values that [`RowParser::parse_simple_row`] needs, computed once for each chunk.
struct FastPathPlan<'a> {
    /// The weight's column, or the table's width if there is no weight.
    weight: usize,
    id_limit: u64,
    /// The header's name for the source column, if there is no weight whose text would reveal a repeated header.
    header: Option<&'a str>,
}

impl Parser for RowParser {
    fn save_state(&self) -> Option<String> {
        serde_json::to_string(&self.seen).ok()
    }

    fn restore_state(&self, state: &str) {
        let SeenSigns { point, comma } = serde_json::from_str(state).unwrap_or_default();
        self.seen.point.fetch_or(point.into_inner(), Relaxed);
        self.seen.comma.fetch_or(comma.into_inner(), Relaxed);
    }

    fn cut(&self, bytes: &[u8]) -> usize {
        self.splitter.whole_rows(bytes)
    }

    fn row_from(&self, bytes: &[u8], at: usize) -> usize {
        self.splitter.row_from(bytes, at)
    }

    fn likely_row(&self, lines: &[u8]) -> usize {
        self.splitter.likely_row(lines, self.columns.width)
    }

    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let Columns { source, target, width, ref weights, ref names } = self.columns;
        let bytes = chunk.bytes;
        let delimiter = self.splitter.delimiter;
        let weight = self.weight_column();
        let header = names.as_ref().and_then(|names| names.get(source)).filter(|_| weight.is_none());
        let plan = FastPathPlan {
            weight: weight.unwrap_or(width),
            id_limit: chunk.options.vertex_count.unwrap_or(u64::MAX),
            header: header.map(String::as_str),
        };
        // The fast paths would read these delimiters as part of a number.
        let simple = !matches!(weights, WeightSource::Attribute(_))
            && !delimiter.is_ascii_alphabetic()
            && !b".+-".contains(&delimiter);
        let weighted = weight.is_some();
        let plain = simple
            && (source, target, plan.weight) == (0, 1, 2)
            && width == 2 + usize::from(weighted)
            && self.kept_heading.is_none();
        let numbers =
            plain.then_some(NumberLines { letter: None, delimiter, weighted, decimal: false, ids: 0..plan.id_limit });
        let names =
            plain.then_some(NameLines { delimiter, weighted, header: plan.header, row_limit: self.splitter.row_limit });
        let is_utf8 = chunk.charset != Charset::Western || bytes.is_ascii();
        let text = simdutf8::basic::from_utf8(bytes).ok().filter(|_| simple && is_utf8);
        let mut at = 0;
        while at < bytes.len() {
            // The fast paths take any point for a decimal point, so they read decimals only once the file is known to
            // use points.
            let fast_paths_apply = |kind| match self.decimals {
                _ if kind != WeightKind::Float64 => true,
                DecimalSign::Unknown => self.seen.point.load(Relaxed),
                decimals => decimals == DecimalSign::Point,
            };
            let start = at;
            if fast_paths_apply(out.batch.weights) {
                if let Some(numbers) = &numbers {
                    at = numbers.read(bytes, at, out)?;
                }
                while let Some(text) = text {
                    if let Some(names) = &names {
                        at = names.read(text, at, out)?;
                    }
                    out.free_rows()?;
                    let Some(next) = self.parse_simple_row(text, at, &plan, out) else { break };
                    if let Some(heading) = &self.kept_heading {
                        verbatim::keep(heading, &bytes[at..next], chunk.charset, &mut out.batch);
                    }
                    at = next;
                    if numbers.is_some() && out.batch.ids != IdKind::Name {
                        break;
                    }
                }
            }
            if at == start {
                at = self.parse_any_row(chunk, at, out)?;
            }
        }
        Ok(())
    }

    fn finish(&self, file: &str, rows: u64) -> Result<Option<String>> {
        if self.seen.point.load(Relaxed) && self.seen.comma.load(Relaxed) {
            let message = "some weights have a decimal point and others a comma; write all the same way";
            return Err(Error::input(file, message));
        }
        match self.expected {
            None if self.splitter.delimiter == b';' && self.seen.point.load(Relaxed) => {
                Ok(Some(format!("{file}: points in weights were read as decimal points, not as thousands separators")))
            }
            // Each edge may be listed in both directions.
            Some(ExpectedRows::Stated { ref place, edges }) if rows != edges && Some(rows) != edges.checked_mul(2) => {
                Err(miscount(place, edges, rows).advise("if the line is an edge, give --no-header"))
            }
            Some(ExpectedRows::Ambiguous { ref place, edges }) if rows.checked_sub(1) == Some(edges) => {
                let doubt =
                    format!("this may be an edge, or the counts of the vertices and of the {edges} edges below");
                Err(Error::input(place, doubt).advise("give --no-header to read it as an edge, or --header to skip it"))
            }
            Some(ExpectedRows::Commented(edges)) if rows < edges => Ok(Some(format!(
                "{file}: a comment announces {edges} edges, but the file has {rows}; it may be cut off"
            ))),
            _ => Ok(None),
        }
    }
}
