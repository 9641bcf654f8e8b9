//! Turning the rows of a matrix into edges, whatever format the matrix was saved in.
//!
//! A triangle in which no entry has a value is blank, and gives nothing. In any other, each entry is an edge or is
//! missing. So the shape of the matrix need not be known beforehand.

use std::ops::Range;

use super::measure::Measure;
use super::memory::Memory;
use super::names::Names;
use super::sparsifier::{LaterNames, Sparsifier, is_too_long, to_weight};
use crate::error::{Error, Result, quoted};
use crate::format::options::check_id;
use crate::format::parse::{BatchBuilder, SymmetryCheck};
use crate::format::pipeline::SharedState;
use crate::format::position::RowCounts;
use crate::graph::{Weight, WeightKind};

/// A matrix of so many vertices has more than 10¹³ entries.
const MOST_VERTICES: usize = 1 << 22;
/// The bytes for each column of a row: its weight, and its place in [`Rows::long_integers`].
const COLUMN_BYTES: usize = 32;
const LOWER: usize = 0;
const UPPER: usize = 1;

/// What the entries on one side of the diagonal have been so far.
#[derive(Default)]
struct Triangle {
    filled: u64,
    zeros: u64,
    missing: u64,
    /// The error for the first entry that is missing, and for the first row that ends too early.
    first_missing: Option<Error>,
    first_short: Option<Error>,
}

/// Which entries become edges. An entry above the diagonal may be for a vertex whose name has not been read yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    Only,
    /// Those below the diagonal. The others are only compared with them.
    First,
    /// Those above the diagonal, which did not mirror the others.
    Second,
}

pub(crate) struct Rows {
    pub names: Names,
    /// The current row, with a weight for each column. It is NaN where the row has no entry.
    pub weights: Vec<f64>,
    /// The kind of all entries so far.
    pub kind: WeightKind,
    pub pass: Pass,
    /// The rows are those of the transposed matrix, as in a file that stores one column after another.
    pub is_transposed: bool,
    /// The entries of the current row that a double does not hold, each after its column.
    long_integers: Vec<(usize, Weight)>,
    triangles: [Triangle; 2],
    symmetry: SymmetryCheck,
    may_be_asymmetric: bool,
    measure: Measure,
    sparsifier: Option<Sparsifier>,
    memory: Memory,
}

impl Rows {
    pub(crate) fn new(shared: &SharedState<'_>, file: &str, pass: Pass) -> Result<Self> {
        let options = shared.options;
        let columns = [&options.source, &options.target, &options.weight];
        if let Some(option) = options.table_option().filter(|_| columns.iter().any(|column| column.is_some())) {
            return Err(Error::usage(format_args!("{file}: {option} does not apply to a matrix; leave it out")));
        }
        if options.unweighted && !options.conditions.is_empty() {
            let message = "--unweighted hides the entries of a matrix from --where; leave out --unweighted";
            return Err(Error::usage(format_args!("{file}: {message}")));
        }
        Ok(Self {
            names: Names::default(),
            weights: Vec::new(),
            kind: WeightKind::Natural,
            pass,
            is_transposed: false,
            long_integers: Vec::new(),
            triangles: Default::default(),
            symmetry: SymmetryCheck::default(),
            may_be_asymmetric: false,
            measure: Measure::default(),
            sparsifier: Sparsifier::new(
                shared,
                if pass == Pass::Only { LaterNames::None } else { LaterNames::Possible },
            ),
            memory: Memory::new(shared),
        })
    }

    /// Gives the matrix at `place` at least `size` columns.
    pub(crate) fn widen(&mut self, size: usize, place: &str) -> Result<()> {
        if size > MOST_VERTICES {
            return Err(Error::input(place, format_args!("a matrix may have {MOST_VERTICES} columns, not {size}")));
        }
        let size = size.max(self.weights.len());
        let purpose = || format!("{place}: a matrix of {size} vertices");
        self.memory.cover(size * COLUMN_BYTES + self.names.bytes(), purpose)?;
        self.weights.resize(size, f64::NAN);
        Ok(())
    }

