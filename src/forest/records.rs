//! Records of any length in scratch space, and ids and weights as parts of such records.
//!
//! A *field* is some bytes behind their length: one byte, or the byte 255 and then four. A tape holds each record as a
//! field, and a record may consist of fields in turn.

use crate::error::Result;
use crate::format::plain_id;
use crate::graph::{Vertex, Weight, WeightKind};
use crate::storage::{Storage, Tape, TapeReader};

const LONG: u8 = u8::MAX;
const LONG_HEADER: usize = 5;

/// The first byte of an id.
const UNSIGNED: u8 = 0;
const NEGATIVE: u8 = 1;
const NAME: u8 = 2;

/// Appends a field to `out`, whose bytes `fill` appends.
#[inline(always)]
pub(super) fn put_field(out: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.push(LONG);
    fill(out);
    match out.len() - start - 1 {
        len if len < LONG.into() => out[start] = len as u8,
        len => drop(out.splice(start + 1..start + 1, (len as u32).to_le_bytes())),
    }
}

/// The field that `bytes` start with, and the bytes after it. `None` if the field is cut off.
#[inline(always)]
fn try_split_field(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    match *bytes {
        [LONG, a, b, c, d, ref rest @ ..] => rest.split_at_checked(u32::from_le_bytes([a, b, c, d]) as usize),
        [] | [LONG, ..] => None,
        [len, ref rest @ ..] => rest.split_at_checked(len.into()),
    }
}

/// The field that `bytes` start with, and the bytes after it.
#[inline(always)]
pub(super) fn split_field(bytes: &[u8]) -> (&[u8], &[u8]) {
    try_split_field(bytes).expect("the field was written whole")
}

/// Hands each record of `tape` to `visit`, and frees the tape's space on the way.
pub(super) fn for_each_record(
    storage: &Storage,
    tape: Tape<u8>,
    mut visit: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    // The start of a record that goes on in the next block.
    let mut partial = Vec::new();
    TapeReader::new(storage, tape, 2 * storage.sizes().largest_block())?.for_each(|mut bytes| {
        while !partial.is_empty() && !bytes.is_empty() {
            let wanted = match partial[..] {
                [LONG, a, b, c, d, ..] => LONG_HEADER + u32::from_le_bytes([a, b, c, d]) as usize,
                [LONG, ..] => LONG_HEADER,
                _ => 1 + usize::from(partial[0]),
            };
            let (now, later) = bytes.split_at(bytes.len().min(wanted - partial.len()));
            partial.extend_from_slice(now);
            bytes = later;
            if let Some((record, _)) = try_split_field(&partial) {
                visit(record)?;
                partial.clear();
            }
        }
        while let Some((record, rest)) = try_split_field(bytes) {
            visit(record)?;
            bytes = rest;
        }
        partial.extend_from_slice(bytes);
        Ok(())
    })
}

/// `id`, or the number that it spells. Ids match by their text, whether a file's ids are numbers or names.
#[inline(always)]
pub(super) fn as_number_if_plain(id: Vertex<'_>) -> Vertex<'_> {
    if let Vertex::Name(name) = id { plain_id(name.as_bytes()).unwrap_or(id) } else { id }
}

/// Appends `id` as a field. Two ids have the same bytes if and only if they have the same text.
#[inline(always)]
pub(super) fn put_id(out: &mut Vec<u8>, id: Vertex<'_>) {
    let (tag, bits) = match as_number_if_plain(id) {
        Vertex::Name(name) => {
            return put_field(out, |out| {
                out.push(NAME);
                out.extend_from_slice(name.as_bytes());
            });
        }
        Vertex::Signed(id) if id < 0 => (NEGATIVE, id.unsigned_abs()),
        Vertex::Signed(id) => (UNSIGNED, id as u64),
        Vertex::Unsigned(id) => (UNSIGNED, id),
    };
    let zero_bytes = bits.leading_zeros() as usize / 8;
    out.extend_from_slice(&[9 - zero_bytes as u8, tag]);
    out.extend_from_slice(&bits.to_le_bytes());
    out.truncate(out.len() - zero_bytes);
}

/// The id in a `field` that [`put_id`] wrote.
#[inline(always)]
pub(super) fn id_in(field: &[u8]) -> Vertex<'_> {
    let number = || field[1..].iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
    match field[0] {
        NAME => Vertex::Name(simdutf8::basic::from_utf8(&field[1..]).expect("it was written as text")),
        NEGATIVE => Vertex::Signed((number() as i64).wrapping_neg()),
        _ => Vertex::Unsigned(number()),
    }
}

