//! Keeping only the cuts that matter.
//!
//! A real series wanders and bursts more than any noise model allows, and each such move would pay
//! for a cut. So the moves that the segments leave are measured, and a cut must be large beside
//! them. That merges segments, which then leave more, until nothing changes. In noise that is as
//! its model says, the swing is zero and every cut stays.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use libm::log;

use super::column::Column;
use super::penalty::Penalties;
use super::span::{Line, Span};
use crate::numeric::{quantile, sample_places, sampled};
use crate::{Interrupt, Result};

// `benches/tuning/segmenter.py` moves each of the next nine, and leaves out each source of data.

/// A cut's least size, in slow swings.
const SWINGS: f64 = 1.6;
/// Where the range is wide it also needs this many slow swings, unless it is plain to see: so many
/// deviations of the noise, and so many of any cycle.
const SMALL_SWINGS: f64 = 8.0;
const SMALL_DEVIATIONS: f64 = 2.0;
const SMALL_CYCLES: f64 = 2.0;
/// To that is added this many deviations, times the burstiness, over the shorter side's rows.
const BURST_AREA: f64 = 60.0;
/// The sum is at most this share of the range.
const RANGE_SHARE: f64 = 0.5;
/// A sudden step needs only this many of the series' rare jumps, however far the series wanders.
const JUMPS: f64 = 1.4;
/// A slope counts in a cut's size if it saves this many times its price, in this share of the rows.
const FIRM_SLOPE: f64 = 6.0;
const TREND_SHARE: f64 = 0.03;

/// The swing is measured over blocks of the root of the number of rows, within these limits.
const MIN_BLOCK_ROWS: usize = 8;
const MAX_BLOCK_ROWS: usize = 32;
/// A jump is between the means of so many rows, and a rare one is this quantile of them all.
const JUMP_ROWS: usize = 3;
const RARE: f64 = 0.99;
const MAX_ROUNDS: usize = 10;
/// The swing is this quantile of the magnitude of the residuals' means over blocks.
const QUANTILE: f64 = 0.9;
/// That quantile of a squared mean over its variance, if the noise is as its model says.
const BY_CHANCE: f64 = 3.0;
const MIN_BLOCKS: usize = 4;
/// A block with this share of the variance of rounding is flat, and says nothing of the others.
const FLAT: f64 = 1e-3;

/// What a column's segments leave.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Swing {
    /// The usual size of its slow moves, beyond what its noise explains.
    pub slow: f64,
    /// The usual standard deviation of its noise from row to row.
    pub fast: f64,
}

/// Merges spans across the cuts that are small beside the swing.
pub(super) fn merge_small(
    column: &Column,
    mut spans: Vec<Span>,
    penalties: Penalties,
    interrupt: &Interrupt<'_>,
) -> Result<(Vec<Span>, Swing)> {
    let mut sample = sampled(&column.values);
    let range = quantile(&mut sample, 0.95) - quantile(&mut sample, 0.05);
    let rare_jump = rare_jump(column);
    let mut judge = Judge { column, penalties, range, rare_jump, swing: Swing::default() };
    for _ in 0..MAX_ROUNDS {
        interrupt.check()?;
        judge.swing = judge.measure(&spans);
        let count = spans.len();
        spans = judge.merge(spans);
        if spans.len() == count {
            break;
        }
    }
    Ok((spans, judge.swing))
}

/// How far the rows from `at` on lie from those just before.
fn jump(values: &[f64], at: usize) -> f64 {
    let mean = |rows: &[f64]| rows.iter().sum::<f64>() / rows.len() as f64;
    let (before, after) = values.split_at(at);
    (mean(&after[..JUMP_ROWS.min(after.len())]) - mean(&before[at.saturating_sub(JUMP_ROWS)..]))
        .abs()
}

fn rare_jump(column: &Column) -> f64 {
    let places = sample_places(column.len() - 1);
    let mut jumps: Vec<_> = places.map(|at| jump(&column.values, at + 1)).collect();
    quantile(&mut jumps, RARE).max(column.noise.resolution.sqrt())
}

/// A span's line if its slope is beyond doubt, and otherwise its level. A faint or brief slope is
/// as likely a part of the swing, and would move the line's ends.
pub(super) fn firm_line(span: &Span, column: &Column, penalties: Penalties) -> Line {
    let [level, line] = [false, true].map(|sloped| span.moments.line(sloped));
    let (correlation, floor) = (column.noise.correlation, column.noise.floor);
    let independent_rows = span.len() as f64 * (1.0 - correlation) / (1.0 + correlation);
    let nats = independent_rows / 2.0 * log((level.variance + floor) / (line.variance + floor));
    let lasts = span.len() as f64 >= TREND_SHARE * column.len() as f64;
    if lasts && nats > FIRM_SLOPE * penalties.slope { line } else { level }
}

struct Judge<'a> {
    column: &'a Column,
    penalties: Penalties,
    /// Of the middle nine tenths of the values.
    range: f64,
    rare_jump: f64,
    swing: Swing,
}

