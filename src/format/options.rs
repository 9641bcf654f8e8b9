//! What a user can say about how to read an input.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use super::condition::Condition;
use super::layout::RecordLayout;
use super::metadata::Direction;
use super::part::{Part, PartExtent, PartFindings, ValueKinds};
use crate::choice::choice;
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
    /// Text with a row and a column for each vertex: a square, or one triangle.
    Matrix,
    /// A NumPy array: rows of edges, a square matrix, or SciPy's condensed distances.
    Npy,
    /// A sparse matrix that SciPy saved.
    Npz,
    /// An Arrow IPC file or stream, also called Feather, with one edge a row.
    Arrow,
    /// JSON Lines, with one edge a line.
    Jsonl,
    /// GraphML.
    Graphml,
    /// A Pajek network.
    Pajek,
    /// An Excel workbook, whose sheet is an edge list or a matrix.
    Xlsx,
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
        Self::Matrix,
        Self::Npy,
        Self::Npz,
        Self::Arrow,
        Self::Jsonl,
        Self::Graphml,
        Self::Pajek,
        Self::Xlsx,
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
            Self::Matrix => "matrix",
            Self::Npy => "npy",
            Self::Npz => "npz",
            Self::Arrow => "arrow",
            Self::Jsonl => "jsonl",
            Self::Graphml => "graphml",
            Self::Pajek => "pajek",
            Self::Xlsx => "xlsx",
        }
    }

    /// Whether files of this format may have columns or attributes to choose from.
    pub(crate) fn may_have_columns(self) -> bool {
        !matches!(self, Self::Dimacs | Self::Mtx | Self::Metis | Self::Phylip | Self::Pbbs | Self::Raw | Self::Spw)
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

choice! {
    /// Whether ids are numbers or names.
    IdType, "type of id" {
        /// Numbers if all are written as integers, or as whole numbers with a signed exponent such as `1e+05`.
        Auto = "auto",
        /// Numbers, however they are written. `2.0` and `002` are both 2, and a name is an error.
        Integer = "integer",
        /// Names, each spelling its own.
        Name = "name",
    }
}

/// The forest that a run is to find, for the warning that the weights suit the other one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The user has said nothing, and so gets the minimum forest.
    Default,
    Stated(Direction),
}

/// Which edges the caller of a read needs. The others are still counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Needed {
    #[default]
    All,
    /// Those that can be in the forest. With `is_one_file`, no other file can turn ids from numbers to names.
    Forest { is_one_file: bool },
}

/// A column of an edge list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Column {
    /// The column with this name in the header. For an edge's end, `A,B` stands for the columns `A` and `B`, unless
    /// one column has that very name.
    Name(String),
    /// The column at this position, counted from 1.
    Number(usize),
    /// Several columns that together make an id. Their values are joined by `:`, and a `:` or `\` within a value gets
    /// a `\` before it.
    Several(Vec<Column>),
}

impl Column {
    /// Whether the column, or one of several, is chosen by its name.
    pub(crate) fn is_named(&self) -> bool {
        match self {
            Self::Name(name) => {
                name.split(',').any(|part| part.trim().parse::<usize>().is_err()) || !name.contains(',')
            }
            Self::Number(_) => false,
            Self::Several(parts) => parts.iter().any(Self::is_named),
        }
    }

    /// Whether this may stand for more than one column.
    fn may_be_several(&self) -> bool {
        matches!(self, Self::Several(_)) || matches!(self, Self::Name(name) if name.contains(','))
    }
}

pub(super) const COUNTED_FROM_ONE: &str = "there is no column 0; columns are counted from 1";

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
    /// A row gives an edge only if it passes all of these. In a format without columns, they may name `source`,
    /// `target` and `weight`.
    pub conditions: Vec<Condition>,
    /// Whether ids are numbers or names.
    pub ids: IdType,
    /// The ASCII character between fields. A space stands for any run of spaces and tabs.
    pub delimiter: Option<char>,
    /// Whether an edge list's first row names its columns.
    pub header: Option<bool>,
    /// The sheet of a workbook, by its name or its number from 1. It is needed if several sheets have cells.
    pub sheet: Option<String>,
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
    /// Set if the edges are read for their forest.
    pub(crate) goal: Option<Goal>,
    pub(crate) needed: Needed,
    /// The input may well be a forest, whose first edge can look like a line of counts.
    pub(crate) may_be_forest: bool,
    /// The conditions are not the user's, so it is no cause for a warning if no row passes them.
    pub(crate) has_own_conditions: bool,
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
            ("sheet", self.sheet.clone()),
            ("ids", (self.ids != IdType::Auto).then(|| self.ids.to_string())),
        ];
        let conditions = self.conditions.iter().map(|condition| ("where", Some(condition.to_string())));
        settings.into_iter().chain(conditions).filter_map(|(name, value)| Some(format!("{name}={}", value?))).collect()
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
        if let Some(option) = self.table_option().filter(|_| !format.may_have_columns()) {
            return refuse(&format!("{option} is for edge lists, and cannot go with the {format} format"));
        }
        if format == Format::Raw && self.encoding.is_some() {
            return refuse("--encoding is for text, and cannot go with the raw format");
        }
        if self.unweighted && self.weight.is_some() {
            return refuse("--weight and --unweighted contradict each other; give one of them");
        }
        if self.ids == IdType::Name && self.vertex_count.is_some() {
            return refuse("--vertex-count is for ids that are numbers, and cannot go with --ids name");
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

    /// These options, for a caller that needs only the edges that can be in the forest of so many `files`.
    pub(crate) fn for_forest(&self, files: usize) -> Self {
        Self { needed: Needed::Forest { is_one_file: files == 1 && self.vertices.is_none() }, ..self.clone() }
    }

    /// Whether any column is chosen by its name.
    pub(crate) fn names_a_column(&self) -> bool {
        [&self.source, &self.target, &self.weight].iter().any(|column| column.as_ref().is_some_and(Column::is_named))
    }

    /// Whether an id may be made of several columns.
    pub(crate) fn may_join_columns(&self) -> bool {
        self.source.as_ref().is_some_and(Column::may_be_several)
    }

    /// Whether every stored edge is used, with its ids as they are stored.
    pub(crate) fn takes_edges_as_stored(&self) -> bool {
        self.conditions.is_empty() && self.ids != IdType::Name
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
        self.ids == IdType::Name || self.graph_kinds().is_some_and(|kinds| kinds.ids == IdKind::Name)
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
