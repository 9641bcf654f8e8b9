//! Dropping the rows of the row buffer that cannot be in the forest, whatever is still to be read.

use super::row_buffer::RowBuffer;
use crate::error::Result;
use crate::graph::{BitSet, IdKind, Row};
use crate::ids::{Dictionary, LocalIds};
use crate::reduce::{GiantFilter, RowSparsifier, Rows, WeightOrders};
use crate::storage::Storage;

/// The bytes that sparsifying takes for a vertex: a rank, a union-find, and room to sort over one edge a vertex.
pub(super) const VERTEX_BYTES: usize = 52;

/// The ways in which the order of the edges may still change.
#[derive(Clone, Copy, Debug)]
pub(super) struct PossibleOrders {
    pub maximum: bool,
    pub ids_may_become_names: bool,
    pub weights_may_become_decimals: bool,
}

pub(super) struct Sparsified {
    /// Absent if the ids are scattered, or if the lightest rows formed no giant component.
    pub filter: Option<GiantFilter>,
}

struct LocalRows<'a> {
    rows: &'a RowBuffer,
    ids: LocalIds<'a>,
}

impl Rows for LocalRows<'_> {
    fn len(&self) -> usize {
        self.rows.len() as usize
    }

    fn vertices(&self) -> usize {
        self.ids.len()
    }

    #[inline(always)]
    fn vertex(&self, id: u64) -> usize {
        self.ids.number(id)
    }

    #[inline(always)]
    fn visit(&self, first_word: usize, chosen: &mut [u64], visit: impl FnMut(usize, Row) -> bool) {
        self.rows.visit_chosen(first_word, chosen, visit);
    }
}

/// Sparsifies `rows` in memory, whose ids are provisional numbers if there is a `dictionary`. Every vertex keeps a row.
/// Returns `None`, and changes nothing, if the vertices are too many for `memory` bytes or for the rows to shrink.
pub(super) fn sparsify(
    storage: &Storage,
    rows: &mut RowBuffer,
    dictionary: Option<&Dictionary>,
    orders: PossibleOrders,
    memory: usize,
) -> Result<Option<Sparsified>> {
    // The bitmaps of the rows take under half a byte a row.
    let (stats, memory) = (rows.stats, memory.saturating_sub(rows.len() as usize / 2 + 64));
    let Some(ids) = local_ids(storage, rows, dictionary, memory)? else { return Ok(None) };
    let local = LocalRows { rows, ids };
    let may_tie = orders.weights_may_become_decimals && stats.code(orders.maximum).may_tie();
    let weights = WeightOrders { kind: stats.weight_kind(), maximum: orders.maximum, may_tie };
    let mut sparsifier = RowSparsifier::new(storage, &local, weights)?;
    // A vertex has a rank and a few bits.
    let memory = memory.saturating_sub(local.ids.bytes() + 5 * local.ids.len());
    let as_names = (orders.ids_may_become_names && dictionary.is_none()).then_some(IdKind::Name);
    for future in [stats.kind].into_iter().chain(as_names) {
        sparsifier.add_id_order(&local.ids.ranks(storage, stats.kind, future)?, memory)?;
    }
    let (kept, filter) = sparsifier.finish(local.ids.first_id());
    drop(local);
    std::mem::replace(rows, RowBuffer::new(storage)).drain(|first, piece, _| {
        let (kept, mut positions) = (&*kept, first..);
        piece.retain(|_| positions.next().is_some_and(|at| kept.has(at)));
        rows.push(piece, stats, usize::MAX).map(drop)
    })?;
    Ok(Some(Sparsified { filter }))
}

/// `None` if the vertices are more than the rows, or than `memory` has room for.
fn local_ids<'a>(
    storage: &Storage,
    rows: &RowBuffer,
    dictionary: Option<&'a Dictionary>,
    memory: usize,
) -> Result<Option<LocalIds<'a>>> {
    let (len, most) = (rows.len() as usize, (memory / VERTEX_BYTES).min(1 << 30));
    if let Some(dictionary) = dictionary {
        return Ok((dictionary.cells() <= most && dictionary.len() < len).then_some(LocalIds::Provisional(dictionary)));
    }
    if rows.stats.id_span() <= most.min(len) as u64 {
        return Ok(
            (len > 0).then_some(LocalIds::Offset { first: rows.stats.first_id(), len: rows.stats.id_span() as usize })
        );
    }
    let limit = memory / (VERTEX_BYTES + LocalIds::SCATTERED_BYTES) * LocalIds::SCATTERED_BYTES;
    let (mut ids, mut piece) = (LocalIds::Scattered(Dictionary::new(storage, limit)?), Vec::new());
    const WORDS: usize = 8;
    for first_word in (0..len.div_ceil(64)).step_by(WORDS) {
        piece.clear();
        rows.visit_chosen(first_word, &mut [u64::MAX; WORDS], |_, [u, v, _]| {
            piece.extend([u, v]);
            true
        });
        if !ids.insert(&piece, limit)? || ids.len() > len {
            return Ok(None);
        }
    }
    Ok(Some(ids))
}
