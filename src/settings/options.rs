//! What callers can choose, and the resources that follow from it.

use std::path::PathBuf;
use std::time::Duration;

use super::limits;
use crate::error::{Error, Result};
use crate::format::{Direction, Goal};
use crate::graph::Width;
use crate::kernel::Kernel;
use crate::plan::Request;
use crate::reduce::Strategy;
use crate::storage::{Limits, Monitor, Storage, buffer_memory};

/// How to solve. Only `maximum` changes the forest.
///
/// ```
/// let mut options = spanwood::Options::default();
/// options.memory = Some(64 << 20);
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The most memory that the run takes, in bytes; at least 16 MiB. What the caller holds comes on top, and so does
    /// the library's code, about 5 MiB. The default is half of what the machine, the cgroup, Slurm and `ulimit` allow.
    pub memory: Option<u64>,
    /// How edges that do not fit in memory are dealt with.
    pub strategy: Strategy,
    /// The algorithm that finishes in memory.
    pub kernel: Kernel,
    /// Find the maximum spanning forest.
    pub maximum: bool,
    /// The minimum forest is meant, so there is no warning that the weight looks like a similarity.
    pub minimum: bool,
    /// The most threads that compute. The default is the number of CPUs granted. Each needs 4 MiB of the budget.
    pub threads: Option<usize>,
    /// Seeds sampling and relabelling.
    pub seed: u64,
    /// The folder for temporary data. The default is the first usual one that is not backed by RAM.
    pub scratch: Option<PathBuf>,
    /// The most temporary data at one time, in bytes.
    pub max_scratch: Option<u64>,
    /// Read inputs and scratch data without the page cache.
    pub direct_io: bool,
    /// A folder in which [`solve`](crate::solve) saves its progress, and keeps all its temporary data. The same call
    /// goes on from there, with any memory and threads. Another input or other options start afresh, and move the
    /// saved files to a subfolder. A run that finishes removes what it saved.
    pub checkpoint: Option<PathBuf>,
    /// The time between saves. The default is three minutes, or ten times as long as a save takes if that is more.
    pub checkpoint_interval: Option<Duration>,
    /// Reports progress, and can cancel the run.
    pub monitor: Monitor,
}

/// The memory that each thread must have for it to be started.
const MEMORY_PER_THREAD: u64 = 4 << 20;

/// The checked options of one run.
pub(crate) struct Setup {
    pub storage: Storage,
    pub request: Request,
    /// Where the budget came from, for the report.
    pub memory_source: &'static str,
    pub seed: u64,
    pub maximum: bool,
    pub goal: Goal,
    /// Records are at least this wide, whatever would fit. Only tests ask for more than the narrowest.
    pub least_width: Width,
    /// The stack of each thread that computes.
    pub stack_bytes: usize,
}

impl Setup {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        options.strategy.check(options.kernel)?;
        if options.minimum && options.maximum {
            return Err(Error::usage("--minimum and --maximum contradict each other; give one of them"));
        }
        let limits::Resolved { memory, memory_source, threads, stack_bytes, scratch } =
            limits::resolve(options.memory, options.threads, options.scratch.as_deref())?;
        let threads = threads.min((memory / MEMORY_PER_THREAD) as usize);
        let (max_scratch, direct) = (options.max_scratch, options.direct_io);
        let limits = Limits { memory: buffer_memory(memory, threads), threads, scratch, max_scratch, direct };
        let mut setup = Self::with_storage(options, Storage::new(limits, options.monitor.clone()));
        (setup.request.memory, setup.memory_source, setup.stack_bytes) = (memory, memory_source, stack_bytes);
        Ok(setup)
    }

    /// Takes the limits from `storage`, and the rest from `options`.
    pub(crate) fn with_storage(options: &Options, storage: Storage) -> Self {
        let Options { strategy, kernel, seed, maximum, .. } = *options;
        let request = Request { strategy, kernel, memory: storage.budget.total() as u64, needs_all_edges: false };
        let goal = if maximum || options.minimum { Goal::Stated(Direction::new(maximum)) } else { Goal::Default };
        Self {
            storage,
            request,
            memory_source: "",
            seed,
            maximum,
            goal,
            least_width: Width::Narrow,
            stack_bytes: limits::STACK_BYTES,
        }
    }

    /// Whether vertex numbers take 64 bits, however few there are.
    pub(crate) fn has_wide_vertices(&self) -> bool {
        self.least_width == Width::Wide
    }

    /// Runs `work` where rayon has the run's number of threads.
    pub(crate) fn install<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.storage.threads).stack_size(self.stack_bytes).build();
        pool.map_err(|cause| Error::io("start threads", std::io::Error::other(cause)).advise("lower --threads"))?
            .install(work)
    }
}
