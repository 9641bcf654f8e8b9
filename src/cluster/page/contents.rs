//! All that the page shows of a forest, gathered in two scans of its dendrogram.

use super::axis::{Axis, WeightSummary};
use super::branches::{Branch, BranchFinder};
use super::merge::{SizedMerge, Subtree};
use super::sizes::{SizeCounts, class_starts};
use super::stops::{Outline, StopRecorder, Stops};
use crate::cluster::tree::Tree;
use crate::dendrogram::Cut;
use crate::error::Result;
use crate::format::Direction;
use crate::graph::{Record, Vertex, Weight, Word};
use crate::solve::numbered::NumberedForest;
use crate::storage::{ListWriter, Reservation, Storage};

/// Covers the stops and the page's text, which take up to 0.5 MB each for a billion vertices.
const PAGE_BYTES: usize = 3 << 19;
/// The largest forest that is drawn edge by edge.
const MOST_DRAWN_VERTICES: u64 = 150;
/// Longer names are cut.
const MOST_NAME_CHARACTERS: usize = 80;
/// The merges between reports to the monitor, which take a few milliseconds.
const PROGRESS_STEP: u64 = 1 << 16;

pub(super) struct Contents {
    pub vertices: u64,
    pub merges: u64,
    pub direction: Direction,
    pub axis: Axis,
    pub stops: Stops,
    pub class_starts: Vec<u64>,
    pub branches: Vec<Branch>,
    /// The name of each branch's vertex.
    pub branch_names: Vec<String>,
    pub small_forest: Option<SmallForest>,
    _memory: Reservation,
}

/// A forest that is small enough to draw.
pub(super) struct SmallForest {
    pub names: Vec<String>,
    /// The ends of each edge, from the best edge to the worst.
    pub ends: Vec<[usize; 2]>,
    pub weights: Vec<Weight>,
}

impl Contents {
    /// Gives `own_cut` a stop of its own. Advances the monitor by two for each edge.
    pub(super) fn gather<W: Word>(tree: &Tree<W>, own_cut: Option<Cut>) -> Result<Self> {
        let Tree { storage, forest, dendrogram } = tree;
        let (vertices, merges, direction) = (tree.vertices(), tree.merges(), forest.direction());
        let (mut finder, mut weights) = (BranchFinder::default(), WeightSummary::new(merges));
        let mut largest_component = 0;
        dendrogram.roots.reader(storage)?.for_each(|roots| {
            for &root in roots {
                largest_component = root.size().max(largest_component);
                finder.add_component(Subtree::new(root, vertices));
            }
            storage.monitor.check()
        })?;
        top_down(tree, |merge| {
            finder.add_merge(merge);
            weights.add(merge.weight);
        })?;
        let (branches, axis, class_starts) = (finder.finish(), Axis::new(&weights), class_starts(largest_component));

        // Names come before the page takes its memory, since finding long names on disk may need most of the budget.
        let branch_names = names(storage, forest, branches.iter().map(|branch| branch.vertex).collect())?;
        let small_forest = (vertices <= MOST_DRAWN_VERTICES).then(|| SmallForest::read(storage, forest)).transpose()?;
        // The cap matters only in the budgets of tests, which are far below the least that a user can give.
        let bytes = PAGE_BYTES.min(storage.budget.total() / 3) + SizeCounts::most_bytes(vertices);
        let _memory = storage.budget.reserve(bytes, "the page")?;

        let mut recorder = StopRecorder::new(Outline {
            vertices,
            merges,
            largest_component,
            direction,
            axis: &axis,
            branches: &branches,
            class_starts: &class_starts,
            own_cut,
        });
        tree.bottom_up(|rank, node, edge| {
            recorder.add_merge(&SizedMerge::new(node, rank, forest.weight(edge), vertices));
            report_progress(storage, rank)
        })?;
        let stops = recorder.finish();
        Ok(Self {
            vertices,
            merges,
            direction,
            axis,
            stops,
            class_starts,
            branches,
            branch_names,
            small_forest,
            _memory,
        })
    }
}

impl SmallForest {
    fn read(storage: &Storage, forest: &NumberedForest) -> Result<Self> {
        let names = names(storage, forest, (0..forest.vertices).collect())?;
        let (mut ends, mut weights, mut edges) = (Vec::new(), Vec::new(), forest.edges.reader(storage)?);
        while let Some(edge) = edges.next()? {
            ends.push(edge.ends().into());
            weights.push(forest.weight(&edge));
        }
        Ok(Self { names, ends, weights })
    }
}

/// Hands `visit` each merge, from the last to the first.
fn top_down<W: Word>(tree: &Tree<W>, mut visit: impl FnMut(&SizedMerge)) -> Result<()> {
    let Tree { storage, forest, dendrogram } = tree;
    let mut nodes = dendrogram.nodes.backwards(storage, tree.merges())?;
    let mut edges = forest.edges.backwards(storage, tree.merges())?;
    (0..tree.merges()).rev().try_for_each(|rank| {
        visit(&SizedMerge::new(nodes.take()?, rank, forest.weight(&edges.take()?), tree.vertices()));
        report_progress(storage, rank)
    })
}

/// The ids of `vertices`, shortened.
fn names(storage: &Storage, forest: &NumberedForest, vertices: Vec<u64>) -> Result<Vec<String>> {
    let mut list = ListWriter::new(storage, vertices.len() as u64)?;
    list.extend(&vertices)?;
    let mut ids = forest.ids.ids_of(storage, list.finish()?)?;
    let name = |id: Vertex<'_>| match id {
        Vertex::Name(name) => shortened(name, MOST_NAME_CHARACTERS),
        number => number.to_string(),
    };
    vertices.iter().map(|_| ids.next().map(name)).collect()
}

fn report_progress(storage: &Storage, rank: u64) -> Result<()> {
    if !(rank + 1).is_multiple_of(PROGRESS_STEP) {
        return Ok(());
    }
    storage.monitor.advance(PROGRESS_STEP);
    storage.monitor.check()
}

/// `text`, or its start and end with an ellipsis between them, in `most` characters. Long names often differ only at one
/// end, as paths and addresses do.
pub(super) fn shortened(text: &str, most: usize) -> String {
    if text.chars().nth(most).is_none() {
        return text.to_owned();
    }
    let end: Vec<_> = text.chars().rev().take((most - 1) / 2).collect();
    text.chars().take(most / 2).chain(['…']).chain(end.into_iter().rev()).collect()
}
