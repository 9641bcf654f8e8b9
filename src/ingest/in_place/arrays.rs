//! Columns of dense ids in the caller's memory.

use std::ops::Range;

use parking_lot::Mutex;

use crate::error::{Error, Result};
use crate::format::columns::{BLOCK, Columns, EdgeColumns, edge_error, split_range};
use crate::format::{Input, NAN_WEIGHT, is_nan};
use crate::graph::{Edge, WeightCode, WeightKind};
use crate::ingest::{Context, distinct};
use crate::storage::{ALIGN, PhaseLog, Source, Storage, in_parallel};

/// Rows between looks at the monitor: under a millisecond.
const STRIDE: usize = 1 << 16;

pub(crate) struct Arrays {
    columns: EdgeColumns,
    /// The ids that may occur. The first becomes vertex 0.
    pub ids: Range<u64>,
    vertex_count: Option<u64>,
    pub code: WeightCode,
}

impl Arrays {
    /// The arrays of `input` and the number of their vertices, if the input is one batch of columns whose ids are dense,
    /// and none of whose edges is to be dropped.
    pub(in crate::ingest) fn open(
        input: &Input<'_>,
        context: &Context<'_>,
        phases: &mut PhaseLog,
    ) -> Result<Option<(Self, u64)>> {
        let storage = context.storage;
        let (Some(Columns::Edges(columns)), options) = (input.as_columns(), input.options()) else { return Ok(None) };
        let (columns, vertex_count) = (columns.clone().with_options(options), options.vertex_count);
        let (edges, mut kind) = (columns.len() as u64, columns.weight_kind());
        let infinities = match kind {
            WeightKind::Float32 => Some([f32::NEG_INFINITY, f32::INFINITY].map(|bound| bound.to_bits().into())),
            WeightKind::Float64 => Some([f64::NEG_INFINITY, f64::INFINITY].map(f64::to_bits)),
            _ => None,
        };
        let may_drop = options.skip_nan && infinities.is_some();
        if edges == 0 || may_drop || options.vertices.is_some() || options.graph_kinds().is_some() {
            return Ok(None);
        }
        let (mut ids, mut weights) = (0..vertex_count.unwrap_or(0), infinities.unwrap_or_default());
        let scanned = vertex_count.is_none() || infinities.is_none();
        if scanned {
            phases.begin("survey", "edges", Some(edges * if vertex_count.is_none() { 2 } else { 1 }));
            let [[lowest, highest], ranks] = extremes(&columns, storage)?;
            if vertex_count.is_none() {
                ids = lowest..highest.saturating_add(1);
            }
            if infinities.is_none() {
                // An integer's rank is its own inverse. The kind follows from the values, as it does in text.
                weights = ranks.map(|rank| kind.rank(rank));
                kind = WeightKind::of(kind.weight(weights[0])).join(WeightKind::of(kind.weight(weights[1])));
            }
        }
        let code = WeightCode::new(kind, kind.rank(weights[0]), kind.rank(weights[1]), context.maximum);
        let span = ids.end - ids.start;
        let arrays = Arrays { columns, ids, vertex_count, code };
        let vertices = match vertex_count {
            _ if arrays.ids.end >= 1 << 63 => None,
            Some(count) => Some(count),
            None if !distinct::is_dense(storage, span, 2 * edges) => None,
            None => distinct::count(storage, &arrays, span)?.map(|count| count.distinct),
        };
        if scanned {
            phases.end(vertices.unwrap_or(0), edges);
        }
        Ok(vertices.filter(|&vertices| distinct::is_dense(storage, span, vertices)).map(|vertices| (arrays, vertices)))
    }

    pub(in crate::ingest) fn rows(&self) -> u64 {
        self.columns.len() as u64
    }
}

