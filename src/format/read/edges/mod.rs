//! Edge lists as spreadsheets, scripts and graph tools save them. The layout is worked out from a sample of the first
//! rows, and every later row must fit that layout.

mod attributes;
mod chunks;
mod decimals;
mod delimiter;
mod doubts;
pub(super) mod fields;
mod head;
mod layout;
mod rows;
pub(super) mod sample;
#[cfg(test)]
mod tests;
mod verbatim;
mod vertex_list;

use std::collections::VecDeque;

use self::rows::RowParser;
pub(crate) use self::verbatim::split_row;
pub(super) use self::vertex_list::{VERTEX_LIST, read as read_vertex_list};
use super::summary::FileSummary;
use super::unsupported;
use crate::error::{Error, Result};
use crate::format::options::Format;
use crate::format::parse::text;
use crate::format::pipeline::Chunker;
use crate::format::position::Charset;

/// How many of the last comments above the edges are searched for a header or counts, and how long each may be.
const KEPT_COMMENTS: usize = 8;
const KEPT_COMMENT_BYTES: usize = 4096;

/// Reads an edge list. `earlier_header` holds the column names of an earlier file, and is updated. A file with no
/// header uses those names, since it may have been split from the earlier file.
pub(super) fn read(mut chunker: Chunker<'_, '_>, earlier_header: &mut Option<Vec<String>>) -> Result<FileSummary> {
    let options = chunker.options;
    let mut delimiter = options.delimiter.map(|delimiter| delimiter as u8);
    let first = chunker.find_line(|_| false)?;
    // Excel states the delimiter in a first line such as `sep=;`.
    if let [b's', b'e', b'p', b'=', stated @ ..] = &first[..]
        && stated.len() <= 1
        && stated.iter().all(|&byte| byte.is_ascii_punctuation() && byte != b'"')
    {
        delimiter = delimiter.or(stated.first().copied());
        chunker.consume_line();
    }
    if options.format == Format::Auto && first.starts_with(b"% bip ") {
        let message = "this KONECT graph is bipartite: its two columns number different vertices with the same ids";
        return Err(chunker.error(message).advise("give one side other ids, or read it as it is with --format edges"));
    }
    // The comments are a part of these layouts.
    let is_guessed = options.format == Format::Auto && options.table_option().is_none();
    if let Some(refusal) = is_guessed.then(|| unsupported::by_layout(chunker.file, chunker.sample())).flatten() {
        return Err(Error::input(chunker.file, refusal));
    }
    let may_be_tgf = is_guessed && !chunker.sample_is_all() && unsupported::may_start_tgf(chunker.sample());
    let mut comments = VecDeque::new();
    chunker.find_line(|line| {
        let comment = text::is_surely_comment(line);
        if comment && line.len() <= KEPT_COMMENT_BYTES {
            comments.drain(..usize::from(comments.len() == KEPT_COMMENTS));
            comments.push_back(line.to_vec());
        }
        comment
    })?;
    if let Some(refusal) = unsupported::by_text(chunker.sample()).filter(|_| options.format == Format::Auto) {
        return Err(Error::input(chunker.file, refusal));
    }
    let (parser, mut summary) = layout::find(&mut chunker, delimiter, &comments, earlier_header)?;
    if chunker.parse(RowParser { may_be_tgf, ..parser })? == Some(Charset::Western) {
        summary.description += "; windows-1252";
    }
    Ok(summary)
}
