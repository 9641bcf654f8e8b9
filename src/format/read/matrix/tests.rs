//! In the texts here, `|` ends a line.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;
use parking_lot::Mutex;

use crate::error::{Error, ErrorKind, Result};
use crate::format::options::Goal;
use crate::format::read::tests::{ReadResult, assert_refused, defaults, read_text};
use crate::format::{
    Checkpoints, Delivery, Direction, Format, IdType, Input, ReadOptions, ReadPosition, read_edges_from,
};
use crate::graph::Batch;
use crate::storage::Storage;

type Edge = (String, String, f64);

fn as_matrix() -> ReadOptions {
    ReadOptions { format: Format::Matrix, ..defaults() }
}

/// Reads a file of `bytes`, with memory to spare for decompression and for a matrix's own needs.
pub(in crate::format::read) fn read_bytes(bytes: &[u8], options: &ReadOptions) -> Result<ReadResult> {
    let (file, edges) = (tempfile::NamedTempFile::new().unwrap(), Mutex::new(Vec::new()));
    std::fs::write(&file, bytes).unwrap();
    let sink = |_, batch: &mut Batch| {
        edges.lock().extend(batch.edges().filter(|_| !batch.lone).map(|(u, v, weight)| format!("{u} {v} {weight}")));
        Ok(())
    };
    let (input, delivery) =
        (Input::files([&file]).with_options(options.clone()), Delivery { memory: 1 << 20, ordered: true });
    let reading = crate::format::read_edges(input, &Storage::for_tests(4 << 20, 1), delivery, &sink)?;
    Ok(ReadResult { reading, text: edges.into_inner().join("|"), ..ReadResult::default() })
}

/// The distinct edges of `text`, as `a-b:4`, or the error.
fn pairs(text: &str, options: &ReadOptions) -> String {
    let shown = |(u, v, weight): Edge| format!("{}-{}:{weight}", u.clone().min(v.clone()), u.max(v));
    let edges = read_text(text, options).map(|found| found.edges.into_iter().map(shown).collect::<BTreeSet<_>>());
    edges.map_or_else(|error| error.to_string(), |edges| Vec::from_iter(edges).join(" "))
}

