//! What a comparison found, and its forms as a table, CSV and JSON.

use std::time::Duration;

use serde::Serialize;
use serde_json::value::RawValue;

use super::child::{Figures, Measured, RunSpec};
use crate::cli::units::{self, counted};
use crate::error::{Bytes, printable};

/// Why a run is part of the comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// The in-memory run that ratios refer to.
    Reference,
    Strategy,
    Kernel,
}

impl Role {
    fn name(self) -> &'static str {
        match self {
            Self::Reference => "reference",
            Self::Strategy => "strategy",
            Self::Kernel => "kernel",
        }
    }

    /// The first cell of the run's row in the table.
    fn label(self, spec: RunSpec) -> String {
        match self {
            Self::Reference => "reference".to_owned(),
            Self::Strategy => spec.strategy.to_string(),
            Self::Kernel => format!("kernel {}", spec.kernel),
        }
    }

    pub(super) fn describe(self, spec: RunSpec) -> String {
        match self {
            Self::Reference => format!("the in-memory reference at {}", Bytes(spec.memory)),
            Self::Strategy => format!("{} at {}", spec.strategy, Bytes(spec.memory)),
            Self::Kernel => self.label(spec),
        }
    }
}

pub(super) struct Run {
    pub role: Role,
    pub spec: RunSpec,
    /// `None` if the plan did not expect the run to fit its budget.
    pub predicted_io_bytes: Option<u64>,
    pub measured: Measured,
}

impl Run {
    pub(super) fn figures(&self) -> &Figures {
        &self.measured.figures
    }
}

#[derive(Serialize)]
pub(super) struct Skipped {
    #[serde(skip)]
    pub role: Role,
    #[serde(flatten)]
    pub spec: RunSpec,
    pub reason: String,
}

pub(super) struct Comparison {
    pub inputs: Vec<String>,
    /// One read of the input: the least I/O that any run can have.
    pub input_bytes: u64,
    pub maximum: bool,
    /// Not empty. The reference comes first, if it could be run.
    pub runs: Vec<Run>,
    pub skipped: Vec<Skipped>,
}

pub(super) const HEADINGS: [&str; 12] =
    ["run", "budget", "read", "written", "passes", "I/O", "ratio", "model", "peak memory", "ratio", "time", "ratio"];

pub(super) fn time(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", 1e3 * seconds) } else { units::time(Duration::from_secs_f64(seconds)) }
}

impl Comparison {
    pub(super) fn reference(&self) -> Option<&Figures> {
        self.with_role(Role::Reference).next().map(Run::figures)
    }

    pub(super) fn with_role(&self, role: Role) -> impl Iterator<Item = &Run> {
        self.runs.iter().filter(move |run| run.role == role)
    }

    fn agrees(&self, run: &Run) -> bool {
        run.measured.digest == self.runs[0].measured.digest
    }

    pub(super) fn forests_agree(&self) -> bool {
        self.runs.iter().all(|run| self.agrees(run))
    }

    /// A sentence on whether all runs found the same forest.
    pub(super) fn agreement(&self) -> String {
        let describe = |run: &Run| run.role.describe(run.spec);
        let others: Vec<_> = self.runs.iter().filter(|run| !self.agrees(run)).map(describe).collect();
        match self.runs.len() {
            1 => "only one run could be made".to_owned(),
            runs if others.is_empty() => format!("all {runs} runs found the same forest"),
            _ => format!(
                "the forests differ: {} did not find that of {}; unless the input changed meanwhile, this is a bug",
                others.join(", "),
                describe(&self.runs[0])
            ),
        }
    }

    /// The I/O, peak memory and time of `run`, as multiples of the reference's.
    fn ratios(&self, run: &Run) -> [Option<f64>; 3] {
        let measures = |run: &Figures| [run.io_bytes() as f64, run.peak_memory_bytes as f64, run.seconds];
        let (own, reference) = (measures(run.figures()), self.reference().map(measures).unwrap_or_default());
        std::array::from_fn(|i| (reference[i] > 0.0).then(|| own[i] / reference[i]))
    }

