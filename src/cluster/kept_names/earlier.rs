//! Reading the labels of an earlier run, in any budget.
//!
//! A column of labels is read as a graph with an edge from each label to its vertex. That numbers the names in their
//! sorted order. Each name gets a prefix, so that all labels come before all vertices, and both sort as this run's ids.

use std::fmt::Write;
use std::path::Path;
use std::sync::OnceLock;

use crate::error::{Error, ErrorKind, Result};
use crate::format::write::{without_compression_ending, without_spreadsheet_guard};
use crate::format::{Column, Delivery, Format, IdType, Input, ReadOptions, plain_id, read_edges};
use crate::graph::{Batch, Edge, IdKind, Vertex, Weight, with_edge_type};
use crate::ids::IdMap;
use crate::ingest::{self, Context, Edges, IdBound, Screen};
use crate::plan::Request;
use crate::settings::Setup;
use crate::storage::sort::SortingWriter;
use crate::storage::{After, List, PhaseLog, Storage};

/// The first character of the key of a label, and of a vertex.
pub(super) const LABEL: char = 'l';
pub(super) const VERTEX: char = 'v';

/// One column of an earlier run's labels.
pub(super) struct Earlier {
    /// The [keys](write_key) of the labels and then those of the vertices, in ascending order.
    pub keys: IdMap,
    pub key_count: u64,
    /// The number of each vertex's key and that of its label's, in ascending order. Noise has no row.
    pub rows: List<[u64; 2]>,
}

/// Replaces `key` by one for `id`, behind the prefix `role`. Keys sort as ids of this `kind` do.
pub(super) fn write_key(role: char, id: Vertex<'_>, kind: IdKind, key: &mut String) {
    key.clear();
    let id = if let Vertex::Name(name) = id { plain_id(name.as_bytes()).unwrap_or(id) } else { id };
    let _ = match id {
        Vertex::Unsigned(id) if kind != IdKind::Name => write!(key, "{role}0{:020}", i128::from(id) - LOWEST),
        Vertex::Signed(id) if kind != IdKind::Name => write!(key, "{role}0{:020}", i128::from(id) - LOWEST),
        _ => write!(key, "{role}1{id}"),
    };
}

/// The lowest numeric id. A key holds a number's distance from it.
const LOWEST: i128 = i64::MIN as i128;

/// The id behind `key`, as text.
pub(super) fn text_of_key(key: &str) -> String {
    let number = key[1..].strip_prefix('0').and_then(|digits| digits.parse::<i128>().ok());
    number.map_or_else(|| key[2..].to_owned(), |number| (number + LOWEST).to_string())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Header {
    Absent,
    Present,
}

/// The file at `path` as edges from its first column to the labels of the cut with this `index`.
fn as_graph(path: &Path, index: usize, header: Header) -> Result<Input<'static>> {
    let plain = without_compression_ending(path);
    let ending = plain.extension().map(|ending| ending.to_string_lossy().to_ascii_lowercase());
    let mut options = ReadOptions {
        source: Some(Column::Number(1)),
        target: Some(Column::Number(index + 2)),
        conditions: vec![format!("{}!=\"\"", index + 2).parse()?],
        has_own_conditions: true,
        unweighted: true,
        ids: IdType::Name,
        ..ReadOptions::default()
    };
    if ending.as_deref() != Some("parquet") {
        (options.format, options.header) = (Format::Edges, Some(header == Header::Present));
        options.delimiter = match ending.as_deref() {
            Some("csv") => Some(','),
            Some("tsv") => Some('\t'),
            _ => None,
        };
    }
    Ok(Input::files([path]).with_options(options))
}

fn explain(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Input | ErrorKind::Usage => {
            error.advise("--keep-names takes the labels that cluster wrote: the vertex, and a column for each cut")
        }
        _ => error,
    }
}