#[track_caller]
fn assert_pairs(options: &ReadOptions, expected: &str, texts: &[&str]) {
    let wrong: Vec<_> =
        texts.iter().map(|text| (text, pairs(text, options))).filter(|case| case.1 != expected).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn labelled_matrices_are_recognised() {
    let texts = [
        ",a,b,c|a,0,4,30|b,4,0,27|c,30,27,0|",
        "snp-dists 0.8.2\ta\tb\tc|a\t0\t4\t30|b\t4\t0\t27|c\t30\t27\t0",
        "\"a\" \"b\" \"c\"|\"a\" 0 4 30|\"b\" 4 0 27|\"c\" 30 27 0|",
        "\"\";\"a\";\"b\";\"c\"|\"a\";0;4,0;30|\"b\";4;0;27|\"c\";30;27;0|",
        "\"\",\"V1\",\"V2\",\"V3\"|\"a\",0,4,30|\"b\",4,0,27|\"c\",30,27,0|",
        "    a   b   c|a   0   4  30|b   4   0  27|c  30  27   0|",
        "#query\ta\tb\tc|a\t0\t4\t30|b\t4\t0\t27|c\t30\t27\t0|",
        "# a,b,c|0,4,30|4,0,27|30,27,0|",
        "a,b,c|NaN,4,30|4,0,27|30,27,0|",
        "a,b,c|0,4,30|4,0,27|30,27,0|",
        "a 0 4 30|b 4 0 27|c 30 27 0|",
        "Distances,,,|,,,|km,a,b,c,|a,-,,,|b,4,-,,|c,30,27,-,|,,,|",
        "sep=;|;a;b;c|a;;4;30|b;;;27|c;;;|",
        "# made today||,a,b,c|a,NA,NA,NA|# a remark|b,4,NA,NA|c,30,27,NA|",
        ",a,b,c|a|b,4|c,30,27|",
        ",a,b,c|a,0|b,4,0|c,30,27,0|",
        ",a,b,c|a,4,30|b,27|",
        ",a,b,c|a,0,4,30|b,0,27|c,0|",
        "a|b 4|c 30 27|",
        "Distances|a 0|b 4 0|c 30 27 0|",
        "a 4 30|b 27|c|",
        "a,0,4,30|b,,0,27|c,,,0|",
    ];
    assert_pairs(&defaults(), "a-b:4 a-c:30 b-c:27", &texts);
    assert_pairs(&as_matrix(), "a-b:4 a-c:30 b-c:27", &texts);
    let odd_diagonal = "a,b,c,d|NaN,4.5,30,9|4.5,0,27,8|30,27,0,50|9,8,50,0|";
    assert_eq!(read_text(odd_diagonal, &defaults()).unwrap().edges.len(), 12);
    let numbers = [
        "id,7,8,9|7,0,4,30|8,4,0,27|9,30,27,0|",
        ",X7,X8,X9|7,0,4,30|8,4,0,27|9,30,27,0|",
        "7 8 9|7 0 4 30|8 4 0 27|9 30 27 0|",
        ",7e+00,8,9|7,0,4,30|8.0e+00,4,0,27|9,30,27,0|",
    ];
    assert_pairs(&defaults(), "7-8:4 7-9:30 8-9:27", &numbers);
    assert_pairs(&defaults(), "0-1:4 0-2:30 1-2:27", &[",0,1,2|0,0,4,30|1,4,0,27|2,30,27,0|"]);
    assert_pairs(&defaults(), "a\nz-b:4", &[",\"a|z\",b|\"a|z\",0,4|b,4,0|"]);
    assert_pairs(&defaults(), "a-b:4", &[",a,b|a,0,4|b,4,0|", "x\ta\tb|a|b\t4|"]);
    let integers = ReadOptions { ids: IdType::Integer, ..defaults() };
    assert_pairs(&integers, "7-8:4 7-9:30 8-9:27", &["id,7.0,08,9|7,0,4,30|8.0,4,0,27|9,30,27,0|"]);
    assert_pairs(&integers, "7-8:4", &["2|7.0|008 4|"]);
}

#[test]
fn bare_matrices_are_numbered_from_0() {
    let texts = [
        "0 4 30 9|4 0 27 8|30 27 0 50|9 8 50 0|",
        "# four of our samples|0.0e+00,4.0e+00,3.0e+01,9|4,0,27,8|30,27,0,50|9,8,50,0|",
        "0,1,2,3|0,4,30,9|4,0,27,8|30,27,0,50|9,8,50,0|",
        "0|4 0|30 27 0|9 8 50 0|",
        "0 4 30 9|0 27 8|0 50|0|",
        ",4,30,9|,,27,8|,,,50|,,,|",
        "Our samples|0 4 30 9|4 0 27 8|30 27 0 5.0d1|9 8 50 0|",
    ];
    let expected = "0-1:4 0-2:30 0-3:9 1-2:27 1-3:8 2-3:50";
    assert_pairs(&defaults(), expected, &texts);
    assert_pairs(&as_matrix(), expected, &["4|30 27|9 8 50|", ",,,|4,,,|30,27,,|9,8,50,|"]);
    assert_pairs(&ReadOptions { vertex_count: Some(4), ..as_matrix() }, expected, &["4 30 9|27 8|50|"]);
    let blank_diagonal = ",4,30,9|4,,27,8|30,27,,50|9,8,50,|";
    assert_refused(read_text(blank_diagonal, &defaults()), &["--header", "--no-header"]);
    assert_pairs(&ReadOptions { header: Some(false), ..defaults() }, expected, &[blank_diagonal]);
    assert_pairs(&ReadOptions { header: Some(true), ..defaults() }, "30-4:27 30-9:50 4-9:8", &[blank_diagonal]);
}

#[test]
fn where_an_edge_list_fits_too_the_user_is_asked() {
    for text in [
        "0 1 2|1 0 3|2 3 0|",
        "0,1,2|3,0,4|5,6,0|",
        "2.5,0.5,0.2|0.5,1.5,0.3|0.2,0.3,1|",
        "100 90 80|90 100 70|80 70 100|",
        "from,to,km|0,1,2|1,0,3|2,3,0|",
        "9 5 2 1|5 7 3 4|2 3 8 6|1 4 6 3|",
    ] {
        assert_refused(read_text(text, &defaults()), &["--format matrix", "--format edges"]);
        let [matrix, list] = [Format::Matrix, Format::Edges].map(|format| ReadOptions { format, ..defaults() });
        let edges = read_text(text, &list).unwrap().edges.len();
        assert_eq!(read_text(text, &matrix).unwrap().edges.len(), edges * (edges - 1), "{text}");
    }
}

#[test]
fn a_bare_triangle_of_three_vertices_is_not_taken_for_a_count_and_an_edge() {
    for text in [",,|4,,|30,27,|", "\t\t|4\t\t|30\t27\t|", "4|30 27|", "4,|30,27|"] {
        assert_refused(read_text(text, &defaults()), &["--format matrix", "--format edges"]);
        assert_pairs(&as_matrix(), "0-1:4 0-2:30 1-2:27", &[text]);
        assert_pairs(&ReadOptions { format: Format::Edges, ..defaults() }, "27-30:1", &[text]);
    }
    for text in [",,|30,,|4,27,|", "0.4|0.3 0.2|", "0.4,0.3|0.2|"] {
        assert_refused(read_text(text, &defaults()), &["--format matrix"]);
    }
    let counted = read_text("30|4 27|", &defaults()).unwrap();
    assert!(counted.text == "4 27 1" && counted.warnings[0].contains("--format matrix"));
}

#[test]
fn numbers_that_may_name_the_rows_of_a_triangle_are_asked_about() {
    let counted = ReadOptions { vertex_count: Some(4), ..as_matrix() };
    for (text, header, expected) in [
        ("7|8 4|9 30 27|", "id 7 8 9|", "7-8:4 7-9:30 8-9:27"),
        ("7,4,30|8,27|9|", "id,7,8,9|", "7-8:4 7-9:30 8-9:27"),
        ("9,,,|7,4,,|8,30,27,|", "id,9,7,8|", "7-8:27 7-9:4 8-9:30"),
        ("90|70 4|80 30 27|", "id 90 70 80|", "70-80:27 70-90:4 80-90:30"),
    ] {
        assert_refused(read_text(text, &as_matrix()), &["line 1", "names of the rows", "--vertex-count"]);
        assert_pairs(&defaults(), expected, &[&format!("{header}{text}")]);
        assert_eq!(read_text(text, &counted).unwrap().edges.len(), 6, "{text}");
    }
    let row = |row: usize| format!("{}{}|", (row * 7 + 3) % 40, " 25".repeat(row));
    assert_refused(read_text(&(0..40).map(row).collect::<String>(), &as_matrix()), &["names of the rows"]);
}

#[test]
fn no_edge_list_is_taken_for_a_matrix() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1500 {
        let (delimiter, width, ids) = (rng.choice([" ", ",", "\t"]).unwrap(), rng.usize(2..5), rng.u8(3..8));
        let (prefix, is_indexed) = (rng.choice(["", "", "n"]).unwrap(), rng.u8(..4) == 0);
        let header = [["source", "target", "weight", "year"], ["0", "1", "2", "3"], ["from", "to", "km", "min"]];
        let mut lines = Vec::from_iter(header.get(rng.usize(..5)).map(|names| names[..width].join(delimiter)));
        lines.iter_mut().filter(|_| is_indexed).for_each(|line| line.insert_str(0, delimiter));
        for row in 0..rng.usize(1..6) {
            let cell =
                |column| if column < 2 { format!("{prefix}{}", rng.u8(..ids)) } else { rng.u8(1..9).to_string() };
            let cells: Vec<_> = is_indexed.then(|| row.to_string()).into_iter().chain((0..width).map(cell)).collect();
            lines.push(cells.join(delimiter));
        }
        let text = lines.join("\n");
        let options = defaults();
        let layout = super::Layout::find(super::Head { text: text.as_bytes(), is_all: true }, &options);
        assert!(layout.as_ref().is_none_or(|layout| layout.evidence.certainty < super::Certainty::Sure), "{text}");
    }
    let lists = [
        "0 1|1 0|",
        "source,target,weight|0,1,2|1,0,3|2,3,0|",
        ",0,1|0,5,6|1,6,7|",
        "3 2|3 1 5|2 1 7|",
        "My title|1,3,0|",
        "from,to|x0,1|1,x2|x2,3|3,x4|",
    ];
    for text in lists {
        assert!(read_text(text, &defaults()).unwrap().reading.descriptions[0].starts_with("edge list"), "{text}");
    }
}

