//! `spanwood cluster`.

use std::path::PathBuf;

use super::args::{InputArgs, MethodArgs, OutputArgs, ResourceArgs, RunArgs, one_of};
use super::files::{self, OutputPath};
use super::messages::{say_input, say_resources};
use super::progress;
use super::units::{self, counted};
use crate::error::Result;
use crate::{ClusterOptions, ClusterOutputs, ClusterReport, Cut, CutSummary, Label, Weight};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    cuts: CutArgs,
    #[command(flatten)]
    results: ResultArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    input: InputArgs,
}

/// Which clusters to find.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Clusters")]
pub(super) struct CutArgs {
    /// Join the ends of each edge with this weight or a better one; several give a column each
    #[arg(long, value_name = "T,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_weight)]
    threshold: Vec<Weight>,
    /// Cut into this many clusters; several give a column each
    #[arg(long, value_name = "K,...", value_delimiter = ',', value_parser = units::count, conflicts_with = "threshold")]
    clusters: Vec<u64>,
    /// Run HDBSCAN, with clusters of at least this many vertices; noise gets an empty label
    #[arg(long, value_name = "S", value_parser = units::count)]
    min_cluster_size: Option<u64>,
    /// In HDBSCAN, the neighbour that sets a vertex's core distance; the vertex is its own first [default: S]
    #[arg(long, value_name = "K", value_parser = units::count)]
    min_samples: Option<u64>,
}

impl CutArgs {
    /// `None` if none of these options is given.
    pub(super) fn into_options(self) -> Option<ClusterOptions> {
        let Self { threshold, clusters, min_cluster_size, min_samples } = self;
        let cuts: Vec<_> =
            threshold.into_iter().map(Cut::Threshold).chain(clusters.into_iter().map(Cut::Clusters)).collect();
        (!cuts.is_empty() || min_cluster_size.or(min_samples).is_some()).then(|| ClusterOptions {
            cuts,
            min_cluster_size,
            min_samples,
            ..ClusterOptions::default()
        })
    }
}

/// How clusters are named, and what is written beside or in place of the labels.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Results")]
struct ResultArgs {
    /// The member that names a cluster: the smallest id, or the centroid of the cluster's tree
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Label::ALL, Label::name))]
    label: Label,
    /// The labels of an earlier run; a cluster keeps the name that most of its members had
    #[arg(long, value_name = "FILE")]
    keep_names: Option<PathBuf>,
    /// Write the linkage matrix that scipy.cluster.hierarchy takes, in place of the labels
    #[arg(long, conflicts_with_all = ["threshold", "clusters", "label", "keep_names", "sizes"])]
    linkage: bool,
    /// Write the size of each cluster of each cut
    #[arg(long, value_name = "FILE")]
    sizes: Option<PathBuf>,
    /// Write the number of clusters, of single vertices, and the largest size, at each weight
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Write the dendrogram in Newick's format, a line for each component
    #[arg(long, value_name = "FILE")]
    newick: Option<PathBuf>,
    /// Write a self-contained page with a slider, on which to choose a threshold
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

/// Parses an integer as one, so that a threshold above 2^53 stays exact.
fn parse_weight(text: &str) -> Result<Weight, &'static str> {
    let text = text.trim();
    let decimal = || text.parse().ok().filter(|weight: &f64| !weight.is_nan()).map(Weight::Float64);
    let integer = text.parse().map(Weight::Integer).or_else(|_| text.parse().map(Weight::Unsigned));
    integer.ok().or_else(decimal).ok_or("give a number, such as 0.8")
}

