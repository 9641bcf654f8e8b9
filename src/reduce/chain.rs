//! Which strategies can solve a graph in a budget, what each would cost, and running the chain that is chosen.

use super::boruvka::Texture;
use super::cost::{Cost, Size};
use super::job::{Job, Stored};
use super::resume::{Keep, Outline};
use super::{boruvka, contraction, filter, forest, local, memory, sort, stream};
use crate::choice::choice;
use crate::error::{Error, Result};
use crate::graph::{Edge, Record};
use crate::kernel::Kernel;
use crate::storage::Storage;
use crate::storage::sort::Sorter;

choice! {
    /// How edges that do not fit in memory are dealt with. All give the same forest.
    Strategy, "strategy" {
        /// The one that moves the fewest bytes, of those that fit the budget.
        Auto = "auto",
        /// Load every edge. One read.
        Memory = "memory",
        /// Keep the forest so far, and fold in a batch at a time. One read.
        Stream = "stream",
        /// Filter-Kruskal on disk. Needs 4 bytes a vertex.
        Filter = "filter",
        /// An external sort that feeds Kruskal's algorithm. Needs 4 bytes a vertex.
        Sort = "sort",
        /// Borůvka passes until the rest fits the kernel. Needs 16 bytes a vertex.
        Boruvka = "boruvka",
        /// Remove vertices on disk until the rest fit. Works in any budget.
        Sweep = "sweep",
    }
}

impl Strategy {
    /// Whether it can end in `kernel`. Two strategies are forms of Kruskal's algorithm themselves.
    pub(crate) fn can_use(self, kernel: Kernel) -> bool {
        match self {
            Self::Filter => matches!(kernel, Kernel::Auto | Kernel::FilterKruskal | Kernel::Kruskal),
            Self::Sort => matches!(kernel, Kernel::Auto | Kernel::Kruskal),
            _ => true,
        }
    }

    /// A usage error unless it [`can_use`](Self::can_use) `kernel`.
    pub(crate) fn check(self, kernel: Kernel) -> Result<()> {
        if self.can_use(kernel) {
            return Ok(());
        }
        Err(Error::usage(format_args!(
            "--strategy {self} is a form of Kruskal's algorithm, and cannot end in --kernel {kernel}; leave out one of them, or use --strategy boruvka or sweep"
        )))
    }

    /// The kernel that finishes when `kernel` is asked for.
    pub(crate) fn kernel(self, kernel: Kernel) -> Kernel {
        if self == Self::Sort { Kernel::Kruskal } else { kernel.resolved() }
    }
}

/// A graph on disk and the memory to solve it in.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub storage: &'a Storage,
    /// The part of the budget that strategies have.
    pub room: usize,
    pub kernel: Kernel,
    pub vertices: usize,
    pub edges: u64,
}

