//! `spanwood extract`.

use super::args::{ForestArgs, InputArgs, OutputArgs, ResourceArgs};
use super::files::{OutputPath, check_outputs};
use super::messages::describe_io;
use super::progress;
use super::units::counted;
use crate::error::Result;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    forest: ForestArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Accepted so that the options of solve can be reused; the rows are the same either way
    #[arg(long, hide = true)]
    maximum: bool,
    #[arg(long, hide = true)]
    minimum: bool,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args) -> Result<()> {
    let Args { forest, output, resources, input, .. } = args;
    let inputs = [input.paths(), vec![forest.forest.clone()]].concat();
    check_outputs(&inputs, &[OutputPath { content: "rows", path: &output.path }])?;
    let forest = forest.into_input(&input)?;
    let options = resources.into_options();
    let done = progress::watch(&options.monitor, output.style(), || {
        crate::extract(input.into_input(), forest, output.to_output(None), &options)
    })?;
    if !output.quiet {
        done.input.iter().for_each(|reading| say!("input     {reading}"));
        done.forest.iter().for_each(|reading| say!("forest    {reading}"));
        say!("written   {} of {}", done.forest_edges, counted(done.input_edges, "row", "rows"));
        say!("I/O       {}", describe_io(&done.io));
    }
    Ok(())
}
