//! Parsing an edge list chunk by chunk. Simple rows take fast paths, which give the same result as the general path.

use std::sync::atomic::Ordering::Relaxed;

use super::decimals::{DecimalSign, SeenSigns};
use super::head::ExpectedRows;
use super::rows::{RowParser, WeightSource};
use super::verbatim;
use crate::error::{Error, Result};
use crate::format::parse::fast::{self, NameLines, NumberLines};
use crate::format::parse::{BatchBuilder, Chunk, Parser};
use crate::format::position::Charset;
use crate::format::read::numbered::miscount;
use crate::format::read::table::Selection;
use crate::graph::{IdKind, Vertex, WeightKind};

impl RowParser {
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
            if column == plan.ends[0] {
                ends[0] = (from, to);
            } else if column == plan.ends[1] {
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
    /// The columns of the source and the target.
    ends: [usize; 2],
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
        let Selection { width, ref names, .. } = self.columns;
        let ends @ [source, target] = self.columns.first_ends();
        let bytes = chunk.bytes;
        let delimiter = self.splitter.delimiter;
        let weight = self.weight_column();
        let header = names.as_ref().and_then(|names| names.get(source)).filter(|_| weight.is_none());
        let plan = FastPathPlan {
            ends,
            weight: weight.unwrap_or(width),
            id_limit: chunk.options.vertex_count.unwrap_or(u64::MAX),
            header: header.map(String::as_str),
        };
        // The fast paths would read these delimiters as part of a number.
        let simple = self.columns.is_plain()
            && !matches!(self.weights, WeightSource::Attribute(_))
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
        let (mut at, mut fields) = (0, Vec::new());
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
                at = self.parse_any_row(chunk, at, &mut fields, out)?;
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
                if self.may_be_forest {
                    return Ok(Some(format!("{place}: {doubt}; it was read as an edge, and --header would skip it")));
                }
                Err(Error::input(place, doubt).advise("give --no-header to read it as an edge, or --header to skip it"))
            }
            Some(ExpectedRows::Commented(edges)) if rows < edges => Ok(Some(format!(
                "{file}: a comment announces {edges} edges, but the file has {rows}; it may be cut off"
            ))),
            _ => Ok(None),
        }
    }
}