/// The least and the greatest of the ids' words, and of the weights' ranks.
fn extremes(columns: &EdgeColumns, storage: &Storage) -> Result<[[u64; 2]; 2]> {
    let widen = |[low, high]: [u64; 2], word: u64| [low.min(word), high.max(word)];
    let (left, kind) = (Mutex::new(split_range(0..columns.len(), STRIDE)), columns.weight_kind());
    let mut workers = vec![[[u64::MAX, 0]; 2]; storage.threads.min(columns.len().div_ceil(STRIDE))];
    in_parallel(&mut workers, |worker| {
        let ([mut ids, mut ranks], mut block) = (*worker, [[0; BLOCK]; 3]);
        for rows in std::iter::from_fn(|| left.lock().next()) {
            storage.monitor.check()?;
            storage.monitor.advance(rows.len() as u64);
            for rows in split_range(rows, BLOCK) {
                let [sources, targets, weights] = columns.load(rows, &mut block);
                ids = sources.iter().chain(targets).copied().fold(ids, widen);
                ranks = weights.iter().map(|&bits| kind.rank(bits)).fold(ranks, widen);
            }
        }
        *worker = [ids, ranks];
        Ok(())
    })?;
    let join = |all: [u64; 2], worker: [u64; 2]| [all[0].min(worker[0]), all[1].max(worker[1])];
    Ok([0, 1].map(|which| workers.iter().map(|worker| worker[which]).fold([u64::MAX, 0], join)))
}

impl Arrays {
    /// Inlined into each caller, so that the `kind` leaves the loop. The error is the index of a bad edge.
    #[inline(always)]
    fn convert<E: Edge>(&self, kind: WeightKind, words: [&[u64]; 3], edges: &mut [E]) -> Result<(), usize> {
        let ([sources, targets, weights], mut code) = (words, self.code);
        let (base, span) = (self.ids.start, self.ids.end - self.ids.start);
        code.kind = kind;
        for (index, (edge, ((u, v), &weight))) in
            edges.iter_mut().zip(sources.iter().zip(targets).zip(weights)).enumerate()
        {
            let (u, v) = (u.wrapping_sub(base), v.wrapping_sub(base));
            if u.max(v) >= span || !code.covers(weight) {
                return Err(index);
            }
            *edge = E::new(u, v, code.key(weight));
        }
        Ok(())
    }

    #[cold]
    fn refusal(&self, index: usize, [u, v, weight]: [u64; 3]) -> Error {
        match self.columns.ends(index, [u, v], self.vertex_count) {
            Err(message) => edge_error(index, message),
            Ok(_) if is_nan(self.code.kind, weight) => edge_error(index, NAN_WEIGHT),
            Ok(_) => edge_error(index, "it changed while it was read; leave the arrays alone until the call returns"),
        }
    }
}

impl<E: Edge> Source<E> for Arrays {
    fn len(&self) -> u64 {
        self.columns.len() as u64
    }

    fn is_in_memory(&self) -> bool {
        true
    }

    fn least_buffer(&self) -> usize {
        ALIGN
    }

    fn reach(&self, from: u64, bytes: usize) -> u64 {
        (self.columns.len() as u64).min(from + (bytes / size_of::<E>()) as u64)
    }

    fn read<'b>(&self, wanted: Range<u64>, buffer: &'b mut [u8]) -> Result<&'b mut [E]> {
        let (rows, mut block) = (wanted.start as usize..wanted.end as usize, [[0; BLOCK]; 3]);
        let all: &mut [E] = bytemuck::cast_slice_mut(&mut buffer[..rows.len() * size_of::<E>()]);
        for (rows, edges) in split_range(rows, BLOCK).zip(all.chunks_mut(BLOCK)) {
            let words = self.columns.load(rows.clone(), &mut block);
            match self.code.kind {
                WeightKind::Natural | WeightKind::Unsigned => self.convert(WeightKind::Natural, words, edges),
                WeightKind::Signed => self.convert(WeightKind::Signed, words, edges),
                WeightKind::Float32 => self.convert(WeightKind::Float32, words, edges),
                WeightKind::Float64 => self.convert(WeightKind::Float64, words, edges),
            }
            .map_err(|index| self.refusal(rows.start + index, words.map(|column| column[index])))?;
        }
        Ok(all)
    }
}
