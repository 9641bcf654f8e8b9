//! `spanwood cluster`.

use super::args::{DirectionArgs, InputArgs, OutputArgs, ResourceArgs};
use super::files::{OutputPath, check_outputs};
use super::progress;
use super::units::{self, counted};
use crate::error::Result;
use crate::{Cut, Hierarchy, Weight};

#[derive(Debug, clap::Args)]
#[command(mut_arg("paths", |paths| paths.value_name("FOREST").help("A saved forest; - is standard input")))]
pub(super) struct Args {
    /// Join the ends of each edge with this weight or a better one; several give a column each
    #[arg(long, value_name = "T,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_weight)]
    threshold: Vec<Weight>,
    /// Cut into this many clusters; several give a column each
    #[arg(long, value_name = "K,...", value_delimiter = ',', value_parser = units::count, conflicts_with = "threshold")]
    clusters: Vec<u64>,
    /// Write the linkage matrix that scipy.cluster.hierarchy takes
    #[arg(long, conflicts_with_all = ["threshold", "clusters"])]
    linkage: bool,
    #[command(flatten)]
    direction: DirectionArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    input: InputArgs,
}

/// Parses an integer as one, so that a threshold above 2^53 stays exact.
fn parse_weight(text: &str) -> Result<Weight, &'static str> {
    let text = text.trim();
    let decimal = || text.parse().ok().filter(|weight: &f64| !weight.is_nan()).map(Weight::Float64);
    let integer = text.parse().map(Weight::Integer).or_else(|_| text.parse().map(Weight::Unsigned));
    integer.ok().or_else(decimal).ok_or("give a number, such as 0.8")
}

pub(super) fn run(args: Args) -> Result<()> {
    let Args { threshold, clusters, linkage, direction, output, resources, input } = args;
    check_outputs(&input.paths(), &[OutputPath { content: "clusters", path: &output.path }])?;
    let options = direction.apply_to(resources.into_options());
    let mut cuts: Vec<_> =
        threshold.into_iter().map(Cut::Threshold).chain(clusters.into_iter().map(Cut::Clusters)).collect();
    if cuts.is_empty() {
        cuts.push(Cut::Components);
    }
    let (hierarchy, counts) = progress::watch(&options.monitor, output.style(), || {
        let hierarchy = Hierarchy::read(input.into_input(), &options)?;
        let counts = match linkage {
            true => hierarchy.write_linkage(output.to_output(None)).map(|()| Vec::new()),
            false => hierarchy.write_clusters(&cuts, output.to_output(None)),
        };
        counts.map(|counts| (hierarchy, counts))
    })?;

    let origin = hierarchy.origin();
    let maximum = hierarchy.is_maximum();
    if linkage && origin.to_f64() < 0.0 {
        say!("spanwood: warning: SciPy takes no negative heights, so each is the weight less the least one, {origin}");
    }
    if output.quiet {
        return Ok(());
    }
    hierarchy.input().iter().for_each(|reading| say!("input     {reading}"));
    say!(
        "forest    {}, {}; {} edges join first",
        counted(hierarchy.vertices().len() as u64, "vertex", "vertices"),
        counted(hierarchy.components(), "component", "components"),
        if maximum { "heavy" } else { "light" }
    );
    for (cut, count) in cuts.iter().zip(counts) {
        match cut {
            Cut::Threshold(weight) => {
                say!("clusters  {count} at weights {} {weight}", if maximum { ">=" } else { "<=" })
            }
            _ => say!("clusters  {count}"),
        }
    }
    if linkage {
        let height = match (maximum, origin.to_f64() < 0.0) {
            (true, _) => format!("{origin} - weight"),
            (false, true) => format!("weight - ({origin})"),
            (false, false) => "weight".to_owned(),
        };
        let apart = if hierarchy.components() > 1 { "; separate components join at inf" } else { "" };
        say!("linkage   height = {height}{apart}");
    }
    Ok(())
}
