//! The formats that are read word by word. In the texts here, `|` ends a line.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::{Order, SETTINGS, assert_read, assert_refused, defaults, read_files_with, read_text};
use crate::format::options::{Format, ReadOptions};
use crate::storage::Storage;

type Edge = (String, String, f64);

fn with_format(format: Format) -> ReadOptions {
    ReadOptions { format, ..defaults() }
}

/// Each edge once, whichever way round it is given.
fn undirected(edges: Vec<Edge>) -> Vec<Edge> {
    let mut edges: Vec<_> = edges.into_iter().map(|(u, v, w)| if u < v { (u, v, w) } else { (v, u, w) }).collect();
    edges.sort_by(|a, b| a.partial_cmp(b).unwrap());
    edges
}

/// Reads `text` in chunks of every size. The format is stated if the sample is too small to show it.
#[track_caller]
fn assert_edges(text: &str, format: Format, expected: Vec<Edge>) {
    let expected = undirected(expected);
    for (memory, threads) in SETTINGS {
        let options = with_format(if memory < 200 << 10 { format } else { Format::Auto });
        let found = read_files_with(&[text.as_bytes()], &options, &Storage::for_tests(memory, threads), Order::Any);
        let found = found.unwrap_or_else(|error| panic!("memory {memory}: {error}\n{text}"));
        assert!(undirected(found.edges) == expected, "memory {memory}\n{text}");
    }
}

#[test]
fn metis_in_every_fmt_with_a_hub_longer_than_a_chunk() {
    let formats = ["", " 0", " 1", " 001", " 10", " 11", " 010 3", " 011 2", " 100", " 101", " 110 2", " 111"];
    for (seed, (format, leading)) in formats.into_iter().zip([0, 0, 0, 0, 1, 1, 3, 2, 1, 1, 3, 2]).enumerate() {
        let mut rng = fastrand::Rng::with_seed(seed as u64);
        let weighted = format.split(' ').nth(1).is_some_and(|digits| digits.ends_with('1'));
        let mut edges = BTreeMap::new();
        for _ in 0..600 {
            let (u, v) = (if rng.bool() { 1 } else { rng.usize(1..400) }, rng.usize(1..400));
            if u < v {
                edges.insert((u, v), if weighted { rng.u32(1..9999) } else { 1 });
            }
        }
        let mut lists = vec!["7 ".repeat(leading); 402];
        for (&(u, v), weight) in &edges {
            let weight = if weighted { format!(" {weight}") } else { String::new() };
            write!(lists[u - 1], "{v}{weight} ").unwrap();
            write!(lists[v - 1], "\t{u}{weight} ").unwrap();
        }
        lists.insert(rng.usize(..400), "% a remark ".repeat(100));
        let end = ["\n", "\r\n", "\r"][seed % 3];
        let text = format!("%made here{end}402 {}{format}{end}{}{end}", edges.len(), lists.join(end));
        let expected = edges.iter().map(|(&(u, v), &weight)| (u.to_string(), v.to_string(), weight.into()));
        assert_edges(&text, Format::Metis, expected.collect());
    }
}

#[test]
fn metis_is_told_from_edge_lists() {
    assert_read(
        &defaults(),
        &[
            ("3 2|2|1 3|2|", "1 2 1|2 3 1"),
            ("3 2 1|2 5|1 5 3 0.5|2 0.5", "1 2 5.0|2 3 0.5"),
            ("4 1||3|2|", "2 3 1"),
            ("2 2|1 2|1|", "1 1 1|1 2 1"),
            ("1 0|", "1 0 1"),
            ("9 7 1|2 3 1|1 3 1|", "9 7 1|2 3 1|1 3 1"),
            ("9 3||2 3||1 3|", "9 3 1|2 3 1|1 3 1"),
        ],
    );
    assert_eq!(read_text("4 1||3|2||", &defaults()).unwrap().reading.declared, Some(1..5));
    assert_refused(read_text("3 3|2 3|1 3|1 2|", &defaults()), &["--format metis", "--format edges"]);
    let cycle: String = (0..500).map(|v| format!("{} {}\n", (v + 499) % 500 + 1, (v + 1) % 500 + 1)).collect();
    let expected = (0..500).map(|v| ((v + 1).to_string(), ((v + 1) % 500 + 1).to_string(), 1.0));
    assert_edges(&format!("500 500\n{cycle}"), Format::Metis, expected.collect());
}

