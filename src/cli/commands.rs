//! The list of subcommands, for clap to parse.

use clap::{Parser, Subcommand};

use super::{cluster, compare, convert, extract, generate, plan, solve, verify};

const EXAMPLES: &str = "Examples:
  spanwood solve edges.csv -o forest.csv
  spanwood solve edges.bin --record u32,u32,f32 --memory 2G -o forest.bin
  spanwood generate rmat --vertices 1M | spanwood solve - -o forest.tsv";

/// Exact minimum spanning forests of graphs larger than memory
#[derive(Debug, Parser)]
#[command(name = "spanwood", version, after_help = EXAMPLES)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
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

#[test]
fn the_options_are_consistent() {
    <Cli as clap::CommandFactory>::command().debug_assert();
}
