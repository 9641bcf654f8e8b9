//! Reading a saved forest into memory, at 16 bytes an edge beside the ids, or else into scratch space.

use std::cmp::Ordering;
use std::path::PathBuf;

use parking_lot::Mutex;

use super::edges::{ForestEdge, ForestEdges, smaller_first};
use super::size::{ForestSize, reader_bytes};
use super::spill::{SpillWriter, SpilledForest};
use crate::error::{Error, ErrorKind, Result};
use crate::format::write::without_compression_ending;
use crate::format::{Column, Delivery, Direction, IdType, Input, ReadOptions, ReadSummary, read_edges};
use crate::graph::{Batch, WeightKind};
use crate::ids::compact::{ABSENT, CompactIdMap, CompactIdMapBuilder, IdStatistics};
use crate::storage::{Budget, Reservation, Storage};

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

#[allow(clippy::large_enum_variant, reason = "a run has only one")]
pub(super) enum Loaded {
    InMemory(SavedForest),
    OnDisk(SpilledForest),
}

impl Loaded {
    pub(super) fn edges(&self) -> u64 {
        let (Self::InMemory(SavedForest { size, .. }) | Self::OnDisk(SpilledForest { size, .. })) = self;
        size.edges
    }

    pub(super) fn descriptions(&self) -> &[String] {
        let (Self::InMemory(SavedForest { descriptions, .. }) | Self::OnDisk(SpilledForest { descriptions, .. })) =
            self;
        descriptions
    }
}

/// Reads `forest`, which belongs to a graph that is read with the options `graph`. If the forest does not fit, the
/// error names a budget that also covers the caller's own `bytes_per_vertex`.
pub(super) fn load(
    forest: Input<'_>,
    graph: &ReadOptions,
    storage: &Storage,
    bytes_per_vertex: u64,
) -> Result<SavedForest> {
    with_suitable_options(forest, graph, |input| read_into_memory(input, storage, bytes_per_vertex))
}

/// Like [`load`], but leaves the forest in scratch space if it does not fit, or if the budget then lacks the
/// `further_bytes` that the caller needs to work on it in memory.
pub(super) fn load_or_spill(
    forest: Input<'_>,
    graph: &ReadOptions,
    storage: &Storage,
    further_bytes: impl Fn(&SavedForest) -> usize,
) -> Result<Loaded> {
    match with_suitable_options(forest, graph, |input| read_or_spill(input, storage))? {
        Loaded::InMemory(forest) if further_bytes(&forest) > storage.budget.free() => {
            let SavedForest { ids, edges, weights, descriptions, size, .. } = forest;
            let mut spill = SpillWriter::new(storage)?;
            spill.add_numbered(edges.as_slice(), weights, |number| ids.id(number))?;
            Ok(Loaded::OnDisk(SpilledForest { edges: spill.finish()?, weights, descriptions, size }))
        }
        loaded => Ok(loaded),
    }
}

/// Calls `read` with `forest`, under the first options that suit it.
fn with_suitable_options<T>(
    forest: Input<'_>,
    graph: &ReadOptions,
    read: impl Fn(Input<'_>) -> Result<T>,
) -> Result<T> {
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
    let read = |input: Input<'_>, options| read(input.with_options(options));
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

fn read_into_memory(input: Input<'_>, storage: &Storage, bytes_per_vertex: u64) -> Result<SavedForest> {
    let budget = &storage.budget;
    storage.begin_phase("read forest", "bytes", input.total_bytes());
    let state = Mutex::new((ForestSize { bytes_per_vertex, ..ForestSize::default() }, Some(Collector::new(budget)?)));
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
    let mut collector = collector.ok_or_else(|| size.memory_error(storage))?;
    let ids = collector.number(storage, &size.ids, &summary).map_err(|error| size.explain(storage, error))?;
    Ok(collector.into_forest(ids, size, summary))
}

/// Where the edges that have been read lie.
enum Place {
    /// The reservation is for moving the edges to scratch space.
    Memory(Collector, Reservation),
    Disk(SpillWriter),
    /// A move has failed, and the read is ending.
    Lost(Error),
}

impl Place {
    /// Moves the edges to scratch space, unless they are there.
    fn spill(&mut self, storage: &Storage) -> Result<&mut SpillWriter> {
        if let Self::Memory(collector, reservation) = self {
            *reservation = storage.budget.reserve(0, "")?;
            *self = collector.spill(storage).map_or_else(Self::Lost, Self::Disk);
        }
        match self {
            Self::Disk(writer) => Ok(writer),
            Self::Lost(error) => Err(error.clone()),
            Self::Memory(..) => unreachable!("the edges have just been moved"),
        }
    }
}

/// `None` if `outcome` is a lack of memory.
fn if_it_fits<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Memory => Ok(None),
        outcome => outcome.map(Some),
    }
}

