//! One time scale: runs of its newest values, against the blocks of values before them.

use serde::{Deserialize, Serialize};

use super::maxima::Maxima;
use crate::baseline::online::Packed;
use crate::numeric::robust::median;
use crate::numeric::{max, min};

/// The values in a block.
pub(super) const BLOCK: usize = 8;
/// The lengths of the runs that are tested.
pub(super) const RUNS: [usize; 4] = [1, 2, 5, BLOCK];
/// How many blocks make the reference. It leaves out the newest, which the runs reach into.
pub(super) const REFERENCE: usize = 3;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Scale {
    /// How many values it has had, and how many of the newest are from the present regime.
    pub count: u64,
    pub valid: u64,
    /// The last whole block, and then the one that is open.
    values: Packed<[f64; 2 * BLOCK]>,
    /// The trimmed mean and the half range of each of the last blocks, the newest first.
    means: Packed<[f64; REFERENCE + 1]>,
    half_ranges: Packed<[f64; REFERENCE + 1]>,
    /// How many of those are from the present regime.
    pub blocks: usize,
    /// The middle of the reference, and how far its values reach from that.
    pub centre: f64,
    pub width: f64,
    /// For each run, one over its threshold; 0 if it is not tested.
    pub inverses: Packed<[f64; RUNS.len()]>,
    /// Of the excess of each run.
    pub maxima: Maxima<{ RUNS.len() }>,
    /// Towards the next value of a coarser scale.
    pub sum: f64,
}

impl Default for Scale {
    fn default() -> Self {
        let [means, half_ranges, inverses] = [[0.0; 4]; 3].map(Packed);
        let (values, maxima) = (Packed([0.0; 2 * BLOCK]), Maxima::default());
        let (centre, width, sum) = (0.0, 0.0, 0.0);
        Self {
            count: 0,
            valid: 0,
            values,
            means,
            half_ranges,
            blocks: 0,
            centre,
            width,
            inverses,
            maxima,
            sum,
        }
    }
}

