//! Where the forest leaves a run: vertex numbers become ids, keys become weights, and a writer takes them.

use super::vertex_list::list_vertices;
use crate::error::Result;
use crate::format::write::{Contents, Destination, Writer};
use crate::graph::{Batch, Edge, Row, Vertex, WeightSum};
use crate::ids::{IdMap, Ids};
use crate::ingest::state::GraphStats;
use crate::ingest::{OpenEdges, Speculation};
use crate::storage::{PhaseLog, Reservation, Storage, Tape, TapeWriter};

/// Bytes of edges translated to the user's terms at a time: few enough to stay in cache until they are written.
const TRANSLATED: usize = 32 << 10;

/// The edges that have gone to the output.
pub(super) struct Written {
    pub edges: u64,
    pub weight: WeightSum,
}

/// Takes the forest's edges in order. If the id map is on disk, the edges wait on a tape and are joined with it at the
/// end. Otherwise they are written as they come.
pub(super) struct ForestWriter<'a, 'out, E> {
    storage: &'a Storage,
    id_map: &'a IdMap,
    stats: &'a GraphStats,
    /// The output is one of these two: a destination until it starts, and then a writer.
    destination: &'a mut Option<Destination<'out>>,
    writer: Option<Writer<'out>>,
    /// A speculative id bound that the output waits for, and the output's memory meanwhile.
    waiting: Option<(&'a Speculation, Reservation)>,
    unnamed: Option<TapeWriter<E>>,
    /// With a checkpoint, once the vertices have been listed: a bit for each number that has an id, if not all do.
    pub used_numbers: Option<Tape<u64>>,
    batch: Batch,
    /// The first end of the edge that is being added to the batch.
    source: Option<u64>,
    written: Written,
}

impl<'a, 'out, E: Edge> ForestWriter<'a, 'out, E> {
    pub(super) fn new(
        storage: &'a Storage,
        destination: &'a mut Option<Destination<'out>>,
        id_map: &'a IdMap,
        stats: &'a GraphStats,
    ) -> Self {
        let (writer, waiting, unnamed, used_numbers, batch, source) = Default::default();
        let written = Written { edges: 0, weight: WeightSum::new(stats.code.kind) };
        Self { storage, id_map, stats, destination, writer, waiting, unnamed, used_numbers, batch, source, written }
    }

    fn contents(&self) -> Contents {
        Contents { ids: self.id_map.kind, weights: self.stats.code.kind }
    }

    /// Takes the memory that the output needs while the graph is solved. Returns false if the output cannot wait for a
    /// `speculation` to be confirmed. Only the `edges`, or saved `used_numbers`, show which vertex numbers have ids.
    pub(super) fn begin(
        &mut self,
        speculation: Option<&'a Speculation>,
        edges: Option<&OpenEdges<E>>,
        used_numbers: Option<Tape<u64>>,
    ) -> Result<bool> {
        let memory = self.storage.sizes().output();
        self.used_numbers = used_numbers;
        if let Some(speculation) = speculation {
            self.waiting = Some((speculation, self.storage.budget.reserve(memory, "writing the output")?));
            return Ok(self.destination.as_ref().is_some_and(|output| output.can_start_late(self.contents(), memory)));
        }
        match self.id_map.ids {
            Ids::OnDisk(_) => self.unnamed = Some(TapeWriter::new(self.storage, memory)?),
            _ => self.start(edges)?,
        }
        Ok(true)
    }

    fn start(&mut self, edges: Option<&OpenEdges<E>>) -> Result<()> {
        let destination = self.destination.take().expect("the output starts once");
        let mut writer = destination.start(self.storage, self.contents(), self.storage.sizes().output())?;
        list_vertices(self.storage, self.id_map, self.stats, edges, &mut self.used_numbers, &mut writer)?;
        self.writer = Some(writer);
        self.restart_batch();
        Ok(())
    }