pub(super) fn run(args: Args) -> Result<()> {
    let Args { output, run, cuts, results, resources, method, input } = args;
    let ResultArgs { label, keep_names, linkage, sizes, profile, newick, html } = results;
    let mut written = vec![OutputPath { content: "clusters", path: &output.path }];
    let others =
        [("sizes", &sizes), ("profile", &profile), ("trees", &newick), ("page", &html), ("report", &run.report)];
    written.extend(others.iter().filter_map(|&(content, path)| Some(OutputPath { content, path: path.as_ref()? })));
    // The labels may replace the earlier ones, which are read in full first.
    files::check_outputs(&input.paths(), &written)?;
    files::check_outputs(keep_names.as_slice(), &written[1..])?;
    let report_file = run.report.as_deref().map(files::create).transpose()?;

    let wanted = ClusterOptions { label, keep_names, ..cuts.into_options().unwrap_or_default() };
    let options = run.apply_to(method.apply_to(resources.into_options()));
    let main_output = if linkage { ClusterOutputs::linkage } else { ClusterOutputs::labels };
    let mut outputs = main_output(ClusterOutputs::default(), output.to_output(None));
    outputs = sizes.iter().fold(outputs, |outputs, path| outputs.sizes(output.table_beside(path)));
    outputs = profile.iter().fold(outputs, |outputs, path| outputs.profile(output.table_beside(path)));
    outputs = newick.iter().fold(outputs, ClusterOutputs::newick);
    outputs = html.iter().fold(outputs, ClusterOutputs::html);
    let report = progress::watch(&options.monitor, output.style(), || {
        crate::cluster(input.into_input(), &wanted, outputs, &options)
    })?;

    if linkage && report.origin.to_f64() < 0.0 {
        let origin = report.origin;
        say!("spanwood: warning: SciPy takes no negative heights, so each is the weight less the least one, {origin}");
    }
    if !output.quiet {
        say_input(&report.run);
        say_forest(&report);
        if linkage {
            let apart = if report.run.components > 1 { "; separate components join at inf" } else { "" };
            say!("linkage   height = {}{apart}", height_rule(&report));
        } else {
            let cuts = wanted.cuts.iter().map(Some).chain([None]);
            cuts.zip(&report.cuts).for_each(|(cut, summary)| say_clusters(cut, summary, &report));
        }
        if newick.is_some() && !linkage && (report.maximum || report.origin.to_f64() != 0.0) {
            say!("newick    height = {}", height_rule(&report));
        }
        say_resources(&report.run);
    }
    report_file.map_or(Ok(()), |file| files::write_json(file, &report))
}

/// The sign between the weights that join and a threshold.
fn sign(report: &ClusterReport) -> &'static str {
    if report.maximum { ">=" } else { "<=" }
}

fn say_forest(report: &ClusterReport) {
    let extent = match report.forest_threshold {
        Some(weight) => format!(" at weights {} {weight}", sign(report)),
        None => format!(", {}", counted(report.run.components, "component", "components")),
    };
    let first = if report.maximum { "heavy" } else { "light" };
    say!("forest    {}{extent}; {first} edges join first", counted(report.run.forest_edges, "edge", "edges"));
}

fn say_clusters(cut: Option<&Cut>, summary: &CutSummary, report: &ClusterReport) {
    let CutSummary { clusters, noise, .. } = *summary;
    match cut {
        Some(Cut::Threshold(weight)) => say!("clusters  {clusters} at weights {} {weight}", sign(report)),
        None if summary.name == "hdbscan" => {
            say!("clusters  {clusters} by HDBSCAN, and {} of noise", counted(noise, "vertex", "vertices"))
        }
        _ => say!("clusters  {clusters}"),
    }
    if let CutSummary { kept_names: Some(kept), merges: Some(merges), splits: Some(splits), .. } = *summary {
        let (merges, splits) = (counted(merges, "merge", "merges"), counted(splits, "split", "splits"));
        say!("names     {kept} kept, {} new; {merges}, {splits}", clusters - kept);
    }
}

fn height_rule(ClusterReport { maximum, origin, .. }: &ClusterReport) -> String {
    match (maximum, origin.to_f64() < 0.0) {
        (true, _) => format!("{origin} - weight"),
        (false, true) => format!("weight - ({origin})"),
        (false, false) => "weight".to_owned(),
    }
}
