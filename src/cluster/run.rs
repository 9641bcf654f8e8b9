//! One run, from the input to every output.

use super::kept_names::KeptNames;
use super::labels::{Labels, Wanted, label};
use super::options::{ClusterOptions, Method};
use super::outputs::{CheckpointedOutputs, ClusterOutputs, OpenOutputs};
use super::partition::Partition;
use super::reading::Reading;
use super::report::{ClusterReport, CutSummary};
use super::tables::Labelled;
use super::tree::Tree;
use super::{hdbscan, kept_names, linkage, newick, page, profile};
use crate::dendrogram::{Heights, Merge};
use crate::error::{Error, Result};
use crate::forest::{check_layout, warn_if_sorted_the_other_way};
use crate::format::write::Target;
use crate::format::{Direction, Input, ReadOptions};
use crate::graph::{Batch, Word};
use crate::settings::{Options, Setup};
use crate::solve::checkpoint::state::SavedRun;
use crate::solve::checkpoint::{RunCheckpoint, with_checkpoint};
use crate::solve::numbered::{NumberedForest, solve_numbered};
use crate::storage::PhaseLog;

/// Clusters the vertices of `input`, which is any graph or a saved forest, by single linkage or by HDBSCAN. It stays
/// within the memory of `options` whatever the size of the graph, and the results do not depend on that memory.
///
/// Heavy edges join first if `options.maximum` is set, or if the input is a maximum forest in a `.spw` file.
///
/// ```
/// use spanwood::{ClusterOptions, ClusterOutputs, Cut, Input, Options};
///
/// let edges = [("a", "b", 1.0), ("b", "c", 5.0), ("c", "d", 2.0), ("a", "d", 9.0)];
/// let mut wanted = ClusterOptions::default();
/// wanted.cuts = vec![Cut::Threshold(2.0.into())];
/// let mut rows = Vec::new();
/// let outputs = ClusterOutputs::default()
///     .visit_labels(|row| Ok(rows.push(format!("{} in {}", row.vertex, row.labels[0].unwrap()))));
/// let report = spanwood::cluster(Input::slice(&edges), &wanted, outputs, &Options::default())?;
/// assert_eq!(rows, ["a in a", "b in a", "c in c", "d in c"]);
/// assert_eq!(report.cuts[0].clusters, 2);
/// # Ok::<(), spanwood::Error>(())
/// ```
pub fn cluster(
    input: Input<'_>,
    wanted: &ClusterOptions,
    outputs: ClusterOutputs<'_>,
    options: &Options,
) -> Result<ClusterReport> {
    cluster_with(input, wanted, outputs, options, &Setup::new)
}

/// Fails for the options and outputs that would keep [`cluster`] from starting. Writes nothing.
pub fn check_clusters(wanted: &ClusterOptions, outputs: ClusterOutputs<'_>, options: &Options) -> Result<()> {
    let (methods, setup) = (wanted.methods(options.maximum)?, Setup::new(options)?);
    wanted.keep_names.iter().try_for_each(|path| kept_names::check(path, methods.len(), &setup))?;
    outputs.open(&setup.storage).map(drop)
}

/// Like [`cluster`], with the resources that `set_up` makes of the options.
pub(super) fn cluster_with(
    input: Input<'_>,
    wanted: &ClusterOptions,
    outputs: ClusterOutputs<'_>,
    options: &Options,
    set_up: &dyn Fn(&Options) -> Result<Setup>,
) -> Result<ClusterReport> {
    let (methods, mut setup) = (wanted.methods(options.maximum)?, set_up(options)?);
    check_layout(&input)?;
    if let Some(path) = &wanted.keep_names {
        kept_names::check(path, methods.len(), &setup)?;
    }
    let reading = Reading::new(&input, &methods, outputs.need_whole_dendrogram(), &setup)?;
    let page_run = &page::Run::new(input.named_paths(), methods[0]);
    let (job, needs_all_edges) =
        (Job { wanted, methods: &methods, reading: &reading, page_run }, reading.needs_all_edges(&input)?);
    let read_options = ReadOptions { may_be_forest: true, ..input.options().clone() };
    let input = input.with_options(read_options);
    let Some(folder) = &options.checkpoint else {
        setup.request.needs_all_edges = needs_all_edges;
        return job.run(input, outputs, &setup, None, None);
    };
    let set_up = &|options: &Options| {
        let mut setup = set_up(options)?;
        setup.request.needs_all_edges = needs_all_edges;
        Ok(setup)
    };
    let outputs = CheckpointedOutputs { outputs, identity: reading.identity(&setup) };
    with_checkpoint(input, outputs, options, folder, set_up, |input, outputs, setup, checkpoint, saved| {
        job.run(input, outputs.outputs, setup, checkpoint, saved)
    })
}

