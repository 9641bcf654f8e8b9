//! The tests with real writers are in the Python package. These need tiny budgets, or data that no writer makes.

use parking_lot::Mutex;
use polars_arrow_format::ipc::{self, planus};

use crate::error::{Error, ErrorKind};
use crate::format::read::tests::{assert_refused, defaults, read_files};
use crate::format::{Checkpoints, Delivery, Input, ReadPosition, read_edges_from};
use crate::storage::Storage;

/// Appends a message to `out`, and returns its place there.
fn append(out: &mut Vec<u8>, header: ipc::MessageHeader, body: &[u8]) -> ipc::Block {
    let (version, body_length) = (ipc::MetadataVersion::V5, body.len() as i64);
    let message = ipc::Message { version, header: Some(header), body_length, custom_metadata: None };
    let mut metadata = planus::Builder::new().finish(&message, None).to_vec();
    metadata.resize(metadata.len().next_multiple_of(8), 0);
    let block = ipc::Block { offset: out.len() as i64, meta_data_length: metadata.len() as i32 + 8, body_length };
    out.extend([&[0xFF; 4], &(metadata.len() as u32).to_le_bytes(), &metadata[..], body].concat());
    block
}

fn schema(endianness: ipc::Endianness) -> ipc::Schema {
    let field = |name: &str| ipc::Field {
        name: Some(name.into()),
        type_: Some(ipc::Type::Utf8View(Box::default())),
        ..Default::default()
    };
    ipc::Schema { endianness, fields: Some(vec![field("a"), field("b")]), ..Default::default() }
}

fn name(vertex: usize) -> String {
    format!("a vertex with the number {vertex:06}")
}

/// The edges from each of `sources` to the next vertex, as views into zstd buffers that have the names in ascending order.
fn batch(sources: &[usize]) -> (ipc::MessageHeader, Vec<u8>) {
    let text: String = (0..sources.iter().max().unwrap() + 2).map(name).collect();
    let (mut body, mut buffers, len) = (Vec::new(), Vec::new(), name(0).len());
    for step in [0, 1] {
        let view = |source: &usize| [len as u32, u32::from_le_bytes(*b"a ve"), 0, ((source + step) * len) as u32];
        let views: Vec<_> = sources.iter().flat_map(view).flat_map(u32::to_le_bytes).collect();
        for bytes in [&[][..], &views, text.as_bytes()] {
            let stored = [&(bytes.len() as u64).to_le_bytes()[..], &zstd::encode_all(bytes, 3).unwrap()].concat();
            buffers.push(ipc::Buffer { offset: body.len() as i64, length: stored.len() as i64 });
            body.extend(stored);
        }
    }
    let batch = ipc::RecordBatch {
        length: sources.len() as i64,
        nodes: Some(vec![ipc::FieldNode { length: sources.len() as i64, null_count: 0 }; 2]),
        buffers: Some(buffers),
        compression: Some(ipc::BodyCompression { codec: ipc::CompressionType::Zstd, ..Default::default() }.into()),
        variadic_buffer_counts: Some(vec![1, 1]),
    };
    (ipc::MessageHeader::RecordBatch(batch.into()), body)
}

/// The same `batches` in the stream format and in the file format.
fn stream_and_file<'a>(schema: ipc::Schema, batches: impl Iterator<Item = &'a [usize]>) -> [Vec<u8>; 2] {
    let mut file = b"ARROW1\0\0".to_vec();
    append(&mut file, ipc::MessageHeader::Schema(schema.clone().into()), &[]);
    let record_batches = Some(batches.map(batch).map(|(header, body)| append(&mut file, header, &body)).collect());
    file.extend([0xFF, 0xFF, 0xFF, 0xFF, 0, 0, 0, 0]);
    let (version, schema) = (ipc::MetadataVersion::V5, Some(schema.into()));
    let footer = ipc::Footer { version, schema, record_batches, ..Default::default() };
    let footer = planus::Builder::new().finish(&footer, None).to_vec();
    [file[8..].to_vec(), [&file[..], &footer, &(footer.len() as u32).to_le_bytes(), b"ARROW1"].concat()]
}

/// Reads `bytes`, and resumes from each checkpoint in turn. Checks the edges against `sources`, and returns the number of
/// reads and the bytes of scratch space that they wrote.
fn read_in_stages(bytes: &[u8], sources: &[usize], budget: usize) -> (usize, u64) {
    let file = tempfile::Builder::new().suffix(".arrow").tempfile().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let (edges, start, storage) =
        (Mutex::new(Vec::new()), Mutex::new(ReadPosition::default()), Storage::for_tests(budget, 2));
    for reads in 1.. {
        let from = start.lock().clone();
        let edges_before = from.counts.edges;
        let save = |position: &ReadPosition| {
            assert_eq!(position.counts.edges, edges.lock().len() as u64);
            *start.lock() = position.clone();
            let stops = position.within.is_some() && position.counts.edges > edges_before;
            if stops { Err(Error::new(ErrorKind::Cancelled, "stopped")) } else { Ok(()) }
        };
        let (checkpoints, delivery) =
            (Checkpoints { is_due: &|| true, save: &save }, Delivery { memory: 1 << 20, ordered: true });
        let outcome =
            read_edges_from(Input::files([&file]), from, &storage, delivery, Some(checkpoints), &|_, batch| {
                edges
                    .lock()
                    .extend(batch.edges().map(|(source, target, _)| [source, target].map(|end| end.to_string())));
                Ok(())
            });
        if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Cancelled) {
            continue;
        }
        assert_eq!(outcome.unwrap().edges, sources.len() as u64);
        assert!(edges.lock().iter().cloned().eq(sources.iter().map(|&source| [source, source + 1].map(name))));
        assert_eq!(storage.budget.free(), budget);
        return (reads, storage.meter.counts().scratch_written_bytes);
    }
    unreachable!("the reads have no end")
}

#[test]
fn a_read_resumes_at_any_record_batch() {
    let sources: Vec<_> = (0..300).collect();
    for bytes in stream_and_file(schema(ipc::Endianness::Little), sources.chunks(60)) {
        for bytes in [zstd::encode_all(&bytes[..], 1).unwrap(), bytes] {
            assert_eq!(read_in_stages(&bytes, &sources, 32 << 20), (5, 0));
        }
    }
}

#[test]
fn only_text_that_is_out_of_order_and_does_not_fit_goes_to_scratch_space() {
    let mut sources: Vec<_> = (0..3000).map(|source| 40 * source).collect();
    let scratch = |sources: &[usize], budget| {
        let [_, file] = stream_and_file(schema(ipc::Endianness::Little), [sources].into_iter());
        read_in_stages(&file, sources, budget).1
    };
    assert_eq!(scratch(&sources, 28 << 20), 0);
    fastrand::Rng::with_seed(1).shuffle(&mut sources);
    assert!(scratch(&sources, 8 << 20) > 6 << 20);
    assert_eq!(scratch(&sources, 64 << 20), 0);
}

#[test]
fn other_kinds_of_arrow_are_refused_by_name() {
    let [_, file] = stream_and_file(schema(ipc::Endianness::Big), [].into_iter());
    assert_refused(read_files(&[&file], &defaults()), &["big-endian", "Parquet"]);
    assert_refused(read_files(&[b"FEA1\0\0\0\0\x01\0\0\0FEA1"], &defaults()), &["version 1 of Feather", "version 2"]);
    assert_eq!(read_files(&[b"ARROW1 FEA1 2\n"], &defaults()).unwrap().text, "'ARROW1' 'FEA1' 2");
}
