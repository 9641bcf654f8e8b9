//! Reading edges that are not in files: from an iterator on one thread, or from [`Columns`] on every core.

mod table;
#[cfg(test)]
mod tests;

use std::ops::Range;

use self::table::TableReader;
use super::summary::ReadSummary;
use crate::error::{Error, Result};
use crate::format::columns::{BLOCK, Columns, EdgeColumns, edge_error, split_range};
use crate::format::input::{Batches, ForEachEdge};
use crate::format::layout::is_nan;
use crate::format::options::{IdType, NAN_WEIGHT, ReadOptions, check_id};
use crate::format::parse::{BatchBuilder, SampledIds};
use crate::format::pipeline::{SharedState, for_each_piece};
use crate::graph::{IdKind, Vertex, Weight, WeightKind};

/// The edges of an iterator between two updates of the progress.
const PROGRESS_STEP: u64 = 1 << 12;
/// The rows that a worker takes at a time. They take several times as long as starting a thread.
const PIECE: usize = 1 << 15;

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
            let source = iterator_id(source, out).map_err(failed)?;
            let target = iterator_id(target, out).map_err(failed)?;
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

/// The vertex that `id` stands for. Text is a name, unless the options ask for integers. The error is a message.
#[inline]
fn iterator_id<'v>(id: Vertex<'v>, out: &mut BatchBuilder<'_>) -> Result<Vertex<'v>, String> {
    match id {
        Vertex::Name(text) if out.options.ids == IdType::Integer => out.read_id(text, SampledIds::Names, String::new),
        _ => check_id(id, out.options.vertex_count).map(|()| id),
    }
}

pub(super) fn read_batches(batches: Batches<'_>, shared: &SharedState<'_>) -> Result<ReadSummary> {
    let SharedState { storage, options, sizes, .. } = *shared;
    let workers = if shared.ordered { 1 } else { sizes.workers };
    let _memory = storage.budget.reserve(workers * sizes.per_worker, "reading")?;
    let mut builders: Vec<_> = (0..workers).map(|worker| shared.builder(worker, sizes.chunk)).collect();
    let (mut rows_before, mut reader) = (0, None::<TableReader>);
    for columns in batches {
        let columns = columns.map_err(|cause| Error::io("take a batch of edges", cause))?;
        let len = columns.len();
        let builders = &mut builders[..len.div_ceil(PIECE).clamp(1, workers)];
        match columns {
            Columns::Edges(edges) => {
                let edges = edges.with_options(options);
                share_rows(len, builders, shared, |rows, out| add_rows(&edges, rows, rows_before, options, out))?;
            }
            Columns::Vertices(count) => (0..count).try_for_each(|id| builders[0].add_vertex(id.into()))?,
            Columns::Table(slice) => {
                let known = reader.take().filter(|reader| reader.is_for(&slice));
                let reader = reader.insert(known.map_or_else(|| TableReader::new(&slice.head, options), Ok)?);
                reader.check(&slice)?;
                share_rows(len, builders, shared, |rows, out| {
                    // Of several warnings on one topic, that with the least chunk number is kept.
                    let number = if shared.ordered { 0 } else { (rows_before + rows.start) as u64 };
                    restart(out, number)?;
                    reader.add_rows(&slice, rows, rows_before, out)?;
                    restart(out, number)
                })?;
            }
        }
        rows_before += len;
    }
    builders.iter_mut().try_for_each(|out| out.end().map(drop))?;
    Ok(ReadSummary { descriptions: vec!["arrays".to_owned()], ..ReadSummary::default() })
}

/// Delivers what `out` holds, so that the next rows may be of another kind. Those count as the chunk `number`.
fn restart(out: &mut BatchBuilder<'_>, number: u64) -> Result<()> {
    out.end().map(|_| out.begin(number))
}

/// Calls `add` for each piece of a batch of `len` rows, on a thread for each of `builders`.
fn share_rows<'a>(
    len: usize,
    builders: &mut [BatchBuilder<'a>],
    shared: &SharedState<'_>,
    add: impl Fn(Range<usize>, &mut BatchBuilder<'a>) -> Result<()> + Sync,
) -> Result<()> {
    let monitor = &shared.storage.monitor;
    let add_piece = |piece: usize, out: &mut BatchBuilder<'a>| {
        let rows = piece * PIECE..len.min((piece + 1) * PIECE);
        monitor.check()?;
        add(rows.clone(), out).map(|()| monitor.advance(rows.len() as u64))
    };
    for_each_piece(builders, 0..len.div_ceil(PIECE), || false, add_piece).map(drop)
}

/// Adds `rows` of `columns` to `out`. `edges_before` counts the edges of earlier batches, for messages.
fn add_rows(
    columns: &EdgeColumns,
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