#[test]
fn damaged_files_are_refused_with_the_cause() {
    let array = |rest: &str| format!("%%MatrixMarket matrix array {rest}");
    for (format, text, words) in [
        (Format::Metis, "5 2|2|1 3|", &["line 1", "5 vertices", "cut off"][..]),
        (Format::Metis, "3 3|2|1 3|2|", &["3 edges", "4 neighbours"]),
        (Format::Metis, "3 2|2|1 3|1|", &["both its ends"]),
        (Format::Metis, "2 1 1|2 5|1 6|", &["same weight"]),
        (Format::Metis, "2 1 1|2 5|1", &["last line", "no weight"]),
        (Format::Metis, "2 1|2|0|", &["line 3", "\"0\""]),
        (Format::Metis, "2 1|2|1|1|", &["line 4", "more lines"]),
        (Format::Metis, "2 0 10 2|1 1|1|", &["line 3", "1 of the 2"]),
        (Format::Metis, "2 1 2|2|1|", &["FMT"]),
        (Format::Auto, "9 9|2 3 4 5|1|1|", &["9 vertices", "cut off"]),
        (Format::Auto, "3|A 0 1 2|B 1 0 3|", &["3 taxa", "cut off"]),
        (Format::Auto, "3|A 0 1 2|B 1 0 3|C 2 3", &["\"C\" has 2", "cut off"]),
        (Format::Auto, "3|A 0 1 2|B 1 x 3|C 2 3 0|", &["line 3", "\"x\""]),
        (Format::Auto, "5|A 0 1 2|B 1 0 3|C 2 3 0|", &["line 3", "\"A\" has 3", "5 taxa"]),
        (Format::Auto, "3|A|B 1|C 2 3|D 4 5 6|", &["line 5", "3 declared taxa"]),
        (Format::Auto, "3|A|B 1|C 2 3 4|", &["line 4", "more than 2"]),
        (Format::Auto, "3|A|B 1|A 2 3|", &["taxa 1 and 3", "\"A\""]),
        (Format::Auto, "3|A 0 1 2|B nan 0 3|C 2 3 0|", &["line 3", "--skip-nan"]),
        (Format::Phylip, "3|A 0|B 1 0|C 2 3 4|", &["diagonal"]),
        (Format::Auto, "2 12|A AAGCTNGGGCAT|B AAGCCTTGGCAG|", &["sequences"]),
        (Format::Auto, "WeightedEdgeArray|0 1 2.5|1 2", &["2 of its 3", "cut off"]),
        (Format::Auto, "WeightedEdgeArray|0 1 2|1 2 3|2 3|3 4|4 5|", &["line 4", "2 numbers"]),
        (Format::Auto, "EdgeArray|0 1 2|1 2 3|", &["3 numbers"]),
        (Format::Auto, "EdgeArray|0 -1|", &["line 2", "\"-1\""]),
        (Format::Auto, &array("real general|2 2|1|2|3|"), &["4 entries", "has 3", "cut off"]),
        (Format::Auto, &array("real symmetric|2 2|1|2|3|4|"), &["line 6", "3 entries"]),
        (Format::Auto, &array("real general|2 1|1|2|"), &["rectangular"]),
        (Format::Auto, &array("complex general|1 1|1 2|"), &["complex"]),
        (Format::Auto, &array("real skew-symmetric|2 2|1|"), &["skew-symmetric"]),
    ] {
        assert_refused(read_text(text, &with_format(format)), words);
    }
}

