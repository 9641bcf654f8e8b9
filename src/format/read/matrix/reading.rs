//! One way to read a sample as a matrix, and the evidence for it.

use std::collections::HashSet;

use super::cells;
use super::measure::Measure;
use super::sample::Line;
use super::shape::Shape;
use crate::format::parse::{charset, number};
use crate::format::read::table::names;

/// The shape is told from this many rows, so that a fault in a later row is reported where it is.
const TELLING_ROWS: usize = 4;
/// An edge list has neither symmetry nor a diagonal by chance if it has more columns than this.
const MOST_LIST_COLUMNS: usize = 8;
/// So many entries of one column rarely all differ if those of the next column repeat.
const TELLING_IDS: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Certainty {
    /// The file is read so only if the user says that it is a matrix.
    Possible,
    /// The file could equally be an edge list.
    Doubtful,
    Sure,
}

/// Of two readings, the one with the greater evidence is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Evidence {
    pub certainty: Certainty,
    /// The rows are named as the columns are.
    pub is_labelled: bool,
    has_all_rows: bool,
    /// The diagonal is that of distances or of similarities.
    pub has_diagonal: bool,
    /// The matrix is symmetric, or one triangle.
    is_mirrored: bool,
    /// The names of the rows count them, or are whole numbers beside fractions.
    has_ids: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Header<'a> {
    pub line: &'a Line<'a>,
    /// The first cell stands above the names of the rows.
    pub has_corner: bool,
}

impl<'a> Header<'a> {
    pub(super) fn names(self) -> &'a [&'a [u8]] {
        &self.line.cells[usize::from(self.has_corner)..self.line.width.min(self.line.cells.len())]
    }

    /// Whether the names only count the columns, as those do that pandas and R make up.
    pub(super) fn counts(self) -> bool {
        ["", "V", "X"].iter().any(|prefix| counts(self.names().iter().map(|name| name.strip_prefix(prefix.as_bytes()))))
    }
}

/// Whether `cells` count from 0 or 1.
fn counts<'c>(cells: impl Iterator<Item = Option<&'c [u8]>> + Clone) -> bool {
    (0..2).any(|first| cells.clone().zip(first..).all(|(cell, i)| cell.and_then(number::unsigned) == Some(i)))
}

#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub header: Option<Header<'a>>,
    pub has_row_names: bool,
    pub body: &'a [Line<'a>],
    pub shape: Shape,
    /// The number of vertices. A lower triangle without a header shows it only by ending.
    pub size: Option<usize>,
}

impl<'a> Reading<'a> {
    /// The reading that the lengths of the first rows in `body` allow, if any.
    pub(super) fn new(header: Option<Header<'a>>, has_row_names: bool, body: &'a [Line<'a>]) -> Option<Self> {
        let top = &body[..body.len().min(TELLING_ROWS)];
        let fits =
            |line: &Line<'_>| if has_row_names { !line.cell(0).is_empty() } else { cells::is_entry(line.cell(0)) };
        if top.is_empty() || !top.iter().all(fits) || top.iter().map(|line| line.words).sum::<usize>() > 1 {
            return None;
        }
        let size = header.map(|header| header.line.width - usize::from(header.has_corner));
        let square = Self { header, has_row_names, body, shape: Shape::Square, size };
        let first = square.width(&top[0]);
        let with_diagonal = |shape| Self { shape, ..square }.has_diagonal();
        if first > 0 && square.steps(top, -1) && !top[0].cell(has_row_names.into()).is_empty() {
            let diagonal = size.map_or_else(|| with_diagonal(Shape::Upper { diagonal: true }), |size| size == first);
            let implied = first + usize::from(!diagonal);
            if size.is_none_or(|size| size == implied) && (top.len() > 1 || implied == 2 && !diagonal) {
                return Some(Self { shape: Shape::Upper { diagonal }, size: Some(implied), ..square });
            }
        }
        if first <= 1 && square.steps(top, 1) {
            let shows_diagonal = with_diagonal(Shape::Lower { diagonal: true });
            let diagonal = first == 1 && (shows_diagonal || has_row_names || size == Some(body.len()));
            let shape = Shape::Lower { diagonal };
            return (!diagonal || shows_diagonal || header.is_some()).then_some(Self { shape, ..square });
        }
        let widest = top.iter().map(|line| square.width(line)).max()?;
        let longest = top.iter().map(|line| line.len - usize::from(has_row_names)).max()?;
        let size = size.unwrap_or(widest);
        (widest..=longest).contains(&size).then_some(Self { size: Some(size), ..square })
    }

    /// The vertex of the first line. A lower triangle without a diagonal or names has no line for vertex 0.
    pub(super) fn first_row(self) -> usize {
        usize::from(self.shape == Shape::Lower { diagonal: false } && !self.has_row_names)
    }

    fn width(self, line: &Line<'_>) -> usize {
        line.width - usize::from(self.has_row_names)
    }

    /// Whether each of `lines` has `step` more entries than the one before it.
    fn steps(self, lines: &[Line<'_>], step: isize) -> bool {
        lines.windows(2).all(|pair| pair[1].width as isize - pair[0].width as isize == step)
    }

    /// The sampled rows, as far as the sample also has their columns.
    fn rows(self) -> std::ops::Range<usize> {
        0..(self.body.len() + self.first_row()).min(self.size.unwrap_or(usize::MAX))
    }

    fn cell(self, row: usize, column: usize) -> Option<&'a [u8]> {
        let line = self.body.get(row.checked_sub(self.first_row())?)?;
        let index = column.checked_sub(self.shape.first_column(row))? + usize::from(self.has_row_names);
        line.cells.get(index).copied()
    }

    fn value(self, row: usize, column: usize) -> Option<f64> {
        Some(cells::weight(self.cell(row, column)?).ok()??.to_f64())
    }

    fn has_diagonal(self) -> bool {
        let mut measure = Measure::default();
        for row in self.rows() {
            for column in 0..self.size.unwrap_or(row + 1).min(self.body[0].cells.len().max(row + 1)) {
                let add = if row == column { Measure::add_diagonal } else { Measure::add_entry };
                self.value(row, column).into_iter().for_each(|value| add(&mut measure, value));
            }
        }
        let has_cells = !matches!(self.shape, Shape::Lower { diagonal: false } | Shape::Upper { diagonal: false });
        has_cells && (measure.is_hollow() || measure.full_similarity().is_some())
    }

    fn is_mirrored(self) -> bool {
        let all = |test: &dyn Fn(usize, usize) -> bool| self.rows().all(|row| (0..row).all(|column| test(row, column)));
        match self.shape {
            Shape::Lower { .. } => self.steps(self.body, 1),
            Shape::Upper { .. } => self.steps(self.body, -1),
            Shape::Square => {
                all(&|row, column| self.value(row, column) == self.value(column, row))
                    || all(&|row, column| self.value(row, column).is_none())
                    || all(&|row, column| self.value(column, row).is_none())
            }
        }
    }

    fn row_names(self) -> impl Iterator<Item = &'a [u8]> + Clone {
        self.body.iter().take(if self.has_row_names { usize::MAX } else { 0 }).map(|line| line.cell(0))
    }

