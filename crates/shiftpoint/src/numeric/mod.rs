//! Vector kernels and small linear algebra: the only place that knows the CPU.
//!
//! Vectors have eight lanes on every instruction set and multiply-adds are fused on all or on none,
//! so each kernel gives the same bits on every machine.

mod cpu;
mod definite;
mod elementary;
mod lanes;
mod order;
mod panel;
mod pivots;
pub(crate) mod robust;
mod slices;
pub(crate) mod stacked;
mod stacked_eigen;
mod symmetric;
pub(crate) mod tails;

pub use cpu::instruction_set;
pub(crate) use cpu::{level, vectorized};
pub(crate) use definite::{Cholesky, Lanczos};
pub(crate) use elementary::{exp, fused_exp, ln, ln_ratio, scalar_ln};
pub(crate) use lanes::{LANES, Lanes, Tile, map_in_place, prefix_sums, suffix_sums};
pub(crate) use order::{QUARTILE_OF_DISTANCES, max, median_of_five, min};
pub(crate) use panel::{Panel, View, load, padded, store};
pub(crate) use pivots::{Floor, Pivots};
pub(crate) use slices::{
    all, center, dot, first_above, golden_share, maximum, sample_places, sampled, saturate,
};
pub(crate) use stacked_eigen::LeadingEigenvectors;
pub(crate) use symmetric::Symmetric;

/// The traits that give vectors their methods.
pub(crate) mod prelude {
    pub(crate) use fearless_simd::prelude::*;
}
