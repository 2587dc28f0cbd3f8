//! Linear algebra on eight problems at once, one in each lane.
//!
//! No step branches on the data, so a lane's bits never depend on its neighbours. Matrices are
//! square and stored row after row, and only their lower triangles are read.

use super::prelude::*;
use super::{Lanes, Tile, vectorized};

/// A vector whose squared length is below this is taken for zero.
pub(super) const NEGLIGIBLE: f64 = 1e-100;

/// The inner product, over the shorter of the two.
#[inline(always)]
pub(crate) fn inner<S: Simd>(simd: S, a: &[Tile], b: &[Tile]) -> Lanes<S> {
    let mut sum = Lanes::splat(simd, 0.0);
    for (a, b) in a.iter().zip(b) {
        sum += a.load(simd) * b.load(simd);
    }
    sum
}

/// `target -= factor * source`, over the shorter of the two.
#[inline(always)]
pub(crate) fn subtract_multiple<S: Simd>(target: &mut [Tile], factor: Lanes<S>, source: &[Tile]) {
    for (target, source) in target.iter_mut().zip(source) {
        target.store(target.load(factor.simd) - factor * source.load(factor.simd));
    }
}

/// `target *= factor`.
#[inline(always)]
pub(super) fn scale<S: Simd>(target: &mut [Tile], factor: Lanes<S>) {
    for value in target {
        value.store(value.load(factor.simd) * factor);
    }
}

/// The factor that brings a vector to length 1, or else to zero.
#[inline(always)]
pub(super) fn inverse_length<S: Simd>(simd: S, vector: &[Tile]) -> Lanes<S> {
    let square = inner(simd, vector, vector);
    let inverse = Lanes::splat(simd, 1.0) / square.sqrt();
    square.simd_gt(NEGLIGIBLE).select(inverse, Lanes::splat(simd, 0.0))
}

/// Modified Gram-Schmidt on vectors of `size` entries each. Zero vectors stay zero.
pub(crate) fn orthonormalize(vectors: &mut [Tile], size: usize) {
    vectorized!(simd => for start in (0..vectors.len()).step_by(size) {
        let (done, rest) = vectors.split_at_mut(start);
        let vector = &mut rest[..size];
        for earlier in done.chunks_exact(size) {
            let overlap = inner(simd, vector, earlier);
            subtract_multiple(vector, overlap, earlier);
        }
        let factor = inverse_length(simd, vector);
        scale(vector, factor);
    });
}

/// Replaces a positive semidefinite `A` with the `L` of `L L' = A + ridge I`.
pub(crate) fn factorize(matrix: &mut [Tile], size: usize, ridge: f64) {
    vectorized!(simd => for number in 0..size {
        let (factor, rest) = matrix.split_at_mut(number * size);
        let (row, diagonal) = rest[..=number].split_at_mut(number);
        substitute(simd, factor, size, row);
        diagonal[0].store((diagonal[0].load(simd) + ridge - inner(simd, row, row)).sqrt());
    });
}

/// Replaces each vector `b` with the `x` of `L x = b`.
pub(crate) fn solve_lower(factor: &[Tile], size: usize, vectors: &mut [Tile]) {
    vectorized!(simd => for vector in vectors.chunks_exact_mut(size) {
        substitute(simd, factor, size, vector);
    });
}

/// Replaces each vector `x` with `L x`.
pub(crate) fn multiply_lower(factor: &[Tile], size: usize, vectors: &mut [Tile]) {
    vectorized!(simd => for vector in vectors.chunks_exact_mut(size) {
        for (number, row) in factor.chunks_exact(size).enumerate().rev() {
            let product = inner(simd, row, &vector[..=number]);
            vector[number].store(product);
        }
    });
}

#[inline(always)]
fn substitute<S: Simd>(simd: S, factor: &[Tile], size: usize, vector: &mut [Tile]) {
    for (number, row) in factor.chunks_exact(size).enumerate() {
        let rest = vector[number].load(simd) - inner(simd, row, &vector[..number]);
        vector[number].store(rest / row[number].load(simd));
    }
}
