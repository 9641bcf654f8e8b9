//! PHYLIP distance matrices (Felsenstein, PHYLIP documentation, "Distance matrix programs"): the number of taxa, then
//! for each taxon its name and its distances, which may continue over further lines.
//!
//! A distance above the diagonal is to a taxon whose name has not been read yet. So the first pass delivers the lower
//! triangle. A second pass delivers the upper triangle, unless that is absent or mirrors the lower one.

mod held_back;
mod matrix;
mod naming;
mod state;
mod taxon_names;

use std::cmp::Reverse;

use self::held_back::HeldBack;
pub(super) use self::matrix::Matrix;
use self::naming::Naming;
use self::state::PassState;
use super::detect::{BodySample, has_ending};
use super::matrix::Shape;
use super::summary::FileSummary;
use crate::error::{Error, Result, quoted};
use crate::format::parse::{SampledIds, number, text};
use crate::format::pipeline::Chunker;

/// The result of parsing the sample under one naming, without delivering edges.
struct Trial {
    naming: Naming,
    passed: bool,
    /// The sample is the whole file, and a complete matrix.
    complete: bool,
    seen: PassState,
}

/// The trial of the naming that parses the most. Of equally good namings, the one with the shortest names wins.
fn best_trial(chunker: &Chunker<'_, '_>, taxa: u64) -> Trial {
    let sample = BodySample::of(chunker);
    let has_tabs = sample.body.bytes.contains(&b'\t');
    let trials = Naming::ALL.into_iter().filter(|&naming| naming != Naming::Field || has_tabs).filter_map(|naming| {
        let mut matrix = Matrix::new(taxa, naming, chunker);
        let passed = sample.passes(&mut matrix);
        let complete = passed && sample.is_all && matrix.finish().is_ok();
        // A long name may end in digits. So cutting names at ten columns needs more evidence than rows of the right
        // length.
        let doubtful = naming == Naming::Strict && (matrix.seen.nonzero_diagonal || matrix.seen.rows < 2);
        (!doubtful).then_some(Trial { naming, passed, complete, seen: matrix.seen })
    });
    let merit = |trial: &Trial| {
        let PassState { rows, name_bytes, fit, .. } = trial.seen;
        (trial.complete, trial.passed, rows, Reverse(name_bytes), fit)
    };
    trials.max_by_key(merit).expect("only two namings can be left out")
}

/// Whether each of the first `lines` has a zero where a square matrix would, whatever the stated number of taxa.
fn has_zero_diagonal(lines: &[u8]) -> bool {
    let is_zero = |word| matches!(number::weight(word), Ok(Some(value)) if value.to_f64() == 0.0);
    text::lines(lines).zip(1..4).all(|(line, column)| text::words(line).nth(column).is_some_and(is_zero))
}

/// Whether the file is a PHYLIP matrix, and not an edge list that starts with a count.
pub(super) fn recognise(chunker: &Chunker<'_, '_>) -> bool {
    let named = has_ending(chunker.file, &["phy", "phylip", "dist"]);
    let sample = BodySample::of(chunker);
    let Some(taxa) = number::unsigned(sample.header) else { return false };
    let trial = best_trial(chunker, taxa);
    // An edge list may have a second count.
    let second = text::lines(sample.body.bytes).next().unwrap_or_default();
    let widths = || sample.widths().skip(usize::from(number::unsigned(second).is_some()));
    let tabular = widths().next().is_some_and(|width| {
        let square = width > 3 && (width as u64 - 1 == taxa || has_zero_diagonal(sample.whole_lines()));
        width >= 2 && !square && widths().all(|other| other == width) && (width <= 3 || widths().nth(1).is_some())
    });
    if trial.complete && taxa > 0 && (named || !tabular || !trial.seen.nonzero_diagonal) {
        // One word could be an edge with commas in it.
        return named || taxa > 1 || trial.seen.count > 0;
    }
    let mut first_row = text::words(second);
    let labelled = first_row.next().is_some_and(|name| !number::is_number(name))
        && first_row.try_fold(0, |count, word| number::is_number(word).then_some(count + 1)) >= Some(2);
    let has_distances = trial.seen.rows > 2 || trial.seen.count > 0;
    !tabular && (labelled || has_distances && (trial.passed || trial.seen.rows > 2) || named && trial.seen.rows > 0)
}

/// The state for a first pass. The distances are held back if there is memory for that.
fn new_matrix(chunker: &mut Chunker<'_, '_>, taxa: u64) -> Matrix {
    let Trial { naming, seen, .. } = best_trial(chunker, taxa);
    let mut matrix = Matrix::new(taxa, naming, chunker);
    matrix.sampled_ids = if seen.has_words { SampledIds::Names } else { SampledIds::Numbers };
    let (shared, position) = (chunker.dispatcher.shared, &mut chunker.dispatcher.tracker.position);
    let need = taxa.saturating_mul(HeldBack::TAXON_BYTES + seen.name_bytes.div_ceil(seen.rows.max(1)));
    if position.is_held_back || need <= shared.storage.budget.free() as u64 / 2 {
        matrix.held_back = HeldBack::new(shared);
    }
    position.is_held_back = matrix.held_back.is_some();
    matrix
}

/// Reads the lower triangle. If a second pass is needed for the upper triangle, leaves the matrix in `unfinished`.
/// Given such a matrix, makes the second pass.
pub(super) fn read(mut chunker: Chunker<'_, '_>, unfinished: &mut Option<Box<Matrix>>) -> Result<FileSummary> {
    let line = chunker.find_line(text::is_marked)?;
    let Some(taxa) = number::unsigned(&line) else {
        let found = quoted(&line);
        let message = format!("expected the number of taxa of a PHYLIP distance matrix, but found {found}");
        return Err(chunker.error(message).advise("an alignment must first be turned into distances"));
    };
    let (file, shared) = (chunker.file, chunker.dispatcher.shared);
    let matrix = unfinished.take().map_or_else(|| new_matrix(&mut chunker, taxa), |matrix| *matrix);
    let weighted = (taxa > 1).then_some(!chunker.options.unweighted);
    let header = chunker.place(0);
    chunker.consume_line();
    let mut matrix = chunker.tokenize(matrix)?;
    matrix.finish().map_err(|message| Error::input(header, message))?;
    matrix.release_row()?;
    matrix.seen.measure.warn_of_direction(Some("PHYLIP"), file, shared);
    let (shape, two_passes) = match matrix.shapes[0] {
        Shape::Square if matrix.seen.symmetry.holds() => ("square", false),
        Shape::Square => ("square and not symmetric", true),
        Shape::Lower { .. } => ("lower triangle", false),
        Shape::Upper { .. } => ("upper triangle", true),
    };
    let names = if matrix.naming == Naming::Strict { ", names of 10 characters" } else { "" };
    if two_passes && !matrix.second_pass {
        matrix.seen = PassState::default();
        matrix.second_pass = true;
        *unfinished = Some(matrix.into());
    } else if let Some(held_back) = &mut matrix.held_back {
        held_back.deliver(shared)?;
    }
    let description = format!("PHYLIP distance matrix, {shape}{names}");
    Ok(FileSummary { description, vertices: None, weighted })
}
