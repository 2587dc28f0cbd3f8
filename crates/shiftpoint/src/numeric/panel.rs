//! Small dense matrices whose rows are whole vectors, and their products.
//!
//! At some fifty columns these beat a general library, which packs its operands on every call.
//! The two hot products fuse their multiply-adds, in software where the CPU cannot, so that every
//! machine still gives the same bits.

use std::ops::Range;

use fearless_simd::f64x4;

use super::prelude::*;
use super::{LANES, Lanes, vectorized};

/// How many sums a product keeps in registers: enough to hide the latency of an addition.
pub(super) const BLOCK: usize = 4;

/// A length rounded up to whole vectors.
pub(crate) fn padded(len: usize) -> usize {
    len.next_multiple_of(LANES)
}

/// The first eight values.
#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f64]) -> Lanes<S> {
    Lanes::from_slice(simd, &values[..LANES])
}

/// Overwrites the first eight values.
#[inline(always)]
pub(crate) fn store<S: Simd>(lanes: Lanes<S>, values: &mut [f64]) {
    lanes.store_slice(&mut values[..LANES]);
}

/// A row-major matrix. Each row starts on a cache line, and is padded to whole vectors.
pub(crate) struct Panel {
    memory: Vec<f64>,
    used: Range<usize>,
    width: usize,
}

impl Clone for Panel {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.used.len() / self.width, self.width);
        copy.values_mut().copy_from_slice(self.values());
        copy
    }
}

impl Panel {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let width = padded(columns.max(1));
        let memory = vec![0.0; rows * width + LANES];
        let start = memory.as_ptr().align_offset(LANES * size_of::<f64>()).min(LANES);
        Self { memory, used: start..start + rows * width, width }
    }

    /// Rows are padded as columns are, so that it can be transposed.
    pub fn square(size: usize) -> Self {
        Self::zeros(padded(size), size)
    }

    /// The length of a row, with its padding.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn values(&self) -> &[f64] {
        &self.memory[self.used.clone()]
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.memory[self.used.clone()]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.memory[self.used.start + row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.memory[self.used.start + row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn view(&self, rows: Range<usize>) -> View<'_> {
        View::new(&self.values()[rows.start * self.width..], self.width, rows.len())
    }

    /// Adds `weight` times the outer product of each row with itself, to the lower triangle of
    /// the leading `size` rows.
    pub fn add_gram(&mut self, size: usize, rows: View<'_>, weight: f64) {
        let blocks = BLOCK * self.width;
        vectorized!(simd => {
            let blocks = self.values_mut().chunks_exact_mut(blocks).take(size.div_ceil(BLOCK));
            for (number, block) in blocks.enumerate() {
                add_gram_block(simd, block, number * BLOCK, rows, weight);
            }
        });
    }

    /// Copies the lower triangle of a square panel over all of the upper.
    pub fn symmetrize(&mut self) {
        let (width, values) = (self.width, self.values_mut());
        for row in 0..width {
            for column in row / BLOCK * BLOCK..row {
                values[column * width + row] = values[row * width + column];
            }
        }
        vectorized!(simd => for top in (0..width).step_by(BLOCK) {
            let (above, rows) = values.split_at_mut(top * width);
            for left in (0..top).step_by(BLOCK) {
                transpose_block(simd, &rows[left..], &mut above[left * width + top..], width);
            }
        });
    }

    /// Becomes the transpose of a square panel of its own size.
    pub fn transpose_from(&mut self, other: &Self) {
        let (width, values, source) = (self.width, self.values_mut(), other.values());
        vectorized!(simd => for left in (0..width).step_by(BLOCK) {
            for top in (0..width).step_by(BLOCK) {
                let out = &mut values[left * width + top..];
                transpose_block(simd, &source[top * width + left..], out, width);
            }
        });
    }
}

/// Evenly spaced rows of a [`Panel`].
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    values: &'a [f64],
    width: usize,
    stride: usize,
    len: usize,
}

impl<'a> View<'a> {
    #[inline(always)]
    pub(super) fn new(values: &'a [f64], width: usize, len: usize) -> Self {
        Self { values, width, stride: width, len }
    }

    pub fn len(self) -> usize {
        self.len
    }

    /// Rows `first`, `first + step`, and so on.
    pub fn every(self, step: usize, first: usize) -> Self {
        let values = self.values.get(first * self.stride..).unwrap_or_default();
        let len = self.len.saturating_sub(first).div_ceil(step);
        Self { values, stride: step * self.stride, len, ..self }
    }

