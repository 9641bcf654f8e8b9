//! What every step of ingest works with.

use super::screen::Screen;
use super::state::SavedIngest;
use crate::error::Result;
use crate::format::{Direction, Input};
use crate::graph::{WeightCode, Width};
use crate::plan::{Decision, Facts, Location, Request, choose};
use crate::storage::Storage;
use crate::storage::checkpoint::Saver;

type DescribeIngest<'a> = &'a dyn Fn(&mut Saver<'_>) -> Result<SavedIngest>;

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub storage: &'a Storage,
    pub request: Request,
    pub maximum: bool,
    /// Records are at least this wide, whatever would fit.
    pub least_width: Width,
    pub screen: Screen<'a>,
    /// Saves a checkpoint with ingest's state, if one is due.
    pub save: &'a (dyn Fn(DescribeIngest<'_>) -> Result<()> + Sync),
}

impl<'a> Context<'a> {
    /// `input`, read for its forest. The reader of a matrix may then drop the entries that cannot be in it.
    pub(super) fn for_forest<'i>(&self, input: Input<'i>) -> Result<Input<'i>> {
        let is_open = self.screen.follows_saved_direction;
        let input = if is_open { input } else { input.with_direction(Direction::new(self.maximum)) };
        if !self.request.may_sparsify() {
            return Ok(input);
        }
        let options = input.options().for_forest(input.paths()?.map_or(0, |paths| paths.len()));
        Ok(input.with_options(options))
    }

    /// The width of the records for vertex numbers below `id_bound`.
    pub(super) fn width(&self, id_bound: u64, code: WeightCode) -> Width {
        Width::fitting(id_bound, code.largest_key()).max(self.least_width)
    }

    /// Facts for a decision that no count of the graph bears on.
    pub(super) fn facts(&self, location: Location, free_bytes: usize) -> Facts<'a> {
        let Self { storage, least_width: width, .. } = *self;
        Facts { storage, location, free_bytes, id_bound: 0, edges: 0, width, sparsified: false }
    }

    pub(super) fn choose(&self, facts: Facts<'_>) -> Result<Decision> {
        choose(&self.request, &facts)
    }
}
