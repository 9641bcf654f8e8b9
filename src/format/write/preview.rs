//! The first few rows, for a terminal.

use super::target::Target;
use crate::error::{Result, printable};
use crate::graph::Batch;
use crate::storage::Meter;

/// This many rows fit a window of common height, together with the hint and a summary.
const SHOWN: usize = 20;

pub(super) struct Preview {
    target: Target,
    lines: usize,
}

impl Preview {
    pub(super) fn new(target: Target) -> Self {
        Self { target, lines: 0 }
    }

    /// True once further edges would not be shown.
    pub(super) fn is_full(&self) -> bool {
        self.lines > SHOWN
    }

    pub(super) fn show(&mut self, batch: &Batch, meter: &Meter) -> Result<()> {
        batch.edges().take(SHOWN + 1 - self.lines).try_for_each(|(source, target, weight)| {
            self.line("edges", [source.to_string(), target.to_string(), weight.to_string()], meter)
        })
    }

    /// Shows a row, or the hint that there are more rows. `things` is what the hint calls the rows.
    pub(super) fn line(
        &mut self,
        things: &str,
        fields: impl IntoIterator<Item: AsRef<str>>,
        meter: &Meter,
    ) -> Result<()> {
        if self.is_full() {
            return Ok(());
        }
        self.lines += 1;
        let line = if self.is_full() {
            format!("... only the first {SHOWN} {things} are shown; for all, use -o FILE or a pipe\n")
        } else {
            fields.into_iter().map(|field| printable(field.as_ref())).collect::<Vec<_>>().join("\t") + "\n"
        };
        self.target.write(line.as_bytes())?;
        meter.output_written.add(line.len());
        Ok(())
    }
}