#[test]
fn faulty_matrices_are_refused() {
    for (text, words) in [
        (",a,b,c|a,0,4,30|b,4,0,27|", &["3 columns, but 2 rows", "cut off"][..]),
        (",a,b,c|a,0,4,30|b,4,0,27|c,30", &["last line", "\"c\" has 1", "cut off"]),
        (",a,b,c|a,0,4,30|b,4,0,27|c,30,27,0|d,1,2,3|", &["line 5", "square"]),
        (",a,b,c|b,4,0,27|a,0,4,30|c,30,27,0|", &["line 2", "\"b\"", "\"a\"", "same order"]),
        (",a,b,c|x,0,4,30|y,4,0,27|z,30,27,0|", &["line 2", "\"x\"", "\"a\""]),
        (",7,8,9|8,4,0,27|7,0,4,30|9,30,27,0|", &["line 2", "same order"]),
        (",x,y,z|a,0.1,0.2,0.3|b,0.4,0.5,0.6|", &["line 2", "same names"]),
        (",a,b,a|a,0,4,30|b,4,0,27|a,30,27,0|", &["line 1", "1 and 3", "\"a\""]),
        ("a|b 4|a 30 27|", &["line 3", "1 and 3"]),
        (",a,b,c|a,0,4,30|b,4,0,far|c,30,27,0|", &["line 3", "\"far\""]),
        (",a,b,c|a,0,4,30|b,4,0,NA|c,30,27,0|", &["line 3", "\"b\"", "\"c\"", "--skip-nan"]),
        ("\ta\tb|a\t0\t1,234|b\t1,234\t0|", &["line 2", "\"1,234\"", "thousands"]),
        (";a;b|a;0;1,5|b;1.234;0|", &["line 3", "\"1.234\"", "thousands"]),
        ("a|b 1|c 1 2|d 1 2 3|e 1 2 3 4 5 6|", &["\"6\" is one entry more"]),
        ("0 4 30 9|4 0 27 8|30 27 0 50|", &["4 columns, but 3 rows"]),
        (",a,b|a,0,1|b,1,0|\"c", &["quote"]),
    ] {
        assert_refused(read_text(text, &as_matrix()), words);
        assert_eq!(read_text(text, &defaults()).expect_err(text).kind(), ErrorKind::Input);
    }
    assert_refused(read_text("a,b,c|d,e,f|", &as_matrix()), &["expected a matrix"]);
    let skipping = ReadOptions { skip_nan: true, ..defaults() };
    let found = read_text(",a,b,c|a,0,4,|b,4,0,NA|c,,nan,0|", &skipping).unwrap();
    assert_eq!((found.reading.edges, found.reading.skipped, found.lone.len()), (2, 4, 3));
    assert_refused(read_text(",a,b,c|a,0,4,30|b,4,0,27|c,30", &skipping), &["cut off"]);
}

