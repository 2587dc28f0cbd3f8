//! The squared distances between the subsequences of a sliding window.
//!
//! Distances are filed by the later subsequence and by how far back the other lies. When the
//! window moves they stay where they are, and only those of new subsequences are worked out.

use super::recent::Recent;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Panel, load, store, vectorized};

#[derive(Clone)]
pub(super) struct Distances {
    /// Subsequences in the window.
    count: usize,
    /// For each row of the window, its squared distances from the `count` rows that end with it.
    between_rows: Panel,
    /// The same for subsequences, in a ring.
    ring: Panel,
    oldest: usize,
}

impl Distances {
    pub fn new(recent: &Recent) -> Self {
        let count = recent.count;
        let between_rows = Panel::zeros(recent.span(), count);
        Self { count, between_rows, ring: Panel::zeros(count + 1, count), oldest: 0 }
    }

    /// Measures the subsequences from number `first` on.
    pub fn refresh(&mut self, recent: &Recent, first: usize) {
        self.oldest = recent.oldest;
        self.compare_rows(recent, first);
        for subsequence in first..self.count {
            let out = self.ring.row_mut((self.oldest + subsequence) % self.count);
            out.fill(0.0);
            self.between_rows.view(subsequence..subsequence + recent.length).add_sum(1.0, out);
        }
    }

    fn compare_rows(&mut self, recent: &Recent, first: usize) {
        let count = self.count;
        vectorized!(simd => for row in first..recent.span() {
            let inside = count.saturating_sub(row + 1) / LANES * LANES;
            for left in (inside..count).step_by(LANES) {
                let mut sum = Lanes::splat(simd, 0.0);
                for (column, &weight) in recent.weights.iter().enumerate() {
                    let values = &recent.padded_column(column)[row + 1..];
                    let difference = load(simd, &values[left..]) - values[count - 1];
                    sum += difference * difference * weight;
                }
                store(sum, &mut self.between_rows.row_mut(row)[left..]);
            }
        });
    }

    /// The squared distances of a subsequence from numbers 0, 1 and so on up to itself. At least
    /// a vector of meaningless values follows them.
    #[inline(always)]
    pub fn from(&self, subsequence: usize) -> &[f64] {
        let slot = self.oldest + subsequence;
        let slot = if slot < self.count { slot } else { slot - self.count };
        &self.ring.values()[slot * self.ring.width() + self.count - 1 - subsequence..]
    }

    /// Each pair's squared distance, once.
    pub fn pairs(&self) -> Vec<&[f64]> {
        (1..self.count).map(|subsequence| &self.from(subsequence)[..subsequence]).collect()
    }
}
