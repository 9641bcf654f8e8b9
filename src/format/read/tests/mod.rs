mod parts;
mod resume;
mod tokenized;

use std::fmt::Write;
use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::Mutex;

use crate::error::{Error, ErrorKind, Result};
use crate::format::pipeline::Sink;
use crate::format::{Column, Delivery, Format, Input, ReadOptions, ReadSummary, read_edges};
use crate::graph::Vertex;
use crate::storage::{Limits, Monitor, Storage};

/// Budgets and thread counts, from chunks of a few rows to one chunk for a whole file.
pub(crate) const SETTINGS: [(usize, usize); 5] =
    [(2 << 10, 1), (5 << 10, 3), (16 << 10, 4), (200 << 10, 2), (2 << 20, 2)];

#[derive(Debug, Default)]
pub(crate) struct ReadResult {
    pub edges: Vec<(String, String, f64)>,
    /// The edges as `source target weight`, joined by `|`, with names in single quotes.
    pub text: String,
    pub lone: Vec<String>,
    pub batches: usize,
    pub reading: ReadSummary,
    pub warnings: Vec<String>,
}

/// The order in which edges must be delivered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Input,
    Any,
}

fn collect_from(input: Input<'_>, storage: &Storage, order: Order) -> Result<ReadResult> {
    let found = Mutex::new(ReadResult::default());
    let busy: Vec<_> = (0..storage.threads).map(|_| AtomicBool::new(false)).collect();
    let delivery = Delivery { memory: storage.budget.total(), ordered: order == Order::Input };
    let reading = read_edges(input, storage, delivery, &|worker, batch| {
        let busy = &busy[if delivery.ordered { 0 } else { worker }];
        assert!(worker < storage.threads && !busy.swap(true, SeqCst));
        assert!(!batch.rows.is_empty() && batch.bytes() <= delivery.memory / 2);
        let mut found = found.lock();
        found.batches += 1;
        for (source, target, weight) in batch.edges() {
            if batch.lone {
                found.lone.push(source.to_string());
                continue;
            }
            found.edges.push((source.to_string(), target.to_string(), weight.to_f64()));
            let shown = |id| if let Vertex::Name(name) = id { format!("'{name}'") } else { id.to_string() };
            let bar = if found.text.is_empty() { "" } else { "|" };
            write!(found.text, "{bar}{} {} {weight}", shown(source), shown(target)).unwrap();
        }
        busy.store(false, SeqCst);
        Ok(())
    });
    assert_eq!(storage.budget.free(), storage.budget.total());
    let found = ReadResult { reading: reading?, warnings: storage.monitor.take_warnings(), ..found.into_inner() };
    assert_eq!(found.reading.edges, found.edges.len() as u64);
    Ok(found)
}

pub(crate) fn read_files_with(
    files: &[&[u8]],
    options: &ReadOptions,
    storage: &Storage,
    order: Order,
) -> Result<ReadResult> {
    let folder = tempfile::tempdir().unwrap();
    for (i, bytes) in files.iter().enumerate() {
        fs::write(folder.path().join(format!("part{i:03}")), bytes).unwrap();
    }
    collect_from(Input::files([folder.path()]).with_options(options.clone()), storage, order)
}

pub(crate) fn read_files(files: &[&[u8]], options: &ReadOptions) -> Result<ReadResult> {
    read_files_with(files, options, &Storage::for_tests(2 << 20, 2), Order::Input)
}

/// Reads `text`, in which `|` ends a line.
pub(crate) fn read_text(text: &str, options: &ReadOptions) -> Result<ReadResult> {
    read_files(&[text.replace('|', "\n").as_bytes()], options)
}

#[track_caller]
pub(crate) fn assert_refused(result: Result<ReadResult>, words: &[&str]) {
    let error = result.expect_err(words[0]);
    assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{error} lacks one of {words:?}");
}

