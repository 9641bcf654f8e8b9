//! Turning a forest's edges into merges of clusters.

use std::fmt;

use bytemuck::Pod;

use crate::error::{Error, Result};
use crate::forest::comparer::WeightComparer;
use crate::forest::edges::{ForestEdge, ForestEdges, smaller_first};
use crate::forest::load::{SavedForest, first_raw_file, load};
use crate::forest::size::ForestSize;
use crate::format::write::{ColumnSpec, Output, TypedTable};
use crate::format::{Direction, Goal, Input, ReadOptions};
use crate::graph::Vertex;
use crate::ids::compact::CompactIdMap;
use crate::settings::{Options, Setup};
use crate::storage::{Buffer, Storage};

/// Covers the hash table of the ids while the forest is read, and later 8 bytes a vertex and the output's buffers.
const BYTES_PER_VERTEX: u64 = 16;
/// The steps between reports to the monitor, which take a few milliseconds.
const PROGRESS_STEP: usize = 1 << 16;

/// The single-linkage hierarchy of a saved forest, held in memory. [`cluster`](crate::cluster) does the same work, and
/// more, in any budget.
///
/// ```
/// use spanwood::{Cut, Hierarchy, Input, Options};
///
/// let forest = [("a", "b", 1.0), ("b", "c", 5.0), ("c", "d", 2.0)];
/// let hierarchy = Hierarchy::read(Input::slice(&forest), &Options::default())?;
/// let mut rows = Vec::new();
/// let counts = hierarchy.clusters(&[Cut::Threshold(1.0.into()), Cut::Clusters(2)], |vertex, clusters| {
///     Ok(rows.push(format!("{vertex}{}{}", clusters[0], clusters[1])))
/// })?;
/// assert_eq!(rows, ["aaa", "baa", "ccc", "ddc"]);
/// assert_eq!(counts, [3, 2]);
/// # Ok::<(), spanwood::Error>(())
/// ```
pub struct Hierarchy {
    pub(super) storage: Storage,
    pub(super) ids: CompactIdMap,
    /// From the best to the worst. A merge has a key for its weight, and its ends are the smallest vertices of the two
    /// clusters that it joins.
    pub(super) merges: ForestEdges,
    pub(super) comparer: WeightComparer,
    size: ForestSize,
    input: Vec<String>,
}

impl Hierarchy {
    /// Reads `forest`, in any format and order. An edge that closes a cycle merges nothing, so any graph that fits the
    /// budget will do. If it does not fit, the error names a budget that is enough.
    ///
    /// Heavy edges merge first if a `.spw` file holds a maximum forest, or if `options.maximum` is set. Of the other
    /// options it heeds `memory`, `threads`, `direct_io` and `monitor`.
    pub fn read(forest: Input<'_>, options: &Options) -> Result<Self> {
        let setup = Setup::new(options)?;
        let storage = &setup.storage;
        check_layout(&forest)?;
        let forest = if let Goal::Stated(direction) = setup.goal { forest.with_direction(direction) } else { forest };
        setup.install(|| {
            let SavedForest { ids, mut edges, weights, descriptions, size, direction: stored, sorted_as } =
                load(forest.with_goal(setup.goal), &ReadOptions::default(), storage, BYTES_PER_VERTEX)?;
            storage.begin_phase("merge", "edges", Some(size.edges));
            let direction = Direction::new(options.maximum || stored == Some(Direction::Maximum));
            let comparer = WeightComparer::new(weights, direction);
            edges.encode_and_sort(comparer);
            let merges = into_merges(storage, edges, ids.len()).map_err(|error| size.explain(storage, error))?;
            let is_forest = merges.as_slice().len() as u64 == size.edges;
            warn_if_sorted_the_other_way(sorted_as.filter(|_| is_forest && stored.is_none()), &setup);
            Ok(Self { storage: storage.clone(), ids, merges, comparer, size, input: descriptions })
        })
    }

