//! The result of ingest, and the graphs that are read in place.

use std::sync::Arc;

use super::in_place::{Arrays, IdBound, RawFiles, Speculation};
use super::state::{GraphStats, SavedRowEdges};
use super::{Context, RowEdges};
use crate::error::Result;
use crate::format::Input;
use crate::graph::{Edge, IdKind, WeightCode};
use crate::ids::{IdMap, Ids};
use crate::storage::checkpoint::Loader;
use crate::storage::{After, Buffer, PhaseLog, Scanner, Source, Storage};

pub(crate) struct Graph {
    pub edges: Edges,
    pub stats: GraphStats,
    pub id_map: IdMap,
}

/// A graph's edges, before their record type is named. They may include self-loops, whose keys mean nothing.
pub(crate) enum Edges {
    Raw(RawFiles),
    Arrays(Arrays),
    Rows(Arc<RowEdges>),
    /// The run has resumed from a point where it had read the edges for the last time.
    Consumed,
}

pub(crate) enum OpenEdges<E> {
    Loaded(Buffer<E>),
    Stored(Arc<dyn Source<E>>),
}

impl<E: Edge> OpenEdges<E> {
    /// Hands all edges to `visit`, a piece at a time and in no set order. Takes the memory of a scan, and advances the
    /// monitor by one for each edge.
    pub(crate) fn for_each_piece(
        &self,
        storage: &Storage,
        after: After,
        mut visit: impl FnMut(&[E]) -> Result<()> + Send,
    ) -> Result<()> {
        /// So many edges take a few milliseconds.
        const PIECE: usize = 1 << 18;
        let mut visit = |edges: &[E]| {
            storage.monitor.advance(edges.len() as u64);
            storage.monitor.check().and_then(|()| visit(edges))
        };
        match self {
            Self::Loaded(edges) => edges.chunks(PIECE).try_for_each(visit),
            Self::Stored(source) => Scanner::new(storage, source.least_buffer(), storage.sizes().scan())?.scan(
                &**source,
                after,
                &mut [&mut visit],
                |visit, edges| visit(edges),
            ),
        }
    }
}

impl Edges {
    /// The edges of a saved graph: its `rows` if it has them, or else the raw files of `input`.
    pub(crate) fn load(
        from: Loader<'_>,
        rows: Option<SavedRowEdges>,
        input: Option<&Input<'_>>,
        context: &Context<'_>,
        ids: Option<std::ops::Range<u64>>,
    ) -> Result<Self> {
        if let Some(rows) = rows {
            return Ok(Self::Rows(RowEdges::load(from, rows)?.into()));
        }
        let Some((input, ids)) = input.zip(ids) else { return Ok(Self::Consumed) };
        Ok(RawFiles::open(input, context)?.map_or(Self::Consumed, |files| Self::Raw(files.with_ids(ids))))
    }

    /// The bound on the ids, if it is only speculative.
    pub(crate) fn speculation(&self) -> Option<Arc<Speculation>> {
        if let Self::Raw(files) = self { files.speculation.clone() } else { None }
    }

    /// `E` is the record of the graph's width. Rows in memory are moved to one array.
    pub(crate) fn open<E: Edge>(self, storage: &Storage) -> Result<Option<OpenEdges<E>>> {
        Ok(Some(match self {
            Self::Raw(files) => OpenEdges::Stored(Arc::new(files)),
            Self::Arrays(arrays) => OpenEdges::Stored(Arc::new(arrays)),
            Self::Rows(edges) if edges.rows.is_spilled() => OpenEdges::Stored(edges),
            Self::Rows(edges) => {
                OpenEdges::Loaded(Arc::into_inner(edges).expect("it is not shared").into_array(storage)?)
            }
            Self::Consumed => return Ok(None),
        }))
    }
}

/// The graph of `input`, if that is raw files or arrays with dense ids.
pub(super) fn open_in_place(
    input: &Input<'_>,
    context: &Context<'_>,
    phases: &mut PhaseLog,
    bound: IdBound,
) -> Result<Option<Graph>> {
    if !input.options().takes_edges_as_stored() || context.screen.inspects_all {
        return Ok(None);
    }
    let graph = |ids: std::ops::Range<u64>, vertices, input_edges, code: WeightCode, description, edges| {
        let (id_bound, descriptions) = (ids.end - ids.start, vec![description]);
        let width = context.width(id_bound, code);
        let stats = GraphStats {
            id_bound,
            vertices,
            input_edges,
            skipped_edges: 0,
            filtered_edges: 0,
            width,
            code,
            sparsified: false,
            descriptions,
        };
        Graph { edges, stats, id_map: IdMap { kind: IdKind::Natural, ids: Ids::Offset { first: ids.start } } }
    };
    if let Some((arrays, vertices)) = Arrays::open(input, context, phases)? {
        let description = "arrays, read in place".to_owned();
        return Ok(Some(graph(
            arrays.ids.clone(),
            vertices,
            arrays.rows(),
            arrays.code,
            description,
            Edges::Arrays(arrays),
        )));
    }
    let Some(files) = RawFiles::open(input, context)? else { return Ok(None) };
    Ok(files.bound_ids(context, phases, bound)?.map(|(files, vertices)| {
        let description = format!("raw records {}, read in place", files.layout);
        graph(files.ids.clone(), vertices, files.records(), files.code(), description, Edges::Raw(files))
    }))
}
