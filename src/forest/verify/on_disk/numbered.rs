//! A forest in scratch space, with its vertices numbered in the order of their ids and its edges sorted.

use crate::dendrogram::Cycle;
use crate::error::Result;
use crate::forest::comparer::WeightComparer;
use crate::forest::id_order::ForestId;
use crate::forest::spill::SpilledForest;
use crate::forest::verify::fault::{OrderedId, Witness};
use crate::format::{IdType, Input, ReadOptions};
use crate::graph::{Edge, Edge24, IdKind, Record, Total, Vertex, WeightSum};
use crate::ids::{IdMap, Ids};
use crate::ingest::{Context, Graph, IdBound, OpenEdges, ingest};
use crate::plan::Request;
use crate::settings::Setup;
use crate::storage::sort::Sorter;
use crate::storage::{List, ListWriter, Monitor, PhaseLog, Scanner, Storage};

/// Numeric ids only lose an offset if they span at most this many numbers for each edge. Half of those may be unused.
const DENSE_SPAN_PER_EDGE: u64 = 4;

pub(super) struct NumberedForest {
    pub ids: IdMap,
    /// A bound on the vertex numbers, not all of which need have an edge.
    pub vertices: u64,
    /// From the best to the worst, without the self-loops.
    pub edges: List<Edge24>,
    pub comparer: WeightComparer,
    pub total_weight: Total,
    /// The smallest key that no edge has.
    pub unused_key: u64,
    /// The mean size of an id on disk, or a little more.
    pub id_bytes: u64,
    /// The key and the ends of the first self-loop.
    first_loop: Option<(u64, [ForestId; 2])>,
}

/// Takes the self-loops out of a forest, since ingest would drop their weights.
struct Loops {
    comparer: WeightComparer,
    ids: IdKind,
    first: Option<(u64, [ForestId; 2])>,
    sum: WeightSum,
}

