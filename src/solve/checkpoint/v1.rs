//! Reads a version 1 state as a version 2 state. The data file serves both as it is.
//!
//! Version 1 is a line of JSON for each value, in a fixed order, and most values are tuples. It also stored buffer
//! sizes, which are dropped here. The types that it stored by field name have copies here, but for those that version 2
//! stores in the same way. The format is frozen, and the samples in tests/data/checkpoint-1 hold this reader to it.

use std::ops::Range;

use serde::Deserialize;
use serde::de::{DeserializeOwned, Error as _, IgnoredAny};
use serde_json::{Error, Result};

use super::state::{SavedGraph, SavedRun, Step};
use crate::format::ReadSummary;
use crate::graph::{IdKind, WeightCode, Width};
use crate::ids::state::{SavedDictionary, SavedIdMap, SavedIds, SavedRanks};
use crate::ingest::state::*;
use crate::reduce::state::*;
use crate::reduce::{Strategy, permutation_keys};
use crate::storage::checkpoint::{FileMap, PipedInput, Saved, SavedSegment, SavedTape, UsedExtent};

/// A buffer size or another value that version 2 works out afresh.
type Dropped = IgnoredAny;

#[derive(Deserialize)]
struct Header {
    run: Vec<String>,
    memory: u64,
}

#[derive(Deserialize)]
struct Preamble {
    piped: (u64, u32),
    map: Map,
}

#[derive(Deserialize)]
struct Map {
    sizes: Vec<u8>,
    used: Vec<(u64, u64)>,
}

#[derive(Deserialize)]
struct Found {
    reading: ReadSummary,
    kind: IdKind,
    code: WeightCode,
    folded: bool,
}

#[derive(Deserialize)]
struct Shape {
    span: u64,
    vertices: u64,
    input_edges: u64,
    skipped: u64,
    width: Width,
    folded: bool,
}

#[derive(Deserialize)]
struct Outline {
    strategy: Strategy,
    edges: u64,
}

/// The sizes of an edge, a contracted edge, and a pair of vertex numbers.
fn record_bytes(width: Width) -> [usize; 3] {
    match width {
        Width::Narrow => [12, 20, 8],
        Width::WideKeys => [16, 24, 8],
        Width::Wide => [24, 40, 16],
    }
}

/// Reads the `body` of a state file. Version 1 made the sweep's permutation from the run's `seed`.
pub(super) fn read(body: &[u8], seed: u64) -> Result<Saved<SavedRun>> {
    let mut lines = Lines { rest: body, seed, rows: None };
    let (Header { run: mut identity, memory }, Preamble { piped: (bytes, crc32), map }) = (lines.get()?, lines.get()?);
    // Neither direct I/O nor the interpreter that ran the command tells runs apart any more.
    let options =
        identity.first().and_then(|line| line.split_once(" direct=")).ok_or_else(|| Error::custom("no options"))?;
    let align = if options.1 == "true" { 4096 } else { 8 };
    identity[0] = options.0.to_owned();
    identity.retain(|line| !line.starts_with("host="));
    let used = map.used.into_iter().map(|(offset, written)| UsedExtent { offset, written }).collect();
    let state = SavedRun { identity, piped: PipedInput { bytes, crc32 }, memory, step: lines.step()? };
    match lines.rest {
        [] => Ok(Saved { data: FileMap { align, capacities: map.sizes, used }, state }),
        _ => Err(Error::custom("lines are left over")),
    }
}

struct Lines<'a> {
    rest: &'a [u8],
    seed: u64,
    /// The graph's own rows, which version 1 stored inside the stage that read them.
    rows: Option<SavedRowEdges>,
}

