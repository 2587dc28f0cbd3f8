//! Several columns: each keeps its own cuts, but one event is one change.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use libm::log;

use super::column::Column;
use super::fit::{Context, Fit};
use super::noise::Noise;
use super::penalty::Penalties;
use super::search::{self, MIN_SEGMENT_ROWS};
use super::span::Span;
use super::swing::firm_line;
use super::{Cut, describe};
use crate::Result;

/// The furthest that a cut may move to meet another, in coded rows.
const REACH: usize = 256;

/// The nats that a cut would lose at each place near its own.
struct Losses<'a> {
    column: &'a Column,
    first: usize,
    nats: Vec<f64>,
}

impl<'a> Losses<'a> {
    fn new(column: &'a Column, before: &Span, after: &Span, slope_penalty: f64) -> Self {
        let first = after.start.saturating_sub(REACH).max(before.start + MIN_SEGMENT_ROWS);
        let last = (after.start + REACH).min(after.end - MIN_SEGMENT_ROWS);
        let one = |at: usize| Span::new(column, at..at + 1);
        let (mut left, mut right) =
            (Span::new(column, before.start..first), Span::new(column, last..after.end));
        let mut nats = vec![0.0; last - first + 1];
        for step in 0..=last - first {
            nats[step] += left.code(column, slope_penalty).nats;
            nats[last - first - step] += right.code(column, slope_penalty).nats;
            (left, right) =
                (left.join(&one(left.end), column), one(right.start - 1).join(&right, column));
        }
        let own = nats[after.start - first];
        for saved in &mut nats {
            *saved -= own;
        }
        Self { column, first, nats }
    }

    /// At a row of the series. Nothing is known of a row in the column's gaps.
    fn at(&self, row: usize) -> f64 {
        let place = self.column.place(row);
        let is_seen =
            self.column.rows.get(place).is_some_and(|&next| next as usize - row < MIN_SEGMENT_ROWS);
        let nats = place.checked_sub(self.first).and_then(|at| self.nats.get(at));
        nats.copied().filter(|_| is_seen).unwrap_or(f64::INFINITY)
    }

    /// From the first to the last row at which the loss is within a limit.
    fn within(&self, limit: f64) -> RangeInclusive<usize> {
        let row = |at: Option<usize>| self.column.rows[self.first + at.unwrap_or(0)] as usize;
        let fits = |&nats: &f64| nats <= limit;
        row(self.nats.iter().position(fits)).saturating_sub(MIN_SEGMENT_ROWS)
            ..=row(self.nats.iter().rposition(fits))
    }
}

/// The cuts of all columns. Those that can share a row for less than it costs to name one do so.
pub(super) fn aligned(fits: &[Fit], rows: usize, context: Context<'_>) -> Result<Vec<Cut>> {
    let mut cuts: Vec<_> =
        fits.iter().enumerate().flat_map(|(number, fit)| fit.cuts(number)).collect();
    if fits.iter().filter(|fit| fit.spans.len() > 1).count() < 2 {
        return Ok(cuts);
    }
    let (limit, mut losses) = (log(rows as f64), Vec::new());
    for Fit { column, spans, penalties, .. } in fits {
        for pair in spans.windows(2) {
            context.interrupt.check()?;
            losses.push(Losses::new(column, &pair[0], &pair[1], penalties.slope));
        }
    }
    let ranges: Vec<_> = losses.iter().map(|losses| losses.within(limit)).collect();
    let widest = ranges.iter().map(|range| range.end() - range.start()).max().unwrap_or(0);
    let mut waiting: BTreeMap<_, _> =
        ranges.iter().enumerate().map(|(at, range)| ((*range.start(), at), at)).collect();
    let mut strongest: Vec<_> = (0..cuts.len()).collect();
    strongest.sort_by(|&a, &b| cuts[b].nats.total_cmp(&cuts[a].nats));
    for seed in strongest {
        context.interrupt.check()?;
        let (start, end) = ranges[seed].clone().into_inner();
        if waiting.remove(&(start, seed)).is_none() {
            continue;
        }
        let mut by_column = BTreeMap::from([(cuts[seed].column, seed)]);
        for (_, &at) in waiting.range((start.saturating_sub(widest), 0)..(end + 1, 0)) {
            if *ranges[at].end() >= start {
                by_column.entry(cuts[at].column).or_insert(at);
            }
        }
        let loss =
            |at: usize, row: usize| if cuts[at].index == row { 0.0 } else { losses[at].at(row) };
        let total =
            |row: usize| by_column.values().map(|&at| loss(at, row).min(limit)).sum::<f64>();
        let mut best = (total(cuts[seed].index), cuts[seed].index);
        for row in
            by_column.values().map(|&at| cuts[at].index).filter(|&row| loss(seed, row) < limit)
        {
            if total(row) < best.0 {
                best = (total(row), row);
            }
        }
        let members: Vec<_> =
            by_column.values().copied().filter(|&at| loss(at, best.1) < limit).collect();
        for at in members {
            waiting.remove(&(*ranges[at].start(), at));
            cuts[at].index = best.1;
        }
    }
    Ok(cuts)
}

