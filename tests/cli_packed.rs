//! Compressed files and Parquet, against the plain file's forest and against other programs' readers and writers.

#![cfg(feature = "cli")]

#[allow(dead_code, reason = "each test file uses a part")]
mod common;

use std::fs;
use std::io::{Read, Write};

use common::Folder;

const CODECS: [&str; 4] = ["gzip", "zstd", "bzip2", "xz"];

fn edges(count: usize) -> Vec<(i64, i64, f64)> {
    let mut random = fastrand::Rng::with_seed(5);
    let vertices = count as i64 / 2;
    (0..count).map(|_| (random.i64(0..vertices), random.i64(0..vertices), random.f64())).collect()
}

fn text(edges: &[(i64, i64, f64)]) -> String {
    edges.iter().map(|(u, v, weight)| format!("{u}\t{v}\t{weight:?}\n")).collect()
}

fn pack(codec: &str, bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    match codec {
        "gzip" => flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()).read_to_end(&mut packed),
        "bzip2" => bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()).read_to_end(&mut packed),
        "xz" => liblzma::read::XzEncoder::new(bytes, 0).read_to_end(&mut packed),
        _ => {
            let mut encoder = zstd::stream::read::Encoder::new(bytes, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            encoder.read_to_end(&mut packed)
        }
    }
    .unwrap();
    packed
}

fn put(folder: &Folder, name: &str, bytes: impl AsRef<[u8]>) {
    fs::write(folder.path(name), bytes).unwrap();
}

/// A folder with `count` edges in `plain`, their text, and their forest.
fn plain(count: usize) -> (Folder, String, String) {
    let text = text(&edges(count));
    let folder = Folder::with(&[("plain", &text)]);
    let forest = folder.run("solve plain").succeeds().out;
    (folder, text, forest)
}

/// The `--memory` that a message asks for.
fn asked_for(message: &str) -> &str {
    message.split("--memory ").nth(1).unwrap().split(' ').next().unwrap()
}

#[test]
fn several_streams_are_one_input_in_a_file_or_a_pipe() {
    let (folder, text, forest) = plain(12_000);
    let (front, back) = text.as_bytes().split_at(1001);
    for codec in CODECS {
        let between: &[u8] = match codec {
            "zstd" => b"\x50\x2A\x4D\x18\x02\0\0\0ab",
            "bzip2" => b"",
            _ => &[0; 8],
        };
        let packed = [&pack(codec, front)[..], between, &pack(codec, b""), &pack(codec, back), between].concat();
        put(&folder, "packed", &packed);
        assert_eq!(folder.run("solve packed --memory 16M --direct-io --report r").ends(0, &[codec]).out, forest);
        assert_eq!(folder.json("r")["io"]["input_read_bytes"], packed.len());
        assert_eq!(folder.shell("cat packed | spanwood solve - --memory 16M").succeeds().out, forest);
    }
}

#[test]
fn cut_off_damaged_and_trailing_bytes_are_refused() {
    let (folder, text, _) = plain(300);
    for codec in CODECS {
        let packed = pack(codec, text.as_bytes());
        let mut flipped = packed.clone();
        flipped[packed.len() / 2] ^= 4;
        for (bytes, cause) in [
            (packed[..packed.len() / 2].to_vec(), "cut off"),
            (packed[..packed.len() - 1].to_vec(), "cut off"),
            ([&packed[..], b"1 2 3\n"].concat(), "followed by other bytes"),
            (flipped, "damaged"),
            (pack("gzip", &packed), "inside gzip"),
        ] {
            put(&folder, "bad", bytes);
            assert_eq!(folder.run("solve bad").ends(2, &[codec, cause]).out, "");
        }
    }
}

#[test]
fn damage_is_told_in_place_of_the_bad_row_that_it_makes() {
    let (folder, text, _) = plain(40_000);
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(text.as_bytes()).unwrap();
    let mut packed = encoder.finish().unwrap();
    packed[9000..9100].fill(b'x');
    put(&folder, "bad", packed);
    folder.run("solve bad --memory 16M").ends(2, &["gzip data is damaged"]);
}

