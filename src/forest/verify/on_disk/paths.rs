//! Comparing edges of the input with the worst edge on the forest's path between their ends, which is the worst edge in
//! the gaps between the ends' places in the leaf order.
//!
//! A sweep over windows of vertices gives both ends of each edge their places. A table of the maxima of blocks of gaps,
//! which stays in memory, then clears most edges. The others become queries for a sweep over windows of gaps.

use bytemuck::{Pod, Zeroable};

use super::leaf_order::{Step, walk};
use super::membership::InputEdge;
use super::numbered::NumberedForest;
use super::violations::Violations;
use super::windows::{WindowedArray, Windows, read_ahead};
use crate::dendrogram::Dendrogram;
use crate::error::Result;
use crate::forest::comparer::WeightComparer;
use crate::forest::verify::candidates::{Comparison, Findings, Violation};
use crate::forest::verify::range_maximum::RangeMaximum;
use crate::graph::{Edge, Word, prefetch};
use crate::storage::{RangeQueue, Storage};

/// The value of the gap before a tree's first place.
const TREE_BOUNDARY: u64 = u64::MAX;
/// How many edges ahead a place is prefetched. An edge takes about a tenth of a DRAM access.
const PREFETCHED_EDGES: usize = 12;

/// Turns the forest's keys into values of gaps and back. Keys above an unused one move down, so none is
/// [`TREE_BOUNDARY`].
#[derive(Clone, Copy)]
struct GapCode {
    comparer: WeightComparer,
    unused_key: u64,
}

impl GapCode {
    #[inline(always)]
    fn value(self, key: u64) -> u64 {
        key - u64::from(key > self.unused_key)
    }

    /// The violation of `edge`, if a gap between its ends has this `value`.
    #[inline(always)]
    fn violation<W: Word>(self, edge: InputEdge<W>, value: u64) -> Option<Violation> {
        if value == TREE_BOUNDARY {
            return Some(Violation::Unconnected);
        }
        let key = value + u64::from(value >= self.unused_key);
        Comparison::new(self.comparer, edge.weight.kind(), edge.weight.bits(), key).violation()
    }
}

/// An edge that waits for the place of its first end or, once it has that, of its second.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Unplaced<W> {
    edge: InputEdge<W>,
    /// 0 until it is known.
    first_place: W,
}

impl<W: Word> Unplaced<W> {
    #[inline(always)]
    fn awaited_vertex(self) -> u64 {
        self.edge.ends()[usize::from({ self.first_place }.get() != 0)]
    }
}

/// An edge that waits for the window of its first gap or, once it has passed that, of its last.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Query<W> {
    edge: InputEdge<W>,
    gaps: [W; 2],
    /// The index in `gaps` of the awaited gap.
    awaited: u8,
}

impl<W: Word> Query<W> {
    #[inline(always)]
    fn gaps(self) -> [u64; 2] {
        { self.gaps }.map(|gap| gap.get() as u64)
    }
}

/// The maxima of blocks of gaps, which give an upper bound for any range of gaps.
struct BlockMaxima {
    blocks: Windows,
    maxima: RangeMaximum,
}

impl BlockMaxima {
    /// Whether some upper bound on the gaps `first..=last` is `good_enough`. A rough one, at two loads, comes first.
    #[inline(always)]
    fn has_bound(&self, gaps: [u64; 2], good_enough: impl Fn(u64) -> bool) -> bool {
        let [first, last] = gaps.map(|gap| self.blocks.of(gap));
        good_enough(self.maxima.upper_bound(self.maxima.cells_for_values(first, last)))
            || good_enough(self.maxima.maximum(first, last))
    }
}

pub(super) struct PathCheck<'a, W> {
    storage: &'a Storage,
    forest: &'a NumberedForest,
    dendrogram: &'a Dendrogram<W>,
    code: GapCode,
    vertex_windows: Windows,
    gap_windows: Windows,
    edges: RangeQueue<Unplaced<W>>,
    count: u64,
}