fn read_or_spill(input: Input<'_>, storage: &Storage) -> Result<Loaded> {
    /// With fewer edges than this, the vertices have 32-bit numbers.
    const MOST_EDGES: u64 = ABSENT as u64 / 2;
    let budget = &storage.budget;
    storage.begin_phase("read forest", "bytes", input.total_bytes());
    let for_spilling = budget.reserve(SpillWriter::bytes(storage), "reading the forest")?;
    let state = Mutex::new((ForestSize::default(), None, Place::Memory(Collector::new(budget)?, for_spilling)));
    // A forest that was saved in order needs no sorting if it is read in order.
    let delivery = Delivery { memory: reader_bytes(budget.total()), ordered: true };
    // A decoder may take its memory anew for each file or row group.
    let room = budget.free().saturating_sub(delivery.memory + input.decoding_memory(storage));
    let summary = read_edges(input, storage, delivery, &|_, batch| {
        let (size, weights, place) = &mut *state.lock();
        size.add(batch);
        if !batch.lone {
            *weights = Some(batch.weights.join(weights.unwrap_or(batch.weights)));
        }
        if let Place::Memory(collector, _) = place
            && size.edges < MOST_EDGES
            && if_it_fits(collector.add(budget, batch, &size.ids))?.is_some()
        {
            return if collector.edges.bytes() + collector.ids.bytes() > room {
                place.spill(storage).map(drop)
            } else {
                Ok(())
            };
        }
        place.spill(storage)?.add_batch(batch)
    })?;
    let (size, weights, mut place) = state.into_inner();
    if let Place::Memory(collector, _) = &mut place
        && summary.declared.as_ref().is_none_or(|declared| declared.end < ABSENT.into())
        && let Some(ids) = if_it_fits(collector.number(storage, &size.ids, &summary))?
    {
        let Place::Memory(collector, _) = place else { unreachable!("the edges have just been numbered") };
        return Ok(Loaded::InMemory(collector.into_forest(ids, size, summary)));
    }
    let (edges, weights) = (place.spill(storage)?.finish()?, weights.unwrap_or_default());
    Ok(Loaded::OnDisk(SpilledForest { edges, weights, descriptions: summary.descriptions, size }))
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
    fn new(budget: &Budget) -> Result<Self> {
        let ids = CompactIdMapBuilder::default();
        Ok(Self { edges: ForestEdges::new(budget)?, weights: None, ids, has_rise: false, has_fall: false })
    }

    /// `statistics` must already include `batch`. If memory runs out, none of the batch's edges are added.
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
        let earlier = self.edges.as_slice().len();
        let mut slots = self.edges.grow(batch.rows.len())?.iter_mut().zip(&batch.rows);
        let added = slots.try_for_each(|(edge, &[u, v, weight])| {
            let ends = [self.ids.add(batch, u)?, self.ids.add(batch, v)?];
            *edge = ForestEdge { weight: batch.weights.convert(weight, kind), ends };
            Ok(())
        });
        added.inspect_err(|_| self.edges.truncate(earlier))
    }

    /// Gives the ends their final numbers. If memory runs out, they keep provisional ones.
    fn number(&mut self, storage: &Storage, statistics: &IdStatistics, summary: &ReadSummary) -> Result<CompactIdMap> {
        storage.begin_phase("number", "vertices", None);
        match summary.declared.clone() {
            Some(declared) => self.ids.finish_as_range(declared, &mut self.edges),
            None => self.ids.finish(storage, statistics, &mut self.edges),
        }
    }

    /// `ids` is what [`number`](Self::number) has returned.
    fn into_forest(self, ids: CompactIdMap, size: ForestSize, summary: ReadSummary) -> SavedForest {
        let Self { mut edges, weights, has_rise, has_fall, .. } = self;
        edges.as_mut_slice().iter_mut().for_each(|edge| edge.ends = smaller_first(edge.ends));
        SavedForest {
            size: ForestSize { vertices: Some(ids.len() as u64), ..size },
            ids,
            edges,
            weights: weights.unwrap_or_default(),
            descriptions: summary.descriptions,
            direction: summary.direction,
            sorted_as: (has_rise != has_fall).then_some(Direction::new(has_fall)),
        }
    }

    fn spill(&self, storage: &Storage) -> Result<SpillWriter> {
        let mut writer = SpillWriter::new(storage)?;
        writer.add_numbered(self.edges.as_slice(), self.weights.unwrap_or_default(), |number| self.ids.id(number))?;
        Ok(writer)
    }
}
