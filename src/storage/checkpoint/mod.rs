//! Saving a run's progress, so that another process can go on from it. This module knows no stage of a run.
//!
//! With a checkpoint, the scratch file has a name and outlives the process. A saved *state* describes the work in
//! terms of the tapes in that file, so a save copies only what is in memory.

mod folder;
mod loader;
mod saver;
mod store;

pub(crate) use folder::{Folder, StateFile};
pub(crate) use loader::Loader;
pub(crate) use saver::{SavedSegment, SavedTape, Saver};
pub(crate) use store::{Checkpoint, Saved, VERSION};

pub(crate) use super::meter::PipedInput;
pub(crate) use super::scratch::{FileMap, UsedExtent};
