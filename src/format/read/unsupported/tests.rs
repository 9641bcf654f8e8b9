use crate::format::read::tests::{Order, assert_refused, defaults, read_files, read_files_with, read_text};
use crate::format::{Format, ReadOptions};
use crate::storage::Storage;

#[test]
fn binary_files_are_named() {
    let tar = [&b"edges.csv"[..], &[0; 248], b"ustar\0"].concat();
    let zip = |name: &str| [b"PK\x03\x04", &[0; 22][..], &[name.len() as u8, 0, 0, 0], name.as_bytes()].concat();
    let ods = [&zip("mimetype")[..], b"application/vnd.oasis.opendocument.spreadsheet"].concat();
    for (bytes, word) in [
        (&tar[..], "tar -xf"),
        (&ods, "ods"),
        (b"\x04\x22\x4D\x18\x64\x40\0", "lz4 -dc"),
        (b"\x5D\0\0\x80\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\x18", "xz -dc"),
        (b"7z\xBC\xAF\x27\x1C\0\x04", "7z"),
        (b"SQLite format 3\0", "SQLite"),
        (b"12345678DUCK\xE7\x03\0\0\0\0\0\0", "DuckDB"),
        (b"\x89HDF\r\n\x1A\n\0", "HDF5"),
        (b"\x80\x04\x95\x10\0", "pickle"),
        (b"X\n\0\0\0\x03", "RDS"),
        (b"\xD0\xCF\x11\xE0\xA1\xB1", "xls"),
        // These are the records (93, 0, 0) and (0, 0, 0).
        (b"\x5D\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0", "--record"),
    ] {
        assert_refused(read_files(&[bytes], &defaults()), &[word]);
    }
    let as_metis = ReadOptions { format: Format::Metis, ..defaults() };
    let remedy = if cfg!(feature = "numpy") { "leave out --format metis" } else { "the feature numpy" };
    assert_refused(read_files(&[b"\x93NUMPY\x01\0"], &as_metis), &[remedy]);
}

#[test]
fn tgf_and_lgl_are_not_taken_for_edge_lists() {
    for (text, format) in [
        ("1 Ash|2 Elm tree|3 Oak|#|1 2|2 3 4|", "TGF"),
        ("1|2|#|1 2|", "TGF"),
        ("1 10|2 20|#|1 2|", "TGF"),
        ("# a|b 1|c 2|# b|c 3|", "LGL"),
        ("# a|x 1|y 2|# b|x 3|", "LGL"),
        ("# 0|1 4|2 7|# 1|2 3|# 5|", "LGL"),
        ("# hub|a 0.5|b 1.5|", "LGL"),
        ("# a|b|c|", "LGL"),
        ("# hub|a 5|b 2|c 5|", "LGL"),
        ("# 0|1 4|2 7|3 1|", "LGL"),
    ] {
        assert_refused(read_text(text, &defaults()), &[format, "--format edges"]);
    }
    let stated = ReadOptions { format: Format::Edges, ..defaults() };
    assert_eq!(read_text("# a|b 1|# b|c 3|", &stated).unwrap().edges.len(), 2);
}

#[test]
fn tgf_is_refused_when_its_edges_start_below_the_sample() {
    const VERTICES: usize = 3000;
    let read = |line: fn(usize) -> String, options: &ReadOptions| {
        let text = (1..=VERTICES).map(line).collect::<String>() + "#\n1 2\n";
        read_files_with(&[text.as_bytes()], options, &Storage::for_tests(64 << 10, 2), Order::Any)
    };
    let labelled = |id| format!("{id} node{id}\n");
    assert_refused(read(labelled, &defaults()), &["line 3001", "TGF", "--format edges"]);
    assert_refused(read(|id| format!("{id} {id}\n"), &defaults()), &["TGF"]);
    let stated = ReadOptions { format: Format::Edges, ..defaults() };
    assert_eq!(read(labelled, &stated).unwrap().edges.len(), VERTICES + 1);
    assert_eq!(read(|id| format!("{id} {}\n", id + 1), &defaults()).unwrap().edges.len(), VERTICES + 1);
}

#[test]
fn an_edge_list_with_comments_is_neither() {
    for text in [
        "# edges|1 2|2 3|3 1|",
        "# 3|1 2|2 3|3 1|",
        "# 3|1 2|2 3|4 1|",
        "# graph|4|1 2|2 3|3 4|",
        "# triangle|1 2|2 3|# tail|3 4|",
        "# 2020|1 2|2 3|# 2021|3 4|",
        "# 1|1 2|1 3|# 2|4 5|",
        "# north|a b|b c|# south|c d|",
        "# purchases|ann 1|bob 2|ann 2|",
        "# edges|a,b,1|b,c,2|c,d,3|",
        "1 2|2 1|#|1 2|",
        "a b 1|b c 2|#|c d 3|",
        "#|1 2|#|2 3|3 4|#|",
    ] {
        assert_eq!(read_text(text, &defaults()).map(|found| found.edges.len()).ok(), Some(3), "{text}");
    }
}
