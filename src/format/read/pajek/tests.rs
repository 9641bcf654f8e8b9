use crate::error::ErrorKind;
use crate::format::ReadOptions;
use crate::format::read::tests::{Order, SETTINGS, assert_read, assert_refused, defaults, read_files_with, read_text};
use crate::storage::Storage;

#[test]
fn every_kind_of_section_is_read() {
    assert_read(
        &defaults(),
        &[
            ("% a|*Network roads|*Vertices 3|*Arcs|1 2 5|% b||*EDGES :2 \"near\"|2 3|2: 1 3 -4", "1 2 5|2 3 1|1 3 -4"),
            ("*vertices 2|1 a 0.0 0.0 ellipse|2 \"b c\" 0.0 0.0 ellipse|*edges|1 2 0.5 c Blue|", "'a' 'b c' 0.5"),
            ("*Vertices 2|*Edges|1 2 c Blue|1 2 w 3|1 2 [1-4]|1 2 7 l \"x y\"", "1 2 1|1 2 1|1 2 1|1 2 7"),
            ("*Vertices 2|1 \"a &#34;q&#34;\"|2 \"b \"r\" c\" 0.1|*Edges|1 2", "'a \"q\"' 'b \"r\" c' 1"),
            ("*Vertices 2|2 \"c\\\"|1 \"5\" pipe\"|*Edges|1 2", "'5' 'c\\' 1"),
            ("*Vertices 3|1 \"0\"|2 \"1\"|3 \"3\"|*Edges|1 2|2 3", "0 1 1|1 3 1"),
            ("*Vertices 4|*Edgeslist|1 2 3|4|*Arcslist|3 4", "1 2 1|1 3 1|3 4 1"),
            ("*Vertices 3|*Matrix|0 2 0|0 0 3|4 0.0 0|", "1 2 2|2 3 3|3 1 4"),
            ("*Vertices 5 2|*Matrix|0 2 0|3 0 4|", "1 4 2|2 3 3|2 5 4"),
            ("*Network a|*Vertices 2|*Edges|1 2 3|*Partition p|*Vertices 2|1|2|*Vector v|*Vertices 2|0.5|0.5", "1 2 3"),
        ],
    );
}

#[test]
fn all_declared_vertices_exist() {
    assert_eq!(read_text("*Vertices 9|1 \"1\"|*Edges|1 2", &defaults()).unwrap().reading.declared, Some(1..10));
    assert_eq!(read_text("*Vertices 3|1 a|3 c|", &defaults()).unwrap().lone, ["a", "2", "c"]);
}

#[test]
fn repeated_labels_do_not_merge_vertices() {
    for labels in ["1 a|2 b|3 a", "1 3|2 b"] {
        let found = read_text(&format!("*Vertices 3|{labels}|*Edges|1 2 5"), &defaults()).unwrap();
        assert_eq!((found.text.as_str(), found.reading.declared), ("1 2 5", Some(1..4)));
        assert!(found.warnings[0].contains("the vertices 1 and 3 are both called"), "{:?}", found.warnings);
    }
}

#[test]
fn faults_are_named() {
    for (text, words) in [
        ("*Vertices 2|*Edges|1 3", &["line 3", "\"3\"", "1 to 2"][..]),
        ("*Vertices 2|*Edges|1", &["line 3", "VERTEX VERTEX"]),
        ("*Vertices 2|*Edges|1 2 1,5", &["line 3", "\"1,5\" is not a number"]),
        ("*Vertices 2|*Edges|1 2 NaN", &["line 3", "--skip-nan"]),
        ("*Vertices 2|1 \"a|", &["line 2", "closing quote"]),
        ("*Vertices 2|1 a|2 b|1 2 5", &["line 4", "twice"]),
        ("*Vertices 2|*Matrix|0 1|1", &["3 entries", "cut off"]),
        ("*Vertices 2|*Matrix|0 1 1|1 0 1", &["line 4", "more than 2 rows"]),
        ("*Vertices 2|*Edges|*Vertices 2", &["line 3", "second network"]),
        ("*Vertices 2|*Events|", &["line 2", "no known section"]),
        ("*Vertices x|", &["line 1", "number of vertices"]),
        ("*Network a|*Edges|1 2", &["line 2", "*Vertices"]),
    ] {
        assert_refused(read_text(text, &defaults()), words);
    }
    let found = read_text("*Vertices 2|*Edges|1 2 NaN", &ReadOptions { skip_nan: true, ..defaults() }).unwrap();
    assert_eq!(found.reading.skipped, 1);
}

#[test]
fn labels_are_held_to_a_quarter_of_the_budget() {
    let read = |count: u64| {
        let text = format!("*Vertices {count}\n1 a\n*Edges\n1 2");
        read_files_with(&[text.as_bytes()], &defaults(), &Storage::for_tests(8 << 20, 1), Order::Input)
    };
    assert_eq!(read(20_000).unwrap().lone.len(), 20_000);
    for (count, remedy) in [(200_000, "--memory"), (4_000_000_000_000, "4 GiB")] {
        let error = read(count).unwrap_err();
        assert!(error.kind() == ErrorKind::Memory && error.to_string().contains(remedy), "{error}");
    }
}

#[test]
fn any_chunk_size_gives_the_entries_of_a_matrix_with_long_rows() {
    const SIZE: usize = 90;
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text = format!("*Vertices {SIZE}\r\n");
    text.extend((1..=SIZE).map(|number| format!(" {number} \"v {number}\" 0.5 0.5\r\n")));
    text += "*Matrix\r\n";
    let mut expected = Vec::new();
    for (row, column) in (1..=SIZE).flat_map(|row| (1..=SIZE).map(move |column| (row, column))) {
        let weight = if rng.bool() { 0.0 } else { f64::from(rng.u8(1..)) / 4.0 };
        text += &format!("{weight}{}", if column == SIZE { "\r\n" } else { " " });
        expected.extend((weight != 0.0).then(|| (format!("v {row}"), format!("v {column}"), weight)));
    }
    for (memory, threads) in SETTINGS {
        let found =
            read_files_with(&[text.as_bytes()], &defaults(), &Storage::for_tests(memory, threads), Order::Input);
        assert_eq!(found.unwrap().edges, expected, "memory {memory}");
    }
}
