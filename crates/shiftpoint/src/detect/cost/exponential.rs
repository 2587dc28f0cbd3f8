//! A line in the logarithm of the distance from a fitted origin: growth, decay or a warm-up.
//!
//! The model is `origin + size * exp(rate * time)`, in noise whose variance may also grow
//! exponentially. Where a level or a line codes a segment shorter, that is used.

use std::ops::Range;

use super::{Cost, Linear, Span};
use crate::detect::moments::{Moments, Trend};
use crate::detect::prepare::MIN_SEGMENT_ROWS;
use crate::numeric::scalar_ln as ln;

/// A segment is summed up in this many pieces, over each of which the curve is nearly straight.
const PIECES: usize = 48;
/// The slope changes by at most e to this power within a segment.
const MAX_GROWTH: f64 = 40.0;
const GOLDEN_STEPS: usize = 14;

pub(in crate::detect) struct Exponential<'a> {
    /// Without whitening.
    pub linear: Linear<'a>,
    /// Of the rate.
    pub penalty: f64,
}

impl Exponential<'_> {
    /// The least code length of some observations, and the curve if that has it.
    pub fn best(&self, places: Range<usize>) -> (f64, Option<Trend>) {
        let (start, rows) = (places.start, places.len());
        let count = (rows / (MIN_SEGMENT_ROWS + 1)).clamp(1, PIECES);
        let piece = |at: usize| {
            self.linear.sums(start + at * rows / count..start + (at + 1) * rows / count)
        };
        let pieces: Vec<_> = (0..count).map(piece).collect();
        let sums = pieces[1..].iter().fold(pieces[0], |all, piece| all.join(piece));
        let mut best = (self.linear.nats(&Span { start, end: places.end, sums }), None);
        if count < MIN_SEGMENT_ROWS {
            return best;
        }
        let parameter = self.linear.penalty.parameter;
        let growth = self.growth_of_noise(&pieces);
        // Growth that would save less than half a parameter is not tried.
        let grows = growth * growth * sums.tt / 4.0 > parameter / 2.0;
        for growth in [Some(0.0), grows.then_some(growth)].into_iter().flatten() {
            let weights: Vec<_> =
                pieces.iter().map(|own| libm::exp(growth * (sums.time - own.time))).collect();
            let curve = best_curve(&pieces, &weights, sums.time);
            let penalty = self.penalty + parameter * if growth == 0.0 { 1.0 } else { 2.0 };
            let nats = self.linear.residual_nats(sums.count, 3.0, curve.squares) + penalty;
            if nats < best.0 {
                best = (nats, Some(curve));
            }
        }
        best
    }

    /// The slope of the logarithm of the pieces' variances.
    fn growth_of_noise(&self, pieces: &[Moments]) -> f64 {
        let point = |own: &Moments| {
            let value = ln(own.fit(true, false).squares / own.count + self.linear.noise.floor);
            Moments { count: 1.0, weight: 1.0, time: own.time, value, ..Moments::default() }
        };
        let all = pieces[1..].iter().fold(point(&pieces[0]), |all, own| all.join(&point(own)));
        let limit = MAX_GROWTH / (pieces[pieces.len() - 1].time - pieces[0].time);
        all.fit(true, false).slope.clamp(-limit, limit)
    }
}

/// By a grid and then a golden-section search over the rate.
fn best_curve(pieces: &[Moments], weights: &[f64], middle: f64) -> Trend {
    const GOLDEN: f64 = 0.381_966;
    let span = pieces[pieces.len() - 1].time - pieces[0].time;
    let fit = |place: f64| curve(pieces, weights, middle, libm::sinh(place) / span);
    let step = libm::asinh(MAX_GROWTH) / 3.0;
    let grid = [-2.5, -1.5, -0.5, 0.5, 1.5, 2.5].map(|at| (at * step, fit(at * step)));
    let (mut place, mut best) =
        grid.into_iter().fold(grid[0], |a, b| if b.1.squares < a.1.squares { b } else { a });
    let (mut low, mut high) = (place - step, place + step);
    for _ in 0..GOLDEN_STEPS {
        let is_up = high - place > place - low;
        let next = place + GOLDEN * (if is_up { high } else { low } - place);
        let own = fit(next);
        if own.squares < best.squares {
            *(if is_up { &mut low } else { &mut high }) = place;
            (place, best) = (next, own);
        } else {
            *(if is_up { &mut high } else { &mut low }) = next;
        }
    }
    best
}

/// Least squares at one rate: a line in the time as that rate stretches it.
fn curve(pieces: &[Moments], weights: &[f64], middle: f64, rate: f64) -> Trend {
    let stretched = |(own, &weight): (&Moments, &f64)| {
        let slope = libm::exp(rate * (own.time - middle));
        Moments {
            weight: weight * own.weight,
            time: (slope - 1.0) / rate + slope * rate * own.tt / own.weight / 2.0,
            tt: weight * own.tt * slope * slope,
            tv: weight * own.tv * slope,
            vv: weight * own.vv,
            ..*own
        }
    };
    let all = pieces.iter().zip(weights).map(stretched).reduce(|all, own| all.join(&own));
    let line = all.unwrap_or_default().fit(true, false);
    Trend { time: middle, level: line.at(0.0), rate, ..line }
}

impl Cost for Exponential<'_> {
    /// The rate is fitted to the rows anew each time.
    type Sums = ();

    fn sums(&self, _: Range<usize>) {}

    fn joined_sums(&self, _: &Span<()>, _: &Span<()>) {}

    fn nats(&self, span: &Span<()>) -> f64 {
        self.best(span.start..span.end).0
    }

    fn penalty(&self, place: usize) -> f64 {
        self.linear.penalty(place)
    }
}
