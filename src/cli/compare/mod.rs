//! `spanwood compare`: solves one graph with several strategies, budgets and kernels, each in a child process.

mod chart;
mod child;
mod page;
mod results;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};

use self::child::{Launcher, RunSpec};
use self::results::{Comparison, Role, Run, Skipped};
use super::args::{DirectionArgs, InputArgs, MachineArgs};
use super::files::{self, OutputPath};
use super::{status, units};
use crate::error::{Bytes, Error, ErrorKind, Result};
use crate::settings::Setup;
use crate::{Kernel, Options, Plan, Strategy};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The budgets at which to run every strategy that can work, such as 64M,256M,1G
    #[arg(long, value_name = "SIZE,...", value_delimiter = ',', value_parser = units::size)]
    #[arg(required_unless_present = "kernels")]
    memory: Vec<u64>,
    /// Run these kernels in memory [default without a list: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', num_args = 0..=1, default_missing_value = "all")]
    #[arg(value_parser = kernel_or_all())]
    kernels: Vec<KernelOrAll>,
    /// Write every run's report as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Write a row of figures for each run
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a self-contained page with charts
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    direction: DirectionArgs,
    /// Seeds the randomised steps
    #[arg(long, value_name = "N", default_value_t = Options::default().seed)]
    seed: u64,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    /// Be one run of a comparison
    #[arg(long, hide = true)]
    trial: Option<RunSpec>,
    #[command(flatten)]
    machine: MachineArgs,
    #[command(flatten)]
    input: InputArgs,
}

/// A kernel, or `None` for all of them.
type KernelOrAll = Option<Kernel>;

fn kernels() -> impl Iterator<Item = Kernel> {
    Kernel::ALL.iter().copied().filter(|&kernel| kernel != Kernel::Auto)
}

fn kernel_or_all() -> impl TypedValueParser<Value = KernelOrAll> {
    PossibleValuesParser::new(kernels().map(Kernel::name).chain(["all"])).map(|name| name.parse().ok())
}

/// `restart` is as for [`run`](super::run), and `command_line` is what `args` was parsed from.
pub(super) fn run(mut args: Args, restart: &[OsString], command_line: &[OsString]) -> Result<u8> {
    let options = Options { seed: args.seed, ..args.direction.apply_to(args.machine.into_options()) };
    if let Some(spec) = args.trial {
        return spec.run_as_child(args.input.into_input(), options).map(|()| status::SUCCESS);
    }
    let asked = [("report", &args.report), ("CSV", &args.csv), ("page", &args.html)];
    let mut written: Vec<_> =
        asked.iter().filter_map(|(content, path)| Some(OutputPath { content, path: path.as_deref()? })).collect();
    let table = Some(Path::new("-")).filter(|_| !written.iter().any(|output| files::is_standard_stream(output.path)));
    written.extend(table.map(|path| OutputPath { content: "table", path }));
    files::check_outputs(&args.input.paths(), &written)?;
    let [report, csv, html] = asked.map(|(_, path)| path.as_deref().map(files::create).transpose());
    let (report, csv, html) = (report?, csv?, html?);

    args.memory.sort_unstable();
    args.memory.dedup();
    let is_chosen = |kernel: &Kernel| args.kernels.contains(&None) || args.kernels.contains(&Some(*kernel));
    let mut runner = Runner {
        launcher: Launcher::new(restart, command_line)?,
        comparison: empty_comparison(&args.input, &options)?,
        input: &args.input,
        options,
        quiet: args.quiet,
        warned: BTreeSet::new(),
    };
    runner.run_all(&args.memory, kernels().filter(is_chosen))?;
    let comparison = runner.comparison;

    report.map_or(Ok(()), |file| files::write_json(file, &comparison.json()))?;
    csv.map_or(Ok(()), |file| files::write_text(file, &comparison.csv()))?;
    html.map_or(Ok(()), |file| files::write_text(file, &page::render(&comparison)?))?;
    let shown = table.map_or(Ok(()), |path| files::write_text(files::create(path)?, &comparison.text()));
    if comparison.forests_agree() {
        return shown.map(|()| status::SUCCESS);
    }
    say!("spanwood: {}", comparison.agreement());
    Ok(status::WRONG_FOREST)
}

