//! Holding the text files of one input to the same columns. Each file chooses by its own first rows, so two parts of
//! one table could otherwise take different columns for the ends or the weight.

use super::selection::Selection;
use crate::error::{Error, Result};
use crate::format::pipeline::Chunker;
use crate::format::position::ColumnChoice;

/// The most headers whose choices are kept, since every checkpoint stores them.
const MOST_HEADERS: usize = 64;

/// Fails if an earlier file with the same columns has chosen otherwise than `selection`, which is that of the file in
/// `chunker`.
pub(crate) fn check_agreement(selection: &Selection, chunker: &mut Chunker<'_, '_>) -> Result<()> {
    let folders = Vec::from_iter(selection.folder_columns.iter().map(|folder| &folder.name));
    let header = crc32fast::hash(serde_json::json!([selection.width, selection.names, folders]).to_string().as_bytes());
    let choice = ColumnChoice { file: chunker.file.to_owned(), header, chosen: selection.describe() };
    let choices = &mut chunker.dispatcher.tracker.position.files.choices;
    match choices.iter().find(|earlier| earlier.header == header) {
        Some(earlier) if earlier.chosen != choice.chosen => {
            let message =
                format!("its rows suggest {}, but those of {} suggest {}", choice.chosen, earlier.file, earlier.chosen);
            let remedy = "choose the columns with --source, --target and --weight or --unweighted";
            return Err(Error::input(choice.file, message).advise(remedy));
        }
        None if choices.len() < MOST_HEADERS => choices.push(choice),
        _ => {}
    }
    chunker.options.report_finding(|found| found.choices.clone_from(choices));
    Ok(())
}
