//! The command line: one subcommand a file. Only this module prints, or picks an exit status.

#[macro_use]
mod messages;

mod args;
mod cluster;
#[cfg(target_os = "linux")]
mod code_pages;
mod compare;
mod convert;
mod extract;
mod files;
mod generate;
mod manual;
mod plan;
mod progress;
mod signals;
mod solve;
mod status;
mod units;
mod verify;

use std::ffi::OsString;
use std::io;

use clap::{CommandFactory, Parser, Subcommand};

#[cfg(target_os = "linux")]
pub use self::code_pages::on_load;
pub use self::files::{OutputPath, check_outputs};
pub use self::units::size;
use crate::error::{Error, ErrorKind};

const EXAMPLES: &str = "Examples:
  spanwood solve edges.csv -o forest.csv
  spanwood solve edges.bin --record u32,u32,f32 --memory 2G -o forest.bin
  spanwood generate rmat --vertices 1M | spanwood solve - -o forest.tsv";

/// Exact minimum spanning forests of graphs larger than memory
#[derive(Debug, Parser)]
#[command(name = "spanwood", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Find the minimum spanning forest of a graph
    Solve(solve::Args),
    /// Show the strategy, memory, scratch space and I/O that solving would take
    Plan(plan::Args),
    /// Check that a forest is a minimum spanning forest of a graph
    Verify(verify::Args),
    /// Measure strategies, budgets and kernels beside the in-memory run
    Compare(compare::Args),
    /// Cluster a graph or a saved forest, by single linkage or HDBSCAN
    Cluster(cluster::Args),
    /// Copy a forest's rows from the graph, with all their columns
    Extract(extract::Args),
    /// Write a graph in another format
    Convert(convert::Args),
    /// Write a seeded synthetic graph of any size
    Generate(generate::Args),
    /// Print a script that completes commands and options in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Man,
}

/// Runs the command in `args`, which start with the program's name, and returns its exit status.
///
/// The command takes over the process: its signals, its allocator's settings and its code pages.
///
/// `restart` is empty for the native executable. Inside an interpreter, it is the program and leading arguments that
/// call this function in a new process, as `compare` must. Part of `--memory` is then set aside for the interpreter.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString>>, restart: &[OsString]) -> u8 {
    if !restart.is_empty() {
        crate::storage::host::announce();
        #[cfg(target_os = "linux")]
        code_pages::release();
    }
    prepare_process();
    let args: Vec<OsString> = args.into_iter().map(Into::into).collect();
    let command = match Cli::try_parse_from(&args) {
        Ok(cli) => cli.command,
        Err(help_or_error) => {
            // clap's error quotes the bad argument, so any control characters in it must be escaped.
            if help_or_error.use_stderr() && args.iter().any(|arg| arg.to_string_lossy().contains(char::is_control)) {
                help_or_error.render().to_string().lines().for_each(|line| say!("{line}"));
            } else {
                let _ = help_or_error.print();
            }
            return if help_or_error.use_stderr() { status::BAD_USAGE_OR_INPUT } else { status::SUCCESS };
        }
    };
    let outcome = match command {
        Command::Solve(args) => solve::run(args).map(|()| status::SUCCESS),
        Command::Plan(args) => plan::run(args).map(|()| status::SUCCESS),
        Command::Verify(args) => verify::run(args),
        Command::Compare(options) => compare::run(options, restart, &args),
        Command::Cluster(args) => cluster::run(args).map(|()| status::SUCCESS),
        Command::Extract(args) => extract::run(args).map(|()| status::SUCCESS),
        Command::Convert(args) => convert::run(args).map(|()| status::SUCCESS),
        Command::Generate(args) => generate::run(args).map(|()| status::SUCCESS),
        Command::Completions { shell } => manual::completions(Cli::command(), shell).map(|()| status::SUCCESS),
        Command::Man => manual::man(Cli::command()).map(|()| status::SUCCESS),
    };
    outcome.unwrap_or_else(|error| report_error(&error))
}

/// Prints `error`, and returns the exit status for it.
fn report_error(error: &Error) -> u8 {
    // A closed pipe is no failure: the reader, such as `head`, has all the output that it wants.
    if error.io_kind() == Some(io::ErrorKind::BrokenPipe) {
        return status::SUCCESS;
    }
    say!("spanwood: error: {error}");
    match error.kind() {
        ErrorKind::Usage | ErrorKind::Input => status::BAD_USAGE_OR_INPUT,
        ErrorKind::Memory | ErrorKind::Io => status::RESOURCE_FAILURE,
        ErrorKind::Cancelled => signals::exit_status(),
    }
}

/// Settings of the whole process, which a library must leave alone.
fn prepare_process() {
    // By default glibc raises its mmap threshold as blocks are freed, and keeps an arena for each thread. Both leave
    // freed memory resident, where it counts against the budget. 128 KiB is glibc's own starting threshold.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the calls take only integers, and the allocator locks itself while it applies them.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
        libc::mallopt(libc::M_ARENA_MAX, 2);
    }
    // With SIGXFSZ ignored, exceeding `ulimit -f` fails the write with an error message instead of killing the process.
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    signals::listen();
}

#[test]
fn the_options_are_consistent() {
    Cli::command().debug_assert();
}
