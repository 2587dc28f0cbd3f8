//! Keeping the cuts that are large beside what the series usually does.
//!
//! A real series wanders and bursts more than any model of its noise allows, and each such move
//! would pay for a cut. So the residuals are given a slowly varying component, and a change must
//! be large beside it. That merges segments, which then leave more, until nothing changes. Where
//! the noise is as its model says, that component is zero and every cut stays.

use super::cost::{Cost, Linear, Span};
use super::moments::{Moments, Trend};
use super::options::Context;
use super::prepare::{Column, MIN_SEGMENT_ROWS};
use super::{Tuning, search};
use crate::Result;
use crate::numeric::robust::{median, quantile};
use crate::numeric::{sample_places, sampled};

const MAX_ROUNDS: usize = 10;
const LONG_MEMORY: f64 = 0.9;
const MIN_WINDOW_ROWS: usize = 8;
const MIN_WINDOWS: usize = 4;
const MAX_WINDOWS: usize = 4096;
/// The 90th percentile of a window's squared mean over its variance is about 3 if the noise is as
/// modelled, and steps too faint to find add a little.
const BY_CHANCE: f64 = 3.6;
/// A window with this share of the variance of rounding is flat, and says nothing of the others.
const FLAT: f64 = 1e-3;
/// So few outliers are accidents, and say little of what else the series does.
const FEW_OUTLIERS: f64 = 10.0;

/// What a column does with nothing amiss.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Variation {
    /// The usual size of its slow moves, beyond what its noise explains.
    pub slow: f64,
    /// The usual standard deviation of its noise from row to row.
    pub fast: f64,
    /// Whether the noise, and any errors in the cycles, explain all that the segments leave.
    pub is_noise: bool,
    /// The 99th percentile of its jumps.
    jump: f64,
    /// The height times the rows of its recurring excursions, and its count of outliers.
    excursion: f64,
    outliers: usize,
}

/// The cuts are judged on sums that are not whitened.
pub(super) struct Judge<'a> {
    pub linear: Linear<'a>,
    pub tuning: &'a Tuning,
    pub variation: Variation,
}

type Spans = Vec<Span<Moments>>;

/// Measures a column's variation, and merges spans across the cuts that are small beside it.
pub(super) fn large_changes(
    linear: Linear<'_>,
    mut spans: Spans,
    context: Context<'_>,
) -> Result<(Spans, Variation)> {
    let (Linear { column, noise, .. }, tuning) = (linear, context.tuning);
    let (excursion, outliers) = (usual_excursion(&spans, tuning), column.outliers.len());
    let variation =
        Variation { is_noise: noise.is_white(), excursion, outliers, ..Variation::default() };
    let mut judge = Judge { linear, tuning, variation };
    judge.measure(&spans, noise.correlation);
    // Noise with a long memory is slow variation itself.
    let is_modelled = judge.variation.is_noise
        && noise.tails <= tuning.histogram_tails
        && noise.correlation < LONG_MEMORY;
    let is_rough = !noise.is_white() && !is_modelled;
    if !is_rough && judge.variation.slow + excursion == 0.0 && outliers == 0 {
        return Ok((spans, judge.variation));
    }
    let mut jumps: Vec<_> =
        sample_places(column.len() - 1).map(|at| jump(column, at + 1)).collect();
    judge.variation.jump = quantile(&mut jumps, 0.99).max(noise.rounding.sqrt());
    let correlation = if is_rough { 0.0 } else { noise.correlation };
    if is_rough {
        // Enough segments leave little of any series, so the estimate starts from above.
        let whole = Vec::from_iter(search::joined(&linear.plain(), &spans));
        let (own, level) = (judge.trend(&whole[0]), median(&mut sampled(&column.values)));
        let trend = if own.slope == 0.0 { Trend { level, ..own } } else { own };
        judge.measure_about(&whole, &[trend], correlation);
        judge.variation.slow *= tuning.first_estimate;
        for _ in 0..2 {
            judge.measure(&judge.merge(spans.clone(), 1.0), correlation);
        }
    } else if !judge.variation.is_noise {
        judge.measure(&spans, correlation);
    }
    for _ in 0..MAX_ROUNDS {
        context.interrupt.check()?;
        let count = spans.len();
        spans = judge.merge(spans, 1.0);
        if spans.len() == count {
            break;
        }
        judge.measure(&spans, correlation);
    }
    Ok((spans, judge.variation))
}

