//! What a pass over the rows of a PHYLIP matrix has seen.

use crate::format::parse::SymmetryCheck;
use crate::format::read::matrix::Measure;
use crate::graph::Weight;

/// What one pass over the rows has seen.
#[derive(Default)]
pub(super) struct PassState {
    /// The number of rows begun.
    pub rows: u64,
    /// The number of distances so far in the current row.
    pub count: u64,
    /// The total length of the names.
    pub name_bytes: u64,
    /// The sum of `Naming::fit` over the rows.
    pub fit: i64,
    /// Some taxon is not at distance 0 from itself.
    pub nonzero_diagonal: bool,
    pub symmetry: SymmetryCheck,
    /// Some name is no spelling of a number.
    pub has_words: bool,
    pub measure: Measure,
    /// The name of the current row.
    pub name: String,
    /// The current row's first distance.
    pub first: Option<Weight>,
    /// The current row's distance whose index is the row's number. In a square or a lower triangle, this is on the
    /// diagonal.
    pub diagonal_entry: Option<Weight>,
    /// The second row's first distance is not delivered yet, as it may turn out to be on the diagonal.
    pub first_is_pending: bool,
    /// That distance as it was written.
    pub pending_word: Vec<u8>,
    /// The indent of the first row's name.
    pub indent: usize,
    /// The first row's name is a decimal number.
    pub decimal_names: bool,
    /// The first distance of the first row.
    pub first_distance: Option<f64>,
}
