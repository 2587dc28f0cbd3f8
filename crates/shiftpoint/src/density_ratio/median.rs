//! The median of the distances between samples.

use crate::numeric::prelude::*;
use crate::numeric::{LANES, load, maximum, vectorized};

/// How far from the last median the next is sought first, as factors of its square.
const BRACKETS: [f64; 2] = [1.02, 1.3];

/// Finds medians, faster when each is near the last. The answers never depend on that.
#[derive(Clone, Default)]
pub(super) struct Median {
    last: f64,
    near: Vec<f64>,
}

impl Median {
    /// The median distance, from rows of squared ones. If most are zero, it is the median of the
    /// rest, and it is zero only if all are.
    pub fn of(&mut self, rows: &[&[f64]]) -> f64 {
        let count: usize = rows.iter().map(|row| row.len()).sum();
        let (lower, upper) = ((count - 1) / 2, count / 2);
        self.near.clear();
        self.near.reserve(count);
        let brackets = if self.last > 0.0 { &BRACKETS[..] } else { &[] };
        for factor in brackets {
            let below = self.gather(rows, self.last / factor, self.last * factor);
            if below <= lower && upper < below + self.near.len() {
                return self.middle(lower - below, upper - below);
            }
        }
        let zeros = self.gather(rows, 0f64.next_up(), f64::INFINITY);
        match self.near.len() {
            0 => 0.0,
            rest if zeros > lower => self.middle((rest - 1) / 2, rest / 2),
            _ => self.middle(lower - zeros, upper - zeros),
        }
    }

    /// Keeps the values from `low` to `high`, and counts those below.
    fn gather(&mut self, rows: &[&[f64]], low: f64, high: f64) -> usize {
        self.near.clear();
        let mut below = 0;
        vectorized!(simd => for values in rows.iter().flat_map(|row| row.chunks(u64::BITS as usize)) {
            // Marking first and copying later keeps the comparisons free of branches.
            let (mut under, mut up_to) = (0u64, 0u64);
            if let Some(last) = values.len().checked_sub(LANES) {
                for vector in 0..values.len().div_ceil(LANES) {
                    let start = last.min(vector * LANES);
                    let lanes = load(simd, &values[start..]);
                    under |= lanes.simd_lt(low).to_bitmask() << start;
                    up_to |= lanes.simd_le(high).to_bitmask() << start;
                }
            } else {
                for (at, &value) in values.iter().enumerate() {
                    under |= u64::from(value < low) << at;
                    up_to |= u64::from(value <= high) << at;
                }
            }
            below += under.count_ones() as usize;
            let mut inside = up_to & !under;
            while inside != 0 {
                self.near.push(values[inside.trailing_zeros() as usize]);
                inside &= inside - 1;
            }
        });
        below
    }

    /// The mean root of two equal or neighbouring ranks among the kept values.
    fn middle(&mut self, lower: usize, upper: usize) -> f64 {
        // Positive numbers are in the order of their bits.
        let (less, &mut high, _) =
            self.near.select_nth_unstable_by_key(upper, |value| value.to_bits());
        let low = if lower == upper { high } else { maximum(less) };
        self.last = high;
        (low.sqrt() + high.sqrt()) / 2.0
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn by_sorting(squares: &[f64]) -> f64 {
        let mut sorted: Vec<f64> = squares.iter().map(|square| square.sqrt()).collect();
        sorted.sort_by(f64::total_cmp);
        if sorted[(sorted.len() - 1) / 2] == 0.0 {
            sorted.retain(|&distance| distance > 0.0);
        }
        let len = sorted.len();
        if len == 0 { 0.0 } else { (sorted[(len - 1) / 2] + sorted[len / 2]) / 2.0 }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn matches_sorting_whatever_came_before(
            rounds in vec(vec(prop_oneof![2 => Just(0.0), 1 => Just(5.0), 2 => 4.0..6.0], 1..70), 1..6),
            row in 1..70usize,
        ) {
            let mut median = Median::default();
            for squares in rounds {
                prop_assert_eq!(median.of(&squares.chunks(row).collect::<Vec<_>>()), by_sorting(&squares));
            }
        }
    }
}
