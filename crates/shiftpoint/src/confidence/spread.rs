//! A change of standard deviation, judged from the squared residuals.

use std::ops::RangeInclusive;

use super::long_run::LongRun;
use super::side::Sides;
use super::{Evidence, permutation, profile};
use crate::numeric::{dot, min};

/// A variance counts as at least this share of the pooled one, or two equal rows would be certain.
const FLOOR: f64 = 1e-3;

/// The squared residuals of both sides.
struct Squares {
    values: Vec<f64>,
    sums: [f64; 2],
    counts: [f64; 2],
    /// Their long-run variance, over what it is in normal white noise; at least 1.
    dispersion: f64,
    freedom: f64,
}

impl Squares {
    fn of(sides: &Sides<'_>, reach: f64) -> Self {
        let (cut, counts) = (sides.cut, sides.counts());
        let square = |(row, (time, value)): (usize, (f64, f64))| {
            min((value - sides.each[usize::from(row >= cut)].line.at(time)).abs(), reach).powi(2)
        };
        let values: Vec<_> = sides.series.rows().enumerate().map(square).collect();
        let sums: [f64; 2] = [values[..cut].iter().sum(), values[cut..].iter().sum()];
        let relative = |(row, square): (usize, &f64)| {
            let side = usize::from(row >= cut);
            if sums[side] > 0.0 { square * counts[side] / sums[side] - 1.0 } else { 0.0 }
        };
        let residuals: Vec<_> = values.iter().enumerate().map(relative).collect();
        let LongRun { inflation, freedom } = LongRun::of(&residuals, 2);
        let dispersion =
            (inflation * dot(&residuals, &residuals) / (2 * values.len()) as f64).max(1.0);
        Self { values, sums, counts, dispersion, freedom }
    }

    /// Clipped as the noisier side is.
    fn clipped(sides: &Sides<'_>) -> Self {
        Self::of(sides, sides.each[0].reach.max(sides.each[1].reach))
    }

    /// Twice the normal log likelihood ratio of a cut, with this count and sum before it.
    fn gain(&self, count: f64, sum: f64) -> f64 {
        let (rows, total) = (self.values.len() as f64, self.sums[0] + self.sums[1]);
        let side =
            |count: f64, sum: f64| -count * libm::log((sum / count * rows / total).max(FLOOR));
        if total > 0.0 { side(count, sum) + side(rows - count, total - sum) } else { 0.0 }
    }

    fn z(&self) -> f64 {
        (self.gain(self.counts[0], self.sums[0]).max(0.0) / self.dispersion).sqrt()
    }

    fn rows(&self, cut: usize, drop: f64) -> RangeInclusive<usize> {
        let own = (self.counts[0], self.sums[0]);
        let moving = |(count, sum): &mut (f64, f64), (rows, square): (f64, f64)| {
            (*count, *sum) = (*count + rows, *sum + square);
            Some(self.gain(*count, *sum))
        };
        let earlier = self.values[1..cut].iter().rev().map(|square| (-1.0, -square));
        let later = self.values[cut..self.values.len() - 1].iter().map(|&square| (1.0, square));
        let (earlier, later) = (earlier.scan(own, moving), later.scan(own, moving));
        profile::likely(
            cut,
            self.gain(own.0, own.1),
            earlier,
            later,
            [2.0 * drop * self.dispersion; 2],
        )
    }
}

/// As strong as both the likelihood ratio and a permutation test find it.
pub(super) fn z(sides: &Sides<'_>) -> f64 {
    checked_z(&Squares::clipped(sides), sides.cut)
}

fn checked_z(squares: &Squares, cut: usize) -> f64 {
    let sizes: Vec<_> = squares.values.iter().map(|square| square.sqrt()).collect();
    squares.z().min(permutation::z(&sizes, cut))
}

/// The evidence, and the rows where the change may be.
pub(super) fn judge(sides: &Sides<'_>, drop: f64) -> (Evidence, RangeInclusive<usize>) {
    // A standard deviation counts the tails in full, and so must its error.
    let (whole, clipped) = (Squares::of(sides, f64::INFINITY), Squares::clipped(sides));
    let variances = [0, 1].map(|at| whole.sums[at] / whole.counts[at]);
    let of_each = [0, 1].map(|at| variances[at] / (2.0 * whole.counts[at]));
    let error = ((of_each[0] + of_each[1]) * whole.dispersion).sqrt();
    let evidence = Evidence {
        before: variances[0].sqrt(),
        after: variances[1].sqrt(),
        error: if sides.freedom > 0.0 { error } else { f64::INFINITY },
        freedom: whole.freedom.min(whole.counts[0].min(whole.counts[1])),
        z: checked_z(&clipped, sides.cut),
    };
    (evidence, clipped.rows(sides.cut, drop))
}