/// The height times the rows that enough brief excursions reach to be a recurring event.
fn usual_excursion(spans: &[Span<Moments>], tuning: &Tuning) -> f64 {
    let area = |three: &[Span<Moments>]| {
        let [up, down] = [0, 2].map(|at| three[1].sums.value - three[at].sums.value);
        let height = if up * down > 0.0 { up.abs().min(down.abs()) } else { 0.0 };
        height * (three[1].len() as f64 * three[1].sums.weight).sqrt()
    };
    let brief = spans.windows(3).filter(|three| three[1].len() <= tuning.excursion_rows);
    let mut areas: Vec<_> = brief.map(area).collect();
    areas.sort_unstable_by(|a, b| b.total_cmp(a));
    areas.get(tuning.excursions.saturating_sub(1)).copied().unwrap_or(0.0)
}

/// How far the few rows from a place on lie from those just before, in the usual noise's units.
fn jump(column: &Column, at: usize) -> f64 {
    (column.scale(at) * contrast(&column.values, at, MIN_SEGMENT_ROWS)).abs()
}

/// The mean of so many values from a place on, less that of so many before it.
pub(super) fn contrast(values: &[f64], at: usize, rows: usize) -> f64 {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    mean(&values[at..values.len().min(at + rows)]) - mean(&values[at.saturating_sub(rows)..at])
}

