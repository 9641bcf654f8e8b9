//! What several subcommands print on standard error.

use std::time::Duration;

use super::units::{self, counted};
use crate::error::Bytes;
use crate::{IoCounts, Report};

/// Prints a line on standard error, with control characters escaped. A failed write does not stop the run.
macro_rules! say {
    ($($format:tt)*) => {{
        let line = $crate::error::printable(&format!($($format)*)) + "\n";
        let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
    }};
}

/// The I/O line of a summary.
pub(super) fn describe_io(io: &IoCounts) -> String {
    let scratch = match io.scratch_written_bytes {
        0 => "no scratch".to_owned(),
        written => format!(
            "scratch {} written, {} read, {} at most",
            Bytes(written),
            Bytes(io.scratch_read_bytes),
            Bytes(io.peak_scratch_bytes)
        ),
    };
    format!("input {}; output {}; {scratch}", Bytes(io.input_read_bytes), Bytes(io.output_written_bytes))
}

/// Prints a summary's lines on the edges that `--skip-nan` dropped, and on the rows that `--where` dropped.
pub(super) fn say_dropped(skipped: u64, filtered: u64) {
    if skipped > 0 {
        say!("skipped   {} whose weight is NaN or missing", counted(skipped, "edge", "edges"));
    }
    if filtered > 0 {
        say!("filtered  {} left out by --where", counted(filtered, "row", "rows"));
    }
}

/// Prints a summary's lines on what was read.
pub(super) fn say_input(report: &Report) {
    report.input.iter().for_each(|reading| say!("input     {reading}"));
    say!(
        "graph     {}, {}",
        counted(report.vertices, "vertex", "vertices"),
        counted(report.input_edges, "edge", "edges")
    );
    say_dropped(report.skipped_edges, report.filtered_edges);
}

/// Prints a summary's lines on the strategy, time, I/O and memory.
pub(super) fn say_resources(report: &Report) {
    say!(
        "strategy  {}{}, {}, {}",
        report.strategy,
        report.kernel.map(|kernel| format!(" (kernel {kernel})")).unwrap_or_default(),
        counted(report.threads as u64, "thread", "threads"),
        units::time(Duration::from_secs_f64(report.seconds))
    );
    if report.resumed {
        say!("resumed   from the checkpoint; time and I/O are those since");
    }
    say!("I/O       {}", describe_io(&report.io));
    say!(
        "memory    peak {}, budget {} ({})",
        Bytes(report.peak_memory_bytes),
        Bytes(report.memory_budget_bytes),
        report.memory_budget_source
    );
}
