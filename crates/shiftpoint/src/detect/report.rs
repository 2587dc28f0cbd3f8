//! What the search returns, in the data's own rows and units.

use std::ops::Range;

use super::fit::Fit;
use super::moments::{Moments, Point, Trend};
use super::prepare::Series;
use super::{Cut, CutKind, Detect, group, intervals};
use crate::baseline::Period;
use crate::confidence::{Confidence, Interval};
use crate::numeric::saturate;
use crate::{Interrupt, Result};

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
    /// Per row, if a line or a curve codes it in fewer nats than a level.
    pub slope: Option<f64>,
    /// The standard deviation about that level or line, and any cycle.
    pub deviation: f64,
}

/// The cycles of one column of a series.
#[derive(Debug, Clone, PartialEq)]
pub struct Cycle {
    /// The series' first row.
    pub start: usize,
    /// The column's place in the table.
    pub column: usize,
    /// Shortest first.
    pub periods: Vec<Period>,
    /// Their sum at each row from `start`, at the height that its segment has, or NaN in a gap.
    pub values: Vec<f64>,
}

/// A series in segments.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Segmentation {
    /// In the order of their rows.
    pub cuts: Vec<Cut>,
    /// One for each cut, if a `confidence` was given.
    pub intervals: Vec<Option<Interval>>,
    /// One for each segment and column.
    pub segments: Vec<Segment>,
    /// One for each column that has any.
    pub cycles: Vec<Cycle>,
    /// For each column and row, what its segment and cycles expect, or NaN in a gap.
    pub expected: Vec<Vec<f64>>,
    /// The row and column of each value that was set aside, in order.
    pub outliers: Vec<(usize, usize)>,
    /// In nats, before small cuts are merged, up to a constant that depends on the data alone.
    pub code_length: f64,
}

impl Segmentation {
    /// Those of several series as one, given the first row of each.
    pub(super) fn concat(parts: Vec<(usize, Self)>) -> Self {
        let mut parts = parts.into_iter();
        let mut all = parts.next().unwrap_or_default().1;
        for (first, part) in parts {
            all.cuts.extend(part.cuts.iter().map(|&cut| Cut { index: first + cut.index, ..cut }));
            let moved =
                |&own: &Segment| Segment { start: first + own.start, end: first + own.end, ..own };
            all.segments.extend(part.segments.iter().map(moved));
            all.cycles.extend(part.cycles.into_iter().map(|cycle| Cycle { start: first, ..cycle }));
            all.expected.iter_mut().zip(part.expected).for_each(|(all, own)| all.extend(own));
            all.outliers.extend(part.outliers.iter().map(|&(row, column)| (first + row, column)));
            all.intervals.extend(part.intervals.into_iter().map(|own| Some(own?.moved(first))));
            all.code_length += part.code_length;
        }
        all
    }
}

/// From each column's fit, and their cuts in order.
pub(super) fn segmentation(
    options: &Detect,
    series: &Series<'_>,
    fits: Vec<Fit>,
    cuts: &[Cut],
    interrupt: &Interrupt<'_>,
) -> Result<Segmentation> {
    let spans = spans(series, cuts);
    let wanted: Vec<_> = cuts
        .iter()
        .copied()
        .filter(|cut| is_wanted(options, cut, &fits[cut.column], series))
        .collect();
    let mut found =
        Segmentation { cuts: group::one_for_each_row(&wanted), ..Segmentation::default() };
    if let Some(confidence) = options.confidence.map(|confidence| Confidence { confidence }) {
        found.intervals =
            intervals::of_cuts(confidence, series, &fits, [cuts, &found.cuts], interrupt)?;
    }
    for (number, fit) in fits.into_iter().enumerate() {
        interrupt.check()?;
        let (mut expected, cycles) = expectations(series, number, &fit, &mut found.outliers);
        for rows in &spans {
            let segment = segment(series, number, &fit, &cycles, rows.clone());
            if fit.pieces.is_empty() {
                let values = series.rows.slice(rows.clone()).values(number);
                let known = expected[rows.clone()]
                    .iter_mut()
                    .zip(values)
                    .filter(|(_, value)| value.is_finite());
                known.for_each(|(expected, _)| *expected = segment.mean);
            }
            found.segments.push(segment);
        }
        if !cycles.is_empty() {
            found.cycles.push(Cycle {
                start: 0,
                column: number,
                periods: fit.column.periods,
                values: cycles,
            });
        }
        found.expected.push(expected);
        found.code_length += fit.code_length;
    }
    found.segments.sort_by_key(|segment| segment.start);
    found.outliers.sort_unstable();
    Ok(found)
}

