//! Files of raw records.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::Speculation;
use crate::error::{Error, Result};
use crate::format::part::PartExtent;
use crate::format::{Input, RecordLayout, is_nan, looks_compressed, raw};
use crate::graph::{Edge, Edge24, WeightCode, WeightKind};
use crate::ingest::Context;
use crate::ingest::convert::Converter;
use crate::storage::{ALIGN, InputFile, Scanner, Source, Stamp, Storage};

/// Further files are opened for each read, which keeps a run inside a limit of 32 descriptors.
const MOST_OPEN: usize = 8;

#[derive(Debug)]
struct Part {
    path: PathBuf,
    open: Option<InputFile>,
    stamp: Stamp,
    records: Range<u64>,
    /// The number of the file's records that come before `records`, and are not read.
    passed: u64,
}

#[derive(Debug)]
pub(crate) struct RawFiles {
    storage: Storage,
    parts: Vec<Part>,
    pub layout: RecordLayout,
    unweighted: bool,
    maximum: bool,
    /// The ids that may occur. The first becomes vertex 0.
    pub ids: Range<u64>,
    /// False until the range of the ids is known. Any id may occur until then.
    pub bounded: bool,
    /// Present if the range is only speculative.
    pub speculation: Option<Arc<Speculation>>,
}

/// A record with an id out of range, or with NaN for its weight.
struct BadRecord {
    index: usize,
    ids: [u64; 2],
}

/// Keys for every value of a weight field of `bytes`, or for the weight 1 alone if that is 0.
#[inline(always)]
fn whole_range(kind: WeightKind, bytes: usize, maximum: bool) -> WeightCode {
    let (lowest, highest) = match (kind, bytes) {
        (_, 0) => (1, 1),
        (WeightKind::Signed, 4) => (kind.rank(i64::from(i32::MIN) as u64), kind.rank(i32::MAX as u64)),
        (_, 4) => (0, u32::MAX.into()),
        _ => (0, u64::MAX),
    };
    WeightCode::new(kind, lowest, highest, maximum)
}

impl RawFiles {
    /// `None` unless the input is uncompressed raw records in regular files, none of which is to be dropped.
    pub(in crate::ingest) fn open(input: &Input<'_>, context: &Context<'_>) -> Result<Option<Self>> {
        let (options, Context { storage, maximum, .. }) = (input.options(), *context);
        options.check()?;
        let (Some(layout), None) = (options.record, &options.vertices) else { return Ok(None) };
        let may_drop = options.skip_nan && matches!(layout.weight_kind(), WeightKind::Float32 | WeightKind::Float64);
        // The size is asked for first, since opening a named pipe only to close it would end its writer.
        let (Some(paths), Some(_), false) = (input.paths()?, input.total_bytes(), may_drop) else { return Ok(None) };
        let (mut parts, mut end) = (Vec::new(), 0);
        for path in paths {
            let mut file = InputFile::open(storage, &path)?;
            let Some(len) = file.len() else {
                if file.read_next(&mut [0])? == 0 {
                    continue;
                }
                return Ok(None);
            };
            if looks_compressed(&file)? {
                return Ok(None);
            }
            if len % layout.bytes() as u64 != 0 {
                return Err(raw::size_error(file.name(), len, layout));
            }
            let bytes =
                if let PartExtent::Bytes { start, end, .. } = *options.part_extent() { [start, end] } else { [0, len] };
            let [passed, last] = bytes.map(|offset| offset.min(len) / layout.bytes() as u64);
            let records = end..end + last.saturating_sub(passed);
            end = records.end;
            parts.push(Part {
                path,
                stamp: file.stamp,
                open: (parts.len() < MOST_OPEN).then_some(file),
                records,
                passed,
            });
        }
        let (ids, bounded) = (0..options.vertex_count.unwrap_or(0), options.vertex_count.is_some());
        Ok(Some(Self {
            storage: storage.clone(),
            parts,
            layout,
            unweighted: options.unweighted,
            maximum,
            ids,
            bounded,
            speculation: None,
        }))
    }

    pub(in crate::ingest) fn records(&self) -> u64 {
        self.parts.last().map_or(0, |part| part.records.end)
    }

    pub(in crate::ingest) fn code(&self) -> WeightCode {
        match self.layout.weight.filter(|_| !self.unweighted) {
            Some(field) => whole_range(self.layout.weight_kind(), field.bytes(), self.maximum),
            None => whole_range(WeightKind::Natural, 0, self.maximum),
        }
    }

    /// A few thousand edges, in short runs from all over the input.
    pub(in crate::ingest) fn sample(&self) -> Result<Vec<Edge24>> {
        let mut sample = Vec::new();
        Scanner::new(&self.storage, Source::<Edge24>::least_buffer(self), 0)?
            .sample(self, 24, 0, |edges| sample.extend_from_slice(edges))?;
        Ok(sample)
    }

    /// A few edges from each end of the input, which is not empty.
    pub(in crate::ingest) fn first_and_last(&self) -> Result<Vec<Edge24>> {
        let mut buffer = self.storage.budget.buffer(Source::<Edge24>::least_buffer(self), "sampling")?;
        let mut edges = Vec::new();
        for from in [0, self.records().saturating_sub(64)] {
            let end = Source::<Edge24>::reach(self, from, buffer.len()).min(from + 64);
            edges.extend_from_slice(self.read(from..end, &mut buffer)?);
        }
        Ok(edges)
    }