impl Loops {
    /// Hands the ends and the weight's bits of each edge that is no self-loop to `visit`.
    fn drain(
        &mut self,
        storage: &Storage,
        forest: &mut SpilledForest,
        mut visit: impl FnMut([Vertex<'_>; 2], u64) -> Result<()>,
    ) -> Result<()> {
        let code = self.comparer.code;
        forest.drain(storage, |record| {
            let (ends, bits) = SpilledForest::edge_in(record, code.kind);
            if ends[0] != ends[1] {
                return visit(ends, bits);
            }
            self.first = self.first.take().into_iter().chain([(code.key(bits), ForestId::ends(ends, self.ids))]).min();
            self.sum.add(bits);
            Ok(())
        })
    }
}

/// A list of edges being written, which is sorted at the end unless it is in order already.
struct EdgeWriter {
    list: ListWriter<Edge24>,
    last: Edge24,
    is_sorted: bool,
    keys: KeySummary,
}

/// What is gathered from keys in ascending order.
#[derive(Clone, Copy)]
struct KeySummary {
    comparer: WeightComparer,
    sum: WeightSum,
    unused_key: u64,
}

impl KeySummary {
    #[inline(always)]
    fn add(&mut self, key: u64) {
        self.sum.add(self.comparer.code.bits(key));
        self.unused_key += u64::from(key == self.unused_key);
    }
}

impl EdgeWriter {
    fn new(storage: &Storage, comparer: WeightComparer) -> Result<Self> {
        let keys = KeySummary { comparer, sum: WeightSum::new(comparer.code.kind), unused_key: 0 };
        Ok(Self { list: ListWriter::on_disk(storage)?, last: Edge24::new(0, 0, 0), is_sorted: true, keys })
    }

    #[inline(always)]
    fn push(&mut self, edge: Edge24) -> Result<()> {
        self.is_sorted &= std::mem::replace(&mut self.last, edge) <= edge;
        self.keys.add(edge.key());
        self.list.push(edge)
    }

    fn finish(self, storage: &Storage) -> Result<(List<Edge24>, KeySummary)> {
        let list = self.list.finish()?;
        if self.is_sorted {
            return Ok((list, self.keys));
        }
        storage.begin_phase("order", "edges", Some(list.len()));
        let mut sorted = Self::new(storage, self.keys.comparer)?;
        let (unsorted, mut serial) = (list.into_reader(storage)?, 0);
        let mut sorter = Sorter::new(storage, storage.budget.free())?;
        unsorted.for_each(|edges| {
            storage.monitor.advance(edges.len() as u64);
            edges.iter().try_for_each(|edge| {
                // The serial number keeps the sorter from dropping a repeated edge, which is a cycle.
                serial += 1;
                sorter.extend(&[[edge.key(), edge.ends().0 as u64, edge.ends().1 as u64, serial]])
            })
        })?;
        sorter.finish(|edges| edges.iter().try_for_each(|&[key, u, v, _]| sorted.push(Edge24::new(u, v, key))))?;
        Ok((sorted.list.finish()?, sorted.keys))
    }
}

impl NumberedForest {
    pub(super) fn new(mut forest: SpilledForest, comparer: WeightComparer, setup: &Setup) -> Result<Self> {
        let (storage, statistics, count) = (&setup.storage, forest.size.ids, forest.size.edges);
        let id_bytes = forest.edges.tape.len() / (2 * count).max(1);
        let mut loops = Loops { comparer, ids: statistics.kind, first: None, sum: WeightSum::new(forest.weights) };
        let is_dense = statistics.kind == IdKind::Natural && statistics.span() <= DENSE_SPAN_PER_EDGE * count;
        let (ids, vertices, writer) = if is_dense {
            storage.begin_phase("number", "edges", Some(count));
            let (first, mut writer) = (statistics.smallest(), EdgeWriter::new(storage, comparer)?);
            loops.drain(storage, &mut forest, |ends, bits| {
                let [Vertex::Unsigned(u), Vertex::Unsigned(v)] = ends else { unreachable!("the ids are natural") };
                writer.push(Edge24::new(u - first, v - first, comparer.code.key(bits)))
            })?;
            (IdMap { kind: IdKind::Natural, ids: Ids::Offset { first } }, statistics.span(), writer)
        } else {
            let Graph { edges, stats, id_map } = number_by_ingest(&mut forest, &mut loops, setup)?;
            let Some(OpenEdges::Stored(edges)) = edges.open::<Edge24>(storage)? else {
                unreachable!("ingest was asked to leave the edges on disk")
            };
            let mut writer = EdgeWriter::new(storage, comparer)?;
            let rekey = |edges: &mut [Edge24]| {
                for edge in edges {
                    let (u, v) = edge.ends();
                    *edge = Edge24::new(u as u64, v as u64, comparer.code.key(stats.code.bits(edge.key())));
                }
            };
            let write = |edges: &mut [Edge24]| edges.iter().try_for_each(|&edge| writer.push(edge));
            let mut scanner = Scanner::new(storage, edges.least_buffer(), storage.sizes().scan())?;
            scanner.scan_some_in_order(&*edges, 0..edges.len(), rekey, write)?;
            (id_map, stats.id_bound, writer)
        };
        let (edges, KeySummary { sum, unused_key, .. }) = writer.finish(storage)?;
        let total_weight = match (sum.total(), loops.sum.total()) {
            (Total::Integer(total), Total::Integer(more)) => Total::Integer(total + more),
            (Total::Decimal(total), Total::Decimal(more)) => Total::Decimal(total + more),
            _ => unreachable!("the sums are of one kind"),
        };
        Ok(Self { ids, vertices, edges, comparer, total_weight, unused_key, id_bytes, first_loop: loops.first })
    }

    /// The first edge that closes a cycle: a self-loop, or else the one that the dendrogram has found.
    pub(super) fn first_to_close_a_cycle(&self, storage: &Storage, found: Option<Cycle>) -> Result<Option<Witness>> {
        let mut first = self.first_loop.clone();
        if let Some(Cycle { rank }) = found {
            let edge = self.edges.backwards(storage, rank + 1)?.take()?;
            first = first.into_iter().chain([(edge.key(), self.ends_of(storage, edge)?)]).min();
        }
        Ok(first.map(|(key, ends)| self.witness_of(ends, key)))
    }

    /// One of the forest's edges in the user's terms.
    pub(super) fn witness(&self, storage: &Storage, edge: Edge24) -> Result<Witness> {
        Ok(self.witness_of(self.ends_of(storage, edge)?, edge.key()))
    }

    fn witness_of(&self, ends: [ForestId; 2], key: u64) -> Witness {
        let ends = ends.map(ForestId::into_text);
        Witness::new(ends.each_ref().map(|end| OrderedId::new(Vertex::Name(end))), self.comparer.weight(key))
    }

    fn ends_of(&self, storage: &Storage, edge: Edge24) -> Result<[ForestId; 2]> {
        let mut numbers = ListWriter::new(storage, 2)?;
        numbers.extend(&[edge.ends().0 as u64, edge.ends().1 as u64])?;
        let mut ids = self.ids.ids_of(storage, numbers.finish()?)?;
        Ok([ForestId::new(ids.next()?, self.ids.kind), ForestId::new(ids.next()?, self.ids.kind)])
    }
}

/// Numbers names or scattered ids as the solver's input is numbered, but with every edge kept and left on disk.
fn number_by_ingest(forest: &mut SpilledForest, loops: &mut Loops, setup: &Setup) -> Result<Graph> {
    let Setup { ref storage, request, least_width, .. } = *setup;
    let (ids, weights) = (if loops.ids == IdKind::Name { IdType::Name } else { IdType::Auto }, forest.weights);
    // The tape's reader takes its memory only once ingest has divided the budget.
    let for_reading = storage.budget.reserve(2 * storage.sizes().largest_block(), "reading scratch data")?;
    let input = Input::visited(|visit| {
        // Ingest advances the run's monitor itself.
        let mut storage = storage.clone();
        storage.monitor = Monitor::default();
        drop(for_reading);
        loops.drain(&storage, forest, |[u, v], bits| visit(u, v, weights.weight(bits)))
    });
    let request = Request::keeping_edges_on_disk(request.memory);
    let context =
        Context { storage, request, maximum: false, least_width, screen: Default::default(), save: &|_| Ok(()) };
    let input = input.with_options(ReadOptions { ids, ..ReadOptions::default() });
    ingest(input, &context, &mut PhaseLog::new(storage), IdBound::Scan)
}
