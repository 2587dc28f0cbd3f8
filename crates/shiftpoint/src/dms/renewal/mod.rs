//! The exact search under the estimators that start afresh with each segment.
//!
//! A state is a model and the start of its segment. Each model keeps only the starts that are best
//! at some future row, in an [`envelope`]. The paths to them form a [`tree`], whose trunk is
//! certain.

mod durations;
mod envelope;
mod selector;
mod tree;

pub(super) use durations::Durations;
pub use selector::Selector;
pub use tree::Switch;
