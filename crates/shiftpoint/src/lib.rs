#![doc = include_str!("../README.md")]

pub mod auto;
pub mod bags;
pub mod baseline;
pub mod classic;
pub mod density_ratio;
pub mod dms;
mod error;
pub mod intervals;
pub mod mdl;
pub mod monitor;
pub mod numeric;
mod options;
pub mod regressions;
pub mod seasons;
pub mod segmenter;
mod shapes;
pub mod stream;
pub mod subspace;
#[cfg(test)]
mod testing;
pub mod whole;

pub use error::{Error, Result};
/// The version of `ndarray` whose views this crate takes.
pub use ndarray;
pub use options::{Options, Stream};
pub use stream::{Change, Interrupt, IntoRows, Rows, Update};