impl<'a, W: Word> PathCheck<'a, W> {
    /// The most memory of each of the four queues. Beside them, a window takes up to a quarter of the budget, and the
    /// table and the ids each a sixteenth.
    fn queue_bytes(storage: &Storage) -> usize {
        storage.budget.total() / 8
    }

    pub(super) fn new(storage: &'a Storage, forest: &'a NumberedForest, dendrogram: &'a Dendrogram<W>) -> Result<Self> {
        let window_bytes = storage.budget.total() / 4;
        let vertex_windows = Windows::new::<W>(forest.vertices.max(1), window_bytes);
        Ok(Self {
            storage,
            forest,
            dendrogram,
            code: GapCode { comparer: forest.comparer, unused_key: forest.unused_key },
            vertex_windows,
            gap_windows: Windows::new::<u64>(forest.vertices + 1, window_bytes),
            edges: RangeQueue::new(storage, vertex_windows.count, Self::queue_bytes(storage))?,
            count: 0,
        })
    }

    #[inline(always)]
    pub(super) fn push(&mut self, edge: InputEdge<W>) -> Result<()> {
        self.count += 1;
        self.edges.push(self.vertex_windows.of(edge.ends()[0]), Unplaced { edge, first_place: W::new(0) })
    }

    /// Checks the edges that were pushed, and offers the first that show a fault to `findings`.
    pub(super) fn run(self, findings: &mut Findings) -> Result<()> {
        let Self { storage, forest, code, gap_windows, .. } = self;
        if self.count == 0 {
            return Ok(());
        }
        let mut places = WindowedArray::new(storage, self.vertex_windows, Self::queue_bytes(storage))?;
        let mut gaps = WindowedArray::new(storage, gap_windows, Self::queue_bytes(storage))?;
        let bounds = self.arrange(&mut places, &mut gaps)?;
        let mut violations = Violations::new(storage, forest.comparer)?;
        let mut queries = RangeQueue::new(storage, gap_windows.count, Self::queue_bytes(storage))?;
        let mut count = 0;
        self.find_places(places, |edge, range| match range {
            None => violations.add(Violation::Unconnected, edge, [0; 2]),
            Some(range) if bounds.has_bound(range, |bound| code.violation(edge, bound).is_none()) => Ok(()),
            Some(range) => {
                count += 1;
                let query = Query { edge, gaps: range.map(|gap| W::new(gap as usize)), awaited: 0 };
                queries.push(gap_windows.of(range[0]), query)
            }
        })?;
        drop(bounds);
        storage.begin_phase("compare", "edges", Some(count));
        if count > 0 {
            answer(storage, gap_windows, &mut gaps, &mut queries, |query, largest| {
                let violation = code.violation(query.edge, largest);
                violation.map_or(Ok(()), |violation| violations.add(violation, query.edge, query.gaps()))
            })?;
        }
        drop((gaps, queries));
        violations.finish(storage, forest, findings)
    }

    /// Fills in the place of each vertex and the value of each gap.
    fn arrange(&self, places: &mut WindowedArray<W, W>, gaps: &mut WindowedArray<W, u64>) -> Result<BlockMaxima> {
        let Self { storage, forest, code, .. } = *self;
        // The sparse table over the maxima takes no more than they do.
        let (bytes, len) = (storage.budget.total() / 32, forest.vertices + 1);
        let blocks = Windows::at_most(bytes / size_of::<u64>(), len);
        let mut buffer = storage.budget.buffer::<u64>(blocks.count, "the forest's path maxima")?;
        let maxima = &mut *buffer;
        walk(storage, forest, self.dendrogram, |step| match step {
            Step::Tree { place } => {
                maxima[blocks.of(place)] = TREE_BOUNDARY;
                Ok(())
            }
            Step::Gap { place, edge } => {
                let (value, maximum) = (code.value(edge.key()), &mut maxima[blocks.of(place)]);
                *maximum = value.max(*maximum);
                gaps.put(place, value)
            }
            Step::Leaf { place, vertex } => places.put(vertex, W::new(place as usize)),
        })?;
        Ok(BlockMaxima { blocks, maxima: RangeMaximum::new(&storage.budget, buffer, bytes)? })
    }

