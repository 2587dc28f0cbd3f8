//! Runs of rows, summed up so that two can be joined without reading them again.

use std::ops::Range;

use super::column::Column;
use super::cost::{Code, Coder};
use crate::numeric::max;

/// Weighted means of times and values, and sums of products about them.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Moments {
    pub weight: f64,
    pub time: f64,
    pub value: f64,
    pub time_squares: f64,
    pub products: f64,
    pub squares: f64,
}

/// A level or a line through some rows.
#[derive(Debug, Clone, Copy)]
pub(super) struct Line {
    pub moments: Moments,
    pub slope: f64,
    /// Of the rows about it.
    pub variance: f64,
}

impl Moments {
    pub fn point([time, value]: [f64; 2], weight: f64) -> Self {
        Self { weight, time, value, ..Self::default() }
    }

    /// Sums are taken about the first point, so that an offset costs no precision.
    #[inline]
    pub fn of(mut points: impl Iterator<Item = [f64; 2]>) -> Self {
        let Some(first) = points.next() else { return Self::default() };
        let sums = points.fold(Self::point([0.0; 2], 1.0), |sums, [time, value]| {
            let (time, value) = (time - first[0], value - first[1]);
            Self {
                weight: sums.weight + 1.0,
                time: sums.time + time,
                value: sums.value + value,
                time_squares: sums.time_squares + time * time,
                products: sums.products + time * value,
                squares: sums.squares + value * value,
            }
        });
        let (time, value) = (sums.time / sums.weight, sums.value / sums.weight);
        Self {
            weight: sums.weight,
            time: first[0] + time,
            value: first[1] + value,
            time_squares: max(sums.time_squares - sums.time * time, 0.0),
            products: sums.products - sums.time * value,
            squares: max(sums.squares - sums.value * value, 0.0),
        }
    }

    pub fn join(self, other: Self) -> Self {
        let weight = self.weight + other.weight;
        let (time, value) = (other.time - self.time, other.value - self.value);
        let share = other.weight / weight;
        let between = self.weight * share;
        Self {
            weight,
            time: self.time + share * time,
            value: self.value + share * value,
            time_squares: self.time_squares + other.time_squares + between * time * time,
            products: self.products + other.products + between * time * value,
            squares: self.squares + other.squares + between * value * value,
        }
    }

    /// By least squares.
    pub fn line(self, sloped: bool) -> Line {
        let slope =
            if sloped && self.time_squares > 0.0 { self.products / self.time_squares } else { 0.0 };
        Line {
            moments: self,
            slope,
            variance: (self.squares - slope * self.products).max(0.0) / self.weight,
        }
    }
}

impl Line {
    pub fn at(&self, time: f64) -> f64 {
        self.moments.value + self.slope * (time - self.moments.time)
    }
}

/// One or more consecutive places of a column.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub start: usize,
    pub end: usize,
    pub moments: Moments,
    /// Of the rows after the first.
    innovations: Moments,
}

impl Span {
    pub fn new(column: &Column, Range { start, end }: Range<usize>) -> Self {
        let moments = Moments::of((start..end).map(|at| [column.times[at], column.values[at]]));
        let innovations = Moments::of((start + 1..end).map(|at| column.innovation(at)));
        Self { start, end, moments, innovations }
    }

    /// The spans between consecutive edges.
    pub fn between(column: &Column, edges: &[usize]) -> Vec<Self> {
        edges.windows(2).map(|pair| Self::new(column, pair[0]..pair[1])).collect()
    }

    pub fn len(&self) -> usize {
        self.end - self.start
    }

    /// With the span that follows it.
    pub fn join(&self, later: &Self, column: &Column) -> Self {
        let seam = Moments::point(column.innovation(later.start), 1.0);
        Self {
            start: self.start,
            end: later.end,
            moments: self.moments.join(later.moments),
            innovations: seam.join(self.innovations).join(later.innovations),
        }
    }

    pub fn code(&self, column: &Column, slope_penalty: f64) -> Code {
        let coder = Coder::new(column.noise, slope_penalty);
        let opening = Moments::point(column.opening(self.start), coder.opening_weight);
        coder.code(self.len() as f64, opening.join(self.innovations))
    }

    /// The nats that a cut between it and the next saves, before its price.
    pub fn gain(&self, later: &Self, column: &Column, slope_penalty: f64) -> f64 {
        let [joined, before, after] = [&self.join(later, column), self, later]
            .map(|span| span.code(column, slope_penalty).nats);
        joined - before - after
    }

    /// The time halfway between its first row and the one before.
    pub fn opening_time(&self, column: &Column) -> f64 {
        (column.times[self.start - 1] + column.times[self.start]) / 2.0
    }
}
