//! Recognising formats that Spanwood does not read, so that none is mistaken for an edge list.

use super::detect::is_plain_tsv;
use crate::format::options::Format;
use crate::format::parse::{number, text};

const EXPORT: &str = "export its edges as CSV, one edge a row";
const STREAMED_PARQUET: &str = if cfg!(feature = "parquet") {
    "Parquet is read from its end, so it cannot be empty, piped or compressed as a whole; give the plain file's path"
} else {
    "this build has no Parquet; build with the feature parquet"
};

/// The error message for a file whose first bytes, `head`, are the signature of an unsupported format.
pub(super) fn by_signature(head: &[u8], format: Format) -> Option<String> {
    let (what, advice) = match head {
        _ if format == Format::Parquet => return Some(STREAMED_PARQUET.to_owned()),
        [b'P', b'K', 3, 4, ..] => ("an xlsx workbook or another zip archive", "save the sheet as CSV, or unzip it"),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => ("an xls workbook", "save the sheet as CSV"),
        [b'P', b'A', b'R', b'1', 0x15, ..] => return Some(STREAMED_PARQUET.to_owned()),
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => ("in the UTF-32 encoding", "save it as UTF-8"),
        _ => return None,
    };
    Some(format!("this is {what}, which is not read; {advice}"))
}

/// The error message for text whose start, `sample`, is in an unsupported graph format.
pub(super) fn by_text(sample: &[u8]) -> Option<String> {
    if is_plain_tsv(sample) {
        return None;
    }
    let mut lines = text::lines(sample).filter(|line| !text::is_marked(line));
    let first = lines.next()?;
    let second = lines.next().unwrap_or_default();
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| text::starts_with_any_case(first, prefix));
    let holds = |word: &str| memchr::memmem::find(sample, word.as_bytes()).is_some();
    let opens = |bracket: u8| first.ends_with(&[bracket]) || second == [bracket];
    let what = if starts(&["<?xml", "<graphml", "<gexf", "<!doctype", "<html", "<!--"]) {
        if holds("<graphml") { "GraphML" } else { "XML or HTML" }
    } else if starts(&["*vertices", "*network", "*edges", "*arcs"]) {
        "Pajek"
    } else if starts(&["33d32945", "section graph", "section comment"]) {
        "SteinLib (STP)"
    } else if starts(&["creator \""]) || starts(&["graph"]) && opens(b'[') {
        "GML"
    } else if starts(&["graph", "digraph", "strict "]) && (first.contains(&b'{') || opens(b'{')) {
        "Graphviz DOT"
    } else if starts(&["{\"", "[{", "[[", "[\""]) || first == b"{" || first == b"[" {
        "JSON"
    } else if starts(&["name:", "name :"]) && holds("DIMENSION") {
        "TSPLIB"
    } else if starts(&["nodedef>"]) {
        "GDF"
    } else if starts(&["dl n=", "dl n ="]) || first.eq_ignore_ascii_case(b"dl") {
        "UCINET DL"
    } else if starts(&["adjacencygraph", "weightedadjacencygraph"]) {
        "PBBS adjacency"
    } else if starts(&["begin taxa", "begin distances"]) {
        "NEXUS"
    } else if is_tuple(first) && (second.is_empty() || is_tuple(second)) {
        "Python tuple"
    } else if is_alignment(first, second) || starts(&[">"]) && second.len() > 1 && is_sequence(second) {
        return Some("these are sequences, not a graph; first turn them into distances".to_owned());
    } else {
        return None;
    };
    Some(format!("this is in the {what} format, which is not read; {EXPORT}"))
}

/// Whether `line` is like `(1, 2)`.
fn is_tuple(line: &[u8]) -> bool {
    matches!(line, [b'(', inner @ .., b')'] | [b'(', inner @ .., b')', b','] if inner.contains(&b',') && !inner.contains(&b'('))
}

fn is_sequence(word: &[u8]) -> bool {
    word.iter().all(|byte| byte.is_ascii_uppercase() || b"acgtn-?*".contains(byte))
}

/// Whether `first` and `second` are the first lines of a PHYLIP alignment: two counts, then a name and a sequence. The
/// sequence has as many letters as the second count says, or is a part in blocks of ten.
fn is_alignment(first: &[u8], second: &[u8]) -> bool {
    let counts: Vec<_> = text::words(first).take(3).map(number::unsigned).collect();
    let letters = || text::words(second).skip(1);
    let len = letters().map(<[u8]>::len).sum::<usize>() as u64;
    matches!(counts[..], [Some(_), Some(sites)] if len >= 10 && (len == sites || len < sites && len.is_multiple_of(10)))
        && letters().all(is_sequence)
}
