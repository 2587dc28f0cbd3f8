//! The segments of least code length, for any [`Cost`].
//!
//! Bottom-up merging thins the candidate cuts in linear time (Fryzlewicz, 2018). PELT then finds
//! the best subset of those left (Killick, Fearnhead and Eckley, 2012), and each cut moves to its
//! best row between its neighbours.

use std::ops::Range;

use super::cost::{Cost, Span};
use crate::{Interrupt, Result};

/// A candidate is the greatest move among its neighbours: so many on each side, at most,
const MAX_REACH: usize = 12;
/// and one for each so many rows.
const ROWS_PER_REACH: usize = 400;
/// A move this many times the recent mean is a candidate whatever its neighbours do.
const LARGE_MOVE: f64 = 4.5;
/// A candidate is dropped if it saves less than this share of its penalty, while so many are left.
const THINNING_SHARE: f64 = 0.3;
const MIN_CANDIDATES: usize = 12;
/// A cut that is off its row saves less, so until it has moved it pays only this share.
const ROUGH_SHARE: f64 = 0.6;
/// PELT keeps at most this many starts, which bounds its time where nothing changes.
const MAX_STARTS: usize = 32;
/// A cut's row is sought within this many candidates of the best one, and so many rows.
const NEAR_CANDIDATES: usize = 1;
const NEAR_ROWS: usize = 8;
const STEPS_BETWEEN_CHECKS: usize = 1024;

/// The first row, the rows at which values move most, and the end. They depend on the values
/// around them and not on a grid, so dropping rows at the start does not move them.
pub(super) fn candidates(values: &[f64]) -> Vec<usize> {
    let reach = (values.len() / ROWS_PER_REACH).min(MAX_REACH);
    let (mut edges, mut recent, mut best) = (vec![0], 0.0, (-1.0, 0));
    for (at, pair) in (1..).zip(values.windows(2)) {
        let size = (pair[1] - pair[0]).abs();
        best = if size > best.0 { (size, at) } else { best };
        if size > LARGE_MOVE * recent {
            edges.push(at);
            best.0 = -1.0;
        } else if at >= best.1 + reach || at > edges[edges.len() - 1] + 4 * reach {
            edges.push(best.1);
            best.0 = -1.0;
        }
        recent += (size - recent) / 16.0;
    }
    edges.push(values.len());
    edges
}

/// Evenly spaced candidates, as many as [`candidates`] would give.
pub(super) fn grid(rows: usize) -> Vec<usize> {
    (0..rows).step_by(1 + (rows / ROWS_PER_REACH).min(MAX_REACH)).chain([rows]).collect()
}

