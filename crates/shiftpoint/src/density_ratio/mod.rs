//! Change detection by direct estimation of density ratios (Liu, Yamada, Collier and Sugiyama, 2013).
//!
//! A ratio is a weighted sum of Gaussian kernels. An `Estimator` finds the weights from `Samples`,
//! which hand it kernel values: those of two sliding windows for the detectors, and those of two
//! plain samples for [`DensityRatio`].

mod centers;
mod conjugate;
mod detectors;
mod distances;
mod divergence;
mod estimator;
mod fitted;
mod kernels;
mod kliep;
mod least_squares;
mod locate;
mod median;
mod mixture;
mod points;
mod recent;
mod repeats;
mod scorer;
mod threshold;
mod two_samples;

pub use detectors::{Direction, Kliep, Rulsif, Ulsif};
pub use estimator::Tuning;
pub use fitted::FittedRatio;
pub use two_samples::{DensityRatio, RatioMethod};
