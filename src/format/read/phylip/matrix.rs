//! The rows of a PHYLIP matrix. The lengths of the first two rows show the matrix's shape, and every later row must fit
//! that shape.

use super::held_back::HeldBack;
use super::naming::Naming;
use super::state::PassState;
use super::taxon_names::TaxonNames;
use crate::error::{Result, quoted};
use crate::format::parse::tokenizer::{self, Grammar, InLine};
use crate::format::parse::{BatchBuilder, Chunk, SampledIds, charset, number, text};
use crate::format::pipeline::Chunker;
use crate::format::position::{Charset, RowCounts};
use crate::format::read::matrix::{NumberCells, Shape, is_too_long};
use crate::graph::Weight;

/// Far above any file path or FASTA header, and far below a page of [`TaxonNames`].
const LONGEST_NAME: usize = 4096;
/// What PHYLIP's programs write for a pair whose distance they cannot compute.
const NO_DISTANCE: f64 = -1.0;

pub(crate) struct Matrix {
    pub(super) taxa: u64,
    pub(super) naming: Naming,
    /// The shapes that fit the rows so far. The list is never empty.
    pub(super) shapes: Vec<Shape>,
    pub(super) seen: PassState,
    /// The second pass knows all names, and delivers the distances above the diagonal.
    pub(super) second_pass: bool,
    pub(super) sampled_ids: SampledIds,
    pub(super) held_back: Option<HeldBack>,
    names: TaxonNames,
}

impl Matrix {
    pub(super) fn new(taxa: u64, naming: Naming, chunker: &Chunker<'_, '_>) -> Self {
        let names = TaxonNames::new(chunker.dispatcher.shared.storage, chunker.row_limit() / 2);
        let triangles = [true, false].map(|diagonal| [Shape::Lower { diagonal }, Shape::Upper { diagonal }]);
        let shapes = [&[Shape::Square], triangles.as_flattened()].concat();
        Self {
            taxa,
            naming,
            shapes,
            seen: PassState::default(),
            second_pass: false,
            sampled_ids: SampledIds::Names,
            held_back: None,
            names,
        }
    }

    /// The number of distances in the current row, under each possible shape.
    #[inline]
    fn lengths(&self) -> impl Iterator<Item = u64> {
        self.shapes.iter().map(|shape| shape.columns(self.seen.rows - 1, self.taxa).1)
    }

    fn miscount(&self, found: impl std::fmt::Display) -> String {
        let mut lengths: Vec<_> = self.lengths().collect();
        lengths.sort_unstable();
        lengths.dedup();
        let lengths: Vec<_> = lengths.iter().map(u64::to_string).collect();
        let name = quoted(self.seen.name.as_bytes());
        let lengths = lengths.join(" or ");
        let taxa = self.taxa;
        format!("the row of {name} has {found} distances, but in a matrix of {taxa} taxa it should have {lengths}")
    }

    /// Whether the line that starts with `word` starts a new row, or else continues the current row.
    fn starts_row(&self, word: &[u8], indent: usize) -> bool {
        let seen = &self.seen;
        if seen.rows == 0 || self.lengths().all(|len| len == seen.count) {
            return true;
        }
        if self.lengths().all(|len| len != seen.count) {
            return number::fortran_weight(word).is_err();
        }
        !word.iter().any(u8::is_ascii_digit)
            || !number::is_number(word)
            || indent <= seen.indent && (seen.decimal_names || !word.contains(&b'.'))
    }

    /// Checks the row that has just ended, and rules out the shapes that do not fit it. The error is a message.
    fn end_row(&mut self) -> Result<(), String> {
        let Some(row) = self.seen.rows.checked_sub(1) else { return Ok(()) };
        let taxa = self.taxa;
        let count = self.seen.count;
        if self.lengths().all(|len| len != count) {
            return Err(self.miscount(count));
        }
        self.shapes.retain(|shape| shape.columns(row, taxa).1 == count);
        let seen = &mut self.seen;
        let diagonal = match self.shapes[self.shapes.len() - 1] {
            Shape::Square | Shape::Lower { diagonal: true } => seen.diagonal_entry,
            Shape::Upper { diagonal: true } => seen.first,
            _ => return Ok(()),
        };
        let diagonal = diagonal.map(Weight::to_f64);
        seen.nonzero_diagonal |= diagonal.is_some_and(|diagonal| diagonal != 0.0);
        diagonal.into_iter().filter(|_| row > 0).for_each(|diagonal| seen.measure.add_diagonal(diagonal));
        // In a triangle, a diagonal that varies shows that the columns have shifted.
        if row > 0 && self.shapes[0] != Shape::Square && diagonal != seen.first_distance {
            let name = quoted(seen.name.as_bytes());
            return Err(format!(
                "the rows are as long as if they had a diagonal, but that of {name} differs from the first"
            ));
        }
        Ok(())
    }

