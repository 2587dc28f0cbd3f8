//! Outliers, by a Hampel filter (Davies and Gather, 1993) whose window suits their rate.
//!
//! Frequent outliers come in runs by chance, and a narrow median would follow those. So the window
//! widens until chance is unlikely to fill half of it anywhere in the series.

use super::{Tuning, Weight, weighted_move};
use crate::numeric::robust::{quantile, running_median};
use crate::numeric::{max, min, sample_places};
use crate::{Interrupt, Result};

/// Even between two equal modes, a third of all moves stay within one. This is that quantile of
/// the distance between two standard normal values.
pub(super) const TERCILE_OF_MOVES: f64 = 0.609;
/// Two stray rows are a spike, and three can be a segment.
const MIN_REACH: usize = 2;
const MAX_ROUNDS: usize = 6;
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
    let attempt = |share: f64, reach: usize| {
        let deviations = deviations(values, weights, resolution / 2.0, share, tuning);
        filter(values, weights, &deviations, reach, tuning)
    };
    let (mut reach, mut assumed, mut found) = (MIN_REACH, 0.0, attempt(0.0, MIN_REACH));
    for _ in 0..MAX_ROUNDS {
        interrupt.check()?;
        let share = (found.strays as f64 / rows).min(tuning.max_outlier_share);
        // Chernoff's bound on a majority of outliers.
        let needed =
            (libm::log(rows) + tuning.burst_nats) / -libm::log(4.0 * share * (1.0 - share));
        let needed = (needed as usize).min(MAX_REACH).min(values.len() / 8).max(reach);
        if needed <= reach + reach / 4 && share < 1.1 * assumed + 0.005 {
            break;
        }
        let wider = attempt(share, needed);
        if wider.strays as f64 > tuning.max_outlier_share * rows {
            // Either a second mode strays from any window, or this one is too wide to follow.
            if 2.0 * share > tuning.max_outlier_share {
                return Ok(Vec::new());
            }
            break;
        }
        (reach, assumed, found) = (needed, share, wider);
    }
    found.clipped.into_iter().for_each(|(at, value)| values[at] = value);
    // So many in a row, and on one side, are no accident.
    let share = found.strays as f64 / rows;
    let longest = (libm::log(rows) + tuning.burst_nats) / -libm::log(share);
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
    /// How many values are far from the median, outliers or not.
    strays: usize,
}

/// Of the noise's core in each stretch: the series' own, unless it or one beside it is noisier.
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
    // Stretches overlap by half.
    let own = |start: usize| {
        let places = start.min(moves.saturating_sub(width))..moves.min(start + width);
        let small = places.clone().filter(|&at| size(at) <= limit).count();
        let is_usual = small as f64 >= tercile * places.len() as f64;
        if is_usual { usual } else { deviation(places.map(size).collect()) }
    };
    let own: Vec<_> = (0..values.len()).step_by(width / 2).map(own).collect();
    let around = |at: usize| &own[at.saturating_sub(2)..own.len().min(at + 2)];
    (0..own.len()).map(|at| around(at).iter().copied().fold(0.0, max)).collect()
}

fn filter(
    values: &[f64],
    weights: &[Weight],
    deviations: &[f64],
    reach: usize,
    tuning: &Tuning,
) -> Filtered {
    let medians = running_median(values, reach);
    let (mut outliers, mut clipped, mut strays) = (Vec::new(), Vec::new(), 0);
    let starts = (0..values.len()).step_by(tuning.stretch_rows / 2);
    for (start, &deviation) in starts.zip(deviations) {
        for at in start..values.len().min(start + tuning.stretch_rows / 2) {
            let deviation =
                weights.get(at).map_or(deviation, |own| deviation / f64::from(own.scale));
            let (value, limit) = (values[at], tuning.clip_deviations * deviation);
            if (value - medians[at]).abs() <= limit {
                continue;
            }
            let is_stray = (value - medians[at]).abs() > tuning.outlier_deviations * deviation;
            strays += usize::from(is_stray);
            // Beside a step, the median may be on either side, and the new level's noise is unknown.
            let near = &medians[at.saturating_sub(reach + 1)..values.len().min(at + reach + 2)];
            let (low, high) = near.iter().fold((near[0], near[0]), |(low, high), &median| {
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
    Filtered { outliers, clipped, strays }
}
