//! Placing a step by the likelihood of single rows, for methods whose peaks are many rows wide.

use std::ops::RangeInclusive;

use super::Excerpt;
use crate::numeric::saturate;

/// What splitting an excerpt saves, in coding its columns as independent and Gaussian.
pub(crate) struct Splits {
    /// In nats, for each first row of the later part; zero outside the range that was asked for.
    pub savings: Vec<f64>,
    /// How many columns are not constant.
    pub varying: usize,
}

impl Splits {
    /// `floor` is added to each variance, as a share of its column's, to keep flat parts finite.
    pub fn new(rows: &Excerpt, splits: &RangeInclusive<usize>, floor: f64) -> Self {
        let len = rows.len();
        let (mut savings, mut varying) = (vec![0.0; len], 0);
        for column in rows.values.chunks_exact(len) {
            let (before, after) = (variances(column.iter()), variances(column.iter().rev()));
            let whole = before[len - 1];
            if whole > 0.0 {
                let cost = |variances: &[f64], count: usize| {
                    count as f64 / 2.0 * libm::log(variances[count - 1] / whole + floor)
                };
                for split in splits.clone() {
                    savings[split] -= cost(&before, split) + cost(&after, len - split);
                }
                varying += 1;
            }
        }
        Self { savings, varying }
    }
}

/// The variance of the first value, of the first two, and so on, by Welford's method.
fn variances<'a>(values: impl Iterator<Item = &'a f64>) -> Vec<f64> {
    let (mut count, mut mean, mut squares) = (0.0, 0.0, 0.0);
    let next = |&value| {
        let step = saturate(value) - mean;
        count += 1.0;
        mean += step / count;
        squares += step * (saturate(value) - mean);
        squares / count
    };
    values.map(next).collect()
}
