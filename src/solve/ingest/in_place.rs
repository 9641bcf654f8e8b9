//! Files of raw records, read where they are: each pass checks and converts them anew, and nothing is copied.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::Hold;
use super::census::{self, Census};
use super::fold::VERTEX_BYTES;
use super::guess::Guess;
use super::recode::Recoder;
use crate::error::{Error, Result};
use crate::format::RecordLayout;
use crate::format::read::part::Extent;
use crate::format::read::{Input, looks_compressed, raw};
use crate::graph::{Edge, Edge24, Record, WeightCode, WeightKind};
use crate::reduce::Keep;
use crate::storage::{ALIGN, InputFile, Saver, Scanner, Source, Stamp, Storage};

/// Further files are opened for each read, which keeps a run inside a limit of 32 descriptors.
const MOST_OPEN: usize = 8;

#[derive(Debug)]
struct Part {
    path: PathBuf,
    open: Option<InputFile>,
    stamp: Stamp,
    records: Range<u64>,
    /// The records of the file that come before those.
    passed: u64,
}

#[derive(Debug)]
pub(super) struct RawFiles {
    storage: Storage,
    parts: Vec<Part>,
    pub layout: RecordLayout,
    unweighted: bool,
    maximum: bool,
    /// The ids that may occur. The first becomes vertex 0.
    pub ids: Range<u64>,
    /// Until their range is known, any id may occur.
    bounded: bool,
    /// What hears of each edge that is read, if the range is only a guess.
    pub guess: Option<Arc<Guess>>,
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
    pub(super) fn open(input: &Input<'_>, storage: &Storage, maximum: bool) -> Result<Option<Self>> {
        let options = input.options();
        options.check()?;
        let (Some(layout), None) = (options.record, &options.vertices) else { return Ok(None) };
        let may_drop =
            options.skip_nan && matches!(raw::weight_kind(layout), WeightKind::Float32 | WeightKind::Float64);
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
            let bytes = if let Extent::Bytes { start, end, .. } = *options.extent() { [start, end] } else { [0, len] };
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
            guess: None,
        }))
    }

    pub(super) fn records(&self) -> u64 {
        self.parts.last().map_or(0, |part| part.records.end)
    }

    pub(super) fn code(&self) -> WeightCode {
        match self.layout.weight.filter(|_| !self.unweighted) {
            Some(field) => whole_range(raw::weight_kind(self.layout), field.bytes(), self.maximum),
            None => whole_range(WeightKind::Natural, 0, self.maximum),
        }
    }

    /// Judges by a sample whether the ids are dense, and too many for the edges or their forest to stay in memory.
    pub(super) fn is_worth_a_survey(&self, hold: Hold) -> Result<bool> {
        let (storage, memory) = (&self.storage, self.storage.budget.total() as u64);
        if !hold.may_spill() || self.records().saturating_mul(self.layout.bytes() as u64) < memory {
            return Ok(false);
        }
        let (lowest, highest) =
            self.sample()?.iter().map(Record::ends).fold((usize::MAX, 0), |all, (u, v)| (all.0.min(u), all.1.max(v)));
        let may_fold = hold.may_fold() && ((highest - lowest) as u64) < memory / 3 / VERTEX_BYTES as u64;
        let bitmap_fits = (highest as u64) / 8 < memory / 2;
        Ok(!may_fold && bitmap_fits && census::is_dense(storage, (highest - lowest) as u64, self.records()))
    }

    /// A few thousand edges, in short runs from all over the input.
    pub(super) fn sample(&self) -> Result<Vec<Edge24>> {
        let mut sample = Vec::new();
        Scanner::new(&self.storage, Source::<Edge24>::least_buffer(self), 0)?
            .sample(self, 24, 0, |edges| sample.extend_from_slice(edges))?;
        Ok(sample)
    }

    /// A few edges from each end of the input, which is not empty.
    pub(super) fn first_and_last(&self) -> Result<Vec<Edge24>> {
        let mut buffer = self.storage.budget.buffer(Source::<Edge24>::least_buffer(self), "sampling")?;
        let mut edges = Vec::new();
        for from in [0, self.records().saturating_sub(64)] {
            let end = Source::<Edge24>::reach(self, from, buffer.len()).min(from + 64);
            edges.extend_from_slice(self.read(from..end, &mut buffer)?);
        }
        Ok(edges)
    }

    /// Counts the ids in one pass. If they are dense, narrows [`ids`](Self::ids) to their range.
    pub(super) fn survey(&mut self) -> Result<Option<u64>> {
        let bound = self.storage.budget.free() as u64 / 4 * 3 * 8;
        let Some(Census { distinct, lowest, highest }) = census::count(&self.storage, self, bound)? else {
            return Ok(None);
        };
        if highest >= bound || !census::is_dense(&self.storage, highest - lowest + 1, distinct) {
            return Ok(None);
        }
        self.narrow(lowest..highest + 1);
        Ok(Some(distinct))
    }

    pub(super) fn narrow(&mut self, ids: Range<u64>) {
        (self.ids, self.bounded) = (ids, true);
    }

    fn recoder(&self) -> Recoder {
        // Two blocks hold a whole record wherever it starts in the first.
        Recoder { size: self.layout.bytes(), unit: 2 * ALIGN }
    }

    fn part_at(&self, position: u64) -> &Part {
        &self.parts[self.parts.partition_point(|part| part.records.end <= position)]
    }

    /// Inlined into each caller, so that what is constant there leaves the loop. A refusal is the record's index and ids.
    #[inline(always)]
    fn convert<'b, E: Edge>(
        &self,
        (buffer, records): (&'b mut [u8], Range<usize>),
        (size, code): (usize, WeightCode),
        decode: impl Fn(&[u8]) -> (u64, u64, u64),
    ) -> Result<&'b mut [E], (usize, [u64; 2])> {
        let (base, span, bounded) = (self.ids.start, self.ids.end - self.ids.start, self.bounded);
        Recoder { size, ..self.recoder() }.run(
            buffer,
            records,
            #[inline(always)]
            |index, record| {
                let (source, target, weight) = decode(record);
                let (u, v) = (source.wrapping_sub(base), target.wrapping_sub(base));
                if u.max(v) >= span && bounded || raw::is_nan(code.kind, weight) {
                    return Err((index, [source, target]));
                }
                Ok(E::new(u, v, code.key(weight)))
            },
        )
    }

    /// [`convert`](Self::convert) for three 32-bit fields.
    #[inline(always)]
    fn convert_narrow<'b, E: Edge>(
        &self,
        piece: (&'b mut [u8], Range<usize>),
        kind: WeightKind,
    ) -> Result<&'b mut [E], (usize, [u64; 2])> {
        self.convert(piece, (12, whole_range(kind, 4, self.maximum)), |record| {
            let [source, target, weight]: [u32; 3] = bytemuck::pod_read_unaligned(record);
            let weight = if kind == WeightKind::Signed { i64::from(weight as i32) as u64 } else { weight.into() };
            (source.into(), target.into(), weight)
        })
    }
}

