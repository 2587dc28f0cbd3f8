//! Solvers of small positive definite systems.

use super::panel::{BLOCK, add_gram_block, add_scaled, inner};
use super::prelude::*;
use super::{LANES, Lanes, Panel, Symmetric, Tile, View, load, padded, store, vectorized};

/// A Cholesky factorisation. It runs from the last row up, so that it only ever combines rows.
#[derive(Clone)]
pub(crate) struct Cholesky {
    size: usize,
    /// The lower triangle of the matrix; after `factorize`, the factor without its diagonal.
    pub matrix: Panel,
    inverse_diagonal: Vec<f64>,
}

impl Cholesky {
    pub fn new(size: usize) -> Self {
        Self { size, matrix: Panel::square(size), inverse_diagonal: vec![0.0; size] }
    }

    /// Factorises a semidefinite matrix plus a positive diagonal.
    ///
    /// No exact pivot is less than what is added to it. One that rounding has pushed lower is
    /// raised again, so there is always a factor.
    pub fn factorize(&mut self, diagonal: &[f64]) {
        let (size, width) = (self.size, self.matrix.width());
        vectorized!(simd => for top in (0..size.div_ceil(BLOCK)).rev().map(|block| block * BLOCK) {
            let (block, done) = self.matrix.values_mut()[top * width..].split_at_mut(BLOCK * width);
            let done = View::new(done, width, size.saturating_sub(top + BLOCK));
            add_gram_block(simd, block, top, done, -1.0);
            let left = top / LANES * LANES;
            for row in (top..size.min(top + BLOCK)).rev() {
                let (above, values) = block.split_at_mut((row - top) * width);
                let values = &mut values[..left + LANES];
                let scale = (values[row].max(0.0) + diagonal[row]).sqrt().recip();
                self.inverse_diagonal[row] = scale;
                let below = Lanes::from_fn(simd, |lane| lane as f64).simd_lt((row - left) as f64);
                let last = below.select(load(simd, &values[left..]), Lanes::splat(simd, 0.0));
                store(last, &mut values[left..]);
                for values in values.chunks_exact_mut(LANES) {
                    store(load(simd, values) * scale, values);
                }
                for offset in (0..row - top).rev() {
                    add_scaled(simd, &mut above[offset * width..], -values[top + offset], values);
                }
            }
        });
    }

    /// Turns a padded right-hand side into the solution.
    pub fn solve(&self, vector: &mut [f64]) {
        vectorized!(simd => {
            for (row, scale) in self.inverse_diagonal.iter().enumerate().rev() {
                let value = vector[row] * scale;
                add_scaled(simd, vector, -value, &self.matrix.row(row)[..padded(row)]);
            }
            for (row, scale) in self.inverse_diagonal.iter().enumerate() {
                let known = inner(simd, &self.matrix.row(row)[..padded(row)], vector);
                vector[row] = (vector[row] * scale - known) * scale;
            }
        });
    }
}

/// Solves `(A + shift) x = b` roughly, for up to eight shifts from one run of Lanczos steps.
#[derive(Clone)]
pub(crate) struct Lanczos {
    basis: Panel,
    /// For each step, with a shift in each lane: the coordinate of the solution.
    coordinates: Vec<Tile>,
    /// Likewise, the subdiagonal of the tridiagonal matrix's unit factor.
    multipliers: Vec<Tile>,
    weights: Vec<f64>,
}

impl Lanczos {
    /// Lost orthogonality can take it past `size` steps, but by then a factorisation is cheaper.
    pub fn new(size: usize) -> Self {
        let steps = size + LANES;
        Self {
            basis: Panel::zeros(steps + 1, size),
            coordinates: vec![Tile::default(); steps],
            multipliers: vec![Tile::default(); steps],
            weights: vec![0.0; steps],
        }
    }

