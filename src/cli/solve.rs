//! `spanwood solve`.

use std::path::PathBuf;
use std::time::Duration;

use super::args::{InputArgs, MethodArgs, OutputArgs, RecordArgs, ResourceArgs};
use super::files::{self, OutputPath};
use super::messages::{describe_io, say_dropped};
use super::progress;
use super::units::{self, counted};
use crate::error::{Bytes, Result};
use crate::{Options, Report};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    raw: RecordArgs,
    /// Write the run's figures as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Save progress in this folder, which then holds all temporary data; the same command goes on from there
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
    /// The time between saves [default: 180, or ten times as long as a save takes]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds, requires = "checkpoint")]
    checkpoint_interval: Option<Duration>,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args) -> Result<()> {
    let mut written = vec![OutputPath { content: "forest", path: &args.output.path }];
    written.extend(args.report.as_deref().map(|path| OutputPath { content: "report", path }));
    files::check_outputs(&args.input.paths(), &written)?;
    let report_file = args.report.as_deref().map(files::create).transpose()?;

    let Args { checkpoint, checkpoint_interval, .. } = args;
    let options = Options { checkpoint, checkpoint_interval, ..args.method.apply_to(args.resources.into_options()) };
    let output = args.output.to_output(args.raw.output_record);
    let style = args.output.style();
    let report = progress::watch(&options.monitor, style, || crate::solve(args.input.into_input(), output, &options))?;

    if !args.output.quiet {
        summarize(&report, &options);
    }
    report_file.map_or(Ok(()), |file| files::write_json(file, &report))
}

fn summarize(report: &Report, options: &Options) {
    let edges = |count| counted(count, "edge", "edges");
    report.input.iter().for_each(|reading| say!("input     {reading}"));
    say!("graph     {}, {}", counted(report.vertices, "vertex", "vertices"), edges(report.input_edges));
    say_dropped(report.skipped_edges, report.filtered_edges);
    say!(
        "forest    {}, {}, total weight {} ({})",
        edges(report.forest_edges),
        counted(report.components, "component", "components"),
        report.total_weight,
        if options.maximum { "maximum" } else { "minimum" }
    );
    say!(
        "strategy  {}{}, {}, {}",
        report.strategy,
        report.kernel.map(|kernel| format!(" (kernel {kernel})")).unwrap_or_default(),
        counted(report.threads as u64, "thread", "threads"),
        units::time(Duration::from_secs_f64(report.seconds))
    );
    if report.resumed {
        say!("resumed   from the checkpoint; time and I/O are those since");
    }
    say!("I/O       {}", describe_io(&report.io));
    say!(
        "memory    peak {}, budget {} ({})",
        Bytes(report.peak_memory_bytes),
        Bytes(report.memory_budget_bytes),
        report.memory_budget_source
    );
}
