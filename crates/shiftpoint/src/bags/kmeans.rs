//! Signatures by k-means.
//!
//! Lloyd's iterations are bound by arithmetic, so they run in single precision, on a copy that is
//! centred and scaled. They only decide who belongs where: the means come from the bag itself.

use fearless_simd::{f32x8, u32x8};

use super::seeds::Seeds;
use super::signature::{Signature, interleave};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, center, dot, saturate, vectorized};
use crate::{Interrupt, Result};

const MAX_ITERATIONS: usize = 300;
/// The centres have settled when their squared steps sum to this share of a column's variance.
const TOLERANCE: f64 = 1e-4;
/// So many centres are measured at once, in registers.
const GROUP: usize = 8;
/// The copy's values are capped at so many spreads, which keeps their squares finite.
const MAX_DEVIATIONS: f64 = 1e15;

/// The means of up to `count` clusters, weighted by their sizes. Values lie column after column.
pub(super) fn means(
    columns: &[f64],
    rows: usize,
    count: usize,
    seed: u64,
    interrupt: &Interrupt<'_>,
) -> Result<Signature> {
    let seeds = Seeds::new(columns, rows, count, seed, interrupt)?;
    if seeds.spread == 0.0 {
        // No row differs from its seed.
        return Ok(Signature::whole(columns.to_vec(), rows));
    }
    let mut lloyd = Lloyd::new(columns, rows, &seeds);
    let settled = TOLERANCE * mean_variance(columns, rows) / seeds.spread / seeds.spread;
    for _ in 0..MAX_ITERATIONS {
        vectorized!(simd => lloyd.assign(simd, interrupt))?;
        if lloyd.move_centers() <= settled {
            break;
        }
    }
    Ok(means_by_label(columns, &lloyd.labels.as_flattened()[..rows], &lloyd.counts))
}

struct Lloyd {
    rows: usize,
    width: usize,
    tiles: Vec<[f32; LANES]>,
    /// For each group of centres, one column after another.
    centers: Vec<[f32; GROUP]>,
    /// Each row's cluster. Rows start in a spare one, past the last.
    labels: Vec<[u32; LANES]>,
    counts: Vec<usize>,
    /// For each cluster, one column after another.
    sums: Vec<f64>,
}

impl Lloyd {
    fn new(columns: &[f64], rows: usize, seeds: &Seeds) -> Self {
        let (width, count, scale) = (columns.len() / rows, seeds.rows.len(), seeds.spread.recip());
        let middles: Vec<_> = columns.chunks_exact(rows).map(rough_median).collect();
        let tiles = interleave(columns, rows, |column, value| {
            ((value - middles[column]) * scale).clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS) as f32
        });
        // Places that are left over in the last group are infinitely far away.
        let mut centers = vec![[f32::INFINITY; GROUP]; count.div_ceil(GROUP) * width];
        for (cluster, &row) in seeds.rows.iter().enumerate() {
            for column in 0..width {
                centers[cluster / GROUP * width + column][cluster % GROUP] =
                    tiles[row / LANES * width + column][row % LANES];
            }
        }
        let labels = vec![[count as u32; LANES]; rows.div_ceil(LANES)];
        let mut counts = vec![0; count + 1];
        counts[count] = rows;
        Self { rows, width, tiles, centers, labels, counts, sums: vec![0.0; (count + 1) * width] }
    }

    /// Moves each row to its nearest centre. Few move, and only they touch the totals.
    #[inline(always)]
    fn assign<S: Simd>(&mut self, simd: S, interrupt: &Interrupt<'_>) -> Result<()> {
        let (width, counts, sums) = (self.width, &mut self.counts[..], &mut self.sums[..]);
        for (at, (rows, labels)) in self.tiles.chunks_exact(width).zip(&mut self.labels).enumerate()
        {
            if at % 1024 == 0 {
                interrupt.check()?;
            }
            let nearest = nearest_centers(simd, rows, &self.centers);
            let present = (1 << (self.rows - at * LANES).min(LANES)) - 1;
            let mut moved =
                !nearest.simd_eq(u32x8::simd_from(simd, *labels)).to_bitmask() & present;
            let before = std::mem::replace(labels, *nearest);
            while moved != 0 {
                let lane = moved.trailing_zeros() as usize % LANES;
                let (from, to) = (before[lane] as usize, labels[lane] as usize);
                counts[from] -= 1;
                counts[to] += 1;
                for (column, values) in rows.iter().enumerate() {
                    sums[from * width + column] -= f64::from(values[lane]);
                    sums[to * width + column] += f64::from(values[lane]);
                }
                moved &= moved - 1;
            }
        }
        Ok(())
    }

    /// Moves each centre to its rows' mean, and returns the sum of the squared steps.
    fn move_centers(&mut self) -> f64 {
        let mut steps = 0.0;
        let clusters = self.counts.iter().zip(self.sums.chunks_exact(self.width)).enumerate();
        for (cluster, (&count, sums)) in clusters.filter(|(_, (count, _))| **count > 0) {
            for (column, sum) in self.centers[cluster / GROUP * self.width..].iter_mut().zip(sums) {
                let mean = (sum / count as f64) as f32;
                steps +=
                    f64::from(mean - std::mem::replace(&mut column[cluster % GROUP], mean)).powi(2);
            }
        }
        steps
    }
}

