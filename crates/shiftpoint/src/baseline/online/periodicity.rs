//! The period of a few hundred values. The periodogram suggests one, and the average magnitude
//! difference function (Ross and others, 1974) confirms it and makes it exact.

use crate::baseline::{Tuning, periodogram};
use crate::numeric::max;

/// A period must repeat this often.
pub(super) const MIN_REPEATS: usize = 4;
/// Values a period apart must differ by less than this share of what nearer values do.
const MAX_DIFFERENCE: f64 = 0.5;

/// The period in values, which need not be whole, and by how much it may be off.
pub(super) fn period_of(values: &[f64]) -> Option<(f64, f64)> {
    let unit = difference(values, 1);
    if !unit.is_normal() {
        return None;
    }
    let scaled: Vec<_> = values.iter().map(|value| (value - values[0]) / unit).collect();
    let places: Vec<_> = (0..values.len()).map(|place| place as f64).collect();
    let suggested = periodogram::suggest(&scaled, &places, &[], 0.0, &Tuning::default());
    let lag = suggested.first()?.length.round() as usize;
    // Both halves must repeat, or two spikes would make a cycle.
    let repeats = |half: &[f64]| {
        let nearer = [1, 2, 3].map(|quarters| difference(half, (lag * quarters / 4).max(1)));
        difference(half, lag) < MAX_DIFFERENCE * nearer.into_iter().fold(0.0, max)
    };
    let (early, late) = values.split_at(values.len() / 2);
    let is_cycle =
        (2..=values.len() / MIN_REPEATS).contains(&lag) && repeats(early) && repeats(late);
    is_cycle.then(|| refined(values, lag))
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