    /// Writes a solution a row, and returns a bound on the length of each one's error. It stops
    /// when all are within `tolerance`, or out of steps. The matrix is semidefinite.
    pub fn solve(
        &mut self,
        matrix: &Symmetric,
        right: &[f64],
        shifts: &[f64],
        tolerance: f64,
        solutions: &mut Panel,
    ) -> [f64; LANES] {
        let width = self.basis.width();
        let mut all_shifts = [shifts[0]; LANES];
        all_shifts[..shifts.len()].copy_from_slice(shifts);
        vectorized!(simd => {
            let shifts_in_lanes = Lanes::simd_from(simd, all_shifts);
            let mut length = inner(simd, right, right).sqrt();
            let mut residuals = Lanes::splat(simd, length);
            let mut multipliers = Lanes::splat(simd, 0.0);
            let allowed = shifts_in_lanes * tolerance;
            self.basis.row_mut(0).copy_from_slice(right);
            let mut steps = 0;
            while steps < self.weights.len() && residuals.abs().simd_gt(allowed).any_true() {
                let (earlier, rest) = self.basis.values_mut().split_at_mut(steps * width);
                let (current, next) = rest[..2 * width].split_at_mut(width);
                let scale = length.recip();
                for values in current.chunks_exact_mut(LANES) {
                    store(load(simd, values) * scale, values);
                }
                matrix.multiply(current, next);
                add_scaled(simd, next, -length, &earlier[earlier.len().saturating_sub(width)..]);
                let diagonal = inner(simd, next, current);
                add_scaled(simd, next, -diagonal, current);

                let pivots = shifts_in_lanes + diagonal - multipliers * length;
                let inverse_pivots = Lanes::splat(simd, 1.0) / pivots;
                length = inner(simd, next, next).sqrt();
                multipliers = inverse_pivots * length;
                self.coordinates[steps].store(residuals * inverse_pivots);
                self.multipliers[steps].store(multipliers);
                residuals = -residuals * multipliers;
                steps += 1;
            }

            let mut later = Lanes::splat(simd, 0.0);
            for (coordinate, multiplier) in self.coordinates[..steps].iter_mut().zip(&self.multipliers).rev() {
                later = coordinate.load(simd) - multiplier.load(simd) * later;
                coordinate.store(later);
            }
            for shift in 0..shifts.len() {
                for (weight, coordinate) in self.weights.iter_mut().zip(&self.coordinates[..steps]) {
                    *weight = coordinate.0[shift];
                }
                self.basis.view(0..steps).combine(&self.weights, solutions.row_mut(shift));
            }
            *(residuals.abs() / shifts_in_lanes)
        })
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use proptest::prelude::*;

    use super::super::panel::tests::{close, matrices, panel_of};
    use super::super::symmetric::tests::gram_of;
    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn solutions_match_nalgebra(rows in matrices(), digits in 1..9i32) {
            let (gram, size) = (rows.transpose() * &rows, rows.ncols());
            let right = DMatrix::from_fn(1, size, |_, column| 1.0 + column as f64 % 3.0);
            let (shifts, padded_right) = ([0.01, 1.0, 30.0], panel_of(&right).row(0).to_vec());
            let mut rough = Panel::zeros(shifts.len(), size);
            let tolerance = 10f64.powi(-digits);
            let errors =
                Lanczos::new(size).solve(&gram_of(&rows), &padded_right, &shifts, tolerance, &mut rough);
            prop_assert!(errors[2] <= tolerance);

            for (number, shift) in shifts.into_iter().enumerate() {
                let shifted = &gram + DMatrix::identity(size, size) * shift;
                let expected = shifted.lu().solve(&right.transpose()).unwrap();
                let error = (DVector::from_row_slice(&rough.row(number)[..size]) - &expected).norm();
                prop_assert!(error <= errors[number] + 1e-8);

                let (mut cholesky, mut exact) = (Cholesky::new(size), padded_right.clone());
                cholesky.matrix = panel_of(&gram.lower_triangle());
                cholesky.factorize(&vec![shift; size]);
                cholesky.solve(&mut exact);
                prop_assert!(close(&exact, expected.as_slice(), 1e-8));
            }
        }
    }
}
