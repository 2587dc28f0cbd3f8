//! Changes too near an end of the stream to have a score.
//!
//! Such a change still raises the scores whose windows hold it, and the peak of those is at a row
//! where nothing happened.

use std::ops::Range;

use libm::log;

use crate::numeric::{center, dot};
use crate::stream::Excerpt;

const MIN_SIDE_ROWS: usize = 3;
/// No side gains by having less than this share of the variance of both.
const FLOOR: f64 = 0.05;

/// Whether the rows that a peak read split much better outside `scored` than anywhere within.
pub(super) fn splits_outside(rows: &Excerpt, scored: &Range<u64>) -> bool {
    let len = rows.len();
    let mut nats = vec![0.0; len];
    for column in rows.values.chunks_exact(len) {
        let mut values = column.to_vec();
        center(&mut values);
        let all = dot(&values, &values);
        let side = |count: usize, sum: f64, squares: f64| {
            let count = count as f64;
            count / 2.0 * log((squares - sum * sum / count) / count / all + FLOOR / len as f64)
        };
        let (mut sum, mut squares) = (0.0, 0.0);
        for (split, value) in (1..len).zip(values).filter(|_| all.is_normal()) {
            (sum, squares) = (sum + value, squares + value * value);
            nats[split] += side(split, sum, squares) + side(len - split, -sum, all - squares);
        }
    }
    let least = |inside: bool| {
        let splits = MIN_SIDE_ROWS..=len.saturating_sub(MIN_SIDE_ROWS);
        let wanted =
            splits.filter(|&split| scored.contains(&(rows.rows.start + split as u64)) == inside);
        wanted.map(|split| nats[split]).fold(f64::INFINITY, f64::min)
    };
    least(false) + log(len as f64) < least(true)
}
