//! What a user can say about how to read an input.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use super::layout::RecordLayout;
use super::metadata::Direction;
use super::part::{Part, PartExtent, PartFindings, ValueKinds};
use crate::error::{Error, Result, quoted};
use crate::graph::{IdKind, Vertex, WeightKind};

/// The message for a NaN weight among edges that are not in a file.
pub(crate) const NAN_WEIGHT: &str = "the weight is NaN; skip_nan drops such edges";

/// An input's format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Recognised from each file's content.
    #[default]
    Auto,
    /// Text with one edge a row.
    Edges,
    /// DIMACS, `p sp` or `p edge`.
    Dimacs,
    /// Matrix Market.
    Mtx,
    /// METIS adjacency lists.
    Metis,
    /// A PHYLIP distance matrix, square or triangular.
    Phylip,
    /// A PBBS `EdgeArray` or `WeightedEdgeArray`.
    Pbbs,
    /// Apache Parquet, with one edge a row.
    Parquet,
    /// Headerless binary records, as [`ReadOptions::record`] describes them.
    Raw,
    /// Spanwood's own format for graphs and forests.
    Spw,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Edges,
        Self::Dimacs,
        Self::Mtx,
        Self::Metis,
        Self::Phylip,
        Self::Pbbs,
        Self::Parquet,
        Self::Raw,
        Self::Spw,
    ];

    /// The name that `--format` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Edges => "edges",
            Self::Dimacs => "dimacs",
            Self::Mtx => "mtx",
            Self::Metis => "metis",
            Self::Phylip => "phylip",
            Self::Pbbs => "pbbs",
            Self::Parquet => "parquet",
            Self::Raw => "raw",
            Self::Spw => "spw",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|format| format.name().eq_ignore_ascii_case(text)).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|format| format.name()).collect();
            Error::usage(format_args!("{} is no format; choose from {}", quoted(text.as_bytes()), names.join(", ")))
        })
    }
}

/// A column of an edge list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// The column with this name in the header.
    Name(String),
    /// The column at this position, counted from 1.
    Number(usize),
}

const COUNTED_FROM_ONE: &str = "there is no column 0; columns are counted from 1";

impl FromStr for Column {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.parse() {
            Ok(0) => Err(Error::usage(COUNTED_FROM_ONE)),
            Ok(number) => Ok(Self::Number(number)),
            Err(_) => Ok(Self::Name(text.to_owned())),
        }
    }
}

/// How to read an [`Input`](super::Input). Whatever is left unset is worked out from the content.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format of every file.
    pub format: Format,
    /// The layout of raw records. It implies [`Format::Raw`].
    pub record: Option<RecordLayout>,
    /// The column of each edge's first end.
    pub source: Option<Column>,
    /// The column of each edge's second end.
    pub target: Option<Column>,
    /// The column of weights.
    pub weight: Option<Column>,
    /// Every edge weighs 1, whatever the input says.
    pub unweighted: bool,
    /// The ASCII character between fields. A space stands for any run of spaces and tabs.
    pub delimiter: Option<char>,
    /// Whether an edge list's first row names its columns.
    pub header: Option<bool>,
    /// The text encoding, by its WHATWG label, such as `utf-16le` or `windows-1252`.
    pub encoding: Option<String>,
    /// Drop and count edges whose weight is NaN or missing, rather than fail.
    pub skip_nan: bool,
    /// The vertices are exactly the numbers from 0 to one less than this.
    pub vertex_count: Option<u64>,
    /// Only this part of the input is read. A part cannot be combined with a checkpoint.
    #[doc(hidden)]
    pub part: Option<Part>,
    /// A text file with one id a line. They are vertices too, with or without an edge.
    pub vertices: Option<PathBuf>,
    /// Set when the input is itself a list of vertices, to the list's path.
    pub(crate) vertex_list: Option<PathBuf>,
    /// A saved forest of the other direction is refused.
    pub(crate) direction: Option<Direction>,
    /// Batches from edge lists carry the text of their rows.
    pub(crate) keep_rows: bool,
}

impl ReadOptions {
    /// Each option that is set and affects the edges, with its value. Checkpoints store these strings, so they must not
    /// change.
    pub(crate) fn settings(&self) -> Vec<String> {
        let column = |column: &Option<Column>| column.as_ref().map(|column| format!("{column:?}"));
        let flag = |set: bool| set.then(String::new);
        let settings = [
            ("format", (self.format != Format::Auto).then(|| self.format.to_string())),
            ("record", self.record.map(|record| record.to_string())),
            ("source", column(&self.source)),
            ("target", column(&self.target)),
            ("weight", column(&self.weight)),
            ("unweighted", flag(self.unweighted)),
            ("delimiter", self.delimiter.map(String::from)),
            ("header", self.header.map(|header| header.to_string())),
            ("encoding", self.encoding.clone()),
            ("skip-nan", flag(self.skip_nan)),
            ("vertex-count", self.vertex_count.map(|count| count.to_string())),
            ("vertices", flag(self.vertices.is_some())),
        ];
        settings.into_iter().filter_map(|(name, value)| Some(format!("{name}={}", value?))).collect()
    }

