//! The distances of a matrix that is read for its forest, which are collected row by row and not delivered one by one.

use crate::error::Result;
use crate::format::pipeline::SharedState;
use crate::format::read::matrix::{LaterNames, Memory, Names, Sparsifier};
use crate::graph::{Weight, WeightKind};

pub(super) struct HeldBack {
    names: Names,
    /// The current row's distance to each taxon so far, or NaN.
    weights: Vec<f64>,
    kind: WeightKind,
    sparsifier: Sparsifier,
    memory: Memory,
}

impl HeldBack {
    /// The most that a taxon takes beside the text of its name.
    pub(super) const TAXON_BYTES: u64 = (Sparsifier::VERTEX_BYTES + Names::NAME_BYTES + size_of::<f64>()) as u64;

    /// `None` if the reader must deliver every edge.
    pub(super) fn new(shared: &SharedState<'_>) -> Option<Self> {
        let sparsifier = Sparsifier::new(shared, LaterNames::Possible)?;
        Some(Self {
            names: Names::default(),
            weights: Vec::new(),
            kind: WeightKind::Natural,
            sparsifier,
            memory: Memory::new(shared),
        })
    }

    /// Adds a taxon. The error is a message.
    pub(super) fn add_name(&mut self, name: &str) -> Result<(), String> {
        self.weights.push(f64::NAN);
        self.names.push(name);
        self.names.rank()
    }

    #[inline]
    pub(super) fn set(&mut self, column: usize, weight: Weight) {
        self.weights[column] = weight.to_f64();
        if weight.as_integer().is_none() {
            self.kind = WeightKind::Float64;
        }
    }

    /// Sets the distances from `column` on. A missing one is NaN.
    pub(super) fn set_many(&mut self, column: usize, weights: &[f64], has_decimals: bool) {
        self.weights[column..][..weights.len()].copy_from_slice(weights);
        if has_decimals {
            self.kind = WeightKind::Float64;
        }
    }

    pub(super) fn end_row(&mut self, row: usize) -> Result<()> {
        let bytes = self.names.bytes() + size_of_val(&self.weights[..]);
        self.memory.cover(bytes, || format!("a matrix of {} taxa", self.names.len()))?;
        self.sparsifier.add_row(row, &mut self.weights, &self.names)?;
        self.weights.fill(f64::NAN);
        Ok(())
    }

    /// Delivers the distances that can be in the forest. The workers must be idle.
    pub(super) fn deliver(&mut self, shared: &SharedState<'_>) -> Result<()> {
        self.sparsifier.deliver(&self.names, self.kind, shared)
    }
}
