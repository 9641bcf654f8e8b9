//! GraphML (graphml.graphdrawing.org/primer). One thread reads the elements in order, and keeps only the current edge.

mod attributes;
mod document;
mod events;
mod node_names;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use parking_lot::Mutex;
use quick_xml::Reader;
use quick_xml::events::Event;

use self::document::Document;
use self::events::EventParser;
use super::detect::is_plain_tsv;
use super::summary::FileSummary;
use crate::error::{Error, Result};
use crate::format::parse::charset;
use crate::format::pipeline::Chunker;

/// Whether the first element of the text whose start is in `chunker` is `graphml`.
pub(super) fn recognise(chunker: &Chunker<'_, '_>) -> bool {
    let window = chunker.window().trim_ascii_start();
    if !window.starts_with(b"<") || is_plain_tsv(window) {
        return false;
    }
    let text = charset::lenient(window);
    let mut reader = Reader::from_str(&text);
    loop {
        match reader.read_event() {
            Ok(Event::Start(root) | Event::Empty(root)) => return root.local_name().as_ref() == "graphml",
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

pub(super) fn read(chunker: Chunker<'_, '_>) -> Result<FileSummary> {
    let (file, shared) = (chunker.file, chunker.dispatcher.shared);
    if let Some(option) = chunker.options.table_option().filter(|&option| option != "--weight") {
        return Err(Error::usage(format_args!(
            "{file}: {option} does not apply to GraphML, whose edges name their ends"
        )));
    }
    let parser = Arc::new(Mutex::new(EventParser::new(Document::new(file))));
    chunker.parse(parser.clone())?;
    let parser = Arc::into_inner(parser).expect("a serial job is finished and dropped when it is closed");
    Ok(parser.into_inner().finish()?.summary(shared))
}
