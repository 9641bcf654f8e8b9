//! Dropping the rows of a spool in memory that cannot be in the forest, whatever is still to be read.
//!
//! By the cycle property, an edge outside the forest of some edges is outside that of any more. But the order of
//! edges is not final until the input ends: numeric ids may yet become names, and integers beyond 2^53 may yet tie
//! as decimals. So the rows kept are the union of the forests under each order that is still possible.

use super::dictionary::{self, Dictionary};
use super::marking::{Bits, Marks, Order};
use super::places::{HASHED_BYTES, Places};
use super::sieve::Sieve;
use super::spool::Spool;
use crate::error::Result;
use crate::graph::{WeightCode, WeightKind};
use crate::storage::Storage;

/// A rank, a union-find, and room to sort over one edge a vertex at a time.
pub(super) const VERTEX_BYTES: usize = 52;

/// What may still change.
#[derive(Clone, Copy, Debug)]
pub(super) struct Unsettled {
    pub ids: bool,
    pub weights: bool,
}

pub(super) struct Folded {
    /// Absent if the ids are sparse, or if the lightest rows joined no large set.
    pub sieve: Option<Sieve>,
}

/// Folds a spool in memory, whose ids are numbers from `names` if that is given. Every vertex keeps a row.
/// `None`, and nothing is done, if the vertices are too many for `memory` bytes or for the rows to shrink.
pub(super) fn fold(
    storage: &Storage,
    (spool, names): (&mut Spool, Option<&Dictionary>),
    (maximum, unsettled): (bool, Unsettled),
    memory: usize,
) -> Result<Option<Folded>> {
    let (tally, rows) = (spool.tally, spool.len() as usize);
    let most = |extra: usize| (memory.saturating_sub(rows / 2 + 64) / (VERTEX_BYTES + extra)).min(1 << 30);
    let (base, span) = names.map_or(tally.span(), |names| (0, names.cells() as u64));
    let places = match names {
        _ if rows == 0 => None,
        Some(names) if span <= most(0) as u64 && names.len() < rows => {
            Some(Places::Offset { base, span: span as usize })
        }
        Some(_) => None,
        None if span <= most(0).min(rows) as u64 => Some(Places::Offset { base, span: span as usize }),
        None => Places::hashed(storage, spool, most(HASHED_BYTES).min(rows))?,
    };
    let Some(places) = places else { return Ok(None) };

    let vertices = places.len();
    let (kept, alive, covered) = (Bits::new(storage, rows)?, Bits::full(storage, rows)?, Bits::new(storage, vertices)?);
    let mut marks = Marks { kept, alive, covered, joined: Bits::new(storage, vertices)?, joined_by: None };
    let hashed = if let Places::Hashed { ids, .. } = &places { ids.capacity() * HASHED_BYTES } else { 0 };
    let memory = memory.saturating_sub(rows / 2 + 64 + hashed + 5 * vertices);
    let may_tie = unsettled.weights && tally.code(maximum).may_tie();
    for as_text in [false, true].into_iter().take(1 + usize::from(unsettled.ids && names.is_none())) {
        let ranks = match names {
            Some(names) => dictionary::ranks(storage, &names.sorted()?, vertices)?,
            None => places.ranks(storage, tally.kind, as_text)?,
        };
        for (kind, exact) in [(tally.weight_kind(), !may_tie), (WeightKind::Float64, true)] {
            let code = WeightCode::new(kind, 0, u64::MAX, maximum);
            marks.add(
                storage,
                (spool, &places),
                Order { ranks: &ranks, own: tally.weight_kind(), code, exact },
                memory,
            )?;
            if exact {
                break;
            }
        }
    }

    let Marks { kept, mut covered, joined, joined_by, .. } = marks;
    std::mem::replace(spool, Spool::new(storage)).drain(|first, rows, _| {
        let mut positions = first..;
        rows.retain(|&[u, v, _]| {
            positions.next().is_some_and(|at| kept.has(at)) || u == v && covered.set(places.of(u))
        });
        spool.push(rows, tally, usize::MAX).map(drop)
    })?;
    let sieve = joined_by.filter(|_| matches!(places, Places::Offset { .. }));
    Ok(Some(Folded { sieve: sieve.map(|worst| Sieve::new(joined, base, worst, maximum)) }))
}