#[test]
fn zeros_and_the_wrong_direction_give_warnings() {
    let warnings =
        |text: &str, goal| read_text(text, &ReadOptions { goal: Some(goal), ..defaults() }).unwrap().warnings;
    let (maximum, minimum) = (Goal::Stated(Direction::Maximum), Goal::Stated(Direction::Minimum));
    for text in [",a,b|a,1,0.5|b,0.5,1|", "2|a 100|b 97.5 100|", "3|a|b 97.5|c 81.2 0.00|"] {
        assert!(warnings(text, Goal::Default)[0].contains("give --maximum"), "{text}");
        assert!(warnings(text, maximum).is_empty() && warnings(text, minimum).is_empty(), "{text}");
    }
    for text in [",a,b|a,0,0.5|b,0.5,0|", "3|a|b 0.1|c 0.2 0.3|"] {
        assert!(warnings(text, maximum)[0].contains("distance") && warnings(text, Goal::Default).is_empty(), "{text}");
    }
    let adjacency = "0 2 0 0|2 0 3 0|0 3 0 0|0 0 0 0|";
    assert!(warnings(adjacency, Goal::Default)[0].contains("--where 'weight!=0'"));
    let found =
        read_text(adjacency, &ReadOptions { conditions: vec!["weight!=0".parse().unwrap()], ..defaults() }).unwrap();
    assert_eq!((found.edges.len(), found.warnings.len()), (4, 0));
}

/// A random matrix, as text and as the edges that the text stands for.
struct Case {
    text: String,
    format: Format,
    edges: Vec<Edge>,
}

