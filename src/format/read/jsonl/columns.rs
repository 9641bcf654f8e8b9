//! Finding the columns of a JSON Lines file from its first rows.

use super::values;
use crate::error::{Error, Result};
use crate::format::options::{Column, Format, IdType, ReadOptions};
use crate::format::parse::{charset, number, text};
use crate::format::pipeline::Chunker;
use crate::format::read::table::{self, Field, Row, Selection, Table, TypedSample, WeightPlace, names, not_plain};

pub(super) const ONE_A_LINE: &str = "write one edge a line, as jq -c '.[]' does with an array, and \
                                     jq -c '(.edges // .links)[]' with a node-link graph";
/// Further keys are treated like those that first appear below the sample.
const MOST_KEYS: usize = 256;

/// The first rows of a file.
#[derive(Default)]
pub(super) struct Sample {
    /// In the order in which they first appear.
    keys: Vec<String>,
    /// The text of each value, in the order of `keys`. A row may be shorter than `keys`.
    rows: Vec<Vec<String>>,
    are_arrays: bool,
    /// The names in a first array that is not an edge.
    header: Option<Vec<String>>,
    /// The number of bytes up to the first edge.
    pub header_len: usize,
    /// The file has no other rows.
    is_all: bool,
}

/// The columns of a file, and what each is used for.
pub(super) struct Columns {
    pub selection: Selection,
    /// The key of each column.
    pub keys: Vec<String>,
    /// The number of columns that the sample has. The others are known only because an option names them.
    pub sampled: usize,
    /// Rows are arrays, and not objects.
    pub are_arrays: bool,
}

impl Sample {
    /// `chunker` stands at a line that is not blank.
    pub(super) fn of(chunker: &Chunker<'_, '_>) -> Result<Self> {
        let bytes = chunker.sample();
        let mut sample = Self { are_arrays: bytes.trim_ascii_start().starts_with(b"["), ..Self::default() };
        let (mut at, mut is_nested) = (0, false);
        while at < bytes.len() && sample.rows.len() < TypedSample::ROWS {
            let end = text::line_end(bytes, at);
            let line = charset::lenient(bytes[at..end].trim_ascii());
            if !line.is_empty() {
                match sample.add_row(&values::standard(line.trim_start_matches('\u{FEFF}'))) {
                    Ok(has_nested) => is_nested |= has_nested,
                    Err(error) if at == 0 && error.is_eof() && !bytes[end..].trim_ascii().is_empty() => {
                        return Err(whole_document(chunker));
                    }
                    Err(error) => return Err(Error::input(chunker.place(at), values::explain(&line, &error))),
                }
            }
            at = text::next_line(bytes, end);
        }
        sample.is_all = chunker.sample_is_all() && bytes[at..].trim_ascii().is_empty();
        let options = chunker.options;
        let is_stated = options.format == Format::Jsonl || options.source.is_some();
        if sample.is_all && sample.rows.len() == 1 && is_nested && !is_stated && !sample.has_plain_ends() {
            return Err(whole_document(chunker));
        }
        if sample.are_arrays && options.header.unwrap_or_else(|| sample.starts_with_names()) {
            sample.header = Some(sample.rows.remove(0));
            sample.header_len = text::next_line(bytes, text::line_end(bytes, 0));
        }
        Ok(sample)
    }

    /// Returns whether `line` holds a list or an object.
    fn add_row(&mut self, line: &str) -> serde_json::Result<bool> {
        let (mut row, mut is_nested) = (Vec::new(), false);
        values::for_each(line, &mut |key, value| {
            is_nested |= value.starts_with(['[', '{']);
            let column = self.keys.iter().position(|known| known == key).unwrap_or(self.keys.len());
            // The members of an object are the columns.
            if column < MOST_KEYS && (!value.starts_with('{') || self.are_arrays && !key.contains('.')) {
                self.keys.extend((column == self.keys.len()).then(|| key.to_owned()));
                row.resize(row.len().max(column + 1), String::new());
                row[column] = values::cell(value).map_or_else(|_| value.to_owned(), |cell| cell.to_text().into_owned());
            }
        })?;
        self.rows.push(row);
        Ok(is_nested)
    }

