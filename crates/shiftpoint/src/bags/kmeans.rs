//! Signatures by k-means: greedy k-means++ seeds, then Lloyd's iterations.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::signature::Signature;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, center, dot, vectorized};
use crate::{Interrupt, Result};

const MOST_ITERATIONS: usize = 300;
/// The centres have settled when their squared steps sum to this share of a column's variance.
const TOLERANCE: f64 = 1e-4;
/// So many centres are measured at once, in registers.
const GROUP: usize = 4;

/// A bag laid out for vectors: eight rows of the first column, eight of the second, and so on.
pub(super) struct Cloud<'a> {
    columns: &'a [f64],
    rows: usize,
    width: usize,
    tiles: Vec<Tile>,
}

/// The running totals of Lloyd's iterations.
struct Clusters {
    /// Each row's cluster. Rows start in a spare one, past the last.
    labels: Vec<Tile>,
    counts: Vec<f64>,
    /// Cluster after cluster.
    sums: Vec<f64>,
}

impl<'a> Cloud<'a> {
    pub fn new(columns: &'a [f64], rows: usize) -> Self {
        let width = columns.len() / rows;
        let mut tiles = vec![Tile::default(); rows.div_ceil(LANES) * width];
        for (at, column) in columns.chunks_exact(rows).enumerate() {
            let (whole, rest) = column.as_chunks::<LANES>();
            let mut slots = tiles[at..].iter_mut().step_by(width);
            whole.iter().zip(&mut slots).for_each(|(values, tile)| tile.0 = *values);
            slots.for_each(|tile| tile.0[..rest.len()].copy_from_slice(rest));
        }
        Self { columns, rows, width, tiles }
    }

    fn row(&self, row: usize) -> impl Iterator<Item = f64> {
        self.tiles[row / LANES * self.width..][..self.width]
            .iter()
            .map(move |tile| tile.0[row % LANES])
    }

    /// Up to `count` distinct rows that lie well apart.
    pub fn seeds(&self, count: usize, seed: u64, interrupt: &Interrupt<'_>) -> Result<Vec<usize>> {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        // Each row's squared distance to its nearest seed. Padding has none, so is never drawn.
        let mut nearest = vec![Tile([f64::INFINITY; LANES]); self.rows.div_ceil(LANES)];
        nearest[(self.rows - 1) / LANES].0[(self.rows - 1) % LANES + 1..].fill(0.0);
        let (mut seeds, mut totals) = (Vec::new(), Tile::default());
        let mut candidates = [random.random_range(0..self.rows as u64) as usize; GROUP];
        let mut group = vec![[0.0; GROUP]; self.width];
        let mut trials = vec![[Tile::default(); GROUP]; nearest.len()];
        loop {
            interrupt.check()?;
            for (slot, &row) in candidates.iter().enumerate() {
                group
                    .iter_mut()
                    .zip(self.row(row))
                    .for_each(|(column, value)| column[slot] = value);
            }
            let best = vectorized!(simd => {
                let mut sums = [Lanes::splat(simd, 0.0); GROUP];
                for ((rows, near), trial) in self.tiles.chunks_exact(self.width).zip(&nearest).zip(&mut trials) {
                    let squares = squared_distances(simd, rows, &group);
                    for slot in 0..GROUP {
                        let nearer = squares[slot].min(near.load(simd));
                        trial[slot].store(nearer);
                        sums[slot] += nearer;
                    }
                }
                let mut best = 0;
                for slot in 1..GROUP {
                    if sums[slot].reduce_sum() < sums[best].reduce_sum() {
                        best = slot;
                    }
                }
                totals.store(sums[best]);
                nearest.iter_mut().zip(&trials).for_each(|(near, trial)| *near = trial[best]);
                best
            });
            seeds.push(candidates[best]);
            let total: f64 = totals.0.iter().sum();
            if seeds.len() == count || total == 0.0 {
                return Ok(seeds);
            }
            candidates = candidates.map(|_| {
                let (lane, rest) = locate(totals.0.into_iter(), random.random::<f64>() * total);
                locate(nearest.iter().map(|tile| tile.0[lane]), rest).0 * LANES + lane
            });
        }
    }

    /// The means of up to `count` clusters, weighted by their sizes.
    pub fn means(&self, count: usize, seed: u64, interrupt: &Interrupt<'_>) -> Result<Signature> {
        let seeds = self.seeds(count, seed, interrupt)?;
        let (count, width) = (seeds.len(), self.width);
        // Places that are left over in the last group are infinitely far away.
        let mut centers = vec![[f64::INFINITY; GROUP]; count.div_ceil(GROUP) * width];
        for (cluster, &row) in seeds.iter().enumerate() {
            let group = centers[cluster / GROUP * width..].iter_mut();
            group.zip(self.row(row)).for_each(|(column, value)| column[cluster % GROUP] = value);
        }
        let mut clusters = Clusters {
            labels: vec![Tile([count as f64; LANES]); self.rows.div_ceil(LANES)],
            counts: vec![0.0; count + 1],
            sums: vec![0.0; (count + 1) * width],
        };
        let settled = TOLERANCE * self.mean_variance();
        for _ in 0..MOST_ITERATIONS {
            vectorized!(simd => self.assign(simd, &centers, &mut clusters, interrupt))?;
            let mut steps = 0.0;
            for cluster in (0..count).filter(|&cluster| clusters.counts[cluster] > 0.0) {
                let sums = &clusters.sums[cluster * width..][..width];
                for (column, sum) in centers[cluster / GROUP * width..].iter_mut().zip(sums) {
                    let mean = sum / clusters.counts[cluster];
                    steps += (mean - std::mem::replace(&mut column[cluster % GROUP], mean)).powi(2);
                }
            }
            if steps <= settled {
                break;
            }
        }
        Ok(self.exact_means(&clusters))
    }

