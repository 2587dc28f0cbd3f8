//! Searching under each model of the noise that may hold: white, autoregressive, or a histogram.

use std::f64::consts::{E, PI, TAU};
use std::ops::Range;

use super::Piece;
use crate::Result;
use crate::baseline::{Noise, weighted_move};
use crate::detect::cost::{Cost, Histogram, Linear, Penalty, Span, edges};
use crate::detect::moments::{Moments, Point};
use crate::detect::options::Context;
use crate::detect::search;
use crate::numeric::robust::{NORMAL_MAD, median_and_deviation};
use crate::numeric::{sample_places, scalar_ln as ln};

/// Segments, with sums that are not whitened.
type Spans<T = Moments> = Vec<Span<T>>;

/// The model under which a column's cuts were found.
pub(super) struct Model {
    pub noise: Noise,
    pub penalty: Penalty,
    pub code_length: f64,
    pub is_histogram: bool,
}

impl Model {
    /// The best model, given the search in white noise and the noise as it was measured.
    pub fn best(
        white: &Linear<'_>,
        noise: Noise,
        (model, spans): (Self, Spans),
        context: Context<'_>,
    ) -> Result<(Self, Spans)> {
        let (Linear { column, penalty, .. }, tuning) = (*white, context.tuning);
        if !noise.is_white() && !beats_autoregression(white, &spans) {
            return Self::normal(&Linear::new(column, noise, penalty), context);
        }
        if noise.tails > tuning.histogram_tails
            && column.weights.is_empty()
            && column.len() >= Histogram::MIN_ROWS
        {
            let other = Self::histogram(white, context)?;
            if other.0.code_length < model.code_length {
                return Ok(other);
            }
        }
        Ok((model, spans))
    }

    /// The search with a histogram for each segment.
    pub fn histogram(white: &Linear<'_>, context: Context<'_>) -> Result<(Self, Spans)> {
        let Linear { column, noise, penalty, .. } = *white;
        let (histogram, width) = Histogram::of(&column.values, penalty.cut);
        let found = search::segments(
            &histogram,
            &search::grid(column.len()),
            context.exact,
            context.interrupt,
        )?;
        let code_length =
            histogram.total(&found) + column.len() as f64 * ln(width.max(column.resolution));
        Ok((Self { noise, penalty, code_length, is_histogram: true }, white.spans(&edges(&found))))
    }

    /// The search in normal noise.
    pub fn normal(linear: &Linear<'_>, context: Context<'_>) -> Result<(Self, Spans)> {
        let Linear { column, noise, penalty, .. } = *linear;
        let found = search::segments(
            linear,
            &search::candidates(&column.values),
            context.exact,
            context.interrupt,
        )?;
        let code_length =
            linear.total(&found) + column.len() as f64 / 2.0 * ln(TAU * E * noise.ceiling);
        let spans =
            if noise.correlation > 0.0 { linear.plain().spans(&edges(&found)) } else { found };
        Ok((Self { noise, penalty, code_length, is_histogram: false }, spans))
    }

    /// The segments with their trends. Unless `is_settled`, cuts that no longer pay are dropped.
    pub fn pieces(
        &self,
        linear: &Linear<'_>,
        spans: Spans,
        is_settled: bool,
        context: Context<'_>,
    ) -> Result<Vec<Piece>> {
        fn paying<C: Cost>(
            cost: &C,
            spans: Vec<Span<C::Sums>>,
            is_settled: bool,
            context: Context<'_>,
        ) -> Result<(Spans<C::Sums>, Vec<f64>)> {
            let spans = if is_settled {
                spans
            } else {
                search::best_subset(cost, &spans, context.interrupt)?
            };
            let savings = spans.windows(2).map(|pair| cost.saving(&pair[0], &pair[1]));
            let nats = std::iter::once(0.0).chain(savings).collect();
            Ok((spans, nats))
        }
        let is_whitened = linear.noise.correlation > 0.0;
        let (own, nats) = if self.is_histogram {
            let (histogram, _) = Histogram::of(&linear.column.values, self.penalty.cut);
            let (found, nats) =
                paying(&histogram, histogram.spans(&edges(&spans)), is_settled, context)?;
            (linear.spans(&edges(&found)), nats)
        } else {
            paying(
                linear,
                if is_whitened { linear.spans(&edges(&spans)) } else { spans },
                is_settled,
                context,
            )?
        };
        let piece = |(own, nats): (&Span<Moments>, f64)| {
            let span = if is_whitened { linear.plain().span(own.start..own.end) } else { *own };
            Piece { span, trend: linear.trend(own, &span.sums), nats }
        };
        Ok(own.iter().zip(nats).map(piece).collect())
    }
}

