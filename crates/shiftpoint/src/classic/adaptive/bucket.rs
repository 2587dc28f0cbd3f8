//! A summary of consecutive rows.

use serde::{Deserialize, Serialize};

use crate::numeric::saturate;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Bucket {
    pub rows: u64,
    pub mean: f64,
    /// The sum of squared deviations from the mean.
    pub squares: f64,
    pub low: f64,
    pub high: f64,
}

impl Bucket {
    pub fn single(value: f64) -> Self {
        Self { rows: 1, mean: value, squares: 0.0, low: value, high: value }
    }

    /// The summary of one or more values.
    pub fn of(values: &[f64]) -> Self {
        Self::joined(values.iter().copied().map(Self::single)).expect("there is a value")
    }

    /// The summary of all the buckets, if there are any.
    pub fn joined(buckets: impl IntoIterator<Item = Self>) -> Option<Self> {
        let mut buckets = buckets.into_iter();
        let mut total = Total::new(buckets.next()?);
        buckets.for_each(|bucket| total.add(bucket));
        Some(total.summary())
    }

    /// The summary of two buckets.
    pub fn merged(self, other: Self) -> Self {
        self.moved_towards(other, other.weight() / (self.weight() + other.weight()))
    }

    /// The same, for two of one size.
    #[inline]
    pub fn doubled(self, other: Self) -> Self {
        self.moved_towards(other, 0.5)
    }

    #[inline]
    fn moved_towards(mut self, other: Self, share: f64) -> Self {
        let difference = other.mean - self.mean;
        let shift = difference * share;
        self.mean += shift;
        self.squares += other.squares + self.weight() * shift * difference;
        self.include(other);
        self
    }

    /// The number of rows. It fits a signed integer, which converts in one instruction.
    #[inline]
    pub fn weight(&self) -> f64 {
        self.rows.cast_signed() as f64
    }

    /// Takes in the count and the extremes of another bucket.
    #[inline]
    pub fn include(&mut self, other: Self) {
        self.rows += other.rows;
        // No value is NaN, and `f64::min` would pay for the chance.
        self.low = if other.low < self.low { other.low } else { self.low };
        self.high = if other.high > self.high { other.high } else { self.high };
    }

    pub fn range(&self) -> f64 {
        self.high - self.low
    }

    /// Whether some rows could have this summary.
    pub fn is_possible(&self) -> bool {
        let in_bounds = |value: f64| saturate(value / 2.0) == value / 2.0;
        self.rows > 0
            && self.squares >= 0.0
            && self.low <= self.high
            && [self.mean, self.low, self.high].into_iter().all(in_bounds)
    }
}

/// Running sums over buckets, about the mean of the first.
pub(super) struct Total {
    all: Bucket,
    /// Of the rows' deviations.
    pub sum: f64,
}

impl Total {
    pub fn new(first: Bucket) -> Self {
        Self { all: first, sum: 0.0 }
    }

    #[inline]
    pub fn add(&mut self, bucket: Bucket) {
        let deviation = bucket.mean - self.all.mean;
        let weighted = bucket.weight() * deviation;
        self.sum += weighted;
        self.all.squares += bucket.squares + weighted * deviation;
        self.all.include(bucket);
    }

    #[inline]
    pub fn weight(&self) -> f64 {
        self.all.weight()
    }

    /// How far the mean lies from that of the first bucket.
    pub fn shift(&self) -> f64 {
        self.sum / self.weight()
    }

    pub fn summary(&self) -> Bucket {
        let squares = (self.all.squares - self.shift() * self.sum).max(0.0);
        Bucket { mean: self.all.mean + self.shift(), squares, ..self.all }
    }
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
        fn summaries_match_plain_sums(a in vec(-9.0..9.0f64, 1..30), b in vec(0.0..99.0f64, 1..30)) {
            let all = [a.as_slice(), &b].concat();
            let mean = all.iter().sum::<f64>() / all.len() as f64;
            let squares: f64 = all.iter().map(|value| (value - mean).powi(2)).sum();
            let parts = [Bucket::of(&a), Bucket::of(&b)];
            for found in [parts[0].merged(parts[1]), Bucket::joined(parts).unwrap()] {
                prop_assert_eq!(found.rows, all.len() as u64);
                prop_assert!((found.mean - mean).abs() < 1e-12);
                prop_assert!((found.squares - squares).abs() < 1e-8);
                prop_assert_eq!(found.low, all.iter().copied().fold(f64::MAX, f64::min));
                prop_assert_eq!(found.high, all.iter().copied().fold(f64::MIN, f64::max));
            }
        }
    }
}
