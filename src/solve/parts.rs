//! What a scheduler needs to solve one graph in many processes. It serves the Python package, and may change.
//!
//! By the cycle property, the forest of a graph is the forest of its parts' forests, provided that all were found in
//! the same order of edges. So each part is solved with a [`Part`] among its [`ReadOptions`], and reports the kinds of
//! its ids and weights; [`settle`] says which parts had another order than the whole graph has. What passes between
//! processes is JSON.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde_json::json;

use crate::error::{Error, ErrorKind, Result};
use crate::format::columns::TableHead;
pub use crate::format::part::Part;
use crate::format::part::{PartExtent, PartSpec, ValueKinds};
use crate::format::position::{RowCounts, RowNotes};
use crate::format::write::Output;
use crate::format::{Delivery, Input, ReadOptions, ReadSummary, read_edges};
use crate::graph::{IdKind, WeightKind};
pub use crate::settings::{MemoryLimit, memory_limits};
use crate::settings::{Options, Setup};
use crate::storage::{InputFile, Monitor, Storage};

/// The least in which rows may be as long as in any run. With more, more of each file would be read.
const HEAD_MEMORY: usize = 1 << 20;

fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|fault| {
        Error::usage(format_args!("a part's terms are not understood ({fault}); run one Spanwood version everywhere"))
    })
}

impl Part {
    /// The part that these terms describe.
    pub fn from_json(terms: &str) -> Result<Self> {
        parse(terms).map(Self::new)
    }

    /// What its run has found, also if that failed.
    pub fn findings(&self) -> String {
        json!(*self.found.lock()).to_string()
    }
}

/// The files in `paths`, in reading order. Fails now for what would keep a run from starting or from writing `output`.
pub fn prepare(
    paths: &[PathBuf],
    reading: &ReadOptions,
    output: Option<Output<'_>>,
    options: &Options,
) -> Result<Vec<PathBuf>> {
    reading.check()?;
    let setup = Setup::new(options)?;
    output.map(|output| output.open(&setup.storage, reading.record)).transpose()?;
    Ok(if paths.is_empty() { None } else { Input::files(paths).paths()? }.unwrap_or_default())
}

/// Reads the head of a file, whose part has no rows.
fn read_head(path: &Path, options: ReadOptions, storage: &Storage) -> Result<ReadSummary> {
    let input = Input::files([path]).with_options(ReadOptions { vertices: None, ..options });
    let delivery = Delivery { memory: HEAD_MEMORY.min(storage.sizes().reading()), ordered: false };
    read_edges(input, storage, delivery, &|_, _| Ok(()))
}

/// What the head of each file tells about dividing it, and the bytes that were read.
pub fn survey(paths: &[PathBuf], reading: &ReadOptions, options: &Options) -> Result<String> {
    let (storage, mut files) = (&Setup::new(options)?.storage, Vec::new());
    for path in paths {
        // A file that opened only later would leave those after it without its header.
        InputFile::open(storage, path)?;
        let named = reading.part.as_ref().map(|part| part.spec.named.clone()).unwrap_or_default();
        let part = Part::new(PartSpec { extent: PartExtent::Head, named, ..PartSpec::default() });
        match read_head(path, ReadOptions { part: Some(part.clone()), ..reading.clone() }, storage) {
            // It has no body that ranges could share.
            Ok(_) => part.found.lock().unit = None,
            Err(error) if matches!(error.kind(), ErrorKind::Io | ErrorKind::Memory) => return Err(error),
            // The part will meet a fault again in its turn, unless the header of an earlier file mends it.
            Err(_) => storage.monitor.check()?,
        }
        files.push(json!(*part.found.lock()));
    }
    storage.monitor.take_warnings();
    Ok(json!({ "files": files, "read_bytes": storage.meter.counts().input_read_bytes }).to_string())
}

/// Makes the final check of a file that was read in ranges, as the part among `reading` describes it. Returns how
/// the file was read, and the bytes that this took.
pub fn conclude(path: &Path, reading: &ReadOptions, options: &Options) -> Result<(Vec<String>, u64)> {
    let storage = &Setup::new(options)?.storage;
    let descriptions = read_head(path, reading.clone(), storage)?.descriptions;
    Ok((descriptions, storage.meter.counts().input_read_bytes))
}

/// From the kinds of all parts: those of the whole graph, and for each part whether it must be solved again with them.
pub fn settle(kinds: &str) -> Result<(String, Vec<bool>)> {
    let parts: Vec<ValueKinds> = parse(kinds)?;
    let whole = ValueKinds {
        ids: parts.iter().fold(IdKind::Natural, |ids, part| ids.join(part.ids)),
        weights: parts.iter().filter_map(|part| part.weights).reduce(WeightKind::join),
        may_tie: false,
    };
    let differs = |part: &ValueKinds| {
        whole.ids == IdKind::Name && part.ids != IdKind::Name
            || whole.weights == Some(WeightKind::Float64) && part.may_tie
    };
    Ok((json!(whole).to_string(), parts.iter().map(differs).collect()))
}

/// Makes the checks that need all rows of the input. `totals` has the `counts` and `notes` of all parts together.
pub fn judge_rows(totals: &str, reading: &ReadOptions, monitor: &Monitor) -> Result<()> {
    #[derive(serde::Deserialize)]
    struct Totals {
        counts: RowCounts,
        notes: RowNotes,
    }
    let Totals { counts, notes } = parse(totals)?;
    notes.judge(counts, reading, monitor)
}

/// The warnings about the columns that are chosen from `head`. They are not repeated by the runs that read the table.
pub fn table_warnings(head: &TableHead, reading: ReadOptions, options: &Options) -> Result<Vec<String>> {
    let setup = Setup::new(options)?;
    head.direction_warnings(&ReadOptions { goal: Some(setup.goal), ..reading }, &setup.storage)
}
