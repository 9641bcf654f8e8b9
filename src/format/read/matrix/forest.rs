//! The minimum spanning forest of a matrix's rows so far, kept in a few words for each vertex.
//!
//! An entry that is worse than every edge on the forest's path between its ends is in no minimum forest (the cycle
//! property). With the vertices in the leaf order of the forest's dendrogram, the worst edge between two vertices is
//! the worst of the edges that part neighbouring leaves between them. So one pass over that order tests a whole row.
//! The entries that pass are merged into the forest by Kruskal's algorithm, many at a time.

use std::cmp::Ordering;

/// The most that a forest takes for each vertex, which is while it merges.
pub(super) const VERTEX_BYTES: usize = 112;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub weight: f64,
    pub row: u32,
    pub column: u32,
}

impl Entry {
    /// Compares by weight, and then by the `ranks` of the ends. Neither weight may be NaN.
    #[inline(always)]
    fn compare(self, other: Self, ranks: &[u32]) -> Ordering {
        let ends = |entry: Self| {
            let (row, column) = (ranks[entry.row as usize], ranks[entry.column as usize]);
            u64::from(row.min(column)) << 32 | u64::from(row.max(column))
        };
        self.weight.partial_cmp(&other.weight).unwrap_or(Ordering::Equal).then_with(|| ends(self).cmp(&ends(other)))
    }
}

#[derive(Default)]
pub(super) struct Forest {
    /// The forest as of the last merge, best edge first.
    edges: Vec<Entry>,
    /// The vertices as of the last merge, in leaf order, and the place of each vertex in that order.
    leaves: Vec<u32>,
    places: Vec<u32>,
    /// The index of the edge that parts each leaf from the next. Between two trees it is [`NONE`].
    gaps: Vec<u32>,
    /// The entries that have passed since the last merge, and the index of the latest in each column.
    candidates: Vec<Entry>,
    latest: Vec<u32>,
}

/// One row of the matrix. A weight is NaN where the row has no entry.
#[derive(Clone, Copy)]
struct Row<'a> {
    index: usize,
    weights: &'a [f64],
    ranks: &'a [u32],
}

impl Row<'_> {
    #[inline(always)]
    fn entry(self, column: usize) -> Entry {
        Entry { weight: self.weights[column], row: self.index as u32, column: column as u32 }
    }
}

impl Forest {
    /// Adds the row of the vertex `index`. `weights` and `ranks` have a value for each vertex so far. A later call may
    /// have more vertices, but must rank the earlier ones in the same order.
    pub(super) fn add_row(&mut self, index: usize, weights: &[f64], ranks: &[u32]) {
        let row = Row { index, weights, ranks };
        self.latest.resize(weights.len(), NONE);
        // A vertex that has no edge yet is tested as if its best entry were in the forest already.
        let link = if self.has_edge(index) { None } else { self.best_link(row) };
        let start = link.map_or(index, |link| link.column as usize);
        let mut untested = 0;
        if self.has_edge(start) {
            let (leaves, gaps) = (std::mem::take(&mut self.leaves), std::mem::take(&mut self.gaps));
            let place = self.places[start] as usize;
            link.into_iter().for_each(|link| self.keep(link, row));
            self.test(gaps[place..].iter().zip(&leaves[place + 1..]), link, row);
            self.test(gaps[..place].iter().zip(&leaves[..place]).rev(), link, row);
            untested = leaves.len();
            (self.leaves, self.gaps) = (leaves, gaps);
        }
        for column in (untested..weights.len()).filter(|&column| !weights[column].is_nan()) {
            self.keep(row.entry(column), row);
        }
        // One row alone never causes a merge, so the next row can replace its candidates.
        if self.candidates.len() >= weights.len() + weights.len() / 4 {
            self.merge(ranks);
        }
    }

    /// The edges of the forest of all rows so far.
    pub(super) fn edges(&mut self, ranks: &[u32]) -> &[Entry] {
        self.merge(ranks);
        &self.edges
    }

    fn has_edge(&self, vertex: usize) -> bool {
        let is_edge = |gap: u32| self.gaps.get(gap as usize).is_some_and(|&edge| edge != NONE);
        self.places.get(vertex).is_some_and(|&place| is_edge(place) || is_edge(place.wrapping_sub(1)))
    }

