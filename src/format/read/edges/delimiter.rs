//! Tab-separated names may hold spaces and commas, and so a file with tabs can have two readings.

use super::fields::Splitter;
use super::sample::{self, RowKind};
use crate::error::{Error, Result, quoted};
use crate::format::parse::{number, text};
use crate::format::pipeline::Chunker;
use crate::format::read::detect::{has_ending, is_plain_tsv};
use crate::format::read::table::Row;

/// The delimiter of the rows of one `kind` in the sample of `chunker`.
pub(super) fn find(chunker: &Chunker<'_, '_>, kind: RowKind) -> Result<u8> {
    let (text, row_limit) = (chunker.sample(), chunker.row_limit());
    let likely = sample::delimiter(text, row_limit, kind);
    if likely == b'\t' || !text.contains(&b'\t') {
        return Ok(likely);
    }
    let split = |delimiter| sample::rows(text, Splitter { delimiter, row_limit }, kind);
    let (tabbed, others) = (split(b'\t'), split(likely));
    let all = |rows: &[Row<'_>], test: &dyn Fn(&Row<'_>) -> bool| !rows.is_empty() && rows.iter().all(test);
    let has_both_ends = |row: &Row<'_>| !row.cell(0).is_empty() && !row.cell(1).is_empty();
    let is_tsv_file = has_ending(chunker.file, &["tsv", "tab"]);
    let are_numbered = all(&others, &|row| row.has_integer_ids());
    let other_name = if likely == b' ' { "space".to_owned() } else { format!("'{}'", char::from(likely)) };
    let line = || quoted(text[tabbed[0].start..tabbed[0].next].trim_ascii());

    // Spanwood writes two names and a weight between tabs, and what it writes must read back.
    if is_plain_tsv(text) && all(&tabbed, &has_both_ends) {
        // A file of numbers that a comment introduces, as in KONECT, mixes spaces and tabs.
        let has_comment = chunker.place(0) != format!("{}, line 1", chunker.file);
        let is_regular = all(&others, &|row| row.width() == others[0].width());
        if has_ending(chunker.file, &["csv"]) || are_numbered && is_regular && (has_comment || !is_tsv_file) {
            return Ok(likely);
        }
        if !is_tsv_file && is_regular && likely != b' ' {
            let warning =
                format!("{} was split at its tabs alone; --delimiter {other_name} splits it otherwise", line());
            chunker.warn("delimiter", format!("{}: {warning}", chunker.place(tabbed[0].start)));
        }
        return Ok(b'\t');
    }
    // In `Boston<tab>Route 66`, the number may be a weight or part of a name. No name ends in a decimal, though.
    let ends_in_integer = |row: &Row<'_>| text::words(row.cell(1)).last().and_then(number::unsigned).is_some();
    if likely == b' '
        && !are_numbered
        && all(&tabbed, &|row| row.width() == 2 && has_both_ends(row) && ends_in_integer(row))
    {
        let doubt = format!("{} may be two names between a tab, or two names and a weight", line());
        return Err(
            Error::input(chunker.place(tabbed[0].start), doubt).advise("give --delimiter tab or --delimiter space")
        );
    }
    Ok(likely)
}