    /// Returns a usage error if options contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        let refuse = |message: &str| Err(Error::usage(message));
        let columns = [&self.source, &self.target, &self.weight];
        let format = if self.record.is_some() && self.format == Format::Auto { Format::Raw } else { self.format };
        if (format == Format::Raw) != self.record.is_some() {
            return match format {
                Format::Raw => refuse("--format raw needs the layout, as in --record u32,u32,f32"),
                _ => refuse(&format!("--record describes raw records, and cannot go with --format {format}")),
            };
        }
        if let Some(option) =
            self.table_option().filter(|_| !matches!(format, Format::Auto | Format::Edges | Format::Parquet))
        {
            return refuse(&format!("{option} is for edge lists, and cannot go with the {format} format"));
        }
        if format == Format::Raw && self.encoding.is_some() {
            return refuse("--encoding is for text, and cannot go with the raw format");
        }
        if self.unweighted && self.weight.is_some() {
            return refuse("--weight and --unweighted contradict each other; give one of them");
        }
        if columns.contains(&&Some(Column::Number(0))) {
            return refuse(COUNTED_FROM_ONE);
        }
        if (0..3).any(|i| columns[i].is_some() && columns[i] == columns[(i + 1) % 3]) {
            return refuse("--source, --target and --weight must be different columns");
        }
        if self.header == Some(false) && self.names_a_column() {
            return refuse("with --no-header columns have no names; give their numbers, counted from 1");
        }
        if self.delimiter.is_some_and(|c| !c.is_ascii() || c.is_ascii_digit() || "\"\r\n\0".contains(c)) {
            return refuse("--delimiter must be one ASCII character other than a digit, a quote or a line end");
        }
        self.text_encoding().map(drop)
    }

    /// The name of the first given option that applies only to edge lists and tables.
    pub(crate) fn table_option(&self) -> Option<&'static str> {
        let given = [
            (self.source.is_some(), "--source"),
            (self.target.is_some(), "--target"),
            (self.weight.is_some(), "--weight"),
            (self.delimiter.is_some(), "--delimiter"),
            (self.header == Some(true), "--header"),
        ];
        given.into_iter().find_map(|(given, option)| given.then_some(option))
    }

    /// Whether any column is chosen by its name.
    pub(crate) fn names_a_column(&self) -> bool {
        [&self.source, &self.target, &self.weight].iter().any(|column| matches!(column, Some(Column::Name(_))))
    }

    /// The encoding that the `encoding` option names.
    pub(crate) fn text_encoding(&self) -> Result<Option<&'static encoding_rs::Encoding>> {
        let Some(label) = &self.encoding else { return Ok(None) };
        // Python spells some labels with other dashes: `latin-1`, `utf_8`, `utf-16-le`, `utf-8-sig`.
        let dashed = label.to_ascii_lowercase().replace('_', "-").replace("-sig", "").replace("16-", "16");
        [label, &dashed, &dashed.replace('-', "")]
            .iter()
            .find_map(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()))
            .map(Some)
            .ok_or_else(|| {
                let label = quoted(label.as_bytes());
                Error::usage(format_args!("{label} is no known encoding; try utf-8, utf-16le or windows-1252"))
            })
    }

    /// Lets `add` update the findings, if a part is being read.
    pub(crate) fn report_finding(&self, add: impl FnOnce(&mut PartFindings)) {
        if let Some(part) = &self.part {
            add(&mut part.found.lock());
        }
    }

    /// How much of the input is read.
    pub(crate) fn part_extent(&self) -> &PartExtent {
        self.part.as_ref().map_or(&PartExtent::Whole, |part| &part.spec.extent)
    }

    /// The kinds of the whole graph that this input is a part of, if they are known.
    pub(crate) fn graph_kinds(&self) -> Option<ValueKinds> {
        self.part.as_ref()?.spec.kinds
    }

    /// Whether ids are names even if every id in this input is a number.
    pub(crate) fn forces_names(&self) -> bool {
        self.graph_kinds().is_some_and(|kinds| kinds.ids == IdKind::Name)
    }

    /// The kind of the weights, if it is known before they are read.
    pub(crate) fn weight_kind(&self) -> Option<WeightKind> {
        let stored = self.record.filter(|_| !self.unweighted).map(RecordLayout::weight_kind);
        stored.or(self.graph_kinds().and_then(|kinds| kinds.weights))
    }

    /// The default layout for an output of raw records.
    pub(crate) fn output_record(&self) -> Option<RecordLayout> {
        self.record.or(self.part.as_ref().and_then(|part| part.spec.record))
    }
}

/// Checks `id` against `--vertex-count`. The error is a message.
pub(super) fn check_id(id: Vertex<'_>, vertex_count: Option<u64>) -> Result<(), String> {
    match (id, vertex_count) {
        (_, None) => Ok(()),
        (Vertex::Unsigned(id), Some(count)) if id < count => Ok(()),
        (Vertex::Signed(id), Some(count)) if u64::try_from(id).is_ok_and(|id| id < count) => Ok(()),
        (_, Some(count)) => {
            let id = quoted(id.to_string().as_bytes());
            Err(format!("the vertex {id} is not a number from 0 up and below --vertex-count {count}"))
        }
    }
}
