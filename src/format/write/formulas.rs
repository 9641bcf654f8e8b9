//! Text that a spreadsheet would run as a formula. It is either written exactly, with a warning, or escaped by an
//! apostrophe.

use crate::error::quoted;
use crate::graph::{Batch, IdKind, Vertex};
use crate::storage::Monitor;

/// Whether a spreadsheet would evaluate `cell`. A number with a sign is only a number.
fn is_formula(cell: &[u8]) -> bool {
    let is_number = |digits: &[u8]| {
        digits.first().is_none_or(|first| first.is_ascii_digit() || b".,".contains(first))
            && digits.iter().all(|byte| byte.is_ascii_digit() || b".,".contains(byte))
            || digits.first().is_some_and(u8::is_ascii_digit) && fast_float2::parse::<f64, _>(digits).is_ok()
    };
    match cell.trim_ascii_start() {
        [b'=' | b'@', ..] => true,
        [b'+' | b'-', rest @ ..] => !is_number(rest),
        _ => matches!(cell.first(), Some(b'\t' | b'\r')),
    }
}

/// `id` without the apostrophe that `--spreadsheet` puts before a formula.
pub(crate) fn without_spreadsheet_guard(id: Vertex<'_>) -> Vertex<'_> {
    let Vertex::Name(name) = id else { return id };
    name.strip_prefix('\'').filter(|rest| is_formula(rest.as_bytes())).map_or(id, Vertex::Name)
}

/// What to do about formulas.
#[derive(Debug)]
pub(super) enum Formulas {
    Ignore,
    /// Warn about the first formula in the file that has this name.
    Warn(String, Monitor),
    Escape,
}

impl Formulas {
    pub(super) fn are_ignored(&self) -> bool {
        matches!(self, Self::Ignore)
    }

    /// Whether `cell` is to be written behind an apostrophe.
    pub(super) fn needs_apostrophe(&mut self, cell: &[u8]) -> bool {
        if self.are_ignored() || !is_formula(cell) {
            return false;
        }
        if let Self::Warn(file, monitor) = self {
            let cell = quoted(cell);
            monitor.warn(&format!(
                "{file}: a spreadsheet would run {cell} as a formula; --spreadsheet writes such names as text"
            ));
            *self = Self::Ignore;
        }
        !self.are_ignored()
    }

    /// A batch of `row` alone with apostrophes added, if one of the row's names needs one.
    pub(super) fn escape_row(&mut self, batch: &Batch, row: &[u64; 3]) -> Option<Batch> {
        // Every formula starts with a character no greater than `@`.
        let is_suspect = |end| batch.name_bytes(end).first().is_some_and(|&first| first <= b'@');
        if batch.ids != IdKind::Name || !(is_suspect(row[0]) || is_suspect(row[1])) {
            return None;
        }
        let ends = [row[0], row[1]].map(|end| (batch.name(end), self.needs_apostrophe(batch.name(end).as_bytes())));
        (ends[0].1 || ends[1].1).then(|| {
            let [source, target] = ends.map(|(name, escape)| format!("{}{name}", if escape { "'" } else { "" }));
            let mut escaped = Batch::default();
            escaped.push(Vertex::Name(&source), Vertex::Name(&target), batch.weights.weight(row[2]));
            escaped
        })
    }
}
