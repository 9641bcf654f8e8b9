//! One block: its header, its checksum, and the decoding of its records. No count is trusted before it is checked.

use super::header::{HEADER, LARGEST_BLOCK, word};
use crate::format::metadata::{Direction, GraphMetadata};
use crate::graph::{Batch, IdKind, Vertex, WeightKind};

/// The kinds of block.
pub(super) const EDGES: u8 = 1;
pub(super) const VERTICES: u8 = 2;
pub(super) const END: u8 = 3;

/// The types of a field.
pub(super) const NONE: u8 = 0;
pub(super) const U32: u8 = 1;
pub(super) const U64: u8 = 2;
pub(super) const I64: u8 = 3;
pub(super) const F32: u8 = 4;
pub(super) const F64: u8 = 5;
pub(super) const NAME: u8 = 6;

const MOST_RECORDS: usize = 4096;

/// The size in a record of a field whose type is `code`.
pub(super) fn width(code: u8) -> usize {
    match code {
        NONE => 0,
        U32 | F32 | NAME => 4,
        _ => 8,
    }
}

/// The checksum of `block`, which starts at `offset` of its file.
pub(super) fn checksum(offset: u64, block: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&offset.to_le_bytes());
    hasher.update(&block[4..]);
    hasher.finalize()
}

/// A block whose checksum is right.
pub(crate) struct Block<'a>(&'a [u8]);

pub(crate) enum Content {
    /// Edges or lone vertices, which are now in the batch.
    Rows,
    End {
        edges: u64,
        checksums: u64,
        metadata: GraphMetadata,
    },
}

impl<'a> Block<'a> {
    /// The size that the first block of `bytes` states. `None` if `bytes` is shorter than a block's header.
    pub(crate) fn stated_len(bytes: &[u8]) -> Option<usize> {
        (bytes.len() >= HEADER).then(|| word(&bytes[4..]) as usize)
    }

    /// Checks the length and checksum of the first block of `bytes`, which starts at `offset` of its file.
    pub(crate) fn check(bytes: &'a [u8], offset: u64) -> Result<Self, &'static str> {
        const CUT_OFF: &str = "the file is cut off within this block";
        let len = Self::stated_len(bytes).ok_or(CUT_OFF)?;
        if !(HEADER..=LARGEST_BLOCK).contains(&len) {
            return Err("the file is damaged: no block has this length");
        }
        let block = Self(bytes.get(..len).ok_or(CUT_OFF)?);
        // A fuzzer cannot mend checksums, and would never reach the decoder.
        let sound = cfg!(fuzzing) || checksum(offset, block.0) == block.checksum();
        sound.then_some(block).ok_or("the file is damaged: wrong checksum")
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn checksum(&self) -> u32 {
        word(self.0)
    }

    /// Replaces the contents of `batch` by the block's rows. Returns `None` if the block breaks the specification.
    pub(crate) fn decode(&self, batch: &mut Batch) -> Option<Content> {
        batch.clear();
        let count = word(&self.0[12..]) as usize;
        let body = &self.0[HEADER..];
        let (lone, ids, weights) = match self.0[8..12] {
            [END, NONE, NONE, 0] if count == 0 => return end(body),
            [VERTICES, ids @ (U32 | U64 | I64 | NAME), NONE, 0] => (true, ids, NONE),
            [EDGES, ids @ (U32 | U64 | I64 | NAME), weights @ U32..=F64, 0] => (false, ids, weights),
            _ => return None,
        };
        let size = width(ids) * if lone { 1 } else { 2 } + width(weights);
        let (records, mut text) =
            body.split_at_checked(count * size).filter(|_| (1..=MOST_RECORDS).contains(&count))?;
        match (width(ids), width(weights)) {
            (4, 0) => unpack::<4, 0>(records, &mut batch.rows),
            (4, 4) => unpack::<4, 4>(records, &mut batch.rows),
            (4, _) => unpack::<4, 8>(records, &mut batch.rows),
            (_, 0) => unpack::<8, 0>(records, &mut batch.rows),
            (_, 4) => unpack::<8, 4>(records, &mut batch.rows),
            (_, _) => unpack::<8, 8>(records, &mut batch.rows),
        }
        // The kinds depend on the values and not on the stored types, as in text. So several `.spw` files combine as
        // their text would.
        let any = |column: usize, test: fn(u64) -> bool| batch.rows.iter().any(|row| test(row[column]));
        let top = |column| any(column, |bits| bits >> 63 == 1);
        let id_kind = match ids {
            NAME => IdKind::Name,
            U64 if top(0) || top(1) => IdKind::Unsigned,
            I64 if top(0) || top(1) => IdKind::Signed,
            _ => IdKind::Natural,
        };
        batch.weights = match weights {
            F32 => (!any(2, |bits| f32::from_bits(bits as u32).is_nan())).then_some(WeightKind::Float32)?,
            F64 => (!any(2, |bits| f64::from_bits(bits).is_nan())).then_some(WeightKind::Float64)?,
            U64 if top(2) => WeightKind::Unsigned,
            I64 if top(2) => WeightKind::Signed,
            _ => WeightKind::Natural,
        };
        batch.ids = id_kind;
        batch.lone = lone;
        if ids == NAME {
            let mut names = simdutf8::basic::from_utf8(std::mem::take(&mut text)).ok()?;
            for i in 0..count {
                let [source, target, weight] = batch.rows[i];
                let mut next = |len: u64| {
                    let name;
                    (name, names) = names.split_at_checked(len as usize)?;
                    Some(batch.store(Vertex::Name(name)))
                };
                let source = next(source)?;
                let target = if lone { source } else { next(target)? };
                batch.rows[i] = [source, target, weight];
            }
            text = names.as_bytes();
        }
        text.is_empty().then_some(Content::Rows)
    }
}

/// Appends `records` to `rows`. A record with no weight is a vertex, and has one id.
fn unpack<const ID: usize, const WEIGHT: usize>(records: &[u8], rows: &mut Vec<[u64; 3]>) {
    let load = |field: &[u8]| {
        let mut bytes = [0; 8];
        bytes[..field.len()].copy_from_slice(field);
        u64::from_le_bytes(bytes)
    };
    let target = if WEIGHT == 0 { 0 } else { ID };
    rows.extend(
        records
            .chunks_exact(target + ID + WEIGHT)
            .map(|record| [load(&record[..ID]), load(&record[target..][..ID]), load(&record[target + ID..][..WEIGHT])]),
    );
}

fn end(body: &[u8]) -> Option<Content> {
    let [edges, checksums, first, count, direction]: [u64; 5] = bytemuck::try_pod_read_unaligned(body).ok()?;
    let direction = *[None, Some(Direction::Minimum), Some(Direction::Maximum)].get(direction as usize)?;
    let declared = Some(first..first.checked_add(count)?).filter(|_| count > 0);
    Some(Content::End { edges, checksums, metadata: GraphMetadata { declared, direction } })
}