/// A comparison with no runs yet. It is an error if `input` cannot be read more than once.
fn empty_comparison(input: &InputArgs, options: &Options) -> Result<Comparison> {
    let graph = input.clone().into_input();
    // Listing the paths first gives a missing file its own message, instead of the one below.
    graph.paths()?;
    let input_bytes = graph.total_bytes().ok_or_else(|| {
        Error::usage("compare reads its input many times, so that cannot be standard input or a pipe")
            .advise("save it to a file")
    })?;
    let inputs = input.paths().iter().map(|path| path.display().to_string()).collect();
    Ok(Comparison { inputs, input_bytes, maximum: options.maximum, runs: vec![], skipped: vec![] })
}

/// Makes the runs of a comparison, one after another.
struct Runner<'a> {
    input: &'a InputArgs,
    options: Options,
    launcher: Launcher<'a>,
    quiet: bool,
    /// The warnings printed so far. Most runs raise the same ones.
    warned: BTreeSet<String>,
    comparison: Comparison,
}

impl Runner<'_> {
    fn run_all(&mut self, budgets: &[u64], kernels: impl Iterator<Item = Kernel>) -> Result<()> {
        // Check all budgets first, so that a bad one is refused before any long run.
        budgets.iter().try_for_each(|&memory| Setup::new(&self.options_with_memory(memory)).map(drop))?;
        let largest_budget = budgets.iter().copied().fold(Setup::new(&self.options)?.request.memory, u64::max);
        let reference = RunSpec { strategy: Strategy::Memory, kernel: Kernel::Auto, memory: largest_budget };
        let plan = self.plan(largest_budget)?;
        self.run_or_skip(Role::Reference, reference, &plan)?;
        for &memory in budgets {
            let plan = self.plan(memory)?;
            for other in &plan.alternatives {
                self.run_or_skip(Role::Strategy, RunSpec { strategy: other.strategy, memory, ..reference }, &plan)?;
            }
        }
        for kernel in kernels {
            self.run_or_skip(Role::Kernel, RunSpec { kernel, ..reference }, &plan)?;
        }
        if self.comparison.runs.is_empty() {
            let reason = self.comparison.skip_reasons().last().unwrap_or_default();
            return Err(Error::new(ErrorKind::Memory, format_args!("no run could be made; {reason}")));
        }
        Ok(())
    }

    fn options_with_memory(&self, memory: u64) -> Options {
        Options { memory: Some(memory), ..self.options.clone() }
    }

    fn plan(&self, memory: u64) -> Result<Plan> {
        if !self.quiet {
            say!("planning for {}", Bytes(memory));
        }
        crate::plan(self.input.clone().into_input(), &self.options_with_memory(memory))
    }

    /// Makes the run `spec`, or records why it was skipped. `plan` is the plan for its budget.
    fn run_or_skip(&mut self, role: Role, spec: RunSpec, plan: &Plan) -> Result<()> {
        let model = plan.alternatives.iter().find(|other| other.strategy == spec.strategy);
        let predicted_io_bytes = model.and_then(|model| model.io_bytes);
        // The plan's vertex count may be an estimate, so a run up to a quarter over budget is still tried.
        let need = model.filter(|_| predicted_io_bytes.is_none()).map(|model| model.least_memory_bytes);
        let needs = need.map(|need| format!("it needs about {}", Bytes(need)));
        let outcome = match (needs, too_slow(spec.kernel, plan)) {
            (Some(needs), _) if need > Some(spec.memory.saturating_add(spec.memory / 4)) => Err(needs),
            (_, Some(reason)) => Err(reason),
            (needs, None) => {
                if !self.quiet {
                    say!("running {}", role.describe(spec));
                }
                self.launcher.launch(spec)?.map_err(|reason| needs.unwrap_or(reason))
            }
        };
        match outcome {
            Ok(measured) => {
                for warning in measured.warnings.iter().filter(|&warning| self.warned.insert(warning.clone())) {
                    say!("spanwood: warning: {warning}");
                }
                self.comparison.runs.push(Run { role, spec, predicted_io_bytes, measured });
            }
            Err(reason) => self.comparison.skipped.push(Skipped { role, spec, reason }),
        }
        Ok(())
    }
}

/// Why a kernel whose cost is quadratic would take too long, if it would.
fn too_slow(kernel: Kernel, plan: &Plan) -> Option<String> {
    let (size, what) = kernel.hopeless(plan.vertices as usize, plan.input_edges as usize)?;
    Some(format!("its time can be quadratic, and there are up to {} {what}", units::rounded(size as u64)))
}
