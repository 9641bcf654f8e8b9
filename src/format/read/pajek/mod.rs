//! Pajek networks (Mrvar and Batagelj, Pajek reference manual): a section of vertices, numbered from 1 and perhaps
//! labelled, and then sections of edges, of neighbours or of a matrix.

mod labels;
mod network;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::network::Network;
use super::detect::{has_ending, is_plain_tsv};
use super::summary::{EdgeFacts, FileSummary};
use crate::error::{Error, Result};
use crate::format::options::{Format, ReadOptions};
use crate::format::parse::text;
use crate::format::pipeline::Chunker;
use crate::storage::Storage;

/// Whether `head`, the start of a text, begins with the first section of a network.
fn starts_network(head: &[u8]) -> bool {
    let first = text::lines(head.strip_prefix(text::BOM).unwrap_or(head)).find(|line| !text::is_marked(line));
    let word = first.and_then(|line| text::words(line).next()).unwrap_or_default();
    ["*vertices", "*network"].iter().any(|section| word.eq_ignore_ascii_case(section.as_bytes()))
}

/// Whether the text whose start is in `chunker` has this format.
pub(super) fn recognise(chunker: &Chunker<'_, '_>) -> bool {
    starts_network(chunker.sample()) && !is_plain_tsv(chunker.sample())
}

/// The memory to set aside for the labels of the file at `path`, which starts with `head`. The result is 0 for a file
/// that shows no sign of being a network.
pub(super) fn memory(storage: &Storage, path: &Path, head: &[u8], options: &ReadOptions) -> usize {
    if starts_network(head) {
        labels::most_memory(storage, path.metadata().map_or(u64::MAX, |file| file.len()))
    } else if options.format == Format::Pajek || has_ending(&path.to_string_lossy(), &["net", "paj", "pajek"]) {
        labels::most_memory(storage, u64::MAX)
    } else {
        0
    }
}

pub(super) fn read(chunker: Chunker<'_, '_>) -> Result<FileSummary> {
    let (file, options, shared) = (chunker.file, chunker.options, chunker.dispatcher.shared);
    if let Some(option) = options.table_option().or(options.vertex_count.map(|_| "--vertex-count")) {
        return Err(Error::usage(format_args!("{file}: {option} does not apply to the pajek format")));
    }
    let mut network = chunker.tokenize(Network::new(shared.storage, file))?;
    network.end_section(|| format!("{file}, last line"))?;
    let Some(labels) = &network.labels else {
        return Err(Error::input(file, "there is no line such as \"*Vertices 5\", which a Pajek network starts with"));
    };
    let mut description = "Pajek".to_owned();
    if let Some(repeated) = &labels.repeated {
        shared.warn_here(
            "labels",
            format!("{file}: {repeated}, so the vertices' numbers are the ids, and not their labels"),
        );
    }
    if labels.are_ids() {
        description += "; labels are the ids";
        // The workers are idle, so this builder can use the memory of one of theirs.
        let mut out = shared.builder(0, shared.sizes.chunk.min(64 << 10));
        for number in 1..=labels.count {
            let id = labels.id(number, &mut out).map_err(|message| Error::input(file, message))?;
            out.add_vertex(id)?;
        }
        out.end()?;
    }
    let edges = EdgeFacts { count: network.edges, weighted: network.has_weights && !options.unweighted };
    Ok(FileSummary::new(description, (!labels.are_ids()).then_some(labels.count), edges))
}
