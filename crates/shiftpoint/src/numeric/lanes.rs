//! The vector type, its storage, and sums along its lanes.

use super::prelude::*;

pub(crate) const LANES: usize = 8;

/// Eight numbers in registers.
pub(crate) type Lanes<S> = fearless_simd::f64x8<S>;

/// Eight numbers in memory, on one cache line.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Tile(pub [f64; LANES]);

impl Tile {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Lanes<S> {
        Lanes::simd_from(simd, self.0)
    }

    #[inline(always)]
    pub fn fill(&mut self, value: f64) {
        self.0 = [value; LANES];
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, lanes: Lanes<S>) {
        self.0 = *lanes;
    }
}

/// Lane `k` becomes the sum of lanes `0..=k`, and depends on no other.
#[inline(always)]
pub(crate) fn prefix_sums<S: Simd>(lanes: Lanes<S>) -> Lanes<S> {
    // Adding -0.0 changes nothing, so the compiler drops the additions to padding.
    let padding = Lanes::splat(lanes.simd, -0.0);
    let pairs = lanes + padding.slide_within_blocks::<1>(lanes);
    let [_, a, _, _, _, b, _, _] = *pairs;
    let halves = pairs + Lanes::simd_from(lanes.simd, [-0.0, -0.0, a, a, -0.0, -0.0, b, b]);
    let low = halves[3];
    halves + Lanes::simd_from(lanes.simd, [-0.0, -0.0, -0.0, -0.0, low, low, low, low])
}

/// Lane `k` becomes the sum of lanes `k..`, and depends on no other.
#[inline(always)]
pub(crate) fn suffix_sums<S: Simd>(lanes: Lanes<S>) -> Lanes<S> {
    let pairs = lanes + lanes.slide_within_blocks::<1>(-0.0);
    let [_, _, a, _, _, _, b, _] = *pairs;
    let halves = pairs + Lanes::simd_from(lanes.simd, [a, a, -0.0, -0.0, b, b, -0.0, -0.0]);
    let high = halves[4];
    halves + Lanes::simd_from(lanes.simd, [high, high, high, high, -0.0, -0.0, -0.0, -0.0])
}

/// Applies a lane-wise function to a slice of any length.
#[inline(always)]
pub(crate) fn map_in_place<S: Simd>(
    simd: S,
    values: &mut [f64],
    function: impl Fn(Lanes<S>) -> Lanes<S>,
) {
    let (tiles, rest) = values.as_chunks_mut::<LANES>();
    for tile in tiles {
        *tile = *function(Lanes::simd_from(simd, *tile));
    }
    if let Some(&filler) = rest.first() {
        let mut padded = [filler; LANES];
        padded[..rest.len()].copy_from_slice(rest);
        padded = *function(Lanes::simd_from(simd, padded));
        rest.copy_from_slice(&padded[..rest.len()]);
    }
}
