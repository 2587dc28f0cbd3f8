//! From a cut that is right to within a subsequence, to its row.
//!
//! The rows near the cut are predicted twice, from the most alike stretch of a segment: forwards
//! from the earlier one, and backwards from the later. The cut goes where the code is shortest.

use std::ops::Range;

use super::evidence::Source;
use crate::numeric::robust::quantile;
use crate::numeric::{maximum, vectorized};
use crate::seeded::greatest;

const MAX_REACH: usize = 512;
const MAX_LAGS: usize = 4096;
/// Each side must hold its candidate rows, the rows that lead up to them, and a stretch to match.
const MIN_REACHES_PER_SIDE: usize = 8;
/// The least error that is believed, in median steps.
const MIN_ERROR: f64 = 1e-3;

/// A match rests mostly on the last quarter of a reach.
const FADINGS_PER_REACH: f64 = 4.0;

/// The best row within a width of `row`, which cuts `span`. The furthest move costs `penalty`.
pub(super) fn exact_row(
    source: &Source<'_>,
    span: &Range<usize>,
    row: usize,
    penalty: f64,
) -> usize {
    let Source { signal, width, .. } = *source;
    let (span, cut) = (signal.positions(span), signal.position(row));
    let shorter = (cut - span.start).min(span.end - cut);
    let reach = width.min(MAX_REACH).min(shorter / MIN_REACHES_PER_SIDE);
    if reach < 2 {
        return row;
    }
    // What each candidate row saves by belonging to the earlier segment.
    let mut gains = vec![0.0; 2 * reach];
    let side = MAX_LAGS + 5 * reach;
    for values in &signal.columns {
        let earlier = &values[span.start.max(cut.saturating_sub(side))..cut + reach];
        let mut later = values[cut - reach..span.end.min(cut + side)].to_vec();
        later.reverse();
        let (forwards, backwards) = (code_lengths(earlier, reach), code_lengths(&later, reach));
        for ((gain, as_earlier), as_later) in
            gains.iter_mut().zip(forwards).zip(backwards.iter().rev())
        {
            *gain += as_later - as_earlier;
        }
    }
    let mut saved = 0.0;
    let totals = gains.iter().zip(cut - reach + 1..).map(|(gain, position)| {
        saved += gain;
        (position, saved - penalty * position.abs_diff(cut) as f64 / reach as f64)
    });
    greatest(totals).map_or(row, |(position, _)| signal.row(position))
}

/// The nats for each of the last `2 * reach` values, under a Student t with 3 degrees of freedom.
fn code_lengths(values: &[f64], reach: usize) -> Vec<f64> {
    let errors = errors(values, reach);
    // These come before the cut, and after the matches have settled.
    let mut usual: Vec<_> = errors[reach..3 * reach].iter().map(|error| error.abs()).collect();
    let scale = quantile(&mut usual, 0.75).max(MIN_ERROR);
    let nats = |error: &f64| libm::log(scale) + 2.0 * libm::log1p((error / scale).powi(2) / 3.0);
    errors[2 * reach..].iter().map(nats).collect()
}

/// For each of the last `4 * reach` values, how far it lies from what followed the best match of
/// the values before it. Matches ignore level, and end before the candidate rows.
fn errors(values: &[f64], reach: usize) -> Vec<f64> {
    let first = values.len() - 4 * reach;
    let lags = first - 2 * reach + 1;
    let rate = (FADINGS_PER_REACH / reach as f64).min(0.5);
    // For each lag, the longest first: the fading mean of the differences, and less their variance.
    let (mut means, mut fits) = (vec![0.0; lags], vec![0.0; lags]);
    let mut errors = Vec::with_capacity(4 * reach);
    for (step, &value) in values[first..].iter().enumerate() {
        let (past, top) = (&values[step..][..lags], maximum(&fits));
        let best = fits.iter().position(|&fit| fit == top).unwrap_or(0);
        errors.push(value - past[best] - means[best]);
        // Until there are enough values to fade, this gives their plain mean and variance.
        let rate = rate.max(1.0 / (step + 1) as f64);
        vectorized!(_ => for ((mean, fit), past) in means.iter_mut().zip(&mut fits).zip(past) {
            let error = value - past - *mean;
            *mean += rate * error;
            *fit = (1.0 - rate) * (*fit - rate * error * error);
        });
    }
    errors
}