    fn column_names(self) -> &'a [&'a [u8]] {
        self.header.map_or(&[], Header::names)
    }

    /// Whether the header has the names of the rows as R changes them for a data frame: `X7` for `7`, `a.b` for `a-b`.
    pub(super) fn has_r_names(self) -> bool {
        let is_changed = |(row, column): (&[u8], &&[u8])| {
            let column = column.strip_prefix(b"X").filter(|rest| rest.len() == row.len()).unwrap_or(column);
            let is_same = |(&old, &new): (&u8, &u8)| old == new || new == b'.' && !old.is_ascii_alphanumeric();
            row.len() == column.len() && row.iter().zip(column).all(is_same)
        };
        self.row_names().zip(self.column_names()).all(is_changed)
    }

    /// Whether the number of lines suits the number of columns. `is_all` says that the file has no more lines.
    fn has_all_rows(self, is_all: bool) -> bool {
        let rows = self.body.len() + self.first_row();
        // The last row of an upper triangle has no entries, and is needed only for its name.
        let is_blank = |row, column| self.cell(row, column).is_none_or(<[u8]>::is_empty);
        let may_lack_row = self.rows().all(|row| (0..row).all(|column| is_blank(row, column)))
            && (self.header.is_some() || !self.has_row_names);
        self.size
            .is_none_or(|size| if is_all { rows == size || rows + 1 == size && may_lack_row } else { rows <= size })
    }

    /// Whether there are fractions where an edge list would have its ends.
    fn has_fractions(self) -> bool {
        let mut ends = self.body.iter().flat_map(|line| line.cells.iter().skip(self.has_row_names.into()).take(2));
        ends.any(|cell| cells::is_fraction(cell))
    }

    /// `is_all` says that the file has no more lines than the sample.
    pub(super) fn evidence(self, is_all: bool) -> Evidence {
        let is_same =
            |a: &[u8], b: &[u8]| a == b || number::whole_id(a).is_some_and(|a| number::whole_id(b) == Some(a));
        let is_labelled = self.has_row_names
            && self.header.is_some()
            && self.row_names().zip(self.column_names()).all(|(row, column)| is_same(row, column));
        let are_whole = self.row_names().all(|name| number::plain_id(name).is_some());
        let evidence = Evidence {
            certainty: Certainty::Possible,
            is_labelled,
            has_all_rows: self.has_all_rows(is_all),
            has_diagonal: self.has_diagonal(),
            is_mirrored: self.is_mirrored(),
            has_ids: self.has_row_names && (counts(self.row_names().map(Some)) || are_whole && self.has_fractions()),
        };
        Evidence { certainty: self.certainty(evidence), ..evidence }
    }

    fn certainty(self, evidence: Evidence) -> Certainty {
        let Evidence { is_labelled, has_all_rows, has_diagonal, is_mirrored, .. } = evidence;
        let (lines, names) = (self.body.len(), self.column_names());
        let size = self.size.unwrap_or(lines + self.first_row());
        let words_above = names.iter().filter(|name| !cells::is_entry(name)).count();
        let has_words_beside = !self.row_names().all(cells::is_entry);
        let is_clean =
            self.body.iter().all(|line| line.words == 0 && (self.has_row_names || cells::is_entry(line.cell(0))));
        // The first edge of a list can pass for a header, with its target for the next row's name.
        let has_plain_header = match self.header {
            Some(_) if words_above == names.len() => is_clean || lines > 2,
            Some(header) if words_above == 0 => header.has_corner && !header.counts() && has_all_rows && size > 2,
            _ => size > 3 && lines > 2 && is_clean,
        };
        let is_shuffled = self.has_row_names && is_clean && self.row_names().all(|name| names.contains(&name));
        if (is_labelled || is_shuffled) && has_plain_header && size > 1 && (lines > 1 || size > 2 && has_diagonal) {
            return Certainty::Sure;
        }
        let is_short = self.shape == Shape::Square && self.body[0].len < size + usize::from(self.has_row_names);
        if size < 2 || lines < 2 || !is_clean || is_short {
            return Certainty::Possible;
        }
        let has_names = is_labelled || has_words_beside || words_above > 0 && !self.may_name_ends();
        let (is_regular, has_fractions) = (has_diagonal && is_mirrored, self.has_fractions());
        let is_even = self.rows().all(|row| self.cell(row, row) == self.cell(0, 0));
        let (is_sure, is_doubtful) = match self.shape {
            _ if !has_all_rows => (is_regular && (3..size).contains(&lines), false),
            Shape::Square if size < 3 => (
                is_regular && words_above > 1 && has_fractions,
                is_regular && (has_fractions || has_names && words_above < 2),
            ),
            Shape::Square if size > MOST_LIST_COLUMNS => (has_diagonal || is_mirrored || is_labelled, false),
            Shape::Square => (
                (is_regular || has_diagonal && has_fractions) && (size > 3 || has_names),
                has_diagonal || is_mirrored && (size > 3 || is_even || has_fractions) || is_labelled && size > 3,
            ),
            _ if lines == 2 && self.is_bare_triangle() => (false, has_fractions || self.has_no_count()),
            _ if !is_mirrored || lines < 3 => (false, false),
            _ => (has_names || has_fractions || has_diagonal && size > 3 || size > MOST_LIST_COLUMNS, true),
        };
        match (is_sure, is_doubtful) {
            (true, _) => Certainty::Sure,
            (false, true) => Certainty::Doubtful,
            (false, false) => Certainty::Possible,
        }
    }

    /// Whether this is a triangle with no names and no diagonal.
    fn is_bare_triangle(self) -> bool {
        self.header.is_none()
            && !self.has_row_names
            && matches!(self.shape, Shape::Lower { diagonal: false } | Shape::Upper { diagonal: false })
    }

    /// Whether the two lines of a lower triangle are unlike a count of vertices or edges above a single edge.
    fn has_no_count(self) -> bool {
        let (first, edge) = (&self.body[0], &self.body[1]);
        let is_count = |count: u64| {
            let is_within = |end: usize| number::unsigned(edge.cell(end)).is_some_and(|id| id <= count);
            matches!(count, 1 | 2) || is_within(0) && is_within(1)
        };
        first.width == 1 && (first.len > 1 || !number::unsigned(first.cell(0)).is_some_and(is_count))
    }

    /// Whether the first column of a bare triangle looks like the names of its rows. Without a diagonal, a triangle
    /// with names has the shape of a larger one without names.
    pub(super) fn may_start_with_ids(self) -> bool {
        let values = |index: usize| {
            self.body.iter().filter_map(move |line| Some(cells::weight(line.cells.get(index)?).ok()??.to_f64()))
        };
        let are_distinct = |index: usize| {
            let mut seen = HashSet::new();
            values(index).all(|value| seen.insert(value.to_bits()))
        };
        let are_whole = self.body.iter().all(|line| number::plain_id(line.cell(0)).is_some());
        if !self.is_bare_triangle() || self.body.len() < 3 || !are_whole || !are_distinct(0) {
            return false;
        }
        let largest_entry = (1..=self.body.len()).flat_map(values).fold(f64::NEG_INFINITY, f64::max);
        // A blank line stands above a lower triangle whose rows are filled up with empty cells, unless it has names.
        let lacks_blank_row = self.first_row() == 1 && self.body[0].start == 0 && self.body[0].len > self.body.len();
        values(0).is_sorted()
            || values(0).all(|id| id > largest_entry)
            || lacks_blank_row
            || self.body.len() >= TELLING_IDS && !are_distinct(1)
    }

    /// Whether the header could be that of an edge list, as `from,to,km` could and `s1,s2,s3` could not.
    fn may_name_ends(self) -> bool {
        let names: Vec<_> = self.column_names().iter().map(|name| charset::lenient(name).into_owned()).collect();
        let is_series = names.iter().all(|name| name.chars().next() == names[0].chars().next());
        names::ends(&names).is_some() && !is_series
            || names.iter().any(|name| name.len() > 1 && names::weight_rank(name).is_some())
    }
}
