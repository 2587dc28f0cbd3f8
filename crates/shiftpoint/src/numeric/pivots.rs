//! The pivots of a scatter matrix, alone and with each of eight runs of further rows.
//!
//! With the matrix as `L D L'` and the rows as `L V`, the pivots of their sum are those of
//! `D + V P V'`, where `P` allows for the shift of the mean. Eliminating that column by column
//! changes only the small `P`, as in a Kalman filter. So eight windows share one factorisation.

use super::panel::{BLOCK, add_gram_block, add_scaled};
use super::prelude::*;
use super::{LANES, Lanes, Panel, View, load, padded, store, vectorized};

/// Room for the further rows. Run `k` is the eight from number `k` on.
const FURTHER: usize = 2 * LANES;
/// Rows that outweigh a pivot by more than this cost it too many digits.
const MAX_LEVERAGE: f64 = 1e3;

/// Columns are eliminated from the last to the first, so that it only ever combines rows.
#[derive(Clone)]
pub(crate) struct Pivots {
    size: usize,
    floor: Floor,
    /// Each row is a column of the further rows, and then a row of the lower triangle.
    matrix: Panel,
    columns: Vec<Column>,
}

/// A pivot no greater than this is rounding error, and explains nothing of other columns.
#[derive(Clone, Copy)]
pub(crate) struct Floor {
    /// Of its entry on the diagonal.
    pub share: f64,
    pub least: f64,
}

impl Floor {
    #[inline(always)]
    pub fn under<S: Simd>(self, diagonal: Lanes<S>) -> Lanes<S> {
        diagonal * self.share + self.least
    }
}

#[derive(Clone, Default)]
struct Column {
    diagonal: f64,
    pivot: f64,
    further: [f64; FURTHER],
    /// What the columns eliminated before it leave of those.
    residuals: [f64; FURTHER],
}

impl Pivots {
    pub fn new(size: usize, floor: Floor) -> Self {
        let matrix = Panel::zeros(padded(size), FURTHER + size);
        Self { size, floor, matrix, columns: vec![Column::default(); size] }
    }

    /// Room for a row of the lower triangle, padded to whole vectors.
    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.matrix.row_mut(row)[FURTHER..][..padded(row + 1)]
    }

    /// Sets one of the fifteen further rows, as deviations from the mean of the matrix's rows.
    pub fn set_further(&mut self, number: usize, deviations: &[f64]) {
        for (column, &deviation) in self.columns.iter_mut().zip(deviations) {
            column.further[number] = deviation;
        }
    }

    /// Uses up the matrix.
    pub fn factorize(&mut self) {
        for (number, column) in self.columns.iter_mut().enumerate() {
            let row = self.matrix.row_mut(number);
            row[..FURTHER].copy_from_slice(&column.further);
            column.diagonal = row[FURTHER + number];
        }
        let (size, width, floor) = (self.size, self.matrix.width(), self.floor);
        vectorized!(simd => for top in (0..size).step_by(BLOCK).rev() {
            let (block, done) = self.matrix.values_mut()[top * width..].split_at_mut(BLOCK * width);
            let done = View::new(done, width, size.saturating_sub(top + BLOCK));
            add_gram_block(simd, block, FURTHER + top, done, -1.0);
            for row in (top..size.min(top + BLOCK)).rev() {
                let (above, values) = block.split_at_mut((row - top) * width);
                let (values, column) = (&mut values[..FURTHER + padded(row + 1)], &mut self.columns[row]);
                column.pivot = values[FURTHER + row];
                column.residuals.copy_from_slice(&values[..FURTHER]);
                let is_real = column.pivot > column.diagonal * floor.share + floor.least;
                let scale = if is_real { column.pivot.sqrt().recip() } else { 0.0 };
                for values in values.chunks_exact_mut(LANES) {
                    store(load(simd, values) * scale, values);
                }
                for offset in 0..row - top {
                    let factor = -values[FURTHER + top + offset];
                    add_scaled(simd, &mut above[offset * width..], factor, values);
                }
            }
        });
    }

    /// Writes the pivots and the diagonal of the matrix alone.
    pub fn alone(&self, pivots: &mut [f64], diagonal: &mut [f64]) {
        for ((column, pivot), diagonal) in self.columns.iter().zip(pivots).zip(diagonal) {
            (*pivot, *diagonal) = (column.pivot, column.diagonal);
        }
    }

    /// Writes the same for the matrix with each run, a run a row. Together they have `rows` rows.
    /// Returns whether each run's pivots are accurate.
    pub fn with_runs(
        &self,
        rows: usize,
        pivots: &mut Panel,
        diagonals: &mut Panel,
    ) -> [bool; LANES] {
        let per_row = (rows as f64).recip();
        let accurate = vectorized!(simd => {
            let zero = Lanes::splat(simd, 0.0);
            let mut weights = [[zero - per_row; LANES]; LANES];
            for (number, row) in weights.iter_mut().enumerate() {
                row[number] += 1.0;
            }
            let mut accurate = zero.simd_eq(zero);
            for (number, column) in self.columns.iter().enumerate().rev() {
                let (mut sum, mut squares, mut leverage) = (zero, zero, zero);
                let mut residuals = [zero; LANES];
                for (at, residual) in residuals.iter_mut().enumerate() {
                    let deviation = load(simd, &column.further[at..]);
                    (sum, squares) = (sum + deviation, squares + deviation * deviation);
                    *residual = load(simd, &column.residuals[at..]);
                    leverage += *residual * *residual;
                }
                let diagonal = squares - sum * (sum * per_row) + column.diagonal;
                let floor = self.floor.under(diagonal);
                let pivot = eliminate(&mut weights, &residuals, column.pivot, floor);
                accurate &= leverage.simd_le(pivot.max(floor) * MAX_LEVERAGE) & pivot.simd_eq(pivot);
                for run in 0..LANES {
                    pivots.row_mut(run)[number] = pivot[run];
                    diagonals.row_mut(run)[number] = diagonal[run];
                }
            }
            accurate.to_bitmask()
        });
        std::array::from_fn(|run| accurate >> run & 1 == 1)
    }
}

/// The next pivot. Only the lower triangle of the weights, `P`, is used.
#[inline(always)]
fn eliminate<S: Simd>(
    weights: &mut [[Lanes<S>; LANES]; LANES],
    residuals: &[Lanes<S>; LANES],
    alone: f64,
    floor: Lanes<S>,
) -> Lanes<S> {
    let zero = Lanes::splat(floor.simd, 0.0);
    let (mut gains, mut pivot) = ([zero; LANES], zero + alone);
    for (row, gain) in gains.iter_mut().enumerate() {
        for (column, &residual) in residuals.iter().enumerate() {
            *gain = weights[row.max(column)][row.min(column)].mul_add_precise(residual, *gain);
        }
        pivot = gain.mul_add_precise(residuals[row], pivot);
    }
    let reciprocal = pivot.simd_gt(floor).select(pivot.recip(), zero);
    for (row, weights) in weights.iter_mut().enumerate() {
        let factor = -gains[row] * reciprocal;
        for (weight, &gain) in weights[..=row].iter_mut().zip(&gains) {
            *weight = factor.mul_add_precise(gain, *weight);
        }
    }
    pivot
}
