//! One time scale: its newest values, those before them, and how far the two usually lie apart.

use serde::{Deserialize, Serialize};

use super::maxima::Maxima;
use super::ring::{Ring, median_of_three};
use super::sorted::Sorted;
use super::tuning;
use crate::numeric::{max, min};

/// How many values must all have moved.
pub(super) const RECENT: usize = 8;
/// How many values they are compared with.
pub(super) const BEFORE: usize = 24;
/// With fewer values before, there is no comparison.
const MIN_BEFORE: usize = 4;
/// The hundredths of the values before that lie on each side of their middle, and of their width.
const MIDDLE: usize = 30;
const WIDTH: usize = 7;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Scale {
    pub recent: Ring<RECENT>,
    /// How many values are still to leave `recent` that are from before the last change.
    stale: u8,
    pub before: Sorted<BEFORE>,
    /// Of the excesses that were no change.
    pub excesses: Maxima,
}

impl Scale {
    /// Takes a value, and says whether there is enough to compare.
    #[inline(always)]
    pub fn push(&mut self, value: f64) -> bool {
        match self.recent.push(value) {
            Some(_) if self.stale > 0 => self.stale -= 1,
            Some(older) => self.before.push(older),
            None => {}
        }
        self.is_ready()
    }

    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        self.before.len() >= MIN_BEFORE
    }

    /// The value for the next coarser scale.
    #[inline(always)]
    pub fn coarser(&self) -> f64 {
        median_of_three([0, 1, 2].map(|ago| self.recent.ago(ago)))
    }

    /// The least and the greatest of the newest few values.
    #[inline(always)]
    pub fn extremes(&self, count: usize) -> (f64, f64) {
        let newest = self.recent.ago(0);
        let others = (1..count).map(|ago| self.recent.ago(ago));
        others.fold((newest, newest), |(low, high), x| (min(low, x), max(high, x)))
    }

    /// The least and the greatest of the middle of the values before.
    #[inline(always)]
    pub fn middle(&self) -> (f64, f64) {
        self.before.band(MIDDLE)
    }

    /// How far the newest few values all lie above that middle, or below it.
    #[inline(always)]
    pub fn excess(&self, count: usize) -> f64 {
        let ((lowest, highest), (low, high)) = (self.extremes(count), self.middle());
        max(lowest - high, 0.0) + min(highest - low, 0.0)
    }

    /// How far the width of the values before reaches past their middle, on the side of an excess.
    #[inline(always)]
    pub fn tail(&self, excess: f64) -> f64 {
        let ((low, high), (lowest, highest)) = (self.middle(), self.before.band(WIDTH));
        if excess > 0.0 { highest - high } else { low - lowest }
    }

    /// The range of the values before, less the odd spike.
    #[inline(always)]
    pub fn width(&self) -> f64 {
        let (low, high) = self.before.band(WIDTH);
        high - low
    }

    /// From 1 up: the fewer values there are before, the less sure their middle is.
    #[inline(always)]
    pub fn doubt(&self) -> f64 {
        match self.before.len() {
            BEFORE => 1.0,
            len => (BEFORE as f64 / len as f64).sqrt().sqrt(),
        }
    }

    /// What stands in for the usual excess until that is known: more, the fewer values there are.
    #[inline(always)]
    pub fn guess(&self) -> f64 {
        let (low, high) = self.before.band(0);
        tuning::FIRST_RANGES * (high - low) * (BEFORE as f64 / self.before.len() as f64)
    }

    /// Keeps the recent values from ever counting as values before.
    pub fn hold(&mut self) {
        self.stale = RECENT as u8;
    }

    /// Forgets all the values before.
    pub fn clear(&mut self) {
        (self.before, self.stale) = (Sorted::default(), 0);
    }

    /// Forgets the values from before row `start`. Each stands for `span` of the `rows` so far.
    pub fn restart(&mut self, start: u64, rows: u64, span: u64) {
        let (first, first_recent) =
            (start.div_ceil(span), (rows / span).saturating_sub(RECENT as u64));
        self.before.keep(first_recent.saturating_sub(first) as usize);
        self.stale = self.stale.max(first.saturating_sub(first_recent) as u8);
    }

    /// Whether it can be what so many values left.
    pub fn is_sound(&self, values: u64) -> bool {
        self.recent.is_sound()
            && self.before.is_sound()
            && self.excesses.is_sound()
            && self.recent.len() as u64 == values.min(RECENT as u64)
            && (self.recent.len() == RECENT || self.before.len() == 0)
    }
}
