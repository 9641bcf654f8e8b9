//! `spanwood verify`.

use std::time::Duration;

use super::args::{DirectionArgs, ForestArgs, InputArgs, ResourceArgs};
use super::messages::describe_io;
use super::progress::{self, Style};
use super::units::{self, counted};
use super::{files, status};
use crate::error::{Bytes, Result};
use crate::{FaultKind, Verdict};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    forest: ForestArgs,
    #[command(flatten)]
    direction: DirectionArgs,
    /// Say nothing unless the forest is wrong
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args) -> Result<u8> {
    let Args { forest, direction, quiet, resources, input } = args;
    let forest = forest.into_input(&input)?;
    let options = direction.apply_to(resources.into_options());
    let style = if quiet { Style::Hidden } else { Style::for_stderr() };
    let verdict = progress::watch(&options.monitor, style, || crate::verify(input.into_input(), forest, &options))?;

    if !quiet {
        summarize(&verdict);
    }
    match &verdict.fault {
        Some(fault) => say!("spanwood: wrong forest: {fault}"),
        None if quiet => {}
        None => {
            let line = format!(
                "ok: a {} spanning forest of the input\n",
                if direction.maximum { "maximum" } else { "minimum" }
            );
            files::print(&line)?;
        }
    }
    Ok(if verdict.fault.is_some() { status::WRONG_FOREST } else { status::SUCCESS })
}

fn summarize(verdict: &Verdict) {
    let edges = |count| counted(count, "edge", "edges");
    verdict.input.iter().for_each(|reading| say!("input     {reading}"));
    // A cycle is found before the graph is read, so the graph's edges have not been counted.
    if verdict.fault.as_ref().is_none_or(|fault| fault.kind() != FaultKind::Cycle) {
        say!("graph     {}", edges(verdict.input_edges));
    }
    verdict.forest.iter().for_each(|reading| say!("saved as  {reading}"));
    say!("forest    {}, total weight {}", edges(verdict.forest_edges), verdict.total_weight);
    say!(
        "check     {} read, {}, peak memory {}",
        Bytes(verdict.io.input_read_bytes),
        units::time(Duration::from_secs_f64(verdict.seconds)),
        Bytes(verdict.peak_memory_bytes)
    );
    if verdict.io.scratch_written_bytes > 0 {
        say!("I/O       {}", describe_io(&verdict.io));
    }
}
