//! `filter`: filter-Kruskal on disk. A word a vertex.
//!
//! Edges are split by sampled weights into parts that fit in memory, and the parts are solved from the lightest up,
//! each first losing the edges whose ends are joined by then: one read, one write, one read. In a dense graph the
//! lightest few edges a vertex are solved first, and the input is read again, which leaves little to write: about
//! two reads. A part that comes out too large is split again, so a bad sample costs time but nothing else.

mod model;
mod parts;
mod pass;

use self::model::capacity;
pub(crate) use self::model::is_worth_reading_twice;
pub(super) use self::model::{cost, min_bytes};
use self::parts::{Filter, Part};
use self::pass::Pass;
use super::Job;
use super::state::SavedFilter;
use super::stored::{Resume, Stored, load_sets};
use crate::error::{Error, Result};
use crate::graph::Record;
use crate::kernel::FilteredUnionFind;

/// What the strategy does, in a plan's words.
pub(super) const STEP: &str = "split the edges by weight, and filter and join each part";

/// Returns the forest's trees as sets.
pub(super) fn run<R: Record>(
    job: &mut Job<'_, R::Edge>,
    source: Stored<R>,
    vertices: usize,
) -> Result<FilteredUnionFind<R::Id>> {
    job.forest.begin_saved()?;
    let capacity = capacity::<R>(job.storage, job.storage.budget.free(), vertices).min(source.len() as usize);
    let parts = vec![Part::new(source)];
    solve_parts(job, Filter { vertices, capacity, before_first_pass: true, parts, sets: None, workspace: None })
}

pub(super) fn resume<R: Record>(
    job: &mut Job<'_, R::Edge>,
    mut resume: Resume<'_, R>,
    saved: SavedFilter,
) -> Result<FilteredUnionFind<R::Id>> {
    let SavedFilter { vertices, before_first_pass, .. } = saved;
    // Half the usual workspace is slower, but spares a run with a little less memory from failing.
    let needed = min_bytes::<R>(job.storage, vertices) - job.storage.sizes().filter_workspace() / 2;
    let free_bytes = job.storage.budget.free();
    if needed > free_bytes {
        return Err(Error::memory("the union-find", needed as u64, free_bytes as u64));
    }
    let parts = saved.parts.iter().map(|part| Part::load(&mut resume, part)).collect::<Result<Vec<_>>>()?;
    let pass_part = saved.pass.as_ref().map(|pass| Part::load(&mut resume, &pass.part)).transpose()?;
    let edges: u64 = parts.iter().chain(&pass_part).map(|part| part.source.len()).sum();
    let capacity = capacity::<R>(job.storage, free_bytes, vertices).min(edges as usize);
    let sets = saved.sets.map(|sets| load_sets(resume.from, &sets)).transpose()?;
    let mut filter = Filter { vertices, capacity, before_first_pass, parts, sets, workspace: None };
    if let Some((pass, part)) = saved.pass.zip(pass_part) {
        Pass::load(job, &mut filter, resume.from, part, pass)?.run(job, &mut filter)?;
    }
    solve_parts(job, filter)
}

fn solve_parts<R: Record>(job: &mut Job<'_, R::Edge>, mut filter: Filter<R>) -> Result<FilteredUnionFind<R::Id>> {
    while let Some(part) = filter.parts.last() {
        if part.fits(filter.capacity, filter.vertices) {
            filter.solve_small_parts(job)?;
        } else {
            Pass::begin(job, &mut filter)?.run(job, &mut filter)?;
        }
    }
    Ok(filter.sets.expect("the last part was united"))
}
