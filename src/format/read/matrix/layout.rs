//! Working out a text matrix's layout from its first lines, by trying each delimiter, header and shape.

use super::cells;
use super::reading::{Certainty, Evidence, Header, Reading};
use super::sample::{Head, Line, Sample};
use super::shape::Shape;
use crate::format::options::ReadOptions;
use crate::format::parse::{SampledIds, charset, number};
use crate::format::read::detect::is_plain_tsv;
use crate::format::read::table::names;

/// Of delimiters that explain the file equally well, the first is taken.
pub(super) const DELIMITERS: [u8; 5] = *b"\t;,| ";
const MOST_TITLE_LINES: usize = 20;

/// Where the names of the vertices are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Naming {
    /// The vertices are numbered from 0.
    None,
    /// In the line at `start`, after any corner cell. Any names of the rows must be the same.
    Header { start: usize, has_corner: bool },
    /// Before each row. There is no header, or one that pandas or R has made up.
    Rows,
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub delimiter: u8,
    pub naming: Naming,
    pub has_row_names: bool,
    pub shape: Shape,
    pub size: Option<usize>,
    /// The vertex of the first row, and where that row starts.
    pub first_row: usize,
    pub start: usize,
    pub has_title: bool,
    pub has_decimal_commas: bool,
    pub sampled_ids: SampledIds,
    pub evidence: Evidence,
    /// The header could also be a first row whose diagonal entry is blank.
    pub may_lack_header: bool,
    /// The first entry of each row could also be the row's name.
    pub may_start_with_ids: bool,
}

impl Layout {
    /// The layout with the most evidence. Of equally good ones, the first that is tried.
    pub(super) fn find(head: Head<'_>, options: &ReadOptions) -> Option<Self> {
        // The names in a saved forest may hold any other delimiter.
        let stated = options.delimiter.map(|delimiter| delimiter as u8).or(is_plain_tsv(head.text).then_some(b'\t'));
        let usual = DELIMITERS.into_iter().filter(|&byte| byte == b' ' || memchr::memchr(byte, head.text).is_some());
        let mut best: Option<Self> = None;
        for delimiter in stated.into_iter().chain(usual.filter(|_| stated.is_none())) {
            let sample = Sample::of(head, delimiter);
            let titles = sample.lines.iter().take(MOST_TITLE_LINES).take_while(|line| may_be_title(line)).count();
            for title in 0..=titles {
                for layout in
                    readings(&sample, title, options).filter_map(|reading| Self::of(reading, &sample, title, options))
                {
                    if best.as_ref().is_none_or(|best| layout.evidence > best.evidence) {
                        best = Some(layout);
                    }
                }
            }
        }
        best
    }