#[derive(Clone, Copy)]
struct Job<'a> {
    wanted: &'a ClusterOptions,
    methods: &'a [Method],
    reading: &'a Reading,
    page_run: &'a page::Run,
}

/// What the steps after the forest add to the report.
struct Derived {
    direction: Direction,
    heights: Heights,
    cuts: Vec<CutSummary>,
}

impl Job<'_> {
    fn run(
        self,
        input: Input<'_>,
        outputs: ClusterOutputs<'_>,
        setup: &Setup,
        checkpoint: Option<&RunCheckpoint>,
        saved: Option<SavedRun>,
    ) -> Result<ClusterReport> {
        let outputs = outputs.open(&setup.storage)?;
        let inspect = |batch: &mut Batch| self.reading.inspect(batch);
        let request = self.reading.request(setup, &inspect);
        let (run, Derived { direction, heights, cuts }) =
            solve_numbered(input, request, setup, checkpoint, saved, |forest, phases| {
                match u32::try_from(2 * forest.vertices).is_ok() && !setup.has_wide_vertices() {
                    true => self.derive::<u32>(setup, forest, outputs, phases),
                    false => self.derive::<u64>(setup, forest, outputs, phases),
                }
            })?;
        let forest_threshold = self.reading.loosest_threshold(direction);
        // Where only a part of the forest was found, the counts show only that the input could be a forest.
        if run.input_edges == run.forest_edges || forest_threshold.is_some() && run.input_edges < run.vertices {
            let sorted_as = self.reading.sorted_as().filter(|&sorted_as| sorted_as != direction);
            warn_if_sorted_the_other_way(sorted_as, setup);
        }
        let maximum = direction == Direction::Maximum;
        Ok(ClusterReport { run, maximum, forest_threshold, origin: heights.origin, cuts })
    }

    /// Builds the dendrogram and writes every output. Files get their names only once all are complete.
    fn derive<W: Word>(
        self,
        setup: &Setup,
        forest: NumberedForest,
        mut outputs: OpenOutputs<'_>,
        phases: &mut PhaseLog,
    ) -> Result<Derived> {
        let (storage, merges) = (&setup.storage, forest.edges.len());
        let components = forest.vertices - merges;
        let mut steps = Steps { phases, components, merges, complete: Vec::new() };
        let tree = steps.run("dendrogram", Some(merges), || Tree::<W>::build(storage, forest))?;
        let heights = tree.heights()?;
        if let Some(destination) = outputs.profile.take() {
            steps.write("profile", || profile::write(&tree, destination))?;
        }
        if let Some(target) = outputs.newick.take() {
            steps.write("newick", || newick::write(&tree, heights, target).map(Some))?;
        }
        if let Some(target) = outputs.html.take() {
            let file = steps.run("page", Some(2 * merges), || page::write(&tree, self.page_run, target))?;
            steps.complete.push(file);
        }
        if outputs.linkage.is_some() || outputs.merge_visitor.is_some() {
            steps.write("link", || write_linkage(&tree, heights, &mut outputs))?;
        }
        let direction = tree.forest.direction();
        let cuts = self.write_clusters(setup, tree, outputs, &mut steps)?;
        let complete = std::mem::take(&mut steps.complete);
        steps.run("write", None, || Target::commit_all(complete))?;
        Ok(Derived { direction, heights, cuts })
    }

    /// Finds the clusters of each method, and writes their sizes and the labels.
    fn write_clusters<W: Word>(
        self,
        setup: &Setup,
        tree: Tree<W>,
        OpenOutputs { labels, label_visitor, sizes, .. }: OpenOutputs<'_>,
        steps: &mut Steps<'_>,
    ) -> Result<Vec<CutSummary>> {
        let (storage, vertices) = (&setup.storage, tree.vertices());
        let needs_rows = labels.is_some() || label_visitor.is_some();
        let needs_labels = needs_rows || sizes.is_some() || self.wanted.keep_names.is_some();
        // All columns are read side by side.
        let stream_bytes = storage.sizes().stream().min(storage.budget.total() / 4 / self.methods.len());
        let wanted = Wanted { label: self.wanted.label, sizes: sizes.is_some(), stream_bytes };
        let (mut columns, mut summaries) = (Vec::new(), Vec::new());
        steps.run("cluster", None, || {
            for &method in self.methods {
                let partition = match method {
                    Method::Cut(cut) => Partition::Cut { merges: tree.merges_below(cut)? },
                    Method::Hdbscan { min_cluster_size, .. } => hdbscan::select(&tree, min_cluster_size)?,
                };
                let (clusters, noise) = match partition {
                    Partition::Cut { merges } if !needs_labels => (vertices - merges, 0),
                    _ => {
                        let column @ Labels { clusters, noise, .. } = label(&tree, &partition, wanted)?;
                        columns.push(column);
                        (clusters, noise)
                    }
                };
                let name = method.column_name();
                summaries.push(CutSummary { name, clusters, noise, kept_names: None, merges: None, splits: None });
            }
            Ok(())
        })?;
        let ids = &tree.into_ids();

        let kept_names = self.wanted.keep_names.as_ref().map(|path| {
            steps.run("keep names", None, || {
                let mut names = KeptNames::new(setup, path, ids, vertices, stream_bytes)?;
                for (index, (column, summary)) in columns.iter_mut().zip(&mut summaries).enumerate() {
                    names.rename(index, column, summary)?;
                }
                names.finish()
            })
        });
        let labelled =
            Labelled { storage, vertices, ids, kept_names: kept_names.transpose()?, methods: self.methods, columns };
        if let Some(destination) = sizes {
            steps.write("sizes", || labelled.write_sizes(destination))?;
        }
        if needs_rows {
            let file = steps.run("labels", Some(vertices), || labelled.write_labels(labels, label_visitor))?;
            steps.complete.extend(file);
        }
        Ok(summaries)
    }
}

