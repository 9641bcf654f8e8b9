//! Reading a saved forest into memory: 16 bytes an edge, and the ids.

use std::cmp::Ordering;
use std::path::PathBuf;

use parking_lot::Mutex;

use super::edges::{ForestEdge, ForestEdges, smaller_first};
use super::size::{ForestSize, reader_bytes};
use crate::error::{Error, ErrorKind, Result};
use crate::format::write::without_compression_ending;
use crate::format::{Column, Delivery, Direction, IdType, Input, ReadOptions, read_edges};
use crate::graph::{Batch, WeightKind};
use crate::ids::compact::{CompactIdMap, CompactIdMapBuilder, IdStatistics};
use crate::storage::{Budget, Storage};

/// The contents of a file that claims to hold a forest. Nothing has checked that claim.
pub(super) struct SavedForest {
    /// The ids that the file declares, or else the ids that appear in it.
    pub ids: CompactIdMap,
    /// In any order, each with its smaller end first.
    pub edges: ForestEdges,
    pub weights: WeightKind,
    /// A line for each distinct way in which files were read.
    pub descriptions: Vec<String>,
    pub size: ForestSize,
    /// Known if the file stores it.
    pub direction: Option<Direction>,
    /// Set if the weights ascend, as in a minimum forest that Spanwood wrote, or descend, as in a maximum one.
    pub sorted_as: Option<Direction>,
}

/// Reads `forest`, which belongs to a graph that is read with the options `graph`. If the forest does not fit, the
/// error names a budget that also covers the caller's own `bytes_per_vertex`.
pub(super) fn load(
    forest: Input<'_>,
    graph: &ReadOptions,
    storage: &Storage,
    bytes_per_vertex: u64,
) -> Result<SavedForest> {
    let paths = forest.paths()?;
    let mut options = forest.options().clone();
    options.unweighted |= graph.unweighted && options.weight.is_none();
    // An id of several columns is a name in the forest, whatever `--ids` said of its parts.
    if options.ids == IdType::Auto && !graph.may_join_columns() {
        options.ids = graph.ids;
    }
    if let Some(path) = first_raw_file(paths.as_deref()).filter(|_| options.record.is_none()) {
        let unknown = || Error::input(path.display(), "the layout of its records is unknown; give --forest-record");
        options.record = Some(graph.record.ok_or_else(unknown)?);
    }
    let read = |input: Input<'_>, options| read_forest(input.with_options(options), storage, bytes_per_vertex);
    // Other options are worth a try only on files that can be read twice, and that have no fixed layout.
    let Some(paths) = paths.filter(|_| forest.total_bytes().is_some() && options.record.is_none()) else {
        return read(forest, options);
    };
    // Gives `None` if the options do not suit the files.
    let try_read = |options| match read(Input::files(&paths), options) {
        Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Usage) => None,
        outcome => Some(outcome),
    };
    // A forest that `extract` cut from the graph's rows has the graph's columns. Any other has columns of its own.
    let inherit_name = |own: &Option<Column>, of_graph: &Option<Column>| {
        own.clone().or_else(|| of_graph.clone().filter(Column::is_named))
    };
    let like_graph = ReadOptions {
        source: inherit_name(&options.source, &graph.source),
        target: inherit_name(&options.target, &graph.target),
        weight: inherit_name(&options.weight, &graph.weight),
        ids: graph.ids,
        ..options.clone()
    };
    // The first edge of a small unweighted forest can be mistaken for a line of counts.
    let headerless = ReadOptions { header: options.header.or(Some(false)), ..options.clone() };
    graph.names_a_column().then_some(like_graph).and_then(try_read).unwrap_or_else(|| match read(forest, options) {
        Err(error) if error.kind() == ErrorKind::Input => try_read(headerless).unwrap_or(Err(error)),
        outcome => outcome,
    })
}

/// The first of `paths` whose name says that the file holds raw records.
pub(super) fn first_raw_file(paths: Option<&[PathBuf]>) -> Option<&PathBuf> {
    paths?.iter().find(|path| {
        without_compression_ending(path).extension().is_some_and(|ending| ending.eq_ignore_ascii_case("bin"))
    })
}