#[test]
fn bgzip_must_have_its_closing_block() {
    let block = |text: &[u8]| {
        let member = pack("gzip", text);
        let size = (member.len() as u16 + 7).to_le_bytes();
        [b"\x1F\x8B\x08\x04\0\0\0\0\0\xFF\x06\0BC\x02\0", &size[..], &member[10..]].concat()
    };
    let folder = Folder::with(&[]);
    put(&folder, "whole", [block(b"a b 2\n"), block(b"b c 1\n"), block(b"")].concat());
    put(&folder, "cut", block(b"a b 2\n"));
    assert_eq!(folder.run("solve whole").succeeds().out, "b\tc\t1\na\tb\t2\n");
    folder.run("solve cut").ends(2, &["cut off"]);
}

#[test]
fn raw_records_may_be_compressed_or_only_look_it() {
    let records = |first: u32| -> Vec<u8> {
        [first, 1, u32::MAX, 1, 2, 5].iter().flat_map(|field: &u32| field.to_le_bytes()).collect()
    };
    let folder = Folder::with(&[]);
    let solve = |bytes: Vec<u8>| {
        put(&folder, "g.bin", bytes);
        folder.run("solve g.bin --record u32,u32,u32")
    };
    let forest = |first: u32| format!("1\t2\t5\n1\t{first}\t4294967295\n");
    for codec in CODECS {
        assert_eq!(solve(pack(codec, &records(7))).succeeds().out, forest(7));
    }
    let (gzip, zstd) = (0x0008_8B1F, 0xFD2F_B528);
    assert_eq!(solve(records(gzip)).ends(0, &["read as plain records"]).out, forest(gzip));
    solve(records(zstd)).ends(2, &["compress the file"]);
    assert_eq!(solve(pack("gzip", &records(zstd))).succeeds().out, forest(zstd));
}

#[test]
fn a_window_that_does_not_fit_names_the_memory_that_does() {
    let (folder, text, forest) = plain(100);
    let mut xz = Vec::new();
    liblzma::read::XzEncoder::new(text.as_bytes(), 6).read_to_end(&mut xz).unwrap();
    let mut zstd = zstd::Encoder::new(Vec::new(), 1).unwrap();
    zstd.window_log(23).unwrap();
    zstd.write_all(text.as_bytes()).unwrap();
    for packed in [xz, zstd.finish().unwrap()] {
        put(&folder, "wide", packed);
        let refusal = folder.run("solve wide --memory 16M").ends(3, &["window"]).err;
        for memory in [asked_for(&refusal), "32M"] {
            assert_eq!(folder.run(&format!("solve wide --memory {memory}")).succeeds().out, forest);
        }
    }
}

#[test]
fn outputs_are_compressed_by_their_ending() {
    let (folder, _, forest) = plain(12_000);
    for ending in ["gz", "zst"] {
        let name = format!("forest.tsv.{ending}");
        folder.run(&format!("solve plain --memory 16M --report r -o {name}")).succeeds();
        let (packed, mut unpacked) = (fs::read(folder.path(&name)).unwrap(), String::new());
        match ending {
            "gz" => flate2::read::GzDecoder::new(&packed[..]).read_to_string(&mut unpacked),
            _ => zstd::Decoder::new(&packed[..]).unwrap().read_to_string(&mut unpacked),
        }
        .unwrap();
        assert!(unpacked == forest && packed.len() < forest.len() * 2 / 3);
        assert_eq!(folder.json("r")["io"]["output_written_bytes"], packed.len());
        folder.run(&format!("verify plain --forest {name}")).succeeds();
    }
}

#[cfg(feature = "parquet")]
mod tables {
    use std::sync::Arc;

