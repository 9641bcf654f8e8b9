//! Groups of options that several subcommands share.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::progress::Style;
use super::{files, units};
use crate::{
    Column, Condition, Error, Format, IdType, Input, Kernel, Options, Output, ReadOptions, RecordLayout, Strategy,
};

/// Which graph to read, and how.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct InputArgs {
    /// Files or folders that together are one graph; - is standard input
    #[arg(value_name = "INPUT", required = true, help_heading = None)]
    paths: Vec<PathBuf>,
    /// The format of the inputs; auto tells it from their content
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(Format::ALL, Format::name))]
    format: Format,
    /// Read headerless little-endian records, such as u32,u32,f32
    #[arg(long, value_name = "LAYOUT")]
    record: Option<RecordLayout>,
    /// The column of first ends: its name, or its number from 1; A,B makes an id of several columns
    #[arg(long, value_name = "COLUMN")]
    source: Option<Column>,
    /// The column of second ends
    #[arg(long, value_name = "COLUMN")]
    target: Option<Column>,
    /// The column of weights
    #[arg(long, value_name = "COLUMN")]
    weight: Option<Column>,
    /// Let every edge weigh 1
    #[arg(long)]
    unweighted: bool,
    /// Take only the rows that pass, such as 'score>=0.9'; the ends of the others are still vertices
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<Condition>,
    /// Whether ids are numbers or names; integer reads 2.0 as 2, and name keeps every spelling
    #[arg(long, default_value_t, ignore_case = true, value_parser = one_of(IdType::ALL, IdType::name))]
    ids: IdType,
    /// The character between fields; also tab, space, comma or semicolon
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<char>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is an edge
    #[arg(long)]
    no_header: bool,
    /// The sheet of a workbook: its name, or its number from 1
    #[arg(long, value_name = "SHEET")]
    sheet: Option<String>,
    /// The text encoding, such as utf-16le or windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Drop and count edges whose weight is NaN or missing
    #[arg(long)]
    skip_nan: bool,
    /// The vertices are exactly 0 to N-1
    #[arg(long, value_name = "N", value_parser = units::count)]
    vertex_count: Option<u64>,
    /// A file with one id a line; they are vertices too
    #[arg(long, value_name = "FILE")]
    vertices: Option<PathBuf>,
}

impl InputArgs {
    /// Every path that is read, including that of `--vertices`.
    pub(super) fn paths(&self) -> Vec<PathBuf> {
        self.paths.iter().chain(&self.vertices).cloned().collect()
    }

    pub(super) fn into_input(self) -> Input<'static> {
        let Self { paths, format, record, source, target, weight, unweighted, delimiter, encoding, .. } = self;
        Input::files(paths).with_options(ReadOptions {
            format,
            record,
            source,
            target,
            weight,
            unweighted,
            conditions: self.conditions,
            ids: self.ids,
            delimiter,
            header: (self.header || self.no_header).then_some(self.header),
            sheet: self.sheet,
            encoding,
            skip_nan: self.skip_nan,
            vertex_count: self.vertex_count,
            vertices: self.vertices,
            ..ReadOptions::default()
        })
    }
}

/// Where a result goes, and in which format.
#[derive(Debug, clap::Args)]
pub(super) struct OutputArgs {
    /// The file to write, in the format that its ending names; - is standard output
    #[arg(long = "output", value_name = "FILE", default_value = "-", short = 'o')]
    pub path: PathBuf,
    /// Write the format with this ending, such as csv or spw, whatever the output is called
    #[arg(long, value_name = "ENDING")]
    output_format: Option<String>,
    /// Put an apostrophe before names that a spreadsheet would run as formulas
    #[arg(long)]
    spreadsheet: bool,
    /// Show no progress and no summary
    #[arg(short, long)]
    pub quiet: bool,
}

impl OutputArgs {
    /// The output that these options describe. `record` is the layout to use if it holds raw records.
    pub(super) fn to_output(&self, record: Option<RecordLayout>) -> Output<'static> {
        let output = record.into_iter().fold(Output::file(&self.path), Output::with_record);
        let output = self.output_format.as_deref().into_iter().fold(output, Output::with_format);
        if self.spreadsheet { output.for_spreadsheet() } else { output }
    }

    /// A further table at `path`, which is made safe for a spreadsheet if the output is.
    pub(super) fn table_beside(&self, path: &Path) -> Output<'static> {
        if self.spreadsheet { Output::file(path).for_spreadsheet() } else { Output::file(path) }
    }

    pub(super) fn style(&self) -> Style {
        if self.quiet { Style::Hidden } else { Style::beside_output(&self.path) }
    }
}

/// The further output option of the commands that write edges.
#[derive(Debug, clap::Args)]
pub(super) struct RecordArgs {
    /// Write raw records in this layout [default for .bin: that of --record]
    #[arg(long, value_name = "LAYOUT")]
    pub output_record: Option<RecordLayout>,
}

