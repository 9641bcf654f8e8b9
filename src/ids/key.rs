//! Ids as byte strings that sort as the ids do. A *key* is a name, or a number as 8 bytes.
//!
//! An *entry* is a key behind its length: one byte, or the byte 255 and then four.

use crate::graph::{IdKind, Vertex};

pub(super) const LONG: u8 = u8::MAX;

/// The bytes before a key of `len` bytes, and how many they are.
#[inline(always)]
pub(super) fn header(len: usize) -> ([u8; 5], usize) {
    let [a, b, c, d] = (len as u32).to_le_bytes();
    if len < LONG.into() { ([a, 0, 0, 0, 0], 1) } else { ([LONG, a, b, c, d], 5) }
}

/// The size of the entry for a key of `len` bytes.
#[inline(always)]
pub(crate) fn entry_bytes(len: usize) -> usize {
    header(len).1 + len
}

/// The key of the entry that `bytes` starts with.
#[inline(always)]
pub(super) fn key_at(bytes: &[u8]) -> &[u8] {
    match bytes[0] {
        LONG => &bytes[5..][..bytemuck::pod_read_unaligned::<u32>(&bytes[1..5]) as usize],
        len => &bytes[1..][..len.into()],
    }
}

/// What to flip in the bits of a numeric id so that they sort as the number does.
#[inline(always)]
pub(crate) fn sign_flip(kind: IdKind) -> u64 {
    if kind == IdKind::Signed { 1 << 63 } else { 0 }
}

/// The key of the number that has these `bits`.
#[inline(always)]
pub(crate) fn number_key(kind: IdKind, bits: u64) -> [u8; 8] {
    (bits ^ sign_flip(kind)).to_be_bytes()
}

/// The id that has this `key`.
#[inline(always)]
pub(super) fn id(kind: IdKind, key: &[u8]) -> Vertex<'_> {
    match kind {
        // SAFETY: ASCII is UTF-8. This test takes a tenth of the time of the full one on a short name.
        IdKind::Name if key.is_ascii() => Vertex::Name(unsafe { std::str::from_utf8_unchecked(key) }),
        IdKind::Name => Vertex::Name(simdutf8::basic::from_utf8(key).expect("it came as text")),
        _ => kind.number(u64::from_be_bytes(key.try_into().expect("a number's key has 8 bytes")) ^ sign_flip(kind)),
    }
}