    #[inline(always)]
    pub fn row(self, row: usize) -> &'a [f64] {
        &self.values[row * self.stride..][..self.width]
    }

    /// Visits each row, with whatever lies between it and the next. All but the last then have
    /// one length, which lets the compiler check bounds outside the loop.
    #[inline(always)]
    fn for_each_row(self, mut visit: impl FnMut(&[f64])) {
        let mut rest = &self.values[..self.values.len().min(self.len * self.stride)];
        while let Some((row, later)) = rest.split_at_checked(self.stride) {
            visit(row);
            rest = later;
        }
        if !rest.is_empty() {
            visit(rest);
        }
    }

    /// Writes the sum of the rows, each times its weight.
    pub fn combine(self, weights: &[f64], out: &mut [f64]) {
        let (weights, mut left) = (&weights[..self.len], 0);
        vectorized!(simd => while left < self.width {
            // Seven sums and a weight just fill the registers of AVX2 and of NEON.
            left += match (self.width - left) / LANES {
                1 => self.combine_columns::<_, 1>(simd, left, weights, out),
                2 | 3 => self.combine_columns::<_, 2>(simd, left, weights, out),
                4..7 => self.combine_columns::<_, 4>(simd, left, weights, out),
                _ => self.combine_columns::<_, 7>(simd, left, weights, out),
            };
        });
    }

    /// Returns how many columns it did.
    #[inline(always)]
    fn combine_columns<S: Simd, const VECTORS: usize>(
        self,
        simd: S,
        left: usize,
        weights: &[f64],
        out: &mut [f64],
    ) -> usize {
        let mut sums = [Lanes::splat(simd, 0.0); VECTORS];
        let mut rest = self.values.get(left..).unwrap_or_default();
        for &weight in weights {
            let (vectors, _) = rest[..VECTORS * LANES].as_chunks::<LANES>();
            for (sum, values) in sums.iter_mut().zip(vectors) {
                *sum = Lanes::simd_from(simd, *values).mul_add_precise(weight, *sum);
            }
            rest = &rest[self.stride.min(rest.len())..];
        }
        let out = &mut out[left..][..VECTORS * LANES];
        for (number, sum) in sums.iter().enumerate() {
            store(*sum, &mut out[number * LANES..]);
        }
        VECTORS * LANES
    }

    /// Adds `weight` times the sum of the rows.
    pub fn add_sum(self, weight: f64, out: &mut [f64]) {
        vectorized!(simd => for left in (0..self.width).step_by(LANES) {
            let mut sum = Lanes::splat(simd, 0.0);
            self.for_each_row(
                #[inline(always)]
                |row| sum += load(simd, &row[left..]),
            );
            store(load(simd, &out[left..]) + sum * weight, &mut out[left..]);
        });
    }

    /// Adds `weight` times the rows' outer products times a padded vector, reading each row once.
    pub fn add_gram_product(self, weight: f64, vector: &[f64], out: &mut [f64]) {
        let count = self.width / LANES;
        let vector = &vector.as_chunks::<LANES>().0[..count];
        let out = &mut out.as_chunks_mut::<LANES>().0[..count];
        vectorized!(simd => for top in (0..self.len).step_by(BLOCK) {
            let mut rows = [vector; BLOCK];
            for (number, row) in (top..self.len).zip(&mut rows) {
                *row = self.row(number).as_chunks().0;
            }
            let rows = [&rows[0][..count], &rows[1][..count], &rows[2][..count], &rows[3][..count]];
            let mut sums = [Lanes::splat(simd, 0.0); BLOCK];
            for at in 0..count {
                let values = load(simd, &vector[at]);
                for row in 0..BLOCK {
                    sums[row] = load(simd, &rows[row][at]).mul_add_precise(values, sums[row]);
                }
            }
            let mut factors = [0.0; BLOCK];
            for row in 0..BLOCK.min(self.len - top) {
                factors[row] = weight * sums[row].reduce_sum();
            }
            for at in 0..count {
                let mut sum = load(simd, &out[at]);
                for row in 0..BLOCK {
                    sum = load(simd, &rows[row][at]).mul_add_precise(factors[row], sum);
                }
                store(sum, &mut out[at]);
            }
        });
    }

    /// Writes the inner product of each row with a padded vector.
    pub fn apply(self, vector: &[f64], out: &mut [f64]) {
        vectorized!(simd => for (row, out) in out[..self.len].iter_mut().enumerate() {
            *out = inner(simd, self.row(row), vector);
        });
    }
}

/// The inner product of the whole vectors that two slices both have.
#[inline(always)]
pub(super) fn inner<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let mut sum = Lanes::splat(simd, 0.0);
    for (a, b) in a.chunks_exact(LANES).zip(b.chunks_exact(LANES)) {
        sum += load(simd, a) * load(simd, b);
    }
    sum.reduce_sum()
}

/// Adds `factor` times the whole vectors of `values`.
#[inline(always)]
pub(super) fn add_scaled<S: Simd>(simd: S, out: &mut [f64], factor: f64, values: &[f64]) {
    for (out, values) in out.chunks_exact_mut(LANES).zip(values.chunks_exact(LANES)) {
        store(load(simd, out) + load(simd, values) * factor, out);
    }
}

