//! From what readers deliver to order-preserving vertex numbers and weight keys, and back.
//!
//! Raw files and arrays with dense ids are read in place. Anything else is read once into a spool. Dense numeric ids then
//! become vertex numbers by an offset; sparse ids and names by a dictionary, which overflows to scratch space.

mod arrays;
mod census;
mod dictionary;
mod epochs;
mod fold;
mod forecast;
mod guess;
mod in_place;
mod intake;
mod labels;
mod lexicon;
mod lookup;
mod marking;
mod number;
mod overflow;
mod packing;
mod pages;
mod places;
mod reading;
mod recode;
mod rewrite;
mod roster;
mod sieve;
mod sketch;
mod spool;
mod tally;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use forecast::{Forecast, forecast};
pub(crate) use guess::Guess;
pub(crate) use labels::Labels;

use self::guess::Bound;
use self::in_place::RawFiles;
use self::intake::Stock;
use self::labels::Ids;
use self::number::{Found, Numbered, Numbering};
use self::reading::Taken;
use self::spool::Spooled;
use super::Setup;
use crate::error::Result;
use crate::format::read::Input;
use crate::graph::{Edge, IdKind, WeightCode, Width};
use crate::reduce::{Journal, Stored};
use crate::storage::{Buffer, Loader, Storage};

/// Where the edges may be kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hold {
    /// In memory while they fit; then folded into their forest if that fits well; else in scratch space.
    Auto,
    /// All in memory, or an error that says what is needed.
    Memory,
    /// In memory and folded as needed, or an error that says what is needed.
    Stream,
    /// Behind a [`Source`], and never folded.
    Stored,
}

impl Hold {
    fn may_fold(self) -> bool {
        matches!(self, Self::Auto | Self::Stream)
    }

    fn may_spill(self) -> bool {
        matches!(self, Self::Auto | Self::Stored)
    }