/// Values, tapes and lists.
impl Lines<'_> {
    fn get<T: DeserializeOwned>(&mut self) -> Result<T> {
        let len = memchr::memchr(b'\n', self.rest).map_or(0, |end| end + 1);
        serde_json::from_slice(self.rest.split_off(..len).unwrap_or_default())
    }

    fn when<T>(&mut self, is_present: bool, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        is_present.then(|| read(self)).transpose()
    }

    fn list<T>(&mut self, len: usize, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..len).map(|_| read(self)).collect()
    }

    fn tape(&mut self, record_bytes: usize) -> Result<SavedTape> {
        let segment = |(offset, end, block)| SavedSegment { offset, end, block };
        Ok(SavedTape { record_bytes, segments: self.get::<Vec<_>>()?.into_iter().map(segment).collect() })
    }

    fn array(&mut self) -> Result<SavedTape> {
        self.tape(1)
    }

    /// An array behind a line of its buffer's sizes.
    fn pages(&mut self) -> Result<SavedTape> {
        self.get::<Dropped>().and_then(|_| self.array())
    }

    fn tapes(&mut self, record_bytes: usize) -> Result<Vec<SavedTape>> {
        let len = self.get()?;
        self.list(len, |lines| lines.tape(record_bytes))
    }

    fn buckets(&mut self, record_bytes: usize) -> Result<Vec<SavedTape>> {
        let (len, _): (_, Dropped) = self.get()?;
        self.list(len, |lines| lines.tape(record_bytes))
    }

    fn writer(&mut self, record_bytes: usize) -> Result<SavedTape> {
        self.buckets(record_bytes)?.pop().ok_or_else(|| Error::custom("a writer has no tape"))
    }
}

/// Ingest and ids.
impl Lines<'_> {
    fn step(&mut self) -> Result<Step> {
        let level: String = self.get()?;
        Ok(match &*level {
            "Read" => {
                let read = SavedRead { position: self.get()?, id_bitmap: self.array()?, collector: self.collector()? };
                Step::Ingest(SavedIngest::Read(read))
            }
            "Replay" => {
                let (read, position, rows) = (self.read_stats()?, self.get()?, self.row_edges()?);
                let step = SavedNumberingStep::Encode(self.collector()?);
                Step::Ingest(SavedIngest::Number(SavedNumbering { read, rows, position, step }))
            }
            "Rewrite" => {
                let read = self.read_stats()?;
                let id_map = SavedIdMap { kind: read.id_kind, ids: self.ids()? };
                let (vertices, position, has_ranks) = self.get()?;
                let (ranks, rows) = (self.when(has_ranks, Self::ranks)?, self.row_edges()?);
                let step = SavedNumberingStep::Renumber { id_map, vertices, ranks, copied: self.row_buffer()? };
                Step::Ingest(SavedIngest::Number(SavedNumbering { read, rows, position, step }))
            }
            "Solve" => {
                let graph = self.graph()?;
                Step::Solve { chain: self.chain(graph.stats.width)?, graph, rows: self.rows.take() }
            }
            "Name" => {
                let graph = self.graph()?;
                Step::Name { strategy: self.get()?, forest: self.tape(record_bytes(graph.stats.width)[0])?, graph }
            }
            _ => return Err(Error::custom("an unknown level")),
        })
    }

    fn read_stats(&mut self) -> Result<ReadStats> {
        let Found { reading, kind, code, folded } = self.get()?;
        Ok(ReadStats { summary: reading, id_kind: kind, code, sparsified: folded })
    }

    fn graph(&mut self) -> Result<SavedGraph> {
        let (
            Shape { span: id_bound, vertices, input_edges, skipped: skipped_edges, width, folded: sparsified },
            descriptions,
        ) = self.get()?;
        let (kind, code) = self.get()?;
        let stats = GraphStats {
            id_bound,
            vertices,
            input_edges,
            skipped_edges,
            filtered_edges: 0,
            width,
            code,
            sparsified,
            descriptions,
        };
        Ok(SavedGraph { stats, used_numbers: self.tapes(8)?.pop(), id_map: SavedIdMap { kind, ids: self.ids()? } })
    }

    fn ids(&mut self) -> Result<SavedIds> {
        Ok(match self.get()? {
            (Some(first), _) => SavedIds::Offset { first },
            (None, true) => SavedIds::InMemory { longest: self.get()?, entries: self.pages()?, starts: self.array()? },
            (None, false) => {
                let (index, end, longest) = self.get()?;
                SavedIds::OnDisk { entries: self.tape(1)?, index, end, longest }
            }
        })
    }

    fn ranks(&mut self) -> Result<SavedRanks> {
        let ((wide, positions), partitions) = (self.get()?, self.tapes(4)?);
        let (cells, _): (_, Dropped) = self.get()?;
        Ok(SavedRanks { numbers: self.tape(4)?, ranks: self.tape(8)?, cells, wide, partitions, positions })
    }

    fn collector(&mut self) -> Result<SavedCollector> {
        let (_, sparsified, _, _, has_dictionary, is_full): (Dropped, _, Dropped, Dropped, _, _) = self.get()?;
        let (rows, partitions) = (self.row_buffer()?, self.when(is_full, |lines| lines.buckets(1))?);
        let dictionary = self.when(has_dictionary, |lines| {
            let (_, _, cells, keys, longest): (Dropped, Dropped, _, _, _) = lines.get()?;
            Ok(SavedDictionary { entries: lines.pages()?, cells, keys, longest })
        })?;
        Ok(SavedCollector { rows, sparsified, dictionary, partitions })
    }

    fn row_buffer(&mut self) -> Result<SavedRows> {
        let (spilled, _, stats, len): (_, Dropped, _, _) = self.get()?;
        let segments = self.list(len, |lines| {
            let (layout, positions, place): (RowLayout, Range<u64>, String) = lines.get()?;
            let rows = match &*place {
                "Memory" => lines.pages()?,
                "Writing" => lines.writer(record_bytes(layout.width)[0])?,
                _ => lines.tape(record_bytes(layout.width)[0])?,
            };
            Ok(SavedRowSegment { layout, len: positions.end - positions.start, rows })
        })?;
        Ok(SavedRows { stats, spilled, segments })
    }

    fn row_edges(&mut self) -> Result<SavedRowEdges> {
        let (first_id, code, has_ranks) = self.get()?;
        Ok(SavedRowEdges { rows: self.row_buffer()?, ranks: self.when(has_ranks, Self::array)?, first_id, code })
    }
}

