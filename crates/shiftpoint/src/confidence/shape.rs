//! Where a change of pattern may be, by how well each side's autoregression predicts the rows.

use std::ops::RangeInclusive;

use super::long_run::LongRun;
use super::profile;
use crate::numeric::dot;

const ORDER: usize = 16;
/// Of each side, the rows this near the point are used.
const NEAR: usize = 1024;
/// No row weighs more nats than this.
const MAX_NATS: f64 = 3.0;

pub(super) fn rows(values: &[f64], cut: usize, drop: f64) -> RangeInclusive<usize> {
    let (start, end) = (cut.saturating_sub(NEAR), values.len().min(cut + NEAR));
    let (whole, values, cut) = (1..=values.len() - 1, &values[start..end], cut - start);
    let order = ORDER.min(cut.min(values.len() - cut) / 4);
    let [before, after] = [&values[..cut], &values[cut..]].map(|side| nats(side, values, order));
    let odds =
        before.iter().zip(after).map(|(before, after)| (after - before).clamp(-MAX_NATS, MAX_NATS));
    let odds: Vec<_> = odds.collect();
    // The model is rough, so the drop is that of a random walk with these steps' drift and variance.
    let sides = [(&odds[..cut - order], 1.0), (&odds[cut - order..], -1.0)];
    let drops = sides.map(|(steps, sign)| {
        let mean = steps.iter().sum::<f64>() / steps.len() as f64;
        let residuals: Vec<_> = steps.iter().map(|step| step - mean).collect();
        let variance = dot(&residuals, &residuals) / steps.len() as f64;
        drop * variance * LongRun::of(&residuals, 1).inflation / (2.0 * sign * mean)
    });
    if !drops.iter().all(|drop| (0.0..f64::INFINITY).contains(drop)) {
        return whole;
    }
    let summing = |sum: &mut f64, step: f64| {
        *sum += step;
        Some(*sum)
    };
    let earlier = sides[0].0[1..].iter().rev().map(|step| -step).scan(0.0, summing);
    let later = odds[cut - order..odds.len() - 1].iter().copied().scan(0.0, summing);
    // Each row is predicted from those before it, so a change takes that many rows to show in full.
    let rows = profile::likely(cut, 0.0, earlier, later, drops);
    (start + rows.start()).saturating_sub(order).max(1)..=start + rows.end()
}

/// What each value from `order` on costs, under the Yule-Walker fit to `side`.
fn nats(side: &[f64], values: &[f64], order: usize) -> Vec<f64> {
    let mean = side.iter().sum::<f64>() / side.len() as f64;
    let centred = |values: &[f64]| values.iter().map(|value| value - mean).collect::<Vec<_>>();
    let (side, values) = (centred(side), centred(values));
    let covariance = |lag: usize| dot(&side[lag..], &side[..side.len() - lag]) / side.len() as f64;
    let covariances: Vec<_> = (0..=order).map(covariance).collect();
    let floor = 1e-9 * dot(&values, &values) / values.len() as f64;

    // Levinson and Durbin's recursion. The weights are of the oldest row first.
    let (mut weights, mut variance) = (Vec::<f64>::new(), covariances[0] + floor);
    for lag in 1..=order {
        let reflection = (covariances[lag] - dot(&weights, &covariances[1..lag])) / variance;
        let updated =
            weights.iter().zip(weights.iter().rev()).map(|(own, other)| own - reflection * other);
        weights = [reflection].into_iter().chain(updated).collect();
        variance *= 1.0 - reflection * reflection;
    }
    let of_variance = libm::log(variance);
    let error = |rows: &[f64]| rows[order] - dot(&weights, &rows[..order]);
    values
        .windows(order + 1)
        .map(|rows| (of_variance + error(rows).powi(2) / variance) / 2.0)
        .collect()
}