/// [`Panel::add_gram`] for the rows `top..top + BLOCK`, which are `block`.
#[inline(always)]
pub(super) fn add_gram_block<S: Simd>(
    simd: S,
    block: &mut [f64],
    top: usize,
    rows: View<'_>,
    weight: f64,
) {
    for left in (0..=top).step_by(LANES) {
        for (offset, sum) in gram_tile(simd, rows, top, left).into_iter().enumerate() {
            let out = &mut block[offset * rows.width + left..];
            store(load(simd, out) + sum * weight, out);
        }
    }
}

/// The sum of the rows' outer products, in four rows from `top` and eight columns from `left`.
#[inline(always)]
pub(super) fn gram_tile<S: Simd>(
    simd: S,
    rows: View<'_>,
    top: usize,
    left: usize,
) -> [Lanes<S>; BLOCK] {
    let mut sums = [Lanes::splat(simd, 0.0); BLOCK];
    rows.for_each_row(
        #[inline(always)]
        |row| {
            let values = load(simd, &row[left..]);
            for (sum, &factor) in sums.iter_mut().zip(&row[top..top + BLOCK]) {
                *sum = values.mul_add_precise(factor, *sum);
            }
        },
    );
    sums
}

/// Transposes the block that `source` starts with into the one that `out` starts with.
#[inline(always)]
fn transpose_block<S: Simd>(simd: S, source: &[f64], out: &mut [f64], width: usize) {
    let (source, out) = (&source[..3 * width + BLOCK], &mut out[..3 * width + BLOCK]);
    let mut rows = [f64x4::splat(simd, 0.0); BLOCK];
    for (number, row) in rows.iter_mut().enumerate() {
        *row = f64x4::from_slice(simd, &source[number * width..][..BLOCK]);
    }
    let (even, odd) = (rows[0].interleave(rows[2]), rows[1].interleave(rows[3]));
    let (low, high) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
    for (number, column) in [low.0, low.1, high.0, high.1].iter().enumerate() {
        column.store_slice(&mut out[number * width..][..BLOCK]);
    }
}

#[cfg(test)]
pub(super) mod tests {
    use nalgebra::{DMatrix, DVector};
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    pub fn matrices() -> impl Strategy<Value = DMatrix<f64>> {
        (1..30usize, 1..45usize).prop_flat_map(|(rows, columns)| {
            vec(-1.0..1.0, rows * columns).prop_map(move |v| DMatrix::from_vec(rows, columns, v))
        })
    }

    pub fn panel_of(matrix: &DMatrix<f64>) -> Panel {
        let mut panel = Panel::zeros(padded(matrix.nrows()), matrix.ncols());
        for (number, row) in matrix.row_iter().enumerate() {
            panel.row_mut(number).iter_mut().zip(&row).for_each(|(out, &value)| *out = value);
        }
        panel
    }

    pub fn close(found: &[f64], expected: &[f64], tolerance: f64) -> bool {
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance)
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn products_match_nalgebra(matrix in matrices(), step in 1..4usize) {
            let (panel, size) = (panel_of(&matrix).clone(), matrix.ncols());
            let rows = panel.view(0..matrix.nrows()).every(step, 1);
            let chosen: Vec<usize> = (1..matrix.nrows()).step_by(step).collect();
            let chosen = matrix.select_rows(&chosen);

            let (mut gram, mut turned) = (Panel::square(size), Panel::square(size));
            gram.add_gram(size, rows, 0.5);
            turned.transpose_from(&gram);
            let mut lower = panel_of(&(chosen.transpose() * &chosen * 0.5).lower_triangle());
            lower.symmetrize();
            gram.symmetrize();
            let expected = panel_of(&(chosen.transpose() * &chosen * 0.5));
            prop_assert!(close(gram.values(), expected.values(), 1e-12));
            prop_assert!(close(lower.values(), expected.values(), 1e-12));
            prop_assert!(close(turned.row(0), expected.row(0), 1e-12));

            let weights = DVector::from_fn(rows.len(), |row, _| row as f64 - 3.0);
            let (mut sum, mut applied) = (vec![0.0; padded(size)], vec![0.0; rows.len()]);
            rows.combine(weights.as_slice(), &mut sum);
            rows.add_sum(2.0, &mut sum);
            let expected = chosen.transpose() * weights.add_scalar(2.0);
            prop_assert!(close(&sum, expected.as_slice(), 1e-10));
            rows.apply(&sum, &mut applied);
            prop_assert!(close(&applied, (&chosen * &expected).as_slice(), 1e-9));
            let mut product = sum.clone();
            rows.add_gram_product(0.5, &sum, &mut product);
            let expected = chosen.transpose() * (chosen * &expected) * 0.5 + expected;
            prop_assert!(close(&product, expected.as_slice(), 1e-8));
        }
    }
}
