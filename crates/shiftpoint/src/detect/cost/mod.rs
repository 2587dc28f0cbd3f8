//! The kinds of segment, each with its code length in nats (Rissanen, 1978).

mod exponential;
mod histogram;
mod linear;

use std::ops::Range;

pub(super) use exponential::Exponential;
pub(super) use histogram::Histogram;
pub(super) use linear::{Linear, Penalty};

/// One or more consecutive observations, summed up.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span<T> {
    pub start: usize,
    pub end: usize,
    pub sums: T,
}

impl<T> Span<T> {
    pub fn len(&self) -> usize {
        self.end - self.start
    }
}

/// A model of segments. The search knows nothing else about them.
pub(super) trait Cost {
    /// What the code length needs to know of a run of observations.
    type Sums: Clone;

    /// Of one or more observations.
    fn sums(&self, places: Range<usize>) -> Self::Sums;

    /// Of a span and the one that follows it.
    fn joined_sums(&self, earlier: &Span<Self::Sums>, later: &Span<Self::Sums>) -> Self::Sums;

    /// The code length of a span as one segment, up to a constant for each observation.
    fn nats(&self, span: &Span<Self::Sums>) -> f64;

    /// The code length of a cut just before a place.
    fn penalty(&self, place: usize) -> f64;

    #[inline(always)]
    fn span(&self, places: Range<usize>) -> Span<Self::Sums> {
        Span { start: places.start, end: places.end, sums: self.sums(places) }
    }

    /// The spans between consecutive edges.
    fn spans(&self, edges: &[usize]) -> Vec<Span<Self::Sums>> {
        edges.windows(2).map(|pair| self.span(pair[0]..pair[1])).collect()
    }

    #[inline(always)]
    fn join(&self, earlier: &Span<Self::Sums>, later: &Span<Self::Sums>) -> Span<Self::Sums> {
        Span { start: earlier.start, end: later.end, sums: self.joined_sums(earlier, later) }
    }

    /// The nats that a cut between two spans saves, net of its penalty.
    fn saving(&self, earlier: &Span<Self::Sums>, later: &Span<Self::Sums>) -> f64 {
        let apart = self.nats(earlier) + self.nats(later) + self.penalty(later.start);
        self.nats(&self.join(earlier, later)) - apart
    }

    /// The code length of consecutive spans as segments.
    fn total(&self, spans: &[Span<Self::Sums>]) -> f64 {
        let cuts = spans.iter().skip(1).map(|span| self.penalty(span.start));
        spans.iter().map(|span| self.nats(span)).chain(cuts).sum()
    }
}

/// The start of each span, and then the end of the last.
pub(super) fn edges<T>(spans: &[Span<T>]) -> Vec<usize> {
    spans.iter().map(|span| span.start).chain(spans.last().map(|span| span.end)).collect()
}
