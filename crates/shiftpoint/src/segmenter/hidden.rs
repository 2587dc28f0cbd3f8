//! Changes in what was taken out of a column: its cycle's amplitude, and its share of outliers.
//!
//! Each is a series of its own, and is cut like any other. Both are changes of spread.

use super::column::Observed;
use super::fit::{Context, Fit};
use super::span::Moments;
use super::{Cut, CutKind};
use crate::Result;
use crate::numeric::{quantile, saturate};
use crate::seasons::{Cycles, Timeline};

/// A cycle must grow or shrink by this factor for that alone to be a change.
const MIN_AMPLITUDE_RATIO: f64 = 1.5;
/// The share of outliers must move by this much, and stay for so many rows and this part of all.
const MIN_SHARE_CHANGE: f64 = 0.1;
const MIN_SHARE_ROWS: usize = 50;
const MIN_SHARE_PART: usize = 10;

fn fit_evenly(values: Vec<f64>, context: Context<'_>) -> Result<Fit> {
    let (rows, times) =
        ((0..values.len() as u32).collect(), Timeline::even(values.len()).positions);
    Fit::new(Observed::new(rows, times, values), context)
}

/// A cut of a derived series, as a change of spread at a row of the column.
fn of_spread(cut: Cut, index: usize, before: f64, after: f64) -> Cut {
    Cut { index, kind: CutKind::Spread, size: after - before, before, after, ..cut }
}

/// Where a cycle grows or shrinks for good, though the level stays.
pub(super) fn amplitude_cuts(
    observed: &Observed,
    cycles: &Cycles,
    level: &Fit,
    number: usize,
    context: Context<'_>,
) -> Result<Vec<Cut>> {
    let (amplitudes, window) = (&cycles.amplitudes, cycles.amplitude_rows / 2);
    if amplitudes.is_empty() {
        return Ok(Vec::new());
    }
    let medians: Vec<_> =
        amplitudes.chunks_exact(window).map(|chunk| quantile(&mut chunk.to_vec(), 0.5)).collect();
    let mut cuts: Vec<_> = fit_evenly(medians, context)?.cuts(number).collect();
    cuts.retain(|cut| {
        cut.kind == CutKind::Level
            && cut.before.max(cut.after) > MIN_AMPLITUDE_RATIO * cut.before.min(cut.after).max(0.1)
    });
    let mut found = Vec::new();
    for cut in cuts {
        let near = (cut.index - 2) * window..(cut.index + 2) * window;
        let rows = observed.rows[near.start]..=observed.rows[near.end - 1];
        if level.is_cut_within(&rows) {
            continue;
        }
        let (middle, mut sum, mut best) = ((cut.before + cut.after) / 2.0, 0.0, (0.0, near.start));
        for at in near {
            sum += (amplitudes[at] - middle) * cut.size;
            if sum < best.0 {
                best = (sum, at + 1);
            }
        }
        let noise = level.swing.fast * level.column.range;
        let [before, after] = [cut.before, cut.after]
            .map(|amplitude| (amplitude.max(0.0) * cycles.deviation).hypot(noise));
        let index = observed.rows[best.1.min(amplitudes.len() - 1)] as usize;
        found.push(of_spread(cut, index, before, after));
    }
    Ok(found)
}

/// Where outliers grow more or less frequent for good, though the other rows stay as they were.
pub(super) fn outlier_cuts(level: &Fit, number: usize, context: Context<'_>) -> Result<Vec<Cut>> {
    let column = &level.column;
    let count = column.len() + column.aside.len();
    if column.len() == 0 || 50 * column.aside.len() < count || count < 2 * MIN_SHARE_ROWS {
        return Ok(Vec::new());
    }
    // Each row, with its distance from the last that was coded if it is an outlier.
    let distance = |&(row, value): &(u32, f64)| {
        (row, Some(value - column.values[column.place(row as usize).saturating_sub(1)]))
    };
    let mut rows: Vec<_> = column
        .rows
        .iter()
        .map(|&row| (row, None))
        .chain(column.aside.iter().map(distance))
        .collect();
    rows.sort_by_key(|&(row, _)| row);
    let flags =
        fit_evenly(rows.iter().map(|(_, far)| f64::from(far.is_some())).collect(), context)?;

    let (min_rows, mut found) = (MIN_SHARE_ROWS.max(count / MIN_SHARE_PART), Vec::new());
    for (cut, pair) in flags.cuts(number).zip(flags.spans.windows(2)) {
        let shift = (pair[1].moments.value - pair[0].moments.value) * flags.column.range;
        let reach = pair[0].len().min(pair[1].len());
        if reach < min_rows
            || shift.abs() < MIN_SHARE_CHANGE
            || level.is_cut_within(&(rows[cut.index - reach / 2].0..=rows[cut.index + reach / 2].0))
        {
            continue;
        }
        let [before, after] =
            [&rows[cut.index - reach..cut.index], &rows[cut.index..cut.index + reach]].map(
                |side| {
                    let distances = Moments::of(
                        side.iter().map(|(_, far)| [0.0, saturate(far.unwrap_or(0.0))]),
                    );
                    distances.line(false).variance.sqrt().hypot(level.swing.fast) * column.range
                },
            );
        found.push(of_spread(cut, rows[cut.index].0 as usize, before, after));
    }
    Ok(found)
}
