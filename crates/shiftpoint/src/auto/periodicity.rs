//! The period of a few hundred values, by their average magnitude difference function.
//!
//! Each lag is compared with the mean of the shorter ones. A look takes microseconds, where the
//! fits of `seasons` would cost more than all the rows between two looks.

/// A period must repeat this often.
pub(super) const MIN_REPEATS: usize = 4;
/// Values a period apart must differ by less than this share of what nearer values do.
const MAX_DIFFERENCE: f64 = 0.5;
/// The shortest period whose share is within this of the best is taken, and not a multiple of it.
const TOLERANCE: f64 = 0.15;

/// The period in values, which need not be whole, and by how much it may be off.
pub(super) fn period_of(values: &[f64]) -> Option<(f64, f64)> {
    let max_lag = values.len() / MIN_REPEATS;
    let (half, mut sums) = ((values.len() - max_lag) / 2, [0.0; 2]);
    // Both halves must repeat, or two spikes would make a cycle.
    let share_at = |lag: usize| {
        let [early, late] = [0, 1].map(|part| {
            let own = difference(&values[part * half..][..half + lag], lag);
            sums[part] += own;
            if sums[part] > 0.0 { own * lag as f64 / sums[part] } else { 1.0 }
        });
        early.max(late)
    };
    let shares: Vec<f64> = (1..=max_lag).map(share_at).collect();
    let limit = MAX_DIFFERENCE.min(shares.iter().copied().fold(1.0, f64::min) + TOLERANCE);
    let at = shares.windows(2).position(|pair| pair[0] < limit && pair[0] <= pair[1])?;
    Some(refined(values, at + 1))
}

/// Measures a period again over ever more repeats.
fn refined(values: &[f64], lag: usize) -> (f64, f64) {
    let at = |lag: usize| difference(values, lag);
    let (mut period, mut repeats) = (lag as f64, 1.0_f64);
    loop {
        let near = (period * repeats).round() as usize;
        let lags = near.max(3) - 1..=near + 1;
        let best = lags.min_by(|&a, &b| at(a).total_cmp(&at(b))).unwrap_or(near);
        let [left, own, right] = [best - 1, best, best + 1].map(at);
        // The function has a corner at its minimum.
        let slope = (left.max(right) - own).max(f64::MIN_POSITIVE);
        period = (best as f64 + ((left - right) / (2.0 * slope)).clamp(-0.5, 0.5)) / repeats;
        let more = (2.0 * repeats).min((0.75 * values.len() as f64 / period).floor());
        if more <= repeats {
            return (period.max(2.0), 0.25 / repeats);
        }
        repeats = more;
    }
}

/// The mean distance between values that lie `lag` apart.
fn difference(values: &[f64], lag: usize) -> f64 {
    let count = values.len() - lag;
    let (earlier, later) = (values[..count].as_chunks::<8>(), values[lag..].as_chunks::<8>());
    let mut sums = [0.0; 8];
    let mut add = |earlier: &[f64], later: &[f64]| {
        sums.iter_mut().zip(earlier).zip(later).for_each(|((sum, a), b)| *sum += (a - b).abs());
    };
    earlier.0.iter().zip(later.0).for_each(|(earlier, later)| add(earlier, later));
    add(earlier.1, later.1);
    sums.iter().sum::<f64>() / count as f64
}
