//! The steps after the forest, each of which is a phase of the run.

use super::kept_names::KeptNames;
use super::labels::{Labels, Wanted, label};
use super::options::{ClusterOptions, Label, Method};
use super::outputs::OpenOutputs;
use super::partition::Partition;
use super::report::CutSummary;
use super::tables::Labelled;
use super::tree::{Tree, heights, merges_below};
use super::{hdbscan, linkage, newick, page, profile, union_find};
use crate::dendrogram::{Heights, Merge};
use crate::error::{Error, Result};
use crate::format::Direction;
use crate::format::write::Target;
use crate::graph::Word;
use crate::ids::IdMap;
use crate::settings::Setup;
use crate::solve::numbered::NumberedForest;
use crate::storage::PhaseLog;

/// What a column of labels takes beside its blocks: the rest of their pages, and the list of its places on disk.
const COLUMN_BYTES: usize = 8 << 10;

/// Fails unless the budget can serve the columns of so many `cuts`, which may take a quarter of it.
pub(super) fn check_memory(cuts: usize, setup: &Setup) -> Result<()> {
    let room = setup.storage.budget.total() / 4;
    if cuts * COLUMN_BYTES > room {
        let error = Error::memory(format_args!("writing {cuts} cuts"), (cuts * COLUMN_BYTES) as u64, room as u64);
        return Err(error.advise("or give fewer at a time"));
    }
    Ok(())
}

/// What the steps after the forest add to the report.
pub(super) struct Derived {
    pub direction: Direction,
    pub heights: Heights,
    pub cuts: Vec<CutSummary>,
}

/// What is asked for.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub options: &'a ClusterOptions,
    pub methods: &'a [Method],
    pub page_run: &'a page::Run,
    /// Whether some output shows the merges above the cuts too.
    pub needs_whole_dendrogram: bool,
}

/// Writes every output. Files get their names only once all are complete.
pub(super) fn derive(
    request: Request<'_>,
    setup: &Setup,
    forest: NumberedForest,
    outputs: OpenOutputs<'_>,
    phases: &mut PhaseLog,
) -> Result<Derived> {
    let (vertices, merges, direction) = (forest.vertices, forest.edges.len(), forest.direction());
    let heights = heights(&setup.storage, &forest)?;
    let mut steps = Steps { request, setup, outputs, phases, vertices, merges, heights, complete: Vec::new() };
    let is_narrow = u32::try_from(2 * vertices).is_ok() && !setup.has_wide_vertices();
    let clusters = if is_narrow { steps.find_clusters::<u32>(forest) } else { steps.find_clusters::<u64>(forest) }?;
    let cuts = steps.write_clusters(clusters)?;
    let complete = std::mem::take(&mut steps.complete);
    steps.phase("write", None, |_| Target::commit_all(complete))?;
    Ok(Derived { direction, heights, cuts })
}

/// The clusters of each method.
struct Clusters {
    ids: IdMap,
    /// Empty if no output needs the labels.
    columns: Vec<Labels>,
    summaries: Vec<CutSummary>,
}

struct Steps<'a, 'out> {
    request: Request<'a>,
    setup: &'a Setup,
    outputs: OpenOutputs<'out>,
    phases: &'a mut PhaseLog,
    vertices: u64,
    merges: u64,
    heights: Heights,
    /// The files that have been written, and wait for their names.
    complete: Vec<Target>,
}

impl Steps<'_, '_> {
    /// Logs `work` as a phase. `total` is how far `work` advances the monitor, if it does.
    fn phase<T>(
        &mut self,
        name: &'static str,
        total: Option<u64>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.phases.begin(name, if name == "labels" { "vertices" } else { "edges" }, total);
        work(self).inspect(|_| self.phases.end(self.vertices - self.merges, self.merges))
    }

    /// Like [`phase`](Self::phase), for `work` that writes a file.
    fn write(
        &mut self,
        name: &'static str,
        total: Option<u64>,
        work: impl FnOnce() -> Result<Option<Target>>,
    ) -> Result<()> {
        self.phase(name, total, |_| work()).map(|file| self.complete.extend(file))
    }

    fn wanted(&self) -> Wanted {
        let storage = &self.setup.storage;
        // All columns are read side by side.
        let stream_bytes = storage.sizes().stream().min(storage.budget.total() / 4 / self.request.methods.len());
        Wanted { label: self.request.options.label, sizes: self.outputs.sizes.is_some(), stream_bytes }
    }

