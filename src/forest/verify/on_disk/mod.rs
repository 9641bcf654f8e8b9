//! Checking a forest that does not fit in memory. The verdict and the witness are those of the check in memory.
//!
//! 1. `numbered` numbers the forest's vertices and sorts its edges. Building their dendrogram finds any cycle.
//! 2. `input` reads the graph, and gives the ends of its edges the same numbers.
//! 3. `membership` joins those edges with the forest's. That shows whether the forest's edges are the input's, and
//!    settles each edge of the input that has the ends of one.
//! 4. `paths` compares each remaining edge with the worst edge on the forest's path between its ends.
//!
//! Each step moves its records through scratch space once or twice, if memory has a block for each window of vertices.

mod input;
mod leaf_order;
mod membership;
mod numbered;
mod paths;
mod violations;
mod windows;

use self::membership::Membership;
use self::numbered::NumberedForest;
use self::paths::PathCheck;
use super::candidates::Findings;
use super::fault::{Checked, Fault, FaultKind};
use super::graph::Graph;
use crate::dendrogram::Dendrogram;
use crate::error::Result;
use crate::forest::comparer::WeightComparer;
use crate::forest::spill::SpilledForest;
use crate::format::ReadSummary;
use crate::graph::{Width, Word};
use crate::settings::Setup;
use crate::storage::{List, Storage, Tape};

pub(super) fn check(
    graph: Graph<'_>,
    comparer: WeightComparer,
    forest: SpilledForest,
    setup: &Setup,
) -> Result<Checked> {
    let forest = NumberedForest::new(forest, comparer, setup)?;
    let is_wide = Width::fitting(forest.vertices.max(forest.edges.len()), 0).max(setup.least_width) == Width::Wide;
    let find_fault = if is_wide { find_fault::<u64> } else { find_fault::<u32> };
    let (fault, summary) = find_fault(graph, &forest, &setup.storage)?;
    Ok(Checked { fault, summary, total_weight: forest.total_weight })
}

/// `W` is the type of a vertex number.
fn find_fault<W: Word>(
    graph: Graph<'_>,
    forest: &NumberedForest,
    storage: &Storage,
) -> Result<(Option<Fault>, ReadSummary)> {
    let fault = |kind, edge, worse_edge| Some(Fault { kind, edge, worse_edge, direction: forest.comparer.direction });
    storage.begin_phase("arrange", "edges", Some(forest.edges.len()));
    let built = Dendrogram::<W>::build(storage, forest.vertices, &forest.edges)?;
    if let Some(edge) = forest.first_to_close_a_cycle(storage, built.as_ref().err().copied())? {
        return Ok((fault(FaultKind::Cycle, edge, None), ReadSummary::default()));
    }
    let mut dendrogram = built.expect("there is no cycle");
    // The roots are not needed, and could hold on to a quarter of the budget.
    dendrogram.roots = List::OnDisk(Tape::default());

    let mut findings = Findings::default();
    let (membership, summary): (Membership<W>, _) = input::read(graph, forest, storage, &mut findings)?;
    let mut paths = PathCheck::new(storage, forest, &dendrogram)?;
    if let Some((kind, edge)) = membership.join(storage, forest, &findings, |edge| paths.push(edge))? {
        return Ok((fault(kind, forest.witness(storage, edge)?, None), summary));
    }
    paths.run(&mut findings)?;
    let Some((kind, edge, gaps)) = findings.into_witness() else { return Ok((None, summary)) };
    let worse_edge = match kind {
        FaultKind::NotOptimal => Some(leaf_order::worst_edge(storage, forest, &dendrogram, gaps)?),
        _ => None,
    };
    Ok((fault(kind, edge, worse_edge.map(|edge| forest.witness(storage, edge)).transpose()?), summary))
}
