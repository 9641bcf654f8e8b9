//! Closing the gaps in vertex numbers that are ids less an offset, so that every number is a vertex.

use crate::error::Result;
use crate::graph::{BitSet, Edge, Edge24, RankedBitSet, Record};
use crate::ids::{IdMap, IdMapWriter, Ids};
use crate::storage::{List, ListWriter, Storage};

const WHAT: &str = "numbering the vertices";

/// The ids of the `vertices` numbers that have a bit in `used`.
pub(super) fn used_ids(storage: &Storage, id_map: &IdMap, used: &List<u64>, vertices: u64) -> Result<IdMap> {
    let Ids::Offset { mut first } = id_map.ids else { unreachable!("only an offset leaves gaps") };
    let mut ids = IdMapWriter::for_numbers(storage, id_map.kind, vertices)?;
    used.reader(storage)?.for_each(|words| {
        words.members().try_for_each(|number| ids.push_number(first.wrapping_add(number as u64)))?;
        first = first.wrapping_add(64 * words.len() as u64);
        Ok(())
    })?;
    ids.finish()
}

/// `forest` with each end replaced by its rank among the numbers that have a bit in `used`. Each pass renumbers as
/// many numbers as memory has bits for. A rank is never above its number, so no later pass meets it again.
pub(super) fn renumber(storage: &Storage, mut forest: List<Edge24>, used: List<u64>) -> Result<List<Edge24>> {
    let (mut words_left, mut used) = (used.len() as usize, used.into_reader(storage)?);
    let (mut first_number, mut first_rank) = (0, 0);
    while words_left > 0 {
        let mut renumbered = ListWriter::new(storage, forest.len())?;
        let len = (storage.budget.free() / 32).clamp(1, words_left);
        let mut words = storage.budget.buffer::<u64>(len, WHAT)?;
        words.iter_mut().try_for_each(|word| used.take().map(|next| *word = next))?;
        let ranks = RankedBitSet::new(words, storage.budget.buffer(len, WHAT)?);
        let rank = |end: usize| match end.checked_sub(first_number).filter(|&offset| offset < 64 * len) {
            Some(offset) => first_rank + ranks.rank(offset),
            None => end as u64,
        };
        forest.into_reader(storage)?.for_each(|edges| {
            edges
                .iter()
                .try_for_each(|edge| renumbered.push(Edge24::new(rank(edge.ends().0), rank(edge.ends().1), edge.key())))
        })?;
        forest = renumbered.finish()?;
        (words_left, first_number, first_rank) = (words_left - len, first_number + 64 * len, first_rank + ranks.len());
    }
    Ok(forest)
}
