//! Inputs that are read where they are. Each pass checks and converts their records anew, and nothing is copied.

mod arrays;
mod id_bound;
mod raw;
mod speculation;
#[cfg(test)]
mod tests;

pub(super) use arrays::Arrays;
pub(crate) use id_bound::IdBound;
pub(super) use raw::RawFiles;
pub(crate) use speculation::Speculation;
