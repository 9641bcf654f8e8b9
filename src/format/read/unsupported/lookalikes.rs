//! Recognising TGF and LGL, two formats whose every line could be that of an edge list with comments.

use std::collections::HashSet;

use crate::format::parse::{number, text};
use crate::format::read::detect::has_ending;

/// The error message for the text of `file`, which starts with `sample`, if it is in one of these formats.
pub(crate) fn refusal(file: &str, sample: &[u8]) -> Option<String> {
    if memchr::memchr(b'#', sample).is_none() && !has_ending(file, &["tgf"]) {
        return None;
    }
    if is_lgl(file, sample) {
        return Some(message("LGL", "awk '/^#/ {v = $2; next} NF {print v, $0}'"));
    }
    is_tgf(file, sample).then(tgf_refusal)
}

/// The error message for a file in TGF.
pub(crate) fn tgf_refusal() -> String {
    message("TGF", "sed '1,/^#/d'")
}

fn message(format: &str, command: &str) -> String {
    format!(
        "this looks like the {format} format, which is not read; {command} turns it into an edge list, or give \
         --format edges if it is one"
    )
}

/// Whether `sample` has lines such as `# name`, each followed by that vertex's neighbours, with or without weights.
fn is_lgl(file: &str, sample: &[u8]) -> bool {
    let (mut headings, mut neighbours) = (Vec::new(), HashSet::new());
    // The neighbours of the latest heading.
    let mut block = HashSet::new();
    let (mut has_repeats, mut has_weights, mut has_fractions) = (false, false, false);
    for line in text::lines(sample) {
        match text::words(line).take(3).collect::<Vec<_>>()[..] {
            [b"#", name] => {
                headings.push(name);
                block = HashSet::from([name]);
            }
            [name, ref weight @ ..] if !headings.is_empty() && weight.len() < 2 && !text::is_marked(name) => {
                let is_delimited = line.iter().any(|byte| b",;|".contains(byte));
                if is_delimited || weight.iter().any(|weight| number::weight(weight).is_err()) {
                    return false;
                }
                has_weights |= !weight.is_empty();
                has_fractions |= weight
                    .first()
                    .is_some_and(|weight| weight.contains(&b'.') && number::is_number(weight) && !name.contains(&b'.'));
                has_repeats |= !block.insert(name);
                neighbours.insert(name);
            }
            _ => return false,
        }
    }
    // Comments that are one word each are taken for vertices only if they are like the ids below them.
    let is_name = |word: &&[u8]| !number::is_number(word);
    let largest = neighbours.iter().filter_map(|id| number::unsigned(id)).max();
    let are_like_ids = headings.iter().all(is_name) && neighbours.iter().all(is_name)
        || headings.iter().all(|id| number::unsigned(id).is_some())
            && number::unsigned(headings.first().unwrap_or(&&[][..])) <= largest;
    let is_no_edge_list = !has_weights || has_fractions;
    let recur = headings.iter().any(|heading| neighbours.contains(heading));
    // A single number above the lines may count them.
    let is_count = matches!(headings[..], [only] if number::unsigned(only) == Some(neighbours.len() as u64));
    !neighbours.is_empty()
        && (has_ending(file, &["lgl"]) || is_no_edge_list || !has_repeats && !is_count && (recur || are_like_ids))
}

/// The lines above the line `#`, which in TGF are one for each vertex.
struct VertexLines<'a> {
    lines: Vec<&'a [u8]>,
    ids: HashSet<&'a [u8]>,
}

fn word(line: &[u8], index: usize) -> &[u8] {
    text::words(line).nth(index).unwrap_or_default()
}

impl<'a> VertexLines<'a> {
    /// `None` unless each line starts with an id of its own.
    fn of(sample: &'a [u8]) -> Option<Self> {
        let (mut lines, mut ids) = (Vec::new(), HashSet::new());
        for line in text::lines(sample).take_while(|&line| line != b"#") {
            if text::is_marked(line) || !ids.insert(word(line, 0)) {
                return None;
            }
            lines.push(line);
        }
        (!lines.is_empty()).then_some(Self { lines, ids })
    }

    fn has_ends_of(&self, line: &[u8]) -> bool {
        self.ids.contains(word(line, 0)) && self.ids.contains(word(line, 1))
    }

    /// Whether the labels are ids too, as the targets of an edge list are.
    fn look_like_edges(&self) -> bool {
        self.lines.iter().all(|line| !word(line, 1).is_empty())
            && self.lines.iter().any(|line| self.has_ends_of(line) && word(line, 0) != word(line, 1))
    }
}

/// Whether `sample` has a line for each vertex, then the line `#`, and then edges between those vertices.
fn is_tgf(file: &str, sample: &[u8]) -> bool {
    let Some(vertices) = VertexLines::of(sample) else { return false };
    let mut edges = text::lines(sample).skip(vertices.lines.len() + 1).peekable();
    has_ending(file, &["tgf"])
        || !vertices.look_like_edges() && edges.peek().is_some() && edges.all(|line| vertices.has_ends_of(line))
}

/// Whether `sample`, the start of a longer file, could be TGF whose edges start further down.
pub(crate) fn may_start_tgf(sample: &[u8]) -> bool {
    let is_delimited = |line: &[u8]| word(line, 0).iter().any(|byte| b",;|".contains(byte));
    !text::lines(sample).next().is_some_and(is_delimited)
        && VertexLines::of(sample).is_some_and(|vertices| {
            !vertices.look_like_edges() && text::lines(sample).nth(vertices.lines.len() + 1).is_none()
        })
}
