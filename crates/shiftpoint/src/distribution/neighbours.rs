//! The nearest neighbours of each row in a tile, by comparing all pairs.

use std::ops::Range;

use fearless_simd::f32x16;
use nalgebra::DMatrix;

use crate::numeric::prelude::*;
use crate::numeric::vectorized;
use crate::{Interrupt, Result};

/// So many are kept, so that a part of the tile still holds a few of them.
pub(super) const KEPT: usize = 128;
const LANES: usize = 16;
/// Rows that share each load of the others.
const GROUP: usize = 4;

/// For each row, its neighbours in the tile, the nearest first.
pub(super) struct Tile {
    pub rows: Range<usize>,
    kept: usize,
    neighbours: Vec<u16>,
}

impl Tile {
    /// The tile has 2 to 65,536 rows.
    pub fn new(
        points: &DMatrix<f32>,
        rows: Range<usize>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Self> {
        let (count, dimensions) = (rows.len(), points.ncols());
        // For each 16 rows, each dimension. Padding lies far from every row.
        let mut cells = vec![[f32::INFINITY; LANES]; count.div_ceil(LANES) * dimensions];
        for (dimension, column) in points.column_iter().enumerate() {
            for (at, row) in rows.clone().enumerate() {
                cells[at / LANES * dimensions + dimension][at % LANES] = column[row];
            }
        }
        let kept = KEPT.min(count - 1);
        let mut tile = Self { rows, kept, neighbours: Vec::with_capacity(count * kept) };
        let mut distances = vec![[[0.0; LANES]; GROUP]; count.div_ceil(LANES)];
        let (mut own, mut near) = (vec![[0.0; GROUP]; dimensions], Vec::new());
        for first in (0..count).step_by(GROUP) {
            interrupt.check()?;
            for (own, cell) in own.iter_mut().zip(&cells[first / LANES * dimensions..]) {
                own.copy_from_slice(&cell[first % LANES..][..GROUP]);
            }
            vectorized!(simd => {
                for (out, cell) in distances.iter_mut().zip(cells.chunks_exact(dimensions)) {
                    *out = squared_distances(simd, &own, cell);
                }
                for row in first..count.min(first + GROUP) {
                    distances[row / LANES][row - first][row % LANES] = f32::INFINITY;
                    nearest(simd, &distances, row - first, kept, &mut near);
                    tile.neighbours.extend(near.iter().map(|&key| key as u16));
                }
            });
        }
        Ok(tile)
    }

    /// Rows are counted from the tile's first.
    #[inline]
    pub fn neighbours(&self, row: usize) -> &[u16] {
        &self.neighbours[row * self.kept..][..self.kept]
    }
}

#[inline(always)]
fn squared_distances<S: Simd>(
    simd: S,
    own: &[[f32; GROUP]],
    cell: &[[f32; LANES]],
) -> [[f32; LANES]; GROUP] {
    let mut sums = [f32x16::splat(simd, 0.0); GROUP];
    for (own, &theirs) in own.iter().zip(cell) {
        let theirs = f32x16::simd_from(simd, theirs);
        for (sum, &own) in sums.iter_mut().zip(own) {
            let gap = theirs - own;
            *sum += gap * gap;
        }
    }
    [*sums[0], *sums[1], *sums[2], *sums[3]]
}

/// Leaves the `kept` least distances of one member of a group, in order, each above its row.
#[inline(always)]
fn nearest<S: Simd>(
    simd: S,
    distances: &[[[f32; LANES]; GROUP]],
    member: usize,
    kept: usize,
    near: &mut Vec<u64>,
) {
    // The least of each of `2 * KEPT` classes of rows. So many distances lie at or below the `kept`th of
    // these, and few more, which spares sorting the rest.
    let mut least = [[f32::MAX; LANES]; 2 * KEPT / LANES];
    for run in distances.chunks(least.len()) {
        for (least, cell) in least.iter_mut().zip(run) {
            *least = *f32x16::simd_from(simd, *least).min(f32x16::simd_from(simd, cell[member]));
        }
    }
    let bound =
        *least.as_flattened_mut().select_nth_unstable_by_key(kept - 1, |own| own.to_bits()).1;
    near.clear();
    for (first, cell) in (0..).step_by(LANES).zip(distances) {
        let mut lanes = f32x16::simd_from(simd, cell[member]).simd_le(bound).to_bitmask();
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            near.push(u64::from(cell[member][lane].to_bits()) << 32 | (first + lane as u64));
            lanes &= lanes - 1;
        }
    }
    near.sort_unstable();
    near.truncate(kept);
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(12))]

        #[test]
        fn neighbours_match_a_sort(values in vec([-9.0..9.0f32, -9.0..9.0f32], 3..300)) {
            let points = DMatrix::from_row_slice(values.len(), 2, values.as_flattened());
            let tile = Tile::new(&points, 1..values.len(), &Interrupt::never()).unwrap();
            for (row, &[x, y]) in values[1..].iter().enumerate() {
                let distance = |&other: &u16| {
                    let [a, b] = values[1 + usize::from(other)];
                    ((a - x) * (a - x) + (b - y) * (b - y)).to_bits()
                };
                let mut plain: Vec<_> = (0..values.len() as u16 - 1).collect();
                plain.remove(row);
                plain.sort_by_key(distance);
                plain.truncate(KEPT);
                prop_assert_eq!(tile.neighbours(row), plain);
            }
        }
    }
}