#[test]
fn phylip_in_every_shape_naming_and_wrapping() {
    const TAXA: usize = 24;
    for seed in 0..5 * 6 * 3 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (shape, naming, wrap) = (seed % 5, seed / 5 % 6, seed / 30);
        let name = |i: usize| match naming {
            0 => format!("t{i}"),
            1 => format!("GCF_0000058{i:02}.2"),
            2 => (i + 7).to_string(),
            3 => format!("E. coli {i}"),
            4 => format!("Salmonel{i:02}"),
            _ => format!("Homo sapiens isolate {i}"),
        };
        let distances: Vec<_> = (0..TAXA * TAXA).map(|_| f64::from(rng.u32(1..9999)) / 1000.0).collect();
        let distance = |i: usize, j: usize| if i == j { 0.0 } else { distances[i.min(j) * TAXA + i.max(j)] };
        let mut text = format!("   {TAXA}\n");
        for i in 0..TAXA {
            text += &if naming == 3 { format!("{:10}", name(i)) } else { name(i) };
            for (k, j) in [0..TAXA, 0..i, 0..i + 1, i + 1..TAXA, i..TAXA][shape as usize].clone().enumerate() {
                let gap = match (k, naming) {
                    (1.., _) if wrap > 0 && k % 7 == 0 => ["\r\n  ", "\n"][wrap as usize - 1],
                    (0, 4) => "",
                    (_, 5) => "\t",
                    _ => " ",
                };
                write!(text, "{gap}{:.3}", distance(i, j)).unwrap();
            }
            text += "\n";
        }
        let pairs = (0..TAXA).flat_map(|i| (0..i).map(move |j| (i, j)));
        let expected = undirected(pairs.map(|(i, j)| (name(i), name(j), distance(i, j))).collect());
        for (memory, options) in [(16 << 10, with_format(Format::Phylip)), (1 << 20, defaults())] {
            let found = read_files_with(&[text.as_bytes()], &options, &Storage::for_tests(memory, 3), Order::Any);
            let found = found.unwrap_or_else(|error| panic!("{error}\n{text}"));
            assert!(undirected(found.edges) == expected && found.lone.len() == TAXA, "{text}");
        }
    }
}

#[test]
fn phylip_rows_longer_than_a_chunk_and_names_beyond_memory() {
    const TAXA: usize = 150;
    let distance = |i: usize, j: usize| if i == j { 0 } else { 1000 * i + j + 1 };
    let row = |i| (0..TAXA).fold(format!("taxon{i}"), |row, j| format!("{row} {}", distance(i, j))) + "\n";
    let text = (0..TAXA).map(row).fold(format!("{TAXA}\n"), |text, row| text + &row);
    let storage = Storage::for_tests(4 << 10, 2);
    let found = read_files_with(&[text.as_bytes()], &defaults(), &storage, Order::Any).unwrap();
    let pairs = (0..TAXA).flat_map(|i| (0..TAXA).filter(move |&j| j != i).map(move |j| (i, j)));
    let expected = pairs.map(|(i, j)| (format!("taxon{i}"), format!("taxon{j}"), distance(i, j) as f64));
    assert!(undirected(found.edges) == undirected(expected.collect()));
    let counts = storage.meter.counts();
    assert!(counts.scratch_written_bytes > 0 && counts.input_read_bytes == 2 * text.len() as u64);
}