impl Judge<'_> {
    /// Joins spans across the cuts that are too small, the least first.
    pub fn merge(&self, spans: Spans, sensitivity: f64) -> Spans {
        search::merge(spans, 1, |earlier, later| {
            let both = self.linear.plain().join(earlier, later);
            (sensitivity.sqrt() * self.importance(earlier, later, &both), both)
        })
    }

    /// Amid slow variation, a brief or faint slope or height is as likely a part of that.
    fn trend(&self, span: &Span<Moments>) -> Trend {
        let (sums, own) = (&span.sums, self.linear.plain().trend(span, &span.sums));
        if self.variation.is_noise {
            return own;
        }
        let lasts = span.len() as f64 >= self.tuning.trend_share * self.linear.column.len() as f64;
        let scaled = lasts && own.height != 0.0;
        let fits = own.squares < (1.0 - self.tuning.trend_fit) * sums.fit(false, scaled).squares;
        sums.fit(lasts && fits && own.slope != 0.0, scaled)
    }

    fn measure(&mut self, spans: &[Span<Moments>], correlation: f64) {
        let trends: Vec<_> = spans.iter().map(|span| self.trend(span)).collect();
        self.measure_about(spans, &trends, correlation);
    }

    /// From the residuals' means over windows that overlap, beside what their noise would give.
    pub fn measure_about(&mut self, spans: &[Span<Moments>], trends: &[Trend], correlation: f64) {
        let (column, rounding, tuning) =
            (self.linear.column, self.linear.noise.rounding, self.tuning);
        let width =
            column.len().isqrt().min(tuning.window_rows).max(MIN_WINDOW_ROWS).min(column.len());
        let (rows, stride) = (width as f64, (width / 2).max(column.len() / MAX_WINDOWS).max(1));
        // The variance of a window's mean, over half that of a move between neighbours.
        let powers = std::iter::successors(Some(correlation), |power| Some(power * correlation));
        let lags = (1..width).zip(powers).map(|(lag, power)| (1.0 - lag as f64 / rows) * power);
        let of_mean = (1.0 + 2.0 * lags.sum::<f64>()) / (1.0 - correlation) / rows;
        let (mut means, mut variances, mut ratios) = (Vec::new(), Vec::new(), Vec::new());
        // Counted from the end, so that the same history with a later start has the same windows.
        for end in (width..=column.len()).rev().step_by(stride) {
            let mut own = spans.partition_point(|span| span.end <= end - width);
            let (mut sum, mut moves, mut last) = (0.0, 0.0, None);
            for at in end - width..end {
                own += usize::from(at == spans[own].end);
                let expected = trends[own].expected(column.times[at], column.cycle(at));
                let residual = (column.values[at] - expected) * column.scale(at);
                moves += (residual - last.unwrap_or(residual)).powi(2);
                (sum, last) = (sum + residual, Some(residual));
            }
            let (mean, variance) = (sum / rows, moves / 2.0 / (rows - 1.0));
            if variance > FLAT * rounding {
                means.push(mean.abs());
                variances.push(variance);
                ratios.push(mean * mean / (of_mean * variance.max(rounding)));
            }
        }
        let apart = means.len() * stride.min(width) / width;
        let chance = BY_CHANCE * (1.0 + 4.0 / (apart as f64).sqrt());
        let unexplained = 1.0 - chance / quantile(&mut ratios, 0.9);
        let is_slow = apart >= MIN_WINDOWS && unexplained > 0.0;
        let slow = if is_slow {
            quantile(&mut means, tuning.slow_quantile) * unexplained.sqrt()
        } else {
            0.0
        };
        let (least, fast) = (
            tuning.baseline.profile_error * column.cycle_deviation,
            median(&mut variances).max(0.0).sqrt(),
        );
        self.variation =
            Variation { slow: slow.max(least), fast, is_noise: slow <= least, ..self.variation };
    }

    /// The size of a change, over the size that it needs.
    fn importance(
        &self,
        earlier: &Span<Moments>,
        later: &Span<Moments>,
        both: &Span<Moments>,
    ) -> f64 {
        let Self { linear: Linear { column, noise, .. }, tuning, variation: usual } = *self;
        let [old, new, one] = [earlier, later, both].map(|span| self.trend(span));
        let rows = [earlier, later].map(|span| span.len() as f64);
        let time = column.time_before(later.start);
        let scale = (earlier.sums.weight / rows[0]).min(later.sums.weight / rows[1]).sqrt();
        let step = scale * (new.at(time) - old.at(time)).abs();
        // A bend has no jump. Its size is that of the step which would explain as much.
        let explained = (one.squares - old.squares - new.squares).max(0.0);
        let bend = (explained * (rows[0].recip() + rows[1].recip())).sqrt();
        // Where a cycle is inexact, what it leaves is a part of it, and the whole must change.
        let of_cycle = if noise.is_white() { 0.0 } else { column.cycle_deviation.powi(2) };
        let variances = [old.squares / rows[0], new.squares / rows[1]];
        let spread = ((variances[1] + of_cycle).sqrt() - (variances[0] + of_cycle).sqrt()).abs();
        let own = (variances[0].max(variances[1]) + noise.white_floor).sqrt();
        let size = step.max(bend).max(spread) * (usual.fast / (tuning.quiet_ratio * own)).max(1.0);

        let small = (tuning.small_multiple * usual.slow).min(tuning.small_deviations * usual.fast);
        let bursts =
            tuning.burst_area * libm::log1p(usual.outliers as f64 / FEW_OUTLIERS) * usual.fast;
        let brief = (bursts + tuning.excursion_multiple * usual.excursion) / rows[0].min(rows[1]);
        let lasting =
            size / ((tuning.slow_multiple * usual.slow).max(small + brief) + f64::MIN_POSITIVE);
        lasting
            .max(size.min(jump(column, later.start)) / (tuning.jump_multiple * usual.jump + brief))
    }
}
