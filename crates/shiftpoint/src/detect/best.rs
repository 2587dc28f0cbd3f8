//! The best so many cuts among candidates, by segment neighbourhoods (Auger and Lawrence, 1989).

use std::ops::Range;

use super::cost::{Cost, Linear, Span};
use super::fit::Fit;
use super::moments::Moments;
use super::options::Context;
use super::{Cut, CutKind, describe, search};
use crate::Result;

/// The search is exact among this many candidates. Of more, the weakest are dropped first.
const MAX_CANDIDATES: usize = 200;

/// Every column, cut at the same rows.
struct Columns<'a>(Vec<(Linear<'a>, f64)>);

impl Cost for Columns<'_> {
    /// Nothing for a column that has no observation there.
    type Sums = Vec<Option<Span<Moments>>>;

    fn sums(&self, rows: Range<usize>) -> Self::Sums {
        let span = |(own, _): &(Linear<'_>, f64)| {
            let places = own.column.place(rows.start)..own.column.place(rows.end);
            (!places.is_empty()).then(|| own.span(places))
        };
        self.0.iter().map(span).collect()
    }

    fn joined_sums(&self, earlier: &Span<Self::Sums>, later: &Span<Self::Sums>) -> Self::Sums {
        let pairs = self.0.iter().zip(earlier.sums.iter().zip(&later.sums));
        pairs
            .map(|((own, _), (a, b))| a.zip(*b).map(|(a, b)| own.join(&a, &b)).or(*a).or(*b))
            .collect()
    }

    fn nats(&self, span: &Span<Self::Sums>) -> f64 {
        let each = self.0.iter().zip(&span.sums);
        each.filter_map(|((own, inflation), span)| Some(own.nats(span.as_ref()?) / inflation)).sum()
    }

    fn penalty(&self, _: usize) -> f64 {
        0.0
    }
}

/// Chooses `count` of some cuts, one for each row, and fits every column to those alone.
pub(super) fn cuts(
    fits: &mut [Fit],
    candidates: &[Cut],
    count: usize,
    rows: usize,
    context: Context<'_>,
) -> Result<Vec<Cut>> {
    if candidates.len() <= count {
        return Ok(candidates.to_vec());
    }
    let mut cuts = choose(fits, candidates.to_vec(), count, rows, context)?;
    let edges: Vec<_> =
        [0].into_iter().chain(cuts.iter().map(|cut| cut.index)).chain([rows]).collect();
    for fit in fits.iter_mut() {
        let mut places: Vec<_> = edges.iter().map(|&row| fit.column.place(row)).collect();
        places.dedup();
        fit.pieces = places.windows(2).map(|pair| fit.piece(pair[0], pair[1])).collect();
    }
    for cut in cuts.iter_mut().filter(|cut| cut.kind != CutKind::Shape) {
        let (fit, place) = (&fits[cut.column], fits[cut.column].column.place(cut.index));
        if 0 < place && place < fit.column.len() {
            let (earlier, later) = (fit.piece_at(place - 1), fit.piece_at(place));
            let nats = fit.plain().saving(&earlier.span, &later.span) / fit.noise.inflation();
            *cut = Cut {
                index: cut.index,
                nats,
                ..describe::cut(fit, cut.column, earlier, later, context.tuning)
            };
        }
    }
    Ok(cuts)
}

fn choose(
    fits: &[Fit],
    mut cuts: Vec<Cut>,
    count: usize,
    rows: usize,
    context: Context<'_>,
) -> Result<Vec<Cut>> {
    let cost = Columns(fits.iter().map(|fit| (fit.plain(), fit.noise.inflation())).collect());
    // The columns' code length does not see a change of shape.
    let bonus = |cut: &Cut| if cut.kind == CutKind::Shape { cut.nats } else { 0.0 };
    let edges: Vec<_> =
        [0].into_iter().chain(cuts.iter().map(|cut| cut.index)).chain([rows]).collect();
    let mut spans = cost.spans(&edges);
    let saving = |spans: &[Span<_>], cuts: &[Cut], at: usize| {
        cost.saving(&spans[at], &spans[at + 1]) + bonus(&cuts[at])
    };
    let mut savings: Vec<_> = (0..cuts.len()).map(|at| saving(&spans, &cuts, at)).collect();
    while let Some(at) = search::least(&savings).filter(|_| cuts.len() > count.max(MAX_CANDIDATES))
    {
        context.interrupt.check()?;
        let later = spans.remove(at + 1);
        spans[at] = cost.join(&spans[at], &later);
        cuts.remove(at);
        savings.remove(at);
        (at.saturating_sub(1)..cuts.len().min(at + 1))
            .for_each(|at| savings[at] = saving(&spans, &cuts, at));
    }
    if cuts.len() == count {
        return Ok(cuts);
    }
    // For each end and number of cuts: the least code length, and where its last segment starts.
    let mut best = vec![vec![(f64::INFINITY, 0); count + 1]; spans.len() + 1];
    for start in 0..spans.len() {
        context.interrupt.check()?;
        let mut span = spans[start].clone();
        for end in start + 1..=spans.len() {
            let nats = cost.nats(&span);
            if start == 0 {
                best[end][0] = (nats, 0);
            }
            for used in (1..=count).filter(|_| start > 0) {
                let total = best[start][used - 1].0 + nats - bonus(&cuts[start - 1]);
                if total < best[end][used].0 {
                    best[end][used] = (total, start);
                }
            }
            span = spans.get(end).map_or(span.clone(), |next| cost.join(&span, next));
        }
    }
    let (mut chosen, mut end) = (Vec::new(), spans.len());
    for used in (1..=count).rev() {
        end = best[end][used].1;
        chosen.push(cuts[end - 1]);
    }
    chosen.reverse();
    Ok(chosen)
}
