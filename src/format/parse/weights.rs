//! Applying the user's options about weights to an edge that was read word by word.

use super::builder::BatchBuilder;
use super::number;
use super::parser::Chunk;
use super::tokenizer::word;
use crate::error::Result;
use crate::format::options::ReadOptions;
use crate::graph::{Vertex, Weight};

/// The options that affect weights.
#[derive(Clone, Copy)]
pub(crate) struct WeightOptions {
    unweighted: bool,
    skip_nan: bool,
}

impl WeightOptions {
    pub(crate) fn new(options: &ReadOptions) -> Self {
        Self { unweighted: options.unweighted, skip_nan: options.skip_nan }
    }

    /// Whether a missing weight is an error.
    pub(crate) fn needs_weights(self) -> bool {
        !self.unweighted && !self.skip_nan
    }

    /// Adds an edge whose `weight` was read at the byte `at` of `chunk`. `None` is NaN or a missing weight.
    #[inline(always)]
    pub(crate) fn add_edge(
        self,
        [source, target]: [Vertex<'_>; 2],
        weight: Option<Weight>,
        chunk: &Chunk<'_>,
        at: usize,
        out: &mut BatchBuilder<'_>,
    ) -> Result<()> {
        match weight {
            _ if self.unweighted => out.add_edge(source, target, Weight::Integer(1)),
            Some(weight) => out.add_edge(source, target, weight),
            None if self.skip_nan => out.skip_edge(source, target),
            None => Err(chunk.error(at, number::no_weight(word(chunk, at)?))),
        }
    }
}
