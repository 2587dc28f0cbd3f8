#![doc = include_str!("../README.md")]

pub mod auto;
pub mod bags;
pub mod baseline;
pub mod classic;
pub mod confidence;
pub mod density_ratio;
pub mod detect;
pub mod distribution;
pub mod dms;
pub mod drift;
mod error;
pub mod intervals;
pub mod mdl;
pub mod monitor;
pub mod numeric;
mod options;
pub mod regimes;
pub mod regressions;
mod released;
mod seeded;
mod shapes;
pub mod stream;
pub mod subspace;
#[cfg(test)]
mod testing;

pub use error::{Error, Result};
/// The version of `ndarray` whose views this crate takes.
pub use ndarray;
pub use options::{Options, Stream};
pub use released::{seasons, segmenter, whole};
pub use stream::{Change, Interrupt, IntoRows, Rows, Update};