/// Between the cuts, from the first to the last row that has any value.
fn spans(series: &Series<'_>, cuts: &[Cut]) -> Vec<Range<usize>> {
    let rows = series.rows;
    let has_value =
        |&row: &usize| (0..rows.width()).any(|column| rows.get(row, column).is_finite());
    let edges: Vec<_> =
        [0].into_iter().chain(cuts.iter().map(|cut| cut.index)).chain([rows.len()]).collect();
    let trimmed =
        |span: Range<usize>| Some(span.clone().find(has_value)?..span.rev().find(has_value)? + 1);
    edges.windows(2).filter_map(|pair| trimmed(pair[0]..pair[1])).collect()
}

/// What is expected at each row, and the cycles' part in that if there are any. Adds the outliers.
fn expectations(
    series: &Series<'_>,
    number: usize,
    fit: &Fit,
    outliers: &mut Vec<(usize, usize)>,
) -> (Vec<f64>, Vec<f64>) {
    let (column, rows) = (&fit.column, series.rows);
    let mut expected = vec![f64::NAN; rows.len()];
    let mut cycles = vec![f64::NAN; if column.periods.is_empty() { 0 } else { rows.len() }];
    let mut set = |row: usize, trend: &Trend, time: f64, cycle: f64| {
        let cycle = column.in_units(cycle * (1.0 + trend.height));
        expected[row] = column.origin + column.in_units(trend.at(time)) + cycle;
        cycles.get_mut(row).into_iter().for_each(|slot| *slot = cycle);
    };
    for piece in &fit.pieces {
        for at in piece.span.start..piece.span.end {
            set(column.rows[at] as usize, &piece.trend, column.times[at], column.cycle(at));
        }
    }
    for own in &column.outliers {
        let row = own.row as usize;
        set(row, &fit.piece_at(column.place(row).saturating_sub(1)).trend, own.time, own.cycle);
        outliers.extend(series.repeats(row, number).map(|row| (row, number)));
    }
    let firsts = column.rows.iter().chain(column.outliers.iter().map(|own| &own.row));
    for first in firsts.take_while(|_| series.has_repeats).map(|&row| row as usize) {
        for row in series.repeats(first, number) {
            expected[row] = expected[first];
            if let Some(&cycle) = cycles.get(first) {
                cycles[row] = cycle;
            }
        }
    }
    (expected, cycles)
}

fn segment(
    series: &Series<'_>,
    number: usize,
    fit: &Fit,
    cycles: &[f64],
    rows: Range<usize>,
) -> Segment {
    let (Range { start, end }, mut of_cycles) = (rows.clone(), 0.0);
    let middle = fit.column.place(start).midpoint(fit.column.place(end));
    let sloped = !fit.pieces.is_empty() && fit.piece_at(middle).trend.slope != 0.0;
    let values = rows.clone().zip(series.rows.slice(rows).values(number));
    let sums = Moments::of(values.filter(|(_, value)| value.is_finite()).map(|(row, value)| {
        let cycle = cycles.get(row).copied().unwrap_or(0.0);
        of_cycles += cycle;
        Point {
            time: series.position(row),
            cycle: 0.0,
            value: saturate(value - cycle),
            weight: 1.0,
            count: 1.0,
        }
    }));
    let line = sums.fit(sloped, false);
    let (mean, deviation) =
        (sums.value + of_cycles / sums.count, (line.squares / sums.count).sqrt());
    Segment { start, end, column: number, mean, slope: sloped.then_some(line.slope), deviation }
}

/// A change of trend is as large as the distance that it has made by its column's next cut.
fn is_wanted(options: &Detect, cut: &Cut, fit: &Fit, series: &Series<'_>) -> bool {
    let is_large = options.min_size.is_none_or(|min_size| {
        if cut.kind != CutKind::Trend {
            return min_size.allows(cut.before, cut.after);
        }
        let (column, time) = (&fit.column, series.position(cut.index));
        let piece = fit.piece_at(column.place(cut.index));
        let level = column.origin + column.in_units(piece.trend.at(time));
        min_size.allows(level, level + cut.size * (column.times[piece.span.end - 1] - time))
    });
    let way = if cut.kind == CutKind::Shape {
        f64::NAN
    } else if cut.rises {
        1.0
    } else {
        -1.0
    };
    is_large && options.direction.allows(way)
}
