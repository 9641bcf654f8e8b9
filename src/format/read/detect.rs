//! Which format a text file is in. Its content decides; its name only settles what the content leaves open.

use super::{dimacs, metis, mtx, pbbs, phylip, plain_tsv};
use crate::error::Result;
use crate::format::options::{Format, ReadOptions};
use crate::format::parse::text;
use crate::format::pipeline::Chunker;
use crate::storage::Storage;

/// Whether the name of `file` has one of `endings`, perhaps followed by that of a compressor.
fn is_named(file: &str, endings: &[&str]) -> bool {
    let mut found = file.rsplit('.').skip_while(|ending| ["gz", "zst", "bz2", "xz"].contains(ending));
    found.next().is_some_and(|found| endings.iter().any(|ending| found.eq_ignore_ascii_case(ending)))
        && found.next().is_some()
}

/// The format of the file that `chunker` is at the start of. It is never [`Format::Auto`].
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
    // The two formats that have no banner give way to what the user says about columns.
    let open = options.table_option().is_none() && options.header.is_none();
    Ok(if mtx::recognise(&first) {
        Format::Mtx
    } else if dimacs::recognise(chunker.sample(), chunker.sample_is_all()) {
        Format::Dimacs
    } else if open && phylip::recognise(chunker, is_named(chunker.file, &["phy", "phylip", "dist"]), options, storage) {
        Format::Phylip
    } else if open && metis::recognise(chunker, is_named(chunker.file, &["graph", "metis", "mgraph"]), options)? {
        Format::Metis
    } else {
        Format::Edges
    })
}
