//! What several subcommands print on standard error.

use super::units::counted;
use crate::IoCounts;
use crate::error::Bytes;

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
