//! From where the cuts are to what changed at each.

use std::ops::Range;

use libm::log;

use super::column::Column;
use super::fit::Fit;
use super::span::{Line, Moments, Span};
use crate::numeric::saturate;

/// What changed most at a cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CutKind {
    /// The series jumps.
    Level,
    /// Its slope changes.
    Trend,
    /// Its standard deviation changes.
    Spread,
    /// Its pattern changes. Only [`crate::whole`] finds these, and their `size` is NaN.
    Shape,
}

/// A change between two segments.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cut {
    /// The first row of the later segment.
    pub index: usize,
    /// How much longer the code would be without this cut.
    pub nats: f64,
    /// The column that gains most from it.
    pub column: usize,
    /// What changed most in that column.
    pub kind: CutKind,
    /// After less before, in the data's units, with spikes clipped; for a trend, per row.
    pub size: f64,
    /// The level, slope or standard deviation just before it, without any cycle.
    pub before: f64,
    /// The same just after it.
    pub after: f64,
}

/// One column of a segment, by least squares on its rows as they were given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Segment {
    /// Its first row.
    pub start: usize,
    /// The row after its last.
    pub end: usize,
    /// The column's place in the table.
    pub column: usize,
    /// The mean of its rows.
    pub mean: f64,
    /// Per row, if a line codes it in fewer nats than a level.
    pub slope: Option<f64>,
    /// The standard deviation about that level or line, and any cycle.
    pub deviation: f64,
}

/// The change between two spans of column `number`.
pub(super) fn cut(fit: &Fit, number: usize, earlier: &Span, later: &Span) -> Cut {
    let Fit { column, penalties, .. } = fit;
    let gain = earlier.gain(later, column, penalties.slope);
    let sides = [earlier, later].map(|span| (span.moments, span.code(column, penalties.slope)));
    let lines = sides.map(|(moments, code)| moments.line(code.sloped));
    let time = later.opening_time(column);

    let rows = (earlier.len() + later.len()) as f64;
    let pooled = sides.iter().map(|(side, code)| side.weight * code.variance).sum::<f64>() / rows;
    let of_spread: f64 =
        sides.iter().map(|(side, code)| side.weight / 2.0 * log(pooled / code.variance)).sum();
    let (kind, [before, after]) = if of_spread > gain - of_spread && !jumps_clear(lines, time) {
        (CutKind::Spread, lines.map(|line| line.variance.sqrt()))
    } else if bends(lines, time) {
        (CutKind::Trend, lines.map(|line| line.slope))
    } else {
        (CutKind::Level, lines.map(|line| line.at(time)))
    };
    let origin = if kind == CutKind::Level { column.origin } else { 0.0 };
    Cut {
        index: first_row(column, later.start, lines.map(|line| line.at(time))),
        nats: gain - penalties.cut,
        column: number,
        kind,
        size: (after - before) * column.range,
        before: origin + before * column.range,
        after: origin + after * column.range,
    }
}

/// Whether the level moves by more than the rows on either side stray from it.
fn jumps_clear([old, new]: [Line; 2], time: f64) -> bool {
    (new.at(time) - old.at(time)).powi(2) > 4.0 * old.variance.max(new.variance)
}

/// Whether the change of slope stands further out from its standard error than the jump does.
fn bends(lines: [Line; 2], time: f64) -> bool {
    let (mut of_jump, mut of_bend) = (0.0, 0.0);
    for Line { moments, slope, .. } in lines {
        let of_slope = if slope == 0.0 { 0.0 } else { moments.time_squares.recip() };
        of_jump += moments.weight.recip() + of_slope * (time - moments.time).powi(2);
        of_bend += of_slope;
    }
    let [old, new] = lines;
    (new.slope - old.slope).powi(2) * of_jump > (new.at(time) - old.at(time)).powi(2) * of_bend
}

/// The row at a place, or that of an outlier just before it which is already at the new level.
fn first_row(column: &Column, place: usize, [old, new]: [f64; 2]) -> usize {
    let (last_old, first_new) = (column.rows[place - 1], column.rows[place]);
    let before = &column.aside[..column.aside.partition_point(|&(row, _)| row < first_new)];
    let is_new = |&&(row, value): &&(u32, f64)| {
        row > last_old && (0.5..=2.0).contains(&((value - old) / (new - old)))
    };
    before.iter().rev().take_while(is_new).last().map_or(first_new, |&(row, _)| row) as usize
}

impl Segment {
    /// `point` gives a row's time, value and cycle. A value that is not finite is passed over.
    pub(super) fn fit(
        rows: Range<usize>,
        number: usize,
        fit: &Fit,
        point: impl Fn(usize) -> [f64; 3],
    ) -> Self {
        let Fit { column, spans, penalties, .. } = fit;
        let places = column.place(rows.start)..column.place(rows.end);
        let own = spans.get(spans.partition_point(|span| span.start < places.start));
        let own = own.copied().filter(|span| (span.start..span.end) == places);
        let span = own.or_else(|| (!places.is_empty()).then(|| Span::new(column, places)));
        let sloped = span.is_some_and(|span| span.code(column, penalties.slope).sloped);
        let mut cycles = 0.0;
        let points = rows.clone().map(point).filter(|[_, value, _]| value.is_finite());
        let rest = Moments::of(points.map(|[time, value, cycle]| {
            cycles += cycle;
            [time, saturate(value - cycle)]
        }));
        let line = rest.line(sloped);
        Self {
            start: rows.start,
            end: rows.end,
            column: number,
            mean: rest.value + cycles / rest.weight,
            slope: sloped.then_some(line.slope),
            deviation: line.variance.sqrt(),
        }
    }
}
