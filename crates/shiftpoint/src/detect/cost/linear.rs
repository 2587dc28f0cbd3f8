//! A level or a line, with the cycle at its usual height or another, in normal noise whose
//! variance is the segment's own.
//!
//! The code length is the restricted likelihood (Patterson and Thompson, 1971), so that a few rows
//! gain nothing by happening to agree. Autoregressive noise is whitened (Prais and Winsten, 1954):
//! a segment's first row has no row before it, and enters with a weight of its own.

use std::ops::Range;

use super::{Cost, Span};
use crate::baseline::Noise;
use crate::detect::moments::{Moments, Point, Trend};
use crate::detect::options::Context;
use crate::detect::prepare::Column;
use crate::numeric::{max, scalar_ln as ln};

/// In nats.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::detect) struct Penalty {
    pub cut: f64,
    /// The part of that which names the row.
    place: f64,
    /// Of a slope or a height.
    pub parameter: f64,
}

impl Penalty {
    pub fn new(rows: usize, context: Context<'_>) -> Self {
        let (Context { tuning, width, .. }, place) = (context, ln(rows as f64));
        let parameter = place / 2.0 + (tuning.short_rows / rows as f64).powi(2);
        Self { cut: tuning.cut_penalty * place + ln(width as f64), place, parameter }
    }

    /// At a sensitivity other than 1.
    pub fn at(self, sensitivity: f64) -> Self {
        Self { cut: self.cut / sensitivity, place: self.place / sensitivity, ..self }
    }

    /// As if so many rows were one.
    pub fn times(self, rows: f64) -> Self {
        Self { cut: rows * self.cut, place: rows * self.place, parameter: rows * self.parameter }
    }

    /// A change is as likely in one minute as in another, so a cut across a pause is cheap.
    #[inline(always)]
    pub fn across(&self, steps: f64) -> f64 {
        if steps > 2.0 { self.cut - ln(steps / 2.0).min(self.place) } else { self.cut }
    }
}

#[derive(Clone, Copy)]
pub(in crate::detect) struct Linear<'a> {
    pub column: &'a Column,
    pub noise: Noise,
    pub penalty: Penalty,
    /// Variances are coded as shares of the noise's ceiling.
    per_ceiling: f64,
}

impl<'a> Linear<'a> {
    pub fn new(column: &'a Column, noise: Noise, penalty: Penalty) -> Self {
        Self { column, noise, penalty, per_ceiling: noise.ceiling.recip() }
    }

    /// The same without whitening, so that its sums are those of the values themselves.
    pub fn plain(self) -> Self {
        Self { noise: Noise { correlation: 0.0, ..self.noise }, ..self }
    }

    #[inline(always)]
    fn point(&self, at: usize) -> Point {
        let Column { times, values, weights, .. } = self.column;
        let (scale, count) = weights.get(at).map_or((1.0, 1.0), |own| (own.scale, own.count));
        let (weight, count) = (f64::from(scale).powi(2), f64::from(count));
        Point { time: times[at], cycle: self.column.cycle(at), value: values[at], weight, count }
    }

    /// A point less the share of another that the noise remembers.
    #[inline(always)]
    fn innovation(&self, at: usize, before: usize) -> Point {
        let (own, before, share) = (self.point(at), self.point(before), self.noise.correlation);
        Point {
            time: own.time - share * before.time,
            cycle: own.cycle - share * before.cycle,
            value: own.value - share * before.value,
            ..own
        }
    }

    /// The code length of residuals with that sum of squares, after fitting so many parameters.
    #[inline(always)]
    pub fn residual_nats(&self, count: f64, parameters: f64, squares: f64) -> f64 {
        let free = count - parameters;
        let variance = squares / max(free, 1.0) + self.noise.floor;
        max(free, count.min(1.0) - 1.0).max(0.0) / 2.0 * ln(variance * self.per_ceiling)
    }

    /// The least code length of a span, and whether it has a slope and a height of its own.
    #[inline(always)]
    fn best(&self, span: &Span<Moments>) -> (f64, bool, bool) {
        let mut sums = span.sums;
        if self.noise.correlation > 0.0 {
            let first = self.innovation(span.start, span.start);
            let weight = first.weight * self.noise.inflation();
            sums = Moments::point(Point { weight, ..first }).join(&sums);
        }
        let Moments { count, vv, .. } = sums;
        let mut best = (self.residual_nats(count, 1.0, vv), false, false);
        // Over less than half a cycle, a height of its own would only be one more curve.
        let kinds = [(true, false), (false, true), (true, true)];
        for &(sloped, scaled) in
            &kinds[..if sums.cc > 0.0 && 2.0 * span.len() as f64 >= self.column.lengths[0] {
                3
            } else {
                1
            }]
        {
            let extra = f64::from(u8::from(sloped) + u8::from(scaled));
            let (squares, mut penalty) =
                (sums.fit(sloped, scaled).squares, extra * self.penalty.parameter);
            // As ln x < x - 1, most lose without their logarithm.
            if count * (vv - squares) > 2.0 * penalty * (squares + (count - 2.0) * self.noise.floor)
                && count > 1.0 + extra
            {
                // A line across a pause takes a finer slope to state than one over even rows.
                let spread = 12.0 * sums.tt / (sums.weight * (span.len() as f64).powi(2));
                penalty += if sloped && spread > 4.0 { ln(spread / 4.0) / 2.0 } else { 0.0 };
                let nats = self.residual_nats(count, 1.0 + extra, squares) + penalty;
                if nats < best.0 {
                    best = (nats, sloped, scaled);
                }
            }
        }
        best
    }

    /// The model that codes a span best, fitted to its `plain` sums.
    pub fn trend(&self, span: &Span<Moments>, plain: &Moments) -> Trend {
        let (_, sloped, scaled) = self.best(span);
        plain.fit(sloped, scaled)
    }
}

impl Cost for Linear<'_> {
    /// Under autoregressive noise, of the innovations after the first row.
    type Sums = Moments;

    #[inline(always)]
    fn sums(&self, places: Range<usize>) -> Moments {
        let Column { times, values, weights, .. } = self.column;
        if self.noise.correlation > 0.0 {
            Moments::of((places.start + 1..places.end).map(|at| self.innovation(at, at - 1)))
        } else if weights.is_empty() {
            let pairs = times[places.clone()].iter().zip(&values[places]);
            Moments::of(pairs.map(|(&time, &value)| Point {
                time,
                cycle: 0.0,
                value,
                weight: 1.0,
                count: 1.0,
            }))
        } else {
            Moments::of(places.map(|at| self.point(at)))
        }
    }

    #[inline(always)]
    fn joined_sums(&self, earlier: &Span<Moments>, later: &Span<Moments>) -> Moments {
        if self.noise.correlation > 0.0 {
            let between = Moments::point(self.innovation(later.start, later.start - 1));
            between.join(&earlier.sums).join(&later.sums)
        } else {
            earlier.sums.join(&later.sums)
        }
    }

    #[inline(always)]
    fn nats(&self, span: &Span<Moments>) -> f64 {
        self.best(span).0
    }

    #[inline(always)]
    fn penalty(&self, place: usize) -> f64 {
        self.penalty.across(self.column.times[place] - self.column.times[place - 1])
    }
}
