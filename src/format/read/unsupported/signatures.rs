//! Naming binary files by their first bytes.

use crate::format::options::Format;

pub(crate) const ZIP: &str = "this is a zip archive, which is not read; unzip it, and give the files inside";
#[cfg(feature = "xlsx")]
pub(crate) const XLSB: &str = "this is an xlsb workbook, which is not read; save it as xlsx or CSV";

/// The error message for a file in `format`, if this build lacks the feature that reads that format.
pub(super) fn not_built(format: Format) -> Option<String> {
    let (what, feature) = match format {
        Format::Parquet if !cfg!(feature = "parquet") => ("Parquet", "parquet"),
        Format::Arrow if !cfg!(feature = "arrow") => ("Arrow", "arrow"),
        Format::Npy | Format::Npz if !cfg!(feature = "numpy") => ("NumPy files", "numpy"),
        Format::Graphml if !cfg!(feature = "graphml") => ("GraphML", "graphml"),
        Format::Xlsx if !cfg!(feature = "xlsx") => ("xlsx workbooks or other zip archives", "xlsx"),
        _ => return None,
    };
    Some(format!("this build does not read {what}; build with the feature {feature}"))
}

/// The format that `head` starts, of those that a build may lack or that cannot be streamed.
fn optional_format(head: &[u8]) -> Option<Format> {
    Some(match head {
        [b'P', b'A', b'R', b'1', 0x15, ..] => Format::Parquet,
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..] => Format::Arrow,
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Format::Npy,
        _ => match first_member(head)? {
            name if name.ends_with(b".npy") => Format::Npz,
            name if ["[Content_Types]", "_rels/", "docProps/", "xl/"]
                .iter()
                .any(|part| name.starts_with(part.as_bytes())) =>
            {
                Format::Xlsx
            }
            _ => return None,
        },
    })
}

/// The name of the first member, if `head` starts a zip archive.
pub(crate) fn first_member(head: &[u8]) -> Option<&[u8]> {
    let &[b'P', b'K', 3, 4, .., low, high, _, _] = head.get(..30)? else { return None };
    head[30..].get(..u16::from_le_bytes([low, high]).into())
}

/// The error message for a stream whose first bytes, `head`, show that it cannot be read. `format` is the stated one.
pub(crate) fn by_signature(head: &[u8], format: Format) -> Option<String> {
    const CSV: &str = "export its edges as CSV or Parquet";
    const PLAIN: &str = "so it cannot be empty, piped or compressed as a whole; give the plain file's path";
    let found = optional_format(head);
    if let Some(message) = not_built(format).or_else(|| not_built(found?)) {
        return Some(message);
    }
    let has = |at: usize, signature: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(signature));
    let is = |wanted: Format| format == wanted || format == Format::Auto && found == Some(wanted);
    let (what, advice) = match head {
        _ if is(Format::Parquet) => return Some(format!("Parquet is read from its end, {PLAIN}")),
        _ if found.is_some() && !is(found?) => {
            return Some(format!(
                "this file has the {} format; leave out --format {format}, and give its path",
                found?
            ));
        }
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            ("an xls workbook, or one with a password", "save it as xlsx with no password, or as CSV")
        }
        _ if has(30, b"mimetypeapplication/vnd.oasis.opendocument") => ("an ods spreadsheet", "save it as xlsx or CSV"),
        _ if is(Format::Xlsx) => {
            return Some(format!("an xlsx workbook is a zip archive that is read from its end, {PLAIN}"));
        }
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => return Some(ZIP.to_owned()),
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => ("in the UTF-32 encoding", "save it as UTF-8"),
        _ if has(257, b"ustar\0") || has(257, b"ustar  \0") => {
            ("a tar archive", "unpack it with tar -xf, and give the files inside")
        }
        [0x04, 0x22, 0x4D, 0x18, ..] | [0x02, 0x21, 0x4C, 0x18, ..] => {
            ("compressed with LZ4", "pipe it in through lz4 -dc")
        }
        _ if is_lzma(head) => ("compressed with LZMA", "pipe it in through xz -dc"),
        _ if has(0, b"LZIP\x01") => ("compressed with lzip", "pipe it in through lzip -dc"),
        [0x1F, 0x9D, 0x89..=0x90, ..] => ("compressed as .Z", "pipe it in through gzip -dc"),
        _ if has(0, b"\xFF\x06\0\0sNaPpY") => ("compressed with Snappy", "decompress it first"),
        _ if has(0, b"7z\xBC\xAF\x27\x1C") => ("a 7z archive", "unpack it, and give the files inside"),
        _ if has(0, b"Rar!\x1A\x07") => ("a RAR archive", "unpack it, and give the files inside"),
        _ if has(0, b"SQLite format 3\0") => ("an SQLite database", "export its edges with sqlite3 -csv -header"),
        _ if has(8, b"DUCK") && has(14, &[0; 6]) => {
            ("a DuckDB database", "export its edges with COPY edges TO 'edges.parquet'")
        }
        _ if has(0, b"\x89HDF\r\n\x1A\n") => ("an HDF5 file", "export its edges as CSV, or its matrix as .npy or .npz"),
        _ if has(0, b"MATLAB ") && head.contains(&0) => ("a MATLAB file", "export its matrix with writematrix"),
        [0x80, 4 | 5, 0x95, ..] | [0x80, 2 | 3, b'c' | b'}' | b']', b'a'..=b'z', ..] => ("a Python pickle", CSV),
        _ if has(0, b"X\n\0\0\0") || has(0, b"RDX2\nX\n") || has(0, b"RDX3\nX\n") => {
            ("R's RDS or RData", "export its edges with write.csv")
        }
        _ if has(0, b"Obj\x01") => ("an Avro file", CSV),
        _ if has(0, b"ORC") && head.contains(&0) => ("an ORC file", CSV),
        _ if has(0, b"FEA1\0") => ("version 1 of Feather", "save it as version 2"),
        _ if has(0, b"%PDF-1.") && !head.is_ascii() => ("a PDF document", CSV),
        _ => return None,
    };
    Some(format!("this is {what}, which is not read; {advice}"))
}

/// The old `.lzma` format has no signature. Its header is the usual settings, the size of the dictionary, and a length
/// that is unknown or moderate.
fn is_lzma(head: &[u8]) -> bool {
    let [0x5D, 0, 0, low, high, _, _, _, _, _, a, b, c, 0, ..] = *head else { return false };
    u16::from_le_bytes([low, high]).is_power_of_two() && [[0; 3], [0xFF; 3]].contains(&[a, b, c])
}
