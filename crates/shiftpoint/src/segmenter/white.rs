//! Telling clean steps and lines from a series that wanders.
//!
//! In a short series, the changes themselves look like noise that remembers. So it is also cut as
//! if its noise were white, and that stands if it beats each plain model of wandering.

use libm::log;

use super::column::Column;
use super::penalty::Penalties;
use super::span::{Moments, Span};

/// Whether the spans of a column, taken to have white noise, are its shortest description.
pub(super) fn beats_wandering(column: &Column, spans: &[Span], penalties: Penalties) -> bool {
    let (values, rows, floor) = (&column.values, column.len() as f64, column.noise.resolution);
    let (mut squares, mut prices) = (0.0, penalties.cut * (spans.len() - 1) as f64);
    for span in spans {
        let sloped = span.code(column, penalties.slope).sloped;
        squares += span.moments.line(sloped).variance * span.len() as f64;
        prices += if sloped { penalties.slope } else { 0.0 };
    }
    let own = rows / 2.0 * log(squares / (rows - spans.len() as f64) + floor) + prices;

    // A rival predicts each row from the last `order`, and may also jump where the spans are cut.
    let inner = |order: usize| spans.iter().flat_map(move |span| span.start + order..span.end);
    let rival = |order: usize, error: &dyn Fn(usize) -> f64| {
        let count = column.len() - order * spans.len();
        let variance = inner(order).map(|at| error(at).powi(2)).sum::<f64>() / count as f64 + floor;
        let at_cut = |span: &Span| {
            let squares: f64 = (span.start..span.start + order).map(|at| error(at).powi(2)).sum();
            (squares / variance / 2.0).min(penalties.cut)
        };
        rows / 2.0 * log(variance) + spans[1..].iter().map(at_cut).sum::<f64>() + penalties.slope
    };
    let autoregression = Moments::of(inner(1).map(|at| [values[at - 1], values[at]])).line(true);
    let first = rival(1, &|at| values[at] - autoregression.at(values[at - 1]));
    let second = rival(2, &|at| values[at] - 2.0 * values[at - 1] + values[at - 2]);
    own < first.min(second)
}