    /// The vertices, in the order of their ids. A vertex's position here is its number in the linkage matrix.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = Vertex<'_>> {
        (0..self.ids.len() as u32).map(|number| self.ids.id(number))
    }

    /// The number of connected components, which is the fewest clusters that any cut gives.
    pub fn components(&self) -> u64 {
        (self.ids.len() - self.merges.as_slice().len()) as u64
    }

    /// Whether weights are similarities, so that heavy edges merge first.
    pub fn is_maximum(&self) -> bool {
        self.comparer.is_maximum()
    }

    /// How the forest was read: a line for each distinct way.
    pub fn input(&self) -> &[String] {
        &self.input
    }

    /// A zeroed value for each vertex.
    pub(super) fn vertex_array<T: Pod>(&self) -> Result<Buffer<T>> {
        let array = self.storage.budget.buffer(self.ids.len(), "clustering");
        array.map_err(|error| self.size.explain(&self.storage, error))
    }

    /// Opens `output` for a table of `what`.
    pub(super) fn start_table(&self, output: Output<'_>, what: &str, columns: Vec<ColumnSpec>) -> Result<TypedTable> {
        let table = output.open_table(&self.storage, what)?.start_typed_table(&self.storage, columns);
        table.map_err(|error| self.size.explain(&self.storage, error))
    }

    /// Now and then, reports that a phase has reached `step`, and fails if the run is cancelled.
    #[inline]
    pub(super) fn report_progress(&self, step: usize) -> Result<()> {
        if !(step + 1).is_multiple_of(PROGRESS_STEP) {
            return Ok(());
        }
        self.storage.monitor.advance(PROGRESS_STEP as u64);
        self.storage.monitor.check()
    }
}

impl fmt::Debug for Hierarchy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Hierarchy");
        shown.field("vertices", &self.ids.len()).field("components", &self.components()).finish_non_exhaustive()
    }
}

/// Refuses an input whose name says that it holds raw records, if their layout is not given.
pub(crate) fn check_layout(input: &Input<'_>) -> Result<()> {
    match first_raw_file(input.paths()?.as_deref()).filter(|_| input.options().record.is_none()) {
        Some(path) => Err(Error::input(path.display(), "the layout of its records is unknown; give --record")),
        None => Ok(()),
    }
}

/// Warns if a forest's rows are `sorted_as` those of the other direction than the run's. Only that order shows the
/// direction of a forest that was saved as an edge list.
pub(crate) fn warn_if_sorted_the_other_way(sorted_as: Option<Direction>, setup: &Setup) {
    match (sorted_as, setup.goal) {
        (Some(Direction::Maximum), Goal::Default) => setup.storage.monitor.warn(
            "the weights descend, as in a maximum forest, but light edges join first; \
             give --maximum if the weights are similarities, or else --minimum",
        ),
        (Some(Direction::Minimum), Goal::Stated(Direction::Maximum)) => setup.storage.monitor.warn(
            "the weights ascend, as in a minimum forest, but --maximum joins heavy edges first; \
             give solve and cluster the same direction",
        ),
        _ => {}
    }
}

/// Turns the sorted edges into merges, in place, and drops the edges that close a cycle.
///
/// The union-find's roots are the smallest vertices. Path halving alone keeps a search at O(log n) amortised.
fn into_merges(storage: &Storage, mut list: ForestEdges, vertices: usize) -> Result<ForestEdges> {
    let edges = list.as_mut_slice();
    let mut buffer = storage.budget.buffer::<u32>(vertices, "clustering")?;
    let parents = &mut *buffer;
    parents.iter_mut().zip(0..).for_each(|(parent, v)| *parent = v);
    let mut len = 0;
    for start in (0..edges.len()).step_by(PROGRESS_STEP) {
        storage.monitor.check()?;
        let end = edges.len().min(start + PROGRESS_STEP);
        for i in start..end {
            let [smaller, larger] = smaller_first(edges[i].ends.map(|mut v| {
                while parents[v as usize] != v {
                    parents[v as usize] = parents[parents[v as usize] as usize];
                    v = parents[v as usize];
                }
                v
            }));
            if smaller != larger {
                parents[larger as usize] = smaller;
                edges[len] = ForestEdge { weight: edges[i].weight, ends: [smaller, larger] };
                len += 1;
            }
        }
        storage.monitor.advance((end - start) as u64);
    }
    list.truncate(len);
    Ok(list)
}
