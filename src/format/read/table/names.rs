//! The usual names of a table's columns.

use crate::error::quoted;
use crate::format::metadata::Direction;
use crate::format::options::Column;
use crate::format::pipeline::SharedState;

/// Words for an edge's two ends, the most certain first. They may be part of a longer name, as in `from_city` and
/// `to_city`.
pub(super) const ENDS: [(&[&str], &[&str]); 4] = [
    (&["source", "src"], &["target", "destination", "dest", "dst", "tgt", "trg", "sink"]),
    (&["from"], &["to"]),
    (&["origin", "orig"], &["destination", "dest"]),
    (&["query", "qseq"], &["subject", "sseq", "target", "reference", "ref", "hit", "match"]),
];
/// Pairs that can mean other things too, and so count only when they stand alone.
pub(super) const WEAK_ENDS: [(&str, &str); 11] = [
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
pub(super) const VERTEX_WORDS: [&str; 12] =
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
pub(crate) fn ends(names: &[String]) -> Option<(usize, usize)> {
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
pub(crate) fn weight_rank(name: &str) -> Option<u8> {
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

/// Whether a column with this key is the index of a data frame that gave it no name, as pandas and Dask store one.
pub(super) fn is_unnamed_index(key: &str) -> bool {
    key == "nulldaskindex" || key.strip_prefix("indexlevel").is_some_and(|level| level.parse::<u32>().is_ok())
}

/// Whether folders named by this key usually just divide a table into parts, and so hold no weights.
pub(super) fn is_usual_partition(key: &str) -> bool {
    let words =
        ["month", "week", "day", "hour", "dt", "ds", "part", "partition", "shard", "bucket", "batch", "chunk", "run"];
    is_time(key) || is_edge_label(key) || words.contains(&key.strip_suffix("id").unwrap_or(key))
}

/// The words of a name such as `match_probability` or `bitScore`, in lower case.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in name.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphabetic() { c } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// The forest that a weight of this `name` is nearly always meant for: the minimum one for a distance, and the maximum
/// one for a similarity.
fn suited_direction(name: &str) -> Option<Direction> {
    const DISTANCES: [&str; 12] = [
        "distance",
        "distances",
        "dist",
        "dissimilarity",
        "divergence",
        "cost",
        "evalue",
        "pvalue",
        "pval",
        "snps",
        "mismatch",
        "mismatches",
    ];
    const SIMILARITIES: [&str; 22] = [
        "similarity",
        "sim",
        "score",
        "bitscore",
        "identity",
        "ident",
        "pident",
        "fident",
        "ani",
        "aai",
        "correlation",
        "corr",
        "probability",
        "prob",
        "confidence",
        "affinity",
        "strength",
        "jaccard",
        "cosine",
        "tanimoto",
        "containment",
        "matchweight",
    ];
    let names = [words(name), vec![key(name)]].concat();
    let has = |known: &[&str]| names.iter().any(|word| known.contains(&word.as_str()));
    // A distance is often named after the similarity that it comes from, as in `cosine_distance`.
    if has(&DISTANCES) { Some(Direction::Minimum) } else { has(&SIMILARITIES).then_some(Direction::Maximum) }
}

/// Warns if a weight called `name`, in the file at `place`, suits the other forest than the one that is asked for.
pub(crate) fn warn_of_direction(name: &str, place: &str, shared: &SharedState<'_>) {
    if let Some(suited) = suited_direction(name) {
        let what = if suited == Direction::Maximum { "similarity" } else { "distance" };
        shared.warn_of_direction(suited, place, &format!("{} looks like a {what}", quoted(name.as_bytes())));
    }
}

/// The columns called `wanted`. If none matches exactly, case and comment marks are ignored.
pub(crate) fn find(names: &[String], wanted: &str) -> Vec<usize> {
    let all = |same: &dyn Fn(&str) -> bool| (0..names.len()).filter(|&i| same(&names[i])).collect::<Vec<_>>();
    let bare = |name: &str| name.trim_start_matches(['#', '%']).trim().to_lowercase();
    Some(all(&|name| name == wanted))
        .filter(|found| !found.is_empty())
        .unwrap_or_else(|| all(&|name| bare(name) == bare(wanted)))
}

/// The columns that an end's `column` stands for, in a table whose columns are called `names`.
pub(crate) fn parts(column: &Column, names: &[String]) -> Vec<Column> {
    let part = |part: &str| part.parse().map_or_else(|_| Column::Name(part.to_owned()), Column::Number);
    match column {
        Column::Several(parts) => parts.clone(),
        Column::Name(name) if name.contains(',') && find(names, name).is_empty() => {
            name.split(',').map(str::trim).map(part).collect()
        }
        column => vec![column.clone()],
    }
}
