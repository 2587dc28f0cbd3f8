//! Where clustering starts: greedy k-means++.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::signature::interleave;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, vectorized};
use crate::{Interrupt, Result};

/// Each seed is the best of so many rows, drawn by their squared distance from the seeds so far.
const TRIALS: usize = 4;

/// Distinct rows that lie well apart.
pub(super) struct Seeds {
    pub rows: Vec<usize>,
    /// The root mean square distance from a row to its nearest seed.
    pub spread: f64,
}

impl Seeds {
    /// Picks `count` rows, or fewer if no others differ. Values lie column after column.
    pub fn new(
        columns: &[f64],
        rows: usize,
        count: usize,
        seed: u64,
        interrupt: &Interrupt<'_>,
    ) -> Result<Self> {
        let (tiles, width) = (interleave(columns, rows, |_, value| value), columns.len() / rows);
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        // Each row's squared distance to its nearest seed. Padding has none, so is never drawn.
        let mut nearest = vec![Tile([f64::INFINITY; LANES]); rows.div_ceil(LANES)];
        nearest[(rows - 1) / LANES].0[(rows - 1) % LANES + 1..].fill(0.0);
        let mut outcomes = vec![[Tile::default(); TRIALS]; nearest.len()];
        let mut trials = [random.random_range(0..rows as u64) as usize; TRIALS];
        let mut seeds = Vec::new();
        loop {
            interrupt.check()?;
            let points: Vec<_> =
                columns.chunks_exact(rows).map(|column| trials.map(|row| column[row])).collect();
            let mut totals = [Tile::default(); TRIALS];
            vectorized!(simd => {
                for ((rows, near), outcome) in tiles.chunks_exact(width).zip(&nearest).zip(&mut outcomes) {
                    let squares = squared_distances(simd, rows, &points);
                    for trial in 0..TRIALS {
                        let nearer = squares[trial].min(near.load(simd));
                        outcome[trial].store(nearer);
                        totals[trial].store(totals[trial].load(simd) + nearer);
                    }
                }
            });
            let sums = totals.map(|lanes| lanes.0.iter().sum::<f64>());
            let best = (0..TRIALS).min_by(|&a, &b| sums[a].total_cmp(&sums[b])).unwrap_or(0);
            seeds.push(trials[best]);
            if seeds.len() == count || sums[best] == 0.0 {
                return Ok(Self { rows: seeds, spread: (sums[best] / rows as f64).sqrt() });
            }
            nearest.iter_mut().zip(&outcomes).for_each(|(near, outcome)| *near = outcome[best]);
            trials = trials.map(|_| {
                let target = random.random::<f64>() * sums[best];
                let (lane, rest) = locate(totals[best].0.into_iter(), target);
                locate(nearest.iter().map(|tile| tile.0[lane]), rest).0 * LANES + lane
            });
        }
    }
}

/// From eight rows to each of the points.
#[inline(always)]
fn squared_distances<S: Simd>(
    simd: S,
    rows: &[[f64; LANES]],
    points: &[[f64; TRIALS]],
) -> [Lanes<S>; TRIALS] {
    let mut sums = [Lanes::splat(simd, 0.0); TRIALS];
    for (values, coordinates) in rows.iter().zip(points) {
        for (sum, &coordinate) in sums.iter_mut().zip(coordinates) {
            let gap = Lanes::simd_from(simd, *values) - coordinate;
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