#[inline(always)]
fn nearest_centers<S: Simd>(
    simd: S,
    rows: &[[f32; LANES]],
    mut centers: &[[f32; GROUP]],
) -> u32x8<S> {
    let mut minimum = f32x8::splat(simd, f32::INFINITY);
    let (mut nearest, mut label) = (u32x8::splat(simd, 0), u32x8::splat(simd, 0));
    while let Some((group, rest)) = centers.split_at_checked(rows.len()) {
        let mut sums = [f32x8::splat(simd, 0.0); GROUP];
        for (values, coordinates) in rows.iter().zip(group) {
            for (sum, &coordinate) in sums.iter_mut().zip(coordinates) {
                let gap = f32x8::simd_from(simd, *values) - coordinate;
                *sum += gap * gap;
            }
        }
        for sum in sums {
            nearest = sum.simd_lt(minimum).select(label, nearest);
            minimum = minimum.min(sum);
            label += 1;
        }
        centers = rest;
    }
    nearest
}

/// The median of a few values from all over a column.
fn rough_median(column: &[f64]) -> f64 {
    let mut sample: [f64; 9] = std::array::from_fn(|at| column[at * column.len() / 9]);
    *sample.select_nth_unstable_by(4, f64::total_cmp).1
}

fn mean_variance(columns: &[f64], rows: usize) -> f64 {
    let mut values = columns.to_vec();
    for column in values.chunks_exact_mut(rows) {
        center(column);
    }
    dot(&values, &values) / values.len() as f64
}

/// Each mean is measured from a member of its cluster, so that equal rows give just their value.
fn means_by_label(columns: &[f64], labels: &[u32], counts: &[usize]) -> Signature {
    let mut members = vec![0; counts.len()];
    labels.iter().enumerate().for_each(|(row, &label)| members[label as usize] = row);
    let filled = || (0..counts.len()).filter(|&cluster| counts[cluster] > 0);
    let mut points = Vec::new();
    for column in columns.chunks_exact(labels.len()) {
        let mut sums: Vec<_> = members.iter().map(|&row| (column[row], 0.0)).collect();
        for (&label, value) in labels.iter().zip(column) {
            let (anchor, sum) = &mut sums[label as usize];
            *sum += value - *anchor;
        }
        points.extend(filled().map(|at| saturate(sums[at].0 + sums[at].1 / counts[at] as f64)));
    }
    Signature::new(&points, &filled().map(|at| counts[at] as f64).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn each_point_is_the_mean_of_the_rows_nearest_to_it(
            values in vec(-9.0..9.0f64, 3..90), width in 1..4usize, count in 1..11usize, seed: u64,
        ) {
            let rows = values.len() / width;
            let found = means(&values[..rows * width], rows, count, seed, &Interrupt::never())?;
            prop_assert_eq!(found.len(), count.min(rows));
            let gap = |row: usize, at| -> f64 {
                values[row..].iter().step_by(rows).zip(found.point(at)).map(|(x, y)| (x - y).powi(2)).sum()
            };
            let nearest = |row| (0..found.len()).min_by(|&a, &b| gap(row, a).total_cmp(&gap(row, b)));
            for at in 0..found.len() {
                let members: Vec<_> = (0..rows).filter(|&row| nearest(row) == Some(at)).collect();
                prop_assert_eq!(members.len() as f64, found.weights[at]);
                for (column, value) in values.chunks(rows).zip(found.point(at)) {
                    let sum: f64 = members.iter().map(|&row| column[row]).sum();
                    prop_assert!((sum / found.weights[at] - value).abs() < 1e-12);
                }
            }
        }
    }

    #[test]
    fn a_far_outlier_does_not_blur_the_other_clusters() -> Result<()> {
        let values = [1e140, 1e9, 1e9 + 2.0, 1e9 + 900.0, 1e9 + 902.0];
        let found = means(&values, 5, 3, 0, &Interrupt::never())?;
        assert_eq!(found.points, [1e9 + 1.0, 1e9 + 901.0, 1e140]);
        Ok(())
    }
}
