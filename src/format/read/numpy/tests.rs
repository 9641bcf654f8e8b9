//! Arrays put together by hand. The Python tests read what NumPy and SciPy write.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use crate::format::read::matrix::tests::{read_bytes, read_in_steps};
use crate::format::read::tests::{assert_refused, defaults};
use crate::format::{Format, ReadOptions};

fn array(descr: &str, fortran_order: &str, shape: &str, values: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {fortran_order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), values].concat()
}

fn integers(shape: &str, values: &[i16]) -> Vec<u8> {
    array("'>i2'", "False", shape, &values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>())
}

fn list(values: &[i16]) -> Vec<u8> {
    integers(&format!("{},", values.len()), values)
}

fn archive(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(format!("{name}.npy"), SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn csr(size: i16, indptr: &[i16], indices: &[i16], data: Vec<u8>) -> Vec<u8> {
    let format = ("format", array("'|S3'", "False", "", b"csr"));
    archive(&[
        ("indices", list(indices)),
        ("indptr", list(indptr)),
        format,
        ("shape", list(&[size; 2])),
        ("data", data),
    ])
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn each_kind_of_array_is_read_plain_or_compressed() {
    let halves: Vec<_> = [0x3E00u16, 0xC000, 0x0001].iter().flat_map(|bits| bits.to_le_bytes()).collect();
    let fields = "[('to', '|S2'), ('', '|V1'), ('from', '<U1'), ('cost', '|b1')]";
    for (bytes, edges) in [
        (integers("2, 3", &[1, 2, -5, 2, 3, 7]), "1 2 -5|2 3 7"),
        (array("'|u1'", "True", "3, 2", &[1, 2, 3, 4, 5, 6]), "1 4 1|2 5 1|3 6 1"),
        (array("'<f2'", "False", "3,", &halves), "0 1 1.5|0 2 -2.0|1 2 5.9604645e-8"),
        (array(fields, "False", "1,", b"a\0?\xE9\0\0\0\x01"), "é a 1"),
    ] {
        for bytes in [gzip(&bytes), bytes] {
            assert_eq!(read_bytes(&bytes, &defaults()).unwrap().text, edges);
        }
    }
    let found = read_bytes(&csr(4, &[0, 0, 2, 2, 3], &[0, 0, 3], list(&[5, 0, 1])), &defaults()).unwrap();
    assert_eq!((found.text.as_str(), found.reading.declared), ("1 0 5|1 0 0|3 3 1", Some(0..4)));
}

#[test]
fn a_shape_that_fits_both_ways_is_settled_by_the_format() {
    let bytes = integers("3, 3", &[0, 1, 2, 1, 0, 3, 2, 3, 0]);
    assert_refused(read_bytes(&bytes, &defaults()), &["--format matrix", "--format edges"]);
    let read = |format| read_bytes(&bytes, &ReadOptions { format, ..defaults() }).unwrap().text;
    assert_eq!(read(Format::Edges), "0 1 2|1 0 3|2 3 0");
    assert_eq!(read(Format::Matrix), "0 1 1|0 2 2|1 0 1|1 2 3|2 0 2|2 1 3");
}

#[test]
fn faulty_files_are_refused() {
    let nested = format!("{}'<i2'{}", "[('a', ".repeat(500), ")]".repeat(500));
    let whole = csr(2, &[0, 1, 1], &[1], list(&[5]));
    for (bytes, words) in [
        (array("'|O'", "False", "3,", b"\x80\x04"), &["pickled"][..]),
        (array("'<c8'", "False", "1,", &[0; 8]), &["complex"]),
        (array(&nested, "False", "1,", &[0; 2]), &["nested"]),
        (integers("4294967296, 4294967296", &[]), &["too large"]),
        (gzip(&integers("1000000000, 1000000000", &[])), &["columns"]),
        (integers("4, 4", &[1; 15]), &["32 bytes", "only 30", "cut off"]),
        (gzip(&integers("4, 4", &[1; 15])), &["cut off"]),
        (gzip(&integers("2, 3", &[1; 9])), &["more follow"]),
        (list(&[1; 4]), &["4 values"]),
        (integers("2, 5", &[1; 10]), &["[2, 5]", ".T"]),
        (archive(&[("arr_0", list(&[1]))]), &["format.npy", "save_npz"]),
        (csr(2, &[0, 1, 1], &[2], list(&[5])), &["entry (0, 2)", "outside"]),
        (csr(2, &[0, 1, 1], &[-1], list(&[5])), &["outside"]),
        (csr(2, &[0, 2, 1], &[1], list(&[5])), &["indptr.npy", "rise"]),
        (csr(2, &[0, 1, 1], &[1, 0], list(&[5, 6])), &["indptr.npy", "rise"]),
        (csr(2, &[0, 1, 1], &[1], list(&[5, 6])), &["indices.npy", "1 values, not 2"]),
        (whole[..whole.len() - 30].to_vec(), &["cut off"]),
        (gzip(&whole), &["plain file"]),
    ] {
        assert_refused(read_bytes(&bytes, &defaults()), words);
    }
}

#[test]
fn a_member_that_unpacks_past_its_stated_size_is_refused() {
    let data = list(&[5]);
    let mut bytes = csr(2, &[0, 1, 1], &[1], [data.clone(), vec![0; 1 << 20]].concat());
    let [real, stated] = [data.len() + (1 << 20), data.len()].map(|size| (size as u32).to_le_bytes());
    while let Some(at) = memchr::memmem::find(&bytes, &real) {
        bytes[at..at + 4].copy_from_slice(&stated);
    }
    assert_refused(read_bytes(&bytes, &defaults()), &["damaged"]);
}

#[test]
fn arrays_resume_between_small_chunks() {
    let (file, rng) = (tempfile::NamedTempFile::new().unwrap(), &mut fastrand::Rng::with_seed(1));
    let values: Vec<_> = (0..3600).map(|_| rng.i16(..).rem_euclid(60)).collect();
    let indptr: Vec<_> = (0..=60).map(|row| row * 60).collect();
    let bytes: Vec<_> = values.iter().map(|&value| value as u8).collect();
    let entry = |i: usize, j: usize, weight: i16| (i.to_string(), j.to_string(), f64::from(weight));
    let at = |index: usize| values[index] as usize;
    let square = (0..3600).filter(|i| i % 61 != 0).map(|i| entry(i / 60, i % 60, values[i]));
    let pairs = (0..85).flat_map(|i| (i + 1..85).map(move |j| (i, j)));
    for (bytes, mut expected) in [
        (integers("60, 60", &values), square.collect::<Vec<_>>()),
        (list(&values[..3570]), pairs.zip(&values).map(|((i, j), &weight)| entry(i, j, weight)).collect()),
        (integers("1200, 3", &values), (0..1200).map(|i| entry(at(3 * i), at(3 * i + 1), values[3 * i + 2])).collect()),
        (array("'|i1'", "True", "1800, 2", &bytes), (0..1800).map(|i| entry(at(i), at(1800 + i), 1)).collect()),
        (csr(60, &indptr, &values, list(&values)), (0..3600).map(|i| entry(i / 60, at(i), values[i])).collect()),
    ] {
        std::fs::write(&file, bytes).unwrap();
        let (mut found, count) = read_in_steps(file.path(), &defaults(), rng).unwrap();
        [&mut found, &mut expected].into_iter().for_each(|edges| edges.sort_by(|a, b| a.partial_cmp(b).unwrap()));
        assert!(found == expected && count == found.len() as u64);
    }
}
