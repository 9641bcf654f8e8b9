//! All the pairs of columns whose names suit an edge's ends. A table that has two such pairs leaves the choice to the
//! user.

use super::names::{self, ENDS, VERTEX_WORDS, WEAK_ENDS};

/// Endings that tell the two sides of a pair apart, as in `id_l` and `id_r`.
const SIDES: [(&str, &str); 6] = [("1", "2"), ("0", "1"), ("a", "b"), ("l", "r"), ("x", "y"), ("left", "right")];
/// With [`VERTEX_WORDS`], the words that a column of vertices usually ends with.
const LABEL_WORDS: [&str; 12] =
    ["file", "filename", "path", "label", "key", "accession", "genome", "contig", "symbol", "email", "url", "title"];
/// Ends come early in a table, and this bounds the search in a very wide one.
const SEARCHED_COLUMNS: usize = 64;

/// How surely the names of a pair mean an edge's ends. The surest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Certainty {
    /// Just the words, such as `source` and `target`.
    Ends,
    /// Such as `source_id` and `target_id`.
    Ids,
    /// Such as `query_name` and `ref_name`.
    Labels,
    /// Any other attribute of both ends, such as `from_country` and `to_country`.
    Attributes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pair {
    pub source: usize,
    pub target: usize,
    pub certainty: Certainty,
}

impl Pair {
    pub(super) fn is(&self, source: usize, target: usize) -> bool {
        [(source, target), (target, source)].contains(&(self.source, self.target))
    }
}

/// The certainty of a pair whose names share `stem`.
fn certainty(stem: &str) -> Certainty {
    // Record linkage tools identify a record by its data set and its id together.
    let is_id = ["id", "node", "vertex", "dataset"].iter().any(|word| stem.ends_with(word)) || stem == "v";
    match stem {
        "" => Certainty::Ends,
        _ if is_id => Certainty::Ids,
        _ if VERTEX_WORDS.iter().chain(&LABEL_WORDS).any(|word| word.len() > 1 && stem.ends_with(word)) => {
            Certainty::Labels
        }
        _ => Certainty::Attributes,
    }
}

/// The certainty with which the keys `first` and `second` name a source and a target, if they do.
fn match_keys(first: &str, second: &str) -> Option<Certainty> {
    let prefixed = |source: &str, target: &str| {
        first.strip_prefix(source).filter(|&stem| second.strip_prefix(target) == Some(stem))
    };
    let suffixed = |source: &str, target: &str| {
        first.strip_suffix(source).filter(|&stem| second.strip_suffix(target) == Some(stem))
    };
    let words = ENDS.iter().flat_map(|(sources, targets)| {
        sources.iter().flat_map(|source| targets.iter().map(move |target| (*source, *target)))
    });
    let by_words = words.filter_map(|(source, target)| prefixed(source, target).or(suffixed(source, target)));
    let by_sides = SIDES.iter().filter_map(|(source, target)| suffixed(source, target).filter(|stem| !stem.is_empty()));
    let by_weak_words = WEAK_ENDS.iter().filter_map(|&(source, target)| match prefixed(source, target)? {
        "" if source.len() == 1 => Some(Certainty::Ends),
        "" if ["left", "start"].contains(&source) => Some(Certainty::Attributes),
        "" => Some(Certainty::Labels),
        stem => (source.len() > 1).then(|| certainty(stem)),
    });
    by_words.chain(by_sides).map(certainty).chain(by_weak_words).min()
}

/// The pairs among the columns called `names`, in the order of their sources.
pub(super) fn find(names: &[String]) -> Vec<Pair> {
    let keys: Vec<_> = names.iter().take(SEARCHED_COLUMNS).map(|name| names::key(name)).collect();
    let columns = (0..keys.len()).flat_map(|source| (0..keys.len()).map(move |target| (source, target)));
    let pair = |(source, target): (usize, usize)| {
        Some(Pair { source, target, certainty: match_keys(&keys[source], &keys[target])? })
    };
    columns.filter_map(pair).collect()
}
