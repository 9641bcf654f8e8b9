//! The heaviest edge on many paths of a forest, in O(m + n) time: Komlós's method (1985) on King's Borůvka tree (1997),
//! with Hagerup's sets of depths in machine words (2009).
//!
//! Borůvka phases on the forest make a tree whose leaves are the vertices. Each node holds the edge that it chose. The
//! heaviest edge on the tree's path between two leaves is also the heaviest on the forest's path between them.
//!
//! A query's path splits at the leaves' lowest common ancestor into two *half paths*. The *top* of a half path is the
//! depth below which the ancestors of the two leaves differ. A set of depths is a 64-bit mask.
//!
//! Each node also owns an aligned range of 2^e *codes* that contains its children's ranges. The node's *depth* is 63 −
//! e, which rises along each path from a root, though not in steps of one. So the first bit in which the codes of two
//! leaves differ gives the top of their half paths. A root holds `Rank::INFINITE`, which stands for "no path".

use bytemuck::{Pod, Zeroable};

use super::minor::{Minor, PhaseTables, prefetch_ends};
use super::proxy::{Graph, NONE, Proxy, Rank};
use crate::error::Result;
use crate::graph::PREFETCH_DISTANCE;
use crate::storage::Buffer;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Node {
    edge: Rank,
    /// At first, the number of codes that the node's children own. Once depths are known, the tops of the half paths
    /// through the node.
    scratch: u64,
    parent: u32,
    child: u32,
    sibling: u32,
    depth: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Leaf {
    code: u64,
    /// At first, the tops of the half paths that end at this leaf. Later, the depths of their heaviest edges.
    depths: u64,
    /// Where the ranks of the heaviest edges start in `answers`.
    start: u32,
    /// The key of the heaviest edge on any of the leaf's half paths.
    max_key: u32,
}

/// The most bytes that [`PathMaxima`] takes for so many vertices and paths.
pub(super) fn min_bytes(vertices: usize, paths: usize) -> usize {
    vertices * (2 * size_of::<Node>() + size_of::<Leaf>()) + max_answers(vertices, paths) * size_of::<Rank>()
}

/// A leaf has at most one answer for each of its paths, and at most one for each of its ancestors.
fn max_answers(vertices: usize, paths: usize) -> usize {
    (2 * paths).min(vertices * (vertices.max(1).ilog2() as usize + 1))
}

/// Drops each edge of `minor` that is heavier than every edge on the path between its ends in `forest`. Leaves `forest`
/// in any state, and returns the number of steps taken.
pub(super) fn drop_heavy(
    graph: &Graph<'_>,
    minor: &mut Minor<'_>,
    forest: &mut [Proxy],
    tables: &mut PhaseTables,
) -> Result<usize> {
    let maxima = PathMaxima::new(graph, Minor { edges: forest, vertices: minor.vertices }, minor.edges, tables)?;
    let steps = maxima.steps + minor.edges.len();
    let leaves = &*maxima.leaves;
    let answers = &*maxima.answers;
    minor.retain(graph, |edge| {
        // Most edges are heavier than all the half paths at both their ends, and need no lookup.
        edge.key <= leaves[edge.a as usize].max_key.max(leaves[edge.b as usize].max_key)
            && half_path_maxima(leaves, answers, edge).iter().any(|&half| !graph.less(half, edge.rank()))
    })?;
    Ok(steps)
}

/// The top of the half paths between two different leaves, as a set of one depth.
#[inline(always)]
fn fork_depth(a: &Leaf, b: &Leaf) -> u64 {
    1 << ((a.code ^ b.code).leading_zeros() - 1)
}

/// The heaviest edges from each end of `path` up to their common ancestor.
#[inline(always)]
fn half_path_maxima(leaves: &[Leaf], answers: &[Rank], path: &Proxy) -> [Rank; 2] {
    let [a, b] = path.ends().map(|v| &leaves[v]);
    let shared = (fork_depth(a, b) << 1) - 1;
    [a, b].map(|leaf| answers[leaf.start as usize + (leaf.depths & shared).count_ones() as usize])
}

/// For each member of `tops`, the least member of `set` above it.
fn successors(tops: u64, set: u64) -> u64 {
    let gaps = !set;
    let above = tops << 1;
    set & (gaps.wrapping_add(above & gaps) | above)
}

/// The member of `set` that has exactly `below` smaller members.
fn select(set: u64, mut below: u32) -> usize {
    [32, 16, 8, 4, 2, 1].into_iter().fold(0, |at, width| {
        let lower = (set >> at & ((1 << width) - 1)).count_ones();
        if below < lower {
            return at;
        }
        below -= lower;
        at + width
    })
}

pub(super) struct PathMaxima<'a> {
    graph: &'a Graph<'a>,
    /// Children come before their parents, and the leaves first.
    nodes: Buffer<Node>,
    leaves: Buffer<Leaf>,
    answers: Buffer<Rank>,
    answered: usize,
    /// The edges of the ancestors of the node that is being visited, by depth.
    ancestors: [Rank; 64],
    /// Edges and nodes visited, and comparisons made.
    pub steps: usize,
}