    /// Checks that the file ends where its last row does. The error is a message.
    pub(super) fn finish(&mut self) -> Result<(), String> {
        const CAUSE: &str = "the file is cut off, or the count is wrong";
        let taxa = self.taxa;
        let rows = self.seen.rows;
        if rows < taxa {
            return Err(format!("this line announces {taxa} taxa, but the file has rows for {rows}; {CAUSE}"));
        }
        self.end_row().map_err(|message| format!("{message}; {CAUSE}"))
    }

    /// Passes on the distances of the current row, if they were held back.
    pub(super) fn release_row(&mut self) -> Result<()> {
        let row = self.seen.rows.checked_sub(1);
        self.held_back.as_mut().zip(row).map_or(Ok(()), |(held_back, row)| held_back.end_row(row as usize))
    }

    /// Starts a row with the name at `at`, and returns where the name ends.
    fn name(
        &mut self,
        chunk: &Chunk<'_>,
        at: usize,
        indent: usize,
        out: Option<&mut BatchBuilder<'_>>,
    ) -> Result<usize> {
        self.end_row().map_err(|message| chunk.error(at, message))?;
        self.release_row()?;
        // Only this much of the line is certain to be in the chunk.
        let line = &chunk.bytes[at - indent..chunk.bytes.len().min(at + chunk.row_limit)];
        let line = &line[..text::line_end(line, 0)];
        if self.seen.rows == self.taxa {
            let taxa = self.taxa;
            let line = quoted(line);
            return Err(chunk.error(at, format_args!("{line} follows the last of the {taxa} declared taxa")));
        }
        let end = self.naming.end(line, indent);
        let name = &line[indent..end];
        let longest = LONGEST_NAME.min(chunk.row_limit / 2);
        if name.len() > longest {
            let name = quoted(name);
            return Err(chunk.error(at, format_args!("the name {name} is longer than the limit of {longest} bytes")));
        }
        let seen = &mut self.seen;
        if seen.rows == 0 {
            seen.indent = indent;
            seen.decimal_names = name.contains(&b'.') && number::is_number(name);
        }
        seen.rows += 1;
        seen.count = 0;
        seen.first_is_pending = false;
        seen.name_bytes += name.len() as u64;
        seen.has_words |= SampledIds::of([name].into_iter()) == SampledIds::Names;
        seen.fit += self.naming.fit(line, end);
        let Some(out) = out else { return Ok(at - indent + end) };
        let failed = |message| chunk.error(at, message);
        let decoded = chunk.charset.decode(name).map_err(failed)?;
        seen.name = out.read_id(&decoded, self.sampled_ids, || chunk.place(at)).map_err(failed)?.to_string();
        if chunk.charset == Charset::Western && !name.is_ascii() {
            out.warn("encoding", || charset::read_as_western(&chunk.place(at), &seen.name));
        }
        if !self.second_pass {
            self.names.push(&seen.name)?;
            self.held_back.iter_mut().try_for_each(|held_back| held_back.add_name(&seen.name)).map_err(failed)?;
            out.add_vertex(number::id(&seen.name))?;
        }
        Ok(at - indent + end)
    }

