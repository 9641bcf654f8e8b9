//! The phases of a run, with what each took and what it left.

use std::time::Instant;

use super::{IoCounts, Storage};

/// One phase of a run.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Phase {
    /// What it did, such as `read`, `sweep` or `boruvka`.
    pub name: &'static str,
    /// Its wall-clock time.
    pub seconds: f64,
    /// The vertices left after it, a contracted group counting as one.
    pub vertices: u64,
    /// The edges left after it: those still to be looked at or, once there are none, those of the forest.
    pub edges: u64,
    /// Bytes read from the input and from scratch space.
    pub read_bytes: u64,
    /// Bytes written to scratch space and to the output.
    pub written_bytes: u64,
    /// In a sweep: how often an edge was looked at because one of its ends was being removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inspected_edges: Option<u64>,
}

/// Records phases. A phase takes all the time and I/O since the end of the last, so the phases add up to the run.
#[derive(Debug)]
pub(crate) struct PhaseLog {
    storage: Storage,
    name: &'static str,
    /// The time and the counts at the end of the last phase.
    since: Instant,
    counts: IoCounts,
    pub phases: Vec<Phase>,
}

impl PhaseLog {
    pub(crate) fn new(storage: &Storage) -> Self {
        Self {
            storage: storage.clone(),
            name: "",
            since: Instant::now(),
            counts: IoCounts::default(),
            phases: Vec::new(),
        }
    }

    /// Starts a phase, whose progress is reported to the monitor in `unit`s.
    pub(crate) fn begin(&mut self, name: &'static str, unit: &'static str, total: Option<u64>) {
        self.name = name;
        self.storage.begin_phase(name, unit, total);
    }

    pub(crate) fn end(&mut self, vertices: u64, edges: u64) {
        self.storage.end_phase();
        let began = std::mem::replace(&mut self.since, Instant::now());
        let before = std::mem::replace(&mut self.counts, self.storage.meter.counts());
        let read = |io: IoCounts| io.input_read_bytes + io.scratch_read_bytes;
        let written = |io: IoCounts| io.scratch_written_bytes + io.output_written_bytes;
        self.phases.push(Phase {
            name: self.name,
            seconds: (self.since - began).as_secs_f64(),
            vertices,
            edges,
            read_bytes: read(self.counts) - read(before),
            written_bytes: written(self.counts) - written(before),
            inspected_edges: None,
        });
    }
}
