use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::error::{ErrorKind, Result};
use crate::format::ReadOptions;
use crate::format::read::tests::{Order, ReadResult, assert_refused, defaults, read_files_with};
use crate::storage::Storage;

const RELATION: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

fn zip(members: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn relation(kind: &str, target: &str) -> String {
    format!(r#"<Relationships><Relationship Id="r" Type="{RELATION}/{kind}" Target="{target}"/></Relationships>"#)
}

/// A workbook of one sheet, from the XML of its `rows` and of its shared `strings`.
fn workbook(rows: &str, strings: &str) -> Vec<u8> {
    zip(&[
        ("_rels/.rels", &relation("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", &relation("worksheet", "one.xml")),
        (
            "xl/workbook.xml",
            r#"<workbook><sheets><sheet name="S" r:id="r"/></sheets><calcPr fullCalcOnLoad="1"/></workbook>"#,
        ),
        ("xl/sharedStrings.xml", strings),
        ("xl/one.xml", &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ])
}

/// The row `number`, from column C on: the shared strings 0 and 1, and then `last`.
fn row(number: u32, last: &str) -> String {
    format!(r#"<row r="{number}"><c r="C{number}" t="s"><v>0</v></c><c t="s"><v>1</v></c>{last}</row>"#)
}

const STRINGS: &str = "<sst><si><t>#a; \"x\"</t></si><si><r><t>b</t></r><r><t>&amp;c</t></r></si></sst>";

fn read(bytes: &[u8], options: &ReadOptions) -> Result<ReadResult> {
    read_files_with(&[bytes], options, &Storage::for_tests(16 << 20, 1), Order::Input)
}

#[test]
fn cells_are_read_as_their_csv() {
    let rows = row(3, "<c><v>2.0</v></c>") + &row(7, "<c><f>1+2</f><v>3E0</v></c>");
    let found = read(&workbook(&rows, STRINGS), &defaults()).unwrap();
    assert_eq!(found.text, "'#a; \"x\"' 'b&c' 2|'#a; \"x\"' 'b&c' 3");
}

#[test]
fn a_cell_that_is_no_weight_is_named_by_its_row() {
    for (cell, words) in [
        (r#"<c t="b"><v>1</v></c>"#, &["sheet \"S\", line 7", "TRUE"][..]),
        (r#"<c t="e"><v>#DIV/0!</v></c>"#, &["line 7", "missing", "E7 has the error #DIV/0!"]),
        ("<c><f>1+2</f><v/></c>", &["E7", "formula"]),
        ("<c><f>1+2</f><v>0</v></c>", &["E7", "formula"]),
        (r#"<c r="C7"><v>1</v></c>"#, &["C7 is out of order"]),
        (r#"<c r="E4294967303"><v>1</v></c>"#, &["beyond the end"]),
        (r#"<c t="s"><v>x</v></c>"#, &["not the number of a string"]),
    ] {
        let rows = row(3, "<c><v>2</v></c>") + &row(4, "<c><v>2</v></c>") + &row(7, cell);
        assert_refused(read(&workbook(&rows, STRINGS), &defaults()), words);
    }
}

#[test]
fn sizes_are_checked_before_anything_is_kept() {
    let rows = row(1, "");
    let many = format!("<sst>{}</sst>", format!("<si><t>{}</t></si>", "x".repeat(30_000)).repeat(400));
    for strings in [&many, r#"<sst uniqueCount="99999999999999"></sst>"#] {
        let error = read(&workbook(&rows, strings), &defaults()).unwrap_err();
        assert!(error.kind() == ErrorKind::Memory && error.to_string().contains("--memory"), "{error}");
    }
    let long = format!(r#"<c t="inlineStr"><is>{}</is></c>"#, "<r><t>xxxxxxxx</t></r>".repeat(20_000));
    assert_refused(read(&workbook(&row(1, &long), STRINGS), &defaults()), &["longer than 256.0 KiB"]);
    assert_refused(read(&workbook(&rows, "<!DOCTYPE sst []><sst/>"), &defaults()), &["DOCTYPE"]);

    // The last entry of the zip directory is the sheet's. It has a checksum at byte 16, and the size at byte 24.
    let whole = workbook(&rows, STRINGS);
    let entry = memchr::memmem::rfind(&whole, b"PK\x01\x02").unwrap();
    for (at, value, word) in [(24, 20, "one.xml"), (16, 7, "checksum")] {
        let mut changed = whole.clone();
        changed[entry + at..][..4].copy_from_slice(&u32::to_le_bytes(value));
        assert_refused(read(&changed, &defaults()), &[word]);
    }
    assert_refused(read(&whole[..whole.len() - 30], &defaults()), &["zip archive"]);
}

#[test]
fn other_archives_are_named() {
    assert_refused(read(&zip(&[("edges.csv", "1,2")]), &defaults()), &["unzip it"]);
    let binary = zip(&[("_rels/.rels", &relation("officeDocument", "xl/workbook.bin"))]);
    assert_refused(read(&binary, &defaults()), &["xlsb"]);
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&workbook("", STRINGS)).unwrap();
    assert_refused(read(&gzip.finish().unwrap(), &defaults()), &["xlsx", "compressed as a whole"]);
}

#[test]
fn a_cell_that_may_have_changed_gives_a_warning() {
    for (cell, warning) in [
        ("<c><v>9007199254740993</v></c>", "E1 has more digits"),
        ("<c><v>1</v></c><c t='str'><v>a&#10;b</v></c>", "F1 has a line break"),
        ("<c><v>1</v></c><c t='e'><v>#REF!</v></c>", "F1 has the error #REF!"),
    ] {
        let found = read(&workbook(&row(1, cell), STRINGS), &defaults()).unwrap();
        assert!(found.warnings.iter().any(|said| said.contains(warning)), "{:?}", found.warnings);
    }
}