fn write_linkage<W: Word>(tree: &Tree<W>, heights: Heights, outputs: &mut OpenOutputs<'_>) -> Result<Option<Target>> {
    let table = outputs.linkage.take().map(|table| table.start_typed_table(&tree.storage, Merge::columns()));
    let mut table = table.transpose()?;
    linkage::for_each_row(tree, heights, |merge| {
        table.as_mut().map_or(Ok(()), |table| merge.write(table))?;
        let visited = outputs.merge_visitor.as_mut().map_or(Ok(()), |visitor| visitor(merge));
        visited.map_err(|cause| Error::io("hand over a row", cause))
    })?;
    table.map_or(Ok(None), |table| table.complete())
}

/// Logs each step after the forest as a phase, and keeps the files that the steps have written.
struct Steps<'a> {
    phases: &'a mut PhaseLog,
    components: u64,
    merges: u64,
    complete: Vec<Target>,
}

impl Steps<'_> {
    /// `total` is how far `work` advances the monitor, if it does.
    fn run<T>(&mut self, name: &'static str, total: Option<u64>, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.phases.begin(name, if name == "labels" { "vertices" } else { "edges" }, total);
        work().inspect(|_| self.phases.end(self.components, self.merges))
    }

    fn write(&mut self, name: &'static str, work: impl FnOnce() -> Result<Option<Target>>) -> Result<()> {
        self.run(name, None, work).map(|file| self.complete.extend(file))
    }
}
