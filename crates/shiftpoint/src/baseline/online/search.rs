//! Finding a period in rows that have no clock.

use serde::{Deserialize, Serialize};

use super::Ring;
use super::periodicity::{MIN_REPEATS, period_of};
use crate::numeric::robust::quantile;
use crate::numeric::{max, min};

/// Each of the three resolutions keeps so many values, and so sees periods of a quarter of that.
const VALUES: usize = 512;
/// How many values of one resolution make one of the next.
const FACTOR: u64 = 12;
/// A resolution is searched after each so many values while it fills,
const FIRST_LOOKS: u64 = 64;
/// and later after each so many.
const LATER_LOOKS: [u64; 3] = [8192, 1024, 128];

/// A period in rows, and the values in which it was seen, each of which stands for `span` rows.
pub(super) struct Sighting {
    pub period: f64,
    pub span: u64,
    pub values: Vec<f64>,
    /// Whether it is large beside the faster moves, which a mere alias of them is not.
    pub is_dominant: bool,
}

/// The stream at one resolution.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Resolution {
    /// From each value to the next. Unlike the values, these fit 32 bits at any offset.
    moves: Ring<VALUES, f32>,
    /// The newest three.
    last: [f64; 3],
    /// Of medians of three, towards a value of the next resolution.
    sum: f64,
}

impl Resolution {
    #[inline(always)]
    fn push(&mut self, value: f64) {
        self.moves.push((value - self.last[0]) as f32);
        self.last = [value, self.last[0], self.last[1]];
    }

    /// Oldest first.
    fn values(&self) -> Vec<f64> {
        let mut value = self.last[0];
        let back = |ago| {
            let earlier = value - f64::from(self.moves.ago(ago));
            std::mem::replace(&mut value, earlier)
        };
        let mut values: Vec<f64> = (0..self.moves.len()).map(back).collect();
        values.reverse();
        values
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Search([Resolution; 3]);

impl Search {
    /// From the last values of each resolution, the oldest first.
    pub fn of(values: [Vec<f64>; 3]) -> Self {
        Self(values.map(|values| {
            let mut resolution = Resolution::default();
            for value in values {
                resolution.push(value);
            }
            let open = resolution.moves.count() % FACTOR / 3;
            Resolution { sum: open as f64 * resolution.last[0], ..resolution }
        }))
    }

    /// Fills a gap with the last value, so that the rows around it keep their distance.
    pub(super) fn skip(&mut self) {
        if self.0[0].moves.count() > 0 {
            self.push(self.0[0].last[0]);
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, value: f64) -> Option<Sighting> {
        self.0[0].push(value);
        let count = self.0[0].moves.count();
        if count.is_multiple_of(3) {
            self.add_median(0);
        }
        if count.is_multiple_of(FACTOR) || count.is_multiple_of(FIRST_LOOKS) {
            self.coarsen_and_look()
        } else {
            None
        }
    }

    #[inline(always)]
    fn add_median(&mut self, at: usize) {
        let [a, b, c] = self.0[at].last;
        self.0[at].sum += max(min(a, b), min(max(a, b), c));
    }

    fn coarsen_and_look(&mut self) -> Option<Sighting> {
        let mut sighting = None;
        for (at, later) in LATER_LOOKS.into_iter().enumerate() {
            let count = self.0[at].moves.count();
            if at > 0 && count.is_multiple_of(3) {
                self.add_median(at);
            }
            if count.is_multiple_of(if count <= VALUES as u64 { FIRST_LOOKS } else { later }) {
                sighting = self.look(at).or(sighting);
            }
            if !count.is_multiple_of(FACTOR) {
                break;
            }
            let mean = std::mem::take(&mut self.0[at].sum) / (FACTOR / 3) as f64;
            if let Some(coarser) = self.0.get_mut(at + 1) {
                coarser.push(mean);
            }
        }
        sighting
    }

    /// A period that a finer resolution could have seen is an alias here, and is passed over.
    #[cold]
    fn look(&self, at: usize) -> Option<Sighting> {
        let (values, span) = (self.0[at].values(), FACTOR.pow(at as u32));
        if !values.iter().all(|value| value.is_finite()) || values.len() < FIRST_LOOKS as usize {
            return None;
        }
        let min_period = if at == 0 { 2.0 } else { (VALUES / MIN_REPEATS) as f64 / FACTOR as f64 };
        let (period, error) = period_of(&values).filter(|&(period, _)| period >= min_period)?;
        let (rows, error) = (period * span as f64, error * span as f64);
        let period = if (rows - rows.round()).abs() < error { rows.round() } else { rows };
        let range =
            |mut values: Vec<f64>| quantile(&mut values, 0.95) - quantile(&mut values, 0.05);
        let is_dominant = range(values.clone()) > range(self.0[0].values()) / 2.0;
        Some(Sighting { period, span, values, is_dominant })
    }
}
