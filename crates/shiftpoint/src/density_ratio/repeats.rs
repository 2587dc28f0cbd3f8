//! A floor under the kernel width, for data in which rows repeat.
//!
//! Such data holds far fewer independent values than rows, so two windows often differ by chance,
//! and a kernel as narrow as the median suggests would tell them apart.

/// With fewer jumps than this, a window shows steps and not a habit of holding values.
const MIN_JUMPS_OF_HELD_DATA: usize = 5;
/// The kernel's variance for held data, in squared jumps a squared row of holding.
const HELD_VARIANCE: f64 = 4.0;

/// The least kernel width, from each row's squared distance to the one before. It is zero if no
/// row repeats.
pub(super) fn min_sigma(squares: &[f64]) -> f64 {
    let (mut jumps, mut total, mut largest) = (0, 0.0, 0.0);
    let (mut shortest_hold, mut last_jump) = (usize::MAX, None);
    for (row, &square) in squares.iter().enumerate().filter(|(_, square)| **square > 0.0) {
        (jumps, total, largest) = (jumps + 1, total + square, square.max(largest));
        if let Some(last) = last_jump.replace(row) {
            shortest_hold = shortest_hold.min(row - last);
        }
    }
    // The largest jump may be a change.
    let typical = (total - largest) / (jumps.max(2) - 1) as f64;
    // Sparse data: span a typical jump, so that a lull is not a regime.
    let repeats = 1.0 - jumps as f64 / squares.len() as f64;
    let mut variance = repeats * typical;
    // Held data, as from a sensor read faster than it updates.
    if jumps >= MIN_JUMPS_OF_HELD_DATA {
        let holding = (shortest_hold * (shortest_hold - 1)) as f64;
        variance = variance.max(HELD_VARIANCE * holding * typical);
    }
    variance.sqrt()
}
