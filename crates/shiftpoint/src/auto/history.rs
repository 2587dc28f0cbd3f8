//! The last few hundred rows, for a closer look at a candidate.

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Kind};
use super::packed::Packed;
use super::ring::{Ring, median_of_three};
use crate::numeric::{max, min};

/// How many rows back a change can be placed.
pub(super) const LOOKBACK: usize = 288;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct History {
    /// What the cycles left of each row.
    residuals: Ring<LOOKBACK>,
    /// What they added to it, in the same places. Absent until they add anything.
    expected: Option<Box<Packed<f32, LOOKBACK>>>,
}

impl History {
    #[inline(always)]
    pub fn push(&mut self, residual: f64, expected: f64) {
        self.residuals.push(residual);
        if expected != 0.0 || self.expected.is_some() {
            let all = self.expected.get_or_insert_with(|| Box::new(Packed([0.0; LOOKBACK])));
            all.0[self.residuals.place(0)] = expected as f32;
        }
    }

    fn expected(&self, ago: usize) -> f64 {
        self.expected.as_ref().map_or(0.0, |all| all.0[self.residuals.place(ago)].into())
    }

    /// How many of the newest rows are of a candidate's new regime: from `min_rows` to `max_rows`.
    pub fn rows_of(&self, candidate: &Candidate, min_rows: usize, max_rows: usize) -> usize {
        // A move counts for so many mean moves at most, since it may be a spike.
        const MAX_MOVE: f64 = 3.0;
        // Ties go to the later row, whatever the data's units do to the last bits.
        const TIE: f64 = 1e-5;
        let (rows, size) = (&self.residuals, candidate.size());
        let (old, new) = (libm::exp(candidate.old), libm::exp(candidate.new));
        let gain = |ago: usize| match candidate.kind {
            Kind::Level => candidate.progress(rows.ago(ago)).clamp(0.0, 1.0) - 0.5,
            // The log-likelihood ratio of exponential moves.
            Kind::Spread => {
                let step = (rows.ago(ago) - rows.ago(ago + 1)).abs();
                step.min(MAX_MOVE * old.max(new)) * (1.0 / old - 1.0 / new) - size
            }
        };
        let (mut sum, mut best) = (0.0, (0.0, 1));
        for count in 1..=max_rows.min(rows.len() - 1) {
            sum += gain(count - 1);
            if count <= min_rows || sum > best.0 + TIE {
                best = (sum, count);
            }
        }
        best.1
    }

    /// The share of a move of level that came within `side` rows of its index, `age` rows ago.
    pub fn abruptness(&self, candidate: &Candidate, age: usize, side: usize) -> f64 {
        let rows = &self.residuals;
        let side = side.min(age).min(rows.len().saturating_sub(age));
        if candidate.kind == Kind::Spread || side == 0 {
            return 1.0;
        }
        (rows.median(age - side..age) - rows.median(age..age + side)) / candidate.size()
    }

    /// The range of what the cycles added to the newest rows.
    pub fn cycle_range(&self, rows: usize) -> f64 {
        let expected = (0..rows.min(self.residuals.len())).map(|ago| self.expected(ago));
        let widen = |(low, high), x| (min(low, x), max(high, x));
        let (low, high) = expected.fold((f64::MAX, f64::MIN), widen);
        max(high - low, 0.0)
    }

    /// Whether the rows as they were given kept their level through a candidate of `age` rows.
    /// Then it was the cycle that moved, and the stream that did not follow.
    pub fn stood_still(&self, candidate: &Candidate, age: usize) -> bool {
        if age + 3 > self.residuals.len() {
            return false;
        }
        let given = |ago| self.residuals.ago(ago) + self.expected(ago);
        let level = median_of_three([age, age + 1, age + 2].map(given));
        let has_moved = |ago: &usize| (given(*ago) - level).abs() > candidate.size().abs() / 2.0;
        (0..age).filter(has_moved).count() <= age / 10
    }

    /// By what share the cycle has grown, if that explains the newest `rows` about as well as a
    /// step `age` rows ago.
    pub fn cycle_growth(&self, candidate: &Candidate, age: usize, rows: usize) -> Option<f64> {
        const NEARLY: f64 = 0.9;
        let rows = rows.min(self.residuals.len());
        let moved = |ago| candidate.progress(self.residuals.ago(ago)).clamp(-1.0, 2.0);
        let (_, by_step) = regress(rows, &|ago| f64::from(ago < age), &moved);
        let growth_of = |cycle: &dyn Fn(usize) -> f64| {
            let (growth, by_cycle) = regress(rows, &|ago| cycle(ago) / candidate.size(), &moved);
            (by_cycle > NEARLY * by_step).then_some(growth)
        };
        growth_of(&|ago| self.expected(ago)).or_else(|| {
            // A quiet day, such as a first Saturday, leaves its usual course slowly from the trough.
            let all = (0..self.residuals.len()).map(|ago| self.expected(ago));
            let trough = all.fold(f64::MAX, f64::min);
            let since = |ago| if ago < age { self.expected(ago) - trough } else { 0.0 };
            candidate.is_gradual.then(|| growth_of(&since))?
        })
    }

    pub fn is_sound(&self, rows: u64) -> bool {
        self.residuals.is_sound() && self.residuals.len() as u64 == rows.min(LOOKBACK as u64)
    }
}

/// The least-squares slope of `y` on `x`, and the sum of squares that it explains.
fn regress(count: usize, x: &dyn Fn(usize) -> f64, y: &dyn Fn(usize) -> f64) -> (f64, f64) {
    let mean = (0..count).map(x).sum::<f64>() / count as f64;
    let (mut squares, mut products) = (0.0, 0.0);
    for at in 0..count {
        let centred = x(at) - mean;
        (squares, products) = (squares + centred * centred, products + centred * y(at));
    }
    if squares > 0.0 { (products / squares, products * products / squares) } else { (0.0, 0.0) }
}
