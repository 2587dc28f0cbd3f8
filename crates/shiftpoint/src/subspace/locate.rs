//! The row of a step near a peak.
//!
//! This family's scores stay high for many rows around a step, so their peak is seldom at it.

use crate::stream::{Excerpt, Splits};

/// How far a change may move from its peak. Peaks are over a side apart, so changes keep order.
pub(super) fn reach(side: usize) -> usize {
    side / 2
}

/// Where to split the rows of two sides: at a clear step of level or spread, or else between them.
pub(super) fn locate(rows: &Excerpt) -> usize {
    let side = rows.len() / 2;
    let splits = side - reach(side)..=side + reach(side);
    let Splits { savings, varying } = Splits::new(rows, &splits, 1e-12);
    // Noise seldom saves this much.
    let mut best = (side, 8.0 + 2.0 * varying as f64);
    for split in splits {
        if savings[split] > best.1 {
            best = (split, savings[split]);
        }
    }
    best.0
}