    /// Gives a matrix without names the vertices from 0 to one below `size`.
    pub(crate) fn number(&mut self, size: usize, place: &str, vertex_count: Option<u64>) -> Result<()> {
        self.widen(size, place)?;
        check_id(size.saturating_sub(1).into(), vertex_count.filter(|_| size > 0))
            .map_err(|message| Error::input(place, message))?;
        (self.names.len()..size).for_each(|id| self.names.push(itoa::Buffer::new().format(id)));
        self.names.rank().expect("the numbers differ");
        self.widen(size, place)
    }

    /// Sets an entry of the row of the vertex `row`.
    pub(crate) fn set(&mut self, row: usize, column: usize, weight: Weight) {
        self.weights[column] = weight.to_f64();
        if column != row && is_too_long(weight) {
            self.long_integers.push((column, weight));
        } else if column != row && weight.as_integer().is_none() {
            self.kind = WeightKind::of(weight);
        }
    }

    /// Ends the row of the vertex `row`, which had cells for the columns in `stored`.
    pub(crate) fn end_row(
        &mut self,
        row: usize,
        stored: Range<usize>,
        place: &dyn Fn() -> String,
        out: &mut BatchBuilder<'_>,
    ) -> Result<()> {
        let diagonal = std::mem::replace(&mut self.weights[row], f64::NAN);
        if !self.measure.has_seen_enough() {
            self.weights.iter().filter(|weight| !weight.is_nan()).for_each(|&weight| self.measure.add_entry(weight));
            Some(diagonal)
                .filter(|value| !value.is_nan())
                .into_iter()
                .for_each(|value| self.measure.add_diagonal(value));
        }
        let sides = [0..row, row + 1..self.weights.len()];
        let filled = [LOWER, UPPER].map(|side| self.count(side, sides[side].clone(), row, &stored, place));
        for triangle in self.triangles.iter_mut().filter(|triangle| triangle.filled > 0) {
            let missing = triangle.first_missing.take().filter(|_| !out.options.skip_nan);
            triangle.first_short.take().or(missing).map_or(Ok(()), Err)?;
        }
        let (columns, edges) = match self.pass {
            Pass::Only => (0..self.weights.len(), filled[LOWER] + filled[UPPER]),
            Pass::First => (sides[LOWER].clone(), filled[LOWER]),
            Pass::Second => (sides[UPPER].clone(), filled[UPPER]),
        };
        if self.pass == Pass::First && self.triangles[UPPER].filled > 0 {
            let entries = (0..).zip(&self.weights).filter(|(_, weight)| !weight.is_nan());
            entries.for_each(|(column, &weight)| self.symmetry.add(row as u64, column, Some(weight.into())));
            self.may_be_asymmetric |= !self.long_integers.is_empty();
        }
        self.weights[..columns.start].fill(f64::NAN);
        self.weights[columns.end..].fill(f64::NAN);
        self.add_edges(row, edges, out)?;
        self.weights.fill(f64::NAN);
        Ok(())
    }

    /// Counts the current row's entries in the `columns` of one `side`. Returns how many have a value.
    fn count(
        &mut self,
        side: usize,
        columns: Range<usize>,
        row: usize,
        stored: &Range<usize>,
        place: &dyn Fn() -> String,
    ) -> u64 {
        let (weights, triangle) = (&self.weights[columns.clone()], &mut self.triangles[side]);
        let (mut missing, mut zeros) = (0, 0);
        for weight in weights {
            missing += u64::from(weight.is_nan());
            zeros += u64::from(*weight == 0.0);
        }
        let label = |index: usize| match index < self.names.len() {
            true => quoted(self.names.get(index).as_bytes()),
            false => format!("number {}", index + 1),
        };
        if missing > 0 && triangle.missing == 0 {
            let column = columns.start + weights.iter().position(|weight| weight.is_nan()).expect("one is missing");
            let [row, column] = if self.is_transposed { [column, row] } else { [row, column] }.map(label);
            let message = format!("the entry in row {row} and column {column} is NaN or missing");
            triangle.first_missing = Some(Error::input(place(), message).advise("--skip-nan drops such edges"));
        }
        let is_short = !columns.is_empty() && (stored.start > columns.start || stored.end < columns.end);
        if is_short && triangle.first_short.is_none() {
            let (found, wanted) = (stored.len(), columns.end - stored.start.min(columns.start));
            let message = format!("the row of {} has {found} entries, but needs at least {wanted}", label(row));
            triangle.first_short = Some(Error::input(place(), message).advise("the file may be cut off"));
        }
        let filled = weights.len() as u64 - missing;
        triangle.filled += filled;
        triangle.zeros += zeros;
        triangle.missing += missing;
        filled
    }

