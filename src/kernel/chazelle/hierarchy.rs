//! The tree of clusters. A cluster's graph has a vertex for each child, but a fused child shares a sibling's vertex.

use bytemuck::{Pod, Zeroable};

use super::arena::{self, Arena};

/// The link from a vertex or a finished cluster to its parent.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ParentLink {
    parent: u32,
    parent_height: u32,
    /// The child's vertex number in the parent's graph.
    slot: u32,
}

/// A vertex or a cluster.
#[derive(Clone, Copy)]
pub(super) enum Member {
    Vertex(u32),
    Cluster(u32),
}

/// The lowest cluster that holds both ends of an edge, and the ends as vertices of that cluster's graph.
pub(super) struct CommonCluster {
    pub cluster: u32,
    pub a: u32,
    pub b: u32,
}

pub(super) struct Hierarchy<'a> {
    vertices: usize,
    /// The links of the vertices, followed by the links of the clusters.
    parent_links: &'a mut [ParentLink],
    children: &'a mut [u32],
    clusters: usize,
}

impl<'a> Hierarchy<'a> {
    /// An upper bound: a cluster is opened only for a full node, and there are at most n / 2^h full nodes of height h.
    pub(super) fn max_clusters(vertices: u64) -> u64 {
        2 * vertices
    }

    pub(super) fn words(vertices: u64) -> u64 {
        arena::words::<ParentLink>(vertices + Self::max_clusters(vertices)) + Self::max_clusters(vertices)
    }

    pub(super) fn new(vertices: usize, arena: &mut Arena<'a>) -> Self {
        let clusters = Self::max_clusters(vertices as u64) as usize;
        Self { vertices, parent_links: arena.take(vertices + clusters), children: arena.take(clusters), clusters: 0 }
    }

    pub(super) fn vertices(&self) -> usize {
        self.vertices
    }

    pub(super) fn clusters(&self) -> usize {
        self.clusters
    }

    /// The number of children of `cluster`, not counting fused children.
    pub(super) fn children(&self, cluster: u32) -> u32 {
        self.children[cluster as usize]
    }

    /// A new cluster of `height` with one child.
    pub(super) fn open(&mut self, height: u32, child: Member) -> u32 {
        let cluster = self.clusters as u32;
        self.children[self.clusters] = 0;
        self.clusters += 1;
        self.adopt(cluster, height, child);
        cluster
    }

    /// Gives `parent`, which is higher than `child`, one more child.
    pub(super) fn adopt(&mut self, parent: u32, parent_height: u32, child: Member) {
        self.parent_links[self.index(child)] = ParentLink { parent, parent_height, slot: self.children(parent) };
        self.children[parent as usize] += 1;
    }

    /// Fuses `child` with the child of `parent` that holds `vertex`.
    pub(super) fn fuse(&mut self, parent: u32, vertex: u32, child: Member) {
        let mut link = self.parent_links[vertex as usize];
        while link.parent != parent {
            link = self.above(link);
        }
        self.parent_links[self.index(child)] = link;
    }

    #[inline]
    pub(super) fn common_cluster(&self, a: u32, b: u32) -> CommonCluster {
        let (mut a, mut b) = (self.parent_links[a as usize], self.parent_links[b as usize]);
        while a.parent != b.parent {
            if a.parent_height <= b.parent_height { a = self.above(a) } else { b = self.above(b) }
        }
        CommonCluster { cluster: a.parent, a: a.slot, b: b.slot }
    }

    fn above(&self, link: ParentLink) -> ParentLink {
        self.parent_links[self.index(Member::Cluster(link.parent))]
    }

    fn index(&self, member: Member) -> usize {
        match member {
            Member::Vertex(vertex) => vertex as usize,
            Member::Cluster(cluster) => self.vertices + cluster as usize,
        }
    }
}