fn read_forest(input: Input<'_>, storage: &Storage, bytes_per_vertex: u64) -> Result<SavedForest> {
    let budget = &storage.budget;
    storage.begin_phase("read forest", "bytes", input.total_bytes());
    let collector = Collector {
        edges: ForestEdges::new(budget)?,
        weights: None,
        ids: CompactIdMapBuilder::default(),
        has_rise: false,
        has_fall: false,
    };
    let state = Mutex::new((ForestSize { bytes_per_vertex, ..ForestSize::default() }, Some(collector)));
    let delivery = Delivery { memory: reader_bytes(budget.total()), ordered: false };
    let summary = read_edges(input, storage, delivery, &|_, batch| {
        let (size, collector) = &mut *state.lock();
        size.add(batch);
        match collector.as_mut().map(|collector| collector.add(budget, batch, &size.ids)) {
            // The rest of the forest is only measured, so that the error can name a budget that is enough.
            Some(Err(error)) if error.kind() == ErrorKind::Memory => *collector = None,
            Some(Err(error)) => return Err(error),
            _ => {}
        }
        Ok(())
    })?;
    let (mut size, collector) = state.into_inner();
    size.vertices = summary.declared.as_ref().map(|declared| declared.end - declared.start);
    let Collector { mut edges, weights, ids, has_rise, has_fall } =
        collector.ok_or_else(|| size.memory_error(storage))?;
    storage.begin_phase("number", "vertices", None);
    let ids = match summary.declared {
        Some(declared) => ids.finish_as_range(declared, &mut edges)?,
        None => ids.finish(storage, &size.ids, &mut edges).map_err(|error| size.explain(storage, error))?,
    };
    size.vertices = Some(ids.len() as u64);
    edges.as_mut_slice().iter_mut().for_each(|edge| edge.ends = smaller_first(edge.ends));
    let weights = weights.unwrap_or_default();
    let sorted_as = (has_rise != has_fall).then_some(Direction::new(has_fall));
    Ok(SavedForest {
        ids,
        edges,
        weights,
        descriptions: summary.descriptions,
        size,
        direction: summary.direction,
        sorted_as,
    })
}

/// The edges read so far, with provisional numbers for ends.
struct Collector {
    edges: ForestEdges,
    /// `None` before the first edge.
    weights: Option<WeightKind>,
    ids: CompactIdMapBuilder,
    /// Within some batch a weight is above the one before it; and the same for below.
    has_rise: bool,
    has_fall: bool,
}

impl Collector {
    /// `statistics` must already include `batch`.
    fn add(&mut self, budget: &Budget, batch: &Batch, statistics: &IdStatistics) -> Result<()> {
        self.ids.prepare(budget, statistics, &mut self.edges)?;
        if batch.lone {
            return batch.rows.iter().try_for_each(|row| self.ids.add(batch, row[0]).map(drop));
        }
        let steps =
            || batch.rows.windows(2).map(|pair| batch.weights.rank(pair[1][2]).cmp(&batch.weights.rank(pair[0][2])));
        self.has_rise = self.has_rise || steps().any(Ordering::is_gt);
        self.has_fall = self.has_fall || steps().any(Ordering::is_lt);
        let old_kind = self.weights.unwrap_or(batch.weights);
        let kind = *self.weights.insert(old_kind.join(batch.weights));
        if kind != old_kind {
            self.edges.as_mut_slice().iter_mut().for_each(|edge| edge.weight = old_kind.convert(edge.weight, kind));
        }
        for (edge, &[u, v, weight]) in self.edges.grow(batch.rows.len())?.iter_mut().zip(&batch.rows) {
            let ends = [self.ids.add(batch, u)?, self.ids.add(batch, v)?];
            *edge = ForestEdge { weight: batch.weights.convert(weight, kind), ends };
        }
        Ok(())
    }
}
