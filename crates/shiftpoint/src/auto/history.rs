//! A column's last few hundred residuals, for a closer look at a step.

use serde::{Deserialize, Serialize};

use super::step::{Kind, Step};
use crate::baseline::online::Ring;
use crate::numeric::robust::median;
use crate::numeric::{max, min};

/// How many rows back a change can be placed.
pub(super) const LOOKBACK: usize = 288;
/// A step is abrupt if it came within so many values on each side of its start.
pub(super) const SIDE: usize = 2;
const KEPT: usize = LOOKBACK;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct History {
    pub residuals: Ring<KEPT>,
    /// For each of the last gaps, how many residuals came before it, and the rows of all gaps so far.
    gaps: Vec<(u64, u64)>,
}

impl History {
    /// How many rows it has had, gaps left out.
    #[inline(always)]
    pub fn count(&self) -> u64 {
        self.residuals.count()
    }

    /// The same, with the gaps.
    pub fn rows(&self) -> u64 {
        self.index(self.count())
    }

    pub fn skip(&mut self) {
        let (count, skipped) = (self.count(), self.rows() - self.count());
        self.gaps.pop_if(|(before, _)| *before == count);
        let passed = self.gaps.partition_point(|&(before, _)| before + (KEPT as u64) < count);
        self.gaps.drain(..passed.saturating_sub(1));
        self.gaps.push((count, skipped + 1));
    }

    /// The stream's number of a row.
    pub fn index(&self, start: u64) -> u64 {
        start + self.gaps.iter().rfind(|&&(before, _)| before <= start).map_or(0, |gap| gap.1)
    }

    /// The step with the likeliest first row, from `least` to `most` rows back.
    pub fn place(&self, kind: Kind, step: Step, least: usize, most: u64) -> Step {
        /// A move counts for so many mean moves at most, since it may be a spike.
        const MAX_MOVE: f64 = 3.0;
        /// Ties go to the later row, whatever the data's units do to the last bits.
        const TIE: f64 = 1e-5;
        let rows = &self.residuals;
        let (before, after) = (libm::exp(step.before), libm::exp(step.after));
        let gain = |ago: usize| match kind {
            Kind::Level => step.progress(rows.ago(ago)).clamp(0.0, 1.0) - 0.5,
            // The log-likelihood ratio of exponential moves.
            Kind::Spread => {
                let size =
                    min((rows.ago(ago) - rows.ago(ago + 1)).abs(), MAX_MOVE * max(before, after));
                size * (1.0 / before - 1.0 / after) - step.size()
            }
        };
        let (mut sum, mut best) = (0.0, (0.0, 1));
        for count in 1..=most.min(rows.len().saturating_sub(1) as u64) as usize {
            sum += gain(count - 1);
            if count <= least || sum > best.0 + TIE {
                best = (sum, count);
            }
        }
        let start = self.count().saturating_sub(best.1 as u64);
        Step { start, index: self.index(start), ..step }
    }

    /// The median of the residuals from `near` to `far` rows back, of which there must be one.
    pub fn median(&self, near: usize, far: usize) -> f64 {
        median(&mut (near..far).map(|ago| self.residuals.ago(ago)).collect::<Vec<_>>())
    }

    /// The mean move from row to row among so many of the newest, but for the greatest.
    pub fn mean_move(&self, rows: usize) -> f64 {
        let size = |ago| (self.residuals.ago(ago + 1) - self.residuals.ago(ago)).abs();
        let add = |(sum, most), size| (sum + min(most, size), max(most, size));
        (0..rows).map(size).fold((0.0, 0.0), add).0 / (rows - 1) as f64
    }

    /// How far any of so many of the newest rows strayed from a step's level before, the other way.
    /// Those before the row `since` do not count.
    pub fn opposite(&self, step: &Step, rows: u64) -> f64 {
        let stray = |ago| (step.before - self.residuals.ago(ago)) * step.size().signum();
        (0..self.residuals.len().min(rows as usize)).map(stray).fold(0.0, max)
    }

    /// The share of a step of level that came within `side` rows of its start.
    pub fn abruptness(&self, step: &Step, side: usize) -> f64 {
        let age = (self.count() - step.start) as usize;
        let side = side.min(age).min(self.residuals.len().saturating_sub(age));
        if side == 0 {
            return 1.0;
        }
        (self.median(age - side, age) - self.median(age, age + side)) / step.size()
    }

    pub fn is_sound(&self, rows: u64) -> bool {
        let is_small = |&(before, skipped): &(u64, u64)| before <= self.count() && skipped <= rows;
        self.count() <= rows && self.gaps.iter().all(is_small) && self.rows() == rows
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(50))]

        #[test]
        fn indices_count_the_gaps(has_values in vec(any::<bool>(), 1..1500)) {
            let mut history = History::default();
            for &has_value in &has_values {
                if has_value { history.residuals.push(0.0) } else { history.skip() }
            }
            let rows: Vec<_> = (0..).zip(&has_values).filter_map(|(row, &has)| has.then_some(row)).collect();
            for (start, &row) in rows.iter().enumerate().rev().take(KEPT) {
                prop_assert_eq!(history.index(start as u64), row);
            }
            prop_assert!(history.is_sound(has_values.len() as u64) && history.gaps.len() <= KEPT + 2);
        }
    }
}
