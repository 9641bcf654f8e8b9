//! Progress and warnings on standard error, polled from a [`Monitor`] while the work runs.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};
use indicatif::{ProgressBar, ProgressStyle};

use super::{files, signals, units};
use crate::error::Bytes;
use crate::{Monitor, Progress};

const TICK: Duration = Duration::from_millis(200);
/// A log gets its first line after this long. The gaps then double up to [`LONGEST_GAP`], which keeps it short.
const FIRST_GAP: Duration = Duration::from_secs(1);
const LONGEST_GAP: Duration = Duration::from_secs(60);
const BAR_STEPS: u64 = 1000;

/// How progress is shown. Warnings are shown in every style.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Style {
    Hidden,
    Lines,
    Bar,
}

impl Style {
    /// A bar if standard error is a terminal that can draw one, and otherwise lines.
    pub(super) fn for_stderr() -> Self {
        let can_draw = io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb");
        if can_draw { Self::Bar } else { Self::Lines }
    }

    /// The style for a run that writes to `output`. If that is the terminal too, a bar would erase rows as it redraws.
    pub(super) fn beside_output(output: &Path) -> Self {
        if files::is_terminal(output) { Self::Lines } else { Self::for_stderr() }
    }
}

/// Runs `work` while another thread shows its progress and warnings. A signal cancels the work through `monitor`.
pub(super) fn watch<T>(monitor: &Monitor, style: Style, work: impl FnOnce() -> T) -> T {
    let result = std::thread::scope(|scope| {
        // Dropping `_running` wakes the other thread as soon as the work ends.
        let (_running, ended) = bounded::<()>(0);
        // Without the thread there is no progress to see, but the work still gets done.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || show_until_ended(monitor, style, &ended));
        signals::cancel_on_signal(monitor, work)
    });
    warn(monitor.take_warnings());
    result
}

fn show_until_ended(monitor: &Monitor, style: Style, ended: &Receiver<()>) {
    let mut bar: Option<ProgressBar> = None;
    let mut last_line = Instant::now();
    let mut gap = FIRST_GAP;
    while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        match (monitor.take_warnings(), &bar) {
            (warnings, Some(bar)) if !warnings.is_empty() => bar.suspend(|| warn(warnings)),
            (warnings, _) => warn(warnings),
        }
        let Some(progress) = monitor.progress() else { continue };
        match style {
            Style::Bar => {
                let bar = bar.get_or_insert_with(|| ProgressBar::new(BAR_STEPS));
                let share = share_done(&progress);
                let template = if share.is_some() { "{bar:20} {wide_msg}" } else { "{wide_msg}" };
                bar.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
                bar.set_position((share.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
                bar.set_message(describe(&progress));
            }
            Style::Lines if last_line.elapsed() >= gap => {
                say!("{}", describe(&progress));
                last_line = Instant::now();
                gap = LONGEST_GAP.min(2 * gap);
            }
            Style::Lines | Style::Hidden => {}
        }
    }
    if let Some(bar) = bar {
        bar.finish_and_clear();
    }
}

fn warn(warnings: Vec<String>) {
    warnings.iter().for_each(|warning| say!("spanwood: warning: {warning}"));
}

/// The finished share of the phase, from 0 to 1. `None` if the total is unknown, or has turned out too small.
fn share_done(progress: &Progress) -> Option<f64> {
    progress.total.filter(|&total| total >= progress.done.max(1)).map(|total| progress.done as f64 / total as f64)
}

fn describe(progress: &Progress) -> String {
    let &Progress { phase, unit, done, total, elapsed } = progress;
    let amount = |n: u64| if unit == "bytes" { Bytes(n).to_string() } else { format!("{} {unit}", units::rounded(n)) };
    if done == 0 {
        return format!("{phase}: {} so far", units::time(elapsed));
    }
    let rate = amount((done as f64 / elapsed.as_secs_f64()) as u64);
    match share_done(progress).zip(total) {
        Some((share, total)) => {
            let left = Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 / share - 1.0));
            let left = units::time(left.unwrap_or(Duration::MAX));
            format!("{phase}: {}% of {}, {rate}/s, {left} left", (100.0 * share) as u8, amount(total))
        }
        None => format!("{phase}: {}, {rate}/s", amount(done)),
    }
}

#[test]
fn a_line_has_the_phase_the_rate_and_the_time_left() {
    let line =
        |unit, done, total| describe(&Progress { phase: "read", unit, done, total, elapsed: Duration::from_secs(50) });
    assert_eq!(line("bytes", 100 << 20, Some(400 << 20)), "read: 25% of 400.0 MiB, 2.0 MiB/s, 2 min 30 s left");
    assert_eq!(line("edges", 50_000, None), "read: 50.0k edges, 1.0k edges/s");
    assert_eq!(line("edges", 50_000, Some(7)), "read: 50.0k edges, 1.0k edges/s");
    assert_eq!(line("edges", 0, Some(0)), "read: 50 s so far");
}
