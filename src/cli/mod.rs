//! The command line: one subcommand a file. Only this module prints, or picks an exit status.

/// Prints a line on standard error, as text whatever it holds. If nobody reads it, the run goes on.
macro_rules! say {
    ($($format:tt)*) => {{
        let line = $crate::error::printable(&format!($($format)*)) + "\n";
        let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
    }};
}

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
mod units;
mod verify;

use std::ffi::OsString;
use std::io;

use clap::{Parser, Subcommand};

#[cfg(target_os = "linux")]
pub use self::code_pages::on_load;
pub use self::files::keep_apart;
pub use self::units::size;
use crate::error::{Error, ErrorKind};

/// The exit status when a check finds a forest wrong.
const FAULT: u8 = 1;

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
    /// Cut a forest into single-linkage clusters, or write its linkage matrix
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
/// `restart` is a program and the first arguments that reach this function in a new process, such as a
/// Python interpreter, for which part of `--memory` is then set aside. If it is empty, the running executable does so
/// by itself.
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
        Err(help_or_fault) => {
            // A fault quotes the argument as it came.
            if help_or_fault.use_stderr() && args.iter().any(|arg| arg.to_string_lossy().contains(char::is_control)) {
                help_or_fault.render().to_string().lines().for_each(|line| say!("{line}"));
            } else {
                let _ = help_or_fault.print();
            }
            return if help_or_fault.use_stderr() { 2 } else { 0 };
        }
    };
    let outcome = match command {
        Command::Solve(args) => solve::run(args).map(|()| 0),
        Command::Plan(args) => plan::run(args).map(|()| 0),
        Command::Verify(args) => verify::run(args),
        Command::Compare(options) => compare::run(options, restart, &args),
        Command::Cluster(args) => cluster::run(args).map(|()| 0),
        Command::Extract(args) => extract::run(args).map(|()| 0),
        Command::Convert(args) => convert::run(args).map(|()| 0),
        Command::Generate(args) => generate::run(args).map(|()| 0),
        Command::Completions { shell } => manual::completions(shell).map(|()| 0),
        Command::Man => manual::man().map(|()| 0),
    };
    outcome.unwrap_or_else(|error| fail(&error))
}

fn fail(error: &Error) -> u8 {
    // The reader has all that it wants, as with `| head`.
    if error.io_kind() == Some(io::ErrorKind::BrokenPipe) {
        return 0;
    }
    say!("spanwood: error: {error}");
    match error.kind() {
        ErrorKind::Usage | ErrorKind::Input => 2,
        ErrorKind::Memory | ErrorKind::Io => 3,
        ErrorKind::Cancelled => signals::status(),
    }
}

/// Settings of the whole process, which a library must leave alone.
fn prepare_process() {
    // Left alone, glibc raises its threshold as blocks are freed and keeps an arena for each thread, and freed memory
    // then stays resident, against the budget. 128 KiB is its own starting value.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the calls take only integers, and the allocator locks itself while it applies them.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
        libc::mallopt(libc::M_ARENA_MAX, 2);
    }
    // A file size limit then fails the write, which can be explained, rather than ending the process.
    // SAFETY: ignoring a signal installs no handler.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    signals::listen();
}

#[test]
fn the_options_are_consistent() {
    <Cli as clap::CommandFactory>::command().debug_assert();
}
