//! The reader against files put together from the specification, and against damage.

use parking_lot::Mutex;

use crate::format::pipeline::Delivery;
use crate::format::read::read_edges;
use crate::storage::Storage;
use crate::{ErrorKind, Format, Input, ReadOptions, Result};

const SAMPLE: &[u8] = include_bytes!("../../../tests/data/version1.spw");

/// A block's kind and types, its number of records, and its body.
type Part = ([u8; 3], u32, Vec<u8>);

/// A file of `blocks` with right checksums. `end` is the number of edges, the range and the direction.
fn file(version: u32, blocks: &[Part], [edges, first, count, direction]: [u64; 4]) -> Vec<u8> {
    let mut bytes = [b"\x89SPW\r\n\x1A\n", &version.to_le_bytes()[..]].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    let mut add = |(types, records, body): &Part| {
        let block = [&(16 + body.len() as u32).to_le_bytes()[..], types, &[0], &records.to_le_bytes(), body].concat();
        let checksum = crc32fast::hash(&[&(bytes.len() as u64).to_le_bytes()[..], &block].concat());
        bytes.extend(checksum.to_le_bytes().iter().chain(&block));
        u64::from(checksum)
    };
    let sum = blocks.iter().map(&mut add).sum();
    add(&([3, 0, 0], 0, [edges, sum, first, count, direction].map(u64::to_le_bytes).concat()));
    bytes
}

fn words(values: &[u32], text: &[u8]) -> Vec<u8> {
    [bytemuck::cast_slice(values), text].concat()
}

/// Each edge or lone vertex as text.
fn rows(bytes: &[u8]) -> Result<Vec<String>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let input = Input::files([&file]).with_options(ReadOptions { format: Format::Spw, ..ReadOptions::default() });
    let rows = Mutex::new(Vec::new());
    read_edges(input, &Storage::for_tests(4 << 20, 2), Delivery { memory: 2 << 20, ordered: true }, &|_, batch| {
        let text = |(u, v, weight)| if batch.lone { format!("{u}") } else { format!("{u} {v} {weight}") };
        rows.lock().extend(batch.edges().map(text));
        Ok(())
    })?;
    Ok(rows.into_inner())
}

#[test]
fn the_sample_of_version_1_opens() {
    let rows = rows(SAMPLE).unwrap();
    assert_eq!(rows.len(), 9 + 7);
    assert!(["truffle", "apple apricot 0.93", "carrot pear 0.35"].iter().all(|row| rows.contains(&row.to_string())));
}

#[test]
fn every_type_reads_as_specified() {
    let long = |values: [u64; 3]| values.map(u64::to_le_bytes).concat();
    let cases = [
        (([1, 1, 1], 1, words(&[1, 2, u32::MAX], b"")), "1 2 4294967295"),
        (([1, 2, 2], 1, long([u64::MAX, 0, u64::MAX])), "18446744073709551615 0 18446744073709551615"),
        (([1, 3, 3], 1, long([u64::MAX, 0, u64::MAX])), "-1 0 -1"),
        (([1, 2, 5], 1, long([1, 2, 0.1f64.to_bits()])), "1 2 0.1"),
        (([1, 6, 4], 1, words(&[2, 1, 0.1f32.to_bits()], "éb".as_bytes())), "é b 0.1"),
        (([2, 6, 0], 1, words(&[3], b"007")), "007"),
    ];
    for (block, row) in cases {
        let edges = u64::from(block.0[0] == 1);
        assert_eq!(rows(&file(1, &[block], [edges, 0, 0, 0])).unwrap(), [row]);
    }
}

#[test]
fn any_cut_or_changed_byte_is_refused() {
    for at in 0..SAMPLE.len() {
        let mut changed = SAMPLE.to_vec();
        changed[at] ^= 1 << (at % 8);
        for bytes in [&SAMPLE[..at], &changed] {
            assert_eq!(rows(bytes).unwrap_err().kind(), ErrorKind::Input, "byte {at}");
        }
    }
}

#[test]
fn right_checksums_do_not_excuse_wrong_contents() {
    let edge = || ([1, 1, 1], 1, words(&[1, 2, 3], b""));
    let one = |block: Part| file(1, &[block], [1, 0, 0, 0]);
    let cases = [
        (file(2, &[], [0; 4]), "version 2"),
        ([SAMPLE, SAMPLE].concat(), "after its end"),
        (file(1, &[edge()], [2, 0, 0, 0]), "counts"),
        (file(1, &[edge()], [1, 0, 2, 0]), "outside the range"),
        (file(1, &[edge()], [1, 1, u64::MAX, 0]), "does not follow"),
        (file(1, &[edge()], [1, 0, 0, 3]), "does not follow"),
        (one(([1, 1, 1], u32::MAX, words(&[1, 2, 3], b""))), "does not follow"),
        (one(([1, 1, 1], 1, words(&[1, 2, 3], b"x"))), "does not follow"),
        (one(([4, 1, 1], 1, words(&[1, 2, 3], b""))), "does not follow"),
        (one(([1, 1, 4], 1, words(&[1, 2, f32::NAN.to_bits()], b""))), "does not follow"),
        (one(([1, 6, 1], 1, words(&[u32::MAX, 1, 3], b"ab"))), "does not follow"),
        (one(([1, 6, 1], 1, words(&[1, 1, 3], "é".as_bytes()))), "does not follow"),
    ];
    for (bytes, cause) in cases {
        let error = rows(&bytes).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
