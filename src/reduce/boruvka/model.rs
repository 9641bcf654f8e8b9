//! What Borůvka passes will move, and so which step comes next.

use super::by_ends::ByEnds;
use crate::graph::Record;
use crate::reduce::cost::{Cost, Size};
use crate::reduce::{Problem, memory};
use crate::storage::sort::Sorter;

/// By how much a pass divides the components of a random or planar graph, as measured.
pub(super) const SHRINKAGE: f64 = 4.0;
/// The same for a graph with hubs, as measured on R-MAT.
const SHRINKAGE_BY_HUBS: f64 = 24.0;

/// What to do next with the edge file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// Load the file and run the kernel.
    Finish,
    /// A pass that leaves the file as it is.
    Scan,
    /// A pass that also writes the edges which are not loops.
    Rewrite,
    /// Sort the edges by their ends, to drop loops and parallel edges.
    Sort,
}

/// The state between two steps, in numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct EstimatedState {
    /// The components, and the edges between them.
    pub(super) left: Size,
    /// The share of the edges that a pass is expected to leave.
    pub(super) kept: f64,
    pub(super) file_bytes: f64,
    /// The memory of the table of labels; 0 if the file's vertices are the components.
    pub(super) labels: usize,
}

/// Chooses steps by the bytes that they and all later ones will move.
pub(super) struct Model<'a> {
    /// Only its kernel and its memory matter here.
    pub(super) problem: Problem<'a>,
    pub(super) shrinkage: f64,
}

impl Model<'_> {
    pub(super) fn fits<L: Record>(&self, size: Size, labels: usize) -> bool {
        let (vertices, edges) = (size.vertices as usize, size.edges as usize);
        let loading = edges.saturating_mul(size_of::<L>()).saturating_add(labels + self.problem.storage.sizes().scan());
        loading.max(memory::min_bytes::<L>(self.problem.storage, self.problem.kernel, vertices, edges))
            <= self.problem.free_bytes
    }

    /// The cheapest next step, and the cost from here on.
    pub(super) fn best<L: Record<Contracted = L>>(&self, now: EstimatedState) -> (Step, Cost) {
        let scan = Cost::scan(now.file_bytes);
        if self.fits::<L>(now.left, now.labels) || now.left.vertices < 1.0 {
            return (Step::Finish, scan);
        }
        let mut best = (Step::Scan, scan + self.best::<L>(self.after_pass::<L>(now)).1);
        if now.labels == 0 {
            return best;
        }
        let mut consider = |step: Step, cost: Cost| {
            if cost.total() < best.1.total() {
                best = (step, cost);
            }
        };
        // Rewriting again and again is not weighed, which keeps this search short.
        let bytes = now.left.bytes::<L>();
        if bytes < now.file_bytes / 2.0 {
            let after = self.after_pass::<L>(EstimatedState { file_bytes: bytes, labels: 0, ..now });
            consider(Step::Rewrite, scan + self.plain::<L>(after).on_scratch(bytes));
        }
        let simple = Size { edges: now.left.edges.min(now.left.vertices * now.left.vertices / 2.0), ..now.left };
        if simple.edges < now.left.edges / 2.0 {
            let run = Sorter::<ByEnds<L>>::run_length(self.problem.storage, self.sorter_memory(now.labels)) as f64;
            let runs = Cost::spill(bytes * (simple.edges / run).min(1.0), f64::from(now.left.edges > run));
            let after = EstimatedState { left: simple, file_bytes: simple.bytes::<L>(), labels: 0, ..now };
            consider(Step::Sort, scan + runs + self.plain::<L>(after).on_scratch(after.file_bytes));
        }
        best
    }

    /// The cost from here on if the file stays as it is.
    fn plain<L: Record<Contracted = L>>(&self, mut now: EstimatedState) -> Cost {
        let mut cost = Cost::scan(now.file_bytes);
        while !self.fits::<L>(now.left, now.labels) && now.left.vertices >= 1.0 {
            (now, cost) = (self.after_pass::<L>(now), cost + Cost::scan(now.file_bytes));
        }
        cost
    }

    fn after_pass<L: Record>(&self, now: EstimatedState) -> EstimatedState {
        let vertices = (now.left.vertices / self.shrinkage).floor();
        let edges = if vertices < 2.0 {
            0.0
        } else {
            (now.left.edges - (now.left.vertices - vertices)).min(now.left.edges * now.kept)
        };
        let labels = if now.labels > 0 { now.labels } else { now.left.vertices as usize * size_of::<L::Id>() };
        EstimatedState { left: Size { vertices, edges: edges.max(0.0) }, labels, ..now }
    }

    pub(super) fn sorter_memory(&self, labels: usize) -> usize {
        let sizes = self.problem.storage.sizes();
        self.problem.free_bytes.saturating_sub(labels + sizes.scan() + sizes.forest_tape())
    }
}

/// What a sample shows of how a graph contracts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::reduce) enum DegreeProfile {
    Random,
    /// Edges turn into loops about as fast as components merge.
    Local,
    /// A few vertices have many of the edges, and gather large components at once.
    Hubs,
}

impl DegreeProfile {
    /// For a graph that is not local: whether sampled edges share an end ten times as often as random ones would.
    pub(in crate::reduce) fn of(sample: &[impl Record], vertices: f64) -> Self {
        let shared = |end: fn((usize, usize)) -> usize| {
            let mut ends: Vec<_> = sample.iter().take(4096).map(|edge| end(edge.ends())).collect();
            ends.sort_unstable();
            ends.chunk_by(|a, b| a == b).map(|same| same.len() * (same.len() - 1)).sum::<usize>()
        };
        // A file that is sorted by one end repeats that end, whatever the graph.
        let (pairs, len) = (shared(|ends| ends.0).min(shared(|ends| ends.1)), sample.len().min(4096) as f64);
        if pairs as f64 > 10.0 * (len * len / vertices).max(1.0) { Self::Hubs } else { Self::Random }
    }
}

/// Whether to make a pass over edges that fit the kernel as they are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::reduce) enum FirstPass {
    /// The strategy was asked for, so it must run.
    Always,
    IfNeeded,
}

/// The cost of passes on a graph of `size`, with the kernel and the memory of `problem`.
pub(in crate::reduce) fn cost<R: Record>(
    problem: Problem<'_>,
    size: Size,
    profile: DegreeProfile,
    first: FirstPass,
) -> Cost {
    let shrinkage = if profile == DegreeProfile::Hubs { SHRINKAGE_BY_HUBS } else { SHRINKAGE };
    let model = Model { problem, shrinkage };
    let start = EstimatedState {
        left: size,
        kept: if profile == DegreeProfile::Local { 0.55 } else { 1.0 },
        file_bytes: size.bytes::<R>(),
        labels: 0,
    };
    if first == FirstPass::IfNeeded && model.fits::<R>(size, 0) {
        return Cost::scan(start.file_bytes);
    }
    Cost::scan(start.file_bytes) + model.best::<R::Contracted>(model.after_pass::<R>(start)).1
}
