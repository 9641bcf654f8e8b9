//! `spanwood solve`.

use super::args::{InputArgs, MethodArgs, OutputArgs, RecordArgs, ResourceArgs, RunArgs};
use super::files::{self, OutputPath};
use super::messages::{say_input, say_resources};
use super::progress;
use super::units::counted;
use crate::error::Result;
use crate::{Options, Report};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    raw: RecordArgs,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args) -> Result<()> {
    let mut written = vec![OutputPath { content: "forest", path: &args.output.path }];
    written.extend(args.run.report.as_deref().map(|path| OutputPath { content: "report", path }));
    files::check_outputs(&args.input.paths(), &written)?;
    let report_file = args.run.report.as_deref().map(files::create).transpose()?;

    let options = args.run.apply_to(args.method.apply_to(args.resources.into_options()));
    let output = args.output.to_output(args.raw.output_record);
    let style = args.output.style();
    let report = progress::watch(&options.monitor, style, || crate::solve(args.input.into_input(), output, &options))?;

    if !args.output.quiet {
        summarize(&report, &options);
    }
    report_file.map_or(Ok(()), |file| files::write_json(file, &report))
}

fn summarize(report: &Report, options: &Options) {
    say_input(report);
    say!(
        "forest    {}, {}, total weight {} ({})",
        counted(report.forest_edges, "edge", "edges"),
        counted(report.components, "component", "components"),
        report.total_weight,
        if options.maximum { "maximum" } else { "minimum" }
    );
    say_resources(report);
}
