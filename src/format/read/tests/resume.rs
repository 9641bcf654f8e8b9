//! Resuming a read from a saved position, with other chunk sizes and thread counts than the read that saved it.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::io::Write as _;
use std::ops::Range;
use std::path::Path;

use fastrand::Rng;
use parking_lot::Mutex;

use crate::error::{Error, ErrorKind, Result};
use crate::format::metadata::GraphMetadata;
use crate::format::spw::{self, Packer};
use crate::format::{Checkpoints, Delivery, Direction, Format, Input, ReadOptions, ReadPosition, read_edges_from};
use crate::graph::Batch;
use crate::storage::Storage;

/// Memory for chunks of a few dozen rows. The limit on a row varies too, so long lines are cut in different places.
const TINY: Range<usize> = 4 << 10..24 << 10;
/// Memory such as real runs have, for chunks of 140 to 450 KiB.
const REAL: Range<usize> = 1 << 20..5 << 19;

/// Everything that one read, or a chain of resumed reads, has produced.
#[derive(Default)]
struct Delivered {
    edges: Vec<String>,
    /// A resumed read may repeat a lone vertex, which does no harm.
    lone: BTreeSet<String>,
    summary: String,
    warnings: BTreeSet<String>,
}

struct Case<'a> {
    files: &'a [Vec<u8>],
    options: ReadOptions,
    memory: Range<usize>,
}

impl Case<'_> {
    /// Reads from `start` with random settings, and adds to `delivered`. Stops at the save that has the number `stop`,
    /// and returns that position as JSON. Returns `None` if the input ends first.
    fn read(
        &self,
        folder: &Path,
        start: &str,
        stop: usize,
        rng: &mut Rng,
        delivered: &mut Delivered,
    ) -> Option<String> {
        let delivery = Delivery { memory: rng.usize(self.memory.clone()), ordered: rng.bool() };
        let storage = Storage::for_tests(delivery.memory + (8 << 20), rng.usize(1..5));
        let input = Input::files([folder]).with_options(self.options.clone());
        let saves = Mutex::new(Vec::new());
        let save = |position: &ReadPosition| {
            let mut saves = saves.lock();
            saves.push(serde_json::to_string(position).unwrap());
            if saves.len() == stop { Err(Error::new(ErrorKind::Cancelled, "stopped")) } else { Ok(()) }
        };
        let checkpoints = Checkpoints { is_due: &|| true, save: &save };
        let delivered = Mutex::new(delivered);
        let sink = |_, batch: &mut Batch| -> Result<()> {
            let mut delivered = delivered.lock();
            for (source, target, weight) in batch.edges() {
                match batch.lone {
                    true => _ = delivered.lone.insert(source.to_string()),
                    false => delivered.edges.push(format!("{source} {target} {}", weight.to_f64())),
                }
            }
            Ok(())
        };
        let start = serde_json::from_str(start).unwrap();
        let outcome = read_edges_from(input, start, &storage, delivery, Some(checkpoints), &sink);
        let delivered = delivered.into_inner();
        match outcome {
            Ok(summary) => {
                delivered.edges.sort_unstable();
                delivered.summary = format!("{summary:?}");
                delivered.warnings = storage.monitor.take_warnings().into_iter().collect();
                None
            }
            Err(error) if error.kind() == ErrorKind::Cancelled => saves.into_inner().pop(),
            Err(error) => panic!("{error}, with {delivery:?}"),
        }
    }

    /// Checks that chains of stopped and resumed reads produce what one whole read does.
    #[track_caller]
    fn check(&self) {
        let folder = tempfile::tempdir().unwrap();
        for (index, bytes) in self.files.iter().enumerate() {
            std::fs::write(folder.path().join(index.to_string()), bytes).unwrap();
        }
        let beginning = serde_json::to_string(&ReadPosition::default()).unwrap();
        let mut expected = Delivered::default();
        self.read(folder.path(), &beginning, usize::MAX, &mut Rng::with_seed(0), &mut expected);
        assert!(!expected.edges.is_empty());
        let (seeds, most_saves) = if self.memory == TINY { (6, 8) } else { (2, 2) };
        let mut points_inside_files = BTreeSet::new();
        for seed in 1..=seeds {
            let mut rng = Rng::with_seed(seed);
            let mut delivered = Delivered::default();
            let mut start = beginning.clone();
            // The first save of a resumed read repeats the position that it started from.
            while let Some(saved) =
                self.read(folder.path(), &start, rng.usize(2..=most_saves), &mut rng, &mut delivered)
            {
                let position: ReadPosition = serde_json::from_str(&saved).unwrap();
                assert_eq!(position.counts.edges, delivered.edges.len() as u64, "seed {seed}, at {saved}");
                points_inside_files.extend(position.within.map(|_| position.counts.edges));
                start = saved;
            }
            assert_eq!(delivered.summary, expected.summary, "seed {seed}");
            assert!(delivered.edges == expected.edges && delivered.lone == expected.lone, "seed {seed}");
            // A resumed read may add a later warning on a topic that an earlier read has warned about.
            assert!(delivered.warnings.is_superset(&expected.warnings), "seed {seed}");
        }
        assert!(points_inside_files.len() >= 3, "{points_inside_files:?}");
    }
}