    /// Labelled lines that go above the table.
    pub(super) fn summary(&self) -> [(&'static str, String); 4] {
        let first = self.runs[0].figures();
        let edges = |count| counted(count, "edge", "edges");
        let total = first.total_weight.get().trim_matches('"');
        let goal = if self.maximum { "maximum" } else { "minimum" };
        [
            ("graph", format!("{}, {}", counted(first.vertices, "vertex", "vertices"), edges(first.input_edges))),
            ("forest", format!("{}, total weight {total} ({goal})", edges(first.forest_edges))),
            ("check", self.agreement()),
            ("lower bound", format!("{} of I/O: one read of the input", Bytes(self.input_bytes))),
        ]
    }

    /// A row under [`HEADINGS`].
    pub(super) fn cells(&self, run: &Run) -> [String; 12] {
        let (figures, bytes) = (run.figures(), |bytes| Bytes(bytes).to_string());
        let [io, peak, seconds] =
            self.ratios(run).map(|ratio| ratio.map_or("-".into(), |ratio| format!("{ratio:.2}×")));
        [
            run.role.label(run.spec),
            bytes(run.spec.memory),
            bytes(figures.read_bytes()),
            bytes(figures.io.scratch_written_bytes),
            figures.passes().to_string(),
            bytes(figures.io_bytes()),
            io,
            run.predicted_io_bytes.map_or("-".into(), bytes),
            bytes(figures.peak_memory_bytes),
            peak,
            time(figures.seconds),
            seconds,
        ]
    }

    /// The runs in blocks: the reference, each budget, the kernels.
    pub(super) fn blocks(&self) -> impl Iterator<Item = &[Run]> {
        self.runs.chunk_by(|a, b| (a.role, a.spec.memory) == (b.role, b.spec.memory))
    }

    pub(super) fn skip_reasons(&self) -> impl Iterator<Item = String> {
        self.skipped.iter().map(|Skipped { role, spec, reason }| format!("{}: {reason}", role.describe(*spec)))
    }

    pub(super) fn text(&self) -> String {
        let width = |i: usize| {
            self.runs.iter().map(|run| self.cells(run)[i].chars().count()).fold(HEADINGS[i].len(), usize::max)
        };
        let widths: [usize; 12] = std::array::from_fn(width);
        let row = |cells: [String; 12]| {
            let rest = cells.iter().zip(widths).skip(1).map(|(cell, width)| format!("  {cell:>width$}"));
            format!("{:1$}", cells[0], widths[0]) + &rest.collect::<String>()
        };
        let mut lines: Vec<_> = self.summary().iter().map(|(label, fact)| format!("{label:13}{fact}")).collect();
        lines.extend([String::new(), row(HEADINGS.map(str::to_owned))]);
        for block in self.blocks() {
            lines.extend(block.iter().map(|run| row(self.cells(run))).chain([String::new()]));
        }
        lines.push("Ratios are to the reference, a run in memory. The model is the I/O that plan predicts.".to_owned());
        lines.extend(self.skip_reasons().map(|reason| format!("Skipped {}", printable(&reason))));
        lines.join("\n") + "\n"
    }

    pub(super) fn csv(&self) -> String {
        let row = |run: &Run| {
            let figures = run.figures();
            let [io, peak, time] = self.ratios(run).map(|ratio| ratio.map(|ratio| format!("{ratio:.4}")));
            [
                ("role", run.role.name().to_owned()),
                ("strategy", run.spec.strategy.to_string()),
                ("kernel", figures.kernel.clone().unwrap_or_default()),
                ("memory_budget_bytes", run.spec.memory.to_string()),
                ("threads", figures.threads.to_string()),
                ("read_bytes", figures.read_bytes().to_string()),
                ("written_bytes", figures.io.scratch_written_bytes.to_string()),
                ("passes", figures.passes().to_string()),
                ("io_bytes", figures.io_bytes().to_string()),
                ("lower_bound_bytes", self.input_bytes.to_string()),
                ("predicted_io_bytes", run.predicted_io_bytes.map(|bytes| bytes.to_string()).unwrap_or_default()),
                ("peak_scratch_bytes", figures.io.peak_scratch_bytes.to_string()),
                ("peak_memory_bytes", figures.peak_memory_bytes.to_string()),
                ("seconds", format!("{:.6}", figures.seconds)),
                ("io_ratio", io.unwrap_or_default()),
                ("memory_ratio", peak.unwrap_or_default()),
                ("time_ratio", time.unwrap_or_default()),
                ("forest_agrees", self.agrees(run).to_string()),
            ]
        };
        let header = row(&self.runs[0]).map(|(name, _)| name).join(",") + "\n";
        self.runs.iter().fold(header, |text, run| text + &row(run).map(|(_, value)| value).join(",") + "\n")
    }

    pub(super) fn json(&self) -> impl Serialize {
        #[derive(Serialize)]
        struct Json<'a> {
            forests_agree: bool,
            lower_bound_bytes: u64,
            roles: Vec<&'static str>,
            predicted_io_bytes: Vec<Option<u64>>,
            skipped: &'a [Skipped],
            runs: Vec<&'a RawValue>,
        }
        Json {
            forests_agree: self.forests_agree(),
            lower_bound_bytes: self.input_bytes,
            roles: self.runs.iter().map(|run| run.role.name()).collect(),
            predicted_io_bytes: self.runs.iter().map(|run| run.predicted_io_bytes).collect(),
            skipped: &self.skipped,
            runs: self.runs.iter().map(|run| &*run.measured.report).collect(),
        }
    }
}
