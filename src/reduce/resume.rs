//! What a checkpoint holds of a chain of strategies, and going on from it.
//!
//! Each stage saves its own state, when it starts and between steps. What follows a stage is fixed by the problem,
//! so nothing else need be kept of the chain.

use std::any::Any;

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

use super::chain::{Problem, Strategy};
use super::giant::Aside;
use super::job::Job;
use super::{boruvka, contraction, filter, giant, local, order, sort, stream, sweep};
use crate::error::Result;
use crate::graph::{Edge, Record};
use crate::storage::{Loader, Saver, Source, Tape};

/// Edges on disk.
pub(crate) type Stored<R> = Box<dyn Keep<R>>;

/// A source that a checkpoint can refer to.
pub(crate) trait Keep<R>: Source<R> + Send {
    /// Whether it is the graph's own edges, which [`Origin::reopen`] restores, or a tape.
    fn is_input(&self) -> bool {
        true
    }

    /// Whether it lies in the caller's memory, so that reading it twice costs less than copying it.
    fn is_resident(&self) -> bool {
        false
    }

    fn describe(&self, to: &mut Saver<'_>) -> Result<()>;

    /// For [`Job::reopen`].
    fn save(&self, to: &mut Saver<'_>) -> Result<()> {
        to.put(self.is_input());
        self.describe(to)
    }
}

impl<R: Pod> Keep<R> for Tape<R> {
    fn is_input(&self) -> bool {
        false
    }

    fn describe(&self, to: &mut Saver<'_>) -> Result<()> {
        to.tape(self);
        Ok(())
    }
}

/// What only the caller knows, and its part in a checkpoint.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a, E> {
    /// The graph's vertices, without the numbers that no id has. Until all edges have been read, it may be more.
    pub vertices: &'a (dyn Fn() -> u64 + Sync),
    /// Writes the lines that come before the chain's.
    pub save: &'a (dyn Fn(&mut Saver<'_>) -> Result<()> + Sync),
    pub reopen: &'a (dyn Fn(&mut Loader) -> Result<Stored<E>> + Sync),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Stage {
    Stream,
    Filter,
    Sort,
    Merge,
    Boruvka,
    Blocks,
    Relabel,
    Sweep,
    Giant,
    Order,
}

/// The strategy, and the [`Problem`] that it was chosen for.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Outline {
    pub strategy: Strategy,
    pub room: usize,
    pub vertices: usize,
    pub edges: u64,
}

impl<E: Edge> Job<'_, E> {
    /// Saves a checkpoint if one is due. `own` describes `stage`, which works on records `R`.
    pub(super) fn save<R>(&mut self, stage: Stage, own: &mut dyn FnMut(&mut Saver<'_>) -> Result<()>) -> Result<()> {
        self.save_stage((stage, size_of::<R>() != size_of::<E>()), own)
    }

    fn save_stage(&mut self, stage: (Stage, bool), own: &mut dyn FnMut(&mut Saver<'_>) -> Result<()>) -> Result<()> {
        self.storage.save(&mut |to| {
            (self.origin.save)(to)?;
            to.put((self.outline, stage, self.set_aside, self.aside.is_some()));
            self.forest.save(to)?;
            self.aside.iter().try_for_each(|aside| aside.save(to))?;
            own(to)
        })
    }

    /// Edges that were saved by [`Keep::save`].
    pub(super) fn reopen<R: Record>(&self, from: &mut Loader) -> Result<Stored<R>> {
        if !from.get::<bool>()? {
            return Ok(Box::new(from.tape::<R>()?));
        }
        let input: Box<dyn Any> = Box::new((self.origin.reopen)(from)?);
        input.downcast().map(|input| *input).map_err(|_| from.damaged())
    }
}

/// Goes on with a saved chain, and says which strategy it is.
pub(crate) fn resume<E: Edge>(job: &mut Job<'_, E>, mut from: Loader) -> Result<Strategy> {
    let (outline, (stage, on_links), set_aside, has_aside): (Outline, _, _, bool) = from.get()?;
    (job.outline, job.set_aside) = (outline, set_aside);
    job.forest.load(&mut from)?;
    job.aside = has_aside.then(|| Aside::load(job, &mut from)).transpose()?;
    let Outline { room, vertices, edges, .. } = outline;
    let problem = Problem { storage: job.storage, room, kernel: job.kernel, vertices, edges };
    match (stage, on_links) {
        (Stage::Stream, _) => stream::resume::<E>(job, from)?,
        (Stage::Sort, _) => sort::resume::<E>(job, from)?,
        (Stage::Merge, _) => sort::resume_merge::<E>(job, from)?,
        (Stage::Boruvka, false) => boruvka::resume::<E>(job, from)?,
        (Stage::Boruvka, true) => boruvka::resume::<E::Link>(job, from)?,
        (Stage::Filter, false) => drop(filter::resume::<E>(job, from)?),
        (Stage::Filter, true) => {
            let joins = filter::resume::<E::Link>(job, from)?;
            contraction::after_filter(job, problem, joins)?
        }
        (Stage::Blocks, _) => {
            let links = local::resume(job, from)?;
            contraction::sweep_all(job, problem, Box::new(links))?
        }
        (Stage::Relabel, false) => {
            let filing = sweep::Filing::load(job, from)?;
            contraction::file_edges(job, problem, filing)?
        }
        (Stage::Relabel, true) => {
            let filed = sweep::Filing::<E::Link>::load(job, from)?.run(job)?.0;
            contraction::after_filing(job, problem, filed)?
        }
        (Stage::Sweep, _) => contraction::after_filing(job, problem, sweep::Filed::load(from)?)?,
        (Stage::Giant, _) => {
            let rest = giant::resume(job, from)?;
            contraction::after_giant(job, problem, rest)?
        }
        (Stage::Order, _) => order::resume(job, from)?,
    }
    Ok(outline.strategy)
}