#[track_caller]
fn check(files: &[Vec<u8>], format: Format, memory: Range<usize>) {
    Case { files, options: ReadOptions { format, skip_nan: true, ..ReadOptions::default() }, memory }.check();
}

fn lines(head: &str, count: usize, mut line: impl FnMut(usize, &mut Rng) -> String) -> Vec<u8> {
    let mut rng = Rng::with_seed(count as u64);
    (0..count).fold(head.to_owned(), |text, index| text + &line(index, &mut rng)).into_bytes()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A table with quoted line breaks, missing weights, and decimal commas that the first rows do not show.
fn table(head: &str, rows: usize, padding: usize) -> Vec<u8> {
    lines(head, rows, |row, rng| {
        let weight = if row < 200 { "7" } else { rng.choice(["1", "2,5", "NA"]).unwrap() };
        let note = rng.choice(["x", "\"a\r\n1;2;3;\"\"\""]).unwrap();
        format!("n{row};é{};{weight};{note}{}\r\n", rng.u16(..), " ".repeat(padding))
    })
}

/// A METIS wheel. The line of its hub is longer than a tiny chunk.
fn metis(rim: usize) -> Vec<u8> {
    let hub: String = (2..rim + 2).map(|vertex| format!("{vertex} {vertex} ")).collect();
    lines(&format!("{} {} 1\n{hub}\n", rim + 1, 2 * rim), rim, |index, _| {
        let comment = if index % 50 == 0 { "% a remark\n" } else { "" };
        format!("{comment}1 {} {} 7 {} 7\n", index + 2, (index + 1) % rim + 2, (index + rim - 1) % rim + 2)
    })
}

#[test]
fn formats_that_seek() {
    const HEADER: &str = "from;to;weight;note\r\n";
    check(&[table(HEADER, 900, 0), table("", 700, 0)], Format::Edges, TINY);
    check(&[table(HEADER, 6000, 100)], Format::Auto, REAL);
    let western = table(HEADER, 900, 0).into_iter().filter(|&byte| byte != 0xC3).collect();
    check(&[western], Format::Edges, TINY);
    let dimacs = lines("c x\np sp 2001 2000\n", 2000, |index, rng| format!("a {} 2001 {}\n", index + 1, rng.u8(..)));
    let banner = "%%MatrixMarket matrix coordinate real general\n3000 3000 2000\n";
    let mtx = lines(banner, 2000, |index, rng| format!("{} 7 {}\n", index + 1, rng.f32()));
    check(&[dimacs, mtx, b"1 2\n".to_vec()], Format::Auto, TINY);
}

#[test]
fn formats_that_decode_and_skip() {
    let text = table("from;to;weight;note\r\n", 1500, 0);
    let utf16 = format!("\u{FEFF}{}", str::from_utf8(&text).unwrap());
    let utf16: Vec<u8> = utf16.encode_utf16().flat_map(u16::to_le_bytes).collect();
    check(&[gzip(&text), gzip(&utf16), utf16], Format::Edges, TINY);
    check(&[zstd::encode_all(&table("from;to;weight;note\r\n", 6000, 100)[..], 1).unwrap()], Format::Auto, REAL);
}

#[test]
fn formats_that_parse_again() {
    check(&[metis(1500), gzip(&metis(1000))], Format::Metis, TINY);
    check(&[metis(24_000)], Format::Auto, REAL);
    let one_line = lines("WeightedEdgeArray", 2000, |index, rng| format!(" {index} {} {}", rng.u16(..), rng.u8(..)));
    check(&[one_line], Format::Pbbs, TINY);
    let array = lines("%%MatrixMarket matrix array integer general\n70 70\n", 4900, |index, _| format!("{index}\n"));
    check(&[array], Format::Mtx, TINY);
}

#[test]
fn phylip_in_one_pass_and_in_two() {
    const TAXA: usize = 70;
    let matrix = |columns: fn(usize) -> Range<usize>| {
        lines(&format!("{TAXA}\n"), TAXA, |row, rng| {
            let mut line = format!("taxon{row}");
            columns(row).for_each(|column| write!(line, " {}", if column == row { 0 } else { rng.u32(1..) }).unwrap());
            line + "\n"
        })
    };
    check(&[matrix(|row| 0..row), matrix(|_| 0..TAXA), matrix(|row| row + 1..TAXA)], Format::Phylip, TINY);
}

#[test]
fn raw_records() {
    let records =
        |count: u32| (0..count).flat_map(|id| [id, id + 1, id % 97]).flat_map(u32::to_le_bytes).collect::<Vec<_>>();
    let options = ReadOptions { record: Some("u32,u32,u32".parse().unwrap()), ..ReadOptions::default() };
    Case { files: &[records(3000), gzip(&records(2000))], options: options.clone(), memory: TINY }.check();
    Case { files: &[records(50_000)], options, memory: REAL }.check();
}

#[test]
fn spw_files() {
    let file = |ids: Range<u64>| {
        let mut batch = Batch::default();
        ids.clone().for_each(|id| batch.push(id.into(), ids.start.into(), (id as f64).into()));
        let mut bytes = spw::file_header().to_vec();
        let mut append = |block: &[u8]| {
            bytes.extend_from_slice(block);
            Ok(())
        };
        let mut packer = Packer::default();
        packer.push(&batch, &mut append).unwrap();
        packer
            .finish(&GraphMetadata { declared: Some(ids), direction: Some(Direction::Maximum) }, &mut append)
            .unwrap();
        bytes
    };
    check(&[file(1 << 40..(1 << 40) + 100), file((1 << 40) + 100..(1 << 40) + 30_000)], Format::Auto, REAL);
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_row_groups() {
    use parquet::data_type::Int64Type;
    use parquet::file::writer::SerializedFileWriter;
    let schema = "message edges { required int64 source; required int64 target; required int64 weight; }";
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap();
    let mut writer = SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
    let mut rng = Rng::with_seed(1);
    for _ in 0..20 {
        let mut group = writer.next_row_group().unwrap();
        while let Some(mut column) = group.next_column().unwrap() {
            let values: Vec<_> = (0..100).map(|_| rng.i64(0..1 << 30)).collect();
            column.typed::<Int64Type>().write_batch(&values, None, None).unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    let file = writer.into_inner().unwrap();
    check(&[file.clone(), file], Format::Auto, REAL);
}

#[test]
fn a_position_beyond_the_end_of_a_file_is_an_error() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "EdgeArray\n0 1\n1 2\n").unwrap();
    let within = r#"{"Stream":{"pass":0,"position":{"offset":99,"line":9},"charset":"Ascii","rows":8,"memo":null}}"#;
    let start = ReadPosition { within: serde_json::from_str(within).unwrap(), ..ReadPosition::default() };
    let delivery = Delivery { memory: 1 << 20, ordered: false };
    let outcome =
        read_edges_from(Input::files([&file]), start, &Storage::for_tests(1 << 20, 1), delivery, None, &|_, _| Ok(()));
    assert!(outcome.unwrap_err().to_string().contains("the file changed"));
}

#[test]
fn a_position_keeps_the_form_that_checkpoints_store() {
    let stored = concat!(
        r#"{"files":{"done":1,"declared":[{"start":1,"end":4}],"weighted":true,"descriptions":["x"],"header":["a"]},"#,
        r#""within":{"Stream":{"pass":0,"position":{"offset":9,"line":2},"charset":"Western","rows":1,"memo":""}},"#,
        r#""wholes":[{"declared":null,"direction":"Maximum"}],"edges":5,"skipped":2,"warnings":["w"]}"#,
    );
    let again = serde_json::to_value(serde_json::from_str::<ReadPosition>(stored).unwrap()).unwrap();
    let stored: serde_json::Map<_, _> = serde_json::from_str(stored).unwrap();
    stored.iter().for_each(|(key, value)| assert_eq!(&again[key], value));
}

#[test]
fn json_lines_and_graph_files() {
    let jsonl = lines("", 900, |index, rng| format!("{{\"u\":{index},\"v\":{},\"w\":{}}}\n", rng.u8(..), rng.f32()));
    check(&[jsonl], Format::Auto, TINY);
    let labels = lines("*Vertices 300\n", 299, |index, _| format!("{} \"v {index}\"\n", index + 1));
    let edges = lines("*Edges\n", 2000, |index, rng| format!("{} {} {index}\n", rng.u16(1..=300), rng.u8(1..)));
    check(&[[labels, edges].concat()], Format::Auto, TINY);
    if cfg!(feature = "graphml") {
        let edge = |index, rng: &mut Rng| {
            format!(
                "<node id='n{index}'/><edge source='n{index}' target='é'><data key='w'>{}</data></edge>",
                rng.u8(..)
            )
        };
        check(&[[lines("<graphml><graph>", 500, edge), b"</graph></graphml>".to_vec()].concat()], Format::Auto, TINY);
    }
}