impl Problem<'_> {
    pub(super) fn size(&self) -> Size {
        Size { vertices: self.vertices as f64, edges: self.edges as f64 }
    }

    /// The room once the forest has to wait in scratch space.
    pub(super) fn contracting_room(&self) -> usize {
        self.room - forest::memory(self.storage)
    }

    /// The least room in which `strategy` works.
    pub(crate) fn need<E: Edge>(&self, strategy: Strategy) -> usize {
        let Self { storage, kernel, vertices, .. } = *self;
        match strategy {
            Strategy::Auto | Strategy::Sweep => 0,
            // No machine has a bit for so many, and the sums below could overflow.
            _ if vertices > 1 << 52 => usize::MAX,
            Strategy::Memory => memory::need::<E>(storage, kernel, vertices, self.edges as usize),
            Strategy::Stream => stream::need::<E>(storage, kernel, vertices),
            Strategy::Filter | Strategy::Sort => {
                let copy = if storage.has_checkpoint() { forest::memory(storage) } else { 0 };
                filter::need::<E>(storage, vertices).saturating_add(copy)
            }
            Strategy::Boruvka => boruvka::need::<E>(storage, vertices).saturating_add(forest::memory(storage)),
        }
    }

    /// The strategy that `auto` stands for: the first, in the order of their I/O, that fits and ends in the kernel.
    pub(crate) fn choose<E: Edge>(&self) -> Strategy {
        let order: &[_] = match self.kernel {
            Kernel::Auto | Kernel::FilterKruskal => &[Strategy::Memory, Strategy::Stream, Strategy::Filter],
            _ => &[Strategy::Memory, Strategy::Boruvka],
        };
        order.iter().copied().find(|&strategy| self.need::<E>(strategy) <= self.room).unwrap_or(Strategy::Sweep)
    }

    /// Like [`choose`](Self::choose), for edges that are at hand. Those in memory cost no I/O to read again.
    pub(crate) fn choose_for<E: Edge>(&self, source: &dyn Keep<E>) -> Strategy {
        let filters = self.kernel.resolved() == Kernel::FilterKruskal && self.need::<E>(Strategy::Filter) <= self.room;
        if filters && filter::is_read_twice(source, self.vertices) { Strategy::Filter } else { self.choose::<E>() }
    }

    /// The steps of `strategy`, which fits, and the I/O predicted from a `sample` of the edges.
    pub(crate) fn forecast<E: Edge>(&self, strategy: Strategy, sample: &[impl Record]) -> (Vec<String>, Cost) {
        let (Self { storage, room, kernel, .. }, size) = (*self, self.size());
        let (mut steps, cost, ordered) = match strategy {
            Strategy::Auto => return self.forecast::<E>(self.choose::<E>(), sample),
            Strategy::Memory => {
                return (vec!["load the edges".into(), memory::step(kernel)], Cost::scan(size.bytes::<E>()));
            }
            Strategy::Stream => {
                let step = format!("fold batches of edges into the forest with {}", kernel.resolved());
                return (vec![step], Cost::scan(size.bytes::<E>()));
            }
            Strategy::Filter => return (vec![filter::STEP.into()], filter::cost::<E>(storage, room, size)),
            Strategy::Sort => {
                return (
                    vec!["sort the edges on disk".into(), "join them in order".into()],
                    sort::cost::<E>(storage, room, size),
                );
            }
            Strategy::Boruvka => {
                let room = self.contracting_room();
                let texture = match local::forecast::<E>(storage, room, size, sample) {
                    Some(_) => Texture::Local,
                    None => Texture::of(sample, size.vertices),
                };
                let cost = boruvka::cost::<E>(storage, room, kernel, size, texture, true);
                (vec![boruvka::STEP.into(), memory::step(kernel)], cost, 0.0)
            }
            Strategy::Sweep => contraction::forecast::<E>(*self, sample),
        };
        steps.push("sort the forest".into());
        let (edge, unordered) = (size_of::<E>() as f64, (size.forest() - ordered).max(0.0));
        let sorting = Sorter::<E>::passes(storage, self.contracting_room(), unordered).max(1.0);
        // The forest grows in scratch space while the edges there shrink.
        let cost = Cost { peak: cost.peak + size.forest() * edge / 4.0, ..cost }
            + Cost::spill(size.forest() * edge, 1.0)
            + Cost::spill(unordered * edge, sorting);
        (steps, cost)
    }
}

/// Solves `problem`, whose edges are `source`, with a `strategy` that fits it.
pub(crate) fn run<E: Edge>(
    job: &mut Job<'_, E>,
    problem: Problem<'_>,
    strategy: Strategy,
    source: Stored<E>,
) -> Result<()> {
    let Problem { storage, room, vertices, edges, .. } = problem;
    job.outline = Outline { strategy, room, vertices, edges };
    let scratch = match strategy {
        Strategy::Filter | Strategy::Sort => problem.forecast::<E>(strategy, &[] as &[E]).1.peak,
        // Whether the passes will rewrite the edges is too hard to foresee.
        Strategy::Boruvka => problem.size().forest() * size_of::<E>() as f64,
        // A sweep checks for itself, once it has its sample. The others use none.
        _ => 0.0,
    };
    storage.expect_scratch(scratch as u64)?;
    match strategy {
        Strategy::Auto => unreachable!("the caller has chosen"),
        Strategy::Memory => memory::run(job, source, vertices),
        Strategy::Stream => stream::run(job, source, vertices),
        Strategy::Filter => filter::run(job, source, vertices).map(drop),
        Strategy::Sort => sort::run(job, source, vertices),
        Strategy::Boruvka => boruvka::run(job, source, vertices, true),
        Strategy::Sweep => contraction::run(job, problem, source),
    }
}
