//! A sliding window whose quantiles can be read at once.

use serde::{Deserialize, Serialize};

use super::ring::Ring;
use crate::numeric::{max, min};

/// The last `N` values, also kept in order.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "Ring<N>", into = "Ring<N>")]
pub(super) struct Sorted<const N: usize> {
    /// Filled up with infinity.
    sorted: [f64; N],
    ring: Ring<N>,
}

impl<const N: usize> From<Ring<N>> for Sorted<N> {
    fn from(ring: Ring<N>) -> Self {
        let mut sorted = [f64::INFINITY; N];
        sorted.iter_mut().zip(ring.newest_first()).for_each(|(to, from)| *to = from);
        sorted.sort_unstable_by(f64::total_cmp);
        Self { sorted, ring }
    }
}

impl<const N: usize> From<Sorted<N>> for Ring<N> {
    fn from(sorted: Sorted<N>) -> Self {
        sorted.ring
    }
}

impl<const N: usize> Default for Sorted<N> {
    fn default() -> Self {
        Self { sorted: [f64::INFINITY; N], ring: Ring::default() }
    }
}

impl<const N: usize> Sorted<N> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.ring.len()
    }

    /// Takes out the oldest and puts in the newest without a branch, which would be mispredicted.
    #[inline(always)]
    pub fn push(&mut self, value: f64) {
        let old = self.ring.push(value).unwrap_or(f64::INFINITY);
        let mut rest = [f64::INFINITY; N];
        for (rest, pair) in rest.iter_mut().zip(self.sorted.windows(2)) {
            *rest = if pair[0] < old { pair[0] } else { pair[1] };
        }
        self.sorted[0] = min(rest[0], value);
        for (sorted, pair) in self.sorted[1..].iter_mut().zip(rest.windows(2)) {
            *sorted = max(pair[0], min(pair[1], value));
        }
    }

    /// The least and the greatest, once so many hundredths are left out at each end.
    #[inline(always)]
    pub fn band(&self, percent: usize) -> (f64, f64) {
        let edge = percent * self.ring.len() / 100;
        (self.sorted[edge], self.sorted[self.ring.len() - 1 - edge])
    }

    #[inline(always)]
    pub fn median(&self) -> f64 {
        let len = self.ring.len();
        (self.sorted[(len - 1) / 2] + self.sorted[len / 2]) / 2.0
    }

    /// Forgets all but the newest few.
    pub fn keep(&mut self, count: usize) {
        let mut kept = Ring::default();
        for value in self.ring.newest_first().take(count).rev() {
            kept.push(value);
        }
        *self = kept.into();
    }

    pub fn is_sound(&self) -> bool {
        self.ring.is_sound()
    }
}
