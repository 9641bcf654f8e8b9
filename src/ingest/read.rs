//! The one read of an input that is not used in place.

use std::sync::OnceLock;

use super::Context;
use super::collect::{Collected, Collector};
use super::sparsify::PossibleOrders;
use super::state::{SavedIngest, SavedRead};
use crate::error::Result;
use crate::format::{Checkpoints, Delivery, Input, ReadPosition, ReadSummary, read_edges_from};
use crate::graph::{Batch, BitSet, IdKind, WeightKind, Word, has_shared, insert_shared};
use crate::storage::PhaseLog;
use crate::storage::checkpoint::Loader;

pub(crate) struct ReadResult {
    pub summary: ReadSummary,
    pub(super) collected: Collected,
    /// The number of distinct ids, if all are small enough to have been counted on the way.
    pub(super) distinct: Option<u64>,
    /// The kind of the weights, if that was known beforehand.
    pub(super) weights: Option<WeightKind>,
}

/// Reads `input`, or what a `saved` read has left of it. Begins the phase, but does not end it.
pub(crate) fn read(
    input: Input<'_>,
    context: &Context<'_>,
    phases: &mut PhaseLog,
    saved: Option<(Loader<'_>, SavedRead)>,
) -> Result<ReadResult> {
    let (storage, options, sizes) = (context.storage, input.options(), context.storage.sizes());
    let (is_typed, is_counted) =
        (options.record.is_some() || options.graph_kinds().is_some(), options.vertex_count.is_some());
    let (forces_names, weights, input_bytes) = (options.forces_names(), options.weight_kind(), input.part_bytes());
    let orders = PossibleOrders {
        maximum: context.maximum,
        ids_may_become_names: !is_typed && !is_counted,
        weights_may_become_decimals: !is_typed,
    };
    phases.begin("read", input.progress_unit(), input.progress_total());
    let mut id_bitmap =
        storage.budget.buffer::<u64>(if is_counted { 0 } else { sizes.id_bitmap_words() }, "counting vertices")?;
    let memory = storage.budget.free().saturating_sub(sizes.reading() + input.decoding_memory(storage));
    let new_collector = || Collector::new(context, memory.min(storage.budget.free()), Some(orders));
    // What it takes to decompress a pipe is known only when the first batch comes.
    let (mut collector, mut start, mut seen) = (OnceLock::new(), ReadPosition::default(), &mut id_bitmap[..]);
    if let Some((from, saved)) = saved {
        let mut loaded = new_collector();
        loaded.load(from, saved.collector)?;
        // The saved bitmap serves only if it has all ids so far, and fits this run's.
        let words = saved.id_bitmap.bytes() / size_of::<u64>();
        if words <= seen.len() && loaded.stats().fits_bitmap(words) {
            from.fill(&saved.id_bitmap, seen)?;
        } else {
            seen = &mut [];
        }
        (collector, start) = (loaded.into(), saved.position);
    } else if input_bytes.is_some() {
        let mut sized = new_collector();
        sized.input_bytes = input_bytes;
        collector = sized.into();
    }

    let shared = u64::share(seen);
    let add = |_, batch: &mut Batch| {
        context.screen.inspect.map_or(Ok(()), |inspect| inspect(batch))?;
        if context.screen.threshold.is_some() && batch.ids == IdKind::Natural && !batch.lone {
            drop_unneeded(batch, context, |id| is_counted || has_shared(shared, id));
        }
        if batch.ids == IdKind::Natural && !shared.is_empty() {
            for &[u, v, _] in &batch.rows {
                insert_shared(shared, u);
                insert_shared(shared, v);
            }
        }
        match weights.filter(|&kind| kind != batch.weights && !batch.lone) {
            Some(WeightKind::Float64) => batch.promote(batch.ids, WeightKind::Float64),
            // Natural numbers have the same bits in every kind of integer.
            Some(kind) => batch.weights = kind,
            None => {}
        }
        let collector = collector.get_or_init(new_collector);
        if forces_names {
            collector.turn_to_names()?;
        }
        if batch.rows.is_empty() { Ok(()) } else { collector.add(batch) }
    };
    let save = &|position: &ReadPosition| {
        (context.save)(&|to| {
            let used = shared.iter().rposition(|word| <u64 as Word>::load(word) != 0).map_or(0, |last| last + 1);
            let (id_bitmap, collector) =
                (to.shared_array(&shared[..used])?, collector.get_or_init(new_collector).save(to)?);
            Ok(SavedIngest::Read(SavedRead { position: position.clone(), id_bitmap, collector }))
        })
    };
    let checkpoints = Checkpoints { is_due: &|| storage.is_save_due(), save };
    let input = context.for_forest(input)?;
    let delivery = Delivery { memory: sizes.reading(), ordered: false };
    let summary =
        read_edges_from(input, start, storage, delivery, storage.has_checkpoint().then_some(checkpoints), &add)?;

    let mut collected = collector.into_inner().unwrap_or_else(new_collector).finish()?;
    let stats = collected.rows.get_mut().stats;
    // Words beyond the highest id have never been touched, and so are not resident.
    let used = stats.ids.map_or(0, |[_, highest]| (highest as usize / 64).saturating_add(1));
    let distinct =
        (collected.dictionary.is_none() && stats.fits_bitmap(seen.len())).then(|| seen[..used].count_members());
    Ok(ReadResult { summary, collected, distinct, weights })
}

/// Drops the rows beyond the threshold whose ends earlier rows have made `known`. The first row always stays, so that
/// the kind of the weights is still seen.
fn drop_unneeded(batch: &mut Batch, context: &Context<'_>, known: impl Fn(u64) -> bool) {
    let (kind, mut is_first) = (batch.weights, true);
    batch.rows.retain(|&[u, v, weight]| {
        std::mem::take(&mut is_first)
            || !(context.screen.is_beyond(kind, weight, context.maximum) && known(u) && known(v))
    });
}
