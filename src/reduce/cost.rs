//! The unit of the cost model: bytes moved. docs/design.md has the formulas.

use std::ops::Add;

/// The predicted I/O of a stage.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    /// Bytes read from the edges that the stage is given.
    pub scanned: f64,
    /// Bytes written to scratch space.
    pub written: f64,
    /// Bytes read back from scratch space.
    pub read: f64,
    /// The most bytes in scratch space at once.
    pub peak: f64,
}

impl Cost {
    pub(super) fn scan(bytes: f64) -> Self {
        Self { scanned: bytes, ..Self::default() }
    }

    /// Writing `bytes` and reading them back, `times` over.
    pub(super) fn spill(bytes: f64, times: f64) -> Self {
        Self { scanned: 0.0, written: bytes * times, read: bytes * times, peak: bytes * times.min(1.0) }
    }

    /// This cost, for a stage whose edges must first be written to scratch space: `bytes` of them.
    pub(super) fn on_scratch(self, bytes: f64) -> Self {
        let peak = self.peak_with(bytes, self.scanned / bytes);
        Self { scanned: 0.0, written: self.written + bytes, read: self.read + self.scanned, peak }
    }

    /// The peak, if the edges take `bytes` of scratch space too and are read `scans` times.
    pub(crate) fn peak_with(&self, bytes: f64, scans: f64) -> f64 {
        // A single scan frees the edges as it goes.
        if scans > 1.5 { bytes + self.peak } else { bytes.max(self.peak) }
    }

    pub(super) fn total(&self) -> f64 {
        self.scanned + self.written + self.read
    }
}

/// One stage after the other.
impl Add for Cost {
    type Output = Self;

    fn add(self, next: Self) -> Self {
        Self {
            scanned: self.scanned + next.scanned,
            written: self.written + next.written,
            read: self.read + next.read,
            peak: self.peak.max(next.peak),
        }
    }
}

/// What a strategy would do, in a plan's words, and what that would cost.
pub(crate) struct Estimate {
    pub steps: Vec<String>,
    pub cost: Cost,
}

/// The size of a graph at some stage, as far as it is known.
#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    pub vertices: f64,
    pub edges: f64,
}

impl Size {
    pub(super) fn new(vertices: usize, edges: u64) -> Self {
        Self { vertices: vertices as f64, edges: edges as f64 }
    }

    pub(super) fn bytes<R>(&self) -> f64 {
        self.edges * size_of::<R>() as f64
    }

    /// The share of the vertices in the largest component, were the edges random (Erdős and Rényi).
    pub(super) fn giant_share(&self) -> f64 {
        let degree = 2.0 * self.edges / self.vertices.max(1.0);
        (0..50).fold(1.0, |share, _| 1.0 - (-degree * share).exp())
    }

    /// The edges of the forest, were the edges random.
    pub(super) fn forest(&self) -> f64 {
        let outside = 1.0 - self.giant_share();
        (self.vertices * (1.0 - outside) + self.edges * outside * outside).min(self.edges)
    }
}
