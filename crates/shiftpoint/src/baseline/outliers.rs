//! Outliers, by a Hampel filter (Davies and Gather, 1993) whose window suits their rate.
//!
//! Frequent outliers come in runs by chance, and a narrow median would follow those. So the window
//! widens until chance is unlikely to fill half of it anywhere in the series.

use super::{Tuning, Weight, weighted_move};
use crate::numeric::robust::{median_and_deviation, quantile, running_median};
use crate::numeric::{max, min, sample_places};
use crate::{Interrupt, Result};

/// Even between two equal modes, a third of all moves stay within one. This is that quantile of
/// the distance between two standard normal values.
pub(super) const TERCILE_OF_MOVES: f64 = 0.609;
/// Two stray rows are a spike, and three can be a segment.
const MIN_REACH: usize = 2;
/// Stretches begin this many rows apart.
const STRIDE: usize = 8;
/// A second mode lies this many of its own standard deviations from the first. A tail does not.
const MODE_DEVIATIONS: f64 = 4.0;
const MAX_REACH: usize = 64;

/// Gives the places of the outliers, in order, and clips the other values' tails.
/// `resolution` is the step to which values are rounded.
pub(crate) fn flag_and_clip(
    values: &mut [f64],
    weights: &[Weight],
    resolution: f64,
    tuning: &Tuning,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<usize>> {
    let rows = values.len() as f64;
    // Chernoff's bound on a majority of outliers in some window.
    let nats = libm::log(rows) + tuning.burst_nats;
    let needed = |share: f64| {
        let reach = nats / -libm::log(4.0 * share.min(0.49) * (1.0 - share.min(0.49)));
        (reach as usize).min(MAX_REACH).min(values.len() / 8).max(MIN_REACH)
    };
    let attempt = |share: f64, reach: usize| {
        interrupt.check()?;
        let deviations = deviations(values, weights, resolution / 2.0, share, tuning);
        // Two modes may nearly touch.
        let far =
            tuning.outlier_deviations.min(if share > 0.0 { MODE_DEVIATIONS } else { f64::MAX });
        Ok(filter(values, weights, &deviations, reach, [tuning.clip_deviations, far]))
    };
    let (mut found, mut margin) = (attempt(0.0, MIN_REACH)?, 1.0);
    if needed(found.strays.len() as f64 / rows) > MIN_REACH {
        found = attempt(0.0, needed(found.strays.len() as f64 / rows))?;
    }
    // A second mode swells the measure of the first's noise. Allowing for that parts them cleanly.
    let far = |own: &Filtered| own.beyond as f64 / rows;
    if far(&found) > tuning.second_mode_share {
        let first = attempt(far(&found).min(0.5), needed(far(&found)))?;
        let mut modes = attempt(far(&first).min(0.5), needed(far(&first)))?;
        let (distance, deviation) = median_and_deviation(&mut modes.strays);
        if MODE_DEVIATIONS * deviation < distance {
            if modes.strays.len() as f64 > tuning.max_outlier_share * rows {
                return Ok(Vec::new());
            }
            (found, margin) = (modes, 2.0);
        }
    }
    found.clipped.into_iter().for_each(|(at, value)| values[at] = value);
    // So many in a row, and on one side, are no accident.
    let longest = margin * nats / -libm::log(found.strays.len() as f64 / rows);
    let runs = found.outliers.chunk_by(|a, b| a.0 + 1 == b.0 && a.1 == b.1);
    Ok(runs
        .filter(|run| run.len() <= MIN_REACH.max(longest as usize))
        .flatten()
        .map(|&(at, _)| at)
        .collect())
}

struct Filtered {
    /// Their places, and whether each is above the median.
    outliers: Vec<(usize, bool)>,
    /// The places to clip, and their new values.
    clipped: Vec<(usize, f64)>,
    /// The distances of the values that are far from the median, outliers or not.
    strays: Vec<f64>,
    /// How many values are far enough from it to clip.
    beyond: usize,
}

/// Of the noise's core in each stride: the series' own, unless a stretch around it is noisier.
fn deviations(
    values: &[f64],
    weights: &[Weight],
    least: f64,
    share: f64,
    tuning: &Tuning,
) -> Vec<f64> {
    // A move to or from an outlier says nothing of the core.
    let tercile = (1.0 - 2.0 * share * (1.0 - share)) / 3.0;
    let size = |at: usize| weighted_move(values, weights, at, at + 1).abs();
    let deviation = |mut sizes: Vec<f64>| quantile(&mut sizes, tercile) / TERCILE_OF_MOVES;
    let moves = values.len() - 1;
    // So few rows measure their noise too poorly to call any but the furthest an outlier.
    let usual = deviation(sample_places(moves).map(size).collect())
        * (1.0 + tuning.short_rows / moves as f64);
    let usual = usual.max(least);
    let (limit, width) = (tuning.noisier_stretch * usual * TERCILE_OF_MOVES, tuning.stretch_rows);
    let small_in = |start: usize| {
        (start..moves.min(start + STRIDE)).filter(|&at| size(at) <= limit).count() as u8
    };
    let small: Vec<_> = (0..values.len()).step_by(STRIDE).map(small_in).collect();
    let (mut all, strides) = (vec![usual; small.len()], (width / STRIDE).min(small.len()));
    for (first, counts) in small.windows(strides).enumerate() {
        let places = first * STRIDE..moves.min((first + strides) * STRIDE);
        if counts.iter().map(|&count| f64::from(count)).sum::<f64>() < tercile * places.len() as f64
        {
            let own = deviation(places.map(size).collect());
            for each in &mut all[first.saturating_sub(1)..small.len().min(first + strides + 1)] {
                *each = max(*each, own);
            }
        }
    }
    all
}

/// Clips values `near` deviations from the median, and sets aside those that are `far`.
fn filter(
    values: &[f64],
    weights: &[Weight],
    deviations: &[f64],
    reach: usize,
    [near, far]: [f64; 2],
) -> Filtered {
    let (medians, mut beyond) = (running_median(values, reach), 0);
    let (mut outliers, mut clipped, mut strays) = (Vec::new(), Vec::new(), Vec::new());
    let starts = (0..values.len()).step_by(STRIDE);
    for (start, &deviation) in starts.zip(deviations) {
        for at in start..values.len().min(start + STRIDE) {
            let deviation =
                weights.get(at).map_or(deviation, |own| deviation / f64::from(own.scale));
            let (value, limit) = (values[at], near * deviation);
            if (value - medians[at]).abs() <= limit {
                continue;
            }
            beyond += 1;
            let is_stray = (value - medians[at]).abs() > far * deviation;
            strays.extend(is_stray.then_some((value - medians[at]).abs()));
            // Beside a step, the median may be on either side, and the new level's noise is unknown.
            let beside = &medians[at.saturating_sub(reach + 1)..values.len().min(at + reach + 2)];
            let (low, high) = beside.iter().fold((beside[0], beside[0]), |(low, high), &median| {
                (min(low, median), max(high, median))
            });
            let (nearest, reach) = (value.clamp(low, high), limit.max((high - low) / 4.0));
            match ((value - nearest).abs() > reach, is_stray) {
                (true, true) => outliers.push((at, value > nearest)),
                (true, false) => clipped.push((at, nearest + reach.copysign(value - nearest))),
                (false, _) => {}
            }
        }
    }
    Filtered { outliers, clipped, strays, beyond }
}