    /// Reads the distance at `at`, and returns where it ends.
    #[inline(always)]
    fn distance(&mut self, chunk: &Chunk<'_>, at: usize, out: Option<&mut BatchBuilder<'_>>) -> Result<usize> {
        let (weight, end) = tokenizer::weight(chunk, at)?;
        let weight = weight.filter(|weight| weight.to_f64() != NO_DISTANCE);
        let taxa = self.taxa;
        let row = self.seen.rows - 1;
        let index = self.seen.count;
        if self.lengths().all(|len| len <= index) {
            return Err(chunk.error(at, self.miscount(format_args!("more than {index}"))));
        }
        if row == 1 {
            self.shapes.retain(|shape| shape.columns(row, taxa).1 > index);
        }
        let seen = &mut self.seen;
        seen.count += 1;
        if index == 0 {
            seen.first = weight;
            seen.first_is_pending = row == 1 && !self.second_pass;
            if seen.first_is_pending {
                seen.pending_word = tokenizer::word(chunk, at)?.to_vec();
            }
            if row == 0 {
                seen.first_distance = weight.map(Weight::to_f64);
            }
        }
        if index == row {
            seen.diagonal_entry = weight;
        }
        let Some(out) = out else { return Ok(end) };
        if self.shapes[0] == Shape::Square {
            seen.symmetry.add(row, index, weight);
        }
        let column = self.shapes[0].columns(row, taxa).0 + index;
        let is_delivered = if self.second_pass { column > row } else { column < row && row > 1 };
        let (column, weight) = match self.shapes[..] {
            [Shape::Square | Shape::Lower { .. }] if seen.first_is_pending => (0, seen.first),
            _ if is_delivered => (column, weight),
            _ => return Ok(end),
        };
        let was_pending = std::mem::take(&mut seen.first_is_pending);
        if !seen.measure.has_seen_enough() {
            weight.into_iter().for_each(|weight| seen.measure.add_entry(weight.to_f64()));
        }
        let weight = if chunk.options.unweighted { Some(Weight::Integer(1)) } else { weight };
        if weight.is_none() && !chunk.options.skip_nan {
            let word = tokenizer::word(chunk, at)?;
            let word = if was_pending && index > 0 { &seen.pending_word[..] } else { word };
            let cause = if word.starts_with(b"-1") { "PHYLIP writes -1 for a pair with no distance, so " } else { "" };
            return Err(chunk.error(at, format_args!("{cause}{}", number::no_weight(word))));
        }
        if let Some(held_back) = self.held_back.as_mut().filter(|_| !weight.is_some_and(is_too_long)) {
            weight.into_iter().for_each(|weight| held_back.set(column as usize, weight));
            out.count(RowCounts {
                edges: weight.is_some().into(),
                skipped: weight.is_none().into(),
                ..RowCounts::default()
            });
            return Ok(end);
        }
        let other = self.names.get(column)?;
        if other == seen.name {
            let name = quoted(other.as_bytes());
            let rows = [row.min(column) + 1, row.max(column) + 1];
            let message =
                format!("taxa {} and {} are both named {name}; give each a name of its own", rows[0], rows[1]);
            return Err(chunk.error(at, message));
        }
        tokenizer::add_edge(chunk, at, [number::id(&seen.name), number::id(other)], weight, out).map(|()| end)
    }

    /// Reads the plain distances that follow the blank at `at`, up to the diagonal or the row's last distance, if they
    /// are held back. Returns where they end.
    fn more_distances(&mut self, chunk: &Chunk<'_>, at: usize, out: &mut BatchBuilder<'_>) -> usize {
        let Self { seen, shapes, taxa, .. } = self;
        let row = seen.rows - 1;
        let (Some(held_back), &[shape], Some(&delimiter @ (b' ' | b'\t')), 2.., false) =
            (&mut self.held_back, &shapes[..], chunk.bytes.get(at), row, chunk.options.unweighted)
        else {
            return at;
        };
        let (first, len) = shape.columns(row, *taxa);
        let column = first + seen.count;
        let end = if column <= row { row } else { first + len };
        let mut buffer = [0.0; 64];
        let room = (end - column).min(buffer.len() as u64) as usize;
        let read =
            NumberCells { delimiter, joins_runs: true, point: b'.' }.read(chunk.bytes, at + 1, &mut buffer[..room]);
        let weights = &buffer[..read.count];
        let is_missing = |weight: &f64| weight.is_nan() || *weight == NO_DISTANCE;
        let missing = weights.iter().filter(|weight| is_missing(weight)).count();
        // A weight such as -1.0 is missing, and so must not make the others decimals.
        if weights.is_empty() || missing > 0 && (!chunk.options.skip_nan || weights.contains(&NO_DISTANCE)) {
            return at;
        }
        seen.count += weights.len() as u64;
        let values = || weights.iter().map(|&weight| Some(Weight::Float64(weight)).filter(|_| !weight.is_nan()));
        if shape == Shape::Square {
            values().zip(column..).for_each(|(weight, column)| seen.symmetry.add(row, column, weight));
        }
        if (column > row) == self.second_pass {
            if !seen.measure.has_seen_enough() {
                values().flatten().for_each(|weight| seen.measure.add_entry(weight.to_f64()));
            }
            held_back.set_many(column as usize, weights, read.has_decimals);
            let (edges, skipped) = ((weights.len() - missing) as u64, missing as u64);
            out.count(RowCounts { edges, skipped, ..RowCounts::default() });
        }
        read.end
    }
}

impl Grammar for Matrix {
    const COMMENTS: bool = false;

    #[inline(always)]
    fn word(
        &mut self,
        chunk: &Chunk<'_>,
        at: usize,
        in_line: InLine,
        out: Option<&mut BatchBuilder<'_>>,
    ) -> Result<usize> {
        if in_line == InLine::First {
            let indent = chunk.bytes[..at].iter().rev().take_while(|byte| b" \t".contains(byte)).count();
            let word = tokenizer::word(chunk, at)?;
            if self.starts_row(word, indent) {
                return self.name(chunk, at, indent, out);
            }
        }
        let Some(out) = out else { return self.distance(chunk, at, None) };
        self.distance(chunk, at, Some(out)).map(|end| self.more_distances(chunk, end, out))
    }
}
