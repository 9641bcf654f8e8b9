//! DIMACS: `p sp` with `a` lines (9th Implementation Challenge), and `p edge` with `e` lines (2nd).

use super::detect::is_plain_tsv;
use super::numbered::{self, Entries, Values};
use super::summary::{EdgeFacts, FileSummary};
use crate::error::{Result, quoted};
use crate::format::parse::{number, text};
use crate::format::pipeline::Chunker;

/// The first letters of comments, and of the lines that describe vertices or how a graph was made.
const IGNORED: &[u8] = b"c#%nvdx";
/// The kinds of `p` line. Unsupported kinds are listed too, so that such files are refused and not taken for edge
/// lists.
const PROBLEMS: [&str; 10] = ["sp", "edge", "edges", "col", "max", "min", "asn", "tw", "cnf", "aux"];

fn is_comment(line: &[u8]) -> bool {
    line.starts_with(b"c") || text::is_marked(line)
}

/// Whether the file is DIMACS. An edge list may have vertices named `c` and `p`.
pub(super) fn recognise(chunker: &Chunker<'_, '_>) -> bool {
    let sample = chunker.sample();
    let Some(line) = text::lines(sample).find(|line| !is_comment(line)) else {
        let mut widths = text::lines(sample).map(|line| text::words(line).count());
        let first = widths.next();
        let all_comments = text::lines(sample).all(|line| text::words(line).next() == Some(b"c"));
        return !chunker.sample_is_all() && all_comments && widths.any(|width| Some(width) != first);
    };
    let words: Vec<_> = text::words(line).take(5).collect();
    let is_edge = words.len() > 4 && is_plain_tsv(sample);
    !is_edge
        && matches!(words[..], [b"p", problem, _, _, ..] if PROBLEMS.iter().any(|known| known.as_bytes() == problem))
}

pub(super) fn read(mut chunker: Chunker<'_, '_>) -> Result<FileSummary> {
    let line = chunker.find_line(is_comment)?;
    let malformed = || {
        let forms = "\"p sp VERTICES ARCS\" or \"p edge VERTICES EDGES\"";
        chunker.error(format_args!("expected the DIMACS line {forms}, but found {}", quoted(&line)))
    };
    let words: Vec<_> = text::words(&line).take(5).collect();
    let (letter, problem, vertices, entries) = match words[..] {
        [b"p", b"sp", vertices, entries] => (b'a', "sp", vertices, entries),
        [b"p", b"edge" | b"edges" | b"col", vertices, entries] => (b'e', "edge", vertices, entries),
        _ => return Err(malformed()),
    };
    let (vertices, entries) = number::unsigned(vertices).zip(number::unsigned(entries)).ok_or_else(malformed)?;
    let header = chunker.place(0);
    chunker.consume_line();
    // `e` lines may have weights too. The first line decides for the whole file.
    let first = chunker.find_line(|line| IGNORED.contains(&line[0]))?;
    let weighted = letter == b'a' || text::words(&first).count() > 3;
    let values = if weighted { Values::AsWritten } else { Values::None };
    let edges = EdgeFacts { count: entries, weighted: weighted && !chunker.options.unweighted };
    numbered::check_count(&header, vertices)?;
    chunker.parse(Entries { header, vertices, entries, values, letter: Some(letter), ignored: IGNORED })?;
    Ok(FileSummary::new(format!("DIMACS, p {problem}"), Some(vertices), edges))
}