/// Appends a field that holds the fields of two ids. Its bytes do not depend on the order of `ends`.
#[inline(always)]
pub(super) fn put_ends(out: &mut Vec<u8>, ends: [Vertex<'_>; 2]) {
    let order = |id| match id {
        Vertex::Unsigned(id) => Ok(i128::from(id)),
        Vertex::Signed(id) => Ok(i128::from(id)),
        Vertex::Name(name) => Err(name),
    };
    let [a, b] = ends.map(as_number_if_plain);
    let [first, second] = if order(a) <= order(b) { [a, b] } else { [b, a] };
    put_field(out, |out| {
        put_id(out, first);
        put_id(out, second);
    });
}

/// The ids in a `field` that [`put_ends`] wrote.
#[inline(always)]
pub(super) fn ends_in(field: &[u8]) -> [Vertex<'_>; 2] {
    let (first, rest) = split_field(field);
    [id_in(first), id_in(split_field(rest).0)]
}

/// A weight with its kind, which can differ from one batch of a file to the next.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
pub(super) struct TypedWeight {
    bits: u64,
    kind: u8,
}

impl TypedWeight {
    #[inline(always)]
    pub(super) fn new(kind: WeightKind, bits: u64) -> Self {
        Self { bits, kind: kind as u8 }
    }

    #[inline(always)]
    pub(super) fn bits(self) -> u64 {
        self.bits
    }

    pub(super) fn weight(self) -> Weight {
        self.kind().weight(self.bits)
    }

    #[inline(always)]
    pub(super) fn kind(self) -> WeightKind {
        use WeightKind::{Float32, Float64, Natural, Signed, Unsigned};
        [Natural, Unsigned, Signed, Float32, Float64][usize::from(self.kind)]
    }
}

/// Appends a `value` of fixed size.
#[inline(always)]
pub(super) fn put<T: bytemuck::Pod>(out: &mut Vec<u8>, value: T) {
    out.extend_from_slice(bytemuck::bytes_of(&value));
}

/// The value of fixed size that `bytes` start with, and the bytes after it.
#[inline(always)]
pub(super) fn split<T: bytemuck::Pod>(bytes: &[u8]) -> (T, &[u8]) {
    let (value, rest) = bytes.split_at(size_of::<T>());
    (bytemuck::pod_read_unaligned(value), rest)
}

#[test]
fn ids_and_weights_come_back_from_records_that_cross_blocks() {
    use crate::storage::TapeWriter;
    let (storage, text) = (Storage::for_tests(64 << 10, 1), "é".repeat(300));
    let numbers = [0, 255, 256, u64::MAX].map(Vertex::Unsigned).into_iter().chain([-1, i64::MIN].map(Vertex::Signed));
    let ids: Vec<_> = numbers.chain((0..300).map(|len| Vertex::Name(&text[..2 * len]))).collect();
    let (tape, mut bytes) = (TapeWriter::new(&storage, 256).unwrap(), Vec::new());
    ids.iter().for_each(|&id| put_field(&mut bytes, |out| put_ends(out, [id, Vertex::Name("-7")])));
    tape.append(&bytes).unwrap();
    let mut expected = ids.iter();
    for_each_record(&storage, tape.finish().unwrap(), |record| {
        let ends = ends_in(split_field(record).0);
        assert!(ends.contains(expected.next().unwrap()) && ends.contains(&Vertex::Signed(-7)));
        Ok(())
    })
    .unwrap();
    assert_eq!(expected.len(), 0);
    use WeightKind::{Float32, Float64, Natural, Signed, Unsigned};
    assert!([Float32, Float64, Natural, Signed, Unsigned].iter().all(|&kind| TypedWeight::new(kind, 1).kind() == kind));
}
