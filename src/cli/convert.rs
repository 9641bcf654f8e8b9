//! `spanwood convert`.

use super::args::{InputArgs, OutputArgs, RecordArgs, ResourceArgs};
use super::files::{OutputPath, check_outputs};
use super::messages::{describe_io, say_dropped};
use super::progress;
use super::units::counted;
use crate::error::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    raw: RecordArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args) -> Result<()> {
    let Args { output, raw, resources, input } = args;
    check_outputs(&input.paths(), &[OutputPath { content: "copy", path: &output.path }])?;
    let options = resources.into_options();
    let done = progress::watch(&options.monitor, output.style(), || {
        crate::convert(input.into_input(), output.to_output(raw.output_record), &options)
    })?;
    if !output.quiet {
        done.input.iter().for_each(|reading| say!("input     {reading}"));
        say!("written   {}", counted(done.edges, "edge", "edges"));
        say_dropped(done.skipped_edges, done.filtered_edges);
        say!("I/O       {}", describe_io(&done.io));
    }
    Ok(())
}
