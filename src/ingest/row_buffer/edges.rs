//! The row buffer's rows as edges.

use std::convert::Infallible;
use std::ops::Range;

use super::buffer::{Place, RowBuffer, Segment};
use super::layout::with_words;
use crate::error::Result;
use crate::graph::{Edge, Edge24, PREFETCH_DISTANCE, Record, Row, WeightCode, prefetch};
use crate::ingest::convert::Converter;
use crate::ingest::state::SavedRowEdges;
use crate::storage::checkpoint::{Loader, Saver};
use crate::storage::{ALIGN, Buffer, Source, Storage};

/// A row buffer that is no longer written, and what turns its rows into edges.
pub(crate) struct RowEdges {
    pub(in crate::ingest) rows: RowBuffer,
    /// Subtracted from each id.
    pub(in crate::ingest) first_id: u64,
    /// The vertex for each id, unless that is the id itself.
    pub(in crate::ingest) ranks: Option<Buffer<u32>>,
    pub(in crate::ingest) code: WeightCode,
}

fn converter(segment: &Segment) -> Converter {
    let unit = if let Place::Written(tape) = &segment.place { tape.block() } else { ALIGN };
    Converter { size: segment.layout.bytes(), unit }
}

impl RowEdges {
    /// Edges whose ends are the ids in `rows`.
    pub(in crate::ingest) fn new(rows: RowBuffer, code: WeightCode) -> Self {
        Self { rows, first_id: 0, ranks: None, code }
    }

    pub(crate) fn save(&self, to: &mut Saver<'_>) -> Result<SavedRowEdges> {
        let ranks = self.ranks.as_ref().map(|ranks| to.array(ranks)).transpose()?;
        Ok(SavedRowEdges { rows: self.rows.save(to)?, first_id: self.first_id, ranks, code: self.code })
    }

    /// The rows come back in scratch space, wherever they were.
    pub(in crate::ingest) fn load(from: Loader<'_>, saved: SavedRowEdges) -> Result<Self> {
        let mut rows = RowBuffer::load(from, saved.rows, 0)?;
        rows.spill()?;
        rows.finish_writing()?;
        let ranks = saved.ranks.map(|ranks| from.array(&ranks, "numbering vertices")).transpose()?;
        Ok(Self { rows, first_id: saved.first_id, ranks, code: saved.code })
    }

    /// Turns `edges` that were read from here back into rows, where they lie.
    pub(in crate::ingest) fn as_rows<'e>(&self, edges: &'e mut [Edge24]) -> &'e mut [Row] {
        for edge in edges.iter_mut() {
            let (u, v) = edge.ends();
            *edge = bytemuck::cast([u as u64, v as u64, self.code.bits(edge.key())]);
        }
        bytemuck::cast_slice_mut(edges)
    }

    #[inline(always)]
    fn edge<E: Edge>(first_id: u64, code: WeightCode, [u, v, weight]: Row) -> E {
        // The weight of a row that only stands for a vertex means nothing, and may lie outside the code.
        E::new(u.wrapping_sub(first_id), v.wrapping_sub(first_id), if u == v { 0 } else { code.key(weight) })
    }

    fn rank<E: Edge>(&self, edges: &mut [E]) {
        if let Some(ranks) = self.ranks.as_deref() {
            for i in 0..edges.len() {
                if let Some((u, v)) = edges.get(i + PREFETCH_DISTANCE).map(E::ends) {
                    prefetch(ranks.as_ptr().wrapping_add(u));
                    prefetch(ranks.as_ptr().wrapping_add(v));
                }
                let (u, v) = edges[i].ends();
                edges[i] = E::new(ranks[u].into(), ranks[v].into(), edges[i].key());
            }
        }
    }

    /// Moves rows in memory to one array. No more than one segment is resident twice.
    pub(in crate::ingest) fn into_array<E: Edge>(mut self, storage: &Storage) -> Result<Buffer<E>> {
        let len = self.rows.len() as usize;
        let mut segments = std::mem::take(&mut self.rows.segments);
        for segment in &mut segments {
            if let Place::Memory(bytes) = &mut segment.place {
                bytes.release_charge();
            }
        }
        let mut buffer = storage.budget.buffer::<E>(len, "holding edges")?;
        let (edges, first_id, code) = (&mut *buffer, self.first_id, self.code);
        for segment in segments {
            storage.monitor.check()?;
            segment.for_each(
                code.kind,
                #[inline(always)]
                |position, row| edges[position] = Self::edge(first_id, code, row),
            );
            self.rank(&mut edges[segment.rows.start as usize..][..segment.len()]);
        }
        Ok(buffer)
    }
}

impl<E: Edge> Source<E> for RowEdges {
    fn len(&self) -> u64 {
        self.rows.len()
    }

    fn least_buffer(&self) -> usize {
        self.rows.segments.iter().map(|segment| converter(segment).least_buffer::<E>()).max().unwrap_or(0)
    }

    fn reach(&self, from: u64, bytes: usize) -> u64 {
        let segment = self.rows.segment_at(from);
        let front = converter(segment).front::<E>(bytes);
        match &segment.place {
            Place::Written(tape) => segment.rows.start + tape.reach(from - segment.rows.start, front),
            _ => segment.rows.end.min(from + (front / segment.layout.bytes()) as u64),
        }
    }

    fn read<'b>(&self, wanted: Range<u64>, buffer: &'b mut [u8]) -> Result<&'b mut [E]> {
        let segment = self.rows.segment_at(wanted.start);
        let (layout, converter, first_id, code) = (segment.layout, converter(segment), self.first_id, self.code);
        let wanted = wanted.start - segment.rows.start..wanted.end - segment.rows.start;
        let records = match &segment.place {
            Place::Written(tape) => tape.read(wanted, buffer)?,
            Place::Memory(bytes) => {
                let packed = &bytes[wanted.start as usize * converter.size..wanted.end as usize * converter.size];
                buffer[..packed.len()].copy_from_slice(packed);
                0..packed.len()
            }
            Place::Writing(_) => unreachable!("writing ends before the rows are read"),
        };
        let Ok(edges) = with_words!(layout, N => Converter { size: 4 * N, ..converter }.run(buffer, records, #[inline(always)] |_, packed| {
            Ok::<E, Infallible>(Self::edge(first_id, code, layout.unpack::<N>(packed, code.kind)))
        }));
        self.rank(edges);
        Ok(edges)
    }

    fn discard_before(&self, position: u64) {
        for segment in self.rows.segments.iter().take_while(|segment| segment.rows.start < position) {
            if let Place::Written(tape) = &segment.place {
                tape.discard_before(position - segment.rows.start);
            }
        }
    }
}
