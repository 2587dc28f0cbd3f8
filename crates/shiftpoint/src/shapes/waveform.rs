//! Whether a column is a waveform, from a sample of it.
//!
//! In noise, a trend or a staircase, values differ more the further apart they are. In a waveform
//! they come close again after one repeat.

use crate::Rows;
use crate::numeric::{dot, saturate};

/// The points of a block, each the sum of so many rows.
const BLOCK: usize = 256;
const ROWS_PER_POINT: [usize; 5] = [1, 2, 4, 8, 16];
/// The longest repeat sought in a block, in points.
const MAX_LAG: usize = 48;
const MAX_BLOCKS: usize = 8;
/// The mean squared difference must fall to this share of its greatest at any shorter lag.
const MAX_DIP: f64 = 0.5;

/// The rows after which a column roughly repeats itself, if it does so in a third of its length.
pub(crate) fn repeat_rows(rows: Rows<'_>, column: usize) -> Option<usize> {
    let mut scales = ROWS_PER_POINT.into_iter().take_while(|scale| BLOCK * scale <= rows.len());
    scales.find_map(|scale| {
        let (span, spare) = (BLOCK * scale, rows.len() - BLOCK * scale);
        let blocks = (2 * spare / span + 1).min(MAX_BLOCKS);
        let starts = (0..blocks).map(|block| spare * (2 * block + 1) / (2 * blocks));
        let lags = starts.filter_map(|start| repeat(&block(rows, column, start, scale)));
        let mut lags: Vec<_> = lags.collect();
        lags.sort_unstable();
        (3 * lags.len() > blocks).then(|| scale * lags[lags.len() / 2])
    })
}

/// A gap holds the value before it.
fn block(rows: Rows<'_>, column: usize, start: usize, scale: usize) -> [f64; BLOCK] {
    let values = || rows.slice(start..start + BLOCK * scale).values(column);
    let first = values().find(|value| value.is_finite()).map_or(0.0, saturate);
    let (mut points, mut held) = ([0.0; BLOCK], 0.0);
    for (row, value) in values().enumerate() {
        if value.is_finite() {
            held = saturate(value) - first;
        }
        points[row >> scale.ilog2()] += held;
    }
    points
}

/// The lag of the deepest dip, if it is deep enough.
fn repeat(points: &[f64; BLOCK]) -> Option<usize> {
    let (mut highest, mut deepest, mut found) = (0.0, MAX_DIP, None);
    for lag in 1..=MAX_LAG {
        let steps: [f64; BLOCK - MAX_LAG] = std::array::from_fn(|at| points[at + lag] - points[at]);
        let squares = dot(&steps, &steps);
        highest = squares.max(highest);
        if squares < deepest * highest {
            (deepest, found) = (squares / highest, Some(lag));
        }
    }
    found
}