    /// Starts an output that has waited for a speculative id bound, or fails if the bound is not confirmed.
    pub(super) fn confirm(&mut self) -> Result<()> {
        let Some((speculation, memory)) = self.waiting.take() else { return Ok(()) };
        speculation.confirm()?;
        drop(memory);
        self.start(None)
    }

    pub(super) fn push(&mut self, forest: &[E]) -> Result<()> {
        if let Some(unnamed) = &self.unnamed {
            return unnamed.append(forest);
        }
        let (id_map, code) = (self.id_map, self.stats.code);
        for edges in forest.chunks(TRANSLATED.div_ceil(self.most_edge_bytes())) {
            self.confirm()?;
            if let Ids::Offset { first } = id_map.ids {
                self.batch.rows.extend(edges.iter().map(|edge| {
                    let (u, v) = edge.ends();
                    [first.wrapping_add(u as u64), first.wrapping_add(v as u64), code.bits(edge.key())]
                }));
            } else {
                let end = |i: usize| <[usize; 2]>::from(edges[i / 2].ends())[i % 2];
                id_map.look_up(2 * edges.len(), end, |i, id| self.push_end(&edges[i / 2], id));
            }
            self.write_batch()?;
        }
        Ok(())
    }

    /// Once all edges are pushed, returns those that wait for their ids.
    pub(super) fn take_unnamed(&mut self) -> Result<Option<Tape<E>>> {
        self.unnamed.take().map(TapeWriter::finish).transpose()
    }

    /// Writes the `unnamed` edges, if there are any, and completes the output of a graph of so many `vertices`.
    pub(super) fn finish(mut self, unnamed: Option<Tape<E>>, vertices: u64, phases: &mut PhaseLog) -> Result<Written> {
        if let Some(forest) = unnamed {
            phases.begin("name", "edges", Some(forest.len()));
            self.start(None)?;
            let (storage, bytes) = (self.storage, self.storage.sizes().named_batch());
            // A batch's vectors can be twice as large as their contents.
            let _batch = storage.budget.reserve(2 * (bytes + self.most_edge_bytes()), "writing the forest")?;
            let ends = |edge: &E| <[usize; 2]>::from(edge.ends()).map(|end| end as u64);
            self.id_map.join(storage, forest, ends, |edge, id| {
                self.push_end(edge, id);
                if self.source.is_none() && self.batch.bytes() >= bytes {
                    storage.monitor.advance(self.batch.rows.len() as u64);
                    self.write_batch()?;
                }
                Ok(())
            })?;
            self.write_batch()?;
            phases.end(vertices - self.written.edges, self.written.edges);
        }
        phases.begin("write", "edges", None);
        self.writer.expect("the output has started").finish()?;
        phases.end(vertices - self.written.edges, self.written.edges);
        Ok(self.written)
    }

    /// The most that one edge adds to a batch. Names can be long, so this sets how many are translated at once.
    fn most_edge_bytes(&self) -> usize {
        size_of::<Row>() + 2 * self.id_map.longest_key()
    }

    /// Adds the `id` of the next end of `edge` to the batch.
    #[inline(always)]
    fn push_end(&mut self, edge: &E, id: Vertex<'_>) {
        let id = self.batch.store(id);
        match self.source.take() {
            Some(source) => self.batch.rows.push([source, id, self.stats.code.bits(edge.key())]),
            None => self.source = Some(id),
        }
    }

    fn write_batch(&mut self) -> Result<()> {
        if !self.batch.rows.is_empty() {
            self.written.edges += self.batch.rows.len() as u64;
            self.batch.rows.iter().for_each(|&[_, _, weight]| self.written.weight.add(weight));
            self.writer.as_mut().expect("the output has started").write(&self.batch)?;
        }
        self.restart_batch();
        Ok(())
    }

    fn restart_batch(&mut self) {
        self.batch.clear();
        Contents { ids: self.batch.ids, weights: self.batch.weights } = self.contents();
    }
}
