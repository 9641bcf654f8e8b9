//! Edges and tables in columns that their owner keeps in memory, as NumPy, SciPy and Arrow lay them out.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, pod_read_unaligned};

use super::options::{ReadOptions, check_id};
use super::parse::Cell;
use crate::error::{Error, Result};
use crate::graph::{Vertex, Weight, WeightKind};
use crate::storage::largest_fitting;

/// The number of rows that are loaded at a time. Three columns of this length stay in the first-level cache.
pub(crate) const BLOCK: usize = 512;

/// Bytes that do not move for as long as this handle is held.
pub type Memory = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// The type of a column's numbers, which are little-endian and need not be aligned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Scalar {
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F32,
    F64,
}

/// A column of numbers.
#[derive(Clone)]
pub struct Numbers {
    /// The memory that holds the numbers.
    pub memory: Memory,
    /// The type of each number.
    pub scalar: Scalar,
    /// The offset of the first number, in bytes.
    pub start: usize,
    /// The distance from each number to the next, in bytes.
    pub stride: isize,
    /// The number of numbers.
    pub len: usize,
}

impl Numbers {
    /// What the words from [`load`](Self::load) mean.
    pub(crate) fn kind(&self) -> WeightKind {
        match self.scalar {
            Scalar::U8 | Scalar::U16 | Scalar::U32 => WeightKind::Natural,
            Scalar::U64 => WeightKind::Unsigned,
            Scalar::I8 | Scalar::I16 | Scalar::I32 | Scalar::I64 => WeightKind::Signed,
            Scalar::F32 => WeightKind::Float32,
            Scalar::F64 => WeightKind::Float64,
        }
    }

    /// Fills `words` with the numbers that start at the index `from`. Integers are widened to 64 bits, and decimals are
    /// given as their bits.
    pub fn load(&self, from: usize, words: &mut [u64]) {
        match self.scalar {
            Scalar::U8 => self.widen(from, words, |value: u8| value.into()),
            Scalar::U16 => self.widen(from, words, |value: u16| value.into()),
            Scalar::U32 | Scalar::F32 => self.widen(from, words, |value: u32| value.into()),
            Scalar::I8 => self.widen(from, words, |value: i8| value as u64),
            Scalar::I16 => self.widen(from, words, |value: i16| value as u64),
            Scalar::I32 => self.widen(from, words, |value: i32| value as u64),
            Scalar::U64 | Scalar::I64 | Scalar::F64 => self.widen(from, words, |value: u64| value),
        }
    }

    /// The word that [`load`](Self::load) gives for one `index`.
    pub fn word(&self, index: usize) -> u64 {
        let mut word = [0];
        self.load(index, &mut word);
        word[0]
    }

    /// The number at `index`.
    pub fn get(&self, index: usize) -> Weight {
        self.kind().weight(self.word(index))
    }

    #[inline(always)]
    fn widen<T: Pod>(&self, from: usize, words: &mut [u64], widen: impl Fn(T) -> u64) {
        let bytes = (*self.memory).as_ref();
        let size = size_of::<T>();
        let mut at = self.start.wrapping_add_signed(from as isize * self.stride);
        if self.stride == size as isize {
            let values = bytes[at..][..words.len() * size].chunks_exact(size);
            return words.iter_mut().zip(values).for_each(|(word, value)| *word = widen(pod_read_unaligned(value)));
        }
        for word in words {
            *word = widen(pod_read_unaligned(&bytes[at..][..size]));
            at = at.wrapping_add_signed(self.stride);
        }
    }
}

/// One end of every edge.
#[derive(Clone)]
pub enum Ends {
    /// Ids. Decimals among them must be whole, and so small that no two ids can have been rounded to one.
    Numbers(Numbers),
    /// The row pointers of a compressed sparse matrix: for each id from 0 up, the index of its first edge, and then the
    /// number of edges.
    Runs(Numbers),
}

impl Ends {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(ids) => ids.len,
            Self::Runs(starts) => starts.len.checked_sub(1).map_or(0, |last| starts.word(last) as usize),
        }
    }

    /// Fills `words` with the bits of the ids that start at the index `from`. A decimal that is not a valid id is loaded
    /// as all ones. So a word whose top bit is clear is the id itself, and any other word needs [`vertex`](Self::vertex).
    fn load(&self, from: usize, words: &mut [u64]) {
        match self {
            Self::Numbers(ids) => {
                ids.load(from, words);
                if let kind @ (WeightKind::Float32 | WeightKind::Float64) = ids.kind() {
                    words.iter_mut().for_each(|word| *word = kind.weight(*word).as_exact_whole().unwrap_or(-1) as u64);
                }
            }
            Self::Runs(starts) => {
                let mut done = 0;
                let last = starts.len - 2;
                let mut id = largest_fitting(last, |id| starts.word(id) <= from as u64);
                while done < words.len() {
                    let end = (starts.word(id + 1) as usize).saturating_sub(from).clamp(done, words.len());
                    let end = if id == last { words.len() } else { end };
                    words[done..end].fill(id as u64);
                    done = end;
                    id += 1;
                }
            }
        }
    }

    /// The id at `index`, which was loaded as `word`. The error is a message.
    fn vertex(&self, index: usize, word: u64) -> Result<Vertex<'_>, String> {
        match self {
            Self::Numbers(ids) if (word as i64) < 0 => match ids.get(index) {
                Weight::Integer(id) => Ok(id.into()),
                Weight::Unsigned(id) => Ok(id.into()),
                decimal => decimal.as_exact_whole().map(Vertex::from).ok_or_else(|| {
                    format!(
                        "the vertex {decimal} is not a whole number that its type holds exactly; give ids as integers"
                    )
                }),
            },
            _ => Ok(word.into()),
        }
    }
}

