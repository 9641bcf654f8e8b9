//! Hiding the edges beyond a threshold from the strategies, by turning those edges into self-loops.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::graph::Edge;
use crate::ingest::OpenEdges;
use crate::storage::Source;

/// `edges` without those whose keys are above `last_key`, or without any if there is no such key.
pub(super) fn up_to_key<E: Edge>(edges: OpenEdges<E>, last_key: Option<u64>) -> OpenEdges<E> {
    match edges {
        OpenEdges::Loaded(mut edges) => {
            hide_beyond(&mut edges, last_key);
            OpenEdges::Loaded(edges)
        }
        OpenEdges::Stored(source) => OpenEdges::Stored(Arc::new(UpToKey { source, last_key })),
    }
}

fn hide_beyond<E: Edge>(edges: &mut [E], last_key: Option<u64>) {
    for edge in edges.iter_mut().filter(|edge| Some(edge.key()) > last_key) {
        *edge = edge.as_loop();
    }
}

struct UpToKey<E> {
    source: Arc<dyn Source<E>>,
    last_key: Option<u64>,
}

impl<E: Edge> Source<E> for UpToKey<E> {
    fn len(&self) -> u64 {
        self.source.len()
    }

    fn least_buffer(&self) -> usize {
        self.source.least_buffer()
    }

    fn reach(&self, from: u64, bytes: usize) -> u64 {
        self.source.reach(from, bytes)
    }

    fn read<'b>(&self, wanted: Range<u64>, buffer: &'b mut [u8]) -> Result<&'b mut [E]> {
        let edges = self.source.read(wanted, buffer)?;
        hide_beyond(edges, self.last_key);
        Ok(edges)
    }

    fn discard_before(&self, position: u64) {
        self.source.discard_before(position);
    }

    fn scanned(&self, range: Range<u64>) -> Result<()> {
        self.source.scanned(range)
    }

    fn is_in_memory(&self) -> bool {
        self.source.is_in_memory()
    }
}
