//! The leading eigenvectors of eight symmetric matrices at once, one in each lane.
//!
//! Householder's reduction, bisection and inverse iteration all take a fixed number of steps, which
//! the QR algorithm does not.

use std::f64::consts::SQRT_2;

use super::prelude::*;
use super::stacked::{NEGLIGIBLE, inner, inverse_length, orthonormalize, scale, subtract_multiple};
use super::{LANES, Lanes, Tile, vectorized};

/// These leave an eigenvalue within 1e-10 of the trace.
const HALVINGS: i32 = 32;
/// Each shrinks the error by 1e-10 over the gap to the next eigenvalue.
const INVERSE_ITERATIONS: usize = 3;
/// An eigenvalue with less than this share of the trace has a direction made by rounding.
const MIN_SHARE: f64 = 1e-8;

/// Working memory for matrices of one size.
#[derive(Clone)]
pub(crate) struct LeadingEigenvectors {
    size: usize,
    diagonal: Vec<Tile>,
    /// Entry `i` joins rows `i - 1` and `i`. Both ends are zero.
    couplings: Vec<Tile>,
    values: Vec<Tile>,
    product: Vec<Tile>,
    /// For each eigenvalue, the last pivot of Sturm's sequence and how many were negative.
    sequences: Vec<[Tile; 2]>,
    /// The rows of an upper triangular factor, from the diagonal on.
    bands: Vec<[Tile; 3]>,
}

impl LeadingEigenvectors {
    pub fn new(size: usize, count: usize) -> Self {
        let zeros = |len| vec![Tile::default(); len];
        Self {
            size,
            diagonal: zeros(size + 1),
            couplings: zeros(size + 2),
            values: zeros(count),
            product: zeros(size),
            sequences: vec![Default::default(); count],
            bands: vec![Default::default(); size],
        }
    }

    /// Writes orthonormal eigenvectors of a positive semidefinite matrix, which is destroyed.
    /// The greatest eigenvalue's comes first, and those past the matrix's rank are zero.
    pub fn find(&mut self, matrix: &mut [Tile], vectors: &mut [Tile]) {
        self.tridiagonalize(matrix);
        self.bisect();
        for (number, entry) in (1u32..).zip(vectors.iter_mut()) {
            // Any start will do that has no pattern to be orthogonal to.
            entry.fill(f64::from(number.wrapping_pow(3).wrapping_mul(0x9e37_79b9).cast_signed()));
        }
        for _ in 0..INVERSE_ITERATIONS {
            for (number, vector) in vectors.chunks_exact_mut(self.size).enumerate() {
                self.solve_shifted(self.values[number], vector);
            }
            orthonormalize(vectors, self.size);
        }
        vectorized!(simd => for (vector, value) in vectors.chunks_exact_mut(self.size).zip(&self.values) {
            for (number, row) in matrix.chunks_exact(self.size).enumerate() {
                let overlap = inner(simd, &row[..number], vector);
                subtract_multiple(vector, overlap, &row[..number]);
            }
            let [one, zero] = [Lanes::splat(simd, 1.0), Lanes::splat(simd, 0.0)];
            scale(vector, value.load(simd).simd_gt(MIN_SHARE).select(one, zero));
        });
    }

    /// Finds a similar tridiagonal matrix, and scales it to a trace of 1. Each row of `matrix` is
    /// left with the `v` of its reflection, `I - v v'`.
    fn tridiagonalize(&mut self, matrix: &mut [Tile]) {
        let size = self.size;
        vectorized!(simd => {
            let mut trace = Lanes::splat(simd, NEGLIGIBLE);
            for entry in matrix.iter().step_by(size + 1) {
                trace += entry.load(simd);
            }
            for number in (0..size).rev() {
                let (above, row) = matrix.split_at_mut(number * size);
                self.diagonal[number].store(row[number].load(simd) / trace);
                let mirror = &mut row[..number];
                let length = inner(simd, mirror, mirror).sqrt();
                let Some(last) = mirror.last_mut() else { break };
                let signed = length.copysign(last.load(simd));
                last.store(last.load(simd) + signed);
                self.couplings[number].store(-signed / trace);
                let factor = inverse_length(simd, mirror) * SQRT_2;
                scale(mirror, factor);
                reflect(simd, above, size, mirror, &mut self.product[..number]);
            }
        });
    }

    /// Narrows all the eigenvalues together, so that their divisions overlap.
    fn bisect(&mut self) {
        self.values.fill(Tile([0.5; LANES]));
        let mut step = 0.25;
        vectorized!(simd => for _ in 0..HALVINGS {
            self.sequences.fill([Tile([1.0; LANES]), Tile::default()]);
            for (diagonal, coupling) in self.diagonal[..self.size].iter().zip(&self.couplings) {
                // Never zero, so that a zero pivot gives infinity, which the next step survives.
                let square = coupling.load(simd) * coupling.load(simd) + NEGLIGIBLE;
                for ([pivot, below], value) in self.sequences.iter_mut().zip(&self.values) {
                    let next = diagonal.load(simd) - value.load(simd) - square / pivot.load(simd);
                    pivot.store(next);
                    below.store(next.simd_lt(0.0).select(below.load(simd) + 1.0, below.load(simd)));
                }
            }
            for (number, ([_, below], value)) in self.sequences.iter().zip(&mut self.values).enumerate() {
                let too_low = below.load(simd).simd_lt((self.size - number) as f64);
                value.store(too_low.select(value.load(simd) + step, value.load(simd) - step));
            }
            step /= 2.0;
        });
    }