    pub(in crate::ingest) fn with_ids(self, ids: Range<u64>) -> Self {
        Self { ids, bounded: true, ..self }
    }

    fn converter(&self) -> Converter {
        // Two blocks hold a whole record wherever it starts in the first.
        Converter { size: self.layout.bytes(), unit: 2 * ALIGN }
    }

    fn part_at(&self, position: u64) -> &Part {
        &self.parts[self.parts.partition_point(|part| part.records.end <= position)]
    }

    /// Inlined into each caller, so that what is constant there leaves the loop.
    #[inline(always)]
    fn convert<'b, E: Edge>(
        &self,
        buffer: &'b mut [u8],
        records: Range<usize>,
        size: usize,
        code: WeightCode,
        decode: impl Fn(&[u8]) -> (u64, u64, u64),
    ) -> Result<&'b mut [E], BadRecord> {
        let (base, span, bounded) = (self.ids.start, self.ids.end - self.ids.start, self.bounded);
        Converter { size, ..self.converter() }.run(
            buffer,
            records,
            #[inline(always)]
            |index, record| {
                let (source, target, weight) = decode(record);
                let (u, v) = (source.wrapping_sub(base), target.wrapping_sub(base));
                if u.max(v) >= span && bounded || is_nan(code.kind, weight) {
                    return Err(BadRecord { index, ids: [source, target] });
                }
                Ok(E::new(u, v, code.key(weight)))
            },
        )
    }

    /// [`convert`](Self::convert) for three 32-bit fields.
    #[inline(always)]
    fn convert_narrow<'b, E: Edge>(
        &self,
        buffer: &'b mut [u8],
        records: Range<usize>,
        kind: WeightKind,
    ) -> Result<&'b mut [E], BadRecord> {
        self.convert(buffer, records, 12, whole_range(kind, 4, self.maximum), |record| {
            let [source, target, weight]: [u32; 3] = bytemuck::pod_read_unaligned(record);
            let weight = if kind == WeightKind::Signed { i64::from(weight as i32) as u64 } else { weight.into() };
            (source.into(), target.into(), weight)
        })
    }
}

impl<E: Edge> Source<E> for RawFiles {
    fn len(&self) -> u64 {
        self.records()
    }

    fn least_buffer(&self) -> usize {
        self.converter().least_buffer::<E>()
    }

    fn reach(&self, from: u64, bytes: usize) -> u64 {
        let (Part { records, passed, .. }, size) = (self.part_at(from), self.layout.bytes() as u64);
        let skipped = (from - records.start + passed) * size % ALIGN as u64;
        records.end.min(from + (self.converter().front::<E>(bytes) as u64 - skipped) / size)
    }

    fn read<'b>(&self, wanted: Range<u64>, buffer: &'b mut [u8]) -> Result<&'b mut [E]> {
        let (part, layout) = (self.part_at(wanted.start), self.layout);
        let mut reopened;
        let file = match &part.open {
            Some(file) => file,
            None => {
                reopened = InputFile::open(&self.storage, &part.path)?;
                reopened.stamp = part.stamp;
                &reopened
            }
        };
        let first = wanted.start - part.records.start + part.passed;
        let offset = first * layout.bytes() as u64;
        let skipped = offset as usize % ALIGN;
        let records = skipped..skipped + (wanted.end - wanted.start) as usize * layout.bytes();
        if file.read_at(offset - skipped as u64, &mut buffer[..records.end.next_multiple_of(ALIGN)])? < records.end {
            return Err(Error::input(file.name(), "the file shrank while it was read; run again"));
        }
        let code = self.code();
        let narrow = layout.bytes() == 12 && layout.weight.is_some() && !self.unweighted && size_of::<E>() == 12;
        let edges = match code.kind {
            WeightKind::Natural if narrow => self.convert_narrow(buffer, records, WeightKind::Natural),
            WeightKind::Signed if narrow => self.convert_narrow(buffer, records, WeightKind::Signed),
            WeightKind::Float32 if narrow => self.convert_narrow(buffer, records, WeightKind::Float32),
            _ => {
                let fields = RecordLayout { weight: layout.weight.filter(|_| !self.unweighted), ..layout };
                self.convert(buffer, records, layout.bytes(), code, |record| fields.decode(record))
            }
        };
        let edges = edges.map_err(|BadRecord { index, ids }| {
            match (ids.into_iter().find(|id| self.bounded && !self.ids.contains(id)), &self.speculation) {
                (Some(_), Some(speculation)) => speculation.refute(),
                (Some(id), None) => raw::id_error(file.name(), first + index as u64, id, self.ids.end),
                (None, _) => raw::nan_error(file.name(), first + index as u64),
            }
        })?;
        self.speculation.iter().for_each(|speculation| speculation.mark(edges));
        Ok(edges)
    }

    fn scanned(&self, range: Range<u64>) -> Result<()> {
        self.speculation
            .as_ref()
            .map_or(Ok(()), |speculation| speculation.scanned(&self.storage, range, self.records()))
    }
}
