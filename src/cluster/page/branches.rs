//! The top of the dendrogram: its largest branches, found in one scan from the last merge to the first.
//!
//! A branch is a heavy path. It starts at a vertex, goes on through each merge in which it is the larger side, and ends
//! as the smaller side of a merge or as a component. A branch ends smaller than the one that it joins, so the largest
//! branches form a dendrogram of their own. The last merges would not do: most of them add one vertex to a giant.

use std::collections::BTreeMap;

use serde::Serialize;

use super::merge::{SizedMerge, Subtree};

/// As many rows as fit on a screen.
const MOST_BRANCHES: usize = 40;

/// A row of the dendrogram on the page.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Branch {
    /// The number of the vertex at which the branch starts.
    pub vertex: u64,
    /// The row of the branch that this one joins, which is an earlier row. `None` for a component.
    pub parent: Option<usize>,
    /// The place of the branch by its final size, from 0 for the largest.
    pub size_rank: usize,
}

/// A branch that is among the largest so far.
#[derive(Clone, Copy)]
struct Candidate {
    /// The cluster with which the branch ends. Its node identifies the branch.
    end: Subtree,
    /// The merge that ends the branch, unless the branch is a component.
    join: Option<Join>,
}

#[derive(Clone, Copy)]
struct Join {
    node: u64,
    /// The node with which the other, larger branch ends.
    parent: u64,
}

impl Candidate {
    /// Larger branches are preferred, then components, and then those that end later.
    fn priority(&self) -> (u64, u64) {
        (self.end.size, self.join.map_or(u64::MAX - self.end.node, |join| join.node))
    }
}

#[derive(Default)]
pub(super) struct BranchFinder {
    /// Each candidate under the lowest of its nodes that the scan has come to know. In the end that is a vertex.
    candidates: BTreeMap<u64, Candidate>,
    /// The priority that a branch must exceed to become a candidate.
    least_priority: (u64, u64),
}

impl BranchFinder {
    /// Takes a component. All of them come before the merges.
    pub(super) fn add_component(&mut self, component: Subtree) {
        self.offer(Candidate { end: component, join: None });
    }

    /// Takes each merge, from the last to the first.
    pub(super) fn add_merge(&mut self, merge: &SizedMerge) {
        let Some(entry) = self.candidates.last_entry().filter(|entry| *entry.key() == merge.node) else { return };
        let branch = entry.remove();
        self.candidates.insert(merge.larger.node, branch);
        self.offer(Candidate { end: merge.smaller, join: Some(Join { node: merge.node, parent: branch.end.node }) });
    }

    fn offer(&mut self, candidate: Candidate) {
        if candidate.priority() <= self.least_priority {
            return;
        }
        self.candidates.insert(candidate.end.node, candidate);
        if self.candidates.len() > MOST_BRANCHES {
            self.least_priority = self.candidates.values().map(Candidate::priority).min().unwrap_or_default();
            self.candidates.retain(|_, kept| kept.priority() > self.least_priority);
        }
    }

    /// The branches, in an order in which no lines cross: each is followed by those that join it, the earliest first.
    pub(super) fn finish(self) -> Vec<Branch> {
        let mut largest_first: Vec<_> = self.candidates.into_iter().collect();
        largest_first.sort_by_key(|(_, candidate)| std::cmp::Reverse(candidate.priority()));
        let joining = |parent: Option<u64>| {
            let join = |rank: &usize| largest_first[*rank].1.join;
            let mut ranks: Vec<_> = (0..largest_first.len()).collect();
            ranks.retain(|rank| join(rank).map(|join| join.parent) == parent);
            ranks.sort_by_key(|rank| join(rank).map(|join| join.node));
            ranks.into_iter().rev()
        };
        let mut rows = Vec::new();
        let mut waiting: Vec<_> = joining(None).map(|rank| (rank, None)).collect();
        while let Some((size_rank, parent)) = waiting.pop() {
            let (vertex, candidate) = largest_first[size_rank];
            waiting.extend(joining(Some(candidate.end.node)).map(|rank| (rank, Some(rows.len()))));
            rows.push(Branch { vertex, parent, size_rank });
        }
        rows
    }
}