/// Whether segments in white noise code a column shorter than predicting each row from the last
/// one or two does. Those may also jump where the segments are cut.
fn beats_autoregression(white: &Linear<'_>, spans: &[Span<Moments>]) -> bool {
    let Linear { column, noise, penalty, .. } = *white;
    let values = &column.values;
    // From each segment's sum of squares and its parameters: with one variance, or with one each.
    let variances = |each: Vec<(f64, usize)>| {
        let free =
            spans.iter().zip(&each).map(|(span, own)| span.len().saturating_sub(own.1) as f64);
        let pooled = each.iter().map(|own| own.0).sum::<f64>() / free.clone().sum::<f64>().max(1.0);
        let apart = each.iter().zip(free).map(|(own, free)| own.0 / free.max(1.0) + noise.floor);
        [vec![pooled + noise.rounding; spans.len()], apart.collect()]
    };
    let nats = |variances: &[f64]| -> f64 {
        spans.iter().zip(variances).map(|(span, &own)| span.len() as f64 / 2.0 * ln(own)).sum()
    };
    let cuts = penalty.cut * (spans.len() - 1) as f64;
    let fitted = spans.iter().map(|span| {
        let trend = white.trend(span, &span.sums);
        (trend.squares, 1 + usize::from(trend.slope != 0.0) + usize::from(trend.height != 0.0))
    });
    let fitted: Vec<_> = fitted.collect();
    let slopes = penalty.parameter * fitted.iter().map(|own| own.1 - 1).sum::<usize>() as f64;
    let [pooled, apart] = variances(fitted).map(|own| nats(&own));
    let own = pooled.min(apart) + cuts + slopes;

    let inner = |order: usize| spans.iter().flat_map(move |span| span.start + order..span.end);
    let rival = |order: usize, error: &dyn Fn(usize) -> f64| {
        let squares = |places: Range<usize>| {
            places.map(|at| (error(at) * column.scale(at)).powi(2)).sum::<f64>()
        };
        let [pooled, apart] = variances(
            spans.iter().map(|own| (squares(own.start + order..own.end), order)).collect(),
        );
        let at_cut =
            |own: &Span<Moments>| squares(own.start.max(order)..own.end.min(own.start + order));
        let jumps: f64 =
            spans.iter().map(|own| (at_cut(own) / pooled[0] / 2.0).min(penalty.cut)).sum();
        (nats(&pooled) + jumps).min(nats(&apart) + cuts) + penalty.parameter
    };
    let pair = |at: usize| {
        let weight = column.scale(at).powi(2);
        Point { time: values[at - 1], cycle: 0.0, value: values[at], weight, count: 1.0 }
    };
    let line = Moments::of(inner(1).map(pair)).fit(true, false);
    // A random walk may also have heavy tails, as a Cauchy distribution does.
    let mut moves: Vec<_> = sample_places(column.len() - 1)
        .map(|at| weighted_move(values, &column.weights, at, at + 1))
        .collect();
    let (_, deviation) = median_and_deviation(&mut moves);
    let scale = (NORMAL_MAD * deviation).max(2.0 * noise.rounding.sqrt());
    let each = moves.iter().map(|size| ln(PI * (scale + size * size / scale))).sum::<f64>()
        / moves.len() as f64;
    let heavy = column.len() as f64 * (each - ln(TAU * E) / 2.0) + 2.0 * penalty.parameter;
    own < heavy
        && own < rival(1, &|at| values[at] - line.at(values[at - 1]))
        && own < rival(2, &|at| values[at] - 2.0 * values[at - 1] + values[at - 2])
}
