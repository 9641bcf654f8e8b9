//! The names of the strategies, and the kernels that each can end in.

use crate::choice::choice;
use crate::error::{Error, Result};
use crate::kernel::Kernel;

choice! {
    /// How edges that do not fit in memory are dealt with. All give the same forest.
    Strategy, "strategy" {
        /// The one that moves the fewest bytes, of those that fit the budget.
        Auto = "auto",
        /// Load every edge. One read.
        Memory = "memory",
        /// Keep the forest so far, and add a batch of edges at a time. One read.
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
    /// Whether the strategy can end in `kernel`. Two strategies are forms of Kruskal's algorithm themselves.
    pub(crate) fn can_use(self, kernel: Kernel) -> bool {
        match self {
            Self::Filter => matches!(kernel, Kernel::Auto | Kernel::FilterKruskal | Kernel::Kruskal),
            Self::Sort => matches!(kernel, Kernel::Auto | Kernel::Kruskal),
            _ => true,
        }
    }

    /// A usage error unless the strategy [`can_use`](Self::can_use) `kernel`.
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