/// Fails now if the file at `path` cannot be read, or lacks a column for one of so many `cuts`. Reads only its head.
pub(in crate::cluster) fn check(path: &Path, cuts: usize, setup: &Setup) -> Result<()> {
    if !path.is_file() {
        return Err(Error::input(path.display(), "this is no file; give --keep-names the labels of an earlier run"));
    }
    setup.install(|| read_head(&setup.storage, path, cuts - 1)).map(drop)
}

/// Reads the first row that has a label for the cut with this `index`, and tells whether that row is our header.
fn read_head(storage: &Storage, path: &Path, index: usize) -> Result<Header> {
    let (header, delivery) = (OnceLock::new(), Delivery { memory: storage.sizes().reading(), ordered: true });
    let stop_at_first_row = &|_, batch: &mut Batch| {
        let Some((vertex, label, _)) = batch.edges().next().filter(|_| !batch.lone) else { return Ok(()) };
        let mut names = ["threshold_", "clusters_", "component", "hdbscan"].into_iter();
        let is_header = vertex == Vertex::Name("vertex") && names.any(|name| label.to_string().starts_with(name));
        header.get_or_init(|| if is_header { Header::Present } else { Header::Absent });
        Err(Error::new(ErrorKind::Cancelled, "the head has been read"))
    };
    match read_edges(as_graph(path, index, Header::Absent)?, storage, delivery, stop_at_first_row) {
        Err(error) if error.kind() != ErrorKind::Cancelled => Err(explain(error)),
        _ => storage.monitor.check().map(|()| header.into_inner().unwrap_or(Header::Absent)),
    }
}

/// Reads the labels of the cut with this `index`, for a run whose ids are of this `kind`.
pub(super) fn read(setup: &Setup, path: &Path, index: usize, kind: IdKind) -> Result<Earlier> {
    let storage = &setup.storage;
    let input = as_graph(path, index, read_head(storage, path, index)?)?;
    let inspect = &|batch: &mut Batch| {
        *batch = to_keys(batch, kind);
        Ok(())
    };
    // Keys take up to twice the memory of the batch that they are made from.
    let batches = storage.budget.reserve(storage.sizes().reading(), "reading the earlier labels")?;
    let context = &Context {
        storage,
        request: Request::keeping_edges_on_disk(setup.request.memory),
        maximum: false,
        least_width: setup.least_width,
        screen: Screen { inspect: Some(inspect), inspects_all: true, ..Screen::default() },
        save: &|_| Ok(()),
    };
    let graph = ingest::ingest(input, context, &mut PhaseLog::new(storage), IdBound::Scan).map_err(explain)?;
    drop(batches);
    let rows =
        with_edge_type!(graph.stats.width, E => sorted_rows::<E>(storage, graph.edges, graph.stats.input_edges))?;
    Ok(Earlier { keys: graph.id_map, key_count: graph.stats.vertices, rows })
}

/// The rows of `batch` that have labels, with keys in place of their names.
fn to_keys(batch: &Batch, kind: IdKind) -> Batch {
    let (mut keyed, mut vertex_key, mut label_key) = (Batch::default(), String::new(), String::new());
    for (vertex, label, _) in batch.edges().filter(|_| !batch.lone) {
        write_key(VERTEX, without_spreadsheet_guard(vertex), kind, &mut vertex_key);
        write_key(LABEL, without_spreadsheet_guard(label), kind, &mut label_key);
        keyed.push(Vertex::Name(&vertex_key), Vertex::Name(&label_key), Weight::Integer(1));
    }
    keyed
}

fn sorted_rows<E: Edge>(storage: &Storage, edges: Edges, count: u64) -> Result<List<[u64; 2]>> {
    let (edges, mut rows) =
        (edges.open::<E>(storage)?.expect("the edges are new"), SortingWriter::new(storage, count)?);
    edges.for_each_piece(storage, After::Discard, |edges| {
        edges.iter().try_for_each(|edge| rows.push([edge.ends().1 as u64, edge.ends().0 as u64]))
    })?;
    drop(edges);
    rows.finish()
}