/// Sources, targets and weights as [`EdgeColumns::load`] gives them.
pub(crate) type Block = [[u64; BLOCK]; 3];

/// Edges with numeric ids, in columns of equal length.
#[derive(Clone)]
pub struct EdgeColumns {
    source: Ends,
    target: Ends,
    weight: Option<Numbers>,
    len: usize,
}

impl EdgeColumns {
    /// Without a `weight`, every edge weighs 1.
    pub fn new(source: Ends, target: Ends, weight: Option<Numbers>) -> Result<Self> {
        let len = source.len();
        match weight.iter().map(|weight| weight.len).chain([target.len()]).find(|&other| other != len) {
            Some(other) => Err(Error::usage(format_args!("one column has {len} rows, and another has {other}"))),
            None => Ok(Self { source, target, weight, len }),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn weight_kind(&self) -> WeightKind {
        self.weight.as_ref().map_or(WeightKind::Natural, Numbers::kind)
    }

    /// Drops the weights if `options` asks for an unweighted graph.
    pub(crate) fn with_options(self, options: &ReadOptions) -> Self {
        Self { weight: self.weight.filter(|_| !options.unweighted), ..self }
    }

    /// Loads `rows` into `block`, and returns their sources, targets and weights. There may be at most [`BLOCK`] rows.
    pub(crate) fn load<'b>(&self, rows: Range<usize>, block: &'b mut Block) -> [&'b [u64]; 3] {
        let [sources, targets, weights] = block.each_mut().map(|words| &mut words[..rows.len()]);
        self.source.load(rows.start, sources);
        self.target.load(rows.start, targets);
        match &self.weight {
            Some(weight) => weight.load(rows.start, weights),
            None => weights.fill(1),
        }
        [sources, targets, weights]
    }

    /// The checked ends of the edge at `index`, which were loaded as `words`. The error is a message.
    pub(crate) fn ends(&self, index: usize, words: [u64; 2], count: Option<u64>) -> Result<[Vertex<'_>; 2], String> {
        let ends = [self.source.vertex(index, words[0])?, self.target.vertex(index, words[1])?];
        ends.iter().try_for_each(|&id| check_id(id, count)).map(|()| ends)
    }
}

/// The values of one column of a table.
#[derive(Clone)]
pub struct Values {
    /// The values. In a column of text: the offset of each value in `text`, and then the end of the last.
    pub numbers: Numbers,
    /// The UTF-8 of all values, in a column of text.
    pub text: Option<Memory>,
    /// A byte for each value, which is not 0 if the value is null.
    pub nulls: Option<Numbers>,
}

impl Values {
    pub(crate) fn len(&self) -> usize {
        self.numbers.len.saturating_sub(self.text.is_some().into())
    }

    /// The value at `index`. The error is a message.
    pub(crate) fn cell(&self, index: usize) -> Result<Cell<'_>, String> {
        if self.nulls.as_ref().is_some_and(|nulls| nulls.word(index) != 0) {
            return Ok(Cell::Null);
        }
        let Some(text) = &self.text else { return Ok(Cell::Number(self.numbers.get(index))) };
        let mut bounds = [0; 2];
        self.numbers.load(index, &mut bounds);
        let value = (**text).as_ref().get(bounds[0] as usize..bounds[1] as usize);
        let value = value.and_then(|value| simdutf8::basic::from_utf8(value).ok());
        let message = "the value is not UTF-8 text; decode such bytes first, or spell them in hexadecimal";
        value.map(|value| Cell::Text(value.into())).ok_or_else(|| message.to_owned())
    }
}

/// The start of a table, from which its columns are chosen.
#[derive(Debug)]
pub struct TableHead {
    /// The names of all columns.
    pub names: Vec<String>,
    /// The first rows, as a CSV file would have them.
    pub rows: Vec<Vec<String>>,
}

/// The indices of the columns that were chosen in a table.
#[derive(Debug)]
pub struct ChosenColumns {
    /// The source and the target, unless each is made of several columns.
    pub ends: Option<[usize; 2]>,
    /// Without a weight, every edge weighs 1.
    pub weight: Option<usize>,
    /// All columns that are used, in ascending order.
    pub used: Vec<usize>,
}

/// Consecutive rows of a table.
#[derive(Clone)]
pub struct TableSlice {
    /// The start of the whole table.
    pub head: Arc<TableHead>,
    /// Each column that is used, after its index in the table. All have one length.
    pub columns: Vec<(usize, Values)>,
}

/// One batch of an input that is held in memory.
#[derive(Clone)]
pub enum Columns {
    /// Every row is an edge as it stands.
    Edges(EdgeColumns),
    /// The rows are read as those of a file are.
    Table(TableSlice),
    /// No edges, but the vertices from 0 to one less than this number.
    Vertices(u64),
}

impl Columns {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Edges(edges) => edges.len,
            Self::Table(table) => table.columns.first().map_or(0, |(_, values)| values.len()),
            Self::Vertices(_) => 0,
        }
    }
}

/// Splits `rows` into consecutive ranges of at most `step` rows.
pub(crate) fn split_range(rows: Range<usize>, step: usize) -> impl Iterator<Item = Range<usize>> + Send {
    rows.clone().step_by(step).map(move |start| start..rows.end.min(start + step))
}

/// An error in the edge at `index`, counted from 0 as an array's rows are.
#[cold]
pub(crate) fn edge_error(index: usize, message: impl std::fmt::Display) -> Error {
    Error::input(format_args!("the edge at index {index}"), message)
}