#[track_caller]
pub(crate) fn assert_read(options: &ReadOptions, cases: &[(&str, &str)]) {
    let found = |text| read_text(text, options).map_or_else(|error| error.to_string(), |found| found.text);
    let wrong: Vec<_> =
        cases.iter().map(|&(text, edges)| (text, edges, found(text))).filter(|case| case.1 != case.2).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

pub(crate) fn defaults() -> ReadOptions {
    ReadOptions::default()
}

fn random_id(rng: &mut fastrand::Rng, style: u64) -> String {
    let number = rng.u64(..) >> rng.u32(..64);
    match style {
        0 => (number % 1000).to_string(),
        1 => number.to_string(),
        2 => (number as i64).wrapping_neg().to_string(),
        3 if rng.u8(..50) > 0 => number.to_string(),
        3 => ["007", "+7", "-0", "18446744073709551616"][rng.usize(..4)].to_owned(),
        4 => format!("n{}é", number % 1000),
        _ => {
            (0..rng.usize(1..8)).map(|_| "ab ,;\t\"\n\r#%ü1".chars().nth(rng.usize(..13)).unwrap()).collect::<String>()
                + "x"
        }
    }
}

fn random_weight(rng: &mut fastrand::Rng, style: u64) -> String {
    let integer = rng.i64(..) >> rng.u32(..64);
    match style {
        0 => integer.unsigned_abs().to_string(),
        1 => integer.to_string(),
        2 if rng.u8(..100) > 0 => integer.to_string(),
        _ => match rng.u8(..5) {
            0 => format!("{:e}", rng.f64() * 1e-5),
            1 => format!("{}", rng.f64() * 100.0 - 50.0),
            2 => ["inf", "-inf", "5.", ".5", "1E3", "+2.5", "0.0"][rng.usize(..7)].to_owned(),
            _ => format!("{:.*}", rng.usize(..12), rng.f64() * 1e6 - 1e5),
        },
    }
}

#[test]
fn any_chunk_size_and_thread_count_gives_the_edges_that_were_written() {
    for seed in 0..96 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (ids, weights) = (seed % 6, seed / 6 % 4);
        let delimiter = rng.choice([" ", "\t", ",", ";", ", "]).unwrap();
        let ending = rng.choice(["\n", "\r\n", "\r"]).unwrap();
        let extra = if rng.bool() { format!("{delimiter}note") } else { String::new() };
        let mut text = format!("source{delimiter}target{delimiter}weight{extra}{ending}");
        let mut expected = Vec::new();
        for _ in 0..400 {
            let (source, target) = (random_id(&mut rng, ids), random_id(&mut rng, ids));
            let weight = random_weight(&mut rng, weights);
            let quote = |id: &str| if ids == 5 { format!("\"{}\"", id.replace('"', "\"\"")) } else { id.to_owned() };
            write!(text, "{}{delimiter}{}{delimiter}{weight}{extra}{ending}", quote(&source), quote(&target)).unwrap();
            if rng.u8(..30) == 0 {
                text += &format!("{}{ending}", rng.choice(["", "# a,\"remark", "  "]).unwrap());
            }
            expected.push((source, target, weight.parse::<f64>().unwrap()));
        }
        let text = if rng.bool() { text.trim_end() } else { &text };
        let options = ReadOptions { delimiter: delimiter.chars().next().filter(|_| ids == 5), ..defaults() };
        for (memory, threads) in SETTINGS {
            let order = if rng.bool() { Order::Input } else { Order::Any };
            let found = read_files_with(&[text.as_bytes()], &options, &Storage::for_tests(memory, threads), order);
            let mut found = found.unwrap_or_else(|error| panic!("seed {seed}, memory {memory}: {error}"));
            assert!(memory > 16 << 10 || found.batches > 1);
            let mut expected = expected.clone();
            for edges in [&mut expected, &mut found.edges].into_iter().filter(|_| order == Order::Any) {
                edges.sort_by(|a, b| a.partial_cmp(b).unwrap());
            }
            assert_eq!(found.edges, expected, "seed {seed}, memory {memory}");
        }
    }
}