impl Case {
    fn new(size: usize, rng: &mut Rng) -> Self {
        let is_phylip = rng.u8(..3) == 0;
        let (has_header, has_row_names) = if is_phylip { (false, true) } else { (rng.bool(), rng.bool()) };
        let delimiter = if is_phylip { " " } else { rng.choice([" ", "\t", ",", ";", ", "]).unwrap() };
        let (values, shape, is_symmetric) = (rng.u8(..6), rng.usize(..5), rng.bool());
        let is_symmetric = is_symmetric || values == 1;
        // Without a diagonal, numbers in only the header or only the first column cannot be told from entries.
        let least = if shape % 2 == 1 && has_header != has_row_names && !is_phylip { 3 } else { 1 };
        let naming = if has_header || has_row_names { rng.u8(least..if is_phylip { 4 } else { 5 }) } else { 0 };
        let mut ids: Vec<_> = (0..size).collect();
        rng.shuffle(&mut ids);
        let name = |i: usize| match naming {
            0 => i.to_string(),
            1 => (ids[i] * 7 + 5).to_string(),
            2 if i + 1 < size || has_header => (ids[i] * 7 + 5).to_string(),
            2 | 3 => format!("n{}", ids[i]),
            _ => format!("é \"{}\",;\t.", ids[i]),
        };
        let cell = |i| if naming == 4 { format!("\"{}\"", name(i).replace('"', "\"\"")) } else { name(i) };
        let clusters: Vec<_> = (0..size).map(|_| rng.usize(..4)).collect();
        let mut weights = vec![vec![0.0; size]; size];
        for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))).filter(|(i, j)| i != j) {
            weights[i][j] = match values {
                _ if is_symmetric && j < i => weights[j][i],
                0 => rng.u8(2..5).into(),
                1 => i.abs_diff(j) as f64 + if naming == 0 { 1.5 } else { 1.0 },
                2 => (rng.usize(2..6) + 50 * clusters[i].abs_diff(clusters[j])) as f64,
                3 => (rng.f64() - 0.5) * 10f64.powi(rng.i32(-3..12)),
                4 if clusters[i] != clusters[j] && i.min(j) > 4 => f64::NAN,
                _ => f64::from(rng.u32(1..100_000)) / 1000.0 + 0.5,
            };
        }
        let columns = |i| [0..size, 0..i, 0..i + 1, i + 1..size, i..size][shape].clone();
        let has_commas = delimiter == ";" && rng.bool();
        let mut lines = Vec::from_iter(is_phylip.then(|| size.to_string()));
        if has_header {
            let corner = (has_row_names && rng.bool()).then(|| "id".to_owned());
            lines.push(Vec::from_iter(corner.into_iter().chain((0..size).map(cell))).join(delimiter));
        }
        let mut edges = Vec::new();
        for (i, row) in weights.iter().enumerate() {
            let entries = columns(i).map(|j| row[j].to_string().replace('.', if has_commas { "," } else { "." }));
            lines.push(Vec::from_iter(has_row_names.then(|| cell(i)).into_iter().chain(entries)).join(delimiter));
            let is_mirrored = |j| shape == 0 && is_symmetric && has_row_names && !has_header && j > i;
            let used = columns(i).filter(|&j| j != i && !row[j].is_nan() && !is_mirrored(j));
            edges.extend(used.map(|j| (name(i), name(j), row[j])));
        }
        let end = rng.choice(["\n", "\r\n", "\r"]).unwrap();
        let format = if is_phylip { Format::Phylip } else { Format::Matrix };
        Self { text: lines.join(end) + rng.choice(["", end]).unwrap(), format, edges }
    }
}

/// Reads the files at `path` in small chunks, and stops and resumes the read a few times. Returns the edges that were
/// delivered and the number that were counted.
pub(in crate::format::read) fn read_in_steps(
    path: &Path,
    options: &ReadOptions,
    rng: &mut Rng,
) -> Result<(Vec<Edge>, u64)> {
    let (edges, position) = (Mutex::new(Vec::new()), Mutex::new(ReadPosition::default()));
    let delivery = Delivery { memory: rng.usize(2 << 10..12 << 10), ordered: rng.bool() };
    let sink = |_, batch: &mut Batch| {
        let found = batch.edges().map(|(u, v, weight)| (u.to_string(), v.to_string(), weight.to_f64()));
        edges.lock().extend(found.filter(|_| !batch.lone));
        Ok(())
    };
    loop {
        let saves_left = Mutex::new(rng.usize(2..40));
        let save = |saved: &ReadPosition| {
            *position.lock() = saved.clone();
            let left = &mut *saves_left.lock();
            *left -= 1;
            if *left == 0 { Err(Error::new(ErrorKind::Cancelled, "stopped")) } else { Ok(()) }
        };
        let (input, start) = (Input::files([path]).with_options(options.clone()), position.lock().clone());
        let checkpoints = Some(Checkpoints { is_due: &|| true, save: &save });
        match read_edges_from(input, start, &Storage::for_tests(4 << 20, 2), delivery, checkpoints, &sink) {
            Err(error) if error.kind() == ErrorKind::Cancelled => {}
            outcome => return outcome.map(|summary| (std::mem::take(&mut *edges.lock()), summary.edges)),
        }
    }
}

