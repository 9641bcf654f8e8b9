//! Parsing the rows of a JSON Lines file whose columns are chosen.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use foldhash::HashMap;

use super::columns::Columns;
use super::values;
use crate::error::{Error, Result, quoted};
use crate::format::options::ReadOptions;
use crate::format::parse::{BatchBuilder, Cell, Chunk, Parser, charset, number, text};
use crate::format::position::Charset;
use crate::format::read::table::{TableRow, names};

pub(super) struct RowParser {
    columns: Columns,
    /// The column of each key, or `None` for one that is not used.
    used: HashMap<String, Option<usize>>,
    /// For each column that the sample lacks, whether a row has had it.
    seen: Vec<AtomicBool>,
    /// The ends were chosen by their usual names, so no later key is a better choice.
    has_usual_ends: bool,
}

struct JsonRow<'r> {
    chunk: &'r Chunk<'r>,
    start: usize,
    /// Each used column that the row has, with its JSON text.
    values: Vec<(usize, &'r str)>,
}

impl TableRow for JsonRow<'_> {
    fn cell(&self, column: usize) -> Result<Cell<'_>, String> {
        let mut found = self.values.iter().filter(|value| value.0 == column);
        match (found.next(), found.next()) {
            (None, _) => Ok(Cell::Null),
            (Some((_, value)), None) => values::cell(value),
            _ => Err("the row has this key twice; remove one".to_owned()),
        }
    }

    fn place(&self, label: &str) -> String {
        format!("{}, {label}", self.chunk.place(self.start))
    }

    fn no_weight(&self, _: Option<usize>) -> String {
        "the weight is missing, null or NaN; --skip-nan drops such edges".to_owned()
    }
}

impl RowParser {
    pub(super) fn new(columns: Columns) -> Self {
        let stored = columns.selection.stored_columns();
        let used = columns.keys.iter().enumerate().map(|(at, key)| (key.clone(), stored.contains(&at).then_some(at)));
        Self {
            used: used.collect(),
            seen: columns.keys[columns.sampled..].iter().map(|_| AtomicBool::new(false)).collect(),
            has_usual_ends: columns.are_arrays || names::ends(&columns.keys).is_some(),
            columns,
        }
    }

    /// Adds the edge of `line`, which starts at the byte `start` of `chunk`.
    fn add_line(&self, chunk: &Chunk<'_>, start: usize, line: &str, out: &mut BatchBuilder<'_>) -> Result<()> {
        let json = values::standard(line);
        let mut row = JsonRow { chunk, start, values: Vec::with_capacity(4) };
        let mut new_keys = NewKeys::default();
        let parsed = values::for_each(&json, &mut |key, value| match self.used.get(key) {
            Some(&Some(column)) => row.values.push((column, value)),
            Some(None) => {}
            None => self.note_new_key(key, value, chunk.options, &mut new_keys),
        });
        parsed.map_err(|error| chunk.error(start, values::explain(line, &error)))?;
        if line.starts_with('[') != self.columns.are_arrays {
            return Err(chunk.error(start, "some rows are objects and others are arrays; write all in one way"));
        }
        let late = row.values.iter().filter_map(|value| self.seen.get(value.0.checked_sub(self.columns.sampled)?));
        late.filter(|seen| !seen.load(Relaxed)).for_each(|seen| seen.store(true, Relaxed));
        self.check_new_keys(&row, new_keys).map_err(|message| chunk.error(start, message))?;
        let sampled = self.columns.sampled;
        let is_absent = |column: &usize| row.values.iter().all(|value| value.0 != *column);
        self.columns.selection.add_row(&row, out).map(drop).map_err(|error| {
            if (sampled..self.columns.keys.len()).any(|column| is_absent(&column)) {
                error.advise(self.sampled_keys())
            } else {
                error
            }
        })
    }

