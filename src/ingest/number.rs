//! After the read: giving the ids their vertex numbers, and leaving the rows where they will be solved.

use super::collect::{Collected, Collector, KeyEncoding};
use super::read::ReadResult;
use super::renumber::Renumbering;
use super::row_buffer::RowBuffer;
use super::sparsify::{PossibleOrders, sparsify};
use super::state::{GraphStats, ReadStats, SavedIngest, SavedNumbering, SavedNumberingStep};
use super::{Context, Edges, Graph, RowEdges, distinct};
use crate::error::Result;
use crate::format::Direction;
use crate::graph::{IdKind, WeightCode};
use crate::ids::{IdMap, Ids, Ranks, rank_table, warn_of_double_spellings};
use crate::plan::{Decision, Facts, Location};
use crate::storage::PhaseLog;
use crate::storage::checkpoint::Loader;

/// Whether a table of ranks of `bytes` is applied on every pass over edges with these `facts`, rather than once in a
/// copy of the edges. The table spares that copy, and costs nothing as long as the same strategy fits beside it.
pub(super) fn keeps_rank_table(context: &Context<'_>, facts: Facts<'_>, bytes: usize) -> bool {
    let sizes = context.storage.sizes();
    let free_bytes = context.storage.budget.total() - sizes.output() - sizes.resident_ids();
    let decide = |free_bytes| context.choose(Facts { location: Location::Disk, free_bytes, ..facts }).ok();
    bytes <= sizes.rank_table() && decide(free_bytes - bytes) == decide(free_bytes)
}

/// Numbers the vertices of a finished read, and ends the read's phase.
pub(crate) fn number(result: ReadResult, context: &Context<'_>, phases: &mut PhaseLog) -> Result<Graph> {
    let ReadResult { summary, mut collected, distinct, weights } = result;
    let context = &Context { maximum: context.maximum || summary.direction == Some(Direction::Maximum), ..*context };
    let stats = collected.rows.get_mut().stats;
    if let Some(names) = &collected.dictionary {
        warn_of_double_spellings(context.storage, names)?;
    }
    let id_kind = if collected.dictionary.is_some() { IdKind::Name } else { stats.kind };
    let code = match weights {
        Some(kind) if stats.weights.is_none() => WeightCode::new(kind, 0, 0, context.maximum),
        _ => stats.code(context.maximum),
    };
    let mut numbering =
        Numbering { context, read: ReadStats { summary, id_kind, code, sparsified: collected.sparsified } };
    numbering.sparsify_once_more(&mut collected)?;

    let (summary, rows) = (&numbering.read.summary, collected.rows.get_mut().len());
    let edges = if numbering.read.sparsified { rows.min(summary.edges) } else { summary.edges };
    let dense = match &summary.declared {
        Some(ids) => Some(DenseIds { first: ids.start, span: ids.end - ids.start, distinct: ids.end - ids.start }),
        None => numbering.dense_ids(collected.rows.get_mut(), distinct),
    };
    let graph = if let Some(dense) = dense {
        numbering.by_offset(collected.rows.into_inner(), dense)?
    } else {
        phases.end(0, edges);
        phases.begin("number", "edges", Some(rows));
        let graph = match collected.dictionary {
            Some(_) => numbering.by_rank(collected)?,
            None => numbering.of_numeric_ids(collected.rows.into_inner(), distinct)?,
        };
        // Only now is it known how many vertices the read met.
        phases.phases.last_mut().expect("the read has ended").vertices = graph.stats.vertices;
        graph
    };
    phases.end(graph.stats.vertices, edges);
    Ok(graph)
}

/// Goes on with a `saved` step of the numbering.
pub(crate) fn resume_numbering(
    from: Loader<'_>,
    saved: SavedNumbering,
    context: &Context<'_>,
    phases: &mut PhaseLog,
) -> Result<Graph> {
    phases.begin("number", "edges", None);
    let (numbering, position) = (Numbering { context, read: saved.read }, saved.position);
    let graph = match saved.step {
        SavedNumberingStep::Encode(collected) => {
            let source = RowEdges::load(from, saved.rows)?;
            let mut collector = Collector::new(context, context.storage.budget.free(), None);
            collector.load(from, collected)?;
            numbering.encode(collector, Some(source), position)?
        }
        SavedNumberingStep::Renumber { id_map, vertices, ranks, copied } => {
            let (id_map, source) = (IdMap::load(from, id_map)?, RowEdges::load(from, saved.rows)?);
            let (ranks, copied) =
                (ranks.map(|ranks| Ranks::load(from, ranks)).transpose()?, RowBuffer::load(from, copied, 0)?);
            numbering.renumber(Renumbering { source, position, ranks, vertices, copied }, id_map.ids)?
        }
    };
    phases.end(graph.stats.vertices, graph.stats.input_edges);
    Ok(graph)
}

