//! How high a detector's scores rise on quiet data.

use libm::log;

use super::PeakRule;
use super::peaks::PeakPicker;

/// A tail is fitted to this many of the greatest peaks.
const TAIL: usize = 20;
/// From this rank on, the peaks themselves are a better guide than the fit.
const MIN_EMPIRICAL_RANK: f64 = 5.0;

/// The level that `count` peaks of these scores would exceed, or None if the peaks are too few.
///
/// A peak is the greatest score within `window` rows on either side. For a small count, which may
/// be a fraction, the level comes from an exponential tail.
pub fn level_exceeded(scores: &[f64], window: usize, count: f64) -> Option<f64> {
    let mut picker = PeakPicker::new(PeakRule::Within(window.max(1)), f64::NEG_INFINITY);
    let mut peaks = Vec::new();
    picker.feed(scores, |peak, _| peaks.push(peak.score));
    peaks.extend(picker.finish().map(|peak| peak.score));
    peaks.sort_by(|a, b| b.total_cmp(a));
    let base = *peaks.get(TAIL)?;
    if count >= MIN_EMPIRICAL_RANK {
        return Some(peaks[(count.round() as usize).min(peaks.len() - 1)]);
    }
    let excess = peaks[..TAIL].iter().map(|peak| peak - base).sum::<f64>() / TAIL as f64;
    Some(base + excess * log(TAIL as f64 / count))
}