    /// What memory is short for, when nothing may spill.
    fn purpose(self) -> &'static str {
        match self {
            Self::Stream => "keeping the forest for --strategy stream",
            _ => "holding every edge for --strategy memory",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Wishes {
    pub maximum: bool,
    /// Records are at least this wide, whatever would fit.
    pub least_width: Width,
    pub hold: Hold,
}

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Shape {
    /// Vertex numbers are below this. Some may be unused.
    pub span: u64,
    pub vertices: u64,
    pub input_edges: u64,
    pub skipped: u64,
    pub width: Width,
    /// Edges that cannot be in the forest were dropped while reading.
    pub folded: bool,
}

pub(crate) struct Graph {
    pub shape: Shape,
    pub edges: EdgeStore,
    pub labels: Labels,
    /// A line for each distinct way in which files were read.
    pub descriptions: Vec<String>,
}

/// A graph's edges, before their record type is named. They may include self-loops, whose keys mean nothing.
pub(crate) struct EdgeStore(Store);

enum Store {
    InPlace(RawFiles),
    Arrays(arrays::Arrays),
    Held(Spooled),
    Spooled(Spooled),
}

pub(crate) enum Edges<E> {
    /// The budget has room beside them for filter-Kruskal and for the output.
    Loaded {
        buffer: Buffer<E>,
        len: usize,
    },
    Stored(Stored<E>),
}

impl EdgeStore {
    /// `E` is the record of the shape's width.
    pub(crate) fn open<E: Edge>(self, storage: &Storage) -> Result<Edges<E>> {
        Ok(match self.0 {
            Store::InPlace(files) => Edges::Stored(Box::new(files)),
            Store::Arrays(arrays) => Edges::Stored(Box::new(arrays)),
            Store::Spooled(spooled) => Edges::Stored(Box::new(spooled)),
            Store::Held(spooled) => {
                let buffer = spooled.load(storage)?;
                Edges::Loaded { len: buffer.len(), buffer }
            }
        })
    }
}

/// The memory for the readers, and the words of the bitmap in which small ids are ticked off as they come.
pub(super) fn reading_memory(storage: &Storage) -> (usize, usize) {
    let total = storage.budget.total();
    ((total / 8).min((total / 16).max(8 << 20)).min(storage.threads.max(2) << 22), (total / 32).min(1 << 29) / 8)
}

/// How far the run that saved a checkpoint had come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Level {
    Read,
    /// Sparse ids were going through the dictionary.
    Replay,
    /// The rows were getting their final numbers.
    Rewrite,
    Solve,
    /// The forest was found, and had no ids yet.
    Name,
}

pub(super) enum Ingested {
    Graph(Box<Graph>),
    /// The checkpoint is from this later level.
    Passed(Level, Loader),
}

/// Reads `input`, unless it can be read in place, and numbers its vertices. Also says whether it went on `from` a
/// checkpoint.
pub(super) fn ingest(
    (input, mut from): (Input<'_>, Option<Loader>),
    storage: &Storage,
    wishes: Wishes,
    journal: &mut Journal,
) -> Result<(Ingested, bool)> {
    let level = from.as_mut().map(Loader::get::<Level>).transpose()?;
    let piped = storage.has_checkpoint() && input.duplicate().is_none();
    let from = match level.zip(from) {
        // Only its content tells whether a pipe is the same, and if it is not, that content is needed.
        from if piped => {
            storage.suspend_saves(true);
            let taken = reading::read(input, storage, wishes, journal, None)?;
            storage.suspend_saves(false);
            if !from.as_ref().is_some_and(|(_, from)| from.had_same_pipes()) {
                from.inspect(|_| storage.monitor.warn("the checkpoint was made with another input; starting afresh"));
                storage.forget_checkpoint()?;
                return Ok((Ingested::Graph(number(taken, storage, wishes, journal)?.into()), false));
            }
            journal.end(0, taken.reading.edges);
            from
        }
        None => return Ok((Ingested::Graph(afresh(input, storage, wishes, journal)?.into()), false)),
        Some((Level::Read, from)) => {
            let taken = reading::read(input, storage, wishes, journal, Some(from))?;
            return Ok((Ingested::Graph(number(taken, storage, wishes, journal)?.into()), true));
        }
        later => later,
    };
    let (level, mut from) = from.expect("the other cases have returned");
    if !matches!(level, Level::Replay | Level::Rewrite) {
        return Ok((Ingested::Passed(level, from), true));
    }
    journal.begin("number", "edges", None);
    let numbering = Numbering { storage, wishes, found: from.get()? };
    let numbered = numbering.resume(level, from)?;
    journal.end(numbered.vertices, numbering.found.reading.edges);
    Ok((Ingested::Graph(graph(numbering, numbered).into()), true))
}

/// Raw files that need a survey, with a guess in its place. The shape's vertices are only a bound.
pub(super) fn guess(input: &Input<'_>, setup: &Setup) -> Result<Option<(Graph, Arc<Guess>)>> {
    if input.options().vertex_count.is_some() {
        return Ok(None);
    }
    let Some(mut files) = RawFiles::open(input, &setup.storage, setup.wishes.maximum)? else { return Ok(None) };
    let Some(bound) = Bound::of(&files, setup)? else { return Ok(None) };
    let guess = Guess::new(&setup.storage, bound)?;
    files.narrow(0..bound.span);
    files.guess = Some(guess.clone());
    Ok(Some((in_place(files, bound.span, setup.wishes), guess)))
}

fn afresh(input: Input<'_>, storage: &Storage, wishes: Wishes, journal: &mut Journal) -> Result<Graph> {
    if let Some(graph) = arrays::in_place(&input, storage, wishes, journal)? {
        return Ok(graph);
    }
    if let Some(mut files) = RawFiles::open(&input, storage, wishes.maximum)? {
        if let Some(count) = input.options().vertex_count {
            return Ok(in_place(files, count, wishes));
        }
        if files.is_worth_a_survey(wishes.hold)? {
            journal.begin("survey", "edges", Some(files.records()));
            let vertices = files.survey()?;
            journal.end(vertices.unwrap_or(0), files.records());
            if let Some(vertices) = vertices {
                return Ok(in_place(files, vertices, wishes));
            }
        }
    }
    number(reading::read(input, storage, wishes, journal, None)?, storage, wishes, journal)
}

/// The edges of `input` as a checkpoint refers to them. It is `None` unless it is in regular files.
pub(super) fn reopen<E: Edge>(input: Option<&Input<'_>>, wishes: Wishes, from: &mut Loader) -> Result<Stored<E>> {
    let Some(ids) = from.get()? else { return Ok(Box::new(Spooled::restore(from)?)) };
    let files = input.map(|input| RawFiles::open(input, &from.storage, wishes.maximum)).transpose()?;
    let mut files = files.flatten().ok_or_else(|| from.damaged())?;
    files.narrow(ids);
    Ok(Box::new(files))
}

fn in_place(files: RawFiles, vertices: u64, wishes: Wishes) -> Graph {
    let (base, span, code) = (files.ids.start, files.ids.end - files.ids.start, files.code());
    let width = Width::fitting(span, code.largest_key()).max(wishes.least_width);
    Graph {
        shape: Shape { span, vertices, input_edges: files.records(), skipped: 0, width, folded: false },
        descriptions: vec![format!("raw records {}, read in place", files.layout)],
        edges: EdgeStore(Store::InPlace(files)),
        labels: Labels { kind: IdKind::Natural, code, ids: Ids::From(base), present: None },
    }
}

fn number(taken: Taken, storage: &Storage, wishes: Wishes, journal: &mut Journal) -> Result<Graph> {
    let Taken { reading, mut stock, seen, weights } = taken;
    let tally = stock.spool.get_mut().tally;
    let [low, high] = tally.ids.unwrap_or([0, -1]);
    let all_seen = stock.dictionary.is_none() && low >= 0 && high < 64 * seen.len() as i128;
    let distinct = all_seen.then(|| census::ones(&seen[..((high + 1) as usize).div_ceil(64)]));
    drop(seen);
    let kind = if stock.dictionary.is_some() { IdKind::Name } else { tally.kind };
    let found = Found { reading, kind, code: tally.code(wishes.maximum), folded: false };
    let mut numbering = Numbering { storage, wishes, found };
    numbering.last_fold(&mut stock)?;
    numbering.found.folded = stock.folded;

    let Stock { spool, dictionary, overflow, folded, .. } = stock;
    let spool = spool.into_inner();
    let (rows, reading) = (spool.len(), &numbering.found.reading);
    let edges = if folded { rows.min(reading.edges) } else { reading.edges };
    let dense = match &reading.declared {
        Some(ids) => Some(((ids.start, ids.end - ids.start), ids.end - ids.start)),
        None => distinct
            .filter(|&count| census::is_dense(storage, tally.span().1, count))
            .map(|count| (tally.span(), count)),
    };
    let numbered = if let Some((ids, vertices)) = dense {
        let numbered = numbering.by_offset(spool, ids, vertices)?;
        journal.end(vertices, edges);
        numbered
    } else {
        journal.end(0, edges);
        journal.begin("number", "edges", Some(rows));
        let numbered = match dictionary {
            Some(dictionary) => numbering.keys(spool, dictionary, overflow)?,
            None => numbering.numbers(spool, distinct)?,
        };
        // Only now is it known how many vertices the read met.
        journal.phases.last_mut().expect("the read has ended").vertices = numbered.vertices;
        journal.end(numbered.vertices, edges);
        numbered
    };
    if let (None, Some(kind)) = (tally.weights, weights) {
        numbering.found.code = WeightCode::new(kind, 0, 0, wishes.maximum);
    }
    Ok(graph(numbering, numbered))
}

fn graph(numbering: Numbering<'_>, Numbered { store, ids, span, vertices }: Numbered) -> Graph {
    let (width, Found { reading, kind, code, folded }) = (numbering.width(span), numbering.found);
    Graph {
        shape: Shape { span, vertices, input_edges: reading.edges, skipped: reading.skipped, width, folded },
        edges: EdgeStore(store),
        labels: Labels { kind, code, ids, present: None },
        descriptions: reading.descriptions,
    }
}
