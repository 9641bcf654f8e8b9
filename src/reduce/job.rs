//! What every strategy works with.

use super::deferred::Deferred;
use super::forest::Forest;
use super::state::{SavedChain, SavedStage};
use super::{Problem, Strategy};
use crate::error::Result;
use crate::graph::Edge;
use crate::kernel::{Counters, Emit};
use crate::storage::checkpoint::Saver;
use crate::storage::{PhaseLog, Storage};

type DescribeChain<'a> = &'a mut dyn FnMut(&mut Saver<'_>) -> Result<SavedChain>;

/// What only the caller of a job knows.
pub(crate) struct Caller<'a, E> {
    pub seed: u64,
    pub phases: &'a mut PhaseLog,
    /// Takes the forest in ascending order.
    pub emit: Emit<'a, E>,
    /// Counts the vertex numbers that an id has. Until all edges have been read, the count may be too high.
    pub count_vertices: &'a (dyn Fn() -> u64 + Sync),
    /// Saves a checkpoint with the chain's state, if one is due.
    pub save: &'a (dyn Fn(DescribeChain<'_>) -> Result<()> + Sync),
}

/// One run of a chain of strategies.
pub(crate) struct Job<'a, E: Edge> {
    pub(super) storage: &'a Storage,
    pub(super) problem: Problem<'a>,
    pub(super) strategy: Strategy,
    pub(super) seed: u64,
    pub(super) phases: &'a mut PhaseLog,
    pub(super) counters: Counters,
    pub(super) forest: Forest<'a, E>,
    pub(super) deferred: Option<Deferred<E>>,
    /// How many edges wait while the lightest are solved.
    pub(super) deferred_edges: u64,
    pub(super) count_vertices: &'a (dyn Fn() -> u64 + Sync),
    save: &'a (dyn Fn(DescribeChain<'_>) -> Result<()> + Sync),
}

impl<'a, E: Edge> Job<'a, E> {
    pub(crate) fn new(problem: Problem<'a>, strategy: Strategy, caller: Caller<'a, E>) -> Self {
        let Caller { seed, phases, emit, count_vertices, save } = caller;
        Self {
            storage: problem.storage,
            problem,
            strategy,
            seed,
            phases,
            counters: Counters::new(),
            forest: Forest::new(problem.storage, emit),
            deferred: None,
            deferred_edges: 0,
            count_vertices,
            save,
        }
    }

    /// Ends a phase that leaves `edges` to look at.
    pub(super) fn end_phase(&mut self, edges: u64) {
        self.phases.end((self.count_vertices)() - self.forest.len(), edges + self.deferred_edges);
    }

    /// Ends the phase that completes the forest of all edges that are not deferred.
    pub(super) fn end_last_phase(&mut self) {
        self.end_phase(if self.deferred_edges == 0 { self.forest.len() } else { 0 });
    }

    /// Saves a checkpoint if one is due. `describe` gives the state of a stage that works on records `R`.
    pub(super) fn save<R>(&mut self, describe: &mut dyn FnMut(&mut Saver<'_>) -> Result<SavedStage>) -> Result<()> {
        (self.save)(&mut |to| {
            Ok(SavedChain {
                strategy: self.strategy,
                edges: self.problem.edges,
                forest: self.forest.save(to)?,
                deferred: self.deferred.as_ref().map(|deferred| deferred.save(to)).transpose()?,
                deferred_edges: self.deferred_edges,
                contracted: size_of::<R>() != size_of::<E>(),
                stage: describe(to)?,
            })
        })
    }
}
