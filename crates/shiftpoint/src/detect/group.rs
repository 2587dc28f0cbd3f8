//! Several columns: each keeps its own cuts, but one event is one change.

use std::collections::BTreeMap;

use super::cost::Cost;
use super::fit::Fit;
use super::prepare::MIN_SEGMENT_ROWS;
use super::{Cut, search};
use crate::numeric::scalar_ln as ln;
use crate::{Interrupt, Result};

/// The furthest that a cut may move to meet another, in observations.
const REACH: usize = 128;

/// The rows to which a cut could move for less than it costs to name a row.
struct Leeway {
    first: usize,
    /// The nats that it would lose at each row from the first. Nothing is known in a long gap.
    losses: Vec<f64>,
}

impl Leeway {
    fn new(fit: &Fit, cut: &Cut, limit: f64) -> Self {
        let (cost, rows, place) = (fit.plain(), &fit.column.rows, fit.column.place(cut.index));
        let (start, end) = (fit.piece_at(place - 1).span.start, fit.piece_at(place).span.end);
        let first = place.saturating_sub(REACH).max(start + MIN_SEGMENT_ROWS).min(place);
        let last = (place + REACH).min(end.saturating_sub(MIN_SEGMENT_ROWS)).max(place);
        let parts = search::zoom(
            &cost,
            Some(cost.span(start..first)),
            first..last,
            Some(cost.span(last..end)),
        );
        let nats = search::split_nats(&cost, &parts);
        let loss = |at: usize| (nats[at - first] - nats[place - first]) / fit.noise.inflation();
        let mut near = (first..=last).filter(|&at| loss(at) <= limit);
        let (low, high) = (near.next().unwrap_or(place), near.next_back().unwrap_or(place));
        let first = (rows[low - 1] as usize + 1)
            .max((rows[low] as usize + 1).saturating_sub(MIN_SEGMENT_ROWS));
        let (first, mut losses) = (first.min(cut.index), Vec::new());
        for (at, &row) in (low..).zip(&rows[low..=high]) {
            let end = row as usize + 1 - first;
            losses.resize(end.saturating_sub(MIN_SEGMENT_ROWS).max(losses.len()), f64::INFINITY);
            losses.resize(end, loss(at));
        }
        losses[cut.index - first] = 0.0;
        Self { first, losses }
    }

    fn end(&self) -> usize {
        self.first + self.losses.len()
    }

    fn loss(&self, row: usize) -> f64 {
        self.losses.get(row.wrapping_sub(self.first)).copied().unwrap_or(f64::INFINITY)
    }
}

/// Moves cuts of different columns to one row, where that costs less than naming a row does.
pub(super) fn align(
    cuts: &mut [Cut],
    fits: &[Fit],
    rows: usize,
    interrupt: &Interrupt<'_>,
) -> Result<()> {
    if cuts.iter().all(|cut| cut.column == cuts[0].column) {
        return Ok(());
    }
    let limit = ln(rows as f64);
    let leeway = |cut: &Cut| interrupt.check().map(|()| Leeway::new(&fits[cut.column], cut, limit));
    let leeways = cuts.iter().map(leeway).collect::<Result<Vec<_>>>()?;
    let widest = leeways.iter().map(|own| own.losses.len()).max().unwrap_or(0);
    let mut waiting: BTreeMap<_, _> =
        leeways.iter().enumerate().map(|(at, own)| ((own.first, at), at)).collect();
    let mut strongest: Vec<_> = (0..cuts.len()).collect();
    strongest.sort_by(|&a, &b| cuts[b].nats.total_cmp(&cuts[a].nats));
    for seed in strongest {
        interrupt.check()?;
        let own = &leeways[seed];
        if waiting.remove(&(own.first, seed)).is_none() {
            continue;
        }
        let mut by_column = BTreeMap::from([(cuts[seed].column, seed)]);
        for (_, &at) in waiting.range((own.first.saturating_sub(widest), 0)..(own.end(), 0)) {
            if leeways[at].end() > own.first {
                by_column.entry(cuts[at].column).or_insert(at);
            }
        }
        let total = |row: usize| {
            by_column.values().map(|&at| leeways[at].loss(row).min(limit)).sum::<f64>()
        };
        let tried =
            by_column.values().map(|&at| cuts[at].index).filter(|&row| own.loss(row) < limit);
        let start = (total(cuts[seed].index), cuts[seed].index);
        let (_, row) =
            tried.map(|row| (total(row), row)).fold(start, |a, b| if b.0 < a.0 { b } else { a });
        for at in by_column.into_values().filter(|&at| leeways[at].loss(row) < limit) {
            waiting.remove(&(leeways[at].first, at));
            cuts[at].index = row;
        }
    }
    Ok(())
}

/// Of cuts in order.
pub(super) fn count_rows(cuts: &[Cut]) -> usize {
    cuts.chunk_by(|a, b| a.index == b.index).count()
}

/// Of cuts in order, one for each row: that of the column which gains most, with the nats of all.
pub(super) fn one_for_each_row(cuts: &[Cut]) -> Vec<Cut> {
    let one = |same: &[Cut]| {
        let best = same.iter().fold(same[0], |a, &b| if b.nats > a.nats + 1e-6 { b } else { a });
        Cut { nats: same.iter().map(|cut| cut.nats).sum(), ..best }
    };
    cuts.chunk_by(|a, b| a.index == b.index).map(one).collect()
}