impl<E: Edge> Keep<E> for RawFiles {
    fn describe(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put(Some(&self.ids));
        Ok(())
    }
}

impl<E: Edge> Source<E> for RawFiles {
    fn len(&self) -> u64 {
        self.records()
    }

    fn least_buffer(&self) -> usize {
        self.recoder().least_buffer::<E>()
    }

    fn reach(&self, from: u64, bytes: usize) -> u64 {
        let (Part { records, passed, .. }, size) = (self.part_at(from), self.layout.bytes() as u64);
        let skipped = (from - records.start + passed) * size % ALIGN as u64;
        records.end.min(from + (self.recoder().front::<E>(bytes) as u64 - skipped) / size)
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
        let (piece, code) = ((buffer, records), self.code());
        let narrow = layout.bytes() == 12 && layout.weight.is_some() && !self.unweighted && size_of::<E>() == 12;
        let edges = match code.kind {
            WeightKind::Natural if narrow => self.convert_narrow(piece, WeightKind::Natural),
            WeightKind::Signed if narrow => self.convert_narrow(piece, WeightKind::Signed),
            WeightKind::Float32 if narrow => self.convert_narrow(piece, WeightKind::Float32),
            _ => {
                let fields = RecordLayout { weight: layout.weight.filter(|_| !self.unweighted), ..layout };
                self.convert(piece, (layout.bytes(), code), |record| raw::decode(fields, record))
            }
        };
        let edges = edges.map_err(|(index, ids)| {
            match (ids.into_iter().find(|id| self.bounded && !self.ids.contains(id)), &self.guess) {
                (Some(_), Some(guess)) => guess.refute(),
                (Some(id), None) => raw::id_error(file.name(), first + index as u64, id, self.ids.end),
                (None, _) => raw::nan_error(file.name(), first + index as u64),
            }
        })?;
        self.guess.iter().for_each(|guess| guess.mark(edges));
        Ok(edges)
    }

    fn scanned(&self, range: Range<u64>) -> Result<()> {
        self.guess.as_ref().map_or(Ok(()), |guess| guess.scanned(&self.storage, range, self.records()))
    }
}
