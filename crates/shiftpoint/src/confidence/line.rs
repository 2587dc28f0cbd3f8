//! Levels and lines, by least squares.

use std::ops::{Add, Neg};

/// A level is a line with no slope.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Line {
    pub time: f64,
    /// At that time.
    pub level: f64,
    pub slope: f64,
}

impl Line {
    #[inline]
    pub fn at(self, time: f64) -> f64 {
        self.level + self.slope * (time - self.time)
    }
}

/// Sums over rows, whose times and values should lie about zero.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sums {
    pub count: f64,
    t: f64,
    tt: f64,
    x: f64,
    tx: f64,
}

impl Sums {
    #[inline]
    pub fn of_row((t, x): (f64, f64)) -> Self {
        Self { count: 1.0, t, tt: t * t, x, tx: t * x }
    }

    pub fn of(rows: impl Iterator<Item = (f64, f64)>) -> Self {
        rows.map(Self::of_row).fold(Self::default(), Add::add)
    }

    /// The times' sum of squares about their mean.
    pub fn spread(self) -> f64 {
        self.tt - self.t * self.t / self.count
    }

    /// Through the mean time.
    pub fn line(self, sloped: bool) -> Line {
        let (time, level) = (self.t / self.count, self.x / self.count);
        let has_slope = sloped && self.spread() > 1e-9 * self.tt;
        let slope = if has_slope { (self.tx - time * self.x) / self.spread() } else { 0.0 };
        Line { time, level, slope }
    }

    /// The sum of squares that the line explains.
    pub fn explained(self, sloped: bool) -> f64 {
        let of_slope = if sloped { self.line(true).slope.powi(2) * self.spread() } else { 0.0 };
        self.x * self.x / self.count + of_slope
    }
}

impl Add for Sums {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            t: self.t + other.t,
            tt: self.tt + other.tt,
            x: self.x + other.x,
            tx: self.tx + other.tx,
        }
    }
}

impl Neg for Sums {
    type Output = Self;

    fn neg(self) -> Self {
        Self { count: -self.count, t: -self.t, tt: -self.tt, x: -self.x, tx: -self.tx }
    }
}
