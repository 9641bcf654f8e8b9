//! The exit statuses. After signal N the status is 128 + N.

pub(super) const SUCCESS: u8 = 0;
/// `verify` found a fault, or the forests of `compare` differ.
pub(super) const WRONG_FOREST: u8 = 1;
pub(super) const BAD_USAGE_OR_INPUT: u8 = 2;
/// The memory budget or a disk is too small, or a read or write failed.
pub(super) const RESOURCE_FAILURE: u8 = 3;
