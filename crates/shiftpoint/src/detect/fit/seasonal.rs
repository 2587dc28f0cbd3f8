//! Fitting a column with its cycles, or without them.

use super::{Fit, Piece};
use crate::Result;
use crate::detect::options::Context;
use crate::detect::prepare::{Column, Series};
use crate::detect::select::contrast;
use crate::numeric::scalar_ln as ln;

/// A step is measured on this many rows on either side, and must last this share of the series.
const STEP_ROWS: usize = 8;
const LASTING: f64 = 0.03;
/// In standard deviations of the cycles.
const STEEP: f64 = 4.0;
const BACKFITS: usize = 2;

pub(super) fn fit(series: &Series<'_>, number: usize, context: Context<'_>) -> Result<Fit> {
    let column = series.observe(number);
    if column.len() == 0 {
        return Ok(Fit { column, ..Fit::default() });
    }
    let (tuning, span) =
        (&context.tuning.baseline, column.times[column.len() - 1] - column.times[0]);
    let cycles = series.cycles(&column, context)?;
    let mut fit = Fit::new(column.without_cycles(cycles), context)?;

    // A cycle of few repeats bends to take in a step, so the two are fitted in turn (backfitting).
    let is_long = |length: &f64| span < tuning.few_repeats * length;
    if fit.column.lengths.iter().any(is_long) || series.calendar.has_few_repeats(span, tuning) {
        if fit.pieces.len() > 1 && fit.column.lengths.first().is_some_and(is_long) {
            let plain = Fit::new(series.observe(number), context)?;
            fit = without_steps_of(&plain, &fit, series, number, context)?.unwrap_or(fit);
        }
        for _ in 0..BACKFITS {
            let Some(better) = without_steps_of(&fit, &fit, series, number, context)? else {
                break;
            };
            fit = better;
        }
    }

    // Plateaus or ramps that only roughly repeat are steps. So are a few long plateaus that repeat
    // exactly, unless the calendar or the caller suggests their cycle.
    let (Some(&shortest), is_searched) = (fit.column.lengths.first(), fit.column.is_searched)
    else {
        return Ok(fit);
    };
    let penalty =
        if is_searched { context.tuning.plateau_nats * shortest } else { 2.0 * fit.penalty.cut };
    let is_exact = fit.pieces.len() == 1 && (!is_searched || fit.noise.is_white());
    if is_exact && !is_long(&shortest) && penalty < span / shortest * fit.penalty.cut {
        return Ok(fit);
    }
    let plain = Fit::new(series.observe(number), context)?;
    let penalty = if plain.is_mostly_level() { penalty } else { 0.0 };
    let may_win = if is_searched {
        plain.pieces.len() > 2
    } else {
        plain.variation.is_noise && (2..=2 * fit.pieces.len()).contains(&plain.pieces.len())
    };
    let is_plain = may_win && plain.is_steps(context.tuning) && plain.nats() < fit.nats() + penalty;
    Ok(if is_plain { plain } else { fit })
}

/// The column with cycles that were fitted without one fit's steps and slopes, if that beats the `best`.
fn without_steps_of(
    fit: &Fit,
    best: &Fit,
    series: &Series<'_>,
    number: usize,
    context: Context<'_>,
) -> Result<Option<Fit>> {
    let times = &fit.column.times;
    let steps = fit.sudden_steps(LASTING * (times[times.len() - 1] - times[0]));
    // A slope that dwarfs the cycles is none of theirs.
    let is_steep = |own: &&Piece| {
        let rise = own.trend.slope * (times[own.span.end - 1] - times[own.span.start]);
        !fit.column.lengths.is_empty() && rise.abs() > STEEP * fit.column.cycle_deviation
    };
    let sloped = || fit.pieces.iter().filter(is_steep);
    if steps.is_empty() && (fit.pieces.len() == 1 || sloped().count() == 0) {
        return Ok(None);
    }
    let mut column = series.observe(number);
    for Piece { span, trend, .. } in sloped() {
        let (first, last) = (times[span.start], times[span.end - 1]);
        let later =
            column.values.iter_mut().zip(&column.times).skip_while(|(_, time)| **time < first);
        later.for_each(|(value, time)| *value -= trend.at(time.min(last)) - trend.at(first));
    }
    let greatest = steps.iter().fold(0.0, |most, (_, size)| size.abs().max(most));
    for (row, size) in steps.into_iter().filter(|(_, size)| 2.0 * size.abs() > greatest) {
        let place = column.place(row);
        column.values[place..].iter_mut().for_each(|value| *value -= size);
    }
    let cycles = series.cycles(&column, context)?;
    if cycles.is_none() && best.column.lengths.is_empty() {
        return Ok(None);
    }
    let own = Fit::new(series.observe(number).without_cycles(cycles), context)?;
    Ok((own.nats() < best.nats()).then_some(own))
}

impl Fit {
    /// The row and size of each jump between segments of so many steps, if the rows beside it
    /// show most of it.
    fn sudden_steps(&self, min_steps: f64) -> Vec<(usize, f64)> {
        let Column { rows, times, values, cycles, .. } = &self.column;
        let lasts = |own: &Piece| times[own.span.end - 1] - times[own.span.start] >= min_steps;
        let step = |pair: &[Piece]| {
            let at = pair[1].span.start;
            let size = [&pair[0], &pair[1]]
                .map(|own| own.trend.expected(times[at], self.column.cycle(at)));
            let size = size[1] - size[0];
            let seen = contrast(values, at, STEP_ROWS);
            // An echo of a step is in the cycle alone, and not in the values as they came.
            let is_echo = !cycles.is_empty() && contrast(cycles, at, 1) / size < -0.5;
            let is_sudden = seen.abs() > 2.0 * self.variation.fast && seen / size > 0.5 && !is_echo;
            (is_sudden && pair.iter().all(lasts)).then_some((rows[at] as usize, size))
        };
        self.pieces.windows(2).filter_map(step).collect()
    }

    /// The cuts, and a Laplace code for all that the segments leave, outliers included.
    fn nats(&self) -> f64 {
        let outliers = self.column.outliers.iter().map(|own| {
            let trend = self.piece_at(self.column.place(own.row as usize)).trend;
            own.value - trend.expected(own.time, own.cycle)
        });
        let sum: f64 = self.residuals().chain(outliers).map(|error| error.abs().min(1.0)).sum();
        let rows = (self.column.len() + self.column.outliers.len()) as f64;
        rows * ln(sum / rows + self.column.resolution.min(0.01))
            + self.penalty.cut * self.pieces.len() as f64
    }
}