    /// The best entry of `row` whose column has an edge.
    fn best_link(&self, row: Row<'_>) -> Option<Entry> {
        let (mut best, mut limit) = (None, f64::INFINITY);
        for (column, &weight) in row.weights[..self.leaves.len()].iter().enumerate() {
            if weight <= limit
                && best.is_none_or(|best| row.entry(column).compare(best, row.ranks).is_lt())
                && self.has_edge(column)
            {
                (best, limit) = (Some(row.entry(column)), weight);
            }
        }
        best
    }

    /// Keeps the entries of `row` that beat the path to their column. Each of `steps` is a gap and the leaf beyond it,
    /// going away from the row's vertex, or from the column of its `link`.
    fn test<'s>(&mut self, steps: impl Iterator<Item = (&'s u32, &'s u32)>, link: Option<Entry>, row: Row<'_>) {
        let edges = std::mem::take(&mut self.edges);
        let least = link.map_or(f64::NEG_INFINITY, |link| link.weight);
        let limit_at = |worst: u32| edges.get(worst as usize).map_or(f64::INFINITY, |edge| edge.weight).max(least);
        let (mut worst, mut limit) = (0, limit_at(0));
        for (&gap, &leaf) in steps {
            if gap > worst {
                (worst, limit) = (gap, limit_at(gap));
            }
            if row.weights[leaf as usize] <= limit {
                let entry = row.entry(leaf as usize);
                let beats = |other: Entry| entry.compare(other, row.ranks).is_lt();
                if edges.get(worst as usize).is_none_or(|&edge| beats(edge)) || link.is_some_and(beats) {
                    self.keep(entry, row);
                }
            }
        }
        self.edges = edges;
    }

    /// Makes `entry` a candidate. Where samples are sorted along a line, each row beats the row before it in every
    /// later column. So the column's latest candidate is replaced if it is the worst of a triangle with `entry`.
    fn keep(&mut self, entry: Entry, row: Row<'_>) {
        let latest = self.latest[entry.column as usize] as usize;
        if let Some(&old) = self.candidates.get(latest) {
            let in_row = Some(row.entry(old.row as usize)).filter(|third| !third.weight.is_nan());
            let in_column = self.candidates.get(self.latest[row.index] as usize).filter(|third| third.row == old.row);
            let beats_old = |other: Entry| other.compare(old, row.ranks).is_lt();
            if beats_old(entry) && in_row.or(in_column.copied()).is_some_and(beats_old) {
                self.candidates[latest] = entry;
                return;
            }
        }
        self.latest[entry.column as usize] = self.candidates.len() as u32;
        self.candidates.push(entry);
    }

    /// Runs Kruskal's algorithm on the edges and the candidates. Each tree is a list of leaves that starts at its root.
    fn merge(&mut self, ranks: &[u32]) {
        let vertices = self.latest.len();
        self.candidates.sort_unstable_by(|a, b| a.compare(*b, ranks));
        let mut parent: Vec<u32> = (0..vertices as u32).collect();
        let (mut last, mut size) = (parent.clone(), vec![1u32; vertices]);
        // The next leaf of the list, and the edge that parts the two.
        let mut next = vec![[NONE; 2]; vertices];
        let mut old = std::mem::replace(&mut self.edges, Vec::with_capacity(vertices)).into_iter().peekable();
        let mut new = self.candidates.drain(..).peekable();
        while let Some(entry) =
            old.next_if(|old| new.peek().is_none_or(|&new| old.compare(new, ranks).is_le())).or_else(|| new.next())
        {
            let mut roots = [entry.row, entry.column].map(|end| find(&mut parent, end as usize));
            if roots[0] == roots[1] {
                continue;
            }
            roots.sort_unstable_by_key(|&root| size[root]);
            let [small, large] = roots;
            next[last[large] as usize] = [small as u32, self.edges.len() as u32];
            (parent[small], last[large], size[large]) = (large as u32, last[small], size[large] + size[small]);
            self.edges.push(entry);
        }
        self.latest.fill(NONE);
        self.leaves.clear();
        self.gaps.clear();
        self.places.resize(vertices, 0);
        for mut leaf in (0..vertices as u32).filter(|&root| parent[root as usize] == root) {
            while let Some(&[following, gap]) = next.get(leaf as usize) {
                self.places[leaf as usize] = self.leaves.len() as u32;
                self.leaves.push(leaf);
                self.gaps.push(gap);
                leaf = following;
            }
        }
    }
}

/// The root of `vertex`, with path halving.
fn find(parent: &mut [u32], mut vertex: usize) -> usize {
    while parent[vertex] as usize != vertex {
        parent[vertex] = parent[parent[vertex] as usize];
        vertex = parent[vertex] as usize;
    }
    vertex
}
