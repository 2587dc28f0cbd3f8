//! Buffers of a fixed size, and the order statistics that are taken of them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::packed::Packed;
use crate::numeric::{max, min};

#[inline(always)]
pub(super) fn median_of_three([a, b, c]: [f64; 3]) -> f64 {
    max(min(a, b), min(max(a, b), c))
}

/// The median of some values. It reorders them.
pub(super) fn median(values: &mut [f64]) -> f64 {
    let (half, is_odd) = (values.len() / 2, values.len() % 2 == 1);
    let (lower, &mut upper, _) = values.select_nth_unstable_by(half, f64::total_cmp);
    if is_odd { upper } else { (lower.iter().copied().fold(f64::MIN, max) + upper) / 2.0 }
}

/// The last `N` values.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Ring<const N: usize> {
    next: u16,
    len: u16,
    values: Packed<f64, N>,
}

impl<const N: usize> Default for Ring<N> {
    fn default() -> Self {
        Self { next: 0, len: 0, values: Packed([0.0; N]) }
    }
}

impl<const N: usize> Ring<N> {
    pub fn len(&self) -> usize {
        usize::from(self.len)
    }

    /// Adds a value, and gives back the one that it displaces.
    #[inline(always)]
    pub fn push(&mut self, value: f64) -> Option<f64> {
        let (at, is_full) = (usize::from(self.next), self.len() == N);
        self.next = if at + 1 == N { 0 } else { self.next + 1 };
        self.len += u16::from(!is_full);
        let old = std::mem::replace(&mut self.values.0[at], value);
        is_full.then_some(old)
    }

    /// Where the value lies that came so many before the newest.
    #[inline(always)]
    pub fn place(&self, ago: usize) -> usize {
        (usize::from(self.next) + N - 1 - ago) % N
    }

    /// The value that came so many before the newest.
    #[inline(always)]
    pub fn ago(&self, ago: usize) -> f64 {
        self.values.0[self.place(ago)]
    }

    pub fn newest_first(&self) -> impl DoubleEndedIterator<Item = f64> + ExactSizeIterator {
        (0..self.len()).map(|ago| self.ago(ago))
    }

    /// The values that two shares of them lie below, the lesser first. There must be a value.
    pub fn quantiles(&self, low: f64, high: f64) -> (f64, f64) {
        let [low, high] = [low, high].map(|share| (share * self.len() as f64) as usize);
        let values = &mut { self.values.0 }[..self.len()];
        let upper = *values.select_nth_unstable_by(high, f64::total_cmp).1;
        (*values[..=high].select_nth_unstable_by(low, f64::total_cmp).1, upper)
    }

    /// The median of those that came so many before the newest. There must be one.
    pub fn median(&self, ago: Range<usize>) -> f64 {
        let (mut values, count) = ([0.0; N], ago.len());
        values.iter_mut().zip(ago).for_each(|(value, ago)| *value = self.ago(ago));
        median(&mut values[..count])
    }

    pub fn clear(&mut self) {
        (self.next, self.len) = (0, 0);
    }

    pub fn is_sound(&self) -> bool {
        let is_placed = if self.len() == N { self.next < self.len } else { self.next == self.len };
        is_placed && self.len() <= N && self.values.0.iter().all(|value| value.is_finite())
    }
}

/// At most `N` evenly spaced values of a stream. The spacing doubles whenever they fill up.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Sample<const N: usize> {
    /// How many to pass over before the next is taken.
    wait: u32,
    doublings: u8,
    pub ring: Ring<N>,
}

impl<const N: usize> Sample<N> {
    const MAX_DOUBLINGS: u8 = 31;

    #[inline(always)]
    pub fn offer(&mut self, value: f64) {
        if self.wait > 0 {
            self.wait -= 1;
            return;
        }
        if self.ring.len() == N && self.doublings < Self::MAX_DOUBLINGS {
            self.thin();
        }
        self.ring.push(value);
        self.wait = (1 << self.doublings) - 1;
    }

    fn thin(&mut self) {
        for value in std::mem::take(&mut self.ring).newest_first().rev().step_by(2) {
            self.ring.push(value);
        }
        self.doublings += 1;
    }

    pub fn clear(&mut self) {
        self.ring.clear();
        (self.wait, self.doublings) = (0, 0);
    }

    pub fn is_sound(&self) -> bool {
        self.doublings <= Self::MAX_DOUBLINGS
            && self.wait < 1 << self.doublings
            && self.ring.is_sound()
    }
}
