//! Lines that meet end to end may be one curve.

use super::Piece;
use super::noise::Model;
use crate::Result;
use crate::detect::cost::{Cost, Exponential, Linear, Span};
use crate::detect::moments::Moments;
use crate::detect::options::Context;
use crate::detect::prepare::MIN_SEGMENT_ROWS;
use crate::detect::search;
use crate::detect::select::{Judge, Variation};

/// Beside a curve, a cut tries this many places between its neighbours, and then as many near
/// the best.
const PLACES: usize = 6;
/// A series of more lines than this is no few curves.
const MAX_LINES: usize = 16;
const ZOOMS: usize = 2;

/// The segments, if a few curves leave nothing but noise. Lines would leave more, and pass for
/// slow variation.
pub(super) fn in_white_noise(
    white: &Linear<'_>,
    model: &Model,
    spans: &[Span<Moments>],
    context: Context<'_>,
) -> Result<Option<(Vec<Piece>, Variation)>> {
    if !(2..=MAX_LINES).contains(&spans.len()) {
        return Ok(None);
    }
    let pieces = merge(white, &model.pieces(white, spans.to_vec(), true, context)?, context)?;
    let is_brief = |own: &Piece| own.span.len() < MIN_SEGMENT_ROWS;
    if pieces.iter().all(|own| own.trend.rate == 0.0) || pieces.iter().any(is_brief) {
        return Ok(None);
    }
    let (spans, trends): (Vec<_>, Vec<_>) = pieces.iter().map(|own| (own.span, own.trend)).unzip();
    let mut judge =
        Judge { linear: *white, tuning: context.tuning, variation: Variation::default() };
    judge.measure_about(&spans, &trends, 0.0);
    Ok((judge.variation.is_noise && 4 * pieces.len() <= MAX_LINES)
        .then_some((pieces, judge.variation)))
}

/// Searches each run of bends again, with exponentials among the kinds of segment.
pub(super) fn merge(
    linear: &Linear<'_>,
    pieces: &[Piece],
    context: Context<'_>,
) -> Result<Vec<Piece>> {
    let mut plain = linear.plain();
    plain.penalty = plain.penalty.times(linear.noise.inflation());
    let cost =
        Exponential { linear: plain, penalty: context.tuning.curve_penalty * plain.penalty.cut };
    let bends = |earlier: &Piece, later: &Piece| {
        (earlier.trend.slope != 0.0 || later.trend.slope != 0.0) && earlier.meets(later, linear)
    };
    let mut merged = Vec::with_capacity(pieces.len());
    for run in pieces.chunk_by(bends) {
        let mut edges: Vec<_> =
            run.iter().map(|own| own.span.start).chain([run[run.len() - 1].span.end]).collect();
        let spans = search::best_subset(&cost, &cost.spans(&edges), context.interrupt)?;
        let is_curve = |span: &Span<()>| cost.best(span.start..span.end).1.is_some();
        if spans.len() == run.len() || !spans.iter().any(is_curve) {
            merged.extend_from_slice(run);
            continue;
        }
        // The lines' ends need not be the curves'.
        let long = run.iter().filter(|own| own.span.len() >= 4 * MIN_SEGMENT_ROWS);
        edges.extend(
            long.flat_map(|own| [1, 2, 3].map(|at| own.span.start + at * own.span.len() / 4)),
        );
        edges.sort_unstable();
        let mut spans = if spans.len() > 1 {
            search::best_subset(&cost, &cost.spans(&edges), context.interrupt)?
        } else {
            spans
        };
        let is_new = |span: &Span<()>| {
            !run.iter().any(|own| (own.span.start, own.span.end) == (span.start, span.end))
        };
        for at in 1..spans.len() {
            context.interrupt.check()?;
            if spans[at - 1..=at].iter().any(is_new) {
                let place = best_place(&cost, spans[at - 1].start, spans[at].start, spans[at].end);
                (spans[at - 1].end, spans[at].start) = (place, place);
            }
        }
        let spans = search::best_subset(&cost, &spans, context.interrupt)?;
        for (at, own) in spans.iter().enumerate() {
            let span = plain.span(own.start..own.end);
            let trend =
                cost.best(own.start..own.end).1.unwrap_or_else(|| plain.trend(&span, &span.sums));
            let saving = |earlier| cost.saving(&spans[earlier], own) / linear.noise.inflation();
            merged.push(Piece { span, trend, nats: at.checked_sub(1).map_or(run[0].nats, saving) });
        }
    }
    Ok(merged)
}

fn best_place(cost: &Exponential<'_>, start: usize, mut place: usize, end: usize) -> usize {
    let nats = |place: usize| cost.best(start..place).0 + cost.best(place..end).0;
    let (mut least, mut step) = (nats(place), (end - start) / (2 * PLACES));
    for _ in 0..ZOOMS {
        let tried = (0..=PLACES).map(|at| (place + at * step).wrapping_sub(PLACES / 2 * step));
        let fits = |&own: &usize| {
            own != place && (start + MIN_SEGMENT_ROWS..=end - MIN_SEGMENT_ROWS).contains(&own)
        };
        let tried = tried.filter(fits).map(|own| (nats(own), own));
        (least, place) = tried.fold((least, place), |a, b| if b.0 < a.0 { b } else { a });
        step = step.div_ceil(PLACES - 2);
    }
    place
}