impl Judge<'_> {
    fn line(&self, span: &Span) -> Line {
        firm_line(span, self.column, self.penalties)
    }

    fn measure(&self, spans: &[Span]) -> Swing {
        let Column { times, values, noise, .. } = self.column;
        let mut residuals = Vec::with_capacity(values.len());
        for span in spans {
            let line = self.line(span);
            residuals.extend((span.start..span.end).map(|at| values[at] - line.at(times[at])));
        }
        let block = (values.len().isqrt()).clamp(MIN_BLOCK_ROWS, MAX_BLOCK_ROWS);
        let (rows, correlation) = (block as f64, noise.correlation);
        // The variance of a block's mean, over half that of a difference between neighbours.
        let lags =
            (1..block).map(|lag| (1.0 - lag as f64 / rows) * libm::pow(correlation, lag as f64));
        let of_mean = (1.0 + 2.0 * lags.sum::<f64>()) / (1.0 - correlation) / rows;
        let (mut means, mut variances, mut ratios) = (Vec::new(), Vec::new(), Vec::new());
        for block in residuals.chunks_exact(block) {
            let mean = block.iter().sum::<f64>() / rows;
            let steps: f64 = block.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
            let variance = steps / 2.0 / (rows - 1.0);
            if variance <= FLAT * noise.resolution {
                continue;
            }
            means.push(mean.abs());
            variances.push(variance);
            ratios.push(mean * mean / (of_mean * variance.max(noise.resolution)));
        }
        if means.len() < MIN_BLOCKS {
            return Swing::default();
        }
        let chance = BY_CHANCE * (1.0 + 4.0 / (means.len() as f64).sqrt());
        let unexplained = (1.0 - chance / quantile(&mut ratios, QUANTILE)).max(0.0);
        Swing {
            slow: quantile(&mut means, QUANTILE) * unexplained.sqrt(),
            fast: quantile(&mut variances, 0.5).sqrt(),
        }
    }

    /// The size of a cut, over the size that it needs.
    fn importance(&self, before: &Span, after: &Span) -> f64 {
        let Self { column, penalties, range, rare_jump, swing } = *self;
        if before.gain(after, column, penalties.slope) <= penalties.cut {
            return 0.0;
        }
        let [old, new, joined] =
            [before, after, &before.join(after, column)].map(|span| self.line(span));
        let time = after.opening_time(column);
        // A bend has no jump. Its size is that of the step which would explain as much.
        let squares = |line: Line| line.variance * line.moments.weight;
        let explained = (squares(joined) - squares(old) - squares(new)).max(0.0);
        let bend = (explained * (old.moments.weight.recip() + new.moments.weight.recip())).sqrt();
        let spread = (new.variance.sqrt() - old.variance.sqrt()).abs();
        let size = (new.at(time) - old.at(time)).abs().max(bend).max(spread);

        // Where other changes dwarf the noise, the small and the brief ones are not news.
        let shorter = before.len().min(after.len()) as f64;
        let small = (SMALL_SWINGS * swing.slow)
            .min((SMALL_DEVIATIONS * swing.fast).max(SMALL_CYCLES * column.cycle));
        let brief = BURST_AREA * column.burstiness() * swing.fast / shorter;
        let needed = (SWINGS * swing.slow)
            .max((small + brief).min(RANGE_SHARE * range.max(3.0 * swing.fast)));
        let sudden = size.min(jump(&column.values, after.start)) / (JUMPS * rare_jump + brief);
        penalties.sensitivity.sqrt() * sudden.max(size / needed.max(f64::MIN_POSITIVE))
    }

    /// Removes the least important cut, until all that are left matter.
    fn merge(&self, mut spans: Vec<Span>) -> Vec<Span> {
        let count = spans.len();
        // A cut is known by the span that it opens. Bits order as floats from zero do.
        let (mut earlier, mut later): (Vec<_>, Vec<_>) =
            (0..count).map(|at| (at.wrapping_sub(1), at + 1)).unzip();
        let mut current: Vec<Option<u64>> = vec![None; count];
        let (mut queue, mut stale): (BinaryHeap<_>, Vec<_>) =
            (BinaryHeap::new(), (1..count).collect());
        loop {
            for at in stale.drain(..).filter(|&at| 0 < at && at < count) {
                let importance = self.importance(&spans[earlier[at]], &spans[at]);
                current[at] = (importance < 1.0).then_some(importance.to_bits());
                queue.extend(current[at].map(|bits| Reverse((bits, at))));
            }
            let Some(Reverse((bits, at))) = queue.pop() else { break };
            if current[at] == Some(bits) {
                let (before, after) = (earlier[at], later[at]);
                spans[before] = spans[before].join(&spans[at], self.column);
                (current[at], later[before]) = (None, after);
                if after < count {
                    earlier[after] = before;
                }
                stale.extend([before, after]);
            }
        }
        let left =
            std::iter::successors(Some(0), |&at| Some(later[at]).filter(|&next| next < count));
        left.map(|at| spans[at]).collect()
    }
}
