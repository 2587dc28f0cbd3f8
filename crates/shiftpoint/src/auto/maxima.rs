//! Block maxima: how large some statistics usually get, on this stream.

use serde::{Deserialize, Serialize};

use crate::baseline::online::{Packed, Ring};
use crate::numeric::max;
use crate::numeric::robust::quantile;

/// How many epochs are remembered.
const EPOCHS: usize = 16;
/// The first epochs have so many values, so that there is soon something to go by.
const MIN_EPOCH: u64 = 32;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Maxima<const N: usize> {
    /// Of the epoch that is open. Negative until it has a value.
    open: Packed<[f64; N]>,
    /// For each statistic.
    epochs: Box<[Ring<EPOCHS>]>,
    /// A quantile of those.
    pub usual: Packed<[f64; N]>,
}

impl<const N: usize> Default for Maxima<N> {
    fn default() -> Self {
        let epochs = vec![Ring::default(); N].into();
        Self { open: Packed([-1.0; N]), epochs, usual: Packed([0.0; N]) }
    }
}

impl<const N: usize> Maxima<N> {
    /// Takes values from 0.
    #[inline(always)]
    pub fn learn(&mut self, values: [f64; N]) {
        self.open.0 = std::array::from_fn(|at| max(self.open.0[at], values[at]));
    }

    pub fn epochs(&self) -> usize {
        self.epochs[0].len()
    }

    /// Ends the epoch if one ends with value number `count`. They end at fixed counts, so that what
    /// has been forgotten cannot shift them. `length` is a power of two.
    #[inline(always)]
    pub fn tick(&mut self, count: u64, length: u64, share: f64) {
        let growing = MIN_EPOCH << (self.epochs() / 2);
        if count & (growing.min(length) - 1) == 0 {
            self.end_epoch(share);
        }
    }

    #[inline(never)]
    pub fn end_epoch(&mut self, share: f64) {
        let open = std::mem::replace(&mut self.open.0, [-1.0; N]);
        if open[0] >= 0.0 {
            for ((epochs, usual), open) in self.epochs.iter_mut().zip(&mut self.usual.0).zip(open) {
                epochs.push(open);
                *usual = quantile(&mut epochs.unordered()[..epochs.len()], share);
            }
        }
    }

    pub fn is_sound(&self) -> bool {
        self.epochs.len() == N
    }
}