/// The best segments. `edges` are the candidates; with `exact`, every row is tried instead.
pub(super) fn segments<C: Cost>(
    cost: &C,
    edges: &[usize],
    exact: bool,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Span<C::Sums>>> {
    if exact {
        let all: Vec<_> = (0..=edges[edges.len() - 1]).collect();
        return pelt(cost, &cost.spans(&all), 1.0, false, interrupt);
    }
    let parts = cost.spans(edges);
    let rough = pelt(cost, &thin(cost, &parts, interrupt)?, ROUGH_SHARE, true, interrupt)?;
    let placed = refine(cost, &parts, rough, &[], interrupt)?;
    let kept = best_subset(cost, &placed, interrupt)?;
    if kept.len() == placed.len() {
        return Ok(kept);
    }
    best_subset(
        cost,
        &refine(cost, &parts, kept, &super::cost::edges(&placed), interrupt)?,
        interrupt,
    )
}

/// The best segments whose cuts are among those between some spans.
pub(super) fn best_subset<C: Cost>(
    cost: &C,
    spans: &[Span<C::Sums>],
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Span<C::Sums>>> {
    pelt(cost, spans, 1.0, true, interrupt)
}

fn thin<C: Cost>(
    cost: &C,
    parts: &[Span<C::Sums>],
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Span<C::Sums>>> {
    let coded = |span: Span<C::Sums>| (cost.nats(&span), span);
    let worth = |(a, earlier): &(f64, Span<C::Sums>), (b, later): &(f64, Span<C::Sums>)| {
        let joined = coded(cost.join(earlier, later));
        ((joined.0 - a - b) / (THINNING_SHARE * cost.penalty(later.start)), joined)
    };
    let mut left = Vec::new();
    // A chunk stays in the cache through its rounds.
    for chunk in parts.chunks(STEPS_BETWEEN_CHECKS) {
        interrupt.check()?;
        left.extend(merge(chunk.iter().cloned().map(coded).collect(), 4 * MIN_CANDIDATES, worth));
    }
    Ok(merge(left, MIN_CANDIDATES, worth).into_iter().map(|(_, span)| span).collect())
}

/// Joins neighbours across each boundary that is worth less than 1, the weakest first, while more
/// than `fewest` items are left. `worth` also gives the two as one.
pub(super) fn merge<T: Clone>(
    mut items: Vec<T>,
    fewest: usize,
    worth: impl Fn(&T, &T) -> (f64, T),
) -> Vec<T> {
    // For each item, the worth of the boundary after it, or NaN if that is not known.
    let mut worths = vec![f64::NAN; items.len()];
    let mut joined = items.clone();
    while items.len() > fewest.max(1) {
        let count = items.len();
        for at in 0..count - 1 {
            if worths[at].is_nan() {
                (worths[at], joined[at]) = worth(&items[at], &items[at + 1]);
            }
        }
        worths[count - 1] = f64::INFINITY;
        let (mut from, mut to) = (0, 0);
        while from < count {
            let own = worths[from];
            if own < 1.0 && own <= worths[from + 1] {
                (items[to], worths[to]) = (joined[from].clone(), f64::NAN);
                worths[to.saturating_sub(1)] = f64::NAN;
                from += 2;
            } else {
                (items[to], worths[to], joined[to]) =
                    (items[from].clone(), own, joined[from].clone());
                from += 1;
            }
            to += 1;
        }
        items.truncate(to);
        if to == count {
            break;
        }
    }
    items
}

/// Optimal partitioning, with each cut at a `share` of its penalty.
fn pelt<C: Cost>(
    cost: &C,
    parts: &[Span<C::Sums>],
    share: f64,
    prunes: bool,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Span<C::Sums>>> {
    struct Start<T> {
        part: usize,
        /// The code length of all that precedes, with the cut; and the same with the segment.
        before: f64,
        total: f64,
        span: Span<T>,
    }
    if parts.len() < 2 {
        return Ok(parts.to_vec());
    }
    // For each part, the best segment that ends with it, and the part at which that starts.
    let (mut lasts, mut starts) = (Vec::with_capacity(parts.len()), Vec::<Start<C::Sums>>::new());
    let mut least = 0.0;
    for (number, part) in parts.iter().enumerate() {
        if number % 16 == 15 {
            interrupt.check()?;
        }
        let penalty = if number == 0 { 0.0 } else { share * cost.penalty(part.start) };
        if prunes {
            // Half a penalty of slack allows for a cost that a cut can raise.
            starts.retain(|start| start.total <= least + 1.5 * penalty);
            if starts.len() >= MAX_STARTS {
                let older = 0..MAX_STARTS / 2;
                starts.remove(
                    older.max_by(|&a, &b| starts[a].total.total_cmp(&starts[b].total)).unwrap_or(0),
                );
            }
        }
        for start in &mut starts {
            start.span = cost.join(&start.span, part);
        }
        starts.push(Start {
            part: number,
            before: least + penalty,
            total: 0.0,
            span: part.clone(),
        });
        for start in &mut starts {
            start.total = start.before + cost.nats(&start.span);
        }
        let best = starts.iter().fold(&starts[0], |a, b| if b.total < a.total { b } else { a });
        least = best.total;
        lasts.push((best.part, best.span.clone()));
    }
    let earlier = |&&(part, _): &&(usize, _)| lasts.get(part.wrapping_sub(1));
    let mut best: Vec<_> =
        std::iter::successors(lasts.last(), earlier).map(|(_, span)| span.clone()).collect();
    best.reverse();
    Ok(best)
}

/// Moves each cut to its best candidate between its neighbours, and then to the best row near
/// that. A cut stays if it and both neighbours are consecutive among the `settled`.
fn refine<C: Cost>(
    cost: &C,
    parts: &[Span<C::Sums>],
    mut spans: Vec<Span<C::Sums>>,
    settled: &[usize],
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Span<C::Sums>>> {
    let mut own = Vec::new();
    for at in 1..spans.len() {
        let (start, end) = (spans[at - 1].start, spans[at].end);
        if settled[settled.partition_point(|&edge| edge < start)..].starts_with(&[
            start,
            spans[at].start,
            end,
        ]) {
            continue;
        }
        interrupt.check()?;
        let inside = parts.partition_point(|part| part.end <= start)
            ..parts.partition_point(|part| part.start < end);
        let within = |part: &Span<C::Sums>| {
            let places = part.start.max(start)..part.end.min(end);
            if places.len() == part.len() { part.clone() } else { cost.span(places) }
        };
        own.clear();
        own.extend(parts[inside].iter().map(within));
        let best = least(&split_nats(cost, &own)).unwrap_or(0) + 1;
        let place = own.get(best).map_or(end, |part| part.start);
        let first = own
            .partition_point(|part| part.end + NEAR_ROWS <= place)
            .min(best.saturating_sub(NEAR_CANDIDATES));
        let last = own
            .partition_point(|part| part.start < place + NEAR_ROWS)
            .max(best + NEAR_CANDIDATES)
            .min(own.len());
        let near = zoom(
            cost,
            joined(cost, &own[..first]),
            own[first].start..own[last - 1].end,
            joined(cost, &own[last..]),
        );
        let nats = split_nats(cost, &near);
        if let Some(best) =
            least(&nats).filter(|&best| nats[best] < cost.total(&spans[at - 1..=at]))
        {
            let sides =
                joined(cost, &near[..=best]).into_iter().chain(joined(cost, &near[best + 1..]));
            spans[at - 1..=at].iter_mut().zip(sides).for_each(|(span, side)| *span = side);
        }
    }
    Ok(spans)
}

/// A span for each of some places, between any spans before and after them.
pub(super) fn zoom<C: Cost>(
    cost: &C,
    before: Option<Span<C::Sums>>,
    places: Range<usize>,
    after: Option<Span<C::Sums>>,
) -> Vec<Span<C::Sums>> {
    before.into_iter().chain(places.map(|at| cost.span(at..at + 1))).chain(after).collect()
}

/// Consecutive spans as one.
pub(super) fn joined<C: Cost>(cost: &C, parts: &[Span<C::Sums>]) -> Option<Span<C::Sums>> {
    let (first, rest) = parts.split_first()?;
    Some(rest.iter().fold(first.clone(), |all, part| cost.join(&all, part)))
}

/// The code length of some parts as two segments, for a cut after each but the last.
pub(super) fn split_nats<C: Cost>(cost: &C, parts: &[Span<C::Sums>]) -> Vec<f64> {
    let cuts = parts.len() - 1;
    let mut nats: Vec<_> = parts[1..].iter().map(|part| cost.penalty(part.start)).collect();
    let (mut left, mut right) = (parts[0].clone(), parts[cuts].clone());
    for at in 0..cuts {
        nats[at] += cost.nats(&left);
        nats[cuts - 1 - at] += cost.nats(&right);
        (left, right) =
            (cost.join(&left, &parts[at + 1]), cost.join(&parts[cuts - 1 - at], &right));
    }
    nats
}

/// The place of the first of the least values.
pub(super) fn least(values: &[f64]) -> Option<usize> {
    (0..values.len()).reduce(|best, at| if values[at] < values[best] { at } else { best })
}
