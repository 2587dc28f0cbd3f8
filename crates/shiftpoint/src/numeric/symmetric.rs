//! Symmetric matrices, packed so that they stay in the nearest cache.

use super::panel::{BLOCK, gram_tile};
use super::prelude::*;
use super::{LANES, Lanes, Panel, Tile, View, load, store, vectorized};

/// The lower triangle, in blocks of four rows by eight columns. Those on the diagonal are whole.
#[derive(Clone)]
pub(crate) struct Symmetric {
    size: usize,
    blocks: Vec<[Tile; BLOCK]>,
}

/// The top row and the left column of each block, in the order in which they are kept.
fn corners(size: usize) -> impl Iterator<Item = (usize, usize)> {
    let across = |top| (0..=top).step_by(LANES).map(move |left| (top, left));
    (0..size).step_by(BLOCK).flat_map(across)
}

impl Symmetric {
    pub fn zeros(size: usize) -> Self {
        Self { size, blocks: vec![Default::default(); corners(size).count()] }
    }

    pub fn clear(&mut self) {
        self.blocks.fill(Default::default());
    }

    /// Adds `weight` times the outer product of each row with itself.
    pub fn add_gram(&mut self, rows: View<'_>, weight: f64) {
        vectorized!(simd => {
            let (mut top, mut left, rows) = (0, 0, rows);
            for block in &mut self.blocks {
                for (tile, sum) in block.iter_mut().zip(gram_tile(simd, rows, top, left)) {
                    tile.store(sum.mul_add_precise(weight, tile.load(simd)));
                }
                (top, left) = if left + LANES > top { (top + BLOCK, 0) } else { (top, left + LANES) };
            }
        });
    }

    /// Becomes a weighted sum of others of its size.
    pub fn blend<const N: usize>(&mut self, parts: [(f64, &Self); N]) {
        vectorized!(simd => {
            let out = self.blocks.as_flattened_mut();
            let parts = parts.map(|(weight, part)| (weight, &part.blocks.as_flattened()[..out.len()]));
            for (at, out) in out.iter_mut().enumerate() {
                let mut sum = Lanes::splat(simd, 0.0);
                for (weight, tiles) in parts {
                    sum = tiles[at].load(simd).mul_add_precise(weight, sum);
                }
                out.store(sum);
            }
        });
    }

    /// Writes its product with a padded vector.
    pub fn multiply(&self, vector: &[f64], out: &mut [f64]) {
        vectorized!(simd => multiply(simd, &self.blocks, vector.as_chunks().0, out.as_chunks_mut().0));
    }

    pub fn trace(&self) -> f64 {
        let entry = |row: usize| {
            let (band, half) = (row / LANES, row % LANES / BLOCK);
            self.blocks[(band + 1) * (band + half) + band][row % BLOCK].0[row % LANES]
        };
        (0..self.size).map(entry).sum()
    }

    /// Overwrites the lower triangle of a square panel of its size.
    pub fn unpack(&self, out: &mut Panel) {
        for ((top, left), block) in corners(self.size).zip(&self.blocks) {
            for (row, tile) in (top..).zip(block) {
                out.row_mut(row)[left..][..LANES].copy_from_slice(&tile.0);
            }
        }
    }
}

/// Goes down the matrix in bands of eight rows.
#[inline(always)]
fn multiply<S: Simd>(
    simd: S,
    mut blocks: &[[Tile; BLOCK]],
    vector: &[[f64; LANES]],
    out: &mut [[f64; LANES]],
) {
    let (zero, out) = (Lanes::splat(simd, 0.0), &mut out[..vector.len()]);
    for (band, own) in vector.iter().enumerate() {
        let (mut of_diagonal, mut of_earlier) = (zero, [0.0; LANES]);
        for (factors, of_earlier) in own.chunks_exact(BLOCK).zip(of_earlier.chunks_exact_mut(BLOCK))
        {
            let Some((earlier, [diagonal, rest @ ..])) = blocks.split_at_checked(band) else {
                break;
            };
            let mut sums = [zero; BLOCK];
            // A block serves its own rows, and as its mirror image those of its columns.
            for (block, (values, out)) in earlier.iter().zip(vector.iter().zip(&mut *out)) {
                let (values, mut mirrored) = (load(simd, values), load(simd, out));
                for row in 0..BLOCK {
                    sums[row] = block[row].load(simd).mul_add_precise(values, sums[row]);
                    mirrored = block[row].load(simd).mul_add_precise(factors[row], mirrored);
                }
                store(mirrored, out);
            }
            for row in 0..BLOCK {
                of_earlier[row] = sums[row].reduce_sum();
                of_diagonal = diagonal[row].load(simd).mul_add_precise(factors[row], of_diagonal);
            }
            blocks = rest;
        }
        store(of_diagonal + load(simd, &of_earlier), &mut out[band]);
    }
}

#[cfg(test)]
pub(super) mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use super::super::panel::tests::{close, matrices, panel_of};
    use super::*;
    use crate::testing::seeded;

    pub fn gram_of(rows: &DMatrix<f64>) -> Symmetric {
        let mut gram = Symmetric::zeros(rows.ncols());
        gram.add_gram(panel_of(rows).view(0..rows.nrows()), 1.0);
        gram
    }

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn packed_products_match_nalgebra(rows in matrices()) {
            let (gram, size) = (gram_of(&rows), rows.ncols());
            let mut packed = Symmetric::zeros(size);
            packed.blend([(3.0, &gram), (-1.0, &gram)]);
            let expected = rows.transpose() * &rows * 2.0;
            prop_assert!((packed.trace() - expected.trace()).abs() <= 1e-10);

            let vector = DMatrix::from_fn(1, size, |_, column| column as f64 - 3.0);
            let mut product = panel_of(&vector).row(0).to_vec();
            packed.multiply(panel_of(&vector).row(0), &mut product);
            prop_assert!(close(&product, panel_of(&(vector * &expected)).row(0), 1e-9));

            let mut whole = Panel::square(size);
            packed.unpack(&mut whole);
            whole.symmetrize();
            prop_assert!(close(whole.values(), panel_of(&expected).values(), 1e-12));
        }
    }
}
