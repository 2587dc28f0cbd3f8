//! Segments that are too brief to be regimes, in a series that often bursts.

use super::column::Column;
use super::span::Span;
use crate::numeric::quantile;

/// A segment of fewer rows than this times the column's burstiness is a burst.
const BURST_ROWS: f64 = 1.5;
/// An excursion leaves a level and comes back to it within this many rows.
const MAX_EXCURSION_ROWS: usize = 8;
/// So many excursions are a habit of the series.
const MIN_EXCURSIONS: usize = 6;
/// One up to this many times as long and as high as the usual one is no news.
const USUAL_TIMES: f64 = 2.5;

/// Sets aside the spans that are bursts, and gives the others.
pub(super) fn without_bursts(column: &mut Column, spans: Vec<Span>) -> Vec<Span> {
    let min_rows = BURST_ROWS * column.burstiness();
    let (usual_rows, usual_height) = usual_excursion(&spans).unwrap_or_default();
    let is_burst = |at: usize| {
        let rows = spans[at].len() as f64;
        let is_usual =
            |height| height < USUAL_TIMES * usual_height && rows < USUAL_TIMES * usual_rows;
        rows < min_rows || excursion(&spans, at).is_some_and(is_usual)
    };
    let bursts = (0..spans.len()).filter(|&at| is_burst(at)).count();
    if bursts == 0 || bursts == spans.len() {
        return spans;
    }
    let (mut flags, mut edges) = (vec![false; column.len()], vec![0]);
    for (at, span) in spans.iter().enumerate() {
        if is_burst(at) {
            flags[span.start..span.end].fill(true);
        } else {
            edges.push(edges[edges.len() - 1] + span.len());
        }
    }
    column.set_aside(&flags);
    Span::between(column, &edges)
}

/// The height of a span, if the level after it is nearly that before.
fn excursion(spans: &[Span], at: usize) -> Option<f64> {
    let level = |at: usize| Some(spans.get(at)?.moments.value);
    let (before, own, after) = (level(at.checked_sub(1)?)?, level(at)?, level(at + 1)?);
    let height = (own - (before + after) / 2.0).abs();
    (height > 3.0 * (after - before).abs()).then_some(height)
}

/// The median length and height of the brief excursions, if they are frequent and yet rare rows.
fn usual_excursion(spans: &[Span]) -> Option<(f64, f64)> {
    let brief = (0..spans.len()).filter(|&at| spans[at].len() <= MAX_EXCURSION_ROWS);
    let (mut rows, mut heights): (Vec<_>, Vec<_>) =
        brief.filter_map(|at| Some((spans[at].len() as f64, excursion(spans, at)?))).unzip();
    let is_habit =
        rows.len() >= MIN_EXCURSIONS && 4.0 * rows.iter().sum::<f64>() < spans.last()?.end as f64;
    is_habit.then(|| (quantile(&mut rows, 0.5), quantile(&mut heights, 0.5)))
}
