//! How the clusters grow with the threshold.

use super::tree::Tree;
use crate::error::Result;
use crate::format::write::{ColumnSpec, Destination, Target};
use crate::graph::{Edge, Word};

/// Writes a row for each distinct weight of the forest, with the state after all merges at that weight.
pub(super) fn write<W: Word>(tree: &Tree<W>, destination: Destination<'_>) -> Result<Option<Target>> {
    let mut columns = vec![ColumnSpec::weights("weight", tree.forest.code.kind)];
    columns.extend(["clusters", "singletons", "largest"].map(ColumnSpec::counts));
    let mut table = destination.start_typed_table(&tree.storage, columns)?;
    let mut write_row = |key: u64, counts: [u64; 3]| {
        table.number(tree.forest.code.weight(key));
        counts.into_iter().for_each(|count| table.count(count));
        table.end_row()
    };
    let (mut clusters, mut singletons, mut largest, mut last_key) = (tree.vertices(), tree.vertices(), 1, None);
    tree.bottom_up(|_, node, edge| {
        if let Some(finished) = last_key.replace(edge.key()).filter(|&last| last != edge.key()) {
            write_row(finished, [clusters, singletons, largest])?;
        }
        clusters -= 1;
        singletons -= node.children().iter().filter(|child| child.size() == 1).count() as u64;
        largest = largest.max(node.size());
        Ok(())
    })?;
    last_key.map_or(Ok(()), |key| write_row(key, [clusters, singletons, largest]))?;
    table.complete()
}
