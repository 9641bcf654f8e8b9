//! The library's options, from the dataclasses in `_options.py`.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use spanwood::{Column, Error, Options, Output, ReadOptions};

use crate::parts::Part;
use crate::watch::to_exception;

pub(crate) fn parsed<T: FromStr<Err = Error>>(text: &str) -> PyResult<T> {
    text.parse().map_err(to_exception)
}

#[derive(FromPyObject)]
enum ColumnChoice {
    Number(usize),
    Name(String),
    Several(Vec<ColumnChoice>),
}

impl From<ColumnChoice> for Column {
    fn from(choice: ColumnChoice) -> Self {
        match choice {
            ColumnChoice::Number(number) => Self::Number(number),
            ColumnChoice::Name(name) => Self::Name(name),
            ColumnChoice::Several(parts) => Self::Several(parts.into_iter().map(Self::from).collect()),
        }
    }
}

#[derive(FromPyObject)]
pub(crate) struct PyReadOptions {
    format: String,
    record: Option<String>,
    source: Option<ColumnChoice>,
    target: Option<ColumnChoice>,
    weight: Option<ColumnChoice>,
    unweighted: bool,
    #[pyo3(attribute("where"))]
    conditions: Vec<String>,
    ids: String,
    sheet: Option<String>,
    delimiter: Option<char>,
    header: Option<bool>,
    encoding: Option<String>,
    skip_nan: bool,
    vertex_count: Option<u64>,
    vertices: Option<PathBuf>,
    part: Option<Py<Part>>,
}

impl PyReadOptions {
    pub(crate) fn options(self) -> PyResult<ReadOptions> {
        let mut options = ReadOptions::default();
        options.format = parsed(&self.format)?;
        options.record = self.record.as_deref().map(parsed).transpose()?;
        options.source = self.source.map(Column::from);
        options.target = self.target.map(Column::from);
        options.weight = self.weight.map(Column::from);
        options.unweighted = self.unweighted;
        options.conditions = self.conditions.iter().map(|text| parsed(text)).collect::<PyResult<_>>()?;
        options.ids = parsed(&self.ids)?;
        options.sheet = self.sheet;
        options.skip_nan = self.skip_nan;
        options.delimiter = self.delimiter;
        options.header = self.header;
        options.encoding = self.encoding;
        options.vertex_count = self.vertex_count;
        options.vertices = self.vertices;
        options.part = self.part.map(|part| part.get().0.clone());
        Ok(options)
    }
}

#[derive(FromPyObject)]
pub(crate) struct PyWriteOptions {
    pub path: PathBuf,
    format: Option<String>,
    record: Option<String>,
    spreadsheet: bool,
}

impl PyWriteOptions {
    pub(crate) fn output(self) -> PyResult<Output<'static>> {
        let record = self.record.as_deref().map(parsed).transpose()?;
        let output = record.into_iter().fold(Output::file(self.path), Output::with_record);
        let output = self.format.as_deref().into_iter().fold(output, Output::with_format);
        Ok(if self.spreadsheet { output.for_spreadsheet() } else { output })
    }
}

#[derive(FromPyObject)]
pub(crate) struct PyRunOptions {
    memory: Option<u64>,
    maximum: bool,
    minimum: bool,
    strategy: String,
    kernel: String,
    threads: Option<usize>,
    seed: u64,
    scratch: Option<PathBuf>,
    max_scratch: Option<u64>,
    direct_io: bool,
    checkpoint: Option<PathBuf>,
    checkpoint_interval: Option<f64>,
}

impl PyRunOptions {
    pub(crate) fn options(self) -> PyResult<Options> {
        let mut options = Options::default();
        options.strategy = parsed(&self.strategy)?;
        options.kernel = parsed(&self.kernel)?;
        options.memory = self.memory;
        options.threads = self.threads;
        options.maximum = self.maximum;
        options.minimum = self.minimum;
        options.seed = self.seed;
        options.scratch = self.scratch;
        options.max_scratch = self.max_scratch;
        options.direct_io = self.direct_io;
        options.checkpoint = self.checkpoint;
        let interval = self.checkpoint_interval.map(Duration::try_from_secs_f64).transpose();
        options.checkpoint_interval =
            interval.map_err(|_| PyValueError::new_err("checkpoint_interval must be a number of seconds from 0 up"))?;
        Ok(options)
    }
}
