//! Where the lightest edge of a removed vertex goes.

use crate::error::Result;
use crate::graph::{Record, Word};
use crate::reduce::Job;
use crate::reduce::forest::Forest;
use crate::storage::TapeWriter;

/// Entries gathered before they are passed to the log, so that its lock is shared by many.
const GATHERED: usize = 512;

/// Passes edges to the forest. While heavier edges are deferred, also logs which label merged into which.
pub(super) struct MergeLog<'j, 'a, L: Record> {
    forest: &'j mut Forest<'a, L::Edge>,
    log: Option<&'j TapeWriter<[L::Id; 2]>>,
    gathered: Vec<[L::Id; 2]>,
}

impl<'j, 'a, L: Record> MergeLog<'j, 'a, L> {
    pub(super) fn new(job: &'j mut Job<'a, L::Edge>) -> Self {
        Self {
            forest: &mut job.forest,
            log: job.deferred.as_ref().map(|deferred| &deferred.merge_log),
            gathered: Vec::new(),
        }
    }

    /// The first end of `lightest` merges into the second.
    #[inline(always)]
    pub(super) fn push(&mut self, lightest: &L) -> Result<()> {
        if self.log.is_some() {
            self.gathered.push(<[usize; 2]>::from(lightest.ends()).map(L::Id::new));
            if self.gathered.len() == GATHERED {
                self.flush()?;
            }
        }
        self.forest.push(lightest.edge())
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        self.log.map_or(Ok(()), |log| log.append(&self.gathered))?;
        self.gathered.clear();
        Ok(())
    }
}
