//! One HTML page on which a user chooses a threshold.
//!
//! The page's size does not depend on the graph's. It holds the clusters at a few hundred cuts (`stops`), the largest
//! branches of the dendrogram (`branches`), and the forest only if that is small. The charts are drawn here, as SVG, and
//! the page's script only shows which stop the slider is at.

mod axis;
mod branches;
mod charts;
mod contents;
mod layout;
mod merge;
mod render;
mod sizes;
mod stops;
#[cfg(test)]
mod tests;
mod threshold;

pub(super) use render::{Run, write};
