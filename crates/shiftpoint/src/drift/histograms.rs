//! One column as a histogram for each period, all on the same bins.

use std::ops::Range;

use crate::numeric::sampled;

/// Numbers are counted between this many quantiles of the whole column, and at each of them.
const EDGES: usize = 31;
pub(super) const NUMBER_BINS: usize = 2 * EDGES + 1;
/// The outermost edges leave this share of the values beyond them.
const TAIL: f64 = 0.005;

pub(super) struct Histograms {
    /// `None` for categories. Bin `2 * i + 1` holds the values that equal edge `i`.
    pub edges: Option<[f64; EDGES + 1]>,
    /// For each period, the count in each bin and then that of missing values.
    counts: Vec<f64>,
    bins: usize,
    /// The counts of all periods together.
    pub total: Vec<f64>,
}

impl Histograms {
    pub fn new(values: &[f64], categories: Option<usize>, of_rows: &[u32], periods: usize) -> Self {
        let bins = categories.unwrap_or(NUMBER_BINS);
        let edges = categories.is_none().then(|| edges(values));
        let mut counts = vec![0.0; periods * (bins + 1)];
        let mut count = |value: f64, period: u32, bin: usize| {
            let bin = if value.is_finite() { bin.min(bins) } else { bins };
            if let Some(count) = counts.get_mut(period as usize * (bins + 1) + bin) {
                *count += 1.0;
            }
        };
        let rows = values.iter().zip(of_rows);
        match &edges {
            Some(edges) => rows.for_each(|(&value, &at)| count(value, at, bin_of(value, edges))),
            None => rows.for_each(|(&value, &at)| count(value, at, value as usize)),
        }
        let mut made = Self { edges, counts, bins, total: Vec::new() };
        made.total = made.pooled(0..periods);
        made
    }

    /// The counts of each period, with that of missing values last.
    pub fn each(&self) -> impl Iterator<Item = &[f64]> {
        self.counts.chunks_exact(self.bins + 1)
    }

    pub fn pooled(&self, periods: Range<usize>) -> Vec<f64> {
        let mut sums = vec![0.0; self.bins + 1];
        for counts in self.each().take(periods.end).skip(periods.start) {
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
        sums
    }

    /// The earth mover's distance from a period to other counts. Numbers lie as far apart as
    /// their ranks in the whole column do, categories 1 apart, and a missing value 1 from all.
    pub fn distance(&self, period: usize, other: &[f64]) -> f64 {
        let own = &self.counts[period * (self.bins + 1)..][..=self.bins];
        let [(own, own_missing), (other, other_missing)] = [own, other].map(shares);
        let gaps = own.iter().zip(&other).map(|(own, other)| own - other);
        let moved: f64 = if self.edges.is_some() {
            let (widths, mut carried) = (shares(&self.total).0, 0.0);
            let work = gaps.zip(widths.windows(2)).map(|(gap, pair)| {
                carried += gap;
                carried.abs() * (pair[0] + pair[1]) / 2.0
            });
            work.sum()
        } else {
            gaps.map(f64::abs).sum::<f64>() / 2.0
        };
        (own_missing - other_missing).abs() + moved * (1.0 - own_missing.max(other_missing))
    }
}

/// Each bin's share of the values that are present, and the share that is missing.
pub(super) fn shares(counts: &[f64]) -> (Vec<f64>, f64) {
    let (bins, missing) = (&counts[..counts.len() - 1], counts[counts.len() - 1]);
    let present: f64 = bins.iter().sum();
    (bins.iter().map(|count| count / present.max(1.0)).collect(), missing / (present + missing))
}

fn edges(values: &[f64]) -> [f64; EDGES + 1] {
    let mut sample = sampled(values);
    if 4 * sample.iter().filter(|value| value.is_finite()).count() < sample.len() {
        let present: Vec<_> = values.iter().copied().filter(|value| value.is_finite()).collect();
        sample = sampled(&present);
    }
    sample.retain(|value| value.is_finite());
    sample.sort_unstable_by(f64::total_cmp);
    std::array::from_fn(|at| {
        let share = (at as f64 / (EDGES - 1) as f64).clamp(TAIL, 1.0 - TAIL);
        let edge = sample.get((share * sample.len() as f64) as usize).filter(|_| at < EDGES);
        edge.copied().unwrap_or(f64::INFINITY)
    })
}

/// A binary search with no branches, which noise would mispredict.
#[inline]
fn bin_of(value: f64, edges: &[f64; EDGES + 1]) -> usize {
    let mut below = 0;
    for step in [16, 8, 4, 2, 1] {
        below += step * usize::from(edges[below + step - 1] < value);
    }
    2 * below + usize::from(edges[below] == value)
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(30))]

        #[test]
        fn bins_match_a_count_of_edges(values in vec((-20..20i32).prop_map(f64::from), 1..200)) {
            let edges = edges(&values);
            for value in (-42..42).map(|halves| f64::from(halves) / 2.0) {
                let below = edges.iter().filter(|&&edge| edge < value).count();
                let plain = 2 * below + usize::from(edges.contains(&value));
                prop_assert_eq!(bin_of(value, &edges), plain);
            }
        }
    }
}
