//! Recognising the format of a text file. The content decides, and the file's name only settles what the content leaves
//! open.

use super::name_hint::NameHint;
use super::{dimacs, metis, mtx, pbbs, phylip, plain_tsv};
use crate::error::Result;
use crate::format::options::{Format, ReadOptions};
use crate::format::parse::text;
use crate::format::pipeline::Chunker;
use crate::storage::Storage;

/// The format of the file whose start is in `chunker`. The result is never [`Format::Auto`].
pub(super) fn format(chunker: &mut Chunker<'_, '_>, options: &ReadOptions, storage: &Storage) -> Result<Format> {
    if options.format != Format::Auto {
        return Ok(options.format);
    }
    // All of a PBBS file may be on one line.
    let first = text::lines(chunker.window()).next().unwrap_or_default();
    if pbbs::recognise(first) && !plain_tsv::recognise(first) {
        return Ok(Format::Pbbs);
    }
    let first = chunker.find_line(|_| false)?;
    // PHYLIP and METIS have no banner, so they are not considered if the user has described columns or a header.
    let may_lack_banner = options.table_option().is_none() && options.header.is_none();
    Ok(if mtx::recognise(&first) {
        Format::Mtx
    } else if dimacs::recognise(chunker) {
        Format::Dimacs
    } else if may_lack_banner
        && phylip::recognise(chunker, NameHint::of(chunker.file, &["phy", "phylip", "dist"]), options, storage)
    {
        Format::Phylip
    } else if may_lack_banner
        && metis::recognise(chunker, NameHint::of(chunker.file, &["graph", "metis", "mgraph"]), options)?
    {
        Format::Metis
    } else {
        Format::Edges
    })
}
