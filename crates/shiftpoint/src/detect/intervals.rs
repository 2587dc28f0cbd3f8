//! How sure each cut is: hands each column's observations to [`crate::confidence`].

use super::fit::Fit;
use super::prepare::Series;
use super::{Cut, CutKind, Detect, Find, stages};
use crate::confidence::{self, Confidence, Interval, Located, Point, Present};
use crate::stream::Groups;
use crate::{Interrupt, Result, Rows};

/// One for each of the `reported` cuts. `all` has those of every column, since any ends a segment.
pub(super) fn of_cuts(
    confidence: Confidence,
    series: &Series<'_>,
    fits: &[Fit],
    [all, reported]: [&[Cut]; 2],
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Option<Interval>>> {
    let mut intervals = vec![None; reported.len()];
    for (number, fit) in fits.iter().enumerate() {
        if !reported.iter().any(|cut| cut.column == number) {
            continue;
        }
        let cuts: Vec<_> = all.iter().filter(|cut| cut.column == number).collect();
        let points = points(&cuts, fit, series.rows.len());
        let mut found = of_observations(confidence, fit, &points, interrupt)?;
        let is_doubted = |(cut, own): (&&Cut, &Option<Interval>)| {
            own.is_none() || matches!(cut.kind, CutKind::Spread | CutKind::Shape)
        };
        if cuts.iter().zip(&found).any(is_doubted) {
            let given = Present::of(series.rows.values(number), |row| series.position(row));
            let again = confidence.at_rows(given.series(), &given.rows, &points, interrupt)?;
            for ((cut, own), again) in cuts.iter().zip(&mut found).zip(again) {
                let again = again.map(|again| again.scaled(given.scale));
                if own
                    .as_ref()
                    .zip(again.as_ref())
                    .is_none_or(|(own, again)| is_better_as_given(cut, own, again))
                {
                    *own = again;
                }
            }
        }
        for (cut, own) in cuts.iter().zip(found) {
            let at = reported.partition_point(|other| other.index < cut.index);
            if reported.get(at).is_some_and(|it| (it.index, it.column) == (cut.index, number)) {
                intervals[at] = own.map(|own| as_reported(&own, cut, fit, series));
            }
        }
    }
    Ok(intervals)
}

/// The observations lack a pattern, a cycle's height and the outliers. Those may be the change, or
/// no more than the tail of the wider side.
fn is_better_as_given(cut: &Cut, observed: &Interval, given: &Interval) -> bool {
    let is_unseen = (observed.after - observed.before - cut.size).abs() > observed.margin;
    match cut.kind {
        CutKind::Spread => is_unseen || given.margin < 2.0 * observed.margin,
        kind => kind == CutKind::Shape,
    }
}

fn points(cuts: &[&Cut], fit: &Fit, rows: usize) -> Vec<Point> {
    let edges = [0].into_iter().chain(cuts.iter().map(|cut| cut.index)).chain([rows]);
    let places: Vec<_> = edges.map(|row| fit.column.place(row)).collect();
    let is_sloped = |start: usize, end: usize| {
        !fit.pieces.is_empty() && fit.piece_at(start.midpoint(end)).trend.slope != 0.0
    };
    let point = |(cut, places): (&&Cut, &[usize])| Point {
        index: cut.index,
        kind: Some(cut.kind),
        sloped: Some([0, 1].map(|side| is_sloped(places[side], places[side + 1]))),
    };
    cuts.iter().zip(places.windows(3)).map(point).collect()
}

/// From the column without its cycles and outliers, and with repeats pooled.
fn of_observations(
    confidence: Confidence,
    fit: &Fit,
    points: &[Point],
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Option<Interval>>> {
    let column = &fit.column;
    let mut values = std::borrow::Cow::from(&column.values);
    for piece in fit.pieces.iter().filter(|piece| piece.trend.height != 0.0) {
        for at in piece.span.start..piece.span.end {
            values.to_mut()[at] -= piece.trend.height * column.cycle(at);
        }
    }
    let series = confidence::Series { values: &values, times: &column.times };
    let found = confidence.at_rows(series, &column.rows, points, interrupt)?;
    Ok(found.into_iter().map(|own| Some(own?.scaled(column.in_units(1.0)))).collect())
}

/// About the cut's own size, and with the search over columns allowed for.
fn as_reported(own: &Interval, cut: &Cut, fit: &Fit, series: &Series<'_>) -> Interval {
    // Two segments cannot show the slow variation that the whole series does.
    let slow =
        if cut.kind == CutKind::Level { fit.column.in_units(fit.variation.slow) } else { 0.0 };
    let is_first = |&row: &usize| series.position(row) > series.position(row - 1);
    let first = (*own.rows.start()..cut.index).find(is_first).unwrap_or(cut.index);
    Interval {
        rows: first..=cut.index.max(*own.rows.end()),
        before: cut.before,
        after: cut.after,
        // Where two robust estimates differ, the interval holds that of each.
        margin: own.margin.hypot(slow) + (own.after - own.before - cut.size).abs(),
        p_value: (own.p_value * series.rows.width() as f64).clamp(0.0, 1.0),
        ..*own
    }
}

impl Detect {
    /// How sure points are that were found elsewhere, once the cycles that this search finds are
    /// taken out. The points rise, and are rows of `rows`. The rest is as in [`Self::segment_groups`].
    pub fn judge_points(
        &self,
        rows: Rows<'_>,
        times: Option<&[f64]>,
        groups: Groups<'_>,
        points: &[usize],
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Option<Located>>> {
        self.validate(rows, times)?;
        let confidence = self.confidence.map(|confidence| Confidence { confidence });
        let search = Self { find: Find::Level, confidence: None, ..self.clone() };
        let cost = super::options::NANOSECONDS_PER_VALUE * rows.width() as f64;
        let parts = groups.map(rows, cost, None, |own| {
            let first = own.start() - rows.start();
            let [start, end] =
                [0, own.len()].map(|at| points.partition_point(|&row| row < first + at));
            if start == end {
                return Ok(Vec::new());
            }
            let times = times.map(|times| &times[first..][..own.len()]);
            let mut columns: Vec<Vec<f64>> =
                (0..own.width()).map(|at| own.values(at).collect()).collect();
            for cycle in stages::segment(&search, own, times, Some(1), interrupt)?.cycles {
                columns[cycle.column]
                    .iter_mut()
                    .zip(cycle.values)
                    .for_each(|(x, cycle)| *x -= cycle);
            }
            let columns: Vec<_> = columns.iter().map(Vec::as_slice).collect();
            let (series, table) =
                (Series::new(own, times, &self.period), Rows::from_columns(&columns)?);
            let points: Vec<_> = points[start..end].iter().map(|row| row - first).collect();
            confidence.unwrap_or_default().in_table(
                table,
                |row| series.position(row),
                &points,
                interrupt,
            )
        })?;
        let moved = |(first, found): (usize, Vec<Option<Located>>)| {
            found.into_iter().map(move |own| {
                own.map(|own| Located { interval: own.interval.moved(first), ..own })
            })
        };
        Ok(parts.into_iter().flat_map(moved).collect())
    }
}
