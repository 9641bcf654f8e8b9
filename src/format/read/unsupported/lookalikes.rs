//! Recognising TGF and LGL, two formats whose every line could be that of an edge list with comments.

use std::collections::HashSet;

use crate::format::parse::{number, text};
use crate::format::read::detect::has_ending;

/// The error message for the text of `file`, which starts with `sample`, if it is in one of these formats.
pub(crate) fn refusal(file: &str, sample: &[u8]) -> Option<String> {
    if memchr::memchr(b'#', sample).is_none() && !has_ending(file, &["tgf"]) {
        return None;
    }
    let (what, command) = if is_lgl(file, sample) {
        ("LGL", "awk '/^#/ {v = $2; next} NF {print v, $0}'")
    } else if is_tgf(file, sample) {
        ("TGF", "sed '1,/^#/d'")
    } else {
        return None;
    };
    Some(format!(
        "this looks like the {what} format, which is not read; {command} turns it into an edge list, or give \
         --format edges if it is one"
    ))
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
    !neighbours.is_empty()
        && (has_ending(file, &["lgl"])
            || is_no_edge_list
            || !has_repeats && headings.len() > 1 && (recur || are_like_ids))
}

/// Whether `sample` has a line for each vertex, then the line `#`, and then edges between those vertices.
fn is_tgf(file: &str, sample: &[u8]) -> bool {
    let named = has_ending(file, &["tgf"]);
    let mut lines = text::lines(sample);
    let vertices: Vec<_> = lines.by_ref().take_while(|&line| line != b"#").collect();
    let word = |line, at: usize| text::words(line).nth(at).unwrap_or_default();
    let ids: HashSet<_> = vertices.iter().map(|&line| word(line, 0)).collect();
    if ids.is_empty() || ids.len() < vertices.len() || vertices.iter().any(|line| text::is_marked(line)) {
        return false;
    }
    let is_edge = |line| ids.contains(word(line, 0)) && ids.contains(word(line, 1));
    let has_edges_above = vertices.iter().all(|&line| !word(line, 1).is_empty())
        && vertices.iter().any(|&line| is_edge(line) && word(line, 0) != word(line, 1));
    let mut edges = lines.peekable();
    named || !has_edges_above && edges.peek().is_some() && edges.all(is_edge)
}