    /// The layout of a `reading` that starts below the `title` lines of `sample`, unless the head rules it out.
    fn of(reading: Reading<'_>, sample: &Sample<'_>, title: usize, options: &ReadOptions) -> Option<Self> {
        let Reading { header, has_row_names, body, shape, size } = reading;
        let delimiter = sample.delimiter;
        // A header that does not fit the rows must not be passed over as a title, and neither must a count.
        let may_be_header = |line: &Line<'_>| {
            let is_as_wide = size.is_some_and(|size| (size..=size + 1).contains(&line.filled));
            is_as_wide || delimiter != b' ' && line.filled > 2 || cells::is_entry(line.cell(0)) && !has_row_names
        };
        let may_be_edge = |line: &Line<'_>| line.filled == body[0].filled && number::is_number(line.cell(2));
        let has_words = header.is_some_and(|header| !header.names().iter().all(|name| cells::is_entry(name)));
        let is_no_title = |line: &Line<'_>| may_be_edge(line) || !has_words && may_be_header(line);
        if options.header.is_none() && sample.lines[..title].iter().any(is_no_title) {
            return None;
        }
        let mut evidence = reading.evidence(sample.is_all);
        if has_row_names && !evidence.is_labelled && body.iter().any(|line| cells::is_fraction(line.cell(0))) {
            return None;
        }
        // Any line is a name, and so the last line of any file would be a matrix of one vertex.
        let vertices = size.unwrap_or(body.len() + reading.first_row());
        let is_doubtful_title = title > 0 && !evidence.is_labelled && (vertices < 3 || body.len() < 2);
        if evidence.certainty == Certainty::Possible && is_doubtful_title
            || vertices < 2 && has_row_names && !evidence.is_labelled
        {
            return None;
        }
        let mut may_lack_header = false;
        let mut naming = if has_row_names { Naming::Rows } else { Naming::None };
        if let Some(header @ Header { line, has_corner }) = header {
            let (names, corner) = (header.names(), line.cell(0));
            if names.is_empty() || names.iter().any(|name| name.is_empty()) {
                return None;
            }
            if options.header.is_none() && names.iter().all(|name| cells::is_entry(name)) {
                let is_diagonal = has_corner && cells::is_entry(corner) && corner == body[0].cell(1);
                let are_distinct = (0..names.len()).all(|i| !names[..i].contains(&names[i]));
                let are_ids = names.iter().all(|name| number::whole_id(name).is_some()) && are_distinct;
                if has_corner && number::is_number(corner) || !are_ids && (is_diagonal || !has_corner) {
                    return None;
                }
                may_lack_header = is_diagonal && !header.counts();
            }
            let text: Vec<_> = line.cells.iter().map(|name| charset::lenient(name).into_owned()).collect();
            let has_weight = text.iter().any(|name| names::weight_rank(name).is_some());
            if !evidence.is_labelled && has_weight && names::ends(&text[..text.len().min(4)]).is_some() {
                evidence.certainty = Certainty::Possible;
            }
            if !has_row_names || evidence.is_labelled || !header.counts() && !reading.has_r_names() {
                naming = Naming::Header { start: line.start, has_corner };
            }
        }
        let entries = || body.iter().flat_map(|line| &line.cells[usize::from(has_row_names)..]);
        let is_decimal =
            |cell: &&[u8]| cell.contains(&b',') && (delimiter == b';' || !number::may_be_grouped(cell, b','));
        let sampled_ids = match (naming, header) {
            (Naming::Header { .. }, Some(header)) => SampledIds::of(header.names().iter().copied()),
            _ => SampledIds::of(body.iter().map(|line| line.cell(0))),
        };
        Some(Self {
            delimiter,
            naming,
            has_row_names,
            shape,
            size,
            first_row: reading.first_row(),
            start: body[0].start,
            has_title: title > 0,
            has_decimal_commas: entries().any(is_decimal),
            sampled_ids,
            evidence,
            may_lack_header,
            may_start_with_ids: options.vertex_count.is_none() && reading.may_start_with_ids(),
        })
    }

    /// The line that tells the user how a matrix of `shape` was read.
    pub(super) fn describe(&self, shape: &str) -> String {
        let separator = match self.delimiter {
            b' ' => "space".to_owned(),
            b'\t' => "tab".to_owned(),
            b',' => "comma".to_owned(),
            b';' => "semicolon".to_owned(),
            other => crate::error::quoted(&[other]),
        };
        let diagonal = match self.shape {
            Shape::Lower { diagonal: false } | Shape::Upper { diagonal: false } => " without the diagonal",
            _ => "",
        };
        let names = match self.naming {
            Naming::None => "vertices numbered from 0",
            Naming::Header { .. } => "names in the header",
            Naming::Rows => "names before the rows",
        };
        let title = if self.has_title { "a title, " } else { "" };
        let commas = if self.has_decimal_commas { "; decimal commas" } else { "" };
        format!("matrix, {separator}-separated, {title}{names}{commas}; {shape}{diagonal}")
    }
}

/// Whether `line` cannot be a row of numbers.
fn may_be_title(line: &Line<'_>) -> bool {
    line.filled < 2 || line.words > 0 || line.filled == 2 && !cells::is_entry(line.cell(0))
}

/// The readings of the lines below the `title` lines of `sample`.
fn readings<'a>(sample: &'a Sample<'a>, title: usize, options: &ReadOptions) -> impl Iterator<Item = Reading<'a>> {
    let lines = &sample.lines[title..];
    // Split at spaces, any comment has words enough for a header.
    let comment = sample.comment.as_ref().filter(|_| title == 0 && sample.delimiter != b' ');
    let with_header = |line: Option<&'a Line<'a>>, body: &'a [Line<'a>]| {
        let line = line.filter(|line| options.header != Some(false) && line.width > 1);
        [(false, false), (true, true), (false, true)].map(|(has_corner, has_row_names)| {
            Reading::new(Some(Header { line: line?, has_corner }), has_row_names, body)
        })
    };
    let without_header = [false, true]
        .map(|has_row_names| Reading::new(None, has_row_names, lines).filter(|_| options.header != Some(true)));
    let in_first_line = with_header(lines.first(), lines.get(1..).unwrap_or_default());
    with_header(comment, lines).into_iter().chain(without_header).chain(in_first_line).flatten()
}
