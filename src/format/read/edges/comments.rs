//! Comment lines in an edge list.

use std::collections::VecDeque;

use crate::format::parse::{number, text};

/// Whether a line, without its padding, is a comment under any layout. `#rust` is not, since it may be a name.
pub(super) fn is_surely_comment(line: &[u8]) -> bool {
    text::is_marked(line) && matches!(line.iter().find(|byte| !b"#%".contains(byte)), None | Some(b' '))
}

/// The number of edges in SNAP's `# Nodes: 5 Edges: 7`, or in the `% 7 5 5` below KONECT's first line.
pub(super) fn commented_count(comments: &VecDeque<Vec<u8>>) -> Option<u64> {
    let konect = comments.front().is_some_and(|first| first.starts_with(b"% sym") || first.starts_with(b"% asym"));
    comments.iter().find_map(|comment| match text::words(comment).collect::<Vec<_>>()[..] {
        [b"#", b"Nodes:", _, b"Edges:", edges] => number::unsigned(edges),
        [b"%", edges, _, _] if konect => number::unsigned(edges),
        _ => None,
    })
}