    use parquet::basic::Compression;
    use parquet::column::writer::ColumnWriter;
    use parquet::data_type::ByteArray;
    use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataWriter};
    use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder, WriterVersion};
    use parquet::file::reader::{FileReader, SerializedFileReader};
    use parquet::file::writer::SerializedFileWriter;
    use parquet::record::RowAccessor;
    use parquet::schema::parser::parse_message_type;

    use super::*;

    const PLAIN: &str = "required int64 source; required int64 target; required double weight;";

    /// A file of the tab-separated `text` in row groups of `group`. An empty field is null, and fixed-length values
    /// are in hexadecimal.
    fn table(schema: &str, text: &str, group: usize, properties: WriterPropertiesBuilder) -> Vec<u8> {
        fn parsed<T: std::str::FromStr<Err: std::fmt::Debug>>(cells: &[&str]) -> Vec<T> {
            cells.iter().map(|cell| cell.parse().unwrap()).collect()
        }
        let schema = Arc::new(parse_message_type(&format!("message m {{ {schema} }}")).unwrap());
        let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties.build())).unwrap();
        let rows: Vec<Vec<_>> = text.lines().map(|line| line.split('\t').collect()).collect();
        for rows in rows.chunks(group) {
            let mut writer = file.next_row_group().unwrap();
            for at in 0..rows[0].len() {
                let levels: Vec<_> = rows.iter().map(|row| i16::from(!row[at].is_empty())).collect();
                let cells: Vec<_> = rows.iter().map(|row| row[at]).filter(|cell| !cell.is_empty()).collect();
                let (mut column, levels) = (writer.next_column().unwrap().unwrap(), Some(&levels[..]));
                match column.untyped() {
                    ColumnWriter::Int32ColumnWriter(to) => to.write_batch(&parsed(&cells), levels, None),
                    ColumnWriter::Int64ColumnWriter(to) => to.write_batch(&parsed(&cells), levels, None),
                    ColumnWriter::FloatColumnWriter(to) => to.write_batch(&parsed(&cells), levels, None),
                    ColumnWriter::DoubleColumnWriter(to) => to.write_batch(&parsed(&cells), levels, None),
                    ColumnWriter::ByteArrayColumnWriter(to) => {
                        to.write_batch(&cells.iter().map(|&cell| cell.into()).collect::<Vec<_>>(), levels, None)
                    }
                    ColumnWriter::FixedLenByteArrayColumnWriter(to) => {
                        let bytes = |cell| u16::from_str_radix(cell, 16).unwrap().to_be_bytes().to_vec();
                        let values: Vec<_> = cells.iter().map(|cell| ByteArray::from(bytes(cell)).into()).collect();
                        to.write_batch(&values, levels, None)
                    }
                    _ => unreachable!(),
                }
                .unwrap();
                column.close().unwrap();
            }
            writer.close().unwrap();
        }
        file.into_inner().unwrap()
    }

    fn solve(schema: &str, rows: &str, options: &str) -> common::Run {
        let folder = Folder::with(&[]);
        let text = rows.replace(' ', "\t").replace('|', "\n").replace('_', "");
        put(&folder, "t", table(schema, &text, 2, WriterProperties::builder()));
        folder.run(&format!("solve t {options}"))
    }

    #[test]
    fn every_codec_and_page_layout_gives_the_plain_forest() {
        let (folder, text, forest) = plain(3000);
        let codecs = [
            Compression::UNCOMPRESSED,
            Compression::SNAPPY,
            Compression::GZIP(Default::default()),
            Compression::ZSTD(Default::default()),
            Compression::LZ4,
            Compression::LZ4_RAW,
            Compression::BROTLI(Default::default()),
        ];
        for (i, codec) in codecs.into_iter().enumerate() {
            // Small pages, and dictionaries that overflow.
            let properties = WriterProperties::builder()
                .set_compression(codec)
                .set_writer_version([WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0][i % 2])
                .set_write_batch_size(37)
                .set_data_page_size_limit(500)
                .set_dictionary_page_size_limit(2000);
            let schema = "optional binary source (STRING); required int32 target; optional double weight;";
            put(&folder, "t", table(if i < 2 { PLAIN } else { schema }, &text, 1100, properties));
            let run = folder.run(&format!("solve t --memory 16M --threads 3 {}", ["", "--direct-io"][i % 2]));
            assert_eq!(run.ends(0, &[r#"Parquet; source "source", target "target", weight "weight""#]).out, forest);
        }
    }

    #[test]
    fn types_keep_their_values() {
        for (ids, weights, rows, forest) in [
            ("int32 # (UINT_32)", "int64 # (UINT_64)", "-1 1 -1", "1 4294967295 18446744073709551615"),
            ("int32 # (INT_8)", "int32 #", "-128 1 -7", "-128 1 -7"),
            ("binary # (STRING)", "float #", "007 7 0.1", "007 7 0.1"),
            ("int64 # (DECIMAL(18,0))", "int32 # (DECIMAL(9,3))", "1 2 -1234", "1 2 -1.234"),
            ("int64 #", "fixed_len_byte_array(2) # (DECIMAL(4,1))", "1 2 FFFD", "1 2 -0.3"),
            ("int64 #", "fixed_len_byte_array(2) # (FLOAT16)", "1 2 00BE", "1 2 -1.5"),
        ] {
            let field = |kind: &str, name| format!("required {};", kind.replace('#', name));
            let schema = field(ids, "from") + &field(ids, "to") + &field(weights, "cost");
            assert_eq!(solve(&schema, rows, "").succeeds().out.trim(), forest.replace(' ', "\t"));
        }
    }

    #[test]
    fn columns_are_chosen_as_in_edge_lists() {
        let schema = "required int32 x; required int32 dst; required int32 src; required int32 y;";
        solve(schema, "5 1 2 6", "").ends(2, &[r#"any of "x", "y""#]);
        assert_eq!(solve(schema, "5 1 2 6", "--weight Y").succeeds().out, "1\t2\t6\n");
        assert_eq!(solve(schema, "5 1 2 6", "--source 1 --target y --unweighted").succeeds().out, "5\t6\t1\n");
        let indexed = "required int32 a; required int32 b; required int64 __index_level_0__;";
        assert_eq!(solve(indexed, "1 2 9", "").succeeds().out, "1\t2\t1\n");
        let doubles = "required double a; required double b;";
        assert_eq!(solve(doubles, "1 2", "").succeeds().out, "1\t2\t1\n");
        solve(doubles, "1 2|2 3.5", "").ends(2, &["row 2", "3.5", "--ids name"]);
        assert_eq!(solve(doubles, "2 3.5", "--ids name").succeeds().out, "2.0\t3.5\t1\n");
    }

    #[test]
    fn nulls_and_nan_are_told_by_row() {
        let schema = "optional int64 a; optional int64 b; optional double weight;";
        solve(schema, "1 2 1|2 3 1|3 4 _|4 5 NaN|5 6 _", "").ends(2, &["t, row 3", "--skip-nan"]);
        assert_eq!(solve(schema, "1 2 _|2 3 1|3 4 NaN", "--skip-nan").succeeds().out, "2\t3\t1.0\n");
        solve(schema, "1 2 1|_ 3 1", "--skip-nan").ends(2, &["t, row 2", "no vertex"]);
        solve(schema, "1 2 1|2 3 1", "--vertex-count 3").ends(2, &["t, row 2", "--vertex-count"]);
    }

    #[test]
    fn a_folder_of_parts_is_one_graph() {
        let (all, others) = (edges(200), ["d/_SUCCESS", "d/_metadata", "d/k=1/.p.crc", "d/k=2/_x", "e/weight=2/_x"]);
        let folder = Folder::with(&others.map(|name| (name, "PAR1")));
        put(&folder, "plain", text(&all));
        for (name, part) in ["d/k=1/p", "d/k=2/p"].into_iter().zip(all.chunks(100)) {
            put(&folder, name, table(PLAIN, &text(part), 30, WriterProperties::builder()));
        }
        assert_eq!(folder.run("solve d").succeeds().out, folder.run("solve plain").out);
        let ends = "required int32 source; required int32 target;";
        put(&folder, "e/weight=2/p", table(ends, "1\t2", 1, WriterProperties::builder()));
        assert_eq!(folder.run("solve e").succeeds().out, "1\t2\t2\n");
        fs::rename(folder.path("d/k=1"), folder.path("d/_k=1")).unwrap();
        folder.run("solve d -o d/_k=1/p").ends(2, &["also an input"]);
    }

    #[test]
    fn a_dictionary_at_the_offset_0_is_none_or_the_first_page() {
        let (folder, text, forest) = plain(50);
        for has_dictionary in [false, true] {
            let mut bytes = table(PLAIN, &text, 50, WriterProperties::builder().set_dictionary_enabled(has_dictionary));
            let file = SerializedFileReader::new(bytes::Bytes::from(bytes.clone())).unwrap();
            let mut group = file.metadata().row_group(0).clone();
            for chunk in group.columns_mut() {
                let changed = chunk.clone().into_builder().set_data_page_offset(chunk.byte_range().0 as i64);
                *chunk = changed.set_dictionary_page_offset(Some(0)).build().unwrap();
            }
            let footer = ParquetMetaData::new(file.metadata().file_metadata().clone(), vec![group]);
            ParquetMetaDataWriter::new(&mut bytes, &footer).finish().unwrap();
            put(&folder, "t", bytes);
            assert_eq!(folder.run("solve t").succeeds().out, forest);
        }
    }

    #[test]
    fn pipes_and_damage_get_errors_and_never_a_panic() {
        let (folder, text, _) = plain(20);
        let whole = table(PLAIN, &text, 20, WriterProperties::builder());
        put(&folder, "t", &whole);
        folder.shell("cat t | spanwood solve -").ends(2, &["read from its end"]);
        put(&folder, "t", &whole[..whole.len() - 1]);
        folder.run("solve t").ends(2, &["cut off"]);
        let mut refused = 0;
        for at in (5..whole.len()).step_by(11) {
            let mut bytes = whole.clone();
            bytes[at] ^= 0x7F;
            put(&folder, "t", bytes);
            let run = folder.run("solve t --memory 16M");
            assert!(matches!(run.status, Some(0 | 2 | 3)) && !run.err.contains("panicked"), "{at}: {}", run.err);
            refused += usize::from(run.status == Some(2));
        }
        assert!(refused > 5);
    }

    #[test]
    fn a_page_that_does_not_fit_names_the_memory_that_does() {
        let name = "n".repeat(60_000);
        let properties = WriterProperties::builder().set_dictionary_enabled(false).set_data_page_size_limit(1 << 30);
        let (folder, schema) = (Folder::with(&[]), "required binary a (STRING); required binary b (STRING);");
        put(&folder, "t", table(schema, &format!("{name}\tb\n").repeat(120), 120, properties));
        let refusal = folder.run("solve t --memory 16M").ends(3, &["row group 1"]).err;
        let run = folder.run(&format!("solve t --memory {}", asked_for(&refusal)));
        assert_eq!(run.succeeds().out, format!("b\t{name}\t1\n"));
    }

    #[test]
    fn what_is_written_reads_back_here_and_in_the_parquet_crate() {
        let (folder, _, forest) = plain(130_000);
        folder.run("solve plain --memory 16M -o f.parquet").succeeds();
        let file = SerializedFileReader::new(fs::File::open(folder.path("f.parquet")).unwrap()).unwrap();
        assert!(file.num_row_groups() > 1);
        let rows = file.into_iter().map(Result::unwrap);
        let read = rows.map(|row| (row.get_long(0).unwrap(), row.get_long(1).unwrap(), row.get_double(2).unwrap()));
        let field = |line: &str, at: usize| line.split('\t').nth(at).unwrap().parse::<f64>().unwrap();
        assert!(read.eq(forest.lines().map(|line| (field(line, 0) as i64, field(line, 1) as i64, field(line, 2)))));
        for rows in ["é\tb\t-3\n007\t7\t2\n", "18446744073709551615\t1\t18446744073709551615\n", "-1\t2\tinf\n", ""] {
            put(&folder, "small", rows);
            folder.run("solve small -o s.parquet").succeeds();
            assert_eq!(folder.run("solve s.parquet").succeeds().out, folder.run("solve small").out);
        }
        folder.run("solve small -o s.parquet.gz").ends(2, &["its own pages"]);
    }
}