#[test]
fn damaged_files_give_the_same_edges_or_the_same_error_on_any_thread_count() {
    let files = [
        "source,target,weight|\"a,b\",c,1.5|#d,e,2|f,\"g|h\",3|",
        "3 2|1 2 5|2 3 1|",
        "# u v|1\t2|2\t3|",
        "a b {'weight': 1.5}|b c {'weight': 2}|",
        ";x;y;z|0;a;b;1,5|1;b;c;2|",
        "c x|p sp 3 2|a 1 2 5|a 2 3 1|",
        "%%MatrixMarket matrix coordinate real general|3 3 2|1 2 .5|3 1 2|",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..1500 {
        let file = rng.choice(files).unwrap().replace('|', "\n");
        let mut bytes = file.repeat(rng.choice([1, 1, 20]).unwrap()).into_bytes();
        for _ in 0..rng.usize(1..6) {
            let (at, byte) = (rng.usize(..bytes.len()), *rng.choice(b"\"\n\r\t ,;#%{}':.-019ae\xFC\xEF").unwrap());
            match rng.u8(..3) {
                0 => bytes[at] = byte,
                1 => bytes.insert(at, byte),
                _ => _ = bytes.remove(at),
            }
        }
        let options = ReadOptions { skip_nan: rng.bool(), unweighted: rng.u8(..8) == 0, ..defaults() };
        let [one, many] = [1, 4].map(|threads| {
            let found = read_files_with(&[&bytes], &options, &Storage::for_tests(4 << 10, threads), Order::Input);
            found.map(|found| found.edges).map_err(|error| error.to_string().split_once("part").unwrap().1.to_owned())
        });
        assert_eq!(one, many, "{}", bytes.escape_ascii());
    }
}

#[test]
fn the_earliest_error_is_reported() {
    let row = |line: usize| if line >= 1500 && line.is_multiple_of(7) { "1 2 heavy\r\n" } else { "1 2 3\r\n" };
    let late: String = (1..3000).map(row).collect();
    for (memory, threads) in SETTINGS {
        for order in [Order::Any, Order::Input] {
            let storage = Storage::for_tests(memory, threads);
            let found = read_files_with(&[late.as_bytes(), b"PK\x03\x04"], &defaults(), &storage, order);
            assert_refused(found, &["part000, line 1505", "\"heavy\""]);
            let found = read_files_with(&[b"p sp 2 2\na 1 2 3\n", late.as_bytes()], &defaults(), &storage, order);
            assert_refused(found, &["part000, line 1:", "cut off"]);
        }
    }
}

#[test]
fn the_limit_on_a_row_is_exact_and_an_endless_one_is_refused_at_once() {
    let file = |len: usize| format!("{}{} b 1\nc d 2\n", "a b 1\n".repeat(50_000), "x".repeat(len - 4));
    for (memory, threads) in [(1 << 20, 1), (2 << 20, 8), (32 << 20, 3)] {
        let run = |text: String| {
            let storage = Storage::for_tests(memory, threads);
            let found = read_files_with(&[text.as_bytes()], &defaults(), &storage, Order::Any);
            (found, storage.meter.counts().input_read_bytes)
        };
        assert_eq!(run(file(128 << 10)).0.unwrap().edges.len(), 50_002);
        assert_refused(run(file((128 << 10) + 1)).0, &["line 50001", "128.0 KiB"]);
        let (found, read) = run("x".repeat(8 << 20));
        assert_refused(found, &["line 1", "128.0 KiB"]);
        assert!(read <= 1 << 20);
    }
}

#[test]
fn direct_reads_are_aligned_and_each_byte_is_read_once() {
    let text: String = (0..40_000).map(|i| format!("{i} {} {}\n", i * 7, i % 13)).collect();
    let utf16: Vec<u8> = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, memory) in [(text.as_bytes(), 8 << 10), (text.as_bytes(), 256 << 10), (&utf16, 256 << 10)] {
        let limits = Limits { memory, threads: 2, scratch: std::env::temp_dir(), max_scratch: None, direct: true };
        let storage = Storage::new(limits, Monitor::default());
        storage.begin_phase("read", "bytes", None);
        let found = read_files_with(&[bytes], &defaults(), &storage, Order::Input).unwrap();
        assert_eq!(found.text, text.trim_end().replace('\n', "|"));
        assert_eq!(storage.meter.counts().input_read_bytes, bytes.len() as u64);
        assert_eq!(storage.monitor.progress().unwrap().done, bytes.len() as u64);
    }
}

