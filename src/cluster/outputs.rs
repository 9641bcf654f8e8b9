//! Where the results of a clustering go.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::dendrogram::Merge;
use crate::error::Result;
use crate::format::write::{Destination, Output, Target};
use crate::graph::Vertex;
use crate::solve::checkpoint::RunOutput;
use crate::storage::Storage;

/// A vertex, and its cluster at each cut.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LabelRow<'a> {
    /// The vertex. Rows come in the order of the ids.
    pub vertex: Vertex<'a>,
    /// The name of its cluster at each cut, or `None` if HDBSCAN finds it to be noise.
    pub labels: &'a [Option<Vertex<'a>>],
    /// A number for each of those clusters, which no other cluster of the same cut has. Unless earlier names are kept,
    /// it is the number of the row, counted from 0, of the vertex that names the cluster.
    pub numbers: &'a [Option<u64>],
}

pub(super) type LabelVisitor<'a> = Box<dyn FnMut(LabelRow<'_>) -> io::Result<()> + Send + 'a>;
pub(super) type MergeVisitor<'a> = Box<dyn FnMut(Merge) -> io::Result<()> + Send + 'a>;

/// The results that [`cluster`](crate::cluster) is to give. Tables are `.tsv`, `.csv` or `.parquet`. No file is replaced
/// before all have been written.
#[derive(Default)]
pub struct ClusterOutputs<'a> {
    pub(super) labels: Option<Output<'a>>,
    pub(super) label_visitor: Option<LabelVisitor<'a>>,
    linkage: Option<Output<'a>>,
    merge_visitor: Option<MergeVisitor<'a>>,
    sizes: Option<Output<'a>>,
    profile: Option<Output<'a>>,
    newick: Option<PathBuf>,
    html: Option<PathBuf>,
}

impl<'a> ClusterOutputs<'a> {
    /// A table with a row for each vertex, in the order of the ids: the vertex, and then its cluster at each cut.
    pub fn labels(self, output: Output<'a>) -> Self {
        Self { labels: Some(output), ..self }
    }

    /// Calls `visitor` with each row of labels. An error from `visitor` ends the run.
    pub fn visit_labels(self, visitor: impl FnMut(LabelRow<'_>) -> io::Result<()> + Send + 'a) -> Self {
        Self { label_visitor: Some(Box::new(visitor)), ..self }
    }

    /// SciPy's linkage matrix, as a table. The last rows join separate components, in the order of their smallest ids.
    pub fn linkage(self, output: Output<'a>) -> Self {
        Self { linkage: Some(output), ..self }
    }

    /// Calls `visitor` with each row of the linkage matrix. An error from `visitor` ends the run.
    pub fn visit_linkage(self, visitor: impl FnMut(Merge) -> io::Result<()> + Send + 'a) -> Self {
        Self { merge_visitor: Some(Box::new(visitor)), ..self }
    }

    /// A table with a row for each cluster of each cut: `cut`, `cluster` and `size`.
    pub fn sizes(self, output: Output<'a>) -> Self {
        Self { sizes: Some(output), ..self }
    }

    /// A table with a row for each distinct weight of the forest: `weight`, `clusters`, `singletons` and `largest`.
    pub fn profile(self, output: Output<'a>) -> Self {
        Self { profile: Some(output), ..self }
    }

    /// The dendrogram in Newick's format, with a line for each component. `-` is standard output.
    pub fn newick(self, path: impl AsRef<Path>) -> Self {
        Self { newick: Some(path.as_ref().to_owned()), ..self }
    }

    /// One HTML page on which to choose a threshold. It is under 2 MB, and needs no other file. `-` is standard output.
    pub fn html(self, path: impl AsRef<Path>) -> Self {
        Self { html: Some(path.as_ref().to_owned()), ..self }
    }

    /// Whether some output shows the merges above the cuts too.
    pub(super) fn need_whole_dendrogram(&self) -> bool {
        self.linkage.is_some()
            || self.merge_visitor.is_some()
            || self.profile.is_some()
            || self.texts().next().is_some()
    }

    fn tables(&self) -> [&Option<Output<'a>>; 4] {
        [&self.labels, &self.linkage, &self.sizes, &self.profile]
    }

    /// The files that are not tables.
    fn texts(&self) -> impl Iterator<Item = &PathBuf> {
        self.newick.iter().chain(&self.html)
    }

    /// Opens every file, and fails now if one cannot be written. Takes no memory from the budget.
    pub(super) fn open(self, storage: &Storage) -> Result<OpenOutputs<'a>> {
        let table =
            |output: Option<Output<'a>>, what| output.map(|output| output.open_table(storage, what)).transpose();
        let text = |path: Option<PathBuf>| path.map(|path| Target::file_or_stdout(&path)).transpose();
        Ok(OpenOutputs {
            labels: table(self.labels, "clusters")?,
            label_visitor: self.label_visitor,
            linkage: table(self.linkage, "linkage matrices")?,
            merge_visitor: self.merge_visitor,
            sizes: table(self.sizes, "sizes")?,
            profile: table(self.profile, "profiles")?,
            newick: text(self.newick)?,
            html: text(self.html)?,
        })
    }
}

impl fmt::Debug for ClusterOutputs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("ClusterOutputs");
        shown.field("labels", &self.labels).field("linkage", &self.linkage).field("sizes", &self.sizes);
        shown
            .field("profile", &self.profile)
            .field("newick", &self.newick)
            .field("html", &self.html)
            .finish_non_exhaustive()
    }
}

/// The outputs of a run that has a checkpoint.
pub(super) struct CheckpointedOutputs<'a> {
    pub outputs: ClusterOutputs<'a>,
    /// What the forest depends on, beside the input and the options of `solve`.
    pub identity: String,
}

impl RunOutput for CheckpointedOutputs<'_> {
    fn identity(&self) -> Option<String> {
        Some(self.identity.clone())
    }

    fn duplicate(&self) -> Option<Self> {
        let old = &self.outputs;
        let copy =
            |output: &Option<Output<'_>>| output.as_ref().map_or(Some(None), |output| output.duplicate().map(Some));
        let [labels, linkage, sizes, profile] = old.tables().map(copy);
        let outputs = ClusterOutputs {
            labels: labels?,
            linkage: linkage?,
            sizes: sizes?,
            profile: profile?,
            newick: old.newick.clone(),
            html: old.html.clone(),
            label_visitor: None,
            merge_visitor: None,
        };
        (old.label_visitor.is_none() && old.merge_visitor.is_none())
            .then(|| Self { outputs, identity: self.identity.clone() })
    }

    fn is_untouched(&self, storage: &Storage) -> bool {
        self.outputs.tables().into_iter().flatten().all(|table| table.is_untouched(storage))
            && self.outputs.texts().all(|path| Output::file(path).is_untouched(storage))
    }
}

/// Outputs that are known to be writable. Dropping them leaves no trace.
pub(super) struct OpenOutputs<'a> {
    pub labels: Option<Destination<'a>>,
    pub label_visitor: Option<LabelVisitor<'a>>,
    pub linkage: Option<Destination<'a>>,
    pub merge_visitor: Option<MergeVisitor<'a>>,
    pub sizes: Option<Destination<'a>>,
    pub profile: Option<Destination<'a>>,
    pub newick: Option<Target>,
    pub html: Option<Target>,
}
