//! The row of a step near a peak.
//!
//! This family's scores stay high for many rows around a step, so their peak is seldom at it.

use crate::numeric::saturate;
use crate::stream::Excerpt;

/// How far a change may move from its peak. Peaks are over a side apart, so changes keep order.
pub(super) fn reach(side: usize) -> usize {
    side / 2
}

/// Where to split the rows of two sides: at a clear step of level or spread, or else between them.
pub(super) fn locate(rows: &Excerpt) -> usize {
    let (len, side) = (rows.len(), rows.len() / 2);
    let splits = side - reach(side)..=side + reach(side);
    // The nats that each split saves in coding the columns as independent and Gaussian.
    let mut savings = vec![0.0; len];
    // Noise seldom saves this much.
    let mut best = (side, 8.0);
    for column in rows.values.chunks_exact(len) {
        let (before, after) = (variances(column.iter()), variances(column.iter().rev()));
        let whole = before[len - 1];
        if whole > 0.0 {
            let cost = |variances: &[f64], count: usize| {
                count as f64 / 2.0 * libm::log(variances[count - 1] / whole + 1e-12)
            };
            for split in splits.clone() {
                savings[split] -= cost(&before, split) + cost(&after, len - split);
            }
            best.1 += 2.0;
        }
    }
    for split in splits {
        if savings[split] > best.1 {
            best = (split, savings[split]);
        }
    }
    best.0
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
