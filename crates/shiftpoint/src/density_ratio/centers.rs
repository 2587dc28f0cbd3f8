//! The squared distances from every subsequence to the few that are centres of kernels.
//!
//! A subsequence is a centre by its number modulo the window. So each window always holds the same
//! count of them, and a centre keeps its distances for as long as it stays in one.

use super::recent::Recent;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Panel, Tile, golden_share, store, vectorized};

#[derive(Clone)]
pub(super) struct Centers {
    window: usize,
    /// Each centre's number, modulo the window.
    residues: Vec<usize>,
    /// For the centres of each window, a ring with a row for each subsequence.
    rings: [Panel; 2],
    oldest: usize,
    /// The values of eight centres, column after column.
    values: Vec<Tile>,
}

impl Centers {
    pub fn new(recent: &Recent, count: usize) -> Self {
        let window = recent.count / 2;
        let residue = |center: usize| {
            let (start, end) = (center * window / count, (center + 1) * window / count);
            start + (golden_share(center) * (end - start) as f64) as usize
        };
        Self {
            window,
            residues: (0..count).map(residue).collect(),
            rings: std::array::from_fn(|_| Panel::zeros(recent.count, count)),
            oldest: 0,
            values: vec![Tile::default(); recent.length * recent.weights.len()],
        }
    }

    /// Where a centre is in its window.
    fn place(&self, center: usize) -> usize {
        (self.residues[center] + 2 * self.window - self.oldest) % self.window
    }

    /// Measures the subsequences from number `first` on, and all of them from each new centre.
    pub fn refresh(&mut self, recent: &Recent, first: usize) {
        self.oldest = recent.oldest;
        let last = self.residues.len() - 1;
        for left in (0..=last).step_by(LANES) {
            let places: [usize; LANES] =
                std::array::from_fn(|lane| self.place(last.min(left + lane)));
            let any_new = places.iter().any(|place| self.window + place >= first);
            for side in 0..2 {
                for (column, tiles) in self.values.chunks_exact_mut(recent.length).enumerate() {
                    let values = &recent.padded_column(column)[recent.count + side * self.window..];
                    for (lag, tile) in tiles.iter_mut().enumerate() {
                        tile.0 = places.map(|place| values[place + lag]);
                    }
                }
                self.measure(recent, side, left, if any_new { 0 } else { first });
            }
        }
    }

    fn measure(&mut self, recent: &Recent, side: usize, left: usize, first: usize) {
        vectorized!(simd => for subsequence in first..recent.count {
            let mut total = Lanes::splat(simd, 0.0);
            for (column, &weight) in recent.weights.iter().enumerate() {
                let tiles = &self.values[column * recent.length..][..recent.length];
                let values = &recent.padded_column(column)[recent.count + subsequence..];
                let mut sum = Lanes::splat(simd, 0.0);
                for (tile, &value) in tiles.iter().zip(values) {
                    let difference = tile.load(simd) - value;
                    sum += difference * difference;
                }
                total += sum * weight;
            }
            let slot = self.slot(subsequence);
            store(total, &mut self.rings[side].row_mut(slot)[left..]);
        });
    }

    #[inline(always)]
    fn slot(&self, subsequence: usize) -> usize {
        let slot = self.oldest + subsequence;
        if slot < 2 * self.window { slot } else { slot - 2 * self.window }
    }

    /// The squared distances of a subsequence from the centres of one window, and padding.
    #[inline(always)]
    pub fn from(&self, side: usize, subsequence: usize) -> &[f64] {
        self.rings[side].row(self.slot(subsequence))
    }

    /// Each pair of centres' squared distance, once.
    pub fn pairs(&self) -> Vec<&[f64]> {
        let count = self.residues.len();
        let mut pairs = Vec::with_capacity(3 * count);
        for center in 0..count {
            let (earlier, later) = (self.place(center), self.window + self.place(center));
            pairs.push(&self.from(0, earlier)[..center]);
            pairs.push(&self.from(0, later)[..count]);
            pairs.push(&self.from(1, later)[..center]);
        }
        pairs
    }
}