fn sorted(mut edges: Vec<Edge>) -> Vec<Edge> {
    edges.sort_by(|a, b| a.partial_cmp(b).unwrap());
    edges
}

#[test]
fn every_layout_gives_its_entries_in_chunks_shorter_than_a_row() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let Case { text, format, edges } = Case::new(rng.usize(9..45), rng);
        std::fs::write(&file, &text).unwrap();
        let found = read_in_steps(file.path(), &ReadOptions { format, skip_nan: true, ..defaults() }, rng);
        let (found, count) = found.unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
        let edges = sorted(edges);
        assert!(count == edges.len() as u64 && sorted(found) == edges, "seed {seed}\n{text}");
        match read_text(&text, &ReadOptions { skip_nan: true, ..defaults() }) {
            Ok(detected) => assert!(sorted(detected.edges) == edges, "seed {seed}\n{text}"),
            Err(error) => panic!("seed {seed}: {error}\n{text}"),
        }
    }
}

/// The forest of `edges` by Kruskal's algorithm, with ids compared by their `key`.
fn kruskal<K: Ord + Clone>(edges: &[Edge], sign: f64, key: impl Fn(&str) -> K) -> Vec<(f64, K, K)> {
    let order = |(u, v, weight): &Edge| (sign * weight, key(u).min(key(v)), key(u).max(key(v)));
    let mut edges: Vec<_> = edges.iter().map(order).collect();
    edges.sort_by(|a, b| a.partial_cmp(b).unwrap());
    let mut labels = std::collections::BTreeMap::new();
    edges.retain(|(_, u, v)| {
        let [old, new] = [u, v].map(|end| labels.entry(end.clone()).or_insert_with(|| end.clone()).clone());
        labels
            .values_mut()
            .take(if old == new { 0 } else { usize::MAX })
            .filter(|label| **label == old)
            .for_each(|label| *label = new.clone());
        old != new
    });
    edges
}

#[test]
fn the_entries_that_are_held_back_are_not_in_the_forest() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let size = rng.usize(9..45);
        let Case { text, format, edges } = Case::new(size, rng);
        std::fs::write(&file, &text).unwrap();
        let (maximum, files) = (rng.bool(), rng.usize(1..3));
        let options = ReadOptions { format, skip_nan: true, direction: Some(Direction::new(maximum)), ..defaults() };
        let found = read_in_steps(file.path(), &options.for_forest(files), rng);
        let (found, count) = found.unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
        assert!(count == edges.len() as u64 && found.len() < 2 * size, "seed {seed}");
        let sign = if maximum { -1.0 } else { 1.0 };
        let are_numbers = edges.iter().all(|(u, v, _)| u.parse::<u32>().is_ok() && v.parse::<u32>().is_ok());
        if are_numbers {
            let number = |id: &str| id.parse::<u32>().unwrap();
            assert_eq!(kruskal(&found, sign, number), kruskal(&edges, sign, number), "seed {seed}");
        }
        if !are_numbers || files > 1 {
            assert_eq!(kruskal(&found, sign, str::to_owned), kruskal(&edges, sign, str::to_owned), "seed {seed}");
        }
    }
}