    /// Remembers a `key` that the sample lacks, if it might have changed the choice of columns.
    fn note_new_key(&self, key: &str, value: &str, options: &ReadOptions, new_keys: &mut NewKeys) {
        const MOST_KEPT: usize = 32;
        let selection = &self.columns.selection;
        if !self.has_usual_ends && options.source.is_none() && new_keys.all.len() < MOST_KEPT {
            new_keys.all.push(key.to_owned());
        }
        if options.weight.is_some() || options.unweighted || new_keys.weights.len() == MOST_KEPT {
            return;
        }
        let rank = |name: &str| names::weight_rank(name).unwrap_or(u8::MAX);
        let chosen = selection.weight.and_then(|column| selection.names.as_ref()?.get(column));
        if rank(key) <= chosen.map_or(u8::MAX, |name| rank(name))
            && number::is_number(value.trim_matches('"').as_bytes())
        {
            new_keys.weights.push(quoted(key.as_bytes()));
        }
    }

    /// Asks the user if `row` has keys that the sample lacks, and that could be its ends or its weight.
    fn check_new_keys(&self, row: &JsonRow<'_>, new_keys: NewKeys) -> Result<(), String> {
        if !new_keys.all.is_empty()
            && let keys = [&self.columns.keys[..], &new_keys.all].concat()
            && let Some((source, target)) = names::ends(&keys)
        {
            let [source, target] = [source, target].map(|column| quoted(keys[column].as_bytes()));
            let remedy = "choose the ends with --source and --target";
            return Err(format!(
                "{source} and {target} could be an edge's ends, but the first rows lack them; {remedy}"
            ));
        }
        let has_end = |end: &usize| *end >= self.columns.keys.len() || row.cell(*end) != Ok(Cell::Null);
        if new_keys.weights.is_empty() || !self.columns.selection.first_ends().iter().any(has_end) {
            return Ok(());
        }
        let remedy = if self.columns.are_arrays && self.columns.selection.names.is_none() {
            "give all rows the same values, choose another weight with --weight, or give --unweighted"
        } else {
            "choose the weight with --weight, and --skip-nan to drop the edges that lack it, or give --unweighted"
        };
        let what = if self.columns.are_arrays { "value" } else { "key" };
        let keys = new_keys.weights.join(" or ");
        Err(format!("the {what} {keys} could be the weight, but the first rows lack it; {remedy}"))
    }

    fn sampled_keys(&self) -> String {
        let labels = (0..self.columns.sampled.min(30)).map(|column| self.columns.selection.label(column));
        format!("the first rows have the keys {}", labels.collect::<Vec<_>>().join(", "))
    }
}

/// The keys of one row that the sample lacks.
#[derive(Default)]
struct NewKeys {
    /// Empty if the ends are certain.
    all: Vec<String>,
    /// The quoted keys that suit the weight as well as the chosen column does.
    weights: Vec<String>,
}

impl Parser for RowParser {
    fn parse(&self, chunk: &Chunk<'_>, out: &mut BatchBuilder<'_>) -> Result<()> {
        let mut at = 0;
        while at < chunk.bytes.len() {
            let end = text::line_end(chunk.bytes, at);
            let line = &chunk.bytes[at..end];
            if line.len() > chunk.row_limit {
                return Err(chunk.error(at, text::too_long(line, chunk.row_limit)));
            }
            // Files that were joined may each have had a byte-order mark.
            let line = line.strip_prefix(text::BOM).unwrap_or(line).trim_ascii();
            if !line.is_empty() {
                let decoded = chunk.charset.decode(line).map_err(|message| chunk.error(at, message))?;
                if chunk.charset == Charset::Western && !line.is_ascii() {
                    out.warn("encoding", || charset::read_as_western(&chunk.place(at), &decoded));
                }
                self.add_line(chunk, at, &decoded, out)?;
            }
            at = text::next_line(chunk.bytes, end);
        }
        Ok(())
    }

    fn save_state(&self) -> Option<String> {
        Some(self.seen.iter().map(|seen| if seen.load(Relaxed) { '1' } else { '0' }).collect())
    }

    fn restore_state(&self, state: &str) {
        self.seen.iter().zip(state.chars()).for_each(|(seen, saved)| _ = seen.fetch_or(saved == '1', Relaxed));
    }

    fn finish(&self, file: &str, _: u64) -> Result<Option<String>> {
        let Some(unseen) = self.seen.iter().position(|seen| !seen.load(Relaxed)) else { return Ok(None) };
        let key = self.columns.selection.label(self.columns.sampled + unseen);
        Err(Error::input(file, format_args!("no row has the key {key}")).advise(self.sampled_keys()))
    }
}
