//! Finding a period in rows that have no clock.

use serde::{Deserialize, Serialize};

use super::periodicity::{MIN_REPEATS, period_of};
use super::ring::{Ring, median_of_three};

/// Each of the three resolutions keeps so many values, and so sees periods of a quarter of that.
const VALUES: usize = 512;
/// How many values of one resolution make one of the next.
const FACTOR: u64 = 12;
/// It looks when a resolution has had these many values, and later ever so often.
const FIRST_LOOKS: [u64; 6] = [64, 128, 192, 256, 384, 512];
const LATER_LOOKS: [u64; 3] = [4096, 512, 128];

/// A period in rows, and the values in which it was seen, each of which stands for `span` rows.
pub(super) struct Sighting {
    pub period: f64,
    pub span: u64,
    pub values: Vec<f64>,
    /// Whether it is large beside the faster moves, which a mere alias of them is not.
    pub is_dominant: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Search([Ring<VALUES>; 3]);

impl Search {
    /// Takes the last of so many rows.
    #[inline(always)]
    pub fn push(&mut self, rows: u64, value: f64) -> Option<Sighting> {
        self.0[0].push(value);
        if rows.is_multiple_of(4) { self.coarsen_and_look(rows) } else { None }
    }

    fn coarsen_and_look(&mut self, rows: u64) -> Option<Sighting> {
        let mut sighting = None;
        for (at, span) in [1, FACTOR, FACTOR * FACTOR].into_iter().enumerate() {
            if !rows.is_multiple_of(span) {
                break;
            }
            if at > 0 {
                let finer = &self.0[at - 1];
                let median =
                    |ago| median_of_three([ago, ago + 1, ago + 2].map(|ago| finer.ago(ago)));
                let sum: f64 = (0..FACTOR as usize).step_by(3).map(median).sum();
                self.0[at].push(sum / (FACTOR / 3) as f64);
            }
            let count = rows / span;
            if count.is_multiple_of(LATER_LOOKS[at])
                || (count <= VALUES as u64 && FIRST_LOOKS.contains(&count))
            {
                sighting = self.look(at, span).or(sighting);
            }
        }
        sighting
    }

    /// A period that a finer resolution could have seen is an alias here, and is passed over.
    #[cold]
    fn look(&self, at: usize, span: u64) -> Option<Sighting> {
        let values: Vec<f64> = self.0[at].newest_first().rev().collect();
        let min_period = if at == 0 { 2.0 } else { (VALUES / MIN_REPEATS) as f64 / FACTOR as f64 };
        let (period, error) = period_of(&values).filter(|&(period, _)| period >= min_period)?;
        let (rows, error) = (period * span as f64, error * span as f64);
        let period = if (rows - rows.round()).abs() < error { rows.round() } else { rows };
        let range = |at: usize| {
            let (low, high) = self.0[at].quantiles(0.05, 0.95);
            high - low
        };
        Some(Sighting { period, span, values, is_dominant: range(at) > range(0) / 2.0 })
    }

    pub fn is_sound(&self) -> bool {
        self.0.iter().all(Ring::is_sound)
    }
}