    /// Replaces `b` with the `x` of `(T - shift I) x = b`, by elimination with partial pivoting.
    fn solve_shifted(&mut self, shift: Tile, vector: &mut [Tile]) {
        vectorized!(simd => {
            let (shift, zero) = (shift.load(simd), Lanes::splat(simd, 0.0));
            let min_pivot = Lanes::splat(simd, f64::EPSILON);
            // An equation is three coefficients and its right side.
            let first = self.diagonal[0].load(simd) - shift;
            let mut held = [first, self.couplings[1].load(simd), zero, vector[0].load(simd)];
            for (number, band) in self.bands.iter_mut().enumerate() {
                let next = [
                    self.couplings[number + 1].load(simd),
                    self.diagonal[number + 1].load(simd) - shift,
                    self.couplings[number + 2].load(simd),
                    vector.get(number + 1).copied().unwrap_or_default().load(simd),
                ];
                let swap = next[0].abs().simd_gt(held[0].abs());
                let (mut upper, mut lower) = (held, next);
                for at in 0..4 {
                    upper[at] = swap.select(next[at], held[at]);
                    lower[at] = swap.select(held[at], next[at]);
                }
                let pivot = upper[0].abs().simd_lt(min_pivot).select(min_pivot, upper[0]);
                let inverse = Lanes::splat(simd, 1.0) / pivot;
                let factor = lower[0] * inverse;
                held = [
                    lower[1] - factor * upper[1],
                    lower[2] - factor * upper[2],
                    zero,
                    lower[3] - factor * upper[3],
                ];
                band[0].store(inverse);
                band[1].store(upper[1]);
                band[2].store(upper[2]);
                vector[number].store(upper[3]);
            }
            let (mut near, mut far) = (zero, zero);
            for (entry, [inverse, second, third]) in vector.iter_mut().zip(&self.bands).rev() {
                let rest = entry.load(simd) - third.load(simd) * far - second.load(simd) * near;
                (near, far) = (rest * inverse.load(simd), near);
                entry.store(near);
            }
        });
    }
}

/// Replaces `A` with `(I - v v') A (I - v v')`, in the rows and columns that `v` covers.
#[inline(always)]
fn reflect<S: Simd>(simd: S, matrix: &mut [Tile], size: usize, v: &[Tile], product: &mut [Tile]) {
    for (number, row) in matrix.chunks_exact(size).enumerate() {
        let own = v[number].load(simd);
        let mut sum = row[number].load(simd) * own;
        for ((entry, v), product) in row[..number].iter().zip(v).zip(product.iter_mut()) {
            sum += entry.load(simd) * v.load(simd);
            product.store(product.load(simd) + entry.load(simd) * own);
        }
        product[number].store(sum);
    }
    let half = inner(simd, v, product) * 0.5;
    subtract_multiple(product, half, v);
    for (number, row) in matrix.chunks_exact_mut(size).enumerate() {
        let (own_v, own_product) = (v[number].load(simd), product[number].load(simd));
        for ((entry, v), product) in row[..=number].iter_mut().zip(v).zip(product.iter()) {
            entry.store(entry.load(simd) - own_v * product.load(simd) - own_product * v.load(simd));
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        /// Sparse whole entries give repeated eigenvalues, zero pivots and low ranks.
        #[test]
        fn finds_the_greatest_eigenvalues(
            entries in vec(prop_oneof![6 => Just(0.0), 2 => Just(1.0), 1 => -2.0..2.0f64], 144),
            size in 1..=12usize,
            rank in 1..=12usize,
            count in 1..=12usize,
        ) {
            let count = count.min(size);
            let root = DMatrix::from_column_slice(size, rank, &entries[..size * rank]);
            let matrix = &root * root.transpose();
            let mut tiles: Vec<_> = matrix.iter().map(|&entry| Tile([entry; 8])).collect();
            let mut found = vec![Tile::default(); size * count];
            LeadingEigenvectors::new(size, count).find(&mut tiles, &mut found);
            let found = DMatrix::from_iterator(size, count, found.iter().map(|tile| tile.0[3]));

            let mut values: Vec<f64> = matrix.symmetric_eigenvalues().iter().copied().collect();
            values.sort_by(|a, b| b.total_cmp(a));
            for (number, (vector, value)) in found.column_iter().zip(values).enumerate() {
                let length = f64::from(value > MIN_SHARE * matrix.trace());
                prop_assert!((vector.norm() - length).abs() < 1e-12);
                prop_assert!((&matrix * vector - vector * value).norm() <= 1e-9 * matrix.trace());
                prop_assert!((vector.transpose() * found.columns(0, number)).norm() < 1e-9);
            }
        }
    }
}
