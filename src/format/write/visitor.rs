//! Handing edges to a caller's function.

use std::io;

use crate::graph::{Vertex, Weight};

/// One edge of a forest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ForestEdge<'a> {
    /// The end with the smaller id.
    pub source: Vertex<'a>,
    /// The end with the larger id.
    pub target: Vertex<'a>,
    /// Its weight.
    pub weight: Weight,
}

pub(super) type Visitor<'a> = Box<dyn FnMut(ForestEdge<'_>) -> io::Result<()> + Send + 'a>;
