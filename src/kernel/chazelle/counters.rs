//! What Chazelle's algorithm counts of its own work.

use crate::kernel::counters::Counters;

macro_rules! work_counters {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// The work done, under the names that the report gives it.
        #[derive(Debug, Default)]
        pub(super) struct WorkCounters {
            $($(#[$doc])* pub $name: u64,)*
        }

        impl WorkCounters {
            pub(super) fn add_to(&self, counters: &mut Counters) {
                $(*counters.entry(stringify!($name)).or_default() += self.$name;)*
            }
        }
    };
}

work_counters! {
    /// Borůvka phases, in all calls.
    phases,
    /// Hierarchies built.
    hierarchies,
    /// Hierarchies built inside a cluster of another hierarchy.
    nested_hierarchies,
    /// Clusters, not counting single vertices.
    hierarchy_nodes,
    /// Calls that solve a cluster.
    nested_calls,
    /// Edges put in a soft heap.
    soft_heap_inserts,
    /// Edges whose key a soft heap raised.
    corrupted_edges,
    /// Edges that were corrupted when their cluster was contracted, and so are kept for the next round.
    bad_edges,
    /// Bad edges that the search went along.
    bad_chain_links,
    /// Edges found not to be in the forest while a hierarchy was built.
    discarded_edges,
    /// Fusions: contractions of unfinished clusters along a min-link.
    fusions,
    /// Fusions that took several nodes off the active path.
    deep_fusions,
    /// Fusions along a bad edge.
    bad_fusions,
}
