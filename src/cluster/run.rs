//! One run, from the input to every output.

use super::derive::{Derived, Request, check_memory, derive};
use super::options::ClusterOptions;
use super::outputs::{CheckpointedOutputs, ClusterOutputs};
use super::reading::Reading;
use super::report::ClusterReport;
use super::{kept_names, page};
use crate::error::Result;
use crate::forest::{check_layout, warn_if_sorted_the_other_way};
use crate::format::{Direction, Input, ReadOptions};
use crate::graph::Batch;
use crate::settings::{Options, Setup};
use crate::solve::checkpoint::state::SavedRun;
use crate::solve::checkpoint::{RunCheckpoint, with_checkpoint};
use crate::solve::numbered::solve_numbered;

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
    check_memory(methods.len(), &setup)?;
    if let Some(path) = &wanted.keep_names {
        kept_names::check(path, methods.len(), &setup)?;
    }
    let (page_run, needs_whole_dendrogram) =
        (&page::Run::new(input.named_paths(), methods[0]), outputs.need_whole_dendrogram());
    let reading = Reading::new(&input, &methods, needs_whole_dendrogram, &setup)?;
    let request = Request { options: wanted, methods: &methods, page_run, needs_whole_dendrogram };
    let (job, needs_all_edges) = (Job { request, reading: &reading }, reading.needs_all_edges(&input)?);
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
    request: Request<'a>,
    reading: &'a Reading,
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
                derive(self.request, setup, forest, outputs, phases)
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
}
