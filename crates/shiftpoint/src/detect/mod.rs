//! Offline change point detection: the shortest description of a whole series as segments.
//!
//! Each column is modelled as `trend + height * cycle + noise`, where the trend, the height and
//! the noise's variance may change at a cut. `stages.rs` is the whole method, in order.

mod best;
mod cost;
mod describe;
mod fit;
mod group;
mod intervals;
mod joint;
mod moments;
mod options;
mod prepare;
mod report;
mod search;
mod select;
mod shape;
mod stages;
#[cfg(test)]
mod tests;
mod tuning;

pub use crate::confidence::Kind as CutKind;
pub use describe::Cut;
pub use options::{Detect, Find};
pub use report::{Cycle, Segment, Segmentation};
pub use tuning::Tuning;