impl<'a> PathMaxima<'a> {
    /// Finds the heaviest edge of `forest` between the ends of each of `paths`. No path may be a loop.
    pub(super) fn new(
        graph: &'a Graph<'a>,
        forest: Minor<'_>,
        paths: &[Proxy],
        tables: &mut PhaseTables,
    ) -> Result<Self> {
        let vertices = forest.vertices;
        let nodes = graph.buffer(2 * vertices)?;
        let leaves = graph.buffer(vertices)?;
        let answers = graph.buffer(max_answers(vertices, paths.len()))?;
        let mut this =
            Self { graph, nodes, leaves, answers, answered: 0, ancestors: [Rank::INFINITE; 64], steps: paths.len() };
        let len = this.build_tree(forest, tables)?;
        let roots = this.assign_depths(len)?;
        this.assign_codes(roots, 0)?;
        this.collect_queries(paths, len)?;
        this.answer_queries(roots, 0)?;
        Ok(this)
    }

    /// The heaviest edge on one of the paths; `Rank::INFINITE` if the forest does not join its ends.
    #[cfg(test)]
    pub(super) fn heaviest(&self, path: &Proxy) -> Rank {
        let [a, b] = half_path_maxima(&self.leaves, &self.answers, path);
        if self.graph.less(a, b) { b } else { a }
    }

    /// Builds the Borůvka tree, one level a phase, and returns its number of nodes.
    fn build_tree(&mut self, mut forest: Minor<'_>, tables: &mut PhaseTables) -> Result<usize> {
        let mut start = 0;
        while forest.vertices > 0 {
            let end = start + forest.vertices;
            let level = &mut self.nodes[start..end];
            level.fill(Node { edge: Rank::INFINITE, child: NONE, ..Node::zeroed() });
            self.steps += forest.vertices + forest.edges.len();
            tables.phase(self.graph, &mut forest, |v, edge| level[v].edge = edge)?;
            for (node, &label) in level.iter_mut().zip(tables.labels.iter()) {
                node.parent = label.saturating_add(end as u32);
            }
            start = end;
        }
        Ok(start)
    }