    fn mean_variance(&self) -> f64 {
        let mut values = self.columns.to_vec();
        for column in values.chunks_exact_mut(self.rows) {
            center(column);
        }
        dot(&values, &values) / values.len() as f64
    }

    /// Moves each row to its nearest centre. Few move, and only they touch the totals.
    #[inline(always)]
    fn assign<S: Simd>(
        &self,
        simd: S,
        centers: &[[f64; GROUP]],
        clusters: &mut Clusters,
        interrupt: &Interrupt<'_>,
    ) -> Result<()> {
        let width = self.width;
        let Clusters { labels, counts, sums } = clusters;
        for (at, (rows, labels)) in self.tiles.chunks_exact(width).zip(labels).enumerate() {
            if at % 1024 == 0 {
                interrupt.check()?;
            }
            let mut least = Lanes::splat(simd, f64::INFINITY);
            let (mut nearest, mut label) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
            let mut rest = centers;
            while let Some((group, others)) = rest.split_at_checked(width) {
                for squares in squared_distances(simd, rows, group) {
                    nearest = squares.simd_lt(least).select(label, nearest);
                    least = least.min(squares);
                    label += 1.0;
                }
                rest = others;
            }
            let present = (1 << (self.rows - at * LANES).min(LANES)) - 1;
            let mut moved = !nearest.simd_eq(labels.load(simd)).to_bitmask() & present;
            let before = *labels;
            labels.store(nearest);
            while moved != 0 {
                let lane = moved.trailing_zeros() as usize % LANES;
                let (from, to) = (before.0[lane] as u32 as usize, labels.0[lane] as u32 as usize);
                counts[from] -= 1.0;
                counts[to] += 1.0;
                for (column, tile) in rows.iter().enumerate() {
                    sums[from * width + column] -= tile.0[lane];
                    sums[to * width + column] += tile.0[lane];
                }
                moved &= moved - 1;
            }
        }
        Ok(())
    }

    /// Means measured from a member of each cluster, so that equal rows give just their value.
    fn exact_means(&self, clusters: &Clusters) -> Signature {
        let labels = clusters.labels.iter().flat_map(|tile| tile.0).take(self.rows);
        let labels: Vec<usize> = labels.map(|label| label as u32 as usize).collect();
        let mut members = vec![0; clusters.counts.len()];
        labels.iter().enumerate().for_each(|(row, &label)| members[label] = row);
        let filled = || (0..members.len()).filter(|&cluster| clusters.counts[cluster] > 0.0);
        let mut points = Vec::new();
        for column in self.columns.chunks_exact(self.rows) {
            let mut sums: Vec<_> = members.iter().map(|&row| (column[row], 0.0)).collect();
            for (&label, value) in labels.iter().zip(column) {
                let (anchor, sum) = &mut sums[label];
                *sum += value - *anchor;
            }
            points.extend(filled().map(|at| sums[at].0 + sums[at].1 / clusters.counts[at]));
        }
        Signature::new(&points, &filled().map(|at| clusters.counts[at]).collect::<Vec<_>>())
    }
}

/// From eight rows to each centre of a group.
#[inline(always)]
fn squared_distances<S: Simd>(simd: S, rows: &[Tile], group: &[[f64; GROUP]]) -> [Lanes<S>; GROUP] {
    let mut sums = [Lanes::splat(simd, 0.0); GROUP];
    for (tile, centers) in rows.iter().zip(group) {
        for (sum, &center) in sums.iter_mut().zip(centers) {
            let gap = tile.load(simd) - center;
            *sum += gap * gap;
        }
    }
    sums
}

/// The positive weight in which a running sum passes `target`, and how far into it that is.
fn locate(weights: impl Iterator<Item = f64>, mut target: f64) -> (usize, f64) {
    let mut found = (0, 0.0);
    for (at, weight) in weights.enumerate().filter(|&(_, weight)| weight > 0.0) {
        found = (at, target);
        if target < weight {
            break;
        }
        target -= weight;
    }
    found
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
            let cloud = Cloud::new(&values[..rows * width], rows);
            let found = cloud.means(count, seed, &Interrupt::never())?;
            prop_assert_eq!(found.len(), count.min(rows));
            let gap = |row, at| cloud.row(row).zip(found.point(at)).map(|(x, y)| (x - y).powi(2)).sum::<f64>();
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
}
