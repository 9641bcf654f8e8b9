//! PHYLIP distance matrices (Felsenstein, PHYLIP documentation, "Distance matrix programs"): the number of taxa, then
//! for each its name and its distances, which may go on over further lines.
//!
//! A distance above the diagonal is to a taxon that is not named yet. So one pass puts out the lower triangle, and a
//! second the upper one, unless that is absent or the same.

mod matrix;
mod naming;
mod taxon_names;

use std::cmp::Reverse;

pub(super) use self::matrix::Matrix;
use self::matrix::{Progress, Shape};
use self::naming::Naming;
use self::taxon_names::TaxonNames;
use super::summary::FileSummary;
use crate::error::{Error, Result, quoted};
use crate::format::options::ReadOptions;
use crate::format::parse::{WeightOptions, number, text};
use crate::format::pipeline::Chunker;
use crate::storage::Storage;

/// The first rows, read without putting anything out.
struct Trial {
    naming: Naming,
    passed: bool,
    /// They are the whole file, and a whole matrix.
    complete: bool,
    seen: Progress,
}

fn matrix(chunker: &Chunker<'_, '_>, taxa: u64, naming: Naming, options: &ReadOptions, storage: &Storage) -> Matrix {
    Matrix::new(taxa, naming, WeightOptions::new(options), TaxonNames::new(storage, chunker.row_limit() / 2))
}

/// The trial of the naming that gets furthest; of those, the one that takes the least for a name.
fn best_trial(chunker: &Chunker<'_, '_>, taxa: u64, options: &ReadOptions, storage: &Storage) -> Trial {
    let sample = chunker.body_sample();
    let trials = Naming::ALL.into_iter().filter_map(|naming| {
        let mut matrix = matrix(chunker, taxa, naming, options, storage);
        let passed = sample.passes(&mut matrix);
        let complete = passed && sample.is_all && matrix.finish().is_ok();
        // Long names may end in digits, so cutting them takes more evidence than that the counts add up.
        let doubtful = naming == Naming::Strict && (matrix.seen.odd_diagonal || matrix.seen.rows < 2);
        (!doubtful).then_some(Trial { naming, passed, complete, seen: matrix.seen })
    });
    let merit = |trial: &Trial| {
        let Progress { rows, name_bytes, fit, .. } = trial.seen;
        (trial.complete, trial.passed, rows, Reverse(name_bytes), fit)
    };
    trials.max_by_key(merit).expect("only one naming can be left out")
}

/// Whether each of the first `lines` has a zero where a square matrix would, whatever the stated number of taxa.
fn has_zero_diagonal(lines: &[u8]) -> bool {
    let is_zero = |word| matches!(number::weight(word), Ok(Some(value)) if value.to_f64() == 0.0);
    text::lines(lines).zip(1..4).all(|(line, column)| text::words(line).nth(column).is_some_and(is_zero))
}

/// Whether the file is a PHYLIP matrix rather than an edge list below a count. `named` says that its name ends as
/// such files do.
pub(super) fn recognise(chunker: &Chunker<'_, '_>, named: bool, options: &ReadOptions, storage: &Storage) -> bool {
    let sample = chunker.body_sample();
    let Some(taxa) = number::unsigned(sample.header) else { return false };
    let trial = best_trial(chunker, taxa, options, storage);
    // An edge list may have a second count.
    let second = text::lines(sample.body).next().unwrap_or_default();
    let widths = || sample.widths().skip(usize::from(number::unsigned(second).is_some()));
    let tabular = widths().next().is_some_and(|width| {
        let square = width > 3 && (width as u64 - 1 == taxa || has_zero_diagonal(sample.whole_lines()));
        width >= 2 && !square && widths().all(|other| other == width) && (width <= 3 || widths().nth(1).is_some())
    });
    if trial.complete && taxa > 0 && (named || !tabular || !trial.seen.odd_diagonal) {
        // One word could be an edge with commas in it.
        return named || taxa > 1 || trial.seen.count > 0;
    }
    let mut first_row = text::words(second);
    let labelled = first_row.next().is_some_and(|name| !number::is_number(name))
        && first_row.try_fold(0, |count, word| number::is_number(word).then_some(count + 1)) >= Some(2);
    let has_distances = trial.seen.rows > 2 || trial.seen.count > 0;
    !tabular && (labelled || has_distances && (trial.passed || trial.seen.rows > 2) || named && trial.seen.rows > 0)
}

/// Reads the lower triangle, and leaves the matrix in `again` if the file must be read once more for the upper one.
/// Given such a matrix, it does that.
pub(super) fn read(
    mut chunker: Chunker<'_, '_>,
    options: &ReadOptions,
    storage: &Storage,
    again: &mut Option<Matrix>,
) -> Result<FileSummary> {
    let line = chunker.find_line(text::is_marked)?;
    let Some(taxa) = number::unsigned(&line) else {
        let found = quoted(&line);
        let fault = format!("expected the number of taxa of a PHYLIP distance matrix, but found {found}");
        return Err(chunker.error(fault).advise("an alignment must first be turned into distances"));
    };
    let matrix = match again.take() {
        Some(matrix) => matrix,
        None => matrix(&chunker, taxa, best_trial(&chunker, taxa, options, storage).naming, options, storage),
    };
    let header = chunker.place(0);
    chunker.consume_line();
    let mut matrix = chunker.tokenize(matrix)?;
    matrix.finish().map_err(|fault| Error::input(header, fault))?;
    let (shape, two_passes) = match matrix.shapes[0] {
        Shape::Square if matrix.seen.symmetry.holds() => ("square", false),
        Shape::Square => ("square and not symmetric", true),
        Shape::Lower { .. } => ("lower triangle", false),
        Shape::Upper { .. } => ("upper triangle", true),
    };
    let names = if matrix.naming == Naming::Strict { ", names of 10 characters" } else { "" };
    if two_passes && !matrix.upper {
        (matrix.seen, matrix.upper) = (Progress::default(), true);
        *again = Some(matrix);
    }
    let description = format!("PHYLIP distance matrix, {shape}{names}");
    Ok(FileSummary { description, vertices: None, weighted: (taxa > 1).then_some(!options.unweighted) })
}