    /// Finds the depths, and lists each node's children with the largest range first. Returns the list of roots.
    fn assign_depths(&mut self, len: usize) -> Result<u32> {
        let nodes = &mut self.nodes[..len];
        let mut by_depth = [NONE; 64];
        let mut roots = NONE;
        // Rounding at most doubles the codes at each of at most 30 levels, so there are fewer than 2^62.
        for x in 0..len {
            self.graph.check_cancelled_at(x)?;
            let codes = std::mem::take(&mut nodes[x].scratch).next_power_of_two();
            nodes[x].depth = codes.leading_zeros();
            nodes[x].sibling = std::mem::replace(&mut by_depth[nodes[x].depth as usize], x as u32);
            if let Some(parent) = nodes.get_mut(nodes[x].parent as usize) {
                parent.scratch += codes;
            }
        }
        for mut x in by_depth.into_iter().rev() {
            while let Some(&Node { parent, sibling, .. }) = nodes.get(x as usize) {
                self.graph.check_cancelled_at(x as usize)?;
                let list = nodes.get_mut(parent as usize).map_or(&mut roots, |parent| &mut parent.child);
                nodes[x as usize].sibling = std::mem::replace(list, x);
                x = sibling;
            }
        }
        Ok(roots)
    }

    /// Gives node `x` and its later siblings consecutive ranges from `code` on. Recurses to the depth of the tree.
    fn assign_codes(&mut self, mut x: u32, mut code: u64) -> Result<()> {
        while let Some(&node) = self.nodes.get(x as usize) {
            self.graph.check_cancelled_at(x as usize)?;
            match self.leaves.get_mut(x as usize) {
                Some(leaf) => leaf.code = code,
                None => self.assign_codes(node.child, code)?,
            }
            (x, code) = (node.sibling, code + (1 << (63 - node.depth)));
        }
        Ok(())
    }

    /// Notes at each node the tops of the half paths through the node.
    fn collect_queries(&mut self, paths: &[Proxy], len: usize) -> Result<()> {
        let nodes = &mut self.nodes[..len];
        let leaves = &mut *self.leaves;
        for (i, path) in paths.iter().enumerate() {
            self.graph.check_cancelled_at(i)?;
            prefetch_ends(paths.get(i + PREFETCH_DISTANCE), leaves);
            let [a, b] = path.ends();
            let top = fork_depth(&leaves[a], &leaves[b]);
            leaves[a].depths |= top;
            leaves[b].depths |= top;
        }
        for x in 0..len {
            self.graph.check_cancelled_at(x)?;
            let tops = leaves.get(x).map_or(nodes[x].scratch, |leaf| leaf.depths) & ((1 << nodes[x].depth) - 1);
            nodes[x].scratch = tops;
            if let Some(parent) = nodes.get_mut(nodes[x].parent as usize) {
                parent.scratch |= tops;
            }
        }
        Ok(())
    }

    /// Answers the queries in the subtrees of node `x` and its later siblings. `above` holds the depths of the heaviest
    /// edges on the half paths through their parent. Of these edges, a deeper one is always lighter.
    fn answer_queries(&mut self, mut x: u32, above: u64) -> Result<()> {
        while let Some(&node) = self.nodes.get(x as usize) {
            self.graph.check_cancelled_at(x as usize)?;
            self.ancestors[node.depth as usize] = node.edge;
            let set = successors(node.scratch, above);
            let mut heavier = 0;
            let mut upper = set.count_ones();
            let mut cut = node.depth as usize;
            while heavier < upper {
                let middle = (heavier + upper) / 2;
                let depth = select(set, middle);
                if self.graph.less(self.ancestors[depth], node.edge) {
                    (upper, cut) = (middle, depth);
                } else {
                    heavier = middle + 1;
                }
                self.steps += 1;
            }
            let mut set = successors(node.scratch, set & ((1 << cut) - 1) | 1 << node.depth);
            if let Some(leaf) = self.leaves.get_mut(x as usize) {
                (leaf.depths, leaf.start) = (set, self.answered as u32);
                leaf.max_key = self.ancestors.get(set.trailing_zeros() as usize).map_or(0, |edge| edge.key());
                while set != 0 {
                    self.answers[self.answered] = self.ancestors[set.trailing_zeros() as usize];
                    (self.answered, set) = (self.answered + 1, set & (set - 1));
                }
            } else {
                self.answer_queries(node.child, set)?;
            }
            x = node.sibling;
        }
        Ok(())
    }
}
