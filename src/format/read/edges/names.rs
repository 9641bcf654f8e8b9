//! The usual names of an edge list's columns.

/// Words for an edge's two ends, the most certain first. They may be part of a longer name, as in `from_city` and
/// `to_city`.
const ENDS: [(&[&str], &[&str]); 4] = [
    (&["source", "src"], &["target", "destination", "dest", "dst", "tgt", "trg", "sink"]),
    (&["from"], &["to"]),
    (&["origin", "orig"], &["destination", "dest"]),
    (&["query", "qseq"], &["subject", "sseq", "target", "reference", "ref", "hit", "match"]),
];
/// Pairs that can mean other things too, and so count only when they stand alone.
const WEAK_ENDS: [(&str, &str); 11] = [
    ("u", "v"),
    ("i", "j"),
    ("head", "tail"),
    ("parent", "child"),
    ("row", "col"),
    ("row", "column"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("bait", "prey"),
    ("left", "right"),
    ("start", "end"),
];
/// The stems of pairs such as `node1` and `node2`, or `gene_a` and `gene_b`.
const VERTEX_WORDS: [&str; 12] =
    ["node", "vertex", "id", "v", "name", "gene", "protein", "interactor", "item", "sample", "user", "city"];
const WEIGHT: [&str; 5] = ["weight", "weights", "edgeweight", "w", "wt"];
/// Names that are taken for the weight if no column has a name from [`WEIGHT`].
const MEASURES: [&str; 15] = [
    "cost",
    "distance",
    "dist",
    "length",
    "len",
    "score",
    "combinedscore",
    "similarity",
    "dissimilarity",
    "value",
    "strength",
    "correlation",
    "pident",
    "evalue",
    "bitscore",
];

/// A name without case, spaces or punctuation.
pub(super) fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// `key` without the words that only say that the column holds vertices.
fn without_vertex_words(mut key: &str) -> &str {
    for word in ["id", "name", "node", "vertex"] {
        key = key.strip_suffix(word).or(key.strip_prefix(word)).unwrap_or(key);
    }
    key
}

/// The columns of the two ends, if their names are usual.
pub(super) fn ends(names: &[String]) -> Option<(usize, usize)> {
    let keys: Vec<_> = names.iter().map(|name| key(name)).collect();
    let find = |wanted: &str| keys.iter().position(|key| key == wanted);
    let find_stem =
        |wanted: &str| find(wanted).or_else(|| keys.iter().position(|key| without_vertex_words(key) == wanted));
    let any = |words: &[&str]| words.iter().find_map(|word| find_stem(word));
    // Ends come early in a table, and this bounds the search in a very wide one.
    let early = || keys.iter().enumerate().take(64);
    let affixed = |&(sources, targets): &(&[&str], &[&str])| {
        early().find_map(|(source, key)| {
            let rest = sources.iter().find_map(|word| key.strip_prefix(word))?;
            Some((source, targets.iter().find_map(|word| find(&format!("{word}{rest}")))?))
        })
    };
    let numbered = |usual: bool| {
        early().find_map(|(source, key)| {
            let (stem, second) = [("1", "2"), ("a", "b"), ("0", "1")]
                .iter()
                .find_map(|(first, second)| Some((key.strip_suffix(first)?, second)))?;
            let leads = keys[..source].iter().all(|key| is_index(key)) && !stem.is_empty();
            let fits = if usual { VERTEX_WORDS.contains(&stem) } else { leads };
            Some((source, find(&format!("{stem}{second}")).filter(|_| fits)?))
        })
    };
    (ENDS.iter().find_map(|(sources, targets)| any(sources).zip(any(targets))))
        .or_else(|| numbered(true))
        .or_else(|| numbered(false))
        .or_else(|| ENDS.iter().find_map(affixed))
        .or_else(|| WEAK_ENDS.iter().find_map(|(source, target)| find_stem(source).zip(find_stem(target))))
}

/// How likely `name` is to be the weight's column: 0 is the most likely, and `None` is not a weight's name.
pub(super) fn weight_rank(name: &str) -> Option<u8> {
    let whole = key(name);
    // A unit may follow, as in `length (km)`.
    let first = key(name.split(|c: char| !c.is_alphanumeric()).next().unwrap_or_default());
    let is_measure = first == "weight" || MEASURES.contains(&whole.as_str()) || MEASURES.contains(&first.as_str());
    if WEIGHT.contains(&whole.as_str()) { Some(0) } else { is_measure.then_some(1) }
}

/// Whether a column with this key only numbers the rows, as pandas and R write it.
pub(super) fn is_index(key: &str) -> bool {
    ["", "unnamed0", "unnamed01", "index"].contains(&key)
}

/// Whether a column with this key may identify edges, and so does not hold weights.
pub(super) fn is_edge_label(key: &str) -> bool {
    is_index(key) || ["id", "edge", "edgeid", "key", "no", "nr", "label", "name"].contains(&key)
}

/// Whether a column with this key holds times, and so does not hold vertices.
pub(super) fn is_time(key: &str) -> bool {
    ["year", "date", "time", "timestamp"].contains(&key)
}