#[test]
fn small_matrices_and_edge_arrays() {
    assert_read(
        &defaults(),
        &[
            ("2|A 0 5|B 5 0|", "'B' 'A' 5"),
            ("2|A 0|B 5 0|", "'B' 'A' 5"),
            ("2|A 5|B|", "'A' 'B' 5"),
            ("2|A|B 5", "'B' 'A' 5"),
            ("1|A 0.0|", ""),
            ("3|NA|nan 1|inf 2 0|", "'nan' 'NA' 1|'inf' 'NA' 2|'inf' 'nan' 0"),
            ("3|Alpha 0   1 2|Beta  0   3|Gamma 0|", "'Alpha' 'Beta' 1|'Alpha' 'Gamma' 2|'Beta' 'Gamma' 3"),
            (
                "3|Taxon 0   1 2|Taxon 1   3|Taxon 2|",
                "'Taxon 0' 'Taxon 1' 1|'Taxon 0' 'Taxon 2' 2|'Taxon 1' 'Taxon 2' 3",
            ),
            ("3|a b 5 7|b c 1 8|", "'a' 'b' 5|'b' 'c' 1"),
            ("2|1 2 5|2 5 1|", "1 2 5|2 5 1"),
            ("2|a,b,5|b,c,1|", "'a' 'b' 5|'b' 'c' 1"),
            ("EdgeArray|0 1|1 2|", "0 1 1|1 2 1"),
            ("|WeightedEdgeArray 0|1 2.5 1\t2||1e1", "0 1 2.5|1 2 10.0"),
            ("%%MatrixMarket matrix array integer general|% x|2 2|nan|5|-3|0|", "2 1 5|1 2 -3"),
            ("%%MatrixMarket matrix array real symmetric|3 3|0|1|2|0|3|0|", "2 1 1.0|3 1 2.0|3 2 3.0"),
        ],
    );
    let zeros = read_text("%%MatrixMarket matrix array real symmetric|2 2|0|0|0|", &defaults()).unwrap();
    assert!(zeros.text == "2 1 0.0" && zeros.warnings[0].contains("line 4"));
    let line: String = (0..900).map(|i| format!(" {i} {} {}", i + 1, i % 7)).collect();
    let expected = (0..900).map(|i| (i.to_string(), (i + 1).to_string(), f64::from(i % 7)));
    assert_edges(&format!("WeightedEdgeArray{line}"), Format::Pbbs, expected.collect());
}

#[test]
fn spellings_of_other_programs() {
    assert_read(
        &defaults(),
        &[
            ("2|A|B 1.5d0", "'B' 'A' 1.5"),
            ("p sp 2 1|a 1 2 1.0d1|", "1 2 10.0"),
            ("3 2 1|2 2.5d0|1 2.5d0 3 1d0|2 1d0|", "1 2 2.5|2 3 1.0"),
            ("%%MatrixMarket matrix coordinate real hermitian|2 2 1|2 1 1.0d0|", "2 1 1.0"),
            ("%%MatrixMarket matrix array real hermitian|2 2|0|2.5d-1|0|", "2 1 0.25"),
            ("2|1e+05|7 1|", "7 100000 1"),
            ("2|1e+05|B 1|", "'B' '1e+05' 1"),
            (
                "3|Alpha sp. 1|Beta 168 plasmid 2\t0.25|Gamma 3.1\t0.5\t0.75|",
                "'Beta 168 plasmid 2' 'Alpha sp. 1' 0.25|'Gamma 3.1' 'Alpha sp. 1' 0.5|'Gamma 3.1' 'Beta 168 plasmid 2' 0.75",
            ),
        ],
    );
    let doubled = read_text("p edge 3 4|e 1 2|e 2 3|", &defaults()).unwrap();
    assert!(doubled.text == "1 2 1|2 3 1" && doubled.warnings[0].contains("twice"));
    assert_refused(read_text("p edge 3 5|e 1 2|e 2 3|", &defaults()), &["cut off"]);
    assert_refused(read_text("p sp 3 4|a 1 2 1|a 2 3 1|", &defaults()), &["cut off"]);
    assert_refused(read_text("3 6 100|2 2 3|1 1|1|", &defaults()), &["multigraph"]);
    assert_eq!(read_text("3 3|2 2 3|1 1|1|", &defaults()).unwrap().text, "1 2 1|1 2 1|1 3 1");
}

#[test]
fn minus_one_is_no_distance_in_phylip() {
    for text in ["3|A 0 2 -1.000000|B 2 0 5|C -1.000000 5 0|", "3|A|B -1|C 2 5|", "3|A 0|B -1 0|C 2 5 0|"] {
        assert_refused(read_text(text, &defaults()), &["PHYLIP writes -1", "--skip-nan"]);
        let found = read_text(text, &ReadOptions { skip_nan: true, ..defaults() }).unwrap();
        assert_eq!((found.reading.edges, found.reading.skipped), (2, 1));
    }
    assert_eq!(read_text("A|B -1|C 2 5|", &defaults()).unwrap().edges.len(), 3);
}
