//! Recognising formats that Spanwood does not read, so that none is mistaken for an edge list.

mod lookalikes;
mod signatures;
#[cfg(test)]
mod tests;

pub(super) use self::lookalikes::{may_start_tgf, refusal as by_layout, tgf_refusal};
pub(super) use self::signatures::by_signature;
#[cfg(any(feature = "numpy", feature = "xlsx"))]
pub(super) use self::signatures::first_member;
#[cfg(feature = "xlsx")]
pub(super) use self::signatures::{XLSB, ZIP};
use super::detect::is_plain_tsv;
use crate::format::options::Format;
use crate::format::parse::{number, text};

const EXPORT: &str = "export its edges as CSV, one edge a row";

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
        match signatures::not_built(Format::Graphml) {
            Some(message) if holds("<graphml") => return Some(message),
            _ if holds("<gexf") => "GEXF",
            _ => "XML or HTML",
        }
    } else if starts(&["*vertices", "*network", "*edges", "*arcs", "*partition", "*vector"]) {
        return Some("a Pajek network must start with a line such as \"*Vertices 5\"; put that line first".to_owned());
    } else if starts(&["33d32945", "section graph", "section comment"]) {
        "SteinLib (STP)"
    } else if starts(&["creator \""]) || starts(&["graph"]) && opens(b'[') {
        "GML"
    } else if starts(&["graph", "digraph", "strict "]) && (first.contains(&b'{') || opens(b'{')) {
        "Graphviz DOT"
    } else if starts(&["{\"", "[{", "[[", "[\""]) || first == b"{" || first == b"[" {
        return Some("JSON Lines cannot have comments; remove them".to_owned());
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
