//! Every result by its definition, with recursion, sets and maps.

use std::collections::{BTreeMap, BTreeSet};

/// Two vertex numbers and a weight.
pub(super) type Edge = (usize, usize, f64);

/// A leaf, or the merge of two subtrees.
pub(super) struct Subtree {
    /// In ascending order.
    pub members: Vec<usize>,
    pub weight: f64,
    /// The number that SciPy gives it.
    pub number: usize,
    pub children: Vec<usize>,
}

pub(super) struct Oracle {
    pub vertices: usize,
    pub forest: Vec<Edge>,
    /// The leaves, and then the merges in order.
    pub subtrees: Vec<Subtree>,
}

impl Oracle {
    pub(super) fn new(vertices: usize, edges: &[Edge]) -> Self {
        let mut sorted: Vec<_> = edges.iter().map(|&(u, v, weight)| (weight, u.min(v), u.max(v))).collect();
        sorted.sort_by(|a, b| a.partial_cmp(b).unwrap());
        let leaf = |v| Subtree { members: vec![v], weight: 0.0, number: v, children: Vec::new() };
        let (mut subtrees, mut forest): (Vec<_>, _) = ((0..vertices).map(leaf).collect(), Vec::new());
        let mut top: Vec<_> = (0..vertices).collect();
        for (weight, u, v) in sorted {
            let mut children = vec![top[u], top[v]];
            if children[0] != children[1] {
                children.sort_by_key(|&child| subtrees[child].members[0]);
                let mut members = [&subtrees[children[0]].members[..], &subtrees[children[1]].members].concat();
                members.sort();
                members.iter().for_each(|&member| top[member] = subtrees.len());
                subtrees.push(Subtree { members, weight, number: subtrees.len(), children });
                forest.push((u, v, weight));
            }
        }
        Self { vertices, forest, subtrees }
    }

    /// The clusters after so many merges, in the order of their smallest members.
    pub(super) fn clusters_after(&self, merges: usize) -> Vec<&Subtree> {
        let made = &self.subtrees[..self.vertices + merges];
        let merged: BTreeSet<_> = made.iter().flat_map(|subtree| &subtree.children).collect();
        let mut clusters: Vec<_> = made.iter().filter(|subtree| !merged.contains(&subtree.number)).collect();
        clusters.sort_by_key(|cluster| cluster.members[0]);
        clusters
    }

    pub(super) fn merges_within(&self, threshold: f64) -> usize {
        self.forest.iter().filter(|edge| edge.2 <= threshold).count()
    }

    /// The member of each of `clusters` whose removal leaves the smallest largest piece.
    pub(super) fn centroids(&self, clusters: &[&Subtree]) -> Vec<usize> {
        let mut neighbours = vec![Vec::new(); self.vertices];
        for &(u, v, _) in &self.forest {
            neighbours[u].push(v);
            neighbours[v].push(u);
        }
        let centroid = |members: &[usize]| {
            // Each vertex with the place of its parent, in breadth-first order.
            let (mut order, mut at) = (vec![(members[0], 0)], 0);
            while let Some(&(vertex, parent)) = order.get(at) {
                let from = order[parent].0;
                let below =
                    neighbours[vertex].iter().filter(|&&next| next != from && members.binary_search(&next).is_ok());
                order.extend(below.map(|&next| (next, at)));
                at += 1;
            }
            let (mut sizes, mut largest) = (vec![1; order.len()], vec![0; order.len()]);
            for (at, &(_, parent)) in order.iter().enumerate().skip(1).rev() {
                sizes[parent] += sizes[at];
                largest[parent] = largest[parent].max(sizes[at]);
            }
            (0..order.len()).map(|at| (largest[at].max(order.len() - sizes[at]), order[at].0)).min().unwrap().1
        };
        clusters.iter().map(|cluster| centroid(&cluster.members)).collect()
    }

    pub(super) fn newick(&self, subtree: &Subtree, name: &dyn Fn(usize) -> String) -> String {
        let branch = |&child: &usize| {
            let child = &self.subtrees[child];
            format!("{}:{:?}", self.newick(child, name), subtree.weight - child.weight)
        };
        match &subtree.children[..] {
            [] => name(subtree.number),
            children => format!("({})", children.iter().map(branch).collect::<Vec<_>>().join(",")),
        }
    }

    /// HDBSCAN's clusters, in the order of their smallest members.
    pub(super) fn stable_clusters(&self, least: usize) -> Vec<&Subtree> {
        let mut large = self.clusters_after(self.forest.len());
        large.retain(|component| component.members.len() >= least);
        let mut kept = match large[..] {
            [root] => self.follow(root, 0.0, least).2,
            _ => large.into_iter().flat_map(|component| self.choose(component, 0.0, least).1).collect(),
        };
        kept.sort_by_key(|cluster| cluster.members[0]);
        kept
    }

    /// The best sum of stabilities within the cluster that is born as `subtree` at the λ `birth`, and those clusters.
    fn choose<'a>(&'a self, subtree: &'a Subtree, birth: f64, least: usize) -> (f64, Vec<&'a Subtree>) {
        let (own, below, kept) = self.follow(subtree, birth, least);
        if own >= below { (own, vec![subtree]) } else { (below, kept) }
    }

    /// The stability of that cluster, and the best choice below it.
    fn follow<'a>(&'a self, mut subtree: &'a Subtree, birth: f64, least: usize) -> (f64, f64, Vec<&'a Subtree>) {
        let mut stability = 0.0;
        loop {
            let lambda = 1.0 / subtree.weight;
            let children = subtree.children.iter().map(|&child| &self.subtrees[child]);
            let large: Vec<_> = children.filter(|child| child.members.len() >= least).collect();
            let staying = if let [only] = large[..] { only.members.len() } else { 0 };
            stability += (subtree.members.len() - staying) as f64 * if lambda == birth { 0.0 } else { lambda - birth };
            if let [only] = large[..] {
                subtree = only;
                continue;
            }
            let (sums, kept): (Vec<_>, Vec<_>) =
                large.into_iter().map(|child| self.choose(child, lambda, least)).unzip();
            return (stability, sums.iter().sum(), kept.concat());
        }
    }
}

/// `edges` with mutual reachability distances for weights, and without those that are then infinite.
pub(super) fn mutual_reachability(vertices: usize, edges: &[Edge], min_samples: usize) -> Vec<Edge> {
    let mut nearest = vec![BTreeMap::new(); vertices];
    for (u, v, weight) in edges.iter().filter(|edge| edge.0 != edge.1).flat_map(|&(u, v, w)| [(u, v, w), (v, u, w)]) {
        let best: &mut f64 = nearest[u].entry(v).or_insert(weight);
        *best = best.min(weight);
    }
    let core = |neighbours: BTreeMap<usize, f64>| {
        let mut distances: Vec<_> = neighbours.into_values().chain([0.0]).collect();
        distances.sort_by(f64::total_cmp);
        distances.get(min_samples - 1).copied().unwrap_or(f64::INFINITY)
    };
    let cores: Vec<_> = nearest.into_iter().map(core).collect();
    edges
        .iter()
        .map(|&(u, v, weight)| (u, v, weight.max(cores[u]).max(cores[v])))
        .filter(|edge| edge.2.is_finite())
        .collect()
}
