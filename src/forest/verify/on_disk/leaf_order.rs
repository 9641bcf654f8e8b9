//! The leaf order of a forest, by a pass down its dendrogram. A node hands its first child its own first place, and its
//! second child the place after the first child's leaves. The node's edge lies in the *gap* before that place.

use super::numbered::NumberedForest;
use crate::dendrogram::{Dendrogram, TopDown, Visit};
use crate::error::Result;
use crate::graph::{Edge24, Word};
use crate::storage::Storage;

/// What the pass finds. Places count from 1, and a vertex without an edge gets none.
pub(super) enum Step {
    /// A tree starts at `place`.
    Tree {
        place: u64,
    },
    Gap {
        place: u64,
        edge: Edge24,
    },
    Leaf {
        place: u64,
        vertex: u64,
    },
}

/// Hands each step to `visit`. The gaps come from the worst edge to the best. Uses all free memory.
#[inline(always)]
pub(super) fn walk<W: Word>(
    storage: &Storage,
    forest: &NumberedForest,
    dendrogram: &Dendrogram<W>,
    mut visit: impl FnMut(Step) -> Result<()>,
) -> Result<()> {
    const PROGRESS_STEP: u64 = 1 << 14;
    let len = forest.edges.len();
    storage.begin_phase("place", "edges", Some(len));
    let mut edges = forest.edges.backwards(storage, len)?;
    let (mut pass, mut next_tree) = (TopDown::<W, W>::new(storage, dendrogram, len, storage.budget.free())?, 1);
    while let Some(Visit { rank, node, value }) = pass.next()? {
        let mut first = value.get() as u64;
        if first == 0 {
            (first, next_tree) = (next_tree, next_tree + node.size());
            visit(Step::Tree { place: first })?;
        }
        let children = node.children();
        let second = first + children[0].size();
        visit(Step::Gap { place: second, edge: edges.take()? })?;
        for (child, place) in children.into_iter().zip([first, second]) {
            match child.rank() {
                Some(rank) => pass.hand(rank, W::new(place as usize))?,
                None => visit(Step::Leaf { place, vertex: child.smallest() })?,
            }
        }
        if rank % PROGRESS_STEP == 0 {
            storage.monitor.advance(PROGRESS_STEP.min(len - rank));
        }
    }
    Ok(())
}

/// The worst edge in the gaps `first..=last`, which lie in one tree.
pub(super) fn worst_edge<W: Word>(
    storage: &Storage,
    forest: &NumberedForest,
    dendrogram: &Dendrogram<W>,
    [first, last]: [u64; 2],
) -> Result<Edge24> {
    let mut worst = None;
    walk(storage, forest, dendrogram, |step| {
        if let Step::Gap { place, edge } = step
            && (first..=last).contains(&place)
        {
            worst.get_or_insert(edge);
        }
        Ok(())
    })?;
    Ok(worst.expect("each gap of a tree has an edge"))
}