#[test]
fn a_phylip_matrix_needs_no_memory_for_its_taxa_and_resumes_in_any_budget() {
    const TAXA: usize = 300;
    const TOO_SMALL: usize = 140 << 10;
    let (file, rng) = (tempfile::NamedTempFile::new().unwrap(), &mut Rng::with_seed(1));
    let (mut text, mut edges) = (TAXA.to_string(), Vec::new());
    for row in 0..TAXA {
        text += &format!("\ns{row}");
        for column in 0..row {
            edges.push((format!("s{row}"), format!("s{column}"), rng.u16(1..).into()));
            text += &format!("\t{}", edges[edges.len() - 1].2);
        }
    }
    std::fs::write(&file, text).unwrap();
    // The first read stops in the middle of the file, and the second reads the rest.
    for budgets in [[TOO_SMALL; 2], [4 << 20, TOO_SMALL], [TOO_SMALL, 4 << 20]] {
        let (found, position) = (Mutex::new(Vec::new()), Mutex::new(ReadPosition::default()));
        let sink = |_, batch: &mut Batch| {
            let delivered = batch.edges().map(|(u, v, weight)| (u.to_string(), v.to_string(), weight.to_f64()));
            found.lock().extend(delivered.filter(|_| !batch.lone));
            Ok(())
        };
        let save = |saved: &ReadPosition| {
            *position.lock() = saved.clone();
            if saved.counts.edges > 20_000 { Err(Error::new(ErrorKind::Cancelled, "stopped")) } else { Ok(()) }
        };
        let read = |budget, checkpoints| {
            let (input, start) =
                (Input::files([&file]).with_options(defaults().for_forest(1)), position.lock().clone());
            let delivery = Delivery { memory: 8 << 10, ordered: true };
            read_edges_from(input, start, &Storage::for_tests(budget, 2), delivery, checkpoints, &sink)
        };
        let stopped = read(budgets[0], Some(Checkpoints { is_due: &|| true, save: &save }));
        assert!(stopped.is_err_and(|error| error.kind() == ErrorKind::Cancelled));
        assert_eq!(read(budgets[1], None).unwrap().edges, edges.len() as u64);
        let found = found.into_inner();
        assert_eq!(found.len() == edges.len(), budgets == [TOO_SMALL; 2]);
        assert_eq!(kruskal(&found, 1.0, str::to_owned), kruskal(&edges, 1.0, str::to_owned), "{budgets:?}");
    }
}

#[test]
fn an_entry_that_is_held_back_still_decides_the_type_of_the_weights() {
    let read = |text: &str| {
        let found = read_bytes(text.replace('|', "\n").as_bytes(), &defaults().for_forest(1)).unwrap().text;
        let weights: BTreeSet<_> = found.split('|').filter_map(|edge| edge.rsplit(' ').next()).collect();
        Vec::from_iter(weights).join(" ")
    };
    assert_eq!(read("a 0.0|b 1 0.0|c 2 9 0.0|"), "1 2");
    assert_eq!(read("a|b 1|c 2 9.5|"), "1.0 2.0");
    assert_eq!(read("3|a|b 1|c 2 9.5|"), "1.0 2.0");
    assert_eq!(read("a|b 9007199254740993|c 9007199254740995 2|"), "2 9007199254740993 9007199254740995");
}

#[test]
fn the_fast_path_gives_the_value_of_each_cell_that_it_takes() {
    let mut rng = Rng::with_seed(1);
    let mut taken = 0;
    for _ in 0..20_000 {
        let mut cell: Vec<_> = (0..rng.usize(2..22)).map(|_| rng.u8(b'0'..=b'9')).collect();
        let (point, len) = (rng.choice(*b".,").unwrap(), cell.len());
        cell[rng.usize(..len.min(6))] = point;
        if rng.u8(..4) == 0 {
            cell[rng.usize(..len)] = rng.choice(*b".,-+e:/ \n").unwrap();
        }
        let (text, mut value) = ([&cell[..], &[b';'; 80]].concat(), [0.0]);
        if (super::NumberCells { delimiter: b';', joins_runs: false, point }).read(&text, 0, &mut value).count == 1 {
            let cell = String::from_utf8(cell).unwrap();
            assert_eq!(cell.replace(char::from(point), ".").parse(), Ok(value[0]), "{cell}");
            taken += 1;
        }
    }
    assert!(taken > 10_000, "{taken}");
}

#[test]
fn a_header_longer_than_the_sample_is_recognised() {
    let name = |i: usize| format!("\"{i} {}\"", "long name, ".repeat(70));
    let line =
        |first: String, cell: &dyn Fn(usize) -> String| (0..200).fold(first, |line, j| line + "," + &cell(j)) + "\n";
    let rows = (0..200).map(|i| line(name(i), &|j| (i * j % 7 + 1).to_string()));
    let text = line(String::new(), &name) + &rows.collect::<String>();
    for title in ["", "Distances\n# made today\n"] {
        assert_eq!(read_bytes(format!("{title}{text}").as_bytes(), &defaults()).unwrap().reading.edges, 200 * 199);
    }
}