/// The strategies. `record` is the size of the records that a stage works on.
impl Lines<'_> {
    fn chain(&mut self, width: Width) -> Result<SavedChain> {
        let [edge, contracted_edge, pair] = record_bytes(width);
        let (Outline { strategy, edges }, (stage, contracted), deferred_edges, has_deferred): (_, (String, _), _, _) =
            self.get()?;
        let (len, ascending, waits, copies) = self.get()?;
        let forest = SavedForest {
            len,
            unordered: self.tape(edge)?,
            runs: self.tapes(edge)?,
            waiting: self.when(waits, |lines| lines.writer(edge))?,
            ascending,
            emitted: self.when(copies, |lines| lines.writer(edge))?,
        };
        let keys = permutation_keys(self.seed);
        let deferred = self.when(has_deferred, |lines| {
            let (labels, has_source) = lines.get()?;
            let source = lines.when(has_source, |lines| lines.source(edge))?;
            Ok(SavedDeferred { source, merge_log: lines.writer(pair)?, labels, keys })
        })?;
        let record = if contracted { contracted_edge } else { edge };
        let stage = match &*stage {
            "Stream" => {
                let (_, position): (Dropped, _) = self.get()?;
                SavedStage::Stream(SavedStream { source: self.source(edge)?, position, forest: self.array()? })
            }
            "Filter" => SavedStage::Filter(self.filter(record)?),
            "Sort" => SavedStage::Sort(self.sort(edge)?),
            "Merge" => SavedStage::Merge(SavedMerge { sorter: self.sorter(edge)?, sets: self.sets()? }),
            "Boruvka" => SavedStage::Boruvka(self.boruvka(record, contracted_edge)?),
            "Blocks" => SavedStage::Blocks(self.blocks(edge, contracted_edge)?),
            "Relabel" => {
                let ((_, position, distributed), up_to): ((Dropped, _, _), _) = (self.get()?, self.get()?);
                let (source, buckets) = (self.source(record)?, self.label_buckets(contracted_edge)?);
                SavedStage::Relabel(SavedDistribution { source, position, up_to, keys, buckets, distributed })
            }
            "Sweep" => {
                let (_, distributed, position): (Dropped, _, _) = self.get()?;
                let (splitting, buckets) = (self.tape(record)?, self.label_buckets(record)?);
                SavedStage::Sweep(SavedSweep { buckets, distributed, splitting, position })
            }
            "Giant" => SavedStage::Giant(SavedGiant {
                position: self.get()?,
                source: self.source(edge)?,
                outside: self.array()?,
                left: self.writer(contracted_edge)?,
            }),
            "Order" => SavedStage::Order(self.sort(edge)?),
            _ => return Err(Error::custom("an unknown stage")),
        };
        Ok(SavedChain { strategy, edges, forest, deferred, deferred_edges, contracted, stage })
    }

    fn source(&mut self, record: usize) -> Result<SavedSource> {
        let is_input: bool = self.get()?;
        if !is_input {
            return self.tape(record).map(SavedSource::Tape);
        }
        // Raw files came with the range of their ids, which the id map has too.
        let in_place: Option<Dropped> = self.get()?;
        self.rows = self.when(in_place.is_none(), Self::row_edges)?;
        Ok(SavedSource::Input)
    }

    fn sets(&mut self) -> Result<SavedSets> {
        let (_, unions, _): (Dropped, _, Dropped) = self.get()?;
        let (cells, _giant_bits) = (self.array()?, self.array()?);
        Ok(SavedSets { cells, unions })
    }

    fn part(&mut self, record: usize) -> Result<SavedPart> {
        Ok(SavedPart { underestimated: self.get()?, above: self.get()?, source: self.source(record)? })
    }

    fn filter(&mut self, record: usize) -> Result<SavedFilter> {
        let (vertices, _, before_first_pass, len, has_sets, in_pass): (_, Dropped, _, _, _, _) = self.get()?;
        let (parts, sets) = (self.list(len, |lines| lines.part(record))?, self.when(has_sets, Self::sets)?);
        let pass = self.when(in_pass, |lines| {
            let (part, up_to, (position, gathers)) = (lines.part(record)?, lines.get()?, lines.get()?);
            let target = match gathers {
                true => SavedTarget::Gather { edges: lines.array()?, overflow: lines.writer(record)? },
                false => SavedTarget::Split { splitters: lines.get()?, buckets: lines.buckets(record)? },
            };
            Ok(SavedPass { part, up_to, position, target })
        })?;
        Ok(SavedFilter { vertices, before_first_pass, parts, sets, pass })
    }

    fn sorter(&mut self, record: usize) -> Result<SavedSorter> {
        let (_, runs, has_unsorted): (Dropped, _, _) = (self.get()?, self.tapes(record)?, self.get()?);
        Ok(SavedSorter { runs, unsorted: self.when(has_unsorted, Self::array)?.unwrap_or_default() })
    }

    fn sort(&mut self, record: usize) -> Result<SavedSort> {
        let (_, position, kept): (Dropped, _, _) = self.get()?;
        Ok(SavedSort { source: self.source(record)?, position, kept, sorter: self.sorter(record)? })
    }

    fn boruvka(&mut self, record: usize, contracted_edge: usize) -> Result<SavedBoruvka> {
        let ((_, position, crossing), source): ((Dropped, _, _), _) = (self.get()?, self.source(record)?);
        let (components, step) = match self.get::<Option<(_, _, String)>>()? {
            Some((count, most_crossing, step)) => {
                (Some(SavedComponents { labels: self.array()?, count, most_crossing }), step)
            }
            None => (None, "Scan".to_owned()),
        };
        let step = match &*step {
            "Finish" => None,
            "Sort" => Some(SavedStep::Sort(self.sorter(contracted_edge)?)),
            _ => Some(SavedStep::Pass {
                lightest: self.array()?,
                rewritten: self.when(step == "Rewrite", |lines| lines.writer(contracted_edge))?,
            }),
        };
        Ok(SavedBoruvka { source, position, crossing, components, step })
    }

    fn blocks(&mut self, edge: usize, contracted_edge: usize) -> Result<SavedBlocks> {
        let block = |lines: &mut Self| Ok(SavedBlock { vertices: lines.get()?, edges: lines.source(edge)? });
        let (_, len, position): (Dropped, _, Option<u64>) = self.get()?;
        let (waiting, left) = (self.list(len, block)?, self.writer(contracted_edge)?);
        let split =
            position.map(|position| Ok(SavedSplit { block: block(self)?, position, buckets: self.buckets(edge)? }));
        Ok(SavedBlocks { waiting, left, split: split.transpose()? })
    }

    /// Version 1 kept a bucket's edges on two tapes: its earlier edges, and those of one of the writers.
    fn label_buckets(&mut self, record: usize) -> Result<Vec<SavedBucket>> {
        let (mut end, _, len): (_, Dropped, _) = self.get()?;
        let earlier: Vec<((usize, usize), _)> = self.list(len, |lines| Ok((lines.get()?, lines.tape(record)?)))?;
        let (mut writers, mut buckets) = (self.buckets(record)?, Vec::new());
        for ((start, writer), mut edges) in earlier.into_iter().rev() {
            let written = std::mem::take(writers.get_mut(writer).ok_or_else(|| Error::custom("an unknown writer"))?);
            let shift = (edges.bytes() / record) as u64;
            edges.segments.extend(
                written.segments.into_iter().map(|segment| SavedSegment { end: segment.end + shift, ..segment }),
            );
            buckets.push(SavedBucket { labels: start..std::mem::replace(&mut end, start), edges });
        }
        buckets.reverse();
        Ok(buckets)
    }
}