impl Scale {
    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        self.blocks > 1
    }

    /// Takes a value, and gives the highest score of its runs.
    #[inline(always)]
    pub fn push(&mut self, value: f64) -> f64 {
        self.values.0[BLOCK + (self.count % BLOCK as u64) as usize] = value;
        (self.count, self.valid) = (self.count + 1, self.valid + 1);
        if !self.is_ready() {
            return 0.0;
        }
        let excesses = self.excesses_to(value);
        self.maxima.learn(excesses);
        let [a, b, c, d] = std::array::from_fn(|at| excesses[at] * self.inverses.0[at]);
        max(max(a, b), max(c, d))
    }

    /// The newest values, the oldest first.
    #[inline(always)]
    pub fn recent(&self) -> [f64; BLOCK] {
        let start = (self.count.wrapping_sub(1) % BLOCK as u64) as usize + 1;
        std::array::from_fn(|at| self.values.0[start + at])
    }

    /// The median of the newest few.
    pub fn level(&self, count: usize) -> f64 {
        median(&mut self.recent()[BLOCK - count.clamp(1, BLOCK)..])
    }

    /// For each run, how far its values all lie to one side of the centre.
    pub fn excesses(&self) -> [f64; RUNS.len()] {
        self.excesses_to(self.recent()[BLOCK - 1])
    }

    /// Given the newest value, which would be slow to read back at once.
    #[inline(always)]
    fn excesses_to(&self, newest: f64) -> [f64; RUNS.len()] {
        let older = self.recent();
        let extremes = |pick: fn(f64, f64) -> f64| {
            let four = pick(pick(older[6], older[5]), pick(older[4], older[3]));
            let seven = pick(four, pick(pick(older[2], older[1]), older[0]));
            [newest, older[6], four, seven].map(|older| pick(newest, older))
        };
        let (lows, highs) = (extremes(min), extremes(max));
        std::array::from_fn(|at| max(max(lows[at] - self.centre, self.centre - highs[at]), 0.0))
    }

    #[inline(always)]
    pub fn ends_block(&self) -> bool {
        self.count.is_multiple_of(BLOCK as u64)
    }

    /// Moves the reference on, once a block has ended.
    #[inline(always)]
    pub fn close_block(&mut self) {
        self.values.0.copy_within(BLOCK.., 0);
        let block = &self.values.0[..BLOCK];
        // The extremes are never added in, so a huge one costs no precision.
        let (mut low, mut high, mut sum) = (min(block[0], block[1]), max(block[0], block[1]), 0.0);
        for &value in &block[2..] {
            sum += max(low, min(high, value));
            (low, high) = (min(low, value), max(high, value));
        }
        let shifted = |[a, b, c, _]: [f64; 4], new| [new, a, b, c];
        self.means.0 = shifted(self.means.0, sum / (BLOCK - 2) as f64);
        self.half_ranges.0 = shifted(self.half_ranges.0, (high - low) / 2.0);
        if self.valid > BLOCK as u64 || self.blocks > 0 {
            self.blocks = (self.blocks + 1).min(REFERENCE + 1);
        }
        if !self.is_ready() {
            return;
        }
        // With fewer blocks, the newest stands in.
        let three = |all: [f64; 4]| {
            [
                all[1],
                all[if self.blocks > 2 { 2 } else { 1 }],
                all[if self.blocks > 3 { 3 } else { 0 }],
            ]
        };
        let middle = |[a, b, c]: [f64; 3]| max(min(a, b), min(max(a, b), c));
        let [a, b, c] = three(self.means.0);
        let between = if self.blocks > 2 { max(max(a, b), c) - min(min(a, b), c) } else { 0.0 };
        self.centre = middle([a, b, c]);
        self.width = middle(three(self.half_ranges.0)) + between / 2.0;
    }

    /// Forgets all but so many of the newest values, and tests nothing until it has a reference.
    pub fn clear(&mut self, valid: u64) {
        (self.valid, self.blocks) = (valid.min(self.valid), 0);
    }

    /// Takes a level for the reference, and for all but so many of the newest values.
    pub fn move_to(&mut self, level: f64, valid: u64) {
        let end = BLOCK + (self.count.wrapping_sub(1) % BLOCK as u64) as usize + 1;
        self.values.0[..end.saturating_sub(valid.min(end as u64) as usize)].fill(level);
        if self.ends_block() {
            self.values.0.copy_within(BLOCK.., 0);
            // The block that has just ended has the step in it.
            self.half_ranges.0[0] = self.half_ranges.0[1];
        }
        (self.means.0, self.centre, self.valid) = ([level; REFERENCE + 1], level, valid);
    }

    /// Adds to every value.
    pub fn shift(&mut self, size: f64) {
        self.values.0.iter_mut().chain(&mut self.means.0).for_each(|value| *value += size);
        self.centre += size;
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    /// The trimmed mean and the half range.
    fn summary(block: &[f64]) -> (f64, f64) {
        let mut sorted = block.to_vec();
        sorted.sort_by(f64::total_cmp);
        (sorted[1..BLOCK - 1].iter().sum::<f64>() / 6.0, (sorted[BLOCK - 1] - sorted[0]) / 2.0)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn it_agrees_with_sorting_each_window(values in vec((0..40u8).prop_map(f64::from), 48..100)) {
            let mut scale = Scale::default();
            for &value in &values {
                if scale.count > 0 && scale.ends_block() {
                    scale.close_block();
                }
                scale.push(value);
            }
            let end = (values.len() - 1) / BLOCK * BLOCK - BLOCK;
            let blocks = values[end - REFERENCE * BLOCK..end].chunks(BLOCK);
            let (mut means, mut ranges): (Vec<_>, Vec<_>) = blocks.map(summary).unzip();
            means.sort_by(f64::total_cmp);
            prop_assert_eq!(scale.centre, means[1]);
            prop_assert_eq!(scale.width, median(&mut ranges) + (means[2] - means[0]) / 2.0);
            for (run, excess) in RUNS.into_iter().zip(scale.excesses()) {
                let rests = || values[values.len() - run..].iter().map(|value| value - means[1]);
                let is_one_sided = rests().all(|rest| rest > 0.0) || rests().all(|rest| rest < 0.0);
                let least = rests().map(f64::abs).fold(f64::MAX, f64::min);
                prop_assert_eq!(excess, if is_one_sided { least } else { 0.0 });
            }
        }
    }
}