/// Changes too faint for any one column: what the steady ones leave is searched together.
pub(super) fn shared(
    fits: &[Fit],
    known: &[Cut],
    rows: usize,
    context: Context<'_>,
) -> Result<Vec<Cut>> {
    let is_steady = |fit: &Fit| {
        2 * fit.column.len() > rows
            && !fit.column.noise.wanders
            && fit.swing.slow < fit.swing.fast / 2.0
    };
    let steady: Vec<_> = fits.iter().enumerate().filter(|(_, fit)| is_steady(fit)).collect();
    if steady.len() < 2 {
        return Ok(Vec::new());
    }
    let mut counts = vec![0; rows];
    for (_, fit) in &steady {
        fit.column.rows.iter().for_each(|&row| counts[row as usize] += 1);
    }
    let columns: Vec<_> =
        steady.iter().map(|(_, fit)| residuals(fit, |row| counts[row] == steady.len())).collect();
    if columns[0].len() < 2 * MIN_SEGMENT_ROWS {
        return Ok(Vec::new());
    }
    let penalties = Penalties::joint(&columns, context.options.sensitivity, context.interrupt)?;
    let (edges, _) =
        search::best_edges(&columns, penalties, context.options.exact, context.interrupt)?;
    let mut cuts = Vec::new();
    for three in edges.windows(3) {
        context.interrupt.check()?;
        let gains = |edge: usize| {
            let gain = move |column| {
                Span::new(column, three[0]..edge).gain(
                    &Span::new(column, edge..three[2]),
                    column,
                    penalties.slope,
                )
            };
            columns.iter().map(gain)
        };
        let (row, total) = (columns[0].rows[three[1]] as usize, gains(three[1]).sum::<f64>());
        let nearest = known.iter().map(|cut| cut.index).min_by_key(|index| index.abs_diff(row));
        let is_known = nearest.map(|index| columns[0].place(index)).is_some_and(|edge| {
            three[0] < edge && edge < three[2] && total - gains(edge).sum::<f64>() < penalties.cut
        });
        let (_, &(number, fit)) = gains(three[1])
            .zip(&steady)
            .fold((0.0, &steady[0]), |best, next| if next.0 > best.0 { next } else { best });
        let (column, place) = (&fit.column, fit.column.place(row));
        let span = fit.spans[fit.spans.partition_point(|span| span.end <= place)];
        let (start, end) = (
            column.place(columns[0].rows[three[0]] as usize),
            column.place(columns[0].rows[three[2] - 1] as usize) + 1,
        );
        let sides = [span.start.max(start)..place, place..span.end.min(end)];
        if !is_known
            && total > penalties.cut
            && sides.iter().all(|side| side.len() >= MIN_SEGMENT_ROWS)
        {
            let [before, after] = sides.map(|side| Span::new(column, side));
            cuts.push(Cut {
                nats: total - penalties.cut,
                ..describe::cut(fit, number, &before, &after)
            });
        }
    }
    Ok(cuts)
}

/// What a column's segments leave at some rows, in each segment's own standard deviations.
fn residuals(fit: &Fit, wanted: impl Fn(usize) -> bool) -> Column {
    let (Fit { column, spans, penalties, .. }, mut left) = (fit, Column::default());
    let mut floor = 0.0;
    for span in spans {
        let line = firm_line(span, column, *penalties);
        let variance = line.variance + column.noise.floor;
        floor += column.noise.floor / variance * span.len() as f64 / column.len() as f64;
        for at in (span.start..span.end).filter(|&at| wanted(column.rows[at] as usize)) {
            left.rows.push(column.rows[at]);
            left.times.push(column.times[at]);
            left.values.push((column.values[at] - line.at(column.times[at])) / variance.sqrt());
        }
    }
    Column { noise: Noise { floor, ..column.noise }, ..left }
}

/// One cut for each row, in order: that of the column which gains most, with the nats of all.
pub(super) fn one_for_each_row(cuts: Vec<Cut>) -> Vec<Cut> {
    let mut rows = BTreeMap::new();
    for cut in cuts {
        let (best, total): &mut (Cut, f64) = rows.entry(cut.index).or_insert((cut, 0.0));
        *total += cut.nats;
        if cut.nats > best.nats + 1e-6 {
            *best = cut;
        }
    }
    rows.into_values().map(|(cut, nats)| Cut { nats, ..cut }).collect()
}
