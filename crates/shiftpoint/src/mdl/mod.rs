//! Change and metachange statistics by minimum description length.
//!
//! Equation numbers are those of Fukushima and Yamanishi, "Detecting Metachanges in Data Streams
//! from the Viewpoint of the MDL Principle", Entropy 21(12), 2019.

mod clip;
mod counts;
mod ends;
mod explain;
mod false_alarms;
mod fit;
mod flapping;
mod mcas;
mod mcat;
mod mcd;
mod metachanges;
mod multivariate;
mod normalizer;
mod scatter;
mod scorer;
mod smdl;
mod univariate;
mod wide;

pub use mcd::Mcd;
pub use metachanges::Metachanges;
pub use smdl::{Peaks, Smdl};
