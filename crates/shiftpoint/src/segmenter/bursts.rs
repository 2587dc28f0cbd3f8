//! Setting aside spikes, bursts, and the rarer mode of noise that has two.
//!
//! The rows that stay are the best chain in which each is near the one before. Every row gains one,
//! and every jump costs as many as chance would put in half a burst. So a step is followed, and an
//! excursion is left out unless it lasts longer than the series' own spikes can explain.

use std::ops::Range;

use libm::log;

use super::modes::bounds_of_near;
use super::search::MIN_SEGMENT_ROWS;
use crate::numeric::{max, min, quantile, sample_places};
use crate::{Interrupt, Result};

/// Rows that share one measure of the distance between neighbours.
const BLOCK: usize = 256;
/// Neighbours are near within this many of their standard deviations.
const DEVIATIONS: f64 = 4.0;
/// Even with two equal modes, a third of neighbours share one. This is that quantile of the
/// magnitude of a standard normal value.
const LOWER_TERCILE: f64 = 0.431;
/// So few rows measure their spread too poorly: at this length, the limit is doubled.
const FEW_ROWS: f64 = 15.0;
/// A chance burst outlasts the limit in one series of e to this power.
const CONFIDENCE: f64 = 3.0;
/// A mode that holds more of the rows than this is not the rarer one.
const MAX_SHARE: f64 = 0.38;

pub(super) enum Bursts {
    /// Whether each row is set aside.
    Rows(Vec<bool>),
    /// The noise has two modes about equally often, this far apart.
    EvenModes(f64),
}

/// No distance up to `min_limit` is a jump.
pub(super) fn find(values: &[f64], min_limit: f64, interrupt: &Interrupt<'_>) -> Result<Bursts> {
    let (min_limit, max_limit) = bounds_of_near(values, min_limit);
    let (limits, stretches) = limits_and_stretches(values, min_limit, max_limit);
    let near = |a: usize, b: usize| {
        (values[a] - values[b]).abs() <= max(limits[a / BLOCK], limits[b / BLOCK])
    };
    let inner_rows = || stretches.iter().flat_map(|rows| rows.start + 1..rows.end - 1);
    let is_spike = |&row: &usize| !near(row - 1, row) && near(row - 1, row + 1);
    let jump = price_of_jump(inner_rows().filter(is_spike).count(), values.len());
    let mut aside = vec![false; values.len()];
    for rows in &stretches {
        let near = |a, b| near(rows.start + a, rows.start + b);
        flag_off_the_chain(&mut aside[rows.clone()], jump, near, interrupt)?;
    }

    let mut start = 0;
    while let Some(found) = aside[start..].iter().position(|&aside| aside) {
        start += found;
        let end = (start..values.len()).find(|&row| !aside[row]).unwrap_or(values.len());
        // A long run is a regime of its own, and a row next to a step may just belong to one side.
        let is_regime = (end - start) as f64 > 2.0 * jump;
        for (row, is_aside) in (start..).zip(&mut aside[start..end]) {
            let belongs = start > 0 && near(start - 1, row) || end < values.len() && near(row, end);
            *is_aside = !is_regime && !belongs && !is_on_a_slope(values, row);
        }
        start = end;
    }
    // A row caught halfway belongs to neither side, even if it is just near enough to one.
    for row in inner_rows().filter(|&row| !near(row - 1, row + 1)) {
        let [rise, rest] =
            [row, row + 1].map(|at| (values[at] - values[at - 1]) / limits[row / BLOCK]);
        let is_halfway = rise.min(rest) > 0.5 || rise.max(rest) < -0.5;
        aside[row] |=
            is_halfway && !aside[row - 1] && !aside[row + 1] && !is_on_a_slope(values, row);
    }
    if aside.iter().filter(|&&aside| aside).count() as f64 <= MAX_SHARE * values.len() as f64 {
        return Ok(Bursts::Rows(aside));
    }
    let jumps = (1..values.len()).filter(|&row| !near(row - 1, row));
    let mut heights: Vec<_> = jumps.map(|row| (values[row] - values[row - 1]).abs()).collect();
    Ok(Bursts::EvenModes(if heights.is_empty() { 0.0 } else { quantile(&mut heights, 0.5) }))
}