    /// Delivers or holds back the `count` entries that the current row has left.
    fn add_edges(&mut self, row: usize, mut count: u64, out: &mut BatchBuilder<'_>) -> Result<()> {
        let (names, weights) = (&self.names, &mut self.weights[..self.names.len()]);
        if out.options.unweighted {
            weights.iter_mut().filter(|weight| !weight.is_nan()).for_each(|weight| *weight = 1.0);
            self.kind = WeightKind::Natural;
            self.long_integers.clear();
        }
        let source = names.vertex(row);
        for (column, weight) in self.long_integers.drain(..) {
            if weights.get_mut(column).is_some_and(|entry| !std::mem::replace(entry, f64::NAN).is_nan()) {
                out.add_edge(source, names.vertex(column), weight)?;
                count -= 1;
            }
        }
        if let Some(sparsifier) = &mut self.sparsifier {
            out.count(RowCounts { edges: count, ..RowCounts::default() });
            return sparsifier.add_row(row, weights, names);
        }
        let mut entries = weights.iter().enumerate().filter(|(_, weight)| !weight.is_nan());
        entries
            .try_for_each(|(column, &weight)| out.add_edge(source, names.vertex(column), to_weight(weight, self.kind)))
    }

    /// Whether only the entries above the diagonal have values.
    pub(crate) fn is_upper_triangle(&self) -> bool {
        self.triangles[LOWER].filled == 0 && self.triangles[UPPER].filled > 0
    }

    /// The shape, as a summary shows it.
    pub(crate) fn shape(&self) -> &'static str {
        let sides = if self.is_transposed { [UPPER, LOWER] } else { [LOWER, UPPER] };
        match sides.map(|side| self.triangles[side].filled > 0) {
            [true, false] => "lower triangle",
            [false, true] => "upper triangle",
            _ => "square",
        }
    }

    /// Whether the pass that has ended left out entries that matter. If so, prepares for the second pass.
    pub(crate) fn begin_second_pass(&mut self) -> bool {
        let is_mirrored = self.symmetry.holds() && !self.may_be_asymmetric;
        let is_needed = self.pass == Pass::First && self.triangles[UPPER].filled > 0 && !is_mirrored;
        if is_needed {
            (self.pass, self.triangles) = (Pass::Second, Default::default());
        }
        is_needed
    }

    /// Delivers the vertices and any edges that were held back, and warns about `file`. The workers must be idle.
    pub(crate) fn finish(&mut self, file: &str, shared: &SharedState<'_>) -> Result<()> {
        let options = shared.options;
        let used = &self.triangles[..if self.pass == Pass::First { 1 } else { 2 }];
        let sum = |count: fn(&Triangle) -> u64| used.iter().filter(|side| side.filled > 0).map(count).sum::<u64>();
        let (filled, zeros, mut skipped) = (sum(|side| side.filled), sum(|side| side.zeros), sum(|side| side.missing));
        if let Some(error) = used.iter().find_map(|side| side.first_missing.clone()).filter(|_| filled == 0) {
            skipped =
                if options.skip_nan { used.iter().map(|side| side.missing).max().unwrap_or(0) } else { Err(error)? };
        }
        if zeros > 0 && 2 * zeros >= filled && options.conditions.is_empty() {
            let advice = "if a zero means no edge, give --where 'weight!=0'";
            let warning =
                format!("{file}: {zeros} of {filled} entries are 0, and each is an edge of weight 0; {advice}");
            shared.warn_here("zeros", warning);
        }
        self.measure.warn_of_direction(None, file, shared);
        if let Some(sparsifier) = &mut self.sparsifier {
            sparsifier.deliver(&self.names, self.kind, shared)?;
        }
        let mut out = shared.builder_while_idle();
        out.count(RowCounts { skipped, ..RowCounts::default() });
        (0..self.names.len()).try_for_each(|index| out.add_vertex(self.names.vertex(index)))?;
        out.end().map(drop)
    }
}
