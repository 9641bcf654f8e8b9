//! What a caller that goes on from the forest asks of the read.

use crate::error::Result;
use crate::graph::{Batch, Weight, WeightKind};

pub(crate) type Inspect<'a> = &'a (dyn Fn(&mut Batch) -> Result<()> + Sync);

/// The default asks for nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Screen<'a> {
    /// Edges that are worse than this are not needed. Such an edge is dropped once both its ends are known as vertices.
    pub threshold: Option<Weight>,
    /// A saved maximum forest among the files makes the run one for the maximum forest, in place of an error. No
    /// edge that could be in that forest may have been dropped by then.
    pub follows_saved_direction: bool,
    /// Sees each batch before it is collected, and may change or refuse it.
    pub inspect: Option<Inspect<'a>>,
    /// Raw files and arrays go through `inspect` too, and so are not read in place.
    pub inspects_all: bool,
}

impl Screen<'_> {
    /// Whether a weight is worse than the threshold, also if a later row turns all weights into `f64`.
    #[inline]
    pub(super) fn is_beyond(&self, kind: WeightKind, bits: u64, maximum: bool) -> bool {
        let weight = kind.weight(bits);
        self.threshold.is_some_and(|threshold| {
            !weight.is_within(threshold, maximum) && !Weight::Float64(weight.to_f64()).is_within(threshold, maximum)
        })
    }
}
