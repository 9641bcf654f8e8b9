//! `spanwood plan`.

use std::path::{Path, PathBuf};

use super::args::{InputArgs, MethodArgs, ResourceArgs};
use super::cluster::CutArgs;
use super::files::{self, OutputPath};
use super::progress::{self, Style};
use super::units::counted;
use crate::Plan;
use crate::error::{Bytes, Result, printable};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Also write the plan as JSON; - prints the JSON in place of the text
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    cuts: CutArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    method: MethodArgs,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: Args) -> Result<()> {
    let text_path = Some(Path::new("-")).filter(|_| !args.report.as_deref().is_some_and(files::is_standard_stream));
    let written = [
        text_path.map(|path| OutputPath { content: "plan", path }),
        args.report.as_deref().map(|path| OutputPath { content: "report", path }),
    ];
    files::check_outputs(&args.input.paths(), &written.into_iter().flatten().collect::<Vec<_>>())?;
    let report_file = args.report.as_deref().map(files::create).transpose()?;

    let options = args.method.apply_to(args.resources.into_options());
    let style = if args.quiet { Style::Hidden } else { Style::for_stderr() };
    let plan = progress::watch(&options.monitor, style, || match args.cuts.into_options() {
        Some(wanted) => crate::plan_clusters(args.input.into_input(), &wanted, &options),
        None => crate::plan(args.input.into_input(), &options),
    })?;

    report_file.map_or(Ok(()), |file| files::write_json(file, &plan))?;
    text_path.map_or(Ok(()), |path| files::write_text(files::create(path)?, &describe(&plan)))
}

fn describe(plan: &Plan) -> String {
    let vertices = counted(plan.vertices, "vertex", "vertices");
    let edges = counted(plan.input_edges, "edge", "edges");
    let mut lines = vec![format!("graph     {vertices}, {edges}"), format!("strategy  {}", plan.strategy)];
    lines.extend((1..).zip(&plan.steps).map(|(number, step)| format!("          {number}. {}", printable(step))));
    lines.extend([
        format!("memory    {} of a budget of {}", Bytes(plan.memory_bytes), Bytes(plan.memory_budget_bytes)),
        format!("scratch   {}", Bytes(plan.io.peak_scratch_bytes)),
        format!(
            "I/O       input {}; scratch {} written, {} read; and the output",
            Bytes(plan.io.input_read_bytes),
            Bytes(plan.io.scratch_written_bytes),
            Bytes(plan.io.scratch_read_bytes)
        ),
        String::new(),
    ]);
    let row = |name: &str, io: &str, memory: &str| format!("{name:<10}{io:>18}{memory:>16}");
    lines.push(row("strategy", "predicted I/O", "least memory"));
    lines.extend(plan.alternatives.iter().map(|other| {
        let io = other.io_bytes.map_or("does not fit".to_owned(), |bytes| Bytes(bytes).to_string());
        row(&other.strategy.to_string(), &io, &Bytes(other.least_memory_bytes).to_string())
    }));
    lines.join("\n") + "\n"
}
