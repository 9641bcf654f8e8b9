//! Reading edges that are not in files: from an iterator on one thread, or from [`Columns`] on every core.

use std::ops::Range;

use super::summary::ReadSummary;
use crate::error::{Error, Result};
use crate::format::columns::{BLOCK, Columns, edge_error, split_range};
use crate::format::input::{Batches, ForEachEdge};
use crate::format::layout::is_nan;
use crate::format::options::{NAN_WEIGHT, ReadOptions, check_id};
use crate::format::parse::BatchBuilder;
use crate::format::pipeline::{SharedState, for_each_piece};
use crate::graph::{IdKind, Weight, WeightKind};

/// The edges of an iterator between two updates of the progress.
const PROGRESS_STEP: u64 = 1 << 12;
/// The rows that a worker takes at a time. They take several times as long as starting a thread.
const PIECE: usize = 1 << 15;

impl Columns {
    /// The indices of the source, the target and any weight in a table, chosen by the same rules as in a file. Each of
    /// `columns` is a name, and whether that column holds numbers.
    pub fn choose(columns: Vec<(String, bool)>, options: &ReadOptions) -> Result<Vec<usize>> {
        options.check()?;
        super::table::TypedSample::choose_by_types(columns, options)
            .map_err(|message| Error::input("the table", message))
    }
}

pub(super) fn read_iterator(for_each_edge: ForEachEdge<'_>, shared: &SharedState<'_>) -> Result<ReadSummary> {
    let (options, monitor) = (shared.options, &shared.storage.monitor);
    let mut count = 0;
    shared.deliver_here(|out| {
        for_each_edge(&mut |source, target, weight| {
            count += 1;
            if count % PROGRESS_STEP == 0 {
                monitor.advance(PROGRESS_STEP);
            }
            let failed = |message: String| Error::input(format_args!("edge {count}"), message);
            check_id(source, options.vertex_count).and(check_id(target, options.vertex_count)).map_err(failed)?;
            match weight.to_f64().is_nan() {
                _ if options.unweighted => out.add_edge(source, target, Weight::Integer(1)),
                false => out.add_edge(source, target, weight),
                true if options.skip_nan => out.skip_edge(source, target),
                true => Err(failed(NAN_WEIGHT.to_owned())),
            }
        })
    })?;
    monitor.advance(count % PROGRESS_STEP);
    Ok(ReadSummary::default())
}

pub(super) fn read_batches(batches: Batches<'_>, shared: &SharedState<'_>) -> Result<ReadSummary> {
    let SharedState { storage, options, sizes, .. } = *shared;
    let workers = if shared.ordered { 1 } else { sizes.workers };
    let _memory = storage.budget.reserve(workers * sizes.per_worker, "reading")?;
    let mut builders: Vec<_> = (0..workers).map(|worker| shared.builder(worker, sizes.chunk)).collect();
    let mut edges_before = 0;
    for columns in batches {
        let columns = columns.map_err(|cause| Error::io("take a batch of edges", cause))?.with_options(options);
        let pieces = columns.len().div_ceil(PIECE);
        let add_piece = |piece: usize, out: &mut BatchBuilder<'_>| {
            let rows = piece * PIECE..columns.len().min((piece + 1) * PIECE);
            storage.monitor.check()?;
            add_rows(&columns, rows.clone(), edges_before, options, out)?;
            storage.monitor.advance(rows.len() as u64);
            Ok(())
        };
        for_each_piece(&mut builders[..workers.min(pieces)], 0..pieces, || false, add_piece)?;
        edges_before += columns.len();
    }
    builders.iter_mut().try_for_each(|out| out.end().map(drop))?;
    Ok(ReadSummary { descriptions: vec!["arrays".to_owned()], ..ReadSummary::default() })
}

/// Adds `rows` of `columns` to `out`. `edges_before` counts the edges of earlier batches, for messages.
fn add_rows(
    columns: &Columns,
    rows: Range<usize>,
    edges_before: usize,
    options: &ReadOptions,
    out: &mut BatchBuilder<'_>,
) -> Result<()> {
    let kind = columns.weight_kind();
    let mut block = [[0; BLOCK]; 3];
    // A word below this bound is a valid id as it stands.
    let id_bound = options.vertex_count.unwrap_or(u64::MAX).min(1 << 63);
    for rows in split_range(rows, BLOCK) {
        let [sources, targets, weights] = columns.load(rows.clone(), &mut block);
        for (index, ((&u, &v), &bits)) in rows.zip(sources.iter().zip(targets).zip(weights)) {
            let weight = kind.weight(bits);
            let missing = is_nan(kind, bits);
            let own_kind = WeightKind::of(weight);
            let fits = out.batch.ids != IdKind::Name
                && (own_kind == out.batch.weights || own_kind == WeightKind::Natural && out.batch.weights == kind);
            if fits && u.max(v) < id_bound && !missing && !out.is_full() {
                out.batch.rows.push([u, v, bits]);
                continue;
            }
            let ends = columns.ends(index, [u, v], options.vertex_count);
            let [source, target] = ends.map_err(|message| edge_error(edges_before + index, message))?;
            match missing {
                false => out.add_edge(source, target, weight)?,
                true if options.skip_nan => out.skip_edge(source, target)?,
                true => return Err(edge_error(edges_before + index, NAN_WEIGHT)),
            }
        }
    }
    Ok(())
}
