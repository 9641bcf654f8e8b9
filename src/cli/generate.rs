//! `spanwood generate`.

use std::path::PathBuf;
use std::time::Instant;

use clap::ValueEnum;

use super::progress::{self, Style};
use super::{files, units};
use crate::error::{Error, Result};
use crate::graph::WeightKind;
use crate::{Generator, Output, RecordLayout, Shape, Weights};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The family of graphs
    shape: ShapeName,
    /// The file to write, in the format that its ending names; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// The number of vertices, such as 5000, 1.5M or 2^20
    #[arg(short = 'n', long, value_name = "N", value_parser = units::count)]
    vertices: u64,
    /// The number of edges; a geometric graph gets about this many
    #[arg(short = 'm', long, value_name = "M", value_parser = units::count, conflicts_with = "degree")]
    edges: Option<u64>,
    /// The mean degree, which makes N * D / 2 edges [default: 16]
    #[arg(long, value_name = "D", value_parser = parse_degree)]
    degree: Option<f64>,
    /// The kind of weights [default: what --record holds, or else integer]
    #[arg(long, value_name = "KIND")]
    weights: Option<WeightsName>,
    /// The largest integer weight [default: 1M]
    #[arg(long, value_name = "W", value_parser = units::count)]
    max_weight: Option<u64>,
    /// Write headerless little-endian records, such as u32,u32,f32
    #[arg(long, value_name = "LAYOUT")]
    record: Option<RecordLayout>,
    /// The same seed gives the same bytes
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Threads that compute [default: the CPUs granted to the process]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Show no progress and no summary
    #[arg(short, long)]
    quiet: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum ShapeName {
    /// Edges between uniformly random vertices
    Random,
    /// R-MAT: a few hubs and many small degrees, as in social networks
    Rmat,
    /// A square lattice
    Grid,
    /// Random points in a square, joined when close; weights grow with distance
    Geometric,
    /// Every pair of vertices
    Complete,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum WeightsName {
    /// From 1 to --max-weight
    Integer,
    /// Single precision, from 0 up to 1
    F32,
    /// Double precision, from 0 up to 1
    F64,
    /// All 1
    Unit,
}

pub(super) fn run(args: Args) -> Result<()> {
    let shape = match args.shape {
        ShapeName::Random => Shape::Random,
        ShapeName::Rmat => Shape::Rmat,
        ShapeName::Grid => Shape::Grid,
        ShapeName::Geometric => Shape::Geometric,
        ShapeName::Complete => Shape::Complete,
    };
    let generator = Generator {
        edges: args.edges.or(args.degree.map(|degree| (args.vertices as f64 * degree / 2.0).round() as u64)),
        weights: weights(&args)?,
        seed: args.seed,
        threads: args.threads,
        ..Generator::new(shape, args.vertices)
    };
    let output = args.record.into_iter().fold(Output::file(&args.output), Output::with_record);
    let style = if args.quiet { Style::Hidden } else { Style::beside_output(&args.output) };
    let began = Instant::now();
    let edges = progress::watch(&generator.monitor, style, || generator.write(output))?;
    // A terminal is shown only the first rows, so there is no graph to sum up.
    if !args.quiet && !files::is_terminal(&args.output) {
        let edges = units::counted(edges, "edge", "edges");
        let last = args.vertices - 1;
        say!("generated {edges} on the vertices 0 to {last} in {}", units::time(began.elapsed()));
    }
    Ok(())
}

/// The weights that were asked for. Without `--weights` or `--max-weight`, they suit the field of `--record`.
fn weights(args: &Args) -> Result<Weights> {
    let layout = args.record.filter(|_| args.max_weight.is_none());
    let default = match layout.map(|layout| layout.weight.map(|_| layout.weight_kind())) {
        Some(None) => WeightsName::Unit,
        Some(Some(WeightKind::Float32)) => WeightsName::F32,
        Some(Some(WeightKind::Float64)) => WeightsName::F64,
        _ => WeightsName::Integer,
    };
    match (args.weights.unwrap_or(default), args.max_weight) {
        (WeightsName::Integer, largest) => Ok(largest.map_or_else(Weights::default, Weights::UpTo)),
        (_, Some(_)) => Err(Error::usage("--max-weight is for integer weights; leave it out, or --weights")),
        (WeightsName::F32, None) => Ok(Weights::Float32),
        (WeightsName::F64, None) => Ok(Weights::Float64),
        (WeightsName::Unit, None) => Ok(Weights::UpTo(1)),
    }
}

fn parse_degree(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|degree: &f64| degree.is_finite() && *degree >= 0.0).ok_or("give a number from 0 up")
}
