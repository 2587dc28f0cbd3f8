//! What is usual in a series: its calendar and cycles, the noise at each level, and its outliers.
//!
//! A value is modelled as `level + height * cycle + noise`. This module estimates all but the
//! level and the height, which are what a detector watches. Every estimate is robust to changes
//! in those two, since it is made before they are known.

mod calendar;
pub mod counter;
mod cycles;
mod level;
mod noise;
pub(crate) mod online;
mod outliers;
mod period;
mod periodogram;
mod phase;
mod profile;
#[cfg(test)]
mod tests;
mod tuning;
mod variance;

pub(crate) use calendar::{Calendar, Timeline};
pub(crate) use cycles::Cycles;
pub(crate) use noise::{Noise, resolution};
pub(crate) use outliers::flag_and_clip;
pub use period::{Period, Periods};
pub use tuning::Tuning;
pub(crate) use variance::{Weight, weighted_move};