    /// Whether the ends of the first row are easy to tell, and are not nested.
    fn has_plain_ends(&self) -> bool {
        let is_plain = |column: usize| !self.keys[column].contains('.') && !self.rows[0][column].starts_with('[');
        let ends = if self.are_arrays { (self.keys.len() >= 2).then_some((0, 1)) } else { names::ends(&self.keys) };
        ends.is_some_and(|(source, target)| is_plain(source) && is_plain(target))
    }

    /// Whether the first array names the columns.
    fn starts_with_names(&self) -> bool {
        let is_number = |cell: &String| number::is_number(cell.as_bytes());
        let first = &self.rows[0];
        let is_above_numbers = |column: usize| {
            let below = |row: &Vec<String>| row.get(column).is_some_and(is_number);
            !number::is_missing(first[column].as_bytes()) && self.rows.len() > 1 && self.rows[1..].iter().all(below)
        };
        !first.iter().any(is_number) && (names::ends(first).is_some() || (2..first.len()).any(is_above_numbers))
    }

    pub(super) fn choose(self, chunker: &Chunker<'_, '_>) -> Result<Columns> {
        let options = chunker.options;
        let Self { mut keys, rows, are_arrays, header, is_all, .. } = self;
        let folder_columns = &chunker.dispatcher.folder_columns;
        let sampled = keys.len();
        let has_names = header.is_some() || keys.iter().any(|key| !are_arrays || key.parse::<usize>().is_err());
        let mut names = header.unwrap_or_default();
        names.extend_from_slice(&keys[names.len()..]);
        for name in named_by(options, &names).into_iter().filter(|_| !is_all && has_names) {
            if names::find(&names, &name).is_empty() && !folder_columns.iter().any(|folder| folder.name == name) {
                names.push(name.clone());
                keys.push(name);
            }
        }
        let body = rows.iter().map(|values| {
            let fields = values.iter().map(|value| Field { text: value.as_bytes(), quoted: false, at: 0 });
            Row { start: 0, next: 0, fields: fields.collect() }
        });
        let body: Vec<_> = body.filter(|row| row.width() > 0).collect();
        if keys.len() + folder_columns.len() < 2 {
            return Err(chunker.error("an edge needs two values, and the first rows have fewer"));
        }
        let (names, width) = (has_names.then_some(names), keys.len());
        let table = Table { names, width, body: &body, folder_columns, weight_place: WeightPlace::Column };
        let selection = table::choose(table, options).map_err(|message| chunker.error(message))?;
        if options.ids == IdType::Auto && !selection.joins_columns() {
            let is_odd = |id: &&[u8]| id.contains(&b'.') && number::is_number(id) && number::exponent_id(id).is_none();
            if let Some(id) = body.iter().flat_map(|row| selection.first_ends().map(|end| row.cell(end))).find(is_odd) {
                chunker.warn("names", format!("{}: {}", chunker.file, not_plain(id)));
            }
        }
        Ok(Columns { selection, keys, sampled, are_arrays })
    }
}

/// The columns that `options` give by name, in a table that has at least the columns `known`.
fn named_by(options: &ReadOptions, known: &[String]) -> Vec<String> {
    let ends = [&options.source, &options.target].into_iter().flatten().flat_map(|end| names::parts(end, known));
    let tested = options.conditions.iter().filter_map(|condition| condition.column.parse().ok());
    let name = |column| if let Column::Name(name) = column { Some(name) } else { None };
    ends.chain(options.weight.clone()).chain(tested).filter_map(name).collect()
}

fn whole_document(chunker: &Chunker<'_, '_>) -> Error {
    Error::input(chunker.file, "this is JSON, but not JSON Lines").advise(ONE_A_LINE)
}