/// Whether a row lies between its neighbours, where the rows around move nearly as fast.
fn is_on_a_slope(values: &[f64], row: usize) -> bool {
    const REACH: usize = 4;
    let (Some(&[before, own, after]), true) = (values.get(row.max(1) - 1..row + 2), row > 0) else {
        return false;
    };
    let around = &values[row.saturating_sub(REACH)..values.len().min(row + REACH + 1)];
    let mut steps: Vec<_> = around.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let [rise, rest] = [own - before, after - own].map(f64::abs);
    let (least, most) = (rise.min(rest), rise.max(rest));
    (before < own) == (own < after)
        && least < DEVIATIONS * quantile(&mut steps, 0.4)
        && least > most / DEVIATIONS
}

/// For each block, the greatest distance between rows that are near; and the stretches of rows
/// outside which nothing jumps.
fn limits_and_stretches(
    values: &[f64],
    min_limit: f64,
    max_limit: f64,
) -> (Vec<f64>, Vec<Range<usize>>) {
    /// No jump costs as many rows as this, so the chain holds the ends of a stretch.
    const MARGIN: usize = 64;
    let (rows, step) = (values.len(), |at: usize| (values[at + 1] - values[at]).abs());
    let factor = DEVIATIONS / LOWER_TERCILE * (1.0 + FEW_ROWS / rows as f64);
    let limit = |mut steps: Vec<f64>| {
        max(min(factor * quantile(&mut steps, 1.0 / 3.0), max_limit), min_limit)
    };
    let usual = limit(sample_places(rows - 1).map(step).collect());
    let (mut limits, mut stretches) = (Vec::new(), Vec::<Range<usize>>::new());
    for start in (0..rows).step_by(BLOCK) {
        let block = &values[start..rows.min(start + BLOCK + 2)];
        let jumps = |lag: usize| {
            let pairs = block.iter().zip(&block[lag.min(block.len())..]);
            pairs.fold(false, |jumps, (a, b)| jumps | ((a - b).abs() > usual))
        };
        if !jumps(1) && !jumps(2) {
            limits.push(usual);
            continue;
        }
        // A block that is quiet for a third of its rows says too little of the others.
        let steps = start.min((rows - 1).saturating_sub(BLOCK))..(rows - 1).min(start + BLOCK);
        limits.push(max(limit(steps.map(step).collect()), usual));
        let around = start.saturating_sub(MARGIN)..rows.min(start + BLOCK + MARGIN);
        match stretches.last_mut() {
            Some(last) if last.end >= around.start => last.end = around.end,
            _ => stretches.push(around),
        }
    }
    (limits, stretches)
}

/// In rows. If a share p of rows stray, one row of the other mode is worth `ln((1 - p) / p)` nats.
fn price_of_jump(spikes: usize, rows: usize) -> f64 {
    // A row differs from both its neighbours with probability p (1 - p).
    let rate = (spikes as f64 + (spikes as f64).sqrt()) / rows as f64;
    let share = ((1.0 - (1.0 - 4.0 * rate).max(0.0).sqrt()) / 2.0).min(0.42);
    let longest_burst = (log(rows as f64) + CONFIDENCE) / log((1.0 - share) / share);
    longest_burst.max(MIN_SEGMENT_ROWS as f64 - 0.5) / 2.0
}

fn flag_off_the_chain(
    aside: &mut [bool],
    jump: f64,
    near: impl Fn(usize, usize) -> bool,
    interrupt: &Interrupt<'_>,
) -> Result<()> {
    const NONE: u32 = u32::MAX;
    let rows = aside.len();
    // The gain of the best chain that ends at each row, and of the best that ends there or before.
    let (mut gains, mut records) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
    let (mut previous, mut record) = (Vec::with_capacity(rows), (0.0, NONE));
    for row in 0..rows {
        if row % 4096 == 0 {
            interrupt.check()?;
        }
        let mut best = if record.0 > jump { (record.0 - jump, record.1) } else { (0.0, NONE) };
        for earlier in (row.saturating_sub(BLOCK)..row).rev() {
            if records[earlier] <= best.0 {
                break;
            }
            if gains[earlier] > best.0 && near(earlier, row) {
                best = (gains[earlier], earlier as u32);
            }
        }
        // Two stray rows at either end need only one jump, and still must not pay for it.
        let gain = best.0 + if row == 0 || row == rows - 1 { 0.2 } else { 1.0 };
        if gain >= record.0 {
            record = (gain, row as u32);
        }
        gains.push(gain);
        records.push(record.0);
        previous.push(best.1);
    }
    aside.fill(true);
    let mut row = record.1;
    while row != NONE {
        aside[row as usize] = false;
        row = previous[row as usize];
    }
    Ok(())
}