#[test]
fn dimacs_and_matrix_market_declare_their_vertices() {
    for (text, edges) in [
        ("c roads|p sp 9 2|c more|a 1 2 5|a  9 3\t-1 |", "1 2 5|9 3 -1"),
        ("p edge 9 2|n 1 7|e 1 2|e 2 3", "1 2 1|2 3 1"),
        ("p edge 9 1|e 1 2 2.5|", "1 2 2.5"),
        ("p sp 9 0|", ""),
        ("%%MatrixMarket matrix coordinate pattern general|9 9 1|2 1 5|", "2 1 1"),
        ("%%MatrixMarket matrix coordinate real general|% x||9 9 2|1 2 0|3 1 1.5D2|", "1 2 0.0|3 1 150.0"),
        ("%%matrixmarket MATRIX coordinate pattern symmetric|9 9 1|2 1|", "2 1 1"),
        (
            "%%MatrixMarket matrix coordinate integer general|9 9 1|1 2 -9223372036854775808|",
            "1 2 -9223372036854775808",
        ),
    ] {
        let found = read_text(text, &defaults()).unwrap();
        assert_eq!((found.text.as_str(), found.reading.declared), (edges, Some(1..10)));
    }
    let unweighted = ReadOptions { unweighted: true, ..defaults() };
    assert_eq!(read_text("p sp 3 2|a 1 2 5|a 2 3 7|c padding|", &unweighted).unwrap().text, "1 2 1|2 3 1");
}

#[test]
fn malformed_dimacs_and_matrix_market_are_refused() {
    let mtx = |rest: &str| format!("%%MatrixMarket matrix {rest}");
    for (text, words) in [
        ("p sp 3 7|a 1 2 1|a 2 3 1|".to_owned(), &["line 1", "7 edges", "has 2"][..]),
        ("p sp 3 1|a 1 2 1|a 2 3 1|".into(), &["1 edges", "has 2"]),
        ("p sp 2 2|a 1 2 1|a 1 58 1|c padding|".into(), &["line 3", "58"]),
        ("p sp 2 2|a 1 2 1|a 0 1 1|c padding|".into(), &["line 3", "\"0\""]),
        ("p sp 2 1|a 1 2|".into(), &["line 2", "missing"]),
        ("p edge 3 2|e 1 2|e 2 3 4|".into(), &["line 3", "e 2 3 4"]),
        ("p min 2 1|a 1 2 0 5 3|".into(), &["p min"]),
        (mtx("coordinate complex general|2 2 1|1 2 1 1|"), &["complex"]),
        (mtx("coordinate real skew-symmetric|2 2 1|2 1 1|"), &["skew-symmetric"]),
        (mtx("coordinate real general|2 3 1|2 1 1|"), &["rectangular", "2 by 3"]),
        (mtx("coordinate real general|2 2 1|2 1 nan|"), &["line 3", "nan"]),
        (mtx("coordinate pattern general|%3 3 1|2 1|"), &["size line", "--format edges"]),
        (mtx("coordinate pattern general|"), &["size line"]),
    ] {
        assert_refused(read_text(&text, &defaults()), words);
    }
}

#[test]
fn declared_vertices_are_sent_when_other_files_declare_none() {
    let both = read_files(&[b"p sp 2 0\n", b"p sp 3 0\n"], &defaults()).unwrap();
    assert_eq!((both.reading.declared, both.lone.len()), (Some(1..4), 0));
    let mixed = read_files(&[b"p sp 3 0\n", b"0 7 1\n"], &defaults()).unwrap();
    assert_eq!((mixed.reading.declared, mixed.lone.join(" ")), (None, "1 2 3".into()));
    assert_eq!(mixed.reading.descriptions.len(), 2);
}

#[test]
fn raw_records_of_every_layout_are_decoded() {
    for id in ["u32", "u64"] {
        for weight in ["", ",u32", ",i32", ",u64", ",i64", ",f32", ",f64"] {
            let (mut bytes, mut expected) = (Vec::new(), Vec::new());
            for i in 0..500i32 {
                let value = if weight.starts_with(",u") { i } else { 250 - i };
                bytes.extend(i.to_le_bytes());
                bytes.extend(&(i64::from(i) * 3).to_le_bytes()[..if id == "u32" { 4 } else { 8 }]);
                match weight {
                    "" => {}
                    ",u32" | ",i32" => bytes.extend(value.to_le_bytes()),
                    ",f32" => bytes.extend((value as f32).to_le_bytes()),
                    ",f64" => bytes.extend(f64::from(value).to_le_bytes()),
                    _ => bytes.extend(i64::from(value).to_le_bytes()),
                }
                expected.push((i.to_string(), (i * 3).to_string(), if weight.is_empty() { 1.0 } else { value.into() }));
            }
            let options = ReadOptions { record: Some(format!("u32,{id}{weight}").parse().unwrap()), ..defaults() };
            let found = read_files_with(&[&bytes], &options, &Storage::for_tests(5 << 10, 3), Order::Input).unwrap();
            assert_eq!(found.edges, expected);
            assert_refused(read_files(&[&bytes[1..]], &options), &["not a multiple"]);
            let counted = ReadOptions { vertex_count: Some(300), ..options };
            assert_refused(read_files(&[&bytes], &counted), &["record 101", "vertex 300"]);
        }
    }
    let bytes = [1, 2, 0.5f32.to_bits(), 3, 4, f32::NAN.to_bits()].map(u32::to_le_bytes).concat();
    let options = ReadOptions { record: Some("u32,u32,f32".parse().unwrap()), ..defaults() };
    assert_refused(read_files(&[&bytes], &options), &["record 2", "NaN"]);
    let found = read_files(&[&bytes], &ReadOptions { skip_nan: true, ..options }).unwrap();
    assert_eq!((found.text.as_str(), found.lone.join(" "), found.reading.skipped), ("1 2 0.5", "3 4".into(), 1));
    assert_refused(read_files(&[&bytes], &defaults()), &["--record"]);
}