    /// Hands each edge to `visit`, with the first and the last gap between its ends, unless an end has no place.
    #[inline(always)]
    fn find_places(
        self,
        mut all_places: WindowedArray<W, W>,
        mut visit: impl FnMut(InputEdge<W>, Option<[u64; 2]>) -> Result<()>,
    ) -> Result<()> {
        let Self { storage, vertex_windows: windows, mut edges, count, .. } = self;
        storage.begin_phase("look up", "edges", Some(count));
        for window in 0..windows.count {
            let buffer = all_places.load(storage, window, W::new(0))?;
            let places = &*buffer;
            let place = |vertex: u64| places[windows.offset(vertex)].get() as u64;
            let waiting = edges.take(window, |edge| windows.of(edge.awaited_vertex()))?;
            read_ahead(storage, waiting)?.for_each(|waiting| {
                let mut done = 0;
                for (i, &Unplaced { edge, first_place }) in waiting.iter().enumerate() {
                    if let Some(ahead) = waiting.get(i + PREFETCHED_EDGES) {
                        prefetch(&places[windows.offset(ahead.awaited_vertex())]);
                    }
                    let [u, v] = edge.ends();
                    let a = if first_place.get() == 0 { place(u) } else { first_place.get() as u64 };
                    if a != 0 && windows.of(v) != window {
                        edges.push(windows.of(v), Unplaced { edge, first_place: W::new(a as usize) })?;
                        continue;
                    }
                    let b = if a == 0 { 0 } else { place(v) };
                    visit(edge, (b != 0).then(|| [a.min(b) + 1, a.max(b)]))?;
                    done += 1;
                }
                storage.monitor.advance(done);
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// Hands each query to `visit` with the largest value in its gaps. A query whose gaps are in several windows comes
/// twice: for its first window, and for the others.
fn answer<W: Word>(
    storage: &Storage,
    windows: Windows,
    gaps: &mut WindowedArray<W, u64>,
    queries: &mut RangeQueue<Query<W>>,
    mut visit: impl FnMut(Query<W>, u64) -> Result<()>,
) -> Result<()> {
    // For each earlier window, the largest value from that window up to the current one.
    let mut largest_since = Vec::<u64>::new();
    for window in 0..windows.count {
        let values = gaps.load(storage, window, TREE_BOUNDARY)?;
        let (maxima, end) = (RangeMaximum::new(&storage.budget, values, storage.budget.free() / 4)?, windows.len() - 1);
        let waiting = queries.take(window, |query| windows.of(query.gaps()[usize::from(query.awaited)]))?;
        read_ahead(storage, waiting)?.for_each(|waiting| {
            storage.monitor.advance(waiting.iter().filter(|query| query.awaited == 0).count() as u64);
            waiting.iter().enumerate().try_for_each(|(i, &query)| {
                if let Some(ahead) = waiting.get(i + PREFETCHED_EDGES) {
                    let offset = windows.offset(ahead.gaps()[usize::from(ahead.awaited)]);
                    maxima.prefetch(offset, offset);
                }
                let [first, last] = query.gaps();
                if query.awaited == 1 {
                    let between = largest_since.get(windows.of(first) + 1).copied().unwrap_or(0);
                    visit(query, between.max(maxima.maximum(0, windows.offset(last))))
                } else if windows.of(last) == window {
                    visit(query, maxima.maximum(windows.offset(first), windows.offset(last)))
                } else {
                    queries.push(windows.of(last), Query { awaited: 1, ..query })?;
                    visit(query, maxima.maximum(windows.offset(first), end))
                }
            })
        })?;
        let largest = maxima.maximum(0, end);
        largest_since.iter_mut().rev().take_while(|since| **since < largest).for_each(|since| *since = largest);
        largest_since.push(largest);
    }
    Ok(())
}