/// Numeric ids of which so many are `distinct`, among `span` numbers from `first` on.
#[derive(Clone, Copy)]
struct DenseIds {
    first: u64,
    span: u64,
    distinct: u64,
}

struct Numbering<'a> {
    context: &'a Context<'a>,
    read: ReadStats,
}

impl Numbering<'_> {
    fn facts(&self, location: Location, rows: &RowBuffer, id_bound: u64) -> Facts<'_> {
        let (storage, width) = (self.context.storage, self.context.width(id_bound, self.read.code));
        let free_bytes = storage.budget.free() + rows.bytes();
        Facts { storage, location, free_bytes, id_bound, edges: rows.len(), width, sparsified: self.read.sparsified }
    }

    /// Whether `rows` stay in memory, if a further `table_bytes` are taken beside them.
    fn stay_in_memory(&self, rows: &RowBuffer, id_bound: u64, table_bytes: usize) -> Result<bool> {
        let mut facts = self.facts(Location::Buffer, rows, id_bound);
        // The table is made while the rows are still in their buffer.
        let table_fits = table_bytes <= self.context.storage.budget.free();
        facts.free_bytes = if table_fits { facts.free_bytes - table_bytes } else { 0 };
        Ok(!rows.is_spilled() && self.context.choose(facts)? != Decision::Spill)
    }

    fn sparsify_once_more(&mut self, collected: &mut Collected) -> Result<()> {
        let (storage, rows, dictionary) =
            (self.context.storage, collected.rows.get_mut(), collected.dictionary.as_ref());
        let id_bound = dictionary.map_or(rows.stats.id_span().min(2 * rows.len()), |keys| keys.len() as u64);
        if !rows.is_spilled()
            && self.context.choose(self.facts(Location::BufferUnnumbered, rows, id_bound))? == Decision::Sparsify
        {
            let maximum = self.context.maximum;
            let order = PossibleOrders { maximum, ids_may_become_names: false, weights_may_become_decimals: false };
            let memory = storage.budget.free().saturating_sub(2 * storage.sizes().row_step());
            self.read.sparsified |= sparsify(storage, rows, dictionary, order, memory)?.is_some();
        }
        Ok(())
    }

    fn dense_ids(&self, rows: &RowBuffer, distinct: Option<u64>) -> Option<DenseIds> {
        let (first, span) = (rows.stats.first_id(), rows.stats.id_span());
        let distinct = distinct.filter(|&distinct| distinct::is_dense(self.context.storage, span, distinct))?;
        Some(DenseIds { first, span, distinct })
    }

    fn by_offset(&self, rows: RowBuffer, DenseIds { first, span, distinct }: DenseIds) -> Result<Graph> {
        let edges = RowEdges { first_id: first, ..RowEdges::new(rows, self.read.code) };
        let mut graph = self.place(edges, Ids::Offset { first }, span)?;
        graph.stats.vertices = distinct;
        Ok(graph)
    }

    /// Numbers numeric ids that are not known to be dense. `distinct` is their number, if that is known.
    fn of_numeric_ids(&self, rows: RowBuffer, mut distinct: Option<u64>) -> Result<Graph> {
        let (storage, span) = (self.context.storage, rows.stats.id_span());
        let edges = RowEdges { first_id: rows.stats.first_id(), ..RowEdges::new(rows, self.read.code) };
        if distinct.is_none() && distinct::is_dense(storage, span, 2 * edges.rows.len()) {
            distinct = distinct::count(storage, &edges, span)?.map(|count| count.distinct);
        }
        if let Some(dense) = self.dense_ids(&edges.rows, distinct) {
            return self.by_offset(edges.rows, dense);
        }
        let collector = Collector::new(self.context, storage.budget.free() + edges.rows.bytes(), None);
        let spilled = collector.add_scattered(edges.rows)?;
        self.encode(collector, spilled, 0)
    }

    /// Takes the `spilled` rows from `position` on through the dictionary of `collector`.
    fn encode(&self, collector: Collector<'_>, spilled: Option<RowEdges>, mut position: u64) -> Result<Graph> {
        while let Some(source) = spilled.as_ref().filter(|source| position < source.rows.len()) {
            (self.context.save)(&|to| {
                let (rows, step) = (source.save(to)?, SavedNumberingStep::Encode(collector.save(to)?));
                Ok(SavedIngest::Number(SavedNumbering { read: self.read.clone(), rows, position, step }))
            })?;
            let encoding = KeyEncoding::Binary(source.rows.stats.kind);
            position = collector.encode_some(encoding, source, position, self.context.storage.threads)?;
        }
        drop(spilled);
        self.by_rank(collector.finish()?)
    }

    /// Replaces provisional numbers by the ranks of their keys.
    fn by_rank(&self, collected: Collected) -> Result<Graph> {
        let (storage, dictionary) = (self.context.storage, collected.dictionary.expect("the ids have keys"));
        let mut edges = RowEdges::new(collected.rows.into_inner(), self.read.code);
        if let Some(partitions) = collected.partitions {
            let (keys, ranks) = partitions.number(storage, dictionary, self.context.least_width)?;
            return self.renumber(Renumbering::new(storage, edges, Some(ranks), keys.len()), Ids::OnDisk(keys));
        }
        let (cells, vertices) = (dictionary.cells(), dictionary.len() as u64);
        let keys = dictionary.into_sorted_keys()?;
        let all_fits = self.stay_in_memory(&edges.rows, vertices, cells * size_of::<u32>())?;
        let ids = if all_fits || keys.bytes() <= storage.sizes().resident_ids() {
            if !all_fits {
                edges.rows.spill()?;
                edges.rows.finish_writing()?;
            }
            edges.ranks = Some(rank_table(storage, &keys.starts, cells)?);
            Ids::InMemory(keys)
        } else {
            let ids = Ids::on_disk(storage, &keys)?;
            drop(keys.entries);
            let starts = keys.starts;
            edges.ranks = Some(rank_table(storage, &starts, cells)?);
            ids
        };
        self.place(edges, ids, vertices)
    }

    /// Leaves the rows in memory if they will be solved there, and otherwise moves them to scratch space.
    fn place(&self, mut edges: RowEdges, ids: Ids, id_bound: u64) -> Result<Graph> {
        if !self.stay_in_memory(&edges.rows, id_bound, 0)? {
            let facts = self.facts(Location::Disk, &edges.rows, id_bound);
            if edges.ranks.as_deref().is_some_and(|ranks| !keeps_rank_table(self.context, facts, size_of_val(ranks))) {
                return self.renumber(Renumbering::new(self.context.storage, edges, None, id_bound), ids);
            }
            edges.rows.spill()?;
            edges.rows.finish_writing()?;
        }
        Ok(self.graph(edges, IdMap { kind: self.read.id_kind, ids }, id_bound))
    }

    fn renumber(&self, renumbering: Renumbering, ids: Ids) -> Result<Graph> {
        let (vertices, id_map) = (renumbering.vertices, IdMap { kind: self.read.id_kind, ids });
        let rows = renumbering.run(self.context, &self.read, &id_map)?;
        Ok(self.graph(RowEdges::new(rows, self.read.code), id_map, vertices))
    }

    fn graph(&self, edges: RowEdges, id_map: IdMap, id_bound: u64) -> Graph {
        let ReadStats { ref summary, code, sparsified, .. } = self.read;
        let stats = GraphStats {
            id_bound,
            vertices: id_bound,
            input_edges: summary.edges,
            skipped_edges: summary.skipped,
            filtered_edges: summary.filtered,
            width: self.context.width(id_bound, code),
            code,
            sparsified,
            descriptions: summary.descriptions.clone(),
        };
        Graph { edges: Edges::Rows(edges.into()), stats, id_map }
    }
}