#[test]
fn slices_and_iterators_are_checked_like_files() {
    let storage = Storage::for_tests(4 << 10, 2);
    let owned = (0..1000).map(|i| (format!("n{i}"), format!("n{}", i + 1), i));
    let found = collect_from(Input::edges(owned), &storage, Order::Input).unwrap();
    assert!(found.batches > 1 && found.edges.len() == 1000 && found.text.ends_with("'n999' 'n1000' 999"));
    let edges = [(0, 1, 0.5), (1, 2, f64::NAN)];
    let run = |options| collect_from(Input::slice(&edges).with_options(options), &storage, Order::Any);
    assert_refused(run(defaults()), &["edge 2", "NaN"]);
    assert_refused(run(ReadOptions { vertex_count: Some(2), ..defaults() }), &["edge 2", "\"2\""]);
    assert_eq!(run(ReadOptions { skip_nan: true, ..defaults() }).unwrap().lone, ["1", "2"]);
    assert_eq!(run(ReadOptions { unweighted: true, ..defaults() }).unwrap().text, "0 1 1|1 2 1");
}

#[test]
fn folders_are_read_in_name_order_without_marker_files() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("c")).unwrap();
    assert_refused(
        collect_from(Input::files([folder.path()]), &Storage::for_tests(1 << 20, 1), Order::Input),
        &["no files"],
    );
    for (name, text) in [("b", "3 4 2"), ("a", "1 2 1"), ("c/a", "5 6 3"), ("_SUCCESS", "x"), (".a.crc", "x")] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let input = Input::files([folder.path()]);
    assert_eq!(input.total_bytes(), Some(15));
    let found = collect_from(input, &Storage::for_tests(1 << 20, 2), Order::Input).unwrap();
    assert_eq!((found.text.as_str(), found.reading.descriptions.len()), ("1 2 1|3 4 2|5 6 3", 1));
}

#[test]
fn a_failing_or_panicking_sink_stops_every_thread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "1 2 3\n".repeat(5000)).unwrap();
    let (storage, delivery) = (Storage::for_tests(8 << 10, 3), Delivery { memory: 8 << 10, ordered: true });
    let run = |sink: &Sink<'_>| read_edges(Input::files([&file]), &storage, delivery, sink);
    assert_eq!(run(&|_, _| Err(Error::usage("full"))).unwrap_err().to_string(), "full");
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| run(&|_, _| panic!("in the sink")))).is_err());
}

#[test]
fn contradictory_options_are_usage_errors() {
    let record = Some("u32,u32".parse().unwrap());
    let named = Some(Column::Name("a".into()));
    for options in [
        ReadOptions { format: Format::Raw, ..defaults() },
        ReadOptions { format: Format::Mtx, record, ..defaults() },
        ReadOptions { record, delimiter: Some(','), ..defaults() },
        ReadOptions { unweighted: true, weight: named.clone(), ..defaults() },
        ReadOptions { source: named.clone(), weight: named.clone(), ..defaults() },
        ReadOptions { header: Some(false), source: named, ..defaults() },
        ReadOptions { delimiter: Some('"'), ..defaults() },
        ReadOptions { encoding: Some("klingon".into()), ..defaults() },
    ] {
        assert_eq!(read_text("1 2 3|", &options).unwrap_err().kind(), ErrorKind::Usage, "{options:?}");
    }
    assert!(Format::ALL.iter().all(|format| format.to_string().parse::<Format>().unwrap() == *format));
}