    /// Finds the clusters, and writes what shows the whole dendrogram on the way.
    fn find_clusters<W: Word>(&mut self, forest: NumberedForest) -> Result<Clusters> {
        let (Request { options, methods, needs_whole_dendrogram, .. }, storage) = (self.request, &self.setup.storage);
        let (OpenOutputs { labels, label_visitor, sizes, .. }, wanted) = (&self.outputs, self.wanted());
        let needs_labels =
            labels.is_some() || label_visitor.is_some() || sizes.is_some() || options.keep_names.is_some();
        let cuts = methods.iter().filter_map(|method| method.cut());
        let merges = cuts.map(|cut| merges_below(storage, &forest, cut)).collect::<Result<Vec<_>>>()?;
        let is_plain = !merges.is_empty() && !needs_whole_dendrogram && wanted.label == Label::Smallest;

        let (ids, columns) = if is_plain && needs_labels && union_find::fits::<W>(storage, self.vertices, wanted) {
            let columns =
                self.phase("cluster", None, |_| union_find::label_cuts::<W>(storage, &forest, &merges, wanted))?;
            (forest.ids, columns)
        } else {
            let tree = self.phase("dendrogram", Some(self.merges), |_| Tree::<W>::build(storage, forest))?;
            self.write_dendrogram(&tree)?;
            let columns = self.phase("cluster", None, |_| match *methods {
                [Method::Hdbscan { min_cluster_size, .. }] => {
                    Ok(vec![label(&tree, &hdbscan::select(&tree, min_cluster_size)?, wanted)?])
                }
                _ if !needs_labels => Ok(Vec::new()),
                _ => merges.iter().map(|&merges| label(&tree, &Partition::Cut { merges }, wanted)).collect(),
            })?;
            (tree.into_ids(), columns)
        };
        let summary = |(index, method): (usize, &Method)| {
            let counts = columns.get(index).map(|column: &Labels| (column.clusters, column.noise));
            let (clusters, noise) = counts.unwrap_or_else(|| (self.vertices - merges[index], 0));
            CutSummary { name: method.column_name(), clusters, noise, kept_names: None, merges: None, splits: None }
        };
        Ok(Clusters { summaries: methods.iter().enumerate().map(summary).collect(), ids, columns })
    }

    fn write_dendrogram<W: Word>(&mut self, tree: &Tree<W>) -> Result<()> {
        let (heights, page_run) = (self.heights, self.request.page_run);
        if let Some(destination) = self.outputs.profile.take() {
            self.write("profile", None, || profile::write(tree, destination))?;
        }
        if let Some(target) = self.outputs.newick.take() {
            self.write("newick", None, || newick::write(tree, heights, target).map(Some))?;
        }
        if let Some(target) = self.outputs.html.take() {
            self.write("page", Some(2 * self.merges), || page::write(tree, page_run, target).map(Some))?;
        }
        let (destination, mut visitor) = (self.outputs.linkage.take(), self.outputs.merge_visitor.take());
        if destination.is_none() && visitor.is_none() {
            return Ok(());
        }
        self.write("link", None, || {
            let mut table =
                destination.map(|table| table.start_typed_table(&tree.storage, Merge::columns())).transpose()?;
            linkage::for_each_row(tree, heights, |merge| {
                table.as_mut().map_or(Ok(()), |table| merge.write(table))?;
                let visited = visitor.as_mut().map_or(Ok(()), |visitor| visitor(merge));
                visited.map_err(|cause| Error::io("hand over a row", cause))
            })?;
            table.map_or(Ok(None), |table| table.complete())
        })
    }

    /// Gives the clusters any earlier names, and writes their sizes and the labels.
    fn write_clusters(&mut self, Clusters { ids, mut columns, mut summaries }: Clusters) -> Result<Vec<CutSummary>> {
        let (Request { options, methods, .. }, setup, vertices) = (self.request, self.setup, self.vertices);
        let kept_names = options.keep_names.as_ref().map(|path| {
            self.phase("keep names", None, |steps| {
                let mut names = KeptNames::new(setup, path, &ids, vertices, steps.wanted().stream_bytes)?;
                for (index, (column, summary)) in columns.iter_mut().zip(&mut summaries).enumerate() {
                    names.rename(index, column, summary)?;
                }
                names.finish()
            })
        });
        let (storage, kept_names) = (&setup.storage, kept_names.transpose()?);
        let labelled = Labelled { storage, vertices, ids: &ids, kept_names, methods, columns };
        if let Some(destination) = self.outputs.sizes.take() {
            self.write("sizes", None, || labelled.write_sizes(destination))?;
        }
        let (destination, visitor) = (self.outputs.labels.take(), self.outputs.label_visitor.take());
        if destination.is_some() || visitor.is_some() {
            let _columns = storage.budget.reserve(methods.len() * COLUMN_BYTES, "the columns of labels")?;
            self.write("labels", Some(vertices), || labelled.write_labels(destination, visitor))?;
        }
        Ok(summaries)
    }
}