/// The report and the checkpoint of a long run.
#[derive(Debug, clap::Args)]
pub(super) struct RunArgs {
    /// Write the run's figures as JSON
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Save progress in this folder, which then holds all temporary data; the same command goes on from there
    #[arg(long, value_name = "DIR")]
    checkpoint: Option<PathBuf>,
    /// The time between saves [default: 180, or ten times as long as a save takes]
    #[arg(long, value_name = "SECONDS", value_parser = units::seconds, requires = "checkpoint")]
    checkpoint_interval: Option<Duration>,
}

impl RunArgs {
    pub(super) fn apply_to(&self, options: Options) -> Options {
        Options { checkpoint: self.checkpoint.clone(), checkpoint_interval: self.checkpoint_interval, ..options }
    }
}

/// A saved forest that goes with a graph.
#[derive(Debug, clap::Args)]
pub(super) struct ForestArgs {
    /// The forest, in any format that can be read; - is standard input
    #[arg(long, value_name = "FILE")]
    pub forest: PathBuf,
    /// The forest is raw records in this layout [default for .bin: that of --record]
    #[arg(long, value_name = "LAYOUT")]
    forest_record: Option<RecordLayout>,
}

impl ForestArgs {
    pub(super) fn into_input(self, graph: &InputArgs) -> Result<Input<'static>, Error> {
        if files::is_standard_stream(&self.forest) && graph.paths().iter().any(|path| files::is_standard_stream(path)) {
            return Err(Error::usage(
                "standard input cannot be both the graph and the forest; put one of them in a file",
            ));
        }
        Ok(Input::files([self.forest])
            .with_options(ReadOptions { record: self.forest_record, ..ReadOptions::default() }))
    }
}

/// What a run may use.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Resources")]
pub(super) struct ResourceArgs {
    /// Cap on the whole process's memory, such as 64M or 1.5G; at least 16M [default: half of what is available]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    memory: Option<u64>,
    #[command(flatten)]
    machine: MachineArgs,
}

impl ResourceArgs {
    pub(super) fn into_options(self) -> Options {
        Options { memory: self.memory, ..self.machine.into_options() }
    }
}

/// What a run may use beside memory.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Resources")]
pub(super) struct MachineArgs {
    /// Threads that compute [default: the CPUs granted to the process]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The folder for temporary data [default: the first on a disk of $TMPDIR, /tmp, /var/tmp and .]
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
    /// The most temporary data to hold at one time
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    max_scratch: Option<u64>,
    /// Bypass the page cache for input and scratch files
    #[arg(long)]
    direct_io: bool,
}

impl MachineArgs {
    pub(super) fn into_options(self) -> Options {
        let Self { threads, scratch, max_scratch, direct_io } = self;
        Options { threads, scratch, max_scratch, direct_io, ..command_options() }
    }
}

/// The library's default options, with a monitor that releases the command's code pages between phases.
pub(super) fn command_options() -> Options {
    Options {
        #[cfg(target_os = "linux")]
        monitor: crate::Monitor::with_phase_hook(super::code_pages::release_if_budget_is_small),
        ..Options::default()
    }
}

/// Whether small or large weights are preferred.
#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct DirectionArgs {
    /// Weights are similarities: take the maximum spanning forest
    #[arg(long)]
    pub maximum: bool,
    /// The default, said aloud: give no warning that the weight looks like a similarity
    #[arg(long, conflicts_with = "maximum")]
    minimum: bool,
}

impl DirectionArgs {
    pub(super) fn apply_to(self, options: Options) -> Options {
        Options { maximum: self.maximum, minimum: self.minimum, ..options }
    }
}

/// Which forest to find, and by which method.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Method")]
pub(super) struct MethodArgs {
    #[command(flatten)]
    direction: DirectionArgs,
    /// How to work within the budget; the forest is the same for all
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = one_of(Strategy::ALL, Strategy::name))]
    strategy: Strategy,
    /// The algorithm that finishes in memory
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = one_of(Kernel::ALL, Kernel::name))]
    kernel: Kernel,
    /// Seeds the randomised steps; it never changes the forest
    #[arg(long, value_name = "N", default_value_t = Options::default().seed)]
    seed: u64,
}

impl MethodArgs {
    pub(super) fn apply_to(self, options: Options) -> Options {
        let Self { direction, strategy, kernel, seed } = self;
        Options { strategy, kernel, seed, ..direction.apply_to(options) }
    }
}

/// A parser for one of the library's named choices. The help lists `all`, so it stays in step with the library.
pub(super) fn one_of<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T> + use<T>
where
    T: FromStr<Err = Error> + Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|name| name.to_ascii_lowercase().parse::<T>())
}

fn parse_delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        "comma" => Ok(','),
        "semicolon" => Ok(';'),
        _ => text.parse().map_err(|_| "give one character, or tab, space, comma or semicolon"),
    }
}
